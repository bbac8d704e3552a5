//! `run`, `check`, `completions` and the help, through the real binary.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::scratch::{Ended, Scratch};

const ECHO: (&str, &str) = ("echo.tofu", "print [$0] [$1]");
/// A warning on line 1, and a hint on line 2.
const ODD: (&str, &str) = ("odd.tofu", "prnt hello\nif $x==5\nendif\nexec touch ran");
const BROKEN: (&str, &str) = ("broken.puf", "break\ndo @log(1");

#[test]
fn options_stand_before_or_after_the_file_and_the_command() {
    let scratch = Scratch::with(&[("sum.tofu", "calcint n, $0 + $1 * 4\nprint $n")]);
    assert_eq!(scratch.enter("sum.tofu 2 3").ends(0).stdout, "20\n");
    for line in [
        "--calcint precedence sum.tofu 2 3",
        "sum.tofu --calcint precedence 2 3",
        "sum.tofu 2 --calcint=precedence 3",
        "run sum.tofu 2 3 --calcint precedence",
        "--calcint precedence run sum.tofu 2 3",
    ] {
        assert_eq!(scratch.enter(line).ends(0).stdout, "14\n", "{line}");
    }
}

#[test]
fn an_argument_may_be_negative_or_a_commands_name_or_follow_two_dashes() {
    let scratch = Scratch::with(&[ECHO]);
    scratch
        .enter("echo.tofu -5 check")
        .ends(0)
        .prints("[-5] [check]");
    scratch
        .enter("echo.tofu -- --interp -x")
        .ends(0)
        .prints("[--interp] [-x]");
    scratch.enter("echo.tofu -x").ends(2).says("-- -x");
}

#[test]
fn a_dash_is_standard_input() {
    let scratch = Scratch::with(&[]);
    assert_eq!(scratch.feed("-", "do @log(6 * 7)").ends(0).stdout, "42\n");
    scratch
        .feed("--dialect tofu - seven", "print $0")
        .ends(0)
        .prints("seven");
    scratch
        .feed("--dialect puffin -", "\ndo 1 / 0")
        .ends(1)
        .says("<stdin>:2");
    scratch
        .feed("check --dialect puffin -", BROKEN.1)
        .ends(2)
        .says("<stdin>:1");
    scratch
        .feed("dump -", "do @log(6 * 7)")
        .ends(0)
        .prints("; <stdin>:1");
}

#[test]
fn a_script_with_a_shebang_and_no_ending_is_a_command() {
    let scratch = Scratch::with(&[(
        "source",
        "#!/usr/bin/env quintet\nreadstr name\nprint $0 $name\n",
    )]);
    let binaries = Path::new(env!("CARGO_BIN_EXE_quintet")).parent().unwrap();
    // The shell makes the copy that runs: a file that this process wrote may still be open in
    // another test's fork.
    let mut shell = Command::new("sh");
    shell
        .args([
            "-c",
            r#"PATH="$0:$PATH"; cp source greet && chmod +x greet && ./greet Hello"#,
        ])
        .arg(binaries);
    shell.current_dir(scratch.path(""));
    assert_eq!(Ended::of(shell, "Ada\n").ends(0).stdout, "Hello Ada\n");
}

#[test]
fn a_mistyped_word_gets_the_nearest_one() {
    let scratch = Scratch::with(&[ECHO]);
    for (line, help) in [
        ("--inter echo.tofu", "--interp"),
        ("echo.tofu --dialect tufu", "'tofu'"),
        ("bench --run 2", "--runs"),
        ("chek echo.tofu", "`quintet check`"),
        ("--stats json echo.tofu", "`--stats=json`"),
        ("echo", "`echo.tofu`"),
        ("ecoh.tofu", "`echo.tofu`"),
        ("check ecoh.tofu", "`echo.tofu`"),
        ("bench ecoh.tofu", "`echo.tofu`"),
        (".", "take folders"),
    ] {
        scratch.enter(line).ends(2).says(help);
    }
    assert!(
        !scratch
            .enter("elsewhere/far.tbi")
            .ends(2)
            .says("cannot read `elsewhere/far.tbi`")
            .stderr
            .contains("help")
    );
}

#[test]
fn a_bad_value_is_refused_with_what_to_give() {
    let scratch = Scratch::with(&[ECHO]);
    for option in [
        "--timeout 0",
        "--timeout -1",
        "--timeout nan",
        "--max-memory lots",
        "--max-memory -1G",
        "--jit-threshold -1",
        "--seed 1.5",
        "--separator ab",
    ] {
        let ended = scratch
            .enter(&format!("echo.tofu {}", option.replace(' ', "=")))
            .ends(2)
            .says("give ");
        assert_eq!(ended.says(option.split(' ').next().unwrap()).stdout, "");
    }
}

#[test]
fn each_command_has_help_with_examples() {
    let scratch = Scratch::with(&[]);
    for command in ["", "run", "check", "dump", "bench", "completions"] {
        scratch
            .enter(&format!("{command} --help"))
            .ends(0)
            .prints("Usage: quintet")
            .prints("Examples:\n  quintet ");
    }
    scratch.enter("").ends(2).says("Usage: quintet");
    assert_eq!(
        scratch.enter("--version").ends(0).stdout,
        format!("quintet {}\n", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn completions_know_the_commands_the_options_and_their_values() {
    let scratch = Scratch::with(&[]);
    for shell in ["bash", "zsh", "fish"] {
        scratch
            .enter(&format!("completions {shell}"))
            .ends(0)
            .prints("bench")
            .prints("jit-threshold")
            .prints("cfa-lua");
    }
    scratch.enter("completions cmd").ends(2).says("powershell");
}

#[test]
fn check_reports_everything_in_every_file_and_runs_nothing() {
    let scratch = Scratch::with(&[ODD, BROKEN, ECHO]);
    let ended = scratch
        .enter("check broken.puf gone.tbi odd.tofu echo.tofu")
        .ends(2);
    let ended = ended
        .says("broken.puf:1")
        .says("broken.puf:2")
        .says("cannot read `gone.tbi`");
    let ended = ended
        .says("odd.tofu:1")
        .says("odd.tofu:2")
        .says("3 errors, 1 warning, 1 hint in 4 files");
    assert_eq!(ended.stdout, "");
    assert!(!scratch.path("ran").exists());
}

#[test]
fn only_an_error_fails_check_and_only_check_gives_hints() {
    let scratch = Scratch::with(&[ODD, ECHO]);
    scratch.enter("check odd.tofu").ends(0).says("hint:");
    assert_eq!(scratch.enter("check echo.tofu").ends(0).stderr, "");
    assert!(
        !scratch
            .enter("odd.tofu")
            .ends(0)
            .says("warning:")
            .stderr
            .contains("hint:")
    );
}

#[test]
fn check_takes_the_scripts_of_a_folder() {
    let scratch = Scratch::with(&[
        ("a/b/broken.puf", BROKEN.1),
        ("a/echo.tofu", ECHO.1),
        ("a/notes.txt", "("),
    ]);
    scratch
        .enter("check a")
        .ends(2)
        .says("a/b/broken.puf:1")
        .says("2 errors in 2 files");
}

#[test]
fn check_only_compiles_a_lua_program() {
    let scratch = Scratch::with(&[
        ("good.lua", "io.open('ran', 'w'):close()"),
        ("bad.lua", "\nlocal = 1"),
    ]);
    scratch.enter("check good.lua").ends(0);
    scratch.enter("check bad.lua").ends(2).says("bad.lua:2");
    assert!(!scratch.path("ran").exists());
}

#[test]
fn colour_follows_the_stream_and_no_color() {
    let scratch = Scratch::with(&[BROKEN]);
    let is_coloured = |variables: &[&str]| {
        let mut command = scratch.command(&["check", "broken.puf"]);
        command.envs(variables.iter().map(|name| (name, "1")));
        Ended::of(command, "").ends(2).stderr.contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_run_shows_the_first_errors_and_check_shows_all() {
    let scratch = Scratch::with(&[("many.puf", &"break\n".repeat(30))]);
    assert_eq!(
        scratch
            .enter("many.puf")
            .ends(2)
            .says("and 10 more")
            .stderr
            .matches("error:")
            .count(),
        20
    );
    assert_eq!(
        scratch
            .enter("check many.puf")
            .ends(2)
            .stderr
            .matches("error:")
            .count(),
        30
    );
}

#[test]
fn a_closed_output_ends_each_command_quietly() {
    let scratch = Scratch::with(&[ECHO]);
    for words in [
        &["dump", "echo.tofu"][..],
        &["completions", "bash"],
        &["bench", "--runs=1", "echo.tofu"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = scratch
            .command(words)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!(Ended::from(output).ends(0).stderr, "", "{words:?}");
    }
}
