//! What script cases cannot say about TBI: limits, sizes, real files, and which errors a file gets.

use std::fs;
use std::path::Path;
use std::time::Duration;

use quintet::{LoadOptions, Mode, Report, RunOptions, Script, Severity};

use crate::support::{MODES, files_under, load, run, text};

const PRINT: &str = "mv`0`stdout\nsu\n";

fn problems(source: &str) -> Vec<(usize, Severity)> {
    let diagnostics = quintet::check("test.tbi", source, &LoadOptions::new());
    diagnostics
        .iter()
        .map(|diagnostic| (diagnostic.place.as_ref().unwrap().line, diagnostic.severity))
        .collect()
}

/// What the script leaves in register 0.
fn result(source: &str) -> String {
    let report = run("test.tbi", &format!("{source}\n{PRINT}"), Mode::Interp);
    assert_eq!(report.fault, None);
    text(&report.output)
}

fn run_in(folder: &Path, source: &str, options: RunOptions) -> Report {
    Script::from_source(
        "test.tbi",
        source,
        &LoadOptions::new().files(folder).sandbox(true),
    )
    .unwrap()
    .run(options)
}

#[test]
fn expressions_nest_200_deep_and_no_deeper_whether_written_or_pasted() {
    for (opener, closer) in [
        ("(", ")"),
        ("-", ""),
        ("+", ""),
        ("1^", ""),
        ("abs(", ")"),
        ("0 < 2 + 1 * -max(0, ", ")"),
    ] {
        let nested = |depth| format!("{}1{}", opener.repeat(depth), closer.repeat(depth));
        let written = |depth| format!("ng`0`{}", nested(depth));
        let pasted = |depth| format!("rg`1`{}\nng`0`[r1]", nested(depth));
        assert_eq!(
            (result(&written(200)), result(&pasted(200))),
            ("1".into(), "1".into()),
            "{opener}"
        );
        assert_eq!(problems(&written(201)), [(1, Severity::Limit)], "{opener}");
        for mode in MODES {
            assert_eq!(run("test.tbi", &pasted(201), mode).status, 3, "{opener}");
        }
    }
}

#[test]
fn blocks_nest_200_deep_and_no_deeper() {
    let source = |depth: usize| {
        (0..depth)
            .map(|number| format!("if`{number}`{depth}`a`b\n"))
            .collect::<String>()
            + "rg`0`in"
    };
    assert_eq!(result(&source(200)), "in");
    assert_eq!(problems(&source(201)), [(201, Severity::Limit)]);
}

#[test]
fn flat_chains_have_no_limit() {
    assert_eq!(
        result(&format!("mr`n`1`1\nng`0`0{}", "+[rn]".repeat(200_000))),
        "200000"
    );
    assert_eq!(
        result(&format!("rg`n`2-1\nng`0`0{}", "+[rn]".repeat(200_000))),
        "200000"
    );
}

#[test]
fn each_error_is_reported_once_and_causes_no_other() {
    let source = "brk\nrq`0`a\n\nng`0`1+\nlp`9`11\nbrk\njmp`99\nsu";
    assert_eq!(
        problems(source),
        [1, 2, 4, 5, 7].map(|line| (line, Severity::LoadError))
    );
}

#[test]
fn a_pasted_text_counts_as_data() {
    let source = format!(
        "rg`1`{}0\nng`0`{}",
        "1+".repeat(5_000),
        "[r1]+".repeat(1_000) + "0"
    );
    let report = load("test.tbi", &source).run(RunOptions::new().max_memory(1 << 20));
    assert_eq!(report.fault.unwrap().severity, Severity::Limit);
}

#[test]
fn a_pause_longer_than_any_clock_can_be_stopped() {
    let report = load("test.tbi", "rg`0`1e300\ndl`0")
        .run(RunOptions::new().timeout(Duration::from_millis(20)));
    assert_eq!(report.status, 3);
}

#[test]
fn real_files_hold_any_bytes_even_in_a_sandbox() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::write(path("in put"), b"\xff\r\n\0").unwrap();
    let report = run_in(
        folder.path(),
        "gt`0`in put\nra`0`!\nmv`0`é\nng`1`1/4\nmv`1`in put",
        RunOptions::new(),
    );
    assert_eq!(report.fault, None);
    assert_eq!(files_under(folder.path()), [path("in put"), path("é")]);
    assert_eq!(fs::read(path("é")).unwrap(), b"\xff\r\n\0!");
    assert_eq!(fs::read(path("in put")).unwrap(), b"0.25");
}

#[test]
fn no_name_leads_out_of_the_folder() {
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("data");
    let outside = outer.path().join("outside");
    fs::create_dir_all(folder.join("inner")).unwrap();
    fs::write(&outside, "kept").unwrap();
    std::os::unix::fs::symlink(&outside, folder.join("link")).unwrap();
    std::os::unix::fs::symlink(outer.path().join("new"), folder.join("dangling")).unwrap();
    for name in [
        "../outside",
        outside.to_str().unwrap(),
        "link",
        "dangling",
        "inner",
        "inner/file",
        "..",
        ".",
        "a\0b",
    ] {
        for instruction in ["gt", "mv"] {
            assert_eq!(
                run_in(
                    &folder,
                    &format!("{instruction}`0`{name}"),
                    RunOptions::new()
                )
                .status,
                1,
                "{instruction} {name}"
            );
        }
    }
    assert_eq!(fs::read(&outside).unwrap(), b"kept");
    assert_eq!(
        files_under(outer.path()),
        [folder.join("dangling"), folder.join("link"), outside]
    );
}

#[test]
fn a_file_past_the_memory_limit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    fs::File::create(folder.path().join("large"))
        .unwrap()
        .set_len(8 << 20)
        .unwrap();
    assert_eq!(
        run_in(
            folder.path(),
            "gt`0`large",
            RunOptions::new().max_memory(1 << 20)
        )
        .status,
        3
    );
}
