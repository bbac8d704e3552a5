//! The command's own writing. A closed stream never makes it panic.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use anstream::{AutoStream, ColorChoice};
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
            say(format_args!("error: cannot write the output: {error}"));
            1
        }
        _ => 0,
    }
}

/// In colour if standard error is a terminal and `NO_COLOR` is not set.
pub fn show(diagnostic: &Diagnostic) {
    say(diagnostic.render(AutoStream::choice(&std::io::stderr()) != ColorChoice::Never));
}

/// `1 error`, `2 errors`.
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// A file's name without the characters that would steer a terminal or break a line.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}
