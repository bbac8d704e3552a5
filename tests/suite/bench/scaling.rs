//! How does it scale?

use serde_json::json;

use super::*;

#[test]
fn each_value_has_rows_of_its_own_which_are_ranked_together() {
    let scratch = Scratch::with(&[ECHO]);
    let options = [
        "--json",
        "--param=n=7,800",
        "--arg={n}:{m}{{n}}",
        "echo.tofu",
        "--command=echo {n}",
    ];
    let rows = rows(&once(&scratch, &options).ends(0));
    assert_eq!(
        column(&rows, "script"),
        ["echo.tofu", "echo {n}", "echo.tofu", "echo {n}"]
    );
    for (group, value) in rows.chunks(2).zip(["7", "800"]) {
        assert_eq!(column(group, "parameters"), [&json!({"n": value}); 2]);
        assert_printed(&group[0], &format!("{value}:{{m}}{{{value}}}\n"));
        assert_printed(&group[1], &format!("{value}\n"));
        assert_ranked(group, "jit_ms");
    }
}

#[test]
fn growth_is_the_power_of_the_size_that_fits_the_times() {
    let scratch = Scratch::with(&[ECHO]);
    let options = [
        "--param=n=1000,10",
        "--arg={n}",
        "echo.tofu",
        "--svg=chart.svg",
    ];
    let rows = rows(&once(&scratch, &[&options[..], &["--json"]].concat()).ends(0));
    let power = (number(&rows[0]["jit_ms"]) / number(&rows[1]["jit_ms"])).log(100.0);
    assert_close(&rows[0]["growth"], power);

    once(&scratch, &options)
        .ends(0)
        .prints("echo.tofu: its time grows as n^");
    let chart = read_text(&scratch, "chart.svg");
    assert_eq!(
        (
            chart.matches("<polyline").count(),
            chart.matches(">grows as n^").count()
        ),
        (2, 1),
        "{chart}"
    );
}

#[test]
fn values_that_are_no_sizes_have_a_chart_and_no_growth() {
    let scratch = Scratch::with(&[ECHO]);
    for values in ["short,long", "0,-1", "1,1.0", "nan,inf", "-1e308,1e308"] {
        let ended = once(
            &scratch,
            &[
                &format!("--param=n={values}"),
                "--arg={n}",
                "echo.tofu",
                "--svg=chart.svg",
            ],
        );
        let ended = ended.ends(0);
        let chart = read_text(&scratch, "chart.svg");
        assert!(
            chart.contains("<polyline") && !chart.contains("NaN"),
            "{chart}"
        );
        assert!(!ended.stdout.contains("grows"), "{values}");
    }
}

#[test]
fn parameters_combine_and_can_pick_the_input() {
    let scratch = Scratch::with(&[
        ("line.tofu", "readstr line\nprint $line $0"),
        ("a.txt", "A"),
        ("b.txt", "B"),
    ]);
    let options = [
        "--json",
        "--param=file=a,b",
        "--param=n=1,{file}",
        "--input={file}.txt",
        "--arg={n}",
        "line.tofu",
    ];
    let rows = rows(&once(&scratch, &options).ends(0));
    assert_eq!(rows.len(), 4);
    for (row, output) in rows
        .iter()
        .zip(["A 1\n", "A {file}\n", "B 1\n", "B {file}\n"])
    {
        assert_printed(row, output);
    }
}

#[test]
fn a_parameter_that_nothing_uses_is_pointed_out() {
    once(
        &Scratch::with(&[HELLO]),
        &["--param=n=1,2", "--arg=n", "hello.tofu"],
    )
    .ends(0)
    .says("holds {n}");
}

#[test]
fn too_many_combinations_are_refused() {
    let values: Vec<String> = (0..40).map(|value| value.to_string()).collect();
    let values = values.join(",");
    Scratch::with(&[HELLO])
        .enter(&format!(
            "bench --param a={values} --param b={values} hello.tofu"
        ))
        .ends(2)
        .says("1000");
}
