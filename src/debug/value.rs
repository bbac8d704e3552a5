//! A value as one short line of text, which is safe to send to a terminal.
//!
//! The text is the same in every mode, so it has no addresses. Its length bounds the work, however
//! large or deep the value is.

use std::fmt::Write;

use bstr::ByteSlice;
use quintet_runtime::rules::lua;
use quintet_runtime::{Style, Value};

/// A collection shows no further item once the text has so many bytes.
const MAX_LEN: usize = 72;
const MAX_STRING_CHARS: usize = 60;
const MAX_DEPTH: usize = 8;

/// The path to some items of a collection. A step is a key or an index, or `None` for any.
pub(super) type ItemPattern<'a> = &'a [Option<&'a Value>];

pub(super) fn show(value: &Value, style: Style) -> String {
    show_without(value, style, &[])
}

/// The items that match one of the patterns are shown as `…`.
pub(super) fn show_without(value: &Value, style: Style, hidden: &[ItemPattern]) -> String {
    let mut writer = Writer {
        text: String::new(),
        style,
    };
    writer.value(value, hidden, 0);
    writer.text
}

/// A step into a collection, as `[2]`, `.name` or `["two words"]`.
pub(super) fn show_step(index: &Value, style: Style) -> String {
    match index {
        Value::Text(key) if is_short_name(key) => format!(".{}", key.as_bstr()),
        _ => format!("[{}]", show(index, style)),
    }
}

fn is_short_name(key: &[u8]) -> bool {
    let starts_as_name = key.first().is_some_and(|first| !first.is_ascii_digit());
    let is_name_byte = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    starts_as_name && key.len() <= MAX_STRING_CHARS && key.iter().all(is_name_byte)
}

struct Writer {
    text: String,
    style: Style,
}

impl Writer {
    fn value(&mut self, value: &Value, hidden: &[ItemPattern], depth: usize) {
        if hidden.iter().any(|pattern| pattern.is_empty()) {
            return self.text.push('…');
        }
        match value {
            Value::Text(text) => self.string(text),
            Value::LuaString(string) => self.string(string.bytes()),
            // This is TBI's empty register.
            Value::Nil if self.style == Style::Plain => self.string(b""),
            Value::Unset
            | Value::Nil
            | Value::Bool(_)
            | Value::Int(_)
            | Value::Float(_)
            | Value::Hundredths(_) => self.text += &self.style.show(value),
            Value::List(list) => {
                self.text.push('[');
                self.items(list.len(), depth, |writer, position| {
                    let item = list.get(position).unwrap_or_default();
                    let hidden = inside(hidden, &Value::Int(position as i64));
                    writer.value(&item, &hidden, depth + 1);
                });
                self.text.push(']');
            }
            Value::Object(object) => {
                self.text.push('{');
                self.items(object.values().len(), depth, |writer, position| {
                    if let Some((key, item)) = object.entry(position) {
                        writer.key(key);
                        writer.value(item, &inside(hidden, &Value::Text(key.clone())), depth + 1);
                    }
                });
                self.text.push('}');
            }
            // Lua's own text for these has an address, and may come from a metamethod.
            Value::LuaTable(_)
            | Value::LuaFunction(_)
            | Value::LuaObject(_)
            | Value::LuaBuiltin(_)
            | Value::LuaResults(_)
            | Value::Closure(_)
            | Value::Scope(_)
            | Value::Foreign(_) => _ = write!(self.text, "a {}", lua::type_name(value)),
        }
    }

    /// Writes as many items as there is room for, and then says how many are left.
    fn items(&mut self, count: usize, depth: usize, mut item: impl FnMut(&mut Self, usize)) {
        for position in 0..count {
            if position > 0 {
                self.text += ", ";
            }
            if self.text.len() >= MAX_LEN || depth >= MAX_DEPTH {
                _ = write!(self.text, "… {} more", count - position);
                return;
            }
            item(self, position);
        }
    }

    fn key(&mut self, key: &[u8]) {
        if is_short_name(key) {
            self.text += &key.to_str_lossy();
        } else {
            self.string(key);
        }
        self.text += ": ";
    }

    fn string(&mut self, bytes: &[u8]) {
        self.text.push('"');
        let mut shown_bytes = 0;
        for (start, end, char) in bytes.char_indices().take(MAX_STRING_CHARS) {
            let encoded = &bytes[start..end];
            if !encoded.is_utf8() {
                _ = write!(self.text, "{}", encoded.escape_ascii());
            } else if needs_escape(char) {
                self.text.extend(char.escape_default());
            } else {
                self.text.push(char);
            }
            shown_bytes = end;
        }
        if shown_bytes < bytes.len() {
            _ = write!(self.text, "…\" ({} bytes)", bytes.len());
        } else {
            self.text.push('"');
        }
    }
}

fn needs_escape(char: char) -> bool {
    let breaks_or_turns_line = matches!(char, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    char.is_control() || breaks_or_turns_line || matches!(char, '"' | '\\')
}

/// What is left of the patterns inside the item with this key or index.
fn inside<'a>(patterns: &[ItemPattern<'a>], index: &Value) -> Vec<ItemPattern<'a>> {
    let mut remainders = Vec::new();
    for pattern in patterns {
        if let Some((step, rest)) = pattern.split_first()
            && step.is_none_or(|step| is_same_index(step, index))
        {
            remainders.push(rest);
        }
    }
    remainders
}

fn is_same_index(step: &Value, index: &Value) -> bool {
    match (step, index) {
        (Value::Text(step), Value::Text(key)) => **step == **key,
        (_, Value::Int(position)) => {
            quintet_runtime::rules::path::whole_index(step) == Some(*position)
        }
        _ => false,
    }
}
