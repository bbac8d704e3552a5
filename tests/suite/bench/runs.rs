//! Can I trust the figure? How often, in which order and in which modes the rows run.

use super::*;

#[test]
fn rows_take_turns() {
    let mark = |letter| format!("command:str:printf {letter} >> order:\nsrun:command:");
    let scratch = Scratch::with(&[("a.trl", &mark("a")), ("b.trl", &mark("b"))]);
    scratch
        .run(&[
            "bench",
            "--runs=2",
            "a.trl",
            "b.trl",
            "--command",
            "sh -c 'printf c >> order'",
        ])
        .ends(0);
    assert_eq!(read_text(&scratch, "order"), "aabbc".repeat(3));
}

#[test]
fn without_a_number_of_runs_the_budget_ends_them() {
    let scratch = Scratch::with(&[TALLY]);
    scratch
        .enter("bench --jit --ignore-output --budget 0.000001 tally.trl")
        .ends(0)
        .prints("2 runs, as many as the time");
    assert_eq!(read_text(&scratch, "tally").lines().count(), 1 + 2);
}

#[test]
fn by_default_the_runs_end_by_themselves_and_are_counted() {
    let scratch = Scratch::with(&[TALLY]);
    let ended = scratch
        .enter("bench --jit --ignore-output --json tally.trl")
        .ends(0);
    assert_eq!(
        rows(&ended)[0]["runs"],
        read_text(&scratch, "tally").lines().count() - 1
    );
}

#[test]
fn a_first_run_is_called_slow_just_when_it_takes_twice_as_long() {
    let cached = "command:str:test -e cache || sleep 0.3; touch cache:\nsrun:command:";
    let scratch = Scratch::with(&[("cached.trl", cached)]);
    let ended = scratch
        .enter("bench --jit --warmup 0 --runs 2 --json cached.trl")
        .ends(0);
    let spread = &rows(&ended)[0]["jit_spread"];
    let least = number(&spread["min_ms"]);
    let most = number(&spread["max_ms"]);
    // The first run has slept, so if the quicker one took less than that, it was the second.
    if least < 300.0 {
        assert_eq!(
            ended.stderr.contains("the first run was far slower"),
            most > 2.0 * least,
            "{ended:?}"
        );
    }
}

#[test]
fn one_mode_can_be_timed_alone() {
    for (option, timed, left_out) in [
        ("--jit", "jit_ms", "interp_ms"),
        ("--interp", "interp_ms", "jit_ms"),
    ] {
        let scratch = Scratch::with(&[TALLY, HELLO]);
        let rows = rows(&once(&scratch, &[option, "--json", "tally.trl", "hello.tofu"]).ends(0));
        assert_eq!(read_text(&scratch, "tally"), "run\n");
        assert!(
            rows[0][left_out].is_null() && rows[0]["speedup"].is_null(),
            "{rows:?}"
        );
        assert_ranked(&rows, timed);
        assert!(
            !once(&scratch, &[option, "hello.tofu"])
                .ends(0)
                .stdout
                .contains("speed-up")
        );
    }
}

#[test]
fn a_limit_in_one_mode_leaves_the_time_of_the_other() {
    // Only the first run, which is interpreted, fills the memory. A timeout takes the same path.
    let greedy = "if not io.open('ran') then io.open('ran', 'w'):close(); local t = {} for i = 1, 1e9 do t[i] = i end end";
    let scratch = Scratch::with(&[("greedy.lua", greedy)]);
    let ended = scratch
        .enter("bench --runs 2 --max-memory 8M --json greedy.lua")
        .ends(3);
    let row = &rows(&ended)[0];
    assert!(
        row["interp_ms"].is_null() && row["jit_ms"].is_number() && row["runs"] == 2,
        "{row}"
    );
    assert!(
        row["error"]
            .as_str()
            .unwrap()
            .ends_with("(only when interpreted)"),
        "{row}"
    );
}

#[test]
fn output_may_differ_when_it_is_ignored() {
    let scratch = Scratch::with(&[TALLY]);
    once(&scratch, &["tally.trl"])
        .ends(1)
        .says("--ignore-output");
    let row = &rows(&once(&scratch, &["--ignore-output", "--json", "tally.trl"]).ends(0))[0];
    assert!(
        row["same_output"] == false && row["error"].is_null() && row["speedup"].is_number(),
        "{row}"
    );
}

#[test]
fn the_jits_runs_compile() {
    let ended = Scratch::with(&[HELLO])
        .enter(&format!("{ONCE} --jit-threshold 0 --json hello.tofu"))
        .ends(0);
    let row = &rows(&ended)[0];
    assert!(
        0.0 < number(&row["compile_ms"]) && number(&row["compile_ms"]) <= number(&row["jit_ms"]),
        "{row}"
    );
}

#[test]
fn a_script_runs_as_often_as_asked_in_each_mode() {
    let scratch = Scratch::with(&[TALLY]);
    scratch
        .enter("bench --warmup 2 --runs 3 tally.trl")
        .ends(1)
        .says("changes from run to run");
    assert_eq!(
        std::fs::read_to_string(scratch.path("tally"))
            .unwrap()
            .lines()
            .count(),
        2 * (2 + 3)
    );
}

#[test]
fn output_that_differs_between_the_modes_fails() {
    let scratch = Scratch::with(&[TALLY, HELLO]);
    let ended = scratch
        .enter(&format!("{ONCE} --json tally.trl hello.tofu"))
        .ends(1)
        .says("not that of the interp");
    assert_eq!(column(&rows(&ended), "same_output"), [false, true]);
    scratch
        .enter(&format!("{ONCE} tally.trl"))
        .ends(1)
        .prints("output differs");
}

#[test]
fn a_scripts_own_exit_status_is_no_failure() {
    Scratch::with(&[("seven.cfa", "exit 7")])
        .enter(&format!("{ONCE} seven.cfa"))
        .ends(0);
}

#[test]
fn a_script_that_faults_is_reported_and_the_rest_go_on() {
    let scratch = Scratch::with(&[("zero.puf", "\ndo 1 / 0"), ("open.puf", "do (1"), HELLO]);
    scratch
        .enter(&format!("{ONCE} zero.puf hello.tofu"))
        .ends(1)
        .prints("faulted")
        .prints("1 of 2 scripts failed");
    let ended = scratch
        .enter(&format!(
            "{ONCE} --json zero.puf open.puf gone.tbi hello.tofu"
        ))
        .ends(2);
    let rows = rows(
        &ended
            .says("zero.puf:2")
            .says("open.puf:1")
            .says("cannot read `gone.tbi`"),
    );
    assert_eq!(
        rows.iter()
            .map(|row| row["error"].is_string())
            .collect::<Vec<_>>(),
        [true, true, true, false]
    );
    assert_eq!(
        rows.iter()
            .map(|row| row["jit_ms"].is_number())
            .collect::<Vec<_>>(),
        [false, false, false, true]
    );
}

#[test]
fn the_timeout_ends_even_a_script_that_is_stuck_in_lua() {
    let stuck =
        "call_more text string.rep \"a\" 100000\ncall_more found string.find text \".-.-.-.-b\"";
    let scratch = Scratch::with(&[("spin.trl", SPIN), ("stuck.cfa", stuck)]);
    let rows = rows(
        &scratch
            .enter(&format!("{ONCE} --timeout 0.2 --json spin.trl stuck.cfa"))
            .ends(3),
    );
    assert_eq!(rows.len(), 2);
    assert!(
        rows.iter()
            .all(|row| row["error"].as_str().unwrap().contains("--timeout")),
        "{rows:?}"
    );
}
