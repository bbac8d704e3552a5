//! Stopping a run from another thread.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use quintet_runtime::stop::{Reason, Stop};

/// Stops the runs that were given a clone of it. Once it has been used it stays so, and stops later
/// runs at once.
///
/// ```
/// # use quintet::{Interrupt, LoadOptions, RunOptions, Script, Severity};
/// let script = Script::from_source("spin.trl", "gototag:top:\ngoto:top:", &LoadOptions::new())?;
/// let interrupt = Interrupt::new();
/// let options = RunOptions::new().interrupt(&interrupt);
/// std::thread::spawn(move || interrupt.interrupt());
/// assert_eq!(script.run(options).fault.unwrap().severity, Severity::Interrupted);
/// # Ok::<(), quintet::LoadError>(())
/// ```
#[derive(Clone, Default)]
pub struct Interrupt(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    used: bool,
    runs: Vec<Arc<Stop>>,
}

impl Interrupt {
    /// One that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Asks the runs to stop. A loop, a pause, a child process and a read of the process's own
    /// input stop within about 100 ms. One long call in Lua's library, or in a reader or writer
    /// that you supplied, must end first.
    pub fn interrupt(&self) {
        let mut state = self.state();
        state.used = true;
        for stop in state.runs.iter() {
            stop.request(Reason::Interrupt);
        }
    }

    pub(crate) fn attach(&self, stop: &Arc<Stop>) -> Attachment {
        let mut state = self.state();
        if state.used {
            stop.request(Reason::Interrupt);
        }
        state.runs.push(stop.clone());
        Attachment(self.clone(), stop.clone())
    }
}

pub(crate) struct Attachment(Interrupt, Arc<Stop>);

impl Drop for Attachment {
    fn drop(&mut self) {
        self.0
            .state()
            .runs
            .retain(|stop| !Arc::ptr_eq(stop, &self.1));
    }
}

impl std::fmt::Debug for Interrupt {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Interrupt")
            .field("used", &self.state().used)
            .finish()
    }
}
