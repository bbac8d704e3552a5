//! The hint for a `calcint` whose value depends on `--calcint`.
//!
//! Invariant: the hint is never false. It is given only once values have been found for which the
//! two groupings differ, so `0 - $a * $b` gets none.

use std::hash::BuildHasher;

use quintet_runtime::Value;
use rustc_hash::FxBuildHasher;

use super::calcint::{self, Term};
use super::variables::Variables;
use crate::Calcint;
use crate::diagnostic::Problem;
use crate::source::File;

/// Each trial gives the variables values from 1 to one of these. Small ones get past a division,
/// and large ones past a remainder.
const TRIAL_RANGES: [u64; 6] = [7, 19, 1_000, 50_000, 1 << 31, 1 << 62];

pub(super) fn hint(expression: &[u8], file: &File, variables: &Variables) -> Option<Problem> {
    let parse = |grouping| calcint::parse(expression, file, variables, grouping).ok();
    let in_order = parse(Calcint::LeftToRight)?;
    let with_precedence = parse(Calcint::Precedence)?;
    let mut trials = TRIAL_RANGES
        .into_iter()
        .map(|range| (value(&in_order, range), value(&with_precedence, range)));
    let values = trials.find(|(one, other)| one != other)?;

    let is_constant = !in_order
        .iter()
        .any(|term| matches!(term, Term::Variable(_)));
    let label = match values {
        (Some(one), Some(other)) if is_constant => {
            format!("this is {one} from left to right, and {other} with precedence")
        }
        _ => "this is worked from left to right, with no precedence".to_owned(),
    };
    let hint = Problem::hint(
        file.span(expression),
        "the value of this `calcint` depends on `--calcint`",
    );
    Some(
        hint.label(label)
            .help("put brackets around what is meant to come first"),
    )
}

/// Gives nothing for a fault.
fn value(terms: &[Term], range: u64) -> Option<i64> {
    let mut stack = Vec::new();
    for &term in terms {
        let int = match term {
            Term::Literal(int) => int,
            Term::Variable(name) => 1 + (FxBuildHasher.hash_one((name, range)) % range) as i64,
            Term::Operator(op, _) => {
                let rhs = Value::Int(stack.pop()?);
                let lhs = Value::Int(stack.pop()?);
                match op.apply(&lhs, &rhs) {
                    Ok(Value::Int(result)) => result,
                    _ => return None,
                }
            }
        };
        stack.push(int);
    }
    stack.pop()
}
