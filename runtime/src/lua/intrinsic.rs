//! The standard functions that programs call most, and how to do their common cases without a trip
//! through Lua.
//!
//! Invariant: a fast path gives exactly what Lua's function would. Every other case, and every
//! error, is left to that.

use std::ops::Range;

use super::random::Random;
use super::{StandardFile, Vm, template};
use crate::format::{Sink, closure_text};
use crate::heap::Buffer;
use crate::rules::{BinaryOp, UnaryOp, finite, lua, text};
use crate::{Number, Result, Style, Tag, Tags, Text, Value};

/// A longer `string.rep` is left to Lua, with its limits.
const MAX_REPEATED: usize = 4096;

macro_rules! intrinsics {
    ($($variant:ident $name:literal,)*) => {
        /// None of these runs other Lua code, unless it is given a value that has a metatable.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    Assert "assert",
    IPairs "ipairs",
    Next "next",
    Pairs "pairs",
    RawEqual "rawequal",
    RawGet "rawget",
    RawLen "rawlen",
    RawSet "rawset",
    SetMetatable "setmetatable",
    Join "table.concat",
    Insert "table.insert",
    Remove "table.remove",
    Unpack "table.unpack",
}

/// Makes strings in one of the two forms.
pub(super) trait Strings {
    fn copy(&self, bytes: &[u8]) -> Result<Value>;

    fn build(
        &self,
        capacity: usize,
        fill: impl FnOnce(&mut Buffer<u8>) -> Result<()>,
    ) -> Result<Value>;
}

impl Intrinsic {
    pub fn from_name(name: &str) -> Option<Self> {
        Self::all().find(|intrinsic| intrinsic.name() == name)
    }

    /// The rule that it is, for one number.
    pub fn unary_rule(self) -> Option<UnaryOp> {
        Some(match self {
            Self::Abs => UnaryOp::LuaAbs,
            Self::Ceil => UnaryOp::LuaCeil,
            Self::Cos => UnaryOp::LuaCos,
            Self::Floor => UnaryOp::LuaFloor,
            Self::Sin => UnaryOp::LuaSin,
            Self::Sqrt => UnaryOp::LuaSqrt,
            _ => return None,
        })
    }

    /// The rule that it is, for two numbers. With more, that is applied from left to right.
    pub fn binary_rule(self) -> Option<BinaryOp> {
        match self {
            Self::Max => Some(BinaryOp::LuaMax),
            Self::Min => Some(BinaryOp::LuaMin),
            _ => None,
        }
    }

    /// Whether it works on Lua's tables, so that its fast path takes only arguments in Lua's form.
    pub fn needs_lua_form(self) -> bool {
        use Intrinsic::*;
        match self {
            Assert | IPairs | Join | Next | Pairs | RawEqual | RawGet | RawLen | RawSet
            | SetMetatable | Insert | Remove | Unpack => true,
            Print | Write | Read | ToString | ToNumber | Type | Abs | Ceil | Cos | Exp | Floor
            | Fmod | Log | Max | Min | NumberType | Random | Sin | Sqrt | Tan | ToInteger
            | Byte | Char | Format | Len | Lower | Repeat | Reverse | Sub | Upper => false,
        }
    }

    /// Whether it reads or writes, so that its fast path takes only arguments in the program's own
    /// form.
    pub fn uses_streams(self) -> bool {
        matches!(self, Self::Print | Self::Write | Self::Read)
    }

    /// The tags that its first result can have, in the program's own form.
    pub fn result_tags(self) -> Tags {
        use Intrinsic::*;
        match self {
            Len | RawLen => Tag::Int.into(),
            Cos | Exp | Log | Sin | Sqrt | Tan => Tag::Float.into(),
            Abs | Ceil | Floor | Fmod | Random => Tag::Int | Tag::Float,
            Char | Format | Join | Lower | Repeat | Reverse | Sub | ToString | Type | Upper => {
                Tag::Text.into()
            }
            Byte | ToInteger => Tag::Int | Tag::Nil,
            ToNumber => Tag::Int | Tag::Float | Tag::Nil,
            RawEqual => Tag::Bool.into(),
            Insert => Tag::Nil.into(),
            Print | Write | Read | Max | Min | NumberType | Assert | IPairs | Next | Pairs
            | RawGet | RawSet | SetMetatable | Remove | Unpack => {
                Tag::Nil
                    | Tag::Bool
                    | Tag::Int
                    | Tag::Float
                    | Tag::Text
                    | Tag::Closure
                    | Tag::Foreign
            }
        }
    }

    /// The fast path for numbers, and for strings in either form.
    #[inline]
    pub(super) fn on_plain_data(
        self,
        arguments: &[Value],
        strings: &impl Strings,
        random: &Random,
    ) -> Result<Option<Value>> {
        if let [first, others @ ..] = arguments
            && let Some(text) = first.as_bytes()
        {
            return self.on_string(first, text, others, strings);
        }
        use Intrinsic::*;
        use Value::{Float, Int, Nil};
        let of_float = |value: &Value, apply: fn(f64) -> f64| {
            value.as_number().map(|it| Float(apply(finite::float(it))))
        };
        let are_numbers = || {
            arguments
                .iter()
                .all(|argument| argument.as_number().is_some())
        };
        Ok(Some(match (self, arguments) {
            (ToString, [value @ (Nil | Value::Bool(_) | Int(_) | Float(_))]) => {
                Style::Lua.with_text(value, |text| strings.copy(text))??
            }
            (ToNumber, [number @ (Int(_) | Float(_))]) | (ToInteger, [number @ Int(_)]) => {
                number.clone()
            }
            (ToInteger, [Float(float)]) => lua::exact_integer(*float).map_or(Nil, Int),
            (NumberType, [Int(_)]) => strings.copy(b"integer")?,
            (NumberType, [Float(_)]) => strings.copy(b"float")?,
            (Exp, [value]) => return Ok(of_float(value, f64::exp)),
            (Log, [value]) => return Ok(of_float(value, f64::ln)),
            (Tan, [value]) => return Ok(of_float(value, f64::tan)),
            (Fmod, [lhs, rhs]) => return Ok(lhs.as_number().zip(rhs.as_number()).and_then(fmod)),
            (Random, []) => Float(random.float()),
            (Random, [Int(high @ 1..)]) => Int(random.between(1, *high)),
            (Random, [Int(low), Int(high)]) if low <= high => Int(random.between(*low, *high)),
            (Char, [Int(code @ 0..=255)]) => strings.copy(&[*code as u8])?,
            (_, [number @ (Int(_) | Float(_))]) if let Some(rule) = self.unary_rule() => {
                rule.apply(number)?
            }
            (_, [first, others @ ..])
                if let Some(rule) = self.binary_rule().filter(|_| are_numbers()) =>
            {
                others
                    .iter()
                    .try_fold(first.clone(), |best, other| rule.apply(&best, other))?
            }
            _ => return Ok(None),
        }))
    }

    #[inline]
    fn on_string(
        self,
        string: &Value,
        text: &[u8],
        others: &[Value],
        strings: &impl Strings,
    ) -> Result<Option<Value>> {
        use Intrinsic::*;
        use Value::{Int, Nil};
        let part = |from: i64, to: i64| match (string, positions(text.len(), from, to)) {
            // `strings` keeps the strings of one byte.
            (Value::Text(text), range) if range.len() > 1 => text.part(range).map(Value::Text),
            (_, range) => strings.copy(&text[range]),
        };
        let changed = |change: fn(&mut [u8])| {
            strings.build(text.len(), |bytes| bytes.put(text).map(|()| change(bytes)))
        };
        Ok(Some(match (self, others) {
            (ToString, []) => string.clone(),
            (ToNumber, []) => lua::spelt(text).map_or(Nil, Value::from),
            (Len, []) => Int(text.len() as i64),
            (Byte, []) => text::byte_at(string, &Int(1))?,
            (Byte, [at @ Int(_)]) => text::byte_at(string, at)?,
            (Sub, [Int(from)]) => part(*from, -1)?,
            (Sub, [Int(from), Int(to)]) => part(*from, *to)?,
            (Format, values) => return template::fill(text, values, strings),
            (Lower, []) if !text.iter().any(u8::is_ascii_uppercase) => string.clone(),
            (Lower, []) => changed(<[u8]>::make_ascii_lowercase)?,
            (Upper, []) => changed(<[u8]>::make_ascii_uppercase)?,
            (Reverse, []) => changed(<[u8]>::reverse)?,
            (Repeat, [Int(count @ 0..)])
                if text.len().max(1).saturating_mul(*count as usize) <= MAX_REPEATED =>
            {
                strings.copy(&text.repeat(*count as usize))?
            }
            _ => return Ok(None),
        }))
    }
}

impl Strings for Vm {
    /// A scanner takes one byte at a time, so each string of one byte is made only once.
    #[inline]
    fn copy(&self, bytes: &[u8]) -> Result<Value> {
        let &[byte] = bytes else {
            return Value::text(bytes);
        };
        let known = &self.letters[usize::from(byte)];
        known.get().map_or_else(
            || Value::text(bytes).map(|made| known.get_or_init(|| made).clone()),
            |it| Ok(it.clone()),
        )
    }

    #[inline]
    fn build(
        &self,
        capacity: usize,
        fill: impl FnOnce(&mut Buffer<u8>) -> Result<()>,
    ) -> Result<Value> {
        Text::build(capacity, fill).map(Value::Text)
    }
}

impl Vm {
    /// Calls the standard library's own function, and gives its first result.
    #[inline]
    pub fn call_intrinsic(&self, intrinsic: Intrinsic, arguments: &[Value]) -> Result<Value> {
        match self.fast_path(intrinsic, arguments)? {
            Some(result) => Ok(result),
            None => self.enter(|_| {
                self.call_function(&self.made().originals[intrinsic as usize], arguments)
            }),
        }
    }

    #[inline]
    pub(super) fn fast_path(
        &self,
        intrinsic: Intrinsic,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        match (intrinsic, arguments) {
            (Intrinsic::Write, _)
                if arguments.iter().all(is_writable) && self.writes_to_host()? =>
            {
                for value in arguments.iter() {
                    write(value, &mut &self.host().output)?;
                }
                Ok(Some(self.standard_file(StandardFile::Output).clone()))
            }
            (Intrinsic::Read, []) if self.reads_from_host()? => self.read_line().map(Some),
            (Intrinsic::Read, [Value::Text(format)])
                if matches!(&**format, b"l" | b"*l") && self.reads_from_host()? =>
            {
                self.read_line().map(Some)
            }
            (Intrinsic::ToString, [Value::Closure(closure)]) => {
                let text = closure_text(self.guard.language.closure_prefix, closure);
                Value::text(text.as_bytes()).map(Some)
            }
            (Intrinsic::Type, [value]) => Value::text(lua::type_name(value).as_bytes()).map(Some),
            _ => intrinsic.on_plain_data(arguments, self, &self.guard.random),
        }
    }

    /// Lua's line keeps a CR, and is `nil` at the end of input.
    fn read_line(&self) -> Result<Value> {
        self.host().read_through_line_end(|line| match line {
            [] => Ok(Value::Nil),
            [line @ .., b'\n'] | line => Text::fixed(line).map(Value::Text),
        })
    }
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
        (lhs, rhs) => Some(Value::Float(finite::remainder(
            finite::float(lhs),
            finite::float(rhs),
        ))),
    }
}

/// Positions count from 1, or from the end if they are negative, and both are inside.
fn positions(len: usize, from: i64, to: i64) -> Range<usize> {
    let len = len as i64;
    let position = |at: i64| if at < 0 { len + at + 1 } else { at };
    let end = position(to).clamp(0, len);
    let start = (position(from).max(1) - 1).min(end);
    start as usize..end as usize
}
