//! What the interpreter has seen each op do. The compiler takes it as a guess, and guards all that
//! it assumes.

use std::cell::{Cell, OnceCell};
use std::hash::BuildHasher;

use quintet_runtime::lua::Routes;
use quintet_runtime::value::{ListKind, Shape};
use quintet_runtime::{Tag, Tags};
use rustc_hash::FxBuildHasher;

use crate::ir::{Control, FunctionId, Op};
use crate::machine::Offset;

/// Two words, so that a handler notes all that it saw with one or two writes.
#[derive(Clone, Default)]
pub(crate) struct Feedback {
    /// From the low bits up: the tags of the first operand, those of the second, those of the
    /// result, and the [`Routes`] of an op on Lua's heap. If such an op stores a value or has no
    /// result, the result's place has the tags of its third operand.
    tags: Cell<u64>,
    /// A branch's two counts, arithmetic's operand bits, or a call's callees.
    detail: Cell<u64>,
}

/// After more misses than this, an inline cache no longer counts as monomorphic.
const MAX_MISSES: u8 = 4;
/// How many shapes a polymorphic inline cache remembers.
const MAX_SHAPES: usize = 4;
/// A call remembers its callees in one word, the latest in the low bits.
const CALLEE_BITS: u32 = 16;
const CALLEE_MASK: u64 = (1 << CALLEE_BITS) - 1;
const MAX_CALLEES: u32 = u64::BITS / CALLEE_BITS;
/// What the word holds once the call is megamorphic.
const MANY_CALLEES: u64 = u64::MAX;

impl Feedback {
    #[inline(always)]
    pub(super) fn note(
        &self,
        first: impl Into<Tags>,
        second: impl Into<Tags>,
        result: impl Into<Tags>,
    ) {
        let bits = |tags: Tags| u64::from(tags.bits());
        self.tags.set(
            self.tags.get()
                | bits(first.into())
                | bits(second.into()) << Tags::BITS
                | bits(result.into()) << (2 * Tags::BITS),
        );
    }

    #[inline(always)]
    pub(super) fn note_routes(&self, routes: Routes) {
        const { assert!(3 * Tags::BITS + Routes::BITS <= u64::BITS) };
        self.tags
            .set(self.tags.get() | u64::from(routes.bits()) << (3 * Tags::BITS));
    }

    pub fn routes(&self) -> Routes {
        Routes::from_bits((self.tags.get() >> (3 * Tags::BITS)) as u32)
    }

    /// Whether the op has never run, if it is one that has feedback.
    pub fn is_blank(&self) -> bool {
        self.tags.get() == 0
    }

    /// A hash of what the compiler would act on. Exact counts are left out.
    pub(super) fn digest(&self, op: &Op, caches: &[InlineCache]) -> u64 {
        let detail = match op.control() {
            // The width of arithmetic's operands.
            Control::Straight => self.detail.get().leading_zeros().into(),
            // The callees.
            Control::Call => self.detail.get(),
            // The ways that it has gone.
            Control::Branch | Control::Switch => {
                u64::from(self.branch_count(true) > 0) << 1
                    | u64::from(self.branch_count(false) > 0)
            }
            Control::Jump | Control::Leave => 0,
        };
        let of_cache = |cache: &InlineCache| {
            (
                cache.kinds.get(),
                cache.indexes.get(),
                cache.property(),
                cache.few_shapes(),
                cache.appended(),
                cache.reached(),
            )
        };
        FxBuildHasher.hash_one((
            self.tags.get(),
            detail,
            caches.iter().map(of_cache).collect::<Vec<_>>(),
        ))
    }

    pub fn first(&self) -> Tags {
        Tags::from_bits(self.tags.get() as u32)
    }

    pub fn second(&self) -> Tags {
        Tags::from_bits((self.tags.get() >> Tags::BITS) as u32)
    }

    pub fn result(&self) -> Tags {
        Tags::from_bits((self.tags.get() >> (2 * Tags::BITS)) as u32)
    }

    #[inline(always)]
    pub fn note_branch(&self, taken: bool) {
        self.detail.set(
            self.detail
                .get()
                .wrapping_add(if taken { 1 << 32 } else { 1 }),
        );
    }

    /// How often a branch went that way.
    pub fn branch_count(&self, taken: bool) -> u32 {
        (self.detail.get() >> if taken { 32 } else { 0 }) as u32
    }

    #[inline(always)]
    pub(super) fn note_bits(&self, bits: i64) {
        self.detail.set(self.detail.get() | bits as u64);
    }

    /// The bits that any operand of a product or quotient, or any term or result of a checked sum,
    /// has had. It is negative if one was.
    pub fn operand_bits(&self) -> i64 {
        self.detail.get() as i64
    }

    #[inline(always)]
    pub(super) fn note_callee(&self, function: u32) {
        if self.detail.get() & CALLEE_MASK != u64::from(function) {
            self.note_other_callee(function);
        }
    }

    /// Main is never called, so 0 marks a free place.
    #[inline(always)]
    fn note_other_callee(&self, function: u32) {
        let known = self.detail.get();
        let function = u64::from(function);
        if (1..MAX_CALLEES).all(|place| known >> (place * CALLEE_BITS) & CALLEE_MASK != function) {
            let has_room =
                known >> ((MAX_CALLEES - 1) * CALLEE_BITS) == 0 && function < CALLEE_MASK;
            self.detail.set(if has_room {
                known << CALLEE_BITS | function
            } else {
                MANY_CALLEES
            });
        }
    }

    /// The functions that a call has reached; none if they were too many to remember.
    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        let known = Some(self.detail.get())
            .filter(|&known| known != MANY_CALLEES)
            .unwrap_or(0);
        (0..MAX_CALLEES)
            .rev()
            .map(move |place| FunctionId((known >> (place * CALLEE_BITS)) as u16 as u32))
            .filter(|&id| id != FunctionId::MAIN)
    }
}

/// A common shape's address, and where a step's key is in it, if it is.
pub(crate) type Placement = (usize, Option<u32>);

/// One of an op's many operands: a step of a path, an argument, a part of a text, or an arm of a
/// switch.
#[derive(Default)]
pub(crate) struct InlineCache {
    pub(super) operand: Offset,
    pub(super) is_constant: bool,
    /// Bit N is set if the step has met a list of kind N.
    kinds: Cell<u8>,
    last_kind: Cell<u8>,
    indexes: Cell<Tags>,
    /// The address of the last common shape in which this constant key was found, and where.
    pub(super) shape: Cell<usize>,
    pub(super) position: Cell<u32>,
    is_literal: Cell<bool>,
    /// How often the step has met an object without that shape, up to 255.
    misses: Cell<u8>,
    /// The shapes that it has met, once it has missed.
    met: OnceCell<Box<[Cell<Option<Placement>>; MAX_SHAPES]>>,
    /// It has met more shapes than those, or one that can change, or its key is not a constant.
    met_others: Cell<bool>,
    appended: Cell<bool>,
    reached: Cell<bool>,
}

impl InlineCache {
    pub(super) fn new(operand: Offset, is_constant: bool) -> Self {
        Self {
            operand,
            is_constant,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(super) fn note_list(&self, kind: ListKind) {
        self.kinds.set(self.kinds.get() | 1 << kind as u8);
        self.last_kind.set(kind as u8);
    }

    pub(super) fn note_index(&self, tag: Tag) {
        self.indexes.set(self.indexes.get() | tag);
    }

    pub(super) fn note_miss(&self, shape: &Shape, position: Option<usize>) {
        self.misses.set(self.misses.get().saturating_add(1));
        if let Some(position) = position.filter(|_| self.is_constant && shape.is_common()) {
            self.shape.set(shape.address());
            self.position.set(position as u32);
            self.is_literal.set(shape.is_literal());
        }
        if !self.met_others.get() {
            let placement = Some((shape.address(), position.map(|position| position as u32)));
            let mut places = self
                .met
                .get_or_init(Box::default)
                .iter()
                .filter(|_| self.is_constant && shape.is_common());
            match places.find(|place| place.get().is_none() || place.get() == placement) {
                Some(place) => place.set(placement),
                None => self.met_others.set(true),
            }
        }
    }

    /// All the shapes that the step has met, if they are few.
    pub fn few_shapes(&self) -> Option<Vec<Placement>> {
        self.met
            .get()
            .filter(|_| !self.met_others.get())
            .map(|met| met.iter().filter_map(Cell::get).collect())
    }

    pub(super) fn note_append(&self) {
        self.appended.set(true);
    }

    pub fn note_reached(&self) {
        self.reached.set(true);
    }

    pub fn met(&self, kind: ListKind) -> bool {
        self.kinds.get() & 1 << kind as u8 != 0
    }

    pub fn last_kind(&self) -> ListKind {
        ListKind::ALL[usize::from(self.last_kind.get())]
    }

    pub fn met_lists(&self) -> bool {
        self.kinds.get() != 0
    }

    pub fn met_objects(&self) -> bool {
        self.misses.get() > 0
    }

    /// The tags of the indexes that were no `Int`.
    pub fn other_indexes(&self) -> Tags {
        self.indexes.get()
    }

    /// The last shape's address and the key's position in it, unless other shapes have come often.
    pub fn property(&self) -> Option<(usize, u32)> {
        (self.shape.get() != 0 && self.misses.get() <= MAX_MISSES)
            .then(|| (self.shape.get(), self.position.get()))
    }

    /// Whether that shape is a literal's.
    pub fn is_literal(&self) -> bool {
        self.is_literal.get()
    }

    pub fn appended(&self) -> bool {
        self.appended.get()
    }

    /// Whether the switch has taken this arm.
    pub fn reached(&self) -> bool {
        self.reached.get()
    }
}
