//! From the frames at a checkpoint to an image.

use quintet_runtime::fault::excerpt;
use quintet_runtime::lua::{StandardFile, Vm};
use quintet_runtime::rules::lua::type_name;
use quintet_runtime::{Fault, Result, Scope, Tag, Value};
use rustc_hash::FxHashMap;

use super::Codec;
use super::image::{self, Datum, Image};
use crate::dialect::cfa::model::{FunctionId, VariableId};
use crate::ir::{Frame, Reg};

pub(super) fn image(codec: &Codec, frames: &[Frame]) -> Result<Image> {
    let mut capture = Capture { codec, image: Image::default(), met: FxHashMap::default(), unfilled: Vec::new() };
    for frame in frames {
        let call = capture.call(frame)?;
        capture.image.calls.push(call);
    }
    while let Some((index, unfilled)) = capture.unfilled.pop() {
        match unfilled {
            Unfilled::Scope(scope, function) => capture.image.scopes[index] = capture.fill_scope(&scope, function)?,
            Unfilled::Table(table, holder) => capture.image.tables[index] = capture.fill_table(&table, holder)?,
        }
    }
    Ok(capture.image)
}

/// What has a place in the image, but no contents yet.
enum Unfilled {
    Scope(Scope, FunctionId),
    /// With the variable through which it was reached.
    Table(Value, VariableId),
}

struct Capture<'a> {
    codec: &'a Codec<'a>,
    image: Image,
    /// The index of each value that has one. The value is kept so that nothing else can get its address.
    met: FxHashMap<(Tag, usize), (u32, Value)>,
    unfilled: Vec<(usize, Unfilled)>,
}

impl Capture<'_> {
    fn call(&mut self, frame: &Frame) -> Result<image::Call> {
        let Codec { layout, map, .. } = self.codec;
        let pause = &map.pauses[map.pauses.partition_point(|pause| pause.at < frame.pc)];
        let (shape, scopes) = (&layout.functions[pause.function], map.scopes[pause.function]);
        let read = |reg: Option<Reg>| reg.map_or(&Value::Nil, |reg| &frame.registers[reg.0 as usize]);
        Ok(image::Call {
            function: pause.function as u32,
            instruction: pause.instruction as u32,
            outer: self.scope(read(scopes.outer), shape.outer),
            scope: self.scope(read(scopes.own), Some(pause.function)),
            locals: shape
                .locals
                .iter()
                .map(|&id| self.datum(read(map.variables[id as usize]), id))
                .collect::<Result<_>>()?,
        })
    }

    /// The value's index in its part of the image. `add` gives it one when it is first met.
    fn index(&mut self, value: &Value, add: impl FnOnce(&mut Self) -> usize) -> u32 {
        let address = if let Value::Foreign(foreign) = value { foreign.identity() } else { value.payload() as usize };
        if let Some(&(index, _)) = self.met.get(&(value.tag(), address)) {
            return index;
        }
        let index = add(self) as u32;
        self.met.insert((value.tag(), address), (index, value.clone()));
        index
    }

    fn scope(&mut self, value: &Value, function: Option<FunctionId>) -> Option<u32> {
        let (Value::Scope(scope), Some(function)) = (value, function) else { return None };
        Some(self.index(value, |this| {
            let index = push(&mut this.image.scopes, image::Scope::default());
            this.unfilled.push((index, Unfilled::Scope(scope.clone(), function)));
            index
        }))
    }

    fn fill_scope(&mut self, scope: &Scope, function: FunctionId) -> Result<image::Scope> {
        let shape = &self.codec.layout.functions[function];
        let mut values = scope.values();
        let link = if shape.links { values.next() } else { None };
        Ok(image::Scope {
            function: function as u32,
            outer: link.and_then(|link| self.scope(&link, shape.outer)),
            shared: shape
                .shared
                .iter()
                .zip(values)
                .map(|(&id, value)| self.datum(&value, id))
                .collect::<Result<_>>()?,
        })
    }

    fn fill_table(&mut self, table: &Value, holder: VariableId) -> Result<Vec<(Datum, Datum)>> {
        let vm = self.codec.vm;
        let entries = vm.enter(|lua| {
            let (table, mut entries) = (lua.unpack::<mlua::Table>(vm.to_lua(table)?)?, Vec::new());
            table.for_each(|key, value| {
                entries.push((vm.to_value(key)?, vm.to_value(value)?));
                Ok(())
            })?;
            Ok((!table.has_metatable()).then_some(entries))
        })?;
        let entries = entries.ok_or_else(|| self.unsavable(holder, "a table with a metatable"))?;
        entries.iter().map(|(key, value)| Ok((self.datum(key, holder)?, self.datum(value, holder)?))).collect()
    }

    fn datum(&mut self, value: &Value, holder: VariableId) -> Result<Datum> {
        Ok(match value {
            Value::Nil | Value::Unset => Datum::Nil,
            Value::Bool(_) => Datum::Bool(value.as_bool() == Some(true)),
            Value::Int(int) => Datum::Int(*int),
            Value::Float(float) => Datum::Float(Vm::canonical(*float)),
            Value::Text(text) => Datum::String(self.index(value, |this| push(&mut this.image.strings, text.to_vec()))),
            Value::Closure(closure) => Datum::Closure(self.index(value, |this| {
                let function = closure.function();
                let outer = this.scope(closure.scope(), this.codec.layout.functions[function as usize].outer);
                push(&mut this.image.closures, image::Closure { function, outer })
            })),
            _ if type_name(value) == "table" => Datum::Table(self.index(value, |this| {
                let index = push(&mut this.image.tables, Vec::new());
                this.unfilled.push((index, Unfilled::Table(value.clone(), holder)));
                index
            })),
            _ => match StandardFile::of(value) {
                Some(file) => Datum::StandardFile(file as u8),
                None => return Err(self.unsavable(holder, &format!("a Lua {}", type_name(value)))),
            },
        })
    }

    fn unsavable(&self, holder: VariableId, what: &str) -> Fault {
        let name = excerpt(self.codec.model.variable(holder).name.as_bytes());
        Fault::error(format_args!(
            "cannot save the variable `{name}`: it holds {what}, and only plain data can be saved"
        ))
    }
}

fn push<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}
