//! From an image to the frames to go on from. Every index and length in it is checked against the
//! program.

use std::collections::hash_map::Entry;

use quintet_runtime::heap::Charge;
use quintet_runtime::lua::StandardFile;
use quintet_runtime::{Closure, Result, Scope, Value};
use rustc_hash::FxHashMap;

use super::Codec;
use super::image::{self, Datum, Image, damaged, missing_value};
use crate::dialect::cfa::layout::FunctionLayout;
use crate::dialect::cfa::model::{Action, FunctionId, MAIN};
use crate::ir::{self, Frame, MAX_CALL_DEPTH, Reg};

pub(super) fn frames(codec: &Codec, image: &Image) -> Result<(Vec<Frame>, Vec<Scope>)> {
    let mut restore = Restore {
        codec,
        image,
        scopes: Vec::new(),
        closures: Vec::new(),
        tables: Vec::new(),
        strings: FxHashMap::default(),
    };
    match restore
        .make_values()
        .and_then(|()| restore.fill_values())
        .and_then(|()| restore.frames())
    {
        Ok(frames) => Ok((frames, restore.scopes)),
        Err(fault) => {
            // No cycle collector has heard of these yet.
            for scope in restore.scopes.iter() {
                (0..)
                    .map_while(|slot| scope.replace(slot, Value::Nil))
                    .for_each(drop);
            }
            Err(fault)
        }
    }
}

struct Restore<'a> {
    codec: &'a Codec<'a>,
    image: &'a Image,
    scopes: Vec<Scope>,
    closures: Vec<Value>,
    tables: Vec<Value>,
    /// Those that variables hold, by their index. The others are only made in Lua.
    strings: FxHashMap<u32, Value>,
}

fn require(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(misfit(what)) }
}

fn misfit(what: &str) -> quintet_runtime::Fault {
    damaged(&format!("{what} does not fit the program"))
}

impl<'a> Restore<'a> {
    fn function_layout(&self, function: u32) -> Result<&'a FunctionLayout> {
        self.codec
            .layout
            .functions
            .get(function as usize)
            .ok_or_else(|| misfit("a function's number"))
    }

    /// Scopes and tables are made empty, since they may hold themselves.
    fn make_values(&mut self) -> Result<()> {
        let image = self.image;
        let vm = self.codec.vm;
        let locals = image.calls.iter().flat_map(|call| &call.locals);
        for datum in locals.chain(image.scopes.iter().flat_map(|scope| &scope.shared)) {
            if let Datum::String(index) = *datum
                && let Entry::Vacant(entry) = self.strings.entry(index)
            {
                entry.insert(Value::text(
                    image
                        .strings
                        .get(index as usize)
                        .ok_or_else(missing_value)?,
                )?);
            }
        }
        for _ in &image.tables {
            self.tables
                .push(vm.enter(|lua| vm.to_value(mlua::Value::Table(lua.create_table()?)))?);
        }
        for scope in &image.scopes {
            let function_layout = self.function_layout(scope.function)?;
            require(
                !function_layout.shared.is_empty()
                    && scope.shared.len() == function_layout.shared.len(),
                "a scope",
            )?;
            self.scopes.push(Scope::new(std::iter::repeat_n(
                Value::Nil,
                usize::from(function_layout.links) + function_layout.shared.len(),
            ))?);
        }
        for closure in &image.closures {
            require(closure.function as usize != MAIN, "a closure")?;
            let scope = self.scope(closure.outer, self.function_layout(closure.function)?.outer)?;
            self.closures
                .push(Value::Closure(Closure::new(closure.function, &scope)?));
        }
        Ok(())
    }

    fn fill_values(&self) -> Result<()> {
        for (scope, saved) in self.scopes.iter().zip(&self.image.scopes) {
            let function_layout = self.function_layout(saved.function)?;
            let link = self.scope(
                saved.outer,
                function_layout.outer.filter(|_| function_layout.links),
            )?;
            let values = function_layout
                .links
                .then_some(Ok(link))
                .into_iter()
                .chain(saved.shared.iter().map(|&it| self.value(it)));
            for (slot, value) in values.enumerate() {
                scope.replace(slot, value?);
            }
        }
        self.fill_tables()
    }

    fn fill_tables(&self) -> Result<()> {
        if self.tables.is_empty() {
            return Ok(());
        }
        let vm = self.codec.vm;
        vm.enter(|lua| {
            let strings = lua.create_table()?;
            for (table, entries) in self.tables.iter().zip(&self.image.tables) {
                let table: mlua::Table = lua.unpack(vm.to_lua(table)?)?;
                for &(key, value) in entries {
                    if matches!(key, Datum::Nil)
                        || matches!(key, Datum::Float(float) if float.is_nan())
                    {
                        return Err(mlua::Error::runtime(damaged(
                            "a table has a key that no table can have",
                        )));
                    }
                    table.raw_set(
                        self.lua_value(lua, key, &strings)?,
                        self.lua_value(lua, value, &strings)?,
                    )?;
                }
            }
            Ok(())
        })
    }

    /// `strings` has those that were made so far, by their index, so that the slots which shared
    /// one still do.
    fn lua_value(
        &self,
        lua: &mlua::Lua,
        datum: Datum,
        strings: &mlua::Table,
    ) -> mlua::Result<mlua::Value> {
        let Datum::String(index) = datum else {
            return self
                .codec
                .vm
                .to_lua(&self.value(datum).map_err(mlua::Error::runtime)?);
        };
        let key = i64::from(index) + 1;
        if let made @ mlua::Value::String(_) = strings.raw_get(key)? {
            return Ok(made);
        }
        let bytes = self
            .image
            .strings
            .get(index as usize)
            .ok_or_else(|| mlua::Error::runtime(missing_value()))?;
        let string = lua.create_string(bytes)?;
        strings.raw_set(key, &string)?;
        Ok(mlua::Value::String(string))
    }

    /// The scope at `index`, which must be one of `function`; or `nil` where there must be none.
    fn scope(&self, index: Option<u32>, function: Option<FunctionId>) -> Result<Value> {
        let Some(index) = index else {
            return require(function.is_none(), "a scope").map(|()| Value::Nil);
        };
        let saved = self.image.scopes.get(index as usize);
        require(
            saved.is_some_and(|saved| Some(saved.function as usize) == function),
            "a scope",
        )?;
        Ok(Value::Scope(self.scopes[index as usize].clone()))
    }

    fn value(&self, datum: Datum) -> Result<Value> {
        match datum {
            Datum::Nil => Some(Value::Nil),
            Datum::Bool(truth) => Some(truth.into()),
            Datum::Int(int) => Some(Value::Int(int)),
            Datum::Float(float) => Some(Value::Float(float)),
            Datum::String(index) => self.strings.get(&index).cloned(),
            Datum::Closure(index) => self.closures.get(index as usize).cloned(),
            Datum::Table(index) => self.tables.get(index as usize).cloned(),
            Datum::StandardFile(index) => StandardFile::ALL
                .get(usize::from(index))
                .map(|&file| self.codec.vm.standard_file(file).clone()),
        }
        .ok_or_else(missing_value)
    }

    fn frames(&self) -> Result<Vec<Frame>> {
        let calls = &self.image.calls;
        require(
            (1..=MAX_CALL_DEPTH + 1).contains(&calls.len()),
            "the depth of its calls",
        )?;
        let mut frames = Vec::new();
        let mut registers = 0;
        let mut charge = Charge::default();
        for (depth, call) in calls.iter().enumerate() {
            require((depth == 0) == (call.function as usize == MAIN), "a call")?;
            let frame = self.frame(call, depth + 1 == calls.len())?;
            registers += frame.registers.len();
            charge.set(registers * size_of::<Value>())?;
            frames.push(frame);
        }
        Ok(frames)
    }

    fn frame(&self, call: &image::Call, is_last: bool) -> Result<Frame> {
        let Codec {
            model,
            program,
            map,
            ..
        } = self.codec;
        let function_layout = self.function_layout(call.function)?;
        let id = call.function as usize;
        let place = map
            .pauses
            .binary_search_by_key(&(id, call.instruction as usize), |it| {
                (it.function, it.instruction)
            });
        let pause = &map.pauses[place.map_err(|_| misfit("an instruction's number"))?];
        let waits = matches!(
            model.functions[id].instructions[pause.instruction].action,
            Action::Call { .. }
        );
        require(
            waits != is_last && call.locals.len() == function_layout.locals.len(),
            "a call",
        )?;

        let function = ir::FunctionId(call.function);
        let mut registers = vec![Value::Nil; program.frame_size(function)];
        let mut set =
            |reg: Option<Reg>, value: Value| reg.map(|reg| registers[reg.0 as usize] = value);
        set(
            map.scopes[id].outer,
            self.scope(call.outer, function_layout.outer)?,
        );
        set(
            map.scopes[id].own,
            self.scope(
                call.scope,
                (!function_layout.shared.is_empty()).then_some(id),
            )?,
        );
        for (&variable, &datum) in function_layout.locals.iter().zip(&call.locals) {
            set(map.variables[variable as usize], self.value(datum)?);
        }
        Ok(Frame {
            function,
            pc: pause.resume,
            registers,
        })
    }
}
