//! Checkpoints that a job with much data can afford: `call_lua`, `--checkpoint-every` and shared
//! strings.

use std::time::Duration;

use quintet::{LoadOptions, RunOptions, Script};

use super::{FINISHED, JOB};
use crate::random::Random;
use crate::scratch::{Scratch, wait_until};
use crate::support::{MODE_FLAGS, MODES, repository, text};

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn what_call_lua_did_since_the_last_checkpoint_is_done_again() {
    let source = "call_lua t cfa.table\ncall_more _ print 'saved'\ncall_lua _ table.insert t 'item'\n\
                  call_lua n rawlen t\ncall_lua _ print n\ncall_lua _ os.exit 7";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    scratch.run(&JOB).assert(7, "saved\n1\n", "");
    for mode in MODE_FLAGS {
        scratch.run(&[mode, &JOB].concat()).assert(7, "1\n", "");
    }
}

#[test]
fn call_lua_and_call_more_make_different_programs() {
    let scratch = Scratch::with(&[("job.cfa", "call_more _ print 1\ncall_less os.exit 7")]);
    scratch.run(&JOB).assert(7, "1\n", "");
    scratch.write("job.cfa", "call_lua _ print 1\ncall_less os.exit 7");
    scratch.run(&JOB).assert(2, "", "another program");
}

#[test]
fn a_hot_loop_makes_its_first_checkpoint_and_that_of_each_call_less() {
    let source = "assign i 0\ncall_more i math.abs (i + 1)\njump_if_not 2 i % 10000 == 0\ncall_less print i\n\
                  jump_if -3 i < 30000";
    let scratch = Scratch::with(&[]);
    let options = LoadOptions::new()
        .state(scratch.path("job.state"))
        .checkpoint_every(HOUR);
    let script = Script::from_source("job.cfa", source, &options).unwrap();
    let reports = MODES.map(|mode| script.run(RunOptions::new().mode(mode)));
    for report in &reports {
        assert_eq!(
            (text(&report.output), report.stats.checkpoints),
            ("10000\n20000\n30000\n".into(), 4)
        );
    }
    assert!(!reports[2].stats.regions.is_empty());
}

#[test]
fn the_calls_whose_checkpoints_were_left_out_are_repeated_in_order() {
    let source =
        "call_more _ print 1\ncall_more _ print 2\ncall_more _ print 3\ncall_lua _ os.exit 7";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    let seldom = "--checkpoint-every 3600 --state job.state job.cfa";
    scratch.enter(seldom).assert(7, "1\n2\n3\n", "");
    scratch.enter(seldom).assert(7, "2\n3\n", "");
    scratch
        .enter("--checkpoint-every 0 --state job.state job.cfa")
        .assert(7, "3\n", "");
    scratch.enter(seldom).assert(7, "", "");
}

#[test]
fn a_saver_gets_a_checkpoint_once_the_interval_has_passed() {
    let source = "local cfa = require 'cfa'
        local saves = 0
        local function saves_so_far() return saves end
        cfa.while_(function() return cfa.call_once_or_more(saves_so_far).lt + 3 end, function() end)
        cfa.run('t', {load_state = function() end, save = function() saves = saves + 1 end})";
    let options = LoadOptions::new().checkpoint_every(Duration::from_millis(5));
    let script = Script::from_source("job.lua", source, &options).unwrap();
    for mode in MODES {
        let report = script.run(
            RunOptions::new()
                .mode(mode)
                .timeout(Duration::from_secs(300)),
        );
        assert!(
            report.fault.is_none() && (3..=4).contains(&report.stats.checkpoints),
            "{report:?}"
        );
    }
}

#[test]
fn an_interval_must_be_a_number_from_zero() {
    let scratch = Scratch::with(&[("job.cfa", "exit")]);
    for bad in ["-1", "soon", "nan", "inf"] {
        scratch
            .run(&["--checkpoint-every", bad, "job.cfa"])
            .assert(2, "", "seconds from 0");
    }
    scratch
        .enter("--checkpoint-every 1e300 --state job.state job.cfa")
        .assert(0, FINISHED, "");
}

#[test]
fn stats_count_the_checkpoints() {
    let scratch = Scratch::with(&[(
        "job.cfa",
        "call_more x math.abs 1\ncall_lua y math.abs 2\ncall_less print x y",
    )]);
    scratch
        .enter("--stats --state job.state job.cfa")
        .ends(0)
        .says("\n2 checkpoints in ");
    let stats = |line| {
        serde_json::from_str::<serde_json::Value>(&scratch.enter(line).ends(0).stderr).unwrap()
    };
    let saving = stats("--stats=json --state job.state job.cfa");
    assert!(
        saving["checkpoints"] == 2 && saving["checkpoint_ms"].is_number(),
        "{saving}"
    );
    assert_eq!(stats("--stats=json job.cfa")["checkpoints"], 0);
}

#[test]
fn a_string_that_many_slots_share_is_saved_and_charged_once() {
    let source = "local cfa = require 'cfa'
        local t = cfa.call_once_or_more(function()
          local x, y, t = ('x'):rep(1000000), ('y'):rep(1000000), {}
          for i = 1, 300 do t[i], t[-i] = i % 2 == 0 and x or y, {[x] = y} end
          return t
        end)
        local copy = cfa.get(t, 2)
        cfa.call_once_or_less(os.exit, 7)
        cfa.call_once_or_less(function(t, copy)
          print(#t, #t[299], t[299]:sub(1, 1), t[300] == copy, t[-300][copy] == t[1])
        end, t, copy)
        cfa.run('t')";
    let scratch = Scratch::with(&[("job.lua", source)]);
    let job = "--max-memory 16M --state job.state job.lua";
    scratch.enter(job).assert(7, "", "");
    assert!((2_000_000..2_010_000).contains(&scratch.read("job.state").len()));
    scratch
        .enter(job)
        .assert(0, &format!("300\t1000000\ty\ttrue\ttrue\n{FINISHED}"), "");
}

#[test]
fn the_tally_example_counts_each_number_once_under_kills() {
    let example = repository("examples/cfa/tally.lua");
    let job = ["--state", "job.state", example.to_str().unwrap(), "200000"];
    let scratch = Scratch::with(&[]);
    let mut random = Random::seeded();
    let state = || std::fs::read(scratch.path("job.state")).ok();
    for _ in 0..8 {
        let before = state();
        let mut running = scratch.start(&[&job, *random.pick(&MODE_FLAGS)].concat());
        wait_until(|| state() != before);
        std::thread::sleep(Duration::from_micros(random.below(5_000) as u64));
        assert_eq!(running.kill().stderr, "");
    }
    let expected = format!("200000 numbers, and the commonest digit sum is 23\n{FINISHED}");
    scratch
        .run(&[&job[..], &["--checkpoint-every", "1"]].concat())
        .assert(0, &expected, "");
}

#[test]
fn the_manual_shows_the_tally_example_as_it_is() {
    let [manual, example] = ["docs/state.md", "examples/cfa/tally.lua"]
        .map(|path| std::fs::read_to_string(repository(path)).unwrap());
    assert!(manual.contains(&example[example.find("local counts, n").unwrap()..]));
}
