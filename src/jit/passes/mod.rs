//! The optimiser. Each pass has one job, and `dump --stage passes` shows the graph after each.

mod dce;
mod divide;
mod finite;
mod gvn;
mod if_conversion;
mod layout;
mod licm;
mod polls;
mod ranges;
mod redundant_params;
mod strength;

use super::ExitProfile;
use super::mir::{Cfg, Graph};

/// What a pass may consult.
struct PassContext<'a> {
    cfg: Cfg,
    exit_profile: &'a ExitProfile,
}

type Pass = fn(&mut Graph, &PassContext);

/// `ranges` drops guards that loads and divisions depend on, so nothing after it may move one of
/// those. Only `select` changes the edges, so nothing after it may consult the structure.
const PASSES: [(&str, Pass); 11] = [
    ("redundant_params", redundant_params::run),
    ("gvn", gvn::run),
    ("licm", licm::run),
    ("gvn", gvn::run),
    ("ranges", ranges::run),
    ("finite", finite::run),
    ("polls", polls::run),
    ("divide", divide::run),
    ("layout", layout::run),
    ("if_conversion", if_conversion::run),
    ("dce", dce::run),
];

pub(super) fn optimise(
    graph: &mut Graph,
    exit_profile: &ExitProfile,
    mut after: impl FnMut(&str, &Graph),
) {
    let context = PassContext {
        cfg: Cfg::of(graph),
        exit_profile,
    };
    for (name, pass) in PASSES {
        pass(graph, &context);
        after(name, graph);
    }
}
