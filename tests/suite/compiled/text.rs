//! The fast paths of strings.

use quintet::RunOptions;

use super::{TIERED, assert_exit, assert_no_exit, check, check_native, last_listing, told};
use crate::support::load;

#[test]
fn constants_of_each_length_are_appended_in_place() {
    for length in [1, 7, 8, 9, 32, 33] {
        let piece = &"abcdefghijklmnopqrstuvwxyz0123456789"[..length];
        let source = format!(
            "assign s ''\nassign i 0\nassign s s .. '{piece}'\nassign i i + 1\njump_if -2 i < 90\ncall_less print s"
        );
        assert_no_exit(&check_native("a.cfa", &source, &piece.repeat(90)));
    }
}

#[test]
fn an_append_never_shows_in_a_copy() {
    let source = "string s, a\nint i, 0\nwhile $i < 30\nstring before, $s\nstring s, $s$i\ncalcint i, $i + 1\nendwhile\n\
                  print $before $s";
    let before: String = (0..29).map(|number| number.to_string()).collect();
    check_native("a.tofu", source, &format!("a{before} a{before}29"));
}

#[test]
fn long_strings_that_share_their_bytes_each_keep_their_own() {
    let start = "é".repeat(2040);
    let digits = |count: usize| {
        (0..count)
            .map(|number| number.to_string())
            .collect::<String>()
    };
    for (round, expected) in [
        ("string t, $s$i\nstring s, $t", [digits(90), digits(90)]),
        ("string t, $s\nstring s, $s$i", [digits(90), digits(89)]),
        (
            "string t, $s!\nstring s, $s$i",
            [digits(90), digits(89) + "!"],
        ),
        (
            "if $i < 30\nstring t, $s\nendif\nstring s, $s$i",
            [digits(90), digits(29)],
        ),
        (
            "if $i < 30\nstring t, $s\nendif\nstring s, $s$i\nstring t, -",
            [digits(90), String::new()],
        ),
    ] {
        let source = format!(
            "string s, {start}\nint i, 0\nwhile $i < 90\n{round}\ncalcint i, $i + 1\nendwhile\nprint $s $t"
        );
        let [s, t] = expected.map(|end| {
            if end.is_empty() {
                "-".to_owned()
            } else {
                format!("{start}{end}")
            }
        });
        let stats = check_native("a.tofu", &source, &format!("{s} {t}"));
        assert!(
            stats.side_exits.iter().all(|exit| exit.count < 30),
            "{stats:#?}"
        );
    }
}

#[test]
fn appending_to_a_long_string_that_is_shared_does_not_copy_it() {
    let source = format!(
        "string s, {}\narray all\nint i, 0\nwhile $i < 2000\narradd all, $s\nstring s, $s$i\n\
         calcint i, $i + 1\nendwhile",
        "x".repeat(100_000)
    );
    let report = load("a.tofu", &source).run(RunOptions::new().mode(TIERED).max_memory(1 << 20));
    assert_eq!(
        (report.fault, report.stats.regions.is_empty()),
        (None, false)
    );
}

#[test]
fn a_scan_meets_the_end_of_its_string() {
    let source = format!(
        "s:str:{}é:\nsum:num:0:\ngototag:top:\nnowequ:str:c:str:s:\n_str_fc:c:\nnowequ:num:c:str:c:\nadd:sum:c:\n\
         if:c:gt:160:skip:\nif:c:gt:0:next:\ngototag:skip:\nprint:num:sum:\nprint:str:__newline:\ngototag:next:\n_str_mv:s:\ngoto:top:",
        "a".repeat(50)
    );
    check_native(
        "a.trl",
        &source,
        "5045 5214 5213 line 14: the string is empty, so it has no first byte to drop",
    );
}

#[test]
fn a_byte_is_read_at_each_position_and_is_nil_outside() {
    for (position, expected) in [
        ("1", "97"),
        ("3", "255"),
        ("4", "nil"),
        ("0", "nil"),
        ("-1", "255"),
        ("-4", "nil"),
    ] {
        let source = format!(
            "assign s 'ab\\255'\nassign i 0\ncall_more n string.len s\nassign at i % n + 1 + i // 60 * ({position} - 1)\n\
             call_more code string.byte s at\nassign i i + 1\njump_if -4 i <= 60\ncall_less print code"
        );
        let stats = check_native("a.cfa", &source, expected);
        if ["1", "3"].contains(&position) {
            assert_no_exit(&stats)
        } else {
            assert_exit(&stats, 5, "index")
        }
    }
}

#[test]
fn strings_are_compared_by_all_of_their_bytes() {
    let source =
        "set words, [\"\", \"a\", \"abcdefgh\", \"abcdefgi\", \"abcdefghi\", \"abcdefghj\"]
set tally, [0, 0, 0]
for i, 0, 360:
 set left, $words[$i % 6]
 set right, $words[@trunc($i / 6) % 6]
 if $left == $right:
  set tally[0], $tally[0] + 1
 if $left < $right:
  set tally[1], $tally[1] + 1
 if $left == \"abcdefghi\":
  set tally[2], $tally[2] + 1
do @log($tally)";
    check_native("a.puffin", source, "[60, 150, 60]");
}

#[test]
fn contains_reads_a_number_as_its_text() {
    let source = "int hits, 0\nint i, 0\nwhile $i < 200\nstring s, <$i>\nset part, 7>\nif $i == 177\nint part, 17\nendif\n\
                  if $s contains $part\ncalcint hits, $hits + 1\nendif\ncalcint i, $i + 1\nendwhile\nprint $hits";
    check("a.tofu", source, "20");
}

#[test]
fn a_tbi_file_that_is_added_to_keeps_step_with_its_register() {
    for fetch in ["gt`s`log", "rc`s`s"] {
        let round = format!("{fetch}\nra`s`ab\nmv`s`log\nng`i`[ri] + 1\nif`7`8`i`n\nbrk\nrc`old`s");
        let shown = "rg`s`-\ngt`new`log\nmv`old`stdout\nsu\nmv`s`stdout\nsu\nmv`new`stdout\nsu";
        let source = format!("rg`n`40\nmv`s`log\nlp`2`9\n{round}\n{shown}");
        check(
            "a.tbi",
            &source,
            &format!("{}-{}", "ab".repeat(39), "ab".repeat(40)),
        );
    }
}

#[test]
fn a_tbi_register_that_is_emptied_again_and_again_counts_as_0() {
    for (step, expected) in [
        ("[rsum] * 10 + [rj]", "12300"),
        ("floor([rsum]) + ([rsum] < 1) + 0.5", "150"),
        ("[rsum]", "0"),
    ] {
        let inner = format!("lp`5`9\nng`j`[rj] + 1\nng`sum`{step}\nif`8`9`j`three\nbrk");
        let source = format!(
            "rg`n`100\nrg`three`3\nlp`2`13\nrg`sum`\nrg`j`\n{inner}\nng`all`[rall] + [rsum]\nng`i`[ri] + 1\n\
             if`12`13`i`n\nbrk\nmv`all`stdout\nsu"
        );
        check_native("a.tbi", &source, expected);
        assert!(!last_listing("a.tbi", &source).contains("step"), "{step}");
    }
}

#[test]
fn a_number_of_either_form_is_stringified() {
    let source = "set all, [0, -1, 0.5, -0.07, 92233720368547758, -92233720368547758.07]\nset texts, []\n\
                  for i, 0, 60:\n set texts[$i % 6], @stringify($all[$i % 6])\ndo @log($texts)";
    let expected = r#"["0", "-1", "0.5", "-0.07", "92233720368547758", "-92233720368547758.07"]"#;
    check_native("a.puffin", source, expected);
}

#[test]
fn a_constant_of_each_length_is_told_from_strings_that_differ_in_one_byte() {
    for length in [1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 32, 33] {
        let with_odd_byte = |odd| {
            String::from_iter((0..length).map(|at| if at == odd { "\\200" } else { "\\255" }))
        };
        let word = with_odd_byte(length);
        let others = [format!("{word}z"), String::new()]
            .into_iter()
            .chain((0..length).map(with_odd_byte));
        let picks: String = others
            .enumerate()
            .map(|(at, it)| format!("i % 40 == {at} and '{it}' or "))
            .collect();
        let source = format!(
            "assign i 0\nassign hits 0\nassign s {picks}'{word}'\nassign hits hits + (s == '{word}' and 1 or 0)\n\
             assign i i + 1\njump_if -3 i < 400\ncall_less print hits"
        );
        check_native("a.cfa", &source, &(10 * (38 - length)).to_string());
    }
}

#[test]
fn tbi_compares_words_as_text_until_both_are_numbers() {
    let round = "ng`i`[ri] + 1\nif`6`7`a`b\nng`same`[rsame] + 1\nif`8`11`i`late";
    for (a, b, expected) in [
        ("1.0", "01", "60"),
        ("1.0", "2.0", "50"),
        ("1x", "1x", "60"),
        ("1.0", "e", "50"),
    ] {
        let source = format!(
            "rg`a`red\nrg`b`red\nrg`late`50\nrg`end`60\nlp`4`13\n{round}\nrg`a`{a}\nrg`b`{b}\nra`b`\n\
             if`12`13`i`end\nbrk\nmv`same`stdout\nsu\nmv`a`shown\nmv`b`shown\nra`a`!"
        );
        let stats = check("a.tbi", &source, expected);
        if b != "e" {
            assert_exit(&stats, 7, "edge");
        }
    }
}

#[test]
fn strings_that_differ_in_any_one_byte_are_unequal_and_their_twins_are_equal() {
    // A fingerprint covers 32 bytes at each end, so the longest differ where it does not look.
    for length in [1, 30, 31, 32, 63, 64, 70] {
        let words: Vec<_> = (0..length)
            .map(|odd| format!("{}b{}", "a".repeat(odd), "a".repeat(length - odd - 1)))
            .collect();
        // Each `string` makes a new one, so the twins are not the words themselves.
        let adds: String = words
            .iter()
            .map(|word| format!("arradd words, {word}\n"))
            .collect();
        let source = format!(
            "array words\n{adds}array twins\nfor word in words\nstring twin, x$word\narradd twins, $twin\nendfor\n\
             int same, 0\nint round, 0\nwhile $round < 30\nfor word in words\nstring wanted, x$word\n\
             for twin in twins\nif $twin == $wanted\ncalcint same, $same + 1\nendif\nendfor\n\
             endfor\ncalcint round, $round + 1\nendwhile\nprint $same"
        );
        let report = load("a.tofu", &source).run(RunOptions::new().mode(TIERED));
        assert_eq!(told(&report), (30 * length).to_string());
        let regions = &report.stats.regions;
        assert!(!regions.is_empty() && regions.iter().all(|region| region.host_ops == 0));
    }
}

#[test]
fn a_string_that_changes_in_place_is_compared_by_its_new_bytes() {
    // It is appended to inline, and by a host call.
    for piece in ["'ab'", "piece"] {
        let source = format!(
            "assign piece 'ab'\ncall_more goal string.rep 'ab' 60\nassign s ''\nassign i 0\n\
             assign s s .. {piece}\nassign i i + 1\njump_if_not -2 s == goal\ncall_less print i"
        );
        check_native("a.cfa", &source, "60");
    }
}

#[test]
fn a_loop_borrows_its_variable_from_the_array() {
    let source = format!(
        "array all\narradd all, a\n{}string wanted, a\nint n, 0\n\
         for item in all\nif $item == $wanted\ncalcint n, $n + 1\nendif\nendfor\nprint $n",
        "arradd all, b\n".repeat(30)
    );
    check_native("a.tofu", &source, "1");
    assert!(!last_listing("a.tofu", &source).contains("retain"));
}

#[test]
fn a_long_string_is_cut_at_both_ends_and_then_changed() {
    let source = "call_more s string.rep 'abc' 400\nassign whole s\nassign i 0\n\
                  call_more s string.sub s 2 -3\nassign i i + 1\njump_if -2 i < 290\n\
                  assign s s .. '!'\ncall_more n string.len s\ncall_more m string.len whole\n\
                  call_more front string.sub s 1 3\ncall_more back string.sub s -3\ncall_less print n m front back";
    check("a.cfa", source, "331 1200 cab ab!");
}

#[test]
fn tbi_compares_a_number_with_an_empty_register_inline() {
    let source = "rg`end`90\nlp`1`7\nng`i`[ri] + 1\nif`3`4`i`empty\nng`same`[rsame] + 1\nng`rounds`[rrounds] + 1\n\
                  if`6`7`i`end\nbrk\nng`same`[rsame] + [rrounds]\nmv`same`stdout\nsu";
    check_native("a.tbi", source, "90");
}

#[test]
fn an_integer_gives_and_drops_the_first_byte_of_its_text_inline() {
    // It adds up the codes of the bytes of each number from -50 to 149.
    let source = "n:num:-50:\nsum:num:0:\ngototag:number:\nnowequ:str:text:num:n:\ngototag:byte:\n\
                  nowequ:str:first:str:text:\n_str_fc:first:\nnowequ:num:code:str:first:\nif:code:eq:-1:done:\n\
                  add:sum:code:\n_str_mv:text:\ngoto:byte:\ngototag:done:\nadd:n:1:\nif:n:lt:150:number:\nprint:num:sum:";
    let bytes = (-50..150).flat_map(|int: i32| int.to_string().into_bytes());
    check_native(
        "a.trl",
        source,
        &bytes.map(u32::from).sum::<u32>().to_string(),
    );
    assert!(!super::optimised("a.trl", source).contains("host.new_text"));
}

#[test]
fn an_item_is_compared_with_a_constant_by_its_fingerprint() {
    let source = "set names, [\"tea\", @format_int(1234), \"a longer name\", @format_int(123456789), \"\"]\nset sum, 0\n\
                  for i, 0, 100:\n set name, $names[$i % 5]\n if $name == \"1234\":\n  set sum, $sum + 1\n\
                  \x20if $name == \"123456789\":\n  set sum, $sum + 100\n if \"\" != $name:\n  set sum, $sum + 10000\ndo @log($sum)";
    assert_no_exit(&check_native("a.puffin", source, "802020"));
    let graph = super::optimised("a.puffin", source);
    assert_eq!(
        ["= fingerprint", "= sametext"].map(|word| graph.matches(word).count()),
        [1, 2]
    );
}
