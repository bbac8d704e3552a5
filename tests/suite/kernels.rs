//! The benchmark kernels, at their tiny sizes: each prints the same in all of its dialects, and in
//! every mode.

use std::fs::read_to_string;

use quintet::{Dialect, LoadOptions, RunOptions, Script};

use crate::scratch::Scratch;
use crate::support::{MODES, files_under, repository, run_without_leak, text};

#[test]
fn each_kernel_prints_the_same_in_every_dialect_and_mode() {
    let files = files_under(&repository("benches/kernels"));
    for facts in files.iter().filter(|file| file.ends_with("kernel.toml")) {
        let sizes: toml::Table = read_to_string(facts).unwrap().parse().unwrap();
        let scratch = Scratch::with(&[]);
        for file in files.iter().filter(|file| file.parent() == facts.parent()) {
            let source = read_to_string(file)
                .unwrap()
                .replace(&sizes["size"].to_string(), &sizes["tiny"].to_string());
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
            let reports = MODES.map(|mode| run_without_leak(&loaded, RunOptions::new().mode(mode)));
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
