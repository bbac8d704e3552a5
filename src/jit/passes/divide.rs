//! Does a 32-bit division with floats, where no later round of a loop waits for its result.
//!
//! The float divider has the better throughput, and the integer divider the better latency. The
//! result is exact: with operands below 2^32, a quotient that is not whole is too far from the next
//! integer to be rounded up to it.

use cranelift_entity::EntitySet;

use crate::jit::mir::{Block, Cfg, FloatOp, Graph, IntOp, Kind, Replacements, Terminator, Value};

pub(super) fn run(graph: &mut Graph, _: &Cfg) {
    let awaited = values_feeding_params(graph);
    let mut replacements = Replacements::default();
    for block in graph.block_ids() {
        for value in std::mem::take(&mut graph[block].insts) {
            let is_narrow_division = matches!(
                graph[value].kind,
                Kind::Arithmetic(IntOp::NarrowDiv | IntOp::NarrowRem)
            );
            if is_narrow_division && !awaited.contains(value) {
                replacements.set(value, append_float_division(graph, block, value));
            } else {
                graph[block].insts.push(value);
            }
        }
    }
    graph.replace(&replacements);
}

fn append_float_division(graph: &mut Graph, block: Block, division: Value) -> Value {
    let dividend = graph[division].args[0];
    let divisor = graph[division].args[1];
    let wants_remainder = graph[division].kind == Kind::Arithmetic(IntOp::NarrowRem);
    let pc = graph[division].pc;
    let two_to_52 = graph.float((1_u64 << 52) as f64);
    let low_bits = graph.int(u32::MAX.into());
    let mut append = |kind: Kind, args: &[Value]| graph.append(block, kind, args, pc);

    let floats = [dividend, divisor].map(|int| append(Kind::ToFloat, &[int]));
    let quotient = append(Kind::FloatArithmetic(FloatOp::Div), &floats);
    let quotient = append(Kind::FloatArithmetic(FloatOp::Floor), &[quotient]);
    // Adding 2^52 puts an integer in the float's low bits. A saturating conversion would branch.
    let shifted = append(Kind::FloatArithmetic(FloatOp::Add), &[quotient, two_to_52]);
    let bits = append(Kind::Bits, &[shifted]);
    let quotient = append(Kind::Arithmetic(IntOp::And), &[bits, low_bits]);
    if !wants_remainder {
        return quotient;
    }
    let multiple = append(Kind::Arithmetic(IntOp::Mul), &[quotient, divisor]);
    append(Kind::Arithmetic(IntOp::Sub), &[dividend, multiple])
}

/// The values that an argument of some jump depends on. Those of a loop's next round are among them.
fn values_feeding_params(graph: &Graph) -> EntitySet<Value> {
    let mut worklist: Vec<Value> = Vec::new();
    for block in graph.blocks.values() {
        if let Terminator::Jump { args, .. } = &block.terminator {
            worklist.extend(args);
        }
    }
    let mut feeding = EntitySet::new();
    while let Some(value) = worklist.pop() {
        if feeding.insert(value) {
            worklist.extend(&graph[value].args);
        }
    }
    feeding
}
