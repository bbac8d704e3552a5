//! A script's value as compiled code has it: a tag and a payload, with what is known of the tag.

use quintet_runtime::layout::{VALUE_PAYLOAD, VALUE_TAG};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::Builder;
use crate::jit::ExitReason;
use crate::jit::mir::{IntOp, Interval, Kind, Location, Value};

/// What any value that a rule gives, or a collection holds, can be.
pub(super) const DEFINED: Tags = Tags::from_bits(!Tags::of(Tag::Unset).bits());
pub(super) const HEAP: Tags = Tags::from_bits(!Tags::PLAIN.bits());

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Typed {
    pub tags: Tags,
    pub tag: Value,
    /// A float if `tags` is just `Float`, else a word.
    pub payload: Value,
    /// If it is on the heap it is a constant, which nothing changes or frees.
    pub is_constant: bool,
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
        self.may_be_heap() && !self.is_constant
    }
}

impl Builder<'_> {
    pub(super) fn typed(&mut self, tag: Tag, payload: Value) -> Typed {
        Typed {
            tags: tag.into(),
            tag: self.int(tag as i64),
            payload,
            is_constant: false,
        }
    }

    /// A value whose tag says all.
    pub(super) fn only(&mut self, tag: Tag) -> Typed {
        let payload = self.int(0);
        self.typed(tag, payload)
    }

    pub(super) fn constant(&mut self, value: &quintet_runtime::Value) -> Typed {
        let word = self.int(value.payload());
        let payload = if value.tag() == Tag::Float {
            self.emit(Kind::FromBits, &[word])
        } else {
            word
        };
        Typed {
            is_constant: true,
            ..self.typed(value.tag(), payload)
        }
    }

    /// The value with these words, whose tag is known to be among `tags` once `guard` has been
    /// passed.
    pub(super) fn unpack(
        &mut self,
        tags: Tags,
        [tag, word]: [Value; 2],
        guard: Option<Value>,
    ) -> Typed {
        let mut known = |interval| {
            self.emit(
                Kind::Refine(interval),
                &[&[word], guard.as_slice()].concat(),
            )
        };
        let Some(single) = tags.single() else {
            return Typed {
                tags,
                tag,
                payload: word,
                is_constant: false,
            };
        };
        let payload = match single {
            Tag::Unset | Tag::Nil => return self.only(single),
            Tag::Bool => known(Interval::FLAG),
            Tag::Int => {
                let integers = self.integers();
                self.emit(
                    Kind::Refine(integers),
                    &[&[word], guard.as_slice()].concat(),
                )
            }
            Tag::Float => self.emit(Kind::FromBits, &[word]),
            Tag::Hundredths => known(Interval::around_zero(i64::MAX)),
            _ => guard.map_or(word, |guard| self.after(guard, word)),
        };
        self.typed(single, payload)
    }

    pub(super) fn words(&mut self, value: Typed) -> [Value; 2] {
        [
            value.tag,
            if value.is(Tag::Float) {
                self.emit(Kind::Bits, &[value.payload])
            } else {
                value.payload
            },
        ]
    }

    /// `location` gives that of the tag for 0, and that of the payload for 1.
    pub(super) fn load_words(
        &mut self,
        address: Value,
        offset: usize,
        location: impl Fn(u8) -> Location,
    ) -> [Value; 2] {
        [
            self.load(address, offset + VALUE_TAG, location(0)),
            self.load(address, offset + VALUE_PAYLOAD, location(1)),
        ]
    }

    pub(super) fn has_tag(&mut self, value: Typed, tags: Tags) -> Value {
        match (
            (value.tags & tags).single(),
            value.tags.without(tags).single(),
        ) {
            _ if value.tags.is_within(tags) || (value.tags & tags).is_empty() => {
                self.int(value.tags.is_within(tags).into())
            }
            (Some(only), _) => self.relate_to(Relation::Eq, value.tag, only as i64),
            (_, Some(other)) => self.relate_to(Relation::Ne, value.tag, other as i64),
            _ => {
                let set = self.int(tags.bits().into());
                let shifted = self.apply(IntOp::ShiftRight, set, value.tag);
                self.apply_to(IntOp::And, shifted, 1)
            }
        }
    }

    /// Guards that the tag is among `tags`. If it cannot be, the guard always fails and the result
    /// means nothing.
    pub(super) fn narrow(&mut self, value: Typed, tags: Tags, reason: ExitReason) -> Typed {
        if value.tags.is_within(tags) {
            return value;
        }
        let guard = match tags.single() {
            Some(only) => self.within(value.tag, Interval::exactly(only as i64), reason),
            None => {
                let fits = self.has_tag(value, tags);
                self.guard_telling(fits, value.tag, reason)
            }
        };
        let possible = Some(value.tags & tags)
            .filter(|possible| !possible.is_empty())
            .unwrap_or(tags);
        let words = self.words(value);
        Typed {
            is_constant: value.is_constant,
            ..self.unpack(possible, words, Some(guard))
        }
    }

    /// Narrows something that is no variable, such as an item.
    pub(super) fn expect(&mut self, value: Typed, tags: impl Into<Tags>) -> Typed {
        let expected = tags.into();
        if expected.is_empty() {
            value
        } else {
            self.narrow(
                value,
                expected,
                ExitReason::Type {
                    variable: None,
                    expected,
                },
            )
        }
    }

    pub(super) fn retain(&mut self, value: Typed) {
        if value.may_be_heap() {
            self.emit(Kind::Retain, &[value.tag, value.payload]);
            self.forget_owners(value.tags);
        }
    }

    pub(super) fn forget_owners(&mut self, tags: Tags) {
        for (of_text, counted) in [(true, Tag::Text.into()), (false, Tag::List | Tag::Object)] {
            if !(tags & counted).is_empty() {
                self.forget(Location::Owners { of_text });
            }
        }
    }
}
