//! Puffin scripts that run other files. `tests/cases` has the rules of `@run_script` itself.

use quintet::{Dialect, LoadOptions, RunOptions, Script};

use crate::scratch::Scratch;
use crate::support::{MODE_FLAGS, MODES, run_without_leak, text};

#[test]
fn a_script_is_found_beside_its_caller_and_not_in_the_working_directory() {
    let scratch = Scratch::with(&[
        (
            "game/main.puffin",
            "do @log(@run_script(\"parts/a\", 1), @run_script(\"b\", 1))",
        ),
        (
            "game/parts/a.puffin",
            "\u{feff}set n, $arg\r\nreturn @run_script(\"b\", $n)\r\n",
        ),
        ("game/parts/b.puffin", "return \"inner\""),
        ("game/b.puffin", "return \"outer\""),
        ("game/lost.puffin", "do @run_script(\"c\", 1)"),
        ("c.puffin", "do @log(\"here\")"),
    ]);
    scratch
        .enter("game/main.puffin")
        .assert(0, "inner outer\n", "");
    scratch
        .enter("game/lost.puffin")
        .says("cannot find the script `c.puffin`")
        .assert(2, "", "lost.puffin:1:");
    scratch
        .feed("-", "do @run_script(\"c\", 1)")
        .assert(0, "here\n", "");
}

#[test]
fn the_sandbox_allows_only_scripts_under_the_main_scripts_folder() {
    let scratch = Scratch::with(&[
        ("game/good.puffin", "do @run_script(\"parts/a\", 1)"),
        ("game/parts/a.puffin", "do @run_script(\"../b\", 1)"),
        ("game/b.puffin", "do @log(\"inside\")"),
        ("secret.puffin", "do @log(\"outside\")"),
    ]);
    std::os::unix::fs::symlink(
        scratch.path("secret.puffin"),
        scratch.path("game/link.puffin"),
    )
    .unwrap();
    scratch
        .enter("--sandbox game/good.puffin")
        .assert(0, "inside\n", "");
    for name in ["../secret", "../absent", "link"] {
        scratch.write("game/bad.puffin", format!("do @run_script(\"{name}\", 1)"));
        scratch
            .enter("--sandbox game/bad.puffin")
            .assert(2, "", "--sandbox allows no other");
    }
    scratch.enter("game/bad.puffin").assert(0, "outside\n", "");
}

#[test]
fn calls_nest_200_000_deep_and_no_deeper() {
    let scratch = Scratch::with(&[
        ("main.puffin", "do @log(@run_script(\"down\", $arg[0]))"),
        (
            "down.puffin",
            "if $arg == 1:\n return 1\nreturn @run_script(\"down\", $arg - 1) + 1",
        ),
    ]);
    for mode in MODE_FLAGS {
        scratch
            .run(&[mode, &["main.puffin", "200000"]].concat())
            .assert(0, "200000\n", "");
        scratch
            .run(&[mode, &["main.puffin", "200001"]].concat())
            .assert(3, "", "down.puffin:3:");
    }
}

#[test]
fn a_list_that_is_passed_on_and_comes_back_is_never_copied() {
    let far_below = "set n, 1\n".repeat(100);
    for (call, script) in [
        (
            "set s, @run_script(\"f\", $s)",
            "set s, $arg\nadd s.list, 70000\nreturn $s",
        ),
        (
            "set s, @run_script(\"f\", $s)",
            "set list, $arg.list\nadd list, 70000\nreturn {list: $list, n: $arg.n}",
        ),
        (
            "set s, @run_script(\"f\", $s)",
            &format!(
                "set s, $arg\ndo $arg.n\n{far_below}for j, 0, 1:\n add s.list, 70000\nreturn $s"
            ),
        ),
        (
            "set s, @run_script(\"f\", {s: $s, n: $s.n})",
            "set s, $arg.s\nadd s.list, 70000\nset s.n, $arg.n\nreturn $s",
        ),
        (
            "set s.list, @run_script(\"f\", $s.list)",
            "add arg, 70000\nreturn $arg",
        ),
        (
            "set r, @run_script(\"f\", $s)\n set s, $r[0]",
            "add arg.list, 70000\nreturn [$arg, 0]",
        ),
    ] {
        let fill = "set s, {list: [], n: 0}\nfor i, 0, 250000:\n add s.list, 70000";
        let main = format!("{fill}\nfor i, 0, 3000:\n {call}\ndo @log(@size($s.list))");
        let scratch = Scratch::with(&[("main.puffin", &main), ("f.puffin", script)]);
        let loaded = Script::from_file(scratch.path("main.puffin"), &LoadOptions::new()).unwrap();
        for mode in MODES {
            // The list takes 1 MiB, so there is no room for a second.
            let report =
                run_without_leak(&loaded, RunOptions::new().mode(mode).max_memory(1_700_000));
            assert_eq!(
                (report.fault, text(&report.output)),
                (None, "253000\n".to_owned()),
                "{call}\n{script}"
            );
        }
    }
}

#[test]
fn a_text_keeps_the_dialect_that_it_had_before_another_gained_its_words() {
    for (source, dialect) in [
        ("set a, \"é\"", Dialect::Tofu),
        ("set a, @floor(1.5)", Dialect::Tofu),
        ("set a, 1\nreturn $a", Dialect::Puffin),
        ("set a, []\nadd a, 1", Dialect::Puffin),
        ("function f\nend\ngoto f", Dialect::Tofu),
    ] {
        let script = Script::from_source("a", source, &LoadOptions::new())
            .unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(script.dialect(), dialect, "{source}");
    }
}

#[test]
fn a_string_that_is_not_utf8_is_a_load_error() {
    let error =
        Script::from_source("a.puffin", *b"do @log(\"caf\xe9\")", &LoadOptions::new()).unwrap_err();
    assert_eq!(
        error.diagnostics[0].message,
        "this string holds bytes that are not UTF-8"
    );
}
