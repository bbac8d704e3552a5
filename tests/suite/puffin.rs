//! What script cases cannot say about Puffin: limits, sizes, and which errors a file gets.

use quintet::{LoadOptions, Mode, RunOptions, Severity};

use crate::support::{MODES, load, run, text};

fn problems(source: &str) -> Vec<(usize, Severity)> {
    let diagnostics = quintet::check("test.puffin", source, &LoadOptions::new());
    diagnostics
        .iter()
        .map(|diagnostic| (diagnostic.place.as_ref().unwrap().line, diagnostic.severity))
        .collect()
}

fn output(source: &str) -> String {
    let report = run("test.puffin", source, Mode::Interp);
    assert_eq!(report.fault, None);
    text(&report.output)
}

#[test]
fn expressions_nest_200_deep_and_no_deeper() {
    for (opener, closer) in [
        ("(", ")"),
        ("-", ""),
        ("[", "][0]"),
        ("{k: ", "}.k"),
        ("@trunc(", ")"),
        ("$a[", "]"),
        ("0 + 1 * -(", ")"),
    ] {
        let source = |depth| {
            format!(
                "set a, [0]\nset n, {}0{}\ndo @log($n)",
                opener.repeat(depth),
                closer.repeat(depth)
            )
        };
        assert_eq!(output(&source(200)), "0\n", "{opener}");
        assert_eq!(problems(&source(201)), [(2, Severity::Limit)], "{opener}");
    }
}

#[test]
fn blocks_nest_200_deep_and_no_deeper() {
    let source = |depth: usize| {
        let openers: String = (0..depth)
            .map(|level| " ".repeat(level) + "for i, 0, 1:\n")
            .collect();
        openers + &" ".repeat(depth) + "do @log($)"
    };
    assert_eq!(output(&source(200)), "0\n");
    assert_eq!(problems(&source(201)), [(201, Severity::Limit)]);
}

#[test]
fn flat_chains_have_no_limit() {
    assert_eq!(
        output(&format!(
            "set n, @size([0])\ndo @log(0{})",
            " + $n".repeat(200_000)
        )),
        "200000\n"
    );
    assert_eq!(
        output(&format!(
            "set n, 1\ndo @log(@size([{}]))",
            "[$n], ".repeat(70_000)
        )),
        "70000\n"
    );
    assert_eq!(
        output(&format!(
            "if false:\n{}else:\n do @log(1)",
            "elseif false:\n".repeat(50_000)
        )),
        "1\n"
    );
    let path = ".k".repeat(50_000);
    assert_eq!(
        output(&format!(
            "set o, 1\nfor i, 0, 50000:\n set o, {{k: $o}}\nset o{path}, 2\ndo @log($o{path})"
        )),
        "2\n"
    );
}

#[test]
fn each_error_is_reported_once_and_causes_no_other() {
    let source = "\
for i, 0 3:
    do @log($)
    break
whlie true:
    break
if 1 +:
    do 1
else:
    do @nothing(\"\\q\")
  do 2
  do 3
set a, 1
    do 4
    do 5
break
";
    assert_eq!(
        problems(source),
        [1, 4, 6, 9, 9, 10, 13, 15].map(|line| (line, Severity::LoadError))
    );
}

#[test]
fn looking_at_a_nested_list_does_not_make_the_next_append_copy_it() {
    let source = "\
set map, {}
for i, 0, 100000:
    if $map.k == null:
        set map.k, []
    do [$map.k, $map]
    set map.k[@size($map.k)], $i
do @log(@size($map.k))
";
    for mode in MODES {
        // The list grows to 1 MiB, so there is no room for a second.
        let report =
            load("test.puffin", source).run(RunOptions::new().mode(mode).max_memory(1_700_000));
        assert_eq!(
            (report.fault, text(&report.output)),
            (None, "100000\n".to_owned()),
            "{mode:?}"
        );
    }
}

#[test]
fn a_variable_that_is_not_read_again_does_not_make_a_change_copy() {
    for round in [
        "set seen, $map.k\n set map.k[@size($seen)], $i",
        "set seen, $map.k\n if $seen == null:\n  do @log($seen)\n else:\n  set map.k[$i], $i",
        "set next, $map\n set next.k[$i], $i\n set map, $next",
        "set list, $map.k\n set list[$i], $i\n set map, {k: $list}\n set list, 0",
    ] {
        let source =
            format!("set map, {{k: []}}\nfor i, 0, 100000:\n {round}\ndo @log(@size($map.k))");
        for mode in MODES {
            let report = load("test.puffin", &source)
                .run(RunOptions::new().mode(mode).max_memory(1_700_000));
            assert_eq!(
                (report.fault, text(&report.output)),
                (None, "100000\n".to_owned()),
                "{round}"
            );
        }
    }
}

#[test]
fn a_variable_that_any_path_reads_again_keeps_its_value_through_a_change() {
    let change = "set grid[0][0], 9";
    let read = "do @log($row)";
    for (lines, expected) in [
        (format!("{change}\n{read}"), "[1]"),
        ("set grid[0][0], $row\ndo @log($grid)".to_owned(), "[[[1]]]"),
        (format!("{change}\nset row[1], 2\n{read}"), "[1, 2]"),
        (format!("{change}\nif false:\n set row, 0\n{read}"), "[1]"),
        (
            format!("{change}\nif false:\n set row, 0\nelseif false:\n set row, 0\nelse:\n {read}"),
            "[1]",
        ),
        (
            format!("if true:\n {change}\nelse:\n set row, 0\n{read}"),
            "[1]",
        ),
        (
            format!("{change}\nfor row, 0, 0:\n set row, 0\n{read}"),
            "[1]",
        ),
        (
            format!("{change}\nwhile true:\n if true:\n  break\n set row, 0\n{read}"),
            "[1]",
        ),
        (
            format!("for n, 0, 2:\n {read}\n set row, $grid[0]\n {change}"),
            "[1]\n[1]",
        ),
        (
            format!("while $row[0] == 1:\n set row, $grid[0]\n {change}\n do @log(0)"),
            "0\n0",
        ),
        (
            format!(
                "while true:\n set row, $grid[0]\n {change}\n for n, 0, 1:\n  break\n break\n{read}"
            ),
            "[1]",
        ),
    ] {
        let source = format!("set grid, [[1]]\nset row, $grid[0]\n{lines}");
        assert_eq!(output(&source).trim_end(), expected, "{lines}");
    }
}

#[test]
fn an_item_that_is_out_to_be_changed_still_shows_in_its_place() {
    let change = "set row[0], 9";
    let put_back = "set grid[$y], $row";
    for (lines, expected) in [
        (format!("{change}\n{put_back}"), "[[9], [2]]"),
        (
            format!("{change}\ndo @log($grid)\n{put_back}"),
            "[[1], [2]]\n[[9], [2]]",
        ),
        (
            format!("set row[0], $grid[0][0] + 1\n{put_back}"),
            "[[2], [2]]",
        ),
        (format!("{change}\nset y, 1\n{put_back}"), "[[1], [9]]"),
        (
            format!("{change}\nfor y, 1, 2:\n set n, 0\n{put_back}"),
            "[[1], [9]]",
        ),
        (format!("{change}\nif $y == 1:\n {put_back}"), "[[1], [2]]"),
        (
            format!("if $y == 0:\n {change}\nelse:\n {put_back}"),
            "[[1], [2]]",
        ),
        (
            format!("if $y == 1:\n {change}\nelseif $grid[0][0] == 1:\n set row[0], 8\n{put_back}"),
            "[[8], [2]]",
        ),
        (
            format!("{change}\nwhile $y == 1:\n {put_back}"),
            "[[1], [2]]",
        ),
        (
            format!(
                "while true:\n set row, $grid[$y]\n {change}\n if $y == 0:\n  break\n {put_back}"
            ),
            "[[1], [2]]",
        ),
        (format!("{change}\nset grid[1], $row"), "[[1], [9]]"),
        (
            format!("set old, $grid\n{change}\n{put_back}\ndo @log($old)"),
            "[[1], [2]]\n[[9], [2]]",
        ),
    ] {
        let source =
            format!("set grid, [[1], [2]]\nset y, 0\nset row, $grid[$y]\n{lines}\ndo @log($grid)");
        assert_eq!(output(&source).trim_end(), expected, "{lines}");
    }
}

#[test]
fn an_item_that_a_loop_has_changed_a_copy_of_is_still_there_for_whatever_reads_it() {
    let round = "set item, $all[$i]\n set item[0], 9";
    for (lines, expected) in [
        (
            format!("for i, 0, 2:\n {round}\ndo @log($all)"),
            "[[1], [2]]",
        ),
        (
            format!("for i, 0, 2:\n {round}\n do @log($all[$i])"),
            "[1]\n[2]",
        ),
        (
            format!("for i, 0, 2:\n do @log($all[0])\n {round}"),
            "[1]\n[1]",
        ),
        (
            format!("for i, 0, 2:\n set j, 0\n do @log($all[$j])\n {round}"),
            "[1]\n[1]",
        ),
        (
            format!("for i, 0, 2:\n set i, 0\n do @log($all[$i])\n {round}"),
            "[1]\n[1]",
        ),
        (
            format!("for i, 0, 2:\n {round}\n break\ndo @log($all[$i])"),
            "[1]",
        ),
        (
            format!("for i, 0, 2:\n {round}\nset all[$i], 0\ndo @log($all)"),
            "[[1], 0]",
        ),
        (
            "for n, 0, 2:\n for i, 0, 1:\n  set item, $all[$i]\n  add item, 9\n  do @log($item)"
                .to_owned(),
            "[1, 9]\n[1, 9]",
        ),
        (
            "for i, 0, 1:\n for n, 0, 2:\n  set item, $all[$i]\n  add item, 9\n  do @log($item)"
                .to_owned(),
            "[1, 9]\n[1, 9]",
        ),
    ] {
        assert_eq!(
            output(&format!("set all, [[1], [2]]\n{lines}")).trim_end(),
            expected,
            "{lines}"
        );
    }
}
