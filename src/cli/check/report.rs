//! Writes what `check` finds, for a person or for a tool, and works out the exit status.

use std::io::IsTerminal;

use clap::ValueEnum;
use quintet::{Diagnostic, Fix, Severity};
use serde_json::json;

use crate::cli::USAGE_STATUS;
use crate::cli::console::{self, count, printable};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// With its source line and help, on standard error
    Full,
    /// FILE:LINE:COLUMN: severity: message, on standard output
    Short,
    /// One object a line, on standard output
    Json,
}

pub struct Report {
    format: MessageFormat,
    files: usize,
    errors: usize,
    warnings: usize,
    hints: usize,
    /// Not 0 once standard output has failed.
    output_status: u8,
}

impl Report {
    pub fn new(format: MessageFormat) -> Self {
        Self {
            format,
            files: 0,
            errors: 0,
            warnings: 0,
            hints: 0,
            output_status: 0,
        }
    }

    /// Writes all that was found in one script.
    pub fn add(&mut self, script: &str, found: &[Diagnostic]) {
        self.files += 1;
        for diagnostic in found {
            match diagnostic.severity {
                Severity::Hint => self.hints += 1,
                Severity::Warning => self.warnings += 1,
                _ => self.errors += 1,
            }
            match self.format {
                MessageFormat::Full => {
                    console::show(diagnostic);
                    console::say("");
                }
                MessageFormat::Short => self.print(&short(script, diagnostic)),
                MessageFormat::Json => self.print(&json(script, diagnostic)),
            }
        }
    }

    fn print(&mut self, line: &str) {
        if self.output_status == 0 {
            self.output_status = console::print(format!("{line}\n").as_bytes());
        }
    }

    /// Gives the exit status.
    pub fn finish(self, is_strict: bool) -> u8 {
        if self.format == MessageFormat::Full {
            self.summarise();
        }
        let has_doubts = self.warnings + self.hints > 0;
        if self.errors > 0 || (is_strict && has_doubts) {
            USAGE_STATUS
        } else {
            self.output_status
        }
    }

    fn summarise(&self) {
        let kinds = [
            (self.errors, "error"),
            (self.warnings, "warning"),
            (self.hints, "hint"),
        ];
        let found: Vec<String> = kinds
            .iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, noun)| count(number, noun))
            .collect();
        let files = count(self.files, "file");
        if !found.is_empty() {
            console::say(format_args!("{} in {files}", found.join(", ")));
        } else if std::io::stderr().is_terminal() {
            console::say(format_args!("no problems in {files}"));
        }
    }
}

/// A diagnostic's place, for tools. They need one, so a diagnostic about the whole script, such as
/// that it cannot be read, is put at its start.
struct Location<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    end_column: usize,
}

impl<'a> Location<'a> {
    fn of(script: &'a str, diagnostic: &'a Diagnostic) -> Self {
        match &diagnostic.place {
            Some(place) => Self {
                file: &place.file,
                line: place.line,
                column: place.column,
                end_column: place.end_column,
            },
            None => Self {
                file: script,
                line: 1,
                column: 1,
                end_column: 1,
            },
        }
    }
}

fn severity_name(severity: Severity) -> &'static str {
    match severity {
        Severity::Hint => "hint",
        Severity::Warning => "warning",
        _ => "error",
    }
}

fn short(script: &str, diagnostic: &Diagnostic) -> String {
    let at = Location::of(script, diagnostic);
    let severity = severity_name(diagnostic.severity);
    let mut line = format!(
        "{}:{}:{}: {severity}: {}",
        at.file, at.line, at.column, diagnostic.message
    );
    if !diagnostic.help.is_empty() {
        line += &format!(" ({})", diagnostic.help.join("; "));
    }
    printable(&line)
}

fn json(script: &str, diagnostic: &Diagnostic) -> String {
    let at = Location::of(script, diagnostic);
    let object = json!({
        "file": at.file,
        "line": at.line,
        "column": at.column,
        "end_column": at.end_column,
        "severity": severity_name(diagnostic.severity),
        "message": diagnostic.message,
        "help": diagnostic.help,
        "fix": diagnostic.fix.as_ref().map(fix_json),
    });
    object.to_string()
}

fn fix_json(fix: &Fix) -> serde_json::Value {
    let edits = fix.edits.iter().map(|edit| {
        json!({
            "line": edit.line,
            "column": edit.column,
            "end_column": edit.end_column,
            "replacement": edit.replacement,
        })
    });
    json!({"title": fix.title, "certain": fix.is_certain, "edits": edits.collect::<Vec<_>>()})
}
