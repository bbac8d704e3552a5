//! The command's own writing. A closed stream never makes it panic.

use std::fmt::Display;
use std::io::ErrorKind;

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};
use quintet::Diagnostic;
use quintet::system::{Descriptor, cause};

/// A line on standard error.
pub fn say(line: impl Display) {
    _ = Descriptor::ERRORS.send(format!("{line}\n").as_bytes());
}

/// Writes to standard output, and gives the exit status for how that went.
pub fn print(bytes: &[u8]) -> u8 {
    match Descriptor::OUTPUT.send(bytes) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            self::error(format_args!("cannot write the output: {}", cause(&error)));
            1
        }
        _ => 0,
    }
}

/// Shows the help, the version or what is wrong with the command line, and gives the exit status.
pub fn show_usage(usage: &clap::Error) -> u8 {
    let text = |choice: ColorChoice| match choice {
        ColorChoice::Never => usage.render().to_string(),
        _ => usage.render().ansi().to_string(),
    };
    if usage.use_stderr() {
        _ = Descriptor::ERRORS.send(text(AutoStream::choice(&std::io::stderr())).as_bytes());
        super::USAGE_STATUS
    } else {
        print(text(AutoStream::choice(&std::io::stdout())).as_bytes())
    }
}

/// Whether standard error is a terminal and `NO_COLOR` is not set, or `CLICOLOR_FORCE` is.
pub fn has_colour() -> bool {
    AutoStream::choice(&std::io::stderr()) != ColorChoice::Never
}

pub fn show(diagnostic: &Diagnostic) {
    say(diagnostic.render(has_colour()));
}

/// An error that has no place in a script, in the look of those that have.
pub fn error_line(message: impl Display) -> String {
    labelled("error", AnsiColor::BrightRed, message)
}

pub fn error(message: impl Display) {
    say(error_line(message));
}

pub fn warning(message: impl Display) {
    say(labelled("warning", AnsiColor::Yellow, message));
}

fn labelled(label: &str, colour: AnsiColor, message: impl Display) -> String {
    let style = if has_colour() {
        colour.on_default().bold()
    } else {
        Style::new()
    };
    format!("{style}{label}{style:#}: {message}")
}

/// `1 error`, `2 errors`.
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// A file's name without the characters that would steer a terminal, break a line or turn the rest
/// of it around.
pub fn printable(name: &str) -> String {
    name.replace(
        |char: char| {
            char.is_control() || matches!(char, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        },
        "\u{fffd}",
    )
}
