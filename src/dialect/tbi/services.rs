//! The instructions that need the outside world.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use quintet_runtime::rules::finite;
use quintet_runtime::value::plain_integer;
use quintet_runtime::{Fault, Host, Number, Result, Style, Tag, Tags, Text, Value};

use crate::ir::Service;

/// The number that prints exactly as `text`, and so can stand for it anywhere.
pub(super) fn number_printed_as(text: &[u8]) -> Option<Number> {
    const LONGEST: usize = "-0.0000012345678901234567".len();
    if let Some(int) = plain_integer(text) {
        return Some(Number::Int(int));
    }
    let number = finite::spelt(Some(text).filter(|text| text.len() <= LONGEST)?)?;
    Style::Plain
        .with_text(&number.into(), |printed| printed == text)
        .ok()?
        .then_some(number)
}

/// A number is read once here, and not at each use.
fn stored(text: Text) -> Value {
    number_printed_as(&text).map_or(Value::Text(text), Value::from)
}

pub(super) enum Outside {
    Input,
    /// From the least and the greatest.
    Random,
    /// From the seconds.
    Pause,
    AskForEnter,
    /// From the file's name.
    ReadFile {
        folder: Arc<Path>,
    },
    /// From the file's name and its content.
    WriteFile {
        folder: Arc<Path>,
    },
}

impl Service for Outside {
    fn name(&self) -> &str {
        match self {
            Self::Input => "input",
            Self::Random => "random",
            Self::Pause => "pause",
            Self::AskForEnter => "ask-for-enter",
            Self::ReadFile { .. } => "read-file",
            Self::WriteFile { .. } => "write-file",
        }
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        let plain = Style::Plain;
        match self {
            Self::Input => {
                return host.read_line_with(|line| match number_printed_as(line) {
                    Some(number) => Ok(number.into()),
                    None => Text::fixed(line).map(Value::Text),
                });
            }
            Self::Random => return random(host, &arguments[0], &arguments[1]),
            Self::ReadFile { folder } => {
                return plain
                    .with_text(&arguments[0], |name| host.read_file_in(folder, name))?
                    .map(stored);
            }
            Self::WriteFile { folder } => plain.with_text(&arguments[0], |name| {
                plain.with_text(&arguments[1], |content| {
                    host.write_file_in(folder, name, content)
                })
            })???,
            Self::Pause => host.pause(duration(&arguments[0])?)?,
            Self::AskForEnter => ask_for_enter(host)?,
        }
        Ok(Value::Nil)
    }

    fn result_tags(&self) -> Tags {
        match self {
            Self::Input | Self::ReadFile { .. } => Tag::Int | Tag::Float | Tag::Text,
            Self::Random => Tag::Int | Tag::Float,
            Self::Pause | Self::AskForEnter | Self::WriteFile { .. } => Tag::Nil.into(),
        }
    }
}

fn random(host: &Host, min: &Value, max: &Value) -> Result<Value> {
    let show = |bound| Style::Plain.show(bound);
    let whole = |bound| match finite::float(finite::number(bound)?) {
        float if float.fract() == 0.0 => Ok(float),
        _ => Err(Fault::error(format_args!(
            "the bounds of `mr` are whole numbers, which {} is not",
            show(bound)
        ))),
    };
    let least = whole(min)?;
    let greatest = whole(max)?;
    if least > greatest {
        return Err(Fault::error(format_args!(
            "MIN, {}, is above MAX, {}",
            show(min),
            show(max)
        )));
    }
    if let Some((least, greatest)) = finite::whole(least).zip(finite::whole(greatest)) {
        return Ok(Value::Int(
            least + host.random_up_to(greatest.abs_diff(least)) as i64,
        ));
    }
    // Not every whole number this large is a float, and the bounds' difference may not be finite.
    let share = host.random_up_to(finite::MAX_WHOLE as u64) as f64 / finite::MAX_WHOLE as f64;
    Ok(finite::narrowed(
        (least * (1.0 - share) + greatest * share)
            .round()
            .clamp(least, greatest),
    )?
    .into())
}

fn duration(seconds: &Value) -> Result<Duration> {
    let shown = || Style::Plain.show(seconds);
    Err(Fault::error(
        match finite::number_in(seconds).map(finite::float) {
            Some(number) if number.fract() != 0.0 => {
                format!("NotImplemented: `dl` takes whole seconds, not {number}")
            }
            Some(number) if number < 0.0 => format!("`dl` cannot pause for {number} seconds"),
            Some(number) => return Ok(Duration::from_secs(number as u64)),
            None if shown().is_empty() => {
                "`dl` takes a number of seconds, but the register is empty".to_owned()
            }
            None => format!(
                "`dl` takes a number of seconds, but the register holds `{}`",
                shown()
            ),
        },
    ))
}

fn ask_for_enter(host: &Host) -> Result<()> {
    if host.is_at_terminal() {
        host.output.write(b"Press Enter to exit.")?;
        host.read_line()?;
    }
    Ok(())
}
