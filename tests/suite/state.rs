//! `--state`: the two guarantees, the format, and all that can be wrong with a state or its folder.

mod heavy_jobs;
mod showing;
mod unsaved;

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::Duration;

use quintet::{LoadOptions, RunOptions, Script};

use crate::cases::suites;
use crate::random::{Random, setting};
use crate::scratch::{Ended, Running, Scratch};
use crate::support::{MODE_FLAGS, MODES, repository, text};

/// `os.exit` leaves the state behind, and a `call_less` is not repeated. So each run goes one step
/// further.
const TWO_STOPS: &str =
    "call_more _ print 1\ncall_less os.exit 7\ncall_more _ print 2\ncall_less os.exit 7\nexit 0";
const JOB: [&str; 3] = ["--state", "job.state", "job.cfa"];
const FINISHED: &str = "Finished with code: \t0\n";

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(repository("tests/fixtures").join(name)).unwrap()
}

/// A folder in which `TWO_STOPS` has made its first step.
fn stopped_job() -> Scratch {
    let scratch = Scratch::with(&[("job.cfa", TWO_STOPS)]);
    scratch.run(&JOB).assert(7, "1\n", "");
    scratch
}

/// Checks that a run printed a stretch of `all` that joins the `done` lines before it, and gives
/// the new count.
fn join(all: &[&str], done: usize, run: &Ended) -> usize {
    let lines: Vec<&str> = run.stdout.lines().collect();
    let Some(first) = lines.first() else {
        return done;
    };
    let start = all
        .iter()
        .position(|line| line == first)
        .unwrap_or_else(|| panic!("a wrong line: {run:#?}"));
    let repeats_a_call_more = start + 1 == done && all[start].starts_with("more");
    let skips_a_call_less = start == done + 1 && all[done].starts_with("less");
    assert!(
        start == done || repeats_a_call_more || skips_a_call_less,
        "after {done} lines came line {start}: {run:#?}"
    );
    assert_eq!(lines, all[start..start + lines.len()]);
    start + lines.len()
}

#[test]
fn under_kills_no_call_more_is_skipped_and_no_call_less_repeated() {
    let steps = setting("QUINTET_STEPS", 120);
    let mut random = Random::seeded();
    let scratch = Scratch::with(&[("job.cfa", &text(&fixture("killed/steps.cfa")))]);
    let command = |arguments: &[&str]| {
        let mut command = scratch.command(arguments);
        command.env("STEPS", steps.to_string());
        command
    };
    let undisturbed = text(&command(&["--interp", "job.cfa"]).output().unwrap().stdout);
    let all: Vec<&str> = undisturbed.lines().collect();
    assert_eq!(all.len() as u64, 2 * steps + 1);

    let mut done = 0;
    let mut kills = 0;
    let mut kills_after_compiling = 0;
    while done + 10 < all.len() {
        let mut running = Running::of(
            command(&JOB)
                .args(*random.pick(&MODE_FLAGS))
                .arg("--jit-log"),
        );
        for _ in 0..random.below(5) {
            _ = running.await_line();
        }
        let longest = *random.pick(&[100, 1_000, 5_000]);
        std::thread::sleep(Duration::from_micros(random.below(longest) as u64));
        let killed = running.kill();
        assert_eq!(killed.status, None, "{killed:#?}");
        done = join(&all, done, &killed);
        kills += 1;
        kills_after_compiling += usize::from(killed.stderr.contains("[jit] compiled"));
    }
    let last: Ended = command(&JOB).output().unwrap().into();
    assert_eq!((last.status, join(&all, done, &last)), (Some(0), all.len()));
    assert_eq!(scratch.names(), ["job.cfa"]);
    println!("{kills} kills, {kills_after_compiling} of them after code was compiled");
    assert!(kills_after_compiling > 0);
}

#[test]
fn every_listing_case_prints_the_same_when_it_is_stopped_at_each_print() {
    let stopper = "local show = print\nfunction print(...) show(...) os.exit(77) end";
    // Which variables a fault shows depends on whether `print` is written in Lua, so it is in both.
    let wrapper = "local show = print\nfunction print(...) show(...) end";
    let scratch = Scratch::with(&[("stop.lua", stopper), ("wrap.lua", wrapper)]);
    // The cases run in this process, whose working directory is the repository.
    let sandboxed = LoadOptions::new().sandbox(true);
    let stopping = sandboxed.clone().lua(scratch.path("stop.lua"));
    let undisturbed = sandboxed.clone().lua(scratch.path("wrap.lua"));
    // A `call_more` or a `call_lua` that never returns would be repeated for ever.
    let is_repeated = |line: &str| line.contains("call_more") || line.contains("call_lua");
    let can_advance = |source: &str| {
        !source
            .lines()
            .any(|line| is_repeated(line) && line.contains("print"))
    };
    let sources = suites("cfa")
        .into_iter()
        .flat_map(|suite| suite.case)
        .map(|case| case.source);
    let mut modes = MODES.into_iter().cycle();
    let mut stops = 0;
    for (index, source) in sources.filter(|source| can_advance(source)).enumerate() {
        if Script::from_source("job.cfa", &*source, &sandboxed).is_err() {
            continue;
        }
        let plain = Script::from_source("job.cfa", &*source, &undisturbed).unwrap();
        let expected = plain.run(RunOptions::new());
        let options = stopping
            .clone()
            .state(scratch.path(&format!("{index}.state")));
        let script = Script::from_source("job.cfa", &*source, &options).unwrap();
        let mut output = Vec::new();
        let last = loop {
            let report = script.run(RunOptions::new().mode(modes.next().unwrap()));
            output.extend(&report.output);
            if report.status != 77 {
                break report;
            }
            stops += 1;
        };
        if !last
            .fault
            .as_ref()
            .is_some_and(|fault| fault.message.starts_with("cannot save the variable"))
        {
            assert_eq!(
                (text(&output), last.fault),
                (text(&expected.output), expected.fault),
                "{source}"
            );
        }
    }
    assert!(stops > 100, "{stops}");
}

#[test]
fn a_state_saved_in_a_hot_loop_of_any_mode_resumes_in_any_other() {
    let source = "assign i 0\nassign x 0.5\nassign i i + 1\nassign x x + i\njump_if_not 2 i == 20000\n\
                  call_less os.exit 7\njump_if -4 i < 30000\ncall_less print i x";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    let mut states = Vec::new();
    let mut compiled = Vec::new();
    for saving in MODE_FLAGS {
        let stopped = scratch.run(&[saving, &JOB, &["--jit-log"]].concat());
        assert_eq!(stopped.status, Some(7));
        compiled.push(stopped.stderr.contains("[jit] compiled"));
        let state = scratch.read("job.state");
        for resuming in MODE_FLAGS {
            scratch.write("job.state", &state);
            scratch
                .run(&[resuming, &JOB].concat())
                .assert(0, "30000\t450015000.5\n", "");
        }
        states.push(state);
    }
    assert!(states.iter().all(|state| *state == states[0]));
    assert_eq!([compiled[0], compiled[2], compiled[3]], [false, true, true]);
}

#[test]
fn a_call_in_a_program_of_one_function_is_a_fault_and_no_crash() {
    let scratch = Scratch::with(&[("job.cfa", "call r nothing")]);
    for mode in MODE_FLAGS {
        scratch
            .run(&[mode, &JOB].concat())
            .assert(1, "", "attempt to call a nil value");
    }
}

#[test]
fn states_of_format_version_1_resume() {
    let listing = "call\t2\t16\ttrue\n3:2:1:0:16\t-9223372036854775808\t-0.0\ttrue\t7\tfalse\tnil\ttwenty\ttrue\ttrue\n\
                   call\t3\t116\ttrue\nFinished with code: \t116\n";
    let built = format!("cake\t106.5\ntea\t109.0\nsum\t215.5\n{FINISHED}");
    let scratch = Scratch::with(&[]);
    for mode in MODE_FLAGS {
        for name in ["listing.cfa", "listing.state", "built.lua", "built.state"] {
            scratch.write(name, fixture(&format!("state-v1/{name}")));
        }
        scratch
            .run(&[mode, &["--state", "listing.state", "listing.cfa"]].concat())
            .assert(116, listing, "");
        scratch
            .run(&[mode, &["built.lua"]].concat())
            .assert(0, &built, "");
        assert_eq!(scratch.names(), ["built.lua", "listing.cfa"]);
    }
}

#[test]
fn a_stack_at_the_depth_limit_is_saved_and_resumed() {
    let source = "call n down 200000\ncall_less print n\n= function down =\njump_if 3 {arg 1} > 1\n\
                  call_less os.exit 7\nfunction_return 1\ncall below down ({arg 1} - 1)\nfunction_return below + 1";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    scratch
        .run(&[&JOB[..], &["--jit-threshold", "0"]].concat())
        .assert(7, "", "");
    scratch.run(&JOB).assert(0, "200000\n", "");
}

#[test]
fn long_chains_of_closures_and_of_tables_are_saved_and_resumed() {
    let source = "assign i 0\ncall chain link chain\ncall_more tables nest 50000\nassign i i + 1\ncall chain link chain\n\
                  jump_if -2 i < 50000\ncall_less os.exit 7\nassign n 0\ncall chain chain\nassign n n + 1\njump_if -2 chain\n\
                  call_more deep depth tables\ncall_less print n deep\n\
                  = function link =\nassign before {arg 1}\nfunction_return {function back}\n\
                  = function back =\nfunction_return before";
    let library = "function nest(n) local t; for _ = 1, n do t = {t} end; return t end\n\
                   function depth(t) local n = 0; while t do t, n = t[1], n + 1 end; return n end";
    let scratch = Scratch::with(&[("job.cfa", source), ("lib.lua", library)]);
    let arguments = [&JOB[..], &["--lua", "lib.lua"]].concat();
    scratch.run(&arguments).assert(7, "", "");
    scratch.run(&arguments).assert(0, "50001\t50000\n", "");
}

#[test]
fn what_lua_wrote_to_a_file_is_delivered_before_the_checkpoint() {
    let library = "local log = io.open('log', 'w')\nfunction note(text) log:write(text) end\n\
                   function spin() print 'spinning' io.stdout:flush() while true do end end";
    let scratch = Scratch::with(&[
        ("job.cfa", "call_more _ note 'kept'\ncall_more _ spin"),
        ("lib.lua", library),
    ]);
    let mut running = scratch.start(&[&JOB[..], &["--lua", "lib.lua"]].concat());
    running.await_line();
    running.kill();
    assert_eq!(scratch.read("log"), b"kept");
}

#[test]
fn a_bad_state_is_refused_with_its_cause_and_left_as_it_is() {
    let scratch = stopped_job();
    let good = scratch.read("job.state");
    let script = Script::from_file(
        scratch.path("job.cfa"),
        &LoadOptions::new().state(scratch.path("job.state")),
    )
    .unwrap();
    let refuse = |state: &[u8], cause: &str| {
        scratch.write("job.state", state);
        let report = script.run(RunOptions::new());
        let message = report.fault.unwrap().message;
        assert!(
            message.contains("job.state") && message.contains(cause),
            "{message}"
        );
        assert_eq!(
            (report.status, report.output, scratch.read("job.state")),
            (2, vec![], state.to_vec())
        );
    };
    for index in 0..good.len() {
        refuse(&good[..index], "cut short");
        let mut damaged = good.clone();
        damaged[index] ^= 0x10;
        let cause = match index {
            ..8 => "no saved state",
            8..12 => "newer format version",
            _ => "damaged",
        };
        refuse(&damaged, cause);
    }
    refuse(&[&good[..], b"\n"].concat(), "damaged");
    refuse(&fixture("state-v1/listing.state"), "another program");
    refuse(TWO_STOPS.as_bytes(), "no saved state");
    assert_eq!(scratch.names(), ["job.cfa", "job.state"]);
}

#[test]
fn a_folder_or_a_huge_file_is_no_state() {
    let scratch = Scratch::with(&[("job.cfa", TWO_STOPS), ("folder/file", "")]);
    scratch
        .run(&["--state", "folder", "job.cfa"])
        .assert(2, "", "no regular file");
    fs::File::create(scratch.path("job.state"))
        .unwrap()
        .set_len(1 << 40)
        .unwrap();
    scratch.run(&JOB).assert(2, "", "no saved state");
}

#[test]
fn comments_and_layout_do_not_make_another_program_but_a_constant_does() {
    let scratch = stopped_job();
    scratch.write("job.cfa", TWO_STOPS.replace("print 2", "print 3"));
    scratch.run(&JOB).assert(2, "", "another program");
    scratch.write(
        "job.cfa",
        format!(
            "-- new\n\n{}",
            TWO_STOPS.replace(" _ ", "   {_}, ").replace('\n', "\r\n")
        ),
    );
    scratch.run(&JOB).assert(7, "2\n", "");
}

#[test]
fn a_full_disk_is_a_runtime_error_that_leaves_the_last_good_state() {
    let source = "call_more _ print 1\ncall_more big string.rep 'x' 100000\ncall_more _ print 2";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    let full = scratch.shell(r#"ulimit -f 8; exec "$quintet" --state job.state job.cfa"#);
    full.assert(1, "1\n", "cannot save the state `job.state`");
    assert!(full.stderr.contains("job.cfa:2:"), "{full:#?}");
    assert_eq!(scratch.names(), ["job.cfa", "job.state"]);
    scratch.run(&JOB).assert(0, "2\n", "");
}

#[test]
fn a_call_less_is_not_made_unless_its_state_could_be_saved() {
    let scratch = Scratch::with(&[("job.cfa", "call_less print 'never'"), ("file", "")]);
    for state in ["missing/job.state", "file/job.state"] {
        scratch
            .run(&["--state", state, "job.cfa"])
            .assert(1, "", "cannot save the state");
    }
}

#[test]
fn a_folder_that_takes_no_new_file_is_a_runtime_error_that_leaves_the_last_good_state() {
    let scratch = stopped_job();
    let good = scratch.read("job.state");
    let set_mode =
        |mode| fs::set_permissions(scratch.path(""), fs::Permissions::from_mode(mode)).unwrap();
    // Permissions do not stop root, but a folder where the new file must go does.
    fs::create_dir(scratch.path("job.state.new")).unwrap();
    set_mode(0o555);
    let ended = scratch.run(&JOB);
    set_mode(0o755);
    ended.assert(1, "2\n", "cannot save the state");
    assert_eq!(scratch.read("job.state"), good);
}

#[test]
fn output_that_cannot_be_delivered_is_never_recorded_as_done() {
    let scratch = stopped_job();
    let ended = scratch.shell(
        r#"head -c 8192 /dev/zero >out; ulimit -f 8; "$quintet" --state job.state job.cfa >>out"#,
    );
    ended.assert(1, "", "cannot write the output");
    scratch.run(&JOB).assert(7, "2\n", "");
}

#[test]
fn a_second_process_is_refused_while_the_first_lives() {
    let scratch = Scratch::with(&[(
        "job.cfa",
        "call_more _ print 1\ncall_less print 2\ncall_more _ io.read\nexit",
    )]);
    symlink("job.state", scratch.path("link")).unwrap();
    let mut first = scratch.start(&JOB);
    for _ in 0..2 {
        _ = first.await_line();
    }
    for name in ["job.state", "./job.state", "link"] {
        scratch
            .run(&["--state", name, "job.cfa"])
            .assert(2, "", "another run is using it");
    }
    first.kill();
    scratch.run(&JOB).assert(0, FINISHED, "");
}

#[test]
fn a_link_to_the_state_and_its_permissions_outlive_checkpoints() {
    let scratch = Scratch::with(&[("job.cfa", TWO_STOPS), ("store/other", "")]);
    symlink("store/real.state", scratch.path("job.state")).unwrap();
    let real = scratch.path("store/real.state");
    scratch.run(&JOB).assert(7, "1\n", "");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o600)).unwrap();
    scratch.run(&JOB).assert(7, "2\n", "");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    scratch.run(&JOB).assert(0, FINISHED, "");
    assert!(scratch.path("job.state").is_symlink() && !real.exists());
}

#[test]
fn a_fault_or_ctrl_c_keeps_the_state_and_a_return_from_main_removes_it() {
    let source = "call_more _ print 1\ncall_less print 2\ncall_more line io.read\ncall_less print (line + 1)";
    let scratch = Scratch::with(&[("job.cfa", source)]);
    let mut running = scratch.start(&JOB);
    for _ in 0..2 {
        _ = running.await_line();
    }
    running
        .press_ctrl_c()
        .assert_stopped_by(libc::SIGINT, "1\n2\n");
    let interrupted = scratch.read("job.state");
    for _ in 0..2 {
        scratch.run(&JOB).assert(1, "", "job.cfa:4:");
    }
    scratch.write("job.state", interrupted);
    scratch
        .shell(r#"echo 2 | "$quintet" --state job.state job.cfa"#)
        .assert(0, "3\n", "");
    assert_eq!(scratch.names(), ["job.cfa"]);
}

#[test]
fn a_value_that_is_no_plain_data_is_an_error_that_names_its_variable() {
    for (value, what) in [
        ("print", "a Lua function"),
        ("{{co = coroutine.create(print)}}", "a Lua thread"),
        ("setmetatable({}, {})", "a table with a metatable"),
        ("io.tmpfile()", "a Lua userdata"),
    ] {
        let library = format!("function make() return {value} end");
        let scratch = Scratch::with(&[
            ("job.cfa", "call_more {my thing} make"),
            ("lib.lua", &library),
        ]);
        let ended = scratch.run(&[&JOB[..], &["--lua", "lib.lua"]].concat());
        ended.assert(1, "", &format!("`my thing`: it holds {what}"));
    }
}

#[test]
fn checking_or_listing_a_program_leaves_its_state_alone() {
    let scratch = stopped_job();
    let good = scratch.read("job.state");
    let options = LoadOptions::new().state(scratch.path("job.state"));
    assert_eq!(quintet::check_file(scratch.path("job.cfa"), &options), []);
    let listing = |options| {
        Script::from_file(scratch.path("job.cfa"), options)
            .unwrap()
            .ir()
            .unwrap()
    };
    assert!(listing(&options).contains("checkpoint"));
    assert_eq!(scratch.read("job.state"), good);
    assert!(
        !listing(&LoadOptions::new()).contains("checkpoint"),
        "a run without a state pays for none"
    );
}
