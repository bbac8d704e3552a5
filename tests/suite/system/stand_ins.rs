//! Each function that stands in for one of Lua's library, against that function in a plain Lua 5.4.

use std::fs::File;
use std::process::Command;

use mlua::ffi;

use crate::scratch::{Ended, Scratch};
use crate::support::quintet;

const PLAIN: &str = "QUINTET_TEST_PLAIN_LUA";
/// The test harness prints before the script does.
const START: &str = "<the script starts>\n";

/// With [`PLAIN`] set, this test is the `lua` command, and runs `a.lua`.
#[test]
fn plain_lua() {
    if std::env::var_os(PLAIN).is_none() {
        return run_plain("print(_VERSION, debug ~= nil)", "").assert(0, "Lua 5.4\ttrue\n", "");
    }
    print!("{START}");
    // SAFETY: the calls follow the rules of Lua's C API.
    unsafe {
        let state = ffi::luaL_newstate();
        ffi::luaL_openlibs(state);
        let status = ffi::luaL_dofile(state, c"a.lua".as_ptr());
        ffi::lua_close(state);
        libc::exit(status);
    }
}

fn run(mut command: Command, source: &str, input: &str) -> Ended {
    let scratch = Scratch::with(&[("a.lua", source), ("input", input)]);
    command
        .current_dir(scratch.path(""))
        .env("LC_ALL", "C")
        .stdin(File::open(scratch.path("input")).unwrap());
    command.output().unwrap().into()
}

fn run_plain(source: &str, input: &str) -> Ended {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--exact", "system::stand_ins::plain_lua", "--nocapture"])
        .env(PLAIN, "1");
    let ended = run(command, source, input);
    Ended {
        stdout: ended.stdout.split_once(START).unwrap().1.to_owned(),
        ..ended
    }
}

#[track_caller]
fn assert_same_with(options: &[&str], source: &str, input: &str) -> Ended {
    let mut command = quintet();
    command.args(options).arg("a.lua");
    let ours = run(command, source, input);
    let theirs = run_plain(source, input);
    for (ours, theirs) in [
        (&ours.stdout, &theirs.stdout),
        (&ours.stderr, &theirs.stderr),
    ] {
        let mut before = "";
        for (our_line, their_line) in ours.lines().zip(theirs.lines()) {
            assert_eq!(our_line, their_line, "after {before:?}");
            before = our_line;
        }
        assert_eq!(ours, theirs, "{source}");
    }
    assert_eq!(ours.status, theirs.status, "{source}");
    ours
}

#[track_caller]
fn assert_same(source: &str, input: &str) -> Ended {
    assert_same_with(&[], source, input)
}

#[test]
fn on_good_and_bad_arguments() {
    let ended = assert_same(include_str!("stand_ins.lua"), "")
        .ends(0)
        .prints("call:1: bad argument #1 to 'popen'");
    assert!(ended.stdout.lines().count() > 10_000);
}

#[test]
fn in_a_sandbox_on_what_that_allows() {
    let source = "for _, name in ipairs {'input', 'output', 'lines'} do\n\
                    print(pcall(function() local _ = io[name]({}) end)) print(pcall(io[name], true))\n\
                  end\n\
                  print(io.input() == io.stdin, io.output(io.stdout) == io.stdout, io.lines(nil, 'n')())\n\
                  print(pcall(load)) print(pcall(load, 'x', {})) print(pcall(load, 'x', 'x', {}))\n\
                  print(pcall(function() local _ = load({}) end)) print(load 'x x')\n\
                  print(load('return x', 'x', 'bt', {x = 1})(), load 'return _VERSION' ())";
    assert_same_with(&["--sandbox"], source, "12")
        .ends(0)
        .prints("a.lua:2: bad argument");
}

#[test]
fn seeking_in_the_input() {
    let source = "local stdin = io.stdin\n\
                  print(stdin:read(), stdin:seek(), stdin:read(2), stdin:seek('cur', -1), stdin:read 'n')\n\
                  print(stdin:seek 'end', stdin:read(0), stdin:seek('set', 70001), stdin:read(), stdin:seek())\n\
                  print(stdin:seek('set', -1)) print(stdin:read()) print(stdin:seek('cur', -999999))\n\
                  print(stdin:seek 'set', stdin:read(), stdin:flush() and true, stdin:read(), #stdin:read 'a')";
    let input: String = (100..30_000).map(|number| format!("{number}\n")).collect();
    assert_same(source, &input)
        .ends(0)
        .prints("100\t4\t10\t5\t1\n");
}

#[test]
fn seeking_in_a_pipe_fails_and_loses_nothing() {
    for comment in ["", "-- os.execute"] {
        let source = format!(
            "print(io.read(), io.stdin:seek()) print(io.read()) print(io.popen 'true':seek()) {comment}"
        );
        let expected = format!(
            "1\tnil\tIllegal seek\t{0}\n2\nnil\tIllegal seek\t{0}\n",
            libc::ESPIPE
        );
        Scratch::with(&[("a.lua", &source)])
            .feed("a.lua", "1\n2\n")
            .assert(0, &expected, "");
    }
}

#[test]
fn loading_the_input() {
    for input in [
        "return x, ...",
        "\u{feff}# first\nerror 'second'",
        "#",
        "x x",
        "\x1bLua",
        "coroutine.yield(1) return 2",
    ] {
        assert_same(
            "print(pcall(function() return assert(loadfile(nil, 'bt', {x = 1}))(2) end))",
            input,
        )
        .ends(0);
        assert_same("print(select(2, loadfile(nil, 'b')))", input).ends(0);
        assert_same(
            "local run = coroutine.wrap(dofile) print(pcall(run)) print(pcall(run))",
            input,
        )
        .ends(0);
    }
}

#[test]
fn warnings() {
    let source = "warn 'hidden' warn('@o', 'n') warn 'hidden' warn '@on' warn '@unknown' warn('@off', '') warn(1, 2.5)\n\
                  setmetatable({}, {__gc = function() error 'late' end}) collectgarbage()\n\
                  setmetatable({}, {__gc = function() error {} end}) collectgarbage()\n\
                  warn '@off' warn 'hidden'";
    assert_same(source, "")
        .says("Lua warning: @off\nLua warning: 12.5\nLua warning: error in __gc (a.lua:2: late)");
}

#[test]
fn a_first_line_that_starts_with_a_hash() {
    assert_same(
        "# a comment\nprint(select(2, pcall(function() error 'here' end)))",
        "",
    )
    .assert(0, "a.lua:2: here\n", "");
    let scratch = Scratch::with(&[
        ("a.lua", "# a comment\nfunction f() print 'in' end"),
        ("a.cfa", "call_less f"),
    ]);
    scratch.enter("--lua a.lua a.cfa").assert(0, "in\n", "");
    scratch.enter("check a.lua").assert(0, "", "");
}

#[test]
fn a_child_of_popen_finds_what_was_written_to_a_file() {
    let source =
        "local file = io.open('note', 'w') file:write 'in' print(io.popen 'cat note':read 'a')";
    assert_same(source, "").assert(0, "in\n", "");
}

/// Lua finds a function's name by a walk over a table, whose order changes from run to run.
#[test]
fn a_fault_in_math_atan_has_that_name() {
    let scratch = Scratch::with(&[("a.cfa", "call_more x math.atan 'x'")]);
    for _ in 0..20 {
        scratch.enter("a.cfa").assert(1, "", "to 'math.atan' (");
    }
}

#[test]
fn os_exit_runs_finalizers_only_when_asked() {
    let prepare = "local function keep(finalizer) _G[{}] = setmetatable({}, {__gc = finalizer}) end\n\
                   for number = 1, 9 do keep(function() print(number) end) end\n";
    for exit in [
        "os.exit(3)",
        "os.exit(false, false)",
        "pcall(os.exit, 4, 1)",
        "coroutine.wrap(os.exit)(true, true)",
        "warn '@on' keep(function() error 'failed' end) os.exit(5, true)",
        "keep(function() os.exit(6) end) os.exit(5, true)",
    ] {
        assert_same(&format!("{prepare}{exit} print 'on'"), "");
    }
    assert_same(&format!("{prepare}os.exit(0, true)"), "").assert(
        0,
        "9\n8\n7\n6\n5\n4\n3\n2\n1\n",
        "",
    );
}

#[test]
fn os_exit_closes_only_when_asked() {
    let prepare = "local function say(text) return function(_, problem) print(text, problem) end end\n\
                   kept = setmetatable({}, {__gc = say 'finalized'})\n\
                   local _ <close> = setmetatable({}, {__close = say 'outer'})\n\
                   local file = io.open('note', 'w') file:write 'x'\n";
    for exit in [
        "os.exit(3)",
        "os.exit(false, false)",
        "os.exit(0, true)",
        "xpcall(function() local _ <close> = setmetatable({}, {__close = say 'inner'}) os.exit(4, 1) end, say 'handler')",
        "local _ <close> = setmetatable({}, {__close = function() error 'failed' end}) os.exit(5, true)",
        "local _ <close> = setmetatable({}, {__close = function() os.exit(6) end}) os.exit(5, true)",
        "coroutine.wrap(function() local _ <close> = setmetatable({}, {__close = say 'never'}) os.exit(true, true) end)()",
    ] {
        assert_same(&format!("{prepare}{exit} print 'on'"), "");
    }
}

#[test]
fn each_byte_has_the_classes_and_cases_of_the_c_locale() {
    let source = "for byte = 0, 255 do local c = string.char(byte)
        local classes = ('adlsuw'):gsub('.', function(class) return c:find('%' .. class) and '1' or '0' end)
        print(c:lower():byte(), c:upper():byte(), classes) end";
    let line = |byte: u8| {
        let is_space = byte.is_ascii_whitespace() || byte == b'\x0B';
        let [a, d, l] = [
            byte.is_ascii_alphabetic(),
            byte.is_ascii_digit(),
            byte.is_ascii_lowercase(),
        ]
        .map(u8::from);
        let [s, u, w] = [
            is_space,
            byte.is_ascii_uppercase(),
            byte.is_ascii_alphanumeric(),
        ]
        .map(u8::from);
        format!(
            "{}\t{}\t{a}{d}{l}{s}{u}{w}\n",
            byte.to_ascii_lowercase(),
            byte.to_ascii_uppercase()
        )
    };
    assert_eq!(
        assert_same_with(&[], source, "").stdout,
        (0..=255).map(line).collect::<String>()
    );
}
