//! Guards, and the code that they lead to.
//!
//! Exits are most of a region's size, so each is little: a guard's own block names the exit, the
//! guards of one snapshot share a block that spills its values, and one host call then does the
//! rest from a table.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cranelift::codegen::ir::SourceLoc;
use cranelift::prelude as clif;
use cranelift::prelude::types::{I32, I64};
use cranelift::prelude::{FloatCC, InstBuilder, IntCC};

use super::memory::TRUSTED;
use super::{EXITED, Emitter};
use crate::jit::context::{SPILL_WORDS, address_of};
use crate::jit::exit::{ExitSite, Restore, Word};
use crate::jit::mir::{Graph, IntOp, Interval, Kind, SnapshotId, Value};
use crate::jit::{ExitReason, host};

/// A forced exit comes once in two to this power of guards.
const FORCED_ODDS_BITS: i64 = 6;

pub(super) struct Pending {
    block: clif::Block,
    guard: Value,
}

impl Emitter<'_> {
    pub(super) fn guard(&mut self, guard: Value) -> Option<clif::Value> {
        let inst = &self.graph[guard];
        let exit = self.cold_block();
        self.pending_exits.push(Pending { block: exit, guard });
        let mut result = self.word(0);
        match inst.kind {
            Kind::Guard => {
                let next = self.next_block();
                // Cranelift forgets that it is in a loop once it has visited a block outside, and
                // then sinks all that was hoisted back in. So the exit comes second.
                self.branch(inst.args[0], [next, exit], 0, true);
                self.b.switch_to_block(next);
            }
            Kind::GuardRange(interval) => {
                result = self.value(inst.args[0]);
                let is_outside = self.is_outside(result, interval);
                self.exit_if(is_outside, exit);
            }
            Kind::Checked(op) => {
                let a = self.value(inst.args[0]);
                let b = self.value(inst.args[1]);
                let overflows;
                (result, overflows) = match op {
                    IntOp::Add => self.b.ins().sadd_overflow(a, b),
                    IntOp::Sub => self.b.ins().ssub_overflow(a, b),
                    _ => self.b.ins().smul_overflow(a, b),
                };
                self.exit_if(overflows, exit);
            }
            Kind::GuardFinite => {
                // Only an infinity or a NaN, less itself, is a NaN.
                let float = self.value(inst.args[0]);
                let nothing = self.b.ins().fsub(float, float);
                let is_nan = self.b.ins().fcmp(FloatCC::Unordered, nothing, nothing);
                self.exit_if(is_nan, exit);
            }
            Kind::Poll => {
                let stop = self.word(address_of(
                    &*self.target.context.interpreter.machine.host.stop,
                ));
                let reason = self.b.ins().atomic_load(I32, TRUSTED, stop);
                self.exit_if(reason, exit);
            }
            _ => {
                self.b.ins().jump(exit, &[]);
                return None;
            }
        }
        if self.target.forces_exits && inst.exit.is_some_and(|it| it.reason.may_be_forced()) {
            let dice = self.roll_dice();
            let is_forced = self.b.ins().icmp_imm_s(IntCC::Equal, dice, 0);
            self.exit_if(is_forced, exit);
        }
        Some(result)
    }

    fn exit_if(&mut self, condition: clif::Value, exit: clif::Block) {
        let next = self.next_block();
        self.b.ins().brif(condition, exit, &[], next, &[]);
        self.b.switch_to_block(next);
    }

    fn is_outside(&mut self, word: clif::Value, interval: Interval) -> clif::Value {
        match (interval.low, interval.high) {
            (low, high) if low == high => self.b.ins().icmp_imm_s(IntCC::NotEqual, word, low),
            (i64::MIN, high) => self
                .b
                .ins()
                .icmp_imm_s(IntCC::SignedGreaterThan, word, high),
            (low, i64::MAX) => self.b.ins().icmp_imm_s(IntCC::SignedLessThan, word, low),
            _ if interval == Interval::NARROW => {
                let half = self.b.ins().ireduce(I32, word);
                let extended = self.b.ins().sextend(I64, half);
                self.b.ins().icmp(IntCC::NotEqual, extended, word)
            }
            (low, high) => {
                let above = self.b.ins().iadd_imm_s(word, low.wrapping_neg());
                self.b
                    .ins()
                    .icmp_imm_s(IntCC::UnsignedGreaterThan, above, high.wrapping_sub(low))
            }
        }
    }

    /// The top bits of Knuth's 64-bit linear congruential generator.
    fn roll_dice(&mut self) -> clif::Value {
        let place = self.word(address_of(&self.target.context.dice));
        let dice = self.b.ins().load(I64, TRUSTED, place, 0);
        let dice = self.b.ins().imul_imm_s(dice, 6_364_136_223_846_793_005_i64);
        let dice = self.b.ins().iadd_imm_s(dice, 1_442_695_040_888_963_407_i64);
        self.b.ins().store(TRUSTED, dice, place, 0);
        self.b.ins().ushr_imm_s(dice, 64 - FORCED_ODDS_BITS)
    }

    pub(super) fn emit_exits(&mut self) {
        self.b.set_srcloc(SourceLoc::default());
        let last = self.block_taking_code();
        let mut spillers = BTreeMap::new();
        for Pending { block, guard } in std::mem::take(&mut self.pending_exits) {
            let snapshot = self.graph[guard]
                .exit
                .expect("a guard has an exit")
                .snapshot;
            let (spiller, restore, _) = spillers
                .entry(snapshot)
                .or_insert_with(|| self.prepare_spill(snapshot, last))
                .clone();
            self.b.switch_to_block(block);
            let code = self.exit_code(guard, restore);
            self.b.ins().jump(spiller, &[code.into()]);
        }
        for (spiller, _, values) in spillers
            .into_values()
            .filter(|(spiller, ..)| *spiller != last)
        {
            self.b.switch_to_block(spiller);
            let spill = self.word(address_of(&self.target.context.spill));
            let code = self.b.block_params(spiller)[0];
            for (index, &value) in values.iter().enumerate() {
                let value = self.value(value);
                self.b
                    .ins()
                    .store(TRUSTED, value, spill, (index * size_of::<i64>()) as i32);
            }
            self.b.ins().jump(last, &[code.into()]);
        }
        self.b.switch_to_block(last);
        let context = self.word(address_of(self.target.context));
        let code = self.b.block_params(last)[0];
        let args = [
            context,
            code,
            self.value(Graph::FRAME),
            self.value(Graph::DEPTH),
        ];
        self.call_host(&host::EXIT, &args);
        let exited = self.word(EXITED);
        self.b.ins().return_(&[exited, exited]);
    }

    fn block_taking_code(&mut self) -> clif::Block {
        let block = self.cold_block();
        self.b.append_block_param(block, I64);
        block
    }

    /// The block that is to spill a snapshot's values, how to restore it from there, and those
    /// values.
    fn prepare_spill(
        &mut self,
        id: SnapshotId,
        last: clif::Block,
    ) -> (clif::Block, Rc<Restore>, Rc<[Value]>) {
        let snapshot = self.graph.snapshot(id);
        let mut spilled = Vec::new();
        let mut word = |value: Value| match self.graph[value].kind {
            Kind::Int(int) => Word::Constant(int),
            Kind::Float(bits) => Word::Constant(bits.cast_signed()),
            _ => Word::Spilled(
                spilled
                    .iter()
                    .position(|&known| known == value)
                    .unwrap_or_else(|| {
                        spilled.push(value);
                        spilled.len() - 1
                    }),
            ),
        };
        let registers = snapshot
            .registers
            .iter()
            .map(|&(address, words)| (address, words.map(&mut word)))
            .collect();
        assert!(
            spilled.len() <= SPILL_WORDS,
            "the builder bounds the values that are not stored"
        );
        let block = if spilled.is_empty() {
            last
        } else {
            self.block_taking_code()
        };
        (
            block,
            Rc::new(Restore {
                resume: snapshot.resume.clone(),
                registers,
            }),
            spilled.into(),
        )
    }

    /// Adds the guard's exit to the table. Gives its index, and above that the tag that a guard of
    /// tags has found.
    fn exit_code(&mut self, guard: Value, restore: Rc<Restore>) -> clif::Value {
        let inst = &self.graph[guard];
        let context = self.target.context;
        let exit = inst.exit.expect("a guard has an exit");
        let mut exits = context.exits.borrow_mut();
        let index = exits.len() as i64;
        let count = Cell::default();
        let found = Cell::default();
        let digest = context.interpreter.feedback_digest(inst.pc);
        exits.push(ExitSite {
            pc: inst.pc,
            reason: exit.reason,
            count,
            found,
            moved: exit.moved,
            digest,
            restore,
        });
        match (exit.reason, inst.args.last()) {
            (ExitReason::Type { .. } | ExitReason::Merge { .. }, Some(&tag)) => {
                let tag = self.value(tag);
                let above = self.b.ins().ishl_imm_s(tag, 32);
                self.b.ins().iadd_imm_s(above, index)
            }
            _ => self.word(index),
        }
    }
}
