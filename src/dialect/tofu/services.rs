//! What a Tofu script asks of the host.

use std::time::Duration;

use quintet_runtime::heap::Charge;
use quintet_runtime::rules::wrapping;
use quintet_runtime::{Fault, Host, Result, Style, Tag, Tags, Value};

use crate::ir::Service;

/// The script's argument at an index, or `Unset` if it has none there.
pub(super) struct Argument;

impl Service for Argument {
    fn name(&self) -> &str {
        "argument"
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        match host
            .arguments
            .get(wrapping::integer(&arguments[0])? as usize)
        {
            Some(text) => {
                wrapping::spelt(text).map_or_else(|| Value::text(text), |int| Ok(Value::Int(int)))
            }
            None => Ok(Value::Unset),
        }
    }

    fn result_tags(&self) -> Tags {
        Tag::Unset | Tag::Int | Tag::Text
    }
}

pub(super) struct ReadLine;

impl Service for ReadLine {
    fn name(&self) -> &str {
        "readstr"
    }

    fn call(&self, host: &Host, _: &[Value]) -> Result<Value> {
        host.read_line().map(Value::Text)
    }

    fn result_tags(&self) -> Tags {
        Tag::Text.into()
    }
}

pub(super) struct Sleep;

impl Service for Sleep {
    fn name(&self) -> &str {
        "sleep"
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        let sum = wrapping::integer(&arguments[0])?;
        let negative = |_| {
            Fault::error(format_args!(
                "cannot sleep for a negative time, {sum} milliseconds"
            ))
        };
        host.pause(Duration::from_millis(sum.try_into().map_err(negative)?))
            .map(|()| Value::Nil)
    }

    fn result_tags(&self) -> Tags {
        Tag::Nil.into()
    }
}

/// Runs a program. An array gives one word for each of its elements.
pub(super) struct Exec;

impl Service for Exec {
    fn name(&self) -> &str {
        "exec"
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        let mut words = Vec::new();
        let mut charge = Charge::default();
        let mut size = 0;
        let mut add = |value: &Value| {
            Style::Plain.with_text(value, |text| {
                size += size_of::<Vec<u8>>() + text.len();
                charge.set(size).map(|()| words.push(text.to_vec()))
            })?
        };
        for argument in arguments {
            match argument {
                Value::List(list) => list.iter().try_for_each(|element| add(&element))?,
                _ => add(argument)?,
            }
        }
        let (program, arguments) = words
            .split_first()
            .ok_or_else(|| Fault::error("there is no program to start: the array is empty"))?;
        host.run_process(program, arguments).map(|_| Value::Nil)
    }

    fn result_tags(&self) -> Tags {
        Tag::Nil.into()
    }
}
