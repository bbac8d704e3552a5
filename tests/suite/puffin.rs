//! What script cases cannot say about Puffin: limits, sizes, and which errors a file gets.

use quintet::{LoadOptions, Mode, RunOptions, Severity};

use crate::support::{MODES, load, run, text};

fn problems(source: &str) -> Vec<(usize, Severity)> {
    let diagnostics = quintet::check("test.puffin", source, &LoadOptions::new());
    diagnostics.iter().map(|diagnostic| (diagnostic.place.as_ref().unwrap().line, diagnostic.severity)).collect()
}

fn output(source: &str) -> String {
    let report = run("test.puffin", source, Mode::Interp);
    assert_eq!(report.fault, None);
    text(&report.output)
}

#[test]
fn expressions_nest_200_deep_and_no_deeper() {
    for (opener, closer) in
        [("(", ")"), ("-", ""), ("[", "][0]"), ("{k: ", "}.k"), ("@trunc(", ")"), ("$a[", "]"), ("0 + 1 * -(", ")")]
    {
        let source =
            |depth| format!("set a, [0]\nset n, {}0{}\ndo @log($n)", opener.repeat(depth), closer.repeat(depth));
        assert_eq!(output(&source(200)), "0\n", "{opener}");
        assert_eq!(problems(&source(201)), [(2, Severity::Limit)], "{opener}");
    }
}

#[test]
fn blocks_nest_200_deep_and_no_deeper() {
    let source = |depth: usize| {
        let openers: String = (0..depth).map(|level| " ".repeat(level) + "for i, 0, 1:\n").collect();
        openers + &" ".repeat(depth) + "do @log($)"
    };
    assert_eq!(output(&source(200)), "0\n");
    assert_eq!(problems(&source(201)), [(201, Severity::Limit)]);
}

#[test]
fn flat_chains_have_no_limit() {
    assert_eq!(output(&format!("set n, @size([0])\ndo @log(0{})", " + $n".repeat(200_000))), "200000\n");
    assert_eq!(output(&format!("set n, 1\ndo @log(@size([{}]))", "[$n], ".repeat(70_000))), "70000\n");
    assert_eq!(output(&format!("if false:\n{}else:\n do @log(1)", "elseif false:\n".repeat(50_000))), "1\n");
    let path = ".k".repeat(50_000);
    assert_eq!(
        output(&format!("set o, 1\nfor i, 0, 50000:\n set o, {{k: $o}}\nset o{path}, 2\ndo @log($o{path})")),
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
    assert_eq!(problems(source), [1, 4, 6, 9, 9, 10, 13, 15].map(|line| (line, Severity::LoadError)));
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
        let report = load("test.puffin", source).run(RunOptions::new().mode(mode).max_memory(1_700_000));
        assert_eq!((report.fault, text(&report.output)), (None, "100000\n".to_owned()), "{mode:?}");
    }
}
