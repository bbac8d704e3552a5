//! `quintet bench`, through the real binary. Nothing here depends on how long a run takes.

use std::io::Read;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::scratch::{Ended, Scratch};

const HELLO: (&str, &str) = ("hello.tofu", "print hello");
const SPIN: &str = "gototag:top:\ngoto:top:";
/// Prints more each time, and leaves a line in `tally` for each run.
const TALLY: (&str, &str) = ("tally.trl", "command:str:echo run >> tally; cat tally:\nsrun:command:");
const ONCE: &str = "bench --runs 1 --warmup 0";

fn rows(ended: &Ended) -> Vec<Value> {
    serde_json::from_str(&ended.stdout).unwrap()
}

fn column<'a>(rows: &'a [Value], key: &str) -> Vec<&'a Value> {
    rows.iter().map(|row| &row[key]).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn each_built_in_job_prints_the_same_in_all_five_dialects() {
    let ended = Scratch::with(&[]).enter(&format!("{ONCE} --scale 0.005 --json")).ends(0);
    assert_eq!(ended.stderr, "");
    let rows = rows(&ended);
    assert_eq!(rows.len(), 20);
    for job in rows.chunks(5) {
        assert_eq!(column(job, "dialect"), ["tofu", "turtel", "tbi", "puffin", "cfa"]);
        assert_eq!(column(job, "same_output"), [true; 5]);
        assert!(number(&job[0]["output_bytes"]) > 0.0);
        for key in ["script", "output_bytes", "output_crc32"] {
            assert_eq!(column(job, key), [&job[0][key]; 5], "{key} of {}", job[0]["script"]);
        }
    }
}

#[test]
fn the_suite_can_be_narrowed_to_a_dialect() {
    let scratch = Scratch::with(&[]);
    let ended = scratch.enter(&format!("{ONCE} --scale 0.0001 --dialect tbi --json")).ends(0);
    assert_eq!(column(&rows(&ended), "dialect"), ["tbi"; 4]);
    scratch.enter("bench --dialect cfa-lua").ends(2).says("no job in cfa-lua");
}

#[test]
fn json_has_each_time_with_its_spread() {
    let ended = Scratch::with(&[HELLO]).enter("bench --runs 3 --json hello.tofu").ends(0);
    let [row] = &rows(&ended)[..] else { panic!("{ended:?}") };
    assert_eq!((&row["script"], &row["dialect"]), (&"hello.tofu".into(), &"tofu".into()));
    assert_eq!((&row["output_crc32"], &row["error"]), (&crc32fast::hash(b"hello\n").into(), &Value::Null));
    for time in ["interp", "jit", "compile"] {
        let spread = |key: &str| number(&row[format!("{time}_spread")][key]);
        assert!((spread("min_ms")..=spread("max_ms")).contains(&number(&row[format!("{time}_ms")])), "{row}");
        assert!(spread("stddev_ms") <= spread("max_ms") - spread("min_ms"), "{row}");
    }
    assert!((number(&row["speedup"]) - number(&row["interp_ms"]) / number(&row["jit_ms"])).abs() < 0.01, "{row}");
}

#[test]
fn the_jits_runs_compile() {
    let ended = Scratch::with(&[HELLO]).enter(&format!("{ONCE} --jit-threshold 0 --json hello.tofu")).ends(0);
    let row = &rows(&ended)[0];
    assert!(0.0 < number(&row["compile_ms"]) && number(&row["compile_ms"]) <= number(&row["jit_ms"]), "{row}");
}

#[test]
fn the_table_shows_spreads_and_no_output_of_the_script() {
    let noisy = "call_less print \"noise\"\ncall_less os.execute \"echo noise; echo noise >&2\"";
    let ended = Scratch::with(&[HELLO, ("loud.cfa", noisy)]).enter("bench --runs 2 hello.tofu loud.cfa").ends(0);
    let line = ended.stdout.lines().find(|line| line.contains("hello.tofu")).unwrap();
    assert_eq!((line.matches('±').count(), line.matches('×').count()), (3, 1), "{line}");
    assert!(!ended.stdout.contains("noise"));
    assert_eq!(ended.prints("Both modes printed the same").stderr, "");
}

#[test]
fn a_script_runs_as_often_as_asked_in_each_mode() {
    let scratch = Scratch::with(&[TALLY]);
    scratch.enter("bench --warmup 2 --runs 3 tally.trl").ends(1).says("changes from run to run");
    assert_eq!(std::fs::read_to_string(scratch.path("tally")).unwrap().lines().count(), 2 * (2 + 3));
}

#[test]
fn output_that_differs_between_the_modes_fails() {
    let scratch = Scratch::with(&[TALLY, HELLO]);
    let ended = scratch.enter(&format!("{ONCE} --json tally.trl hello.tofu")).ends(1).says("not that of the interp");
    assert_eq!(column(&rows(&ended), "same_output"), [false, true]);
    scratch.enter(&format!("{ONCE} tally.trl")).ends(1).prints("output differs");
}

#[test]
fn scripts_get_empty_input_and_one_seed() {
    let dice = "ri`line\nmr`n`1`1000000000\nmv`n`stdout\nsu\nmv`line`stdout\nsu";
    let scratch = Scratch::with(&[("dice.tbi", dice)]);
    for (option, seed) in [("", 1), ("--seed 7", 7)] {
        let expected = scratch.enter(&format!("--seed {seed} dice.tbi")).stdout;
        let ended = scratch.feed(&format!("bench --runs 2 --json {option} dice.tbi"), "typed\n").ends(0);
        assert_eq!(rows(&ended)[0]["output_crc32"], crc32fast::hash(expected.as_bytes()));
    }
}

#[test]
fn a_scripts_own_exit_status_is_no_failure() {
    Scratch::with(&[("seven.cfa", "exit 7")]).enter(&format!("{ONCE} seven.cfa")).ends(0);
}

#[test]
fn a_script_that_faults_is_reported_and_the_rest_go_on() {
    let scratch = Scratch::with(&[("zero.puf", "\ndo 1 / 0"), ("open.puf", "do (1"), HELLO]);
    scratch.enter(&format!("{ONCE} zero.puf hello.tofu")).ends(1).prints("faulted").prints("1 of 2 scripts failed");
    let ended = scratch.enter(&format!("{ONCE} --json zero.puf open.puf gone.tbi hello.tofu")).ends(2);
    let rows = rows(&ended.says("zero.puf:2").says("open.puf:1").says("cannot read `gone.tbi`"));
    assert_eq!(rows.iter().map(|row| row["error"].is_string()).collect::<Vec<_>>(), [true, true, true, false]);
    assert_eq!(rows.iter().map(|row| row["jit_ms"].is_number()).collect::<Vec<_>>(), [false, false, false, true]);
}

#[test]
fn the_timeout_ends_even_a_script_that_is_stuck_in_lua() {
    let stuck = "call_more text string.rep \"a\" 100000\ncall_more found string.find text \".-.-.-.-b\"";
    let scratch = Scratch::with(&[("spin.trl", SPIN), ("stuck.cfa", stuck)]);
    let rows = rows(&scratch.enter(&format!("{ONCE} --timeout 0.2 --json spin.trl stuck.cfa")).ends(3));
    assert_eq!(rows.len(), 2);
    assert!(rows.iter().all(|row| row["error"].as_str().unwrap().contains("--timeout")), "{rows:?}");
}

#[test]
fn a_folder_stands_for_its_scripts_in_order() {
    let scratch = Scratch::with(&[
        ("all/b/deep.PUF", "do @log(1)"),
        ("all/a.tofu", HELLO.1),
        ("all/built.lua", "local cfa = require 'cfa'\ncfa.run('built')"),
        ("all/library.lua", "error('not a program')"),
        ("all/.hidden/spin.trl", SPIN),
        ("none/notes.txt", ""),
    ]);
    std::os::unix::fs::symlink("..", scratch.path("all/b/up")).unwrap();
    let ended = scratch.enter(&format!("{ONCE} --json all")).ends(0);
    assert_eq!(column(&rows(&ended), "script"), ["all/a.tofu", "all/b/deep.PUF", "all/built.lua"]);
    scratch.enter("bench none").ends(2).says("no file in `none`");
}

#[test]
fn a_piped_script_is_read_once_for_all_its_runs() {
    for path in ["-", "/dev/stdin"] {
        let rows = rows(&Scratch::with(&[]).feed(&format!("bench --runs 2 --json {path}"), "do @log(12)").ends(0));
        assert_eq!((&rows[0]["dialect"], &rows[0]["output_bytes"]), (&"puffin".into(), &3.into()));
    }
}

#[test]
fn a_files_name_stays_text() {
    let name = "<b>&\"[a](b)|*c*`\\\x1b\n.tofu";
    let scratch = Scratch::with(&[(name, HELLO.1)]);
    let bench = |options: &[&str]| Ended::of(scratch.command(&[&["bench", "--runs=1", name], options].concat()), "");

    assert_eq!(rows(&bench(&["--json"]))[0]["script"], name);
    bench(&[]).prints("<b>&\"[a](b)|*c*`\\\u{fffd}\u{fffd}.tofu");
    let markdown = bench(&["--markdown", "--svg", "chart.svg"]).ends(0).prints("|\n| :-- | :-- | --: |");
    markdown.prints("| &lt;b&gt;&amp;\"\\[a\\](b)\\|\\*c\\*\\`\\\\\u{fffd}\u{fffd}.tofu | tofu |");
    let chart = std::fs::read_to_string(scratch.path("chart.svg")).unwrap();
    assert!(chart.contains(">&lt;b&gt;&amp;\"[a](b)|*c*`\\\u{fffd}\u{fffd}.tofu</text>"), "{chart}");
    assert!(!chart.contains("<b>") && !chart.contains('\x1b'), "{chart}");
}

#[test]
fn the_chart_has_bars_only_for_what_was_measured() {
    let scratch = Scratch::with(&[HELLO, ("zero.puf", "do 1 / 0")]);
    for (scripts, bars) in [("zero.puf", 0), ("zero.puf hello.tofu hello.tofu", 2)] {
        scratch.enter(&format!("{ONCE} --svg chart.svg {scripts}")).ends(1);
        let chart = std::fs::read_to_string(scratch.path("chart.svg")).unwrap();
        assert_eq!(chart.matches("<rect class=\"jit\"").count(), bars + 1, "one is the legend's:\n{chart}");
        assert!(chart.contains(">faulted<") && !chart.contains("NaN") && !chart.contains("inf"), "{chart}");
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
        ("--svg nowhere/chart.svg", "does not exist"),
        ("--svg hello.tofu", "a script's name"),
    ] {
        scratch.enter(&format!("bench {options} tally.trl")).ends(2).says(cause);
    }
    assert!(!scratch.path("tally").exists());
}

/// Starts a bench, and returns once its second script runs. That one never ends, and holds the pipe open.
fn start_endless(scratch: &Scratch) -> (Child, std::fs::File) {
    std::fs::write(scratch.path("endless.tofu"), "exec sh -c \"exec sleep 1000 > alive\"").unwrap();
    assert!(Command::new("mkfifo").arg(scratch.path("alive")).status().unwrap().success());
    let mut command = scratch.command(&["bench", "--runs=1", "--json", "hello.tofu", "endless.tofu", "hello.tofu"]);
    let bench = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    (bench, std::fs::File::open(scratch.path("alive")).unwrap())
}

#[test]
fn ctrl_c_gives_the_rows_so_far() {
    let scratch = Scratch::with(&[HELLO]);
    let (bench, _alive) = start_endless(&scratch);
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", bench.id())]).status().unwrap().success());
    let ended = Ended::from(bench.wait_with_output().unwrap()).ends(130);
    assert_eq!(column(&rows(&ended), "script"), ["hello.tofu"]);
}

#[test]
fn a_killed_bench_leaves_no_script_running() {
    let scratch = Scratch::with(&[HELLO]);
    let (mut bench, mut alive) = start_endless(&scratch);
    bench.kill().unwrap();
    bench.wait().unwrap();
    let (sender, closed) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(alive.read(&mut [0]).unwrap()));
    assert_eq!(closed.recv_timeout(std::time::Duration::from_secs(300)), Ok(0));
}
