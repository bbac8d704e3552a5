//! The warning on resuming, for what Lua functions keep where no state reaches it.

use quintet::{Diagnostic, LoadOptions, RunOptions, Script};

use super::{FINISHED, JOB};
use crate::scratch::Scratch;

/// The warnings of the second run of a program that calls the `step` which `helpers` defines, and
/// stops after that.
#[track_caller]
fn warnings_on_resuming(helpers: &str) -> Vec<Diagnostic> {
    let source = format!(
        "{helpers}\nlocal cfa = require 'cfa'\ncfa.call_lua(step, cfa.table(), 1)\n\
         cfa.call_once_or_less(os.exit, 7)\ncfa.run('t')"
    );
    let scratch = Scratch::in_memory();
    let options = LoadOptions::new().state(scratch.path("job.state"));
    let script = Script::from_source("job.lua", source, &options).unwrap();
    let first = script.run(RunOptions::new());
    assert_eq!(
        (first.fault, first.status, first.warnings),
        (None, 7, vec![]),
        "{helpers}"
    );
    let second = script.run(RunOptions::new());
    assert_eq!((second.fault, second.status), (None, 0), "{helpers}");
    second.warnings
}

/// `holder` is as the message has it.
#[track_caller]
fn check(holder: &str, all_helpers: &[&str]) {
    for helpers in all_helpers {
        let warnings = warnings_on_resuming(helpers);
        assert!(
            warnings.len() == 1 && warnings[0].message.contains(holder),
            "{helpers}\n{warnings:#?}"
        );
    }
}

#[test]
fn a_sieve_whose_table_is_an_upvalue() {
    let source = "local cfa = require 'cfa'
local flags = {}
local function get(i) return flags[i] end
local function set(i, value)
  flags[i] = value
end
local clear = function(i) flags[i] = nil end
cfa.call_once_or_more(clear, 4)
cfa.call_once_or_more(set, 4, 'composite')
cfa.call_once_or_less(os.exit, 7)
cfa.call_once_or_less(print, cfa.call_once_or_more(get, 4))
cfa.run('sieve', require 'cfa.save_systems.basic_lua')";
    let scratch = Scratch::with(&[("job.lua", source)]);
    scratch.enter("job.lua").assert(7, "", "");
    let resumed = scratch.enter("job.lua");
    resumed.assert(0, &format!("nil\n{FINISHED}"), "warning");
    resumed
        .says("upvalue `flags`, which is not saved but is changed by `clear`, `set`")
        .says("job.lua:7:");
}

#[test]
fn assignments() {
    check(
        "upvalue `count`",
        &[
            "local count = 0 local function step() count = count + 1 end",
            "local count = 0 local function step() local function inner() count = 1 end inner() end",
            "local function make() local count = 0 return function() count = count + 1 end end local step = make()",
        ],
    );
    check(
        "global `count`",
        &[
            "function step() count = 1 end",
            "function step() _G.count = 1 end",
            "function step() rawset(_G, 'count', 1) end",
            "function step() local env = _ENV env['count'] = 1 end",
        ],
    );
}

#[test]
fn a_global_in_a_function_with_many_constants() {
    let constants: String = (0..300)
        .map(|number| format!("x = 'text {number}' "))
        .collect();
    check(
        "global `count`",
        &[&format!(
            "function step() local x {constants} count = x end"
        )],
    );
}

#[test]
fn a_web_of_local_functions() {
    let link = |number: usize| {
        format!(
            "local function f{number}() if never then f{}() f{}() end end\n",
            number - 1,
            number - 2
        )
    };
    let web: String = (2..100).map(link).collect();
    let first = "local function f0() end local function f1() count = 1 end";
    check(
        "global `count`",
        &[&format!("function step() {first}\n{web} f99() end")],
    );
}

#[test]
fn stores() {
    let bodies = [
        "data[i] = 1",
        "data.size = 1",
        "data[2] = 1",
        "data.rows[i][i] = 1",
        "local rows = data.rows local row = rows[1] row.seen = true",
        "local target = own if i > 0 then target = data end target[1] = 1",
        "local target = own[1] or data target[1] = 1",
        "local target = own for _ = 1, 2 do target[1] = 1 target = data end",
        "for _, row in ipairs(data.rows) do row.seen = true end",
        "for _, row in next, data.rows do row.seen = true end",
        "table.insert(data, i)",
        "table.remove(data)",
        "table.sort(data)",
        "table.move(own, 1, 1, 1, data)",
        "rawset(data, i, i)",
        "rawget(data, 'rows')[2] = 1",
        "local insert = table.insert insert(data.rows, {})",
        "pcall(table.insert, data, i)",
        "('a'):gsub('a', function(letter) data[letter] = true end)",
    ];
    for body in bodies {
        let step = format!("data = {{rows = {{{{}}}}}} local function step(own, i) {body} end");
        check("global `data`", &[&step]);
        check("upvalue `data`", &[&format!("local {step}")]);
    }
}

#[test]
fn stores_in_the_functions_that_are_called() {
    check(
        "upvalue `data`",
        &[
            "local data = {} local function put() data[1] = 1 end local function step() put() end",
            "local data = {} function put(t) t[1] = 1 end local function step(own) put(own) return put(data) end",
            "local data = {} local function all() return 1, data end local function step() local _, t = all() t[1] = 1 end",
            "local data = {} local function all() return data end local function step() rawset(all(), 1, 1) end",
            "local data = {} local on = {function() data[1] = 1 end} local function step(_, i) on[i]() end",
            "local data = {} local function put(c) data[c] = 1 end local function step() string.gsub('a', 'a', put) end",
            "local data = {{}} local function down(t) if t[1] then down(t[1]) else t.leaf = true end end
             local function step() down(data) end",
            "local Queue = {} Queue.__index = Queue function Queue:push(x) self[#self + 1] = x end
             local data = setmetatable({}, Queue) local function step(_, i) data:push(i) end",
        ],
    );
}

#[test]
fn a_lua_table_that_the_builder_was_given_directly() {
    for call in [
        "cfa.set(data, 1, 1)",
        "cfa.call_lua(function(t) t.x = 1 end, data)",
    ] {
        check(
            "in no variable",
            &[&format!(
                "local cfa, data, step = require 'cfa', {{}}, type {call}"
            )],
        );
    }
}

#[test]
fn functions_that_keep_nothing_get_no_warning() {
    for helpers in [
        "local function step(own, i) own[i] = {} own[i].x = 1 table.insert(own, i) end",
        "local squares = {1, 4} LIMIT = 3 local function step(own, i) own[i] = squares[i] + LIMIT end",
        "local data = {1} local function step() do local t = data end local t = {} t[1] = data[1] end",
        "local data = {1} local function step() local t = data t = {} t[1] = 1 end",
        "local data = {1} local function step(own) local t = data if own[1] then return t else t = own end t[1] = 1 end",
        "local data = {1} local function step() table.sort(table.move(data, 1, 1, 1, {})) end",
        "local data = {1} local function step(own) for k, v in pairs(data) do own[k] = v end end",
        "local function step() local n = 0 local function add() n = n + 1 end add() return n end",
        "local Point = {} local function step() local p = setmetatable({}, Point) p.x = 1 end",
        "local data = {} local function never() data[1] = 1 end local function step() return #data end",
        "local data = {} data[1] = 1 count = 2 local function step() return data[1] + count end",
        "local function step() io.write('') print(math.random(), pcall(error), os.time()) io.stdout:flush() end",
        "local function step(_, n) if n > 0 then return step(_, n - 1) end end",
    ] {
        assert_eq!(warnings_on_resuming(helpers), [], "{helpers}");
    }
}

#[test]
fn a_listing_names_the_line_in_its_library_even_in_a_sandbox() {
    let library =
        "total, log = 0, {}\nfunction add(n)\n  total = total + n\n  log[#log + 1] = n\nend";
    let scratch = Scratch::with(&[
        ("job.cfa", "call_more _ add 1\ncall_less os.exit 7"),
        ("lib.lua", library),
    ]);
    let job = [&JOB[..], &["--lua", "lib.lua", "--sandbox"]].concat();
    scratch.run(&job).assert(7, "", "");
    scratch
        .run(&job)
        .ends(0)
        .says("global `total`")
        .says("lib.lua:3:")
        .says("`log`")
        .says("lib.lua:4:")
        .says("`add`");
}
