//! `--max-memory` for every kind of data, garbage that takes no room, and data nested a million
//! deep.

use quintet::{Mode, Report, RunOptions, Severity};

use crate::support::{MODES, load, run_without_leak, text};

const LIMIT: usize = 512 << 10;

/// Functions for a listing: `link` gives a closure that holds its argument and itself.
const LINK: &str = "\n= function link =\nassign held {arg 1}\nassign me {function back}\nfunction_return me\n\
                    = function back =\nfunction_return me and held";

/// `object` gives a Lua table that holds its argument, and a method that gives the table.
const OBJECT: &str = "\n= function object =\ncall_more self table.pack {arg 1}\n\
                      call_less rawset self 'method' {function method}\nfunction_return self\n\
                      = function method =\nfunction_return self";

fn run_within(limit: usize, name: &str, source: &str, mode: Mode) -> Report {
    run_without_leak(
        &load(name, source),
        RunOptions::new().mode(mode).max_memory(limit),
    )
}

#[track_caller]
fn assert_refused(report: &Report, line: usize, source: &str) {
    let fault = report.fault.as_ref().expect(source);
    assert_eq!(
        (report.status, fault.severity),
        (3, Severity::Limit),
        "{fault}"
    );
    assert!(fault.message.contains("--max-memory"), "{fault}");
    assert_eq!(
        fault.place.as_ref().unwrap().line,
        line,
        "{source}\n{fault}"
    );
}

#[test]
fn every_kind_of_data_counts() {
    let closures = "call chain link chain\njump -1\n= function link =\nassign held {arg 1} and {arg 1}\n\
                    function_return {function back}\n= function back =\nfunction_return held";
    for (name, source, line) in [
        (
            "a.tofu",
            "string s, x\nwhile 1\nstring s, $s$s\nendwhile",
            3,
        ),
        ("a.tofu", "array a\nwhile 1\narradd a, 1\nendwhile", 3),
        (
            "a.tofu",
            "array a\nint n, 0\nwhile 1\ncalcint n, n + 1\narradd a, item $n\nendwhile",
            5,
        ),
        ("a.trl", "win_create:16384:16384:", 1),
        (
            "a.tbi",
            "lp`0`1\nra`0`0123456789012345678901234567890123456789",
            2,
        ),
        (
            "a.puffin",
            "set a, []\nwhile true:\n set a[@size(a)], 0.5",
            3,
        ),
        ("a.puffin", "set a, []\nwhile true:\n set a, [a]", 3),
        (
            "a.puffin",
            "set o, {}\nwhile true:\n set o[@format_int(@size(o))], 1",
            3,
        ),
        (
            "a.puffin",
            "set a, [1]\nfor i, 0, 60:\n set a, [a, a]\ndo @stringify(a)",
            4,
        ),
        ("a.cfa", "assign s 'x'\nassign s s .. s\njump -1", 2),
        (
            "a.cfa",
            "assign t ''\nassign s t .. 'xy'\nassign t s\njump -2",
            2,
        ),
        ("a.cfa", "call_more s string.rep 'x' 1000000000", 1),
        ("a.cfa", "call_more t table.pack t\njump -1", 1),
        ("a.lua", "local t = {}\nwhile true do t[#t + 1] = {} end", 2),
        (
            "a.lua",
            "local s = 'x'\nwhile true do pcall(function() s = s .. s end) end",
            2,
        ),
        (
            "a.lua",
            "local cfa = require 'cfa'\nwhile true do cfa.exit(1) end",
            2,
        ),
    ] {
        for mode in MODES {
            assert_refused(&run_within(LIMIT, name, source, mode), line, source);
        }
    }
    let faults = MODES.map(|mode| run_within(LIMIT, "a.cfa", closures, mode).fault.unwrap());
    assert!(
        faults
            .iter()
            .all(|fault| fault.message.contains("--max-memory")),
        "{faults:#?}"
    );
}

#[test]
fn the_files_of_tbi_count() {
    // Each file gets its own continuation of one text, so they cannot share their bytes.
    let fill = format!("rg`base`{}\n", "x".repeat(LIMIT / 16));
    let source = |files: usize| {
        fill.clone()
            + &(0..files)
                .map(|n| format!("rc`0`base\nra`0`{n}\nmv`0`{n}\n"))
                .collect::<String>()
    };
    let read_back = |files: usize| {
        (0..files)
            .map(|n| format!("gt`1`{n}\n"))
            .collect::<String>()
    };
    for mode in MODES {
        let status =
            |files| run_within(LIMIT, "a.tbi", &(source(files) + &read_back(files)), mode).status;
        assert_eq!((status(4), status(17)), (0, 3));
    }
}

#[test]
fn a_line_of_input_that_never_ends_counts() {
    for (name, source) in [
        ("a.tofu", "readstr s"),
        ("a.trl", "read:str:s:"),
        ("a.tbi", "ri`0"),
        ("a.cfa", "call_more s io.read"),
        ("a.lua", "io.read 'a'"),
    ] {
        let options = RunOptions::new()
            .max_memory(LIMIT)
            .input_from(std::io::repeat(b'x'));
        assert_refused(&load(name, source).run(options), 1, source);
    }
}

#[test]
fn a_string_that_doubles_is_refused_near_the_limit() {
    let source =
        "assign s 'x'\nassign n 1\ncall_less print n\nassign s s .. s\nassign n n * 2\njump -3";
    for mode in MODES {
        let report = run_within(3_500_000, "a.cfa", source, mode);
        assert_refused(&report, 4, source);
        assert_eq!(text(&report.output).lines().last(), Some("2097152"));
    }
}

#[test]
fn data_may_take_the_whole_limit_and_not_a_byte_more() {
    for mode in MODES {
        let status = |limit| run_within(limit, "a.trl", "win_create:1000:1000:", mode).status;
        let least = (3_000_000..3_001_000)
            .collect::<Vec<usize>>()
            .partition_point(|&limit| status(limit) == 3);
        assert_eq!(
            (status(2_999_999 + least), status(3_000_000 + least)),
            (3, 0)
        );
        assert_eq!(status(2_999_999), 3, "three bytes a pixel");
    }
}

#[test]
fn a_loop_that_makes_only_garbage_runs_in_flat_memory() {
    let rounds = |body: &str| format!("assign i 0\n{body}\nassign i i + 1\njump_if -2 i < 10000");
    let pair = "\n= function pair =\nassign even {function is_even}\nassign odd {function is_odd}\n\
                = function is_even =\nfunction_return odd\n= function is_odd =\nfunction_return even";
    for (name, source) in [
        ("a.tofu", "int n, 0\nwhile n < 10000\ncalcint n, n + 1\narray a\narradd a, item $n\nendwhile".to_owned()),
        ("a.trl", "n:num:0:\ngototag:t:\nadd:n:1:\nnowequ:str:s:num:n:\nwin_create:9:9:\nif:n:lt:10000:t:".into()),
        ("a.tbi", "rg`end`10000\nlp`1`7\nng`n`[rn]+1\nrc`s`n\nra`s`!\nmv`s`file\nif`6`7`n`end\nbrk".into()),
        ("a.puffin", "for i, 0, 10000:\n set o, {a: [i, @stringify([i])]}\n set o[@format_int(i)], o".into()),
        ("a.cfa", rounds("assign s 'round ' .. i")),
        ("a.cfa", rounds("call_more t table.pack i")),
        ("a.cfa", rounds("call f link i") + LINK),
        ("a.cfa", rounds("call f pair") + pair),
        ("a.cfa", rounds("call o object i") + OBJECT),
        ("a.cfa", rounds("call_less rawequal {function back} 1") + "\n= function back ="),
    ] {
        for mode in MODES {
            assert_eq!(run_within(200 << 10, name, &source, mode).fault, None, "{source}");
        }
    }
}

#[test]
fn cycles_that_hold_large_strings_are_freed_before_the_limit_is_reached() {
    for (maker, functions) in [("link", LINK), ("object", OBJECT)] {
        let source = format!(
            "call_more big string.rep 'x' 20000\nassign i 0\ncall f {maker} (big .. i)\nassign i i + 1\n\
             jump_if -2 i < 1000{functions}"
        );
        for mode in MODES {
            assert_eq!(run_within(LIMIT, "a.cfa", &source, mode).fault, None);
        }
    }
}

#[test]
fn the_garbage_of_lua_leaves_room_for_the_script() {
    // Lua waits for its heap to double, which is past the limit.
    let source = "local kept = {}\nfor i = 1, 300 do kept[i] = ('x'):rep(1000) .. i end
        local cfa = require 'cfa'
        local i, text = cfa.var(0), cfa.var(('x'):rep(1000))
        cfa.while_(i.lt + 20000, function()
            cfa.call_once_or_more(function() return {kept} end)
            cfa.var(text .. i).v = 0
            i.v = i + 1
        end)
        cfa.run ''";
    for mode in MODES {
        assert_eq!(run_within(LIMIT, "a.lua", source, mode).fault, None);
    }
}

#[test]
fn lua_values_that_are_reached_only_through_closures_in_lua_stay() {
    // Each link is a table that holds a closure, whose scope holds the link before, a number in a
    // table and itself.
    let source = "assign i 0\nassign i i + 1\ncall chain link chain i\ncall o object i\njump_if -3 i < 3000\n\
                  assign sum 0\ncall_more get rawget chain 1\ncall box get true\ncall_more n rawget box 1\n\
                  assign sum sum + n\ncall chain get false\njump_if -5 chain\ncall_less print sum\n\
                  = function link =\nassign before {arg 1}\ncall_more number table.pack {arg 2}\n\
                  assign me {function getter}\ncall_more made table.pack me\nfunction_return made\n\
                  = function getter =\nfunction_return me and {arg 1} and number or before";
    for mode in MODES {
        let report = run_within(8 << 20, "a.cfa", &format!("{source}{OBJECT}"), mode);
        assert_eq!(
            (text(&report.output), report.fault),
            (format!("{}\n", 3000 * 3001 / 2), None)
        );
    }
}

#[test]
fn cycles_through_finalized_tables_are_freed_and_one_that_is_brought_back_is_whole() {
    let source = "local cfa, back = require 'cfa', {}
        local function new(n) return setmetatable({n = n}, {__gc = function(t) back[1] = back[1] or t end}) end
        local function lua(f, ...) return cfa.call_once_or_more(f, ...) end
        local object = cfa.func(function()
            local self = lua(new, cfa.arg())
            lua(rawset, self, 'method', cfa.func(function() return self end))
        end)
        local i = cfa.var(0)
        cfa.while_(i.lt + 20000, function() object(i) i.v = i + 1 end)
        local first = lua(function() return back[1] end)
        lua(print, lua(type, first), lua(rawequal, first, cfa.var(lua(rawget, first, 'method'))()))
        cfa.run ''";
    for mode in MODES {
        let report = run_within(LIMIT, "a.lua", source, mode);
        assert_eq!(
            (text(&report.output).lines().next(), report.fault),
            (Some("table\ttrue"), None)
        );
    }
}

#[test]
#[ignore = "it takes a minute without optimisation"]
fn ten_million_cyclic_closures_take_no_more_memory_than_a_few() {
    let source =
        format!("assign i 0\ncall f link i\nassign i i + 1\njump_if -2 i < 10000000{LINK}");
    assert_eq!(
        run_within(64 << 10, "a.cfa", &source, Mode::Jit).fault,
        None
    );
}

#[test]
fn data_nested_a_million_deep_is_printed_copied_and_freed() {
    let source = "set a, 0\nfor i, 0, 500000:\n set a, [{k: a}]\nset b, a\nset b[0].k, 1\ndo @log(a, b)\nset a, 0";
    let report = run_within(1 << 30, "a.puffin", source, Mode::Jit);
    assert_eq!(report.fault, None);
    assert!(
        text(&report.output)
            == format!(
                "{}0{} [{{k: 1}}]\n",
                "[{k: ".repeat(500_000),
                "}]".repeat(500_000)
            )
    );
}

#[test]
fn a_chain_of_a_million_closures_is_freed() {
    let source = "assign i 0\ncall f link f\nassign i i + 1\njump_if -2 i < 1000000\nassign f nil\ncall_less print i\n\
                  = function link =\nassign held {arg 1}\nfunction_return {function back}\n\
                  = function back =\nfunction_return held";
    assert_eq!(
        text(&run_within(1 << 30, "a.cfa", source, Mode::Jit).output),
        "1000000\n"
    );
}
