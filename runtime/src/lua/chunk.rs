//! Runs Lua files, and says where and why one failed.

use mlua::{Lua, LuaOptions, MultiValue, StdLib, Value};

use super::{LuaLine, Vm, sys};
use crate::{Fault, FaultKind, heap};

/// A script may raise any text as its error. So many characters of it are shown.
const MAX_MESSAGE_CHARS: usize = 1000;

#[derive(Debug)]
pub struct ChunkError {
    pub fault: Fault,
    pub place: Option<LuaLine>,
}

impl ChunkError {
    /// Lua puts `FILE:LINE:` before a message. That is the better place, since `error` can blame a
    /// caller.
    fn new(fault: Fault, mut place: Option<LuaLine>, script: &str) -> Self {
        let mut message = fault.message();
        while let Some((short_name, line, rest)) = split_place(message) {
            let is_named = |file: &&str| {
                short_name
                    .strip_prefix("...")
                    .map_or(*file == short_name, |end| file.ends_with(end))
            };
            let Some(file) = place
                .iter()
                .map(|place| &*place.file)
                .chain([script])
                .find(is_named)
            else {
                break;
            };
            place = Some(LuaLine {
                file: file.to_owned(),
                line,
            });
            message = rest;
        }
        Self {
            fault: Fault::new(fault.kind(), message),
            place,
        }
    }
}

fn split_place(message: &str) -> Option<(&str, usize, &str)> {
    message.match_indices(": ").find_map(|(end, separator)| {
        let (file, line) = message[..end].rsplit_once(':')?;
        Some((file, line.parse().ok()?, &message[end + separator.len()..]))
    })
}

/// Lua skips a byte-order mark, and a first line that starts with `#`. Its end stays, to keep the
/// line numbers.
pub(super) fn without_preamble(text: &[u8]) -> &[u8] {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    if text.starts_with(b"#") {
        &text[memchr::memchr(b'\n', text).unwrap_or(text.len())..]
    } else {
        text
    }
}

fn compile(lua: &Lua, name: &str, text: &[u8]) -> mlua::Result<mlua::Function> {
    lua.load(without_preamble(text))
        .set_name(format!("@{name}"))
        .set_mode(mlua::chunk::ChunkMode::Text)
        .into_function()
}

/// Compiles a file, and runs none of it.
pub fn check_syntax(name: &str, text: &[u8]) -> Result<(), ChunkError> {
    let compiled = Lua::new_with(StdLib::NONE, LuaOptions::new())
        .and_then(|lua| compile(&lua, name, text).map(drop));
    compiled.map_err(|error| ChunkError::new(fault(&error), None, name))
}

impl Vm {
    /// Runs a file as the `lua` program would: the run's arguments are its `...`, and are in the
    /// global `arg`.
    pub fn run_chunk(&self, name: &str, text: &[u8]) -> Result<(), ChunkError> {
        let ran = self.enter(|lua| {
            let guard = self.guard.clone();
            let note_error = lua.create_function(move |lua, error: Value| {
                if !guard.is_doomed() {
                    guard.place.set(LuaLine::current(lua));
                    // A `<close>` variable can raise another error while the first unwinds.
                    guard.failed_stack.take();
                    // SAFETY: this is the running thread of a guarded state, in a message handler.
                    unsafe { sys::quintet_note_stack(lua.state()) };
                }
                Ok(error)
            })?;
            let mut call =
                MultiValue::from_iter([compile(lua, name, text)?, note_error].map(Value::Function));
            let arguments = lua.create_table_from([(0, name)])?;
            for argument in &self.host().arguments {
                let argument = lua.create_string(argument)?;
                arguments.raw_push(&argument)?;
                call.push_back(Value::String(argument));
            }
            lua.globals().raw_set("arg", arguments)?;
            match self.made().xpcall.call(call)? {
                (true, _) => Ok(()),
                (false, Value::Error(error)) => Err(*error),
                (false, error) => Err(mlua::Error::runtime(describe(&error)?)),
            }
        });
        ran.map_err(|fault| ChunkError::new(fault, self.guard.place.take(), name))
    }
}

fn describe(error: &Value) -> mlua::Result<String> {
    let has_text = |metatable: mlua::Table| metatable.contains_key("__tostring").unwrap_or(false);
    match error {
        Value::String(text) => Ok(text.to_string_lossy()),
        Value::Integer(_) | Value::Number(_) => error.to_string(),
        Value::Table(table) if table.metatable().is_some_and(has_text) => error.to_string(),
        _ => Ok(format!(
            "Lua raised a {} value as an error",
            error.type_name()
        )),
    }
}

/// The cause of an error, without the tracebacks that mlua adds.
pub(super) fn fault(error: &mlua::Error) -> Fault {
    use mlua::Error;
    let message = match error {
        Error::CallbackError { cause, .. } => return fault(cause),
        Error::MemoryError(_) => return heap::exhausted(),
        Error::RuntimeError(message) | Error::SyntaxError { message, .. } => message.clone(),
        other => other.to_string(),
    };
    let mut cause = message
        .split("\nstack traceback:")
        .next()
        .unwrap_or_default();
    // Each coroutine that passes an error on adds its place, and the places must not crowd out the
    // cause.
    while let Some((_, _, rest)) = split_place(cause).filter(|_| cause.len() > MAX_MESSAGE_CHARS)
        && split_place(rest).is_some()
    {
        cause = rest;
    }
    let printable = |char: char| {
        if char.is_control() && !matches!(char, '\n' | '\t') {
            '\u{fffd}'
        } else {
            char
        }
    };
    let mut chars = cause.chars().map(printable);
    let mut shown: String = chars.by_ref().take(MAX_MESSAGE_CHARS).collect();
    shown.extend(chars.next().map(|_| '…'));
    Fault::new(FaultKind::Error, shown)
}
