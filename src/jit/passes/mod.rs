//! The optimiser. Each pass has one job, and `dump --stage passes` shows the graph after each.

mod dead;
mod divide;
mod finite;
mod hoist;
mod layout;
mod params;
mod polls;
mod ranges;
mod reuse;
mod select;
mod strength;

use super::Lessons;
use super::mir::{Graph, Structure};

/// What a pass may consult.
struct Known<'a> {
    structure: Structure,
    lessons: &'a Lessons,
}

type Pass = fn(&mut Graph, &Known);

/// `ranges` drops guards that loads and divisions depend on, so nothing after it may move one of
/// those. Only `select` changes the edges, so nothing after it may consult the structure.
const PASSES: [(&str, Pass); 11] = [
    ("params", params::run),
    ("reuse", reuse::run),
    ("hoist", hoist::run),
    ("reuse", reuse::run),
    ("ranges", ranges::run),
    ("finite", finite::run),
    ("polls", polls::run),
    ("divide", divide::run),
    ("layout", layout::run),
    ("select", select::run),
    ("dead", dead::run),
];

pub(super) fn optimise(graph: &mut Graph, lessons: &Lessons, mut after: impl FnMut(&str, &Graph)) {
    let known = Known {
        structure: Structure::of(graph),
        lessons,
    };
    for (name, pass) in PASSES {
        pass(graph, &known);
        after(name, graph);
    }
}
