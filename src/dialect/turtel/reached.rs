//! Adds to the table of names what is known only once the macros are expanded.

use rustc_hash::FxHashSet;

use super::expand::{Step, Target};
use crate::dialect::index::{Index, Link, Role};
use crate::source::Span;

pub(super) fn record(index: &mut Index, steps: &[Step]) {
    if !index.is_on() {
        return;
    }
    let mut lines = FxHashSet::default();
    let mut jumps = FxHashSet::default();
    for step in steps {
        lines.insert(step.line.span);
        for target in step.targets {
            if let Target::Step(position) = target {
                jumps.insert(Link {
                    from: step.line.span,
                    to: steps[position as usize].line.span,
                });
            }
        }
    }
    index.jumps.extend(jumps);

    // A macro that never runs may be meant for another script, which assigns what it reads.
    let mut lines: Vec<Span> = lines.into_iter().collect();
    lines.sort_unstable();
    for occurrence in &mut index.occurrences {
        let place = occurrence.span;
        let above =
            lines.partition_point(|line| (line.file, line.start) <= (place.file, place.start));
        let is_expanded = lines[..above]
            .last()
            .is_some_and(|line| line.contains(place));
        if !is_expanded && matches!(occurrence.role, Role::Read | Role::Update) {
            occurrence.role = Role::Probe;
        }
    }
}
