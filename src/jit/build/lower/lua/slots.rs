//! Lua's values where they stand in its heap (`TValue`): a payload, and a type byte in place of our
//! tag. The byte's low bits are the basic type, and the others a variant, such as `true`.

use quintet_runtime::lua::Layout;
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use crate::jit::build::lower::Lowerer;
use crate::jit::build::ssa::Typed;
use crate::jit::context::address_of;
use crate::jit::mir::{IntOp, Location, LuaPart, Value, ValueWord, Weights, Width};
use crate::jit::{ExitReason, host};

/// Where one of Lua's values stands.
#[derive(Clone, Copy)]
pub(super) struct LuaSlot {
    pub address: Value,
    type_location: Location,
    payload_location: Location,
}

impl LuaSlot {
    pub fn new(address: Value, part: impl Fn(ValueWord) -> LuaPart) -> Self {
        Self {
            address,
            type_location: Location::Lua(part(ValueWord::Tag)),
            payload_location: Location::Lua(part(ValueWord::Payload)),
        }
    }
}

/// The type byte of all values with this tag, if they have just one.
fn only_type_byte(tag: Tag) -> Option<u8> {
    let layout = Layout::get();
    match tag {
        Tag::Int => Some(layout.integer),
        Tag::Float => Some(layout.float),
        Tag::LuaTable => Some(layout.table),
        Tag::LuaFunction => Some(layout.function),
        Tag::LuaBuiltin => Some(layout.builtin),
        _ => None,
    }
}

/// The basic type whose variants are exactly the values with this tag, if there is one.
fn whole_basic_type(tag: Tag) -> Option<u8> {
    let layout = Layout::get();
    let one_variant = match tag {
        Tag::Nil => layout.nil,
        Tag::Bool => layout.false_,
        Tag::LuaString => layout.short_string,
        _ => return None,
    };
    Some(one_variant & layout.basic_type_mask)
}

impl Lowerer<'_> {
    fn load_type_byte(&mut self, slot: LuaSlot) -> Value {
        self.ssa.load_sized(
            Width::Byte,
            slot.address,
            Layout::get().value_type,
            slot.type_location,
        )
    }

    fn load_basic_type(&mut self, slot: LuaSlot) -> Value {
        let type_byte = self.load_type_byte(slot);
        self.ssa
            .int_op_imm(IntOp::And, type_byte, Layout::get().basic_type_mask.into())
    }

    /// The flag for whether the slot holds anything but nil.
    pub(super) fn is_filled(&mut self, slot: LuaSlot) -> Value {
        let basic_type = self.load_basic_type(slot);
        self.ssa.compare_imm(Relation::Ne, basic_type, 0)
    }

    /// The slot's value, guarded to have one of the tags.
    pub(super) fn load_slot(&mut self, slot: LuaSlot, expected: Tags) -> Typed {
        let layout = Layout::get();
        let type_byte = self.load_type_byte(slot);
        let mut payload = self
            .ssa
            .load(slot.address, layout.value_payload, slot.payload_location);
        if let Some(tag) = expected.single()
            && let Some(guard) = self.guard_lua_type(slot, type_byte, tag)
        {
            // A boolean has no payload in Lua's heap.
            if tag == Tag::Bool {
                payload = self
                    .ssa
                    .compare_imm(Relation::Eq, type_byte, layout.true_.into());
            }
            let tag = self.ssa.int(tag as i64);
            return self.ssa.unpack(expected, [tag, payload], Some(guard));
        }

        // Otherwise a table gives the tag for the type byte.
        let entry = self
            .ssa
            .int_op_imm(IntOp::Add, type_byte, address_of(&layout.tags));
        let tag = self
            .ssa
            .load_sized(Width::Byte, entry, 0, Location::Immutable);
        if expected.contains(Tag::Bool) {
            let is_bool = self.ssa.compare_imm(Relation::Eq, tag, Tag::Bool as i64);
            let is_true = self
                .ssa
                .compare_imm(Relation::Eq, type_byte, layout.true_.into());
            payload = self.ssa.select(is_bool, is_true, payload);
        }
        let value = self.ssa.unpack(Tags::LUA_FORM, [tag, payload], None);
        self.expect(value, expected)
    }

    /// `None` if no single comparison tells whether the slot's value has the tag.
    fn guard_lua_type(&mut self, slot: LuaSlot, type_byte: Value, tag: Tag) -> Option<Value> {
        if let Some(expected) = only_type_byte(tag) {
            return Some(self.guard_equal(type_byte, expected.into(), ExitReason::LuaType));
        }
        let expected = whole_basic_type(tag)?;
        let basic_type = self.load_basic_type(slot);
        Some(self.guard_equal(basic_type, expected.into(), ExitReason::LuaType))
    }

    /// [`Self::write_barrier`] must follow.
    pub(super) fn store_slot(&mut self, slot: LuaSlot, value: Typed) {
        let layout = Layout::get();
        let payload = self.ssa.payload_word(value);
        let mut type_byte = None;
        for tag in value.tags.iter() {
            let has_tag = self.ssa.has_tag(value, tag);
            let byte = self.type_byte_if(tag, has_tag, payload, slot);
            type_byte =
                Some(type_byte.map_or(byte, |otherwise| self.ssa.select(has_tag, byte, otherwise)));
        }
        let type_byte = type_byte.expect("a value has a tag");
        self.ssa.store(
            slot.address,
            layout.value_payload,
            slot.payload_location,
            payload,
        );
        self.ssa.store_sized(
            Width::Byte,
            slot.address,
            layout.value_type,
            slot.type_location,
            type_byte,
        );
    }

    /// The type byte of a value with this payload. It means something only if the flag `has_tag` is
    /// set.
    fn type_byte_if(&mut self, tag: Tag, has_tag: Value, payload: Value, slot: LuaSlot) -> Value {
        let layout = Layout::get();
        match tag {
            Tag::Bool => {
                let if_true = self.ssa.int(layout.true_.into());
                let if_false = self.ssa.int(layout.false_.into());
                self.ssa.select(payload, if_true, if_false)
            }
            Tag::LuaString | Tag::LuaObject => {
                // The variant is in the object's header. Another value has none, so the slot's own
                // bytes stand in.
                let object = self.ssa.select(has_tag, payload, slot.address);
                let own_type = self.ssa.load_sized(
                    Width::Byte,
                    object,
                    layout.object_type,
                    Location::Immutable,
                );
                self.ssa
                    .int_op_imm(IntOp::Or, own_type, layout.collectable_bit.into())
            }
            _ => self
                .ssa
                .int(only_type_byte(tag).unwrap_or(layout.nil).into()),
        }
    }

    /// The collector's write barrier, for `value` stored in the table or upvalue `owner`. An object
    /// that the collector has finished with (black) must not point to one that it has not met
    /// (white). It forks the path, so it is the last thing that an op does.
    pub(super) fn write_barrier(&mut self, owner: Value, value: Typed) {
        if (value.tags & Tags::COLLECTED_BY_LUA).is_empty() {
            return;
        }
        let layout = Layout::get();
        // The owner stands in for a value that is no object, since it cannot have both colours.
        let is_object = self.ssa.has_tag(value, Tags::COLLECTED_BY_LUA);
        let object = self.ssa.select(is_object, value.payload, owner);
        let is_black = self.has_colour(owner, layout.black_bit);
        let is_white = self.has_colour(object, layout.white_bits);
        let is_needed = self.ssa.and(is_black, is_white);
        let not_needed = self.fork(is_needed, Weights::UNLIKELY);
        let block = self.ssa.block();
        self.ssa.graph[block].is_cold = true;
        self.ssa.host_call(&host::LUA_BARRIER, &[owner, object]);
        self.finish_path();
        self.resume(not_needed);
    }

    fn has_colour(&mut self, object: Value, bits: u8) -> Value {
        let marks = self.ssa.load_sized(
            Width::Byte,
            object,
            Layout::get().object_marks,
            Location::Volatile,
        );
        let colour = self.ssa.int_op_imm(IntOp::And, marks, bits.into());
        self.ssa.compare_imm(Relation::Ne, colour, 0)
    }
}
