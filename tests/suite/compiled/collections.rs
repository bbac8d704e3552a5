//! The fast paths of lists and objects.

use super::{assert_exit, assert_no_exit, check, check_native, last_listing};

#[test]
fn a_list_of_each_kind_is_read_and_written_in_place() {
    for (item, shown) in [
        ("7", "7"),
        ("70000", "70000"),
        ("7000000000", "7000000000"),
        ("0.07", "0.07"),
    ]
    .into_iter()
    .chain([
        ("70000000.07", "70000000.07"),
        ("true", "true"),
        ("\"x\"", "x"),
        ("[7]", "[7]"),
    ]) {
        let source = format!(
            "set l, [{item}]\nfor i, 0, 100:\n set l[$i + 1], $l[$i]\nfor i, 0, 100:\n set l[$i], $l[100 - $i]\n\
             do @log(@size($l), $l[0], $l[100])"
        );
        assert_no_exit(&check_native(
            "a.puffin",
            &source,
            &format!("101 {shown} {shown}"),
        ));
    }
}

#[test]
fn a_list_widens_for_the_first_item_that_does_not_fit() {
    for last in [
        "255",
        "256",
        "-1",
        "2147483647",
        "2147483648",
        "-2147483648",
        "-2147483649",
    ] {
        for (first, name) in [(0, "bytes"), (-1000, "halves")] {
            let source = format!(
                "set from, [{}{last}, null]\nset l, [{first}, {first}]\nfor i, 0, 41:\n set l[0], $from[$i]\n\
                 do @log(\"{name}\", $l)",
                format!("{first}, ").repeat(40)
            );
            check_native("a.puffin", &source, &format!("{name} [{last}, {first}]"));
        }
    }
    let source = "set l, [0.5, 0.5]\nset x, 21474800.47\nfor i, 0, 38:\n set l[0], $x\n set x, $x + 1\ndo @log($l)";
    assert_exit(
        &check_native("a.puffin", source, "[21474837.47, 0.5]"),
        4,
        "larger numbers",
    );
}

#[test]
fn an_index_just_outside_the_list_faults() {
    let fill = "array l\nint i, 0\nwhile $i < 50\narradd l, $i\ncalcint i, $i + 1\nendwhile\n";
    for (start, step, index) in [(0, 1, 50), (49, -1, -1)] {
        for access in ["arrget l, x, $i", "arreplace l, 1, $i"] {
            let source = format!(
                "{fill}int i, {start}\nwhile 1\n{access}\ncalcint i, $i + {step}\nendwhile"
            );
            let expected =
                format!("line 9: index {index} is outside the array, which has 50 items");
            assert_exit(&check_native("a.tofu", &source, &expected), 9, "index");
        }
    }
}

#[test]
fn a_fraction_is_no_index() {
    let source = "set l, [1, 2, 3]\nfor i, 0, 60:\n set x, $l[0.5 * 2 + @trunc($i / 59) * 0.01]";
    assert_exit(
        &check_native(
            "a.puffin",
            source,
            "line 3: a list's index is a whole number, not the number 1.01",
        ),
        3,
        "index",
    );
}

#[test]
fn a_write_never_shows_in_a_copy() {
    let source = "set grid, [[0, 0], [0, 0]]
set kept, []
for i, 0, 100:
 set row, $grid[0]
 set grid[0][1], $i
 if $i % 30 == 29:
  set kept[@size($kept)], $grid
 set grid[1][0], $row[1]
do @log($kept, $row)";
    check(
        "a.puffin",
        source,
        "[[[0, 29], [27, 0]], [[0, 59], [57, 0]], [[0, 89], [87, 0]]] [0, 98]",
    );
}

#[test]
fn a_load_is_not_reused_across_a_write_that_may_reach_it() {
    let source = "set l, [1, 2, 3, 4]\nset sum, 0\nfor i, 0, 100:\n set before, $l[2]\n set l[$i % 4], $i\n \
                  set sum, $sum + $l[2] - $before\ndo @log($sum)";
    assert_no_exit(&check_native("a.puffin", source, "95"));
}

#[test]
fn tofu_walks_an_array_as_it_was_when_the_loop_began() {
    let source = "array l\nint i, 0\nwhile $i < 60\narradd l, $i\ncalcint i, $i + 1\nendwhile\nint sum, 0\n\
                  for x in l\narreplace l, 0, 59\narradd l, 1\ncalcint sum, $sum + $x\nendfor\narrlen l, n\nprint $sum $n";
    check_native("a.tofu", source, "1770 120");
}

#[test]
fn a_property_is_found_again_in_an_object_of_another_shape() {
    let source = "set all, []
for i, 0, 50:
 set all[$i], {x: $i, y: 1}
set all[48], {y: 1000, x: 0}
set all[49].z, 5
set sum, 0
for i, 0, 50:
 set all[$i].y, $all[$i].y + 1
 set sum, $sum + $all[$i].y
do @log($sum, $all[47], $all[48], $all[49])";
    let expected = "1099 {x: 47, y: 2} {y: 1001, x: 0} {x: 49, y: 2, z: 5}";
    assert_exit(
        &check_native("a.puffin", source, expected),
        8,
        "other properties",
    );
}

#[test]
fn an_object_that_outgrows_its_literal_keeps_its_values() {
    let source = "set sum, 0
for i, 0, 100:
 set o, {a: [$i], b: \"text\"}
 set copy, $o
 set o.c, 1
 set o.a[0], 2
 set sum, $sum + $copy.a[0] + $o.a[0] + $o.c + @size($o.b) + @size($copy)
do @log($sum, $o, $copy)";
    check(
        "a.puffin",
        source,
        "5850 {a: [2], b: \"text\", c: 1} {a: [99], b: \"text\"}",
    );
}

#[test]
fn an_object_works_as_a_map() {
    let source = "set counts, {}
for i, 0, 1000:
 set key, @format_int($i % 300)
 if $counts[$key] == null:
  set counts[$key], 0
 set counts[$key], $counts[$key] + 1
do @log(@size($counts), $counts[\"99\"], $counts[\"100\"], $counts[\"300\"])";
    check("a.puffin", source, "300 4 3 null");
}

#[test]
fn a_number_may_replace_a_string_late() {
    let source = "set all, [{}]\nfor i, 0, 50:\n set all[$i], {v: $i}\nset all[49].v, @format_int(1)\n\
                  for i, 0, 50:\n set all[$i].v, 7\ndo @log($all[49])";
    assert_exit(&check("a.puffin", source, "{v: 7}"), 6, "replaced a string");
}

#[test]
fn a_property_is_picked_among_a_few_shapes_until_another_comes() {
    let source = "set all, [{v: 1}, {u: 0, v: 20}, {u: 0}, {t: 0, u: 0, v: 300}, {s: 0, t: 0, u: 0, v: 4000}]
set sum, 0
for i, 0, 101:
 set v, $all[$i % 4 + @trunc($i / 100) * 4].v
 if $v != null:
  set sum, $sum + $v
do @log($sum)";
    let stats = check_native("a.puffin", source, "12025");
    assert_exit(&stats, 4, "other properties");
    assert_eq!(stats.side_exit_count(), 1);
}

#[test]
fn a_row_that_is_shared_as_its_loop_begins_is_copied_before_it() {
    let source = "set grid, [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12]]
for step, 0, 500:
 set old, $grid
 for y, 0, 3:
  for x, 0, 4:
   set grid[$y][$x], $old[($y + 1) % 3][$x] + 1
do @log($old[0], $grid[0])";
    let stats = check_native(
        "a.puffin",
        source,
        "[504, 505, 506, 507] [509, 510, 511, 512]",
    );
    assert_exit(&stats, 6, "was shared");
    assert!(stats.side_exit_count() < 100, "{stats:#?}");
    assert!(last_listing("a.puffin", source).contains("unshare"));
}

#[test]
fn an_item_that_is_taken_out_changed_and_put_back_is_not_copied() {
    let source = "set all, [{n: 0, log: [0]}, {n: 0, log: [0]}]
for i, 0, 300:
 set item, $all[$i % 2]
 if $i % 3 > 0:
  set item.n, $item.n + 1
  set item.log[0], $i
  set all[$i % 2], $item
do @log($all)";
    let stats = check_native(
        "a.puffin",
        source,
        "[{n: 100, log: [298]}, {n: 100, log: [299]}]",
    );
    assert!(
        stats
            .side_exits
            .iter()
            .all(|exit| !exit.reason.contains("shared")),
        "{stats:#?}"
    );
}
