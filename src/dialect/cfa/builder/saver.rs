//! Savers that are Lua tables, and `basic_lua`, which keeps its state in a file.
//!
//! A saver is handed `{state = HEX}`, the bytes of a state file in hexadecimal. Any way of writing
//! out a table keeps that intact, where numbers and shared tables might not survive, and the one
//! reader checks what comes back.

use std::cell::RefCell;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::rc::Rc;

use mlua::{BString, FromLuaMulti, IntoLuaMulti, Lua, LuaString, Table, Value};
use quintet_runtime::Result;
use quintet_runtime::lua::Vm;
use rustc_hash::FxHashMap;

use super::{Session, raise};
use crate::dialect::cfa::state::{Saved, StateFile, Store};

fn to_stack(lua: &Lua, bytes: &[u8]) -> mlua::Result<Table> {
    let digits = bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| b"0123456789abcdef"[usize::from(digit)]);
    lua.create_table_from([("state", lua.create_string(digits.collect::<Vec<u8>>())?)])
}

fn from_stack(stack: &Value) -> mlua::Result<Vec<u8>> {
    let byte = |pair: &[u8]| u8::from_str_radix(std::str::from_utf8(pair).ok()?, 16).ok();
    let digits = stack
        .as_table()
        .and_then(|stack| stack.get::<LuaString>("state").ok());
    let bytes = digits.and_then(|digits| digits.as_bytes().chunks(2).map(byte).collect());
    bytes.ok_or_else(|| {
        mlua::Error::runtime(
            "the saved state is damaged: its call stack is none that `save` was handed",
        )
    })
}

pub(super) struct LuaSaver {
    pub vm: Rc<Vm>,
    pub saver: Table,
    /// The first argument of `cfa.run`.
    pub name: Value,
}

impl LuaSaver {
    fn call<R: FromLuaMulti>(
        &self,
        function: &str,
        arguments: impl IntoLuaMulti,
    ) -> mlua::Result<R> {
        match self.saver.get(function)? {
            Value::Function(function) => function.call(arguments),
            _ => Err(mlua::Error::runtime(format_args!(
                "the saver has no function `{function}`"
            ))),
        }
    }
}

impl Store for LuaSaver {
    fn load(&self) -> Result<Option<Saved>> {
        self.vm
            .enter(|_| match self.call("load_state", &self.name)? {
                Value::Nil | Value::Boolean(false) => Ok(None),
                Value::Table(state) => Ok(Some(Saved {
                    title: state
                        .raw_get("title")
                        .unwrap_or_else(|_| "the state that the saver gave".to_owned()),
                    bytes: from_stack(&state.get("callstack")?)?,
                })),
                _ => Err(mlua::Error::runtime(
                    "the saver's `load_state` must give `nil` or `{callstack = stack}`",
                )),
            })
    }

    fn save(&self, bytes: &[u8]) -> Result<()> {
        self.vm
            .enter(|lua| self.call("save", (&self.name, to_stack(lua, bytes)?)))
    }

    fn finish(&self) -> Result<()> {
        self.vm.enter(|_| {
            if self.saver.contains_key("finish")? {
                self.call("finish", &self.name)
            } else {
                Ok(())
            }
        })
    }
}

/// The files of `basic_lua`. Each stays locked from its first use until its program has ended.
struct Files {
    session: Rc<Session>,
    by_name: RefCell<FxHashMap<BString, StateFile>>,
}

impl Files {
    fn with<T>(
        &self,
        name: &BString,
        work: impl FnOnce(&StateFile) -> Result<T>,
    ) -> mlua::Result<T> {
        let vm = self.session.vm()?;
        let mut by_name = self.by_name.borrow_mut();
        let open = || {
            StateFile::new(PathBuf::from(std::ffi::OsString::from_vec(
                [name, &b".state"[..]].concat(),
            )))
        };
        let done = vm
            .host()
            .permit("touch a file")
            .and_then(|()| work(by_name.entry(name.clone()).or_insert_with(open)));
        done.map_err(|fault| raise(&vm, fault))
    }
}

pub(super) fn basic_lua(lua: &Lua, session: &Rc<Session>) -> mlua::Result<Table> {
    let files = Rc::new(Files {
        session: session.clone(),
        by_name: RefCell::default(),
    });
    let for_load = files.clone();
    let for_save = files.clone();
    let load_state = lua.create_function(move |lua, name| {
        let Some(Saved { title, bytes }) = for_load.with(&name, StateFile::load)? else {
            return Ok(None);
        };
        let state = lua.create_table_from([("callstack", to_stack(lua, &bytes)?)])?;
        state.set("title", title).map(|()| Some(state))
    })?;
    let save = lua.create_function(move |_, (name, stack)| {
        let bytes = from_stack(&stack)?;
        for_save.with(&name, |file| file.save(&bytes))
    })?;
    let finish = lua.create_function(move |_, name| {
        files
            .with(&name, StateFile::finish)
            .map(|()| _ = files.by_name.borrow_mut().remove(&name))
    })?;
    lua.create_table_from([
        ("load_state", load_state),
        ("save", save),
        ("finish", finish),
    ])
}
