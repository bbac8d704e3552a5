//! `--trace`: each line as it runs, with what it assigned.

use quintet::{LoadOptions, RunOptions, Script, Severity};

use crate::cartridge::of_scripts;
use crate::scratch::Scratch;
use crate::support::{load, text};

/// Runs the first file, which must end well and print what it does without a trace.
#[track_caller]
fn trace(files: &[(&str, &str)]) -> String {
    let scratch = Scratch::with(files);
    let traced = scratch.run(&["--trace", files[0].0]).ends(0);
    assert_eq!(traced.stdout, scratch.run(&[files[0].0]).ends(0).stdout);
    traced.stderr
}

#[test]
fn tofu_shows_loops_calls_and_array_items() {
    let source = "\
function double
  calcint n, $n * 2
end
array seen
calcint n, 1 + 2
while $n < 5
  call double
  arradd seen, $n
endwhile
arreplace seen, two words, 0
for item in seen
  print $item
endfor
if 1 == 2
  print never
endif";
    insta::assert_snapshot!(trace(&[("a.tofu", source)]), @r#"
    a.tofu:4  array seen  => seen = []
    a.tofu:5  calcint n, 1 + 2  => n = 3
    a.tofu:6  while $n < 5
    a.tofu:7  call double
    a.tofu:2  calcint n, $n * 2  => n = 6
    a.tofu:8  arradd seen, $n  => seen[0] = 6
    a.tofu:6  while $n < 5
    a.tofu:10  arreplace seen, two words, 0  => seen[0] = "two words"
    a.tofu:11  for item in seen  => item = "two words"
    a.tofu:12  print $item
    a.tofu:11  for item in seen
    a.tofu:14  if 1 == 2
    "#);
}

#[test]
fn turtel_shows_lines_that_are_otherwise_fused_where_they_were_written() {
    let source = "\
@include lib.trl
n:num:2:
gototag:again:
nowequ:num:square:num:n:
mul:square:n:
@run show
sub:n:1:
if:n:gt:0:again:";
    let library = "\
@defmacro show
print:num:square:
print:str:__newline:
@endmacro";
    insta::assert_snapshot!(trace(&[("a.trl", source), ("lib.trl", library)]), @r"
    a.trl:2  n:num:2:  => n = 2
    a.trl:3  gototag:again:
    a.trl:4  nowequ:num:square:num:n:  => square = 2
    a.trl:5  mul:square:n:  => square = 4
    lib.trl:2  print:num:square:
    lib.trl:3  print:str:__newline:
    a.trl:7  sub:n:1:  => n = 1
    a.trl:8  if:n:gt:0:again:
    a.trl:3  gototag:again:
    a.trl:4  nowequ:num:square:num:n:  => square = 1
    a.trl:5  mul:square:n:  => square = 1
    lib.trl:2  print:num:square:
    lib.trl:3  print:str:__newline:
    a.trl:7  sub:n:1:  => n = 0
    a.trl:8  if:n:gt:0:again:
    ");
}

#[test]
fn tbi_shows_lines_that_are_otherwise_folded() {
    let source = "\
rg`last`02
lp`1`4
  ng`n`[rn] + [rlast] / 2
  if`3`4`n`last
    brk
ra`n`:NL:
mv`n`stdout
su";
    insta::assert_snapshot!(trace(&[("a.tbi", source)]), @r#"
    a.tbi:1  rg`last`02  => last = "02"
    a.tbi:2  lp`1`4
    a.tbi:3  ng`n`[rn] + [rlast] / 2  => n = 1
    a.tbi:4  if`3`4`n`last
    a.tbi:2  lp`1`4
    a.tbi:3  ng`n`[rn] + [rlast] / 2  => n = 2
    a.tbi:4  if`3`4`n`last
    a.tbi:5  brk
    a.tbi:6  ra`n`:NL:  => n = "2\n"
    a.tbi:7  mv`n`stdout  => `file:stdout` = "2\n"
    a.tbi:8  su
    "#);
}

#[test]
fn puffin_shows_the_place_that_was_stored_to_and_values_that_are_otherwise_moved() {
    let source = r#"set bag, {items: [], "a b": 0}
for i, 0, 2:
    set bag, @run_script("grow", $bag)
set bag["a b"], 1 + 1.5
if false:
    do @log("never")
elseif true:
    while true:
        break
do @log($bag)"#;
    let grow = "set bag, $arg\nadd bag.items, \"tea\"\nreturn $bag";
    insta::assert_snapshot!(trace(&[("a.puffin", source), ("grow.puffin", grow)]), @r#"
    a.puffin:1  set bag, {items: [], "a b": 0}  => bag = {items: [], "a b": 0}
    a.puffin:2  for i, 0, 2:  => i = 0
    a.puffin:3  set bag, @run_script("grow", $bag)
    grow.puffin:1  set bag, $arg  => bag = {items: [], "a b": 0}
    grow.puffin:2  add bag.items, "tea"  => bag.items[0] = "tea"
    grow.puffin:3  return $bag
    a.puffin:3  set bag, @run_script("grow", $bag)  => bag = {items: ["tea"], "a b": 0}
    a.puffin:2  for i, 0, 2:  => i = 1
    a.puffin:3  set bag, @run_script("grow", $bag)
    grow.puffin:1  set bag, $arg  => bag = {items: ["tea"], "a b": 0}
    grow.puffin:2  add bag.items, "tea"  => bag.items[1] = "tea"
    grow.puffin:3  return $bag
    a.puffin:3  set bag, @run_script("grow", $bag)  => bag = {items: ["tea", "tea"], "a b": 0}
    a.puffin:2  for i, 0, 2:
    a.puffin:4  set bag["a b"], 1 + 1.5  => bag["a b"] = 2.5
    a.puffin:5  if false:
    a.puffin:7  elseif true:
    a.puffin:8  while true:
    a.puffin:9  break
    a.puffin:10  do @log($bag)
    "#);
}

#[test]
fn a_cartridge_shows_each_frame() {
    let cartridge = of_scripts(&[
        ("_init", "return 5"),
        ("_update", "set n, $arg + 1\nreturn $n"),
    ]);
    let ended = Scratch::with(&[("a.json", &cartridge)]).enter("--trace --frames 2 a.json");
    insta::assert_snapshot!(ended.ends(0).stderr, @r"
    a.json#_init:1  return 5
    a.json#_update:1  set n, $arg + 1  => n = 6
    a.json#_update:2  return $n
    a.json#_update:1  set n, $arg + 1  => n = 7
    a.json#_update:2  return $n
    ");
}

#[test]
fn cfa_shows_captured_variables_and_the_results_of_calls() {
    let source = "\
=== function 1 (main) ===
assign total 0
call sum {function add} (2 + 3)
=== function 2 (add) ===
assign count {arg 1}
assign bump {function bump}
call _ bump
call_lua least math.min count 9
function_return least
=== function 3 (bump) ===
assign count count + 1";
    insta::assert_snapshot!(trace(&[("a.cfa", source)]), @r"
    a.cfa:2  assign total 0  => total = 0
    a.cfa:3  call sum {function add} (2 + 3)
    a.cfa:5  assign count {arg 1}  => count = 5
    a.cfa:6  assign bump {function bump}  => bump = a function
    a.cfa:7  call _ bump
    a.cfa:11  assign count count + 1  => count = 6
    a.cfa:7  call _ bump  => _ = nil
    a.cfa:8  call_lua least math.min count 9  => least = 6
    a.cfa:9  function_return least
    a.cfa:3  call sum {function add} (2 + 3)  => sum = 6
    ");
}

#[test]
fn a_built_program_shows_the_lua_lines_that_added_its_instructions() {
    let source = r#"local cfa = require "cfa"
local function square(n) return n * n end
local n = cfa.named_var("n", 3)
n.value = cfa.call_lua(square, n)
cfa.run("a")"#;
    insta::assert_snapshot!(trace(&[("a.lua", source)]), @r#"
    a.lua:3  local n = cfa.named_var("n", 3)  => n = 3
    a.lua:4  n.value = cfa.call_lua(square, n)  => `1` = 9
    a.lua:4  n.value = cfa.call_lua(square, n)  => n = 9
    a.lua:5  cfa.run("a")
    "#);
}

#[test]
fn output_stands_after_the_line_that_printed_it() {
    let scratch = Scratch::with(&[("a.tofu", "print one\nprint two")]);
    assert_eq!(
        scratch.shell("$quintet --trace a.tofu 2>&1").ends(0).stdout,
        "a.tofu:1  print one\none\na.tofu:2  print two\ntwo\n"
    );
}

#[test]
fn the_line_of_a_fault_is_the_last_and_assigns_nothing() {
    let scratch = Scratch::with(&[("a.tofu", "int n, 0\ncalcint n, 1 / $n")]);
    let stderr = scratch.enter("--trace a.tofu").ends(1).stderr;
    let lines = "a.tofu:1  int n, 0  => n = 0\na.tofu:2  calcint n, 1 / $n\n";
    assert_eq!(
        stderr,
        lines.to_owned() + &scratch.enter("a.tofu").ends(1).stderr
    );
}

#[test]
fn a_value_cannot_break_its_line_or_steer_the_terminal() {
    let scratch = Scratch::with(&[("a.tofu", "readstr line\nreadstr line")]);
    let input = format!("\x1b[2J\"é\"\t\u{202e}\n{}", "x".repeat(100_000));
    insta::assert_snapshot!(scratch.feed("--trace a.tofu", &input).ends(0).stderr, @r#"
    a.tofu:1  readstr line  => line = "\u{1b}[2J\"é\"\t\u{202e}"
    a.tofu:2  readstr line  => line = "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx…" (100000 bytes)
    "#);
}

#[test]
fn nothing_is_compiled_whatever_the_mode() {
    let scratch = Scratch::with(&[("a.puffin", "for i, 0, 300:\n  set n, $i")]);
    let ended = scratch.enter("--trace --jit-threshold 0 --stats=json a.puffin");
    let stderr = ended.ends(0).says("\"regions_compiled\":0").stderr;
    assert_eq!(stderr.matches("a.puffin:2 ").count(), 300);
}

#[test]
fn an_endless_trace_stops_at_its_time_limit() {
    let scratch = Scratch::with(&[("a.tbi", "lp`0`0")]);
    let ended = scratch.shell("$quintet --trace --timeout 0.05 a.tbi 2>/dev/null");
    ended.ends(3);
}

#[test]
fn a_closed_pipe_ends_an_endless_trace() {
    let scratch = Scratch::with(&[("a.tbi", "lp`0`0")]);
    let ended = scratch
        .shell("{ $quintet --trace --timeout 60 a.tbi 2>&1; echo $? > status; } | head -n 1");
    assert_eq!(ended.ends(0).stdout, "a.tbi:1  lp`0`0\n");
    assert_eq!(scratch.read("status"), b"0\n");
}

#[test]
fn a_trace_goes_on_from_a_state_that_an_ordinary_run_saved() {
    let source = "assign n 20\nassign n n + 1\ncall_less os.exit 7\nassign n n * 2";
    let scratch = Scratch::with(&[("a.cfa", source)]);
    scratch.enter("--state saved a.cfa").ends(7);
    let resumed = scratch.enter("--trace --state saved a.cfa").ends(0);
    assert_eq!(resumed.stderr, "a.cfa:4  assign n n * 2  => n = 42\n");
}

#[test]
fn the_library_traces_only_a_faithful_script() {
    let options = LoadOptions::new().faithful(true);
    let faithful = Script::from_source("a.tofu", "int n, 1", &options).unwrap();
    let traced = faithful.run(RunOptions::new().trace(true));
    assert_eq!(text(&traced.errors), "a.tofu:1  int n, 1  => n = 1\n");
    assert_eq!(faithful.run(RunOptions::new()).errors, b"");

    let refused = load("a.tofu", "print a").run(RunOptions::new().trace(true));
    assert_eq!(refused.output, b"");
    assert_eq!(refused.fault.unwrap().severity, Severity::LoadError);
}
