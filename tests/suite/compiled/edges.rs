//! Each fast path of arithmetic, against the interpreter, at the edges of its operands.
//!
//! What compiled code assumes depends on what the op has met. So a loop is first warmed with one
//! kind of operand, and the edges then come to the very code that this gives: too few in one run to
//! have it compiled again.

use quintet::{Mode, Report, RunOptions};

use super::{TIERED, WARM_UP, told};
use crate::support::load;

type Pair<'a> = [&'a str; 2];

struct Language {
    file: &'static str,
    /// A loop that runs the statement for each pair, `a` and `b`, and prints `r`. The pairs are
    /// also its input.
    script: fn(statement: &str, pairs: &[Pair]) -> String,
    /// What stands for `B` in a statement, where that is not a constant.
    variable: &'static str,
    /// A statement that does no arithmetic.
    nothing: &'static str,
    /// Those without a `B` have one operand.
    statements: &'static [&'static str],
    /// No pair of one list faults. All but the last list must get a fast path.
    warm: &'static [&'static [&'static str]],
    edges: &'static [&'static str],
}

impl Language {
    fn run(&self, statement: &str, pairs: &[Pair], mode: Mode) -> Report {
        let input = pairs.as_flattened().join("\n");
        load(self.file, &(self.script)(statement, pairs))
            .run(RunOptions::new().mode(mode).input(input))
    }

    fn check(&self) {
        for statement in self.statements {
            let with_variable = statement.replace('B', self.variable);
            for warm in self.warm.iter().rev().skip(1) {
                self.assert_native(&with_variable, &warming(warm));
            }
            for (index, right) in self
                .edges
                .iter()
                .take(if statement.contains('B') {
                    usize::MAX
                } else {
                    1
                })
                .enumerate()
            {
                for warm in self.warm.iter() {
                    self.compare(&with_variable, warm, right);
                }
                self.compare(
                    &statement.replace('B', right),
                    self.warm[index % self.warm.len()],
                    right,
                );
            }
        }
    }

    fn assert_native(&self, statement: &str, warming: &[Pair]) {
        let [tested, empty] =
            [statement, self.nothing].map(|it| self.run(it, &warming.repeat(2), TIERED).stats);
        assert_eq!(
            tested.regions[0].host_ops, empty.regions[0].host_ops,
            "{statement} after {warming:?}"
        );
    }

    /// A fault ends a run, so only the first and the last edge that fault are tried, each in a run
    /// of its own.
    fn compare(&self, statement: &str, warm: &[&str], right: &str) {
        let pairs = self.edges.iter().map(|&left| [left, right]);
        let (sound, faulty): (Vec<Pair>, _) =
            pairs.partition(|&pair| self.run(statement, &[pair], Mode::Interp).status == 0);
        let mut endings = vec![faulty.first(), faulty.last()];
        endings.dedup();
        for ending in endings {
            let pairs = [&warming(warm), &sound, ending.copied().as_slice()].concat();
            let [expected, tiered] =
                [Mode::Interp, TIERED].map(|mode| told(&self.run(statement, &pairs, mode)));
            assert_eq!(tiered, expected, "{statement} on {pairs:?}");
        }
    }
}

fn warming<'a>(values: &[&'a str]) -> Vec<Pair<'a>> {
    let pairs = values
        .iter()
        .flat_map(|&left| values.iter().map(move |&right| [left, right]));
    pairs.cycle().take(WARM_UP as usize + 4).collect()
}

const SMALL: &[&str] = &["3", "12", "7"];
const SIGNED: &[&str] = &["3", "-12", "-7"];
const LARGE: &[&str] = &["3", "94906265", "7"];
const FRACTIONS: &[&str] = &["0.5", "2.25", "7.75"];
const MIXED: &[&str] = &["3", "2.25", "7"];

const INTEGERS: &[&str] = &[
    "0",
    "1",
    "-1",
    "2",
    "7",
    "-8",
    "2147483647",
    "2147483648",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "-9223372036854775808",
];

#[test]
fn tofu() {
    let script = |statement: &str, pairs: &[Pair]| {
        let read = "readstr a\nint a, $a\nreadstr b\nint b, $b\nint r, 0";
        format!(
            "int i, 0\nwhile $i < {}\n{read}\n{statement}\nprint $r\ncalcint i, $i + 1\nendwhile",
            pairs.len()
        )
    };
    let statements = &[
        "calcint r, $a + B",
        "calcint r, $a - B",
        "calcint r, $a * B",
        "calcint r, $a / B",
        "calcint r, $a % B",
        "calcint r, -$a",
        "if $a < B\nint r, 1\nendif",
        "if $a == B\nint r, 1\nendif",
    ];
    let warm = &[SMALL, SIGNED, LARGE];
    Language {
        file: "a.tofu",
        script,
        variable: "$b",
        nothing: "",
        statements,
        warm,
        edges: INTEGERS,
    }
    .check();
}

#[test]
fn turtel() {
    let script = |statement: &str, pairs: &[Pair]| {
        let read = "read:num:a:\nread:num:b:";
        let print = "print:num:a:\nprint:str:__newline:";
        format!(
            "i:num:0:\ngototag:top:\n{read}\n{statement}\n{print}\nadd:i:1:\nif:i:lt:{}:top:",
            pairs.len()
        )
    };
    let statements = &[
        "mul:a:B:",
        "div:a:B:",
        "mod:a:B:",
        "if:a:gt:B:over:\na:num:1:\ngototag:over:",
    ];
    let warm = &[SMALL, SIGNED, &["3", "8589934592"]];
    Language {
        file: "a.trl",
        script,
        variable: "b",
        nothing: "",
        statements,
        warm,
        edges: INTEGERS,
    }
    .check();
}

#[test]
fn tbi() {
    let script = |expression: &str, pairs: &[Pair]| {
        let read = "ri`a\nng`a`[ra]\nri`b\nng`b`[rb]";
        let print = "ra`r`:NL:\nmv`r`stdout\nsu";
        let count = "ng`i`[ri] + 1\nif`11`12`i`n\nbrk";
        format!(
            "rg`n`{}\nlp`1`12\n{read}\nng`r`{expression}\n{print}\n{count}",
            pairs.len()
        )
    };
    let statements = &[
        "[ra] + (B)",
        "[ra] - (B)",
        "[ra] * (B)",
        "[ra] / (B)",
        "[ra] % (B)",
        "floor([ra] / (B))",
        "abs([ra]) ^ min(B, 3)",
        "max([ra], B) + ([ra] <= (B))",
        "[ra] ^ 2",
        "-[ra]",
        "ceil([ra]) + round([ra])",
        "ceil([ra]) * 0.5",
        "sqrt(abs([ra])) + sin([ra]) + cos([ra])",
    ];
    let edges = &[
        "0",
        "-1",
        "2",
        "-0.5",
        "94906267",
        "-2147483649",
        "4294967296",
        "9007199254740991",
        "-9007199254740992",
        "9223372036854775808",
        "1e308",
    ];
    let warm = &[SMALL, SIGNED, LARGE, MIXED];
    Language {
        file: "a.tbi",
        script,
        variable: "[rb]",
        nothing: "[ra] + 1",
        statements,
        warm,
        edges,
    }
    .check();
}

/// The string keeps each number in the form in which it was written.
fn puffin_script(expression: &str, pairs: &[Pair]) -> String {
    let items = pairs.as_flattened().join(", ");
    let count = pairs.len();
    let read = " set a, $all[2 * $]\n set b, $all[2 * $ + 1]";
    format!("set all, [{items}, \"\"]\nfor i, 0, {count}:\n{read}\n do @log({expression})")
}

#[test]
fn puffin() {
    let statements = &[
        "$a + B",
        "$a - B",
        "$a * B",
        "$a / B",
        "$a % B",
        "@trunc($a / B)",
        "$a < B, $a == B",
        "-$a, @trunc($a)",
        "@sqrt($a * $a)",
        "@trunc(@sqrt(@abs($a))), @floor(@sqrt(@abs($a)))",
        "@ceil(@sqrt(@abs($a)))",
        "@min($a, B), @max($a, B)",
        "@floor($a), @abs($a)",
        "@ceil($a)",
    ];
    check_hundredths("a.puffin", puffin_script, statements);
}

#[test]
fn cartridge() {
    let script = |expression: &str, pairs: &[Pair]| {
        crate::cartridge::of_scripts(&[
            ("_init", &puffin_script(expression, pairs)),
            ("_update", ""),
        ])
    };
    check_hundredths("a.json", script, &["$a / B"]);
}

fn check_hundredths(
    file: &'static str,
    script: fn(&str, &[Pair]) -> String,
    statements: &'static [&'static str],
) {
    let edges = &[
        "0",
        "-1",
        "2",
        "0.01",
        "-2.5",
        "303700049.99",
        "-2147483649",
        "4294967296",
        "92233720368547758",
        "92233720368547758.07",
        "-92233720368547758.07",
    ];
    let warm = &[SMALL, SIGNED, LARGE, FRACTIONS, MIXED];
    Language {
        file,
        script,
        variable: "$b",
        nothing: "$a",
        statements,
        warm,
        edges,
    }
    .check();
}

#[test]
fn cfa() {
    let script = |statement: &str, pairs: &[Pair]| {
        let read = "call_more a io.read 'n'\ncall_more b io.read 'n'";
        let repeat = format!(
            "assign i i + 1\njump_if -{} i < {}",
            4 + statement.lines().count(),
            pairs.len()
        );
        format!("assign i 0\n{read}\n{statement}\ncall_less print r\n{repeat}")
    };
    let statements = &[
        "assign r a + (B)",
        "assign r a * (B)",
        "assign r a / (B)",
        "assign r a // (B)",
        "assign r a % (B)",
        "assign r a ^ (B)",
        "assign r a < (B) and 1 or a == (B)",
        "call_more r math.max a (B)",
        "assign r - a",
        "call_more r math.abs a",
        "call_more r math.floor a",
        "call_more r math.ceil a",
        "call_more r math.ceil a\nassign r 1 / r",
        "call_more r math.sqrt a",
    ];
    let edges = &[
        "0",
        "-1",
        "2",
        "-7",
        "-0.0",
        "-2.5",
        "4294967296",
        "9007199254740993",
        "9007199254740992.0",
        "9223372036854775807",
        "0x8000000000000000",
        "0x1p63",
        "1e999",
        "0x1p-1022",
        "0x1p-1074",
    ];
    let warm = &[SMALL, SIGNED, FRACTIONS, MIXED];
    Language {
        file: "a.cfa",
        script,
        variable: "b",
        nothing: "assign r a",
        statements,
        warm,
        edges,
    }
    .check();
}
