//! Virtual values: lists, objects, scopes and closures that compiled code never makes.
//!
//! Each of a virtual value's *fields* is kept as a register of its own, whose memory is in the
//! context. An exit that needs the value makes it from those, by its [`Recipe`].
//!
//! Invariant: the fields' memory owns nothing while compiled code is entered or called.

use std::cell::Cell;
use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use quintet_runtime::{Closure, List, Object, Result, Scope, Value};

use crate::ir::{ConstId, Op, Pc};
use crate::machine::Machine;

/// How many fields the virtual values of one region may have in all.
pub(super) const MAX_FIELDS: usize = 96;

/// The op that would make a virtual value, in one activation. Only its latest value can be in use.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct VirtualId(u32);
entity_impl!(VirtualId, "virtual");

pub(super) type Recipes = PrimaryMap<VirtualId, Recipe>;

#[derive(Clone)]
pub(super) struct Recipe {
    /// The op that makes the value.
    pub pc: Pc,
    /// One for each of that op's operands, and then one for each of `added_keys`.
    pub fields: Range<usize>,
    /// The properties that an object may be given later, in their order. The field of one that it
    /// lacks is `Unset`.
    pub added_keys: Vec<ConstId>,
}

impl Recipe {
    /// Empties its fields.
    pub fn make(&self, fields: &[Cell<Value>], machine: &Machine) -> Result<Value> {
        let mut values: Vec<Value> = fields[self.fields.clone()].iter().map(Cell::take).collect();
        Ok(match *machine.program.op(self.pc) {
            Op::NewList { .. } => Value::List(List::new(values.iter())?),
            Op::NewScope { .. } => Value::Scope(Scope::new(values.into_iter())?),
            Op::NewClosure { function, .. } => {
                Value::Closure(Closure::new(function.0, &values[0])?)
            }
            Op::NewObject { ref keys, .. } => {
                let added = values.split_off(keys.len());
                let shape = machine.literal_shape(self.pc, keys)?;
                let mut object = Object::new(shape, values.into_iter())?;
                for (&key, value) in self.added_keys.iter().zip(added) {
                    if let Value::Text(key) = machine.constant(key)
                        && !matches!(value, Value::Unset)
                    {
                        machine.add_property(&mut object, key, value, true)?;
                    }
                }
                Value::Object(object)
            }
            _ => unreachable!("no other op's value is virtual"),
        })
    }
}
