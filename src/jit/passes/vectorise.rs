//! Puts a [vector loop](crate::jit::mir::VectorLoop) before a [counted](super::counted) loop that is
//! plain arithmetic on lists of small integers. The loop itself does the rounds that are left.
//!
//! A script's numbers have 64 bits, and a lane has 32. So the inputs are required to be small enough
//! that no lane can overflow, and the vector loop stops at the first that is not.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::counted::{self, CountedLoop, Preheader};
use crate::jit::mir::{
    Access, Cfg, Graph, Input, IntOp, Interval, Kind, Lane, LaneId, ROUNDS_AT_ONCE, Terminator,
    Value, VectorLoop, Width,
};

/// A vector loop never polls, and ends within milliseconds.
const MAX_ROUNDS: i64 = 1 << 24;
/// The most that its lanes can add up to.
const MAX_SUM: i64 = MAX_ROUNDS << 31;
/// If the inputs had to be smaller than this, few lists would do.
const MIN_ITEM_BITS: u32 = 11;
const MAX_LANES: usize = 32;

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    for counted in counted::find(graph, cfg) {
        if let Some(plan) = Plan::of(graph, &counted) {
            plan.apply(graph, &counted);
        }
    }
}

/// A parameter of the header to which each round adds a lane.
struct Accumulator {
    index: usize,
    /// What it must start within, for its guard to hold in every round.
    start: Interval,
}

#[derive(Default)]
struct Plan {
    vectors: VectorLoop,
    /// Linear values, whose firsts are the instruction's arguments after the number of rounds.
    inputs: Vec<Value>,
    lanes: FxHashMap<Value, LaneId>,
    /// The loads and stores so far, each with its address.
    loads: Vec<(Access, Value)>,
    stores: Vec<(Access, Value)>,
    /// The addresses of a store and of a load that may be in one list.
    overlaps: Vec<[Value; 2]>,
    /// One for each of the vector loop's sums.
    accumulators: Vec<Accumulator>,
}

impl Plan {
    fn of(graph: &Graph, counted: &CountedLoop) -> Option<Self> {
        let mut plan = Self::default();
        let params = &graph[counted.natural.header].params;
        let nexts = graph[counted.latch].terminator.values();
        let mut additions = Vec::new();
        for (index, (&param, &next)) in params.iter().zip(nexts).enumerate() {
            if counted.step(param).is_none() {
                additions.push((index, Addition::of(graph, param, next)?));
            }
        }
        for &block in &counted.natural.body {
            let is_jump = matches!(graph[block].terminator, Terminator::Jump { .. });
            (is_jump || counted.sure_target(block).is_some()).then_some(())?;
            for &value in &graph[block].insts {
                if !additions.iter().any(|(_, it)| it.insts.contains(&value)) {
                    plan.add(graph, counted, value)?;
                }
            }
        }
        for (index, addition) in additions {
            plan.add_sum(counted, index, &addition)?;
        }
        let does_work = !plan.stores.is_empty() || !plan.accumulators.is_empty();
        (does_work && plan.vectors.lanes.len() <= MAX_LANES).then_some(())?;
        plan.choose_item_bits(graph)?;
        Some(plan)
    }

    fn input(&mut self, value: Value) -> Input {
        self.inputs.push(value);
        self.inputs.len()
    }

    fn lane(&mut self, counted: &CountedLoop, value: Value) -> Option<LaneId> {
        if counted.step(value) == Some(0) && !self.lanes.contains_key(&value) {
            let splat = Lane::Splat(self.input(value));
            self.lanes.insert(value, self.vectors.lanes.push(splat));
        }
        self.lanes.get(&value).copied()
    }

    /// `None` if the loop cannot do without the instruction, and no lane can stand for it.
    fn add(&mut self, graph: &Graph, counted: &CountedLoop, value: Value) -> Option<()> {
        let args = &graph[value].args;
        let is_in_list = |access: Access, size: i64| {
            (access.offset == 0 && counted.step(args[0]) == Some(size)).then_some(())
        };
        let lane = match graph[value].kind {
            _ if counted.is_proven(value) => return Some(()),
            Kind::Arithmetic(_) if counted.step(value).is_some() => return Some(()),
            // Only a check can use these, since they have no lane.
            Kind::Poll | Kind::Compare(_) | Kind::Below => return Some(()),
            Kind::Load(access) if access.width != Width::Word => {
                is_in_list(access, if access.width == Width::I32 { 4 } else { 1 })?;
                self.follows_no_store_to(access)?;
                self.loads.push((access, args[0]));
                Lane::Load(access.width, self.input(args[0]))
            }
            Kind::Store(access) if access.width == Width::I32 => {
                is_in_list(access, 4)?;
                self.follows_no_store_to(access)?;
                let loads = self.loads.iter().filter(|it| may_overlap(access, it.0));
                self.overlaps.extend(loads.map(|it| [args[0], it.1]));
                self.stores.push((access, args[0]));
                let store = (self.input(args[0]), self.lane(counted, args[1])?);
                self.vectors.stores.push(store);
                return Some(());
            }
            // The checks come after all loads, so they can be of items only, and not of a list.
            Kind::GuardRange(interval) if counted.step(args[0]).is_none() => {
                let lane = self.lane(counted, args[0])?;
                self.vectors.checks.push((lane, interval));
                self.lanes.insert(value, lane);
                return Some(());
            }
            Kind::Arithmetic(op) if has_vector_form(op, graph.as_int(args[1])) => Lane::Arithmetic(
                op,
                self.lane(counted, args[0])?,
                self.lane(counted, args[1])?,
            ),
            _ => return None,
        };
        self.lanes.insert(value, self.vectors.lanes.push(lane));
        Some(())
    }

    /// The vector loop does its stores last.
    fn follows_no_store_to(&self, access: Access) -> Option<()> {
        let mut stores = self.stores.iter();
        stores.all(|it| !may_overlap(it.0, access)).then_some(())
    }

    fn add_sum(&mut self, counted: &CountedLoop, index: usize, addition: &Addition) -> Option<()> {
        let term = self.lane(counted, addition.term)?;
        let Interval { mut low, high } = addition.guarded;
        if low > -MAX_SUM {
            self.vectors.checks.push((term, Interval::NOT_NEGATIVE));
        } else {
            low += MAX_SUM;
        }
        let start = Interval::new(low, high.checked_sub(MAX_SUM).filter(|&high| high > low)?);
        self.vectors.sums.push(term);
        self.accumulators.push(Accumulator { index, start });
        Some(())
    }

    /// The most with which no lane overflows. The checks that then cannot fail are dropped.
    fn choose_item_bits(&mut self, graph: &Graph) -> Option<()> {
        let mut choices = (MIN_ITEM_BITS..=32).rev();
        let (bits, intervals) =
            choices.find_map(|bits| Some((bits, self.intervals(graph, bits)?)))?;
        self.vectors.item_bits = bits;
        let checks = &mut self.vectors.checks;
        checks.retain(|&(lane, wanted)| !intervals[lane].is_within(wanted));
        let fits_a_lane =
            |wanted: Interval| wanted.low <= Interval::I32.high && wanted.high >= Interval::I32.low;
        checks
            .iter()
            .all(|check| fits_a_lane(check.1))
            .then_some(())
    }

    /// `None` if a lane may overflow.
    fn intervals(&self, graph: &Graph, bits: u32) -> Option<SecondaryMap<LaneId, Interval>> {
        let mut intervals = SecondaryMap::with_default(Interval::ALL);
        for (id, &lane) in &self.vectors.lanes {
            let interval = match lane {
                Lane::Splat(input) => {
                    let constant = graph.as_int(self.inputs[input - 1]);
                    constant.map_or(Interval::of_bits(bits), Interval::exactly)
                }
                Lane::Load(Width::Byte, _) => Interval::BYTE,
                Lane::Load(..) => Interval::of_bits(bits),
                Lane::Arithmetic(op, a, b) => lane_interval(op, intervals[a], intervals[b]),
            };
            intervals[id] = Some(interval).filter(|it| it.is_within(Interval::I32))?;
        }
        Some(intervals)
    }

    fn apply(self, graph: &mut Graph, counted: &CountedLoop) {
        let params = graph[counted.natural.header].params.clone();
        let mut preheader = Preheader::of(graph, counted);
        let mut entering: Vec<Value> = params.iter().map(|&it| preheader.first(it)).collect();
        let mut args = vec![self.rounds(&mut preheader, &entering)];
        args.extend(self.inputs.iter().map(|&input| preheader.first(input)));
        let kind = Kind::VectorLoop {
            id: preheader.graph.vector_loops.push(self.vectors),
            arity: args.len(),
        };
        let done = preheader.emit(kind, &args);

        for (arg, &param) in entering.iter_mut().zip(&params) {
            if let Some(step) = counted.step(param) {
                let span = preheader.apply_imm(IntOp::Mul, done, step);
                *arg = preheader.apply(IntOp::Add, *arg, span);
            }
        }
        for (number, Accumulator { index, .. }) in self.accumulators.into_iter().enumerate() {
            let sum = preheader.emit(Kind::VectorSum(number), &[done]);
            entering[index] = preheader.apply(IntOp::Add, entering[index], sum);
        }
        let jump = &mut graph[counted.natural.preheader].terminator;
        jump.values_mut().copy_from_slice(&entering);
    }

    /// How many the vector loop may do: none, unless all that it assumes at the start holds.
    fn rounds(&self, preheader: &mut Preheader, entering: &[Value]) -> Value {
        let mut assumptions = Vec::new();
        for lane in self.vectors.lanes.values() {
            if let &Lane::Splat(input) = lane
                && preheader.graph.as_int(self.inputs[input - 1]).is_none()
            {
                let value = preheader.first(self.inputs[input - 1]);
                assumptions.push((value, Interval::of_bits(self.vectors.item_bits)));
            }
        }
        let accumulators = self.accumulators.iter();
        assumptions.extend(accumulators.map(|it| (entering[it.index], it.start)));

        let rounds = preheader.safe_rounds();
        let rounds = preheader.apply_imm(IntOp::Min, rounds, MAX_ROUNDS);
        let mut rounds = preheader.apply_imm(IntOp::And, rounds, -ROUNDS_AT_ONCE);
        for (value, interval) in assumptions {
            let holds = preheader.is_within(value, interval);
            rounds = preheader.only_if(holds, rounds);
        }
        // No round may load what one of those that are done with it has stored.
        for addresses in &self.overlaps {
            let [store, load] = addresses.map(|address| preheader.first(address));
            let lead = preheader.apply(IntOp::Sub, store, load);
            let is_near = preheader.is_within(lead, Interval::new(1, 4 * ROUNDS_AT_ONCE - 1));
            let is_far = preheader.apply_imm(IntOp::Xor, is_near, 1);
            rounds = preheader.only_if(is_far, rounds);
        }
        rounds
    }
}

/// How a round adds a term to a parameter of the header.
struct Addition {
    term: Value,
    /// What its guard, if it has one, keeps the sum within.
    guarded: Interval,
    /// The sum and the guard. They get no lanes, so a loop that uses either is not vectorised.
    insts: [Value; 2],
}

impl Addition {
    fn of(graph: &Graph, param: Value, next: Value) -> Option<Self> {
        let (sum, guarded) = match graph[next].kind {
            Kind::GuardRange(interval) => (graph[next].args[0], interval),
            _ => (next, Interval::ALL),
        };
        let term = match (graph[sum].kind, &graph[sum].args[..]) {
            (Kind::Arithmetic(IntOp::Add), &[a, term] | &[term, a]) if a == param => term,
            _ => return None,
        };
        Some(Self {
            term,
            guarded,
            insts: [sum, next],
        })
    }
}

/// The items of one list all have the same width.
fn may_overlap(store: Access, other: Access) -> bool {
    store.width == other.width && store.location.changes(other.location)
}

/// `constant` is the second operand, if that is one.
fn has_vector_form(op: IntOp, constant: Option<i64>) -> bool {
    match op {
        IntOp::Add | IntOp::Sub | IntOp::Mul | IntOp::And | IntOp::Min | IntOp::Max => true,
        IntOp::ShiftLeft | IntOp::ShiftRight => constant.is_some_and(|by| (0..32).contains(&by)),
        _ => false,
    }
}

fn lane_interval(op: IntOp, a: Interval, b: Interval) -> Interval {
    match op {
        IntOp::ShiftLeft => a.apply(IntOp::Mul, Interval::exactly(1 << b.low)),
        IntOp::ShiftRight => a.apply(IntOp::FloorDiv, Interval::exactly(1 << b.low)),
        _ => a.apply(op, b),
    }
}
