//! A diagnostic while its place is still a span.

use std::fmt::Display;
use std::ops::Range;

use bstr::ByteSlice;

use super::{Backtrace, CallSite, Diagnostic, Place, Severity, SpanFix, lookalike};
use crate::source::{ReadError, Sources, Span};

/// Of a long line, so many bytes are shown before the place, and twice as many from it on.
const CONTEXT: usize = 50;

/// Put a script's own text into a message through [`quintet_runtime::fault::excerpt`], which keeps
/// it short.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub label: Option<String>,
    pub help: Vec<String>,
    /// Boxed, since parsers return a `Problem` in a `Result` and few have a fix.
    pub fix: Option<Box<SpanFix>>,
    backtrace: Option<Box<Backtrace>>,
}

impl Problem {
    pub fn new(severity: Severity, message: impl Display, span: Option<Span>) -> Self {
        Self {
            severity,
            message: message.to_string(),
            span,
            label: None,
            help: Vec::new(),
            fix: None,
            backtrace: None,
        }
    }

    /// A load error.
    pub fn error(span: Span, message: impl Display) -> Self {
        Self::new(Severity::LoadError, message, Some(span))
    }

    pub fn limit(span: Span, message: impl Display) -> Self {
        Self::new(Severity::Limit, message, Some(span))
    }

    pub fn warning(span: Span, message: impl Display) -> Self {
        Self::new(Severity::Warning, message, Some(span))
    }

    pub fn hint(span: Span, message: impl Display) -> Self {
        Self::new(Severity::Hint, message, Some(span))
    }

    /// A few words beside the marked text.
    pub fn label(mut self, label: impl Display) -> Self {
        self.label = Some(label.to_string());
        self
    }

    pub fn help(mut self, help: impl Display) -> Self {
        self.help.push(help.to_string());
        self
    }

    /// Offers the nearest name, if there is one.
    pub fn suggest(self, name: Option<impl Display>) -> Self {
        match name {
            Some(name) => self.help(format_args!("did you mean `{name}`?")),
            None => self,
        }
    }

    /// As [`Self::suggest`], with a fix that writes the name over the marked text.
    pub fn respell(self, name: Option<impl Display>) -> Self {
        match self.span {
            Some(span) => self.respell_at(span, name),
            None => self.suggest(name),
        }
    }

    /// As [`Self::respell`], where the misspelt word is not the marked text.
    pub fn respell_at(self, word: Span, name: Option<impl Display>) -> Self {
        let Some(name) = name.map(|name| name.to_string()) else {
            return self;
        };
        let problem = self.suggest(Some(&name));
        // The name is an excerpt, and these mark one that is not the name byte for byte.
        if name.contains(['…', '\\', '\u{fffd}']) {
            return problem;
        }
        problem.fix(SpanFix::guess(format!("change to `{name}`"), word, name))
    }

    pub fn fix(mut self, fix: SpanFix) -> Self {
        self.fix = Some(Box::new(fix));
        self
    }

    pub fn with_backtrace(mut self, backtrace: Backtrace) -> Self {
        self.backtrace = Some(Box::new(backtrace));
        self
    }

    /// Adds calls that the problem's own line has made, the innermost first.
    pub fn with_inner_calls(mut self, calls: Vec<CallSite>) -> Self {
        self.backtrace
            .get_or_insert_default()
            .add_inner_calls(calls);
        self
    }

    pub fn resolve(self, sources: &Sources) -> Diagnostic {
        let Self {
            severity,
            message,
            span,
            label,
            mut help,
            fix,
            backtrace,
        } = self;
        let backtrace = backtrace.unwrap_or_default();
        let calls = backtrace.calls(|span| place(sources, span, None).0);
        let (place, shown) = span.map(|span| place(sources, span, label)).unzip();
        if matches!(
            severity,
            Severity::LoadError | Severity::Warning | Severity::RuntimeError
        ) {
            help.extend(shown.and_then(lookalike::explain));
        }
        Diagnostic {
            severity,
            message,
            place,
            help,
            fix: fix.map(|fix| fix.resolve(sources)),
            calls,
            variables: backtrace.variables,
        }
    }
}

/// The place of a span, and the bytes of its line that the place shows.
fn place(sources: &Sources, span: Span, label: Option<String>) -> (Place, &[u8]) {
    let file = sources.file(span.file);
    let number = file.line_number(span);
    let line = file.line(number);
    let start = ((span.start - file.span(line).start) as usize).min(line.len());
    let Range {
        start: from,
        end: to,
    } = shown_part(line, start);
    let end = (start + span.len as usize).min(to);

    let mut text = String::from(if from > 0 { "…" } else { "" });
    text += &line[from..start].to_str_lossy();
    let marked_from = text.len();
    text += &line[start..end].to_str_lossy();
    let marked = marked_from..text.len();
    text += &line[end..to].to_str_lossy();
    text += if to < line.len() { "…" } else { "" };
    let columns = file.columns(span);
    (
        Place {
            file: file.name.clone(),
            line: number,
            column: columns.start,
            end_column: columns.end,
            text,
            marked,
            label,
        },
        &line[from..to],
    )
}

/// The bytes to show of a line whose place starts at `start`: all of a short line, and of a long
/// one the whole characters around the place.
fn shown_part(line: &[u8], start: usize) -> Range<usize> {
    if line.len() <= 3 * CONTEXT {
        return 0..line.len();
    }
    let is_continuation = |index: usize| line.get(index).is_some_and(|byte| byte & 0xc0 == 0x80);
    let next_boundary = |index: usize| {
        // A character has at most four bytes, so a longer run of these is not UTF-8.
        let boundary = (index..index + 4).find(|&index| !is_continuation(index));
        boundary.unwrap_or(index).min(line.len())
    };
    next_boundary(start.saturating_sub(CONTEXT)).min(start)..next_boundary(start + 2 * CONTEXT)
}

impl ReadError {
    /// `asked_at` is the line that names the file, if one does.
    pub fn problem(&self, name: &str, asked_at: Option<Span>) -> Problem {
        let severity = if matches!(self, Self::TooLarge) {
            Severity::Limit
        } else {
            Severity::LoadError
        };
        Problem::new(severity, format!("cannot read `{name}`: {self}"), asked_at)
    }
}
