//! A value that lives in Lua, as a script holds it.

use std::cell::{OnceCell, RefCell};
use std::rc::Weak;

use mlua::{Lua, RegistryKey};

use super::Vm;
use crate::value::ForeignValue;
use crate::{Result, Value};

/// It is in the registry, since mlua has room for only a million handles.
pub(super) struct Held {
    key: RefCell<RegistryKey>,
    /// Kept for a function that the program calls, which spares each call a look into the registry.
    pub callee: OnceCell<mlua::Function>,
    pub identity: usize,
    type_name: &'static str,
    vm: Weak<Vm>,
}

impl Held {
    pub fn new(vm: &Vm, value: mlua::Value, type_name: &'static str) -> mlua::Result<Self> {
        let identity = value.to_pointer().addr();
        let key = RefCell::new(vm.made().lua.create_registry_value(value)?);
        Ok(Self { key, callee: OnceCell::new(), identity, type_name, vm: vm.this.clone() })
    }

    #[inline]
    pub fn of(value: &Value) -> Option<&Self> {
        if let Value::Foreign(foreign) = value { foreign.downcast() } else { None }
    }

    #[inline]
    pub fn get(&self, lua: &Lua) -> mlua::Result<mlua::Value> {
        lua.registry_value(&self.key.borrow())
    }

    /// Replaces what the registry has for it, which allocates nothing.
    pub fn set(&self, lua: &Lua, value: &mlua::Value) -> mlua::Result<()> {
        lua.replace_registry_value(&mut self.key.borrow_mut(), value)
    }

    /// Without the `debug` library, a script can put nothing into a userdata.
    pub fn can_hold_values(&self) -> bool {
        self.type_name != "userdata"
    }
}

impl ForeignValue for Held {
    fn identity(&self) -> usize {
        self.identity
    }

    fn type_name(&self) -> &'static str {
        self.type_name
    }

    fn display(&self) -> Result<Vec<u8>> {
        self.vm.upgrade().map_or(Ok(Vec::new()), |vm| vm.display(|lua| self.get(lua)))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if let Some(vm) = self.vm.upgrade() {
            vm.has_released.set(true);
        }
    }
}
