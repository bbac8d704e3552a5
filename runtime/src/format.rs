//! How values are written as text.

use crate::fault::excerpt;
use crate::heap::Buffer;
use crate::{Closure, Fault, Result, Tag, Value, stop};

/// What is written before a closure's number, unless the language has its own words.
pub(crate) const CLOSURE_PREFIX: &str = "function: ";

/// Where text goes: a string that is being built, or the output.
pub trait Sink {
    fn put(&mut self, bytes: &[u8]) -> Result<()>;

    fn put_int(&mut self, int: i64) -> Result<()> {
        self.put(itoa::Buffer::new().format(int).as_bytes())
    }

    /// What is written before a closure's number.
    fn closure_prefix(&self) -> &'static str {
        CLOSURE_PREFIX
    }
}

impl Sink for Buffer<u8> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(bytes)
    }

    #[inline]
    fn put_int(&mut self, int: i64) -> Result<()> {
        if self.try_append_int(int) {
            Ok(())
        } else {
            self.put(itoa::Buffer::new().format(int).as_bytes())
        }
    }
}

/// A way of writing values and of naming their types. All agree on strings and integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// `Nil` is the empty text, floats are written as in JavaScript, and a list is `[1, a b]`.
    Plain,
    /// `Nil` is `null`, and strings inside a collection are quoted: `{a: [1, "x"]}`.
    Literal,
    /// As Lua's `tostring`.
    Lua,
}

impl Style {
    #[inline(always)]
    pub fn write(self, value: &Value, sink: &mut impl Sink) -> Result<()> {
        match value {
            Value::Text(text) => sink.put(text),
            Value::Int(int) => sink.put_int(*int),
            _ => self.write_rare(value, sink),
        }
    }

    fn write_rare(self, value: &Value, sink: &mut impl Sink) -> Result<()> {
        match value {
            Value::Unset => Err(unset()),
            Value::Nil => sink.put(match self {
                Self::Plain => b"",
                Self::Literal => b"null",
                Self::Lua => b"nil",
            }),
            Value::Bool(_) => sink.put(if value.as_bool() == Some(true) {
                b"true"
            } else {
                b"false"
            }),
            Value::Float(float) if self == Self::Lua => write_lua_float(*float, sink),
            Value::Float(float) => sink.put(ryu_js::Buffer::new().format(*float).as_bytes()),
            Value::Hundredths(count) => write_hundredths(*count, sink),
            Value::Int(_) | Value::Text(_) => self.write(value, sink),
            Value::List(_) | Value::Object(_) => self.write_nested(value, sink),
            Value::Closure(closure) => {
                sink.put(closure_text(sink.closure_prefix(), closure).as_bytes())
            }
            Value::LuaString(string) => sink.put(string.bytes()),
            // A program's own ops meet these only after an `Export`, so this is for listings alone.
            Value::LuaTable(_)
            | Value::LuaFunction(_)
            | Value::LuaObject(_)
            | Value::LuaBuiltin(_)
            | Value::LuaResults(_) => sink.put(self.type_name(value.tag()).as_bytes()),
            Value::Scope(_) => sink.put(b"scope"),
            Value::Foreign(foreign) => sink.put(&foreign.display()?),
        }
    }

    /// Writes a value as it would stand inside a collection. It keeps its own stack, since data
    /// nests to any depth.
    pub fn write_nested(self, value: &Value, sink: &mut impl Sink) -> Result<()> {
        let mut open: Vec<(Value, usize)> = Vec::new();
        let mut next = Some(value.clone());
        for step in 1_usize.. {
            match next.take() {
                Some(collection @ (Value::List(_) | Value::Object(_))) => {
                    sink.put(if collection.tag() == Tag::List {
                        b"["
                    } else {
                        b"{"
                    })?;
                    open.push((collection, 0));
                }
                Some(Value::Text(text)) if self == Self::Literal => write_quoted(&text, sink)?,
                Some(other) => self.write(&other, sink)?,
                None => {}
            }
            let Some((collection, position)) = open.last_mut() else {
                break;
            };
            next = begin_item(collection, *position, sink)?;
            *position += 1;
            if next.is_none() {
                open.pop();
            }
            // Lists that each hold the next one twice take little memory, but their text is
            // exponentially long.
            if step % 4096 == 0 {
                stop::poll()?;
            }
        }
        Ok(())
    }

    /// The type's name in the script's own terms, with its article.
    pub fn type_name(self, tag: Tag) -> &'static str {
        match (tag, self) {
            (Tag::Unset, _) => "unset",
            (Tag::Nil, Self::Plain) => "empty",
            (Tag::Nil, Self::Literal) => "null",
            (Tag::Nil, Self::Lua) => "nil",
            (Tag::Bool, _) => "a boolean",
            (Tag::Int, Self::Literal) => "a whole number",
            (Tag::Int, _) => "an integer",
            (Tag::Float, _) => "a float",
            (Tag::Hundredths, _) => "a number with decimals",
            (Tag::Text | Tag::LuaString, _) => "a string",
            (Tag::LuaTable, _) => "a table",
            (Tag::LuaResults, _) => "no value or several",
            (Tag::List, Self::Plain) => "an array",
            (Tag::List, _) => "a list",
            (Tag::Object, _) => "an object",
            (Tag::Closure | Tag::Scope | Tag::LuaFunction, _) => "a function",
            (Tag::LuaBuiltin, _) => "a library function",
            (Tag::Foreign | Tag::LuaObject, _) => "a Lua value",
        }
    }

    /// The value for a message: `the string "abc"`, `the number 1.5`, `a list`. It reads the same
    /// for either form of a whole number.
    pub fn describe(self, value: &Value) -> String {
        match value {
            Value::Text(text) => format!("the string \"{}\"", excerpt(text)),
            Value::Int(_) | Value::Float(_) | Value::Hundredths(_) => {
                format!("the number {}", self.show(value))
            }
            Value::Bool(_) => self.show(value),
            Value::Foreign(foreign) => format!("a {}", foreign.type_name()),
            _ => self.type_name(value.tag()).to_owned(),
        }
    }

    /// The start of the value's text, for a message.
    pub fn show(self, value: &Value) -> String {
        const MAX_SHOWN: usize = 256;
        /// Fails once it is full, which ends the writing of a huge value.
        struct Start(Vec<u8>);
        impl Sink for Start {
            fn put(&mut self, bytes: &[u8]) -> Result<()> {
                self.0.extend(bytes.iter().take(MAX_SHOWN));
                if self.0.len() < MAX_SHOWN {
                    Ok(())
                } else {
                    Err(Fault::error("enough"))
                }
            }
        }
        let mut start = Start(Vec::new());
        let _ = self.write(value, &mut start);
        excerpt(&start.0)
    }

    /// Calls `read` with the value's text, which is made only if the value is no string.
    pub fn with_text<T>(self, value: &Value, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        match value {
            Value::Text(text) => Ok(read(text)),
            Value::Int(int) => Ok(read(itoa::Buffer::new().format(*int).as_bytes())),
            _ => {
                let mut bytes = Buffer::new();
                self.write(value, &mut bytes)?;
                Ok(read(&bytes))
            }
        }
    }
}

/// Functions are numbered from 1.
pub(crate) fn closure_text(prefix: &str, closure: &Closure) -> String {
    format!("{prefix}{}", closure.function() + 1)
}

impl std::fmt::Debug for Value {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{:?}({})", self.tag(), Style::Literal.show(self))
    }
}

/// The engine replaces this message by one that names the variable.
#[cold]
pub fn unset() -> Fault {
    Fault::error("a variable has not been set")
}

/// Writes what stands before the item at `position`, and gives that item; or closes the collection.
fn begin_item(collection: &Value, position: usize, sink: &mut impl Sink) -> Result<Option<Value>> {
    let (key, item) = match collection {
        Value::Object(object) => object
            .entry(position)
            .map(|(key, value)| (key, value.clone()))
            .unzip(),
        Value::List(list) => (None, list.get(position)),
        _ => (None, None),
    };
    if item.is_none() {
        sink.put(if collection.tag() == Tag::List {
            b"]"
        } else {
            b"}"
        })?;
    } else if position > 0 {
        sink.put(b", ")?;
    }
    if let Some(key) = key {
        if is_identifier(key) {
            sink.put(key)?
        } else {
            write_quoted(key, sink)?
        }
        sink.put(b": ")?;
    }
    Ok(item)
}

fn is_identifier(text: &[u8]) -> bool {
    text.first().is_some_and(|first| !first.is_ascii_digit())
        && text
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn write_quoted(text: &[u8], sink: &mut impl Sink) -> Result<()> {
    sink.put(b"\"")?;
    for piece in text.split_inclusive(|byte| b"\t\n\\\"".contains(byte)) {
        let (plain, escape): (&[u8], &[u8]) = match piece {
            [plain @ .., b'\t'] => (plain, b"\\t"),
            [plain @ .., b'\n'] => (plain, b"\\n"),
            [plain @ .., b'\\'] => (plain, b"\\\\"),
            [plain @ .., b'"'] => (plain, b"\\\""),
            _ => (piece, b""),
        };
        sink.put(plain)?;
        sink.put(escape)?;
    }
    sink.put(b"\"")
}

fn write_hundredths(count: i64, sink: &mut impl Sink) -> Result<()> {
    if count < 0 {
        sink.put(b"-")?;
    }
    let whole = count.unsigned_abs() / 100;
    let fraction = (count.unsigned_abs() % 100) as u8;
    sink.put_int(whole as i64)?;
    match (fraction / 10, fraction % 10) {
        (0, 0) => Ok(()),
        (tenths, 0) => sink.put(&[b'.', b'0' + tenths]),
        (tenths, hundredths) => sink.put(&[b'.', b'0' + tenths, b'0' + hundredths]),
    }
}

/// `%.14g`, with `.0` after a float that would look like an integer.
fn write_lua_float(float: f64, sink: &mut impl Sink) -> Result<()> {
    // The sign of a NaN depends on the order in which a compiler puts the operands, so it is never
    // shown.
    if float.is_nan() {
        return sink.put(b"-nan");
    }
    if let Some((whole, fraction, places)) = to_14_digits(float.abs()) {
        sink.put(if float < 0.0 { b"-" } else { b"" })?;
        sink.put_int(whole)?;
        let mut digits = itoa::Buffer::new();
        // The leading 1 keeps the fraction's own leading zeros.
        let digits = digits.format(10_i64.pow(places) + fraction)[1..].trim_end_matches('0');
        sink.put(b".")?;
        return sink.put(if digits.is_empty() {
            b"0"
        } else {
            digits.as_bytes()
        });
    }
    let mut digits = [0_u8; 32];
    // SAFETY: the format takes one double, and `snprintf` writes no more than the size that it is
    // given.
    let len = unsafe {
        libc::snprintf(
            digits.as_mut_ptr().cast(),
            digits.len(),
            c"%.14g".as_ptr(),
            float,
        )
    };
    let text = &digits[..len as usize];
    sink.put(text)?;
    if text.iter().all(|byte| b"-0123456789".contains(byte)) {
        sink.put(b".0")
    } else {
        Ok(())
    }
}

/// A float that `%.14g` writes without an exponent, rounded as that does: its whole part, and its
/// fraction in so many places.
fn to_14_digits(float: f64) -> Option<(i64, i64, u32)> {
    const DIGITS: i32 = 14;
    let leading = (1e-3..1e13).contains(&float).then(|| match float as u64 {
        0 => -i32::from(float < 0.1) - i32::from(float < 0.01),
        whole => whole.ilog10() as i32 + 1,
    })?;
    let places = (DIGITS - leading) as u32;
    let (whole, fraction) = round_to_places(float, places);
    Some((whole, fraction, places))
}

/// The whole part and the fraction of a float from 0.001 to 10^13, which make 18 digits at most. It
/// is exact, since the float's 53 bits times the power of ten fit 128.
pub(crate) fn round_to_places(float: f64, places: u32) -> (i64, i64) {
    let mantissa = float.to_bits() & ((1 << 52) - 1) | 1 << 52;
    let shift = 1075 - (float.to_bits() >> 52) as u32;
    let scale = 10_i64.pow(places);
    let exact = u128::from(mantissa) * scale as u128;
    // A tie goes to the even digit.
    let rounded = ((exact + (1 << (shift - 1)) - 1 + (exact >> shift & 1)) >> shift) as i64;
    (rounded / scale, rounded % scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_written_as_lua_writes_them() {
        let lua = mlua::Lua::new();
        let tostring: mlua::Function = lua.globals().get("tostring").unwrap();
        let powers = (-6..17).map(|exponent| 10_f64.powi(exponent));
        let near = |float: f64| {
            [
                float.next_down(),
                float,
                float.next_up(),
                float * (1.0 - 5e-15),
            ]
        };
        let shares = (1..400).map(|step| f64::from(step) / 397.0).chain([
            0.5,
            1.0,
            1.25,
            1.000_000_000_000_05,
        ]);
        let ties = [1e12 + 0.25, 1e12 + 0.75, 0.0, 1e11 + 0.125];
        for float in powers
            .flat_map(|power| shares.clone().map(move |share| power * share))
            .chain(ties)
            .flat_map(near)
        {
            for float in [float, -float] {
                assert_eq!(
                    Style::Lua.show(&Value::Float(float)),
                    tostring.call::<String>(float).unwrap()
                );
            }
        }
    }
}
