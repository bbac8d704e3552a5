//! What the Criterion benchmarks share.

use std::path::Path;

use quintet::{LoadOptions, Report, RunOptions, Script};

pub struct Source {
    /// Its ending says the dialect.
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn load(&self) -> Script {
        Script::from_source(&self.name, &*self.text, &LoadOptions::new())
            .unwrap_or_else(|error| panic!("{error}"))
    }
}

/// A kernel's five sources, at the size that its `kernel.toml` calls `size_name`.
pub fn in_each_dialect(kernel: &str, size_name: &str) -> [Source; 5] {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("benches/kernels")
        .join(kernel);
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    let sizes: toml::Table = read("kernel.toml").parse().unwrap();
    let full = sizes["size"].to_string();
    let wanted = sizes[size_name].to_string();
    ["tofu", "trl", "tbi", "puffin", "cfa"].map(|ending| {
        let name = format!("main.{ending}");
        Source {
            text: read(&name).replacen(&full, &wanted, 1),
            name,
        }
    })
}

/// A run that faults would be timed as a fast one.
pub fn run(script: &Script, options: RunOptions) -> Report {
    let report = script.run(options.output_to(std::io::sink()));
    assert_eq!(report.fault, None);
    report
}
