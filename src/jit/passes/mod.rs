//! The optimiser. Each pass has one job, and `dump --stage passes` shows the graph after each.
//!
//! A pass sees nothing but the graph, so it can run on any thread.

mod counted;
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
mod unroll;
mod vectorise;

use super::mir::{Cfg, Graph};

type Pass = fn(&mut Graph, &Cfg);

/// The passes of one stage share a [`Cfg`]. So after a pass that changes edges, only `dce`, which does
/// not look at that, may follow in its stage.
///
/// `ranges` drops guards that loads and divisions depend on. So no later pass may move a load or a
/// division, which could then run where it is not safe.
const STAGES: [&[(&str, Pass)]; 3] = [
    &[
        ("redundant_params", redundant_params::run),
        ("gvn", gvn::run),
        ("licm", licm::run),
        ("gvn", gvn::run),
        ("if_conversion of loads", if_conversion::run_on_loads),
    ],
    &[
        ("ranges", ranges::run),
        ("finite", finite::run),
        ("polls", polls::run),
        ("divide", divide::run),
        ("layout", layout::run),
        ("if_conversion", if_conversion::run),
        ("dce", dce::run),
    ],
    &[
        ("vectorise", vectorise::run),
        ("unroll", unroll::run),
        ("dce", dce::run),
    ],
];

/// `show` gets the graph as it was built and after each pass, with a title.
pub(super) fn optimise(graph: &mut Graph, mut show: impl FnMut(&str, &Graph)) {
    verify("as built", graph);
    show("as built", graph);
    for passes in STAGES {
        let cfg = Cfg::of(graph);
        for (name, pass) in passes {
            pass(graph, &cfg);
            let title = format!("after {name}");
            verify(&title, graph);
            show(&title, graph);
        }
    }
}

fn verify(title: &str, graph: &Graph) {
    if cfg!(debug_assertions)
        && let Err(error) = graph.verify()
    {
        panic!(
            "the graph is malformed {title}: {error}\n{}",
            graph.listing(|_, _| {})
        );
    }
}
