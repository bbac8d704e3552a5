//! The limits on size, nesting and call depth, each at the limit and one past it. Those that only
//! one dialect has are in its own module.

use std::fs::File;

use quintet::{LoadOptions, RunOptions, Script, Severity};

use crate::scratch::Scratch;
use crate::support::{MODES, load, text};

const BUILDER: &str = "local cfa = require 'cfa'\n";

#[track_caller]
fn assert_prints(name: &str, source: &str, expected: &str) {
    let script = load(name, source);
    for mode in MODES {
        let report = script.run(RunOptions::new().mode(mode));
        assert_eq!(
            (report.fault, text(&report.output)),
            (None, expected.to_owned()),
            "{name} {mode:?}"
        );
    }
}

/// Whether it is met at load or as the script runs.
#[track_caller]
fn assert_limit(name: &str, source: &str, line: usize, cause: &str) {
    let faults = match Script::from_source(name, source, &LoadOptions::new()) {
        Ok(script) => MODES
            .map(|mode| script.run(RunOptions::new().mode(mode)).fault.expect(name))
            .to_vec(),
        Err(error) => error.diagnostics,
    };
    for fault in &faults {
        assert_eq!(
            (fault.severity, fault.place.as_ref().map(|it| it.line)),
            (Severity::Limit, Some(line)),
            "{fault}"
        );
        assert!(
            fault.message.contains(cause) && *fault == faults[0],
            "{fault}"
        );
    }
}

fn nest(opener: &str, core: &str, closer: &str, depth: usize) -> String {
    format!("{}{core}{}", opener.repeat(depth), closer.repeat(depth))
}

#[test]
fn a_source_file_may_have_256_mib_and_no_more() {
    let scratch = Scratch::with(&[
        ("big.trl", "print:num:1:\n#"),
        ("main.trl", "print:num:2:\n@include big.trl"),
    ]);
    let resize = |len| {
        File::options()
            .write(true)
            .open(scratch.path("big.trl"))
            .unwrap()
            .set_len(len)
            .unwrap()
    };
    resize(256 << 20);
    scratch.run(&["big.trl"]).assert(0, "1", "");
    resize((256 << 20) + 1);
    scratch.run(&["big.trl"]).assert(3, "", "256 MiB");
    scratch.run(&["main.trl"]).assert(3, "", "main.trl:2:");
    scratch
        .shell(r#""$quintet" - < /dev/zero"#)
        .assert(3, "", "256 MiB");
}

#[test]
#[ignore = "it loads a hundred million lines"]
fn ten_million_instructions_run_and_one_more_does_not() {
    for (name, filler, last) in [
        ("a.tofu", "stop\n", "print 1"),
        ("a.trl", "exit:\n", "print:num:1:"),
        ("a.tbi", "ex\n", "su"),
        ("a.puffin", "do 0\n", "do 1"),
        ("a.cfa", "jump 1\n", "exit"),
    ] {
        let at_limit = filler.repeat(9_999_999) + last;
        let script = load(name, &at_limit);
        for mode in MODES {
            assert_eq!(
                script.run(RunOptions::new().mode(mode)).fault,
                None,
                "{name}"
            );
        }
        assert_limit(
            name,
            &(filler.to_owned() + &at_limit),
            10_000_001,
            "10 million",
        );
    }
}

#[test]
fn brackets_and_operators_nest_200_deep_and_no_deeper() {
    let cfa = ("a.cfa", "assign n 1\nassign n NESTED\ncall_less print n");
    let tofu = ("a.tofu", "int n, 1\ncalcint n, NESTED\nprint n");
    let puffin = ("a.puffin", "set n, 1\nset n, NESTED\ndo @log(n)");
    let tbi = ("a.tbi", "rg`n`1\nng`n`NESTED\nra`n`:NL:\nmv`n`stdout\nsu");
    for ((name, script), opener, core, closer, expected) in [
        (cfa, "(n + ", "n", ")", "201"),
        (cfa, "- ", "n", "", "1"),
        (cfa, "not ", "n", "", "true"),
        (cfa, "n ^ ", "n", "", "1.0"),
        (cfa, "'' .. ", "n", "", "1"),
        (tofu, "(n + ", "n", ")", "201"),
        (tofu, "-", "n", "", "1"),
        (puffin, "(n + ", "n", ")", "201"),
        (puffin, "-", "n", "", "1"),
        (tbi, "([rn] + ", "[rn]", ")", "201"),
        (tbi, "[rn] ^ ", "[rn]", "", "1"),
    ] {
        let source = |depth| script.replace("NESTED", &nest(opener, core, closer, depth));
        assert_prints(name, &source(200), &format!("{expected}\n"));
        assert_limit(name, &source(201), 2, "200");
        assert_limit(name, &source(100_000), 2, "200");
    }
}

#[test]
fn blocks_nest_200_deep_and_no_deeper() {
    fn tofu(depth: usize) -> String {
        nest("while 1\n", "print in\n", "break\nendwhile\n", depth)
    }
    fn puffin(depth: usize) -> String {
        let lines = std::iter::repeat_n("for i, 0, 1:", depth).chain(["do @log(\"in\")"]);
        lines
            .enumerate()
            .map(|(level, line)| format!("{}{line}\n", " ".repeat(level)))
            .collect()
    }
    fn tbi(depth: usize) -> String {
        (0..depth)
            .map(|number| format!("if`{number}`{depth}`a`b\n"))
            .collect::<String>()
            + "rg`0`in:NL:\nmv`0`stdout\nsu"
    }
    for (name, source) in [
        ("a.tofu", tofu as fn(usize) -> String),
        ("a.puffin", puffin),
        ("a.tbi", tbi),
    ] {
        assert_prints(name, &source(200), "in\n");
        assert_limit(name, &source(201), 201, "200");
    }
}

#[test]
fn the_builders_bodies_nest_200_deep_and_no_deeper() {
    for block in ["cfa.if_(true, body)", "cfa.func(body)()"] {
        let source = |depth| {
            format!(
                "{BUILDER}local function nest(depth)\n\
                 if depth == 0 then cfa.call_once_or_less(print, 'in') return end\n\
                 local function body() nest(depth - 1) end\n{block}\nend\nnest({depth})\ncfa.run 'a'"
            )
        };
        assert_prints("a.lua", &source(200), "in\nFinished with code: \t0\n");
        assert_limit("a.lua", &source(201), 5, "200");
    }
}

#[test]
fn calls_nest_200000_deep_and_no_deeper() {
    let tofu = "function down\ncalcint n, n + 1\nif n < DEPTH\ncall down\nendif\nend\nint n, 0\ncall down\nprint n";
    let listing = "call n down 1\ncall_less print n\n= function down =\njump_if 2 {arg 1} < DEPTH\n\
                   function_return 1\ncall below down ({arg 1} + 1)\nfunction_return below + 1";
    let built = "local cfa = require 'cfa'\nlocal down = cfa.var()\ndown.v = cfa.func(function()\nlocal n = cfa.arg()\n\
                 cfa.if_(n.ge + DEPTH, function() return 1 end)\nreturn down(n + 1) + 1\nend)\n\
                 cfa.call_once_or_less(print, down(1))\ncfa.if_(true, function() return 0 end)\ncfa.run 'a'";
    let mut compiled = Vec::new();
    for (name, source, line) in [
        ("a.tofu", tofu, 4),
        ("a.cfa", listing, 6),
        ("a.lua", built, 6),
    ] {
        let at_limit = source.replace("DEPTH", "200000");
        assert_prints(name, &at_limit, "200000\n");
        assert_limit(name, &source.replace("DEPTH", "200001"), line, "200");
        compiled.push(
            !load(name, &at_limit)
                .run(RunOptions::new().mode(MODES[2]))
                .stats
                .regions
                .is_empty(),
        );
    }
    assert_eq!(compiled, [true; 3]);
}

#[test]
fn endless_recursion_in_lua_is_an_error_and_no_crash() {
    for body in [
        "local function f() return 1 + f() end f()",
        "local function f() string.gsub('a', 'a', f) end f()",
        "local function f() coroutine.wrap(f)() end f()",
        "local t = setmetatable({}, {__tostring = function(t) print(t) end}) print(t)",
    ] {
        let fault = load("a.lua", body).run(RunOptions::new()).fault.unwrap();
        assert!(fault.message.contains("stack overflow"), "{fault}");
    }
}

#[test]
fn a_flat_cfa_expression_of_200000_terms_runs() {
    let listing = format!("assign n 1\ncall_less print (0{})", " + n".repeat(200_000));
    assert_prints("a.cfa", &listing, "200000\n");
    let built = "local n = cfa.var(1)\nlocal sum = n\nfor _ = 2, 200000 do sum = n + sum end\ncfa.exit(sum)\ncfa.run 'a'";
    let report = load("a.lua", &format!("{BUILDER}{built}")).run(RunOptions::new());
    assert_eq!(text(&report.output), "Finished with code: \t200000\n");
}

#[test]
fn a_long_stretch_of_arithmetic_on_fractions_does_not_overflow_the_stack() {
    let source = format!(
        "set x, @sqrt(0.25)\nfor i, 0, 400:\n set x, x{}\ndo @log(x)",
        " * 1 + 0.01".repeat(64)
    );
    assert_prints("a.puffin", &source, "256.5\n");
}

#[test]
fn a_built_expression_that_doubles_is_refused_before_it_is_expanded() {
    let source =
        format!("{BUILDER}local e = cfa.var(1)\nfor _ = 1, 100 do e = e + e end\ncfa.exit(e)");
    assert_limit("a.lua", &source, 4, "10 million");
}

#[test]
fn a_diagnostic_shows_only_the_part_of_a_huge_line_around_the_fault() {
    let [before, after] = [" 1 +", " + 1"].map(|term| term.repeat(50_000));
    for (name, start) in [
        ("a.tofu", "calcint n,"),
        ("a.tbi", "ng`0`"),
        ("a.puffin", "do"),
        ("a.cfa", "exit"),
        ("a.txt", "do 1\ndo"),
    ] {
        let fault = &quintet::check(
            name,
            format!("{start}{before} ){after}"),
            &LoadOptions::new(),
        )[0];
        let shown = fault.to_string();
        assert!(shown.len() < 1000 && shown.contains("1 + ) + 1"), "{shown}");
        assert!(
            shown.contains(&format!(
                ":{}\n",
                start.lines().last().unwrap().len() + 200_002
            )),
            "{shown}"
        );
    }
}

#[test]
fn a_huge_word_makes_no_huge_message() {
    for (name, source) in [
        ("a.tofu", "WORD"),
        ("a.tofu", "int n, WORD"),
        ("a.tofu", "call WORD"),
        ("a.trl", "goto:WORD:"),
        ("a.trl", "a:WORD:1:"),
        ("a.trl", "print:str:WORD:"),
        ("a.trl", "@include WORD"),
        ("a.tbi", "WORD`1"),
        ("a.tbi", "rg`0`WORD\nng`1`[r0]"),
        ("a.puffin", "do WORD"),
        ("a.puffin", "do @WORD()"),
        ("a.cfa", "call_less WORD"),
        ("a.cfa", "call r WORD"),
        ("a.cfa", "exit WORD + 1"),
        ("a.lua", "x = 1 1WORD"),
        ("a.lua", "error 'WORD'"),
    ] {
        let found = match Script::from_source(
            name,
            source.replace("WORD", &"w".repeat(100_000)),
            &LoadOptions::new(),
        ) {
            Ok(script) => script
                .warnings()
                .iter()
                .cloned()
                .chain(script.run(RunOptions::new()).fault)
                .collect(),
            Err(error) => error.diagnostics,
        };
        assert!(
            !found.is_empty() && found.iter().all(|fault| fault.to_string().len() < 2000),
            "{name}: {source}"
        );
    }
}
