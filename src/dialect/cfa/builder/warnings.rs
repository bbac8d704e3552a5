//! What is legal in a Lua program, but almost never meant. Each warning is given once for its line.

use std::collections::BTreeMap;
use std::rc::Rc;

use quintet_runtime::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::conditions::Conditions;
use super::short_cuts;
use crate::diagnostic::Problem;
use crate::dialect::cfa::model::{NodeId, VariableId};
use crate::ir::Runner;
use crate::source::{FileId, Span};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mistake {
    PlainCondition,
    UnusedComparison,
    ComparisonBeforeOr,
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
            Self::ComparisonBeforeOr => {
                Problem::warning(span, "Lua's `or` takes this comparison for true, so its right side is never used")
                    .help("write `cfa.or_(a, b)` for `a or b`, and `cfa.and_(a, b)` for `a and b`")
            }
            Self::FieldOfTable => Problem::warning(span, "this replaces the variable's whole table, and sets no field")
                .help("write `cfa.set(t, \"field\", value)` to set a field, or `cfa.assign(t, value)` to replace the table"),
            Self::NeverRun => Problem::warning(span, "the instructions from here on are built, and never run")
                .help("write `cfa.run(\"name\")` after the last instruction"),
            Self::ComparisonAsOperand => {
                Problem::warning(span, "this operator gets the result of a comparison, and will fail on a boolean")
                    .help("Lua reads `b.lt + a - 1` as `(b.lt + a) - 1`: add brackets, as in `b.lt + (a - 1)`")
            }
        }
    }
}

pub(super) struct Warnings {
    runner: Rc<dyn Runner>,
    given: FxHashSet<(Mistake, Span)>,
    /// The expressions with a comparison in them that nothing has taken yet, each with the place of
    /// that comparison.
    pub unused_comparisons: BTreeMap<NodeId, Span>,
    /// For each file that has built a comparison, what [`short_cuts::find`] gives.
    short_cuts: FxHashMap<FileId, Vec<usize>>,
    pub conditions: Conditions,
    /// The variables that were made from a table.
    pub table_variables: FxHashSet<VariableId>,
}

impl Warnings {
    pub fn new(runner: Rc<dyn Runner>) -> Self {
        Self {
            runner,
            given: FxHashSet::default(),
            unused_comparisons: BTreeMap::new(),
            short_cuts: FxHashMap::default(),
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

    /// A comparison has been built on this line.
    pub fn check_for_short_cut(&mut self, line: Span) -> Result<()> {
        let scan = || short_cuts::find(&self.runner.sources().borrow().file(line.file).text);
        let offsets = self.short_cuts.entry(line.file).or_insert_with(scan);
        let next = offsets.get(offsets.partition_point(|&offset| offset < line.start as usize));
        if next.is_some_and(|&offset| offset < (line.start + line.len) as usize) {
            self.give(Mistake::ComparisonBeforeOr, line)?;
        }
        Ok(())
    }

    /// The program is about to run, or the Lua file has ended.
    pub fn report_unused_comparisons(&mut self) -> Result<()> {
        for span in std::mem::take(&mut self.unused_comparisons).into_values() {
            self.give(Mistake::UnusedComparison, span)?;
        }
        Ok(())
    }
}
