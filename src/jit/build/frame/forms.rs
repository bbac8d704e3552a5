//! Where paths meet, each slot that differs between them is given one *form*. Every path brings the
//! slot to that form, and passes a loaded value as arguments for the block's parameters.

use cranelift_entity::SecondaryMap;
use quintet_runtime::{Tag, Tags};

use super::slot::Slot;
use super::{FrameState, Slots};
use crate::ir::Pc;
use crate::jit::Speculation;
use crate::jit::build::ssa::{SsaWriter, Typed};
use crate::jit::mir::{SlotId, Value};

/// The join of one slot's states over several paths.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Join {
    /// The tags on the paths where it is loaded.
    loaded: Tags,
    /// The tags on the paths where it is only in memory, and the likely ones among them.
    in_memory: Tags,
    likely: Tags,
    is_ever_vacant: bool,
    /// This and the two below are about the paths where it is loaded.
    is_ever_unstored: bool,
    is_ever_owner: bool,
    may_be_freed: bool,
}

impl Join {
    const ANYTHING: Self = Self {
        loaded: Tags::ANY,
        in_memory: Tags::ANY,
        likely: Tags::ANY,
        is_ever_vacant: false,
        is_ever_unstored: true,
        is_ever_owner: true,
        may_be_freed: true,
    };

    fn with(mut self, slot: Slot) -> Self {
        match slot {
            Slot::Vacant => self.is_ever_vacant = true,
            Slot::InMemory { tags, likely } => {
                self.in_memory |= tags;
                self.likely |= likely;
            }
            Slot::Loaded { value, is_stored } => {
                self.loaded |= value.tags;
                self.is_ever_unstored |= !is_stored;
                self.is_ever_owner |= slot.may_own();
                self.may_be_freed |= value.may_be_freed();
            }
        }
        self
    }
}

/// A [`Slot`] without its SSA values.
#[derive(Clone, Copy)]
enum Form {
    Vacant,
    InMemory {
        tags: Tags,
        likely: Tags,
    },
    Loaded {
        tags: Tags,
        is_stored: bool,
        is_never_freed: bool,
    },
}

/// The forms of the slots that differ between the paths. The other slots stay as they are.
pub(in crate::jit::build) struct Forms(Vec<(SlotId, Form)>);

impl Forms {
    /// The slots that are passed as arguments, each with the tags that it must have.
    pub fn loaded(&self) -> impl Iterator<Item = (SlotId, Tags)> {
        self.0.iter().filter_map(|&(id, form)| match form {
            Form::Loaded { tags, .. } => Some((id, tags)),
            Form::Vacant | Form::InMemory { .. } => None,
        })
    }
}

/// For each slot that a loop changes, what its back edges have brought in all walks so far.
#[derive(Clone, Default)]
pub(in crate::jit::build) struct BackEdges(SecondaryMap<SlotId, Option<Join>>);

/// A number that may be either gets one more parameter, for its value as a float. Float arithmetic
/// on it then needs no conversion.
fn is_int_or_float(tags: Tags) -> bool {
    tags == Tag::Int | Tag::Float
}

impl FrameState<'_> {
    fn slot_on(&self, path: &Slots, id: SlotId) -> Slot {
        path.0
            .get(id)
            .copied()
            .unwrap_or(self.table.entries[id].initial)
    }

    /// For paths that meet before the current op.
    pub fn forms_for_merge(&self, ssa: &SsaWriter, paths: &[&Slots]) -> Forms {
        let join_if_differing = |id: SlotId| {
            let first = self.slot_on(paths[0], id);
            let slots = paths.iter().map(|path| self.slot_on(path, id));
            let differs = slots.clone().any(|slot| slot != first);
            differs.then(|| (id, slots.fold(Join::default(), Join::with)))
        };
        self.forms(ssa, self.table.ids().filter_map(join_if_differing))
    }

    /// For the header of a loop that the current path enters.
    pub fn forms_for_loop(&self, ssa: &SsaWriter, back_edges: &BackEdges) -> Forms {
        // A dead register is released before the loop. It then owns nothing when a round writes it,
        // so it can borrow its new value, as a loop's variable does from its list.
        let vacate_if_dead =
            |id: SlotId, slot: Slot| if self.is_live(id) { slot } else { Slot::Vacant };
        let join_if_changed = |(id, &slot): (SlotId, &Slot)| {
            Some((id, back_edges.0[id]?.with(vacate_if_dead(id, slot))))
        };
        self.forms(ssa, self.slots.iter().filter_map(join_if_changed))
    }

    /// Takes the current path for a back edge to a header whose slots were `header` at the clock
    /// `since`. Gives whether it brings something that the header was not built for.
    pub fn note_back_edge(&self, header: &Slots, since: u32, back_edges: &mut BackEdges) -> bool {
        let mut is_new = false;
        for (id, &slot) in &self.slots {
            // Two slots that are only in memory look the same, whatever their values.
            let holds_garbage = self.table.entries[id].last_owned > since && !self.is_live(id);
            if slot != self.slot_on(header, id) || holds_garbage {
                let before = back_edges.0[id];
                back_edges.0[id] = Some(before.unwrap_or_default().with(slot));
                is_new |= back_edges.0[id] != before;
            }
        }
        is_new
    }

    /// Assumes that the loop changes every slot to anything, so that no back edge brings news.
    pub fn assume_the_worst(&self, back_edges: &mut BackEdges) {
        for id in self.slots.keys() {
            let is_ever_vacant = back_edges.0[id].is_some_and(|join| join.is_ever_vacant);
            back_edges.0[id] = Some(Join {
                is_ever_vacant,
                ..Join::ANYTHING
            });
        }
    }

    /// Stores the registers that a loop does not change, if too many are unstored.
    pub fn store_loop_invariants(&mut self, ssa: &mut SsaWriter, back_edges: &BackEdges) {
        if self.unstored_registers().len() > self.request.plan.budgets.unstored_in_loop {
            let is_virtual = |id: &SlotId| self.virtual_in(ssa, *id).is_some();
            let virtuals: Vec<SlotId> = self.slots.keys().filter(is_virtual).collect();
            self.store_where(ssa, |_, id, _| {
                back_edges.0[id].is_none() && !virtuals.contains(&id)
            });
        }
    }

    fn forms(&self, ssa: &SsaWriter, joins: impl Iterator<Item = (SlotId, Join)>) -> Forms {
        let mut forms = Vec::new();
        let mut unstored = 0;
        for (id, join) in joins {
            let mut form = self.form(ssa, id, join);
            // Past the budget, the remaining unstored slots are stored.
            if let Form::Loaded {
                is_stored: is_stored @ false,
                ..
            } = &mut form
            {
                unstored += 1;
                *is_stored = unstored > self.request.plan.budgets.unstored;
            }
            forms.push((id, form));
        }
        Forms(forms)
    }

    fn form(&self, ssa: &SsaWriter, id: SlotId, join: Join) -> Form {
        let in_memory = Form::InMemory {
            tags: join.loaded | join.in_memory,
            likely: join.loaded | join.likely,
        };
        // A slot is vacant on one path only if nothing reads it after the merge.
        if join.is_ever_vacant {
            return Form::Vacant;
        }
        if !self.is_live(id) {
            // Where memory has the dead value on every path, it is cheapest to leave it there.
            return if join.is_ever_unstored {
                Form::Vacant
            } else {
                in_memory
            };
        }
        if join.loaded.is_empty() {
            return in_memory;
        }

        let from_memory = self.tags_to_load(id, join);
        let tags = ssa.widened_tags(join.loaded | from_memory);
        let loads_heap_value = !from_memory.is_within(Tags::PLAIN);
        // Loading a heap value of unknown type would spare no later guard, and take two registers.
        if loads_heap_value && tags.single().is_none() {
            return in_memory;
        }
        // A register that owns a heap value on one path must own it on all, since the code after
        // the merge either releases it or does not.
        let must_store = !tags.is_within(Tags::PLAIN) && (join.is_ever_owner || loads_heap_value);
        // Widening a number leaves its memory out of date.
        let is_widened = tags != join.loaded | from_memory;
        let is_already_stored = !join.is_ever_unstored && !is_widened;
        Form::Loaded {
            tags,
            is_stored: is_already_stored || must_store,
            is_never_freed: !join.may_be_freed && !loads_heap_value,
        }
    }

    /// The tags to guard for on the paths that must load the slot: those that other paths have
    /// loaded, the likely ones, and those that earlier exits have found.
    fn tags_to_load(&self, id: SlotId, join: Join) -> Tags {
        let found_before = self
            .request
            .exit_profile
            .found_at_merge(self.at.pc, self.address(id));
        let expected = (join.loaded | join.likely | found_before) & join.in_memory;
        let may_guess = self.request.plan.speculation != Speculation::Generic;
        if may_guess && !expected.is_empty() {
            expected
        } else {
            join.in_memory
        }
    }

    /// Releases the registers whose form is vacant. That may store borrowed ones, and so change the
    /// forms that they need.
    pub fn release_dead(&mut self, ssa: &mut SsaWriter, forms: &Forms) {
        for &(id, form) in &forms.0 {
            if matches!(form, Form::Vacant) {
                ssa.set_pc(self.op_charged_for_release(id));
                self.vacate(ssa, id);
            }
        }
        ssa.set_pc(self.at.pc);
    }

    /// Freeing a dead value can take long. A profile shows that at an assignment to its variable,
    /// where the interpreter frees it, and not at whatever op the paths meet before.
    fn op_charged_for_release(&self, id: SlotId) -> Pc {
        let variable = self.variable(id).filter(|_| self.may_own(id));
        let analysis = self.request.analysis;
        let write = variable.and_then(|it| analysis.nearest_write(it.function, it.reg, self.at.pc));
        write.unwrap_or(self.at.pc)
    }

    /// Stores what the forms want stored, and gives the arguments of the current path's jump. The
    /// dead registers have been released, and the loaded ones have the tags of their forms.
    pub fn jump_args(&mut self, ssa: &mut SsaWriter, forms: &Forms) -> Vec<Value> {
        let mut args = Vec::new();
        for &(id, form) in &forms.0 {
            match form {
                Form::Vacant => {}
                Form::InMemory { .. } => self.store(ssa, id),
                Form::Loaded {
                    tags, is_stored, ..
                } => {
                    if is_stored {
                        self.store(ssa, id);
                    }
                    let value = self.load(ssa, id);
                    if tags.single().is_some() {
                        args.push(value.payload);
                    } else {
                        args.extend(ssa.words(value));
                    }
                    if is_int_or_float(tags) {
                        args.push(ssa.float_of(value));
                    }
                }
            }
        }
        args
    }

    /// Gives the open block the parameters for [`Self::jump_args`], and the slots their forms.
    pub fn take_params(&mut self, ssa: &mut SsaWriter, forms: &Forms) {
        let block = ssa.block();
        for &(id, form) in &forms.0 {
            self.slots[id] = match form {
                Form::Vacant => Slot::Vacant,
                Form::InMemory { tags, likely } => Slot::InMemory { tags, likely },
                Form::Loaded {
                    tags,
                    is_stored,
                    is_never_freed,
                } => {
                    let tag = match tags.single() {
                        Some(known) => ssa.int(known as i64),
                        None => ssa.graph.add_param(block, false),
                    };
                    let payload = ssa.graph.add_param(block, tags == Tag::Float.into());
                    if is_int_or_float(tags) {
                        let float = ssa.graph.add_param(block, true);
                        ssa.remember_float([tag, payload], float);
                    }
                    Slot::Loaded {
                        value: Typed {
                            tags,
                            tag,
                            payload,
                            is_never_freed,
                        },
                        is_stored,
                    }
                }
            };
        }
    }
}
