//! What is legal in a Lua program, but almost never meant. Each warning is given once for its line.

use std::collections::BTreeMap;
use std::rc::{Rc, Weak};

use quintet_runtime::Result;
use rustc_hash::FxHashSet;

use super::conditions::Conditions;
use crate::diagnostic::Problem;
use crate::dialect::cfa::model::{NodeId, VariableId};
use crate::ir::Runner;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mistake {
    PlainCondition,
    UnusedComparison,
    FieldOfTable,
    NeverRun,
    ComparisonAsOperand,
}

impl Mistake {
    fn problem(self, span: Span) -> Problem {
        match self {
            Self::PlainCondition => Problem::warning(span, "Lua works this condition out once, while building")
                .help("write `a.eq + b` for `a == b`, `a.ne + b` for `a ~= b`, and `cfa.not_(a)` for `not a`")
                .help("to choose what is built, use Lua's own `if`"),
            Self::UnusedComparison => Problem::warning(span, "a comparison is built here, and never used")
                .help("Lua's `and` and `or` drop one of their sides: write `cfa.and_(a, b)` or `cfa.or_(a, b)`"),
            Self::FieldOfTable => Problem::warning(span, "this replaces the variable's whole table, and sets no field")
                .help("write `cfa.set(t, \"field\", value)` to set a field, or `cfa.assign(t, value)` to replace the table"),
            Self::NeverRun => Problem::warning(span, "the instructions from here on are built, and never run")
                .help("end the program with `cfa.run(\"name\")`"),
            Self::ComparisonAsOperand => {
                Problem::warning(span, "this operator gets the result of a comparison, and will fail on a boolean")
                    .help("Lua reads `b.lt + a - 1` as `(b.lt + a) - 1`: add brackets, as in `b.lt + (a - 1)`")
            }
        }
    }
}

/// An expression with a comparison in it, which nothing has taken yet.
struct Unused {
    /// Where the comparison was built.
    span: Span,
    /// It is alive while Lua holds the expression.
    holder: Weak<()>,
}

pub(super) struct Warnings {
    runner: Rc<dyn Runner>,
    given: FxHashSet<(Mistake, Span)>,
    unused: BTreeMap<NodeId, Unused>,
    pub conditions: Conditions,
    /// The variables that were made from a table.
    pub table_variables: FxHashSet<VariableId>,
}

impl Warnings {
    pub fn new(runner: Rc<dyn Runner>) -> Self {
        Self {
            runner,
            given: FxHashSet::default(),
            unused: BTreeMap::new(),
            conditions: Conditions::default(),
            table_variables: FxHashSet::default(),
        }
    }

    pub fn give(&mut self, mistake: Mistake, span: Span) -> Result<()> {
        if self.given.insert((mistake, span)) {
            self.runner.warn(mistake.problem(span))?;
        }
        Ok(())
    }

    /// `node` has the comparison that was built at `span`. Gives what Lua's value for it must hold.
    pub fn await_use(&mut self, node: NodeId, span: Span) -> Rc<()> {
        let holder = Rc::new(());
        self.unused.insert(node, Unused { span, holder: Rc::downgrade(&holder) });
        holder
    }

    /// If `node` was awaiting its use, gives the place of its comparison.
    pub fn note_use(&mut self, node: NodeId) -> Option<Span> {
        self.unused.remove(&node).map(|unused| unused.span)
    }

    pub fn has_unused_comparisons(&self) -> bool {
        !self.unused.is_empty()
    }

    /// Warns of the comparisons that Lua has collected. One that it still holds may be used before a later `cfa.run`.
    pub fn report_dropped_comparisons(&mut self) -> Result<()> {
        let dropped: Vec<_> = self.unused.extract_if(.., |_, unused| unused.holder.strong_count() == 0).collect();
        dropped.iter().try_for_each(|(_, unused)| self.give(Mistake::UnusedComparison, unused.span))
    }

    /// The Lua file has ended.
    pub fn report_unused_comparisons(&mut self) -> Result<()> {
        std::mem::take(&mut self.unused)
            .values()
            .try_for_each(|unused| self.give(Mistake::UnusedComparison, unused.span))
    }
}
