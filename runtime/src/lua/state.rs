//! One Lua state, from its making to its closing.

use std::cell::RefCell;
use std::rc::Rc;

use mlua::{Function, Lua, LuaOptions, LuaString, StdLib};

use super::guard::Guard;
use super::stand_ins::StandIns;
use super::streams::Streams;
use super::{Intrinsic, StandardFile, chunk, library};
use crate::{Result, Text};

pub(super) struct State {
    /// It stands first so that it is closed first: its finalizers still use the streams and the guard.
    pub lua: Lua,
    _streams: Streams,
    guard: Rc<Guard>,
    /// The function of each [`Intrinsic`], before any script could replace it.
    pub originals: Vec<Function>,
    pub standard_files: Vec<mlua::Value>,
    pub io_output: Function,
    pub xpcall: Function,
    pub stand_ins: StandIns,
    pub last_long_text: RefCell<Option<(Text, LuaString)>>,
}

impl State {
    pub fn new(guard: Rc<Guard>) -> Result<Self> {
        let state = Self::unguarded(guard).map_err(|error| chunk::fault(&error))?;
        // SAFETY: nothing is running, and `state.guard` is dropped after `state.lua`.
        unsafe { state.guard.attach(&state.lua)? };
        Ok(state)
    }

    fn unguarded(guard: Rc<Guard>) -> mlua::Result<Self> {
        let lua = Lua::new_with(StdLib::ALL_SAFE, LuaOptions::new())?;
        let global = |name: &str| library::global(&lua, name);
        let standard_files =
            StandardFile::ALL.iter().map(|file| global(file.name())).collect::<mlua::Result<Vec<_>>>()?;
        let io_output = lua.unpack(global("io.output")?)?;
        library::adapt(&lua, &guard)?;
        Ok(Self {
            originals: Intrinsic::all().map(|it| lua.unpack(global(it.name())?)).collect::<mlua::Result<_>>()?,
            xpcall: lua.unpack(global("xpcall")?)?,
            stand_ins: StandIns::new(&lua)?,
            last_long_text: RefCell::default(),
            // SAFETY: these are Lua's own three files, and the streams are dropped after the state.
            _streams: unsafe { Streams::replace(&standard_files, &guard)? },
            standard_files,
            io_output,
            guard,
            lua,
        })
    }
}

impl Drop for State {
    fn drop(&mut self) {
        self.guard.detach(&self.lua);
    }
}
