//! Puffin's scripts that call scripts, and the frame loop of a cartridge.

use quintet::{RegionKind, Stats};

use super::{assert_exit, assert_no_exit, check, check_native};
use crate::cartridge::of_scripts;

/// A cartridge that runs `init` once, and then frames that do nothing.
fn once(init: &str, others: &[(&str, &str)]) -> String {
    of_scripts(&[&[("_init", init), ("_update", "")], others].concat())
}

#[track_caller]
fn assert_nothing_copied(stats: &Stats) {
    assert!(
        stats
            .side_exits
            .iter()
            .all(|exit| !exit.reason.contains("shared")),
        "{stats:#?}"
    );
}

#[test]
fn the_frame_loop_is_compiled_with_update_in_it() {
    let update = "set s, $arg
set s.ball.y, ($s.ball.y + 7) / 2 + $s.n
set s.n, $s.n + 1
do @draw_sprite(\"dot\", 9, $s.ball.y, @check_input(\"a\"), false)
if $s.n == 1000:
 do @log($s)
return $s";
    let game = of_scripts(&[
        ("_init", "return {n: 0, ball: {y: 0}}"),
        ("_update", update),
    ]);
    let stats = check_native("a.json", &game, "{n: 1000, ball: {y: 2002}}");
    assert!(
        stats
            .regions
            .iter()
            .any(|region| region.kind == RegionKind::Loop),
        "{stats:#?}"
    );
    assert!(
        stats
            .regions
            .iter()
            .all(|region| region.file == "a.json#_update"),
        "{stats:#?}"
    );
    assert_nothing_copied(&stats);
}

#[test]
fn a_state_goes_through_scripts_without_a_copy() {
    let step = (
        "step",
        "set s, $arg\nset s.list[0], $s.list[0] + 1\nreturn $s",
    );
    let unwrap = (
        "unwrap",
        "set s, $arg.state\nset s.list[0], $s.list[0] + $arg.by\nreturn $s",
    );
    let bump = ("bump", "set arg[0], $arg[0] + 1\nreturn $arg");
    let relay = ("relay", "return @run_script(\"step\", $arg)");
    for round in [
        "set s, @run_script(\"step\", $s)",
        "set s, @run_script(\"relay\", $s)",
        "set s, @run_script([\"step\"][0], $s)",
        "set s, @run_script(\"unwrap\", {state: $s, by: 1})",
        "set s.list, @run_script(\"bump\", $s.list)",
        "set s, {list: @run_script(\"bump\", $s.list)}",
        "set list, $s.list\n do @size($list)\n set s, @run_script(\"step\", $s)",
    ] {
        let init = format!("set s, {{list: [0]}}\nfor i, 0, 100:\n {round}\ndo @log($s)");
        assert_nothing_copied(&check_native(
            "a.json",
            &once(&init, &[step, unwrap, bump, relay]),
            "{list: [100]}",
        ));
    }
}

#[test]
fn an_argument_that_the_caller_still_needs_is_copied() {
    let init = "set s, {list: [0]}
for i, 0, 100:
 set old, $s
 set s.list, @run_script(\"bump\", $s.list)
do @log($old, $s, @run_script(\"bump\", $s.list), $s)";
    let game = once(init, &[("bump", "set arg[0], $arg[0] + 1\nreturn $arg")]);
    assert_exit(
        &check(
            "a.json",
            &game,
            "{list: [99]} {list: [100]} [101] {list: [100]}",
        ),
        4,
        "shared",
    );
}

#[test]
fn a_script_calls_itself_in_compiled_code() {
    let fib = "if $arg < 2:\n return $arg\nreturn @run_script(\"fib\", $arg - 1) + @run_script(\"fib\", $arg - 2)";
    let stats = check_native(
        "a.json",
        &once("do @log(@run_script(\"fib\", 18))", &[("fib", fib)]),
        "2584",
    );
    assert!(
        stats
            .regions
            .iter()
            .any(|region| region.kind == RegionKind::Function && region.file == "a.json#fib")
    );
}

#[test]
fn a_variable_is_unset_again_in_each_compiled_run_of_its_script() {
    let padding = "set n, $arg + 1\n".repeat(130);
    for padding in ["", &padding] {
        let script =
            format!("if $arg < 90:\n set kept, 1\nset result, $kept\n{padding}return $result");
        let game = once(
            "for i, 0, 100:\n do @run_script(\"once\", $i)",
            &[("once", &script)],
        );
        check("a.json", &game, "line 3: `kept` has not been set");
    }
}

#[test]
fn a_computed_id_may_lead_to_many_scripts() {
    let ids = ["a", "b", "c", "d", "e", "f"];
    let init = format!(
        "set s, [0]\nfor i, 0, 600:\n set s, @run_script({ids:?}[$i % 6], $s)\ndo @log($s)"
    );
    let scripts = ids.map(|id| (id, "set arg[0], $arg[0] + 1\nreturn $arg"));
    assert_nothing_copied(&check("a.json", &once(&init, &scripts), "[600]"));
}

#[test]
fn add_appends_in_place_at_the_end_of_a_path() {
    let source = "set s, {rows: [[], [0.5]], names: []}
for i, 0, 200:
 add s.rows[$i % 2], $i
 add s.names, \"é\"
do @log(@size($s.rows[0]), $s.rows[1][100], @size($s.names))";
    assert_nothing_copied(&check_native("a.puffin", source, "100 199 200"));
}

#[test]
fn add_meets_what_is_no_list_late() {
    let source =
        "set s, {a: []}\nfor i, 0, 100:\n set s.a, [[0], {}][@trunc($i / 99)]\n add s.a, $i";
    check(
        "a.puffin",
        source,
        "line 4: expected a list, found an object",
    );
}

#[test]
fn a_size_counts_characters() {
    let source = "set words, [\"café\", \"日本\", \"\", \"tea\"]
set sum, 0
for i, 0, 100:
 set sum, $sum + @size($words[$i % 4])
do @log($sum)";
    assert_no_exit(&check_native("a.puffin", source, "225"));
}

#[test]
fn two_collections_are_never_equal_in_a_cartridge() {
    let init = "set all, [[1], {a: 1}, null, true]
set same, 0
for i, 0, 100:
 set item, $all[$i % 4]
 if $item == $item:
  set same, $same + 1
do @log($same)";
    assert_no_exit(&check_native("a.json", &once(init, &[]), "50"));
}

#[test]
fn a_script_that_only_reads_a_shared_argument_never_leaves_compiled_code() {
    let init = "set s, {hero: {x: 2}}\nset sum, 0\nfor i, 0, 100:\n set sum, $sum + @run_script(\"outer\", $s)\ndo @log($sum, $s)";
    let game = once(
        init,
        &[
            ("outer", "return @run_script(\"inner\", $arg.hero)"),
            ("inner", "return $arg.x"),
        ],
    );
    assert_no_exit(&check_native("a.json", &game, "200 {hero: {x: 2}}"));
}

#[test]
fn the_items_of_a_list_that_is_built_anew_are_moved_over() {
    let source = "set s, {all: [{x: 0}, {x: 10}, {x: 20}]}
for frame, 0, 100:
 set kept, []
 for i, 0, @size($s.all):
  set item, $s.all[$i]
  set item.x, $item.x + 1
  add kept, $item
 set s.all, $kept
do @log($s)";
    assert_nothing_copied(&check(
        "a.puffin",
        source,
        "{all: [{x: 100}, {x: 110}, {x: 120}]}",
    ));
}
