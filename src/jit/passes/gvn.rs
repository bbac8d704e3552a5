//! Replaces an instruction by an earlier one that gives the same, and a load by the value that was
//! last stored there.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::PassContext;
use crate::jit::mir::{Args, Block, Cfg, Graph, Kind, Location, Replacements, Simplified, Value};

/// When each location was last written, on a clock that only goes up. A load that finds the same
/// time as an earlier one finds the same memory.
#[derive(Clone, Default)]
struct Writes(SmallVec<[(Location, u32); 4]>);

impl Writes {
    fn note(&mut self, location: Location, time: u32) {
        self.0
            .retain(|(known, _)| *known != location && location != Location::Everything);
        self.0.push((location, time));
    }

    fn last_change(&self, read: Location) -> u32 {
        self.0
            .iter()
            .rev()
            .find(|(written, _)| written.changes(read))
            .map_or(0, |&(_, time)| time)
    }
}

/// The values that compute one thing, each with its block.
type Candidates = SmallVec<[(Block, Value); 1]>;

struct Reuse<'a> {
    cfg: &'a Cfg,
    available: FxHashMap<(Kind, Args, u32), Candidates>,
    replacements: Replacements,
    /// At the end of each block so far.
    writes: Vec<Writes>,
    clock: u32,
}

/// Only the latest of the places that compute one thing are looked at, which keeps the pass linear.
const MAX_CANDIDATES: usize = 8;

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    let (available, replacements, writes) = Default::default();
    let mut reuse = Reuse {
        cfg: &context.cfg,
        available,
        replacements,
        writes,
        clock: 0,
    };
    for block in graph.block_ids() {
        let mut writes = reuse.writes_before(graph, block);
        for index in 0..graph[block].insts.len() {
            let value = graph[block].insts[index];
            reuse.visit(graph, block, value, &mut writes);
        }
        reuse.writes.push(writes);
    }
    graph.replace(&reuse.replacements);
}

impl Reuse<'_> {
    fn writes_before(&mut self, graph: &Graph, block: Block) -> Writes {
        let earlier = self
            .cfg
            .predecessors(block)
            .iter()
            .filter_map(|from| self.writes.get(from.0 as usize));
        let mut writes = earlier.clone().next().cloned().unwrap_or_default();
        let mut changed = Vec::new();
        for other in earlier.skip(1) {
            let only_in = |one: &Writes, other: &Writes| -> Vec<Location> {
                one.0
                    .iter()
                    .filter(|write| !other.0.contains(write))
                    .map(|&(location, _)| location)
                    .collect()
            };
            changed.extend(
                only_in(other, &writes)
                    .into_iter()
                    .chain(only_in(&writes, other)),
            );
        }
        if self.cfg.is_header(block) {
            let own = self.cfg.loops.iter().find(|found| found.header == block);
            changed.extend(own.map_or(vec![Location::Everything], |own| own.writes(graph)));
        }
        self.clock += 1;
        for location in changed {
            writes.note(location, self.clock);
        }
        writes
    }

    fn visit(&mut self, graph: &mut Graph, block: Block, value: Value, writes: &mut Writes) {
        let mut args: Args = graph[value]
            .args
            .iter()
            .map(|&arg| self.replacements.resolve(arg))
            .collect();
        let mut kind = graph[value].kind;
        while let Some(simpler) = graph.simplify(kind, &args) {
            match simpler {
                Simplified::Same(same) => return self.replacements.set(value, same),
                Simplified::Other(other, other_args) => {
                    (kind, args) = (other, other_args[..].into())
                }
            }
        }
        (graph[value].kind, graph[value].args) = (kind, args.clone());
        if let Some(location) = kind.writes() {
            self.clock += 1;
            writes.note(location, self.clock);
            if let Kind::Store(access) = kind {
                self.available.insert(
                    (Kind::Load(access), args[..1].into(), self.clock),
                    [(block, args[1])].into(),
                );
            }
        } else if let Some(location) = kind.reads() {
            let places = self
                .available
                .entry((kind, args, writes.last_change(location)))
                .or_default();
            let mut latest = places.iter().rev().take(MAX_CANDIDATES);
            match latest.find(|&&(place, _)| self.cfg.dominates(place, block)) {
                Some(&(_, earlier)) => self.replacements.set(value, earlier),
                None => places.push((block, value)),
            }
        }
    }
}
