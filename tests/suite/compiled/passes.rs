//! What each pass of the optimiser does to one small script.

use insta::assert_snapshot;
use similar::TextDiff;

use super::{check, last_listing, optimised};

/// The lines of the graph that the first run of `pass` changes, as a diff.
fn change_by(pass: &str, name: &str, source: &str) -> String {
    let listing = last_listing(name, source);
    let stages: Vec<(&str, &str)> = listing
        .split("\n;; ")
        .skip(1)
        .map(|stage| stage.split_once('\n').unwrap())
        .collect();
    let index = stages
        .iter()
        .position(|(title, _)| *title == format!("after {pass}"))
        .unwrap();
    let [before, after] =
        [stages[index - 1].1, stages[index].1].map(without_captions_and_addresses);
    let diff = TextDiff::from_lines(&before, &after);
    let diff = diff.unified_diff().context_radius(1).to_string();
    let lines = diff
        .lines()
        .skip(1)
        .map(|line| if line.starts_with("@@") { "..." } else { line });
    lines.collect::<Vec<_>>().join("\n")
}

fn without_captions_and_addresses(graph: &str) -> String {
    let is_address = |word: &str| {
        word.trim_end_matches(',')
            .parse::<u64>()
            .is_ok_and(|number| (1 << 40..1 << 48).contains(&number))
    };
    let mut text = String::new();
    for line in graph
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with(';'))
    {
        let words: Vec<_> = line
            .split(' ')
            .map(|word| if is_address(word) { "ADDRESS" } else { word })
            .collect();
        text += &words.join(" ");
        text.push('\n');
    }
    text
}

#[test]
fn redundant_params_drops_the_parameter_for_what_a_loop_leaves_unchanged() {
    let source = "int n, 0\nint step, 3\nwhile $n < 200\ncalcint n, $n + $step\nendwhile";
    assert_snapshot!(change_by("redundant_params", "a.tofu", source), @r"
         v10 = refine[..] v8, v9
    -    jump b1(v5, v10)
    -b1(v11, v12):
    +    jump b1(v5)
    +b1(v11):
         v13 = poll else @3 (stop)
    -    v14 = add v11, v12
    +    v14 = add v11, v10
         v16 = lt v14, 200
    ...
     b2():
    -    jump b1(v14, v12)
    +    jump b1(v14)
     b3():
    ");
}

#[test]
fn gvn_drops_a_repeated_product() {
    let source = "int n, 0\nwhile $n < 50\ncalcint a, $n * $n\ncalcint b, $n * $n\n\
                  calcint n, $n + 1\nendwhile\nprint $a $b";
    assert_snapshot!(change_by("gvn", "a.tofu", source), @r"
         v11 = mul v9, v9
    -    v12 = mul v9, v9
         v14 = add v9, 1
    ");
}

#[test]
fn licm_hoists_a_product_that_the_loop_does_not_change() {
    let source = "int n, 0\nint side, 3\nwhile $n < 500\ncalcint area, $side * $side\n\
                  calcint n, $n + $area\nendwhile";
    assert_snapshot!(change_by("licm", "a.tofu", source), @r"
         v11 = refine[..] v9, v10
    +    v15 = mul v6, v6
         jump b1(v11)
    ...
         v14 = poll else @3 (stop)
    -    v15 = mul v6, v6
         v16 = add v13, v15
    ");
}

#[test]
fn ranges_drops_a_guard_that_cannot_fail_and_masks_in_place_of_dividing() {
    let source = "int n, 0\nwhile $n < 50\ncalcint m, $n % 8 % 4\ncalcint n, $n + 1\n\
                  endwhile\nprint $m";
    assert_snapshot!(change_by("ranges", "a.tofu", source), @r"
         v6 = guard[3..3] v4 else @2 (merge)
    -    v7 = refine[..] v5, v6
    -    jump b1(v7)
    +    jump b1(v5)
     b1(v9):
    ...
         v12 = guard[0..] v9 else @2 (notnegative)
    -    v13 = rem v12, 8
    -    v15 = guard[0..] v13 else @2 (notnegative)
    -    v16 = rem v15, 4
    +    v23 = and v12, 7
    +    v24 = and v23, 3
         v18 = add v9, 1
    ");
}

#[test]
fn finite_checks_only_the_last_step_of_an_expression() {
    let source = "rg`end`50\nrg`x`0.5\nlp`2`6\nng`x`[rx] * 0.5 + 0.25\nng`n`[rn] + 1\n\
                  if`5`6`n`end\nbrk\nmv`x`stdout\nsu";
    assert_snapshot!(change_by("finite", "a.tbi", source), @r"
         v25 = fmul v20, 0.5
    -    v26 = guard.finite v25 else @2 (operands)
         v29 = fadd v25, 0.25
    ");
}

#[test]
fn polls_drops_the_poll_of_a_short_inner_loop() {
    let source = "int n, 0\nwhile $n < 200\nint i, 0\nwhile $i < 2\ncalcint i, $i + 1\n\
                  endwhile\ncalcint n, $n + 1\nendwhile";
    assert_snapshot!(change_by("polls", "a.tofu", source), @r"
     b2(v13):
    -    v14 = poll else @4 (stop)
         v15 = add v13, 1
    ");
}

#[test]
fn divide_uses_floats_where_no_later_round_waits_for_the_quotient() {
    let source = "int n, 1\nwhile $n < 50\ncalcint q, 1000 / $n\nif $q == 7777\nprint $q\n\
                  endif\ncalcint n, $n + 1\nendwhile";
    assert_snapshot!(change_by("divide", "a.tofu", source), @r"
         v12 = guard[1..] v11 else @2 (notnegative)
    -    v24 = narrowdiv 1000, v12
    +    v27 = tofloat 1000
    +    v28 = tofloat v12
    +    v29 = fdiv v27, v28
    +    v30 = ffloor v29
    +    v31 = fadd v30, 4503599627370496.0
    +    v32 = bits v31
    +    v33 = and v32, 4294967295
         v20 = add v8, 1
    ");
}

#[test]
fn divide_leaves_a_wide_dividend_to_the_integer_divider_as_the_code_runs() {
    let around = |power: u32| (-2..=2).map(move |by| (1_i64 << power) + by);
    let signed = |int: i64| [int, -int];
    let wide = || [26, 52, 53, 62].into_iter().flat_map(around);
    let dividends: Vec<i64> = wide().chain([0, 7]).flat_map(signed).collect();
    // A divisor of -1 would bring in the slow path, whose merge waits for the quotient.
    let divisors: Vec<i64> = wide().chain([3, 7]).flat_map(signed).chain([1]).collect();
    let array = |name: &str, ints: &[i64]| {
        let additions = ints.iter().map(|int| format!("arradd {name}, {int}\n"));
        format!("array {name}\n{}", additions.collect::<String>())
    };
    let source = array("dividends", &dividends)
        + &array("divisors", &divisors)
        + "for a in dividends\nfor b in divisors\ncalcint r, $a / $b\nprint $r\n\
           calcint r, $a % $b\nprint $r\nint r, 0\nendfor\nendfor";
    let results = dividends
        .iter()
        .flat_map(|a| divisors.iter().flat_map(move |b| [a / b, a % b]));
    let expected: Vec<String> = results.map(|it| it.to_string()).collect();
    check("a.tofu", &source, &expected.join(" "));
    assert!(optimised("a.tofu", &source).contains("quickdiv"));
}

#[test]
fn layout_makes_a_rare_arm_cold() {
    let source = "int n, 0\nwhile $n < 50\nif $n == 3\nprint $n\n\
                  endif\ncalcint n, $n + 1\nendwhile";
    assert_snapshot!(change_by("layout", "a.tofu", source), @r"
         branch v9, b2, b3
    -b2():
    +b2(): cold
         v13 = host.print_int ADDRESS v7
    ");
}

#[test]
fn if_conversion_selects_in_place_of_an_even_branch() {
    let source = "int n, 0\nint sum, 0\nwhile $n < 50\nif $n < 10\ncalcint sum, $sum + 1\n\
                  endif\ncalcint n, $n + 1\nendwhile\nprint $sum";
    assert_snapshot!(change_by("if_conversion", "a.tofu", source), @r"
         v15 = lt v11, 10
    -    branch v15, b2, b3
    -b2():
         v17 = add v12, 1
    -    jump b4(v17)
    +    v23 = select v15, v17, v12
    +    jump b4(v23)
    +b2():
     b3():
    -    jump b4(v12)
     b4(v18):
    ");
}

#[test]
fn dce_drops_a_product_that_nothing_reads() {
    let source = "int n, 0\nwhile $n < 50\ncalcint unused, $n * $n\ncalcint n, $n + 1\nendwhile";
    assert_snapshot!(change_by("dce", "a.tofu", source), @r"
         v9 = poll else @2 (stop)
    -    v10 = mul v8, v8
         v12 = add v8, 1
    ");
}

#[test]
fn the_whole_part_of_a_root_needs_no_correction() {
    for base in [1_i64, 593_000, 21_474_700] {
        let source = format!(
            "for n, {base}, {base} + 100:\n set square, $n * $n\n \
             do @log(@trunc(@sqrt($square - 0.01)), @floor(@sqrt($square)))"
        );
        let roots = (base..base + 100).map(|n| format!("{} {n}", n - 1));
        check("a.puffin", &source, &Vec::from_iter(roots).join(" "));
        let graph = optimised("a.puffin", &source);
        assert!(
            graph.contains("fsqrt") && !graph.contains(" = gt "),
            "{graph}"
        );
    }
}
