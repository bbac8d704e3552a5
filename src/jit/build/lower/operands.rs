//! Reads an op's operands, and guards that their tags are those which the interpreter has seen.

use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{ConstId, Operand};
use crate::jit::ExitReason;
use crate::jit::build::ssa::{Container, DEFINED, Typed};
use crate::jit::mir::SlotId;

/// Where an operand's value is, as far as can be told while compiling.
enum Source {
    Slot(SlotId),
    Constant(ConstId),
    /// A register that is known to be unset, and has no default. Reading it is a fault.
    Unset,
}

impl Lowerer<'_> {
    fn source(&mut self, operand: Operand) -> Source {
        match (self.frame.slot_of(operand), operand) {
            (Some(id), _) if self.frame.tags(id) != Tag::Unset.into() => Source::Slot(id),
            (_, Operand::Const(id) | Operand::RegOr(_, id)) => Source::Constant(id),
            (_, Operand::Reg(_) | Operand::Global(_)) => Source::Unset,
        }
    }

    /// The tags that [`Self::read`] would guard the operand to have. Of those that it can have, they
    /// are the ones that the op has `seen`. Failing that they are the likely ones, or else all.
    pub(super) fn expected_tags(&mut self, operand: Operand, seen: Tags) -> Tags {
        match self.source(operand) {
            Source::Slot(id) => {
                let possible = self.frame.tags(id) & DEFINED;
                let guesses = [seen & possible, self.frame.likely_tags(id) & possible];
                guesses
                    .into_iter()
                    .find(|tags| !tags.is_empty())
                    .unwrap_or(possible)
            }
            Source::Constant(id) => self.request.machine().constant(id).tag().into(),
            Source::Unset => Tags::NONE,
        }
    }

    /// The operand's value, which is borrowed from it.
    pub(super) fn read(&mut self, operand: Operand, seen: impl Into<Tags>) -> Lowered<Typed> {
        let expected = self.expected_tags(operand, seen.into());
        match self.source(operand) {
            Source::Slot(id) => {
                let reason = ExitReason::Type {
                    variable: self.frame.variable(id),
                    expected,
                };
                Ok(self.load_and_guard(id, expected, reason))
            }
            Source::Constant(id) => Ok(self.ssa.constant(self.request.machine().constant(id))),
            Source::Unset => Err(NoFastPath),
        }
    }

    /// The operand, guarded to have one of the `wanted` tags, if it is expected to at least
    /// sometimes.
    pub(super) fn read_as(
        &mut self,
        operand: Operand,
        seen: impl Into<Tags>,
        wanted: impl Into<Tags>,
    ) -> Lowered<Typed> {
        let expected = self.expected_tags(operand, seen.into());
        let tags = expected & wanted.into();
        let could_be_anything = expected == DEFINED;
        require(!tags.is_empty() && !could_be_anything)?;
        self.read(operand, tags)
    }

    /// The operand, if it is expected always to have this tag.
    pub(super) fn read_only_as(
        &mut self,
        operand: Operand,
        seen: impl Into<Tags>,
        tag: Tag,
    ) -> Lowered<Typed> {
        require(self.expected_tags(operand, seen.into()) == tag.into())?;
        self.read(operand, tag)
    }

    /// The operand with no guard on its tag, which may be `Unset`.
    pub(super) fn read_unguarded(&mut self, operand: Operand) -> Lowered<Typed> {
        let id = match operand {
            Operand::Reg(reg) => self.frame.slot(reg),
            Operand::Global(reg) => self.frame.global_slot(reg),
            Operand::Const(_) | Operand::RegOr(..) => return self.read(operand, DEFINED),
        };
        Ok(self.frame.load(&mut self.ssa, id))
    }

    /// For a string, list or object that was read from `operand`.
    pub(super) fn container(&mut self, operand: Operand, value: Typed) -> Container {
        Container::new(value.payload, self.frame.slot_of(operand))
    }

    /// The slot keeps what the guard shows, so later ops need no guard of their own.
    pub(super) fn load_and_guard(&mut self, id: SlotId, tags: Tags, reason: ExitReason) -> Typed {
        let loaded = self.frame.load(&mut self.ssa, id);
        let narrowed = self.guard_tags(loaded, tags, reason);
        self.frame.refine_tags(id, narrowed);
        narrowed
    }

    /// The value, guarded to have one of the tags. If it can have none of them, the guard always
    /// fails, and the result only serves to build the unreachable code after it.
    pub(super) fn guard_tags(&mut self, value: Typed, tags: Tags, reason: ExitReason) -> Typed {
        if value.tags.is_within(tags) {
            return value;
        }
        let guard = if let Some(only) = tags.single() {
            self.guard_equal(value.tag, only as i64, reason)
        } else {
            let has_tag = self.ssa.has_tag(value, tags);
            self.guard_on_tag(has_tag, value.tag, reason)
        };
        let common = value.tags & tags;
        let remaining = if common.is_empty() { tags } else { common };
        let words = self.ssa.words(value);
        Typed {
            is_never_freed: value.is_never_freed,
            ..self.ssa.unpack(remaining, words, Some(guard))
        }
    }

    /// Guards the tag of a value that is in no register, such as an item. An op that has not run
    /// expects no tags, and gets no guard.
    pub(super) fn expect(&mut self, value: Typed, tags: impl Into<Tags>) -> Typed {
        let expected = tags.into();
        if expected.is_empty() {
            return value;
        }
        self.guard_tags(
            value,
            expected,
            ExitReason::Type {
                variable: None,
                expected,
            },
        )
    }
}
