//! `--stats` names the lines that copy lists or objects.

use quintet::RunOptions;

use crate::scratch::Scratch;
use crate::support::{MODES, load};

/// The last line still needs `row`, so each round must copy the ten integers that it shares.
const ROW_READ_LATER: &str = "set grid, [[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]]
for i, 0, 3000:
 set row, $grid[0]
 set grid[0][0], $i
do @log($row[0])";

/// In every mode, these are the lines, each with its count and its bytes.
#[track_caller]
fn check(name: &str, source: &str, expected: &[(usize, u64, u64)]) {
    for mode in MODES {
        let report = load(name, source).run(RunOptions::new().mode(mode));
        assert_eq!(report.fault, None);
        let lines = report
            .stats
            .copies
            .iter()
            .map(|copies| (copies.line, copies.count, copies.bytes));
        assert_eq!(lines.collect::<Vec<_>>(), expected, "{mode:?}");
    }
}

#[test]
fn a_change_of_a_shared_list_or_object_is_charged_for_its_copy() {
    check("a.puffin", ROW_READ_LATER, &[(4, 3000, 3000 * 40)]);
    let object = "set a, {x: 1, y: 2}\nset b, $a\nset b.z, 3\nset c, [$a]\nset d, $c\nadd d, 1\ndo @log($a, $b, $c, $d)";
    check("a.puffin", object, &[(3, 1, 32), (6, 1, 16)]);
}

#[test]
fn a_list_that_is_widened_is_charged_for_its_new_items() {
    check(
        "a.tofu",
        "array a\narradd a, 1\narradd a, 2\narradd a, 5000000000",
        &[(4, 1, 16)],
    );
}

#[test]
fn a_list_with_one_owner_is_never_copied() {
    check(
        "a.puffin",
        "set a, []\nfor i, 0, 3000:\n set a[$i], $i\n set a[0], 1\ndo @log(@size($a))",
        &[],
    );
}

#[test]
fn the_command_shows_them_as_text_and_as_json() {
    let scratch = Scratch::with(&[("a.puffin", ROW_READ_LATER)]);
    let errors = |option| {
        String::from_utf8(
            scratch
                .command(&[option, "a.puffin"])
                .output()
                .unwrap()
                .stderr,
        )
        .unwrap()
    };
    let text = errors("--stats");
    assert!(text.contains("1 line copied lists or objects\n     3000  a.puffin:4  117.19 KiB in all\nthe run took "), "{text}");
    let json: serde_json::Value = serde_json::from_str(&errors("--stats=json")).unwrap();
    assert_eq!(
        json["copies"],
        serde_json::json!([{"file": "a.puffin", "line": 4, "count": 3000, "bytes": 120_000}])
    );
    assert!(json["run_ms"].as_f64().unwrap() > 0.0);
}

/// Each loop would copy a list of 300 items in every round, if a dead owner were left.
#[test]
fn no_way_of_handing_a_list_about_copies_it_in_each_round() {
    for round in [
        "set b[$i], 1\nset t, $a\nset a, $b\nset b, $t",
        "set c[$i], 1\nset t, $a\nset a, $b\nset b, $c\nset c, $t",
        "set t, $g[0]\nset g[0], $g[1]\nset g[1], $t\nset g[0][$i], 1",
        "set x, $g[0]\nset y, $g[1]\nset x[$i], 1\nset y[$i], 2\nset g[0], $x\nset g[1], $y",
        "set x, $g[0]\nset y, $g[1]\nif $i % 2 == 0:\n set x[$i], 1\n set y[$i], 2\n set g[0], $x\n set g[1], $y",
        "set u, $us[0]\nset l, $u.items\nset l[$i], 1\nset u.items, $l\nset us[0], $u",
        "set u, $us[0]\nset l, $u.items\nif $l[$i] == 0:\n set l[$i], 1\n set u.items, $l\n set us[0], $u",
        "set x, $g[$i % 2]\nfor j, 0, 3:\n if $x[$j] >= 0:\n  set x[$j], $i\n  set g[$i % 2], $x",
        "set x, $g[0]\nset y, $x\nset z, $y[0] + $x[1]\nset g[0][$i], $z",
    ] {
        let source = format!(
            "set a, []\nfor i, 0, 300:\n add a, 0\nset b, $a\nset c, $a\nset g, [$a, $a]\nset us, [{{items: $a}}]\n\
             for i, 0, 300:\n {}\ndo @log(@size([$a, $b, $c, $g, $us]))",
            round.replace('\n', "\n ")
        );
        for mode in MODES {
            let report = load("a.puffin", &source).run(RunOptions::new().mode(mode));
            assert_eq!(report.fault, None);
            let copies: u64 = report.stats.copies.iter().map(|line| line.count).sum();
            assert!(copies <= 3, "{copies} copies in {mode:?}:\n{round}");
        }
    }
}
