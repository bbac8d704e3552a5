//! SIGINT, SIGTERM and SIGHUP, and what becomes of a stopped script's children.

use std::fs::File;
use std::io::Write;
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::ptr::null_mut;

use libc::{SIGCHLD, SIGHUP, SIGINT, SIGKILL, SIGTERM};

use super::{DRAW, PRINT_IN, is_png};
use crate::scratch::{Ended, Running, Scratch, send, set_disposition, wait_until};
use crate::support::quintet;

const SIGNALS: [(i32, &str); 3] = [(SIGINT, "INT"), (SIGTERM, "TERM"), (SIGHUP, "HUP")];
const READY: &str = "io.open('ready', 'w'):close()";

fn start_when_ready(scratch: &Scratch, command: &mut Command) -> Running {
    let running = Running::of(command);
    wait_until(|| scratch.path("ready").exists());
    running
}

fn ignoring(mut command: Command, signal: i32) -> Command {
    set_disposition(&mut command, signal, libc::SIG_IGN);
    command
}

#[test]
fn each_signal_delivers_the_output_and_then_kills_the_command() {
    let long_call = "string.find(('a'):rep(200), ('a*'):rep(20) .. 'b')";
    for (signal, _) in SIGNALS {
        for wait in ["while true do end", long_call] {
            let scratch = Scratch::with(&[("a.lua", &format!("print 'in' {READY} {wait}"))]);
            let mut running = start_when_ready(&scratch, &mut scratch.command(&["a.lua"]));
            // As `timeout` does.
            send(signal, running.id() as i32);
            running.stop_with(signal).assert_stopped_by(signal, "in\n");
        }
    }
}

#[test]
fn each_signal_saves_the_canvas_and_keeps_the_state() {
    let drawing = format!("{DRAW}{PRINT_IN}read:str:s:");
    let job = "call_less print 'in'\ncall_more line io.read\ncall_less print 'out'";
    for (signal, _) in SIGNALS {
        let scratch = Scratch::with(&[("a.trl", &drawing), ("a.cfa", job)]);
        for arguments in [
            ["--canvas", "a.png", "a.trl"],
            ["--state", "a.state", "a.cfa"],
        ] {
            let mut running = scratch.start(&arguments);
            running.await_line();
            running.stop_with(signal).assert_stopped_by(signal, "in\n");
        }
        assert!(is_png(&scratch.read("a.png")));
        assert_eq!(scratch.names(), ["a.cfa", "a.png", "a.state", "a.trl"]);
        scratch
            .enter("--state a.state a.cfa")
            .assert(0, "out\n", "");
    }
}

#[test]
fn the_canvas_is_saved_although_nobody_reads_the_output() {
    let source = format!("{DRAW}gototag:t:\n{PRINT_IN}goto:t:");
    let scratch = Scratch::with(&[("a.trl", &source)]);
    let mut running = scratch.start(&["--canvas", "a.png", "a.trl"]);
    running.await_line();
    send(SIGTERM, running.id() as i32);
    wait_until(|| scratch.path("a.png").exists());
    assert_eq!(running.end().signal, Some(SIGTERM));
}

#[test]
fn a_signal_while_the_script_is_read_kills_the_command() {
    let scratch = Scratch::with(&[]);
    scratch.shell("mkfifo a.tofu").ends(0);
    let mut running = scratch.start(&["a.tofu"]);
    let _writer = File::create(scratch.path("a.tofu")).unwrap();
    running.stop_with(SIGTERM).assert_stopped_by(SIGTERM, "");
}

#[test]
fn ctrl_c_that_also_ends_the_reader_is_no_quiet_end() {
    let scratch = Scratch::with(&[("a.tofu", "while 1\nprint y\nendwhile")]);
    let mut running = scratch.start(&["a.tofu"]);
    running.await_line();
    send(SIGINT, running.id() as i32);
    running.close_output();
    running.end().assert_stopped_by(SIGINT, "y\n");
}

#[test]
fn an_ignored_signal_stays_ignored() {
    for (signal, name) in SIGNALS {
        // The child signals the command and itself.
        let scratch = Scratch::with(&[(
            "a.lua",
            &format!("print(os.execute 'kill -s {name} $PPID $$')"),
        )]);
        Ended::of(ignoring(scratch.command(&["a.lua"]), signal), "").assert(
            0,
            "true\texit\t0\n",
            "",
        );
    }
}

#[test]
fn children_work_where_sigchld_was_ignored() {
    let scratch = Scratch::with(&[
        ("a.tofu", "exec true\nprint on"),
        ("a.lua", "print(os.execute 'exit 3')"),
    ]);
    Ended::of(ignoring(scratch.command(&["a.tofu"]), SIGCHLD), "").assert(0, "on\n", "");
    Ended::of(ignoring(scratch.command(&["a.lua"]), SIGCHLD), "").assert(0, "nil\texit\t3\n", "");
}

/// A child has only so long for its trap, which a busy machine may not grant it at the first try.
fn retried(attempt: impl Fn() -> Ended, stdout: &str) -> Ended {
    let mut ended = attempt();
    for _ in 0..100 {
        if ended.stdout != stdout {
            ended = attempt();
        }
    }
    ended
}

#[test]
fn a_child_gets_the_same_signal_and_time_for_its_trap() {
    let child = "for name in INT TERM HUP; do trap \"echo $name; exit\" $name; done; echo in\n\
                 while :; do sleep 0.01; done";
    let scratch = Scratch::with(&[
        ("a.tofu", "exec sh child.sh\nprint out"),
        ("child.sh", child),
    ]);
    for (signal, name) in SIGNALS {
        let stdout = format!("in\n{name}\n");
        let attempt = || {
            let mut running = scratch.start(&["a.tofu"]);
            running.await_line();
            running.stop_with(signal)
        };
        retried(attempt, &stdout).assert_stopped_by(signal, &stdout);
    }
    retried(|| scratch.enter("--timeout 1 a.tofu"), "in\nTERM\n").assert(
        3,
        "in\nTERM\n",
        "--timeout",
    );
}

#[test]
fn a_signal_to_the_whole_group_does_not_cut_a_short_trap_off() {
    let child =
        "trap 'sleep 0.02 && echo trapped; exit' TERM; echo in; while :; do sleep 0.01; done";
    let scratch = Scratch::with(&[
        ("a.tofu", "exec sh child.sh\nprint out"),
        ("child.sh", child),
    ]);
    let attempt = || {
        let mut running = Running::of(scratch.command(&["a.tofu"]).process_group(0));
        running.await_line();
        // SAFETY: `killpg` touches no memory, and the group is the one that was just made.
        assert_eq!(unsafe { libc::killpg(running.id() as i32, SIGTERM) }, 0);
        running.end()
    };
    retried(attempt, "in\ntrapped\n").assert_stopped_by(SIGTERM, "in\ntrapped\n");
}

#[test]
fn a_child_that_will_not_end_is_killed() {
    let scratch = Scratch::with(&[
        ("a.tofu", "exec sh child.sh"),
        ("child.sh", "trap '' TERM; echo in; exec sleep 1000"),
    ]);
    let mut running = scratch.start(&["a.tofu"]);
    running.await_line();
    // The child shares the output, so this returns only once it has gone.
    running
        .stop_with(SIGTERM)
        .assert_stopped_by(SIGTERM, "in\n");
}

/// Gives the terminal's other end, where a user types.
fn at_a_new_terminal(command: &mut Command) -> File {
    let mut keyboard = 0;
    let mut terminal = 0;
    // SAFETY: `openpty` gives two new descriptors, and the other calls may be made between a fork
    // and an exec.
    unsafe {
        assert_eq!(
            libc::openpty(
                &mut keyboard,
                &mut terminal,
                null_mut(),
                null_mut(),
                null_mut()
            ),
            0
        );
        command.stdin(File::from_raw_fd(terminal)).pre_exec(|| {
            libc::setsid();
            libc::ioctl(0, libc::TIOCSCTTY as _, 0);
            Ok(())
        });
        File::from_raw_fd(keyboard)
    }
}

#[test]
fn a_terminals_ctrl_c_reaches_a_child_only_once() {
    // A second signal would end the trap's `sleep`.
    let child =
        "trap 'sleep 0.1 && echo trapped; exit' INT; : > ready; while :; do sleep 0.01; done";
    let attempt = || {
        let scratch = Scratch::with(&[
            ("a.tofu", "exec sh child.sh\nprint out"),
            ("child.sh", child),
        ]);
        let mut command = scratch.command(&["a.tofu"]);
        set_disposition(&mut command, SIGINT, libc::SIG_DFL);
        let mut keyboard = at_a_new_terminal(&mut command);
        let process = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        wait_until(|| scratch.path("ready").exists());
        keyboard.write_all(b"\x03").unwrap();
        process.wait_with_output().unwrap().into()
    };
    retried(attempt, "trapped\n").assert_stopped_by(SIGINT, "trapped\n");
}

#[cfg(target_os = "linux")]
mod orphans {
    use super::*;

    fn id_in(scratch: &Scratch, name: &str) -> i32 {
        String::from_utf8(scratch.read(name))
            .unwrap()
            .trim()
            .parse()
            .unwrap()
    }

    fn is_running(id: i32) -> bool {
        std::fs::read_to_string(format!("/proc/{id}/stat"))
            .is_ok_and(|status| !status.contains(") Z "))
    }

    /// These orphans share the output, so a run that leaves one behind never ends.
    #[test]
    fn a_stop_ends_a_grandchild_whose_parent_has_ended() {
        let long_call = "string.find(('a'):rep(200), ('a*'):rep(20) .. 'b')";
        for start in [
            "os.execute 'sleep 1000 &'",
            "os.execute '(trap \"\" TERM; sleep 1000) &'",
            "p = io.popen 'sleep 1000'",
        ] {
            for wait in ["while true do end", "os.execute 'sleep 1000'", long_call] {
                let scratch = Scratch::with(&[("a.lua", &format!("{start} {READY} {wait}"))]);
                let mut running = start_when_ready(&scratch, &mut scratch.command(&["a.lua"]));
                running.stop_with(SIGTERM).assert_stopped_by(SIGTERM, "");
            }
        }
        let scratch = Scratch::with(&[("a.tofu", "exec sh -c \"sleep 1000 &\"\nsleep 1000000")]);
        scratch
            .start(&["--timeout", "1", "a.tofu"])
            .end()
            .assert(3, "", "--timeout");
    }

    #[test]
    fn a_run_that_ends_by_itself_leaves_its_background_jobs() {
        let scratch = Scratch::with(&[(
            "a.lua",
            "os.execute 'sleep 1000 > /dev/null 2>&1 & echo $! > id'",
        )]);
        scratch.enter("a.lua").assert(0, "", "");
        let id = id_in(&scratch, "id");
        assert!(is_running(id));
        send(SIGKILL, id);
    }

    #[test]
    fn a_stop_spares_a_child_that_the_script_did_not_start() {
        let scratch = Scratch::with(&[(
            "a.lua",
            &format!("os.execute 'true' {READY} while true do end"),
        )]);
        let mut shell = Command::new("sh");
        let line = "sleep 1000 > /dev/null 2>&1 & echo $! > id; exec \"$0\" a.lua";
        shell
            .current_dir(scratch.path(""))
            .args(["-c", line])
            .arg(quintet().get_program());
        start_when_ready(&scratch, &mut shell)
            .stop_with(SIGTERM)
            .assert_stopped_by(SIGTERM, "");
        let id = id_in(&scratch, "id");
        assert!(is_running(id));
        send(SIGKILL, id);
    }

    #[test]
    fn an_orphan_that_has_ended_is_no_zombie() {
        let source = "os.execute 'sleep 0.05 & echo $! > id'\n\
                      os.execute 'while kill -0 $(cat id) 2> /dev/null; do sleep 0.01; done' print 'gone'";
        Scratch::with(&[("a.lua", source)])
            .enter("a.lua")
            .assert(0, "gone\n", "");
    }
}
