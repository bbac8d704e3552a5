//! The operations on one value.

use super::{Arithmetic, finite, hundredths, lua, text, wrapping};
use crate::{Fault, Number, Result, Style, Tag, Tags, Text, Value};

macro_rules! unary_ops {
    ($($(#[$doc:meta])* $name:ident $mnemonic:literal -> $($result:ident)|+,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum UnaryOp {
            $($(#[$doc])* $name,)*
        }

        impl UnaryOp {
            /// Each stands at the index of its discriminant.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name => $mnemonic,)*
                }
            }

            /// The tags that the result can have.
            pub fn result_tags(self) -> Tags {
                match self {
                    $(Self::$name => Tags::NONE $(| Tag::$result)+,)*
                }
            }
        }
    };
}

unary_ops! {
    /// An integer, or the one that a string spells. Anything else is a fault.
    ToInteger "toint" -> Int,
    /// The integer that the value's plain text spells, else that text.
    IntegerOrText "intortext" -> Int | Text,
    /// The integer that starts the value's plain text, as with `strtoll`.
    LeadingInteger "leadint" -> Int,
    /// The code of the first byte of the value's plain text, or -1.
    FirstByte "firstbyte" -> Int,
    /// The value's plain text without its first byte. An empty one is a fault.
    DropFirstByte "dropbyte" -> Text,
    /// The number of items of a list. Anything else is a fault.
    ArrayLength "arraylen" -> Int,
    /// The number of items, properties or bytes of a list, object or string.
    Size "size" -> Int,
    /// As `Size`, but a string's is counted in characters.
    SizeInChars "charsize" -> Int,
    /// The value written as a literal.
    Stringify "stringify" -> Text,
    /// The number that the value counts as in finite arithmetic.
    ToFinite "tofinite" -> Int | Float,
    FiniteAbs "fabs" -> Int | Float,
    FiniteFloor "ffloor" -> Int | Float,
    FiniteCeil "fceil" -> Int | Float,
    FiniteSqrt "fsqrt" -> Float,
    FiniteSin "fsin" -> Float,
    FiniteCos "fcos" -> Float,
    /// The number itself. Anything else is a fault.
    ToHundredths "tohundredths" -> Int | Hundredths,
    HundredthsTrunc "htrunc" -> Int,
    HundredthsFloor "hfloor" -> Int,
    HundredthsCeil "hceil" -> Int,
    HundredthsAbs "habs" -> Int | Hundredths,
    HundredthsSqrt "hsqrt" -> Hundredths,
    /// Whether the value is `nil` or `false`.
    LuaNot "lnot" -> Bool,
    LuaNeg "lneg" -> Int | Float,
    /// This and those below are Lua's `math` functions, for a number.
    LuaAbs "labs" -> Int | Float,
    LuaFloor "lfloor" -> Int | Float,
    LuaCeil "lceil" -> Int | Float,
    LuaSqrt "lsqrt" -> Float,
    LuaSin "lsin" -> Float,
    LuaCos "lcos" -> Float,
}

impl UnaryOp {
    /// The family of arithmetic whose numbers it takes or gives, unless it suits them all.
    pub fn family(self) -> Option<Arithmetic> {
        use UnaryOp::*;
        match self {
            ToInteger | IntegerOrText | LeadingInteger => Some(Arithmetic::Wrapping),
            ToFinite | FiniteAbs | FiniteFloor | FiniteCeil | FiniteSqrt | FiniteSin
            | FiniteCos => Some(Arithmetic::Finite),
            ToHundredths | HundredthsTrunc | HundredthsFloor | HundredthsCeil | HundredthsAbs
            | HundredthsSqrt => Some(Arithmetic::Hundredths),
            LuaNeg | LuaAbs | LuaFloor | LuaCeil | LuaSqrt | LuaSin | LuaCos => {
                Some(Arithmetic::Lua)
            }
            FirstByte | DropFirstByte | ArrayLength | Size | SizeInChars | Stringify | LuaNot => {
                None
            }
        }
    }

    #[inline(always)]
    pub fn apply(self, value: &Value) -> Result<Value> {
        Ok(match self {
            Self::ToInteger => Value::Int(wrapping::integer(value)?),
            Self::IntegerOrText => integer_or_text(value)?,
            Self::LeadingInteger => match value {
                Value::Int(int) => Value::Int(*int),
                _ => Value::Int(Style::Plain.with_text(value, wrapping::leading)?),
            },
            Self::FirstByte => Value::Int(match *value {
                Value::Int(int) => text::first_byte_of_int(int),
                _ => Style::Plain.with_text(value, text::first_byte)?,
            }),
            Self::DropFirstByte => text::drop_first_byte(value.clone())?,
            Self::ArrayLength => Value::Int(super::path::array(value)?.len() as i64),
            Self::Size => Value::Int(size(value)? as i64),
            Self::SizeInChars => match value {
                Value::Text(text) => Value::Int(text.char_count() as i64),
                _ => Value::Int(size(value)? as i64),
            },
            Self::Stringify => stringify(value)?,
            Self::ToFinite => finite::number(value)?.into(),
            Self::FiniteAbs => abs(finite::number(value)?).into(),
            Self::FiniteFloor => finite_rounded(value, f64::floor)?,
            Self::FiniteCeil => finite_rounded(value, f64::ceil)?,
            Self::FiniteSqrt => {
                finite::checked(finite::float(finite::number(value)?).sqrt())?.into()
            }
            Self::FiniteSin => Value::Float(finite::float(finite::number(value)?).sin()),
            Self::FiniteCos => Value::Float(finite::float(finite::number(value)?).cos()),
            Self::ToHundredths => hundredths::number(value)?.into(),
            Self::HundredthsTrunc => Value::Int(hundredths::truncate(hundredths::number(value)?)),
            Self::HundredthsFloor => hundredths::floor(hundredths::number(value)?)?.into(),
            Self::HundredthsCeil => hundredths::ceil(hundredths::number(value)?)?.into(),
            Self::HundredthsAbs => hundredths::abs(hundredths::number(value)?).into(),
            Self::HundredthsSqrt => hundredths_root(value)?,
            Self::LuaNot => (!is_truthy(value)).into(),
            Self::LuaNeg => {
                match lua::number(value).map_err(|_| lua::no_arithmetic("unm", value, value))? {
                    Number::Int(int) => Value::Int(int.wrapping_neg()),
                    other => Value::Float(-finite::float(other)),
                }
            }
            Self::LuaAbs => abs(lua::number(value)?).into(),
            Self::LuaFloor => lua_rounded(value, f64::floor)?,
            Self::LuaCeil => lua_rounded(value, f64::ceil)?,
            Self::LuaSqrt => Value::Float(finite::float(lua::number(value)?).sqrt()),
            Self::LuaSin => Value::Float(finite::float(lua::number(value)?).sin()),
            Self::LuaCos => Value::Float(finite::float(lua::number(value)?).cos()),
        })
    }
}

#[inline(always)]
pub(super) fn is_truthy(value: &Value) -> bool {
    value.as_bool().unwrap_or(!matches!(value, Value::Nil))
}

fn integer_or_text(value: &Value) -> Result<Value> {
    match value {
        Value::Int(_) => Ok(value.clone()),
        Value::Text(text) => Ok(wrapping::spelt(text).map_or_else(|| value.clone(), Value::Int)),
        _ => Style::Plain.with_text(value, Value::text)?,
    }
}

#[inline]
fn size(value: &Value) -> Result<usize> {
    match value {
        Value::List(list) => Ok(list.len()),
        Value::Object(object) => Ok(object.values().len()),
        Value::Text(text) => Ok(text.len()),
        _ => {
            let found = Style::Literal.describe(value);
            Err(Fault::error(format_args!(
                "expected a list, an object or a string, found {found}"
            )))
        }
    }
}

fn stringify(value: &Value) -> Result<Value> {
    let write = if value.is_heap() {
        Style::write_nested
    } else {
        Style::write
    };
    Text::build(48, |bytes| write(Style::Literal, value, bytes)).map(Value::Text)
}

fn abs(number: Number) -> Number {
    match number {
        Number::Int(int) => Number::Int(int.wrapping_abs()),
        other => Number::Float(finite::float(other).abs()),
    }
}

#[inline]
fn finite_rounded(value: &Value, round: fn(f64) -> f64) -> Result<Value> {
    Ok(finite::narrowed(round(finite::float(finite::number(value)?)))?.into())
}

#[inline]
fn lua_rounded(value: &Value, round: fn(f64) -> f64) -> Result<Value> {
    Ok(match lua::number(value)? {
        Number::Int(int) => Value::Int(int),
        other => {
            let rounded = round(finite::float(other));
            lua::exact_integer(rounded).map_or(Value::Float(rounded), Value::Int)
        }
    })
}

fn hundredths_root(value: &Value) -> Result<Value> {
    match hundredths::root(hundredths::count(hundredths::number(value)?)) {
        hundredths::OUT_OF_RANGE => Err(Fault::error(format_args!(
            "{} is negative, and has no square root",
            Style::Literal.show(value)
        ))),
        count => Ok(Value::Hundredths(count)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::List;

    /// Compiled code trusts the declared tags with no guard.
    #[test]
    fn each_op_gives_only_the_tags_that_it_declares() {
        let text = |text: &str| Value::text(text.as_bytes()).unwrap();
        let samples = [
            Value::Nil,
            true.into(),
            Value::Int(0),
            Value::Int(-3),
            Value::Int(4),
            Value::Float(2.5),
            Value::Float(1e300),
            Value::Hundredths(250),
            text(""),
            text("12"),
            text("1.5"),
            text("word"),
            Value::List(List::new([Value::Nil].iter()).unwrap()),
        ];
        for &op in UnaryOp::ALL {
            // No program has both floats and hundredths.
            let foreign = match op.family() {
                Some(Arithmetic::Hundredths) => Tag::Float,
                _ => Tag::Hundredths,
            };
            let operands = samples.iter().filter(|value| value.tag() != foreign);
            let mut given = Tags::NONE;
            for result in operands.filter_map(|value| op.apply(value).ok()) {
                given |= result.tag();
            }
            assert_eq!(given, op.result_tags(), "{op:?}");
        }
    }
}
