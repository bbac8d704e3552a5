//! A file's functions, macros and tags, and each variable where the file first assigns it.

// Both of `lsp_types`'s records have a deprecated field, and no default.
#![expect(deprecated)]

use lsp_types::{
    DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, Location, SymbolInformation,
    SymbolKind,
};
use rustc_hash::FxHashSet;

use super::analysis::View;
use super::workspace::Workspace;
use crate::dialect::index::{Kind, Role};

pub(super) fn outline(
    workspace: &mut Workspace,
    params: &DocumentSymbolParams,
    is_nested: bool,
) -> Option<DocumentSymbolResponse> {
    let uri = &params.text_document.uri;
    let entries = entries(&workspace.view(uri)?);
    if is_nested {
        return Some(nest(entries).into());
    }
    let flat = entries.into_iter().map(|entry| SymbolInformation {
        name: entry.name,
        kind: entry.kind,
        location: Location::new(uri.clone(), entry.range),
        tags: None,
        deprecated: None,
        container_name: None,
    });
    Some(flat.collect::<Vec<_>>().into())
}

/// In the order of their names.
fn entries(view: &View) -> Vec<DocumentSymbol> {
    let index = view.index();
    let mut positions = view.positions();
    let mut seen = FxHashSet::default();
    let mut entries = Vec::new();
    for occurrence in &index.occurrences {
        let symbol = &index.symbols[occurrence.symbol];
        let is_definition = occurrence.role == Role::Define && occurrence.span.file == view.file.id;
        // The protocol allows no name that is blank, as a CFA variable's may be.
        if !is_definition || symbol.is_predefined || symbol.name.trim_ascii().is_empty() {
            continue;
        }
        if seen.insert(occurrence.symbol) || !symbol.kind.is_variable() {
            let name_range = positions.range(occurrence.span);
            let body = index.bodies.get(&occurrence.span);
            // In Lua, a function's name is a variable.
            let kind = match (symbol.kind, body) {
                (Kind::Variable, Some(_)) => Kind::Function,
                (kind, _) => kind,
            };
            entries.push(DocumentSymbol {
                name: String::from_utf8_lossy(&symbol.name).into_owned(),
                detail: Some(kind.noun().to_owned()),
                kind: symbol_kind(kind),
                range: body.map_or(name_range, |&body| view.positions().range(body)),
                selection_range: name_range,
                tags: None,
                deprecated: None,
                children: None,
            });
        }
    }
    entries
}

fn symbol_kind(kind: Kind) -> SymbolKind {
    match kind {
        Kind::Variable | Kind::Register | Kind::Num | Kind::Str | Kind::Tof => SymbolKind::VARIABLE,
        Kind::File => SymbolKind::FILE,
        Kind::Function | Kind::Macro => SymbolKind::FUNCTION,
        Kind::Tag => SymbolKind::KEY,
    }
}

/// Puts each entry under the innermost one whose range holds it.
fn nest(entries: Vec<DocumentSymbol>) -> Vec<DocumentSymbol> {
    // From the last to the first, an entry's children are the finished ones that start inside it.
    let mut finished: Vec<DocumentSymbol> = Vec::new();
    for mut entry in entries.into_iter().rev() {
        let end = entry.range.end;
        let inside = std::iter::from_fn(|| finished.pop_if(|next| next.range.end <= end));
        let children: Vec<DocumentSymbol> = inside.collect();
        entry.children = Some(children).filter(|children| !children.is_empty());
        finished.push(entry);
    }
    finished.reverse();
    finished
}
