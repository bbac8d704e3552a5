//! What one run of a script or a command comes to.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use quintet::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::cli::console;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Tier {
    Interp,
    /// A command's runs count as this tier's: both are the program at its best.
    Jit,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub time: Duration,
    pub compile_time: Duration,
    /// The most memory that its process had resident.
    pub peak_bytes: u64,
    pub status: u8,
    pub output: Digest,
}

/// Sums up output, which costs less time than keeping it would, and no memory.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    pub bytes: u64,
    pub crc32: u32,
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.crc32);
        hasher.update(bytes);
        self.crc32 = hasher.finalize();
        self.bytes += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Failure {
    pub status: u8,
    /// One line.
    pub summary: String,
    /// As a run would show it.
    pub rendered: String,
}

impl Failure {
    pub fn of(fault: &Diagnostic, colour: bool) -> Self {
        let place = fault.place.as_ref().map_or(String::new(), |place| {
            format!("{}:{}: ", place.file, place.line)
        });
        Self {
            status: fault.severity.status(),
            summary: place + &fault.message,
            rendered: fault.render(colour),
        }
    }

    pub fn without_place(name: &str, status: u8, cause: impl Display) -> Self {
        let summary = format!("{name}: {cause}");
        Self {
            status,
            rendered: console::error_line(console::printable(&summary)),
            summary,
        }
    }
}
