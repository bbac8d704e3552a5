//! Long loops over lists are unrolled or vectorised, and stop being so at just the right round.

use super::{check, check_native, optimised, stage};

/// `p` holds 0 to 199 and `q` as many zeros. The lines run three times, after `before` in the last.
fn thrice(before: &str, lines: &str, shown: &str) -> String {
    format!(
        "set p, []\nset q, []\nfor i, 0, 200:\n add p, $i\n add q, 0\nset end, 200\nfor round, 0, 3:\n set sum, 0\n\
         \x20if $round == 2:\n  {before}\n {}\ndo @log({shown})",
        lines.replace('\n', "\n ")
    )
}

/// A script whose only loop that matters is its last: `lines`, with `i` from 1 up to 199.
fn once(lines: &str) -> String {
    format!(
        "set p, []\nset q, []\nfor i, 0, 200:\n add p, $i\n add q, 0\nset sum, 0\nfor i, 1, 199:\n {lines}\ndo @log($sum, $p[198], $q[198])"
    )
}

#[test]
fn plain_arithmetic_on_items_is_vectorised() {
    for (lines, expected) in [
        (
            "set q[$i], $p[$i - 1] + 2 * $p[$i] - $p[$i + 1]",
            "0 198 394",
        ),
        (
            "set q[$i], @max(3, @min(90, @floor(($p[$i] - 7) / 2)))",
            "0 198 90",
        ),
        ("set sum, $sum + $p[$i] * $p[$i + 1]", "2626800 198 0"),
        ("set p[$i], $p[$i + 1] * 3", "0 597 0"),
    ] {
        check_native("a.puffin", &once(lines), expected);
        assert!(
            optimised("a.puffin", &once(lines)).contains("vectorloop"),
            "{lines}"
        );
    }
}

#[test]
fn a_round_sees_what_an_earlier_one_has_stored() {
    for distance in [1, 7, 8, 9] {
        let lines = format!("for i, {distance}, 200:\n set q[$i], $q[$i - {distance}] + 1");
        let expected = (199 / distance).to_string();
        check("a.puffin", &thrice("do 0", &lines, "$q[199]"), &expected);
    }
}

#[test]
fn an_item_that_could_overflow_a_lane_is_left_to_the_loop() {
    let lines = "for i, 0, 200:\n set q[$i], $p[$i] + $p[$i]\n set sum, $sum + $p[$i] * $p[$i]";
    for item in [32_767_i64, 32_768, 46_341, -46_341, 300_000_000] {
        let source = thrice(
            &format!("set p[100], {item}"),
            lines,
            "$sum, $q[100], $q[101]",
        );
        let expected = format!("{} {} 202", 2_636_700 + item * item, 2 * item);
        check("a.puffin", &source, &expected);
    }
    let doubling = "for i, 0, 200:\n set q[$i], $p[$i] + $p[$i]";
    let source = thrice("set p[100], 1073741824", doubling, "$q[99], $q[100]");
    check("a.puffin", &source, "198 2147483648");
}

#[test]
fn a_sum_that_leaves_the_range_faults_in_its_round() {
    let source = thrice(
        "set sum, 92233720368547000",
        "for i, 0, 200:\n set sum, $sum + $p[$i]",
        "$sum",
    );
    let report = crate::support::run("a.puffin", &source, quintet::Mode::Interp);
    let expected = super::told(&report);
    assert!(expected.starts_with("line 12: "), "{expected}");
    check("a.puffin", &source, &expected);
}

#[test]
fn a_loop_that_leaves_its_list_faults_after_the_rounds_that_do_not() {
    let fault = "index 200 is outside the list, which has 200 items";
    for body in ["set q[$i], $p[$i] + 1", "set sum, ($sum + $p[$i]) % 7"] {
        let source = thrice("set end, 300", &format!("for i, 0, $end:\n {body}"), "0");
        check("a.puffin", &source, &format!("line 12: {fault}"));
    }
    let downward = "set i, 199\nwhile $i >= 200 - $end:\n set sum, $sum + $p[$i]\n set i, $i - 3";
    let fault = "line 13: index -2 is outside the list, which has 200 items";
    check("a.puffin", &thrice("set end, 300", downward, "0"), fault);
}

#[test]
fn an_unrolled_loop_checks_no_index_and_polls_once() {
    let source = once("set sum, $sum + $p[$i]\n set q[$i], $sum");
    check_native("a.puffin", &source, "19701 198 19701");
    let [before, after] = ["vectorise", "unroll"].map(|pass| stage(pass, "a.puffin", &source));
    let growth = |word: &str| after.matches(word).count() - before.matches(word).count();
    assert_eq!(["store.i32", "(index)", "poll"].map(growth), [4, 0, 1]);
}

#[test]
fn an_unrolled_search_stops_at_each_place() {
    let source = "array keys\nint i, 0\nwhile $i < 100\nstring key, the key number $i\narradd keys, $key\ncalcint i, $i + 1\nendwhile\n\
                  function find\nfor candidate in keys\nif $candidate == $key\nreturn\nendif\ncalcint sum, $sum + 1\nendfor\nend\n\
                  int sum, 0\nint i, 17\nwhile $i < 99\ncalcint i, $i + 1\nstring key, the key number $i\ncall find\nendwhile\nprint $sum";
    check_native("a.tofu", source, "4797");
    assert!(optimised("a.tofu", source).matches("fingerprint").count() > 4);
}

#[test]
fn an_item_is_read_without_a_branch_only_while_that_is_safe() {
    let lines =
        "if $i % 3 == 0:\n  set seen, $p[$i + OFFSET]\n  if $seen > $sum:\n   set sum, $seen";
    let inside = once(&lines.replace("OFFSET", "1"));
    check_native("a.puffin", &inside, "199 198 0");
    assert_eq!(
        stage("if_conversion of loads", "a.puffin", &inside)
            .matches("select")
            .count(),
        2
    );
    // The rounds that skip the read would leave the list.
    let outside = "set p, [5]\nset sum, 0\nfor i, 0, 200:\n set at, $i % 3\n set seen, 1\n if $at == 0:\n  set seen, $p[$at]\n\
                   \x20set sum, $sum + $seen\ndo @log($sum)";
    check("a.puffin", outside, "468");
}
