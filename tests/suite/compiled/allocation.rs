//! Small heap values are made inline, and are then just what the runtime would have made.

use quintet::{Mode, RunOptions, Severity};

use super::{TIERED, assert_no_exit, check_native, last_listing, told};
use crate::support::{load, run_without_leak};

/// The graph after the last pass.
fn optimised(name: &str, source: &str) -> String {
    let listing = last_listing(name, source);
    listing.rsplit("\n;; ").next().unwrap().to_owned()
}

#[test]
fn an_object_is_made_inline_up_to_the_largest_small_block() {
    for (fields, is_inline) in [(0, true), (1, true), (13, true), (14, false)] {
        let properties: Vec<_> = (0..fields).map(|index| format!("k{index}: $i")).collect();
        let source = format!(
            "set all, []\nfor i, 0, 600:\n set all[$i], {{{}}}\n\
             set all[599].more, 7\ndo @log(@size($all[599]), $all[599].more, @size($all[598]))",
            properties.join(", ")
        );
        check_native("a.puffin", &source, &format!("{} 7 {fields}", fields + 1));
        assert_eq!(
            optimised("a.puffin", &source).contains("allocate["),
            is_inline,
            "{fields}"
        );
    }
}

#[test]
fn an_empty_list_is_made_inline_and_can_grow() {
    let source = "set sum, 0\nfor i, 0, 90:\n set list, []\n if $i > 80:\n  add list, $i\n set sum, $sum + @size($list)\n\
                  do @log($sum, $list)";
    check_native("a.puffin", source, "9 [89]");
    assert!(optimised("a.puffin", source).contains("allocate["));
}

#[test]
fn an_object_can_hold_one_value_twice_and_the_value_that_it_replaces() {
    let source = "set chain, null\nfor i, 0, 90:\n set text, @stringify($i)\n\
                  \x20set chain, {a: $text, b: $text, next: $chain}\ndo @log($chain.a, $chain.next.next.b)";
    check_native("a.puffin", source, "89 87");
}

#[test]
fn the_fields_of_a_new_object_are_read_with_no_load_and_no_guard() {
    let source = "set sum, 0\nfor i, 0, 90:\n set point, {x: $i, y: 2}\n set sum, $sum + $point.x * $point.y\ndo @log($sum)";
    assert_no_exit(&check_native("a.puffin", source, "8010"));
    let graph = optimised("a.puffin", source);
    let after_allocation = graph.split_once("allocate[").unwrap().1;
    assert!(
        !after_allocation.contains("(shape)") && !after_allocation.contains("(type)"),
        "{graph}"
    );
}

#[test]
fn a_closure_and_its_scope_are_made_inline() {
    let source = "assign sum 0\nassign i 0\ncall get keep i\ncall part get\nassign sum sum + part\nassign i i + 1\n\
                  jump_if -4 i < 90\ncall_less print sum\n\
                  = function keep =\nassign kept {arg 1}\nfunction_return {function give}\n\
                  = function give =\nfunction_return kept";
    check_native("a.cfa", source, "4005");
    assert_eq!(optimised("a.cfa", source).matches("allocate[").count(), 2);
}

#[test]
fn a_block_past_the_memory_limit_is_refused_as_in_the_interpreter() {
    let script = load(
        "a.puffin",
        "set chain, null\nwhile true:\n set chain, {next: $chain}",
    );
    for limit in [20_000, 100_000, 100_016, 100_032, 100_048] {
        let [interpreted, compiled] = [Mode::Interp, TIERED]
            .map(|mode| run_without_leak(&script, RunOptions::new().mode(mode).max_memory(limit)));
        assert_eq!(compiled.fault.as_ref().unwrap().severity, Severity::Limit);
        assert_eq!(told(&compiled), told(&interpreted));
        assert!(!compiled.stats.regions.is_empty());
    }
}
