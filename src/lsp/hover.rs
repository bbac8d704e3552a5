//! What is shown for the word under the cursor.

use bstr::ByteSlice;
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, TextDocumentPositionParams};
use quintet_runtime::fault::excerpt;

use super::analysis::View;
use super::navigation::name_at;
use super::pages::Page;
use super::workspace::Workspace;
use crate::dialect::index::Occurrence;
use crate::dialect::lexical::Class;
use crate::dialect::{Dialect, lines};
use crate::source::Span;

pub(super) fn hover(
    workspace: &mut Workspace,
    params: &TextDocumentPositionParams,
) -> Option<Hover> {
    let (view, place) = workspace.cursor(params)?;
    let dialect = view.analysis.dialect?;
    let subject = explain_word(&view, dialect, place)
        .or_else(|| name_at(&view, place).map(|name| (name.span, describe_name(&view, name))));
    let (span, text) = subject.unzip();
    let number = lines::instruction_number(dialect, &view.file, place);
    let numbering = number.map(|number| format!("This is instruction {number}."));
    let paragraphs: Vec<String> = text.into_iter().chain(numbering).collect();
    (!paragraphs.is_empty()).then(|| Hover {
        contents: HoverContents::Markup(markdown(paragraphs.join("\n\n"))),
        range: span.map(|span| view.positions().range(span)),
    })
}

pub(super) fn markdown(value: String) -> MarkupContent {
    MarkupContent {
        kind: MarkupKind::Markdown,
        value,
    }
}

/// The manual's entry for an instruction or a function of the language.
fn explain_word(view: &View, dialect: Dialect, place: Span) -> Option<(Span, String)> {
    let mut found = None;
    view.tokens(view.line_at(place), &mut |text, class| {
        let span = view.file.span(text);
        let is_explained = matches!(class, Class::Keyword | Class::Builtin | Class::Operator);
        if is_explained && (span.start..span.end()).contains(&place.start) {
            found = Some((span, class));
        }
    });
    let (span, class) = found?;
    let word = view.file.text_at(span).to_str_lossy();
    let text = match (dialect, class) {
        (Dialect::Cfa, Class::Builtin) => format!("the Lua function {}", code(&word)),
        _ => Page::of(dialect).explain(&word)?,
    };
    Some((span, text))
}

fn describe_name(view: &View, name: Occurrence) -> String {
    let symbol = &view.index().symbols[name.symbol];
    let title = format!("{} {}", symbol.kind.noun(), code(&excerpt(&symbol.name)));
    let is_variable = symbol.kind.is_variable();
    match symbol.definition {
        _ if symbol.is_predefined => format!("{title}, which is predefined"),
        None if is_variable => format!("{title}, which nothing assigns"),
        None => format!("{title}, which nothing defines"),
        Some(definition) => {
            let sources = &view.analysis.sources;
            let file = sources.file(definition.file);
            let verb = if is_variable {
                "first assigned"
            } else {
                "defined"
            };
            let mut place = format!("line {}", file.line_number(definition));
            if definition.file != view.file.id {
                let name = file.name.rsplit('/').next().unwrap_or_default();
                place += &format!(" of {}", code(name));
            }
            let line = code(&sources.line_excerpt(definition));
            format!("{title}, {verb} on {place}:\n\n{line}")
        }
    }
}

/// A script's text as Markdown code, whatever backticks it holds.
fn code(text: &str) -> String {
    let longest_run = text.split(|char| char != '`').map(str::len).max();
    match longest_run.unwrap_or(0) {
        0 => format!("`{text}`"),
        run => {
            let fence = "`".repeat(run + 1);
            format!("{fence} {text} {fence}")
        }
    }
}
