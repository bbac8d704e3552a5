//! Renames a symbol wherever it stands.
//!
//! The dialects differ in what a name may be, and in Tofu a new name can capture plain text. So no
//! rule is restated here. The renamed script is loaded, and must have the same names in the same
//! places, and no new error.

use std::collections::BTreeMap;
use std::sync::Arc;

use lsp_types::{Range, RenameParams, TextDocumentPositionParams, TextEdit, Uri, WorkspaceEdit};
use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;

use super::analysis::{Analysis, View};
use super::navigation::{locations, name_at, shared_symbols};
use super::workspace::Workspace;
use crate::dialect::Dialect;
use crate::dialect::index::{Occurrence, SymbolId};
use crate::source::{File, Unsaved};

/// Gives the name at the cursor, if there is one. An error says why it cannot be renamed.
pub(super) fn prepare(
    workspace: &mut Workspace,
    params: &TextDocumentPositionParams,
) -> Result<Option<Range>, String> {
    let found = renamable(workspace, params)?;
    Ok(found.map(|(view, name)| view.positions().range(name.span)))
}

fn renamable(
    workspace: &mut Workspace,
    params: &TextDocumentPositionParams,
) -> Result<Option<(View, Occurrence)>, String> {
    let Some((view, place)) = workspace.cursor(params) else {
        return Ok(None);
    };
    let Some(name) = name_at(&view, place) else {
        return Ok(None);
    };
    let symbol = &view.index().symbols[name.symbol];
    if symbol.is_predefined {
        let name = excerpt(&symbol.name);
        return Err(format!("`{name}` is not the script's own name"));
    }
    Ok(Some((view, name)))
}

pub(super) fn rename(
    workspace: &mut Workspace,
    params: &RenameParams,
) -> Result<Option<WorkspaceEdit>, String> {
    // An edit to a file that has changed on disk since it was read would damage it.
    workspace.forget_includers();
    let Some((view, name)) = renamable(workspace, &params.text_document_position)? else {
        return Ok(None);
    };
    let new_name = match view.analysis.dialect {
        Some(Dialect::Tofu | Dialect::Puffin) => params.new_name.trim_start_matches('$'),
        _ => &params.new_name,
    };
    let symbols = shared_symbols(workspace, &view, name.symbol);
    for (analysis, symbol) in &symbols {
        check(analysis, *symbol, new_name, workspace.unsaved())?;
    }
    let mut edits: BTreeMap<String, (Uri, Vec<TextEdit>)> = BTreeMap::new();
    for location in locations(&symbols, is_spelt_out) {
        let (_, in_file) = edits
            .entry(location.uri.to_string())
            .or_insert_with(|| (location.uri, Vec::new()));
        in_file.push(TextEdit::new(location.range, new_name.to_owned()));
    }
    Ok(Some(WorkspaceEdit::new(edits.into_values().collect())))
}

/// A CFA function may also be mentioned by its number, which stays.
fn is_spelt_out(analysis: &Analysis, occurrence: &Occurrence) -> bool {
    *analysis.text_at(occurrence.span) == *analysis.index.symbols[occurrence.symbol].name
}

fn check(
    analysis: &Analysis,
    symbol: SymbolId,
    new_name: &str,
    mut unsaved: Unsaved,
) -> Result<(), String> {
    let old = &analysis.index.symbols[symbol];
    let shown = excerpt(new_name.as_bytes());
    let namesake = analysis
        .index
        .find(old.kind, old.scope, new_name.as_bytes());
    if namesake.is_some_and(|namesake| namesake != symbol) {
        return Err(format!("there is a {} `{shown}` already", old.kind.noun()));
    }
    let renamed_text = |file: &File| renamed_text(analysis, file, symbol, new_name);
    for file in &analysis.sources.files()[1..] {
        if let Some(path) = file.path.as_ref().and_then(|path| path.canonicalize().ok()) {
            unsaved.insert(path, Arc::from(renamed_text(file)));
        }
    }
    let mut root = analysis.root.clone();
    root.options.dialect = analysis.dialect;
    let renamed = Analysis::load(root, &renamed_text(analysis.document()), unsaved);

    let has_new_name = |(before, after): (&Occurrence, &Occurrence)| {
        before.symbol != symbol || *renamed.index.symbols[after.symbol].name == *new_name.as_bytes()
    };
    let mut pairs = analysis
        .index
        .occurrences
        .iter()
        .zip(&renamed.index.occurrences);
    let keeps_names = pattern(&renamed) == pattern(analysis) && pairs.all(has_new_name);
    if keeps_names && error_count(&renamed) <= error_count(analysis) {
        Ok(())
    } else {
        Err(format!(
            "`{shown}` cannot be this {}'s name: the script would mean something else",
            old.kind.noun()
        ))
    }
}

fn renamed_text(analysis: &Analysis, file: &File, symbol: SymbolId, new_name: &str) -> Vec<u8> {
    let mut text = Vec::with_capacity(file.text.len());
    let mut done = 0;
    for occurrence in analysis.index.occurrences_of(symbol) {
        let span = occurrence.span;
        if span.file == file.id && is_spelt_out(analysis, occurrence) {
            text.extend(&file.text[done..span.start as usize]);
            text.extend(new_name.as_bytes());
            done = span.end() as usize;
        }
    }
    text.extend(&file.text[done..]);
    text
}

/// For each occurrence in turn, the position of the first one with its symbol, and whether the
/// language gives that a value.
fn pattern(analysis: &Analysis) -> Vec<(usize, bool)> {
    let mut firsts = FxHashMap::default();
    let occurrences = analysis.index.occurrences.iter().enumerate();
    occurrences
        .map(|(position, occurrence)| {
            let first = *firsts.entry(occurrence.symbol).or_insert(position);
            (
                first,
                analysis.index.symbols[occurrence.symbol].is_predefined,
            )
        })
        .collect()
}

fn error_count(analysis: &Analysis) -> usize {
    let problems = analysis.problems.iter();
    problems.filter(|it| it.severity.is_error()).count()
}
