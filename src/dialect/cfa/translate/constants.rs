//! The constants of a program that are in Lua's form. They exist only in this run, so each is an
//! extern.

use quintet_runtime::lua::Bridge;
use quintet_runtime::{Fault, Result, Tag, Value};
use rustc_hash::FxHashMap;

use crate::ir::{Builder, Constant, Operand};

pub(in crate::dialect::cfa) struct Constants<'a> {
    pub bridge: &'a Bridge<'a>,
    externs: Vec<Value>,
    indexes: FxHashMap<(Tag, i64), u32>,
    /// Lowering goes on when memory runs out, and its result is then thrown away.
    first_fault: Option<Fault>,
}

impl<'a> Constants<'a> {
    /// Its own constants go after `externs`.
    pub fn new(bridge: &'a Bridge<'a>, externs: Vec<Value>) -> Self {
        Self {
            bridge,
            externs,
            indexes: FxHashMap::default(),
            first_fault: None,
        }
    }

    pub fn extern_value(&self, index: u32) -> Value {
        self.externs[index as usize].clone()
    }

    /// The value, which may be in either form, in Lua's.
    pub fn import(&mut self, value: &Value) -> Value {
        let imported = self.bridge.constant(value);
        self.or_note(imported).unwrap_or(Value::Nil)
    }

    /// An operand for the value, in Lua's form.
    pub fn operand(&mut self, builder: &mut Builder, value: &Value) -> Operand {
        let constant = match *value {
            Value::Nil => Constant::Nil,
            Value::Bool(_) => Constant::Bool(value.as_bool() == Some(true)),
            Value::Int(int) => Constant::Int(int),
            Value::Float(float) => Constant::Float(float.to_bits()),
            _ => {
                let imported = self.import(value);
                let index = *self
                    .indexes
                    .entry((imported.tag(), imported.payload()))
                    .or_insert_with(|| {
                        self.externs.push(imported);
                        self.externs.len() as u32 - 1
                    });
                Constant::Extern(index)
            }
        };
        builder.constant(constant).into()
    }

    pub fn or_note<T>(&mut self, result: Result<T>) -> Option<T> {
        result
            .map_err(|fault| _ = self.first_fault.get_or_insert(fault))
            .ok()
    }

    /// Gives all of the program's externs.
    pub fn finish(self) -> Result<Vec<Value>> {
        self.first_fault.map_or(Ok(self.externs), Err)
    }
}
