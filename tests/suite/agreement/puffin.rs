//! Puffin programs. Each variable has a role, and each number a known bound, so a fault comes only
//! where one is planted.
//!
//! The scripts that they run are in `tests/fixtures/called`. The generator of cartridges writes its
//! own.

use super::dice::Dice;

const WHOLES: &[&str] = &["a", "b", "c"];
const NUMBERS: &[&str] = &["a", "b", "c", "x", "y"];
const LISTS: &[&str] = &["xs", "ys", "grid[0]", "grid[1]", "p.items"];
const FIELDS: &[&str] = &[
    "p.x",
    "p.y",
    "q.x",
    "q[\"y\"]",
    "ps[0].x",
    "ps[$i % 2].y",
    "grid[$i % 2][0]",
];
const RELATIONS: &[&str] = &["==", "!=", "<<", "<=", ">>", ">=", "<", ">"];
const DIVISORS: &[&str] = &[
    "2",
    "3",
    "4",
    "7",
    "8",
    "10",
    "64",
    "1",
    "-1",
    "-2",
    "-5",
    "0.5",
    "0.01",
    "-0.25",
    "1.37",
    "4294967296",
];
const WHOLE_DIVISORS: &[&str] = &[
    "1009",
    "2",
    "16",
    "-7",
    "1000003",
    "2147483647",
    "4294967296",
];
const EDGES: &[&str] = &[
    "0",
    "-1",
    "0.01",
    "-0.01",
    "2147483647",
    "2147483648",
    "-2147483648",
    "4294967296",
    "21474836.48",
    "303700049.99",
    "303700050",
    "90071992547409.92",
    "922337203685477.59",
    "9007199254740991",
    "9007199254740993",
    "92233720368547758",
    "-92233720368547758",
    "92233720368547758.07",
    "-92233720368547758.07",
];
const OTHERS: &[&str] = &[
    "0",
    "null",
    "true",
    "\"0\"",
    "0.5",
    "$s",
    "$flag",
    "$a",
    "$x",
    "$xs",
    "$p",
    "[$a, \"b\"]",
    "{}",
];
const FAULTS: &[&str] = &[
    "set a, $a / ($i - $i)",
    "set k, 0",
    "set a, \"word\"",
    "set x, null",
    "set flag, 1",
    "set xs, []",
    "set p, {x: 1}",
    "set ps[1], 5",
    "set b, $unset",
    "set c, $xs[@size($xs)]",
    "set xs[-1], 0",
    "set y, $xs[0.5]",
    "set q.no.x, 1",
    "set x, @sqrt(-1 - $i)",
    "set wide, 92233720368547758 + $i",
    "set wide, -92233720368547758.07 - $i * 0.01",
    "set wide, ($i + 303700050) * ($i + 303700050.5)",
    "set wide, 922337203685477.59 / (0.01 + $i - $i)",
    "set flag, $xs == $ys",
    "set flag, $s < $a",
    "set flag, @and(false, $a)",
    "do @size($a)",
    "add p.x, 1",
    "add q.no, 1",
    "set wide, @ceil(92233720368547758 + 0.01 * ($i % 7 + 1))",
    "set a, @min($a, $s)",
    "do @run_script(\"tests/fixtures/called/forgetful\", false)",
    "do @run_script(\"tests/fixtures/called/nudge\", $xs)",
    "return @log($arg, $p)",
];

/// No variable but `wide`, and no item, is larger than this.
const SMALL: f64 = 5e9;
const RANGE: f64 = 9.2e16;

/// An expression, and a size that its value does not pass.
struct Bounded(String, f64);

impl Bounded {
    fn constant(text: &str) -> Self {
        Self(text.to_owned(), text.parse::<f64>().unwrap().abs())
    }
}

/// From the package's folder, which is the working directory of its tests.
fn run_script(name: &str, argument: &str) -> String {
    format!("@run_script(\"tests/fixtures/called/{name}\", {argument})")
}

struct Generator<'d, 'w> {
    dice: &'d mut Dice<'w>,
    lines: Vec<String>,
    depth: usize,
    /// The counters of the loops around the present line, which are whole and not negative.
    counters: Vec<String>,
    rounds: i64,
}

pub fn program(dice: &mut Dice) -> String {
    let rounds = dice.between(12, 70);
    let mut generator = Generator {
        dice,
        lines: Vec::new(),
        depth: 0,
        counters: Vec::new(),
        rounds,
    };
    generator.program();
    generator.lines.join("\n") + "\n"
}

impl Generator<'_, '_> {
    fn line(&mut self, text: impl AsRef<str>) {
        self.lines.push("    ".repeat(self.depth) + text.as_ref());
    }

    fn program(&mut self) {
        let scalars = self
            .dice
            .some_of(&["a", "b", "c", "x", "y", "k", "wide", "flag", "s", "any"]);
        let collections = self
            .dice
            .some_of(&["xs", "ys", "grid", "p", "q", "ps", "bag", "map"]);
        for name in NUMBERS {
            let whole = self.dice.between(-9, 40);
            let fraction = if WHOLES.contains(name) {
                ""
            } else {
                self.dice.pick(&["", ".5", ".07"])
            };
            self.line(format!("set {name}, {whole}{fraction}"));
        }
        for (name, choices) in [
            ("k", DIVISORS),
            ("wide", EDGES),
            ("flag", &["true", "false"]),
            ("s", &["\"\"", "\"key\"", "\"日本é\""]),
            ("any", &["0", "null", "$arg"]),
            ("xs", &["[3, 1, 2]", "[0.5, 1.25]", "[7]"]),
            ("ys", &["$xs", "[1, 2.5, -4, 8]"]),
            ("grid", &["[$xs, $xs]", "[[1, 2], [3, 4, 5]]"]),
            (
                "p",
                &["{x: 1, y: 2, items: [0]}", "{y: 0.5, items: $ys, x: 3}"],
            ),
            ("q", &["$p", "{items: [5], x: -1, y: 4, extra: null}"]),
            ("ps", &["[$p, $p]", "[$p, $q]"]),
            ("bag", &["[0, 0]", "[true, false]", "[\"a\", null]"]),
            ("map", &["{}"]),
            ("u", &["6"]),
            ("v", &["2"]),
            ("cells", &["[0, 1000]"]),
        ] {
            let value = self.dice.pick(choices);
            self.line(format!("set {name}, {value}"));
        }
        self.line(format!("for i, 0, {}:", self.rounds));
        self.counters.push("i".into());
        self.block(9);
        if self.dice.chance(20) {
            let fault = self.dice.pick(FAULTS);
            self.depth += 1;
            self.late(fault);
            self.depth -= 1;
        }
        self.line(format!(
            "do @log({})",
            [&["i"], &scalars[..], &collections[..]].concat().join(", ")
        ));
    }

    fn block(&mut self, most: i64) {
        self.depth += 1;
        for _ in 0..self.dice.between((most + 1) / 2, most) {
            self.statement();
        }
        self.depth -= 1;
    }

    /// An instruction that runs in one round of the second half.
    fn late(&mut self, instruction: &str) {
        let round = self.dice.between(self.rounds / 2, self.rounds - 2);
        self.line(format!("if $i == {round}:"));
        self.line(format!("    {instruction}"));
    }

    fn statement(&mut self) {
        let may_nest = self.depth < 4 && self.lines.len() < 46;
        match self.dice.below(if may_nest { 17 } else { 9 }) {
            0..=8 => {
                let instruction = self.instruction();
                self.line(instruction);
            }
            9 | 10 => self.branches(),
            11 => self.for_loop(),
            12 => self.while_loop(),
            13 => {
                let instruction = self.instruction();
                self.late(&instruction);
            }
            14 => self.surprise(),
            _ => self.idiom(),
        }
    }

    /// As in the generator for TBI. The edge may bring a fault.
    fn surprise(&mut self) {
        let operation = self
            .dice
            .pick(&["+ $v", "- $v", "* $v", "/ $v", "/ 3", "% $v"]);
        self.line("set cells[$i % 2], $u");
        self.line(format!("do @log($cells, $u {operation})"));
        self.line("set u, $i * 6");
        self.line("set v, $i % 3 + 1");
        let edge = self.dice.pick(EDGES);
        let divisor = self.dice.pick(DIVISORS);
        self.late(&format!("set u, {edge}"));
        self.line(format!("    set v, {divisor}"));
    }

    fn instruction(&mut self) -> String {
        let number = self.dice.pick(NUMBERS);
        let list = self.dice.pick(LISTS);
        match self.dice.below(20) {
            17.. => self.call(list),
            0..=2 => format!("set {}, {}", self.dice.pick(WHOLES), self.small(true)),
            3 | 4 => format!("set {}, {}", self.dice.pick(&["x", "y"]), self.small(false)),
            5 => format!("set wide, {}", self.number(3, false).0),
            6 | 7 => format!("set {list}[{}], {}", self.index(list), self.any_small()),
            8 => format!("set {}, {}", self.dice.pick(FIELDS), self.any_small()),
            9 => format!("set {list}[@size(${list}) % 12], ${number}"),
            10 => format!("set {list}, ${}", self.dice.pick(LISTS)),
            11 => format!("set flag, {}", self.condition(2)),
            12 => format!(
                "set {}, {}",
                self.dice.pick(&["any", "bag[$i % 2]", "map[$s]"]),
                self.dice.pick(OTHERS)
            ),
            13 => format!(
                "set s, @{}(${number} % 9)",
                self.dice.pick(&["format_int", "stringify"])
            ),
            14 => format!("set k, {}", self.dice.pick(DIVISORS)),
            15 => format!(
                "do @log({}, {})",
                self.number(2, false).0,
                self.dice.pick(OTHERS)
            ),
            _ => self
                .dice
                .pick(&[
                    "set q, $p",
                    "set p, $ps[$i % 2]",
                    "set ps[$i % 2], $q",
                    "set p, {x: $a, y: $x, items: $xs}",
                    "set q, {y: $b, x: $c, items: [$i, $y]}",
                    "set q.tag, $s",
                    "set xs, [$a, $b, $c]",
                    "set grid, [$ys, $grid[0]]",
                    "set any, $map[$s]",
                    "set any, $bag[$i % 2]",
                    "set any, $q.tag",
                    "set s, @stringify($xs[0])",
                    "set bag[0], $grid",
                    "set any, [$a, @log($i), $xs[0]]",
                ])
                .to_owned(),
        }
    }

    fn call(&mut self, list: &str) -> String {
        let point = self.dice.pick(&["p", "q", "ps[$i % 2]"]);
        match self.dice.below(6) {
            0 | 1 => {
                let argument = format!(
                    "{{list: ${}, item: {}}}",
                    self.dice.pick(&[list, list, "xs"]),
                    self.any_small()
                );
                format!("set {list}, {}", run_script("grow", &argument))
            }
            2 | 3 => {
                format!(
                    "set {point}, {}",
                    run_script(
                        "nudge",
                        &format!("${}", self.dice.pick(&[point, point, "p"]))
                    )
                )
            }
            4 => format!("set any, {}", run_script("tell", self.dice.pick(OTHERS))),
            _ => format!("set c, {}", run_script("forgetful", "true")),
        }
    }

    fn idiom(&mut self) {
        let whole = self.dice.pick(WHOLES);
        let other = self.dice.pick(WHOLES);
        let list = self.dice.pick(LISTS);
        let index = self.index(list);
        let round = self.rounds / 2;
        let text = match self.dice.below(16) {
            14.. => format!(
                "if @size(${list}) < 12:\n    add {list}, {}",
                self.any_small()
            ),
            10.. => self.sharing(),
            0 => format!("set held, ${whole}\nset {whole}, ${other}\nset {other}, $held"),
            1 => format!(
                "if ${whole} % 2 == 0:\n    set {whole}, ${whole} / 2\nelse:\n    set {whole}, (3 * ${whole} + 1) % 1000003"
            ),
            2 => format!(
                "set held, ${list}[0]\nset {list}[0], ${list}[{index}]\nset {list}[{index}], $held"
            ),
            3 => "set held, $xs\nset xs, $ys\nset ys, $held".to_owned(),
            4 => format!(
                "if $i == {round}:\n    set late, ${other}\nelseif $i > {round}:\n    set {whole}, $late"
            ),
            5 => format!("if ${other} > ${whole}:\n    set {whole}, ${other}"),
            6 => format!(
                "set held, $xs\nfor m, 0, @size($xs):\n    set xs[$m], $held[0] % 1009 + $m\nset {whole}, $held[0]"
            ),
            7 => format!(
                "set old, $grid\nset row, $i % 2\nfor m, 0, 9:\n    set grid[$row][0], $m\nset {whole}, $old[1][0]"
            ),
            8 => format!(
                "set held, $ps[$i % 2]\nset held.x, ${other}\nset held.items[0], $i\nset ps[$i % 2], $held"
            ),
            _ => format!("if $i == {round}:\n    set {whole}, ${whole} + 0.5"),
        };
        for line in text.lines() {
            self.line(line);
        }
    }

    /// Short-lived variables share, change and hand on parts of one another. Each is a list whose
    /// first item is one too.
    fn sharing(&mut self) -> String {
        let start = self
            .dice
            .pick(&["[[$i], $s]", "$grid", "[$xs, $p]", "[$grid[1]]"]);
        let mut lines = vec![format!("set one, {start}\nset two, $one")];
        for _ in 0..=self.dice.below(5) {
            let [to, from] = [(); 2].map(|()| self.dice.pick(&["one", "two"]));
            lines.push(match self.dice.below(10) {
                9 => format!("add {to}[0], ${from}"),
                0 => format!("set {to}, ${from}"),
                1 => format!("set {to}[0][0], $i"),
                2 => format!("set {to}[1], ${from}[0]"),
                3 => format!("set {to}[0], ${from}"),
                4 => format!("set {to}, [${from}[0], @format_int($i)]"),
                5 => {
                    format!("set part, ${from}[0]\nset part[@size($part)], $s\nset {to}[0], $part")
                }
                6 => format!("set {to}, {{k: ${from}}}.k"),
                7 => format!("if $i % 3 == 0:\n    set {to}, [[]]"),
                _ => format!(
                    "for m, 0, 3:\n    set part, ${from}[0]\n    set {to}[0][0], @size($part) + $m"
                ),
            });
        }
        let uses = self
            .dice
            .some_of(&["do @log($one)", "set any, $two[0]", "do @log($two)"]);
        lines
            .into_iter()
            .chain(uses.into_iter().map(String::from))
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn branches(&mut self) {
        for keyword in ["if", "elseif"]
            .into_iter()
            .take(1 + usize::from(self.dice.chance(30)))
        {
            let conditions: Vec<_> = (0..self.dice.between(1, 2))
                .map(|_| self.condition(2))
                .collect();
            self.line(format!("{keyword} {}:", conditions.join(", ")));
            self.block(2);
        }
        if self.dice.chance(50) {
            self.line("else:");
            self.block(2);
        }
    }

    fn for_loop(&mut self) {
        let name = format!("j{}", self.depth);
        let (bounds, is_counter) = self.dice.pick(&[
            ("0, 4", true),
            ("0, $i % 6", true),
            ("$i % 3, @size($xs) % 7", true),
            ("$i, $i + 2.5", true),
            ("-1.5, 2", false),
            ("$x % 3, $y % 5", false),
            ("92233720368547755.5 + $i % 3, 92233720368547758.07", false),
            (
                "-92233720368547758.07, -92233720368547757.5 + $i % 3",
                false,
            ),
        ]);
        self.line(format!("for {name}, {bounds}:"));
        if is_counter {
            self.counters.push(name.clone());
        } else {
            self.line("    set wide, $");
        }
        self.loop_block();
        self.counters.pop_if(|counter| *counter == name);
        if self.dice.chance(15) {
            let value = self.dice.pick(OTHERS);
            self.line(format!("    set {name}, {value}"));
        }
    }

    fn while_loop(&mut self) {
        let name = format!("n{}", self.depth);
        let most = self.dice.between(1, 6);
        let more = if self.dice.chance(40) {
            format!(", {}", self.condition(1))
        } else {
            String::new()
        };
        self.line(format!("set {name}, 0"));
        self.line(format!("while ${name} < {most}{more}:"));
        self.line(format!("    set {name}, ${name} + 1"));
        self.counters.push(name);
        self.loop_block();
        self.counters.pop();
    }

    fn loop_block(&mut self) {
        self.block(3);
        if self.dice.chance(30) {
            let condition = self.condition(1);
            self.line(format!("    if {condition}:"));
            self.line("        break");
        }
    }

    fn counter(&mut self) -> String {
        format!("${}", self.counters[self.dice.below(self.counters.len())])
    }

    fn index(&mut self, list: &str) -> String {
        match self.dice.below(4) {
            0 => "0".to_owned(),
            1 => format!("@size(${list}) - 1"),
            _ => format!("{} % @size(${list})", self.counter()),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let relation = self.dice.pick(RELATIONS);
        match self.dice.below(if depth == 0 { 7 } else { 9 }) {
            0 | 1 => format!(
                "${} {relation} {}",
                self.dice.pick(NUMBERS),
                self.leaf(false).0
            ),
            2 => format!(
                "{} {relation} {}",
                self.number(1, false).0,
                self.number(1, false).0
            ),
            3 => format!(
                "{} % {} == 0",
                self.leaf(true).0,
                self.dice.pick(&["2", "3", "4", "-2", "17"])
            ),
            4 => format!(
                "$s {relation} {}",
                self.dice.pick(&["\"3\"", "\"key\"", "@format_int($a % 9)"])
            ),
            5 => {
                let unknown = self
                    .dice
                    .pick(&["$any", "$bag[$i % 2]", "$map[$s]", "$q.tag"]);
                format!(
                    "{unknown} {} {}",
                    self.dice.pick(&RELATIONS[..2]),
                    self.dice.pick(&OTHERS[..9])
                )
            }
            6 => self
                .dice
                .pick(&["$flag", "$flag == false", "$flag < true", "@random() < 0.5"])
                .to_owned(),
            _ => {
                let arguments: Vec<_> = (0..self.dice.between(1, 3))
                    .map(|_| self.condition(depth - 1))
                    .collect();
                format!(
                    "@{}({})",
                    self.dice.pick(&["and", "or"]),
                    arguments.join(", ")
                )
            }
        }
    }

    fn any_small(&mut self) -> String {
        let is_whole = !self.dice.chance(30);
        self.small(is_whole)
    }

    fn small(&mut self, is_whole: bool) -> String {
        let number = self.number(3, is_whole);
        self.within(number, SMALL).0
    }

    fn within(&mut self, number: Bounded, bound: f64) -> Bounded {
        if number.1 <= bound {
            return number;
        }
        let divisor = Some(Bounded::constant(self.dice.pick(WHOLE_DIVISORS)))
            .filter(|divisor| divisor.1 <= bound);
        let Bounded(divisor, size) = divisor.unwrap_or_else(|| Bounded::constant("1009"));
        Bounded(format!("({} % {divisor})", number.0), size)
    }

    /// `is_whole` asks for operations that keep whole numbers whole.
    fn number(&mut self, depth: usize, is_whole: bool) -> Bounded {
        if depth == 0 || !self.dice.chance(75) {
            return self.leaf(is_whole);
        }
        let lhs = self.number(depth - 1, is_whole);
        match self.dice.below(12) {
            9 => {
                let lhs = self.within(lhs, RANGE - 100.0);
                Bounded(
                    format!("@{}({})", self.dice.pick(&["floor", "ceil", "abs"]), lhs.0),
                    lhs.1 + 1.0,
                )
            }
            10 => {
                let rhs = self.number(depth - 1, is_whole);
                Bounded(
                    format!("@{}({}, {})", self.dice.pick(&["min", "max"]), lhs.0, rhs.0),
                    lhs.1.max(rhs.1),
                )
            }
            11 if self.dice.chance(50) => {
                Bounded(run_script("halves", &format!("{} % 40", lhs.0)), 6.0)
            }
            11 => Bounded(
                run_script("clamp", &format!("{{number: {}, most: 900}}", lhs.0)),
                900.0,
            ),
            0..=2 => {
                let rhs = self.number(depth - 1, is_whole);
                let lhs = self.within(lhs, RANGE / 2.0);
                let rhs = self.within(rhs, RANGE / 2.0);
                Bounded(
                    format!("({} {} {})", lhs.0, self.dice.pick(&["+", "-"]), rhs.0),
                    lhs.1 + rhs.1,
                )
            }
            3 | 4 => {
                let rhs = self.number(depth - 1, is_whole);
                let rhs = self.within(rhs, SMALL);
                let lhs = self.within(lhs, RANGE / rhs.1.max(0.01));
                Bounded(format!("({} * {})", lhs.0, rhs.0), lhs.1 * rhs.1)
            }
            5 | 6 => {
                let Bounded(divisor, least) = self.divisor();
                let lhs = if least < 1.0 {
                    self.within(lhs, RANGE * least)
                } else {
                    lhs
                };
                let function = if is_whole || self.dice.chance(20) {
                    "@trunc"
                } else {
                    ""
                };
                Bounded(format!("{function}({} / {divisor})", lhs.0), lhs.1 / least)
            }
            7 => {
                let divisor = if is_whole {
                    self.dice.pick(WHOLE_DIVISORS).to_owned()
                } else {
                    self.divisor().0
                };
                Bounded(format!("({} % {divisor})", lhs.0), lhs.1.min(SMALL))
            }
            _ => match self.dice.below(if is_whole { 2 } else { 4 }) {
                0 => Bounded(format!("-{}", lhs.0), lhs.1),
                1 if self.dice.chance(25) => {
                    let root = format!("@sqrt(@abs({} % 400000000000000))", lhs.0);
                    Bounded(format!("@trunc({root})"), 2e7)
                }
                1 => Bounded(format!("@trunc({})", lhs.0), lhs.1),
                2 => Bounded(format!("@sqrt({} % 1000 + 1000)", lhs.0), 45.0),
                _ => Bounded(
                    format!("@sqrt({} % 40000000000000000 + 40000000000000000)", lhs.0),
                    3e8,
                ),
            },
        }
    }

    /// A number that is not zero, with the least size that it can have.
    fn divisor(&mut self) -> Bounded {
        match self.dice.below(5) {
            0..=2 => Bounded::constant(self.dice.pick(DIVISORS)),
            3 => Bounded("$k".into(), 0.01),
            _ => Bounded(
                format!(
                    "(${} % 7 {} 8)",
                    self.dice.pick(NUMBERS),
                    self.dice.pick(&["+", "-"])
                ),
                1.0,
            ),
        }
    }

    fn leaf(&mut self, is_whole: bool) -> Bounded {
        let list = self.dice.pick(LISTS);
        match self.dice.below(if is_whole { 9 } else { 14 }) {
            0..=2 => Bounded(format!("${}", self.dice.pick(WHOLES)), SMALL),
            3 | 4 => Bounded::constant(&self.dice.between(-3, 12).to_string()),
            5 => Bounded(self.counter(), 100.0),
            6 => Bounded(
                format!("@size(${})", self.dice.pick(&[list, "s", "map", "q"])),
                1000.0,
            ),
            7 => Bounded(format!("${list}[{}]", self.index(list)), SMALL),
            8 => Bounded(format!("${}", self.dice.pick(FIELDS)), SMALL),
            9 | 10 => Bounded(format!("${}", self.dice.pick(&["x", "y"])), SMALL),
            11 => Bounded::constant(self.dice.pick(DIVISORS)),
            12 => Bounded::constant(self.dice.pick(EDGES)),
            _ => Bounded("$wide".into(), 9.3e16),
        }
    }
}
