//! What the IR's own tests share.

use quintet_runtime::{Host, Result, Tags, Value};

use super::Service;
use crate::source::{Sources, Span};

pub(super) fn some_span() -> Span {
    let file = Sources::default().add("test", None, Vec::new());
    file.expect("an empty file can be read").start()
}

/// A service that gives its argument back, and claims that it has one of these tags.
pub(super) struct Claiming(pub Tags);

impl Service for Claiming {
    fn name(&self) -> &str {
        "claiming"
    }

    fn call(&self, _: &Host, arguments: &[Value]) -> Result<Value> {
        Ok(arguments[0].clone())
    }

    fn result_tags(&self) -> Tags {
        self.0
    }
}
