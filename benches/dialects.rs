//! The same jobs in each dialect, interpreted and with the JIT. A JIT run includes its compile
//! time.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use quintet::{Mode, RunOptions};

mod common;

/// Branches and integer division, then printing.
const KERNELS: [&str; 2] = ["collatz", "fizzbuzz"];

fn dialects(criterion: &mut Criterion) {
    for kernel in KERNELS {
        let mut group = criterion.benchmark_group(kernel);
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        group
            .warm_up_time(Duration::from_millis(500))
            .measurement_time(Duration::from_secs(2));
        for source in common::in_each_dialect(kernel, "small") {
            let script = source.load();
            for (tier, mode) in [("interp", Mode::Interp), ("jit", Mode::Jit)] {
                group.bench_function(BenchmarkId::new(script.dialect().name(), tier), |bencher| {
                    bencher.iter(|| common::run(&script, RunOptions::new().mode(mode)))
                });
            }
        }
        group.finish();
    }
}

criterion_group!(benches, dialects);
criterion_main!(benches);
