//! Checks a call against the functions that its script has.

use quintet_runtime::fault::excerpt;

use super::syntax::{CONSOLE_FUNCTIONS, Expr, FUNCTIONS, Function, Home, Parsed, Reference};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::Span;

/// The function that `name` stands for, if it can be called so. `span` is that of the whole call.
pub(super) fn check(
    loader: &mut Loader,
    home: Home,
    name: &[u8],
    arguments: &[Expr],
    span: Span,
) -> Parsed<Function> {
    let signature = FUNCTIONS
        .iter()
        .chain(&CONSOLE_FUNCTIONS)
        .find(|signature| signature.0.as_bytes() == name);
    let Some((known, function, counts)) = signature else {
        return Err(unknown(loader, home, name).into());
    };
    if function.is_later() {
        loader.uses_later_word();
    }
    if home == Home::File && matches!(function, Function::Console(_)) {
        let problem = Problem::error(
            loader.file.span(name),
            format_args!("`{known}` exists only in a cartridge"),
        );
        return Err(problem
            .help("a cartridge is the JSON file of a game for the LAV console")
            .into());
    }
    if !counts.contains(&arguments.len()) {
        let wanted = match (counts.start(), counts.end()) {
            (_, 0) => "no arguments".to_owned(),
            (_, 1) => "one argument".to_owned(),
            (least, most) if least == most => format!("{most} arguments"),
            _ => "one or more arguments".to_owned(),
        };
        return Err(Problem::error(
            span,
            format_args!("`{known}` takes {wanted}, not {}", arguments.len()),
        )
        .into());
    }
    if home == Home::File && *function == Function::RunScript && arguments[0].as_text().is_none() {
        let problem = Problem::error(
            arguments[0].span,
            "outside a cartridge, a script's name must be a string literal",
        );
        return Err(problem
            .help("the script is read at load, from NAME.puffin beside this file")
            .into());
    }
    Ok(*function)
}

fn unknown(loader: &Loader, home: Home, name: &[u8]) -> Problem {
    let of_console = if home == Home::Cartridge {
        &CONSOLE_FUNCTIONS[..]
    } else {
        &[]
    };
    let names: Vec<&str> = FUNCTIONS
        .iter()
        .chain(of_console)
        .map(|signature| signature.0)
        .collect();
    let problem = Problem::error(
        loader.file.span(name),
        format_args!("no function is named `{}`", excerpt(name)),
    );
    match loader.nearest(name, &names) {
        None => problem.help(format_args!("the functions are {}", names.join(", "))),
        nearest => problem.respell(nearest),
    }
}

/// What a checked call names by a literal.
pub(super) fn reference(function: Function, arguments: &[Expr]) -> Option<Reference> {
    let kind = function.asset()?;
    Some(Reference {
        kind,
        name: arguments[0].as_text()?.into(),
        span: arguments[0].span,
    })
}
