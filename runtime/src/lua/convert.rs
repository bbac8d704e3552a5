//! Values on their way into Lua and out of it. Each comes back as itself.

use std::cell::OnceCell;
use std::rc::{Rc, Weak};

use mlua::Lua;

use super::held::Held;
use super::sys::{self, Words};
use super::{Intrinsic, Vm, state};
use crate::value::ForeignValue;
use crate::{Foreign, Result, Text, Value};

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
        let Value::Foreign(foreign) = value else {
            return None;
        };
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
        vm.map_or(Ok(Vec::new()), |vm| {
            vm.display(|_| vm.to_lua(vm.standard_file(self.file)))
        })
    }
}

impl Vm {
    /// The float as Lua or a saved state must see it: the sign of a NaN may differ between the
    /// tiers.
    pub fn canonical(float: f64) -> f64 {
        if float.is_nan() { NAN } else { float }
    }

    pub fn standard_file(&self, file: StandardFile) -> &Value {
        &self.standard_files[file as usize]
    }

    pub(super) fn display(
        &self,
        value: impl FnOnce(&Lua) -> mlua::Result<mlua::Value>,
    ) -> Result<Vec<u8>> {
        self.enter(|lua| {
            let text: mlua::LuaString =
                self.made().originals[Intrinsic::ToString as usize].call(value(lua)?)?;
            Ok(text.as_bytes().to_vec())
        })
    }

    /// mlua's handle for a value in Lua's form. For use inside [`Self::enter`], with a value that a
    /// root keeps.
    pub(super) fn handle_for(&self, reference: &Value) -> mlua::Result<mlua::Value> {
        let words = Words::from(reference);
        // SAFETY: mlua gives the function room for one value, and a root keeps the object until it
        // is there.
        unsafe {
            self.made()
                .lua
                .exec_raw((), |thread| sys::quintet_push(thread, words))
        }
    }

    /// The reverse. Nothing keeps the object but what did before.
    pub(super) fn reference_to(&self, handle: mlua::Value) -> mlua::Result<Value> {
        state::reference_to(&self.made().lua, handle)
    }

    /// For use inside [`Self::enter`].
    #[inline]
    pub fn to_lua(&self, value: &Value) -> mlua::Result<mlua::Value> {
        let state = self.made();
        Ok(match value {
            Value::Bool(_) => mlua::Value::Boolean(value.as_bool() == Some(true)),
            Value::Int(int) => mlua::Value::Integer(*int),
            Value::Float(float) => mlua::Value::Number(Self::canonical(*float)),
            Value::Text(text) => self.string_for(text)?,
            Value::Closure(closure) => {
                mlua::Value::Function(state.stand_ins.function(&state.lua, closure)?)
            }
            Value::Foreign(foreign) => match foreign.downcast::<Held>() {
                Some(held) => held.get()?,
                None => StandardFile::of(value).map_or(mlua::Nil, |file| {
                    state.standard_files[file as usize].clone()
                }),
            },
            _ => mlua::Nil,
        })
    }

    fn string_for(&self, text: &Text) -> mlua::Result<mlua::Value> {
        let strings = &self.guard.roots.strings;
        if let Some(known) = strings.string(text) {
            return self.handle_for(&Value::LuaString(known));
        }
        let string = mlua::Value::String(self.made().lua.create_string(&**text)?);
        if let Value::LuaString(reference) = self.reference_to(string.clone())? {
            strings.remember(reference, text);
        }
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
            mlua::Value::String(string) => {
                Value::text(&string.as_bytes()).map_err(|fault| self.abort(fault))
            }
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
            _ => match state
                .standard_files
                .iter()
                .position(|file| file.to_pointer() == value.to_pointer())
            {
                Some(index) => return Ok(self.standard_files[index].clone()),
                None => "userdata",
            },
        };
        let reference = self.reference_to(value.clone())?;
        Held::value(self, &reference, value.to_pointer().addr(), type_name)
            .map_err(|fault| self.abort(fault))
    }
}
