//! The second half of a compilation: from a region's graph to its machine code.
//!
//! A job holds no reference into the running script, only addresses to put in the code. So it can
//! run on any thread, and can even outlive the run that wanted it.

use std::time::{Duration, Instant};

use super::backend::{self, Backend};
use super::emit::{self, EmittedExit, Target};
use super::listing::Captions;
use super::mir::Graph;
use super::passes;
use crate::Listing;

pub(super) struct Job {
    pub graph: Graph,
    pub target: Target,
    /// For tools that watch the process.
    pub name: String,
}

pub(super) struct MachineCode {
    pub address: usize,
    pub bytes: usize,
    /// What one call of it takes of the native stack.
    pub stack_bytes: usize,
    pub exits: Vec<EmittedExit>,
    pub listing: Option<String>,
    pub time: Duration,
}

impl Job {
    /// The error says why the region stays interpreted.
    pub fn run(
        self,
        backend: &mut Backend,
        listing: Option<(Listing, Captions)>,
    ) -> Result<MachineCode, String> {
        let began = Instant::now();
        let Self {
            mut graph,
            target,
            name,
        } = self;
        let captions_for = |wanted: Listing| {
            listing
                .clone()
                .filter(|(kind, _)| *kind == wanted)
                .map(|(_, captions)| captions)
        };
        let mut text = String::new();

        passes::optimise(&mut graph, |title, graph| {
            if let Some(mut captions) = captions_for(Listing::Passes) {
                let body = graph.listing(|pc, text| captions.mark(pc, text));
                text += &format!("\n;; {title}\n{body}");
            }
        });

        let mut exits = Vec::new();
        let address = backend.define_region(&name, |output| {
            exits = emit::emit(&graph, target, output);
            if let Some(mut captions) = captions_for(Listing::Clif) {
                text = captions.clif(output.function);
            } else if captions_for(Listing::Aarch64).is_some() {
                text = backend::list_for_aarch64(output.function);
            }
        })?;

        let compiled = backend.last_compiled();
        if let Some(mut captions) = captions_for(Listing::Assembly) {
            text = captions.assembly(compiled, compiled.code_buffer());
        }
        let frame_bytes = compiled
            .buffer
            .frame_layout()
            .map_or(0, |layout| layout.frame_to_fp_offset as usize);
        Ok(MachineCode {
            address,
            bytes: compiled.code_buffer().len(),
            // A call also pushes a return address and a frame pointer.
            stack_bytes: frame_bytes + 2 * size_of::<usize>(),
            exits,
            listing: listing.is_some().then_some(text),
            time: began.elapsed(),
        })
    }
}
