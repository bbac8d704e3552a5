//! Follows an access path, such as the `[y].cells[x]` of `grid[y].cells[x]`, to the address of an
//! item. Each step is specialised to what its [`InlineCache`] has seen.

use quintet_runtime::layout::{self, LIST_ITEMS, OBJECT_VALUES, VALUE_SIZE};
use quintet_runtime::rules::Relation;
use quintet_runtime::value::ListKind;
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::interp::InlineCache;
use crate::ir::{ConstId, Operand};
use crate::jit::build::ssa::{Container, DEFINED, LENGTHS};
use crate::jit::mir::{IntOp, Interval, Kind, Location, Value};
use crate::jit::{ExitReason, host};

const MAX_STEPS: usize = 8;
/// What a missing property reads as.
static NIL_WORDS: [i64; 2] = [Tag::Nil as i64, 0];
/// In place of a position, for a shape that the inline cache does not have.
const UNKNOWN_SHAPE: i64 = host::NO_ANSWER - 1;

/// One step of an access path, with its index already read.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub cache: &'a InlineCache,
    operand: Operand,
    /// An integer for a list, a string's address for an object.
    pub index: Value,
    /// The tag of the collection that it indexes: `List` or `Object`.
    pub tag: Tag,
}

impl Step<'_> {
    /// The property's key, if it is a constant.
    pub fn key(self) -> Option<ConstId> {
        if let (Tag::Object, Operand::Const(key)) = (self.tag, self.operand) {
            Some(key)
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Intent {
    Read,
    /// Each collection on the way is guarded to have one owner, so that none needs a copy.
    Write,
}

/// The values that a list of this kind can hold without changing its kind.
pub(super) fn accepted_tags(kind: ListKind) -> Tags {
    match kind.item_tag() {
        Some(Tag::Hundredths) => Tag::Hundredths | Tag::Int,
        Some(tag) => tag.into(),
        None => DEFINED,
    }
}

impl<'a> Lowerer<'a> {
    /// There is a fast path only if each step has met either lists or objects.
    pub(super) fn read_steps(&mut self, path: &[Operand]) -> Lowered<Vec<Step<'a>>> {
        self.read_steps_after(0, path)
    }

    pub(super) fn read_steps_after(
        &mut self,
        taken: usize,
        path: &[Operand],
    ) -> Lowered<Vec<Step<'a>>> {
        let caches = self
            .request
            .interpreter()
            .caches(self.pc())
            .get(taken..path.len())
            .ok_or(NoFastPath)?;
        require(path.len() <= MAX_STEPS)?;
        require(
            caches
                .iter()
                .all(|cache| cache.met_lists() != cache.met_objects()),
        )?;
        caches
            .iter()
            .zip(&path[taken..])
            .map(|(cache, &operand)| self.read_step(cache, operand))
            .collect()
    }

    fn read_step(&mut self, cache: &'a InlineCache, operand: Operand) -> Lowered<Step<'a>> {
        let (tag, index) = if cache.met_objects() {
            (
                Tag::Object,
                self.read_as(operand, Tag::Text, Tag::Text)?.payload,
            )
        } else {
            let index = self.read_as(
                operand,
                cache.other_indexes() | Tag::Int,
                Tag::Int | Tag::Hundredths,
            )?;
            (Tag::List, self.whole_index(index))
        };
        Ok(Step {
            cache,
            operand,
            index,
            tag,
        })
    }

    pub(super) fn read_container(&mut self, operand: Operand, tag: Tag) -> Lowered<Container> {
        let value = self.read_as(operand, tag, tag)?;
        Ok(self.container(operand, value))
    }

    /// Gives the last step, and the collection that it indexes.
    pub(super) fn follow_to_last(
        &mut self,
        base: Operand,
        steps: &[Step<'a>],
        intent: Intent,
    ) -> Lowered<(Container, Step<'a>)> {
        let container = self.read_container(base, steps.first().ok_or(NoFastPath)?.tag)?;
        self.follow_inside(container, steps, intent)
    }

    pub(super) fn follow_inside(
        &mut self,
        mut container: Container,
        steps: &[Step<'a>],
        intent: Intent,
    ) -> Lowered<(Container, Step<'a>)> {
        let (&first, rest) = steps.split_first().ok_or(NoFastPath)?;
        let mut step = first;
        let mut rest = rest.iter();
        loop {
            if intent == Intent::Write {
                self.guard_unshared(container, step.tag, ExitReason::Shared);
            }
            let Some(&next) = rest.next() else {
                return Ok((container, step));
            };
            container = self.descend(container, step, next.tag);
            step = next;
        }
    }

    pub(super) fn guard_unshared(&mut self, container: Container, tag: Tag, reason: ExitReason) {
        let location = Location::RefCounts {
            of_text: tag == Tag::Text,
        };
        let ref_count = self.ssa.load(container.address, layout::COUNT, location);
        self.guard_equal(ref_count, 1, reason);
    }

    /// The collection that a step leads to, guarded to have that tag.
    pub(super) fn descend(&mut self, container: Container, step: Step, tag: Tag) -> Container {
        let address = self.tagged_item_address(container, step);
        let item = self
            .ssa
            .load_value(DEFINED, address, 0, |_| container.link(step.key()));
        container.child(self.expect(item, tag).payload)
    }

    /// For the item that a step leads to, which is guarded to exist and to be stored with its tag.
    pub(super) fn tagged_item_address(&mut self, container: Container, step: Step) -> Value {
        if step.tag == Tag::Object {
            return self.property_address(container, step, false);
        }
        let index = self.guard_index(container, step.index);
        let kind = self.ssa.load_header(container, layout::LIST_KIND);
        let guard = self.guard_equal(kind, ListKind::Values as i64, ExitReason::ListKind);
        self.element_address(container, ListKind::Values, index, guard)
    }

    pub(super) fn guard_index(&mut self, list: Container, index: Value) -> Value {
        let len = self.ssa.length(list, LIST_ITEMS);
        let is_inside = self.ssa.below(index, len);
        let guard = self.guard(is_inside, ExitReason::Index);
        self.ssa.refine(index, LENGTHS, Some(guard))
    }

    /// For a list that `guard` has found to be of that kind.
    pub(super) fn element_address(
        &mut self,
        list: Container,
        kind: ListKind,
        index: Value,
        guard: Value,
    ) -> Value {
        let start = self.ssa.load_header(list, LIST_ITEMS.start);
        let start = self.ssa.after(guard, start);
        let offset = self
            .ssa
            .int_op_imm(IntOp::Mul, index, kind.item_size() as i64);
        self.ssa.int_op(IntOp::Add, start, offset)
    }

    /// If the property `may_be_missing`, the address of a `Nil` then stands in. Otherwise it is
    /// guarded to exist.
    pub(super) fn property_address(
        &mut self,
        object: Container,
        step: Step,
        may_be_missing: bool,
    ) -> Value {
        let mut start = self.ssa.load_header(object, OBJECT_VALUES.start);
        if let Some((only_shape, position)) = step.cache.property() {
            let shape = self.ssa.load_header(object, layout::OBJECT_SHAPE);
            let guard = self.guard_equal(shape, only_shape as i64, ExitReason::Shape);
            // An object that still has its literal's shape has its values right after its header.
            if step.cache.is_literal() {
                start = self
                    .ssa
                    .int_op_imm(IntOp::Add, object.address, layout::OBJECT_TAIL as i64);
            }
            let start = self.ssa.after(guard, start);
            return self
                .ssa
                .int_op_imm(IntOp::Add, start, i64::from(position) * VALUE_SIZE as i64);
        }

        let mut position = self.property_position(object, step);
        if !may_be_missing {
            position = self.guard_range(position, Interval::NOT_NEGATIVE, ExitReason::Index);
        }
        let offset = self.ssa.int_op_imm(IntOp::Mul, position, VALUE_SIZE as i64);
        let address = self.ssa.int_op(IntOp::Add, start, offset);
        if !may_be_missing {
            return address;
        }
        let nil = self.ssa.address(&NIL_WORDS);
        let is_found = self.ssa.compare_imm(Relation::Ge, position, 0);
        self.ssa.select(is_found, address, nil)
    }

    /// Where the step's key is in the shape, or `NO_ANSWER`. Among a few shapes it is selected
    /// without a branch. Among many it is looked up in the shape's table.
    pub(super) fn property_position(&mut self, object: Container, step: Step) -> Value {
        let shape = self.ssa.load_header(object, layout::OBJECT_SHAPE);
        let Some(known_shapes) = step.cache.few_shapes() else {
            let key = Container::new(step.index, self.frame.slot_of(step.operand));
            let args = [shape, key.address, self.fingerprint(step.operand, key)];
            return self.ssa.emit(Kind::FindKey(object.contents()), &args);
        };
        let mut selected = self.ssa.int(UNKNOWN_SHAPE);
        for (known_shape, position) in known_shapes {
            let is_that_shape = self
                .ssa
                .compare_imm(Relation::Eq, shape, known_shape as i64);
            let position = self.ssa.int(position.map_or(host::NO_ANSWER, i64::from));
            selected = self.ssa.select(is_that_shape, position, selected);
        }
        self.guard_range(
            selected,
            Interval::new(UNKNOWN_SHAPE + 1, i64::MAX),
            ExitReason::Shape,
        )
    }

    /// As [`Self::for_each_case`], for the kinds of list that the cache has met. If some of them can
    /// hold a value with one of `tags`, the others are left out.
    pub(super) fn for_each_list_kind(
        &mut self,
        list: Container,
        cache: &InlineCache,
        tags: Tags,
        finish: impl FnMut(&mut Self, ListKind, Value),
    ) -> Lowered {
        let mut kinds: Vec<ListKind> = ListKind::ALL
            .into_iter()
            .filter(|&kind| cache.met(kind))
            .collect();
        let can_hold = |kind: &ListKind| !(tags & accepted_tags(*kind)).is_empty();
        if kinds.iter().any(can_hold) {
            kinds.retain(can_hold);
        }
        // A list often changes its kind once, as it fills. So at first only the latest is expected.
        let mut reason = ExitReason::ListKind;
        if kinds.len() > 1
            && kinds.contains(&cache.last_kind())
            && self.may_guess(ExitReason::OneKind)
        {
            kinds = vec![cache.last_kind()];
            reason = ExitReason::OneKind;
        }
        let cases: Vec<_> = kinds.into_iter().map(|kind| (kind as i64, kind)).collect();
        let kind = self.ssa.load_header(list, layout::LIST_KIND);
        self.for_each_case(kind, &cases, reason, finish)
    }
}
