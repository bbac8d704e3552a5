//! One Lua state, from its making to its closing.

use std::rc::Rc;

use mlua::{Function, Lua, LuaOptions, StdLib};

use super::guard::{Guard, in_script_heap};
use super::stand_ins::StandIns;
use super::streams::Streams;
use super::sys::{self, Words};
use super::{Intrinsic, StandardFile, chunk, library};
use crate::heap::{self, Budget};
use crate::{Result, Value};

pub(super) struct State {
    /// It stands first so that it is closed first: its finalizers still use the streams and the
    /// guard.
    pub lua: Lua,
    _streams: Streams,
    guard: Rc<Guard>,
    /// The function of each [`Intrinsic`], before any script could replace it.
    pub originals: Vec<Function>,
    pub standard_files: Vec<mlua::Value>,
    pub io_input: Function,
    pub io_output: Function,
    pub xpcall: Function,
    pub stand_ins: StandIns,
    pub error: Function,
    /// This and the next two are in Lua's form. `originals`, the C library and the registry keep
    /// them.
    pub original_references: Vec<Value>,
    pub ipairs_iterator: Value,
    pub globals: Value,
}

impl State {
    pub fn new(guard: Rc<Guard>) -> Result<Self> {
        let available = heap::available();
        let used_before = heap::used();
        // mlua panics if it cannot make a state, so the limit is checked afterwards.
        let unlimited = Budget::begin(usize::MAX);
        let state = Self::unguarded(guard).map_err(|error| chunk::fault(&error))?;
        drop(unlimited);
        if heap::used() - used_before > available {
            return Err(heap::exhausted());
        }
        // SAFETY: nothing is running, and `state.guard` is dropped after `state.lua`.
        unsafe { state.guard.attach(&state.lua) };
        Ok(state)
    }

    fn unguarded(guard: Rc<Guard>) -> mlua::Result<Self> {
        let lua = in_script_heap(|| Lua::new_with(StdLib::ALL_SAFE, LuaOptions::new()))?;
        let global = |name: &str| library::global(&lua, name);
        let standard_files = StandardFile::ALL
            .iter()
            .map(|file| global(file.name()))
            .collect::<mlua::Result<Vec<_>>>()?;
        let io_input = lua.unpack(global("io.input")?)?;
        let io_output = lua.unpack(global("io.output")?)?;
        library::adapt(&lua, &guard)?;
        let originals: Vec<Function> = Intrinsic::all()
            .map(|it| lua.unpack(global(it.name())?))
            .collect::<mlua::Result<_>>()?;
        let reference =
            |function: &Function| reference_to(&lua, mlua::Value::Function(function.clone()));
        Ok(Self {
            original_references: originals
                .iter()
                .map(reference)
                .collect::<mlua::Result<_>>()?,
            ipairs_iterator: reference(&originals[Intrinsic::IPairs as usize].call(true)?)?,
            globals: reference_to(&lua, mlua::Value::Table(lua.globals()))?,
            originals,
            error: lua.unpack(global("error")?)?,
            xpcall: lua.unpack(global("xpcall")?)?,
            stand_ins: StandIns::new(&lua, guard.language)?,
            // SAFETY: these are Lua's own three files, and the streams are dropped after the state.
            _streams: unsafe { Streams::replace(&standard_files, &guard)? },
            standard_files,
            io_input,
            io_output,
            guard,
            lua,
        })
    }
}

impl Drop for State {
    fn drop(&mut self) {
        self.guard.detach();
    }
}

/// The value in Lua's form.
pub(super) fn reference_to(lua: &Lua, handle: mlua::Value) -> mlua::Result<Value> {
    let mut words = Words::default();
    // SAFETY: the function takes the one value that it is given off the stack.
    unsafe { lua.exec_raw::<()>(handle, |thread| words = sys::quintet_pop(thread))? };
    Ok(words.into())
}

/// The size of Lua's heap. mlua does not know it, since Lua allocates from the script's.
pub(super) fn used_bytes(lua: &Lua) -> usize {
    // SAFETY: the state is open.
    unsafe { sys::quintet_used_bytes(lua.state()) }
}
