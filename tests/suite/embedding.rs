//! The library's promises to a program that embeds it.

use std::io::{self, Write};
use std::process::Command;
use std::sync::mpsc;
use std::time::Duration;

use quintet::{Dialect, Interrupt, JitEvent, LoadOptions, Mode, RunOptions, Script, Severity};

use crate::scratch::{Ended, Scratch};
use crate::support::{MODES, load, text};

/// Sums the numbers below the one that it reads.
const SUM: &str = "\
if $sum exists
  print left over from another run
endif
readstr line
int n, $line
int sum, 0
while $n > 0
  calcint n, $n - 1
  calcint sum, $sum + $n
endwhile
print $sum";

/// Sends what is written to it.
struct Channel(mpsc::Sender<Vec<u8>>);

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .send(bytes.to_vec())
            .map(|()| bytes.len())
            .map_err(|_| io::Error::other("nobody listens"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn sum_below(script: &Script, n: u64, mode: Mode) -> u64 {
    text(
        &script
            .run(RunOptions::new().mode(mode).input(n.to_string()))
            .output,
    )
    .trim_end()
    .parse()
    .unwrap()
}

#[test]
fn each_run_starts_afresh_even_after_a_fault() {
    let script = load("sum.tofu", SUM);
    for mode in MODES {
        assert_eq!(sum_below(&script, 1000, mode), 499_500);
        assert_eq!(
            script
                .run(RunOptions::new().mode(mode).input("many"))
                .status,
            1
        );
        assert_eq!(sum_below(&script, 5, mode), 10);
    }
}

#[test]
fn threads_with_small_stacks_run_one_script_at_once() {
    let script = &load("sum.tofu", SUM);
    std::thread::scope(|scope| {
        for (mode, n) in MODES.into_iter().zip(20_000..) {
            let work = move || assert_eq!(sum_below(script, n, mode), n * (n - 1) / 2);
            std::thread::Builder::new()
                .stack_size(128 << 10)
                .spawn_scoped(scope, work)
                .unwrap();
        }
    });
}

#[test]
fn a_script_loads_from_text_a_reader_or_a_file() {
    let scratch = Scratch::with(&[("echo.tofu", "print $0")]);
    let options = LoadOptions::new();
    let scripts = [
        Script::from_source("echo", "print $0", &options.clone().dialect(Dialect::Tofu)),
        Script::from_reader("echo.tofu", &b"print $0"[..], &options),
        Script::from_file(scratch.path("echo.tofu"), &options),
    ];
    for script in scripts.map(Result::unwrap) {
        assert_eq!(
            (
                script.dialect(),
                text(&script.run(RunOptions::new().arguments(["hi"])).output)
            ),
            (Dialect::Tofu, "hi\n".into())
        );
    }
    let missing = Script::from_file(scratch.path("gone.tofu"), &options).unwrap_err();
    assert_eq!(
        (missing.status(), &missing.diagnostics[0].place),
        (2, &None)
    );
}

#[test]
fn faults_and_warnings_are_data() {
    let script = load("half.tofu", "prnt a\nprint before\n  calcint n, 1 / 0");
    assert_eq!(
        script
            .warnings()
            .iter()
            .map(|warning| warning.severity)
            .collect::<Vec<_>>(),
        [Severity::Warning]
    );
    for mode in MODES {
        let report = script.run(RunOptions::new().mode(mode));
        let fault = report.fault.unwrap();
        let place = fault.place.unwrap();
        assert_eq!(
            (report.status, fault.severity, text(&report.output)),
            (1, Severity::RuntimeError, "before\n".into())
        );
        assert_eq!(
            (&*place.file, place.line, &*place.text),
            ("half.tofu", 3, "  calcint n, 1 / 0")
        );
        assert!(fault.message.contains("zero"), "{}", fault.message);
    }
}

#[test]
fn streams_go_where_the_options_say() {
    let script = load(
        "both.cfa",
        "call_more line io.read\ncall_less print line\ncall_less os.execute \"echo oops >&2\"",
    );
    let (output, printed) = mpsc::channel();
    let (errors, complained) = mpsc::channel();
    let report = script.run(
        RunOptions::new()
            .input_from(&b"in\n"[..])
            .output_to(Channel(output))
            .errors_to(Channel(errors)),
    );
    let all = |receiver: mpsc::Receiver<Vec<u8>>| {
        text(&receiver.try_iter().flatten().collect::<Vec<_>>())
    };
    assert_eq!(
        [
            all(printed),
            all(complained),
            text(&report.output),
            text(&report.errors)
        ],
        ["in\n", "oops\n", "", ""]
    );
}

#[test]
fn a_writer_that_fails_is_a_fault() {
    let (unheard, _) = mpsc::channel();
    let report = load("a.tofu", "print lost").run(RunOptions::new().output_to(Channel(unheard)));
    assert!(report.fault.unwrap().message.contains("nobody listens"));
}

#[test]
fn a_panic_in_a_writer_reaches_the_caller_and_spoils_no_later_run() {
    struct Panics;
    impl Write for Panics {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic!("the host's own bug")
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let endless = load("yes.tofu", "while 1\n  print yes\nendwhile");
    let sum = load("sum.tofu", SUM);
    for mode in MODES {
        let run = std::panic::AssertUnwindSafe(|| {
            endless.run(RunOptions::new().mode(mode).output_to(Panics))
        });
        assert_eq!(
            std::panic::catch_unwind(run).unwrap_err().downcast_ref(),
            Some(&"the host's own bug"),
            "{mode:?}"
        );
        assert_eq!(sum_below(&sum, 100, mode), 4950);
    }
}

#[test]
fn another_thread_interrupts_a_running_script() {
    // The pause delivers the output, which tells the other thread that the script is under way.
    let script = load("spin.tofu", "print started\nsleep 1\nwhile 1\nendwhile");
    for mode in MODES {
        let interrupt = Interrupt::new();
        let (output, printed) = mpsc::channel();
        let options = RunOptions::new()
            .mode(mode)
            .interrupt(&interrupt)
            .output_to(Channel(output));
        let stopper = std::thread::spawn(move || printed.recv().inspect(|_| interrupt.interrupt()));
        let report = script.run(options);
        assert_eq!(
            (report.status, report.fault.unwrap().severity),
            (130, Severity::Interrupted)
        );
        assert_eq!(stopper.join().unwrap().unwrap(), b"started\n");
    }
}

#[test]
fn another_thread_interrupts_compiled_code() {
    let interrupt = Interrupt::new();
    let (compiled, heard) = mpsc::channel();
    let options = RunOptions::new()
        .interrupt(&interrupt)
        .on_jit_event(move |event| {
            _ = compiled.send(matches!(event, JitEvent::Compiled { .. }));
        });
    let stopper = std::thread::spawn(move || {
        let was_compiled = heard.recv_timeout(Duration::from_secs(60));
        // Time to enter the code. If that is not enough, the test proves less, and still passes.
        std::thread::sleep(Duration::from_millis(50));
        interrupt.interrupt();
        was_compiled
    });
    let report = load("spin.trl", "gototag:top:\ngoto:top:").run(options);
    assert_eq!(
        (
            stopper.join().unwrap(),
            report.status,
            report.stats.regions.len()
        ),
        (Ok(true), 130, 1)
    );
}

#[test]
fn an_interrupt_stops_only_the_runs_that_were_given_it() {
    let interrupt = Interrupt::new();
    let script = load("sum.tofu", SUM);
    interrupt.interrupt();
    assert_eq!(
        script
            .run(
                RunOptions::new()
                    .input(i64::MAX.to_string())
                    .interrupt(&interrupt)
            )
            .status,
        130
    );
    assert_eq!(sum_below(&script, 4, Mode::Jit), 6);
}

/// Runs `body` in a new process that runs no other test, for what is true only of a whole process.
/// `name` is the calling test's. In that process this gives nothing; in the first it gives what the
/// new one printed.
fn alone(name: &str, body: impl FnOnce()) -> Option<Ended> {
    const MARK: &str = "QUINTET_TEST_ALONE";
    if std::env::var_os(MARK).is_some() {
        body();
        return None;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args([
            "--exact",
            &format!("embedding::{name}"),
            "--nocapture",
            "--color=never",
        ])
        .env(MARK, "1");
    Some(
        Ended::from(command.output().unwrap())
            .ends(0)
            .prints(" 1 passed"),
    )
}

#[test]
fn the_library_neither_prints_nor_exits() {
    let ended = alone("the_library_neither_prints_nor_exits", || {
        println!("<from here");
        let lua = "print('out') io.stdout:write('out') io.stderr:write('err') warn('@on') warn('w') os.exit(7)";
        let scripts = [
            ("exit.lua", lua, 7),
            ("exit.cfa", "exit 9", 9),
            (
                "child.tofu",
                "prnt warned\nexec sh -c \"echo out; echo err >&2\"\nclear\nstop",
                0,
            ),
            ("zero.puf", "do @log(1)\ndo 1 / 0", 1),
            ("prompt.tbi", "ex", 0),
        ];
        for (name, source, status) in scripts {
            for mode in MODES {
                assert_eq!(
                    load(name, source)
                        .run(RunOptions::new().mode(mode).profile(true))
                        .status,
                    status,
                    "{name}"
                );
            }
        }
        assert!(Script::from_source("bad.puf", "do (", &LoadOptions::new()).is_err());
        println!("to here>");
    });
    if let Some(ended) = ended {
        assert_eq!(ended.prints("<from here\nto here>").stderr, "");
    }
}

/// What only `/proc` can tell.
#[cfg(target_os = "linux")]
mod process {
    use super::*;

    fn status(field: &str) -> String {
        let all = std::fs::read_to_string("/proc/self/status").unwrap();
        all.lines()
            .find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1))
            .unwrap()
            .to_owned()
    }

    #[test]
    fn the_library_installs_no_signal_handler() {
        alone("process::the_library_installs_no_signal_handler", || {
            // The C library keeps the signals from 32 up for its threads.
            let handled = || {
                ["SigCgt", "SigIgn"]
                    .map(|field| u64::from_str_radix(&status(field), 16).unwrap() % (1 << 31))
            };
            let before = handled();
            let options = RunOptions::new()
                .mode(Mode::Threshold(0))
                .timeout(Duration::MAX)
                .profile(true);
            assert_eq!(
                load("child.cfa", "call_less os.execute \"true\"")
                    .run(options)
                    .status,
                0
            );
            assert_eq!(handled(), before);
        });
    }

    /// Fails if `runs` calls leave behind 100 bytes each of ten thousand, a page of code each, or
    /// any file or thread.
    fn assert_no_leak(runs: usize, run: impl Fn()) {
        let number = |field| status(field).parse::<i64>().unwrap();
        let handles = || {
            (
                number("Threads"),
                std::fs::read_dir("/proc/self/fd").unwrap().count(),
            )
        };
        for _ in 0..100 {
            run();
        }
        let resident = number("RssAnon");
        let mapped = number("VmSize");
        let held = handles();
        for _ in 0..runs {
            run();
        }
        let grown = (number("RssAnon") - resident, number("VmSize") - mapped);
        assert!(
            grown.0 < 1000 && grown.1 < 4000,
            "resident and mapped memory grew by {grown:?} KiB"
        );
        assert_eq!(handles(), held);
    }

    #[test]
    fn ten_thousand_runs_leak_neither_data_nor_compiled_code() {
        alone(
            "process::ten_thousand_runs_leak_neither_data_nor_compiled_code",
            || {
                // It ends by a fault in the compiled loop, with its data still alive.
                let source = "string s, some text\nint n, 8\nwhile 1\n  string s, $s$s\n  calcint n, $n - 1 + (0 / $n)\nendwhile";
                let script = load("double.tofu", source);
                assert_no_leak(10_000, || {
                    let report = script.run(RunOptions::new().mode(Mode::Threshold(3)));
                    assert_eq!((report.status, report.stats.regions.is_empty()), (1, false));
                });
            },
        );
    }

    #[test]
    fn loads_lua_states_and_closures_that_hold_themselves_do_not_leak() {
        alone(
            "process::loads_lua_states_and_closures_that_hold_themselves_do_not_leak",
            || {
                let source = "call_more text string.rep \"x\" 10000\nassign f {function 2}\n= function 2 =\ncall r f text";
                let interrupt = Interrupt::new();
                assert_no_leak(1000, || {
                    let options = RunOptions::new().mode(Mode::Interp).interrupt(&interrupt);
                    assert_eq!(load("cycle.cfa", source).run(options).fault, None);
                });
            },
        );
    }
}
