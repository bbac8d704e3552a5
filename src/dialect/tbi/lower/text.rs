//! Lowers the steps that build and print texts.
//!
//! A script prints by filling a register, moving it to the file `stdout` and calling `su`. Where
//! nothing else can see that register or that file, the whole run of steps is one `Print`.

use quintet_runtime::rules::finite;

use super::super::services::number_printed_as;
use super::super::step::{Action, STDOUT, SlotId};
use super::Lowering;
use crate::ir::{Op, Operand};

impl Lowering<'_> {
    pub(super) fn print_stdout(&mut self) {
        let stdout = self.read(STDOUT);
        self.print([stdout].into());
    }

    fn print(&mut self, parts: Box<[Operand]>) {
        self.builder.emit(Op::Print { parts });
    }

    pub(super) fn copy(&mut self, dst: SlotId, src: SlotId) {
        if dst == STDOUT && self.is_printed_once(0) {
            let src = self.read(src);
            self.take();
            self.print([src].into());
        } else {
            self.build_text(dst, Some(src), b"");
        }
    }

    /// Whether the upcoming step is a `su`, and the last to read what `stdout` holds.
    fn is_printed_once(&mut self, offset: usize) -> bool {
        matches!(self.upcoming(offset), Some(Action::Print))
            && self.liveness.is_dead_after(self.next + offset, STDOUT)
    }

    /// Whether the next two steps print the slot, and are the last to read what it holds.
    fn is_only_printed(&mut self, slot: SlotId) -> bool {
        matches!(self.upcoming(0), Some(&Action::Copy { dst: STDOUT, src }) if src == slot)
            && self.is_printed_once(1)
            && self.liveness.is_dead_after(self.next + 1, slot)
    }

    /// `dst` = what `head` holds, then `tail`, then whatever the next steps append to it.
    pub(super) fn build_text(&mut self, dst: SlotId, head: Option<SlotId>, tail: &[u8]) {
        let mut tail = tail.to_vec();
        while let Some(Action::Append {
            dst: appended,
            text,
        }) = self.upcoming(0)
            && *appended == dst
        {
            tail.extend_from_slice(text);
            self.take();
        }
        if self.is_only_printed(dst) {
            let parts = self.parts(head, &tail);
            self.take();
            self.take();
            return self.print(parts);
        }
        match head {
            None => {
                self.set_text(dst, &tail);
                if self.is_set_for_good(dst) && !tail.is_empty() && self.constants[dst].is_none() {
                    self.constant_texts[dst] = Some(self.builder.text(&tail));
                }
            }
            Some(src) if tail.is_empty() => match self.constants[src] {
                Some(number) => self.set_number(dst, number),
                None => {
                    self.number_since[dst] = self.number_since[src];
                    self.builder.copy(self.registers[dst], self.registers[src]);
                }
            },
            Some(src) => self.append(dst, src, &tail),
        }
    }

    /// A text grows in place only while it has one owner. So where the next step copies the result,
    /// as one that adds to a file does, the owner that is about to be overwritten lets go first.
    fn append(&mut self, dst: SlotId, src: SlotId, tail: &[u8]) {
        let parts = self.parts(Some(src), tail);
        let copy = match self.upcoming(0) {
            Some(&Action::Copy {
                dst: copy,
                src: copied,
            }) if copied == dst && copy != dst => Some(copy),
            _ => None,
        };
        let (grown, overwritten) = match copy {
            Some(STDOUT) if self.is_printed_once(1) => (dst, None),
            Some(copy) if copy == src => (src, Some(dst)),
            _ => (dst, copy.filter(|_| src == dst)),
        };
        if let Some(slot) = overwritten {
            self.set_text(slot, b"");
        }
        let grown_register = self.written(grown);
        self.builder.emit(Op::Concat {
            dst: grown_register,
            parts,
        });
        if grown != dst {
            self.take();
            self.build_text(dst, Some(grown), b"");
        }
    }

    fn parts(&mut self, head: Option<SlotId>, tail: &[u8]) -> Box<[Operand]> {
        let head = head.map(|slot| self.read(slot));
        let tail = (head.is_none() || !tail.is_empty()).then(|| self.builder.text(tail));
        head.into_iter().chain(tail).collect()
    }

    fn set_text(&mut self, dst: SlotId, text: &[u8]) {
        let number = if self.usage.spelling_shows[dst] || self.builder.is_faithful() {
            number_printed_as(text)
        } else {
            finite::spelt(text)
        };
        if let Some(number) = number {
            return self.set_number(dst, number);
        }
        let src = if text.is_empty() {
            self.builder.nil()
        } else {
            self.builder.text(text)
        };
        let dst = self.written(dst);
        self.builder.copy(dst, src);
    }
}
