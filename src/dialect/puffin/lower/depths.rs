//! For each variable, how many levels deep its collections may be changed: `set a[0][1], x` gives
//! `a` the depth 2. A change also counts for the variables that the value came from.
//!
//! It is only a guess at where a second owner would cost a copy. No script's meaning rests on it.

use super::super::syntax::{Expr, Script, Statement, VariableId};
use super::places::{self, Location};

/// This stands for any depth, as that of a value which is passed to a script.
pub(super) const ANY_DEPTH: usize = 8;

pub(super) struct Depths(Vec<usize>);

/// A value that is put into a variable, from another.
#[derive(Clone, Copy)]
struct Inflow {
    from: VariableId,
    /// It is taken from so many levels inside `from`.
    taken_at: usize,
    /// And put so many levels inside the variable.
    put_at: usize,
}

impl Depths {
    pub fn new(script: &Script) -> Self {
        let mut depths = vec![0; script.variables.len()];
        let mut inflows: Vec<Vec<Inflow>> = vec![Vec::new(); depths.len()];
        for statement in &script.statements {
            if let Some((assignment, levels)) = statement.assignment() {
                let changed = assignment.variable;
                depths[changed] = depths[changed].max(levels.min(ANY_DEPTH));
                places::for_each_source(&assignment.value, |_, source, literals| {
                    let flow = Inflow {
                        from: source.variable,
                        taken_at: source.path.len(),
                        put_at: levels + literals,
                    };
                    inflows[changed].push(flow);
                });
            }
            for_each_passed(statement, |_, source| depths[source.variable] = ANY_DEPTH);
        }
        // Carry each depth back along the inflows, until nothing changes.
        let mut raised: Vec<VariableId> = (0..depths.len())
            .filter(|&variable| depths[variable] > 0)
            .collect();
        while let Some(variable) = raised.pop() {
            for &Inflow {
                from,
                taken_at,
                put_at,
            } in &inflows[variable]
            {
                let Some(below) = depth_below(depths[variable], put_at) else {
                    continue;
                };
                let depth = (taken_at + below).min(ANY_DEPTH);
                if depth > depths[from] {
                    depths[from] = depth;
                    raised.push(from);
                }
            }
        }
        Self(depths)
    }

    /// Whether a collection that stands so many levels inside the variable may come to be changed.
    pub fn may_change(&self, variable: VariableId, levels: usize) -> bool {
        depth_below(self.0[variable], levels).is_some()
    }
}

/// What is left of a depth so many levels down, if anything is.
fn depth_below(depth: usize, levels: usize) -> Option<usize> {
    if depth == ANY_DEPTH {
        Some(ANY_DEPTH)
    } else {
        depth.checked_sub(levels).filter(|&left| left > 0)
    }
}

/// Visits the locations whose values the statement passes to scripts, each with its expression.
pub(super) fn for_each_passed<'s>(
    statement: &'s Statement,
    mut visit: impl FnMut(&'s Expr, Location<'s>),
) {
    for expr in statement.expressions() {
        places::for_each_argument(expr, &mut |argument| {
            places::for_each_source(argument, |expr, source, _| visit(expr, source));
        });
    }
}
