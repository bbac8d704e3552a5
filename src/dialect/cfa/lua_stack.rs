//! Turns Lua's stack at an error into the calls of a fault's report.

use std::cell::RefCell;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use quintet_runtime::lua::StackFrame;

use crate::diagnostic::{CallKind, CallSite};
use crate::source::{Sources, Span};

/// A longer line is not searched for a function's name.
const MAX_DEFINING_LINE: u32 = 1000;

/// The calls, the innermost first as the frames are. Each stands at the line that the nearest Lua
/// function around it was running, and the outermost at `entry`, where the program called Lua.
pub(super) fn calls(
    stack: &[StackFrame],
    entry: Option<Span>,
    line_span: impl Fn(&str, usize) -> Option<Span>,
    sources: &RefCell<Sources>,
) -> Vec<CallSite> {
    let mut calls = Vec::new();
    let mut caller_line = entry;
    for frame in stack.iter().rev() {
        let span = caller_line;
        let name = match frame {
            StackFrame::Library { name } => Some(excerpt(name.as_bytes())),
            StackFrame::Lua {
                file,
                first_line,
                line,
            } => {
                caller_line = line_span(file, *line);
                let is_whole_file = *first_line == 0;
                if is_whole_file {
                    continue;
                }
                let definition = line_span(file, *first_line);
                definition.and_then(|definition| name_at(definition, &sources.borrow()))
            }
        };
        calls.push(CallSite {
            kind: CallKind::LuaFunction,
            name,
            span,
        });
    }
    calls.reverse();
    calls
}

/// A Lua function has no name of its own, and its caller may know it by none. So it goes by the one
/// in `function NAME` or `NAME = function`, if its first line defines no other function.
fn name_at(line: Span, sources: &Sources) -> Option<String> {
    if line.len > MAX_DEFINING_LINE {
        return None;
    }
    let text = &sources.file(line.file).text[line.start as usize..][..line.len as usize];
    let is_name_byte = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.:".contains(byte);
    let mut keywords = text.find_iter("function").filter(|&start| {
        let neighbours = [text[..start].last(), text.get(start + "function".len())];
        !neighbours.into_iter().flatten().any(is_name_byte)
    });
    let (Some(keyword), None) = (keywords.next(), keywords.next()) else {
        return None;
    };
    let after = text[keyword + "function".len()..].trim_ascii_start();
    let mut name = after.split(|byte| !is_name_byte(byte)).next()?;
    if name.is_empty() {
        let before = text[..keyword]
            .trim_ascii_end()
            .strip_suffix(b"=")?
            .trim_ascii_end();
        name = before.rsplit(|byte| !is_name_byte(byte)).next()?;
    }
    (!name.is_empty()).then(|| excerpt(name))
}
