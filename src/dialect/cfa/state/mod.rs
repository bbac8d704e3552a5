//! Saves a running program's call stack, and restores it. `docs/state.md` has the format.
//!
//! Invariant: a state speaks only of the model, in the terms of `layout`, so that any lowering can
//! resume it. Nothing in one is trusted until it has been checked against the program, and no walk
//! over its data recurses.

mod capture;
mod checkpoints;
mod file;
mod identity;
mod image;
mod restore;
mod throttle;
mod unsaved;
mod view;

use quintet_runtime::lua::Vm;
use quintet_runtime::{Fault, FaultKind, Result, Scope};

use super::layout::Layout;
use super::lower::FrameMap;
use super::model::Model;
use crate::ir::{Frame, Program};
pub(super) use checkpoints::Checkpoints;
pub(super) use file::StateFile;
use identity::Identity;
use image::Image;
pub(crate) use view::View;

/// Where a program's state is kept.
pub(super) trait Store {
    fn load(&self) -> Result<Option<Saved>>;

    /// Once this returns, `load` gives these bytes, whatever happens.
    fn save(&self, bytes: &[u8]) -> Result<()>;

    /// The program has ended, so the next run starts afresh.
    fn finish(&self) -> Result<()>;
}

pub(super) struct Saved {
    /// What messages call it.
    pub title: String,
    pub bytes: Vec<u8>,
}

impl Saved {
    /// Says that the run cannot go on from this state, unless the fault is a limit or a stop.
    fn refusal(&self, fault: Fault) -> Fault {
        match fault.kind() {
            FaultKind::Error => {
                Fault::error(format_args!("cannot go on from {}: {fault}", self.title))
            }
            _ => fault,
        }
    }
}

/// Turns the frames of one lowering into a state's bytes, and back.
pub(super) struct Codec<'a> {
    model: &'a Model,
    layout: &'a Layout,
    program: &'a Program,
    map: &'a FrameMap,
    vm: &'a Vm,
    identity: Identity,
}

impl<'a> Codec<'a> {
    pub fn new(
        model: &'a Model,
        layout: &'a Layout,
        program: &'a Program,
        map: &'a FrameMap,
        vm: &'a Vm,
    ) -> Self {
        Self {
            model,
            layout,
            program,
            map,
            vm,
            identity: identity::of(model),
        }
    }

    fn encode(&self, frames: &[Frame]) -> Result<Vec<u8>> {
        capture::image(self, frames)?.seal(&self.identity)
    }

    fn open(&self, saved: &Saved) -> Result<Image> {
        match Image::open(&saved.bytes) {
            Ok((image, identity)) if identity == self.identity => Ok(image),
            Ok(_) => Err(saved.refusal(Fault::error("it was saved by another program"))),
            Err(fault) => Err(saved.refusal(fault)),
        }
    }

    /// `image` is what `saved` holds. Also gives the scopes that the frames reach.
    fn restore(&self, saved: &Saved, image: &Image) -> Result<(Vec<Frame>, Vec<Scope>)> {
        restore::frames(self, image).map_err(|fault| saved.refusal(fault))
    }
}
