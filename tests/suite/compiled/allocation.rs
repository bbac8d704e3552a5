//! Small heap values are made inline, and are then just what the runtime would have made.

use quintet::{Mode, RunOptions, Severity};

use super::{TIERED, assert_no_exit, check, check_native, optimised, told};
use crate::support::{load, run_without_leak};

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
    let source = "set sum, 0\nset all, []\nfor i, 0, 90:\n set point, {x: $i, y: 2}\n set sum, $sum + $point.x * $point.y\n\
                  \x20add all, $point\ndo @log($sum, $all[89].x)";
    assert_no_exit(&check_native("a.puffin", source, "8010 89"));
    let graph = optimised("a.puffin", source);
    let after_allocation = graph.split_once("allocate[").unwrap().1;
    assert!(
        !after_allocation.contains("(shape)") && !after_allocation.contains("(type)"),
        "{graph}"
    );
}

#[test]
fn a_closure_and_its_scope_are_made_inline() {
    let source = "assign sum 0\nassign i 0\ncall get keep 0\ncall part get\nassign sum sum + part\nassign i i + 1\ncall get keep i\n\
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

#[test]
fn a_short_list_is_made_inline_with_the_kind_that_its_items_need() {
    for (items, expected) in [
        ("$i, 2", "[89, 2, 7]"),
        ("$i, 0.5", "[89, 0.5, 7]"),
        ("$i > 0, false", "[true, false, 7]"),
        ("$i, null", "[89, null, 7]"),
        // These outgrow 32 bits half-way.
        ("$i * 50000000, 2", "[4450000000, 2, 7]"),
    ] {
        let source = format!(
            "set all, []\nfor i, 0, 90:\n add all, [{items}]\nadd all[89], 7\ndo @log($all[89])"
        );
        check_native("a.puffin", &source, expected);
        assert!(
            optimised("a.puffin", &source).contains("allocate["),
            "{items}"
        );
    }
}

/// Every run is checked for leaks, and each loop frees more blocks than a slab has.
#[test]
fn a_value_is_freed_inline_only_if_it_owns_nothing_else() {
    let wide = Vec::from_iter((0..20).map(|index| format!("k{index}: $i"))).join(", ");
    for (value, change, size) in [
        ("{x: $i}", "", 1),
        ("{}", "", 0),
        ("{x: 1, name: @format_int($i)}", "", 2),
        ("{name: @format_int($i), x: 1}", "", 2),
        ("{x: $i}", "set value.y, 1", 2),
        (&format!("{{{wide}}}"), "", 20),
        ("[$i, 2]", "", 2),
        ("[@format_int($i)]", "", 1),
        ("[$i]", "add value, 2", 2),
        ("@format_int($i)", "", 4),
        ("@stringify([$i])", "", 6),
    ] {
        let source = format!(
            "set i, 0\nset value, {value}\nfor i, 0, 1200:\n set size, @size($value)\n set value, {value}\n {change}\ndo @log($size)"
        );
        check("a.puffin", &source, &size.to_string());
    }
}

#[test]
fn a_map_is_probed_inline_for_keys_of_every_length() {
    let long = "x".repeat(40);
    let source = format!(
        "set keys, [\"\", \"a\", \"12345678\", \"123456789\", \"{long}1{long}\", \"{long}2{long}\"]\nset map, {{}}\n\
         for i, 0, 3000:\n set key, @format_int(99999900 + $i % 300)\n if $i % 3 == 0:\n  set key, $keys[$i / 3 % 6]\n\
         \x20if $map[$key] == null:\n  set map[$key], 0\n set map[$key], $map[$key] + 1\n\
         do @log(@size($map), $map[\"\"], $map[$keys[4]], $map[$keys[5]], $map[\"99999901\"], $map[\"100000001\"])"
    );
    check_native("a.puffin", &source, "206 167 166 166 10 10");
    let graph = optimised("a.puffin", &source);
    assert!(
        graph.contains("findkey") && !graph.contains("host.step"),
        "{graph}"
    );
}

#[test]
fn a_key_is_searched_for_again_only_on_the_path_that_changed_it_or_its_map() {
    for (change, sum) in [
        ("set map, {c: 5, b: 7, a: $map.a}", "516180"),
        ("set key, $keys[($i + 1) % 3]", "1501507"),
        ("set map[@format_int($i)], 0", "1501500"),
    ] {
        let source = format!(
            "set keys, [\"a\", \"b\", \"c\"]\nset map, {{a: 0, b: 0, c: 0}}\nset sum, 0\nfor i, 0, 3000:\n \
             set key, $keys[$i % 3]\n if $map[$key] % 7 == 3:\n  {change}\n \
             set map[$key], $map[$key] + 1\n set sum, $sum + $map[$key]\ndo @log($sum)"
        );
        check("a.puffin", &source, sum);
        let graph = optimised("a.puffin", &source);
        let (_, after_merge) = graph.rsplit_once("(v").unwrap();
        assert!(
            graph.contains("findkey") && !after_merge.contains("findkey"),
            "{graph}"
        );
    }
}
