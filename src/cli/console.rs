//! The command's own writing. A closed stream never makes it panic.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};
use quintet::Diagnostic;

/// A line on standard error.
pub fn say(line: impl Display) {
    _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes to standard output, and gives the exit status for how that went.
pub fn print(bytes: &[u8]) -> u8 {
    let mut output = std::io::stdout();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            self::error(format_args!("cannot write the output: {error}"));
            1
        }
        _ => 0,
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
    let style = if has_colour() { AnsiColor::BrightRed.on_default().bold() } else { Style::new() };
    format!("{style}error{style:#}: {message}")
}

pub fn error(message: impl Display) {
    say(error_line(message));
}

/// `1 error`, `2 errors`.
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// A file's name without the characters that would steer a terminal, break a line or turn the rest of it around.
pub fn printable(name: &str) -> String {
    name.replace(
        |char: char| char.is_control() || matches!(char, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'),
        "\u{fffd}",
    )
}
