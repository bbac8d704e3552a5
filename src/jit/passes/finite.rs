//! Checks a whole float expression once, instead of each of its steps.
//!
//! An infinity or a NaN survives every sum and product. So a step needs no check if it feeds a
//! later one whose check resumes at the same place.

use rustc_hash::FxHashSet;

use super::PassContext;
use crate::jit::mir::{FloatOp, Graph, Kind};

pub(super) fn run(graph: &mut Graph, _: &PassContext) {
    for block in graph.block_ids() {
        let mut covered = FxHashSet::default();
        let mut snapshot = None;
        let mut insts = std::mem::take(&mut graph[block].insts);
        insts.reverse();
        insts.retain(|&value| {
            let inst = &graph[value];
            if inst.kind.has_effect()
                || inst
                    .exit
                    .is_some_and(|exit| Some(exit.snapshot) != snapshot)
            {
                covered.clear();
                snapshot = inst.exit.map(|exit| exit.snapshot);
            }
            match inst.kind {
                Kind::GuardFinite => return covered.insert(inst.args[0]),
                // A finite number over an infinity is 0.
                Kind::FloatArithmetic(FloatOp::Div) if covered.contains(&value) => {
                    _ = covered.insert(inst.args[0])
                }
                Kind::FloatArithmetic(_) if covered.contains(&value) => covered.extend(&inst.args),
                _ => {}
            }
            true
        });
        insts.reverse();
        graph[block].insts = insts;
    }
}
