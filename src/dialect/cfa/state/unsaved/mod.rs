//! The warning on resuming: the program's Lua functions change something that Lua keeps, which no
//! state holds.
//!
//! It reads the functions' bytecode, and runs none of it. So it finds what a function may do, also
//! in a call that the stopped run has made and this one will not.
//!
//! Invariant: Lua does not run while the analysis holds references into its heap.

mod analysis;
mod origin;

use std::rc::Rc;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use quintet_runtime::lua::{LuaLine, Prototype, Vm};
use quintet_runtime::{Result, Value};
use rustc_hash::FxHashMap;

use crate::diagnostic::Problem;
use crate::dialect::cfa::lua_files::LuaFiles;
use crate::dialect::cfa::model::{Action, ExternId, Model, Node};
use crate::ir::{Constant, Runner};
use analysis::{CallAnalysis, LIBRARY, Write, WriteSite};
use origin::{Heap, Holder, Origins};

/// Gives one warning for each upvalue, global or constant. `externs` has the values of the model's
/// externs.
pub(super) fn warnings(
    model: &Model,
    externs: &[Value],
    vm: &Vm,
    runner: &Rc<dyn Runner>,
) -> Result<Vec<Problem>> {
    let mut by_holder: Vec<Vec<Write>> = Vec::new();
    let mut indexes = FxHashMap::default();
    for write in find_writes(model, externs, vm)? {
        let index = *indexes
            .entry(write.holder.clone())
            .or_insert(by_holder.len());
        by_holder.resize_with(indexes.len(), Vec::new);
        by_holder[index].push(write);
    }
    let files = LuaFiles::new(runner);
    Ok(by_holder
        .iter()
        .map(|writes| warning(writes, &files, &**runner))
        .collect())
}

/// The value in Lua's form, if it lives in Lua. That is good for as long as `value` is kept.
fn reference(value: &Value) -> Value {
    let Value::Foreign(foreign) = value else {
        return Value::Nil;
    };
    foreign.reference().unwrap_or(Value::Nil)
}

fn find_writes(model: &Model, externs: &[Value], vm: &Vm) -> Result<Vec<Write>> {
    // A listing that only calls the simplest of Lua's functions has not even started Lua.
    if externs[..model.externs.len()]
        .iter()
        .all(|value| matches!(value, Value::Nil))
    {
        return Ok(Vec::new());
    }
    let mut library = FxHashMap::default();
    for (name, effect) in LIBRARY {
        // Lua code may have put anything in the library's place, and an error in that is not this
        // check's to report.
        if let Ok(function) = vm.global(name) {
            library.insert(reference(&function).payload() as usize, effect);
        }
    }
    let globals = vm.enter(|lua| vm.to_value(mlua::Value::Table(lua.globals())))?;
    let Value::LuaTable(globals) = reference(&globals) else {
        unreachable!("Lua's globals are a table")
    };

    let heap = Heap { globals };
    let origins = |id: ExternId| -> Origins {
        let holder = Holder::Constant(model.externs[id as usize].span);
        heap.origin(&reference(&externs[id as usize]), &holder)
            .into_iter()
            .collect()
    };
    let mut analysis = CallAnalysis::new(heap, library);
    for instruction in model
        .functions
        .iter()
        .flat_map(|function| &function.instructions)
    {
        let Action::CallLua {
            function,
            arguments,
            ..
        } = &instruction.action
        else {
            continue;
        };
        let arguments = arguments.iter().map(|&node| match *model.node(node) {
            Node::Constant(Constant::Extern(id)) => origins(id),
            _ => Origins::default(),
        });
        let site = WriteSite {
            instruction: instruction.span,
            code: None,
        };
        analysis.call(&origins(*function), &arguments.collect::<Vec<_>>(), site);
    }
    Ok(analysis.writes)
}

/// `writes` are all to one holder.
fn warning(writes: &[Write], files: &LuaFiles, runner: &dyn Runner) -> Problem {
    let Write {
        holder,
        is_assignment,
        site,
    } = &writes[0];
    let subject = match holder {
        Holder::Upvalue(name) => format!("the Lua upvalue `{}`", excerpt(name.as_bytes())),
        Holder::Global(name) => format!("the Lua global `{}`", excerpt(name.as_bytes())),
        Holder::Constant(_) => "a Lua table that is in no variable of the program".to_owned(),
    };
    let writers = writes.iter().map(|write| match write.site.code {
        Some((function, _)) => function_name(function, files, runner),
        None => "the program".to_owned(),
    });
    let writers = writers.collect::<Vec<_>>().join(", ");
    let span = site
        .code
        .and_then(|(function, line)| files.span(place(function, line)?));
    let message =
        format!("resuming without {subject}, which is not saved but is changed by {writers}");
    let label = if *is_assignment {
        "what the stopped run assigned here is lost"
    } else {
        "what the stopped run stored here is lost"
    };
    Problem::warning(span.unwrap_or(site.instruction), message)
        .label(label)
        .help("keep the data in a variable of the program, such as a `cfa.table()`, and pass it to Lua as an argument")
}

fn place(function: Prototype, line: usize) -> Option<LuaLine> {
    let file = function
        .source()?
        .bytes()
        .strip_prefix(b"@")?
        .to_str_lossy()
        .into_owned();
    Some(LuaLine { file, line })
}

/// Bytecode has no names for functions, so this reads the line on which the function starts.
fn function_name(function: Prototype, files: &LuaFiles, runner: &dyn Runner) -> String {
    let Some(span) = place(function, function.first_line()).and_then(|place| files.span(place))
    else {
        return "a Lua function".to_owned();
    };
    let sources = runner.sources().borrow();
    let line = &sources.file(span.file).text[span.start as usize..][..span.len as usize];
    match defined_name(line) {
        Some(name) => format!("`{}`", excerpt(name)),
        None => format!("the function at {}", sources.place(span)),
    }
}

/// The NAME of `function NAME(` or `NAME = function(`, if the line has just one function.
fn defined_name(line: &[u8]) -> Option<&[u8]> {
    let (before, after) = line
        .split_once_str("function")
        .filter(|(_, after)| !after.contains_str("function"))?;
    let is_name_byte = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.:".contains(byte);
    let declared = after
        .trim_ascii_start()
        .split(|byte| !is_name_byte(byte))
        .next()?;
    if !declared.is_empty() {
        return Some(declared);
    }
    let assigned = before.trim_ascii_end().strip_suffix(b"=")?.trim_ascii_end();
    assigned
        .rsplit(|byte| !is_name_byte(byte))
        .next()
        .filter(|name| !name.is_empty())
}
