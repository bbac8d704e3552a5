//! The names of variables and tags, and what the written lines do with each variable.

use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;

use super::syntax::{Instruction, TagName, Type, keywords};
use crate::diagnostic::Problem;
use crate::dialect::{Loader, Purpose};
use crate::ir::{Builder, Reg};
use crate::source::Span;

/// The `str` that starts as a line end.
pub(super) const NEWLINE: &[u8] = b"__newline";

struct Variable {
    name: Box<[u8]>,
    of_type: Type,
    is_read: bool,
    is_written: bool,
    /// The first `NAME:TYPE:VALUE:` that sets it.
    declared_at: Option<Span>,
}

/// Invariant: until lowering begins, the builder's registers are exactly these variables, in the
/// same order.
pub(super) struct Symbols {
    pub builder: Builder,
    variables: Vec<Variable>,
    registers: [FxHashMap<Box<[u8]>, Reg>; Type::ALL.len()],
    tags: Vec<Box<[u8]>>,
    tag_ids: FxHashMap<Box<[u8]>, TagName>,
}

impl Symbols {
    pub fn new(builder: Builder) -> Self {
        Self {
            builder,
            variables: Vec::new(),
            registers: Default::default(),
            tags: Vec::new(),
            tag_ids: FxHashMap::default(),
        }
    }

    pub fn variable(&mut self, of_type: Type, name: &[u8]) -> Reg {
        self.find(of_type, name).unwrap_or_else(|| {
            let reg = self.builder.variable(&String::from_utf8_lossy(name));
            self.registers[of_type as usize].insert(name.into(), reg);
            self.variables.push(Variable {
                name: name.into(),
                of_type,
                is_read: false,
                is_written: false,
                declared_at: None,
            });
            reg
        })
    }

    fn find(&self, of_type: Type, name: &[u8]) -> Option<Reg> {
        self.registers[of_type as usize].get(name).copied()
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    /// `__newline`, if the script uses it.
    pub fn newline(&self) -> Option<Reg> {
        self.find(Type::Str, NEWLINE)
    }

    pub fn is_written(&self, reg: Reg) -> bool {
        self.variables[reg.0 as usize].is_written
    }

    pub fn declare(&mut self, reg: Reg, span: Span) {
        self.variables[reg.0 as usize]
            .declared_at
            .get_or_insert(span);
    }

    pub fn record_uses(&mut self, instruction: &Instruction) {
        instruction.reads(|reg| self.variables[reg.0 as usize].is_read = true);
        if let Some(reg) = instruction.written() {
            self.variables[reg.0 as usize].is_written = true;
        }
    }

    /// The fault for reading a variable that no line sets, if one sets its name under another type.
    pub fn mistaken_type(&self, reg: Reg) -> Option<String> {
        let variable = &self.variables[reg.0 as usize];
        if variable.is_written || self.newline() == Some(reg) {
            return None;
        }
        let is_set = |&other: &Type| {
            self.find(other, &variable.name)
                .is_some_and(|twin| self.is_written(twin))
        };
        let other = Type::ALL.into_iter().find(is_set)?.name();
        let name = excerpt(&variable.name);
        let wanted = variable.of_type.name();
        Some(format!(
            "the {wanted} `{name}` has not been set; the {other} `{name}` is another variable"
        ))
    }

    pub fn tag(&mut self, name: &[u8]) -> TagName {
        self.tag_ids.get(name).copied().unwrap_or_else(|| {
            let tag = TagName(self.tags.len() as u32);
            self.tags.push(name.into());
            self.tag_ids.insert(name.into(), tag);
            tag
        })
    }

    pub fn tag_count(&self) -> usize {
        self.tags.len()
    }

    pub fn tag_text(&self, tag: TagName) -> &[u8] {
        &self.tags[tag.0 as usize]
    }

    /// A misspelt instruction with a type after it is a legal line, which sets a variable.
    pub fn hint_misspelt_instructions(&self, loader: &mut Loader) {
        if loader.purpose != Purpose::Check {
            return;
        }
        for variable in self.variables.iter().filter(|variable| !variable.is_read) {
            if let Some(span) = variable.declared_at
                && let Some(keyword) = loader.nearest(&variable.name, keywords())
            {
                let message = format!(
                    "this line sets a variable `{}`, which nothing reads",
                    excerpt(&variable.name)
                );
                loader.report(Problem::hint(span, message).suggest(Some(keyword)));
            }
        }
    }
}
