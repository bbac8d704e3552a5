//! The common conversions of `string.format`: `%d`, `%x`, `%s` and `%f`, with a width, and a
//! precision for the last.

use super::intrinsic::Strings;
use crate::format::Sink;
use crate::heap::Buffer;
use crate::rules::finite;
use crate::{Result, Style, Value};

/// What follows a `%`.
struct Conversion {
    /// `-`, `0`, or none.
    flag: Option<u8>,
    width: usize,
    precision: Option<usize>,
    letter: u8,
}

/// `None` for all that is left to Lua, errors included.
pub(super) fn fill(
    template: &[u8],
    arguments: &[Value],
    strings: &impl Strings,
) -> Result<Option<Value>> {
    let mut is_complete = false;
    let filled = strings.build(template.len() + 40, |text| {
        is_complete = write_all(template, arguments, text)?;
        Ok(())
    })?;
    Ok(is_complete.then_some(filled))
}

/// Says whether it could.
fn write_all(mut template: &[u8], arguments: &[Value], text: &mut Buffer<u8>) -> Result<bool> {
    let mut arguments = arguments.iter();
    while let Some(percent) = template.iter().position(|&byte| byte == b'%') {
        text.put(&template[..percent])?;
        template = &template[percent + 1..];
        if let Some(rest) = template.strip_prefix(b"%") {
            text.put(b"%")?;
            template = rest;
            continue;
        }
        let (Some(conversion), Some(value)) = (Conversion::take(&mut template), arguments.next())
        else {
            return Ok(false);
        };
        if !conversion.write(value, text)? {
            return Ok(false);
        }
    }
    text.put(template).map(|()| true)
}

impl Conversion {
    fn take(template: &mut &[u8]) -> Option<Self> {
        let flag = take_if(template, |byte| matches!(byte, b'-' | b'0'));
        let width = if template.starts_with(b"0") {
            return None;
        } else {
            take_number(template)
        };
        let precision = take_if(template, |byte| byte == b'.').map(|_| take_number(template));
        Some(Self {
            flag,
            width,
            precision,
            letter: take_if(template, |_| true)?,
        })
    }

    /// Says whether it could.
    fn write(&self, value: &Value, text: &mut Buffer<u8>) -> Result<bool> {
        let start = text.len();
        let is_padded = self.flag.is_some() || self.width > 0;
        match (self.letter, self.precision, value) {
            (b'd', None, Value::Int(int)) => text.put_int(*int)?,
            (b'x', None, Value::Int(int)) => text.put(format!("{int:x}").as_bytes())?,
            // Lua refuses to pad a string that holds a zero byte, or to pad any with zeros.
            (b's', None, _)
                if is_padded && value.as_bytes().is_some_and(|string| string.contains(&0)) =>
            {
                return Ok(false);
            }
            (
                b's',
                None,
                Value::Text(_) | Value::LuaString(_) | Value::Int(_) | Value::Float(_),
            ) if self.flag != Some(b'0') => {
                Style::Lua.write(value, text)?;
            }
            (b'f', places, _) => match value
                .as_number()
                .map(finite::float)
                .filter(|float| float.is_finite())
            {
                Some(float) => write_fixed(float, places.unwrap_or(6), text)?,
                None => return Ok(false),
            },
            _ => return Ok(false),
        }
        self.pad(start, text).map(|()| true)
    }

    /// Widens what was written from `start` on.
    fn pad(&self, start: usize, text: &mut Buffer<u8>) -> Result<()> {
        let missing = self.width.saturating_sub(text.len() - start);
        let (filler, place) = match self.flag {
            _ if missing == 0 => return Ok(()),
            Some(b'0') => (b'0', start + usize::from(text[start] == b'-')),
            Some(_) => (b' ', text.len()),
            None => (b' ', start),
        };
        for _ in 0..missing {
            text.push(filler)?;
        }
        text[place..].rotate_right(missing);
        Ok(())
    }
}

fn write_fixed(float: f64, places: usize, text: &mut Buffer<u8>) -> Result<()> {
    if !(1..=6).contains(&places) || !(1e-3..1e12).contains(&float.abs()) {
        return text.put(format!("{float:.places$}").as_bytes());
    }
    let (whole, fraction) = crate::format::round_to_places(float.abs(), places as u32);
    text.put(if float < 0.0 { b"-" } else { b"" })?;
    text.put_int(whole)?;
    // A leading 1 keeps the fraction's own leading zeros, and then makes way for the point.
    let point = text.len();
    text.put_int(10_i64.pow(places as u32) + fraction)?;
    text[point] = b'.';
    Ok(())
}

fn take_if(template: &mut &[u8], is_wanted: impl Fn(u8) -> bool) -> Option<u8> {
    let (&first, rest) = template
        .split_first()
        .filter(|&(&first, _)| is_wanted(first))?;
    *template = rest;
    Some(first)
}

/// Lua allows two digits at most.
fn take_number(template: &mut &[u8]) -> usize {
    let digits = std::iter::from_fn(|| take_if(template, |byte| byte.is_ascii_digit())).take(2);
    digits.fold(0, |number, digit| number * 10 + usize::from(digit - b'0'))
}
