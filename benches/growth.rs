//! Ten times the work must take about ten times as long, so each pair should show the same
//! throughput.
//!
//! Loading and compiling are measured with the run, since either can be the part that grows too
//! fast.

use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use quintet::{LoadOptions, Mode, RunOptions, Script};

/// Low enough that every loop here is compiled, whatever its size.
const MODE: Mode = Mode::Threshold(10);

/// Its name, whose ending says the dialect; its smaller size; and its script of a size.
type Workload = (&'static str, usize, fn(usize) -> String);

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

const SCRIPT_SIZE: &[Workload] = &[
    ("length.tofu", 5000, |n| {
        format!("int a, 0\n{}", "calcint a, a + 1\n".repeat(n))
    }),
    ("length.trl", 5000, |n| {
        format!("a:num:0:\n{}", "add:a:1:\n".repeat(n))
    }),
    ("length.tbi", 5000, |n| "ng`a`[ra] + 1\n".repeat(n)),
    ("length.puffin", 5000, |n| {
        format!("set a, 0\n{}", "set a, a + 1\n".repeat(n))
    }),
    ("length.cfa", 5000, |n| {
        format!("assign a 0\n{}", "assign a a + 1\n".repeat(n))
    }),
    ("length.lua", 2000, |n| {
        format!(
            "cfa = require 'cfa' a = cfa.var(0)\n{}cfa.run ''",
            "a.v = a + 1\n".repeat(n)
        )
    }),
    ("names.tofu", 2000, |n| {
        each(n, |i| {
            format!("int v{i}, 1\nif v{i} > 0\nprint is $v{i}!\nendif")
        })
    }),
    ("names.trl", 2000, |n| {
        each(n, |i| {
            format!("v{i}:num:1:\nif:v{i}:lt:0:end:\nprint:num:v{i}:")
        }) + "gototag:end:"
    }),
    ("names.tbi", 2000, |n| {
        each(n, |i| {
            format!(
                "ng`{}`[r{i}] + 1\nif`{1}`{2}`0`{i}\nsu",
                i + 1,
                3 * i + 1,
                3 * i + 2
            )
        })
    }),
    ("names.puffin", 2000, |n| {
        each(n, |i| format!("set v{i}, 1\nif v{i} > 0:\n do @log(v{i})"))
    }),
    ("names.cfa", 2000, |n| {
        each(n, |i| {
            format!("assign v{i} 1\njump_if 2 v{i} < 0\ncall_less print v{i}")
        })
    }),
    ("functions.tofu", 1000, |n| {
        each(n, |i| format!("function f{i}\nint v{i}, 1\nend\ncall f{i}"))
    }),
    ("functions.cfa", 1000, |n| {
        each(n, |i| format!("call r f{i}")) + &each(n, |i| format!("= function f{i} ="))
    }),
    ("tags.trl", 2000, |n| {
        each(n, |i| format!("goto:t{i}:\ngototag:t{i}:"))
    }),
    ("tags backwards.trl", 2000, |n| {
        format!(
            "goto:t{n}:\ngototag:t0:\nexit:\n{}",
            each(n, |i| format!(
                "gototag:t{}:\nv{i}:num:1:\ngoto:t{i}:",
                i + 1
            ))
        )
    }),
];

const HOT_CODE: &[Workload] = &[
    ("hot loops.tofu", 100, |n| {
        each(n, |i| {
            format!("int v{i}, 0\nwhile v{i} < 50\ncalcint v{i}, v{i} + 1\nendwhile")
        })
    }),
    ("hot loops.trl", 100, |n| {
        "i:num:0:\ngototag:top:\nadd:i:1:\nif:i:lt:50:top:\n".repeat(n)
    }),
    ("hot loops.puffin", 100, |n| {
        each(n, |i| format!("for i, 0, 50:\n set v{i}, i * 2"))
    }),
    ("huge loop.trl", 2000, |n| {
        format!(
            "i:num:0:\na:num:1:\ngototag:top:\n{}add:i:1:\nif:i:lt:50:top:",
            "mul:a:3:\nadd:a:i:\n".repeat(n)
        )
    }),
    ("huge loop.puffin", 1000, |n| {
        format!(
            "for i, 0, 50:\n{}",
            each(n, |i| format!(" if i % 7 < 3:\n  set v{i}, i"))
        )
    }),
    ("huge loop.cfa", 2000, |n| {
        format!(
            "assign i 0\n{}assign i i + 1\njump_if -{} i < 50",
            each(n, |i| format!("assign v{i} i % 7")),
            n + 1
        )
    }),
];

const DATA_SIZE: &[Workload] = &[
    ("string append.tofu", 50_000, |n| {
        format!("string s,\nint i, 0\nwhile i < {n}\nstring s, $s x\ncalcint i, i + 1\nendwhile")
    }),
    ("set append.tofu", 50_000, |n| {
        format!("set s, a\nint i, 0\nwhile i < {n}\nset s, $s x\ncalcint i, i + 1\nendwhile")
    }),
    ("string append.tbi", 50_000, |n| {
        format!("rg`n`{n}\nlp`1`5\nra`s`xy\nng`i`[ri] + 1\nif`4`5`i`n\nbrk")
    }),
    ("file append.tbi", 50_000, |n| {
        format!(
            "rg`n`{n}\nmv`s`log\nlp`2`8\ngt`s`log\nra`s`xy\nmv`s`log\nng`i`[ri] + 1\nif`7`8`i`n\nbrk"
        )
    }),
    ("string cut.cfa", 50_000, |n| {
        format!(
            "call_more s string.rep 'ab' {n}\nassign i 0\ncall_more s string.sub s 2 -2\n\
             assign i i + 1\njump_if -2 i < {n}"
        )
    }),
    ("string append.cfa", 50_000, |n| {
        format!("assign s ''\nassign i 0\nassign s s .. 'xy'\nassign i i + 1\njump_if -2 i < {n}")
    }),
    ("append in a function.cfa", 50_000, |n| {
        format!(
            "assign s ''\nassign i 0\ncall s append s\nassign i i + 1\njump_if -2 i < {n}\n= function append =\n\
             function_return {{arg 1}} .. 'xy'"
        )
    }),
    ("shared string append.cfa", 50_000, |n| {
        format!(
            "call add make\nassign i 0\ncall r add\nassign i i + 1\njump_if -2 i < {n}\n= function make =\n\
             assign s ''\nfunction_return {{function append}}\n= function append =\nassign s s .. 'xy'"
        )
    }),
    ("string scan.trl", 50_000, |n| {
        let scan = "gototag:top:\nnowequ:str:c:str:s:\n_str_fc:c:\nnowequ:num:c:str:c:\nif:c:eq:-1:end:\n_str_mv:s:";
        format!("s:str:{}:\n{scan}\ngoto:top:\ngototag:end:", "x".repeat(n))
    }),
    ("array append.tofu", 50_000, |n| {
        format!("array a\nint i, 0\nwhile i < {n}\narradd a, x\narrlen a, i\nendwhile")
    }),
    ("nested list append.puffin", 50_000, |n| {
        format!("set o, {{rows: [[]]}}\nfor i, 0, {n}:\n set o.rows[0][@size(o.rows[0])], i")
    }),
    ("list out and back.puffin", 50_000, |n| {
        format!(
            "set rows, [[]]\nfor i, 0, {n}:\n set row, rows[0]\n set row[@size(row)], i\n set rows[0], row"
        )
    }),
    ("lists rotated.puffin", 20_000, |n| {
        format!(
            "set a, []\nfor i, 0, {n}:\n add a, i\nset b, a\nset c, a\nfor i, 0, {n}:\n set b[i], a[i] + 1\n set t, a\n set a, b\n set b, c\n set c, t"
        )
    }),
    ("two rows out and back.puffin", 20_000, |n| {
        format!(
            "set g, [[], []]\nfor i, 0, {n}:\n set x, g[0]\n set y, g[1]\n if i % 2 == 0:\n  add x, i\n  add y, i\n  set g[0], x\n  set g[1], y"
        )
    }),
    ("nested list out and back.puffin", 20_000, |n| {
        format!(
            "set us, [{{items: []}}]\nfor i, 0, {n}:\n set u, us[0]\n set l, u.items\n if i % 2 == 0:\n  add l, i\n  set u.items, l\n  set us[0], u"
        )
    }),
    ("look and append.puffin", 50_000, |n| {
        format!("set o, {{k: []}}\nfor i, 0, {n}:\n set seen, o.k\n set o.k[@size(seen)], i")
    }),
    ("object as map.puffin", 20_000, |n| {
        format!("set map, {{}}\nfor i, 0, {n}:\n set map[@format_int(i)], map[@format_int(i / 2)]")
    }),
    ("live cycles.cfa", 20_000, |n| {
        format!(
            "assign i 0\ncall f link f\nassign i i + 1\njump_if -2 i < {n}\n= function link =\nassign held {{arg 1}}\n\
             assign me {{function back}}\nfunction_return me\n= function back =\nfunction_return me and held"
        )
    }),
    ("live cycles through Lua.cfa", 10_000, |n| {
        format!(
            "assign i 0\ncall o link o\nassign i i + 1\njump_if -2 i < {n}\n= function link =\nassign held {{arg 1}}\n\
             call_more me table.pack {{function back}}\nfunction_return me\n= function back =\nfunction_return me and held"
        )
    }),
];

fn growth(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("growth");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_secs(1));
    for &(name, smaller, script) in [SCRIPT_SIZE, HOT_CODE, DATA_SIZE].into_iter().flatten() {
        for size in [smaller, 10 * smaller] {
            group.throughput(Throughput::Elements(size as u64));
            group.bench_with_input(
                BenchmarkId::new(name, size),
                &script(size),
                |bencher, source| {
                    bencher.iter(|| {
                        let script =
                            Script::from_source(name, &**source, &LoadOptions::new()).unwrap();
                        assert_eq!(script.run(RunOptions::new().mode(MODE)).fault, None);
                    });
                },
            );
        }
    }
    group.finish();
}

criterion_group!(benches, growth);
criterion_main!(benches);
