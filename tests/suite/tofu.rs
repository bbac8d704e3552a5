//! What Tofu's cases cannot say: hints, several errors at once, limits, and scripts too large to
//! write out.

use quintet::{LoadOptions, Mode, Severity};

use crate::support::{run, text};

fn problems(source: &str) -> Vec<(usize, Severity, String)> {
    let diagnostics = quintet::check("test.tofu", source, &LoadOptions::new());
    diagnostics
        .into_iter()
        .map(|found| (found.place.unwrap().line, found.severity, found.message))
        .collect()
}

fn lines_with(severity: Severity, source: &str) -> Vec<usize> {
    let problems = problems(source);
    assert!(
        problems.iter().all(|problem| problem.1 == severity),
        "{problems:#?}"
    );
    problems.into_iter().map(|(line, ..)| line).collect()
}

fn output(source: &str) -> String {
    let report = run("test.tofu", source, Mode::Jit);
    assert_eq!(report.fault, None);
    text(&report.output)
}

#[test]
fn a_comparison_without_blanks_gets_a_hint() {
    let found = problems("int x, 5\nif $x==5\nendif\nif $x\nendif");
    assert_eq!(
        found,
        [(
            2,
            Severity::Hint,
            "`$x==5` is one word, so this asks whether that name exists".to_owned()
        )]
    );
}

#[test]
fn a_name_that_nothing_assigns_gets_a_hint_wherever_it_stands() {
    let source = "print hi $who\ncalcint n, $m\nint n, $m\nif $m\nendif\nexec echo $HOME\nprint $n $0 $ 5$, ($)";
    assert_eq!(lines_with(Severity::Hint, source), [1, 2, 3, 4, 6]);
}

#[test]
fn a_variable_in_part_of_a_word_of_exec_gets_a_hint() {
    assert_eq!(
        lines_with(
            Severity::Hint,
            "set f, a\nexec cat $f \"$f\"\nexec cat $f.txt"
        ),
        [3]
    );
}

#[test]
fn ordering_input_gets_a_hint_until_it_is_converted() {
    let source = "function f\nif b > 1\nendif\nend\nreadstr b\nreadstr a\nif $a < 5\nendif\nif $a == 5\nendif\n\
                  int a, $a\nif $a < 5\nendif";
    assert_eq!(lines_with(Severity::Hint, source), [2, 7]);
}

#[test]
fn each_mistake_is_reported_once() {
    let source = "int n 5\nwhile $n = 1\nbreak\nif n\nendwhile\nendif\ncalcint m, $n +\nprint $m\nfunction\nend\nfor x in n";
    assert_eq!(lines_with(Severity::LoadError, source), [1, 2, 4, 7, 9, 11]);
}

#[test]
fn blocks_nest_200_deep_and_no_deeper() {
    let nested = |depth| {
        format!(
            "array a\narradd a, 7\n{}print x\n{}",
            "for x in a\n".repeat(depth),
            "endfor\n".repeat(depth)
        )
    };
    assert_eq!(output(&nested(200)), "7\n");
    assert_eq!(lines_with(Severity::Limit, &nested(201)), [203]);
}

#[test]
fn minus_signs_nest_200_deep_and_no_deeper() {
    let negated = |depth| {
        format!(
            "int n, 7\ncalcint n, {}n{}\nprint n",
            "-(".repeat(depth),
            ")".repeat(depth)
        )
    };
    assert_eq!(output(&negated(200)), "7\n");
    assert_eq!(
        lines_with(Severity::Limit, &format!("calcint n, {}n", "-".repeat(201))),
        [1]
    );
}

#[test]
fn a_flat_expression_runs_even_beside_a_name_that_almost_matches_at_every_term() {
    let sum = "a+".repeat(200_000);
    assert_eq!(
        output(&format!(
            "int a, 1\nint {sum}b, 0\nint b+{sum}a, 0\ncalcint n, {sum}a\nprint n"
        )),
        "200001\n"
    );
}

#[test]
fn a_long_chain_of_functions_with_a_variable_each_runs() {
    let functions: String = (0..30_000)
        .map(|n| {
            format!(
                "function f{n}\ncalcint v.{}, $v.{n} + 1\ncall f{}\nend\n",
                n + 1,
                n + 1
            )
        })
        .collect();
    assert_eq!(
        output(&format!(
            "{functions}function f30000\nprint v.30000\nend\nint v.0, 0\ncall f0"
        )),
        "30000\n"
    );
}
