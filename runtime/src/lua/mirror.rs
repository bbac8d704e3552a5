//! Lets Lua's collector see through closures, so that it frees a cycle which passes through a Lua
//! value.
//!
//! Every Lua value that a scope holds is a root of Lua's collector, even if only Lua holds that
//! scope. So a cycle through both would never be freed. For one collection, each such scope
//! therefore gets a *mirror*: a Lua table of all that the scope leads to in Lua. The collector
//! follows the mirrors, and those values need not be roots.
//!
//! Invariant: afterwards, each value that a surviving [stand-in](super::stand_ins) leads to is a
//! root again.

use mlua::{Lua, Table};
use rustc_hash::FxHashMap;

use super::held::Held;
use super::stand_ins::weak_table;
use crate::value::{Node, OwnerGraph};
use crate::{Value, heap};

/// The sizes of these in Lua's heap. A key has its share of a hash table that is being doubled.
const TABLE_BYTES: usize = 56;
const ITEM_BYTES: usize = 16;
const KEY_BYTES: usize = 72;

pub(super) struct Mirrors<'a> {
    graph: &'a OwnerGraph,
    /// The values that only Lua's own references keep in use, by identity. A value may be held more
    /// than once.
    doubtful: FxHashMap<usize, Vec<&'a Held>>,
    /// What stands for each node in Lua, by the node's number.
    by_node: Table,
}

impl<'a> Mirrors<'a> {
    /// Gives `None` if no such cycle can be there, or if the memory limit leaves no room to look
    /// for one.
    pub fn new(lua: &Lua, graph: &'a OwnerGraph) -> mlua::Result<Option<Self>> {
        let unused = || {
            graph
                .nodes
                .iter()
                .enumerate()
                .filter(|(_, node)| !node.is_in_use)
        };
        let may_have_cycle = unused().any(|(_, node)| holder(&node.value).is_some());
        if !may_have_cycle || bytes_needed(graph) > heap::available() {
            return Ok(None);
        }
        let by_node = lua.create_table_with_capacity(graph.nodes.len(), 0)?;
        let mut mirrors = Self {
            graph,
            doubtful: FxHashMap::default(),
            by_node,
        };
        for (index, node) in unused() {
            if let Some(held) = holder(&node.value) {
                mirrors
                    .doubtful
                    .entry(held.identity)
                    .or_default()
                    .push(held);
                mirrors.by_node.raw_set(index + 1, held.get()?)?;
            } else if let Value::Scope(_) = node.value {
                mirrors.by_node.raw_set(
                    index + 1,
                    lua.create_table_with_capacity(graph.children(index).len(), 0)?,
                )?;
            }
        }
        for (index, _) in unused().filter(|(_, node)| matches!(node.value, Value::Scope(_))) {
            let mirror: Table = mirrors.by_node.raw_get(index + 1)?;
            for &child in graph.children(index).iter() {
                mirror.raw_push(mirrors.of(child)?)?;
            }
        }
        Ok(Some(mirrors))
    }

    /// The Lua value that stands for a node. A closure is represented by its scope's mirror.
    pub fn of(&self, node: usize) -> mlua::Result<mlua::Value> {
        match (&self.graph.nodes[node].value, self.graph.children(node)) {
            (Value::Closure(_), &[scope]) => self.of(scope),
            _ => self.by_node.raw_get(node + 1),
        }
    }

    /// Runs `collect` while the doubtful values are no roots. By now each stand-in must hold the
    /// mirror of its closure.
    pub fn lend_to(
        self,
        lua: &Lua,
        collect: impl FnOnce() -> mlua::Result<()>,
    ) -> mlua::Result<()> {
        // Weak keys, unlike weak values, stay for as long as a finalizer can reach them.
        let survivors = weak_table(lua, "k")?;
        for holders in self.doubtful.values() {
            survivors.raw_set(holders[0].get()?, true)?;
        }
        self.by_node.clear()?;
        for held in self.doubtful.values().flatten() {
            held.set_kept(false);
        }
        let collected = collect();
        survivors.for_each(|value: mlua::Value, _: bool| {
            for held in self
                .doubtful
                .get(&value.to_pointer().addr())
                .into_iter()
                .flatten()
            {
                held.set_kept(true);
            }
            Ok(())
        })?;
        collected
    }
}

fn bytes_needed(graph: &OwnerGraph) -> usize {
    let of_node = |(index, node): (usize, &Node)| match node.value {
        Value::Scope(_) if !node.is_in_use => {
            TABLE_BYTES + ITEM_BYTES * graph.children(index).len()
        }
        Value::Foreign(_) if !node.is_in_use => KEY_BYTES,
        _ => 0,
    };
    ITEM_BYTES * graph.nodes.len() + graph.nodes.iter().enumerate().map(of_node).sum::<usize>()
}

/// The Lua value that this is, if it could refer back to a closure.
fn holder(value: &Value) -> Option<&Held> {
    Held::of(value).filter(|held| held.can_hold_values())
}
