//! Values that do not escape are never made, unless an exit needs them.

use quintet::{RunOptions, Severity};

use super::{TIERED, assert_exit, assert_no_exit, check, check_native, optimised};
use crate::support::{load, run_without_leak};

/// As [`check_native`], and the loop must make this many values.
#[track_caller]
fn check_made(name: &str, source: &str, expected: &str, made: usize) -> quintet::Stats {
    let stats = check_native(name, source, expected);
    let graph = optimised(name, source);
    let allocations = graph.matches("allocate[").count() + graph.matches("host.new_").count();
    assert_eq!(allocations, made, "{graph}");
    stats
}

#[test]
fn nested_records_and_lists_that_die_in_their_round_are_not_made() {
    let source = "set sum, 0\nfor i, 0, 90:\n set box, {at: {x: $i, y: 2}, sizes: [3, $i]}\n set box.at.y, 4\n\
                  \x20set sum, $sum + $box.at.x * $box.at.y + $box.sizes[1] + @size($box.sizes)\ndo @log($sum)";
    assert_no_exit(&check_made("a.puffin", source, "20205", 0));
}

#[test]
fn a_record_that_is_passed_to_a_script_is_not_made() {
    let source = "set sum, 0\nfor i, 0, 90:\n\
                  \x20set sum, $sum + @run_script(\"tests/fixtures/called/clamp\", {number: $i, most: 2})\ndo @log($sum)";
    check_made("a.puffin", source, "177", 0);
}

#[test]
fn only_the_part_that_escapes_is_made() {
    let source = "set all, []\nfor i, 0, 90:\n set box, {at: {x: $i}, n: 1}\n add all, $box.at\ndo @log($all[89])";
    check_made("a.puffin", source, "{x: 89}", 1);
}

#[test]
fn an_exit_makes_a_record_with_the_properties_that_it_has_been_given() {
    for (round, shown) in [
        (60, r#"{n: 60, name: "60", even: true, third: 3}"#),
        (63, r#"{n: 63, name: "63", third: 3}"#),
        (61, r#"{n: 61, name: "61"}"#),
    ] {
        let source = format!(
            "set sum, 0\nfor i, 0, 64:\n set box, {{n: $i, name: @format_int($i)}}\n if $i % 2 == 0:\n  set box.even, true\n\
             \x20if $i % 3 == 0:\n  set box.third, 3\n if $i == {round}:\n  do @log($box)\n\
             \x20if $box.third != null:\n  set sum, $sum + $box.third\ndo @log($sum)"
        );
        assert_exit(
            &check_made("a.puffin", &source, &format!("{shown} 66"), 0),
            8,
            "",
        );
    }
}

#[test]
fn properties_that_are_added_in_either_order_keep_that_order() {
    let source = "for i, 0, 64:\n set box, {n: 1}\n if $i % 2 == 0:\n  set box.a, 1\n set box.b, 2\n set box.a, 3\n\
                  \x20if $i > 61:\n  do @log($box)";
    check("a.puffin", source, "{n: 1, a: 3, b: 2} {n: 1, b: 2, a: 3}");
}

#[test]
fn a_change_through_one_variable_does_not_show_through_another() {
    let source = "set sum, 0\nfor i, 0, 90:\n set a, {at: {x: 1}}\n set b, $a.at\n set a.at.x, $i\n\
                  \x20set sum, $sum + $b.x + $a.at.x\ndo @log($sum)";
    check("a.puffin", source, "4095");
}

#[test]
fn a_field_keeps_the_list_that_it_was_given_through_a_change_of_that() {
    let source = "set sum, 0\nset xs, [0]\nfor i, 0, 90:\n set box, {old: $xs}\n set xs[0], $i\n\
                  \x20set sum, $sum + $box.old[0]\ndo @log($sum)";
    check_made("a.puffin", source, "3916", 0);
}

/// Two closures of one scope, which are first used together in round 70.
const TWINS: &str = "assign sum 0\nassign i 0\ncall bump counter i\ncall peek bump nil\ncall part bump 1\n\
                     jump_if 2 i ~= 70\ncall part bump 100\ncall part peek\nassign sum sum + part\nassign i i + 1\n\
                     jump_if -8 i < 72\ncall_less print sum\n\
                     = function counter =\nassign count {arg 1}\nfunction_return {function add}\n\
                     = function add =\njump_if 2 {arg 1}\nfunction_return {function get}\nassign count count + {arg 1}\n\
                     = function get =\nfunction_return count";

#[test]
fn closures_that_an_exit_makes_share_their_scope() {
    assert_exit(&check_made("a.cfa", TWINS, "2728", 0), 6, "");
}

#[test]
fn a_run_ends_cleanly_if_an_exit_has_no_memory_for_its_values() {
    // The list takes what memory there is, while the record is virtual.
    let script = load(
        "a.puffin",
        "set all, null\nfor i, 0, 100000:\n set box, {a: [$i, 1], b: $i, c: $i, d: $i, e: $i, f: $i}\n\
         \x20set all, {next: $all}\n set last, $box.a[0]",
    );
    for limit in (20_000..20_256).step_by(16) {
        let report = run_without_leak(&script, RunOptions::new().mode(TIERED).max_memory(limit));
        let fault = report.fault.unwrap();
        assert_eq!(fault.severity, Severity::Limit);
        assert_eq!(fault.place.unwrap().line, 4);
        assert!(!report.stats.regions.is_empty());
    }
}
