//! Saves a running program's call stack, and restores it. `docs/state.md` has the format.
//!
//! Invariant: a state speaks only of the model, in the terms of `layout`, so that any lowering can resume it. Nothing
//! in one is trusted until it has been checked against the program, and no walk over its data recurses.

mod capture;
mod checkpoints;
mod file;
mod identity;
mod image;
mod restore;
mod throttle;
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
    pub fn new(model: &'a Model, layout: &'a Layout, program: &'a Program, map: &'a FrameMap, vm: &'a Vm) -> Self {
        Self { model, layout, program, map, vm, identity: identity::of(model) }
    }

    fn encode(&self, frames: &[Frame]) -> Result<Vec<u8>> {
        capture::image(self, frames)?.seal(&self.identity)
    }

    /// Also gives the scopes that the frames reach.
    fn decode(&self, saved: &Saved) -> Result<(Vec<Frame>, Vec<Scope>)> {
        let restored = image::Image::open(&saved.bytes).and_then(|(image, identity)| {
            if identity != self.identity {
                return Err(Fault::error("it was saved by another program"));
            }
            restore::frames(self, &image)
        });
        restored.map_err(|fault| match fault.kind() {
            FaultKind::Error => Fault::error(format_args!("cannot go on from {}: {fault}", saved.title)),
            _ => fault,
        })
    }
}
