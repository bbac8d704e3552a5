//! The statements as a flow of reads and writes.

use smallvec::SmallVec;

use super::super::syntax::{Statement, VariableId};
use crate::dialect::liveness::Effects;

#[derive(Default)]
pub(super) struct Step {
    reads: SmallVec<[VariableId; 2]>,
    writes: Option<VariableId>,
    successors: SmallVec<[usize; 2]>,
}

impl Effects for Step {
    fn reads(&self) -> impl Iterator<Item = usize> {
        self.reads.iter().copied()
    }

    fn writes(&self) -> Option<usize> {
        self.writes
    }

    fn successors(&self, _: usize) -> impl Iterator<Item = usize> {
        self.successors.iter().copied()
    }
}

/// One for each statement.
pub(super) fn of(statements: &[Statement]) -> Vec<Step> {
    let mut steps: Vec<Step> = statements.iter().map(accesses).collect();
    // Walking backwards: each open block's end, and the branch that is tried after the present one.
    let mut blocks: Vec<(usize, usize)> = Vec::new();
    let mut breaks: Vec<usize> = Vec::new();
    let mut following = statements.len();
    for (index, statement) in statements.iter().enumerate().rev() {
        steps[index].successors.push(following);
        following = index;
        match statement {
            Statement::Set { .. } | Statement::Do(_) => {}
            Statement::End => blocks.push((index, index)),
            Statement::Break(_) => breaks.push(index),
            Statement::If(conditions) | Statement::ElseIf(conditions, _) => {
                let (end, next_branch) = blocks.pop().expect("the parser ends each block");
                steps[index].successors.extend((!conditions.is_empty()).then_some(next_branch));
                if let Statement::ElseIf(..) = statement {
                    blocks.push((end, index));
                    following = end;
                }
            }
            Statement::While(_) | Statement::For(_) => {
                let (end, _) = blocks.pop().expect("the parser ends each block");
                let exit = std::mem::replace(&mut steps[end].successors[0], index);
                steps[index].successors.push(exit);
                while let Some(inner) = breaks.pop_if(|inner| *inner < end) {
                    steps[inner].successors[0] = exit;
                }
            }
        }
    }
    steps
}

fn accesses(statement: &Statement) -> Step {
    let mut step = Step::default();
    statement.any_read(&mut |variable| {
        step.reads.push(variable);
        false
    });
    match statement {
        Statement::Set { variable, path, .. } if path.is_empty() => step.writes = Some(*variable),
        // A loop counts in its variable, and a change keeps the rest of one.
        _ => step.reads.extend(statement.assigned()),
    }
    step
}
