//! Who owns what among closures, scopes and the Lua values that they hold.
//!
//! The graph is all that some roots reach. Whatever has more owners than the graph accounts for is
//! in use, and so is all that it reaches (trial deletion). That needs no knowledge of registers, so
//! it works from either tier.

use std::cell::Cell;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Closure, Scope, Value};

pub(crate) struct Node {
    pub value: Value,
    pub is_in_use: bool,
    /// How many of the value's owners the graph accounts for.
    owners_inside: usize,
    children: Range<usize>,
}

impl Node {
    fn owners(&self) -> usize {
        match &self.value {
            Value::Scope(scope) => scope.0.count(),
            Value::Closure(closure) => closure.0.count(),
            Value::Foreign(foreign) => foreign.0.count(),
            _ => 0,
        }
    }
}

/// The roots are its first nodes, in their order.
#[derive(Default)]
pub(crate) struct OwnerGraph {
    pub nodes: Vec<Node>,
    edges: Vec<usize>,
    /// The index of each node whose value has no field for it. A field is much faster to look up.
    by_address: FxHashMap<i64, usize>,
}

impl OwnerGraph {
    /// From the cycle collector's list.
    pub fn of_watched(scopes: &[Scope]) -> Self {
        let mut graph = Self::default();
        for scope in scopes {
            graph.node_of(Value::Scope(scope.clone()));
        }
        graph.completed()
    }

    /// From closures that each have one owner which does not count as a use.
    pub fn of_kept<'a>(closures: impl Iterator<Item = &'a Closure>) -> Self {
        let mut graph = Self::default();
        for closure in closures {
            graph.count_owner_of(Value::Closure(closure.clone()));
        }
        graph.completed()
    }

    pub fn children(&self, node: usize) -> &[usize] {
        &self.edges[self.nodes[node].children.clone()]
    }

    /// Frees what is not in use by emptying its scopes, and gives the number of those nodes.
    pub fn cut_unused(&self) -> usize {
        let unused = || self.nodes.iter().filter(|node| !node.is_in_use);
        for node in unused() {
            if let Value::Scope(scope) = &node.value {
                scope.empty();
            }
        }
        unused().count()
    }

    fn find(&self, value: &Value) -> Option<usize> {
        // The cached index may be from another graph.
        let is_right = |&node: &usize| {
            self.nodes
                .get(node)
                .is_some_and(|it| it.value.payload() == value.payload())
        };
        let cached = cached_index(value)
            .map(|cache| cache.get() as usize)
            .filter(is_right);
        cached.or_else(|| self.by_address.get(&value.payload()).copied())
    }

    fn node_of(&mut self, value: Value) -> usize {
        self.find(&value).unwrap_or_else(|| self.add_node(value))
    }

    fn add_node(&mut self, value: Value) -> usize {
        let node = self.nodes.len();
        match (cached_index(&value), u32::try_from(node)) {
            (Some(cache), Ok(node)) => cache.set(node),
            _ => _ = self.by_address.insert(value.payload(), node),
        }
        // The node itself is one owner, and the cycle collector's list may be another.
        let owners_inside =
            1 + usize::from(matches!(&value, Value::Scope(scope) if scope.0.watched.get()));
        self.nodes.push(Node {
            value,
            is_in_use: false,
            owners_inside,
            children: 0..0,
        });
        node
    }

    fn count_owner_of(&mut self, value: Value) -> usize {
        let node = self.node_of(value);
        self.nodes[node].owners_inside += 1;
        node
    }

    fn add_edge(&mut self, child: Value) {
        if matches!(
            child,
            Value::Scope(_) | Value::Closure(_) | Value::Foreign(_)
        ) {
            let node = self.count_owner_of(child);
            self.edges.push(node);
        }
    }

    fn completed(mut self) -> Self {
        self.explore();
        self.by_address = FxHashMap::default();
        self.mark_uses();
        self
    }

    fn explore(&mut self) {
        let mut next = 0;
        while let Some(value) = self.nodes.get(next).map(|node| node.value.clone()) {
            let first = self.edges.len();
            match value {
                Value::Scope(scope) => {
                    for child in scope.values() {
                        self.add_edge(child);
                    }
                }
                Value::Closure(closure) => self.add_edge(closure.scope().clone()),
                _ => {}
            }
            self.nodes[next].children = first..self.edges.len();
            next += 1;
        }
    }

    fn mark_uses(&mut self) {
        let owned_outside =
            |&node: &usize| self.nodes[node].owners() > self.nodes[node].owners_inside;
        let mut pending: Vec<usize> = (0..self.nodes.len()).filter(owned_outside).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut self.nodes[node].is_in_use, true) {
                pending.extend(self.children(node));
            }
        }
    }
}

fn cached_index(value: &Value) -> Option<&Cell<u32>> {
    match value {
        Value::Scope(scope) => Some(&scope.0.node),
        Value::Closure(closure) => Some(&closure.0.node),
        _ => None,
    }
}
