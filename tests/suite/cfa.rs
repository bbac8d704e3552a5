//! What script cases cannot say about CFA: that both forms are one program, and Lua inside the
//! library.

mod warnings;

use quintet::{LoadOptions, Mode, RegionKind, RunOptions, Script};

use crate::scratch::Scratch;
use crate::support::{MODES, load, repository, text};

const BUILT: &str = "local cfa = require 'cfa'
local square = cfa.func('square', function() local n = cfa.arg() return n * n end)
local i, sum = cfa.named_var('i', 0), cfa.named_var('sum', 0)
cfa.while_(i.lt + 5000, function()
  i.v = i + 1
  sum.v = sum + cfa.call_once_or_more(math.sqrt, square(-i))
end)
local t = cfa.table()
cfa.while_(function() return cfa.and_(cfa.len(t).ne + 3, cfa.not_(i // 9000)) end, function()
  cfa.if_(cfa.or_(cfa.get(t, 2), false), cfa.break_)
  cfa.set(t, cfa.len(t) + 1, i)
end)
cfa.call_once_or_less(print, sum)
cfa.run('built', require 'cfa.save_systems.mock')";

fn ops(script: &Script) -> Vec<String> {
    script
        .ir()
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with(';'))
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_built_program_has_the_ir_of_its_listing() {
    let lister =
        format!("{BUILT}\nio.stderr:write(cfa.disassembler.disassemble_all(cfa.functions))");
    let listing = text(&load("a.lua", &lister).run(RunOptions::new()).errors);
    assert_eq!(ops(&load("a.lua", BUILT)), ops(&load("a.cfa", &listing)));
}

#[test]
fn a_built_loop_is_compiled_under_its_lua_lines() {
    let reports = MODES.map(|mode| load("a.lua", BUILT).run(RunOptions::new().mode(mode)));
    for report in &reports {
        assert_eq!(
            text(&report.output),
            "12502500.0\nFinished with code: \t0\n"
        );
    }
    let regions = &reports[2].stats.regions;
    assert!(regions.iter().any(|it| it.kind == RegionKind::Loop
        && it.file == "a.lua"
        && (4..=7).contains(&it.last_line)));
}

#[test]
fn each_run_has_a_lua_of_its_own() {
    let script = load("a.lua", "runs = (runs or 0) + 1 io.write(runs)");
    assert_eq!(
        [(); 2].map(|()| script.run(RunOptions::new()).output),
        [b"1"; 2]
    );
}

#[test]
fn what_a_piped_child_prints_goes_to_the_runs_streams() {
    let source = "local copier = io.popen('cat; echo done >&2', 'w') copier:write(('x'):rep(300000)) copier:close()";
    let report = load("a.lua", source).run(RunOptions::new());
    assert_eq!(
        (report.fault, report.output.len(), text(&report.errors)),
        (None, 300_000, "done\n".into())
    );
}

#[test]
fn checking_runs_no_lua() {
    let scratch = Scratch::with(&[]);
    let touch = format!("io.open([[{}]], 'w')", scratch.path("touched").display());
    scratch.write("lib.lua", &touch);
    let options = LoadOptions::new().lua(scratch.path("lib.lua"));
    assert_eq!(quintet::check("a.lua", &*touch, &options), []);
    assert_eq!(quintet::check("a.cfa", "call_less print 1", &options), []);
    assert_eq!(scratch.names(), ["lib.lua"]);
}

#[test]
fn the_survivor_example_goes_on_after_a_kill() {
    let example = repository("examples/cfa/survivor.lua");
    let script = Script::from_file(&example, &LoadOptions::new()).unwrap();
    let whole = text(
        &script
            .run(RunOptions::new().mode(Mode::Interp).arguments(["1000"]))
            .output,
    );
    let scratch = Scratch::with(&[]);
    let arguments = ["--state", "a.state", example.to_str().unwrap(), "1000"];
    // On a busy machine it can reach its end before the kill reaches it.
    let killed = std::iter::repeat_with(|| {
        _ = std::fs::remove_file(scratch.path("a.state"));
        let mut running = scratch.start(&arguments);
        for _ in 0..2 {
            _ = running.await_line();
        }
        running.kill().stdout
    });
    let before = killed
        .take(100)
        .find(|before| !before.contains("up to 1000"))
        .unwrap();
    let after = scratch.run(&arguments).stdout;
    assert!(
        whole.starts_with(&before) && whole.ends_with(&after),
        "{before}\n{after}"
    );
    assert!(
        after.len() < whole.len() && before.len() + after.len() >= whole.len(),
        "{before}\n{after}"
    );
}
