//! A script's value as compiled code has it: a tag and a payload, with what is known of the tag.

use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::SsaWriter;
use crate::jit::mir::{IntOp, Interval, Kind, Location, Value, ValueWord};
use crate::jit::recipe::VirtualId;

/// Every tag but `Unset`: what a rule can give, or a collection can hold.
pub(in crate::jit::build) const DEFINED: Tags = Tags::from_bits(!Tags::of(Tag::Unset).bits());
/// The tags of the values that have a reference count.
pub(in crate::jit::build) const HEAP: Tags = Tags::from_bits(!Tags::PLAIN.bits());
pub(in crate::jit::build) const COLLECTIONS: Tags = Tags::all_of(&[Tag::List, Tag::Object]);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::jit::build) struct Typed {
    /// The tags that it can have.
    pub tags: Tags,
    pub tag: Value,
    /// A float if `tags` is just `Float`, else a word.
    pub payload: Value,
    /// If it is on the heap, it is virtual or one of the program's constants, which nothing changes
    /// or frees.
    pub is_never_freed: bool,
}

impl Typed {
    pub fn is(self, tag: Tag) -> bool {
        self.tags == tag.into()
    }

    pub fn may_be_heap(self) -> bool {
        !self.tags.is_within(Tags::PLAIN)
    }

    /// Whether it could be changed or freed through its owner.
    pub fn may_be_freed(self) -> bool {
        self.may_be_heap() && !self.is_never_freed
    }
}

impl SsaWriter {
    pub fn typed(&mut self, tag: Tag, payload: Value) -> Typed {
        Typed {
            tags: tag.into(),
            tag: self.int(tag as i64),
            payload,
            is_never_freed: false,
        }
    }

    /// A value that has no payload, such as `Nil`.
    pub fn unit(&mut self, tag: Tag) -> Typed {
        let payload = self.int(0);
        self.typed(tag, payload)
    }

    /// A virtual value. Nothing can free it.
    pub fn placeholder(&mut self, tag: Tag, id: VirtualId) -> Typed {
        let payload = self.graph.placeholder(id);
        Typed {
            is_never_freed: true,
            ..self.typed(tag, payload)
        }
    }

    pub fn as_virtual(&self, value: Typed) -> Option<VirtualId> {
        self.graph.as_virtual(value.payload)
    }

    pub fn constant(&mut self, value: &quintet_runtime::Value) -> Typed {
        let mut payload = self.int(value.payload());
        if value.tag() == Tag::Float {
            payload = self.emit(Kind::FromBits, &[payload]);
        }
        Typed {
            is_never_freed: true,
            ..self.typed(value.tag(), payload)
        }
    }

    /// The value with these two words. Its tag is known to be among `tags`, perhaps only once
    /// `guard` has been passed.
    pub fn unpack(&mut self, tags: Tags, [tag, word]: [Value; 2], guard: Option<Value>) -> Typed {
        let Some(known) = tags.single() else {
            return Typed {
                tags,
                tag,
                payload: word,
                is_never_freed: false,
            };
        };
        let payload = match known {
            Tag::Unset | Tag::Nil => return self.unit(known),
            Tag::Bool => self.refine(word, Interval::FLAG, guard),
            Tag::Int => self.refine(word, self.integers(), guard),
            Tag::Float => self.emit(Kind::FromBits, &[word]),
            Tag::Hundredths => self.refine(word, Interval::around_zero(i64::MAX), guard),
            // Any other payload may be an address, which must not be followed before the guard.
            _ => guard.map_or(word, |guard| self.after(guard, word)),
        };
        self.typed(known, payload)
    }

    /// Whether the value has been read from a list or an object, as far as the graph shows.
    pub fn is_item(&self, value: Typed) -> bool {
        let mut source = &self.graph[value.payload];
        while let Kind::Refine(_) = source.kind {
            source = &self.graph[source.args[0]];
        }
        matches!(source.kind, Kind::Load(access) if matches!(access.location, Location::Inside(..)))
    }

    /// The payload as it is in memory.
    pub fn payload_word(&mut self, value: Typed) -> Value {
        if value.is(Tag::Float) {
            self.emit(Kind::Bits, &[value.payload])
        } else {
            value.payload
        }
    }

    /// The tag and the payload as they are in memory.
    pub fn words(&mut self, value: Typed) -> [Value; 2] {
        [value.tag, self.payload_word(value)]
    }

    pub fn load_words(
        &mut self,
        base: Value,
        offset: usize,
        location: impl Fn(ValueWord) -> Location,
    ) -> [Value; 2] {
        ValueWord::BOTH.map(|word| self.load(base, offset + word.offset(), location(word)))
    }

    /// Loads a value whose tag is known to be among `tags`.
    pub fn load_value(
        &mut self,
        tags: Tags,
        base: Value,
        offset: usize,
        location: impl Fn(ValueWord) -> Location,
    ) -> Typed {
        let words = self.load_words(base, offset, location);
        self.unpack(tags, words, None)
    }

    /// Changes no reference count, neither the value's nor that of what it replaces.
    pub fn store_value(
        &mut self,
        base: Value,
        offset: usize,
        location: impl Fn(ValueWord) -> Location,
        value: Typed,
    ) {
        let words = self.words(value);
        for (word, stored) in ValueWord::BOTH.into_iter().zip(words) {
            self.store(base, offset + word.offset(), location(word), stored);
        }
    }

    /// The flag for whether the value's tag is among `tags`.
    pub fn has_tag(&mut self, value: Typed, tags: impl Into<Tags>) -> Value {
        let tags = tags.into();
        let passing = value.tags & tags;
        let failing = value.tags.without(tags);
        if failing.is_empty() || passing.is_empty() {
            self.int(failing.is_empty().into())
        } else if let Some(only) = passing.single() {
            self.compare_imm(Relation::Eq, value.tag, only as i64)
        } else if let Some(only) = failing.single() {
            self.compare_imm(Relation::Ne, value.tag, only as i64)
        } else {
            let set = self.int(tags.bits().into());
            let shifted = self.int_op(IntOp::ShiftRight, set, value.tag);
            self.int_op_imm(IntOp::And, shifted, 1)
        }
    }

    /// The flag for whether both words are the same. The payload of a `Nil` does not count.
    pub fn is_identical(&mut self, a: Typed, b: Typed) -> Value {
        let common = a.tags & b.tags;
        if common.is_empty() {
            return self.int(0);
        }
        let same_tag = self.compare(Relation::Eq, a.tag, b.tag);
        if common.is_within(Tag::Nil) {
            return same_tag;
        }
        let a_payload = self.payload_word(a);
        let b_payload = self.payload_word(b);
        let same_payload = self.compare(Relation::Eq, a_payload, b_payload);
        let is_nil = self.has_tag(a, common & Tag::Nil.into());
        let payloads_agree = self.or(same_payload, is_nil);
        self.and(payloads_agree, same_tag)
    }

    pub fn retain(&mut self, value: Typed) {
        if value.may_be_heap() {
            self.emit(Kind::Retain, &[value.tag, value.payload]);
            self.invalidate_ref_counts(value.tags);
        }
    }

    /// For a point at which a value with one of these tags may have gained an owner.
    pub fn invalidate_ref_counts(&mut self, tags: Tags) {
        if tags.contains(Tag::Text) {
            self.invalidate(Location::RefCounts { of_text: true });
        }
        if tags.contains(Tag::List) || tags.contains(Tag::Object) {
            self.invalidate(Location::RefCounts { of_text: false });
        }
    }
}
