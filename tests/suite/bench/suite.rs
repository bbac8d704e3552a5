//! Which dialect is fastest? The built-in suite.

use super::*;

#[test]
fn each_job_prints_the_same_in_all_of_its_dialects_and_ranks_them() {
    let rows = rows(&once(&Scratch::with(&[]), &["--scale=0.005", "--json"]).ends(0));
    let mut jobs = Vec::new();
    for job in rows.chunk_by(|row, next| row["script"] == next["script"]) {
        let dialects: Vec<&str> = job
            .iter()
            .map(|row| row["dialect"].as_str().unwrap())
            .collect();
        jobs.push(format!(
            "{}: {}",
            job[0]["script"].as_str().unwrap(),
            dialects.join(" ")
        ));
        assert_ranked(job, "jit_ms");
        for row in job {
            assert!(
                row["same_output"] == true && number(&row["output_bytes"]) > 0.0,
                "{row}"
            );
            assert_eq!(row["output_crc32"], job[0]["output_crc32"], "{row}");
        }
    }
    let expected = [
        "collatz: tofu turtel tbi puffin cfa",
        "primes: tofu turtel tbi puffin cfa",
        "lcg: tofu turtel tbi puffin cfa",
        "fizzbuzz: tofu turtel tbi puffin cfa",
        "sort: tofu puffin cfa",
        "accounts: puffin cfa",
        "append: tofu tbi cfa",
        "scanner: turtel cfa",
        "subroutines: tofu puffin cfa",
    ];
    assert_eq!(jobs, expected);
}

#[test]
fn dialects_are_ranked_by_time_for_each_job_and_overall_on_what_they_share() {
    let scratch = Scratch::with(&[]);
    let ended = scratch.enter(&format!(
        "{ONCE} --scale 0.001 --jit --job lcg --job sort --markdown --svg chart.svg"
    ));
    let ended = ended
        .ends(0)
        .prints("Overall, on the 1 job that all share (lcg)");
    let cells = |line: &str| {
        line.split('|')
            .map(|cell| cell.trim().to_owned())
            .collect::<Vec<_>>()
    };
    let lines: Vec<Vec<String>> = ended.stdout.lines().map(cells).collect();
    let lcg: Vec<&Vec<String>> = lines
        .iter()
        .filter(|cells| cells.len() > 1 && cells[1] == "lcg")
        .collect();
    assert!(
        lcg.iter()
            .map(|cells| cells[3].parse::<f64>().unwrap())
            .is_sorted(),
        "{}",
        ended.stdout
    );

    let overall = lines
        .iter()
        .position(|cells| cells[..] == ["", "dialect", "relative", "peak (MiB)", ""])
        .unwrap();
    for (standing, row) in lines[overall + 2..overall + 7].iter().zip(&lcg) {
        assert_eq!(
            (&standing[1], &standing[3]),
            (&row[2], &row[5]),
            "{}",
            ended.stdout
        );
    }
    // Three dialects share both jobs with each other.
    assert_eq!(
        ended.stdout.matches(" (2) |").count(),
        3 * 2,
        "{}",
        ended.stdout
    );
    assert!(read_text(&scratch, "chart.svg").contains(">overall, on 1 shared job<"));
}

#[test]
fn the_suite_can_be_narrowed_to_a_dialect_or_a_job() {
    let scratch = Scratch::with(&[]);
    let narrowed =
        |option| rows(&once(&scratch, &["--scale=0.0001", "--interp", "--json", option]).ends(0));
    assert_eq!(column(&narrowed("--dialect=tbi"), "dialect"), ["tbi"; 5]);
    assert_eq!(column(&narrowed("--job=sort"), "script"), ["sort"; 3]);
    scratch
        .enter("bench --dialect cfa-lua")
        .ends(2)
        .says("no job in cfa-lua");
    scratch
        .enter("bench --job sort --dialect tbi")
        .ends(2)
        .says("only in tofu, puffin, cfa");
    scratch.enter("bench --job srot").ends(2).says("'sort'");
}
