//! How a fault came about: the calls that led to it, and the variables on its line.

use std::fmt;

use super::{Place, quoted_name};
use crate::source::Span;

/// Of a deeper stack, only so many entries at each end are kept.
const INNERMOST_KEPT: usize = 12;
const OUTERMOST_KEPT: usize = 6;

/// What a [`Call`] entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CallKind {
    /// A Tofu or CFA function, or a Puffin script.
    Function,
    /// A function that is written in Lua, or one of Lua's library.
    LuaFunction,
    /// The lines of a Turtel macro, through `@run`.
    Macro,
    /// The lines of a Turtel file, through `@include`.
    Include,
}

/// A call that had not returned when a fault stopped the script. `Display` gives one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// What was entered.
    pub kind: CallKind,
    /// Its name, cut short if it is long. A Lua function may have none.
    pub name: Option<String>,
    /// Where the call stands. The console's calls of a cartridge's scripts stand nowhere.
    pub place: Option<Place>,
    /// How many calls this stands for: more than 1 if a function called itself from one place.
    pub count: usize,
    /// How many calls are left out between this one and the next, in a very deep stack.
    pub omitted_after: usize,
}

/// A variable on the line of a runtime error. `Display` gives `name = value`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// Its name, cut short if it is long.
    pub name: String,
    /// Its value as text on one line. Strings are quoted, and `…` stands for what is left out.
    pub value: String,
}

impl fmt::Display for Call {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (noun, verb) = match self.kind {
            CallKind::Function => ("", "called"),
            CallKind::LuaFunction => ("the Lua function ", "called"),
            CallKind::Macro => ("the macro ", "run"),
            CallKind::Include => ("the file ", "included"),
        };
        match &self.name {
            Some(name) => write!(out, "in {noun}`{name}`")?,
            None => write!(out, "in a Lua function")?,
        }
        if let Some(place) = &self.place {
            let file = place.file.replace(char::is_control, "\u{fffd}");
            write!(out, ", {verb} at {file}:{}", place.line)?;
        }
        if self.count > 1 {
            write!(out, " ({} times)", self.count)?;
        }
        Ok(())
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} = {}", quoted_name(&self.name), self.value)
    }
}

/// A [`Call`] while its place is still a span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CallSite {
    pub kind: CallKind,
    pub name: Option<String>,
    pub span: Option<Span>,
}

/// Equal calls in a row.
#[derive(Clone, Debug)]
struct Entry {
    site: CallSite,
    count: usize,
    omitted_after: usize,
}

/// It stays small however deep the stack is, since the fault may be that memory has run out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Backtrace {
    /// The innermost first.
    entries: Vec<Entry>,
    pub variables: Vec<Variable>,
}

impl Backtrace {
    /// Adds calls outside those that it has, the innermost first.
    pub fn add_outer_calls(&mut self, sites: impl IntoIterator<Item = CallSite>) {
        for site in sites {
            self.push(Entry {
                site,
                count: 1,
                omitted_after: 0,
            });
        }
    }

    /// Adds calls inside those that it has, the innermost first.
    pub(super) fn add_inner_calls(&mut self, sites: Vec<CallSite>) {
        let outer = std::mem::take(&mut self.entries);
        self.add_outer_calls(sites);
        for entry in outer {
            self.push(entry);
        }
    }

    fn push(&mut self, entry: Entry) {
        if let Some(last) = self.entries.last_mut()
            && last.omitted_after == 0
            && last.site == entry.site
        {
            last.count += entry.count;
            last.omitted_after = entry.omitted_after;
            return;
        }
        self.entries.push(entry);
        if self.entries.len() > INNERMOST_KEPT + OUTERMOST_KEPT {
            let omitted = self.entries.remove(INNERMOST_KEPT);
            self.entries[INNERMOST_KEPT - 1].omitted_after += omitted.count + omitted.omitted_after;
        }
    }

    pub(super) fn calls(&self, place: impl Fn(Span) -> Place) -> Vec<Call> {
        let call = |entry: &Entry| Call {
            kind: entry.site.kind,
            name: entry.site.name.clone(),
            place: entry.site.span.map(&place),
            count: entry.count,
            omitted_after: entry.omitted_after,
        };
        self.entries.iter().map(call).collect()
    }
}
