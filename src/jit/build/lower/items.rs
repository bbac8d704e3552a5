//! The fast paths of reading and writing the items of lists and objects.

use quintet_runtime::Tag;
use quintet_runtime::layout::{self, LIST_ITEMS, VALUE_PAYLOAD, VALUE_TAG};
use quintet_runtime::rules::Relation;
use quintet_runtime::value::ListKind;

use super::steps::{Intent, Step, accepted_tags};
use super::{Lowered, Lowerer, NoFastPath, require};
use crate::interp::InlineCache;
use crate::ir::{ConstId, Operand, Reg};
use crate::jit::build::frame::Ownership;
use crate::jit::build::ssa::{COLLECTIONS, Container, DEFINED, HEAP, Typed};
use crate::jit::mir::{Access, IntOp, Interval, Kind, Location, Value, ValueWord, Weights, Width};
use crate::jit::{ExitReason, host};

/// A value that is about to be stored in a collection, and the operand that it was read from.
#[derive(Clone, Copy)]
struct NewItem {
    operand: Operand,
    value: Typed,
}

/// The width of an item in a list whose items have no tags.
fn unboxed_width(kind: ListKind) -> Width {
    match kind.item_size() {
        1 => Width::Byte,
        4 => Width::I32,
        _ => Width::Word,
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn get(&mut self, dst: Reg, base: Operand, path: &[Operand]) -> Lowered {
        let steps = self.read_steps(path)?;
        let container = self.read_container(base, steps.first().ok_or(NoFastPath)?.tag)?;
        self.get_inside(dst, container, &steps)
    }

    pub(super) fn get_inside(&mut self, dst: Reg, base: Container, steps: &[Step<'a>]) -> Lowered {
        let (container, last) = self.follow_inside(base, steps, Intent::Read)?;
        if last.tag == Tag::Object {
            let may_be_missing = self.feedback().result().contains(Tag::Nil);
            let address = self.property_address(container, last, may_be_missing);
            let item = self.load_tagged_item(address, container, last.key());
            self.assign(dst, item);
            return Ok(());
        }
        let index = self.guard_index(container, last.index);
        self.for_each_list_kind(container, last.cache, DEFINED, |this, kind, guard| {
            let address = this.element_address(container, kind, index, guard);
            let item = match kind.item_tag() {
                Some(tag) => {
                    let location = container.item(None)(ValueWord::Payload);
                    let payload = this
                        .ssa
                        .load_sized(unboxed_width(kind), address, 0, location);
                    let tag_word = this.ssa.int(tag as i64);
                    this.ssa.unpack(tag.into(), [tag_word, payload], None)
                }
                None => this.load_tagged_item(address, container, None),
            };
            this.assign(dst, item);
        })
    }

    /// Guards that it has a tag which the op has given before.
    fn load_tagged_item(
        &mut self,
        address: Value,
        container: Container,
        key: Option<ConstId>,
    ) -> Typed {
        let item = self
            .ssa
            .load_value(DEFINED, address, 0, container.item(key));
        self.expect(item, self.feedback().result())
    }

    /// Moves an item out and leaves `Nil`, unless a collection on the way is shared.
    pub(super) fn take(&mut self, dst: Reg, base: Reg, path: &[Operand]) -> Lowered {
        // Only a list or an object gains by being moved.
        let seen = self.feedback().result();
        if !seen.is_empty() && (seen & COLLECTIONS).is_empty() {
            return self.get(dst, base.into(), path);
        }
        let steps = self.read_steps(path)?;
        let (&first, &last) = steps.first().zip(steps.last()).ok_or(NoFastPath)?;
        self.frame.store_borrowed(&mut self.ssa, HEAP);
        let mut container = self.read_container(base.into(), first.tag)?;
        // No reference count is 0, so their bitwise or is 1 only if each of them is 1.
        let mut ref_counts = self
            .ssa
            .load(container.address, layout::COUNT, Location::Volatile);
        for pair in steps.windows(2) {
            container = self.descend(container, pair[0], pair[1].tag);
            let ref_count = self
                .ssa
                .load(container.address, layout::COUNT, Location::Volatile);
            ref_counts = self.ssa.or(ref_counts, ref_count);
        }
        let address = self.tagged_item_address(container, last);
        let item = self.load_tagged_item(address, container, last.key());

        // A branch and not a guard: a script that only reads its argument often shares it with its
        // caller.
        let is_unshared = self.ssa.compare_imm(Relation::Eq, ref_counts, 1);
        let shared = self.fork(is_unshared, Weights::UNKNOWN);
        let nil = self.ssa.unit(Tag::Nil);
        self.ssa.invalidate(container.subtree(last.key()));
        self.ssa
            .store_value(address, 0, container.item(last.key()), nil);
        self.write(dst, item, Ownership::Owned);
        self.finish_path();

        self.resume(shared);
        self.ssa.retain(item);
        self.write(dst, item, Ownership::Owned);
        Ok(())
    }

    /// Reads what is to be stored in `base`, and keeps the ownership rule for the write.
    fn read_new_item(&mut self, base: Reg, operand: Operand) -> Lowered<NewItem> {
        let value = self.read(operand, self.feedback().first())?;
        require(operand.reg() != Some(base))?;
        // The write changes a collection. Unless it is plain, it may also free the item it replaces.
        let endangered = if self.is_plain_overwrite(value) {
            COLLECTIONS
        } else {
            HEAP
        };
        self.frame.store_borrowed(&mut self.ssa, endangered);
        Ok(NewItem { operand, value })
    }

    /// Whether neither the value nor the one that it replaces is expected to be on the heap.
    pub(super) fn is_plain_overwrite(&self, value: Typed) -> bool {
        !value.may_be_heap() && self.may_guess(ExitReason::Plain)
    }

    pub(super) fn set(&mut self, base: Reg, path: &[Operand], operand: Operand) -> Lowered {
        let steps = self.read_steps(path)?;
        let item = self.read_new_item(base, operand)?;
        let (container, last) = self.follow_to_last(base.into(), &steps, Intent::Write)?;
        if last.tag == Tag::Object {
            if last.cache.appended() && last.cache.property().is_none() {
                self.add_if_missing(container, last, item);
            }
            let address = self.property_address(container, last, false);
            self.overwrite(address, container, last.key(), item);
            return Ok(());
        }
        if last.cache.appended() {
            let len = self.ssa.length(container, LIST_ITEMS);
            let is_at_end = self.ssa.compare(Relation::Eq, last.index, len);
            let elsewhere = self.fork(is_at_end, Weights::UNKNOWN);
            if let Err(NoFastPath) = self.append_item(container, last.cache, item) {
                self.exit(ExitReason::Unseen);
            }
            self.finish_path();
            self.resume(elsewhere);
        }
        let index = self.guard_index(container, last.index);
        self.for_each_list_kind(
            container,
            last.cache,
            item.value.tags,
            |this, kind, guard| {
                let address = this.element_address(container, kind, index, guard);
                if kind == ListKind::Values {
                    this.overwrite(address, container, None, item);
                } else {
                    let word = this.unboxed(kind, item.value, ExitReason::ListKind);
                    this.store_unboxed(address, container, kind, word);
                }
            },
        )
    }

    /// The current path goes on where the object has the property. Unlike the op's slow path, this
    /// frees nothing, so the strings that are borrowed can stay so.
    fn add_if_missing(&mut self, object: Container, step: Step, item: NewItem) {
        let position = self.property_position(object, step);
        let is_missing = self.ssa.compare_imm(Relation::Lt, position, 0);
        let has_property = self.fork(is_missing, Weights::UNLIKELY);
        self.ssa.mark_cold();
        let key = self.ssa.typed(Tag::Text, step.index);
        let is_constant = self.ssa.constant(&step.key().is_some().into());
        let lent = [key, item.value, is_constant];
        self.lend_or_exit(&host::ADD_PROPERTY, object.address, &lent);
        self.note_maybe_kept(&lent);
        self.ssa.invalidate(object.all());
        self.finish_path();
        self.resume(has_property);
    }

    pub(super) fn push(&mut self, base: Reg, path: &[Operand], operand: Operand) -> Lowered {
        // The op has one more cache than steps, for the list that it appends to.
        let cache = self
            .request
            .interpreter()
            .caches(self.pc())
            .last()
            .ok_or(NoFastPath)?;
        require(cache.met_lists())?;
        let steps = self.read_steps(path)?;
        let item = self.read_new_item(base, operand)?;
        let list = if steps.is_empty() {
            self.read_container(base.into(), Tag::List)?
        } else {
            let (parent, last) = self.follow_to_last(base.into(), &steps, Intent::Write)?;
            self.descend(parent, last, Tag::List)
        };
        self.guard_unshared(list, Tag::List, ExitReason::Shared);
        self.append_item(list, cache, item)
    }

    fn append_item(&mut self, list: Container, cache: &InlineCache, item: NewItem) -> Lowered {
        let len = self.ssa.length(list, LIST_ITEMS);
        self.make_room(list, len, item.value);
        self.for_each_list_kind(list, cache, item.value.tags, |this, kind, guard| {
            let address = this.element_address(list, kind, len, guard);
            if kind == ListKind::Values {
                this.frame.acquire(&mut this.ssa, item.operand, item.value);
                this.ssa
                    .store_value(address, 0, list.item(None), item.value);
            } else {
                let word = this.unboxed(kind, item.value, ExitReason::ListKind);
                this.store_unboxed(address, list, kind, word);
            }
            let len = this.ssa.int_op_imm(IntOp::Add, len, 1);
            this.ssa.store_header(list, LIST_ITEMS.len, len);
        })
    }

    /// A full list is grown by a host call of its own. The op's slow path could also copy the list,
    /// so nothing about it, or about what holds it, could be hoisted out of a loop that appends.
    fn make_room(&mut self, list: Container, len: Value, value: Typed) {
        let capacity = self.ssa.load_header(list, LIST_ITEMS.capacity);
        let is_full = self.ssa.compare(Relation::Ge, len, capacity);
        let has_room = self.fork(is_full, Weights::UNLIKELY);
        self.ssa.mark_cold();
        let [tag, payload] = self.ssa.words(value);
        let args = [self.ssa.int(self.pc().into()), list.address, tag, payload];
        let has_grown = self.ssa.host_call(&host::MAKE_ROOM, &args);
        self.guard_range(has_grown, Interval::POSITIVE, ExitReason::Finish);
        for offset in [layout::LIST_KIND, LIST_ITEMS.start, LIST_ITEMS.capacity] {
            self.ssa.invalidate(list.header(offset));
        }
        self.rejoin(has_room);
    }

    /// What a list whose items have no tags holds for the value. One that it cannot hold fails a
    /// guard.
    pub(super) fn unboxed(&mut self, kind: ListKind, value: Typed, reason: ExitReason) -> Value {
        let value = self.guard_tags(value, accepted_tags(kind), reason);
        let payload = if kind.item_tag() == Some(Tag::Hundredths) {
            self.ssa.hundredths_of(value)
        } else {
            value.payload
        };
        self.guard_range(payload, unboxed_width(kind).interval(), reason)
    }

    pub(super) fn store_unboxed(
        &mut self,
        address: Value,
        list: Container,
        kind: ListKind,
        word: Value,
    ) {
        let location = list.item(None)(ValueWord::Payload);
        self.ssa
            .store_sized(unboxed_width(kind), address, 0, location, word);
    }

    /// Replaces a tagged item, and releases the old one.
    fn overwrite(
        &mut self,
        address: Value,
        container: Container,
        key: Option<ConstId>,
        item: NewItem,
    ) {
        let location = container.item(key);
        if self.is_plain_overwrite(item.value) {
            return self.overwrite_plain(address, location, item.value);
        }
        let old = self.ssa.load_words(address, 0, location);
        self.frame.acquire(&mut self.ssa, item.operand, item.value);
        self.ssa.store_value(address, 0, location, item.value);
        self.ssa.emit(Kind::Release, &old);
        self.ssa.invalidate(container.subtree(key));
    }

    /// Stores a plain value over one that is guarded to be plain too.
    pub(super) fn overwrite_plain(
        &mut self,
        address: Value,
        location: impl Fn(ValueWord) -> Location,
        value: Typed,
    ) {
        let old_tag = self.ssa.load(address, VALUE_TAG, location(ValueWord::Tag));
        self.guard_range(
            old_tag,
            Interval::new(0, Tag::FIRST_HEAP as i64 - 1),
            ExitReason::Plain,
        );
        let [tag, payload] = self.ssa.words(value);
        // Told the old tag, the optimiser can drop this store where the type stays the same.
        let access = Access::new(Width::Word, VALUE_TAG, location(ValueWord::Tag));
        self.ssa.emit(Kind::Store(access), &[address, tag, old_tag]);
        self.ssa.store(
            address,
            VALUE_PAYLOAD,
            location(ValueWord::Payload),
            payload,
        );
    }
}
