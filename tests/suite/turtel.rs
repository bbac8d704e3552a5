//! What Turtel's cases cannot say: hints, limits, the sandbox's includes, and the saved canvas.

use std::fs;
use std::path::Path;
use std::time::Duration;

use quintet::{Interrupt, LoadOptions, Mode, Report, RunOptions, Script, Severity};

use crate::support::{MODES, run, text};

fn problems(source: &str) -> Vec<(usize, Severity)> {
    let diagnostics = quintet::check("test.trl", source, &LoadOptions::new());
    diagnostics
        .into_iter()
        .map(|found| (found.place.unwrap().line, found.severity))
        .collect()
}

fn output(source: &str) -> String {
    let report = run("test.trl", source, Mode::Jit);
    assert_eq!(report.fault, None);
    text(&report.output)
}

/// Macros `m0` to `mLEVELS`, each of which runs the one before it so many times.
fn tower(base: &str, levels: usize, times: usize) -> String {
    let level = |n| {
        format!(
            "@defmacro m{}\n{}@endmacro\n",
            n + 1,
            format!("@run m{n}\n").repeat(times)
        )
    };
    format!(
        "@defmacro m0\n{base}\n@endmacro\n{}",
        (0..levels).map(level).collect::<String>()
    )
}

#[test]
fn a_misspelt_instruction_that_sets_a_variable_gets_a_hint() {
    assert_eq!(
        problems("pritn:str:a:\nunused:num:1:\nreed:num:1:\nprint:num:reed:"),
        [(1, Severity::Hint)]
    );
}

#[test]
fn a_tag_in_both_the_script_and_a_macro_that_it_runs_gets_a_hint() {
    let source = "@defmacro m\ngototag:t:\n@endmacro\ngototag:t:\n";
    assert_eq!(problems(source), []);
    assert_eq!(
        problems(&format!("{source}@run m\n@run m")),
        [(4, Severity::Hint)]
    );
}

#[test]
fn each_mistake_is_reported_once() {
    let source = "@defmacro a\nadd:1:\ngoto:out:\n@endmacro\n@run a\n@run a\n@defmacro b\n@defmacro c\n@endmacro\n@run c\nexit";
    let error = Severity::LoadError;
    assert_eq!(
        problems(source),
        [(2, error), (3, Severity::Warning), (8, error), (11, error)]
    );
}

#[test]
fn ten_million_instructions_load_and_one_more_does_not() {
    let at_limit = tower("gototag:t:", 7, 10) + "@run m7\n";
    assert_eq!(problems(&at_limit), []);
    assert_eq!(
        problems(&format!("{at_limit}exit:")),
        [(at_limit.lines().count() + 1, Severity::Limit)]
    );
}

#[test]
fn macros_that_double_are_refused_unless_they_are_empty_or_never_run() {
    let doubling = tower("exit:", 100, 2);
    assert_eq!(
        problems(&format!("{doubling}@run m100")),
        [(doubling.lines().count() + 1, Severity::Limit)]
    );
    assert_eq!(output(&format!("{doubling}print:num:1:")), "1");
    assert_eq!(
        output(&(tower("", 100, 2) + "@run m100\nprint:num:1:")),
        "1"
    );
}

#[test]
fn a_deep_chain_of_macros_runs_many_times() {
    let source = tower("add:n:1:", 50_000, 1)
        + "n:num:0:\n"
        + &"@run m50000\n".repeat(50_000)
        + "print:num:n:";
    assert_eq!(output(&source), "50000");
}

#[test]
fn jumps_find_their_tags_from_deep_inside_macros() {
    let level = |n| {
        format!(
            "@defmacro m{}\nif:n:lt:0:out:\nadd:n:1:\n@run m{n}\n@endmacro\n",
            n + 1
        )
    };
    let macros: String = (0..50_000).map(level).collect();
    let source = format!(
        "@defmacro m0\ngoto:out:\n@endmacro\n{macros}n:num:0:\n@run m50000\nexit:\ngototag:out:\nprint:num:n:"
    );
    assert_eq!(output(&source), "50000");
}

#[test]
fn includes_that_double_are_refused_unless_they_are_empty() {
    let folder = tempfile::tempdir().unwrap();
    let file = |n: usize| folder.path().join(format!("{n}.trl"));
    for n in 0..100 {
        fs::write(
            file(n),
            format!("@include {0}.trl\n@include ./{0}.trl\n", n + 1),
        )
        .unwrap();
    }
    for (innermost, status) in [("exit:", Some(3)), ("# nothing", None)] {
        fs::write(file(100), innermost).unwrap();
        assert_eq!(
            Script::from_file(file(0), &LoadOptions::new())
                .err()
                .map(|error| error.status()),
            status
        );
    }
}

#[test]
fn an_included_file_may_be_utf16_with_any_line_ends() {
    let folder = tempfile::tempdir().unwrap();
    let wide: Vec<u8> = "\u{feff}#!x\r\ns:str:é:\rprint:str:s:"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(folder.path().join("ça va.trl"), wide).unwrap();
    fs::write(folder.path().join("main.trl"), "@include ça va.trl ").unwrap();
    let script = Script::from_file(folder.path().join("main.trl"), &LoadOptions::new()).unwrap();
    assert_eq!(text(&script.run(RunOptions::new()).output), "é");
}

#[test]
fn a_sandbox_allows_only_includes_under_the_scripts_folder() {
    let root = tempfile::tempdir().unwrap();
    let outside = root.path().join("outside.trl");
    let folder = root.path().join("script");
    fs::create_dir_all(folder.join("lib")).unwrap();
    fs::write(&outside, "exit:").unwrap();
    fs::write(folder.join("lib/inside.trl"), "exit:").unwrap();
    std::os::unix::fs::symlink(&outside, folder.join("link.trl")).unwrap();
    let loads = |name: &str, sandbox| {
        fs::write(folder.join("main.trl"), format!("@include {name}")).unwrap();
        Script::from_file(
            folder.join("main.trl"),
            &LoadOptions::new().sandbox(sandbox),
        )
        .is_ok()
    };
    assert!(loads("lib/../lib/inside.trl", true));
    for name in ["../outside.trl", "link.trl", outside.to_str().unwrap()] {
        assert!(loads(name, false) && !loads(name, true), "{name}");
    }
}

const DRAWING: &str = "win_create:9:9:\nwin_create:2:1:\nwin_draw:1:0:257:-1:3:\nwin_draw:2:0:9:9:9:\nwin_draw:0:-1:9:9:9:\n";

fn drawing_to(file: &Path, ending: &str) -> Script {
    Script::from_source(
        "test.trl",
        format!("{DRAWING}{ending}"),
        &LoadOptions::new().canvas(file),
    )
    .unwrap()
}

/// Runs the drawing and then `ending`, and checks the picture that is saved.
fn draw(ending: &str, options: RunOptions) -> Report {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out.png");
    let report = drawing_to(&file, ending).run(options);
    let mut reader = png::Decoder::new(std::io::Cursor::new(fs::read(file).unwrap()))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    assert_eq!(
        (frame.width, frame.height, &pixels[..]),
        (2, 1, &[0, 0, 0, 1, 255, 3][..])
    );
    report
}

#[test]
fn the_last_canvas_is_saved_however_the_script_ends() {
    for mode in MODES {
        for (ending, status) in [
            ("", 0),
            ("win_delete:", 0),
            ("exit:", 0),
            ("win_create:0:1:", 1),
            ("win_create:999:999:", 3),
        ] {
            assert_eq!(
                draw(ending, RunOptions::new().mode(mode).max_memory(1 << 20)).status,
                status,
                "{ending}"
            );
        }
    }
    let endless = "gototag:t:\ngoto:t:";
    assert_eq!(
        draw(
            endless,
            RunOptions::new().timeout(Duration::from_millis(500))
        )
        .status,
        3
    );
}

#[test]
fn the_canvas_is_saved_after_an_interrupt() {
    /// Input that interrupts the run when it is first read.
    struct Trigger(Interrupt);

    impl std::io::Read for Trigger {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            self.0.interrupt();
            Ok(0)
        }
    }

    let interrupt = Interrupt::new();
    let options = RunOptions::new()
        .interrupt(&interrupt)
        .input_from(Trigger(interrupt.clone()));
    assert_eq!(
        draw("read:str:s:\ngototag:t:\ngoto:t:", options).status,
        130
    );
}

#[test]
fn a_canvas_that_cannot_be_saved_is_a_runtime_error() {
    let folder = tempfile::tempdir().unwrap();
    let report =
        drawing_to(&folder.path().join("absent/out.png"), "print:num:1:").run(RunOptions::new());
    assert_eq!((report.status, &report.output[..]), (1, &b"1"[..]));
    assert!(
        report
            .fault
            .unwrap()
            .message
            .starts_with("cannot save the canvas")
    );
}

#[test]
fn listing_a_script_saves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out.png");
    assert!(drawing_to(&file, "").ir().unwrap().contains("win_draw"));
    assert!(!file.exists());
}
