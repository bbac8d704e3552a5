//! What each piece of a file is, for the editor to colour.
//!
//! The lexical tokens are painted over the file's bytes, and the table's names over those. Each run
//! of one paint within a line is then a token, so none overlaps another.

use lsp_types::{
    Position, SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokens,
    SemanticTokensLegend, SemanticTokensParams,
};

use super::analysis::View;
use super::workspace::Workspace;
use crate::dialect::Dialect;
use crate::dialect::index::Kind;
use crate::dialect::lexical::Class;
use crate::source::Span;

/// The legend's types, in its order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Keyword,
    Function,
    Macro,
    Namespace,
    Variable,
    Property,
    Typename,
    EnumMember,
    Operator,
    Number,
    String,
    Comment,
}

pub(super) fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: vec![
            SemanticTokenType::KEYWORD,
            SemanticTokenType::FUNCTION,
            SemanticTokenType::MACRO,
            SemanticTokenType::NAMESPACE,
            SemanticTokenType::VARIABLE,
            SemanticTokenType::PROPERTY,
            SemanticTokenType::TYPE,
            SemanticTokenType::ENUM_MEMBER,
            SemanticTokenType::OPERATOR,
            SemanticTokenType::NUMBER,
            SemanticTokenType::STRING,
            SemanticTokenType::COMMENT,
        ],
        token_modifiers: vec![SemanticTokenModifier::DEFAULT_LIBRARY],
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Paint {
    of_type: Type,
    is_predefined: bool,
}

fn type_of_class(class: Class) -> Type {
    match class {
        Class::Keyword => Type::Keyword,
        Class::Builtin => Type::Function,
        Class::Type => Type::Typename,
        Class::Operator => Type::Operator,
        Class::Constant => Type::EnumMember,
        Class::Number => Type::Number,
        Class::Text => Type::String,
        Class::Comment => Type::Comment,
        Class::Property => Type::Property,
        Class::Name => Type::Variable,
    }
}

fn type_of_kind(kind: Kind) -> Type {
    match kind {
        Kind::Variable | Kind::Register | Kind::Num | Kind::Str | Kind::Tof => Type::Variable,
        Kind::File => Type::Property,
        Kind::Function => Type::Function,
        Kind::Macro => Type::Macro,
        // The protocol has no type for a label that editors colour by default.
        Kind::Tag => Type::Namespace,
    }
}

/// The paint of each byte.
fn paint(view: &View) -> Vec<Option<Paint>> {
    let file = &view.file;
    let mut paints = vec![None; file.text.len()];
    let mut cover = |span: Span, of_type: Type, is_predefined: bool| {
        let mut start = span.start as usize;
        if of_type == Type::Variable && file.text[..start].ends_with(b"$") && span.len > 0 {
            start -= 1;
        }
        paints[start..span.end() as usize].fill(Some(Paint {
            of_type,
            is_predefined,
        }));
    };
    let mut cover_token = |text: &[u8], class: Class| {
        cover(
            file.span(text),
            type_of_class(class),
            class == Class::Builtin,
        );
    };
    if view.analysis.dialect == Some(Dialect::CfaLua) {
        view.tokens(&file.text, &mut cover_token);
    } else {
        for line in file.lines() {
            view.tokens(line, &mut cover_token);
        }
    }
    let index = view.index();
    for occurrence in &index.occurrences {
        if occurrence.span.file == file.id {
            let symbol = &index.symbols[occurrence.symbol];
            cover(
                occurrence.span,
                type_of_kind(symbol.kind),
                symbol.is_predefined,
            );
        }
    }
    paints
}

pub(super) fn tokens(
    workspace: &mut Workspace,
    params: &SemanticTokensParams,
) -> Option<SemanticTokens> {
    let view = workspace.view(&params.text_document.uri)?;
    let paints = paint(&view);
    let mut positions = view.positions();
    let mut previous = Position::default();
    let mut data = Vec::new();
    for line in view.file.lines() {
        let line = view.file.span(line);
        let mut run = Span { len: 0, ..line };
        for same in paints[line.start as usize..line.end() as usize].chunk_by(|a, b| a == b) {
            run.start = run.end();
            run.len = same.len() as u32;
            let Some(paint) = same[0] else {
                continue;
            };
            let range = positions.range(run);
            let delta_line = range.start.line - previous.line;
            let from = if delta_line == 0 {
                previous.character
            } else {
                0
            };
            data.push(SemanticToken {
                delta_line,
                delta_start: range.start.character - from,
                length: range.end.character - range.start.character,
                token_type: paint.of_type as u32,
                token_modifiers_bitset: paint.is_predefined.into(),
            });
            previous = range.start;
        }
    }
    Some(SemanticTokens {
        result_id: None,
        data,
    })
}
