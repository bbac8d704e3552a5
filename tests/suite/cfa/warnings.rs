//! The warnings of CFA's builder: each is given where it should be, once, and nowhere else.

use std::cell::RefCell;
use std::rc::Rc;

use quintet::{Mode, RunOptions, Severity};

use crate::scratch::Scratch;
use crate::support::{load, run, text};

/// The first line of every program here.
const PRELUDE: &str =
    "local cfa = require 'cfa' local n, m = cfa.var(16), cfa.var(1) local function body() end";

/// The lines that end in `--!` must each get one warning whose help has `advice`, and no other line
/// may get any.
#[track_caller]
fn check_whole(source: &str, advice: &str) {
    let source = format!("{PRELUDE}\n{source}");
    let report = run("a.lua", &source, Mode::Interp);
    assert_eq!(report.fault, None);
    let marked: Vec<usize> = (1..)
        .zip(source.lines())
        .filter(|(_, line)| line.ends_with("--!"))
        .map(|it| it.0)
        .collect();
    let warned: Vec<usize> = report
        .warnings
        .iter()
        .map(|warning| warning.place.as_ref().unwrap().line)
        .collect();
    assert_eq!(warned, marked, "{:#?}", report.warnings);
    for warning in report.warnings {
        assert!(
            warning.severity == Severity::Warning && warning.help[0].contains(advice),
            "{warning}"
        );
    }
}

#[track_caller]
fn check(source: &str, advice: &str) {
    check_whole(&format!("{source}\ncfa.run('t')"), advice);
}

#[test]
fn a_condition_that_lua_compared() {
    let source = "cfa.if_(n == 16, body) --!
        cfa.if_(n~=16, body, body) --!
        cfa.while_(not n, body) --!
        cfa.if_(select(2, 0, (n == 16)), body) --!
        cfa.if_( --!
          n == 16,
          body)
        local when = cfa.if_
        when(n == 16, body) --!
        for _ = 1, 3 do cfa.if_(n == 16, body) end --!
        cfa.while_(function() cfa.var(1) return n == 16 end, body) --!
        cfa.var(cfa.and_(n.gt + 1, m == 1)) --!
        cfa.var(cfa.not_(n == 1)) --!
        cfa.func(function()
          return cfa.if_(n == 16, function() end) --!
        end)
        cfa.if_(true, function() cfa.if_(n == 16, body) end) --!";
    check(source, "a.eq + b");
}

#[test]
fn a_condition_whose_own_argument_has_no_such_operator() {
    let source = r#"local flag, same, nothing = true, n == 16, false
        cfa.if_(true, function() if 1 == 2 then end end)
        cfa.if_(false, body) -- n == 16
        cfa.if_(flag --[[ == ]], body)
        cfa.if_(flag --[==[ ]] not ]==], body)
        cfa.if_(rawequal("a == b", 'not \' ~= '), body)
        cfa.if_(rawequal([[ == ]], "\\"), body, 1 == 2 and body or nil)
        cfa.if_(same, body)
        cfa.if_(nothing, body)
        cfa.if_(1 <= 2, body)
        cfa.if_(n.eq + (1 == 2 and 3 or 4), body)
        if 1 == 1 then cfa.if_(true, body) end
        cfa.if_(true, function() cfa.if_(n.eq + (1 == 2 and 3 or 4), body) end)
        cfa.while_(function() if 1 == 2 then return 1 end return false end, body)
        cfa.var(cfa.and_(true, cfa.and_(n, 1 == 2 and m or n)))
        cfa.var(n == 16)"#;
    check(source, "");
}

#[test]
fn a_warning_marks_the_argument() {
    let line = "cfa.if_(true, function() cfa.if_(n == 16, body) end)";
    let report = run(
        "a.lua",
        &format!("{PRELUDE}\n{line}\ncfa.run('t')"),
        Mode::Interp,
    );
    assert_eq!(
        report.warnings[0].place.as_ref().unwrap().column,
        line.find("n ==").unwrap() + 1
    );
}

#[test]
fn a_comparison_that_no_instruction_took() {
    let source = "cfa.if_(n.lt + 3 and m.lt + 3, body) --!
        cfa.if_(cfa.not_(n.lt + 3) and m, body) --!
        cfa.if_(cfa.and_(n.lt + 3, cfa.not_(m.lt + 3)), body)
        cfa.var((n.lt + 3).eq + true)
        cfa.func(function() return n.lt + 3 end)
        local sum = n + 1
        local held = n.lt + 3 --!";
    check(source, "cfa.and_(a, b)");
}

#[test]
fn a_comparison_before_luas_or() {
    let source = "cfa.if_((n.lt + 3) or (m.lt + 3), body) --!
        cfa.if_(n.eq + 1 or m, body) --!
        cfa.if_(cfa.not_(n.eq + 1) or m, body) --!
        cfa.func(function() return (n.ge + (m + 1)) or m end) --!
        local flag, default = false, nil
        cfa.if_(flag and n.lt + 3 or n.gt + 3, body)
        cfa.if_((flag and n.lt + 3) or n.gt + 3, body)
        cfa.if_(default or n.lt + (default or 3), body)
        cfa.if_(n.lt + 3, default or body) -- n.lt + 3 or m
        local small = n.lt + 3 local given = default or small cfa.var(given)
        local made = cfa.if_(n.lt + 3, body) or 'nothing'";
    check(source, "cfa.or_(a, b)");
}

#[test]
fn a_field_of_a_variable_that_was_made_from_a_table() {
    let source = "local robot, list = cfa.named_var('robot', {fuel = 1}), cfa.table()
        local alias = cfa.var(list)
        robot.fuel = 99 --!
        list[1] = 2 --!
        alias.size = 0 --!
        cfa.assign(robot, {})
        n.anything = 1";
    check(source, "cfa.set");
}

#[test]
fn instructions_that_are_neither_run_nor_listed() {
    check_whole("cfa.run('t')\ncfa.exit(1) --!\ncfa.exit(2)", "cfa.run");
    check_whole("cfa.disassembler.disassemble_all(cfa.functions)", "");
    assert_eq!(run("a.lua", PRELUDE, Mode::Interp).warnings.len(), 1);
    assert_eq!(run("a.lua", "require 'cfa'", Mode::Interp).warnings, []);
    assert_eq!(
        run(
            "a.lua",
            &format!("{PRELUDE} error 'unfinished'"),
            Mode::Interp
        )
        .warnings,
        []
    );
}

#[test]
fn an_operator_after_a_comparison() {
    let source = "cfa.if_(false, function()
          cfa.var(m.lt + n - 1) --!
          cfa.var(m.lt + n + 1) --!
          cfa.var(m.eq + n .. 'x') --!
          cfa.var(m.lt + (n - 1))
          cfa.var(m.lt + n * 2)
        end)";
    check(source, "add brackets");
}

#[test]
fn a_listener_hears_what_the_report_holds() {
    let heard = Rc::new(RefCell::new(Vec::new()));
    let hearing = heard.clone();
    let options =
        RunOptions::new().on_warning(move |warning| hearing.borrow_mut().push(warning.clone()));
    let report = load("a.lua", PRELUDE).run(options);
    assert_eq!(
        (report.warnings.len(), text(&report.errors)),
        (1, String::new())
    );
    assert_eq!(*heard.borrow(), report.warnings);
}

#[test]
fn a_warning_names_its_own_file_and_comes_before_the_program_runs() {
    let main = "local cfa = require 'cfa'\nprint 'building'\nrequire 'part'\ncfa.call_lua(print, 'running')\ncfa.run('t')";
    let part = "local cfa = require 'cfa'\nlocal n = cfa.var(1)\ncfa.var(n.lt + 1 and n)\ncfa.if_(n == 1, print)";
    let scratch = Scratch::with(&[("main.lua", main), ("part.lua", part)]);
    let both = scratch.shell(r#""$quintet" main.lua 2>&1"#).ends(0).stdout;
    let places = ["building\n", "part.lua:4:", "part.lua:3:", "running\n"]
        .map(|part| both.find(part).unwrap());
    assert!(places.is_sorted(), "{both}");
}
