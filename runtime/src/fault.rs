//! Why a script stopped early. The engine adds the place.

use std::fmt::Display;

pub type Result<T> = std::result::Result<T, Fault>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// A runtime error.
    Error,
    /// A stated limit on size, depth, memory or time was passed.
    Limit,
    /// Someone asked the run to stop.
    Interrupted,
    /// Nobody reads the output any more.
    ClosedOutput,
    /// The script asked to end with this status, from a place that cannot simply return.
    Exit(u8),
}

/// Boxed, so that a `Result` of a word or two is returned in registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.1)]
pub struct Fault(Box<(FaultKind, String)>);

impl Fault {
    #[cold]
    pub fn new(kind: FaultKind, message: impl Display) -> Self {
        Self(Box::new((kind, message.to_string())))
    }

    #[cold]
    pub fn error(message: impl Display) -> Self {
        Self::new(FaultKind::Error, message)
    }

    #[cold]
    pub fn limit(message: impl Display) -> Self {
        Self::new(FaultKind::Limit, message)
    }

    pub fn kind(&self) -> FaultKind {
        self.0.0
    }

    pub fn message(&self) -> &str {
        &self.0.1
    }
}

/// A script's text, made fit for a message: short, on one line, and with no control characters.
pub fn excerpt(text: &[u8]) -> String {
    const MAX_CHARS: usize = 60;
    let mut chars = bstr::ByteSlice::chars(text);
    let mut shown = String::new();
    for char in chars.by_ref().take(MAX_CHARS) {
        if char.is_control() {
            shown.extend(char.escape_default())
        } else {
            shown.push(char)
        }
    }
    if chars.next().is_some() {
        shown.push('…');
    }
    shown
}

/// The system's reason for an error, without its error number.
pub fn cause(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}
