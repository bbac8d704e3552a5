//! Did CI get slower? The baselines' times are so far from any real one that the verdict is
//! certain.

use serde_json::json;

use super::*;

const INSTANT: f64 = 1e-6;
const FOREVER: f64 = 1e9;

/// A row with just the fields that the first release wrote.
fn released_row(script: &str, time: f64) -> Value {
    let spread = json!({"stddev_ms": time / 100.0, "min_ms": time * 0.99, "max_ms": time * 1.01});
    json!({
        "script": script, "dialect": "tofu", "interp_ms": time, "jit_ms": time, "compile_ms": 0.0, "speedup": 1.0,
        "same_output": true, "interp_spread": spread, "jit_spread": spread,
        "compile_spread": {"stddev_ms": 0.0, "min_ms": 0.0, "max_ms": 0.0},
        "output_bytes": 6, "output_crc32": crc32fast::hash(b"hello\n"), "error": null,
    })
}

fn against(baseline: &[Value], options: &str) -> Ended {
    let scratch = Scratch::with(&[HELLO, ECHO, ("base.json", &json!(baseline).to_string())]);
    scratch.enter(&format!(
        "bench --runs 2 --warmup 0 --baseline base.json {options}"
    ))
}

#[test]
fn a_row_that_is_slower_than_allowed_fails() {
    let quick = [released_row("hello.tofu", INSTANT)];
    against(&quick, "--max-regression 10 hello.tofu")
        .ends(1)
        .prints("too slow")
        .says("at most 10% is allowed");
    against(&quick, "--max-regression 10% --interp ./hello.tofu").ends(1);
    against(&quick, "--max-regression 1e20 hello.tofu").ends(0);
    against(
        &[released_row("hello.tofu", FOREVER)],
        "--max-regression 0 hello.tofu",
    )
    .ends(0)
    .prints("0 slower");

    let row = &rows(&against(&quick, "--json hello.tofu").ends(0))[0];
    assert_close(&row["baseline_ratio"], number(&row["jit_ms"]) / INSTANT);
}

#[test]
fn a_slowdown_within_the_baselines_noise_passes_with_a_note() {
    let mut noisy = released_row("hello.tofu", INSTANT);
    noisy["jit_spread"] = json!({"stddev_ms": FOREVER, "min_ms": 0.0, "max_ms": FOREVER});
    against(&[noisy], "--max-regression 10 hello.tofu")
        .ends(0)
        .prints("but not beyond noise");
}

#[test]
fn a_slowdown_of_the_interpreter_alone_gets_a_note() {
    let mut row = released_row("hello.tofu", INSTANT);
    row["jit_ms"] = json!(FOREVER);
    against(&[row], "--max-regression 10 hello.tofu")
        .ends(0)
        .prints("that fails with --interp");
}

#[test]
fn a_row_of_the_baseline_without_a_twin_fails_and_a_new_row_does_not() {
    let hello = released_row("hello.tofu", FOREVER);
    let ended = against(
        &[hello.clone(), released_row("gone.tofu", FOREVER)],
        "--json hello.tofu",
    )
    .ends(2);
    assert!(
        rows(&ended.says("gone.tofu (tofu) is in `base.json`, but matches no row"))[0]["baseline_ratio"].is_number()
    );
    against(&[hello.clone(), hello.clone()], "hello.tofu").ends(2);
    against(std::slice::from_ref(&hello), "--param n=1 hello.tofu")
        .ends(2)
        .says("matches no row");
    against(&[hello], "hello.tofu echo.tofu")
        .ends(0)
        .prints("note: echo.tofu: new");
}

#[test]
fn a_twin_that_cannot_be_compared_never_passes_silently() {
    let mut row = released_row("hello.tofu", FOREVER);
    against(std::slice::from_ref(&row), "hello.tofu --command true")
        .ends(0)
        .prints("timed whole processes");
    against(&[released_row("echo.tofu", FOREVER)], "echo.tofu")
        .ends(0)
        .prints("the output is not the baseline's");
    row["jit_ms"] = Value::Null;
    against(std::slice::from_ref(&row), "hello.tofu")
        .ends(0)
        .prints("the interpreter's are compared");
    against(&[row], "--jit hello.tofu")
        .ends(2)
        .says("has no time in `base.json`");
}

#[test]
fn its_own_json_is_a_baseline_however_it_was_saved() {
    let scratch = Scratch::with(&[ECHO]);
    let options = [
        "--json",
        "--param=n=1,2",
        "--arg={n}",
        "echo.tofu",
        "--command=echo {n}",
    ];
    let saved = once(&scratch, &options).ends(0);
    let marked = format!("\u{feff}{}", saved.stdout.replace('\n', "\r\n"));
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [saved.stdout.as_bytes(), marked.as_bytes(), &utf16] {
        scratch.write("base.json", bytes);
        let again = once(
            &scratch,
            &[&options[..], &["--baseline=base.json"]].concat(),
        )
        .ends(0);
        for (row, twin) in rows(&again).iter().zip(rows(&saved)) {
            assert_close(
                &row["baseline_ratio"],
                number(&row["jit_ms"]) / number(&twin["jit_ms"]),
            );
        }
    }
}

#[test]
fn a_missing_or_damaged_baseline_is_refused_before_anything_runs() {
    let scratch = Scratch::with(&[TALLY]);
    scratch
        .enter("bench --baseline base.json tally.trl")
        .ends(2)
        .says("cannot read `base.json`");
    for (content, cause) in [
        ("", "EOF"),
        ("[]", "no rows"),
        (r#"[{"script": "tally.trl", "jit_"#, "line 1"),
        (r#"{"results": []}"#, "expected a sequence"),
        (r#"[{"jit_ms": 1}]"#, "`script`"),
        (r#"[{"script": "tally.trl", "jit_ms": "fast"}]"#, "\"fast\""),
        (r#"[{"script": "tally.trl", "jit_ms": 0}]"#, "not above 0"),
    ] {
        scratch.write("base.json", content);
        scratch
            .enter("bench --baseline base.json tally.trl")
            .ends(2)
            .says("`base.json` is no baseline")
            .says(cause);
    }
    assert!(!scratch.path("tally").exists());
}
