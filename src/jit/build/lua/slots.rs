//! Lua's values where they stand in its heap: a payload, and a type byte that stands for a tag.

use quintet_runtime::lua::Layout;
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use crate::jit::build::Builder;
use crate::jit::build::typed::Typed;
use crate::jit::context::address_of;
use crate::jit::mir::{Access, IntOp, Interval, Kind, Location, LuaPart, Value, Weights, Width};
use crate::jit::{ExitReason, host};

/// Where one of Lua's values stands.
#[derive(Clone, Copy)]
pub(super) struct LuaSlot {
    pub address: Value,
    /// That of its type, and that of its payload.
    pub parts: [LuaPart; 2],
}

/// The one type byte of all values with this tag, if they have one.
fn type_byte(tag: Tag) -> Option<u8> {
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

impl Builder<'_> {
    pub(super) fn load_field(
        &mut self,
        width: Width,
        object: Value,
        offset: usize,
        location: Location,
    ) -> Value {
        self.emit(
            Kind::Load(Access {
                width,
                offset: offset as i32,
                location,
            }),
            &[object],
        )
    }

    pub(super) fn store_byte(
        &mut self,
        object: Value,
        offset: usize,
        location: Location,
        byte: Value,
    ) {
        self.emit(
            Kind::Store(Access {
                width: Width::Byte,
                offset: offset as i32,
                location,
            }),
            &[object, byte],
        );
    }

    fn load_type(&mut self, slot: LuaSlot) -> Value {
        self.load_field(
            Width::Byte,
            slot.address,
            Layout::get().value_type,
            Location::Lua(slot.parts[0]),
        )
    }

    fn basic_type(&mut self, slot: LuaSlot) -> Value {
        let type_byte = self.load_type(slot);
        self.apply_to(IntOp::And, type_byte, Layout::get().basic_type_mask.into())
    }

    pub(super) fn is_filled(&mut self, slot: LuaSlot) -> Value {
        let basic_type = self.basic_type(slot);
        self.relate_to(Relation::Ne, basic_type, 0)
    }

    /// The slot's value, guarded to have one of the tags.
    pub(super) fn load_slot(&mut self, slot: LuaSlot, expected: Tags) -> Typed {
        let layout = Layout::get();
        let found = self.load_type(slot);
        let mut payload = self.load(
            slot.address,
            layout.value_payload,
            Location::Lua(slot.parts[1]),
        );
        let basic_type_of_all = match expected.single() {
            Some(Tag::Nil) => Some(layout.nil),
            Some(Tag::Bool) => Some(layout.false_),
            Some(Tag::LuaString) => Some(layout.short_string),
            _ => None,
        };
        let guard = match (expected.single().and_then(type_byte), basic_type_of_all) {
            (Some(byte), _) => {
                Some(self.within(found, Interval::exactly(byte.into()), ExitReason::LuaType))
            }
            (_, Some(byte)) => {
                let basic_type = self.basic_type(slot);
                Some(self.within(
                    basic_type,
                    Interval::exactly((byte & layout.basic_type_mask).into()),
                    ExitReason::LuaType,
                ))
            }
            _ => None,
        };
        if let Some((only, guard)) = expected.single().zip(guard) {
            if only == Tag::Bool {
                payload = self.relate_to(Relation::Eq, found, layout.true_.into());
            }
            let tag = self.int(only as i64);
            return self.unpack(expected, [tag, payload], Some(guard));
        }

        let place = self.apply_to(IntOp::Add, found, address_of(&layout.tags));
        let tag = self.load_field(Width::Byte, place, 0, Location::Fixed);
        if expected.contains(Tag::Bool) {
            let is_bool = self.relate_to(Relation::Eq, tag, Tag::Bool as i64);
            let is_true = self.relate_to(Relation::Eq, found, layout.true_.into());
            payload = self.select(is_bool, is_true, payload);
        }
        let value = self.unpack(Tags::LUA_FORM, [tag, payload], None);
        self.expect(value, expected)
    }

    /// The caller must then call [`Self::barrier`].
    pub(super) fn store_slot(&mut self, slot: LuaSlot, value: Typed) {
        let layout = Layout::get();
        let [_, payload] = self.words(value);
        let mut stored = None;
        for tag in value.tags.iter() {
            let is_it = self.has_tag(value, tag.into());
            let byte = match (tag, type_byte(tag)) {
                (_, Some(byte)) => self.int(byte.into()),
                (Tag::Bool, _) => {
                    let [if_true, if_false] =
                        [layout.true_, layout.false_].map(|byte| self.int(byte.into()));
                    self.select(payload, if_true, if_false)
                }
                (Tag::LuaString | Tag::LuaObject, _) => {
                    // Another value has no header, so the load then takes a byte of the slot.
                    let object = self.select(is_it, payload, slot.address);
                    let own_type =
                        self.load_field(Width::Byte, object, layout.object_type, Location::Fixed);
                    self.apply_to(IntOp::Or, own_type, layout.collectable_bit.into())
                }
                _ => self.int(layout.nil.into()),
            };
            stored = Some(stored.map_or(byte, |otherwise| self.select(is_it, byte, otherwise)));
        }
        self.store(
            slot.address,
            layout.value_payload,
            Location::Lua(slot.parts[1]),
            payload,
        );
        self.store_byte(
            slot.address,
            layout.value_type,
            Location::Lua(slot.parts[0]),
            stored.expect("a value has a tag"),
        );
    }

    /// The last thing that an op does after storing `value` in the table or upvalue `owner`. An
    /// object that the collector has finished with (black) must not lead to one that it has not met
    /// (white).
    pub(super) fn barrier(&mut self, owner: Value, value: Typed) {
        if (value.tags & Tags::COLLECTED_BY_LUA).is_empty() {
            return;
        }
        let layout = Layout::get();
        // The owner stands in for a value that is no object, since it cannot be both colours.
        let is_object = self.has_tag(value, Tags::COLLECTED_BY_LUA);
        let object = self.select(is_object, value.payload, owner);
        let [is_black, is_white] =
            [(owner, layout.black_bit), (object, layout.white_bits)].map(|(object, bits)| {
                let marks =
                    self.load_field(Width::Byte, object, layout.object_marks, Location::Volatile);
                let colour = self.apply_to(IntOp::And, marks, bits.into());
                self.relate_to(Relation::Ne, colour, 0)
            });
        let is_needed = self.apply(IntOp::And, is_black, is_white);
        let otherwise = self.fork(is_needed, Weights([0, 1]));
        let block = self.present_block();
        self.graph()[block].cold = true;
        self.host(&host::LUA_BARRIER, &[owner, object]);
        self.proceed();
        self.resume(otherwise);
    }
}
