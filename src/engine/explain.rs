//! What the compiler did, in the script's own terms.

use std::cell::Ref;
use std::time::Duration;

use quintet_runtime::Tags;
use quintet_runtime::fault::excerpt;

use crate::ir::{Pc, Program};
use crate::jit::{ExitReason, ExitSite, Plan, Variable};
use crate::source::Sources;
use crate::{Region, SideExit};

pub(super) struct Explainer<'a> {
    pub program: &'a Program,
    pub sources: Ref<'a, Sources>,
}

impl Explainer<'_> {
    pub fn region(&self, plan: &Plan, version: u32) -> Region {
        let span = |pc: Pc| self.program.spans[pc as usize];
        let file = self.sources.file(span(plan.entry()).file);
        let spans = plan
            .own_blocks()
            .flatten()
            .map(span)
            .filter(|span| span.file == file.id);
        let [first, last] = [spans.clone().min(), spans.max()]
            .map(|span| span.map_or(0, |span| file.line_number(span)));
        Region {
            kind: plan.kind,
            file: file.name.clone(),
            first_line: first,
            last_line: last,
            version,
            ops: plan.ops,
            host_ops: 0,
            code_bytes: 0,
            compile_time: Duration::ZERO,
        }
    }

    pub fn why_now(&self, runs: u32, is_called_by_code: bool) -> String {
        match runs {
            0 => "it was reached".to_owned(),
            _ if is_called_by_code => "compiled code calls it".to_owned(),
            1 => "it ran once".to_owned(),
            _ => format!("it ran {runs} times"),
        }
    }

    /// The most frequent of a region's side exits.
    pub fn why_again(&self, exits: &[ExitSite]) -> String {
        let worst = exits
            .iter()
            .filter(|exit| exit.reason.is_curable())
            .max_by_key(|exit| exit.count.get());
        let worst = worst.and_then(|exit| self.side_exit(exit));
        worst.map_or(String::new(), |exit| {
            format!("at line {}, {}", exit.line, exit.reason)
        })
    }

    /// `None` if it was never taken, or is no side exit.
    pub fn side_exit(&self, exit: &ExitSite) -> Option<SideExit> {
        let count = Some(exit.count.get()).filter(|&count| count > 0)?;
        let span = self.program.spans[exit.pc as usize];
        let file = self.sources.file(span.file);
        Some(SideExit {
            file: file.name.clone(),
            line: file.line_number(span),
            reason: self.reason(exit)?,
            count,
        })
    }

    fn reason(&self, exit: &ExitSite) -> Option<String> {
        let reason = match exit.reason {
            ExitReason::Leave
            | ExitReason::Finish
            | ExitReason::Stop
            | ExitReason::Ended
            | ExitReason::Unwind
            | ExitReason::Collect
            | ExitReason::Room => return None,
            ExitReason::Type { variable, expected }
            | ExitReason::Merge {
                variable, expected, ..
            } => {
                return Some(self.type_change(
                    variable,
                    expected,
                    exit.found.get().without(expected),
                ));
            }
            ExitReason::Depth => "calls nested nearly as deep as they may",
            ExitReason::Uncompiled => "it called a function that was not compiled yet",
            ExitReason::Unseen => "it reached code that had not run before",
            ExitReason::Small => "a number was larger than those before it",
            ExitReason::NotNegative => "a number was negative, or far larger than those before it",
            ExitReason::Whole => "a result was no longer a small whole number",
            ExitReason::Unchanging => "a divisor that had stayed the same changed",
            ExitReason::Plain => {
                "it replaced a string, a collection or a function for the first time"
            }
            ExitReason::ListKind | ExitReason::OneKind => {
                "a list held other types, or larger numbers, than before"
            }
            ExitReason::LuaType => "a value in a Lua table or upvalue had another type than before",
            ExitReason::Declined => "it needed Lua's own interpreter for the first time",
            ExitReason::Shape => "an object had other properties than before",
            ExitReason::Shared => "a list or an object was shared, so it had to be copied",
            ExitReason::Callee => "it called another function than before",
            ExitReason::Index => "an index or a key was not there",
            ExitReason::Operands => {
                "an operand or a result was at the edge of what the operation takes"
            }
        };
        Some(reason.to_owned())
    }

    fn type_change(&self, variable: Option<Variable>, expected: Tags, found: Tags) -> String {
        let name = variable
            .and_then(|Variable { function, reg }| self.program.register_name(function, reg));
        let subject = name.map_or("a value".to_owned(), |name| {
            format!("`{}`", excerpt(name.as_bytes()))
        });
        let names = |tags: Tags| {
            tags.iter()
                .map(|tag| self.program.style().type_name(tag))
                .collect::<Vec<_>>()
                .join(" or ")
        };
        match expected.iter().count() {
            _ if found.is_empty() => format!("{subject} may have changed its type"),
            1..=3 => format!("{subject} was {}, now {}", names(expected), names(found)),
            _ => format!("{subject} is now {}", names(found)),
        }
    }
}
