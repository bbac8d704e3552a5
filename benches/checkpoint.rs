//! What one checkpoint costs: nothing without a state, the encoding with a saver in memory, and the
//! disk with a file.

use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use quintet::{LoadOptions, RunOptions, Script};

/// Enough that starting Lua is a small part of a run.
const CHECKPOINTS: u64 = 1000;

/// Makes its checkpoints `depth` calls deep, where each call has a variable that a closure shares.
fn program(depth: usize, saver: &str) -> String {
    format!(
        "local cfa = require 'cfa'
        local descend = cfa.var()
        descend.v = cfa.func(function()
          local left = cfa.arg()
          cfa.func(function() return left end)
          cfa.if_(left.gt + 1, function() return descend(left - 1) end)
          local made = cfa.var(0)
          cfa.while_(made.lt + {CHECKPOINTS}, function() made.v = cfa.call_once_or_more(math.abs, made + 1) end)
        end)
        descend({depth})
        cfa.run('bench', {saver})"
    )
}

fn checkpoint(criterion: &mut Criterion) {
    // The system's temporary folder is often in memory, where a sync costs nothing.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut group = criterion.benchmark_group("checkpoint");
    group
        .throughput(Throughput::Elements(CHECKPOINTS))
        .sample_size(10);
    for depth in [1, 100] {
        for (name, saver, options) in [
            ("no state", "nil", LoadOptions::new()),
            (
                "saver in memory",
                "{load_state = function() end, save = function() end}",
                LoadOptions::new(),
            ),
            (
                "file",
                "nil",
                LoadOptions::new().state(folder.path().join("bench.state")),
            ),
        ] {
            let script = Script::from_source("bench.lua", program(depth, saver), &options).unwrap();
            group.bench_function(
                BenchmarkId::new(name, format!("depth {depth}")),
                |bencher| {
                    bencher.iter(|| assert_eq!(script.run(RunOptions::new()).fault, None));
                },
            );
        }
    }
    group.finish();
}

/// Makes `calls` calls that may each have a checkpoint, with a table of `entries` integers in a
/// variable.
fn program_with_table(entries: u64, calls: u64) -> String {
    format!(
        "local cfa = require 'cfa'
        local data = {{}}
        for i = 1, {entries} do data[i] = i end
        local held, made = cfa.var(data), cfa.var(0)
        cfa.while_(made.lt + {calls}, function() made.v = cfa.call_once_or_more(math.abs, made + 1) end)
        cfa.run('bench')"
    )
}

/// Its times are those of one checkpoint, as `--stats` counts them.
fn checkpoint_with_table(criterion: &mut Criterion) {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let options = LoadOptions::new().state(folder.path().join("bench.state"));
    let mut group = criterion.benchmark_group("one checkpoint");
    group.sample_size(10);
    for entries in [0, 1_000, 100_000, 1_000_000] {
        group.bench_function(
            BenchmarkId::new("file", format!("{entries} entries")),
            |bencher| {
                bencher.iter_custom(|calls| {
                    let script = Script::from_source(
                        "bench.lua",
                        program_with_table(entries, calls),
                        &options,
                    )
                    .unwrap();
                    let stats = script.run(RunOptions::new()).stats;
                    assert_eq!(stats.checkpoints, calls);
                    stats.checkpoint_time
                });
            },
        );
    }
    let seldom = options.checkpoint_every(Duration::from_secs(3600));
    group.bench_function("left out", |bencher| {
        bencher.iter_custom(|calls| {
            let script =
                Script::from_source("bench.lua", program_with_table(0, calls), &seldom).unwrap();
            let start = Instant::now();
            let stats = script.run(RunOptions::new()).stats;
            start.elapsed() - stats.checkpoint_time
        });
    });
    group.finish();
}

criterion_group!(benches, checkpoint, checkpoint_with_table);
criterion_main!(benches);
