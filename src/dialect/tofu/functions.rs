//! The script's functions: which definition each name has, and which can be entered while they are
//! running.

use rustc_hash::FxHashMap;

use super::syntax::{Line, Name, Statement};
use crate::ir::{Builder, FunctionId, Linkage};

pub(super) struct Functions<'a> {
    by_name: FxHashMap<Name<'a>, FunctionId>,
    /// Every definition in the order of the lines, with those that repeat a name and so are never
    /// called.
    pub definitions: Vec<FunctionId>,
    /// For each `for` in the order of the lines, whether it may begin again before it has ended.
    pub reentrant_loops: Vec<bool>,
}

impl<'a> Functions<'a> {
    pub fn declare(lines: &[Line<'a>], builder: &mut Builder) -> Self {
        let mut by_name = FxHashMap::default();
        let mut definitions = Vec::new();
        let mut calls = Vec::new();
        let mut loop_owners = Vec::new();
        let mut owners_of_open_blocks = Vec::new();
        for line in lines {
            let owner = owners_of_open_blocks
                .last()
                .copied()
                .unwrap_or(FunctionId::MAIN);
            match line.statement {
                Statement::Function(name) => {
                    let function =
                        builder.function(&String::from_utf8_lossy(name), Linkage::Shared);
                    by_name.entry(name).or_insert(function);
                    definitions.push(function);
                    owners_of_open_blocks.push(function);
                }
                Statement::For { .. } => {
                    loop_owners.push(owner);
                    owners_of_open_blocks.push(owner);
                }
                Statement::If(_) | Statement::While(_) | Statement::Malformed => {
                    owners_of_open_blocks.push(owner)
                }
                Statement::Close => _ = owners_of_open_blocks.pop(),
                Statement::Call(name) => calls.push((owner, name)),
                _ => {}
            }
        }
        let calls = calls
            .iter()
            .filter_map(|(caller, name)| Some((caller.0 as usize, by_name.get(name)?.0 as usize)));
        let count = definitions.len() + 1;
        let calls_a_cycle = leads_to_a_cycle(count, calls.clone());
        let called_by_a_cycle =
            leads_to_a_cycle(count, calls.map(|(caller, callee)| (callee, caller)));
        let is_reentrant = |owner: &FunctionId| {
            calls_a_cycle[owner.0 as usize] && called_by_a_cycle[owner.0 as usize]
        };
        Self {
            by_name,
            definitions,
            reentrant_loops: loop_owners.iter().map(is_reentrant).collect(),
        }
    }

    pub fn get(&self, name: &[u8]) -> Option<FunctionId> {
        self.by_name.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = Name<'a>> {
        self.by_name.keys().copied()
    }
}

/// Takes away the nodes from which no edge leads, for as long as there are any. The others lead to
/// a cycle.
fn leads_to_a_cycle(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<bool> {
    let mut edges_left = vec![0_usize; count];
    let mut sources = vec![Vec::new(); count];
    for (from, to) in edges {
        edges_left[from] += 1;
        sources[to].push(from);
    }
    let mut dead_ends: Vec<usize> = (0..count).filter(|&node| edges_left[node] == 0).collect();
    while let Some(node) = dead_ends.pop() {
        for &source in &sources[node] {
            edges_left[source] -= 1;
            if edges_left[source] == 0 {
                dead_ends.push(source);
            }
        }
    }
    edges_left.into_iter().map(|left| left > 0).collect()
}
