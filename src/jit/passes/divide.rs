//! Divides integers with floats, where no later round of a loop waits for the result.
//!
//! The float divider has the better throughput, and the integer divider the better latency. The
//! result is exact: with a dividend of at most 2^52, a quotient that is not whole is too far from
//! the next integer to be rounded to it.

use cranelift_entity::EntitySet;

use crate::ir::Pc;
use crate::jit::mir::{Block, Cfg, FloatOp, Graph, IntOp, Kind, Replacements, Terminator, Value};

pub(super) fn run(graph: &mut Graph, _: &Cfg) {
    let awaited = values_feeding_params(graph);
    let mut replacements = Replacements::default();
    for block in graph.block_ids() {
        for value in std::mem::take(&mut graph[block].insts) {
            if !awaited.contains(value)
                && let Some(result) = append_float_division(graph, block, value)
            {
                replacements.set(value, result);
            } else {
                graph[block].insts.push(value);
            }
        }
    }
    graph.replace(&replacements);
}

/// `None` if the value is no division, or one by a constant, which becomes a product.
fn append_float_division(graph: &mut Graph, block: Block, division: Value) -> Option<Value> {
    let (Kind::Arithmetic(op), &[dividend, divisor]) =
        (graph[division].kind, &graph[division].args[..])
    else {
        return None;
    };
    let operands = [dividend, divisor];
    let pc = graph[division].pc;
    let quotient = match op {
        IntOp::NarrowDiv | IntOp::NarrowRem => append_narrow_quotient(graph, block, operands, pc),
        IntOp::Div | IntOp::Rem if graph.as_int(divisor).is_none() => {
            graph.append(block, Kind::Arithmetic(IntOp::QuickDiv), &operands, pc)
        }
        _ => return None,
    };
    if matches!(op, IntOp::NarrowDiv | IntOp::Div) {
        return Some(quotient);
    }
    let mut append =
        |op: IntOp, args: &[Value]| graph.append(block, Kind::Arithmetic(op), args, pc);
    let multiple = append(IntOp::Mul, &[quotient, divisor]);
    Some(append(IntOp::Sub, &[dividend, multiple]))
}

fn append_narrow_quotient(graph: &mut Graph, block: Block, operands: [Value; 2], pc: Pc) -> Value {
    let two_to_52 = graph.float((1_u64 << 52) as f64);
    let low_bits = graph.int(u32::MAX.into());
    let mut append = |kind: Kind, args: &[Value]| graph.append(block, kind, args, pc);

    let floats = operands.map(|int| append(Kind::ToFloat, &[int]));
    let quotient = append(Kind::FloatArithmetic(FloatOp::Div), &floats);
    let quotient = append(Kind::FloatArithmetic(FloatOp::Floor), &[quotient]);
    // Adding 2^52 puts an integer in the float's low bits. A saturating conversion would branch.
    let shifted = append(Kind::FloatArithmetic(FloatOp::Add), &[quotient, two_to_52]);
    let bits = append(Kind::Bits, &[shifted]);
    append(Kind::Arithmetic(IntOp::And), &[bits, low_bits])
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
