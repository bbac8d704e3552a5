//! Guards, and the code that they lead to.
//!
//! Exits would be most of a region's size, so each is kept small by sharing. A failed guard goes
//! through three blocks:
//! 1. its own, which names the exit;
//! 2. one for all guards of its snapshot, which spills the snapshot's values;
//! 3. one for the whole region, which makes the host call that does the rest from a table.

use std::collections::BTreeMap;
use std::sync::Arc;

use cranelift::codegen::ir::SourceLoc;
use cranelift::prelude as clif;
use cranelift::prelude::types::{I32, I64};
use cranelift::prelude::{FloatCC, InstBuilder, IntCC};

use super::{Emitter, TRUSTED};
use crate::ir::Pc;
use crate::jit::context::SPILL_WORDS;
use crate::jit::exit::{Restore, Word};
use crate::jit::mir::{Graph, IntOp, Interval, Kind, Snapshot, Value};
use crate::jit::recipe::Recipes;
use crate::jit::{ExitReason, host};

/// The tag that a region gives when it has exited, instead of returning a value.
pub(in crate::jit) const EXITED: i64 = -1;
/// A guard is forced to fail if this many random bits are all 0.
const FORCED_EXIT_BITS: i64 = 6;

pub(in crate::jit) struct EmittedExit {
    pub pc: Pc,
    pub reason: ExitReason,
    pub was_moved: bool,
    pub restore: Arc<Restore>,
}

/// What the guards of one snapshot share.
struct Spill {
    /// `None` if there are no values.
    block: Option<clif::Block>,
    values: Vec<Value>,
    restore: Arc<Restore>,
}

impl Emitter<'_> {
    /// For any instruction that can exit. Gives its value, unless it always exits.
    pub(super) fn guard(&mut self, guard: Value) -> Option<clif::Value> {
        let inst = &self.graph[guard];
        let exit = self.cold_block();
        self.guards.push((guard, exit));
        let mut result = self.word(0);
        match inst.kind {
            Kind::Guard => {
                let next = self.next_block();
                // The exit must be the second target. Once Cranelift has visited a block outside a
                // loop it forgets that it is in one, and sinks all that was hoisted back in.
                self.branch(inst.args[0], [next, exit], 0, true);
                self.b.switch_to_block(next);
            }
            Kind::GuardRange(interval) => {
                result = self.value(inst.args[0]);
                let is_outside = self.is_outside(result, interval);
                self.leave_if(is_outside, exit);
            }
            Kind::Checked(op) => {
                let a = self.value(inst.args[0]);
                let b = self.value(inst.args[1]);
                let (wrapped, overflows) = match op {
                    IntOp::Add => self.b.ins().sadd_overflow(a, b),
                    IntOp::Sub => self.b.ins().ssub_overflow(a, b),
                    IntOp::Mul => self.b.ins().smul_overflow(a, b),
                    other => unreachable!("{other:?} has no checked form"),
                };
                result = wrapped;
                self.leave_if(overflows, exit);
            }
            Kind::GuardFinite => {
                // `x - x` is 0 for a finite `x`, and NaN for any other.
                let float = self.value(inst.args[0]);
                let difference = self.b.ins().fsub(float, float);
                let is_nan = self
                    .b
                    .ins()
                    .fcmp(FloatCC::Unordered, difference, difference);
                self.leave_if(is_nan, exit);
            }
            Kind::Poll => {
                let stop = self.word(self.target.addresses.stop);
                let is_asked_to_stop = self.b.ins().atomic_load(I32, TRUSTED, stop);
                self.leave_if(is_asked_to_stop, exit);
            }
            Kind::Exit => {
                self.b.ins().jump(exit, &[]);
                return None;
            }
            other => unreachable!("{other:?} cannot exit"),
        }
        if self.target.forces_exits && inst.exit.is_some_and(|exit| exit.reason.may_be_forced()) {
            let bits = self.random_bits(FORCED_EXIT_BITS);
            let is_forced = self.b.ins().icmp_imm_s(IntCC::Equal, bits, 0);
            self.leave_if(is_forced, exit);
        }
        Some(result)
    }

    pub(super) fn leave_if(&mut self, condition: clif::Value, exit: clif::Block) {
        let next = self.next_block();
        self.b.ins().brif(condition, exit, &[], next, &[]);
        self.b.switch_to_block(next);
    }

    /// With one comparison, whatever the interval.
    fn is_outside(&mut self, word: clif::Value, interval: Interval) -> clif::Value {
        let Interval { low, high } = interval;
        if low == high {
            self.b.ins().icmp_imm_s(IntCC::NotEqual, word, low)
        } else if low == i64::MIN {
            self.b
                .ins()
                .icmp_imm_s(IntCC::SignedGreaterThan, word, high)
        } else if high == i64::MAX {
            self.b.ins().icmp_imm_s(IntCC::SignedLessThan, word, low)
        } else if interval == Interval::I32 {
            let half = self.b.ins().ireduce(I32, word);
            let extended = self.b.ins().sextend(I64, half);
            self.b.ins().icmp(IntCC::NotEqual, extended, word)
        } else {
            let above_low = self.b.ins().iadd_imm_s(word, low.wrapping_neg());
            self.b.ins().icmp_imm_s(
                IntCC::UnsignedGreaterThan,
                above_low,
                high.wrapping_sub(low),
            )
        }
    }

    /// The top bits of Knuth's 64-bit linear congruential generator.
    fn random_bits(&mut self, count: i64) -> clif::Value {
        let address = self.word(self.target.addresses.random_state);
        let state = self.b.ins().load(I64, TRUSTED, address, 0);
        let state = self
            .b
            .ins()
            .imul_imm_s(state, 6_364_136_223_846_793_005_i64);
        let state = self
            .b
            .ins()
            .iadd_imm_s(state, 1_442_695_040_888_963_407_i64);
        self.b.ins().store(TRUSTED, state, address, 0);
        self.b.ins().ushr_imm_s(state, 64 - count)
    }

    /// Fills the blocks that the guards lead to.
    pub(super) fn emit_exits(&mut self) -> Vec<EmittedExit> {
        self.b.set_srcloc(SourceLoc::default());
        let last = self.block_taking_code();
        let mut spills = BTreeMap::new();
        let mut exits = Vec::new();
        let recipes = Arc::new(self.graph.recipes.clone());
        for (guard, block) in std::mem::take(&mut self.guards) {
            let graph = self.graph;
            let exit = graph[guard].exit.expect("a guard has an exit");
            let spill = spills
                .entry(exit.snapshot)
                .or_insert_with(|| self.plan_spill(&graph[exit.snapshot], &recipes));
            self.b.switch_to_block(block);
            let code = self.exit_code(guard, exit.reason, exits.len());
            self.b
                .ins()
                .jump(spill.block.unwrap_or(last), &[code.into()]);
            exits.push(EmittedExit {
                pc: graph[guard].pc,
                reason: exit.reason,
                was_moved: exit.was_moved,
                restore: spill.restore.clone(),
            });
        }
        for spill in spills.values() {
            self.emit_spill(spill, last);
        }

        self.b.switch_to_block(last);
        let args = [
            self.word(self.target.addresses.context),
            self.word(self.target.region.as_u32().into()),
            self.b.block_params(last)[0],
            self.value(Graph::FRAME),
            self.value(Graph::DEPTH),
        ];
        self.call_host(&host::EXIT, &args);
        let exited = self.word(EXITED);
        self.b.ins().return_(&[exited, exited]);
        exits
    }

    /// A cold block whose parameter is an exit's code.
    fn block_taking_code(&mut self) -> clif::Block {
        let block = self.cold_block();
        self.b.append_block_param(block, I64);
        block
    }

    /// The `code` that [`host::EXIT`] takes.
    fn exit_code(&mut self, guard: Value, reason: ExitReason, index: usize) -> clif::Value {
        let tests_a_tag = matches!(reason, ExitReason::Type { .. } | ExitReason::Merge { .. });
        if tests_a_tag && let Some(&tag) = self.graph[guard].args.last() {
            let tag = self.value(tag);
            let upper_half = self.b.ins().ishl_imm_s(tag, 32);
            self.b.ins().iadd_imm_s(upper_half, index as i64)
        } else {
            self.word(index as i64)
        }
    }

    /// Gives each value that is no constant one place in the spill area.
    fn plan_spill(&mut self, snapshot: &Snapshot, recipes: &Arc<Recipes>) -> Spill {
        let mut values = Vec::new();
        let mut place = |value: Value| match self.graph[value].kind {
            Kind::Int(int) => Word::Constant(int),
            Kind::Float(bits) => Word::Constant(bits.cast_signed()),
            Kind::Virtual(id) => Word::Virtual(id),
            _ => {
                let index = values
                    .iter()
                    .position(|&spilled| spilled == value)
                    .unwrap_or(values.len());
                if index == values.len() {
                    values.push(value);
                }
                Word::Spilled(index)
            }
        };
        let registers = snapshot
            .registers
            .iter()
            .map(|&(address, words)| (address, words.map(&mut place)));
        let restore = Arc::new(Restore {
            resume: snapshot.resume.clone(),
            registers: registers.collect(),
            recipes: recipes.clone(),
        });
        assert!(
            values.len() <= SPILL_WORDS,
            "the builder bounds the values that are not stored"
        );
        let block = (!values.is_empty()).then(|| self.block_taking_code());
        Spill {
            block,
            values,
            restore,
        }
    }

    fn emit_spill(&mut self, spill: &Spill, next: clif::Block) {
        let Some(block) = spill.block else { return };
        self.b.switch_to_block(block);
        let area = self.word(self.target.addresses.spill);
        let code = self.b.block_params(block)[0];
        for (index, &value) in spill.values.iter().enumerate() {
            let value = self.value(value);
            self.b
                .ins()
                .store(TRUSTED, value, area, (index * size_of::<i64>()) as i32);
        }
        self.b.ins().jump(next, &[code.into()]);
    }
}
