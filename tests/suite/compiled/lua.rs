//! Lua functions that are translated: they run compiled, and give what real Lua gives.

use std::sync::mpsc;
use std::time::Duration;

use quintet::{JitEvent, Mode, RunOptions, Stats};

use super::{TIERED, assert_exit, check, told};
use crate::support::{load, run_without_leak};

/// `helpers` stands on line 1 and defines `step(n)`, which is called for each `n` below 100. The
/// results are added up.
fn looping(helpers: &str) -> String {
    format!(
        "local cfa = require 'cfa' {helpers}
         local n, sum = cfa.var(0), cfa.var(0)
         cfa.while_(n.lt + 100, function() sum.value = sum + cfa.call_lua(step, n) n.value = n + 1 end)
         cfa.exit(sum) cfa.run('t')"
    )
}

/// The sum, or the fault, must be `expected` in every mode and with nothing translated.
#[track_caller]
fn check_step(helpers: &str, expected: &str) -> Stats {
    let source = looping(helpers);
    let expected = if expected.contains(' ') {
        expected.to_owned()
    } else {
        format!("Finished with code:  {expected}")
    };
    let untranslated = run_without_leak(
        &load("t.lua", &source),
        RunOptions::new().leave_lua_untranslated(),
    );
    assert_eq!(told(&untranslated), expected, "in real Lua");
    check("t.lua", &source, &expected)
}

/// Likewise, and real Lua must never have been needed.
#[track_caller]
fn check_translated(helpers: &str, expected: &str) {
    let stats = check_step(helpers, expected);
    assert_eq!(stats.lua_calls, 0, "{stats:#?}");
}

#[test]
fn tables_upvalues_and_globals_need_no_real_lua() {
    check_translated(
        "local t = {} function step(n) t[n] = n return t[n] + (t[n - 1] or 0) + #t end",
        "14751",
    );
    check_translated(
        "local t = {x = 0} function step(n) t.x = t.x + n return t.x end",
        "166650",
    );
    check_translated(
        "local t = {} function step(n) local k = 'k' .. n % 3 t[k] = (t[k] or 0) + 1 return t[k] end",
        "1717",
    );
    check_translated(
        "local t = {} function step(n) t[n * 1000] = n return t[n // 2 * 1000] end",
        "2450",
    );
    check_translated(
        "local c = 0 g = 0 function step(n) c, g = c + 1, g + 2 return c + g end",
        "15150",
    );
    check_translated(
        "function step(n) local t = {n, n, x = 1, y = {2}} return #t + t.x + t.y[1] + t[2] end",
        "5450",
    );
}

#[test]
fn loops_need_no_real_lua() {
    check_translated(
        "function step(n) local s = 0 for i = n, 1, -1 do s = s + i end return s end",
        "166650",
    );
    check_translated(
        "function step(n) local s = 0 for i = 0, n, 7 do s = s + 1 end return s end",
        "765",
    );
    check_translated(
        "function step(n) local s = 0 for x = 0.5, 2 do s = s + x end return s end",
        "200.0",
    );
    check_translated(
        "function step(n) local s = 0 for i = math.maxinteger - 1, math.huge do s = s + 1 end return s end",
        "200",
    );
    check_translated(
        "local t = {1, 2, 3} function step(n) local s = 0 for i, v in ipairs(t) do s = s + i * v end return s end",
        "1400",
    );
    check_translated(
        "local t = {1, a = 2, b = 3} function step(n) local s = 0 for _, v in pairs(t) do s = s + v end return s end",
        "600",
    );
}

#[test]
fn calls_and_methods_need_no_real_lua() {
    check_translated(
        "local function two(n) return n, 1 end function step(n) local a, b, c = two(n) return a + b + (c or 0) end",
        "5050",
    );
    check_translated(
        "local function two(n) return n, 1 end function step(n) return #{two(n), two(n)} end",
        "300",
    );
    check_translated(
        "local function fib(n) if n < 2 then return n end return fib(n - 1) + fib(n - 2) end function step() return fib(7) end",
        "1300",
    );
    check_translated(
        "local function down(n) if n == 0 then return 1 end return down(n - 1) end function step(n) return down(n * 50) end",
        "100",
    );
    let class = "local C = {} C.__index = C function C:get() return self.n end";
    check_translated(
        &format!("{class} function step(n) return setmetatable({{n = n}}, C):get() end"),
        "4950",
    );
}

#[test]
fn the_common_library_needs_no_real_lua() {
    check_translated(
        "function step(n) return math.floor(n / 2) + math.max(n, 50) + math.abs(-n) end",
        "13625",
    );
    check_translated(
        "function step(n) local s = ('ab'):rep(2):upper() return s:byte(n % 4 + 1) + #s:sub(2) end",
        "6850",
    );
    check_translated(
        "function step(n) return #string.format('%5d', n) + #tostring(n) + #type(n) end",
        "1290",
    );
    check_translated(
        "local t = {0} function step(n) table.insert(t, n) return table.remove(t, 1) end",
        "4851",
    );
    check_translated(
        "local t = {} function step(n) rawset(t, n + 1, n) return rawget(t, n + 1) + rawlen(t) end",
        "10000",
    );
}

#[test]
fn lists_grow_with_no_real_lua() {
    let front =
        "local t = {} function step(n) table.insert(t, 1, n) return t[#t] + t[1] + (t[2] or 0) end";
    check_translated(front, "9801");
    let back = "function step(n) local t = {x = n % 2 == 0 or nil} for i = 1, n do t[#t + 1] = i end return #t + (t[n] or 0) end";
    check_translated(back, "9900");
    check_translated(
        "function step(n) return #table.concat({n, 'a', 0.5}, ', ') end",
        "990",
    );
}

#[test]
fn single_bytes_and_short_lists_are_taken_with_no_real_lua() {
    check_translated(
        "function step(n) return ('abc'):sub(n % 5, n % 5):byte() or 0 end",
        "5880",
    );
    check_translated(
        "function step(n) return #('abc'):sub(2, n < 90 and 2 or n - 91) end",
        "105",
    );
    check_translated(
        "function step(n) local s = string.char(n) .. 'x' return s:sub(1, 1):byte() end",
        "4950",
    );
    let lists = "local lists = {{}, {1}, {1, 2}, {1, 2, 3, 4, 5, 6, 7, 8}}";
    check_translated(
        &format!("{lists} function step(n) return #{{table.unpack(lists[n % 4 + 1])}} end"),
        "275",
    );
    check_translated(
        &format!("{lists} function step(n) return table.unpack(lists[n % 4 + 1]) or 0 end"),
        "75",
    );
}

#[test]
fn bit_operators_are_lua_s_at_their_edges() {
    check_translated("function step(n) return (1 << n) >> n end", "64");
    check_translated("function step(n) return (-1 >> n - 36) & 1 end", "64");
    check_translated("function step(n) return (n ~ 5 | 2.0) & ~1 end", "5016");
    check_step(
        "function step(n) return (n < 90 and 2 or 2.5) & 1 end",
        "line 3: t.lua:1: number has no integer representation",
    );
}

#[test]
fn a_late_error_has_lua_s_own_words() {
    let fails = |body: &str, message: &str| {
        let helpers = format!(
            "local t = {{x = 1}} function step(n) if n == 90 then t.x = nil end {body} end"
        );
        check_step(&helpers, &format!("line 3: t.lua:1: {message}"));
    };
    fails(
        "return t.x + 1",
        "attempt to perform arithmetic on a nil value (field 'x')",
    );
    fails(
        "local v = t.x and t return v.x",
        "attempt to index a nil value (local 'v')",
    );
    fails("return n // (t.x or 0)", "attempt to divide by zero");
    fails(
        "return #('' .. t.x)",
        "attempt to concatenate a nil value (field 'x')",
    );
    fails("return t.x < 2 and 1", "attempt to compare nil with number");
    fails(
        "return math.floor(t.x)",
        "bad argument #1 to 'floor' (number expected, got nil)",
    );
    fails(
        "for i = 1, t.x do end return 1",
        "bad 'for' limit (number expected, got nil)",
    );
    fails("t[t.x] = 1 return 1", "table index is nil");
    fails(
        "return t.x or t:missing()",
        "attempt to call a nil value (method 'missing')",
    );
}

#[test]
fn an_error_blames_the_translated_caller_that_it_asks_for() {
    for (level, place) in [
        (1, "t.lua:1: "),
        (2, "t.lua:2: "),
        (3, "t.lua:4: "),
        (4, ""),
    ] {
        let helpers = format!(
            "local function fail(n) if n == 90 then error('late', {level}) end return 1 end
             local function middle(n) return 1 + fail(n) end
             local function tail(n) return middle(n) end
             function step(n) return 1 + tail(n) end"
        );
        check_step(&helpers, &format!("line 6: {place}late"));
    }
}

#[test]
fn a_metatable_that_comes_late_is_honoured() {
    let late = |metatable: &str, body: &str| {
        format!(
            "local t = {{}} function step(n) if n == 50 then setmetatable(t, {metatable}) end {body} end"
        )
    };
    let stats = check_step(&late("{__index = {7}}", "return t[1] or 0"), "350");
    assert!(!stats.side_exits.is_empty());
    check_step(
        &late("{__len = table.pack}", "return #t == 0 and 1 or 0"),
        "50",
    );
    check_step(
        &late(
            "{__newindex = {}}",
            "t.x = n local x = t.x or 0 t.x = nil return x",
        ),
        "1225",
    );
}

#[test]
fn a_metamethod_of_a_comparison_runs_once() {
    let helpers =
        "local calls = 0 local mt = {__lt = function() calls = calls + 1 return calls > 70 end}
        local a, b = setmetatable({}, mt), setmetatable({}, mt)
        function step(n) if a < b then return calls end return 0 end";
    check_step(helpers, "2565");
}

#[test]
fn a_replaced_function_is_noticed() {
    check_step(
        "function step(n) if n == 50 then math.floor = math.ceil end return math.floor(0.5) end",
        "50",
    );
    let shared = "local value = 1 local function change(...) value = ... end";
    let stats = check_step(
        &format!("{shared} function step(n) if n == 50 then change(0.5) end return value end"),
        "75.0",
    );
    assert_exit(&stats, 1, "had not run");
}

#[test]
fn real_lua_finishes_a_call_from_where_a_closure_is_made() {
    let helpers = "function step(n) local s = 0 for i = 1, 9, 2 do s = s + i
        if n % 2 == 0 and i == 5 then (function() s = s + 100 end)() end end return s end";
    assert_eq!(check_step(helpers, "7500").lua_calls, 50);
}

#[test]
fn a_generic_loop_closes_its_fourth_value() {
    let helpers = "local closed = 0 local closer = setmetatable({}, {__close = function() closed = closed + 1 end})
        function step(n) for _ in next, {1}, nil, n > 49 and closer or nil do end return closed end";
    check_step(helpers, "1275");
}

#[test]
fn recursion_goes_on_in_real_lua_past_the_translated_depth() {
    let deep = "local function deep(n) if n == 0 then return 0 end return 1 + deep(n - 1) end";
    let stats = check_step(
        &format!("{deep} function step(n) return deep(n == 99 and 2998 or 1) end"),
        "3097",
    );
    assert_eq!(stats.lua_calls, 0);
    let stats = check_step(
        &format!("{deep} function step(n) return deep(n == 99 and 2999 or 1) end"),
        "3098",
    );
    assert_eq!(stats.lua_calls, 1);
    check_step(
        &format!("{deep} function step(n) return deep(n == 99 and -1 or 1) end"),
        "line 3: t.lua:1: stack overflow",
    );
}

#[test]
fn objects_that_only_registers_hold_survive_every_collection() {
    for collector in ["'incremental', 1, 1000, 1", "'generational', 1, 1"] {
        let helpers = format!(
            "collectgarbage('incremental', 1, 1000, 1) collectgarbage({collector}) local old = {{}}
             local function tree(d) if d == 0 then return {{'leaf' .. d}} end return {{tree(d - 1), tree(d - 1)}} end
             local function size(t) return t[2] and size(t[1]) + size(t[2]) or #t[1] end
             function step(n) local mine = tree(3) old[n % 5] = tree(2) return size(mine) + size(old[0]) end"
        );
        check_translated(&helpers, "6000");
    }
}

#[test]
fn a_timeout_stops_translated_code_at_the_program_s_own_call() {
    for mode in [Mode::Interp, TIERED] {
        let options = RunOptions::new()
            .mode(mode)
            .timeout(Duration::from_millis(50));
        let report = run_without_leak(
            &load("t.lua", &looping("function step() while true do end end")),
            options,
        );
        assert_eq!(
            (report.status, told(&report).as_str()),
            (3, "line 3: the script ran past its time limit (--timeout)")
        );
    }
}

#[test]
fn the_memory_limit_holds_in_translated_code_but_not_against_its_garbage() {
    for mode in [Mode::Interp, TIERED] {
        let run = |body: &str| {
            let script = load(
                "t.lua",
                &looping(&format!(
                    "local t = {{}} function step() for i = 1, 2000 do {body} end return 0 end"
                )),
            );
            run_without_leak(&script, RunOptions::new().mode(mode).max_memory(1 << 20))
        };
        assert_eq!(run("t[i % 9] = {'x' .. i}").status, 0);
        assert_eq!(
            told(&run("t[#t + 1] = {}")),
            "line 3: the script's data passed the memory limit (--max-memory)"
        );
    }
}

#[test]
fn the_log_says_what_is_left_to_lua_and_why() {
    let left_to_lua = |helpers: &str| {
        let (sender, lines) = mpsc::channel();
        let keep = move |event: &JitEvent| {
            if let JitEvent::NotTranslated { .. } = event {
                sender.send(event.to_string()).unwrap();
            }
        };
        _ = load("t.lua", &looping(helpers)).run(RunOptions::new().on_jit_event(keep));
        lines.try_iter().collect::<Vec<_>>().join("\n")
    };
    assert_eq!(left_to_lua("function step(n) return n end"), "");
    assert_eq!(
        left_to_lua("\nfunction step(...) return 1 end"),
        "not translated: the Lua function at t.lua:2, since it takes `...`"
    );
    let weak = "local t = setmetatable({}, {__mode = 'v'}) function step(n) return n end";
    assert_eq!(
        left_to_lua(weak),
        "not translated: the Lua function at t.lua:1, since the script uses weak tables"
    );
}

#[test]
fn a_profile_names_the_lines_inside_lua_functions() {
    for (parameters, is_translated) in [("n", true), ("...", false)] {
        let helpers = format!("function step({parameters})\nwhile true do end\nend");
        let options = RunOptions::new()
            .profile(true)
            .timeout(Duration::from_millis(500));
        let hottest = load("t.lua", &looping(&helpers))
            .run(options)
            .profile
            .remove(0);
        assert_eq!((hottest.line, hottest.lua_samples == 0), (2, is_translated));
    }
}

#[test]
fn string_len_of_a_table_is_an_error_where_it_has_only_seen_strings() {
    check_step(
        "local t = {false, false, [90] = true} \
         local function size(x, asks) if asks then return string.len(x) end return 0 end \
         function step(n) return size('ab', true) + size(t, t[n]) end",
        "line 3: t.lua:1: bad argument #1 to 'len' (string expected, got table)",
    );
}
