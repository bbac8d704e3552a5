//! Works out an expression from its text, with the registers' texts pasted in.

use std::ops::Range;

use quintet_runtime::fault::excerpt;
use quintet_runtime::heap::Buffer;
use quintet_runtime::{Fault, Host, MAX_NESTING, Result, Style, Tag, Tags, Value};
use smallvec::SmallVec;

use super::expression::{self, Error, TOO_LARGE, Term};
use super::step::Formula;
use crate::diagnostic::nearest;
use crate::ir::Service;

/// Its arguments are the registers, one for each gap.
pub(super) struct Paste {
    text: Box<[u8]>,
    gaps: Box<[Range<usize>]>,
}

impl Paste {
    pub fn new(formula: &Formula) -> Self {
        Self {
            text: formula.text.into(),
            gaps: formula
                .registers
                .iter()
                .map(|(_, place)| place.clone())
                .collect(),
        }
    }

    fn pasted(&self, registers: &[Value]) -> Result<Buffer<u8>> {
        let mut text = Buffer::with_capacity(self.text.len() + 32)?;
        let mut copied = 0;
        for (gap, register) in self.gaps.iter().zip(registers) {
            text.extend_from_slice(&self.text[copied..gap.start])?;
            let len = text.len();
            Style::Plain.write(register, &mut text)?;
            if text.len() == len {
                text.push(b'0')?;
            }
            copied = gap.end;
        }
        text.extend_from_slice(&self.text[copied..])?;
        Ok(text)
    }
}

impl Service for Paste {
    fn name(&self) -> &str {
        "paste"
    }

    fn call(&self, host: &Host, registers: &[Value]) -> Result<Value> {
        let text = self.pasted(registers)?;
        // The limit on nesting bounds the stack. A fault of arithmetic waits, since one of form
        // comes first.
        let mut stack = Stack::new();
        let mut outcome = Ok(());
        let parsed = expression::parse(&text, &[], |term, _| {
            if outcome.is_ok() {
                outcome = apply(term, &mut stack);
            }
            host.stop.check()
        });
        parsed.map_err(|error| fault(error, &text))?;
        outcome.map(|()| pop(&mut stack))
    }

    fn result_tags(&self) -> Tags {
        Tag::Int | Tag::Float
    }
}

type Stack = SmallVec<[Value; 8]>;

fn pop(stack: &mut Stack) -> Value {
    stack
        .pop()
        .expect("the parser gives an operator after its operands")
}

fn apply(term: Term, stack: &mut Stack) -> Result<()> {
    let value = match term {
        Term::Number(number) => number.into(),
        Term::TooLarge => return Err(Fault::error(TOO_LARGE)),
        Term::Register(_) => unreachable!("the parser was given no registers"),
        Term::Unary(op) => op.apply(&pop(stack))?,
        Term::Binary(op) => {
            let rhs = pop(stack);
            op.apply(&pop(stack), &rhs)?
        }
        Term::Compare(comparison) => {
            let rhs = pop(stack);
            Value::Int(comparison.holds(&pop(stack), &rhs)?.into())
        }
    };
    stack.push(value);
    Ok(())
}

#[cold]
fn fault(error: Error<Fault>, text: &[u8]) -> Fault {
    let cause = match error {
        Error::Refused(fault) => return fault,
        Error::TooDeep { what, .. } => {
            return Fault::limit(format_args!(
                "the pasted {what} nest deeper than the limit of {MAX_NESTING}"
            ));
        }
        Error::Malformed { cause, .. } => cause,
        Error::UnknownFunction { place } => {
            let word = &text[place];
            let suggestion = nearest(word, expression::function_names())
                .map(|name| format!("; did you mean `{name}`?"));
            format!(
                "`{}` is neither a number nor a function{}",
                excerpt(word),
                suggestion.unwrap_or_default()
            )
        }
    };
    Fault::error(format_args!(
        "with its registers pasted in, the expression is `{}`: {cause}",
        excerpt(text)
    ))
}
