//! How a program calls what only its own dialect has.

use std::sync::Arc;

use quintet_runtime::{Host, Result, Tags, Value};

pub(crate) type ServiceRef = Arc<dyn Service>;

/// Work that a dialect does by itself, such as reading input or starting a process. It is a host
/// call in both tiers.
pub(crate) trait Service: Send + Sync {
    /// For `dump`.
    fn name(&self) -> &str;

    /// The engine calls this only through [`Self::call_checked`].
    ///
    /// An argument may be `Unset`; giving [`quintet_runtime::format::unset`] for it gets the
    /// variable named.
    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value>;

    /// The tags that the result can have. A narrow set saves the compiler a guard.
    fn result_tags(&self) -> Tags;

    /// Calls the service, and holds it to its [`Self::result_tags`]. Compiled code trusts those
    /// with no guard, and would take a number for an address if they were wrong. No service
    /// overrides this.
    ///
    /// # Panics
    /// If the result has another tag, which is a bug in the service.
    fn call_checked(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        let result = self.call(host, arguments)?;
        assert!(
            self.result_tags().contains(result.tag()),
            "the service `{}` gave a {:?}, which is not among its result tags",
            self.name(),
            result.tag()
        );
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use quintet_runtime::Tag;
    use quintet_runtime::host::{Destination, Output, Source, Streams};

    use super::*;
    use crate::ir::testing::Claiming;

    fn echo(claimed: Tags, value: Value) -> Result<Value> {
        let captured = || Output::new(Destination::Captured(Vec::new()));
        let streams = Streams {
            input: Source::Reader(Box::new(std::io::empty())),
            output: captured(),
            errors: captured(),
        };
        let host = Host::new(streams, Arc::default(), Some(0), true);
        Claiming(claimed).call_checked(&host, &[value])
    }

    #[test]
    fn a_result_with_a_claimed_tag_passes() {
        assert!(matches!(
            echo(Tag::Int | Tag::Text, Value::Int(7)),
            Ok(Value::Int(7))
        ));
    }

    #[test]
    #[should_panic(expected = "not among its result tags")]
    fn a_result_with_another_tag_never_reaches_the_engine() {
        _ = echo(Tag::Text.into(), Value::Int(7));
    }
}
