//! The slots of virtual values' fields. A field counts as live until nothing refers to its value.

use cranelift_entity::EntitySet;

use super::FrameState;
use super::slot::Slot;
use crate::jit::build::ssa::SsaWriter;
use crate::jit::mir::SlotId;
use crate::jit::recipe::{Recipes, VirtualId};
use crate::jit::register::Address;

impl FrameState<'_> {
    pub fn field(&mut self, index: usize) -> SlotId {
        self.slot_at(Address::Field(index))
    }

    pub(super) fn is_field(&self, id: SlotId) -> bool {
        matches!(self.address(id), Address::Field(_))
    }

    pub fn virtual_in(&self, ssa: &SsaWriter, id: SlotId) -> Option<VirtualId> {
        ssa.as_virtual(self.slots[id].unstored()?)
    }

    /// The virtual value of each register and field that has one.
    pub fn references(&self, ssa: &SsaWriter) -> Vec<VirtualId> {
        let slots = self.slots.keys();
        slots.filter_map(|id| self.virtual_in(ssa, id)).collect()
    }

    /// Forgets the virtual values that no live register leads to, and releases their fields.
    pub fn drop_dead_virtuals(&mut self, ssa: &mut SsaWriter, recipes: &Recipes) {
        let mut pending = Vec::new();
        for id in self.slots.keys() {
            match self.virtual_in(ssa, id) {
                Some(_) if self.is_field(id) => {}
                Some(held) if self.is_live(id) => pending.push(held),
                Some(_) => self.slots[id] = Slot::Vacant,
                None => {}
            }
        }
        let mut live_fields = EntitySet::new();
        while let Some(held) = pending.pop() {
            for index in recipes[held].fields.clone() {
                let field = self.field(index);
                if live_fields.insert(field) {
                    pending.extend(self.virtual_in(ssa, field));
                }
            }
        }
        self.release_fields(ssa, |field| !live_fields.contains(field));
    }

    pub fn release_fields(&mut self, ssa: &mut SsaWriter, is_picked: impl Fn(SlotId) -> bool) {
        let is_picked = |id: &SlotId| self.is_field(*id) && is_picked(*id);
        let fields = self.slots.keys().filter(is_picked).collect();
        self.vacate_all(ssa, fields);
    }
}
