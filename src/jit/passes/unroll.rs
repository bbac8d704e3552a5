//! Loop versioning and unrolling: puts a faster copy before a short [counted](super::counted) loop.
//!
//! The copy does the safe rounds, several at a time, with none of the checks that make them safe
//! and with one test at its end. The loop itself then does the rest, so nothing after it changes.
//! Where the copy meets a path that it lacks, it hands over to the loop, which starts that round again.

use quintet_runtime::rules::Relation;
use rustc_hash::FxHashMap;

use super::counted::{self, CountedLoop, Preheader};
use crate::jit::mir::{
    Block, Cfg, Graph, IntOp, Kind, Snapshot, SnapshotId, Terminator, Value, Weights,
};

/// How many instructions the rounds of one copy may have together.
const MAX_COPY: usize = 128;
/// And all the copies in a graph.
const MAX_GROWTH: usize = 512;

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    let old_blocks = graph.block_ids();
    let mut copies = FxHashMap::default();
    let mut growth = 0;
    for counted in counted::find(graph, cfg) {
        let Some(size) = size_of_round(graph, &counted) else {
            continue;
        };
        let factor = [4, 2].into_iter().find(|factor| factor * size <= MAX_COPY);
        if let Some(factor) = factor.filter(|factor| growth + factor * size <= MAX_GROWTH) {
            growth += factor * size;
            copies.insert(counted.natural.header, unroll(graph, &counted, factor));
        }
    }
    if !copies.is_empty() {
        let with_copy = |block| copies.remove(&block).into_iter().flatten().chain([block]);
        let order: Vec<Block> = old_blocks.flat_map(with_copy).collect();
        graph.reorder_blocks(&order);
    }
}

/// A call would outweigh what unrolling saves.
fn is_copied(graph: &Graph, counted: &CountedLoop, block: Block) -> bool {
    let is_cheap = |&value: &Value| match graph[value].kind {
        Kind::Store(_) => true,
        Kind::PureCall(..) | Kind::SameText | Kind::FindKey(_) | Kind::FindField => false,
        kind => !kind.has_effect(),
    };
    let has_switch = matches!(graph[block].terminator, Terminator::Switch { .. });
    counted.natural.contains(block) && !has_switch && graph[block].insts.iter().all(is_cheap)
}

/// `None` if the loop is not to be copied.
fn size_of_round(graph: &Graph, counted: &CountedLoop) -> Option<usize> {
    let natural = counted.natural;
    let is_vectorised = |&value: &Value| matches!(graph[value].kind, Kind::VectorLoop { .. });
    if graph[natural.preheader].insts.iter().any(is_vectorised) {
        return None;
    }
    let mut size = 0;
    let mut has_stored = false;
    let mut reached = vec![natural.header];
    for &block in &natural.body {
        if !reached.contains(&block) {
            continue;
        }
        if !is_copied(graph, counted, block) {
            // Once a round has handed over, the copy is not entered again. So that must be rare.
            (graph[block].is_cold && block != counted.latch).then_some(())?;
            continue;
        }
        let insts = &graph[block].insts;
        size += insts.len();
        has_stored |= insts.iter().any(|&value| graph[value].kind.has_effect());
        let sure_target = counted.sure_target(block);
        for &target in graph[block].terminator.successors() {
            if sure_target.is_none_or(|sure| sure == target) {
                (!has_stored || is_copied(graph, counted, target)).then_some(())?;
                reached.push(target);
            }
        }
    }
    reached.contains(&counted.latch).then_some(size)
}

struct Copier<'a> {
    graph: &'a mut Graph,
    counted: &'a CountedLoop<'a>,
    /// It leads to the loop's header, with the same parameters.
    handover: Block,
    /// The new blocks that have been filled, in their order.
    order: Vec<Block>,
    /// The first round's copies, of what every round works out.
    firsts: FxHashMap<Value, Value>,
    /// The copies for the current round.
    values: FxHashMap<Value, Value>,
    blocks: FxHashMap<Block, Block>,
    snapshots: FxHashMap<SnapshotId, SnapshotId>,
}

/// Gives the new blocks, which belong just before the loop's header.
fn unroll(graph: &mut Graph, counted: &CountedLoop, factor: usize) -> Vec<Block> {
    let header = counted.natural.header;
    let params = graph[header].params.iter().enumerate();
    let (counter_index, counter, step) = params
        .filter_map(|(index, &param)| Some((index, param, counted.step(param)?)))
        .next()
        .expect("a linear value comes from a linear parameter");

    let mut preheader = Preheader::of(graph, counted);
    let rounds = preheader.safe_rounds();
    let rounds = preheader.apply_imm(IntOp::And, rounds, -(factor as i64));
    let span = preheader.apply_imm(IntOp::Mul, rounds, step);
    let start = preheader.first(counter);
    let stop = preheader.apply(IntOp::Add, start, span);
    let pc = counted.pc(graph);

    let [top, handover] = [(); 2].map(|()| block_like(graph, header));
    graph[handover].terminator = Terminator::Jump {
        to: header,
        args: graph[handover].params.clone(),
    };
    let mut copier = Copier {
        graph,
        counted,
        handover,
        order: Vec::new(),
        firsts: FxHashMap::default(),
        values: FxHashMap::default(),
        blocks: FxHashMap::default(),
        snapshots: FxHashMap::default(),
    };
    let preheader = counted.natural.preheader;
    let entering = copier.graph[preheader].terminator.values().to_vec();
    copier.repeat_if(preheader, rounds, top, &entering);

    copier.order.push(top);
    let mut block = top;
    let mut args = copier.graph[top].params.clone();
    for round in 0..factor {
        (block, args) = copier.copy_round(block, &args, round as i64);
    }
    let test = Kind::Compare(Relation::Ne);
    let goes_on = copier
        .graph
        .append(block, test, &[args[counter_index], stop], pc);
    copier.repeat_if(block, goes_on, top, &args);
    copier.order.push(handover);
    copier.order
}

/// A new block with parameters of the same types.
fn block_like(graph: &mut Graph, model: Block) -> Block {
    let block = graph.add_block(graph[model].is_cold);
    for param in graph[model].params.clone() {
        graph.add_param(block, graph.is_float(param));
    }
    block
}

impl Copier<'_> {
    /// Ends the block with a branch to the top of the copy, or else to the loop.
    fn repeat_if(&mut self, block: Block, condition: Value, top: Block, args: &[Value]) {
        let targets = [top, self.handover].map(|to| self.edge_to(to, args, false));
        self.graph[block].terminator = Terminator::Branch {
            condition,
            targets,
            weights: Weights::LIKELY,
        };
    }

    fn edge_to(&mut self, to: Block, args: &[Value], is_cold: bool) -> Block {
        let edge = self.graph.add_block(is_cold);
        let args = args.to_vec();
        self.graph[edge].terminator = Terminator::Jump { to, args };
        self.order.push(edge);
        edge
    }

    /// Starts in `start`, with `args` for the header's parameters. Gives the block in which the round
    /// ends, which has no terminator, and the arguments for the next round.
    fn copy_round(&mut self, start: Block, args: &[Value], round: i64) -> (Block, Vec<Value>) {
        let natural = self.counted.natural;
        let params = self.graph[natural.header].params.iter().copied();
        self.values = params.zip(args.iter().copied()).collect();
        self.blocks = FxHashMap::from_iter([(natural.header, start)]);
        self.snapshots.clear();
        for &block in &natural.body {
            let Some(&copy) = self.blocks.get(&block) else {
                continue;
            };
            if copy != start {
                self.order.push(copy);
            }
            for value in self.graph[block].insts.clone() {
                let kind = self.graph[value].kind;
                match kind {
                    Kind::Poll if round > 0 => {}
                    Kind::Arithmetic(_) if self.offset_from_first(value, copy, round) => {}
                    _ => self.copy_inst(value, copy),
                }
                if round == 0 && self.counted.is_in_every_round(block) {
                    self.firsts.insert(value, self.value(value));
                }
            }
            if block != self.counted.latch {
                self.graph[copy].terminator = self.copy_terminator(block, args);
            }
        }
        let latch = self.counted.latch;
        let next = self.graph[latch].terminator.values().iter();
        (
            self.blocks[&latch],
            next.map(|&arg| self.value(arg)).collect(),
        )
    }

    fn value(&self, value: Value) -> Value {
        self.values.get(&value).copied().unwrap_or(value)
    }

    /// Copies a linear value as a sum with a constant, which a load takes for nothing. Says whether
    /// it could.
    fn offset_from_first(&mut self, value: Value, block: Block, round: i64) -> bool {
        let (Some(step), Some(&first)) = (self.counted.step(value), self.firsts.get(&value)) else {
            return false;
        };
        let args = [first, self.graph.int(round * step)];
        let sum = self.graph.append(
            block,
            Kind::Arithmetic(IntOp::Add),
            &args,
            self.graph[value].pc,
        );
        self.values.insert(value, sum);
        true
    }

    fn copy_inst(&mut self, value: Value, block: Block) {
        let mut inst = self.graph[value].clone();
        for arg in &mut inst.args {
            *arg = self.value(*arg);
        }
        if self.counted.is_proven(value) {
            self.values.insert(value, inst.args[0]);
            return;
        }
        if let Some(exit) = &mut inst.exit {
            exit.snapshot = self.snapshot(exit.snapshot);
        }
        let copy = self.graph.insts.push(inst);
        self.graph[block].insts.push(copy);
        self.values.insert(value, copy);
    }

    fn snapshot(&mut self, id: SnapshotId) -> SnapshotId {
        if let Some(&copy) = self.snapshots.get(&id) {
            return copy;
        }
        let registers = self.graph[id].registers.iter();
        let copy = Snapshot {
            resume: self.graph[id].resume.clone(),
            registers: registers
                .map(|&(address, words)| (address, words.map(|word| self.value(word))))
                .collect(),
        };
        let copy = self.graph.snapshots.push(copy);
        self.snapshots.insert(id, copy);
        copy
    }

    /// `round_args` are those with which the round began.
    fn copy_terminator(&mut self, block: Block, round_args: &[Value]) -> Terminator {
        let mut terminator = match self.counted.sure_target(block) {
            Some(to) => Terminator::Jump {
                to,
                args: Vec::new(),
            },
            None => self.graph[block].terminator.clone(),
        };
        if let Terminator::Jump { to, args } = &mut terminator
            && !is_copied(self.graph, self.counted, *to)
        {
            args.clear();
        }
        for value in terminator.values_mut() {
            *value = self.value(*value);
        }
        for target in terminator.successors_mut() {
            *target = self.target(*target, round_args);
        }
        terminator
    }

    fn target(&mut self, block: Block, round_args: &[Value]) -> Block {
        if !is_copied(self.graph, self.counted, block) {
            return self.edge_to(self.handover, round_args, true);
        }
        *self.blocks.entry(block).or_insert_with(|| {
            let copy = block_like(self.graph, block);
            let params = self.graph[block]
                .params
                .iter()
                .zip(&self.graph[copy].params);
            self.values.extend(params);
            copy
        })
    }
}
