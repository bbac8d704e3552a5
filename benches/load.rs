//! What a script costs before it runs fast: loading it, starting a run, and compiling.

use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use quintet::{Mode, RunOptions};

mod common;
use common::Source;

const LONG_SCRIPT_LINES: usize = 10_000;

/// Straight-line arithmetic on fifty sets of variables. `{}` stands for a variable's number.
const LINE_PAIRS: [(&str, &str); 5] = [
    ("tofu", "int a{}, 7\ncalcint b{}, $a{} * 3 + 1\n"),
    ("trl", "a{}:num:7:\nmul:a{}:3:\n"),
    ("tbi", "rg`a{}`7\nng`b{}`[ra{}] * 3 + 1\n"),
    ("puffin", "set a{}, 7\nset b{}, $a{} * 3 + 1\n"),
    ("cfa", "assign a{} 7\nassign b{} a{} * 3 + 1\n"),
];

fn load(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("load");
    for source in common::in_each_dialect("collatz", "tiny") {
        group.bench_function(source.load().dialect().name(), |bencher| {
            bencher.iter(|| source.load())
        });
    }
    group.finish();

    let mut group = criterion.benchmark_group("load-long");
    group.throughput(Throughput::Elements(LONG_SCRIPT_LINES as u64));
    for (ending, pair) in LINE_PAIRS {
        let text = (0..LONG_SCRIPT_LINES / 2)
            .map(|index| pair.replace("{}", &(index % 50).to_string()))
            .collect();
        let source = Source {
            name: format!("long.{ending}"),
            text,
        };
        group.bench_function(source.load().dialect().name(), |bencher| {
            bencher.iter(|| source.load())
        });
    }
    group.finish();
}

fn start(criterion: &mut Criterion) {
    let script = Source {
        name: "empty.tofu".to_owned(),
        text: String::new(),
    }
    .load();
    criterion.bench_function("empty-run", |bencher| {
        bencher.iter(|| common::run(&script, RunOptions::new()))
    });
}

/// The time that the engine reports for compiling a whole kernel, without the run around it.
fn compile(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compile");
    for source in common::in_each_dialect("collatz", "tiny") {
        let script = source.load();
        let compile_once = || {
            let stats = common::run(&script, RunOptions::new().mode(Mode::Threshold(0))).stats;
            assert!(
                !stats.regions.is_empty(),
                "nothing of {} was compiled",
                source.name
            );
            stats.compile_time
        };
        group.bench_function(script.dialect().name(), |bencher| {
            bencher.iter_custom(|runs| (0..runs).map(|_| compile_once()).sum())
        });
    }
    group.finish();
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = load, start, compile
}
criterion_main!(benches);
