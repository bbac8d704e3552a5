//! The standard streams when they are closed, broken, set not to block, or shared with other
//! processes.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::time::Duration;

use crate::scratch::{Ended, Scratch};

fn set_not_to_block(stream: &impl AsRawFd) {
    // SAFETY: the descriptor is open.
    let status = unsafe { libc::fcntl(stream.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
    assert_eq!(status, 0);
}

fn broken_pipe() -> io::PipeWriter {
    io::pipe().unwrap().1
}

#[test]
fn setvbuf_chooses_when_the_output_is_flushed() {
    // The script reads its own output, and so sees what has been delivered.
    let source = "io.stdout:setvbuf(arg[1])\nio.write('a\\n') io.stdout:write(7)\n\
                  function show() io.open('seen', 'w'):write(io.open 'out':read 'a'):close() end";
    let scratch = Scratch::with(&[
        ("a.lua", source),
        ("a.cfa", "call_less io.write 8\ncall_less show"),
    ]);
    for (mode, delivered) in [("no", "a\n78"), ("line", "a\n"), ("full", "")] {
        scratch
            .shell(&format!("\"$quintet\" --lua a.lua a.cfa {mode} > out"))
            .assert(0, "", "");
        assert_eq!(
            (&*scratch.read("seen"), &*scratch.read("out")),
            (delivered.as_bytes(), &b"a\n78"[..]),
            "{mode}"
        );
    }
}

#[test]
fn a_broken_standard_error_does_not_stop_the_run() {
    let source = "print((io.stderr:write 'lost')) warn '@on' warn 'lost' print 'on' os.exit(7)";
    let scratch = Scratch::with(&[("a.lua", source)]);
    let broken = scratch
        .command(&["--stats", "a.lua"])
        .stderr(broken_pipe())
        .output()
        .unwrap();
    Ended::from(broken).assert(7, "nil\non\n", "");
    scratch
        .shell("\"$quintet\" a.lua 2>&-")
        .assert(7, "nil\non\n", "");
    scratch
        .shell("ulimit -f 0; \"$quintet\" a.lua 2> full")
        .assert(7, "nil\non\n", "");
}

const PRINTING_COMMANDS: [&str; 6] = [
    "a.tofu",
    "--help",
    "--version",
    "completions bash",
    "dump a.tofu",
    "dump --stage clif --jit-threshold 0 quiet.tofu",
];

#[test]
fn output_that_cannot_be_written_is_status_1() {
    let scratch = Scratch::with(&[("a.tofu", "print in"), ("quiet.tofu", "int n, 1")]);
    for command in PRINTING_COMMANDS {
        for redirection in [">&-", "<&- >&-", "> full"] {
            let ended = scratch.shell(&format!(
                "ulimit -f 0; \"$quintet\" {command} {redirection}"
            ));
            ended.assert(1, "", "cannot write the output");
        }
    }
    scratch
        .shell("\"$quintet\" quiet.tofu <&- >&-")
        .assert(0, "", "");
}

#[test]
fn a_pipe_whose_reader_has_left_is_a_quiet_0() {
    let scratch = Scratch::with(&[("a.tofu", "print in"), ("quiet.tofu", "int n, 1")]);
    for command in PRINTING_COMMANDS {
        let mut command = scratch.command(&command.split(' ').collect::<Vec<_>>());
        Ended::from(command.stdout(broken_pipe()).output().unwrap()).assert(0, "", "");
    }
}

#[test]
fn nothing_is_lost_on_a_stream_that_does_not_block() {
    let scratch = Scratch::with(&[
        ("a.tofu", &"print a line of text\n".repeat(9000)),
        ("bad.tofu", &"prnt x\n".repeat(2000)),
    ]);
    for arguments in [&["a.tofu"][..], &["dump", "a.tofu"], &["check", "bad.tofu"]] {
        let whole = scratch.run(arguments);
        let (mut reader, writer) = io::pipe().unwrap();
        set_not_to_block(&writer);
        let mut process = scratch
            .command(arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        let mut got = vec![0];
        reader.read_exact(&mut got).unwrap();
        // Time to fill the pipe. If that is not enough, the test proves less, and still passes.
        std::thread::sleep(Duration::from_millis(300));
        reader.read_to_end(&mut got).unwrap();
        assert!(
            got.len() > 100_000 && got == (whole.stdout + &whole.stderr).as_bytes(),
            "{arguments:?}"
        );
        assert_eq!(process.wait().unwrap().code(), whole.status);
    }
}

#[test]
fn a_script_is_read_from_an_input_that_does_not_block() {
    for (arguments, stdout) in [(&["-"][..], "in\n"), (&["check", "-"], "")] {
        let (reader, mut writer) = io::pipe().unwrap();
        set_not_to_block(&reader);
        let scratch = Scratch::with(&[]);
        let mut command = scratch.command(arguments);
        let process = command
            .stdin(reader)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // As above.
        std::thread::sleep(Duration::from_millis(300));
        writer.write_all(b"print in").unwrap();
        drop(writer);
        Ended::from(process.wait_with_output().unwrap()).assert(0, stdout, "");
    }
}

#[test]
fn the_json_of_stats_is_a_line_of_its_own() {
    for (source, redirection, before) in [
        ("io.stderr:write 'open'", "2>&1 > /dev/null", "open\n"),
        ("io.stderr:write 'ended\\n'", "2>&1 > /dev/null", "ended\n"),
        ("os.execute 'printf open >&2'", "2>&1 > /dev/null", "open\n"),
        ("io.write 'open'", "2>&1", "open\n"),
        ("io.write 'elsewhere'", "2>&1 > /dev/null", ""),
    ] {
        let scratch = Scratch::with(&[("a.lua", source)]);
        let ended = scratch
            .shell(&format!("\"$quintet\" --stats=json a.lua {redirection}"))
            .ends(0);
        let json = ended
            .stdout
            .strip_prefix(before)
            .filter(|json| json.starts_with('{'))
            .expect(&ended.stdout);
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(json).unwrap()["regions_compiled"],
            0
        );
    }
}

#[test]
fn the_next_command_finds_a_file_where_the_script_left_it() {
    for (name, source, rest) in [
        ("a.tofu", "readstr s", "two\n"),
        ("a.trl", "read:str:s:", "two\n"),
        ("a.tbi", "ri`s", "two\n"),
        ("a.cfa", "call_more s io.read", "two\n"),
        ("a.lua", "io.read 'n'", " one\ntwo\n"),
        ("a.lua", "io.read(3) os.exit(0)", "ne\ntwo\n"),
        ("a.lua", "io.read() error 'a fault'", "two\n"),
    ] {
        let scratch = Scratch::with(&[(name, source), ("input", "1 one\ntwo\n")]);
        scratch
            .shell(&format!(
                "{{ \"$quintet\" {name} 2> /dev/null; cat; }} < input"
            ))
            .assert(0, rest, "");
    }
}

#[test]
fn a_child_finds_any_input_where_the_script_left_it() {
    const LINES: usize = 30_000;
    let input: String = (1..=LINES + 3)
        .map(|number| format!("{number}\n"))
        .collect();
    let expected = format!(
        "{LINES}\nchild {}\n{}\n{}\n",
        LINES + 1,
        LINES + 2,
        LINES + 3
    );
    let tofu = format!(
        "int n, 0\nwhile n < {LINES}\nreadstr s\ncalcint n, n + 1\nendwhile\n\
         print $s\nexec sh child.sh\nreadstr s\nprint $s\nexec cat"
    );
    let lua = format!(
        "local s for _ = 1, {LINES} do s = io.read() end\n\
         print(s) os.execute 'sh child.sh' print(io.read 'n') io.write(io.popen 'tail -n +2':read 'a')"
    );
    let child = "read line; echo child $line";
    let scratch = Scratch::with(&[
        ("a.tofu", &tofu),
        ("a.lua", &lua),
        ("child.sh", child),
        ("input", &input),
    ]);
    for name in ["a.tofu", "a.lua"] {
        let file = File::open(scratch.path("input")).unwrap();
        Ended::from(scratch.command(&[name]).stdin(file).output().unwrap())
            .assert(0, &expected, "");
        scratch.feed(name, &input).assert(0, &expected, "");
        let (mut ours, theirs) = UnixStream::pair().unwrap();
        std::thread::scope(|scope| {
            let input = input.as_bytes();
            scope.spawn(move || {
                ours.write_all(input)
                    .and_then(|()| ours.shutdown(std::net::Shutdown::Write))
            });
            let output = scratch
                .command(&[name])
                .stdin(OwnedFd::from(theirs))
                .output()
                .unwrap();
            Ended::from(output).assert(0, &expected, "");
        });
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_script_that_may_start_a_child_still_reads_in_chunks() {
    let source = "-- os.execute\nfor _ in io.lines() do end\nprint(io.open '/proc/self/io':read 'a':match 'syscr: (%d+)')";
    let scratch = Scratch::with(&[("a.lua", source), ("input", &"a line\n".repeat(100_000))]);
    if File::open("/proc/self/io").is_err() {
        return eprintln!("this kernel does not count a process's reads");
    }
    for command in [
        "\"$quintet\" a.lua < input",
        "cat input | \"$quintet\" a.lua",
    ] {
        let reads: usize = scratch
            .shell(command)
            .ends(0)
            .stdout
            .trim()
            .parse()
            .unwrap();
        assert!(reads < 1000, "{reads} reads by {command}");
    }
}
