//! What a fault says of how it came about: the variables on its line, and the calls that led to it.
//!
//! Most scripts here fail late in a hot loop, so that compiled code meets the fault.

use quintet::{CallKind, Mode};

use crate::cartridge::of_scripts;
use crate::scratch::Scratch;
use crate::support::{MODE_FLAGS, run};

/// Runs the command line in every mode, and gives the fault, which must read the same in each.
#[track_caller]
fn fault(files: &[(&str, &str)], line: &str, status: i32) -> String {
    let scratch = Scratch::with(files);
    let stderr = |mode: &[&str]| {
        let line = format!("{} {line}", mode.join(" "));
        scratch.enter(&line).ends(status).stderr
    };
    let interpreted = stderr(MODE_FLAGS[0]);
    for mode in &MODE_FLAGS[1..] {
        assert_eq!(stderr(mode), interpreted, "{mode:?}");
    }
    interpreted
}

fn notes_in(fault: &str) -> Vec<String> {
    let notes = fault.lines().filter_map(|line| line.split_once("= note: "));
    notes.map(|(_, note)| note.to_owned()).collect()
}

/// The notes of the runtime error in which the first file ends.
#[track_caller]
fn notes(files: &[(&str, &str)]) -> Vec<String> {
    notes_in(&fault(files, files[0].0, 1))
}

#[test]
fn tofu_lists_its_functions() {
    let source = "\
function share
  calcint each, $total / $people
end
function round
  calcint people, $people - 1
  call share
end
int total, 1200
int people, 500
while 1
  call round
endwhile";
    insta::assert_snapshot!(fault(&[("a.tofu", source)], "a.tofu", 1), @r"
    error: division by zero
     --> a.tofu:2:24
      |
    2 |   calcint each, $total / $people
      |                        ^
      |
      = note: people = 0
      = note: total = 1200
      = note: in `share`, called at a.tofu:6
      = note: in `round`, called at a.tofu:11
    ");
}

#[test]
fn turtel_lists_the_run_and_the_include_that_brought_the_line() {
    let macros = "\
@defmacro share
nowequ:num:each:num:total:
div:each:people:
@endmacro
@defmacro round
@run share
@endmacro";
    let source = "\
@include macros.trl
total:num:1200:
people:num:500:
@run share
gototag:again:
sub:people:1:
@include body.trl
@run share
goto:again:";
    let files = [
        ("a.trl", source),
        ("macros.trl", macros),
        ("body.trl", "# one round\n@run round"),
    ];
    assert_eq!(
        notes(&files),
        [
            "each = 1200",
            "people = 0",
            "in the macro `share`, run at macros.trl:6",
            "in the macro `round`, run at body.trl:2",
            "in the file `body.trl`, included at a.trl:7",
        ]
    );
}

#[test]
fn tbi_shows_registers_that_are_folded_empty_or_numbered() {
    let source = "\
rg`total`1200
rg`1`500
lp`2`4
  ng`1`[r1] - 1
  ng`each`[rtotal] / [r1] + [rnone]";
    assert_eq!(
        notes(&[("a.tbi", source)]),
        ["`1` = 0", "none = \"\"", "total = 1200"]
    );
}

#[test]
fn puffin_lists_its_scripts() {
    let files = [
        (
            "a.puffin",
            "for i, 0, 600:\n  set n, @run_script(\"outer\", $i)",
        ),
        ("outer.puffin", "return 1 + @run_script(\"inner\", $arg)"),
        (
            "inner.puffin",
            "set prices, [2.5, {tea: \"a\\nb\"}]\nset at, @floor($arg / 500) * 2\nreturn $prices[$at]",
        ),
    ];
    assert_eq!(
        notes(&files),
        [
            "at = 2",
            r#"prices = [2.5, {tea: "a\nb"}]"#,
            "in `inner`, called at outer.puffin:1",
            "in `outer`, called at a.puffin:2",
        ]
    );
}

#[test]
fn the_consoles_call_of_a_cartridges_script_has_no_place() {
    let cartridge = of_scripts(&[
        ("_init", "return 500"),
        ("_update", "do @run_script(\"draw\", $arg)\nreturn $arg - 1"),
        ("draw", "do 1 / $arg"),
    ]);
    let fault = fault(&[("a.json", &cartridge)], "--frames 600 a.json", 1);
    assert_eq!(
        notes_in(&fault),
        [
            "arg = 0",
            "in `draw`, called at a.json#_update:1",
            "in `_update`"
        ]
    );
}

#[test]
fn cfa_lists_its_functions_and_shows_captured_variables() {
    let source = "\
=== function 1 (main) ===
assign people 500
assign people people - 1
call each {function round} people
jump -2
=== function 2 (round) ===
assign total 1200
call each {function share} {arg 1}
=== function 3 (share) ===
function_return total // {arg 1}";
    assert_eq!(
        notes(&[("a.cfa", source)]),
        [
            "`arg 1` = 0",
            "total = 1200",
            "in `share`, called at a.cfa:8",
            "in `round`, called at a.cfa:4",
        ]
    );
}

const LUA_CALLER: &str = "\
=== function 1 (main) ===
assign n 0
assign n n + 1
call _ {function visit} n
jump -2
=== function 2 (visit) ===
call_lua result outer {arg 1}
function_return result + {arg 1}";

#[track_caller]
fn lua_notes(library: &str) -> Vec<String> {
    let files = [("a.cfa", LUA_CALLER), ("lib.lua", library)];
    notes_in(&fault(&files, "--lua lib.lua a.cfa", 1))
}

#[test]
fn lua_functions_are_listed_whether_they_are_translated_or_not() {
    let expected = [
        "`arg 1` = 500",
        "in the Lua function `error`, called at lib.lua:2",
        "in the Lua function `inner`, called at lib.lua:6",
        "in the Lua function `outer`, called at a.cfa:7",
        "in `visit`, called at a.cfa:4",
    ];
    // A function that takes `...` is left to Lua, with all that it calls.
    for [inner, outer] in [["", ""], [", ...", ""], ["", ", ..."]] {
        let library = format!(
            "local function inner(n{inner})
               if n == 500 then error('too many') end
               return n
             end
             outer = function(n{outer})
               return 1 + inner(n)
             end"
        );
        assert_eq!(lua_notes(&library), expected, "{library}");
    }
}

#[test]
fn a_lua_error_that_was_caught_leaves_no_calls_behind() {
    let library = "\
local function caught() error('no matter') end
function outer(n)
  pcall(caught)
  return n == 500 and {} or n
end";
    assert_eq!(
        lua_notes(library),
        [
            "`arg 1` = 500",
            "result = a table",
            "in `visit`, called at a.cfa:4"
        ]
    );
}

#[test]
fn an_error_while_lua_builds_a_program_lists_luas_calls() {
    let source = "\
local cfa = require 'cfa'
local function add_step(step)
  cfa.var(step.size)
end
add_step({size = 1})
add_step()";
    assert_eq!(
        notes_in(&fault(&[("a.lua", source)], "a.lua", 2)),
        ["in the Lua function `add_step`, called at a.lua:6"]
    );
}

#[test]
fn a_failed_service_shows_its_arguments_and_its_callers() {
    // `size` is dead after the call, so compiled code need never store it.
    let source = "\
=== function 1 (main) ===
assign n 500
assign n n - 1
call _ {function roll} n
jump -2
=== function 2 (roll) ===
assign size {arg 1} * 2 - 1
call_lua _ math.random 1 size";
    assert_eq!(
        notes(&[("a.cfa", source)]),
        ["size = -1", "in `roll`, called at a.cfa:4"]
    );
}

#[test]
fn a_failed_service_shows_what_is_still_live_on_its_line() {
    let source = "\
lp`0`2
  ng`i`[ri] + 1
  mr`pick`[ri] + 0`500";
    assert_eq!(notes(&[("a.tbi", source)]), ["i = 501"]);
}

#[test]
fn a_rare_path_that_stands_apart_from_its_line_shows_that_lines_variables() {
    let source =
        "assign i 0\nassign i i + 1\ncall_lua n math.floor (i == 500 and 'x' or 1)\njump -2";
    assert_eq!(notes(&[("a.cfa", source)]), ["i = 500"]);
}

#[test]
fn a_variable_that_nothing_reads_again_is_left_out() {
    let source = "set dead, @random() * 0\nset live, $dead + 1\nset zero, $dead\ndo @log($dead + $live + 1 / $zero)\ndo @log($live)";
    assert_eq!(notes(&[("a.puffin", source)]), ["live = 1", "zero = 0"]);
}

#[test]
fn saving_a_program_does_not_change_its_fault() {
    let source = "call_more dead math.abs 1\ncall_more zero math.abs 0\nexit (dead + 1) // zero";
    for line in ["a.cfa", "--state saved a.cfa"] {
        assert_eq!(
            notes_in(&fault(&[("a.cfa", source)], line, 1)),
            ["zero = 0"]
        );
    }
}

#[test]
fn an_item_that_may_have_been_moved_away_is_not_shown() {
    let source = "\
set state, {list: [1], at: 1}
set list, $state.list
add list, 2
do @log($list, $state.at.x)";
    assert_eq!(
        notes(&[("a.puffin", source)]),
        ["list = [1, 2]", "state = {list: …, at: 1}"]
    );
}

#[test]
fn large_and_deep_values_are_cut_short() {
    let source = "\
set long, []
set deep, []
for i, 0, 100000:
  add long, $i
  set deep, [$deep]
do $long + $deep";
    insta::assert_snapshot!(notes(&[("a.puffin", source)]).join("\n"), @r"
    deep = [[[[[[[[[… 1 more]]]]]]]]]
    long = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, … 99979 more]
    ");
}

#[test]
fn recursion_to_the_depth_limit_is_one_line() {
    let source = "function down\n  call down\nend\ncall down";
    insta::assert_snapshot!(notes_in(&fault(&[("a.tofu", source)], "a.tofu", 3)).join("\n"), @r"
    in `down`, called at a.tofu:2 (199999 times)
    in `down`, called at a.tofu:4
    ");
}

#[test]
fn the_middle_of_a_deep_stack_is_left_out() {
    let source = "\
function ping
  calcint n, $n - 1
  calcint q, 1 / $n
  call pong
end
function pong
  call ping
end
int n, 500
call ping";
    let notes = notes(&[("a.tofu", source)]);
    assert_eq!(notes.len(), 1 + 12 + 1 + 6, "{notes:#?}");
    assert_eq!(notes[1], "in `ping`, called at a.tofu:7");
    assert_eq!(notes[13], format!("… {} more calls", 999 - 12 - 6));
    assert_eq!(notes[19], "in `ping`, called at a.tofu:10");
}

#[test]
fn a_deep_stack_of_lua_and_cfa_calls_is_cut_once_and_counted_whole() {
    let source = "\
=== function 1 (main) ===
call _ ping 20
=== function 2 (ping) ===
jump_if 3 {arg 1} == 0
call _ pong {arg 1}
function_return
call_lua _ even 30
=== function 3 (pong) ===
call _ ping ({arg 1} - 1)";
    let library = "\
function even(n) return 1 + odd(n - 1) end
function odd(n) return n == 1 and nil + 1 or 1 + even(n - 1) end";
    let files = [("a.cfa", source), ("lib.lua", library)];
    let notes = notes_in(&fault(&files, "--lua lib.lua a.cfa", 1));
    assert_eq!(notes.len(), 12 + 1 + 6, "{notes:#?}");
    assert_eq!(notes[0], "in the Lua function `odd`, called at lib.lua:1");
    assert_eq!(notes[12], format!("… {} more calls", 30 + 41 - 12 - 6));
    assert_eq!(notes[18], "in `ping`, called at a.cfa:2");
}

#[test]
fn a_timeout_says_which_call_never_returned() {
    let source = "function spin\n  while 1\n  endwhile\nend\ncall spin";
    let scratch = Scratch::with(&[("a.tofu", source)]);
    for mode in MODE_FLAGS {
        let ended = scratch.run(&[mode, &["--timeout", "0.5", "a.tofu"]].concat());
        assert_eq!(
            notes_in(&ended.ends(3).stderr),
            ["in `spin`, called at a.tofu:5"]
        );
    }
}

#[test]
fn the_library_gives_inlined_calls_and_variables_as_data() {
    let source = "\
function share
  calcint each, 1200 / $people
end
int people, 500
while 1
  calcint people, $people - 1
  call share
endwhile";
    let report = run("a.tofu", source, Mode::Threshold(20));
    let exits = &report.stats.side_exits;
    assert!(exits.iter().any(|exit| exit.line == 2), "{exits:#?}");
    let fault = report.fault.unwrap();
    let [variable] = &fault.variables[..] else {
        panic!("{fault}")
    };
    assert_eq!((&*variable.name, &*variable.value), ("people", "0"));
    let [call] = &fault.calls[..] else {
        panic!("{fault}")
    };
    assert_eq!(call.kind, CallKind::Function);
    assert_eq!(call.name.as_deref(), Some("share"));
    assert_eq!((call.count, call.omitted_after), (1, 0));
    let place = call.place.as_ref().unwrap();
    assert_eq!((&*place.file, place.line), ("a.tofu", 7));
}
