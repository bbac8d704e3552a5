//! What a Puffin script asks of the host.

use quintet_runtime::rules::hundredths;
use quintet_runtime::{Host, List, Result, Tag, Tags, Value};

use super::literal;
use crate::ir::Service;

pub(super) struct Random;

impl Service for Random {
    fn name(&self) -> &str {
        "random"
    }

    fn call(&self, host: &Host, _: &[Value]) -> Result<Value> {
        Ok(Value::Hundredths(
            host.random_up_to(hundredths::SCALE as u64 - 1) as i64,
        ))
    }

    fn result_tags(&self) -> Tags {
        Tag::Hundredths.into()
    }
}

/// The main script's `arg`: a list of the command line's arguments, or `null` if there are none.
pub(super) struct Arguments;

impl Service for Arguments {
    fn name(&self) -> &str {
        "arguments"
    }

    fn call(&self, host: &Host, _: &[Value]) -> Result<Value> {
        if host.arguments.is_empty() {
            return Ok(Value::Nil);
        }
        let value_of = |text: &Vec<u8>| {
            literal::spelt(text).map_or_else(|| Value::text(text), |it| Ok(it.into()))
        };
        let items = host
            .arguments
            .iter()
            .map(value_of)
            .collect::<Result<Vec<Value>>>()?;
        List::new(items.iter()).map(Value::List)
    }

    fn result_tags(&self) -> Tags {
        Tag::List | Tag::Nil
    }
}
