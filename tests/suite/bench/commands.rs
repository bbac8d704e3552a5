//! Is it faster than Lua or Node?

use super::*;

#[test]
fn a_command_is_a_row_and_all_rows_are_whole_processes() {
    let scratch = Scratch::with(&[HELLO]);
    let options = ["hello.tofu", "--command", "echo  'hello'"];
    let rows = rows(&once(&scratch, &[&options[..], &["--json"]].concat()).ends(0));
    assert_eq!(column(&rows, "script"), ["hello.tofu", "echo  'hello'"]);
    assert_eq!(column(&rows, "whole_process"), [true; 2]);
    assert!(
        rows[1]["interp_ms"].is_null() && number(&rows[1]["peak_mib"]) > 0.0,
        "{rows:?}"
    );
    assert_ranked(&rows, "jit_ms");
    assert_printed(&rows[0], "hello\n");
    assert_printed(&rows[1], "hello\n");
    once(&scratch, &options)
        .ends(0)
        .prints("whole process")
        .prints("so did the rows that are compared");
    once(&scratch, &["hello.tofu", "--command=echo bye"])
        .ends(0)
        .prints("echo bye printed different things");
}

#[test]
fn a_command_gets_the_input_and_no_shell() {
    let scratch = Scratch::with(&[("data.txt", "data")]);
    let commands = [
        "--command=cat",
        "--command=echo $HOME * {n} > file",
        r#"--command=printf %s- "a b" c\ d ''"#,
    ];
    let ended = once(
        &scratch,
        &[
            &["--json", "--input=data.txt", "--param=n=x; 'y"],
            &commands[..],
        ]
        .concat(),
    );
    let rows = rows(&ended.ends(0).says("`>` is only an argument"));
    assert_eq!(rows.len(), 3, "commands alone leave out the built-in suite");
    assert_printed(&rows[0], "data");
    assert_printed(&rows[1], "$HOME * x; 'y > file\n");
    assert_printed(&rows[2], "a b-c d--");
    assert_eq!(scratch.names(), ["data.txt"]);
}

#[test]
fn a_command_is_ranked_with_one_job_or_with_the_interpreter() {
    let scratch = Scratch::with(&[HELLO]);
    assert_ranked(
        &rows(&once(
            &scratch,
            &["--json", "--job=scanner", "--scale=0.001", "--command=true"],
        )),
        "jit_ms",
    );
    once(&scratch, &["--job=scanner", "--job=sort", "--command=true"])
        .ends(2)
        .says("only one `--job`");

    let rows = rows(
        &once(
            &scratch,
            &["--json", "--interp", "hello.tofu", "--command=true"],
        )
        .ends(0),
    );
    let ratio = number(&rows[0]["interp_ms"]) / number(&rows[1]["jit_ms"]);
    assert_close(&rows[0]["relative"], ratio.max(1.0));
}

#[test]
fn a_command_that_fails_is_reported_and_the_rest_go_on() {
    let scratch = Scratch::with(&[HELLO]);
    for (command, status, cause) in [
        ("./missing a", 2, "cannot start `./missing`"),
        (
            "sh -c 'echo broken >&2; exit 7'",
            1,
            "exit status: 7\n  | broken",
        ),
        ("sh -c 'kill -9 $$'", 1, "signal: 9"),
    ] {
        let rows = rows(
            &once(&scratch, &["--json", "--command", command, "hello.tofu"])
                .ends(status)
                .says(cause),
        );
        assert!(
            rows[0]["relative"] == 1.0
                && rows[1]["jit_ms"].is_null()
                && rows[1]["error"].is_string(),
            "{rows:?}"
        );
    }
}

#[test]
fn a_command_may_write_much_to_both_streams() {
    let command = "--command=sh -c 'head -c 3000000 /dev/zero; head -c 3000000 /dev/zero >&2'";
    assert_eq!(
        rows(&once(&Scratch::with(&[]), &["--json", command]).ends(0))[0]["output_bytes"],
        3_000_000
    );
}

#[test]
fn what_a_command_has_started_ends_with_it() {
    // Each `sleep` holds the output open, so `bench` would fail otherwise, or never end.
    let scratch = Scratch::with(&[]);
    once(&scratch, &["--command=sh -c 'sleep 1000 &'"]).ends(0);
    let stubborn = r#"--command=sh -c 'trap "" TERM; sleep 1000; sleep 1000'"#;
    once(&scratch, &["--timeout=0.2", stubborn])
        .ends(3)
        .says("--timeout");
}
