//! Frees closures that keep each other alive.
//!
//! A cycle can only be closed by storing a closure in a scope that already exists, so only those scopes are watched.
//! A collection walks what they reach, and finds what is owned from inside that graph alone (trial deletion). It needs
//! no roots, so it can run from either tier.

use rustc_hash::FxHashMap;

use super::{Scope, Value};
use crate::heap;

const MIN_INTERVAL: usize = 256;
const MIN_GROWTH: usize = 64 << 10;

#[derive(Default)]
pub struct CycleCollector {
    watched: Vec<Scope>,
    /// The next collection waits for as many new scopes as the last one found alive, which keeps the total work linear.
    collect_at: usize,
    /// Or for the heap to reach this size, since a few cycles can hold much data.
    collect_at_bytes: usize,
}

struct Node {
    value: Value,
    owners_inside: usize,
    children: std::ops::Range<usize>,
    alive: bool,
}

impl Node {
    fn owners(&self) -> usize {
        match &self.value {
            Value::Scope(scope) => scope.0.count(),
            Value::Closure(closure) => closure.0.count(),
            _ => 0,
        }
    }
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    edges: Vec<usize>,
    by_address: FxHashMap<i64, usize>,
}

impl Graph {
    fn node_of(&mut self, value: Value) -> usize {
        *self.by_address.entry(value.payload()).or_insert_with(|| {
            // The node itself is one owner.
            self.nodes.push(Node { value, owners_inside: 1, children: 0..0, alive: false });
            self.nodes.len() - 1
        })
    }

    fn add_edge(&mut self, child: Value) {
        if matches!(child, Value::Scope(_) | Value::Closure(_)) {
            let node = self.node_of(child);
            self.nodes[node].owners_inside += 1;
            self.edges.push(node);
        }
    }

    fn explore(&mut self) {
        let mut next = 0;
        while let Some(value) = self.nodes.get(next).map(|node| node.value.clone()) {
            let first = self.edges.len();
            match value {
                Value::Scope(scope) => scope.values().for_each(|child| self.add_edge(child)),
                Value::Closure(closure) => self.add_edge(closure.scope().clone()),
                _ => {}
            }
            self.nodes[next].children = first..self.edges.len();
            next += 1;
        }
    }

    fn mark_alive(&mut self) {
        let owned_outside = |&node: &usize| self.nodes[node].owners() > self.nodes[node].owners_inside;
        let mut pending: Vec<usize> = (0..self.nodes.len()).filter(owned_outside).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut self.nodes[node].alive, true) {
                pending.extend(&self.edges[self.nodes[node].children.clone()]);
            }
        }
    }
}

impl CycleCollector {
    /// Call this after a closure was stored in `scope`.
    #[inline]
    pub fn watch(&mut self, scope: &Scope) {
        if !scope.0.watched.replace(true) {
            self.watched.push(scope.clone());
            if self.watched.len() >= self.collect_at.max(MIN_INTERVAL) || heap::used() >= self.collect_at_bytes {
                self.collect();
            }
        }
    }

    pub fn collect(&mut self) {
        let mut graph = Graph::default();
        for scope in self.watched.drain(..) {
            graph.node_of(Value::Scope(scope));
        }
        graph.explore();
        graph.mark_alive();
        for node in &graph.nodes {
            match &node.value {
                Value::Scope(scope) if !node.alive => empty(scope),
                Value::Scope(scope) if scope.0.watched.get() => self.watched.push(scope.clone()),
                _ => {}
            }
        }
        self.collect_at = self.watched.len() + graph.nodes.iter().filter(|node| node.alive).count();
        drop(graph);
        self.collect_at_bytes = heap::used() + heap::used().max(MIN_GROWTH).min(heap::available() / 2);
    }
}

fn empty(scope: &Scope) {
    (0..).map_while(|index| scope.replace(index, Value::Nil)).for_each(drop);
}

/// The run is over, so every cycle that is left is cut, even one that Lua still holds.
impl Drop for CycleCollector {
    fn drop(&mut self) {
        self.watched.iter().for_each(empty);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Closure;

    fn self_referring(collector: &mut CycleCollector) -> Scope {
        let scope = Scope::new([Value::Nil].into_iter()).unwrap();
        scope.replace(0, Value::Closure(Closure::new(1, &Value::Scope(scope.clone())).unwrap()));
        collector.watch(&scope);
        scope
    }

    #[test]
    fn a_cycle_is_freed_unless_something_outside_owns_it() {
        let mut collector = CycleCollector::default();
        let kept = self_referring(&mut collector);
        let one_cycle = heap::used();
        (0..10_000).for_each(|_| drop(self_referring(&mut collector)));
        collector.collect();
        assert_eq!(heap::used(), one_cycle);
        assert!(matches!(kept.get(0), Some(Value::Closure(_))));
    }
}
