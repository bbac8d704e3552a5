//! As shipped, hot code is compiled and cold code is not.

use quintet::RegionKind::{self, Function, Loop, Stretch};
use quintet::{Mode, Report};

use super::told;
use crate::support::run;

const HOT: usize = 1_000_000;
const COLD: usize = 100;

/// Runs `source` with a count for its `ROUNDS`, which it prints. Gives the run in which that count
/// is hot.
#[track_caller]
fn hot_and_cold(name: &str, source: &str) -> Report {
    let [cold, hot] = [COLD, HOT].map(|rounds| {
        let report = run(
            name,
            &source.replace("ROUNDS", &rounds.to_string()),
            Mode::Jit,
        );
        assert_eq!(told(&report), rounds.to_string());
        report
    });
    assert_eq!(cold.stats.regions, []);
    hot
}

/// Its loop must be the only region, and must run to its end there.
#[track_caller]
fn check_loop(name: &str, source: &str, lines: [usize; 2]) {
    let stats = hot_and_cold(name, source).stats;
    let regions: Vec<_> = stats
        .regions
        .iter()
        .map(|it| (it.kind, [it.first_line, it.last_line], it.host_ops))
        .collect();
    assert_eq!(
        (regions, stats.side_exits),
        (vec![(Loop, lines, 0)], vec![])
    );
}

#[test]
fn a_hot_loop_is_compiled_and_the_code_around_it_is_not() {
    check_loop(
        "a.tofu",
        "int n, 0\nwhile $n < ROUNDS\ncalcint n, $n + 1\nendwhile\nprint $n",
        [2, 3],
    );
    check_loop(
        "a.trl",
        "n:num:0:\ngototag:top:\nadd:n:1:\nif:n:lt:ROUNDS:top:\nprint:num:n:",
        [3, 4],
    );
    check_loop(
        "a.tbi",
        "rg`end`ROUNDS\nlp`1`4\nng`n`[rn] + 1\nif`3`4`n`end\nbrk\nmv`n`stdout\nsu",
        [2, 4],
    );
    check_loop(
        "a.puffin",
        "set n, 0\nwhile $n < ROUNDS:\n set n, $n + 1\ndo @log($n)",
        [2, 3],
    );
    check_loop(
        "a.cfa",
        "assign n 0\nassign n n + 1\njump_if -1 n < ROUNDS\ncall_less print n",
        [2, 3],
    );
}

#[track_caller]
fn assert_region(report: &Report, kind: RegionKind, line: usize) {
    let regions = &report.stats.regions;
    let covers = regions
        .iter()
        .any(|it| it.kind == kind && (it.first_line..=it.last_line).contains(&line));
    assert!(
        covers && regions.iter().all(|it| it.host_ops == 0),
        "{regions:#?}"
    );
}

#[test]
fn a_function_that_is_called_often_is_compiled_with_no_loop_around_it() {
    let tofu = "function count\ncalcint n, $n + 1\ncalcint depth, $depth - 1\nif $depth > 0\ncall count\ncall count\n\
                endif\ncalcint depth, $depth + 1\nend\nint n, 0\nint depth, DEPTH\ncall count\nprint $n";
    let cfa = "call n count DEPTH\ncall_less print n\n= function count =\njump_if 2 {arg 1} > 1\nfunction_return 1\n\
               call a count ({arg 1} - 1)\ncall b count ({arg 1} - 1)\nfunction_return a + b + 1";
    for (name, source, line) in [("a.tofu", tofu, 2), ("a.cfa", cfa, 8)] {
        let [cold, hot] =
            ["6", "20"].map(|depth| run(name, &source.replace("DEPTH", depth), Mode::Jit));
        assert_eq!((told(&cold), cold.stats.regions), ("63".into(), vec![]));
        assert_eq!(told(&hot), "1048575");
        assert_region(&hot, Function, line);
        assert!(
            hot.stats.side_exit_count() < 100,
            "recursion stays in compiled code: {:#?}",
            hot.stats
        );
    }
}

/// A loop's body is too large for one region, so its end is a stretch of its own.
#[test]
fn straight_line_code_that_runs_often_is_compiled() {
    const STEPS: usize = 1400;
    let sources = [
        (
            "a.tofu",
            "int n, 0\nwhile $n < 1400000\n",
            "calcint n, $n + 1\n",
            "endwhile\nprint $n",
        ),
        (
            "a.trl",
            "n:num:0:\ngototag:top:\n",
            "add:n:1:\n",
            "if:n:lt:1400000:top:\nprint:num:n:",
        ),
        (
            "a.tbi",
            "rg`end`1400000\nlp`1`1403\n",
            "ng`n`[rn] + 1\n",
            "if`1402`1403`n`end\nbrk\nmv`n`stdout\nsu",
        ),
        (
            "a.puffin",
            "set n, 0\nwhile $n < 1400000:\n",
            " set n, $n + 1\n",
            "do @log($n)",
        ),
        (
            "a.cfa",
            "assign n 0\n\n",
            "assign n n + 1\n",
            "jump_if -1400 n < 1400000\ncall_less print n",
        ),
    ];
    for (name, before, step, after) in sources {
        let report = run(
            name,
            &[before, &step.repeat(STEPS), after].concat(),
            Mode::Threshold(100),
        );
        assert_eq!(told(&report), "1400000");
        assert_region(&report, Stretch, STEPS);
        assert!(
            report.stats.regions.iter().all(|region| region.ops < STEPS),
            "{:#?}",
            report.stats
        );
    }
}

#[test]
fn a_turtel_stretch_that_is_jumped_to_from_many_places_is_compiled() {
    let callers =
        (0..4).map(|from| format!("from:num:{from}:\ngoto:count:\ngototag:back{from}:\n"));
    let returns = (0..4).map(|from| format!("if:from:eq:{from}:back{from}:\n"));
    let source = format!(
        "n:num:0:\ngototag:top:\n{}if:n:lt:ROUNDS:top:\nprint:num:n:\nexit:\ngototag:count:\nadd:n:1:\n{}",
        callers.collect::<String>(),
        returns.collect::<String>()
    );
    let regions = hot_and_cold("a.trl", &source).stats.regions;
    assert!(
        regions
            .iter()
            .any(|it| (it.first_line..=it.last_line).contains(&19) && it.host_ops == 0),
        "{regions:#?}"
    );
}

#[test]
fn the_interpreter_alone_compiles_nothing_and_a_threshold_of_0_compiles_what_runs_once() {
    let source = "int n, 0\nwhile $n < 100000\ncalcint n, $n + 1\nendwhile";
    assert_eq!(run("a.tofu", source, Mode::Interp).stats.regions, []);
    assert_region(
        &run("a.tofu", "int n, 6\nprint $n", Mode::Threshold(0)),
        Stretch,
        2,
    );
}

#[test]
fn thousands_of_barely_warm_loops_are_not_compiled() {
    let report = run(
        "a.trl",
        &"i:num:0:\ngototag:top:\nadd:i:1:\nif:i:lt:1010:top:\n".repeat(2000),
        Mode::Jit,
    );
    assert_eq!((report.status, report.stats.regions), (0, vec![]));
}

#[test]
fn a_hot_loop_is_found_after_thousands_that_ended_as_they_got_warm() {
    let warm = "set i, 0\nwhile $i < 1500:\n set i, $i + 1\n".repeat(2000);
    let report = run(
        "a.puffin",
        &(warm + "while $i < 3000000:\n set i, $i + 1\ndo @log($i)"),
        Mode::Jit,
    );
    assert_eq!(told(&report), "3000000");
    assert_region(&report, Loop, 6002);
    assert!(report.stats.regions.len() < 6, "{:#?}", report.stats);
}

#[test]
fn a_function_that_is_shorter_than_the_way_into_compiled_code_is_not_compiled_alone() {
    let calls = "call n next n\n".repeat(20_000);
    let source = format!(
        "assign n 0\n{calls}call_less print n\n= function next =\nfunction_return {{arg 1}} + 1"
    );
    let report = run("a.cfa", &source, Mode::Jit);
    assert_eq!(
        (told(&report), report.stats.regions),
        ("20000".into(), vec![])
    );
}
