//! The system refuses executable memory, memory, threads or processes. Each ends in a fall-back or
//! a message.

use std::os::unix::process::CommandExt;
use std::process::Command;

use libc::{SIGINT, sock_filter};

use super::{DRAW, PRINT_IN, is_png};
use crate::scratch::{Ended, Running, Scratch, wait_until};
use crate::support::MODE_FLAGS;

const SUM: &str = "int n, 0\nint sum, 0\nwhile n < 100000\ncalcint n, n + 1\ncalcint sum, sum + n\nendwhile\nprint $sum";

/// Makes a system call fail for this command, if its third argument has one of `bits` or if there
/// are none.
fn refuse(command: &mut Command, call: libc::c_long, bits: Option<i32>, error: i32) {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
    let step = |code: u32, k: u32, skip: u8| sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip,
        k,
    };
    let third_argument = std::mem::offset_of!(libc::seccomp_data, args) + 2 * size_of::<u64>();
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, call as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, third_argument as u32, 0),
        bits.map_or(step(BPF_JMP | BPF_JGE, 0, 1), |bits| {
            step(BPF_JMP | BPF_JSET, bits as u32, 1)
        }),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | error as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let install = move || {
        let program = libc::sock_fprog {
            len: filter.len() as u16,
            filter: filter.as_mut_ptr(),
        };
        // SAFETY: the program points at its steps.
        let is_set = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64) == 0
                && libc::prctl(
                    libc::PR_SET_SECCOMP,
                    u64::from(libc::SECCOMP_MODE_FILTER),
                    &program,
                ) == 0
        };
        if is_set {
            Ok(())
        } else {
            Err(std::io::Error::last_os_error())
        }
    };
    // SAFETY: `prctl` may be called between a fork and an exec.
    unsafe { command.pre_exec(install) };
}

fn without_threads(mut command: Command) -> Command {
    refuse(&mut command, libc::SYS_clone, None, libc::EAGAIN);
    refuse(&mut command, libc::SYS_clone3, None, libc::EAGAIN);
    command
}

/// As systemd's `MemoryDenyWriteExecute` does, on any kernel.
#[test]
fn without_executable_memory_a_script_is_interpreted() {
    let scratch = Scratch::with(&[("a.tofu", SUM)]);
    let mut command = scratch.command(&["--jit-threshold", "0", "a.tofu"]);
    refuse(
        &mut command,
        libc::SYS_mprotect,
        Some(libc::PROT_EXEC),
        libc::EPERM,
    );
    let ended = Ended::of(command, "");
    ended.assert(0, "5000050000\n", "refuses executable memory");
    assert_eq!(ended.stderr.lines().count(), 1);
}

#[test]
fn without_threads_ctrl_c_still_delivers_the_output() {
    let scratch = Scratch::with(&[(
        "a.lua",
        "print 'in' io.open('ready', 'w'):close() while true do end",
    )]);
    let mut running = Running::of(&mut without_threads(scratch.command(&["a.lua"])));
    wait_until(|| scratch.path("ready").exists());
    running.press_ctrl_c().assert_stopped_by(SIGINT, "in\n");
}

#[test]
fn without_threads_or_processes_what_needs_one_says_so() {
    let scratch = Scratch::with(&[
        ("a.tofu", "print in\nexec true"),
        ("a.lua", "print(select(3, os.execute 'true'))"),
    ]);
    let run = |arguments: &[&str]| Ended::of(without_threads(scratch.command(arguments)), "");
    run(&["a.tofu"]).assert(1, "in\n", "cannot start `true`");
    run(&["a.lua"]).assert(0, &format!("{}\n", libc::EAGAIN), "");
    run(&["--timeout", "1000", "a.tofu"]).assert(3, "", "cannot start a thread");
}

fn limited(scratch: &Scratch, limit: &str, arguments: &str) -> Ended {
    scratch.shell(&format!("ulimit {limit}; exec \"$quintet\" {arguments}"))
}

#[test]
fn every_dialect_runs_in_64_mib() {
    let scratch = Scratch::with(&[
        ("a.tofu", "print in"),
        ("a.trl", PRINT_IN),
        ("a.tbi", "rg`s`in:NL:\nmv`s`stdout\nsu"),
        ("a.puffin", "do @log(\"in\")"),
        ("a.cfa", "call_less print 'in'"),
        ("a.lua", "require 'cfa' print 'in'"),
        ("sum.tofu", SUM),
    ]);
    for limit in ["-v 65536", "-v 262144", "-d 65536", "-d 200000"] {
        for name in ["a.tofu", "a.trl", "a.tbi", "a.puffin", "a.cfa", "a.lua"] {
            limited(&scratch, limit, &format!("--timeout 1000 {name}")).assert(0, "in\n", "");
        }
        limited(&scratch, limit, "--jit-threshold 50 --jit-log sum.tofu").assert(
            0,
            "5000050000\n",
            "compiled loop",
        );
    }
}

#[test]
fn the_call_depth_fits_the_memory_and_is_the_same_in_every_mode() {
    let variables: String = (0..100)
        .map(|index| format!("assign v{index} {{arg 1}} + {index}\n"))
        .collect();
    let source =
        format!("call r f 1\n= function f =\n{variables}call_less print {{arg 1}}\ncall r f v1");
    let scratch = Scratch::with(&[("a.cfa", &source)]);
    let depths = MODE_FLAGS.map(|mode| {
        let ended = limited(&scratch, "-v 65536", &format!("{} a.cfa", mode.join(" ")));
        ended
            .ends(3)
            .says("deeper than the system has memory for")
            .says("a.cfa:104")
            .stdout
            .lines()
            .count()
    });
    assert!(depths[0] > 1000 && depths == [depths[0]; 4], "{depths:?}");
}

#[test]
fn data_that_the_system_has_no_memory_for_is_a_limit() {
    for (name, source) in [
        (
            "text.tofu",
            "print in\nstring s, x\nwhile 1\nstring s, $s$s\nendwhile",
        ),
        (
            "nested.puffin",
            "do @log(\"in\")\nset a, []\nwhile true:\n set a, [a, \"x\"]",
        ),
        (
            "closures.cfa",
            "call_less print 'in'\ncall f keep f\njump -1\n= function keep =\nassign old {arg 1}\nfunction_return {function 3}\n= function 3 =\nfunction_return old",
        ),
        (
            "tables.lua",
            "print 'in' local all = {} for i = 1, 1e12 do all[i] = {i} end",
        ),
        (
            "strings.lua",
            "print 'in' local s = 'x' while true do pcall(function() s = s .. s end) end",
        ),
        (
            "built.lua",
            "print 'in' local cfa = require 'cfa' while true do cfa.var(1) end",
        ),
    ] {
        let scratch = Scratch::with(&[(name, source)]);
        for limit in ["-v 100000", "-d 60000"] {
            limited(&scratch, limit, name).assert(3, "in\n", "memory");
        }
    }
}

#[test]
fn a_canvas_that_the_system_has_no_memory_for_is_a_limit_and_the_last_one_is_saved() {
    let source = format!("{DRAW}{PRINT_IN}n:num:16384:\nwin_create:n:n:");
    let scratch = Scratch::with(&[("a.trl", &source)]);
    let ended = limited(&scratch, "-v 500000", "--canvas a.png a.trl").says("a.trl:9");
    ended.assert(3, "in\n", "no more memory");
    assert!(is_png(&scratch.read("a.png")));
}

#[test]
fn a_script_too_large_to_load_in_the_memory_is_a_limit() {
    let scratch = Scratch::with(&[("a.tofu", &"print a line\n".repeat(1_000_000))]);
    limited(&scratch, "-v 65536", "a.tofu").assert(3, "", "no more memory");
}

#[test]
fn an_expression_too_deep_for_the_memory_is_a_limit() {
    let source = "print 'in' local cfa = require 'cfa' local sum = cfa.var(1)\n\
                  for _ = 1, tonumber(...) do sum = 1 + sum end cfa.var(sum) cfa.run 'a'";
    let scratch = Scratch::with(&[("a.lua", source)]);
    for depth in [25_000, 50_000, 100_000, 200_000] {
        let ended = limited(&scratch, "-v 100000", &format!("a.lua {depth}")).prints("in\n");
        assert!(
            ended.status == Some(0) || ended.status == Some(3) && ended.stderr.contains("memory"),
            "{ended:#?}"
        );
    }
}

#[test]
fn lua_gets_nil_and_a_message_for_a_child_that_cannot_start() {
    let source = "local long = ('x'):rep(1 << 22)\nprint(os.execute(long))\nprint(select(3, io.popen(long)))\n\
                  local files = {} repeat local file = io.open 'a.lua' files[#files + 1] = file until not file\n\
                  print(io.popen 'true')";
    let expected = format!(
        "nil\tArgument list too long\t{0}\n{0}\nnil\ttrue: Too many open files\t{1}\n",
        libc::E2BIG,
        libc::EMFILE
    );
    limited(&Scratch::with(&[("a.lua", source)]), "-n 64", "a.lua").assert(0, &expected, "");
}
