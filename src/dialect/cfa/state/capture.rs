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
    let mut capture = Capture {
        codec,
        image: Image::default(),
        strings: Strings::default(),
        met: FxHashMap::default(),
        unfilled: Vec::new(),
    };
    for frame in frames {
        let call = capture.call(frame)?;
        capture.image.calls.push(call);
    }
    while let Some((index, unfilled)) = capture.unfilled.pop() {
        match unfilled {
            Unfilled::Scope(scope, function) => {
                capture.image.scopes[index] = capture.fill_scope(&scope, function)?
            }
            Unfilled::Table(table, holder) => {
                capture.image.tables[index] = capture.fill_table(&table, holder)?
            }
        }
    }
    Ok(Image {
        strings: capture.strings.into_list(),
        ..capture.image
    })
}

/// The image's strings. Each stands once, however many slots hold it or a copy of it.
#[derive(Default)]
struct Strings {
    by_content: FxHashMap<Vec<u8>, u32>,
    /// By address and length, so that a long string is read only once. The frames keep each one
    /// where it is.
    by_place: FxHashMap<(usize, usize), u32>,
}

impl Strings {
    /// A shorter string is as quick to find by its content.
    const LONG: usize = 64;

    fn add(&mut self, bytes: &[u8]) -> Datum {
        if bytes.len() < Self::LONG {
            return Datum::String(Self::intern(&mut self.by_content, bytes));
        }
        let place = self.by_place.entry((bytes.as_ptr().addr(), bytes.len()));
        Datum::String(*place.or_insert_with(|| Self::intern(&mut self.by_content, bytes)))
    }

    fn intern(by_content: &mut FxHashMap<Vec<u8>, u32>, bytes: &[u8]) -> u32 {
        if let Some(&index) = by_content.get(bytes) {
            return index;
        }
        let index = by_content.len() as u32;
        by_content.insert(bytes.to_vec(), index);
        index
    }

    fn into_list(self) -> Vec<Vec<u8>> {
        let mut list = vec![Vec::new(); self.by_content.len()];
        for (bytes, index) in self.by_content {
            list[index as usize] = bytes;
        }
        list
    }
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
    strings: Strings,
    /// The index of each value that has one. The value is kept so that nothing else can get its
    /// address.
    met: FxHashMap<(Tag, usize), (u32, Value)>,
    unfilled: Vec<(usize, Unfilled)>,
}

impl Capture<'_> {
    fn call(&mut self, frame: &Frame) -> Result<image::Call> {
        let Codec { layout, map, .. } = self.codec;
        let pause = &map.pauses[map.pauses.partition_point(|pause| pause.at < frame.pc)];
        let function_layout = &layout.functions[pause.function];
        let scopes = map.scopes[pause.function];
        let read =
            |reg: Option<Reg>| reg.map_or(&Value::Nil, |reg| &frame.registers[reg.0 as usize]);
        Ok(image::Call {
            function: pause.function as u32,
            instruction: pause.instruction as u32,
            outer: self.scope(read(scopes.outer), function_layout.outer),
            scope: self.scope(read(scopes.own), Some(pause.function)),
            locals: function_layout
                .locals
                .iter()
                .map(|&id| self.datum(read(map.variables[id as usize]), id))
                .collect::<Result<_>>()?,
        })
    }

    /// The value's index in its part of the image. `add` gives it one when it is first met.
    fn index(&mut self, value: &Value, add: impl FnOnce(&mut Self) -> usize) -> u32 {
        let address = if let Value::Foreign(foreign) = value {
            foreign.identity()
        } else {
            value.payload() as usize
        };
        if let Some(&(index, _)) = self.met.get(&(value.tag(), address)) {
            return index;
        }
        let index = add(self) as u32;
        self.met
            .insert((value.tag(), address), (index, value.clone()));
        index
    }

    fn scope(&mut self, value: &Value, function: Option<FunctionId>) -> Option<u32> {
        let (Value::Scope(scope), Some(function)) = (value, function) else {
            return None;
        };
        Some(self.index(value, |this| {
            let index = push(&mut this.image.scopes, image::Scope::default());
            this.unfilled
                .push((index, Unfilled::Scope(scope.clone(), function)));
            index
        }))
    }

    fn fill_scope(&mut self, scope: &Scope, function: FunctionId) -> Result<image::Scope> {
        let function_layout = &self.codec.layout.functions[function];
        let mut values = scope.values();
        let link = if function_layout.links {
            values.next()
        } else {
            None
        };
        Ok(image::Scope {
            function: function as u32,
            outer: link.and_then(|link| self.scope(&link, function_layout.outer)),
            shared: function_layout
                .shared
                .iter()
                .zip(values)
                .map(|(&id, value)| self.datum(&value, id))
                .collect::<Result<_>>()?,
        })
    }

    fn fill_table(&mut self, table: &Value, holder: VariableId) -> Result<Vec<(Datum, Datum)>> {
        let vm = self.codec.vm;
        let table: mlua::Table = vm.enter(|lua| lua.unpack(vm.to_lua(table)?))?;
        if table.has_metatable() {
            return Err(self.unsavable(holder, "a table with a metatable"));
        }
        let mut entries = Vec::with_capacity(table.raw_len());
        vm.enter(|_| {
            table.for_each(|key, value| {
                entries.push((self.lua_datum(key, holder)?, self.lua_datum(value, holder)?));
                Ok(())
            })
        })?;
        Ok(entries)
    }

    /// A string goes straight into the image, since a copy for each slot that holds it would be
    /// charged to the run.
    fn lua_datum(&mut self, value: mlua::Value, holder: VariableId) -> mlua::Result<Datum> {
        match value {
            mlua::Value::String(string) => Ok(self.strings.add(&string.as_bytes())),
            other => self
                .datum(&self.codec.vm.to_value(other)?, holder)
                .map_err(mlua::Error::runtime),
        }
    }

    fn datum(&mut self, value: &Value, holder: VariableId) -> Result<Datum> {
        Ok(match value {
            Value::Nil | Value::Unset => Datum::Nil,
            Value::Bool(_) => Datum::Bool(value.as_bool() == Some(true)),
            Value::Int(int) => Datum::Int(*int),
            Value::Float(float) => Datum::Float(Vm::canonical(*float)),
            Value::Text(text) => self.strings.add(text),
            Value::Closure(closure) => Datum::Closure(self.index(value, |this| {
                let function = closure.function();
                let outer = this.scope(
                    closure.scope(),
                    this.codec.layout.functions[function as usize].outer,
                );
                push(&mut this.image.closures, image::Closure { function, outer })
            })),
            _ if type_name(value) == "table" => Datum::Table(self.index(value, |this| {
                let index = push(&mut this.image.tables, Vec::new());
                this.unfilled
                    .push((index, Unfilled::Table(value.clone(), holder)));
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
