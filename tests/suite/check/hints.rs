//! The hints for lines that are legal but rarely meant, and the lines that must get none.

use quintet::Dialect;

use super::found;
use crate::scratch::{Ended, Scratch};
use crate::support::{MODE_FLAGS, files_under, repository};

/// The script gets one diagnostic, which is a hint at this line and column that holds `part`.
#[track_caller]
fn assert_hint(name: &str, source: &str, (line, column): (u32, u32), part: &str) {
    let scratch = Scratch::with(&[(name, source)]);
    scratch
        .run(&["check", name])
        .ends(0)
        .says(&format!("{name}:{line}:{column}\n"))
        .says(part)
        .says("\n1 hint in 1 file");
}

#[track_caller]
fn assert_clean(name: &str, source: &str) {
    let found = found(name, source);
    assert!(found.is_empty(), "{source}\n{found:#?}");
}

#[test]
fn tofu_has_no_exit_status() {
    for (condition, column) in [("$? == 0", 4), ("0 != \"$?\"", 9), ("$?", 4)] {
        let source = format!("exec true\nif {condition}\nendif");
        assert_hint("a.tofu", &source, (2, column), "keeps no exit status");
    }
    assert_hint("a.tofu", "while $? > 0\nendwhile", (1, 7), "`$?`");
    assert_clean("a.tofu", "int ?, 1\nif $? == 1\nendif");
    assert_clean("a.tofu", "print how many $?");
}

#[test]
fn tofus_exec_starts_no_shell() {
    for (words, column) in [
        ("ls | sort | head", 9),
        ("ls > list", 9),
        ("ls >>list", 9),
        ("ls 2>&1", 9),
        ("ls && ls", 9),
        ("sort < list", 11),
        ("ls|sort", 6),
    ] {
        assert_hint("a.tofu", &format!("exec {words}"), (1, column), "sh -c");
    }
    for words in [
        "sh -c \"ls | sort > list\"",
        "expr 2 \">\" 1",
        "grep -E a|b notes",
        "echo <b> -> a",
    ] {
        assert_clean("a.tofu", &format!("exec {words}"));
    }
}

#[test]
fn tofus_else_says_what_happens_without_it() {
    let scratch = Scratch::with(&[("a.tofu", "if 1 == 2\nprint a\nelse\nprint b\nendif")]);
    scratch
        .enter("check --strict a.tofu")
        .ends(2)
        .says("a.tofu:3:1")
        .says("both run, or neither");
}

#[test]
fn a_calcint_gets_a_hint_only_if_its_value_depends_on_the_option() {
    let script = |expression| format!("int a, 5\nint b, 7\ncalcint n, {expression}");
    assert_hint(
        "a.tofu",
        &script("2 + 3 * 4"),
        (3, 12),
        "20 from left to right, and 14 with precedence",
    );
    for expression in [
        "$a + $b * 2",
        "a - b / 2",
        "$a + 1 % $b",
        "$a * 31 + $b % 1000003",
        "2 * ($a + $b * $a)",
        "$a + 1 / 1000000",
    ] {
        assert_hint("a.tofu", &script(expression), (3, 12), "`--calcint`");
    }
    for expression in [
        "$a * $b + 2",
        "($a + $b) * 2",
        "$a + ($b * 2)",
        "-$a * $b",
        "0 - $a * $b",
        "0 - $a / $b",
        "$a + $b * 1",
        "1 + 2 % 5",
    ] {
        assert_clean("a.tofu", &script(expression));
    }
}

#[test]
fn whoever_gives_the_calcint_option_gets_no_hint_about_it() {
    let scratch = Scratch::with(&[("a.tofu", "calcint n, 2 + 3 * 4")]);
    for order in ["precedence", "left-to-right"] {
        let line = format!("check --strict --calcint {order} a.tofu");
        scratch.enter(&line).assert(0, "", "");
    }
}

#[test]
fn a_tbi_block_that_is_cut_at_the_end() {
    assert_hint("a.tbi", "su\nlp`1`9\nsu\nbrk", (2, 6), "write END 3");
    assert_hint(
        "a.tbi",
        "lp`1`4\nsu\nbrk",
        (1, 6),
        "cut at the script's end",
    );
    assert_clean("a.tbi", "lp`1`3\nsu\nbrk");
    assert_clean("a.tbi", "su\nlp`1`3\nsu\nbrk");
}

#[test]
fn a_tbi_block_that_is_not_what_its_indentation_shows() {
    let grown = "lp`0`2\n  su\n  brk\n  su\nsu";
    assert_hint(
        "a.tbi",
        grown,
        (1, 6),
        "holds 2 instructions, but its indentation shows 3",
    );
    assert_clean("a.tbi", "lp`0`3\n  su\n# a note\n\n  brk\n  su\nsu");
    // Here the indentation marks something else than blocks.
    assert_clean("a.tbi", "lp`0`2\n  su\n  brk\n    su\nsu");
}

#[test]
fn turtels_le_is_not_simply_lt() {
    for (relation, opposite, step) in [("le", "gt", "B plus 1"), (">=", "lt", "B minus 1")] {
        let source = format!("gototag:a:\nif:1:{relation}:2:a:");
        let ended = Scratch::with(&[("a.trl", &source)])
            .enter("check a.trl")
            .ends(2)
            .says(&format!("write `{opposite}`, and swap THEN and ELSE"))
            .says("off by one")
            .says(step);
        assert!(!ended.stderr.contains("did you mean"), "{ended:?}");
    }
}

#[test]
fn puffins_plus_does_not_join_strings() {
    for (source, place) in [
        ("do @log(\"a\" + \"b\")", (1, 9)),
        ("set n, 1\ndo @log([2 * $n + @stringify($n)])", (2, 19)),
        ("set who, \"Ada\"\nif $who + 1 == 2:", (2, 4)),
    ] {
        assert_hint("a.puf", source, place, "`@log(a, b)`");
    }
    for source in [
        "do @log(@size(\"ab\") + 1, \"a\" == \"b\")",
        "set n, \"none\"\nset n, 1\ndo @log($n + 1)",
        "set n, \"none\"\nfor n, 0, 2:\n  do @log($n + 1)",
        "do @log($arg + 1)\nset arg, \"done\"",
    ] {
        assert_clean("a.puf", source);
    }
}

/// The script stops with a runtime error, whose help is the same in every mode.
#[track_caller]
fn help_of_fault(name: &str, source: &str, arguments: &[&str]) -> Vec<String> {
    let scratch = Scratch::with(&[(name, source)]);
    let helps = MODE_FLAGS.map(|mode| {
        let ended = scratch.run(&[mode, &[name], arguments].concat()).ends(1);
        let lines = ended.stderr.lines();
        lines
            .filter_map(|line| Some(line.split_once("= help: ")?.1.to_owned()))
            .collect::<Vec<_>>()
    });
    assert!(helps.iter().all(|help| *help == helps[0]), "{helps:?}");
    helps[0].clone()
}

#[test]
fn an_unset_argument_is_called_one() {
    for source in [
        "int n, $0",
        "calcint n, $0 + 1",
        "sleep $0",
        "array a\narrget a, b, $0",
    ] {
        assert_eq!(
            help_of_fault("a.tofu", source, &[]),
            ["`$0` is the script's first argument, and it was given none"]
        );
    }
    assert_eq!(
        help_of_fault("a.tofu", "int n, $1", &["5"]),
        ["the script's arguments count from `$0`, so `$1` needs 2 of them"]
    );
    assert!(help_of_fault("a.tofu", "calcint n, $n + 1", &[]).is_empty());
    // In Turtel that is a name like any other.
    assert!(help_of_fault("a.trl", "print:str:0:", &[]).is_empty());
}

#[test]
fn a_string_that_only_the_run_adds_gets_the_same_help() {
    let script = |operator| {
        format!(
            "set items, []\nfor i, 0, 200:\n  add items, $i\nadd items, \"x\"\n\
             set sum, 0\nfor i, 0, 201:\n  set sum, $sum {operator} $items[$i]"
        )
    };
    assert_eq!(
        help_of_fault("a.puf", &script('+'), &[]),
        ["`+` does not join strings; to print several values, write `@log(a, b)`"]
    );
    assert!(help_of_fault("a.puf", &script('-'), &[]).is_empty());
    assert!(help_of_fault("a.puf", "do null + 1", &[]).is_empty());
}

#[test]
fn a_run_prints_none_of_them() {
    let scratch = Scratch::with(&[
        (
            "a.tofu",
            "calcint n, 2 + 3 * 4\nif $? == 0\nendif\nprint $n",
        ),
        ("a.tbi", "lp`0`9\nbrk"),
        ("a.puf", "if false:\n  do \"a\" + 1"),
    ]);
    scratch.enter("a.tofu").assert(0, "20\n", "");
    scratch.enter("a.tbi").assert(0, "", "");
    scratch.enter("a.puf").assert(0, "", "");
}

/// `examples.rs` has the same test for the examples.
#[test]
fn no_kernel_gets_a_warning_or_a_hint() {
    let mut scripts = files_under(&repository("benches"));
    // `main.lua` is the twin for Lua itself.
    scripts.retain(|file| Dialect::from_path(file).is_some() && !file.ends_with("main.lua"));
    assert!(scripts.len() > 50);
    let scratch = Scratch::with(&[]);
    let mut command = scratch.command(&["check", "--strict"]);
    command.args(scripts);
    Ended::of(command, "").assert(0, "", "");
}
