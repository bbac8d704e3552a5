//! A reference-counted handle to a value in Lua's heap. Unlike a plain reference, which may stand
//! only in a register, it may be stored anywhere.

use std::rc::Weak;

use super::Vm;
use crate::value::ForeignValue;
use crate::{Foreign, Result, Value};

/// It is one of the collector's [roots](super::roots) for as long as it lives.
pub(super) struct Held {
    slot: usize,
    reference: Value,
    pub identity: usize,
    type_name: &'static str,
    vm: Weak<Vm>,
}

impl Held {
    pub fn value(
        vm: &Vm,
        reference: &Value,
        identity: usize,
        type_name: &'static str,
    ) -> Result<Value> {
        let slot = vm.guard.roots.add_held(reference.clone());
        let held = Self {
            slot,
            reference: reference.clone(),
            identity,
            type_name,
            vm: vm.this.clone(),
        };
        Foreign::with_reference(held, reference.clone()).map(Value::Foreign)
    }

    #[inline]
    pub fn of(value: &Value) -> Option<&Self> {
        if let Value::Foreign(foreign) = value {
            foreign.downcast()
        } else {
            None
        }
    }

    /// Gives `nil` while the object is not [kept](Self::set_kept).
    pub fn get(&self) -> mlua::Result<mlua::Value> {
        self.vm.upgrade().map_or(Ok(mlua::Nil), |vm| {
            vm.handle_for(&vm.guard.roots.held(self.slot))
        })
    }

    /// Says whether the collector must keep the object. It may be kept again only if it has
    /// survived.
    pub fn set_kept(&self, is_kept: bool) {
        if let Some(vm) = self.vm.upgrade() {
            vm.guard.roots.set_held(
                self.slot,
                if is_kept {
                    self.reference.clone()
                } else {
                    Value::Nil
                },
            );
        }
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
        self.vm
            .upgrade()
            .map_or(Ok(Vec::new()), |vm| vm.display(|_| self.get()))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if let Some(vm) = self.vm.upgrade() {
            vm.guard.roots.remove_held(self.slot);
        }
    }
}
