//! Reads and writes of Lua's tables and upvalues, inline. They mirror the common cases of
//! `runtime/c/tables.c`.

use quintet_runtime::lua::{Layout, LuaOp, Routes, Upvalue};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::misses::Misses;
use super::slots::LuaSlot;
use crate::ir::{Operand, Reg};
use crate::jit::build::typed::Typed;
use crate::jit::build::{Builder, Path};
use crate::jit::mir::{IntOp, Kind, Location, LuaPart, Value, Width};
use crate::jit::{ExitReason, host};

/// An assignment to a table, with its operands read.
#[derive(Clone, Copy)]
struct Store {
    op: LuaOp,
    dst: Option<Reg>,
    table: Typed,
    key: Typed,
    value: Typed,
    may_be_empty: bool,
}

impl Builder<'_> {
    /// The operand, if it has only been seen to have this tag.
    pub(super) fn read_only_as(&mut self, operand: Operand, seen: Tags, tag: Tag) -> Option<Typed> {
        (self.guess(operand, seen) == tag.into()).then(|| self.read(operand, tag.into()))?
    }

    /// An operand in Lua's form that is a single value.
    pub(super) fn read_lua_value(&mut self, operand: Operand, seen: Tags) -> Option<Typed> {
        self.guess(operand, seen)
            .is_within(Tags::LUA_FORM)
            .then(|| self.read(operand, seen))?
    }

    /// The value itself, if it is a constant. The bridge has anchored those.
    pub(super) fn known(&self, value: Typed) -> Option<quintet_runtime::Value> {
        let (tag, payload) = value.tags.single().zip(self.as_int(value.payload))?;
        // After a guard that always fails, a constant of another type can have this tag.
        let mut constants = self
            .request
            .context
            .interpreter
            .machine
            .lua_constants
            .iter();
        constants
            .find(|it| it.tag() == tag && it.payload() == payload)
            .cloned()
    }

    fn read_key(&mut self, key: Operand) -> Option<Typed> {
        let seen = self.feedback().second();
        self.read_only_as(key, seen, Tag::Int)
            .or_else(|| self.read_only_as(key, seen, Tag::LuaString))
    }

    pub(super) fn metatable(&mut self, table: Value) -> Value {
        self.load(
            table,
            Layout::get().table_metatable,
            Location::Lua(LuaPart::Metatable),
        )
    }

    fn lacks_metatable(&mut self, table: Value) -> Value {
        let metatable = self.metatable(table);
        self.relate_to(Relation::Eq, metatable, 0)
    }

    pub(super) fn is_short(&mut self, string: Value) -> Value {
        let layout = Layout::get();
        let short_len = self.load_field(
            Width::Byte,
            string,
            layout.string_short_len,
            Location::Fixed,
        );
        self.relate_to(Relation::Ne, short_len, layout.long_string_mark.into())
    }

    fn find(&mut self, table: Value, key: Typed, misses: &mut Misses) -> LuaSlot {
        if key.is(Tag::Int) {
            return self.find_item(table, key.payload, misses);
        }
        if let Some(quintet_runtime::Value::LuaString(known)) = self.known(key)
            && known.is_short()
        {
            return self.find_known_field(table, known);
        }
        let is_short = self.is_short(key.payload);
        let guard = self.hit_if(is_short, misses);
        let string = self.after(guard, key.payload);
        let hash = self.load_field(
            Width::Half,
            string,
            Layout::get().string_hash,
            Location::Fixed,
        );
        let address = self.emit(Kind::FindField, &[table, string, hash]);
        LuaSlot {
            address,
            parts: [0, 1].map(|word| LuaPart::Field { key: None, word }),
        }
    }

    fn find_known_field(&mut self, table: Value, key: quintet_runtime::lua::StringRef) -> LuaSlot {
        let args = [
            table,
            self.int(key.address() as i64),
            self.int(key.hash().into()),
        ];
        let address = self.emit(Kind::FindField, &args);
        LuaSlot {
            address,
            parts: [0, 1].map(|word| LuaPart::Field {
                key: Some(key.address() as i64),
                word,
            }),
        }
    }

    fn find_item(&mut self, table: Value, key: Value, misses: &mut Misses) -> LuaSlot {
        let layout = Layout::get();
        let limit = self.load_field(
            Width::Half,
            table,
            layout.table_limit,
            Location::Lua(LuaPart::Limit),
        );
        let limit = self.apply_to(IntOp::And, limit, u32::MAX.into());
        let index = self.apply_to(IntOp::Sub, key, 1);
        let is_inside = self.emit(Kind::Below, &[index, limit]);
        let guard = self.hit_if(is_inside, misses);
        let index = self.after(guard, index);
        let distance = self.apply_to(IntOp::Mul, index, layout.value_size as i64);
        let array = self.load(table, layout.table_array, Location::Lua(LuaPart::Layout));
        let address = self.apply(IntOp::Add, array, distance);
        LuaSlot {
            address,
            parts: [0, 1].map(|word| LuaPart::Item { word }),
        }
    }

    /// The `__index` table of a metatable, which may be 0.
    fn parent(&mut self, metatable: Value) -> Value {
        let has_metatable = self.relate_to(Relation::Ne, metatable, 0);
        let guard = self.guard(has_metatable, ExitReason::Index);
        let metatable = self.after(guard, metatable);
        let slot = self.find_known_field(metatable, self.bridge().index_event());
        self.load_slot(slot, Tag::LuaTable.into()).payload
    }

    pub(super) fn lua_get(
        &mut self,
        op: LuaOp,
        dst: Reg,
        object: Operand,
        key_operand: Operand,
    ) -> Option<()> {
        let feedback = self.feedback();
        let routes = feedback.routes();
        let expected = feedback.result();
        if routes == Routes::INHERITED {
            return self.get_inherited(dst, object, key_operand);
        } else if !routes.is_within(Routes::OWN | Routes::EMPTY | Routes::PAST_LIMIT) {
            return None;
        }
        let table = self
            .read_only_as(object, feedback.first(), Tag::LuaTable)?
            .payload;
        let key = self.read_key(key_operand)?;
        let mut misses = Misses::new(routes.contains(Routes::PAST_LIMIT));
        let slot = self.find(table, key, &mut misses);
        self.finish_get(op, dst, table, slot, expected);
        if let Some(slot) = self.find_past_limit(table, key, slot, &mut misses.paths) {
            self.finish_get(op, dst, table, slot, expected);
        }
        self.finish_misses(misses, op, Some(dst), &[object, key_operand])
    }

    /// Goes on along the paths on which an integer key was past the array's limit, with the slot
    /// that Lua finds for it.
    fn find_past_limit(
        &mut self,
        table: Value,
        key: Typed,
        inside: LuaSlot,
        paths: &mut Vec<Path>,
    ) -> Option<LuaSlot> {
        (key.is(Tag::Int) && !paths.is_empty()).then_some(())?;
        self.proceed();
        self.merge(std::mem::take(paths));
        let address = self.emit(
            Kind::HostCall {
                function: &host::LUA_FIND_INDEX,
                cold: false,
            },
            &[table, key.payload],
        );
        self.forget(Location::Lua(LuaPart::Limit));
        Some(LuaSlot { address, ..inside })
    }

    fn finish_get(&mut self, op: LuaOp, dst: Reg, table: Value, slot: LuaSlot, expected: Tags) {
        let value = self.load_slot(slot, expected);
        if op == LuaOp::Get && expected.contains(Tag::Nil) {
            let is_filled = self.is_filled(slot);
            let is_plain = self.lacks_metatable(table);
            let is_final = self.apply(IntOp::Or, is_filled, is_plain);
            self.guard(is_final, ExitReason::Index);
        }
        self.assign(dst, value);
    }

    /// A method or a default of an object's class, or a method of strings.
    fn get_inherited(&mut self, dst: Reg, object: Operand, key: Operand) -> Option<()> {
        let feedback = self.feedback();
        let key = self.read_key(key)?;
        let mut misses = Misses::new(false);
        let metatable = if self
            .read_only_as(object, feedback.first(), Tag::LuaString)
            .is_some()
        {
            let place = self.int(self.bridge().string_metatable_address() as i64);
            self.load(place, 0, Location::Lua(LuaPart::Metatable))
        } else {
            let table = self
                .read_only_as(object, feedback.first(), Tag::LuaTable)?
                .payload;
            let own = self.find(table, key, &mut misses);
            self.load_slot(own, Tag::Nil.into());
            self.metatable(table)
        };
        let parent = self.parent(metatable);
        let slot = self.find(parent, key, &mut misses);
        let value = self.load_slot(slot, feedback.result());
        self.assign(dst, value)
    }

    pub(super) fn lua_set(
        &mut self,
        op: LuaOp,
        dst: Option<Reg>,
        operands: [Operand; 3],
    ) -> Option<()> {
        let feedback = self.feedback();
        let routes = feedback.routes();
        if routes.contains(Routes::WINDING) || !routes.contains(Routes::OWN | Routes::EMPTY) {
            return None;
        }
        let table = self.read_only_as(operands[0], feedback.first(), Tag::LuaTable)?;
        let key = self.read_key(operands[1])?;
        let value = self.read_lua_value(operands[2], feedback.result())?;
        let mut misses = Misses::new(!routes.is_within(Routes::OWN | Routes::EMPTY));
        let slot = self.find(table.payload, key, &mut misses);
        let mut past_limit = std::mem::take(&mut misses.paths);
        let store = Store {
            op,
            dst,
            table,
            key,
            value,
            may_be_empty: routes.contains(Routes::EMPTY),
        };
        self.finish_set(store, slot, key.is(Tag::Int), &mut misses);
        // Taking a list's length moves the limit to its end, so that is where each appended item
        // goes.
        if let Some(slot) = self.find_past_limit(table.payload, key, slot, &mut past_limit) {
            self.finish_set(store, slot, false, &mut misses);
        }
        misses.paths.append(&mut past_limit);
        self.finish_misses(misses, op, dst, &operands)
    }

    fn finish_set(&mut self, store: Store, slot: LuaSlot, is_in_array: bool, misses: &mut Misses) {
        let Store {
            op,
            dst,
            table,
            key,
            value,
            may_be_empty,
        } = store;
        let mut is_writable = self.is_filled(slot);
        if may_be_empty {
            let mut may_fill = if op == LuaOp::Set {
                self.lacks_metatable(table.payload)
            } else {
                self.int(1)
            };
            if !is_in_array {
                let has_node =
                    self.relate_to(Relation::Ne, slot.address, Layout::absent_slot() as i64);
                may_fill = self.apply(IntOp::And, may_fill, has_node);
            }
            is_writable = self.apply(IntOp::Or, is_writable, may_fill);
        }
        let is_always_writable = may_be_empty && op != LuaOp::Set && is_in_array;
        if !is_always_writable {
            self.hit_if(is_writable, misses);
        }
        self.store_slot(slot, value);
        if may_be_empty && !key.is(Tag::Int) {
            self.doubt_absent_metamethods(table.payload);
        }
        if let Some(dst) = dst {
            self.assign(dst, table);
        }
        self.barrier(table.payload, value);
    }

    /// The table may be a metatable, and its new field a metamethod.
    fn doubt_absent_metamethods(&mut self, table: Value) {
        let layout = Layout::get();
        let flags = self.load_field(Width::Byte, table, layout.table_flags, Location::Volatile);
        let flags = self.apply_to(IntOp::And, flags, (!layout.absent_metamethod_bits).into());
        self.store_byte(table, layout.table_flags, Location::Volatile, flags);
    }

    pub(super) fn string_length(&mut self, string: Value) -> Value {
        let layout = Layout::get();
        let short_len = self.load_field(
            Width::Byte,
            string,
            layout.string_short_len,
            Location::Fixed,
        );
        let long_len = self.load(string, layout.string_long_len, Location::Fixed);
        let is_short = self.is_short(string);
        let len = self.select(is_short, short_len, long_len);
        self.emit(
            Kind::Refine(crate::jit::mir::Interval::new(0, 1 << 48)),
            &[len],
        )
    }

    /// `#`, `rawlen` or `string.len`.
    pub(super) fn lua_length(&mut self, op: LuaOp, dst: Reg, operand: Operand) -> Option<()> {
        let seen = self.feedback().first();
        if let Some(string) = self.read_only_as(operand, seen, Tag::LuaString) {
            let len = self.string_length(string.payload);
            let len = self.typed(Tag::Int, len);
            return self.assign(dst, len);
        }
        let table = self.read_only_as(operand, seen, Tag::LuaTable)?.payload;
        if op == LuaOp::Length {
            let is_plain = self.lacks_metatable(table);
            self.guard(is_plain, ExitReason::Index);
        }
        let len = self.emit(
            Kind::HostCall {
                function: &host::LUA_LENGTH,
                cold: false,
            },
            &[table],
        );
        self.forget(Location::Lua(LuaPart::Limit));
        let len = self.typed(Tag::Int, len);
        self.assign(dst, len)
    }

    pub(super) fn next_entry(&mut self, dst: Reg, table: Operand, position: Operand) -> Option<()> {
        let table = self.read(table, Tag::LuaTable.into())?.payload;
        let position = self.read(position, Tag::Int.into())?.payload;
        let count = self.host(&host::LUA_NEXT_ENTRY, &[table, position]);
        self.forget(Location::Lua(super::RESULTS));
        let results = self.typed(Tag::LuaResults, count);
        self.assign(dst, results)
    }

    /// The upvalue's cell, and the slot of its value.
    fn upvalue_slot(&mut self, upvalue: Upvalue, closure: Operand) -> Option<(Value, LuaSlot)> {
        let layout = Layout::get();
        let closure = self.read(closure, Tag::LuaFunction.into())?;
        let index = usize::from(upvalue.index);
        let cell = match self.known(closure) {
            Some(quintet_runtime::Value::LuaFunction(known)) => {
                self.int(known.upvalue_cell(index) as i64)
            }
            _ => self.load(
                closure.payload,
                layout.closure_upvalues + index * size_of::<usize>(),
                Location::Fixed,
            ),
        };
        let address = self.load(
            cell,
            layout.upvalue_place,
            Location::Lua(LuaPart::UpvaluePlace),
        );
        Some((
            cell,
            LuaSlot {
                address,
                parts: [0, 1].map(|word| LuaPart::Upvalue {
                    name: upvalue.name,
                    word,
                }),
            },
        ))
    }

    pub(super) fn get_upvalue(
        &mut self,
        upvalue: Upvalue,
        dst: Reg,
        closure: Operand,
    ) -> Option<()> {
        let (_, slot) = self.upvalue_slot(upvalue, closure)?;
        let value = self.load_slot(slot, self.feedback().result());
        self.assign(dst, value)
    }

    pub(super) fn set_upvalue(
        &mut self,
        upvalue: Upvalue,
        closure: Operand,
        value: Operand,
    ) -> Option<()> {
        let value = self.read_lua_value(value, self.feedback().second())?;
        let (cell, slot) = self.upvalue_slot(upvalue, closure)?;
        self.store_slot(slot, value);
        self.barrier(cell, value);
        Some(())
    }
}
