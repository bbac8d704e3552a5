//! Checks that a program keeps to one family of arithmetic.
//!
//! Under [`Conventions::wide_number`] the compiler turns an `Int` into the wide form wherever it
//! likes, and takes every `Int` to be in that family's range. A rule of another family would tell
//! the two forms apart, or leave the range.

use quintet_runtime::rules::{Arithmetic, Predicate, finite, hundredths};
use quintet_runtime::{Tag, Tags};

use super::{Check, require};
use crate::ir::{Constant, Conventions, Op};

const FOREIGN_FORM: &str = "the program's arithmetic has no number of this form";

pub(super) fn check_constant(conventions: Conventions, constant: &Constant) -> Check {
    match *constant {
        Constant::Int(int) => {
            let largest = match conventions.wide_number {
                Some(Tag::Float) => finite::MAX_WHOLE,
                Some(_) => hundredths::MAX_WHOLE,
                None => return Ok(()),
            };
            require(
                (-largest..=largest).contains(&int),
                "the integer has no wide form",
            )
        }
        Constant::Float(_) => check_forms(conventions, Tag::Float.into()),
        Constant::Hundredths(_) => check_forms(conventions, Tag::Hundredths.into()),
        Constant::Nil
        | Constant::Bool(_)
        | Constant::Text(_)
        | Constant::Function(_)
        | Constant::Extern(_) => Ok(()),
    }
}

/// A program has floats or hundredths, and never both.
fn check_forms(conventions: Conventions, tags: Tags) -> Check {
    let foreign = if conventions.wide_number == Some(Tag::Hundredths) {
        Tag::Float
    } else {
        Tag::Hundredths
    };
    require(!tags.contains(foreign), FOREIGN_FORM)
}

/// Is shown all of a program's ops.
pub(super) struct Checker {
    conventions: Conventions,
    /// That of the ops so far, once one of them has had a family.
    family: Option<Arithmetic>,
}

impl Checker {
    pub fn new(conventions: Conventions) -> Self {
        Self {
            conventions,
            family: None,
        }
    }

    pub fn check_op(&mut self, op: &Op) -> Check {
        let family = match *op {
            Op::Unary { op, .. } => op.family(),
            Op::Binary { op, .. } => op.arithmetic().map(|(family, _)| family),
            Op::Compare { comparison, .. } | Op::Branch { comparison, .. } => {
                comparison.order.family()
            }
            Op::Lua { .. } | Op::LuaBranch { .. } => Some(Arithmetic::Lua),
            Op::Test { predicate, .. } => return self.check_predicate(predicate),
            Op::Service { ref service, .. } => {
                return check_forms(self.conventions, service.result_tags());
            }
            Op::Copy { .. }
            | Op::Move { .. }
            | Op::Clear { .. }
            | Op::Jump { .. }
            | Op::Switch { .. }
            | Op::Concat { .. }
            | Op::Print { .. }
            | Op::NewList { .. }
            | Op::NewObject { .. }
            | Op::Get { .. }
            | Op::Take { .. }
            | Op::Set { .. }
            | Op::Push { .. }
            | Op::Pop { .. }
            | Op::NewScope { .. }
            | Op::NewClosure { .. }
            | Op::GetCaptured { .. }
            | Op::SetCaptured { .. }
            | Op::SetGlobal { .. }
            | Op::CallSub { .. }
            | Op::ReturnSub {}
            | Op::Call { .. }
            | Op::Return { .. }
            | Op::Checkpoint {}
            | Op::Fail { .. }
            | Op::Halt { .. } => None,
        };
        let Some(family) = family else {
            return Ok(());
        };
        require(
            family.wide_number() == self.conventions.wide_number,
            "the op's arithmetic does not fit the program's conventions",
        )?;
        require(
            *self.family.get_or_insert(family) == family,
            "the program mixes two families of arithmetic",
        )
    }

    fn check_predicate(&self, predicate: Predicate) -> Check {
        match predicate {
            Predicate::Is(tags) => {
                let treats_forms_alike = |wide| tags.contains(wide) == tags.contains(Tag::Int);
                require(
                    self.conventions.wide_number.is_none_or(treats_forms_alike),
                    "the test tells the two forms of a number apart",
                )
            }
            Predicate::Truthy | Predicate::True | Predicate::FiniteOperand => Ok(()),
        }
    }
}
