//! Hands a question about one line to the `lexical` module of its dialect.

use super::lexical::{Emit, Expected};
use super::{Dialect, LoadOptions, cfa, puffin, tbi, tofu, turtel};
use crate::source::{File, Span};

/// `line` is a line of `file`. For Lua, whose tokens can take in several lines, it may be all of it.
pub(crate) fn tokens<'a>(
    dialect: Dialect,
    options: &LoadOptions,
    file: &'a File,
    line: &'a [u8],
    emit: Emit<'_, 'a>,
) {
    // An empty token need not be a slice of the file.
    let emit: Emit<'_, 'a> = &mut |token, class| {
        if !token.is_empty() {
            emit(token, class);
        }
    };
    match dialect {
        Dialect::Tofu => tofu::lexical::tokens(line, emit),
        Dialect::Turtel => turtel::lexical::tokens(line, &turtel::separator(options), emit),
        Dialect::Tbi => tbi::lexical::tokens(line, emit),
        Dialect::Puffin => puffin::lexical::tokens(line, emit),
        // The first file of a cartridge is its JSON, and the others are its scripts.
        Dialect::Cartridge if puffin::is_json_object(&file.text) => {}
        Dialect::Cartridge => puffin::lexical::tokens(line, emit),
        Dialect::Cfa => cfa::lexical::tokens(file, line, emit),
        Dialect::CfaLua => cfa::lua_lexical::tokens(line, emit),
    }
}

/// `before` is the line up to the cursor.
pub(crate) fn expected(dialect: Dialect, options: &LoadOptions, before: &[u8]) -> Expected {
    match dialect {
        Dialect::Tofu => tofu::lexical::expected(before),
        Dialect::Turtel => turtel::lexical::expected(before, &turtel::separator(options)),
        Dialect::Tbi => tbi::lexical::expected(before),
        Dialect::Puffin => puffin::lexical::expected(before),
        Dialect::Cfa => cfa::lexical::expected(before),
        Dialect::CfaLua => cfa::lua_lexical::expected(before),
        Dialect::Cartridge => Expected::default(),
    }
}

/// The number of the instruction at this place, in a dialect whose scripts name instructions so.
pub(crate) fn instruction_number(dialect: Dialect, file: &File, place: Span) -> Option<usize> {
    (dialect == Dialect::Tbi).then(|| tbi::lexical::instruction_number(file, place))?
}
