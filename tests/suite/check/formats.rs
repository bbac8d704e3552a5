//! `--strict` and `--message-format`.

use serde_json::json;

use super::{found, objects};
use crate::scratch::Scratch;

const CLEAN: (&str, &str) = ("clean.tofu", "print hello");
const HINT: (&str, &str) = ("hint.tofu", "\n  exec ls | sort");
const WARNING: (&str, &str) = ("warning.tofu", "prnt hello");
const ERROR: (&str, &str) = ("error.puf", "do @log(\"é\", @lgo(1))");

#[test]
fn strict_fails_on_a_warning_or_a_hint_in_every_format() {
    let scratch = Scratch::with(&[CLEAN, HINT, WARNING, ERROR]);
    for format in ["full", "short", "json"] {
        for (file, status, strict_status) in [
            (CLEAN.0, 0, 0),
            (HINT.0, 0, 2),
            (WARNING.0, 0, 2),
            (ERROR.0, 2, 2),
        ] {
            let line = format!("check --message-format {format} {file}");
            scratch.enter(&line).ends(status);
            scratch
                .enter(&format!("{line} --strict"))
                .ends(strict_status);
        }
    }
}

#[test]
fn the_short_format_is_one_line_each_on_standard_output() {
    let scratch = Scratch::with(&[CLEAN, WARNING, ERROR]);
    scratch
        .enter("check --message-format short clean.tofu warning.tofu error.puf")
        .assert(
            2,
            "warning.tofu:1:1: warning: `prnt` is not an instruction (did you mean `print`?)\n\
             error.puf:1:14: error: no function is named `@lgo` (did you mean `@log`?)\n",
            "",
        );
}

#[test]
fn json_has_the_place_in_characters_the_help_and_the_fix() {
    let edit = json!({"line": 1, "column": 14, "end_column": 18, "replacement": "@log"});
    let expected = json!({
        "file": "error.puf", "line": 1, "column": 14, "end_column": 18,
        "severity": "error",
        "message": "no function is named `@lgo`",
        "help": ["did you mean `@log`?"],
        "fix": {"title": "change to `@log`", "certain": false, "edits": [edit]},
    });
    assert_eq!(found(ERROR.0, ERROR.1), [expected]);
}

#[test]
fn a_mistyped_instruction_has_a_fix_in_each_dialect() {
    for (name, source, column, replacement) in [
        ("a.tofu", "  prnt hello", 3, "print"),
        ("a.trl", "exitt:", 1, "exit"),
        ("a.tbi", " rgg`0`1", 2, "rg"),
        ("a.puf", "sett a, 1", 1, "set"),
        ("a.cfa", "asign a 1", 1, "assign"),
    ] {
        let found = found(name, source);
        let edit = &found[0]["fix"]["edits"][0];
        assert_eq!(edit["column"], column, "{found:?}");
        assert_eq!(edit["replacement"], replacement, "{found:?}");
    }
}

#[test]
fn a_file_that_cannot_be_read_is_placed_at_its_start() {
    let scratch = Scratch::with(&[]);
    scratch
        .enter("check --message-format short gone.tbi")
        .ends(2)
        .prints("gone.tbi:1:1: error: cannot read");
}

#[test]
fn an_odd_file_name_stays_within_its_line() {
    let name = "a\"b\n\x1b.tofu";
    assert_eq!(found(name, WARNING.1)[0]["file"], name);
    let scratch = Scratch::with(&[(name, WARNING.1)]);
    let short = scratch.run(&["check", "--message-format", "short", name]);
    assert!(short.stdout.starts_with("a\"b��.tofu:1:1: "), "{short:?}");
    assert_eq!(short.stdout.lines().count(), 1);
}

#[test]
fn standard_input_and_a_text_are_checked_too() {
    let scratch = Scratch::with(&[]);
    let piped = scratch.feed("check --message-format json --dialect tofu -", HINT.1);
    assert_eq!(objects(&piped)[0]["file"], "<stdin>");
    scratch
        .run(&["check", "--message-format=short", "-e", "exec ls | sort"])
        .ends(0)
        .prints("<text>:1:9: hint: ");
}
