//! The embedded Lua 5.4, whose streams, memory and time are the run's.
//!
//! Invariant: a [`Vm`] makes its Lua state on first use, and only the run owns it. Whatever Lua can
//! reach holds the `Vm` weakly, so that dropping it frees everything.

mod bridge;
mod bytecode;
mod c_stream;
mod census;
mod chunk;
mod convert;
mod files;
mod guard;
mod held;
mod intrinsic;
mod language;
mod layout;
mod library;
mod mirror;
mod op;
mod pipes;
mod random;
mod reference;
mod results;
mod roots;
mod sandbox;
mod stack;
mod stand_ins;
mod state;
mod streams;
mod string_cache;
mod sys;
mod template;
mod warnings;

use std::cell::{Cell, OnceCell};
use std::rc::{Rc, Weak};

pub use bridge::{Bridge, Declined};
pub use bytecode::{Capture, Instruction, Opcode, Prototype};
pub use census::{Census, VariableName};
pub use chunk::{ChunkError, check_syntax};
pub use convert::StandardFile;
use guard::Guard;
pub use guard::LuaLine;
pub use intrinsic::Intrinsic;
pub use language::Language;
pub use layout::Layout;
use mlua::{Function, Lua, Variadic};
pub use op::{BitOp, BytecodePc, LuaOp, LuaTest, MAX_TRANSLATED_DEPTH, Routes, Upvalue, Wanted};
pub use reference::{FunctionRef, ObjectRef, StringRef, TableRef};
pub use results::DIRECT_RESULTS;
pub use roots::{Frames, Watcher};
pub use stack::StackFrame;
use state::State;

use crate::value::ForeignValue;
use crate::{Fault, Foreign, Host, Result, Value, heap};

/// Each argument takes one of the million slots that mlua has for handles.
const MAX_ARGUMENTS: usize = 250_000;

pub struct Vm {
    state: OnceCell<State>,
    guard: Rc<Guard>,
    this: Weak<Self>,
    /// Whether `io.write` goes to the run's output, unless Lua code has run since that was looked
    /// up.
    writes_to_host: Cell<Option<bool>>,
    /// Likewise whether `io.read` takes the run's input, of which Lua then holds nothing in its
    /// buffer.
    reads_from_host: Cell<Option<bool>>,
    /// The most that the memory limit has left free since Lua's garbage was last collected for its
    /// sake.
    most_available: Cell<usize>,
    standard_files: [Value; 3],
    /// The strings of one byte.
    letters: [OnceCell<Value>; 256],
}

impl Vm {
    pub fn new(host: Rc<Host>, language: &'static Language) -> Result<Rc<Self>> {
        host.output.set_closure_prefix(language.closure_prefix);
        let this = Rc::new(OnceCell::new());
        let [input, output, errors] =
            StandardFile::ALL.map(|file| convert::standard_file(file, this.clone()));
        let standard_files = [input?, output?, errors?];
        Ok(Rc::new_cyclic(|weak| Self {
            state: OnceCell::new(),
            guard: Rc::new(Guard::new(host, language)),
            this: this.get_or_init(|| weak.clone()).clone(),
            writes_to_host: Cell::new(Some(true)),
            reads_from_host: Cell::new(Some(true)),
            most_available: Cell::new(0),
            standard_files,
            letters: [const { OnceCell::new() }; 256],
        }))
    }

    /// The `Vm` as a value, which is how a service gets at it. It must never be handed to Lua.
    pub fn handle(self: &Rc<Self>) -> Result<Value> {
        Foreign::new(Handle(self.clone())).map(Value::Foreign)
    }

    #[inline]
    pub fn from_handle(handle: &Value) -> Option<&Self> {
        let Value::Foreign(foreign) = handle else {
            return None;
        };
        foreign.downcast::<Handle>().map(|handle| &*handle.0)
    }

    pub fn host(&self) -> &Host {
        &self.guard.host
    }

    fn state(&self) -> Result<&State> {
        if let Some(state) = self.state.get() {
            return Ok(state);
        }
        let state = State::new(self.guard.clone())?;
        Ok(self.state.get_or_init(|| state))
    }

    /// The state, for code that runs inside [`Self::enter`].
    #[inline]
    fn made(&self) -> &State {
        self.state.get().expect("`enter` has made the state")
    }

    /// Works on the Lua state. What ends the run, such as a stop or the memory limit, comes back as
    /// the fault even if Lua code caught it.
    #[inline]
    pub fn enter<T>(&self, work: impl FnOnce(&Lua) -> mlua::Result<T>) -> Result<T> {
        let lua = &self.state()?.lua;
        let result = self.running_lua(|| self.collect_if_short_of_room().and_then(|()| work(lua)));
        self.guard.check()?;
        result.map_err(|error| chunk::fault(&error))
    }

    /// For work in which Lua code may run.
    #[inline(always)]
    fn running_lua<T>(&self, work: impl FnOnce() -> T) -> T {
        self.forget_default_files();
        let result = work();
        self.forget_default_files();
        result
    }

    #[inline(always)]
    fn forget_default_files(&self) {
        self.writes_to_host.set(None);
        self.reads_from_host.set(None);
    }

    /// Lua collects when its own allocation is refused, but not when ours is. So its garbage may
    /// take only half of the room.
    #[inline(always)]
    fn is_short_of_room(&self) -> bool {
        heap::available() < self.most_available.get() / 2
    }

    fn collect_if_short_of_room(&self) -> mlua::Result<()> {
        if self.is_short_of_room() {
            self.most_available.set(0);
            self.made().stand_ins.sweep(&self.made().lua)?;
        }
        self.most_available
            .set(self.most_available.get().max(heap::available()));
        Ok(())
    }

    /// What [`Self::enter`] does first, for a crossing that goes round it.
    #[inline(always)]
    fn make_room(&self) -> Result<()> {
        if self.is_short_of_room() {
            return self.enter(|_| Ok(()));
        }
        self.most_available
            .set(self.most_available.get().max(heap::available()));
        Ok(())
    }

    /// Ends the run with `fault`, whatever Lua code does with the error that this gives.
    pub fn abort(&self, fault: Fault) -> mlua::Error {
        let error = mlua::Error::runtime(fault.message());
        self.guard.doom(fault);
        error
    }

    /// Whether something other than a Lua error has ended the run.
    pub fn is_aborted(&self) -> bool {
        self.guard.is_doomed()
    }

    /// Calls a Lua function, and gives its first result.
    pub fn call(&self, function: &Value, arguments: &[Value]) -> Result<Value> {
        self.enter(|lua| self.call_function(&lua.unpack(self.to_lua(function)?)?, arguments))
    }

    fn call_function(&self, function: &Function, arguments: &[Value]) -> mlua::Result<Value> {
        let result = match arguments {
            [] => function.call(()),
            [first] => function.call(self.to_lua(first)?),
            [first, second] => function.call((self.to_lua(first)?, self.to_lua(second)?)),
            [first, second, third] => function.call((
                self.to_lua(first)?,
                self.to_lua(second)?,
                self.to_lua(third)?,
            )),
            _ if arguments.len() > MAX_ARGUMENTS => Err(mlua::Error::runtime(
                "too many arguments for a Lua function",
            )),
            _ => function.call(
                arguments
                    .iter()
                    .map(|value| self.to_lua(value))
                    .collect::<mlua::Result<Variadic<_>>>()?,
            ),
        };
        self.to_value(result?)
    }

    /// The global of that name, which may be dotted, or `nil`.
    pub fn global(&self, name: &str) -> Result<Value> {
        self.enter(|lua| self.to_value(library::global(lua, name)?))
    }

    /// The functions that are globals or fields of globals, each with its name. Shorter names come
    /// first.
    pub fn global_functions(&self) -> Result<Vec<(String, usize)>> {
        let mut functions = self.enter(library::global_functions)?;
        functions.sort_by(|(lhs, _), (rhs, _)| (lhs.len(), lhs).cmp(&(rhs.len(), rhs)));
        Ok(functions)
    }

    /// Which of the standard library's own functions this is, if it is one that has a fast path.
    pub fn intrinsic(&self, function: &Value) -> Option<Intrinsic> {
        let Value::Foreign(function) = function else {
            return None;
        };
        let originals = &self.state.get()?.originals;
        Intrinsic::all()
            .zip(originals)
            .find(|(_, it)| it.to_pointer().addr() == function.identity())
            .map(|(it, _)| it)
    }

    /// Whether `io.write` goes to the run's output, which it does unless `io.output` has chosen
    /// another file.
    #[inline]
    pub fn writes_to_host(&self) -> Result<bool> {
        self.writes_to_host.get().map_or_else(
            || self.look_up_default_files().map(|(_, writes)| writes),
            Ok,
        )
    }

    #[inline]
    fn reads_from_host(&self) -> Result<bool> {
        self.reads_from_host
            .get()
            .map_or_else(|| self.look_up_default_files().map(|(reads, _)| reads), Ok)
    }

    /// Gives whether Lua's default input and output are the standard ones.
    #[cold]
    fn look_up_default_files(&self) -> Result<(bool, bool)> {
        let (reads, writes) = self.enter(|lua| {
            let state = self.made();
            let is_standard = |getter: &Function, file: StandardFile| -> mlua::Result<bool> {
                Ok(getter.call::<mlua::Value>(())?.to_pointer()
                    == state.standard_files[file as usize].to_pointer())
            };
            // SAFETY: this is a thread of the guarded state, with room on its stack.
            unsafe { lua.exec_raw::<()>((), |thread| files::give_back_input(thread))? };
            Ok((
                is_standard(&state.io_input, StandardFile::Input)?,
                is_standard(&state.io_output, StandardFile::Output)?,
            ))
        })?;
        self.reads_from_host.set(Some(reads));
        self.writes_to_host.set(Some(writes));
        Ok((reads, writes))
    }

    /// Delivers the run's output, and what Lua has written to files of its own.
    pub fn flush(&self) -> Result<()> {
        self.host().output.flush()?;
        self.state
            .get()
            .map_or(Ok(()), |state| files::flush_written(&state.lua))
    }

    /// Closes the Lua state. Its finalizers run now, and one of them may still end the run.
    pub fn close(self: Rc<Self>) -> Result<()> {
        let guard = self.guard.clone();
        drop(self);
        guard.check()
    }
}

struct Handle(Rc<Vm>);

impl ForeignValue for Handle {
    fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    fn type_name(&self) -> &'static str {
        "userdata"
    }

    fn display(&self) -> Result<Vec<u8>> {
        Ok(b"Lua".to_vec())
    }
}

#[cfg(test)]
mod tests;
