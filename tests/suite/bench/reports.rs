//! The table, the Markdown, the JSON and the charts.

use super::*;

#[test]
fn json_has_each_time_with_its_spread() {
    let ended = Scratch::with(&[HELLO])
        .enter("bench --runs 3 --json hello.tofu")
        .ends(0);
    let [row] = &rows(&ended)[..] else {
        panic!("{ended:?}")
    };
    assert_eq!(
        (&row["script"], &row["dialect"]),
        (&"hello.tofu".into(), &"tofu".into())
    );
    assert_eq!(
        (&row["output_crc32"], &row["error"]),
        (&crc32fast::hash(b"hello\n").into(), &Value::Null)
    );
    for time in ["interp", "jit", "compile"] {
        let spread = |key: &str| number(&row[format!("{time}_spread")][key]);
        assert!(
            (spread("min_ms")..=spread("max_ms")).contains(&number(&row[format!("{time}_ms")])),
            "{row}"
        );
        assert!(
            spread("stddev_ms") <= spread("max_ms") - spread("min_ms"),
            "{row}"
        );
    }
    assert!(
        (number(&row["speedup"]) - number(&row["interp_ms"]) / number(&row["jit_ms"])).abs() < 0.01,
        "{row}"
    );
}

#[test]
fn the_table_shows_spreads_and_no_output_of_the_script() {
    let noisy = "call_less print \"racket\"\ncall_less os.execute \"echo racket; echo racket >&2\"";
    let ended = Scratch::with(&[HELLO, ("loud.cfa", noisy)])
        .enter("bench --runs 2 hello.tofu loud.cfa")
        .ends(0);
    let line = ended
        .stdout
        .lines()
        .find(|line| line.contains("hello.tofu"))
        .unwrap();
    assert!(
        line.matches('±').count() >= 3 && line.matches('×').count() == 1,
        "{line}"
    );
    assert!(!ended.stdout.contains("racket"));
    assert_eq!(ended.prints("Both modes printed the same").stderr, "");
}

#[test]
fn a_files_name_stays_text() {
    let name = "<b>&\"[a](b)|*c*`\\\x1b\n.tofu";
    let scratch = Scratch::with(&[(name, HELLO.1)]);
    let bench = |options: &[&str]| {
        Ended::of(
            scratch.command(&[&["bench", "--runs=1", name], options].concat()),
            "",
        )
    };

    assert_eq!(rows(&bench(&["--json"]))[0]["script"], name);
    bench(&[]).prints("<b>&\"[a](b)|*c*`\\\u{fffd}\u{fffd}.tofu");
    let markdown = bench(&["--markdown", "--svg", "chart.svg"])
        .ends(0)
        .prints("|\n| :-- | :-- | --: |");
    markdown.prints("| &lt;b&gt;&amp;\"\\[a\\](b)\\|\\*c\\*\\`\\\\\u{fffd}\u{fffd}.tofu | tofu |");
    let chart = std::fs::read_to_string(scratch.path("chart.svg")).unwrap();
    assert!(
        chart.contains(">&lt;b&gt;&amp;\"[a](b)|*c*`\\\u{fffd}\u{fffd}.tofu</text>"),
        "{chart}"
    );
    assert!(!chart.contains("<b>") && !chart.contains('\x1b'), "{chart}");
}

#[test]
fn the_chart_has_bars_only_for_what_was_measured() {
    let scratch = Scratch::with(&[HELLO, ("zero.puf", "do 1 / 0")]);
    for (scripts, bars) in [("zero.puf", 0), ("zero.puf hello.tofu hello.tofu", 3)] {
        scratch
            .enter(&format!("{ONCE} --svg chart.svg {scripts}"))
            .ends(1);
        let chart = std::fs::read_to_string(scratch.path("chart.svg")).unwrap();
        assert_eq!(
            chart.matches("<rect class=\"jit\"").count(),
            bars,
            "one is the legend's:\n{chart}"
        );
        assert!(
            chart.contains(">faulted<") && !chart.contains("NaN") && !chart.contains("inf"),
            "{chart}"
        );
    }
}

#[test]
fn arguments_parameters_and_commands_stay_text() {
    let scratch = Scratch::with(&[ECHO]);
    let command = "--command=echo '<i>|&' {<n>}";
    for values in ["--param=<n>=<v>", "--param=<n>=<v>,*w*"] {
        let options = [values, "--arg=<a>\x1b{<n>}", "echo.tofu", command];
        let rows = rows(&once(&scratch, &[&options[..], &["--json"]].concat()).ends(0));
        assert_eq!(rows[0]["arguments"][0], "<a>\x1b<v>");
        assert_eq!(rows[1]["script"], "echo '<i>|&' {<n>}");

        let markdown = once(
            &scratch,
            &[&options[..], &["--markdown", "--svg=chart.svg"]].concat(),
        )
        .ends(0);
        let markdown = markdown
            .prints("| echo '&lt;i&gt;\\|&amp;' {&lt;n&gt;} | command | &lt;v&gt; |")
            .stdout;
        assert!(
            !markdown.contains(['<', '\x1b']) && !markdown.contains("*w*"),
            "{markdown}"
        );
        let chart = read_text(&scratch, "chart.svg");
        for name in ["i", "n", "v", "a"] {
            assert!(
                chart.contains(&format!("&lt;{name}&gt;")) && !chart.contains(&format!("<{name}>")),
                "{chart}"
            );
        }
    }
}

#[test]
fn a_chart_is_saved_through_a_link() {
    let scratch = Scratch::with(&[HELLO]);
    std::os::unix::fs::symlink("chart.svg", scratch.path("link.svg")).unwrap();
    once(&scratch, &["--svg=link.svg", "hello.tofu"]).ends(0);
    assert!(
        scratch.path("link.svg").is_symlink()
            && read_text(&scratch, "chart.svg").starts_with("<svg")
    );

    std::os::unix::fs::symlink("nowhere/chart.svg", scratch.path("lost.svg")).unwrap();
    once(&scratch, &["--svg=lost.svg", "hello.tofu"])
        .ends(1)
        .says("cannot be written yet")
        .says("cannot write");
}

#[test]
fn the_helps_examples_are_whole() {
    Scratch::with(&[])
        .enter("bench --help")
        .ends(0)
        .prints("--param size=10,99 --arg {size}  how");
}
