//! One execution's checkpoints: going on from the last one, and saving the next.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use quintet_runtime::{Result, Scope, Value};

use super::throttle::Throttle;
use super::{Codec, Store, unsaved};
use crate::ir::{Frame, Runner, ServiceRef};

/// Where a program's checkpoints go, and how often.
pub(in crate::dialect::cfa) struct Checkpoints<'a> {
    store: &'a dyn Store,
    throttle: Option<Arc<Throttle>>,
}

impl<'a> Checkpoints<'a> {
    /// `interval` is that of `--checkpoint-every`.
    pub fn new(store: &'a dyn Store, interval: Duration) -> Self {
        let throttle = (!interval.is_zero()).then(|| Arc::new(Throttle::new(interval)));
        Self { store, throttle }
    }

    /// The service that a `call_more` asks whether to make its checkpoint. Without one, it always
    /// does.
    pub fn is_due_service(&self) -> Option<ServiceRef> {
        self.throttle.clone().map(|throttle| throttle as ServiceRef)
    }

    /// The frames to go on from and the scopes that they reach, both empty for a fresh start.
    /// `externs` starts with the values of the model's externs.
    pub fn resume(
        &self,
        codec: &Codec,
        runner: &Rc<dyn Runner>,
        externs: &[Value],
    ) -> Result<(Vec<Frame>, Vec<Scope>)> {
        let Some(saved) = self.store.load()? else {
            return Ok(Default::default());
        };
        let image = codec.open(&saved)?;
        // This comes first because the frames would leak their cycles if it failed.
        for warning in unsaved::warnings(codec.model, externs, codec.vm, runner)? {
            runner.warn(warning)?;
        }
        codec.restore(&saved, &image)
    }

    pub fn save(&self, codec: &Codec, runner: &dyn Runner, frames: &[Frame]) -> Result<()> {
        runner.counters().checkpoints.measure(|| {
            // A state must never say that a call was made while its output could still be lost.
            codec.vm.flush()?;
            self.store.save(&codec.encode(frames)?)
        })?;
        if let Some(throttle) = &self.throttle {
            throttle.note_checkpoint();
        }
        Ok(())
    }

    /// The program has ended, so the next run starts afresh.
    pub fn finish(&self, codec: &Codec) -> Result<()> {
        codec.vm.flush()?;
        self.store.finish()
    }
}
