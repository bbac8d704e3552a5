//! Signals and kills.

use std::io::Read;
use std::process::{Child, Command, Stdio};

use super::*;
use crate::scratch::{send, set_disposition};

const ENDLESS_SCRIPT: &str = "endless.tofu";
const ENDLESS_COMMAND: &str = "--command=sh -c 'exec sleep 1000 > alive'";

/// Starts a bench, and returns once its second row runs. That one never ends, and holds the pipe
/// open.
fn start(scratch: &Scratch, endless: &str) -> (Child, std::fs::File) {
    scratch.write(ENDLESS_SCRIPT, "exec sh -c \"exec sleep 1000 > alive\"");
    assert!(
        Command::new("mkfifo")
            .arg(scratch.path("alive"))
            .status()
            .unwrap()
            .success()
    );
    let mut command = scratch.command(&["bench", "--json", "hello.tofu", endless]);
    set_disposition(&mut command, libc::SIGINT, libc::SIG_DFL);
    let bench = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    (bench, std::fs::File::open(scratch.path("alive")).unwrap())
}

fn assert_closes(mut pipe: std::fs::File) {
    let (sender, closed) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(pipe.read(&mut [0]).unwrap()));
    assert_eq!(
        closed.recv_timeout(std::time::Duration::from_secs(300)),
        Ok(0)
    );
}

#[test]
fn a_signal_gives_the_rows_so_far() {
    for endless in [ENDLESS_SCRIPT, ENDLESS_COMMAND] {
        for signal in [libc::SIGTERM, libc::SIGINT] {
            let scratch = Scratch::with(&[HELLO]);
            let (bench, alive) = start(&scratch, endless);
            send(signal, bench.id() as i32);
            let ended = Ended::from(bench.wait_with_output().unwrap()).says("interrupted");
            assert_eq!(ended.signal, Some(signal));
            assert_eq!(column(&rows(&ended), "script"), ["hello.tofu"]);
            assert_closes(alive);
        }
    }
}

#[test]
fn a_killed_bench_leaves_nothing_running() {
    // Only Linux can end a command whose parent was killed.
    for endless in [ENDLESS_SCRIPT]
        .into_iter()
        .chain(cfg!(target_os = "linux").then_some(ENDLESS_COMMAND))
    {
        let scratch = Scratch::with(&[HELLO]);
        let (mut bench, alive) = start(&scratch, endless);
        bench.kill().unwrap();
        bench.wait().unwrap();
        assert_closes(alive);
    }
}
