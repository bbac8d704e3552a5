//! `quintet state`.

use quintet::{LoadOptions, RunOptions, SavedState, Script};

use super::{JOB, fixture, stopped_job};
use crate::scratch::Scratch;

const BUILT: &str = "local cfa = require 'cfa'
print 'building'
local total = cfa.named_var('total', tonumber(arg[1]))
local robot = cfa.var({name = 'R\\n\\27[2J', 2.0, ['two words'] = {}})
local step = cfa.func('step', function()
  local count = cfa.named_var('count', 5)
  cfa.func('peek', function() return count end)
  cfa.call_once_or_less(os.exit, 7)
end)
step()
cfa.run('job', require 'cfa.save_systems.basic_lua')
io.open('cleaned up', 'w')";

fn stopped_built_job() -> Scratch {
    let scratch = Scratch::with(&[("job.lua", BUILT)]);
    scratch.enter("job.lua -12").assert(7, "building\n", "");
    scratch
}

#[test]
fn a_state_alone_is_shown_by_number() {
    insta::assert_snapshot!(stopped_built_job().enter("state job.state").ends(0).stdout, @r#"
    format version 1, 134 bytes, program 3a6c326716d1a435

    call 1: main, waits in instruction 4
      variable 1 = -12
      variable 2 = table 1
      variable 3 = function 2
      variable 4 = nil

    call 2: function 2, goes on after instruction 3
      variable 1 = function 3 with scope 1
      its shared variables are in scope 1

    scope 1: the shared variables of a call of function 2
      variable 1 = 5

    table 1: 3 entries
      name = "R\n\x1b[2J"
      ["two words"] = table 2
      [1] = 2.0

    table 2: 0 entries
    "#);
}

#[test]
fn with_its_program_it_is_shown_by_line_and_name_and_nothing_changes() {
    let scratch = stopped_built_job();
    let state = scratch.read("job.state");
    insta::assert_snapshot!(scratch.enter("state job.state job.lua -12").ends(0).stdout, @r#"
    format version 1, 134 bytes, program 3a6c326716d1a435

    call 1: main, waits in instruction 4
      at job.lua:10  step()
      total = -12
      {1} = table 1    -- job.lua:4  local robot = cfa.var({name = 'R\n\27[2J', 2.0, ['two words'…
      step = function step
      {5} = nil    -- job.lua:10  step()

    call 2: function step, goes on after instruction 3
      at job.lua:8  cfa.call_once_or_less(os.exit, 7)
      peek = function peek with scope 1
      its shared variables are in scope 1

    scope 1: the shared variables of a call of function step
      count = 5

    table 1: 3 entries
      name = "R\n\x1b[2J"
      ["two words"] = table 2
      [1] = 2.0

    table 2: 0 entries
    "#);
    assert_eq!(scratch.read("job.state"), state);
    assert_eq!(scratch.names(), ["job.lua", "job.state"]);
}

#[test]
fn another_program_is_refused_and_what_follows_its_run_does_not_happen() {
    let scratch = stopped_built_job();
    scratch.write("other.cfa", "exit");
    scratch.write("other.tofu", "print hello");
    for program in ["job.lua 13", "other.cfa", "other.tofu"] {
        scratch.enter(&format!("state job.state {program}")).assert(
            2,
            "",
            "saved by another program",
        );
    }
    assert_eq!(
        scratch.names(),
        ["job.lua", "job.state", "other.cfa", "other.tofu"]
    );
}

#[test]
fn a_program_that_cannot_be_built_gives_its_own_fault() {
    let scratch = stopped_job();
    scratch.write("broken.lua", "error 'no input'");
    scratch.write("endless.lua", "while true do end");
    scratch
        .enter("state job.state broken.lua")
        .assert(2, "", "broken.lua:1:");
    scratch
        .enter("state job.state endless.lua --timeout 0.1")
        .assert(3, "", "time limit");
}

#[test]
fn states_of_format_version_1_are_shown() {
    let scratch = Scratch::with(&[]);
    for (state, program) in [
        ("listing.state", "listing.cfa"),
        ("built.state", "built.lua"),
    ] {
        for name in [state, program] {
            scratch.write(name, fixture(&format!("state-v1/{name}")));
        }
        let state = SavedState::from_file(scratch.path(state)).unwrap();
        let script = Script::from_file(scratch.path(program), &LoadOptions::new()).unwrap();
        let named = state.describe_with(&script, RunOptions::new()).unwrap();
        assert!(
            named.contains(&format!("{program}:")) && !named.contains("(damaged)"),
            "{named}"
        );
        assert!(state.to_string().contains("variable 1 = "), "{state}");
    }
}

#[test]
fn what_is_long_is_cut_short_unless_all_is_asked_for() {
    let source = "call_more text string.rep 'x' 1000\ncall_more t table.pack text\ncall _ down 100\n\
                  = function down =\ncall_lua _ rawset t ({arg 1} + 1) {arg 1}\njump_if 2 {arg 1} > 1\n\
                  call_less os.exit 7\ncall _ down ({arg 1} - 1)";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    scratch.run(&JOB).ends(7);
    let short = scratch
        .enter("state job.state job.cfa")
        .ends(0)
        .prints("… 81 more calls")
        .prints("… and 82 more");
    short
        .prints("x\"… (1000 bytes)")
        .prints("call 101: function down, goes on after instruction 3");
    let all = scratch
        .enter("state --all job.state")
        .ends(0)
        .prints("call 50:")
        .prints("[101] = 100");
    assert!(all.stdout.contains(&"x".repeat(1000)) && !all.stdout.contains('…'));
}

#[test]
fn a_running_job_can_be_looked_at() {
    let scratch = Scratch::with(&[(
        "job.cfa",
        "call_more n math.abs -4\ncall_less print 2\ncall_more _ io.read",
    )]);
    let mut running = scratch.start(&JOB);
    running.await_line();
    scratch
        .enter("state job.state job.cfa")
        .ends(0)
        .prints("n = 4");
}

#[test]
fn a_file_that_is_no_sound_state_is_refused_with_the_cause() {
    let scratch = stopped_job();
    let good = scratch.read("job.state");
    scratch.write("short.state", &good[..good.len() - 1]);
    for (file, cause) in [
        ("short.state", "cut short"),
        ("job.cfa", "no saved state"),
        (".", "no regular file"),
        ("gone", "No such file"),
    ] {
        scratch.run(&["state", file]).assert(2, "", cause);
    }
}

#[test]
fn numbers_that_lead_nowhere_are_no_crash() {
    const BODY: usize = 52;
    let scratch = Scratch::with(&[]);
    let script = Script::from_source(
        "listing.cfa",
        fixture("state-v1/listing.cfa"),
        &LoadOptions::new(),
    )
    .unwrap();
    let good = fixture("state-v1/listing.state");
    let mut marked = 0;
    for index in BODY..good.len() - 4 {
        let mut forged = good[..good.len() - 4].to_vec();
        forged[index] = 0x7f;
        forged.extend(crc32fast::hash(&forged).to_le_bytes());
        scratch.write("forged.state", forged);
        if let Ok(state) = SavedState::from_file(scratch.path("forged.state")) {
            marked += usize::from(
                state
                    .describe_with(&script, RunOptions::new())
                    .unwrap()
                    .contains("(damaged)"),
            );
        }
    }
    assert!(marked > 0);
}

#[test]
fn the_command_gives_way_to_a_file_of_its_name() {
    let scratch = Scratch::with(&[
        ("state", "call_less print 'a script'"),
        ("job.cfa", "call_less print 'job'"),
    ]);
    for line in [
        "state",
        "state job.state",
        "--interp state",
        "state --interp",
        "run state",
    ] {
        scratch.enter(line).assert(0, "a script\n", "");
    }
    let scratch = Scratch::with(&[("job.cfa", "call_less os.exit 7")]);
    scratch.enter("--state state run job.cfa").ends(7);
    let scratch = stopped_job();
    scratch.write("state/notes", "a folder is no script");
    scratch
        .enter("state job.state")
        .ends(0)
        .prints("call 1: main");
}
