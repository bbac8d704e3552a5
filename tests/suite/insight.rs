//! What the command line tells about a run: `--stats`, `--jit-log`, `--profile`, `--perf-map` and
//! `dump`.

use std::process::Stdio;

use serde_json::Value;

use crate::scratch::{Ended, Scratch};

const HOT: (&str, &str) = (
    "hot.tofu",
    "int i, 0
while $i < 200000
  calcint sum, $i * $i % 7
  calcint i, $i + 1
endwhile
print $sum",
);
/// `x` becomes a string halfway, in a loop that has been compiled for an integer. Both branches are
/// warm by then.
const CHANGING: (&str, &str) = (
    "changing.tofu",
    "array items
int i, 0
while $i < 2000
  arradd items, $i
  calcint i, $i + 1
endwhile
while $i < 4000
  arradd items, some text
  calcint i, $i + 1
endwhile
int small, 0
for x in items
  if $x < 100
    calcint small, $small + 1
  endif
endfor
print $small",
);
const COLD: (&str, &str) = ("cold.tofu", "print once");
/// It runs until it is stopped, so the profiler gets its samples however fast the machine is.
const ENDLESS: (&str, &str) = (
    "endless.puf",
    "set n, 1\nwhile true:\n  set n, ($n * 31 + 7) % 1009 * 17 % 997",
);

fn stats(ended: &Ended) -> Value {
    serde_json::from_str(ended.stderr.lines().last().unwrap()).unwrap()
}

#[test]
fn nothing_is_told_unless_it_is_asked_for() {
    let ended = Scratch::with(&[HOT]).enter("hot.tofu").ends(0);
    assert_eq!((&*ended.stdout, &*ended.stderr), ("4\n", ""));
}

#[test]
fn stats_count_no_region_for_cold_or_interpreted_code() {
    let scratch = Scratch::with(&[HOT, COLD]);
    for line in ["--stats=json cold.tofu", "--stats=json --interp hot.tofu"] {
        let stats = stats(&scratch.enter(line).ends(0));
        assert_eq!(
            ["regions_compiled", "compile_ms", "side_exits"].map(|key| stats[key].as_f64()),
            [Some(0.0); 3]
        );
    }
}

#[test]
fn stats_as_json_are_the_last_line_even_after_a_fault() {
    let scratch = Scratch::with(&[("zero.puf", "do 1 / 0")]);
    assert!(
        stats(
            &scratch
                .enter("--stats=json --profile zero.puf")
                .ends(1)
                .says("zero.puf:1")
        )["side_exits"]
            .is_number()
    );
}

#[test]
fn stats_name_the_compiled_regions() {
    let scratch = Scratch::with(&[HOT]);
    let ended = scratch.enter("--stats --jit-threshold 50 hot.tofu").ends(0);
    assert_eq!(
        ended
            .says(" compiled in ")
            .says("loop at hot.tofu:2-")
            .stdout,
        "4\n"
    );
    let stats = stats(&scratch.enter("--stats=json --jit-threshold 50 hot.tofu"));
    assert_eq!(
        stats["regions_compiled"],
        stats["regions"].as_array().unwrap().len()
    );
    assert_eq!(
        (
            &stats["regions"][0]["file"],
            &stats["regions"][0]["first_line"]
        ),
        (&"hot.tofu".into(), &2.into())
    );
    assert!(stats["compile_ms"].as_f64().unwrap() > 0.0);
}

#[test]
fn stats_give_a_side_exits_line_and_reason_in_the_scripts_terms() {
    let scratch = Scratch::with(&[CHANGING]);
    let ended = scratch
        .enter("--stats --jit-threshold 50 changing.tofu")
        .ends(0)
        .prints("2100");
    let is_the_exit = |line: &str| {
        line.contains("changing.tofu:1") && line.contains("`x` was an integer, now a string")
    };
    assert!(ended.stderr.lines().any(is_the_exit), "{}", ended.stderr);

    let stats = stats(&scratch.enter("--stats=json --jit-threshold 50 changing.tofu"));
    let listed: u64 = stats["exits"]
        .as_array()
        .unwrap()
        .iter()
        .map(|exit| exit["count"].as_u64().unwrap())
        .sum();
    assert!(listed > 0 && stats["side_exits"] == listed, "{stats}");
}

#[test]
fn the_log_tells_of_each_compilation() {
    let scratch = Scratch::with(&[CHANGING]);
    let ended = scratch
        .enter("--jit-log --stats=json --jit-threshold 50 changing.tofu")
        .ends(0);
    assert_eq!(
        stats(&ended)["regions_compiled"],
        ended.stderr.matches("[jit] compiled").count()
    );
    ended
        .says("[jit] compiled loop at changing.tofu:3-")
        .says("[jit] compiled again loop at changing.tofu:");
}

fn assert_hottest_line_ran(mode: &str, tier: &str) {
    let ended = Scratch::with(&[ENDLESS])
        .enter(&format!("{mode} --profile --timeout 2 endless.puf"))
        .ends(3);
    let hottest = ended
        .stderr
        .lines()
        .skip_while(|line| !line.starts_with("profile:"))
        .nth(1);
    let words: Vec<&str> = hottest.expect(&ended.stderr).split_whitespace().collect();
    assert!(words[0].ends_with('%'), "{}", ended.stderr);
    assert_eq!(
        words[1..5],
        [tier, "endless.puf:3", "set", "n,"],
        "{}",
        ended.stderr
    );
}

#[test]
fn the_profile_shows_the_hottest_line_as_interpreted() {
    assert_hottest_line_ran("--interp", "interpreted");
}

#[test]
fn the_profile_shows_the_hottest_line_as_compiled() {
    assert_hottest_line_ran("--jit", "compiled");
}

#[test]
fn the_perf_map_gives_each_regions_address_size_and_name() {
    let scratch = Scratch::with(&[HOT]);
    let mut command = scratch.command(&["--perf-map", "--jit-threshold=50", "hot.tofu"]);
    let run = command.stdout(Stdio::piped()).spawn().unwrap();
    let file = format!("/tmp/perf-{}.map", run.id());
    Ended::from(run.wait_with_output().unwrap()).ends(0);
    let map = std::fs::read_to_string(&file).unwrap();
    std::fs::remove_file(&file).unwrap();

    let entry = map
        .lines()
        .find(|line| line.contains("loop at hot.tofu:2-"))
        .expect(&map);
    assert!(
        entry
            .split(' ')
            .take(2)
            .all(|hex| u64::from_str_radix(hex, 16).is_ok_and(|number| number > 0)),
        "{map}"
    );
}

#[test]
fn the_ir_is_marked_with_its_lines_and_nothing_runs() {
    let scratch = Scratch::with(&[("touch.tofu", "\nexec touch ran")]);
    let ended = scratch
        .enter("dump --stage ir touch.tofu")
        .ends(0)
        .prints("; touch.tofu:2  exec touch ran\n");
    assert_eq!(scratch.enter("dump touch.tofu").stdout, ended.stdout);
    assert!(!scratch.path("ran").exists());
}

#[test]
fn each_compiled_stage_is_marked_with_its_lines() {
    let scratch = Scratch::with(&[HOT]);
    let [passes, clif, asm] = ["passes", "clif", "asm"].map(|stage| {
        let ended = scratch
            .enter(&format!("dump --stage {stage} --jit-threshold 50 hot.tofu"))
            .ends(0);
        ended
            .prints("; compiled loop at hot.tofu:2-")
            .prints("; hot.tofu:3  calcint sum, $i * $i % 7")
            .stdout
    });
    assert!(clif.contains("block0") && clif.contains("imul"), "{clif}");
    assert!(asm.contains("mul") && !asm.contains("iconst"), "{asm}");
    assert!(!passes.contains("iconst.i64"), "{passes}");
}

#[test]
fn dump_says_why_it_has_no_region_to_show() {
    let scratch = Scratch::with(&[COLD]);
    scratch
        .enter("dump --stage asm cold.tofu")
        .ends(0)
        .says("--jit-threshold 0");
    scratch
        .enter("dump --stage asm --interp cold.tofu")
        .ends(0)
        .says("`--interp` compiles nothing");
}
