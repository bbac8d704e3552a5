//! Traces a condition that arrives as a plain boolean back to its argument in the source.
//!
//! Lua gives the line of a call and the name by which it was made, but no column. Where a line has
//! several calls of one name, they are told apart by counting: the builder sees them in the order
//! in which they stand.

use std::ops::Range;

use mlua::{Function, Lua};
use quintet_runtime::lua::LuaLine;
use rustc_hash::FxHashMap;

use super::Session;
use super::calls::{self, Call};
use crate::source::{FileId, Span};

/// No more calls than this are looked at on one line, so that a generated line takes no quadratic
/// time.
const MAX_CALLS_PER_LINE: usize = 200;

/// One call of a function of the builder that takes conditions.
pub(super) struct CallSite<'a> {
    pub lua: &'a Lua,
    /// The function's name in the `cfa` table.
    pub function: &'static str,
    /// The body, if the function is `if_` or `while_`. Those are written in Lua, and stand one
    /// level further up the stack.
    pub body: Option<&'a Function>,
    pub line: Span,
    /// The positions of the conditions that are plain booleans.
    pub booleans: &'a [usize],
}

impl CallSite<'_> {
    fn level(&self) -> usize {
        usize::from(self.body.is_some())
    }

    /// The line of the call. A tail call leaves no trace of that, but its body is mostly written on
    /// it.
    fn calling_line(&self, session: &Session) -> Option<Span> {
        let is_tail_call = || {
            self.lua
                .inspect_stack(self.level(), |frame| frame.is_tail_call())
                == Some(true)
        };
        let Some(body) = self.body.filter(|_| is_tail_call()) else {
            return Some(self.line);
        };
        let info = body.info();
        session.files.span(LuaLine {
            file: info.source?.strip_prefix('@')?.to_owned(),
            line: info.line_defined?,
        })
    }

    /// The name in the source, which differs after `local when = cfa.if_`.
    fn called_name(&self) -> String {
        let name = self
            .lua
            .inspect_stack(self.level(), |frame| frame.names().name.map(String::from));
        name.flatten().unwrap_or_else(|| self.function.to_owned())
    }
}

#[derive(Default)]
pub(super) struct Conditions {
    /// The calls of each file in which a plain boolean has been a condition.
    calls: FxHashMap<FileId, Vec<Call>>,
    /// How often each line has called each function.
    counts: FxHashMap<(Span, &'static str), usize>,
}

impl Conditions {
    /// Notes a call. Gives the place of an argument that Lua has turned into a boolean with `==`,
    /// `~=` or `not`.
    pub fn plain_test(&mut self, session: &Session, site: &CallSite) -> Option<Span> {
        let line = site.calling_line(session)?;
        let count = self.counts.entry((line, site.function)).or_default();
        let earlier_calls = *count;
        *count += 1;
        if site.booleans.is_empty() {
            return None;
        }

        let file = session.runner.sources().borrow().file(line.file).clone();
        let calls = self
            .calls
            .entry(line.file)
            .or_insert_with(|| calls::find(&file.text));
        let extent = line.start as usize..(line.start + line.len) as usize;
        let mut candidates = calls_within(calls, &extent);
        // Lua finds the name by going through its caller's code, which is worth avoiding.
        if candidates.iter().all(|call| call.plain_tests.is_empty()) {
            return None;
        }
        let name = site.called_name();
        candidates.retain(|call| file.text[call.name.clone()] == *name.as_bytes());
        if site.body.is_none() {
            // An operator is called after the operators in its arguments, but a block before the
            // blocks in its body.
            candidates.sort_by_key(|call| call.closing);
        }
        let call = candidates.get(earlier_calls.checked_rem(candidates.len())?)?;
        let test = call
            .plain_tests
            .iter()
            .find(|test| site.booleans.contains(&test.position))?;
        let starts_on_line = extent.contains(&test.text.start);
        Some(if starts_on_line {
            file.span(&file.text[test.text.start..test.text.end.min(extent.end)])
        } else {
            line
        })
    }
}

fn calls_within<'a>(calls: &'a [Call], extent: &Range<usize>) -> Vec<&'a Call> {
    let first = calls.partition_point(|call| call.opening < extent.start);
    calls[first..]
        .iter()
        .take(MAX_CALLS_PER_LINE)
        .take_while(|call| call.opening < extent.end)
        .collect()
}
