//! Reads the script and the files that it includes, and carries out the directives.
//!
//! Each file is read once, and nothing is expanded here. The instructions are counted from the
//! bodies' sizes, so that macros or includes that double are refused at once.

use std::path::PathBuf;
use std::sync::Arc;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;

use super::bodies::{Bodies, Draft, Expansion};
use super::includes;
use super::parse::{Parser, is_blank, trim};
use super::symbols::Symbols;
use crate::diagnostic::{CallKind, Problem};
use crate::dialect::Loader;
use crate::dialect::includes::identity;
use crate::dialect::index::{GLOBAL, Kind, Role};
use crate::source::{File, Span};

pub(super) const DIRECTIVES: [&str; 4] = ["@include", "@defmacro", "@endmacro", "@run"];

/// A `@defmacro` line.
#[derive(Clone)]
struct Heading {
    name: Box<[u8]>,
    name_span: Span,
    span: Span,
}

struct OpenMacro {
    heading: Heading,
    draft: Draft,
    /// Another macro began inside it. If it is never ended, that is the same mistake.
    is_interrupted: bool,
}

struct OpenFile {
    file: Arc<File>,
    identity: Option<PathBuf>,
    offset: usize,
    draft: Draft,
    /// A macro ends in the file where it begins. There is more than one only after an error.
    macros: Vec<OpenMacro>,
    /// Its name in the `@include` that brought it in.
    included_at: Option<Span>,
    /// Whether the `@include` that brought it in is part of a macro.
    is_in_macro: bool,
    /// The first macro that it or its includes define, which including it again would define twice.
    first_definition: Option<Heading>,
}

impl OpenFile {
    fn new(file: Arc<File>, identity: Option<PathBuf>, is_in_macro: bool) -> Self {
        Self {
            file,
            identity,
            offset: 0,
            draft: Draft::default(),
            macros: Vec::new(),
            included_at: None,
            is_in_macro,
            first_definition: None,
        }
    }

    fn is_defining(&self) -> bool {
        self.is_in_macro || !self.macros.is_empty()
    }

    /// Where the next line goes.
    fn draft(&mut self) -> &mut Draft {
        self.macros
            .last_mut()
            .map_or(&mut self.draft, |open| &mut open.draft)
    }
}

enum Included {
    Open,
    Done {
        expansion: Expansion,
        start: Span,
        first_definition: Option<Heading>,
    },
}

/// Gives the bodies and the script's own, or nothing if they come to too many instructions.
pub(super) fn script(loader: &mut Loader, symbols: &mut Symbols) -> Option<(Bodies, Expansion)> {
    let identity = loader.file.path.as_deref().map(identity);
    let mut reader = Reader {
        separator: super::separator(loader.options),
        files: identity
            .iter()
            .map(|identity| (identity.clone(), Included::Open))
            .collect(),
        current: OpenFile::new(loader.file.clone(), identity, false),
        includers: Vec::new(),
        macros: FxHashMap::default(),
        bodies: Bodies::default(),
        is_within_limit: true,
        loader,
        symbols,
    };
    while reader.is_within_limit {
        if !reader.next_line()
            && let Some(script) = reader.end_file()
        {
            return Some((reader.bodies, script));
        }
    }
    None
}

struct Reader<'l, 'o> {
    loader: &'l mut Loader<'o>,
    symbols: &'l mut Symbols,
    separator: String,
    current: OpenFile,
    includers: Vec<OpenFile>,
    files: FxHashMap<PathBuf, Included>,
    macros: FxHashMap<Box<[u8]>, (Expansion, Span)>,
    bodies: Bodies,
    is_within_limit: bool,
}

impl Reader<'_, '_> {
    /// Says whether the current file had another line.
    fn next_line(&mut self) -> bool {
        let file = self.current.file.clone();
        let Some(text) = file
            .text
            .get(self.current.offset..)
            .and_then(|rest| rest.lines().next())
        else {
            return false;
        };
        self.current.offset += text.len() + 1;
        let outcome = match trim(text) {
            [] | [b'#', ..] => Ok(()),
            directive @ [b'@', ..] => self.directive(&file, directive),
            _ => self.instruction(
                &file,
                &text[text
                    .iter()
                    .take_while(|&&byte| is_blank(byte.into()))
                    .count()..],
            ),
        };
        outcome.unwrap_or_else(|problem| self.loader.report(problem));
        true
    }

    fn instruction(&mut self, file: &File, text: &[u8]) -> Result<(), Problem> {
        let line = Parser {
            loader: self.loader,
            file,
            symbols: self.symbols,
            separator: &self.separator,
        }
        .line(text)?;
        self.count(1, line.span);
        self.current.draft().push_line(line);
        Ok(())
    }

    /// A macro's lines count where it is run.
    fn count(&mut self, instructions: usize, span: Span) {
        if !self.current.is_defining() {
            self.is_within_limit &= self.loader.count_instructions(instructions, span);
        }
    }

    fn expand(&mut self, expansion: Expansion, span: Span) {
        self.count(expansion.size, span);
        self.current.draft().push_expansion(expansion);
    }

    fn directive(&mut self, file: &File, text: &[u8]) -> Result<(), Problem> {
        let (word, rest) = text.split_at(
            text.iter()
                .take_while(|&&byte| !is_blank(byte.into()))
                .count(),
        );
        let span = file.span(text);
        let argument = trim(rest);
        let required = |what: &str| match argument {
            [] => Err(Problem::error(
                span,
                format_args!("`{}` is missing {what}", excerpt(word)),
            )),
            _ => Ok(argument),
        };
        let mut record_macro = |role: Role| {
            let index = &mut self.loader.index;
            index.record(Kind::Macro, GLOBAL, argument, file.span(argument), role);
        };
        match word {
            b"@include" => {
                let included = self.include(file, required("a file's name")?);
                self.loader.index.is_incomplete |= included.is_err();
                included
            }
            b"@run" => {
                record_macro(Role::Read);
                self.run(required("a macro's name")?, span)
            }
            b"@defmacro" => {
                record_macro(Role::Define);
                self.begin_macro(Heading {
                    name: argument.into(),
                    name_span: file.span(argument),
                    span,
                });
                required("a name").map(drop)
            }
            b"@endmacro" => {
                let open = self.current.macros.pop();
                if let Some(OpenMacro { heading, .. }) = &open {
                    self.loader
                        .index
                        .body(heading.name_span, heading.span.to(span));
                }
                self.end_macro(open.ok_or_else(|| {
                    Problem::error(span, "`@endmacro` has no `@defmacro` to end")
                })?);
                match argument {
                    [] => Ok(()),
                    _ => Err(Problem::error(
                        file.span(argument),
                        "nothing may follow `@endmacro`",
                    )),
                }
            }
            _ => Err(Problem::error(
                file.span(word),
                format_args!("`{}` is not a directive", excerpt(word)),
            )
            .respell(self.loader.nearest(word, DIRECTIVES))
            .help(format_args!("the directives are {}", DIRECTIVES.join(", ")))),
        }
    }

    fn run(&mut self, name: &[u8], span: Span) -> Result<(), Problem> {
        if let Some(&(expansion, _)) = self.macros.get(name) {
            let name = self.current.file.span(name);
            let expansion = self.bodies.through(CallKind::Macro, name, expansion);
            self.expand(expansion, span);
            return Ok(());
        }
        let problem = Problem::error(
            span,
            format_args!(
                "no macro named `{}` is defined above this line",
                excerpt(name)
            ),
        );
        Err(match self.current.macros.last() {
            Some(open) if *open.heading.name == *name => {
                problem.help("a macro cannot run itself; jump to a tag instead")
            }
            _ => problem.suggest(self.loader.nearest(name, self.macros.keys())),
        })
    }

    fn begin_macro(&mut self, heading: Heading) {
        if self.current.is_defining() {
            let problem = Problem::error(heading.span, "a macro cannot be defined inside another");
            self.loader
                .report(problem.help("end the other with `@endmacro` first"));
        } else if let Some(&(_, first)) = self.macros.get(&heading.name) {
            let place = self.loader.sources.place(first);
            self.loader.report(
                defined_twice(&heading).help(format_args!("the first definition is at {place}")),
            );
        }
        if let Some(outer) = self.current.macros.last_mut() {
            outer.is_interrupted = true;
        }
        self.current
            .first_definition
            .get_or_insert_with(|| heading.clone());
        self.current.macros.push(OpenMacro {
            heading,
            draft: Draft::default(),
            is_interrupted: false,
        });
    }

    fn end_macro(&mut self, OpenMacro { heading, draft, .. }: OpenMacro) {
        self.macros
            .entry(heading.name)
            .or_insert((self.bodies.add(draft, true), heading.span));
    }

    fn include(&mut self, from: &File, name: &[u8]) -> Result<(), Problem> {
        let span = from.span(name);
        let path = includes::locate(self.loader, from, name)?;
        let identity = identity(&path);
        match self.files.get(&identity) {
            Some(Included::Open) => Err(Problem::error(
                span,
                format_args!("`{}` includes itself", excerpt(name)),
            )),
            Some(Included::Done {
                first_definition: Some(heading),
                ..
            }) => {
                let place = self.loader.sources.place(span);
                Err(defined_twice(heading)
                    .help(format_args!("its file is included again at {place}")))
            }
            Some(&Included::Done {
                expansion, start, ..
            }) => {
                self.loader.index.link(span, start);
                let expansion = self.bodies.through(CallKind::Include, span, expansion);
                self.expand(expansion, span);
                Ok(())
            }
            None => {
                let file = self
                    .loader
                    .sources
                    .read(&path)
                    .map_err(|error| error.problem(&excerpt(name), Some(span)))?;
                self.loader.index.link(span, file.start());
                self.files.insert(identity.clone(), Included::Open);
                let mut included = OpenFile::new(file, Some(identity), self.current.is_defining());
                included.included_at = Some(span);
                self.includers
                    .push(std::mem::replace(&mut self.current, included));
                Ok(())
            }
        }
    }

    /// Goes back to the file that included this one. At the end of the script itself, gives its
    /// body.
    fn end_file(&mut self) -> Option<Expansion> {
        while let Some(open) = self.current.macros.pop() {
            if !open.is_interrupted {
                let message = format!("the macro `{}` never ends", excerpt(&open.heading.name));
                self.loader.report(
                    Problem::error(open.heading.span, message)
                        .label("it needs an `@endmacro` in this file"),
                );
            }
            self.end_macro(open);
        }
        let expansion = self
            .bodies
            .add(std::mem::take(&mut self.current.draft), false);
        let Some(includer) = self.includers.pop() else {
            return Some(expansion);
        };
        let OpenFile {
            file,
            identity,
            included_at,
            first_definition,
            ..
        } = std::mem::replace(&mut self.current, includer);
        if let Some(name) = included_at {
            // Its lines were counted as they were read.
            let included = self.bodies.through(CallKind::Include, name, expansion);
            self.current.draft().push_expansion(included);
        }
        self.current.first_definition = self
            .current
            .first_definition
            .take()
            .or_else(|| first_definition.clone());
        self.files.extend(identity.map(|identity| {
            (
                identity,
                Included::Done {
                    expansion,
                    start: file.start(),
                    first_definition,
                },
            )
        }));
        None
    }
}

fn defined_twice(heading: &Heading) -> Problem {
    Problem::error(
        heading.span,
        format_args!("the macro `{}` is defined twice", excerpt(&heading.name)),
    )
}
