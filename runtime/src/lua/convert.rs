//! Values on their way into Lua and out of it. Each comes back as itself.

use std::cell::OnceCell;
use std::rc::{Rc, Weak};

use mlua::Lua;

use super::held::Held;
use super::{Intrinsic, Vm};
use crate::value::ForeignValue;
use crate::{Foreign, Result, Text, Value};

/// The last text of at least this length is remembered, so that a loop that scans one does not copy it each time.
const LONG_TEXT: usize = 256;

const MAX_KEPT_CALLEES: usize = 4096;

/// The one NaN that Lua and saved states see. It prints as `-nan`, as every NaN of ours does.
const NAN: f64 = f64::from_bits(0xfff8 << 48);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandardFile {
    Input,
    Output,
    Errors,
}

impl StandardFile {
    pub const ALL: [Self; 3] = [Self::Input, Self::Output, Self::Errors];

    pub fn name(self) -> &'static str {
        ["io.stdin", "io.stdout", "io.stderr"][self as usize]
    }

    pub fn of(value: &Value) -> Option<Self> {
        let Value::Foreign(foreign) = value else { return None };
        foreign.downcast::<Standard>().map(|standard| standard.file)
    }
}

/// A standard file, which can be held before there is a Lua state.
struct Standard {
    file: StandardFile,
    vm: Rc<OnceCell<Weak<Vm>>>,
}

pub(super) fn standard_file(file: StandardFile, vm: Rc<OnceCell<Weak<Vm>>>) -> Result<Value> {
    Foreign::new(Standard { file, vm }).map(Value::Foreign)
}

impl ForeignValue for Standard {
    fn identity(&self) -> usize {
        self.file as usize
    }

    fn type_name(&self) -> &'static str {
        "userdata"
    }

    fn display(&self) -> Result<Vec<u8>> {
        let vm = self.vm.get().and_then(Weak::upgrade);
        vm.map_or(Ok(Vec::new()), |vm| vm.display(|_| vm.to_lua(vm.standard_file(self.file))))
    }
}

impl Vm {
    /// The float as Lua or a saved state must see it: the sign of a NaN may differ between the tiers.
    pub fn canonical(float: f64) -> f64 {
        if float.is_nan() { NAN } else { float }
    }

    pub fn standard_file(&self, file: StandardFile) -> &Value {
        &self.standard_files[file as usize]
    }

    pub(super) fn display(&self, value: impl FnOnce(&Lua) -> mlua::Result<mlua::Value>) -> Result<Vec<u8>> {
        self.enter(|lua| {
            let text: mlua::LuaString = self.made().originals[Intrinsic::ToString as usize].call(value(lua)?)?;
            Ok(text.as_bytes().to_vec())
        })
    }

    #[inline]
    pub(super) fn with_function<T>(
        &self,
        value: &Value,
        work: impl FnOnce(&mlua::Function) -> mlua::Result<T>,
    ) -> mlua::Result<T> {
        let held = Held::of(value);
        if let Some(known) = held.and_then(|held| held.callee.get()) {
            return work(known);
        }
        let function: mlua::Function = self.made().lua.unpack(self.to_lua(value)?)?;
        // Handles are scarce, and a program can name any number of functions.
        if let Some(held) = held.filter(|_| self.kept_callees.get() < MAX_KEPT_CALLEES) {
            self.kept_callees.set(self.kept_callees.get() + 1);
            _ = held.callee.set(function.clone());
        }
        work(&function)
    }

    /// For use inside [`Self::enter`].
    #[inline]
    pub fn to_lua(&self, value: &Value) -> mlua::Result<mlua::Value> {
        let state = self.made();
        Ok(match value {
            Value::Bool(_) => mlua::Value::Boolean(value.as_bool() == Some(true)),
            Value::Int(int) => mlua::Value::Integer(*int),
            Value::Float(float) => mlua::Value::Number(Self::canonical(*float)),
            Value::Text(text) if text.len() < LONG_TEXT => mlua::Value::String(state.lua.create_string(&**text)?),
            Value::Text(text) => mlua::Value::String(self.long_string(text)?),
            Value::Closure(closure) => mlua::Value::Function(state.stand_ins.function(&state.lua, closure)?),
            Value::Foreign(foreign) => match foreign.downcast::<Held>() {
                Some(held) => held.get(&state.lua)?,
                None => StandardFile::of(value).map_or(mlua::Nil, |file| state.standard_files[file as usize].clone()),
            },
            _ => mlua::Nil,
        })
    }

    fn long_string(&self, text: &Text) -> mlua::Result<mlua::LuaString> {
        let state = self.made();
        // While it is remembered the text has two owners, so it is not changed in place.
        let string = match state.last_long_text.take() {
            Some((last, string)) if last.address() == text.address() => string,
            _ => state.lua.create_string(&**text)?,
        };
        state.last_long_text.replace(Some((text.clone(), string.clone())));
        Ok(string)
    }

    /// For use inside [`Self::enter`].
    #[inline]
    pub fn to_value(&self, value: mlua::Value) -> mlua::Result<Value> {
        match value {
            mlua::Value::Nil => Ok(Value::Nil),
            mlua::Value::Boolean(truth) => Ok(truth.into()),
            mlua::Value::Integer(int) => Ok(Value::Int(int)),
            mlua::Value::Number(float) => Ok(Value::Float(float)),
            mlua::Value::String(string) => Value::text(&string.as_bytes()).map_err(|fault| self.abort(fault)),
            other => self.hold(other),
        }
    }

    fn hold(&self, value: mlua::Value) -> mlua::Result<Value> {
        let state = self.made();
        let type_name = match &value {
            mlua::Value::Table(_) => "table",
            mlua::Value::Thread(_) => "thread",
            mlua::Value::Function(function) => match state.stand_ins.closure(function)? {
                Some(closure) => return Ok(Value::Closure(closure)),
                None => "function",
            },
            _ => match state.standard_files.iter().position(|file| file.to_pointer() == value.to_pointer()) {
                Some(index) => return Ok(self.standard_files[index].clone()),
                None => "userdata",
            },
        };
        Foreign::new(Held::new(self, value, type_name)?).map(Value::Foreign).map_err(|fault| self.abort(fault))
    }
}
