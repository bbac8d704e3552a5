//! The standard functions that programs call most, and how to do their common cases without a trip through Lua.
//!
//! Invariant: a quick form gives exactly what Lua's function would. Every other case, and every error, is left to that.

use super::{StandardFile, Vm, template};
use crate::format::Sink;
use crate::heap::Buffer;
use crate::rules::{finite, lua, text};
use crate::{Number, Result, Style, Text, Value};

/// A longer `string.rep` is left to Lua, with its limits.
const MAX_REPEATED: usize = 4096;

macro_rules! intrinsics {
    ($($variant:ident $name:literal,)*) => {
        /// None of these runs other Lua code, unless it is given a value that has a metatable.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Intrinsic {
            $($variant,)*
        }

        impl Intrinsic {
            /// In the order of their discriminants.
            pub fn all() -> impl Iterator<Item = Self> {
                [$(Self::$variant),*].into_iter()
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

intrinsics! {
    Print "print",
    Write "io.write",
    Read "io.read",
    ToString "tostring",
    ToNumber "tonumber",
    Type "type",
    Abs "math.abs",
    Ceil "math.ceil",
    Cos "math.cos",
    Exp "math.exp",
    Floor "math.floor",
    Fmod "math.fmod",
    Log "math.log",
    Max "math.max",
    Min "math.min",
    NumberType "math.type",
    Random "math.random",
    Sin "math.sin",
    Sqrt "math.sqrt",
    Tan "math.tan",
    ToInteger "math.tointeger",
    Byte "string.byte",
    Char "string.char",
    Format "string.format",
    Len "string.len",
    Lower "string.lower",
    Repeat "string.rep",
    Reverse "string.reverse",
    Sub "string.sub",
    Upper "string.upper",
}

impl Intrinsic {
    pub fn from_name(name: &str) -> Option<Self> {
        Self::all().find(|intrinsic| intrinsic.name() == name)
    }
}

impl Vm {
    /// Calls the standard library's own function, and gives its first result.
    #[inline]
    pub fn call_intrinsic(&self, intrinsic: Intrinsic, arguments: &[Value]) -> Result<Value> {
        match self.quick(intrinsic, arguments)? {
            Some(result) => Ok(result),
            None => self.enter(|_| self.call_function(&self.made().originals[intrinsic as usize], arguments)),
        }
    }

    /// A scanner takes one byte at a time, so each string of one byte is made only once.
    #[inline]
    fn text(&self, bytes: &[u8]) -> Result<Value> {
        let &[byte] = bytes else { return Value::text(bytes) };
        let known = &self.letters[usize::from(byte)];
        known
            .get()
            .map_or_else(|| Value::text(bytes).map(|made| known.get_or_init(|| made).clone()), |it| Ok(it.clone()))
    }

    #[inline]
    pub(super) fn quick(&self, intrinsic: Intrinsic, arguments: &[Value]) -> Result<Option<Value>> {
        use Intrinsic::*;
        use Value::{Float, Int, Nil};
        let of_float =
            |value: &Value, apply: fn(f64) -> f64| value.as_number().map(|it| Float(apply(finite::float(it))));
        let random = &self.guard.random;
        Ok(Some(match (intrinsic, arguments) {
            (Write, _) if arguments.iter().all(is_writable) && self.writes_to_host()? => {
                arguments.iter().try_for_each(|value| write(value, &mut &self.host().output))?;
                self.standard_file(StandardFile::Output).clone()
            }
            (ToString, [text @ Value::Text(_)]) => text.clone(),
            (ToString, [value]) if !matches!(value, Value::Foreign(_)) => {
                Style::Lua.with_text(value, Value::text)??
            }
            (ToNumber, [number @ (Int(_) | Float(_))]) | (ToInteger, [number @ Int(_)]) => number.clone(),
            (ToNumber, [Value::Text(text)]) => lua::spelt(text).map_or(Nil, Value::from),
            (ToInteger, [Float(float)]) => lua::exact_integer(*float).map_or(Nil, Int),
            (Type, [value]) => Value::text(lua::type_name(value).as_bytes())?,
            (NumberType, [Int(_)]) => Value::text(b"integer")?,
            (NumberType, [Float(_)]) => Value::text(b"float")?,
            (Exp, [value]) => return Ok(of_float(value, f64::exp)),
            (Log, [value]) => return Ok(of_float(value, f64::ln)),
            (Tan, [value]) => return Ok(of_float(value, f64::tan)),
            (Fmod, [lhs, rhs]) => return Ok(lhs.as_number().zip(rhs.as_number()).and_then(fmod)),
            (Random, []) => Float(random.float()),
            (Random, [Int(high @ 1..)]) => Int(random.between(1, *high)),
            (Random, [Int(low), Int(high)]) if low <= high => Int(random.between(*low, *high)),
            (Len, [Value::Text(text)]) => Int(text.len() as i64),
            (Byte, [text @ Value::Text(_)]) => text::byte_at(text, &Int(1))?,
            (Byte, [text @ Value::Text(_), at @ Int(_)]) => text::byte_at(text, at)?,
            (Sub, [Value::Text(text), Int(from)]) => self.text(slice(text, *from, -1))?,
            (Sub, [Value::Text(text), Int(from), Int(to)]) => self.text(slice(text, *from, *to))?,
            (Char, [Int(code @ 0..=255)]) => self.text(&[*code as u8])?,
            (Format, [Value::Text(text), values @ ..]) => return template::fill(text, values),
            (Lower, [Value::Text(text)]) => changed(text, <[u8]>::make_ascii_lowercase)?,
            (Upper, [Value::Text(text)]) => changed(text, <[u8]>::make_ascii_uppercase)?,
            (Reverse, [Value::Text(text)]) => changed(text, <[u8]>::reverse)?,
            (Repeat, [Value::Text(text), Int(count @ 0..)])
                if text.len().max(1).saturating_mul(*count as usize) <= MAX_REPEATED =>
            {
                Value::text(&text.repeat(*count as usize))?
            }
            _ => return Ok(None),
        }))
    }
}

fn changed(text: &[u8], change: fn(&mut [u8])) -> Result<Value> {
    Text::build(text.len(), |bytes| bytes.put(text).map(|()| change(bytes))).map(Value::Text)
}

fn is_writable(value: &Value) -> bool {
    matches!(value, Value::Text(_) | Value::Int(_) | Value::Float(_))
}

/// Unlike `print`, `io.write` puts no `.0` after a whole float.
#[inline]
fn write(value: &Value, sink: &mut impl Sink) -> Result<()> {
    if !matches!(value, Value::Float(_)) {
        return Style::Lua.write(value, sink);
    }
    let mut text = Buffer::new();
    Style::Lua.write(value, &mut text)?;
    sink.put(text.strip_suffix(b".0").unwrap_or(&text))
}

fn fmod(operands: (Number, Number)) -> Option<Value> {
    match operands {
        (Number::Int(_), Number::Int(0)) => None,
        (Number::Int(lhs), Number::Int(rhs)) => Some(Value::Int(lhs.wrapping_rem(rhs))),
        (lhs, rhs) => Some(Value::Float(finite::remainder(finite::float(lhs), finite::float(rhs)))),
    }
}

/// Positions count from 1, or from the end if they are negative, and both are inside.
fn slice(text: &[u8], from: i64, to: i64) -> &[u8] {
    let len = text.len() as i64;
    let position = |at: i64| if at < 0 { len + at + 1 } else { at };
    text.get((position(from).max(1) - 1) as usize..position(to).clamp(0, len) as usize).unwrap_or_default()
}
