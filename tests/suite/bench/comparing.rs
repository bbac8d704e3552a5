//! Did my change help?

use super::*;

const OLD: (&str, &str) = ("old.puf", "do @log(1 + 1)");
const NEW: (&str, &str) = ("new.puf", "do @log(2)");

#[test]
fn each_row_is_relative_to_the_fastest_with_its_uncertainty() {
    let rows = rows(
        &Scratch::with(&[OLD, NEW, HELLO])
            .enter("bench --runs 3 --json old.puf new.puf hello.tofu")
            .ends(0),
    );
    assert_eq!(
        column(&rows, "script"),
        ["old.puf", "new.puf", "hello.tofu"]
    );
    assert_ranked(&rows, "jit_ms");
    for row in rows {
        assert_eq!(
            number(&row["relative_uncertainty"]) > 0.0,
            number(&row["relative"]) > 1.0,
            "{row}"
        );
    }
}

#[test]
fn a_sentence_names_the_tables_first_row_as_the_winner_or_says_that_there_is_none() {
    let scratch = Scratch::with(&[OLD, NEW]);
    let ended = scratch
        .enter("bench --runs 3 old.puf new.puf")
        .ends(0)
        .prints("relative");
    let names: Vec<&str> = ended
        .stdout
        .lines()
        .skip(2)
        .take(2)
        .flat_map(|line| line.split_whitespace().next())
        .collect();
    let won = ended
        .stdout
        .contains(&format!("\n{} is the fastest: ", names[0]));
    let tied = ended.stdout.contains(&format!(
        "\nNoise cannot tell {} and {} apart",
        names[0], names[1]
    ));
    assert!(won != tied, "{}", ended.stdout);
    once(&scratch, &["old.puf", "new.puf"])
        .ends(0)
        .prints("one run cannot tell that from noise");
}

#[test]
fn scripts_that_print_different_things_get_a_note() {
    let scratch = Scratch::with(&[OLD, NEW, ("wrong.puf", "do @log(3)")]);
    once(&scratch, &["old.puf", "new.puf"])
        .ends(0)
        .prints("and so did the rows that are compared");
    let note = "note: old.puf and wrong.puf printed different things";
    let ended = once(
        &scratch,
        &["old.puf", "new.puf", "wrong.puf", "--svg=chart.svg"],
    )
    .ends(0)
    .prints(note);
    assert!(!ended.stdout.contains("so did the rows"));
    assert!(read_text(&scratch, "chart.svg").contains("printed different things"));
    once(&scratch, &["--json", "old.puf", "wrong.puf"])
        .ends(0)
        .says(note);
}

#[test]
fn peak_memory_is_that_of_each_rows_own_process() {
    let scratch = Scratch::with(&[("large.lua", "local text = ('x'):rep(100 << 20)"), HELLO]);
    let rows = rows(&once(&scratch, &["--jit", "--json", "large.lua", "hello.tofu"]).ends(0));
    assert!(number(&rows[0]["peak_mib"]) > 100.0, "{rows:?}");
    assert!(
        (1.0..100.0).contains(&number(&rows[1]["peak_mib"])),
        "{rows:?}"
    );
}
