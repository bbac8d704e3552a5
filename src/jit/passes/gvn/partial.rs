//! Partial redundancy elimination, for the search of a map's key.
//!
//! A script looks for a key, adds it if it is missing, and then uses it. Only the path that added it
//! need search again, so the second search moves there, and a block parameter takes its place. A
//! mere load is not worth the register that this costs.

use rustc_hash::FxHashMap;

use super::{Numbering, Writes};
use crate::jit::mir::{Args, Block, Graph, Kind, Terminator, Value};

/// A search is moved with so many instructions at most, itself included.
const MAX_MOVED: usize = 4;

impl Numbering<'_> {
    /// For a search in a block where paths meet, and the writes before it. Gives the parameter that
    /// replaces it, if one of the paths still has the answer from before they parted.
    pub(super) fn move_search_up(
        &mut self,
        graph: &mut Graph,
        block: Block,
        search: Value,
        writes: &Writes,
    ) -> Option<Value> {
        let paths = self.cfg.predecessors(block);
        if paths.len() < 2 || self.cfg.is_header(block) {
            return None;
        }
        let mut moved = Vec::new();
        self.collect_moved(graph, block, search, writes, &mut moved)?;
        paths.iter().find(|&&from| {
            let mut values = self.arguments(graph, from, block);
            let has_answer = |&value: &Value| {
                let (kind, args) = translated(graph, value, &values);
                let earlier = self.available_at_end(from, kind, args, block);
                values.extend(earlier.map(|earlier| (value, earlier)));
                earlier.is_some()
            };
            !graph[from].is_cold && moved.iter().all(has_answer)
        })?;

        for &from in paths {
            let mut values = self.arguments(graph, from, block);
            for &value in &moved {
                let (kind, args) = translated(graph, value, &values);
                let earlier = self.available_at_end(from, kind, args.clone(), from);
                let pc = graph[value].pc;
                let copy = earlier.unwrap_or_else(|| graph.append(from, kind, &args, pc));
                values.insert(value, copy);
            }
            let Terminator::Jump { args, .. } = &mut graph[from].terminator else {
                unreachable!("only jumps lead to where paths meet")
            };
            args.push(values[&search]);
        }
        Some(graph.add_param(block, false))
    }

    /// Adds the value, after what it depends on in the block. `None` unless all of that would give
    /// the same at the block's start.
    fn collect_moved(
        &self,
        graph: &Graph,
        block: Block,
        value: Value,
        writes: &Writes,
        moved: &mut Vec<Value>,
    ) -> Option<()> {
        if moved.contains(&value) || !graph[block].insts.contains(&value) {
            return Some(());
        }
        let kind = graph[value].kind;
        let is_lookup = matches!(
            kind,
            Kind::Load(_) | Kind::Fingerprint(_) | Kind::FindKey(_)
        );
        let location = kind.reads().filter(|_| is_lookup)?;
        (writes.version_seen_by(location) <= self.version_at_start).then_some(())?;
        for &arg in &graph[value].args {
            self.collect_moved(graph, block, arg, writes, moved)?;
        }
        moved.push(value);
        (moved.len() <= MAX_MOVED).then_some(())
    }

    /// What a jump passes for each of the block's parameters.
    fn arguments(&self, graph: &Graph, from: Block, to: Block) -> FxHashMap<Value, Value> {
        let args = graph[from].terminator.values().iter();
        let args = args.map(|&arg| self.replacements.resolve(arg));
        graph[to].params.iter().copied().zip(args).collect()
    }

    /// An instruction that dominates `below`, and gives what this one would at the end of `block`.
    fn available_at_end(
        &self,
        block: Block,
        kind: Kind,
        args: Args,
        below: Block,
    ) -> Option<Value> {
        let version = self.writes_at_end[block].version_seen_by(kind.reads()?);
        self.available_in(below, &(kind, args, version))
    }
}

/// The instruction, with its arguments as they are on one path.
fn translated(graph: &Graph, value: Value, values: &FxHashMap<Value, Value>) -> (Kind, Args) {
    let args = graph[value].args.iter();
    let args = args.map(|arg| *values.get(arg).unwrap_or(arg));
    (graph[value].kind, args.collect())
}
