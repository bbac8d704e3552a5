//! The embedded Lua 5.4, whose streams, memory and time are the run's.
//!
//! Invariant: a [`Vm`] makes its Lua state on first use, and only the run owns it. Whatever Lua can reach holds the
//! `Vm` weakly, so that dropping it frees everything.

mod c_stream;
mod chunk;
mod convert;
mod files;
mod guard;
mod held;
mod intrinsic;
mod library;
mod mirror;
mod pipes;
mod random;
mod sandbox;
mod stand_ins;
mod state;
mod streams;
mod template;
mod warnings;

use std::cell::{Cell, OnceCell};
use std::rc::{Rc, Weak};

pub use chunk::{ChunkError, check_syntax};
pub use convert::StandardFile;
use guard::Guard;
pub use guard::Place;
pub use intrinsic::Intrinsic;
use mlua::{Function, Lua, Variadic};
use state::State;

use crate::value::ForeignValue;
use crate::{Fault, Foreign, Host, Result, Value, heap};

/// Each argument takes one of the million slots that mlua has for handles.
const MAX_ARGUMENTS: usize = 250_000;

pub struct Vm {
    state: OnceCell<State>,
    guard: Rc<Guard>,
    this: Weak<Self>,
    /// Whether `io.write` goes to the run's output, unless Lua code has run since that was looked up.
    writes_to_host: Cell<Option<bool>>,
    /// Whether a Lua value was let go of, and is still in Lua's registry.
    has_released: Cell<bool>,
    /// The most that the memory limit has left free since Lua's garbage was last collected for its sake.
    most_available: Cell<usize>,
    kept_callees: Cell<usize>,
    standard_files: [Value; 3],
    /// The strings of one byte.
    letters: [OnceCell<Value>; 256],
}

impl Vm {
    pub fn new(host: Rc<Host>) -> Result<Rc<Self>> {
        let this = Rc::new(OnceCell::new());
        let [input, output, errors] = StandardFile::ALL.map(|file| convert::standard_file(file, this.clone()));
        let standard_files = [input?, output?, errors?];
        Ok(Rc::new_cyclic(|weak| Self {
            state: OnceCell::new(),
            guard: Rc::new(Guard::new(host)),
            this: this.get_or_init(|| weak.clone()).clone(),
            writes_to_host: Cell::new(Some(true)),
            has_released: Cell::new(false),
            most_available: Cell::new(0),
            kept_callees: Cell::new(0),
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
        let Value::Foreign(foreign) = handle else { return None };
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

    /// Works on the Lua state. What ends the run, such as a stop or the memory limit, comes back as the fault even if
    /// Lua code caught it.
    #[inline]
    pub fn enter<T>(&self, work: impl FnOnce(&Lua) -> mlua::Result<T>) -> Result<T> {
        let lua = &self.state()?.lua;
        if self.has_released.take() {
            lua.expire_registry_values();
        }
        self.writes_to_host.set(None);
        let result = self.make_room(lua).and_then(|()| work(lua));
        self.writes_to_host.set(None);
        self.guard.check()?;
        result.map_err(|error| chunk::fault(&error))
    }

    /// Lua collects when its own allocation is refused, but not when ours is. So its garbage may take only half of the room.
    #[inline]
    fn make_room(&self, lua: &Lua) -> mlua::Result<()> {
        if heap::available() < self.most_available.get() / 2 {
            self.most_available.set(0);
            self.made().stand_ins.sweep(lua)?;
        }
        self.most_available.set(self.most_available.get().max(heap::available()));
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
        self.enter(|_| self.with_function(function, |function| self.call_function(function, arguments)))
    }

    fn call_function(&self, function: &Function, arguments: &[Value]) -> mlua::Result<Value> {
        let result = match arguments {
            [] => function.call(()),
            [first] => function.call(self.to_lua(first)?),
            [first, second] => function.call((self.to_lua(first)?, self.to_lua(second)?)),
            [first, second, third] => function.call((self.to_lua(first)?, self.to_lua(second)?, self.to_lua(third)?)),
            _ if arguments.len() > MAX_ARGUMENTS => Err(mlua::Error::runtime("too many arguments for a Lua function")),
            _ => {
                function.call(arguments.iter().map(|value| self.to_lua(value)).collect::<mlua::Result<Variadic<_>>>()?)
            }
        };
        self.to_value(result?)
    }

    /// The global of that name, which may be dotted, or `nil`.
    pub fn global(&self, name: &str) -> Result<Value> {
        self.enter(|lua| self.to_value(library::global(lua, name)?))
    }

    /// The functions that are globals or fields of globals, each with its name. Shorter names come first.
    pub fn global_functions(&self) -> Result<Vec<(String, usize)>> {
        let mut functions = self.enter(library::global_functions)?;
        functions.sort_by(|(lhs, _), (rhs, _)| (lhs.len(), lhs).cmp(&(rhs.len(), rhs)));
        Ok(functions)
    }

    /// Which of the standard library's own functions this is, if it is one that has a quick form.
    pub fn intrinsic(&self, function: &Value) -> Option<Intrinsic> {
        let Value::Foreign(function) = function else { return None };
        let originals = &self.state.get()?.originals;
        Intrinsic::all().zip(originals).find(|(_, it)| it.to_pointer().addr() == function.identity()).map(|(it, _)| it)
    }

    /// Whether `io.write` goes to the run's output, which it does unless `io.output` has chosen another file.
    #[inline]
    pub fn writes_to_host(&self) -> Result<bool> {
        if let Some(known) = self.writes_to_host.get() {
            return Ok(known);
        }
        let state = self.state()?;
        let current = self.enter(|_| state.io_output.call::<mlua::Value>(()))?;
        let is_standard = current.to_pointer() == state.standard_files[StandardFile::Output as usize].to_pointer();
        self.writes_to_host.set(Some(is_standard));
        Ok(is_standard)
    }

    /// Delivers the run's output, and what Lua has written to files of its own.
    pub fn flush(&self) -> Result<()> {
        self.host().output.flush()?;
        self.state.get().map_or(Ok(()), |state| files::flush_written(&state.lua))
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
