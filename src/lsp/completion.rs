//! The words and names that can stand at the cursor.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionList, Documentation, TextDocumentPositionParams,
    TextEdit,
};
use rustc_hash::FxHashSet;

use super::analysis::View;
use super::hover::markdown;
use super::pages::Page;
use super::workspace::Workspace;
use crate::dialect::index::{Kind, Symbol};
use crate::dialect::lexical::Class;
use crate::dialect::{Dialect, lines};
use crate::source::Span;

/// Past so many names, only those that start as typed are sent, and the client is told to ask
/// again.
const MAX_NAMES: usize = 500;

pub(super) fn complete(
    workspace: &mut Workspace,
    params: &TextDocumentPositionParams,
) -> Option<CompletionList> {
    let (view, place) = workspace.cursor(params)?;
    let dialect = view.analysis.dialect?;
    let line_start = view.file.span(view.line_at(place)).start;
    let before = &view.file.text[line_start as usize..place.start as usize];
    let mut expected = lines::expected(dialect, &view.analysis.root.options, before);
    let typed = &before[before.len() - expected.typed..];
    let range = view.positions().range(view.file.span(typed));
    let item = |label: &str, kind: CompletionItemKind| CompletionItem {
        label: label.to_owned(),
        kind: Some(kind),
        text_edit: Some(TextEdit::new(range, label.to_owned()).into()),
        ..CompletionItem::default()
    };

    let page = Page::of(dialect);
    if dialect == Dialect::CfaLua && typed.starts_with(b"cfa.") {
        // The builder's functions exist only while Lua runs, so its page is their list.
        let mut functions: Vec<&str> = page.words().filter(|it| it.starts_with("cfa.")).collect();
        functions.sort_unstable();
        functions.dedup();
        expected = expected.or(Class::Builtin, functions);
    }
    let mut items = Vec::new();
    for (word, class) in &expected.words {
        let explanation = page.explain(word).map(markdown);
        items.push(CompletionItem {
            documentation: explanation.map(Documentation::MarkupContent),
            ..item(word, kind_of_word(*class))
        });
    }

    let mut names = visible_names(&view, place, expected.kinds);
    let is_incomplete = names.len() > MAX_NAMES;
    if is_incomplete {
        names.retain(|symbol| symbol.name.starts_with(typed));
        names.truncate(MAX_NAMES);
    }
    for symbol in names {
        items.push(CompletionItem {
            detail: Some(symbol.kind.noun().to_owned()),
            ..item(
                &String::from_utf8_lossy(&symbol.name),
                kind_of_name(symbol.kind),
            )
        });
    }
    Some(CompletionList {
        is_incomplete,
        items,
    })
}

fn visible_names<'a>(view: &'a View, place: Span, kinds: &[Kind]) -> Vec<&'a Symbol> {
    let index = view.index();
    let scopes: FxHashSet<_> = index.scopes_around(index.scope_at(place)).collect();
    // A name that stands only at the cursor is the half-typed word itself.
    let half_typed = (index.occurrence_at(place))
        .map(|occurrence| occurrence.symbol)
        .filter(|&symbol| index.occurrences_of(symbol).count() == 1);
    let mut seen = FxHashSet::default();
    let mut names = Vec::new();
    for (id, symbol) in index.symbols.iter().enumerate() {
        let is_visible = !symbol.kind.is_variable() || scopes.contains(&symbol.scope);
        let is_offered =
            kinds.contains(&symbol.kind) && symbol.has_value() && half_typed != Some(id);
        if is_visible && is_offered && seen.insert((symbol.kind, &symbol.name)) {
            names.push(symbol);
        }
    }
    names
}

fn kind_of_word(class: Class) -> CompletionItemKind {
    match class {
        Class::Keyword | Class::Type => CompletionItemKind::KEYWORD,
        Class::Builtin => CompletionItemKind::FUNCTION,
        Class::Operator => CompletionItemKind::OPERATOR,
        Class::Constant | Class::Number | Class::Text => CompletionItemKind::CONSTANT,
        Class::Comment | Class::Property | Class::Name => CompletionItemKind::TEXT,
    }
}

fn kind_of_name(kind: Kind) -> CompletionItemKind {
    match kind {
        Kind::Variable | Kind::Register | Kind::Num | Kind::Str | Kind::Tof => {
            CompletionItemKind::VARIABLE
        }
        Kind::File => CompletionItemKind::FILE,
        Kind::Function | Kind::Macro => CompletionItemKind::FUNCTION,
        Kind::Tag => CompletionItemKind::REFERENCE,
    }
}
