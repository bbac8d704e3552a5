//! The console's functions. Each call is a service, whose first argument is the running
//! [`Console`].

use std::sync::Arc;

use quintet_runtime::format::unset;
use quintet_runtime::rules::{Predicate, hundredths};
use quintet_runtime::{Closure, Fault, Host, Result, Style, Tag, Tags, Value};

use super::super::syntax::{Asset, CONSOLE_FUNCTIONS, ConsoleFunction, Function};
use super::buttons::Buttons;
use super::screen::{Pixel, Stamp};
use super::{Assets, Console};
use crate::ir::{Service, ServiceRef};

impl Assets {
    /// `name` is the call's first argument, if that is a string literal.
    pub fn service(self: &Arc<Self>, function: ConsoleFunction, name: Option<&[u8]>) -> ServiceRef {
        Arc::new(ConsoleCall::new(self.clone(), function, name))
    }

    /// The service that gives the function for a script's id.
    pub fn script_finder(self: &Arc<Self>) -> ServiceRef {
        Arc::new(ScriptFinder(self.clone()))
    }
}

/// One call in a script. A name that is written in it is looked up once, at load.
pub(super) struct ConsoleCall {
    assets: Arc<Assets>,
    function: ConsoleFunction,
    known_asset: Option<usize>,
    known_button: Option<Buttons>,
}

impl ConsoleCall {
    pub fn new(assets: Arc<Assets>, function: ConsoleFunction, name: Option<&[u8]>) -> Self {
        let known_asset = function
            .asset()
            .zip(name)
            .and_then(|(kind, name)| assets.find(kind, name));
        Self {
            assets,
            function,
            known_asset,
            known_button: name.and_then(Buttons::named),
        }
    }

    #[inline]
    fn asset(&self, kind: Asset, name: &Value) -> Result<usize> {
        match self.known_asset {
            Some(index) => Ok(index),
            None => self.assets.require(kind, string(name)?),
        }
    }

    /// None at all, for a name that is no button's.
    fn button(&self, name: &Value) -> Result<Buttons> {
        match self.known_button {
            Some(button) => Ok(button),
            None => Ok(Buttons::named(string(name)?).unwrap_or_default()),
        }
    }

    fn apply(&self, console: &Console, arguments: &[Value]) -> Result<Value> {
        use ConsoleFunction::*;
        match (self.function, arguments) {
            (FillBackground, [solid, full, colour]) => {
                let is_solid = boolean(solid)?;
                let pixel = pixel(full, colour)?;
                console.fill_background(if is_solid { pixel } else { Pixel::TRANSPARENT });
            }
            (DrawSprite, [id, placing @ ..]) => {
                console.draw(stamp(self.asset(Asset::Sprite, id)?, None, placing)?)
            }
            (FillSprite | FillCharacter, [id, full, colour, placing @ ..]) => {
                let kind = if self.function == FillSprite {
                    Asset::Sprite
                } else {
                    Asset::Character
                };
                console.draw(stamp(
                    self.asset(kind, id)?,
                    Some(pixel(full, colour)?),
                    placing,
                )?);
            }
            (GetSpritePixelColor, [id, position]) => {
                let image = &self.assets.images[self.asset(Asset::Sprite, id)?];
                let byte = usize::try_from(whole(position)?)
                    .ok()
                    .and_then(|position| image.get(position));
                let colour = byte.and_then(|&byte| Pixel(byte).colour());
                return Ok(colour.map_or(Value::Nil, |colour| Value::Int(colour.into())));
            }
            (CheckInput, [name]) => {
                return Ok(console.held().has_any_of(self.button(name)?).into());
            }
            (CheckFrameInput, [name]) => {
                return Ok(console.newly_held().has_any_of(self.button(name)?).into());
            }
            (PlayAudioClip, [id]) => _ = self.asset(Asset::Clip, id)?,
            _ => unreachable!("the parser counts the arguments"),
        }
        Ok(Value::Nil)
    }
}

impl Service for ConsoleCall {
    fn name(&self) -> &str {
        let signature = CONSOLE_FUNCTIONS
            .iter()
            .find(|signature| signature.1 == Function::Console(self.function));
        signature.map_or("", |signature| signature.0.trim_start_matches('@'))
    }

    fn call(&self, _: &Host, arguments: &[Value]) -> Result<Value> {
        let (console, arguments) = Console::split_from(arguments);
        self.apply(console, arguments)
            .map_err(|fault| blame_unset(fault, arguments))
    }

    fn result_tags(&self) -> Tags {
        match self.function {
            ConsoleFunction::GetSpritePixelColor => Tag::Int | Tag::Nil,
            ConsoleFunction::CheckInput | ConsoleFunction::CheckFrameInput => Tag::Bool.into(),
            _ => Tag::Nil.into(),
        }
    }
}

/// Gives the function for the id of a `@run_script` that is computed, or that names no script.
pub(super) struct ScriptFinder(pub Arc<Assets>);

impl Service for ScriptFinder {
    fn name(&self) -> &str {
        "find_script"
    }

    fn call(&self, _: &Host, arguments: &[Value]) -> Result<Value> {
        let function = self.0.require(Asset::Script, string(&arguments[0])?)?;
        Closure::new(function as u32, &Value::Nil).map(Value::Closure)
    }

    fn result_tags(&self) -> Tags {
        Tag::Closure.into()
    }
}

/// An unset variable has the wrong type for every argument, and is then the fault to report.
#[cold]
fn blame_unset(fault: Fault, arguments: &[Value]) -> Fault {
    if arguments
        .iter()
        .any(|argument| matches!(argument, Value::Unset))
    {
        unset()
    } else {
        fault
    }
}

/// `placing` is `x, y, flip_x, flip_y`.
#[inline]
fn stamp(image: usize, fill: Option<Pixel>, placing: &[Value]) -> Result<Stamp> {
    let [x, y, flip_x, flip_y] = placing else {
        unreachable!("the parser counts the arguments")
    };
    Ok(Stamp {
        image,
        fill,
        x: whole(x)?,
        y: whole(y)?,
        flip_x: boolean(flip_x)?,
        flip_y: boolean(flip_y)?,
    })
}

#[inline]
fn pixel(full: &Value, colour: &Value) -> Result<Pixel> {
    let is_full = boolean(full)?;
    let colour = whole(colour)?;
    Pixel::solid(is_full, colour)
        .ok_or_else(|| Fault::error(format_args!("a colour is from 0 to 63, not {colour}")))
}

#[inline]
fn whole(number: &Value) -> Result<i64> {
    hundredths::number(number).map(hundredths::truncate)
}

#[inline]
fn boolean(value: &Value) -> Result<bool> {
    Predicate::True.holds(value)
}

fn string(value: &Value) -> Result<&[u8]> {
    match value {
        Value::Text(text) => Ok(text),
        _ => Err(Fault::error(format_args!(
            "expected a string, found {}",
            Style::Literal.describe(value)
        ))),
    }
}
