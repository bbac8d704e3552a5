//! Reads each line's name and values.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;

use super::expression::{self, Error};
use super::flow::Flow;
use super::step::{Action, Formula, STDOUT, Script, Slot, SlotId};
use crate::Severity;
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::index::{GLOBAL, Kind, Role};
use crate::source::{File, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Instruction {
    Set,
    Append,
    Input,
    Copy,
    Write,
    Read,
    Print,
    Evaluate,
    Random,
    Pause,
    Exit,
    If,
    Loop,
    Break,
    Jump,
}

/// Each name, with the values that it needs. Without its VAL, `rg` is `ri`.
pub(super) const INSTRUCTIONS: [(&str, Instruction, &[&str]); 16] = [
    ("rg", Instruction::Set, &["REG"]),
    ("ra", Instruction::Append, &["REG", "VAL"]),
    ("ri", Instruction::Input, &["REG"]),
    ("rc", Instruction::Copy, &["TO", "FROM"]),
    ("mv", Instruction::Write, &["REG", "FILE"]),
    ("gt", Instruction::Read, &["REG", "FILE"]),
    ("su", Instruction::Print, &[]),
    ("ng", Instruction::Evaluate, &["REG", "EXPRESSION"]),
    ("mr", Instruction::Random, &["REG", "MIN", "MAX"]),
    ("dl", Instruction::Pause, &["REG"]),
    ("ex", Instruction::Exit, &[]),
    ("if", Instruction::If, &["START", "END", "R1", "R2"]),
    ("lp", Instruction::Loop, &["START", "END"]),
    ("loop", Instruction::Loop, &["START", "END"]),
    ("brk", Instruction::Break, &[]),
    ("jmp", Instruction::Jump, &["N"]),
];

/// No instruction uses more.
const MAX_VALUES: usize = 4;

struct Parser<'a, 'p, 'l> {
    loader: &'p mut Loader<'l>,
    flow: Flow<'a>,
    slots: Vec<Slot<'a>>,
    slot_ids: FxHashMap<Slot<'a>, SlotId>,
}

/// The result means nothing if an error was reported.
pub(super) fn script<'a>(loader: &mut Loader, file: &'a File) -> Option<Script<'a>> {
    let lines = instruction_lines(file);
    loader.index.predefine(Kind::File, GLOBAL, b"stdout");
    let mut count = 0;
    for line in lines.clone() {
        if !loader.count_instructions(1, file.span(trim(line))) {
            return None;
        }
        count += 1;
    }
    let mut parser = Parser {
        loader,
        flow: Flow::new(count),
        slots: vec![Slot::Stdout],
        slot_ids: FxHashMap::default(),
    };
    for line in lines {
        if let Err(problem) = parser.line(line) {
            let is_limit = problem.severity == Severity::Limit;
            parser.loader.report(problem);
            if is_limit {
                return None;
            }
        }
        parser.flow.advance();
    }
    Some(Script {
        first_numbering_error: parser.flow.first_numbering_error(),
        steps: parser.flow.finish(),
        slots: parser.slots,
    })
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    trim(line).starts_with(b"#")
}

/// The lines that have a number: all but comments and empty ones.
pub(super) fn instruction_lines(file: &File) -> impl Iterator<Item = &[u8]> + Clone {
    file.lines()
        .filter(|line| !matches!(trim(line), [] | [b'#', ..]))
}

pub(super) fn instruction_named(name: &[u8]) -> Option<Instruction> {
    let known = INSTRUCTIONS.iter().find(|known| known.0.as_bytes() == name);
    known.map(|&(_, instruction, _)| instruction)
}

pub(super) fn trim(field: &[u8]) -> &[u8] {
    let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t');
    let field = &field[field.iter().take_while(is_blank).count()..];
    &field[..field.len() - field.iter().rev().take_while(is_blank).count()]
}

fn with_line_ends(text: &[u8]) -> Cow<'_, [u8]> {
    if text.contains_str(":NL:") {
        text.replace(":NL:", "\n").into()
    } else {
        text.into()
    }
}

/// The name in each `[rNAME]`, and the place of the whole.
pub(super) fn register_references(text: &[u8]) -> impl Iterator<Item = (&[u8], Range<usize>)> {
    let mut end = 0;
    let references = std::iter::from_fn(move || {
        let start = end + text[end..].find("[r")?;
        end = start + text[start..].find_byte(b']')? + 1;
        Some((trim(&text[start + 2..end - 1]), start..end))
    });
    references.filter(|(name, _)| !name.is_empty())
}

impl<'a> Parser<'a, '_, '_> {
    fn span(&self, text: &[u8]) -> Span {
        self.loader.file.span(text)
    }

    fn line(&mut self, line: &'a [u8]) -> Result<(), Problem> {
        let mut fields = line.split(|&byte| byte == b'`');
        let name = trim(fields.next().unwrap_or(line));
        let values: smallvec::SmallVec<[_; MAX_VALUES]> = fields.take(MAX_VALUES).collect();
        let span = self.span(trim(line));
        let Some(&(name, instruction, needed)) =
            INSTRUCTIONS.iter().find(|known| known.0.as_bytes() == name)
        else {
            return Err(self.unknown_instruction(name));
        };
        let result = match needed.get(values.len()) {
            Some(missing) => Err(Problem::error(
                span,
                format_args!("`{name}` lacks its {missing}"),
            )
            .help(format_args!("write it as {name}`{}", needed.join("`")))),
            None => self.instruction(instruction, &values, span),
        };
        if result.is_err() && instruction == Instruction::Loop {
            self.flow.lose_a_loop();
        }
        result
    }

    fn unknown_instruction(&mut self, name: &[u8]) -> Problem {
        let problem = match name {
            [] => Problem::error(
                self.span(name),
                "this line names no instruction before its first backtick",
            ),
            _ => Problem::error(
                self.span(name),
                format_args!("`{}` is not an instruction", excerpt(name)),
            ),
        };
        let names = INSTRUCTIONS.map(|known| known.0);
        let first_word = name
            .split(|byte| !byte.is_ascii_alphabetic())
            .next()
            .unwrap_or(name);
        let meant = names
            .iter()
            .find(|known| known.as_bytes() == first_word)
            .map(|&known| known.to_owned());
        let nearest = meant.clone().or_else(|| self.loader.nearest(name, names));
        if matches!(nearest.as_deref(), Some("lp" | "loop")) {
            self.flow.lose_a_loop();
        }
        match (meant, nearest) {
            (Some(_), _) => problem
                .help("a backtick (`) stands before each value, and a comment takes a whole line"),
            (None, None) => problem.help(format_args!("the instructions are {}", names.join(", "))),
            (None, nearest) => problem.respell(nearest),
        }
    }

    /// There are as many values as it needs.
    fn instruction(
        &mut self,
        instruction: Instruction,
        values: &[&'a [u8]],
        span: Span,
    ) -> Result<(), Problem> {
        let field = |index: usize| trim(values[index]);
        let action = match instruction {
            Instruction::Set if values.len() > 1 => Action::Set {
                dst: self.register(field(0), Role::Define)?,
                text: with_line_ends(values[1]),
            },
            Instruction::Set | Instruction::Input => Action::Input {
                dst: self.register(field(0), Role::Define)?,
            },
            Instruction::Append => Action::Append {
                dst: self.register(field(0), Role::Define)?,
                text: with_line_ends(values[1]),
            },
            Instruction::Copy => Action::Copy {
                dst: self.register(field(0), Role::Define)?,
                src: self.register(field(1), Role::Read)?,
            },
            Instruction::Write => match (
                self.register(field(0), Role::Read)?,
                self.file(field(1), Role::Define)?,
            ) {
                (src, Some(dst)) => Action::Copy { dst, src },
                (src, None) => Action::WriteFile {
                    src,
                    name: field(1),
                },
            },
            // The file may be a real one, in a run with `--files`.
            Instruction::Read => match (
                self.register(field(0), Role::Define)?,
                self.file(field(1), Role::Probe)?,
            ) {
                (dst, Some(src)) => Action::Copy { dst, src },
                (dst, None) => Action::ReadFile {
                    dst,
                    name: field(1),
                },
            },
            Instruction::Print => Action::Print,
            Instruction::Evaluate => Action::Evaluate {
                dst: self.register(field(0), Role::Define)?,
                formula: Box::new(self.formula(field(1))?),
            },
            Instruction::Random => {
                let dst = self.register(field(0), Role::Define)?;
                Action::Random {
                    dst,
                    bounds: Box::new([self.formula(field(1))?, self.formula(field(2))?]),
                }
            }
            Instruction::Pause => Action::Pause {
                seconds: self.register(field(0), Role::Read)?,
            },
            Instruction::Exit => Action::Exit,
            Instruction::If => {
                // A register that stays empty is what a script compares with to test for no text.
                let compared = [
                    self.register(field(2), Role::Probe)?,
                    self.register(field(3), Role::Probe)?,
                ];
                return self
                    .flow
                    .open(self.loader, [field(0), field(1)], Some(compared), span);
            }
            Instruction::Loop => {
                return self
                    .flow
                    .open(self.loader, [field(0), field(1)], None, span);
            }
            Instruction::Break => return self.flow.leave_loop(span),
            Instruction::Jump => return self.flow.jump(self.loader, field(0), span),
        };
        self.flow.push(action, span);
        Ok(())
    }

    fn slot(&mut self, slot: Slot<'a>) -> SlotId {
        *self.slot_ids.entry(slot).or_insert_with(|| {
            self.slots.push(slot);
            self.slots.len() - 1
        })
    }

    fn register(&mut self, name: &'a [u8], role: Role) -> Result<SlotId, Problem> {
        self.loader.record(Kind::Register, name, role);
        match name {
            [] => Err(Problem::error(
                self.span(name),
                "a register's name cannot be empty",
            )),
            _ => Ok(self.slot(Slot::Register(name))),
        }
    }

    /// A real file has no slot.
    fn file(&mut self, name: &'a [u8], role: Role) -> Result<Option<SlotId>, Problem> {
        let is_stdout = name.eq_ignore_ascii_case(b"stdout");
        let is_real = !is_stdout && self.loader.options.files.is_some();
        let spelling = if is_stdout { b"stdout" } else { name };
        let span = self.span(name);
        self.loader
            .index
            .record(Kind::File, GLOBAL, spelling, span, role);
        if is_real {
            self.loader.index.predefine(Kind::File, GLOBAL, name);
        }
        match name {
            [] => Err(Problem::error(
                self.span(name),
                "a file's name cannot be empty",
            )),
            _ if is_stdout => Ok(Some(STDOUT)),
            _ => Ok((!is_real).then(|| self.slot(Slot::MemoryFile(name)))),
        }
    }

    fn formula(&mut self, text: &'a [u8]) -> Result<Formula<'a>, Problem> {
        let (slots, places): (Vec<_>, Vec<_>) = register_references(text)
            .map(|(name, place)| {
                self.loader.record(Kind::Register, name, Role::Read);
                (self.slot(Slot::Register(name)), place)
            })
            .unzip();
        let mut terms = Vec::new();
        let parsed = expression::parse(text, &places, |term, place| {
            terms.push((term, place));
            Ok::<_, Infallible>(())
        });
        let terms = match parsed {
            Ok(()) => Some(terms),
            Err(Error::TooDeep { what, place }) => {
                return Err(Loader::too_deep(self.span(&text[place]), what));
            }
            Err(_) if !slots.is_empty() => None,
            Err(Error::Malformed { cause, place }) => {
                return Err(Problem::error(self.span(&text[place]), cause));
            }
            Err(Error::UnknownFunction { place }) => {
                return Err(self.unknown_function(&text[place]));
            }
        };
        Ok(Formula {
            text,
            registers: slots.into_iter().zip(places).collect(),
            terms,
        })
    }

    fn unknown_function(&self, word: &[u8]) -> Problem {
        let shown = excerpt(word);
        let problem = Problem::error(
            self.span(word),
            format_args!("`{shown}` is neither a number nor a function"),
        );
        match self.loader.nearest(word, expression::function_names()) {
            None => problem.help(format_args!("a register is written as `[r{shown}]`")),
            nearest => problem.respell(nearest),
        }
    }
}
