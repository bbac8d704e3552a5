//! Frees closures that keep each other alive.
//!
//! A cycle can only be closed by storing a closure in a scope that already exists, so only those
//! scopes are watched.

use super::{OwnerGraph, Scope};
use crate::heap;

const MIN_INTERVAL: usize = 256;

#[derive(Default)]
pub struct CycleCollector {
    watched: Vec<Scope>,
    /// The next collection waits for as many new scopes as the last one found alive, which keeps
    /// the total work linear.
    collect_at: usize,
    /// Or for the heap to reach this size, since a few cycles can hold much data.
    collect_at_bytes: usize,
}

impl CycleCollector {
    /// Call this after a closure was stored in `scope`.
    #[inline]
    pub fn watch(&mut self, scope: &Scope) {
        if !scope.0.watched.replace(true) {
            self.watched.push(scope.clone());
            let has_many_scopes = self.watched.len() >= self.collect_at.max(MIN_INTERVAL);
            if has_many_scopes || heap::used() >= self.collect_at_bytes {
                self.collect();
            }
        }
    }

    pub fn collect(&mut self) {
        let graph = OwnerGraph::of_watched(&self.watched);
        let walked = graph.nodes.len();
        let freed = graph.cut_unused();
        let mut roots = graph.nodes.iter();
        self.watched
            .retain(|_| roots.next().is_some_and(|root| root.is_in_use));
        self.collect_at = self.watched.len() + walked - freed;
        drop(graph);
        self.collect_at_bytes = heap::next_collection(walked, freed);
    }
}

/// The run is over, so every cycle that is left is cut, even one that Lua still holds.
impl Drop for CycleCollector {
    fn drop(&mut self) {
        for scope in &self.watched {
            scope.0.watched.set(false);
            scope.empty();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Closure, Value};

    fn self_referring(collector: &mut CycleCollector) -> Scope {
        let scope = Scope::new([Value::Nil].into_iter()).unwrap();
        scope.replace(
            0,
            Value::Closure(Closure::new(1, &Value::Scope(scope.clone())).unwrap()),
        );
        collector.watch(&scope);
        scope
    }

    #[test]
    fn a_cycle_is_freed_unless_something_outside_owns_it() {
        let mut collector = CycleCollector::default();
        let kept = self_referring(&mut collector);
        let one_cycle = heap::used();
        for _ in 0..10_000 {
            drop(self_referring(&mut collector));
        }
        collector.collect();
        assert_eq!(heap::used(), one_cycle);
        assert!(matches!(kept.get(0), Some(Value::Closure(_))));
    }
}
