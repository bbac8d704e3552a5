//! Scripts that have no file with an ending: `-e`, a pipe, and a `#!` line.

use std::path::Path;
use std::process::Command;

use crate::scratch::{Ended, Scratch};

#[test]
fn a_text_runs_in_the_dialect_that_it_fits() {
    let scratch = Scratch::with(&[]);
    for (text, output) in [
        ("print hello", "hello\n"),
        ("a:num:7:\nprint:num:a:", "7"),
        ("rg`0`hi\nmv`0`stdout\nsu", "hi"),
        ("do @log(6 * 7)", "42\n"),
        ("-- a note\ncall_less print (6 * 7)", "42\n"),
        ("require 'cfa' print(6 * 7)", "42\n"),
        ("", ""),
    ] {
        scratch.run(&["-e", text]).assert(0, output, "");
    }
}

#[test]
fn every_word_after_a_text_is_an_argument_and_the_input_is_the_scripts() {
    let scratch = Scratch::with(&[]);
    let echo = "print [$0] [$1]";
    for (words, output) in [
        (&["-e", echo, "-5", "b"][..], "[-5] [b]\n"),
        (&["-e", echo, "check", "run"], "[check] [run]\n"),
        (&["-e", echo, "", "-"], "[] [-]\n"),
        (&["-e", echo, "--interp", "--", "-x", "-e"], "[-x] [-e]\n"),
        (&["run", "--dialect", "tofu", "-e", echo, "a"], "[a] [$1]\n"),
    ] {
        scratch.run(words).assert(0, output, "");
    }
    let two_lines = scratch.command(&["-e", "readstr name", "-e", "print Hi, $name"]);
    Ended::of(two_lines, "Ada\n").assert(0, "Hi, Ada\n", "");
}

#[test]
fn a_fault_in_a_text_has_its_line() {
    let scratch = Scratch::with(&[]);
    scratch
        .run(&["-e", "do @log(1)", "-e", "do 1 / 0"])
        .assert(1, "1\n", "<text>:2");
    scratch
        .run(&["dump", "-e", "do @log(1)"])
        .ends(0)
        .prints("; <text>:1");
    scratch
        .run(&["-e", "prnt hello"])
        .ends(2)
        .says("did you mean `print`?")
        .says("`--dialect tofu`");
}

#[test]
fn a_script_that_is_piped_in_runs() {
    let scratch = Scratch::with(&[]);
    for line in ["", "run", "--interp", "--dialect puffin"] {
        scratch.feed(line, "do @log(6 * 7)").assert(0, "42\n", "");
    }
    scratch.feed("", "\ndo 1 / 0").assert(1, "", "<stdin>:2");
}

#[test]
fn the_timeout_covers_waiting_for_a_piped_script() {
    let scratch = Scratch::with(&[]);
    let ended = scratch.start(&["--timeout", "0.05"]).end();
    assert!(!ended.ends(3).stderr.contains("no script"));
}

#[test]
fn no_script_at_all_is_bad_usage() {
    let scratch = Scratch::with(&[]);
    scratch.enter("").assert(2, "", "Commands:");
    for line in ["run", "dump", "--interp"] {
        scratch.enter(line).assert(2, "", "no script was given");
    }
}

#[test]
fn a_shebang_that_ends_in_two_dashes_leaves_all_options_to_the_script() {
    let source = "#!/usr/bin/env -S quintet --interp --\nprint $0 $1 $2 $3\n";
    let scratch = Scratch::with(&[("source", source)]);
    let binaries = Path::new(env!("CARGO_BIN_EXE_quintet")).parent().unwrap();
    // The shell makes the copy that runs: a file that this process wrote may still be open in
    // another test's fork.
    let line = r#"PATH="$0:$PATH"; cp source tool && chmod +x tool && ./tool check --help -e --"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", line]).arg(binaries);
    shell.current_dir(scratch.path(""));
    Ended::of(shell, "").assert(0, "check --help -e --\n", "");
}

#[test]
fn a_shebang_script_with_a_mistyped_word_gets_its_own_dialects_message() {
    for (source, line, meant) in [
        ("prnt hello", 2, "print"),
        ("print a\nint n, 1\nprnt $n", 4, "print"),
        ("int n, 1\nwhle $n < 3\nendwhile", 3, "while"),
        ("gototag:a:\nwin_delte:\nexit:", 3, "win_delete"),
        ("rgg`0`hi\nmv`0`stdout\nsu", 2, "rg"),
        ("set n, 1\nwhle $n << 3:\n  set n, $n + 1", 3, "while"),
        ("while 1 == 2\nendwhle", 3, "endwhile"),
        ("do @lgo(1)", 2, "@log"),
        ("asign n 1\ncall_less print n", 2, "assign"),
    ] {
        let scratch = Scratch::with(&[("tool", &format!("#!/usr/bin/env quintet\n{source}\n"))]);
        for command in ["tool", "check tool"] {
            let ended = scratch
                .enter(command)
                .ends(2)
                .says(&format!("tool:{line}:"))
                .says(&format!("did you mean `{meant}`?"))
                .says("--dialect");
            assert!(!ended.stderr.contains("fits no dialect"), "{ended:?}");
            assert_eq!(ended.stdout, "");
        }
    }
}

#[test]
fn a_shebang_script_in_lua_gets_luas_message() {
    let source = "#!/usr/bin/env quintet\nlocal cfa = require 'cfa'\nlocl n = 1\ncfa.run 'a'\n";
    let ended = Scratch::with(&[("tool", source)]).enter("tool");
    ended.ends(2).says("tool:3").says("looks like cfa-lua");
}

#[test]
fn a_shebang_script_in_another_language_still_fits_no_dialect() {
    let source = "#!/bin/sh\n# one\n# two\n# three\ncd /\nls -l | wc\necho done\n";
    let ended = Scratch::with(&[("tool", source)]).enter("tool");
    ended.assert(2, "", "fits no dialect");
}
