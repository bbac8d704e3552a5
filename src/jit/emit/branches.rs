//! Branches and switches.

use cranelift::codegen::ir::condcodes::CondCode;
use cranelift::prelude as clif;
use cranelift::prelude::types::I32;
use cranelift::prelude::{InstBuilder, IntCC, JumpTableData};
use quintet_runtime::rules::Relation;

use super::Emitter;
use super::arithmetic::{float_condition, int_condition};
use crate::jit::mir::{Block, IntOp, Kind, Value};

impl Emitter<'_> {
    /// Goes to `targets[0]` unless the condition is 0. `next` is the index of the target to lay out
    /// next. A predictable branch on an *and* or an *or* is short-circuited, as two branches.
    pub(super) fn branch(
        &mut self,
        condition: Value,
        targets: [clif::Block; 2],
        next: usize,
        is_predictable: bool,
    ) {
        let graph = self.graph;
        let [yes, no] = targets;
        match (graph[condition].kind, &graph[condition].args[..]) {
            (Kind::Compare(Relation::Eq), &[flag, zero])
                if graph.as_int(zero) == Some(0) && graph.is_flag(flag) =>
            {
                self.branch(flag, [no, yes], 1 - next, is_predictable);
            }
            (Kind::Arithmetic(op), &[first, second])
                if is_predictable && graph.is_flag(condition) =>
            {
                let undecided = self.next_block();
                if op == IntOp::And {
                    self.branch(first, [undecided, no], 0, true);
                } else {
                    self.branch(first, [yes, undecided], 1, true);
                }
                self.b.switch_to_block(undecided);
                self.branch(second, targets, next, true);
            }
            // Cranelift lays out a branch's second target next.
            _ => {
                let flag = if next == 0 {
                    self.negation(condition)
                } else {
                    self.value(condition)
                };
                self.b
                    .ins()
                    .brif(flag, targets[1 - next], &[], targets[next], &[]);
            }
        }
    }

    fn negation(&mut self, condition: Value) -> clif::Value {
        let inst = &self.graph[condition];
        let (Kind::Compare(relation) | Kind::FloatCompare(relation)) = inst.kind else {
            let word = self.value(condition);
            return self.b.ins().icmp_imm_s(IntCC::Equal, word, 0);
        };
        let a = self.value(inst.args[0]);
        let b = self.value(inst.args[1]);
        if self.graph.is_float(inst.args[0]) {
            self.b
                .ins()
                .fcmp(float_condition(relation).complement(), a, b)
        } else {
            self.b
                .ins()
                .icmp(int_condition(relation).complement(), a, b)
        }
    }

    pub(super) fn switch(&mut self, index: Value, targets: &[Block]) {
        let blocks: Vec<_> = targets.iter().map(|&target| self.block(target)).collect();
        let calls: Vec<_> = blocks
            .iter()
            .map(|&block| self.b.func.dfg.block_call(block, &[]))
            .collect();
        let (&otherwise, arms) = calls
            .split_last()
            .expect("a switch has a target for other indexes");
        let table = self
            .b
            .create_jump_table(JumpTableData::new(otherwise, arms));
        // The table takes 32 bits, so a larger index must not wrap into it.
        let index = self.value(index);
        let count = self.word(arms.len() as i64);
        let is_inside = self.b.ins().icmp(IntCC::UnsignedLessThan, index, count);
        let index = self.b.ins().select(is_inside, index, count);
        let index = self.b.ins().ireduce(I32, index);
        self.b.ins().br_table(index, table);
    }
}
