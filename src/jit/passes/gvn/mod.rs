//! Global value numbering: replaces an instruction by an earlier one that gives the same value, and
//! a load by the value that was last stored there.
//!
//! Memory is numbered too. Each write gets a new *version*, and a load is keyed by the version of
//! the last write that could have changed what it reads. Two loads of one address with one version
//! give the same value.

mod partial;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::jit::mir::{Args, Block, Cfg, Graph, Kind, Location, Replacements, Simplified, Value};

/// Only the latest instructions with the same key are tried, which keeps the pass linear.
const MAX_CANDIDATES: usize = 8;

type Version = u32;
/// What an instruction computes, and from which memory.
type Key = (Kind, Args, Version);

/// The last write to each location before some point in the graph, the oldest first.
#[derive(Clone, Default)]
struct Writes(SmallVec<[(Location, Version); 4]>);

impl Writes {
    fn add(&mut self, location: Location, version: Version) {
        if location == Location::Everything {
            self.0.clear();
        }
        self.0.retain(|(earlier, _)| *earlier != location);
        self.0.push((location, version));
    }

    fn version_seen_by(&self, read: Location) -> Version {
        let last = self
            .0
            .iter()
            .rev()
            .find(|(written, _)| written.changes(read));
        last.map_or(0, |&(_, version)| version)
    }

    /// The locations of the writes that `other` lacks.
    fn missing_from(&self, other: &Self) -> impl Iterator<Item = Location> {
        let missing = self.0.iter().filter(|write| !other.0.contains(write));
        missing.map(|&(location, _)| location)
    }
}

/// The values that compute one thing, each with its block.
type Candidates = SmallVec<[(Block, Value); 1]>;

struct Numbering<'a> {
    cfg: &'a Cfg,
    available: FxHashMap<Key, Candidates>,
    replacements: Replacements,
    writes_at_end: SecondaryMap<Block, Writes>,
    last_version: Version,
    /// Each later version is of a write in the current block.
    version_at_start: Version,
}

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    let mut numbering = Numbering {
        cfg,
        available: FxHashMap::default(),
        replacements: Replacements::default(),
        writes_at_end: SecondaryMap::new(),
        last_version: 0,
        version_at_start: 0,
    };
    for block in graph.block_ids() {
        let mut writes = numbering.writes_at_start(graph, block);
        for index in 0..graph[block].insts.len() {
            let value = graph[block].insts[index];
            numbering.visit(graph, block, value, &mut writes);
        }
        numbering.writes_at_end[block] = writes;
    }
    graph.replace(&numbering.replacements);
}

impl Numbering<'_> {
    fn new_version(&mut self) -> Version {
        self.last_version += 1;
        self.last_version
    }

    /// A location gets a new version where the predecessors disagree about it, and at the header of
    /// a loop that writes it.
    fn writes_at_start(&mut self, graph: &Graph, block: Block) -> Writes {
        // Blocks stand in reverse postorder, so this leaves out the back edges.
        let forward_edges = self
            .cfg
            .predecessors(block)
            .iter()
            .filter(|&&from| from < block);
        let mut incoming = forward_edges.map(|&from| &self.writes_at_end[from]);
        let mut writes = incoming.next().cloned().unwrap_or_default();
        let mut changed = Vec::new();
        for other in incoming {
            changed.extend(other.missing_from(&writes));
            changed.extend(writes.missing_from(other));
        }
        if self.cfg.is_header(block) {
            match self
                .cfg
                .loops
                .iter()
                .find(|natural_loop| natural_loop.header == block)
            {
                Some(natural_loop) => changed.extend(natural_loop.writes(graph)),
                // The body of a cycle with several entries is not known.
                None => changed.push(Location::Everything),
            }
        }
        self.version_at_start = self.new_version();
        for location in changed {
            writes.add(location, self.version_at_start);
        }
        writes
    }

    fn visit(&mut self, graph: &mut Graph, block: Block, value: Value, writes: &mut Writes) {
        let args = graph[value]
            .args
            .iter()
            .map(|&arg| self.replacements.resolve(arg));
        let (kind, args) = match graph.simplify(graph[value].kind, args.collect()) {
            Simplified::Existing(existing) => return self.replacements.set(value, existing),
            Simplified::Inst(kind, args) => (kind, args),
        };
        graph[value].kind = kind;
        graph[value].args.clone_from(&args);

        if let Some(location) = kind.writes() {
            let version = self.new_version();
            writes.add(location, version);
            if let Kind::Store(access) = kind {
                let load = (Kind::Load(access), Args::from_slice(&args[..1]), version);
                self.available.insert(load, [(block, args[1])].into());
            }
        } else if let Some(location) = kind.reads() {
            // Arithmetic and guards read the immutable location, so they are numbered here too.
            let key = (kind, args, writes.version_seen_by(location));
            if let Some(earlier) = self.available_in(block, &key) {
                return self.replacements.set(value, earlier);
            }
            if let Kind::FindKey(_) = kind
                && let Some(param) = self.move_search_up(graph, block, value, writes)
            {
                self.replacements.set(value, param);
            }
            let answer = (block, self.replacements.resolve(value));
            self.available.entry(key).or_default().push(answer);
        }
    }

    fn available_in(&self, block: Block, key: &Key) -> Option<Value> {
        let mut latest = self.available.get(key)?.iter().rev().take(MAX_CANDIDATES);
        let found = latest.find(|&&(origin, _)| self.cfg.dominates(origin, block));
        found.map(|&(_, earlier)| earlier)
    }
}
