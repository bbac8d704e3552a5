//! Finds the program that saved a state, so that `quintet state` can show its lines and names. No
//! instruction runs.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::layout::Layout;
use super::model::Model;
use super::state::View;
use super::{Listing, LuaProgram};
use crate::Diagnostic;
use crate::ir::{Ending, Executable};
use crate::source::Sources;

/// Waits for a Lua file to build its program.
pub(super) struct Inspection {
    view: View,
    description: OnceLock<String>,
}

impl Inspection {
    /// Stands in for the execution at a `cfa.run`. It ends the run, since the Lua code that follows
    /// would take the job for done.
    pub fn describe(&self, model: &Model, layout: &Layout, sources: &Sources) -> Ending {
        if let Some(description) = self.view.describe_with(model, layout, sources) {
            _ = self.description.set(description);
        }
        Ending::Abandoned(0)
    }
}

/// Gives nothing if the script is not the program that saved the state. `run` runs a Lua file, and
/// gives its fault.
pub(crate) fn describe_state(
    view: &View,
    script: &dyn Executable,
    sources: &Sources,
    run: impl FnOnce(&dyn Executable) -> Option<Diagnostic>,
) -> Result<Option<String>, Box<Diagnostic>> {
    let script: &dyn Any = script;
    if let Some(listing) = script.downcast_ref::<Listing>() {
        return Ok(view.describe_with(&listing.model, &listing.layout, sources));
    }
    let Some(LuaProgram { file, options, .. }) = script.downcast_ref() else {
        return Ok(None);
    };
    let inspection = Arc::new(Inspection {
        view: view.clone(),
        description: OnceLock::new(),
    });
    match run(&LuaProgram {
        file: file.clone(),
        options: options.clone(),
        inspection: Some(inspection.clone()),
    }) {
        Some(fault) => Err(Box::new(fault)),
        None => Ok(inspection.description.get().cloned()),
    }
}
