//! Reads and writes of Lua's tables, inline. They restate the common cases of `runtime/c/tables.c`.
//!
//! An integer key up to the table's *limit* (`alimit`) indexes its array part. The array may be
//! longer than its limit, and any other integer key is in the hash part, so the host finds those.

use quintet_runtime::lua::{Layout, LuaOp, Routes, StringRef};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::misses::Misses;
use super::slots::LuaSlot;
use crate::ir::{Operand, Reg};
use crate::jit::build::lower::path::Path;
use crate::jit::build::lower::{Lowered, Lowerer, require};
use crate::jit::build::ssa::Typed;
use crate::jit::mir::{IntOp, Kind, Location, LuaPart, Value, Width};
use crate::jit::{ExitReason, host};

/// An assignment to a table, with its operands read.
#[derive(Clone, Copy)]
struct Assignment {
    /// `rawset` ignores metatables.
    is_raw: bool,
    /// Where `rawset`'s result goes, which is the table.
    dst: Option<Reg>,
    table: Typed,
    key: Typed,
    value: Typed,
    /// Whether the op has met a slot that held nil.
    may_be_empty: bool,
}

fn item_slot(address: Value) -> LuaSlot {
    LuaSlot::new(address, |word| LuaPart::Item { word })
}

impl Lowerer<'_> {
    fn read_key(&mut self, key: Operand) -> Lowered<Typed> {
        let seen = self.feedback().second();
        self.read_only_as(key, seen, Tag::Int)
            .or_else(|_| self.read_only_as(key, seen, Tag::LuaString))
    }

    /// The address of the table's metatable, or 0.
    pub(super) fn metatable(&mut self, table: Value) -> Value {
        self.ssa.load(
            table,
            Layout::get().table_metatable,
            Location::Lua(LuaPart::Metatable),
        )
    }

    pub(super) fn lacks_metatable(&mut self, table: Value) -> Value {
        let metatable = self.metatable(table);
        self.ssa.compare_imm(Relation::Eq, metatable, 0)
    }

    /// A long string, or an integer past the limit, is a miss. A short string that the table lacks is
    /// none: it gives Lua's absent slot.
    fn find(&mut self, table: Value, key: Typed, misses: &mut Misses) -> LuaSlot {
        if key.is(Tag::Int) {
            return self.find_in_array(table, key.payload, misses);
        }
        if let Some(known) = self.short_constant(key) {
            return self.find_known_field(table, known);
        }
        let is_short = self.is_short(key.payload);
        let guard = self.miss_unless(is_short, misses);
        let string = self.ssa.after(guard, key.payload);
        let hash = self.ssa.load_sized(
            Width::I32,
            string,
            Layout::get().string_hash,
            Location::Immutable,
        );
        let address = self.ssa.emit(Kind::FindField, &[table, string, hash]);
        LuaSlot::new(address, |word| LuaPart::Field { key: None, word })
    }

    fn find_known_field(&mut self, table: Value, key: StringRef) -> LuaSlot {
        let key_address = key.address() as i64;
        let args = [
            table,
            self.ssa.int(key_address),
            self.ssa.int(key.hash().into()),
        ];
        let address = self.ssa.emit(Kind::FindField, &args);
        LuaSlot::new(address, |word| LuaPart::Field {
            key: Some(key_address),
            word,
        })
    }

    fn find_in_array(&mut self, table: Value, key: Value, misses: &mut Misses) -> LuaSlot {
        let layout = Layout::get();
        let limit = self.ssa.load_sized(
            Width::I32,
            table,
            layout.table_limit,
            Location::Lua(LuaPart::Limit),
        );
        // The load has extended a sign that the limit does not have.
        let limit = self.ssa.int_op_imm(IntOp::And, limit, u32::MAX.into());
        let index = self.ssa.int_op_imm(IntOp::Sub, key, 1);
        let is_inside = self.ssa.below(index, limit);
        let guard = self.miss_unless(is_inside, misses);
        let index = self.ssa.after(guard, index);
        let offset = self
            .ssa
            .int_op_imm(IntOp::Mul, index, layout.value_size as i64);
        let array = self
            .ssa
            .load(table, layout.table_array, Location::Lua(LuaPart::Layout));
        item_slot(self.ssa.int_op(IntOp::Add, array, offset))
    }

    /// For the `paths` on which an integer key was past the limit. It ends the current path, merges
    /// those, and gives the slot that the host finds. `None` if there are no such paths.
    fn find_past_limit(
        &mut self,
        table: Value,
        key: Typed,
        paths: &mut Vec<Path>,
    ) -> Option<LuaSlot> {
        if !key.is(Tag::Int) || paths.is_empty() {
            return None;
        }
        self.finish_path();
        self.merge(std::mem::take(paths));
        let address = self
            .ssa
            .host_call_without_context(&host::LUA_FIND_INDEX, &[table, key.payload]);
        self.ssa.invalidate(Location::Lua(LuaPart::Limit));
        Some(item_slot(address))
    }

    /// `table[key]`, or `rawget`.
    pub(super) fn lua_get(&mut self, op: LuaOp, dst: Reg, operands: [Operand; 2]) -> Lowered {
        let feedback = self.feedback();
        let routes = feedback.routes();
        if routes == Routes::INHERITED {
            return self.get_inherited(dst, operands);
        }
        require(routes.is_within(Routes::OWN | Routes::EMPTY | Routes::PAST_LIMIT))?;
        let table = self
            .read_only_as(operands[0], feedback.first(), Tag::LuaTable)?
            .payload;
        let key = self.read_key(operands[1])?;
        let mut misses = Misses::new(routes.intersects(Routes::PAST_LIMIT));
        let slot = self.find(table, key, &mut misses);
        self.finish_get(op, dst, table, slot, feedback.result());
        if let Some(slot) = self.find_past_limit(table, key, &mut misses.paths) {
            self.finish_get(op, dst, table, slot, feedback.result());
        }
        self.finish_misses(misses, op, Some(dst), &operands);
        Ok(())
    }

    fn finish_get(&mut self, op: LuaOp, dst: Reg, table: Value, slot: LuaSlot, expected: Tags) {
        let value = self.load_slot(slot, expected);
        // A nil is the answer only if no `__index` could give another. If no nil is expected, the load
        // has guarded against it.
        if op == LuaOp::Get && expected.contains(Tag::Nil) {
            let is_filled = self.is_filled(slot);
            let lacks_metatable = self.lacks_metatable(table);
            let is_answer = self.ssa.or(is_filled, lacks_metatable);
            self.guard(is_answer, ExitReason::Index);
        }
        self.assign(dst, value);
    }

    /// For a key that is found in the metatable's `__index` table: a method of a class or of strings.
    fn get_inherited(&mut self, dst: Reg, [object, key]: [Operand; 2]) -> Lowered {
        let feedback = self.feedback();
        let key = self.read_key(key)?;
        let mut misses = Misses::new(false);
        let metatable = if self
            .read_only_as(object, feedback.first(), Tag::LuaString)
            .is_ok()
        {
            let address = self
                .ssa
                .int(self.request.machine().bridge().string_metatable_address() as i64);
            self.ssa.load(address, 0, Location::Lua(LuaPart::Metatable))
        } else {
            let table = self
                .read_only_as(object, feedback.first(), Tag::LuaTable)?
                .payload;
            // The load guards that the table itself lacks the key.
            let own = self.find(table, key, &mut misses);
            self.load_slot(own, Tag::Nil.into());
            self.metatable(table)
        };
        let parent = self.index_table(metatable);
        // This route never gives nil, so a key that is further up the chain fails the load's guard.
        let slot = self.find(parent, key, &mut misses);
        let value = self.load_slot(slot, feedback.result());
        self.assign(dst, value);
        Ok(())
    }

    /// Guards that there is a metatable, and that its `__index` is a table.
    fn index_table(&mut self, metatable: Value) -> Value {
        let exists = self.ssa.compare_imm(Relation::Ne, metatable, 0);
        let guard = self.guard(exists, ExitReason::Index);
        let metatable = self.ssa.after(guard, metatable);
        let slot = self.find_known_field(metatable, self.request.machine().bridge().index_event());
        self.load_slot(slot, Tag::LuaTable.into()).payload
    }

    /// `table[key] = value`, or `rawset`.
    pub(super) fn lua_set(
        &mut self,
        op: LuaOp,
        dst: Option<Reg>,
        operands: [Operand; 3],
    ) -> Lowered {
        let feedback = self.feedback();
        let routes = feedback.routes();
        let inline_routes = Routes::OWN | Routes::EMPTY;
        require(routes.intersects(inline_routes) && !routes.intersects(Routes::OTHER))?;
        let table = self.read_only_as(operands[0], feedback.first(), Tag::LuaTable)?;
        let key = self.read_key(operands[1])?;
        // An op with three operands keeps the third's tags where others keep their result's.
        let value = self.read_lua_value(operands[2], feedback.result())?;
        let assignment = Assignment {
            is_raw: op != LuaOp::Set,
            dst,
            table,
            key,
            value,
            may_be_empty: routes.intersects(Routes::EMPTY),
        };

        let mut misses = Misses::new(!routes.is_within(inline_routes));
        let slot = self.find(table.payload, key, &mut misses);
        let mut not_found = std::mem::take(&mut misses.paths);
        self.finish_set(assignment, slot, key.is(Tag::Int), &mut misses);
        // `#t` moves the limit to the list's end. So `t[#t + 1] = x` is always past the limit.
        if let Some(slot) = self.find_past_limit(table.payload, key, &mut not_found) {
            self.finish_set(assignment, slot, false, &mut misses);
        }
        misses.paths.append(&mut not_found);
        self.finish_misses(misses, op, dst, &operands);
        Ok(())
    }

    fn finish_set(
        &mut self,
        assignment: Assignment,
        slot: LuaSlot,
        is_known_in_array: bool,
        misses: &mut Misses,
    ) {
        let Assignment {
            is_raw,
            dst,
            table,
            key,
            value,
            may_be_empty,
        } = assignment;
        let is_always_writable = may_be_empty && is_raw && is_known_in_array;
        if !is_always_writable {
            let mut is_writable = self.is_filled(slot);
            if may_be_empty {
                let may_fill = self.may_fill(assignment, slot, is_known_in_array);
                is_writable = self.ssa.or(is_writable, may_fill);
            }
            self.miss_unless(is_writable, misses);
        }
        self.store_slot(slot, value);
        if may_be_empty && !key.is(Tag::Int) {
            self.clear_metamethod_cache(table.payload);
        }
        if let Some(dst) = dst {
            self.assign(dst, table);
        }
        self.write_barrier(table.payload, value);
    }

    /// The flag for whether an empty slot may be written: no metatable could apply, and the slot
    /// is the table's own, not the one that stands for all absent keys.
    fn may_fill(
        &mut self,
        assignment: Assignment,
        slot: LuaSlot,
        is_known_in_array: bool,
    ) -> Value {
        let is_unaffected_by_metatable = if assignment.is_raw {
            self.ssa.int(1)
        } else {
            self.lacks_metatable(assignment.table.payload)
        };
        if is_known_in_array {
            return is_unaffected_by_metatable;
        }
        let has_node =
            self.ssa
                .compare_imm(Relation::Ne, slot.address, Layout::absent_slot() as i64);
        self.ssa.and(is_unaffected_by_metatable, has_node)
    }

    /// A table remembers which metamethods it lacks, and its new field may be one of them.
    fn clear_metamethod_cache(&mut self, table: Value) {
        let layout = Layout::get();
        let flags = self
            .ssa
            .load_sized(Width::Byte, table, layout.table_flags, Location::Volatile);
        let flags = self
            .ssa
            .int_op_imm(IntOp::And, flags, (!layout.absent_metamethod_bits).into());
        self.ssa.store_sized(
            Width::Byte,
            table,
            layout.table_flags,
            Location::Volatile,
            flags,
        );
    }

    /// `#`, or `rawlen`.
    pub(super) fn lua_length(&mut self, op: LuaOp, dst: Reg, operand: Operand) -> Lowered {
        let seen = self.feedback().first();
        let len = if let Ok(string) = self.read_only_as(operand, seen, Tag::LuaString) {
            self.string_length(string.payload)
        } else {
            let table = self.read_only_as(operand, seen, Tag::LuaTable)?.payload;
            if op == LuaOp::Length {
                let lacks_metatable = self.lacks_metatable(table);
                self.guard(lacks_metatable, ExitReason::Index);
            }
            let len = self
                .ssa
                .host_call_without_context(&host::LUA_LENGTH, &[table]);
            self.ssa.invalidate(Location::Lua(LuaPart::Limit));
            len
        };
        let len = self.ssa.typed(Tag::Int, len);
        self.assign(dst, len);
        Ok(())
    }

    /// One step of `pairs`.
    pub(super) fn next_entry(&mut self, dst: Reg, [table, position]: [Operand; 2]) -> Lowered {
        let table = self.read(table, Tag::LuaTable)?.payload;
        let position = self.read(position, Tag::Int)?.payload;
        let count = self
            .ssa
            .host_call(&host::LUA_NEXT_ENTRY, &[table, position]);
        self.ssa.invalidate(Location::Lua(LuaPart::Results));
        let results = self.ssa.typed(Tag::LuaResults, count);
        self.assign(dst, results);
        Ok(())
    }
}
