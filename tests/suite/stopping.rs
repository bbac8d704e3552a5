//! `--timeout`, Ctrl-C, a closed pipe and a full disk. A stop that goes unheeded shows as a test
//! that never ends.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::Duration;

use quintet::{Mode, Report, RunOptions, Severity};

use crate::scratch::{Running, Scratch, signal, wait_until};
use crate::support::{MODE_FLAGS, MODES, load, run_without_leak, text};

/// Each prints `in` once it is hot, and never ends.
const LOOPS: [(&str, &str); 7] = [
    (
        "a.tofu",
        "int n, 0\nwhile 1\ncalcint n, n + 1\nif n == 999\nprint in\nendif\nendwhile",
    ),
    (
        "a.trl",
        "s:str:in:\nn:num:0:\ngototag:t:\nadd:n:1:\nif:n:ne:999:t:\nprint:str:s:\nprint:str:__newline:\ngoto:t:",
    ),
    (
        "a.tbi",
        "rg`s`in:NL:\nmv`s`stdout\nrg`hot`999\nlp`3`6\nng`n`[rn]+1\nif`5`6`n`hot\nsu",
    ),
    (
        "a.puffin",
        "set n, 0\nwhile true:\n set n, n + 1\n if n == 999:\n  do @log(\"in\")",
    ),
    (
        "a.cfa",
        "assign n 0\nassign n n + 1\njump_if -1 n ~= 999\ncall_less print 'in'\njump -3",
    ),
    // These two have no loop, only calls.
    (
        "a.cfa",
        "call r f 9\ncall_less print 'in'\ncall r f 99\n= function f =\njump_if 3 {arg 1} == 0\n\
         call x f ({arg 1} - 1)\ncall x f ({arg 1} - 1)",
    ),
    (
        "a.tofu",
        "function f\nif n > 0\ncalcint n, n - 1\ncall f\ncall f\ncalcint n, n + 1\nendif\nend\n\
         int n, 9\ncall f\nprint in\nint n, 99\ncall f",
    ),
];

/// Lua that never ends, and does what it can to go on.
const STUBBORN_LUA: [&str; 8] = [
    "while true do end",
    "while true do pcall(function() while true do end end) end",
    "local function spin() while true do end end while true do xpcall(spin, spin) end",
    "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
    "local _ <close> = setmetatable({}, {__close = function() while true do end end}) while true do end",
    "setmetatable({}, {__gc = function() while true do end end})",
    "table.sort({3, 2, 1}, function() while true do end end)",
    "local cfa = require 'cfa' cfa.while_(true, function() end) while true do pcall(cfa.run, 'a') end",
];

/// One call of Lua's library that would take years.
const LONG_CALL: &str = "string.find(('a'):rep(200), ('a*'):rep(20) .. 'b')";

/// On a busy machine a short time may be over before the script has printed, so this allows more
/// until it has.
fn with_ever_more_time<T>(run: impl Fn(Duration) -> T, has_printed: impl Fn(&T) -> bool) -> T {
    let mut attempts = (0..10).map(|doublings| run(Duration::from_millis(20 << doublings)));
    attempts
        .find(has_printed)
        .expect("what it printed was never delivered")
}

/// The library has no watchdog, so this ends only if the script itself heeds the stop.
fn time_out(name: &str, source: &str, mode: Mode) -> Report {
    let script = load(name, source);
    let report = with_ever_more_time(
        |time| run_without_leak(&script, RunOptions::new().mode(mode).timeout(time)),
        |it| !it.output.is_empty(),
    );
    let fault = report.fault.as_ref().expect(source);
    assert!(
        fault.severity == Severity::Limit && fault.message.contains("--timeout"),
        "{source}\n{fault}"
    );
    assert_eq!(text(&report.output), "in\n", "{source}");
    report
}

#[test]
fn a_timeout_while_lua_is_closed_has_a_place() {
    let source = "print 'in' kept = setmetatable({}, {__gc = function() while true do end end})";
    assert_eq!(
        time_out("a.lua", source, Mode::Interp)
            .fault
            .unwrap()
            .place
            .unwrap()
            .line,
        1
    );
}

#[test]
fn a_timeout_stops_a_hot_loop_or_recursion_at_its_line() {
    let mut uncompiled = Vec::new();
    for (name, source) in LOOPS {
        for mode in MODES {
            let report = time_out(name, source, mode);
            assert!(report.fault.unwrap().place.is_some());
            if matches!(mode, Mode::Threshold(_)) && report.stats.regions.is_empty() {
                uncompiled.push((name, mode));
            }
        }
    }
    assert_eq!(uncompiled, []);
}

#[test]
fn a_timeout_stops_a_loop_that_does_nothing() {
    for (name, source) in [
        ("a.tofu", "print in\nwhile 1\nendwhile"),
        ("a.tbi", "rg`s`in:NL:\nmv`s`stdout\nsu\njmp`3"),
        ("a.puffin", "do @log(\"in\")\nwhile true:"),
        ("a.cfa", "call_less print 'in'\njump 0"),
        ("a.cfa", "call_less print 'in'\nassign zero 0\njump zero"),
    ] {
        for mode in MODES {
            _ = time_out(name, source, mode);
        }
    }
}

#[test]
fn a_timeout_stops_a_pause_a_child_and_one_long_instruction() {
    for (name, source) in [
        ("a.tofu", "print in\nsleep 9223372036854775807"),
        ("a.tofu", "print in\nexec sleep 1000"),
        (
            "a.puffin",
            "set a, [1]\nfor i, 0, 60:\n set a, [a, a]\ndo @log(\"in\")\ndo @stringify(a)",
        ),
        (
            "a.lua",
            "print 'in'\npcall(os.execute, 'sleep 1000') print 'out'",
        ),
        (
            "a.lua",
            "print 'in'\nio.popen('sleep 1000'):read() print 'out'",
        ),
        (
            "a.lua",
            "print 'in'\nio.popen('sleep 1000', 'w'):write(('x'):rep(1 << 20)) print 'out'",
        ),
        (
            "a.lua",
            "print 'in'\nio.popen('sleep 1000'):close() print 'out'",
        ),
        (
            "a.lua",
            "print 'in'\nlocal left_open = io.popen('sleep 1000') while true do end",
        ),
    ] {
        for mode in [Mode::Interp, Mode::Threshold(0)] {
            let line = time_out(name, source, mode)
                .fault
                .unwrap()
                .place
                .unwrap()
                .line;
            assert_eq!(line, source.lines().count(), "{source}");
        }
    }
}

#[test]
fn lua_cannot_catch_a_timeout() {
    for source in STUBBORN_LUA {
        _ = time_out("a.lua", &format!("print 'in'\n{source}"), Mode::Jit);
    }
}

#[test]
fn the_command_times_out_in_a_read_and_in_a_long_call_of_luas_library() {
    for (name, source) in [
        ("a.tofu", "print in\nreadstr s"),
        ("a.cfa", "call_less print 'in'\ncall_more n io.read 'n'"),
        ("a.lua", &format!("print 'in'\n{LONG_CALL}")),
    ] {
        let scratch = Scratch::with(&[(name, source)]);
        let run = |time: Duration| {
            scratch
                .start(&["--timeout", &time.as_secs_f64().to_string(), name])
                .end()
        };
        with_ever_more_time(run, |ended| !ended.stdout.is_empty()).assert(3, "in\n", "--timeout");
    }
}

#[test]
fn the_command_times_out_while_it_waits_for_its_script() {
    Scratch::with(&[])
        .start(&["--timeout", "0.01", "-"])
        .end()
        .assert(3, "", "--timeout");
}

#[test]
fn ctrl_c_delivers_what_was_still_in_the_buffer() {
    let ready = "function ready() io.open('ready', 'w'):close() end";
    let listing = "call_less print 'in'\nassign n 0\nassign n n + 1\njump_if -1 n ~= 999\ncall_less ready\njump -3";
    let interrupt = |name: &str, source: &str, mode: &[&str]| {
        let scratch = Scratch::with(&[(name, source), ("ready.lua", ready)]);
        let mut running =
            scratch.start(&[mode, &["--jit-log", "--lua", "ready.lua", name]].concat());
        wait_until(|| scratch.path("ready").exists());
        let ended = running.press_ctrl_c();
        ended.assert_stopped_by(libc::SIGINT, "in\n");
        ended.stderr.contains("[jit] compiled")
    };
    for source in [STUBBORN_LUA[0], STUBBORN_LUA[1], "io.read()", LONG_CALL] {
        interrupt("a.lua", &format!("print 'in' ready()\n{source}"), &[]);
    }
    let compiled = MODE_FLAGS.map(|mode| interrupt("a.cfa", listing, mode));
    assert_eq!([compiled[0], compiled[2], compiled[3]], [false, true, true]);
}

#[test]
fn ctrl_c_stops_a_pause_and_a_read() {
    for (name, source) in [
        ("a.tofu", "print in\nsleep 1000000\nprint out"),
        ("a.tbi", "rg`s`in:NL:\nmv`s`stdout\nsu\nri`0\nsu"),
        (
            "a.trl",
            "s:str:in:\nprint:str:s:\nprint:str:__newline:\nread:num:n:\nprint:num:n:",
        ),
    ] {
        for mode in MODE_FLAGS {
            let scratch = Scratch::with(&[(name, source)]);
            let mut running = scratch.start(&[mode, &[name]].concat());
            running.await_line();
            running
                .press_ctrl_c()
                .assert_stopped_by(libc::SIGINT, "in\n");
        }
    }
}

#[test]
fn ctrl_c_ends_a_child() {
    for (name, source) in [
        ("a.tofu", "exec sh child.sh"),
        ("a.trl", "s:str:exec sh child.sh:\nsrun:s:"),
        ("a.cfa", "call_less os.execute 'exec sh child.sh'"),
        (
            "a.lua",
            "for line in io.popen('exec sh child.sh'):lines() do print(line) io.flush() end",
        ),
    ] {
        let scratch = Scratch::with(&[(name, source), ("child.sh", "echo $$; exec sleep 1000")]);
        let mut running = scratch.start(&[name]);
        let child: u32 = running.await_line().parse().unwrap();
        running
            .press_ctrl_c()
            .assert_stopped_by(libc::SIGINT, &format!("{child}\n"));
        assert!(!signal("0", child), "{source}");
    }
}

/// A terminal signals the whole group, so the child may well die before the script hears of it.
#[test]
fn a_script_does_not_run_on_when_ctrl_c_has_ended_its_child() {
    let scratch = Scratch::with(&[(
        "a.tofu",
        "exec sh -c \"echo in; exec sleep 1000\"\nprint out",
    )]);
    for _ in 0..5 {
        let mut running = Running::of(scratch.command(&["a.tofu"]).process_group(0));
        running.await_line();
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -s INT -- -{}", running.id())])
                .status()
                .unwrap()
                .success()
        );
        running.end().assert_stopped_by(libc::SIGINT, "in\n");
    }
}

const PRINTERS: [(&str, &str); 7] = [
    ("a.tofu", "while 1\nprint y\nendwhile"),
    ("a.trl", "gototag:t:\nprint:str:__newline:\ngoto:t:"),
    ("a.tbi", "rg`s`y:NL:\nmv`s`stdout\nlp`2`3\nsu"),
    ("a.puffin", "while true:\n do @log(1)"),
    ("a.cfa", "call_less io.write 'y\\n'\njump -1"),
    ("a.lua", "while true do pcall(print, 'y') end"),
    ("a.lua", "while true do io.stdout:write 'y\\n' end"),
];

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for (name, source) in PRINTERS {
        let scratch = Scratch::with(&[(name, source)]);
        for mode in MODE_FLAGS {
            let mut running = scratch.start(&[mode, &[name]].concat());
            running.await_line();
            running.close_output();
            let ended = running.end();
            assert_eq!((ended.status, &*ended.stderr), (Some(0), ""), "{source}");
        }
    }
}

#[test]
fn a_full_disk_is_a_runtime_error_even_at_the_last_flush() {
    let short = [
        ("a.tofu", "print y"),
        ("a.cfa", "exit 0"),
        ("a.lua", "print 'y' os.exit(0)"),
    ];
    for (name, source) in PRINTERS.into_iter().chain(short) {
        let scratch = Scratch::with(&[(name, source)]);
        for mode in MODE_FLAGS {
            let command = format!(r#"ulimit -f 0; "$quintet" {} {name} > out"#, mode.join(" "));
            scratch
                .shell(&command)
                .assert(1, "", "cannot write the output");
        }
    }
}
