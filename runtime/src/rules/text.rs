//! The operations on texts.

use super::lua;
use crate::heap::Buffer;
use crate::{Fault, Result, Style, Text, Value};

/// A shorter string is copied sooner than it is shared.
const MIN_SHARED_LEN: usize = 4096;
/// A string is appended to, and not just joined with another, if it is so many times as long as
/// what follows.
const APPEND_RATIO: usize = 16;

/// Gives `first`'s text followed by those of `rest`. If `first` is a string that nothing else owns,
/// it grows in place.
#[inline]
pub fn concat<'a>(
    style: Style,
    mut first: Value,
    rest: impl Iterator<Item = &'a Value> + Clone,
) -> Result<Value> {
    if let Value::Text(text) = &mut first
        && let Some(bytes) = text.make_appendable()
    {
        append(style, bytes, rest)?;
        return Ok(first);
    }
    join(
        style,
        std::iter::once(&first).chain(rest.map(|part| -> &Value { part })),
    )
    .map(Value::Text)
}

/// A new string of the parts' texts.
#[inline]
pub fn join<'a>(style: Style, parts: impl Iterator<Item = &'a Value> + Clone) -> Result<Text> {
    let mut ahead = parts.clone();
    if let (Some(&Value::Int(int)), None) = (ahead.next(), ahead.next()) {
        return Text::of_int(int);
    }
    let len: usize = parts
        .clone()
        .map(|part| {
            if let Value::Text(text) = part {
                text.len()
            } else {
                0
            }
        })
        .sum();
    if len >= MIN_SHARED_LEN
        && let Some(text) = continue_first(style, parts.clone(), len)?
    {
        return Ok(text);
    }
    // That leaves room for a number or two, and a text that is built is often appended to next.
    Text::build(len + 33, |bytes| append(style, bytes, parts))
}

/// Joins without copying the first part, if the others add little to it. `len` is that of all the
/// strings.
#[inline(never)]
fn continue_first<'a>(
    style: Style,
    mut parts: impl Iterator<Item = &'a Value> + Clone,
    len: usize,
) -> Result<Option<Text>> {
    let Some(Value::Text(first)) = parts.next() else {
        return Ok(None);
    };
    if len - first.len() > first.len() / APPEND_RATIO
        || parts.clone().any(|part| matches!(part, Value::List(_)))
    {
        return Ok(None);
    }
    let mut more = Buffer::new();
    append(style, &mut more, parts)?;
    first.continued(&more).map(Some)
}

#[inline]
pub fn append<'a>(
    style: Style,
    bytes: &mut Buffer<u8>,
    parts: impl Iterator<Item = &'a Value>,
) -> Result<()> {
    for part in parts {
        if style == Style::Lua && !matches!(part, Value::Text(_) | Value::Int(_) | Value::Float(_))
        {
            return Err(Fault::error(format_args!(
                "attempt to concatenate a {} value",
                lua::type_name(part)
            )));
        }
        style.write(part, bytes)?;
    }
    Ok(())
}

pub fn contains(whole: &Value, part: &Value) -> Result<bool> {
    Style::Plain.with_text(whole, |whole| {
        Style::Plain.with_text(part, |part| holds(whole, part))
    })?
}

/// In a short text a plain scan is over before a searcher would be set up.
#[inline]
pub fn holds(whole: &[u8], part: &[u8]) -> bool {
    match part {
        [first, ..] if whole.len() <= 32 => whole
            .windows(part.len())
            .any(|piece| piece[0] == *first && piece == part),
        _ => memchr::memmem::find(whole, part).is_some(),
    }
}

/// Lua's `string.byte` of a string and an integer, which counts from 1, or from the end if it is
/// negative.
pub fn byte_at(text: &Value, position: &Value) -> Result<Value> {
    let (Some(text), &Value::Int(position)) = (text.as_bytes(), position) else {
        return Err(Fault::error("expected a string and an integer"));
    };
    let index = if position < 0 {
        position + text.len() as i64
    } else {
        position - 1
    };
    Ok(text
        .get(index as usize)
        .map_or(Value::Nil, |&byte| Value::Int(byte.into())))
}

pub fn first_byte(text: &[u8]) -> i64 {
    text.first().map_or(-1, |&byte| byte.into())
}

#[inline]
pub fn first_byte_of_int(int: i64) -> i64 {
    match int {
        ..0 => b'-'.into(),
        _ => i64::from(b'0') + int / 10_i64.pow(int.checked_ilog10().unwrap_or(0)),
    }
}

/// Takes the value itself, so that a string that nothing else owns is changed in place.
#[inline]
pub fn drop_first_byte(value: Value) -> Result<Value> {
    let text = match value {
        Value::Text(text) => text,
        Value::Int(int) => Text::of_int(int)?,
        other => Style::Plain.with_text(&other, Text::new)??,
    };
    let rest = text.without_first_byte()?;
    rest.map(Value::Text)
        .ok_or_else(|| Fault::error("the string is empty, so it has no first byte to drop"))
}
