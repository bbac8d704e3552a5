//! A state as text, for `quintet state`. Like a listing, it counts functions and instructions from
//! 1.
//!
//! Nothing here has been checked against a program, so every index may be out of range.

use std::cmp::Ordering;
use std::fmt::{Display, Write};
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;
use quintet_runtime::fault::{cause, excerpt};
use quintet_runtime::lua::StandardFile;
use quintet_runtime::{Fault, Result, Style, Value};
use rustc_hash::FxHashMap;

use super::file;
use super::identity::{self, Identity};
use super::image::{Datum, Image, VERSION};
use crate::dialect::cfa::layout::Layout;
use crate::dialect::cfa::model::{Model, VariableId};
use crate::source::{Sources, Span};

/// An abridged view shows so many calls, scopes, tables, and entries of a table.
const MAX_ITEMS: usize = 20;
/// And so many bytes of a string.
const MAX_STRING_LEN: usize = 100;

/// A state that was read to be looked at.
#[derive(Clone)]
pub(crate) struct View {
    image: Arc<Image>,
    identity: Identity,
    byte_count: usize,
    pub is_abridged: bool,
}

impl View {
    /// It takes no lock, so the job may be running.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = file::read_bytes(path).map_err(|error| Fault::error(cause(&error)))?;
        let (image, identity) = Image::open(&bytes)?;
        Ok(Self {
            image: Arc::new(image),
            identity,
            byte_count: bytes.len(),
            is_abridged: true,
        })
    }

    pub fn describe(&self) -> String {
        Writer {
            view: self,
            program: None,
            text: String::new(),
        }
        .finish()
    }

    /// Gives nothing if another program saved the state.
    pub(in crate::dialect::cfa) fn describe_with(
        &self,
        model: &Model,
        layout: &Layout,
        sources: &Sources,
    ) -> Option<String> {
        if identity::of(model) != self.identity {
            return None;
        }
        let mut first_assignments = FxHashMap::default();
        for instruction in model
            .functions
            .iter()
            .flat_map(|function| &function.instructions)
        {
            if let Some(variable) = instruction.action.target() {
                first_assignments
                    .entry(variable)
                    .or_insert(instruction.span);
            }
        }
        let program = Program {
            model,
            layout,
            sources,
            first_assignments,
        };
        Some(
            Writer {
                view: self,
                program: Some(&program),
                text: String::new(),
            }
            .finish(),
        )
    }
}

struct Program<'a> {
    model: &'a Model,
    layout: &'a Layout,
    sources: &'a Sources,
    first_assignments: FxHashMap<VariableId, Span>,
}

struct Writer<'a> {
    view: &'a View,
    program: Option<&'a Program<'a>>,
    text: String,
}

impl<'a> Writer<'a> {
    fn finish(mut self) -> String {
        let View {
            image,
            identity,
            byte_count,
            ..
        } = self.view;
        let identity: String = identity[..8]
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        self.line(format_args!(
            "format version {VERSION}, {byte_count} bytes, program {identity}"
        ));
        self.calls();
        self.section(image.scopes.len(), "scopes", Self::scope);
        self.section(image.tables.len(), "tables", Self::table);
        self.text
    }

    fn line(&mut self, line: impl Display) {
        _ = writeln!(self.text, "{line}");
    }

    /// How many of so many items are shown.
    fn shown(&self, count: usize) -> usize {
        if self.view.is_abridged {
            count.min(MAX_ITEMS)
        } else {
            count
        }
    }

    fn section(&mut self, count: usize, noun: &str, write: fn(&mut Self, usize)) {
        let shown = self.shown(count);
        for index in 0..shown {
            write(self, index);
        }
        if shown < count {
            self.line(format_args!("\n… and {} more {noun}", count - shown));
        }
    }

    /// Of a deep stack, both ends are of interest.
    fn calls(&mut self) {
        let count = self.view.image.calls.len();
        let shown = self.shown(count);
        let hidden = shown / 2..shown / 2 + (count - shown);
        for depth in 0..hidden.start {
            self.call(depth);
        }
        if !hidden.is_empty() {
            self.line(format_args!("\n… {} more calls", hidden.len()));
        }
        for depth in hidden.end..count {
            self.call(depth);
        }
    }

    fn call(&mut self, depth: usize) {
        let calls = &self.view.image.calls;
        let call = &calls[depth];
        let title = self.function(call.function);
        let stands = if depth + 1 == calls.len() {
            "goes on after"
        } else {
            "waits in"
        };
        self.line(format_args!(
            "\ncall {}: {title}, {stands} instruction {}",
            depth + 1,
            ordinal(call.instruction)
        ));
        if let Some(Program { model, sources, .. }) = self.program
            && let Some(function) = model.functions.get(call.function as usize)
            && let Some(instruction) = function.instructions.get(call.instruction as usize)
        {
            self.line(format_args!("  at {}", sources.caption(instruction.span)));
        }
        let function_layout = self
            .program
            .and_then(|program| program.layout.functions.get(call.function as usize));
        self.variables(
            &call.locals,
            function_layout.map_or(&[], |function_layout| &function_layout.locals),
        );
        self.link("its shared variables", call.scope);
        self.link("the variables around it", call.outer);
    }

    fn scope(&mut self, index: usize) {
        let scope = &self.view.image.scopes[index];
        let title = self.function(scope.function);
        self.line(format_args!(
            "\nscope {}: the shared variables of a call of {title}",
            index + 1
        ));
        let function_layout = self
            .program
            .and_then(|program| program.layout.functions.get(scope.function as usize));
        self.variables(
            &scope.shared,
            function_layout.map_or(&[], |function_layout| &function_layout.shared),
        );
        self.link("the variables around it", scope.outer);
    }

    fn link(&mut self, what: &str, scope: Option<u32>) {
        if let Some(scope) = scope {
            self.line(format_args!("  {what} are in scope {}", ordinal(scope)));
        }
    }

    fn variables(&mut self, values: &[Datum], variables: &[VariableId]) {
        for (index, &value) in values.iter().enumerate() {
            let value = self.value(value);
            let Some((program, &variable)) = self.program.zip(variables.get(index)) else {
                self.line(format_args!("  variable {} = {value}", index + 1));
                continue;
            };
            let name = excerpt(program.model.variable(variable).name.as_bytes());
            // The builder numbers a variable that was given no name. Its line tells the reader
            // more.
            let is_numbered = name.bytes().all(|byte| byte.is_ascii_digit());
            match program
                .first_assignments
                .get(&variable)
                .filter(|_| is_numbered)
            {
                Some(&span) => self.line(format_args!(
                    "  {{{name}}} = {value}    -- {}",
                    program.sources.caption(span)
                )),
                None if is_identifier(name.as_bytes()) => {
                    self.line(format_args!("  {name} = {value}"))
                }
                None => self.line(format_args!("  {{{name}}} = {value}")),
            }
        }
    }

    fn table(&mut self, index: usize) {
        let mut entries = self.view.image.tables[index].clone();
        entries.sort_by(|(lhs, _), (rhs, _)| self.compare_keys(*lhs, *rhs));
        let noun = if entries.len() == 1 {
            "entry"
        } else {
            "entries"
        };
        self.line(format_args!(
            "\ntable {}: {} {noun}",
            index + 1,
            entries.len()
        ));
        let shown = self.shown(entries.len());
        for &(key, value) in &entries[..shown] {
            let key = match self
                .string(key)
                .filter(|key| key.len() <= MAX_STRING_LEN && is_identifier(key))
            {
                Some(name) => name.to_str_lossy().into_owned(),
                None => format!("[{}]", self.value(key)),
            };
            let value = self.value(value);
            self.line(format_args!("  {key} = {value}"));
        }
        if shown < entries.len() {
            self.line(format_args!("  … and {} more", entries.len() - shown));
        }
    }

    /// Strings come first, since a long array would hide the few fields beside it. Integers follow,
    /// and then the rest.
    fn compare_keys(&self, lhs: Datum, rhs: Datum) -> Ordering {
        let rank = |key| match key {
            Datum::String(_) => (0, self.string(key), 0),
            Datum::Int(int) => (1, None, int),
            _ => (2, None, 0),
        };
        rank(lhs).cmp(&rank(rhs))
    }

    fn function(&self, id: u32) -> String {
        match self
            .program
            .filter(|program| (id as usize) < program.model.functions.len())
        {
            _ if id == 0 => "main".to_owned(),
            Some(program) => format!(
                "function {}",
                excerpt(program.model.title(id as usize).as_bytes())
            ),
            None => format!("function {}", ordinal(id)),
        }
    }

    fn string(&self, datum: Datum) -> Option<&'a [u8]> {
        let Datum::String(index) = datum else {
            return None;
        };
        self.view
            .image
            .strings
            .get(index as usize)
            .map(Vec::as_slice)
    }

    fn value(&self, datum: Datum) -> String {
        let shown =
            match datum {
                Datum::Nil => Some("nil".to_owned()),
                Datum::Bool(truth) => Some(truth.to_string()),
                Datum::Int(int) => Some(int.to_string()),
                Datum::Float(float) => Some(Style::Lua.show(&Value::Float(float))),
                Datum::String(_) => self.string(datum).map(|bytes| self.quote(bytes)),
                Datum::Table(index) => Some(format!("table {}", ordinal(index))),
                Datum::Closure(index) => {
                    self.view.image.closures.get(index as usize).map(|closure| {
                        match closure.outer {
                            Some(scope) => format!(
                                "{} with scope {}",
                                self.function(closure.function),
                                ordinal(scope)
                            ),
                            None => self.function(closure.function),
                        }
                    })
                }
                Datum::StandardFile(index) => StandardFile::ALL
                    .get(usize::from(index))
                    .map(|file| file.name().to_owned()),
            };
        shown.unwrap_or_else(|| "(damaged)".to_owned())
    }

    /// With escapes for whatever would break the line or steer a terminal.
    fn quote(&self, bytes: &[u8]) -> String {
        if self.view.is_abridged && bytes.len() > MAX_STRING_LEN {
            format!(
                "{:?}… ({} bytes)",
                bytes[..MAX_STRING_LEN].as_bstr(),
                bytes.len()
            )
        } else {
            format!("{:?}", bytes.as_bstr())
        }
    }
}

fn ordinal(index: u32) -> u64 {
    u64::from(index) + 1
}

fn is_identifier(name: &[u8]) -> bool {
    let starts_well = name.first().is_some_and(|first| !first.is_ascii_digit());
    starts_well
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
