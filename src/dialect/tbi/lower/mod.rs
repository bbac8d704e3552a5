//! Lowers steps, several at once where no jump leads between them.

mod arithmetic;
mod text;

use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{Comparison, Order, Predicate, Relation};
use quintet_runtime::{Number, Style, Tag};

use super::services::Outside;
use super::step::{Action, Script, Slot, SlotId, Step};
use super::usage::Usage;
use crate::dialect::Loader;
use crate::dialect::liveness::Liveness;
use crate::ir::{Builder, Conventions, Label, Op, Operand, Program, Reg};
use crate::source::Span;

const CONVENTIONS: Conventions = Conventions {
    style: Style::Plain,
    wide_number: Some(Tag::Float),
    starts_nil: true,
};

/// It stands after the script's end, and so out of the way of its loops.
struct SlowPath {
    entry: Label,
    op: Op,
    resume: Option<Label>,
    span: Span,
}

struct Lowering<'s> {
    loader: &'s Loader<'s>,
    builder: Builder,
    script: &'s Script<'s>,
    usage: Usage,
    liveness: Liveness<'s, Step<'s>>,
    folder: Option<Arc<Path>>,
    /// For each step, and for the script's end, the label of the jumps to it.
    labels: Vec<Option<Label>>,
    slow_paths: Vec<SlowPath>,
    /// The step after those that have been taken to be lowered.
    next: usize,
    /// The step at which the present stretch began. No jump leads into the rest of it.
    stretch: usize,
    /// The furthest that a jump above the present step goes.
    furthest_jump: usize,
    /// By [`SlotId`], as are the three below.
    registers: Vec<Reg>,
    /// The number that it holds at every step from here on.
    constants: Vec<Option<Number>>,
    /// Likewise, for a text.
    constant_texts: Vec<Option<Operand>>,
    /// The stretch in which it was given a number, if nothing has written it since.
    number_since: Vec<Option<usize>>,
}

pub(super) fn program(loader: &Loader, script: &Script) -> Program {
    let mut builder =
        Builder::new(CONVENTIONS, loader.file.start()).faithful(loader.options.faithful);
    let registers = script
        .slots
        .iter()
        .map(|&slot| declare(&mut builder, slot))
        .collect();
    let mut labels = vec![None; script.steps.len() + 1];
    for target in script.steps.iter().filter_map(|step| step.action.target()) {
        labels[target].get_or_insert_with(|| builder.label());
    }
    let lowering = Lowering {
        loader,
        builder,
        script,
        usage: Usage::of(script),
        liveness: Liveness::new(&script.steps),
        folder: loader.options.files.as_deref().map(Arc::from),
        labels,
        slow_paths: Vec::new(),
        next: 0,
        stretch: 0,
        furthest_jump: 0,
        registers,
        constants: vec![None; script.slots.len()],
        constant_texts: vec![None; script.slots.len()],
        number_since: vec![None; script.slots.len()],
    };
    lowering.finish()
}

fn declare(builder: &mut Builder, slot: Slot) -> Reg {
    match slot {
        Slot::Register(name) => builder.variable(&name.to_str_lossy()),
        Slot::Stdout => builder.variable("file:stdout"),
        Slot::MemoryFile(name) => {
            let dst = builder.variable(&format!("file:{}", name.as_bstr()));
            builder.emit(Op::Clear { dst });
            dst
        }
    }
}

impl<'s> Lowering<'s> {
    fn finish(mut self) -> Program {
        loop {
            if let Some(label) = self.labels[self.next] {
                self.builder.bind(label);
                self.stretch = self.next;
            }
            let Some(step) = self.script.steps.get(self.next) else {
                break;
            };
            self.take();
            self.traced_step(step);
        }
        if !self.slow_paths.is_empty() {
            self.halt();
        }
        for SlowPath {
            entry,
            op,
            resume,
            span,
        } in self.slow_paths
        {
            self.builder.bind(entry);
            self.builder.at(span);
            self.builder.emit(op);
            if let Some(resume) = resume {
                self.builder.jump(resume);
            }
        }
        self.builder.finish()
    }

    fn take(&mut self) {
        let step = &self.script.steps[self.next];
        self.builder.at(step.span);
        self.furthest_jump = self.furthest_jump.max(step.action.target().unwrap_or(0));
        self.next += 1;
    }

    /// A step from `next` on, if it may be fused with the one above: control comes to it only from
    /// there.
    fn upcoming(&self, offset: usize) -> Option<&'s Action<'s>> {
        if self.builder.is_faithful() {
            return None;
        }
        let index = self.next + offset;
        self.script
            .steps
            .get(index)
            .filter(|_| self.labels[index].is_none())
            .map(|step| &step.action)
    }

    fn label(&self, step: usize) -> Label {
        self.labels[step].expect("every target has a label")
    }

    fn traced_step(&mut self, step: &'s Step<'s>) {
        // The jump that ends a loop's block is no line of the script.
        let repeats_loop = matches!(step.action, Action::Jump { to }
            if self.script.steps.get(to).is_some_and(|top| matches!(top.action, Action::Loop) && top.span == step.span));
        if !self.builder.is_faithful() || repeats_loop {
            return self.step(step);
        }
        let written = step.action.writes();
        self.builder.trace_line(written.is_some());
        self.step(step);
        if let Some(slot) = written {
            self.builder.trace_assignment(self.registers[slot]);
        }
    }

    fn step(&mut self, step: &'s Step<'s>) {
        match step.action {
            Action::Set { dst, ref text } => self.build_text(dst, None, text),
            Action::Append { dst, ref text } => self.build_text(dst, Some(dst), text),
            Action::Copy { dst, src } => {
                self.check_existence(src, step.span);
                self.copy(dst, src);
            }
            Action::Input { dst } => self.outside(Outside::Input, Some(dst), &[]),
            Action::ReadFile { dst, name } => {
                let name = self.builder.text(name);
                self.outside(
                    Outside::ReadFile {
                        folder: self.folder(),
                    },
                    Some(dst),
                    &[name],
                );
            }
            Action::WriteFile { src, name } => {
                self.note_if_folded(src, step.span);
                let arguments = [self.builder.text(name), self.read(src)];
                self.outside(
                    Outside::WriteFile {
                        folder: self.folder(),
                    },
                    None,
                    &arguments,
                );
            }
            Action::Print => self.print_stdout(),
            Action::Evaluate { dst, ref formula } => self.evaluate(dst, formula),
            Action::Random { dst, ref bounds } => self.random(dst, bounds, step.span),
            Action::Pause { seconds } => {
                self.note_if_folded(seconds, step.span);
                let seconds = self.read(seconds);
                self.outside(Outside::Pause, None, &[seconds]);
            }
            Action::Exit => {
                self.outside(Outside::AskForEnter, None, &[]);
                self.halt();
            }
            Action::Loop => {}
            Action::JumpUnlessEqual { lhs, rhs, to } => {
                let comparison = Comparison::new(Order::NumberOrText, Relation::Eq);
                let [lhs, rhs] = [lhs, rhs]
                    .map(|slot| self.constant_texts[slot].unwrap_or_else(|| self.read(slot)));
                self.builder.emit(Op::Branch {
                    when: false,
                    comparison,
                    lhs,
                    rhs,
                    to: self.label(to),
                });
            }
            Action::Jump { to } => self.builder.jump(self.label(to)),
        }
    }

    fn read(&mut self, slot: SlotId) -> Operand {
        self.constants[slot].map_or(self.registers[slot].into(), |number| {
            self.builder.number(number)
        })
    }

    /// For a read in a step that can fault, so that the report can show the register.
    fn note_if_folded(&mut self, slot: SlotId, span: Span) {
        if self.constants[slot].is_some() {
            self.builder.note_folded_read(self.registers[slot], span);
        }
    }

    /// The register of a slot that is about to be given some value.
    fn written(&mut self, slot: SlotId) -> Reg {
        self.number_since[slot] = None;
        self.registers[slot]
    }

    fn set_number(&mut self, slot: SlotId, number: Number) {
        let src = self.builder.number(number);
        self.builder.copy(self.registers[slot], src);
        self.number_since[slot] = Some(self.stretch);
        if self.is_set_for_good(slot) {
            self.constants[slot] = Some(number);
        }
    }

    /// If no jump passes over a slot's only writer, no later step runs before that has.
    fn is_set_for_good(&self, slot: SlotId) -> bool {
        !self.builder.is_faithful()
            && self.usage.writers[slot] == 1
            && self.furthest_jump < self.next
    }

    fn outside(&mut self, service: Outside, result: Option<SlotId>, arguments: &[Operand]) {
        let dst = match result {
            Some(slot) => self.written(slot),
            None => self.builder.temporary(),
        };
        self.builder.emit(Op::Service {
            service: Arc::new(service),
            dst,
            arguments: arguments.into(),
        });
        if result.is_none() {
            self.builder.free(dst);
        }
    }

    fn folder(&self) -> Arc<Path> {
        self.folder
            .clone()
            .expect("files are real only under `--files`")
    }

    fn halt(&mut self) {
        let status = self.builder.int(0);
        self.builder.emit(Op::Halt { status });
    }

    fn check_existence(&mut self, slot: SlotId, span: Span) {
        let Slot::MemoryFile(name) = self.script.slots[slot] else {
            return;
        };
        let advice = self.misspelt_file(slot, name).map_or_else(
            || "files live in memory, unless `--files` names a folder of real ones".to_owned(),
            |other| format!("did you mean `{other}`?"),
        );
        let op = Op::Fail {
            message: format!("the file `{}` does not exist; {advice}", excerpt(name)).into(),
        };
        let entry = self.builder.label();
        let src = self.registers[slot].into();
        self.builder.emit(Op::Test {
            when: true,
            predicate: Predicate::Is(Tag::Unset.into()),
            src,
            to: entry,
        });
        self.slow_paths.push(SlowPath {
            entry,
            op,
            resume: None,
            span,
        });
    }

    /// For a file that nothing writes, the nearest that something does.
    fn misspelt_file(&self, slot: SlotId, name: &[u8]) -> Option<String> {
        // The other slots count as empty names, so that the loader's budget bounds this walk as
        // well.
        let written = self
            .script
            .slots
            .iter()
            .zip(&self.usage.writers)
            .map(|(slot, &writers)| match slot {
                Slot::Stdout => &b"stdout"[..],
                Slot::MemoryFile(other) if writers > 0 => other,
                _ => b"",
            });
        (self.usage.writers[slot] == 0).then(|| self.loader.nearest(name, written))?
    }
}
