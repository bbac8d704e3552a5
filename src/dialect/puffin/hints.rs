//! `+` on a string: a hint where the text shows it, and help where only the run does.

use quintet_runtime::Tag;
use quintet_runtime::rules::BinaryOp;

use super::syntax::{Expr, ExprKind, Function, Literal, Operator, Script, Statement};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::ir::Misuse;

const HOW_TO_JOIN: &str = "`+` does not join strings; to print several values, write `@log(a, b)`";

pub(super) fn advise(misuse: Misuse) -> Option<String> {
    let adds_string = matches!(misuse, Misuse::Operands(BinaryOp::HundredthsAdd, tags) if tags.contains(&Tag::Text));
    adds_string.then(|| HOW_TO_JOIN.to_owned())
}

pub(super) fn report(loader: &mut Loader, script: &Script) {
    let only_strings = string_variables(script);
    let statements = script.statements.iter();
    let mut pending: Vec<&Expr> = statements.flat_map(Statement::expressions).collect();
    while let Some(expr) = pending.pop() {
        pending.extend(expr.parts());
        if let Some(string) = added_string(expr, &only_strings) {
            let hint = Problem::hint(string.span, "this is a string, and `+` takes only numbers")
                .label("the script will stop if it gets here")
                .help(HOW_TO_JOIN);
            loader.report(hint);
        }
    }
}

/// For each variable, whether every line that assigns it plainly gives it a string.
fn string_variables(script: &Script) -> Vec<bool> {
    let mut strings_given = vec![0; script.variables.len()];
    for statement in &script.statements {
        if let Statement::Set(assignment) = statement
            && assignment.path.is_empty()
            && is_plainly_a_string(&assignment.value)
        {
            strings_given[assignment.variable] += 1;
        }
    }
    if let Some(argument) = script.argument {
        strings_given[argument] = 0;
    }
    (script.variables.iter().zip(strings_given))
        .map(|(variable, given)| given > 0 && given == variable.assignments)
        .collect()
}

fn is_plainly_a_string(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Literal(Literal::Text(_))
            | ExprKind::Call(Function::Stringify | Function::FormatInt, _)
    )
}

/// The first operand of a `+` in this chain that is sure to be a string.
fn added_string<'a>(expr: &'a Expr, only_strings: &[bool]) -> Option<&'a Expr> {
    let ExprKind::Chain(first, links) = &expr.kind else {
        return None;
    };
    // Each later operator works on a result, so only the first has an operand on its left.
    let left = links.first().map(|link| (link.operator, &**first));
    let right = links.iter().map(|link| (link.operator, &link.operand));
    left.into_iter()
        .chain(right)
        .filter(|(operator, _)| *operator == Operator::Arithmetic(BinaryOp::HundredthsAdd))
        .map(|(_, operand)| operand)
        .find(|operand| match operand.kind {
            ExprKind::Variable(variable) => only_strings[variable],
            _ => is_plainly_a_string(operand),
        })
}
