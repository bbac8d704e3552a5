//! The frame state: where each register's value is while compiled code runs, and who owns it.
//!
//! A write changes only a [`Slot`], and memory is brought up to date when something must see the
//! value there. A value is *stored* if its register's memory has it, and that memory then owns it.
//! The memory of an unstored register owns nothing. So an unstored heap value is *borrowed*: it adds
//! nothing to its reference count, and something else keeps it alive.
//!
//! The ownership rule: before anything is freed or changed in place, each borrowed value that it
//! could be is stored, which makes its register an owner. Slots are private to this module, and
//! each method here that releases a register keeps the rule itself. Code that frees or changes a
//! value in any other way calls [`FrameState::store_borrowed`] first.

mod calls;
mod fields;
mod forms;
mod liveness;
mod slot;
mod table;

use std::cmp::Reverse;

use cranelift_entity::{EntityRef, PrimaryMap};
pub(super) use forms::{BackEdges, Forms};
use quintet_runtime::layout::{VALUE_SIZE, VALUE_TAG};
use quintet_runtime::{Tag, Tags};
use slot::Slot;
use table::SlotTable;

use super::request::Request;
use super::ssa::{HEAP, SsaWriter, Typed};
use crate::ir::{Linkage, Operand, Reg};
use crate::jit::mir::{Graph, IntOp, Kind, Location, Part, SlotId, Value};
use crate::jit::plan::{Activation, NodeId, Point};
use crate::jit::register::Address;

/// The budgets for loaded and unstored registers are enforced once in this many ops.
const EVICTION_INTERVAL: u32 = 8;

/// Whether the code that has a heap value in hand holds one of its references.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ownership {
    /// The code holds none, and something else keeps the value alive.
    Borrowed,
    /// The code holds one, which it must pass on or release.
    Owned,
}

/// A suspended path's slots. Slots that were added after it was suspended are missing: on this path
/// they are still as they were at the region's entry.
#[derive(Clone, Default)]
pub(super) struct Slots(PrimaryMap<SlotId, Slot>);

pub(super) struct FrameState<'a> {
    request: Request<'a>,
    table: SlotTable,
    /// The current path's slots.
    slots: PrimaryMap<SlotId, Slot>,
    at: Point,
    /// Counts the ops that have been begun.
    clock: u32,
}

impl<'a> FrameState<'a> {
    pub fn new(request: Request<'a>) -> Self {
        Self::at_entry(request, SlotTable::default())
    }

    pub fn for_next_walk(mut self) -> Self {
        for entry in self.table.entries.values_mut() {
            entry.last_owned = 0;
        }
        Self::at_entry(self.request, self.table)
    }

    fn at_entry(request: Request<'a>, table: SlotTable) -> Self {
        let at = request.plan.nodes[NodeId::ENTRY].start;
        let mut state = Self {
            request,
            table,
            slots: PrimaryMap::new(),
            at,
            clock: 0,
        };
        state.add_missing_slots();
        state
    }

    fn add_missing_slots(&mut self) {
        for entry in &self.table.entries.values().as_slice()[self.slots.len()..] {
            self.slots.push(entry.initial);
        }
    }

    /// The op that is being lowered.
    pub fn at(&self) -> Point {
        self.at
    }

    pub fn clock(&self) -> u32 {
        self.clock
    }

    pub fn move_to(&mut self, point: Point) {
        self.at = point;
    }

    pub fn activation(&self) -> &'a Activation {
        &self.request.plan.activations[self.at.activation]
    }

    /// For a path that splits off here.
    pub fn copy_slots(&self) -> Slots {
        Slots(self.slots.clone())
    }

    pub fn suspend(&mut self) -> Slots {
        Slots(std::mem::take(&mut self.slots))
    }

    pub fn resume(&mut self, slots: Slots) {
        self.slots = slots.0;
        self.add_missing_slots();
    }

    pub fn slot_at(&mut self, address: Address) -> SlotId {
        let id = self.table.id_of(address, self.request);
        self.table.entries[id].last_used = self.clock;
        self.add_missing_slots();
        id
    }

    /// For a register of the current activation.
    pub fn slot(&mut self, reg: Reg) -> SlotId {
        self.slot_at(Address::Frame(self.activation().frame + reg.into()))
    }

    /// `None` for a constant.
    pub fn slot_of(&mut self, operand: Operand) -> Option<SlotId> {
        match operand {
            Operand::Reg(reg) | Operand::RegOr(reg, _) => Some(self.slot(reg)),
            Operand::Global(reg) => Some(self.global_slot(reg)),
            Operand::Const(_) => None,
        }
    }

    /// For a register of main's frame, which must have one slot however it is named.
    pub fn global_slot(&mut self, reg: Reg) -> SlotId {
        let root = self
            .request
            .program()
            .function(self.request.plan.root_function());
        let is_entered_in_main_frame = root.linkage == Linkage::Shared;
        self.slot_at(if is_entered_in_main_frame {
            Address::Frame(reg.into())
        } else {
            Address::Global(reg.into())
        })
    }

    pub fn address(&self, id: SlotId) -> Address {
        self.table.entries[id].address
    }

    /// The tags that the register can have.
    pub fn tags(&self, id: SlotId) -> Tags {
        self.slots[id].tags()
    }

    pub fn likely_tags(&self, id: SlotId) -> Tags {
        self.slots[id].likely_tags()
    }

    /// Whether the register's memory may hold a reference to a heap value.
    pub fn may_own(&self, id: SlotId) -> bool {
        self.slots[id].may_own()
    }

    /// What an exit here must write: each live register that is not stored, with its two words.
    pub fn unstored_registers(&self) -> Vec<(Address, [Value; 2])> {
        self.unstored_where(|id| self.is_live(id))
    }

    /// What an exit must write if the current op's host call has ended the program.
    pub fn unstored_variables_for_report(&self) -> Vec<(Address, [Value; 2])> {
        self.unstored_where(|id| self.is_restored_for_report(id))
    }

    fn unstored_where(&self, is_wanted: impl Fn(SlotId) -> bool) -> Vec<(Address, [Value; 2])> {
        let mut registers = Vec::new();
        for (id, slot) in &self.slots {
            if let Some(value) = slot.unstored()
                && is_wanted(id)
            {
                registers.push((self.address(id), [value.tag, value.payload]));
            }
        }
        registers
    }

    /// The register's memory, as a base and an offset.
    fn place(&self, ssa: &mut SsaWriter, id: SlotId) -> (Value, usize) {
        let globals = self.request.machine().stack.globals();
        let (base, index) = match self.address(id) {
            Address::Frame(offset) => (Graph::FRAME, offset.index()),
            Address::Global(offset) => (ssa.int(globals.address() as i64), offset.index()),
            Address::Field(index) => (ssa.address(&self.request.context.fields), index),
        };
        (base, index * VALUE_SIZE)
    }

    /// For a host call on a register that is stored.
    pub fn address_in_memory(&self, ssa: &mut SsaWriter, id: SlotId) -> Value {
        let (base, offset) = self.place(ssa, id);
        ssa.int_op_imm(IntOp::Add, base, offset as i64)
    }

    /// The register's value, which is borrowed from it.
    pub fn load(&mut self, ssa: &mut SsaWriter, id: SlotId) -> Typed {
        if let Slot::Loaded { value, .. } = self.slots[id] {
            return value;
        }
        let (base, offset) = self.place(ssa, id);
        let value = ssa.load_value(self.tags(id), base, offset, |_| Location::Volatile);
        self.slots[id] = Slot::Loaded {
            value,
            is_stored: true,
        };
        value
    }

    /// Notes what a guard has shown: `narrowed` is the loaded register's value, with fewer tags.
    pub fn refine_tags(&mut self, id: SlotId, narrowed: Typed) {
        if let Slot::Loaded { value, .. } = &mut self.slots[id] {
            *value = narrowed;
        }
    }

    /// Puts the register's number into the program's wide form.
    pub fn widen_number(&mut self, ssa: &mut SsaWriter, id: SlotId) {
        let number = self.load(ssa, id);
        self.slots[id] = Slot::Loaded {
            value: ssa.widen(number),
            is_stored: false,
        };
    }

    /// The register's memory must own nothing. It takes over a reference that the caller has.
    fn store_owned(&mut self, ssa: &mut SsaWriter, id: SlotId, value: Typed) {
        let (base, offset) = self.place(ssa, id);
        ssa.store_value(base, offset, |_| Location::Volatile, value);
        if value.may_be_heap() {
            self.table.entries[id].last_owned = self.clock;
        }
        self.slots[id] = Slot::Loaded {
            value,
            is_stored: true,
        };
    }

    /// Brings the register's memory up to date.
    pub fn store(&mut self, ssa: &mut SsaWriter, id: SlotId) {
        if let Some(value) = self.slots[id].unstored() {
            ssa.retain(value);
            self.store_owned(ssa, id, value);
        }
    }

    pub fn store_operand(&mut self, ssa: &mut SsaWriter, operand: Operand) {
        if let Some(id) = self.slot_of(operand) {
            self.store(ssa, id);
        }
    }

    /// Of the unstored registers that `is_picked`, it stores the live ones and forgets the others.
    fn store_where(
        &mut self,
        ssa: &mut SsaWriter,
        is_picked: impl Fn(&Self, SlotId, Typed) -> bool,
    ) {
        for id in self.slots.keys() {
            if !self.slots[id]
                .unstored()
                .is_some_and(|value| is_picked(self, id, value))
            {
                continue;
            }
            if self.is_live(id) {
                self.store(ssa, id);
            } else {
                self.slots[id] = Slot::Vacant;
            }
        }
    }

    /// Brings the memory of every live register up to date.
    pub fn store_all(&mut self, ssa: &mut SsaWriter) {
        self.store_where(ssa, |_, _, _| true);
    }

    /// Keeps the ownership rule, before a value with one of these tags is freed or changed in place.
    pub fn store_borrowed(&mut self, ssa: &mut SsaWriter, tags: Tags) {
        self.store_where(ssa, |_, _, value| {
            value.may_be_freed() && !(value.tags & tags).is_empty()
        });
    }

    /// For a register whose reference has been released or moved. Its memory must no longer name
    /// the value, or the frame's end would release that again.
    fn disown(&mut self, ssa: &mut SsaWriter, id: SlotId) {
        let (base, offset) = self.place(ssa, id);
        let unset = ssa.int(Tag::Unset as i64);
        ssa.store(base, offset + VALUE_TAG, Location::Volatile, unset);
        self.slots[id] = Slot::Vacant;
    }

    /// Releases what the register owns, and leaves its slot for the caller to update. Gives true if
    /// its memory still holds the released pointer, which the caller must then overwrite.
    fn release(&mut self, ssa: &mut SsaWriter, id: SlotId) -> bool {
        let slot = self.slots[id];
        if !slot.may_own() {
            return false;
        }
        // A string holds nothing but other strings.
        let is_text = slot.tags().is_within(Tags::PLAIN | Tag::Text);
        self.store_borrowed(ssa, if is_text { Tag::Text.into() } else { HEAP });
        let expects_heap_value =
            slot.tags().is_within(HEAP) || !slot.likely_tags().is_within(Tags::PLAIN);
        if expects_heap_value {
            let value = self.load(ssa, id);
            ssa.emit(Kind::Release, &[value.tag, value.payload]);
        } else {
            // This is less code. Its rare host call also clears the register.
            let (base, offset) = self.place(ssa, id);
            ssa.emit(
                Kind::ReleaseRegister {
                    offset: offset as i32,
                },
                &[base],
            );
        }
        expects_heap_value
    }

    fn vacate(&mut self, ssa: &mut SsaWriter, id: SlotId) {
        let is_still_named = self.release(ssa, id);
        if is_still_named {
            self.disown(ssa, id);
        }
        self.slots[id] = Slot::Vacant;
    }

    fn vacate_all(&mut self, ssa: &mut SsaWriter, slots: Vec<SlotId>) {
        // The others go first, or releasing an owner would needlessly store those that borrow.
        let (owners, others): (Vec<SlotId>, _) = slots.iter().partition(|&&id| self.may_own(id));
        for id in others.into_iter().chain(owners) {
            self.vacate(ssa, id);
        }
    }

    /// Gets the caller a reference to `value`, which was read from `operand`. If the op is the last
    /// to read the register, the register's own reference is moved, so the value stays unshared.
    pub fn acquire(&mut self, ssa: &mut SsaWriter, operand: Operand, value: Typed) {
        if self.take_if_dying(ssa, operand) == Ownership::Borrowed {
            ssa.retain(value);
        }
    }

    /// As [`Self::acquire`], but gets no reference unless there is one to move.
    pub fn take_if_dying(&mut self, ssa: &mut SsaWriter, operand: Operand) -> Ownership {
        match self.slot_of(operand) {
            Some(id) if self.may_own(id) && self.is_last_read(operand, id) => {
                self.disown(ssa, id);
                Ownership::Owned
            }
            _ => Ownership::Borrowed,
        }
    }

    /// Leaves the register `Unset`. If it owned its value, the caller now does.
    pub fn move_out(&mut self, ssa: &mut SsaWriter, reg: Reg) -> Ownership {
        let id = self.slot(reg);
        self.move_out_of(ssa, id)
    }

    pub fn move_out_of(&mut self, ssa: &mut SsaWriter, id: SlotId) -> Ownership {
        let was_owner = self.may_own(id);
        if was_owner {
            self.disown(ssa, id);
        }
        // If it was an owner, `disown` has just written `Unset` to its memory.
        self.slots[id] = Slot::Loaded {
            value: ssa.unit(Tag::Unset),
            is_stored: was_owner,
        };
        if was_owner {
            Ownership::Owned
        } else {
            Ownership::Borrowed
        }
    }

    /// Gives the register a new value, and releases its old one. No guard of the op may follow.
    pub fn write(
        &mut self,
        ssa: &mut SsaWriter,
        id: SlotId,
        value: Typed,
        mut ownership: Ownership,
    ) {
        // The new value may be a part of the old one, and must outlive it.
        if ownership == Ownership::Borrowed && value.may_be_freed() && self.may_own(id) {
            ssa.retain(value);
            ownership = Ownership::Owned;
        }
        if ownership == Ownership::Owned && value.may_be_heap() {
            self.release(ssa, id);
            self.store_owned(ssa, id, value);
        } else {
            self.vacate(ssa, id);
            self.slots[id] = Slot::Loaded {
                value,
                is_stored: false,
            };
        }
        // The register may have held this very address before, and the container may have been
        // changed through another register since. So earlier loads from it are stale.
        let may_be_container = !(value.tags & (Tag::Text | Tag::List | Tag::Object)).is_empty();
        if may_be_container {
            ssa.invalidate(Location::Inside(id, Part::All));
        }
    }

    /// Notes that a host call has put a value with one of `tags` into the register's memory.
    ///
    /// No load inside the old value need be invalidated. The register is loaded anew, which gives a
    /// new SSA value for its address, so no later load is taken for an earlier one.
    pub fn note_written_by_host(&mut self, id: SlotId, tags: Tags, likely: Tags) {
        self.slots[id] = Slot::InMemory {
            tags,
            likely: likely & tags,
        };
    }

    /// Notes that a host call has changed or copied the value of a stored register.
    pub fn note_changed_by_host(&mut self, id: SlotId) {
        if self.slots[id] != Slot::Vacant {
            self.note_written_by_host(id, self.tags(id), self.likely_tags(id));
        }
    }

    pub fn begin_op(&mut self, ssa: &mut SsaWriter) {
        self.clock += 1;
        let may_be_over_budget = self.slots.len() > self.request.plan.budgets.unstored;
        if may_be_over_budget && self.clock.is_multiple_of(EVICTION_INTERVAL) {
            self.evict(ssa);
        }
    }

    /// Gets back within the budgets, at the cost of the least recently used registers.
    fn evict(&mut self, ssa: &mut SsaWriter) {
        let budgets = self.request.plan.budgets;
        let is_loaded = |id: &SlotId| matches!(self.slots[*id], Slot::Loaded { .. });
        let mut loaded: Vec<SlotId> = self.slots.keys().filter(is_loaded).collect();
        loaded.sort_by_key(|&id| Reverse(self.table.entries[id].last_used));
        let to_unload = loaded.get(budgets.loaded..).unwrap_or_default();

        let unstored = loaded
            .iter()
            .filter(|&&id| self.slots[id].unstored().is_some());
        let mut is_to_be_stored = vec![false; self.slots.len()];
        for id in unstored.skip(budgets.unstored).chain(to_unload) {
            is_to_be_stored[id.index()] = true;
        }
        self.store_where(ssa, |_, id, _| is_to_be_stored[id.index()]);

        for &id in to_unload {
            if let Slot::Loaded { value, .. } = self.slots[id] {
                self.slots[id] = Slot::InMemory {
                    tags: value.tags,
                    likely: value.tags,
                };
            }
        }
    }
}
