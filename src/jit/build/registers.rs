//! Where each register's value is while compiled code runs.
//!
//! A write changes only a [`Slot`], and memory is brought up to date when something must see it
//! there. That holds for heap values too: one that is not stored is *borrowed*, and adds nothing to
//! its count.
//!
//! Invariant: before anything is freed or changed in place, each borrowed value that it could be is
//! stored.

use quintet_runtime::layout::{VALUE_PAYLOAD, VALUE_SIZE, VALUE_TAG};
use quintet_runtime::{Tag, Tags};
use rustc_hash::FxHashMap;

use super::typed::{DEFINED, HEAP, Typed};
use super::{Builder, State};
use crate::RegionKind;
use crate::ir::{FunctionId, Linkage, Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::exit::Address;
use crate::jit::exit_reason::Variable;
use crate::jit::mir::{Access, Graph, IntOp, Kind, Location, Part, Root, Value, Width};
use crate::jit::plan::Point;
use crate::machine::Offset;

const TRIM_INTERVAL: u32 = 8;

pub(super) type SlotId = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    /// Nothing will read it, and its memory owns nothing.
    Vacant,
    /// Only in memory. It has one of `tags`, and perhaps of `likely`.
    InMemory { tags: Tags, likely: Tags },
    /// Unless it is stored, its memory owns nothing.
    Held { value: Typed, is_stored: bool },
}

impl Slot {
    pub fn tags(self) -> Tags {
        match self {
            Self::Vacant => Tags::PLAIN,
            Self::InMemory { tags, .. } => tags,
            Self::Held { value, .. } => value.tags,
        }
    }

    pub fn likely(self) -> Tags {
        match self {
            Self::Vacant => Tags::NONE,
            Self::InMemory { likely, .. } => likely,
            Self::Held { value, .. } => value.tags,
        }
    }

    pub fn unstored(self) -> Option<Typed> {
        if let Self::Held {
            value,
            is_stored: false,
        } = self
        {
            Some(value)
        } else {
            None
        }
    }

    pub fn may_own(self) -> bool {
        self.unstored().is_none() && !self.tags().is_within(Tags::PLAIN)
    }
}

/// The registers that the region touches.
#[derive(Default)]
pub(super) struct Slots {
    ids: FxHashMap<Address, SlotId>,
    pub addresses: Vec<Address>,
    at_entry: Vec<Slot>,
    last_used: Vec<u32>,
}

impl Slots {
    /// Adds the slots that the path has not touched yet.
    pub fn complete(&self, state: &mut State) {
        state
            .slots
            .extend_from_slice(&self.at_entry[state.slots.len()..]);
    }
}

impl Builder<'_> {
    pub(super) fn slot_ids(&self) -> std::ops::Range<SlotId> {
        0..self.state.slots.len()
    }

    pub(super) fn slot_at(&mut self, address: Address) -> SlotId {
        let id = self.slots.ids.get(&address).copied().unwrap_or_else(|| {
            self.slots.at_entry.push(self.slot_at_entry(address));
            self.slots.addresses.push(address);
            self.slots.last_used.push(0);
            self.slots
                .ids
                .insert(address, self.slots.addresses.len() - 1);
            self.slots.complete(&mut self.state);
            self.slots.addresses.len() - 1
        });
        self.slots.last_used[id] = self.clock;
        id
    }

    fn slot_at_entry(&self, address: Address) -> Slot {
        let plan = self.request.plan;
        let interpreter = self.request.context.interpreter;
        let function = plan.activations[0].function;
        let flow = self.request.analysis.flow();
        let is_fresh =
            plan.kind == RegionKind::Function && !flow.is_header(flow.block_at(plan.entry()));
        let (tags, present) = match (address, interpreter.callee(function.0).filter(|_| is_fresh)) {
            (Address::Global(offset), _) => (
                Tags::ANY,
                interpreter
                    .machine
                    .stack
                    .global(&self.request.frame, offset),
            ),
            (Address::Frame(offset), _) if offset.index() >= self.program.frame_size(function) => {
                return Slot::Vacant;
            }
            (Address::Frame(offset), Some(callee)) if offset.index() >= callee.filled() => {
                let blank = Tags::of(callee.blank().tag());
                return match callee.cleared.contains(&offset) {
                    true => Slot::InMemory {
                        tags: blank,
                        likely: blank,
                    },
                    false => Slot::Vacant,
                };
            }
            (Address::Frame(offset), _) if self.program.function(function).is_translated => {
                (Tags::PLAIN, self.request.frame.at(offset))
            }
            (Address::Frame(offset), _) => (Tags::ANY, self.request.frame.at(offset)),
        };
        Slot::InMemory {
            tags,
            likely: present.tag().into(),
        }
    }

    fn is_entered_in_main_frame(&self) -> bool {
        self.program
            .function(self.request.plan.activations[0].function)
            .linkage
            == Linkage::Shared
    }

    pub(super) fn slot(&mut self, reg: Reg) -> SlotId {
        self.slot_at(Address::Frame(self.activation().frame + reg.into()))
    }

    pub(super) fn slot_of(&mut self, operand: Operand) -> Option<SlotId> {
        Some(match operand {
            Operand::Reg(reg) | Operand::RegOr(reg, _) => self.slot(reg),
            Operand::Global(reg) if self.is_entered_in_main_frame() => {
                self.slot_at(Address::Frame(reg.into()))
            }
            Operand::Global(reg) => self.slot_at(Address::Global(reg.into())),
            Operand::Const(_) => return None,
        })
    }

    /// The register that a slot is, and the op at which its frame stands. `None` above the running
    /// frame.
    pub(super) fn variable(&self, id: SlotId) -> Option<(Variable, Option<Point>)> {
        let offset = match self.slots.addresses[id] {
            Address::Global(offset) => {
                return Some((Variable(FunctionId::MAIN, Reg(offset.index() as u32)), None));
            }
            Address::Frame(offset) => offset,
        };
        let activations = &self.request.plan.activations;
        let mut points =
            std::iter::successors(Some(self.at), |point| activations[point.activation].caller);
        let point = points.find(|point| activations[point.activation].frame.0 <= offset.0)?;
        let activation = &activations[point.activation];
        let index = offset.index() - activation.frame.index();
        let variable = Variable(
            self.program.frame_owner(activation.function),
            Reg(index as u32),
        );
        (index < self.program.frame_size(activation.function)).then_some((variable, Some(point)))
    }

    /// Whether what the slot holds before the present op may still be read.
    pub(super) fn is_live(&self, id: SlotId) -> bool {
        let Some((Variable(owner, reg), point)) = self.variable(id) else {
            return false;
        };
        let is_live_at = |pc| self.request.analysis.is_live(owner, reg, pc);
        point.is_none_or(|point| {
            is_live_at(point.pc) && (point == self.at || is_live_at(point.pc + 1))
        })
    }

    /// For an op that falls through.
    pub(super) fn is_live_afterwards(&mut self, id: SlotId) -> bool {
        self.at.pc += 1;
        let is_live = self.is_live(id);
        self.at.pc -= 1;
        is_live
    }

    pub(super) fn frame_at(&mut self, offset: Offset) -> Value {
        self.apply_to(IntOp::Add, Graph::FRAME, offset.0.into())
    }

    fn place(&mut self, id: SlotId) -> (Value, usize) {
        let globals = self.request.context.interpreter.machine.stack.globals();
        match self.slots.addresses[id] {
            Address::Frame(offset) => (Graph::FRAME, offset.index() * VALUE_SIZE),
            Address::Global(offset) => (
                self.int(globals.address() as i64),
                offset.index() * VALUE_SIZE,
            ),
        }
    }

    pub(super) fn hold(&mut self, id: SlotId) -> Typed {
        if let Slot::Held { value, .. } = self.state.slots[id] {
            return value;
        }
        let (base, offset) = self.place(id);
        let words = self.load_words(base, offset, |_| Location::Volatile);
        let value = self.unpack(self.state.slots[id].tags(), words, None);
        self.state.slots[id] = Slot::Held {
            value,
            is_stored: true,
        };
        value
    }

    /// Holds the slot, and guards that its tag is among `tags`.
    pub(super) fn hold_as(&mut self, id: SlotId, tags: Tags, reason: ExitReason) -> Typed {
        let held = self.hold(id);
        let narrowed = self.narrow(held, tags, reason);
        if let Slot::Held { value, .. } = &mut self.state.slots[id] {
            *value = narrowed;
        }
        narrowed
    }

    /// The tags that an operand is to be taken to have: those among `seen`, or else among the
    /// likely ones, that it can.
    pub(super) fn guess(&mut self, operand: Operand, seen: Tags) -> Tags {
        let slot = self.slot_of(operand).map(|id| self.state.slots[id]);
        match (slot, operand) {
            (Some(slot), _) if slot.tags() != Tag::Unset.into() => {
                let guesses =
                    [seen, slot.likely(), DEFINED].map(|tags| tags & slot.tags() & DEFINED);
                guesses
                    .into_iter()
                    .find(|tags| !tags.is_empty())
                    .unwrap_or_default()
            }
            (_, Operand::Const(id) | Operand::RegOr(_, id)) => self
                .request
                .context
                .interpreter
                .machine
                .constant(id)
                .tag()
                .into(),
            _ => Tags::NONE,
        }
    }

    /// The operand, guarded to have one of the tags that [`Self::guess`] gives. `None` if it is
    /// known to be unset.
    pub(super) fn read(&mut self, operand: Operand, seen: Tags) -> Option<Typed> {
        let expected = self.guess(operand, seen);
        match (self.slot_of(operand), operand) {
            (Some(id), _) if self.state.slots[id].tags() != Tag::Unset.into() => {
                let variable = self.variable(id).map(|(variable, _)| variable);
                Some(self.hold_as(id, expected, ExitReason::Type { variable, expected }))
            }
            (_, Operand::Const(id) | Operand::RegOr(_, id)) => {
                Some(self.constant(self.request.context.interpreter.machine.constant(id)))
            }
            _ => None,
        }
    }

    /// The operand, guarded to have one of `wanted`. `None` if it is not expected to.
    pub(super) fn read_as(
        &mut self,
        operand: Operand,
        seen: Tags,
        wanted: impl Into<Tags>,
    ) -> Option<Typed> {
        let guess = self.guess(operand, seen);
        let tags = guess & wanted.into();
        (!tags.is_empty() && guess != DEFINED).then(|| self.read(operand, tags))?
    }

    fn store_in(&mut self, id: SlotId, value: Typed) {
        let (base, offset) = self.place(id);
        let [tag, payload] = self.words(value);
        self.store(base, offset + VALUE_TAG, Location::Volatile, tag);
        self.store(base, offset + VALUE_PAYLOAD, Location::Volatile, payload);
        self.state.slots[id] = Slot::Held {
            value,
            is_stored: true,
        };
    }

    /// Brings the slot's memory up to date.
    pub(super) fn flush(&mut self, id: SlotId) {
        if let Some(value) = self.state.slots[id].unstored() {
            self.retain(value);
            self.store_in(id, value);
        }
    }

    /// Flushes the slots that are live and that `wanted` picks, and drops those that are not live.
    pub(super) fn flush_where(&mut self, wanted: impl Fn(&Self, SlotId, Typed) -> bool) {
        for id in self.slot_ids() {
            match self.state.slots[id]
                .unstored()
                .filter(|&value| wanted(self, id, value))
            {
                Some(_) if self.is_live(id) => self.flush(id),
                Some(_) => self.state.slots[id] = Slot::Vacant,
                None => {}
            }
        }
    }

    /// Stores each borrowed value that may have one of these tags.
    pub(super) fn secure(&mut self, tags: Tags) {
        self.flush_where(|_, _, value| value.may_be_freed() && !(value.tags & tags).is_empty());
    }

    /// Marks the memory of a slot whose value has been released or moved.
    fn disown(&mut self, id: SlotId) {
        let (base, offset) = self.place(id);
        let unset = self.int(Tag::Unset as i64);
        let access = Access {
            width: Width::Word,
            offset: (offset + VALUE_TAG) as i32,
            location: Location::Volatile,
        };
        self.emit(Kind::Store(access), &[base, unset]);
        self.state.slots[id] = Slot::Vacant;
    }

    /// Releases what the slot owns. Says whether its memory still names that.
    fn release(&mut self, id: SlotId) -> bool {
        let slot = self.state.slots[id];
        if !slot.may_own() {
            return false;
        }
        self.secure(HEAP);
        let is_expected = slot.tags().is_within(HEAP) || !slot.likely().is_within(Tags::PLAIN);
        if is_expected {
            let value = self.hold(id);
            self.emit(Kind::Release, &[value.tag, value.payload]);
        } else {
            let (base, offset) = self.place(id);
            self.emit(
                Kind::ReleaseRegister {
                    offset: offset as i32,
                },
                &[base],
            );
        }
        is_expected
    }

    pub(super) fn vacate(&mut self, id: SlotId) {
        if self.release(id) {
            self.disown(id);
        }
        self.state.slots[id] = Slot::Vacant;
    }

    /// Makes the caller an owner of `value`, which was read from `operand`. If `is_last_use`, the
    /// register gives it up.
    pub(super) fn own(
        &mut self,
        operand: Operand,
        value: Typed,
        is_last_use: impl FnOnce(&mut Self, SlotId) -> bool,
    ) {
        match self.slot_of(operand) {
            Some(id) if self.state.slots[id].may_own() && is_last_use(self, id) => self.disown(id),
            _ => self.retain(value),
        }
    }

    /// Leaves the register `Unset`. Says whether it owned its value, in which case the caller now
    /// does.
    pub(super) fn give_up(&mut self, reg: Reg) -> bool {
        let id = self.slot(reg);
        let was_owner = self.state.slots[id].may_own();
        if was_owner {
            self.disown(id);
        }
        self.state.slots[id] = Slot::Held {
            value: self.only(Tag::Unset),
            is_stored: was_owner,
        };
        was_owner
    }

    /// The last thing that an op does. If `is_owned`, the slot takes over a count that the caller
    /// has.
    pub(super) fn write(&mut self, id: SlotId, value: Typed, mut is_owned: bool) {
        if self.state.slots[id].may_own() && value.may_be_freed() && !is_owned {
            self.retain(value);
            is_owned = true;
        }
        if is_owned && value.may_be_heap() {
            self.release(id);
            self.store_in(id, value);
        } else {
            self.vacate(id);
            self.state.slots[id] = Slot::Held {
                value,
                is_stored: false,
            };
        }
        self.forget_contents(id, value.tags);
    }

    /// For a slot that has a new value.
    pub(super) fn forget_contents(&mut self, id: SlotId, tags: Tags) {
        if !(tags & (Tag::Text | Tag::List | Tag::Object)).is_empty() {
            self.forget(Location::Inside(id as Root, Part::All));
        }
    }

    /// Writes a value that is plain or borrowed, which ends a fast path.
    pub(super) fn assign(&mut self, dst: Reg, value: Typed) -> Option<()> {
        let id = self.slot(dst);
        self.write(id, value, false);
        Some(())
    }

    /// Stores and lets go of the values that were used longest ago, where there are too many.
    pub(super) fn trim(&mut self) {
        let budgets = self.budgets();
        if !self.clock.is_multiple_of(TRIM_INTERVAL) || self.state.slots.len() <= budgets.unstored {
            return;
        }
        let mut held: Vec<_> = self
            .slot_ids()
            .filter(|&id| matches!(self.state.slots[id], Slot::Held { .. }))
            .collect();
        held.sort_by_key(|&id| std::cmp::Reverse(self.slots.last_used[id]));
        let unstored = held
            .iter()
            .copied()
            .filter(|&id| self.state.slots[id].unstored().is_some());
        let mut old: Vec<_> = unstored
            .skip(budgets.unstored)
            .chain(held.iter().copied().skip(budgets.held))
            .collect();
        old.sort_unstable();
        self.flush_where(|_, id, _| old.binary_search(&id).is_ok());
        for &id in held.iter().skip(budgets.held) {
            if let Slot::Held { value, .. } = self.state.slots[id] {
                self.state.slots[id] = Slot::InMemory {
                    tags: value.tags,
                    likely: value.tags,
                };
            }
        }
    }
}
