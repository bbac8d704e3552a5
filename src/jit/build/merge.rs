//! Where paths meet: picks one form for each slot, brings every path to it, and passes what differs
//! as parameters.

use quintet_runtime::{Tag, Tags};
use rustc_hash::FxHashMap;

use super::registers::{Slot, SlotId};
use super::typed::Typed;
use super::{Builder, Path, State};
use crate::jit::mir::{Block, Kind, Terminator, Value};
use crate::jit::{ExitReason, Speculation};

/// What a slot is on any of several paths.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Spread {
    held: Tags,
    in_memory: Tags,
    likely: Tags,
    is_vacant: bool,
    is_unstored: bool,
    is_owner: bool,
    may_be_freed: bool,
}

impl Spread {
    const ANYTHING: Self = Self {
        held: Tags::ANY,
        in_memory: Tags::ANY,
        likely: Tags::ANY,
        is_vacant: false,
        is_unstored: true,
        is_owner: true,
        may_be_freed: true,
    };

    fn with(mut self, slot: Slot) -> Self {
        match slot {
            Slot::Vacant => self.is_vacant = true,
            Slot::InMemory { tags, likely } => {
                (self.in_memory, self.likely) = (self.in_memory | tags, self.likely | likely)
            }
            Slot::Held { value, is_stored } => {
                self.held |= value.tags;
                self.is_unstored |= !is_stored;
                self.is_owner |= slot.may_own();
                self.may_be_freed |= value.may_be_freed();
            }
        }
        self
    }
}

#[derive(Clone, Copy)]
enum Form {
    Vacant,
    InMemory {
        tags: Tags,
        likely: Tags,
    },
    Held {
        tags: Tags,
        is_stored: bool,
        is_constant: bool,
    },
}

struct Header {
    block: Block,
    /// The slots that the loop is known to change, in order. The others come back as they are.
    forms: Vec<(SlotId, Form)>,
    state: State,
}

#[derive(Default)]
pub(super) struct Loops {
    /// What has come back to each header, by node and slot, in any walk.
    returned: FxHashMap<(usize, SlotId), Spread>,
    headers: FxHashMap<usize, Header>,
    has_news: bool,
    assumes_the_worst: bool,
}

impl Loops {
    pub fn is_settled(&self) -> bool {
        !self.has_news
    }

    pub fn for_next_walk(self, assumes_the_worst: bool) -> Self {
        Self {
            returned: self.returned,
            assumes_the_worst,
            ..Self::default()
        }
    }
}

impl Builder<'_> {
    /// Goes on with all of the paths, which stand at the present op.
    pub(super) fn merge(&mut self, mut paths: Vec<Path>) {
        if paths.len() == 1 {
            return self.resume(paths.remove(0));
        }
        for path in paths.iter_mut() {
            self.slots.complete(&mut path.state);
        }
        let forms_of = |this: &Self, paths: &[Path]| {
            let slots = |id: SlotId| paths.iter().map(move |path| path.state.slots[id]);
            let differing = (0..paths[0].state.slots.len())
                .filter(|&id| slots(id).any(|it| it != paths[0].state.slots[id]));
            this.forms(differing.map(|id| (id, slots(id).fold(Spread::default(), Spread::with))))
        };
        // Releasing a dead value stores the borrowed ones, which changes their forms.
        let forms = forms_of(self, &paths);
        paths = self.on_each(paths, |this| this.vacate_dead(&forms));
        let forms = forms_of(self, &paths);
        let mut passed = Vec::new();
        paths = self.on_each(paths, |this| passed.push(this.conform(&forms)));

        let cold = paths.iter().all(|path| self.built.graph[path.block].cold);
        let to = self.graph().add_block(cold);
        for (path, args) in paths.iter().zip(passed) {
            self.graph()[path.block].end = Terminator::Jump { to, args };
        }
        self.state = paths.swap_remove(0).state;
        self.begin_block(to, &forms);
    }

    fn on_each(&mut self, paths: Vec<Path>, mut work: impl FnMut(&mut Self)) -> Vec<Path> {
        let on_path = |path| {
            self.resume(path);
            work(self);
            self.suspend()
        };
        paths.into_iter().map(on_path).collect()
    }

    /// Makes the present block the preheader of the present node's loop.
    pub(super) fn open_loop(&mut self) {
        if self.loops.assumes_the_worst {
            for id in self.slot_ids() {
                let returned = self.loops.returned.entry((self.node, id)).or_default();
                *returned = Spread {
                    is_vacant: returned.is_vacant,
                    ..Spread::ANYTHING
                };
            }
        }
        let returned = |this: &Self, id: SlotId| this.loops.returned.get(&(this.node, id)).copied();
        if self
            .slot_ids()
            .filter(|&id| self.state.slots[id].unstored().is_some() && self.is_live(id))
            .count()
            > self.budgets().carried
        {
            self.flush_where(|this, id, _| returned(this, id).is_none());
        }
        let forms_of = |this: &Self| {
            this.forms(
                this.slot_ids()
                    .filter_map(|id| Some((id, returned(this, id)?.with(this.state.slots[id])))),
            )
        };
        self.vacate_dead(&forms_of(self));
        let forms = forms_of(self);
        let args = self.conform(&forms);
        let preheader = self.present_block();
        let block = self.graph().add_block(false);
        self.graph()[preheader].end_snapshot = Some(self.snapshot());
        self.end(Terminator::Jump { to: block, args });
        self.begin_block(block, &forms);
        self.loops.headers.insert(
            self.node,
            Header {
                block,
                forms,
                state: self.state.clone(),
            },
        );
        self.check(Kind::Poll, &[], ExitReason::Stop);
    }

    /// Ends the path with a jump back to a node that stands at the present op. `None` if that was
    /// never built.
    pub(super) fn close_loop(&mut self, node: usize) -> Option<()> {
        let mut header = self.loops.headers.remove(&node)?;
        self.slots.complete(&mut header.state);
        self.vacate_dead(&header.forms);
        for id in self.slot_ids() {
            let slot = self.state.slots[id];
            let expected = header.state.slots[id];
            if slot != expected {
                let known = self.loops.returned.get(&(node, id)).copied();
                let spread = known.unwrap_or_default().with(slot);
                self.loops.has_news |= known != Some(spread);
                self.loops.returned.insert((node, id), spread);
            }
        }
        // With news the graph is thrown away, and the path need not fit.
        let args = if self.loops.has_news {
            Vec::new()
        } else {
            self.conform(&header.forms)
        };
        self.end(Terminator::Jump {
            to: header.block,
            args,
        });
        self.loops.headers.insert(node, header);
        Some(())
    }

    fn forms(&self, spreads: impl Iterator<Item = (SlotId, Spread)>) -> Vec<(SlotId, Form)> {
        let mut forms: Vec<_> = spreads
            .map(|(id, spread)| (id, self.form(id, spread)))
            .collect();
        let unstored = forms.iter_mut().filter_map(|(_, form)| match form {
            Form::Held {
                is_stored: is_stored @ false,
                ..
            } => Some(is_stored),
            _ => None,
        });
        for is_stored in unstored.skip(self.budgets().unstored) {
            *is_stored = true;
        }
        forms
    }

    fn form(&self, id: SlotId, spread: Spread) -> Form {
        let Spread {
            held,
            in_memory,
            likely,
            ..
        } = spread;
        let stays_in_memory = Form::InMemory {
            tags: held | in_memory,
            likely: held | likely,
        };
        let is_dead = spread.is_vacant || !self.is_live(id);
        if is_dead && (spread.is_vacant || spread.is_unstored) {
            return Form::Vacant;
        } else if is_dead || held.is_empty() {
            return stays_in_memory;
        }
        // A path that has not loaded the slot is expected to find there what the others hold.
        let found = self
            .request
            .exit_profile
            .found_at_merge(self.at.pc, self.slots.addresses[id]);
        let expected = Some((held | likely | found) & in_memory).filter(|tags| !tags.is_empty());
        let loaded = expected
            .filter(|_| self.request.plan.speculation != Speculation::Generic)
            .unwrap_or(in_memory);
        let tags = self.widened(held | loaded);
        let is_plain = tags.is_within(Tags::PLAIN);
        let loads_owner = !loaded.is_within(Tags::PLAIN);
        if loads_owner && tags.single().is_none() {
            return stays_in_memory;
        }
        let is_stored = !spread.is_unstored && tags == held | loaded
            || !is_plain && (spread.is_owner || loads_owner);
        Form::Held {
            tags,
            is_stored,
            is_constant: !spread.may_be_freed && !loads_owner,
        }
    }

    fn vacate_dead(&mut self, forms: &[(SlotId, Form)]) {
        for &(id, _) in forms
            .iter()
            .filter(|(_, form)| matches!(form, Form::Vacant))
        {
            self.vacate(id);
        }
    }

    /// Brings the present path to the forms, and gives the arguments of its jump.
    fn conform(&mut self, forms: &[(SlotId, Form)]) -> Vec<Value> {
        for &(id, form) in forms {
            let Form::Held { tags, .. } = form else {
                continue;
            };
            let expected = if self.wide_number().is_some_and(|wide| tags == wide.into()) {
                tags | Tag::Int
            } else {
                tags
            };
            let address = self.slots.addresses[id];
            let variable = self.variable(id).map(|(variable, _)| variable);
            let value = self.hold_as(
                id,
                expected,
                ExitReason::Merge {
                    address,
                    variable,
                    expected,
                },
            );
            if !value.tags.is_within(tags) {
                self.state.slots[id] = Slot::Held {
                    value: self.widen(value),
                    is_stored: false,
                };
            }
        }
        let mut args = Vec::new();
        for &(id, form) in forms {
            match form {
                Form::Vacant => {}
                Form::InMemory { .. } => self.flush(id),
                Form::Held {
                    tags, is_stored, ..
                } => {
                    if is_stored {
                        self.flush(id);
                    }
                    let value = self.hold(id);
                    args.extend(if tags.single().is_some() {
                        vec![value.payload]
                    } else {
                        self.words(value).to_vec()
                    });
                    args.extend((tags == Tag::Int | Tag::Float).then(|| self.float(value)));
                }
            }
        }
        args
    }

    fn begin_block(&mut self, block: Block, forms: &[(SlotId, Form)]) {
        (self.block, self.state.snapshot, self.state.detour) = (Some(block), None, None);
        for &(id, form) in forms {
            self.state.slots[id] = match form {
                Form::Vacant => Slot::Vacant,
                Form::InMemory { tags, likely } => Slot::InMemory { tags, likely },
                Form::Held {
                    tags,
                    is_stored,
                    is_constant,
                } => {
                    let tag = match tags.single() {
                        Some(only) => self.int(only as i64),
                        None => self.graph().add_param(block, false),
                    };
                    let payload = self.graph().add_param(block, tags == Tag::Float.into());
                    if tags == Tag::Int | Tag::Float {
                        let float = self.graph().add_param(block, true);
                        self.floats.insert([tag, payload], float);
                    }
                    Slot::Held {
                        value: Typed {
                            tags,
                            tag,
                            payload,
                            is_constant,
                        },
                        is_stored,
                    }
                }
            };
        }
    }
}
