//! How fast is my script on real work? What is timed, and what it is given.

use super::*;

const SUM: (&str, &str) = (
    "sum.tofu",
    "readstr a\nreadstr b\ncalcint sum, $a + $b\nprint $sum",
);

#[test]
fn every_run_gets_the_arguments() {
    let scratch = Scratch::with(&[("both.tofu", "print $0|$1")]);
    let ended = scratch
        .run(&[
            "bench",
            "--runs=2",
            "--json",
            "both.tofu",
            "--arg",
            "-5",
            "--arg",
            "two words",
        ])
        .ends(0);
    assert_printed(&rows(&ended)[0], "-5|two words\n");
    assert_eq!(
        rows(&ended)[0]["arguments"],
        serde_json::json!(["-5", "two words"])
    );
}

#[test]
fn every_run_gets_the_input_from_its_start() {
    let scratch = Scratch::with(&[SUM, ("data.txt", "20\r\n22\r\n")]);
    for (input, expected) in [("data.txt", "42\n"), ("-", "3\n"), ("/dev/stdin", "3\n")] {
        let ended = scratch
            .feed(
                &format!("bench --runs 2 --json --input {input} sum.tofu sum.tofu"),
                "1\n2",
            )
            .ends(0);
        for row in rows(&ended) {
            assert_printed(&row, expected);
        }
    }
}

#[test]
fn a_scripts_child_shares_the_input() {
    let scratch = Scratch::with(&[("cat.tofu", "exec cat"), ("data.txt", "shared")]);
    assert_printed(
        &rows(&once(&scratch, &["--json", "--input=data.txt", "cat.tofu"]).ends(0))[0],
        "shared",
    );
}

#[test]
fn a_run_is_called_too_short_just_when_it_is_under_five_milliseconds() {
    let scratch = Scratch::with(&[HELLO, ("nap.tofu", "sleep 6")]);
    for script in ["hello.tofu", "nap.tofu"] {
        let ended = once(&scratch, &["--json", script]).ends(0);
        assert_eq!(
            ended.stderr.contains("too short"),
            number(&rows(&ended)[0]["jit_ms"]) < 5.0,
            "{ended:?}"
        );
    }
}

#[test]
fn a_lua_file_that_builds_no_program_is_pointed_out() {
    let built = "local cfa = require 'cfa'\ncfa.run('built')";
    let scratch = Scratch::with(&[
        ("plain.lua", "require 'cfa'\nprint(1)"),
        ("built.lua", built),
    ]);
    once(&scratch, &["plain.lua", "built.lua"])
        .ends(0)
        .prints("note: plain.lua: no CFA program was built");
    assert!(
        !once(&scratch, &["built.lua"])
            .ends(0)
            .stdout
            .contains("no CFA program")
    );
}

#[test]
fn scripts_get_empty_input_and_one_seed() {
    let dice = "ri`line\nmr`n`1`1000000000\nmv`n`stdout\nsu\nmv`line`stdout\nsu";
    let scratch = Scratch::with(&[("dice.tbi", dice)]);
    for (option, seed) in [("", 1), ("--seed 7", 7)] {
        let expected = scratch.enter(&format!("--seed {seed} dice.tbi")).stdout;
        let ended = scratch
            .feed(
                &format!("bench --runs 2 --json {option} dice.tbi"),
                "typed\n",
            )
            .ends(0);
        assert_eq!(
            rows(&ended)[0]["output_crc32"],
            crc32fast::hash(expected.as_bytes())
        );
    }
}

#[test]
fn a_folder_stands_for_its_scripts_in_order() {
    let scratch = Scratch::with(&[
        ("all/b/deep.PUF", "do @log(1)"),
        ("all/a.tofu", HELLO.1),
        (
            "all/built.lua",
            "local cfa = require 'cfa'\ncfa.run('built')",
        ),
        ("all/library.lua", "error('not a program')"),
        ("all/.hidden/spin.trl", SPIN),
        ("none/notes.txt", ""),
    ]);
    std::os::unix::fs::symlink("..", scratch.path("all/b/up")).unwrap();
    let ended = scratch.enter(&format!("{ONCE} --json all")).ends(0);
    assert_eq!(
        column(&rows(&ended), "script"),
        ["all/a.tofu", "all/b/deep.PUF", "all/built.lua"]
    );
    scratch
        .enter("bench none")
        .ends(2)
        .says("no file in `none`");
}

#[test]
fn a_piped_script_is_read_once_for_all_its_runs() {
    for path in ["-", "/dev/stdin"] {
        let rows = rows(
            &Scratch::with(&[])
                .feed(&format!("bench --runs 2 --json {path}"), "do @log(12)")
                .ends(0),
        );
        assert_eq!(
            (&rows[0]["dialect"], &rows[0]["output_bytes"]),
            (&"puffin".into(), &3.into())
        );
    }
}

#[test]
fn bad_usage_is_refused_before_anything_runs() {
    let scratch = Scratch::with(&[TALLY, HELLO]);
    for (options, cause) in [
        ("--runs 0", "from 1"),
        ("--warmup -1", "from 0"),
        ("--json --markdown", "cannot be used with"),
        ("--scale 2", "cannot be used with"),
        ("--job sort", "cannot be used with"),
        ("--budget 0", "above 0"),
        ("--budget 5 --runs 5", "cannot be used with"),
        ("--input gone.txt", "cannot read `gone.txt`"),
        ("--input .", "cannot read `.`"),
        ("--input - -", "cannot be both"),
        ("--param n", "a name and its values"),
        ("--param {n}=1", "without braces"),
        ("--param n=1,,2", "a value is empty"),
        ("--param n=1,1", "given twice"),
        ("--param n=1 --param n=2", "given twice"),
        ("--command 'luajit", "not closed"),
        ("--command=", "give a program"),
        ("--max-regression 5", "--baseline"),
        ("--baseline a.json --max-regression -1", "percentage"),
        ("--baseline a.json --max-regression nan", "percentage"),
        ("--svg nowhere/chart.svg", "does not exist"),
        ("--svg hello.tofu", "a script's name"),
    ] {
        scratch
            .enter(&format!("bench {options} tally.trl"))
            .ends(2)
            .says(cause);
    }
    assert!(!scratch.path("tally").exists());
}

#[test]
fn a_cartridge_runs_its_frames_with_its_buttons() {
    let scripts = serde_json::json!([
        {"id": "_init", "script": "return 0"},
        {"id": "_update", "script": "do @log(@check_input(\"a\"))"},
    ]);
    let game =
        serde_json::json!({"version": 1, "scripts": scripts, "sprites": [], "audio_clips": []});
    let scratch = Scratch::with(&[("game.json", &game.to_string()), ("held.txt", "1 a")]);
    let row = |options: &[&str]| {
        rows(&once(&scratch, &[&["--json", "game.json"], options].concat()).ends(0)).remove(0)
    };
    assert_eq!(row(&[])["dialect"], "cartridge");
    assert_printed(&row(&[]), &"false\n".repeat(1000));
    assert_printed(&row(&["--frames=2", "--buttons=held.txt"]), "false\ntrue\n");
    assert_printed(&row(&["--command=true"]), &"false\n".repeat(1000));
}
