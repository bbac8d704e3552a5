//! The benchmark kernels, at their tiny sizes: each prints the same in all of its dialects, and in every mode.

use std::fs::read_to_string;

use quintet::Dialect;

use crate::support::{MODES, files_under, repository, run, text};

#[test]
fn each_kernel_prints_the_same_in_every_dialect_and_mode() {
    let files = files_under(&repository("benches/kernels"));
    for facts in files.iter().filter(|file| file.ends_with("kernel.toml")) {
        let sizes: toml::Table = read_to_string(facts).unwrap().parse().unwrap();
        let is_script = |file: &&std::path::PathBuf| Dialect::from_path(file).is_some_and(|it| it != Dialect::CfaLua);
        let mut outputs = Vec::new();
        for script in files.iter().filter(|file| file.parent() == facts.parent()).filter(is_script) {
            let source =
                read_to_string(script).unwrap().replace(&sizes["size"].to_string(), &sizes["tiny"].to_string());
            let reports = MODES.map(|mode| run(&script.to_string_lossy(), &source, mode));
            assert!(reports.iter().all(|report| report.fault.is_none()), "{}", script.display());
            outputs.extend(reports.map(|report| text(&report.output)));
        }
        outputs.dedup();
        assert!(matches!(&outputs[..], [only] if !only.is_empty()), "{}: {outputs:#?}", facts.display());
    }
}
