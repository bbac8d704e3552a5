//! Go to definition, references, and the highlighting of a name's other occurrences.

use std::rc::Rc;

use lsp_types::{
    DocumentHighlight, DocumentHighlightKind, Location, ReferenceParams, TextDocumentPositionParams,
};

use super::analysis::{Analysis, View};
use super::workspace::Workspace;
use crate::dialect::index::{Kind, Occurrence, Role, SymbolId};
use crate::source::Span;

/// A cursor on the `$` or the brace before a name is on that name.
pub(super) fn name_at(view: &View, place: Span) -> Option<Occurrence> {
    let is_on_sigil = matches!(view.file.text.get(place.start as usize), Some(b'$' | b'{'));
    let start = place.start + u32::from(is_on_sigil);
    let index = view.index();
    (index.occurrence_at(Span { start, ..place })).or_else(|| index.occurrence_at(place))
}

pub(super) fn definitions(
    workspace: &mut Workspace,
    params: &TextDocumentPositionParams,
) -> Option<Vec<Location>> {
    let (view, place) = workspace.cursor(params)?;
    let index = view.index();
    let mut spans = match name_at(&view, place) {
        Some(name) => tags_taken(&view, name),
        None => {
            let link = index.links.iter().find(|link| link.from.contains(place))?;
            vec![link.to]
        }
    };
    if spans.is_empty() {
        spans.push(index.symbols[name_at(&view, place)?.symbol].definition?);
    }
    Some(view.analysis.locations(spans))
}

/// A tag's name may stand many times, and a jump in a macro may take another in each expansion.
fn tags_taken(view: &View, name: Occurrence) -> Vec<Span> {
    let index = view.index();
    if index.symbols[name.symbol].kind != Kind::Tag {
        return Vec::new();
    }
    let jumps = index
        .jumps
        .iter()
        .filter(|jump| jump.from.contains(name.span));
    let lines: Vec<Span> = jumps.map(|jump| jump.to).collect();
    let is_taken = |tag: &&Occurrence| {
        tag.role == Role::Define && lines.iter().any(|line| line.contains(tag.span))
    };
    let tags = index.occurrences_of(name.symbol).filter(is_taken);
    tags.map(|tag| tag.span).collect()
}

/// The symbol as each open script has it. Scripts that include one file share that file's names.
pub(super) fn shared_symbols(
    workspace: &mut Workspace,
    view: &View,
    symbol: SymbolId,
) -> Vec<(Rc<Analysis>, SymbolId)> {
    let mut others = workspace.analyses();
    others.retain(|other| !Rc::ptr_eq(other, &view.analysis));
    let mut found = vec![(view.analysis.clone(), symbol)];
    let mut searched = 0;
    while let Some((analysis, symbol)) = found.get(searched).cloned() {
        searched += 1;
        let mut spans: Vec<Span> = (analysis.index.occurrences_of(symbol))
            .map(|occurrence| occurrence.span)
            .collect();
        spans.dedup_by_key(|span| span.file);
        others.retain(|other| {
            let twin = spans.iter().find_map(|&span| {
                let file = other.file_at(analysis.uri(span.file)?)?.id;
                other.index.occurrence_at(Span { file, ..span })
            });
            found.extend(twin.map(|twin| (other.clone(), twin.symbol)));
            twin.is_none()
        });
    }
    found
}

/// The places of the occurrences that pass the test, each once and in order.
pub(super) fn locations(
    symbols: &[(Rc<Analysis>, SymbolId)],
    is_wanted: impl Fn(&Analysis, &Occurrence) -> bool,
) -> Vec<Location> {
    let mut locations = Vec::new();
    for (analysis, symbol) in symbols {
        let occurrences = analysis.index.occurrences_of(*symbol);
        let wanted = occurrences.filter(|occurrence| is_wanted(analysis, occurrence));
        locations.extend(analysis.locations(wanted.map(|occurrence| occurrence.span)));
    }
    locations.sort_by(|a, b| (&a.uri, a.range.start).cmp(&(&b.uri, b.range.start)));
    locations.dedup();
    locations
}

pub(super) fn references(
    workspace: &mut Workspace,
    params: &ReferenceParams,
) -> Option<Vec<Location>> {
    let (view, place) = workspace.cursor(&params.text_document_position)?;
    let symbols = shared_symbols(workspace, &view, name_at(&view, place)?.symbol);
    Some(locations(&symbols, |analysis, occurrence| {
        let definition = analysis.index.symbols[occurrence.symbol].definition;
        params.context.include_declaration || definition != Some(occurrence.span)
    }))
}

pub(super) fn highlights(
    workspace: &mut Workspace,
    params: &TextDocumentPositionParams,
) -> Option<Vec<DocumentHighlight>> {
    let (view, place) = workspace.cursor(params)?;
    let occurrences = view.index().occurrences_of(name_at(&view, place)?.symbol);
    let mut positions = view.positions();
    let highlights = occurrences
        .filter(|occurrence| occurrence.span.file == place.file)
        .map(|occurrence| DocumentHighlight {
            range: positions.range(occurrence.span),
            kind: Some(match occurrence.role {
                Role::Define | Role::Update => DocumentHighlightKind::WRITE,
                Role::Read | Role::Probe => DocumentHighlightKind::READ,
                Role::Unknown => DocumentHighlightKind::TEXT,
            }),
        });
    Some(highlights.collect())
}
