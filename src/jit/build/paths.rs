//! The fast paths of reading and writing inside lists and objects. Each step follows what its
//! [`InlineCache`] has seen.

use quintet_runtime::layout::{
    self, BufferLayout, LIST_ITEMS, OBJECT_VALUES, VALUE_PAYLOAD, VALUE_SIZE, VALUE_TAG,
};
use quintet_runtime::rules::Relation;
use quintet_runtime::value::ListKind;
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::typed::{DEFINED, HEAP, Typed};
use crate::interp::InlineCache;
use crate::ir::{ConstId, Operand, Reg};
use crate::jit::context::address_of;
use crate::jit::mir::{Access, IntOp, Interval, Kind, Location, Part, Root, Value, Weights, Width};
use crate::jit::{ExitReason, host};

const MAX_STEPS: usize = 8;
/// No buffer is longer, which leaves room for arithmetic on lengths and indexes.
pub(super) const LENGTHS: Interval = Interval::new(0, 1 << 48);
/// What a missing property reads as.
static NIL_WORDS: [i64; 2] = [Tag::Nil as i64, 0];

/// A string, list or object, and how it was reached. A constant has no root.
#[derive(Clone, Copy)]
pub(super) struct Holder {
    pub address: Value,
    root: Option<Root>,
    depth: u8,
}

impl Holder {
    fn location(self, part: Part) -> Location {
        self.root
            .map_or(Location::Fixed, |root| Location::Inside(root, part))
    }

    /// For what changes only with the whole.
    pub fn contents(self) -> Location {
        self.link(None)
    }

    fn link(self, key: Option<ConstId>) -> Location {
        self.location(Part::Link {
            depth: self.depth,
            key,
        })
    }

    fn subtree(self, key: Option<ConstId>) -> Location {
        self.location(Part::Subtree {
            depth: self.depth,
            key,
        })
    }

    fn item(self, key: Option<ConstId>) -> impl Fn(u8) -> Location + Copy {
        move |word| {
            self.location(Part::Item {
                depth: self.depth,
                key,
                word,
            })
        }
    }
}

/// One step of a path, with its index already read.
#[derive(Clone, Copy)]
struct Step<'a> {
    cache: &'a InlineCache,
    operand: Operand,
    /// A whole number for a list, a string for an object.
    index: Value,
    tag: Tag,
}

impl Step<'_> {
    fn key(self) -> Option<ConstId> {
        if let (Tag::Object, Operand::Const(key)) = (self.tag, self.operand) {
            Some(key)
        } else {
            None
        }
    }
}

impl<'a> Builder<'a> {
    pub(super) fn holder(&mut self, operand: Operand, value: Typed) -> Holder {
        Holder {
            address: value.payload,
            root: self.slot_of(operand).map(|id| id as Root),
            depth: 0,
        }
    }

    pub(super) fn field(&mut self, holder: Holder, offset: usize) -> Value {
        self.load(
            holder.address,
            offset,
            holder.location(Part::Header {
                depth: holder.depth,
                offset: offset as u8,
            }),
        )
    }

    pub(super) fn set_field(&mut self, holder: Holder, offset: usize, value: Value) {
        let location = holder.location(Part::Header {
            depth: holder.depth,
            offset: offset as u8,
        });
        self.store(holder.address, offset, location, value);
    }

    pub(super) fn length(&mut self, holder: Holder, buffer: BufferLayout) -> Value {
        let len = self.field(holder, buffer.len);
        self.emit(Kind::Refine(LENGTHS), &[len])
    }

    pub(super) fn guard_unshared(&mut self, holder: Holder, tag: Tag, reason: ExitReason) {
        let owners = self.load(
            holder.address,
            layout::COUNT,
            Location::Owners {
                of_text: tag == Tag::Text,
            },
        );
        self.within(owners, Interval::exactly(1), reason);
    }

    /// `None` unless each step has met either lists or objects.
    fn steps(&mut self, path: &[Operand]) -> Option<Vec<Step<'a>>> {
        let caches = self
            .request
            .context
            .interpreter
            .caches(self.at.pc)
            .get(..path.len())?;
        let is_plain = caches
            .iter()
            .all(|cache| cache.met_lists() != cache.met_objects());
        (path.len() <= MAX_STEPS && is_plain).then_some(())?;
        let step = |(cache, &operand): (&'a InlineCache, &Operand)| {
            if cache.met_objects() {
                let key = self.read_as(operand, Tag::Text.into(), Tag::Text)?;
                return Some(Step {
                    cache,
                    operand,
                    index: key.payload,
                    tag: Tag::Object,
                });
            }
            let index = self.read_as(
                operand,
                cache.other_indexes() | Tag::Int,
                Tag::Int | Tag::Hundredths,
            )?;
            Some(Step {
                cache,
                operand,
                index: self.whole_index(index),
                tag: Tag::List,
            })
        };
        caches.iter().zip(path).map(step).collect()
    }

    /// Follows all steps but the last. To write, each collection on the way is guarded to have one
    /// owner.
    fn walk_to_last(&mut self, base: Operand, steps: &[Step], writes: bool) -> Option<Holder> {
        let value = self.read_as(base, steps[0].tag.into(), steps[0].tag)?;
        let mut holder = self.holder(base, value);
        for (step, next) in steps
            .iter()
            .zip(steps.iter().skip(1).map(Some).chain([None]))
        {
            if writes {
                self.guard_unshared(holder, step.tag, ExitReason::Shared);
            }
            let Some(next) = next else { break };
            holder = self.descend(holder, *step, next.tag);
        }
        Some(holder)
    }

    /// The collection that a step leads to, guarded to have that tag.
    fn descend(&mut self, holder: Holder, step: Step, tag: Tag) -> Holder {
        let place = self.tagged_item(holder, step);
        let words = self.load_words(place, 0, |_| holder.link(step.key()));
        let item = self.unpack(DEFINED, words, None);
        Holder {
            address: self.expect(item, tag).payload,
            depth: holder.depth + 1,
            ..holder
        }
    }

    /// The address of the item that a step leads to, guarded to exist and to be stored with its
    /// tag.
    fn tagged_item(&mut self, holder: Holder, step: Step) -> Value {
        if step.tag == Tag::Object {
            return self.property(holder, step, false);
        }
        let index = self.index_inside(holder, step.index);
        let kind = self.field(holder, layout::LIST_KIND);
        let guard = self.within(
            kind,
            Interval::exactly(ListKind::Values as i64),
            ExitReason::ListKind,
        );
        self.element(holder, ListKind::Values, index, guard)
    }

    fn index_inside(&mut self, list: Holder, index: Value) -> Value {
        let len = self.length(list, LIST_ITEMS);
        let is_inside = self.emit(Kind::Below, &[index, len]);
        let guard = self.guard(is_inside, ExitReason::Index);
        self.emit(Kind::Refine(LENGTHS), &[index, guard])
    }

    /// The address of an item, in a list that `guard` has found to be of that kind.
    fn element(&mut self, list: Holder, kind: ListKind, index: Value, guard: Value) -> Value {
        let start = self.field(list, LIST_ITEMS.start);
        let start = self.after(guard, start);
        let distance = self.apply_to(IntOp::Mul, index, kind.item_size() as i64);
        self.apply(IntOp::Add, start, distance)
    }

    /// The address of a property's value. If it `may_be_missing`, that of a `Nil` stands in.
    fn property(&mut self, object: Holder, step: Step, may_be_missing: bool) -> Value {
        let shape = self.field(object, layout::OBJECT_SHAPE);
        let start = self.field(object, OBJECT_VALUES.start);
        if let Some((expected, position)) = step.cache.property() {
            let guard = self.within(shape, Interval::exactly(expected as i64), ExitReason::Shape);
            let start = if step.cache.is_literal() {
                self.apply_to(IntOp::Add, object.address, layout::OBJECT_TAIL as i64)
            } else {
                start
            };
            let start = self.after(guard, start);
            return self.apply_to(IntOp::Add, start, i64::from(position) * VALUE_SIZE as i64);
        }
        let mut position = self.position(object, shape, step);
        if !may_be_missing {
            position = self.within(
                position,
                Interval::NOT_NEGATIVE,
                if step.cache.appended() {
                    ExitReason::Room
                } else {
                    ExitReason::Index
                },
            );
        }
        let distance = self.apply_to(IntOp::Mul, position, VALUE_SIZE as i64);
        let place = self.apply(IntOp::Add, start, distance);
        let nil = self.int(address_of(&NIL_WORDS));
        let is_found = self.relate_to(Relation::Ge, position, 0);
        if may_be_missing {
            self.select(is_found, place, nil)
        } else {
            place
        }
    }

    /// Where the step's key is in the shape, or `NO_ANSWER`. Among a few shapes it is picked
    /// without a branch.
    fn position(&mut self, object: Holder, shape: Value, step: Step) -> Value {
        let Some(placements) = step.cache.few_shapes() else {
            let key = Holder {
                address: step.index,
                root: self.slot_of(step.operand).map(|id| id as Root),
                depth: 0,
            };
            let args = [shape, key.address, self.length(key, layout::TEXT_BYTES)];
            return self.emit(Kind::PureCall(&host::POSITION, object.contents()), &args);
        };
        let mut picked = self.int(host::NO_ANSWER - 1);
        for (address, position) in placements {
            let is_it = self.relate_to(Relation::Eq, shape, address as i64);
            let position = self.int(position.map_or(host::NO_ANSWER, i64::from));
            picked = self.select(is_it, position, picked);
        }
        self.within(
            picked,
            Interval::new(host::NO_ANSWER, i64::MAX),
            ExitReason::Shape,
        )
    }

    pub(super) fn get(&mut self, dst: Reg, base: Operand, path: &[Operand]) -> Option<()> {
        let steps = self.steps(path)?;
        let holder = self.walk_to_last(base, &steps, false)?;
        let last = *steps.last()?;
        let seen = self.feedback().result();
        let finish = |this: &mut Self, place: Value, kind: ListKind| {
            let location = holder.item(last.key());
            let item = match kind.item_tag() {
                Some(tag) => {
                    let word = this.emit(Kind::Load(untagged(kind, location(1))), &[place]);
                    this.unpack(tag.into(), [word, word], None)
                }
                None => {
                    let words = this.load_words(place, 0, location);
                    let item = this.unpack(DEFINED, words, None);
                    this.expect(item, seen)
                }
            };
            this.assign(dst, item);
        };
        if last.tag == Tag::Object {
            let place = self.property(holder, last, seen.contains(Tag::Nil));
            finish(self, place, ListKind::Values);
            return Some(());
        }
        let index = self.index_inside(holder, last.index);
        let kind = self.field(holder, layout::LIST_KIND);
        let (kinds, reason) = self.kinds_to_expect(last.cache, DEFINED);
        self.for_each_case(kind, &kinds, reason, |this, kind, guard| {
            let place = this.element(holder, kind, index, guard);
            finish(this, place, kind);
        })
    }

    pub(super) fn take(&mut self, dst: Reg, base: Reg, path: &[Operand]) -> Option<()> {
        let seen = self.feedback().result();
        let has_seen_only_others =
            !seen.is_empty() && (seen & (Tag::List | Tag::Object)).is_empty();
        if has_seen_only_others {
            return self.get(dst, base.into(), path);
        }
        let steps = self.steps(path)?;
        self.secure(HEAP);
        let value = self.read_as(base.into(), steps[0].tag.into(), steps[0].tag)?;
        let mut holder = self.holder(base.into(), value);
        // No count is 0, so their bits together make 1 only if each count is 1.
        let mut owners = self.load(holder.address, layout::COUNT, Location::Volatile);
        for pair in steps.windows(2) {
            holder = self.descend(holder, pair[0], pair[1].tag);
            let count = self.load(holder.address, layout::COUNT, Location::Volatile);
            owners = self.apply(IntOp::Or, owners, count);
        }
        let last = *steps.last()?;
        let place = self.tagged_item(holder, last);
        let words = self.load_words(place, 0, holder.item(last.key()));
        let item = self.unpack(DEFINED, words, None);
        let item = self.expect(item, seen);

        // A branch and not a guard: a script that only reads its argument often shares it with its
        // caller.
        let is_unshared = self.relate_to(Relation::Eq, owners, 1);
        let shared = self.fork(is_unshared, Weights::default());
        let nil = self.only(Tag::Nil);
        self.forget(holder.subtree(last.key()));
        self.store_words(place, holder.item(last.key()), nil, None);
        let id = self.slot(dst);
        self.write(id, item, true);
        self.proceed();

        self.resume(shared);
        self.retain(item);
        self.write(id, item, true);
        Some(())
    }

    /// Reads what is to be stored in `base`, and stores the borrowed values that the write could
    /// reach.
    fn begin_write(&mut self, base: Reg, operand: Operand) -> Option<Typed> {
        let value = self
            .read(operand, self.feedback().first())
            .filter(|_| operand.reg() != Some(base))?;
        self.secure(if self.overwrites_plain(value) {
            Tag::List | Tag::Object
        } else {
            HEAP
        });
        Some(value)
    }

    fn overwrites_plain(&self, value: Typed) -> bool {
        !value.may_be_heap() && self.may_guess(ExitReason::Plain)
    }

    pub(super) fn set(&mut self, base: Reg, path: &[Operand], operand: Operand) -> Option<()> {
        let steps = self.steps(path)?;
        let value = self.begin_write(base, operand)?;
        let holder = self.walk_to_last(base.into(), &steps, true)?;
        let last = *steps.last()?;
        if last.tag == Tag::Object {
            let place = self.property(holder, last, false);
            self.overwrite(place, holder, last.key(), operand, value);
            return Some(());
        } else if last.cache.appended() {
            let len = self.length(holder, LIST_ITEMS);
            let appends = self.relate(Relation::Eq, last.index, len);
            let replaces = self.fork(appends, Weights::default());
            self.append_item(holder, last.cache, operand, value);
            self.proceed();
            self.resume(replaces);
        }
        let index = self.index_inside(holder, last.index);
        self.for_each_kind_holding(holder, last.cache, value, |this, kind, guard| {
            let place = this.element(holder, kind, index, guard);
            match kind {
                ListKind::Values => this.overwrite(place, holder, None, operand, value),
                _ => this.store_untagged(place, holder, kind, value),
            }
        })
    }

    pub(super) fn push(&mut self, base: Reg, path: &[Operand], operand: Operand) -> Option<()> {
        let cache = self
            .request
            .context
            .interpreter
            .caches(self.at.pc)
            .last()
            .filter(|cache| cache.met_lists())?;
        let steps = self.steps(path)?;
        let value = self.begin_write(base, operand)?;
        let list = match steps.last() {
            Some(&last) => self
                .walk_to_last(base.into(), &steps, true)
                .map(|it| self.descend(it, last, Tag::List))?,
            None => self
                .read_as(base.into(), Tag::List.into(), Tag::List)
                .map(|it| self.holder(base.into(), it))?,
        };
        self.guard_unshared(list, Tag::List, ExitReason::Shared);
        self.append_item(list, cache, operand, value)
    }

    fn append_item(
        &mut self,
        list: Holder,
        cache: &InlineCache,
        operand: Operand,
        value: Typed,
    ) -> Option<()> {
        let len = self.length(list, LIST_ITEMS);
        let capacity = self.field(list, LIST_ITEMS.capacity);
        let has_room = self.relate(Relation::Lt, len, capacity);
        self.guard(has_room, ExitReason::Room);
        self.for_each_kind_holding(list, cache, value, |this, kind, guard| {
            let place = this.element(list, kind, len, guard);
            match kind {
                ListKind::Values => {
                    this.own(operand, value, |this, id| !this.is_live_afterwards(id));
                    this.store_words(place, list.item(None), value, None);
                }
                _ => this.store_untagged(place, list, kind, value),
            }
            let len = this.apply_to(IntOp::Add, len, 1);
            this.set_field(list, LIST_ITEMS.len, len);
        })
    }

    /// As [`Self::for_each_case`], for the kinds that the cache has met and that can take the
    /// value.
    fn for_each_kind_holding(
        &mut self,
        list: Holder,
        cache: &InlineCache,
        value: Typed,
        finish: impl FnMut(&mut Self, ListKind, Value),
    ) -> Option<()> {
        let (kinds, reason) = self.kinds_to_expect(cache, value.tags);
        let kind = self.field(list, layout::LIST_KIND);
        self.for_each_case(kind, &kinds, reason, finish)
    }

    /// The kinds that the cache has met, less those that take none of `tags` unless that is all of
    /// them. A list often changes its kind once, as it fills, so at first only the latest is
    /// expected.
    fn kinds_to_expect(
        &self,
        cache: &InlineCache,
        tags: Tags,
    ) -> (Vec<(i64, ListKind)>, ExitReason) {
        let mut kinds: Vec<_> = ListKind::ALL
            .into_iter()
            .filter(|&kind| cache.met(kind))
            .collect();
        let takes = |kind: &ListKind| !(tags & accepted(*kind)).is_empty();
        if kinds.iter().any(takes) {
            kinds.retain(takes);
        }
        let guesses = kinds.len() > 1
            && kinds.contains(&cache.last_kind())
            && self.may_guess(ExitReason::OneKind);
        kinds.retain(|&kind| !guesses || kind == cache.last_kind());
        (
            kinds.into_iter().map(|kind| (kind as i64, kind)).collect(),
            if guesses {
                ExitReason::OneKind
            } else {
                ExitReason::ListKind
            },
        )
    }

    fn store_untagged(&mut self, place: Value, list: Holder, kind: ListKind, value: Typed) {
        let value = self.narrow(value, accepted(kind), ExitReason::ListKind);
        let word = if kind.item_tag() == Some(Tag::Hundredths) {
            self.count(value)
        } else {
            value.payload
        };
        let access = untagged(kind, list.item(None)(1));
        let word = self.within(word, access.width.interval(), ExitReason::ListKind);
        self.emit(Kind::Store(access), &[place, word]);
    }

    fn overwrite(
        &mut self,
        place: Value,
        holder: Holder,
        key: Option<ConstId>,
        operand: Operand,
        value: Typed,
    ) {
        if self.overwrites_plain(value) {
            return self.overwrite_plain(place, holder.item(key), value);
        }
        let old = self.load_words(place, 0, holder.item(key));
        self.own(operand, value, |this, id| !this.is_live_afterwards(id));
        self.store_words(place, holder.item(key), value, None);
        self.emit(Kind::Release, &old);
        self.forget(holder.subtree(key));
    }

    /// Stores a value that owns nothing over one that is guessed to own nothing.
    pub(super) fn overwrite_plain(
        &mut self,
        place: Value,
        location: impl Fn(u8) -> Location,
        value: Typed,
    ) {
        let old_tag = self.load(place, VALUE_TAG, location(0));
        self.within(
            old_tag,
            Interval::new(0, Tag::FIRST_HEAP as i64 - 1),
            ExitReason::Plain,
        );
        self.store_words(place, location, value, Some(old_tag));
    }

    fn store_words(
        &mut self,
        place: Value,
        location: impl Fn(u8) -> Location,
        value: Typed,
        old_tag: Option<Value>,
    ) {
        let [tag, payload] = self.words(value);
        let access = Access {
            width: Width::Word,
            offset: VALUE_TAG as i32,
            location: location(0),
        };
        self.emit(
            Kind::Store(access),
            &[&[place, tag], old_tag.as_slice()].concat(),
        );
        self.store(place, VALUE_PAYLOAD, location(1), payload);
    }
}

/// The values that a list of this kind takes as it is.
fn accepted(kind: ListKind) -> Tags {
    match kind.item_tag() {
        Some(Tag::Hundredths) => Tag::Hundredths | Tag::Int,
        tag => tag.map_or(DEFINED, Tags::of),
    }
}

fn untagged(kind: ListKind, location: Location) -> Access {
    let width = match kind.item_size() {
        1 => Width::Byte,
        4 => Width::Half,
        _ => Width::Word,
    };
    Access {
        width,
        offset: 0,
        location,
    }
}
