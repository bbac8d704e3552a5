//! Checks a whole float expression once for being finite, instead of each of its steps.
//!
//! An infinity or a NaN survives every sum and product. So a step needs no guard if it feeds a
//! later step whose guard resumes at the same place: the interpreter then runs the whole expression
//! again, and faults at the right step.

use cranelift_entity::EntitySet;

use crate::jit::mir::{Cfg, FloatOp, Graph, Kind, Value};

pub(super) fn run(graph: &mut Graph, _: &Cfg) {
    for block in graph.block_ids() {
        let redundant = redundant_guards(graph, &graph[block].insts);
        graph[block]
            .insts
            .retain(|&value| !redundant.contains(value));
    }
}

fn redundant_guards(graph: &Graph, insts: &[Value]) -> EntitySet<Value> {
    let mut redundant = EntitySet::new();
    // The floats that make a later guard fail if they are not finite, and that guard's snapshot.
    let mut covered = EntitySet::new();
    let mut later_snapshot = None;
    for &value in insts.iter().rev() {
        let inst = &graph[value];
        let snapshot = inst.exit.map(|exit| exit.snapshot);
        let resumes_elsewhere = snapshot.is_some() && snapshot != later_snapshot;
        if inst.kind.has_effect() || resumes_elsewhere {
            covered.clear();
            later_snapshot = snapshot;
        }
        match inst.kind {
            Kind::GuardFinite if covered.contains(inst.args[0]) => _ = redundant.insert(value),
            Kind::GuardFinite => _ = covered.insert(inst.args[0]),
            Kind::FloatArithmetic(op) if covered.contains(value) => {
                covered.extend(propagated_args(op, &inst.args).iter().copied());
            }
            _ => {}
        }
    }
    redundant
}

/// The arguments whose being infinite or NaN makes the result so.
fn propagated_args(op: FloatOp, args: &[Value]) -> &[Value] {
    use FloatOp::*;
    match op {
        // A finite number over an infinity is 0.
        Div => &args[..1],
        Add | Sub | Mul | Neg | Abs | Floor | Ceil | Sqrt => args,
    }
}
