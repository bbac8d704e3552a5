//! `run`, `check`, `completions` and the help, through the real binary.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::playground::{Finished, Playground};

const ECHO: (&str, &str) = ("echo.tofu", "print [$0] [$1]");
/// A warning on line 1, and a hint on line 2.
const ODD: (&str, &str) = ("odd.tofu", "prnt hello\nif $x==5\nendif\nexec touch ran");
const BROKEN: (&str, &str) = ("broken.puf", "break\ndo @log(1");

#[test]
fn options_stand_before_or_after_the_file_and_the_command() {
    let playground = Playground::with(&[("sum.tofu", "calcint n, $0 + $1 * 4\nprint $n")]);
    assert_eq!(playground.run("sum.tofu 2 3").ends(0).stdout, "20\n");
    for line in [
        "--calcint precedence sum.tofu 2 3",
        "sum.tofu --calcint precedence 2 3",
        "sum.tofu 2 --calcint=precedence 3",
        "run sum.tofu 2 3 --calcint precedence",
        "--calcint precedence run sum.tofu 2 3",
    ] {
        assert_eq!(playground.run(line).ends(0).stdout, "14\n", "{line}");
    }
}

#[test]
fn an_argument_may_be_negative_or_a_commands_name_or_follow_two_dashes() {
    let playground = Playground::with(&[ECHO]);
    playground.run("echo.tofu -5 check").ends(0).prints("[-5] [check]");
    playground.run("echo.tofu -- --interp -x").ends(0).prints("[--interp] [-x]");
    playground.run("echo.tofu -x").ends(2).says("-- -x");
}

#[test]
fn a_dash_is_standard_input() {
    let playground = Playground::with(&[]);
    assert_eq!(playground.feed("-", "do @log(6 * 7)").ends(0).stdout, "42\n");
    playground.feed("--dialect tofu - seven", "print $0").ends(0).prints("seven");
    playground.feed("--dialect puffin -", "\ndo 1 / 0").ends(1).says("<stdin>:2");
    playground.feed("check --dialect puffin -", BROKEN.1).ends(2).says("<stdin>:1");
    playground.feed("dump -", "do @log(6 * 7)").ends(0).prints("; <stdin>:1");
}

#[test]
fn a_script_with_a_shebang_and_no_ending_is_a_command() {
    let playground = Playground::with(&[("source", "#!/usr/bin/env quintet\nreadstr name\nprint $0 $name\n")]);
    let binaries = Path::new(env!("CARGO_BIN_EXE_quintet")).parent().unwrap();
    // The shell makes the copy that runs: a file that this process wrote may still be open in another test's fork.
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"PATH="$0:$PATH"; cp source greet && chmod +x greet && ./greet Hello"#]).arg(binaries);
    shell.current_dir(playground.path(""));
    assert_eq!(Finished::of(shell, "Ada\n").ends(0).stdout, "Hello Ada\n");
}

#[test]
fn a_mistyped_word_gets_the_nearest_one() {
    let playground = Playground::with(&[ECHO]);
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
        playground.run(line).ends(2).says(help);
    }
    assert!(
        !playground.run("elsewhere/far.tbi").ends(2).says("cannot read `elsewhere/far.tbi`").stderr.contains("help")
    );
}

#[test]
fn a_bad_value_is_refused_with_what_to_give() {
    let playground = Playground::with(&[ECHO]);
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
        let finished = playground.run(&format!("echo.tofu {}", option.replace(' ', "="))).ends(2).says("give ");
        assert_eq!(finished.says(option.split(' ').next().unwrap()).stdout, "");
    }
}

#[test]
fn each_command_has_help_with_examples() {
    let playground = Playground::with(&[]);
    for command in ["", "run", "check", "dump", "bench", "completions"] {
        playground.run(&format!("{command} --help")).ends(0).prints("Usage: quintet").prints("Examples:\n  quintet ");
    }
    playground.run("").ends(2).says("Usage: quintet");
    assert_eq!(playground.run("--version").ends(0).stdout, format!("quintet {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn completions_know_the_commands_the_options_and_their_values() {
    let playground = Playground::with(&[]);
    for shell in ["bash", "zsh", "fish"] {
        playground
            .run(&format!("completions {shell}"))
            .ends(0)
            .prints("bench")
            .prints("jit-threshold")
            .prints("cfa-lua");
    }
    playground.run("completions cmd").ends(2).says("powershell");
}

#[test]
fn check_reports_everything_in_every_file_and_runs_nothing() {
    let playground = Playground::with(&[ODD, BROKEN, ECHO]);
    let finished = playground.run("check broken.puf gone.tbi odd.tofu echo.tofu").ends(2);
    let finished = finished.says("broken.puf:1").says("broken.puf:2").says("cannot read `gone.tbi`");
    let finished = finished.says("odd.tofu:1").says("odd.tofu:2").says("3 errors, 1 warning, 1 hint in 4 files");
    assert_eq!(finished.stdout, "");
    assert!(!playground.path("ran").exists());
}

#[test]
fn only_an_error_fails_check_and_only_check_gives_hints() {
    let playground = Playground::with(&[ODD, ECHO]);
    playground.run("check odd.tofu").ends(0).says("hint:");
    assert_eq!(playground.run("check echo.tofu").ends(0).stderr, "");
    assert!(!playground.run("odd.tofu").ends(0).says("warning:").stderr.contains("hint:"));
}

#[test]
fn check_takes_the_scripts_of_a_folder() {
    let playground = Playground::with(&[("a/b/broken.puf", BROKEN.1), ("a/echo.tofu", ECHO.1), ("a/notes.txt", "(")]);
    playground.run("check a").ends(2).says("a/b/broken.puf:1").says("2 errors in 2 files");
}

#[test]
fn check_only_compiles_a_lua_program() {
    let playground = Playground::with(&[("good.lua", "io.open('ran', 'w'):close()"), ("bad.lua", "\nlocal = 1")]);
    playground.run("check good.lua").ends(0);
    playground.run("check bad.lua").ends(2).says("bad.lua:2");
    assert!(!playground.path("ran").exists());
}

#[test]
fn colour_follows_the_stream_and_no_color() {
    let playground = Playground::with(&[BROKEN]);
    let is_coloured = |variables: &[&str]| {
        let mut command = playground.command(&["check", "broken.puf"]);
        command.envs(variables.iter().map(|name| (name, "1")));
        Finished::of(command, "").ends(2).stderr.contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_run_shows_the_first_errors_and_check_shows_all() {
    let playground = Playground::with(&[("many.puf", &"break\n".repeat(30))]);
    assert_eq!(playground.run("many.puf").ends(2).says("and 10 more").stderr.matches("error:").count(), 20);
    assert_eq!(playground.run("check many.puf").ends(2).stderr.matches("error:").count(), 30);
}

#[test]
fn a_closed_output_ends_each_command_quietly() {
    let playground = Playground::with(&[ECHO]);
    for words in [&["dump", "echo.tofu"][..], &["completions", "bash"], &["bench", "--runs=1", "echo.tofu"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = playground.command(words).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!(Finished::from(output).ends(0).stderr, "", "{words:?}");
    }
}
