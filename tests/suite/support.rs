//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::Command;

use quintet::{JitEvent, Listing, LoadOptions, Mode, Report, RunOptions, Script};
use quintet_runtime::heap;

/// Interpreted, tiered as shipped, tiered early, and compiled at once.
pub const MODES: [Mode; 4] = [
    Mode::Interp,
    Mode::Jit,
    Mode::Threshold(50),
    Mode::Threshold(0),
];
pub const MODE_FLAGS: [&[&str]; 4] = [
    &["--interp"],
    &["--jit"],
    &["--jit-threshold", "50"],
    &["--jit-threshold", "0"],
];

pub fn quintet() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_quintet"));
    command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
    command
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The ending of `name` says the dialect.
pub fn load(name: &str, source: &str) -> Script {
    Script::from_source(name, source, &LoadOptions::new()).unwrap_or_else(|error| panic!("{error}"))
}

pub fn run(name: &str, source: &str, mode: Mode) -> Report {
    run_without_leak(&load(name, source), RunOptions::new().mode(mode))
}

/// However the run ends, it must free all of its data.
#[track_caller]
pub fn run_without_leak(script: &Script, options: RunOptions) -> Report {
    let before = heap::used();
    let report = script.run(options);
    assert_eq!(heap::used(), before, "the run left data unfreed");
    report
}

/// Starts the listing of a region that Cranelift's AArch64 back end has compiled.
pub const AARCH64_MARK: &str = "\n; AArch64: ";

/// Each region of the run must compile for AArch64 too. That needs no emulator, since the code is
/// not run.
pub fn also_for_aarch64(options: RunOptions) -> RunOptions {
    options.listing(Listing::Aarch64).on_jit_event(|event| {
        if let JitEvent::Compiled { listing, .. } = event {
            let shown = format!("{event}\n{}", listing.as_deref().unwrap_or_default());
            assert!(shown.contains(AARCH64_MARK), "{shown}");
        }
    })
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The files under a folder, at any depth, in order.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries
        .flat_map(|path| {
            if path.is_dir() {
                files_under(&path)
            } else {
                vec![path]
            }
        })
        .collect();
    files.sort();
    files
}
