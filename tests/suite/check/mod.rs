//! `quintet check`: its hints, its fixes and its formats, through the real binary.

mod fix;
mod formats;
mod hints;

use serde_json::Value;

use crate::scratch::{Ended, Scratch};

/// The objects that `--message-format json` has printed.
fn objects(ended: &Ended) -> Vec<Value> {
    let lines = ended.stdout.lines();
    lines
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// What `check` finds in a script with this name.
fn found(name: &str, source: &str) -> Vec<Value> {
    let scratch = Scratch::with(&[(name, source)]);
    objects(&scratch.run(&["check", "--message-format", "json", name]))
}
