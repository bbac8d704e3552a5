//! The benchmark kernels and programs, at their tiny sizes: each prints the same in all of its
//! dialects, and in every mode.

use std::fs::read_to_string;

use quintet::{Dialect, LoadOptions, RunOptions, Script};

use crate::scratch::Scratch;
use crate::support::{MODES, files_under, repository, run_without_leak, text};

/// For the programs that read numbers.
const INPUT: &str = "7\n-20\n300\n";

#[test]
fn each_kernel_prints_the_same_in_every_dialect_and_mode() {
    check_all("benches/kernels");
}

#[test]
fn each_program_prints_the_same_in_every_dialect_and_mode() {
    check_all("benches/programs");
}

#[test]
fn each_untuned_program_prints_the_same_in_every_mode() {
    check_all("benches/untuned");
}

/// Replaces `from` where it is a whole word.
fn resized(source: &str, from: &str, to: &str) -> String {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let pieces = source
        .as_bytes()
        .chunk_by(|left, right| is_word(left) == is_word(right));
    let pieces = pieces.map(|piece| {
        if piece == from.as_bytes() {
            to.as_bytes()
        } else {
            piece
        }
    });
    text(&pieces.collect::<Vec<_>>().concat())
}

fn check_all(folder: &str) {
    let files = files_under(&repository(folder));
    for facts in files.iter().filter(|file| file.ends_with("kernel.toml")) {
        let sizes: toml::Table = read_to_string(facts).unwrap().parse().unwrap();
        let scratch = Scratch::with(&[]);
        for file in files.iter().filter(|file| file.parent() == facts.parent()) {
            let [size, tiny] = ["size", "tiny"].map(|key| sizes[key].to_string());
            let source = resized(&read_to_string(file).unwrap(), &size, &tiny);
            scratch.write(&file.file_name().unwrap().to_string_lossy(), source);
        }
        // `main.lua` is the twin for Lua itself. Any other script is one that the main one runs.
        let is_main = |name: &String| {
            name.starts_with("main.") && name != "main.lua" && Dialect::from_path(name).is_some()
        };
        let mut outputs = Vec::new();
        for name in scratch.names().into_iter().filter(is_main) {
            let script = facts.with_file_name(&name);
            let loaded = Script::from_file(scratch.path(&name), &LoadOptions::new())
                .unwrap_or_else(|it| panic!("{it}"));
            let reports = MODES
                .map(|mode| run_without_leak(&loaded, RunOptions::new().mode(mode).input(INPUT)));
            assert!(
                reports.iter().all(|report| report.fault.is_none()),
                "{}",
                script.display()
            );
            outputs.extend(reports.map(|report| text(&report.output)));
        }
        outputs.dedup();
        assert!(
            matches!(&outputs[..], [only] if !only.is_empty()),
            "{}: {outputs:#?}",
            facts.display()
        );
    }
}
