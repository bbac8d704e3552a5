//! The registers that the region touches. Each gets its slot when it is first met, and keeps it in
//! all later walks.

use cranelift_entity::{Keys, PrimaryMap};
use quintet_runtime::Tags;
use rustc_hash::FxHashMap;

use super::slot::Slot;
use crate::RegionKind;
use crate::jit::build::request::Request;
use crate::jit::mir::SlotId;
use crate::jit::register::Address;
use crate::machine::Offset;

pub(super) struct Entry {
    pub address: Address,
    /// What is known of the register when the region is entered.
    pub initial: Slot,
    /// The number of the last op that used it.
    pub last_used: u32,
    /// And that of the last op of this walk that gave it a heap value to own, or 0.
    pub last_owned: u32,
}

#[derive(Default)]
pub(super) struct SlotTable {
    ids: FxHashMap<Address, SlotId>,
    pub entries: PrimaryMap<SlotId, Entry>,
}

impl SlotTable {
    pub fn ids(&self) -> Keys<SlotId> {
        self.entries.keys()
    }

    pub fn id_of(&mut self, address: Address, request: Request) -> SlotId {
        let add = || {
            self.entries.push(Entry {
                address,
                initial: initial_slot(address, request),
                last_used: 0,
                last_owned: 0,
            })
        };
        *self.ids.entry(address).or_insert_with(add)
    }
}

fn initial_slot(address: Address, request: Request) -> Slot {
    match address {
        Address::Frame(offset) => initial_slot_in_frame(offset, request),
        Address::Field(_) => Slot::Vacant,
        Address::Global(offset) => {
            let now = request.machine().stack.globals().at(offset).tag();
            Slot::InMemory {
                tags: Tags::ANY,
                likely: now.into(),
            }
        }
    }
}

fn initial_slot_in_frame(offset: Offset, request: Request) -> Slot {
    let Request { plan, analysis, .. } = request;
    let program = request.program();
    let function = plan.root_function();
    let is_in_inlined_frame = offset.index() >= program.frame_size(function);
    if is_in_inlined_frame {
        return Slot::Vacant;
    }

    // A function's first op is reached only by a call, unless a loop starts there.
    let flow = analysis.flow();
    let is_just_called =
        plan.kind == RegionKind::Function && !flow.is_header(flow.block_at(plan.entry()));
    if is_just_called
        && let Some(callee) = request.interpreter().callee(function.0)
        && offset.index() >= callee.filled()
    {
        // A call clears only the locals that can be read before they are written.
        let blank = Tags::of(callee.blank().tag());
        return if callee.cleared.contains(&offset) {
            Slot::InMemory {
                tags: blank,
                likely: blank,
            }
        } else {
            Slot::Vacant
        };
    }

    // Lua's collector owns the values in the frame of a translated function.
    let tags = if program.function(function).is_translated {
        Tags::PLAIN
    } else {
        Tags::ANY
    };
    Slot::InMemory {
        tags,
        likely: request.frame.at(offset).tag().into(),
    }
}
