//! Builder programs whose data and work are in Lua helpers. Each must agree with itself run with
//! nothing translated.
//!
//! Most of what a helper does is well typed, so that it lasts until it is hot. The *events* then
//! change a type, a shape or a function behind the compiled code's back.

mod expressions;
mod statements;

use std::fmt::Write;
use std::time::Duration;

use quintet::{LoadOptions, Mode, RunOptions, Script};

use super::dice::Dice;
use super::{Outcome, Seen, faithful, run};

/// The collector as it comes, and stepping at every chance in each of its modes.
const COLLECTORS: [&str; 4] = [
    "",
    "collectgarbage('incremental', 1, 400, 1)",
    "collectgarbage('incremental', 1, 10, 1)",
    "collectgarbage('incremental', 1, 10, 1) collectgarbage('generational', 1, 10)",
];

/// What the helpers share. `bump`, `rows` and `via_vararg` are never translated, and touch the same
/// variables.
const PRELUDE: &str = r##"
local count, label, flag = 1, "start", false
local list, grid, words = {3, 1, 4, 1, 5}, {{1, 2}, {3, 4}, {5, 6}}, {"ab", "Cd", "efg", ("long"):rep(12), "12"}
local map, sparse, holes, pool = {ab = 1, Cd = 2}, {}, {}, {}
local record = {x = 1, y = 2.5, name = "rec"}
local LIMIT, floor = 7, math.floor
total = 0
local Point = {}
Point.__index = Point
function Point.new(x, y) return setmetatable({x = x, y = y}, Point) end
function Point:len() return self.x + self.y end
function Point:move(by) self.x = self.x + by return self end
Point.__add = function(a, b) return Point.new(a.x + b.x, a.y + b.y) end
Point.__eq = function(a, b) return a.x == b.x end
Point.__lt = function(a, b) count = count + 1 return a.x < b.x end
Point.__len = function(self) return self.x end
Point.__concat = function(a, b) return "point" end
local point = Point.new(1, 2)
local function bump(...) count = count + select("#", ...) return count, ... end
local function via_vararg(f, ...) return f(...) end
local function two(n) return n + 1, n * 2 end
local function some(n) if n % 3 == 0 then return elseif n % 3 == 1 then return n end return n, 2, 3 end
local function many(n) return n, 2, 3, 4, 5, 6, 7, 8, "nine", {10} end
local function depth(n) if n <= 0 then return 0 end return 1 + depth(n - 1) end
local function down(n, sum) if n <= 0 then return sum end return down(n - 1, sum + n) end
local function counter() local n = 0 return function() n = n + 1 return n end end
local ticks = {counter(), counter()}
local function upto(last, n) if n < last then return n + 1, n * n end end
local function rows(n) return coroutine.wrap(function() for i = 1, n do coroutine.yield(i, i * 3) end end) end
local function closing(n) return upto, n, 0, setmetatable({}, {__close = function() count = count + 5 end}) end
local function blame(n, level) if n then error("blamed", level) end return 1 end
local function blame_through(n, level) return 1 + blame(n, level) end
local function show(value, level)
  if type(value) ~= "table" then return type(value) == "function" and "function" or tostring(value) end
  if level > 2 then return "table" end
  local parts = {}
  for key, item in next, value do parts[#parts + 1] = tostring(key) .. "=" .. show(item, level + 1) end
  table.sort(parts)
  return "{" .. table.concat(parts, ",") .. "}"
end
local function report() print(show({count, label, flag, list, grid, words, map, sparse, pool, record, total, point}, 0)) end
"##;

const EVENTS: [&str; 26] = [
    "list[2] = 2.5",
    "list[1] = '7'",
    "record.x = 0.5",
    "record.y = 3",
    "count = 1.5",
    "total = 0.25",
    "for i = 1, 40 do record['k' .. i] = i end",
    "for i = 1, 40 do _G['g' .. i] = i end",
    "for i = 1, 30 do list[#list + 1] = i end",
    "list = {9, 8, 7}",
    "list = {} for i = 6, 1, -1 do list[i] = i end",
    "record = setmetatable({}, {__index = record})",
    "record = setmetatable({}, {__index = function(_, key) return #key end})",
    "do local old = record record = setmetatable({}, {__index = old, __newindex = function(_, k, v) old[k] = v end}) end",
    "setmetatable(list, {__index = function(_, key) if key < 12 then return key end end})",
    "setmetatable(list, {__len = function() return 3 end})",
    "setmetatable(sparse, {__index = {[5] = 55}})",
    "setmetatable(map, {__pairs = function() return upto, 3, 0 end})",
    "math.floor = function(x) return 4 end",
    "floor = math.ceil",
    "string.byte = function() return 9 end",
    "ipairs = function(t) return upto, 2, 0 end",
    "function Point:len() return 100 end",
    "point.len = function() return -1 end",
    "two = function(n) return 5, n end",
    "collectgarbage()",
];

/// Each of these ends the run, unless the helpers never look.
const DISASTERS: [&str; 8] = [
    "list[1] = ''",
    "record.x = nil",
    "record = nil",
    "count = 'many'",
    "words[1] = false",
    "two = nil",
    "point = {}",
    "flag = 'blame'",
];

pub struct Generator<'a, 'b> {
    dice: &'a mut Dice<'b>,
    text: String,
    /// The helpers that have been written, which later ones may call.
    helpers: usize,
    /// The integer variables of the loops around the present statement.
    counters: Vec<String>,
    names: usize,
}

pub fn program(dice: &mut Dice) -> String {
    let mut generator = Generator {
        dice,
        text: String::new(),
        helpers: 0,
        counters: Vec::new(),
        names: 0,
    };
    let collector = generator.dice.pick(&COLLECTORS);
    generator.line(&format!("local cfa = require 'cfa'\n{collector}{PRELUDE}"));
    for _ in 0..generator.dice.between(2, 4) {
        generator.helper();
    }
    generator.main();
    generator.text
}

impl Generator<'_, '_> {
    fn line(&mut self, line: &str) {
        writeln!(self.text, "{line}").unwrap();
    }

    /// Each takes an integer, a string and a list of numbers, and its first result is a number.
    fn helper(&mut self) {
        let scope = self.dice.pick(&["local ", "local ", ""]);
        self.line(&format!(
            "{scope}function helper{}(n, s, t)\nlocal a, b, text, box = n, 1, s, {{n, x = 0}}",
            self.helpers
        ));
        self.block(2);
        let results = self.dice.pick(&[
            "a + b",
            "a, text",
            "b, box, a",
            "two(n)",
            "#text + a",
            "math.max(a, b)",
            "box.x",
        ]);
        self.line(&format!("return {results}\nend"));
        self.helpers += 1;
    }

    fn main(&mut self) {
        let rounds = self.dice.between(30, 60);
        self.line(
            "local call = cfa.call_lua\nlocal function word(n) return words[n % #words + 1] end",
        );
        self.line("local function fresh(n) return {n, n + 1, 3} end\nlocal function echo(...) return ... end");
        self.line("local i, sum, kept, text = cfa.var(0), cfa.var(0), cfa.var(list), cfa.var('x')");
        self.line(
            "local inner = cfa.func(function() local t, n = cfa.arg(), cfa.arg() return call(helper0, n, 'in', t) end)",
        );
        self.line(&format!("cfa.while_(i.lt + {rounds}, function()"));
        for _ in 0..self.dice.between(2, 6) {
            self.instruction();
        }
        for _ in 0..self.dice.between(0, 3) {
            let event = if self.dice.chance(15) {
                self.dice.pick(&DISASTERS)
            } else {
                self.dice.pick(&EVENTS)
            };
            let round = self.dice.between(8, rounds);
            self.line(&format!(
                "cfa.if_(i.eq + {round}, function() call(function() {event} end) end)"
            ));
        }
        self.line("i.value = i + 1\nend)");
        self.line("call(report)\ncall(function(...) print(show({...}, 0)) end, sum, kept, text)\ncfa.run('generated')");
    }

    fn instruction(&mut self) {
        let helper = format!("helper{}", self.dice.below(self.helpers));
        let line = match self.dice.below(12) {
            0 => format!("sum.value = (sum + call({helper}, i, 'const', kept)) % 1000"),
            1 => format!("sum.value = (sum + call({helper}, i, call(word, i), call(fresh, i))) % 1000"),
            2 => format!("call({helper}, i % 5, 'w' .. i, list)"),
            3 => "cfa.if_((i % 7).eq + 0, function() kept.value = call(fresh, i) end)".to_owned(),
            4 => "cfa.if_(call(word, i).eq + 'Cd', function() sum.value = sum + 1 end)".to_owned(),
            5 => "text.value = call(string.upper, call(word, i))".to_owned(),
            6 => "cfa.set(kept, i % 3 + 1, i) sum.value = sum + cfa.get(kept, 1) + cfa.len(kept)".to_owned(),
            7 => "sum.value = (sum + inner(kept, i)) % 1000".to_owned(),
            8 => "kept.value = call(echo, kept) text.value = call(echo, text)".to_owned(),
            9 => format!("call(print, call({helper}, i, text, kept))"),
            10 => "do local t = cfa.table() call(table.insert, t, call(word, i)) text.value = cfa.get(t, 1) end"
                .to_owned(),
            _ => format!("sum.value = (sum + call({helper}, i, text, kept)) % 1000"),
        };
        self.line(&line);
    }
}

/// Real Lua is the authority, so the run with nothing translated and nothing compiled is the
/// expected one.
pub fn compare(name: &str, source: &str, seed: u64) -> Result<Seen, String> {
    let script = Script::from_source(name, source, &LoadOptions::new())
        .map_err(|error| error.to_string())?;
    let options = |mode| {
        RunOptions::new()
            .mode(mode)
            .seed(seed)
            .timeout(Duration::from_secs(60))
    };
    let (expected, _): (Outcome, _) = run(&script, options(Mode::Interp).leave_lua_untranslated());
    if expected.status > 1 {
        return Err(format!("the program did not run: {expected:?}"));
    }
    let threshold = Mode::Threshold([0, 2, 5, 9, 14][seed as usize % 5]);
    let (how, compiled) = match seed >> 8 & 3 {
        0 => (
            "with forced exits",
            options(threshold).force_side_exits(seed),
        ),
        1 => ("cramped", options(threshold).cramp_compiler(seed >> 10)),
        2 => (
            "in the background",
            options(threshold).seed_code_arrival(seed),
        ),
        _ => ("tiered", options(threshold)),
    };
    let mut did_compile = false;
    for (how, options) in [("interpreted", options(Mode::Interp)), (how, compiled)] {
        let outcome;
        (outcome, did_compile) = run(&script, options);
        if outcome != expected {
            return Err(format!(
                "{how}, {threshold:?}, seed {seed}:\n{outcome:?}\nuntranslated:\n{expected:?}"
            ));
        }
    }
    faithful::compare(name, source, seed, options, &expected)?;
    Ok(Seen {
        did_fault: expected.fault.is_some(),
        did_compile,
    })
}
