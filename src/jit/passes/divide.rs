//! Does a small division with floats, where no later round of a loop waits for its result.
//!
//! The float divider takes a new pair of operands sooner than the integer one, but answers later.
//! Below 2^32 a quotient is too far from the next integer to be rounded up to it.

use super::PassContext;
use crate::jit::mir::{FloatOp, Graph, IntOp, Kind, Replacements, Terminator, Value};

pub(super) fn run(graph: &mut Graph, _: &PassContext) {
    let is_awaited = feeding_parameters(graph);
    let mut replacements = Replacements::default();
    for block in graph.block_ids() {
        for value in std::mem::take(&mut graph[block].insts) {
            let kind = graph[value].kind;
            let args = graph[value].args.clone();
            let pc = graph[value].pc;
            if !matches!(kind, Kind::Arithmetic(IntOp::NarrowDiv | IntOp::NarrowRem))
                || is_awaited[value.0 as usize]
            {
                graph[block].insts.push(value);
                continue;
            }
            let shifter = graph.float((1_u64 << 52) as f64);
            let low_bits = graph.int(u32::MAX.into());
            let mut append = |kind: Kind, args: &[Value]| graph.append(block, kind, args, pc);
            let floats = [
                append(Kind::ToFloat, &args[..1]),
                append(Kind::ToFloat, &args[1..]),
            ];
            let quotient = append(Kind::FloatArithmetic(FloatOp::Div), &floats);
            let quotient = append(Kind::FloatArithmetic(FloatOp::Floor), &[quotient]);
            // Added to 2^52, an integer stands in a float's low bits. That needs no branch, as a
            // conversion would.
            let shifted = append(Kind::FloatArithmetic(FloatOp::Add), &[quotient, shifter]);
            let bits = append(Kind::Bits, &[shifted]);
            let mut result = append(Kind::Arithmetic(IntOp::And), &[bits, low_bits]);
            if kind == Kind::Arithmetic(IntOp::NarrowRem) {
                let whole = append(Kind::Arithmetic(IntOp::Mul), &[result, args[1]]);
                result = append(Kind::Arithmetic(IntOp::Sub), &[args[0], whole]);
            }
            replacements.set(value, result);
        }
    }
    graph.replace(&replacements);
}

/// For each value, whether an argument of some jump depends on it.
fn feeding_parameters(graph: &Graph) -> Vec<bool> {
    let arguments = graph.blocks.iter().flat_map(|block| {
        if let Terminator::Jump { args, .. } = &block.end {
            &args[..]
        } else {
            &[]
        }
    });
    let (mut pending, mut feeds): (Vec<Value>, _) =
        (arguments.copied().collect(), vec![false; graph.insts.len()]);
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut feeds[value.0 as usize], true) {
            pending.extend(&graph[value].args);
        }
    }
    feeds
}
