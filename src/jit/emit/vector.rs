//! [Vector loops](VectorLoop), in Cranelift's 128-bit vectors. The rounds that are done at once take
//! two of those, which are called *halves*.

use cranelift::codegen::ir::BlockArg;
use cranelift::prelude::types::{I32, I32X4, I64, I64X2};
use cranelift::prelude::{InstBuilder, IntCC, Value};
use cranelift_entity::PrimaryMap;

use super::{Emitter, TRUSTED};
use crate::jit::mir::{IntOp, Interval, Lane, LaneId, ROUNDS_AT_ONCE, VectorLoop, Width};

const HALF_BYTES: i32 = 16;

type Lanes = PrimaryMap<LaneId, Value>;

impl Emitter<'_> {
    /// Gives the number of rounds that it has done, and then each of its sums.
    pub(super) fn vector_loop(&mut self, vectors: &VectorLoop, inputs: &[Value]) -> Vec<Value> {
        let [top, commit, done] = [(); 3].map(|()| self.next_block());
        let zero = self.word(0);
        let zeros = self.b.ins().splat(I64X2, zero);
        let mut start = vec![BlockArg::from(zero)];
        start.extend(vectors.sums.iter().map(|_| BlockArg::from(zeros)));
        for block in [top, done] {
            self.b.append_block_param(block, I64);
            for _ in &vectors.sums {
                self.b.append_block_param(block, I64X2);
            }
        }
        self.b.ins().brif(inputs[0], top, &start, done, &start);

        self.b.switch_to_block(top);
        let state = self.b.block_params(top).to_vec();
        let round = state[0];
        let halves = [0, 1].map(|half| self.lanes(vectors, inputs, round, half));
        let misfits: Vec<Value> = halves
            .iter()
            .flat_map(|it| self.misfits(vectors, it))
            .collect();
        let any_misfit = misfits.into_iter().reduce(|a, b| self.b.ins().bor(a, b));
        let stops = any_misfit.map_or(zero, |lanes| self.b.ins().vany_true(lanes));
        let unchanged: Vec<BlockArg> = state.iter().map(|&value| value.into()).collect();
        self.b.ins().brif(stops, done, &unchanged, commit, &[]);

        self.b.switch_to_block(commit);
        for &(input, lane) in &vectors.stores {
            let address = self.element(inputs[input], round, size_of::<i32>());
            for (half, lanes) in (0..).zip(&halves) {
                self.b
                    .ins()
                    .store(TRUSTED, lanes[lane], address, half * HALF_BYTES);
            }
        }
        let next_round = self.b.ins().iadd_imm_s(round, ROUNDS_AT_ONCE);
        let mut next = vec![BlockArg::from(next_round)];
        for (&lane, &sum) in vectors.sums.iter().zip(&state[1..]) {
            let [first, second] = halves.each_ref().map(|lanes| self.widened_sum(lanes[lane]));
            let terms = self.b.ins().iadd(first, second);
            next.push(self.b.ins().iadd(sum, terms).into());
        }
        let is_last = self.b.ins().icmp(IntCC::Equal, next_round, inputs[0]);
        self.b.ins().brif(is_last, done, &next, top, &next);

        self.b.switch_to_block(done);
        let mut results = self.b.block_params(done).to_vec();
        for sum in &mut results[1..] {
            let [low, high] = [0, 1].map(|index| self.b.ins().extractlane(*sum, index));
            *sum = self.b.ins().iadd(low, high);
        }
        results
    }

    fn lanes(&mut self, vectors: &VectorLoop, inputs: &[Value], round: Value, half: i32) -> Lanes {
        let mut lanes = Lanes::new();
        for &lane in vectors.lanes.values() {
            let vector = match lane {
                Lane::Splat(input) => {
                    let narrow = self.b.ins().ireduce(I32, inputs[input]);
                    self.b.ins().splat(I32X4, narrow)
                }
                Lane::Load(Width::Byte, input) => {
                    let address = self.b.ins().iadd(inputs[input], round);
                    let all = self.b.ins().uload8x8(TRUSTED, address, 0);
                    if half == 0 {
                        self.b.ins().uwiden_low(all)
                    } else {
                        self.b.ins().uwiden_high(all)
                    }
                }
                Lane::Load(_, input) => {
                    let address = self.element(inputs[input], round, size_of::<i32>());
                    self.b
                        .ins()
                        .load(I32X4, TRUSTED, address, half * HALF_BYTES)
                }
                // A vector is shifted by a scalar.
                Lane::Arithmetic(op @ (IntOp::ShiftLeft | IntOp::ShiftRight), a, by)
                    if let Lane::Splat(input) = vectors.lanes[by] =>
                {
                    self.int_op(op, lanes[a], inputs[input], None)
                }
                Lane::Arithmetic(op, a, b) => self.int_op(op, lanes[a], lanes[b], None),
            };
            lanes.push(vector);
        }
        lanes
    }

    /// Vectors that are all zeros exactly if the lanes are as required.
    fn misfits(&mut self, vectors: &VectorLoop, lanes: &Lanes) -> Vec<Value> {
        let mut misfits = Vec::new();
        let bits = vectors.item_bits;
        let mut raised_items = None;
        for (id, lane) in &vectors.lanes {
            if matches!(lane, Lane::Load(Width::I32, _)) && bits < 32 {
                let bias = self.splat(1 << (bits - 1));
                let raised = self.b.ins().iadd(lanes[id], bias);
                raised_items =
                    Some(raised_items.map_or(raised, |all| self.b.ins().bor(all, raised)));
            }
        }
        misfits.extend(raised_items.map(|all| self.b.ins().ushr_imm_s(all, i64::from(bits))));
        for &(id, Interval { low, high }) in &vectors.checks {
            if low > Interval::I32.low {
                let low = self.splat(low);
                misfits.push(self.b.ins().icmp(IntCC::SignedLessThan, lanes[id], low));
            }
            if high < Interval::I32.high {
                let high = self.splat(high);
                misfits.push(self.b.ins().icmp(IntCC::SignedGreaterThan, lanes[id], high));
            }
        }
        misfits
    }

    fn splat(&mut self, int: i64) -> Value {
        let word = self.word(int);
        let narrow = self.b.ins().ireduce(I32, word);
        self.b.ins().splat(I32X4, narrow)
    }

    /// Four lanes of 32 bits, added up to two of 64.
    fn widened_sum(&mut self, lanes: Value) -> Value {
        let low = self.b.ins().swiden_low(lanes);
        let high = self.b.ins().swiden_high(lanes);
        self.b.ins().iadd(low, high)
    }
}
