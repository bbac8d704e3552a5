//! Random CFA listings.
//!
//! They end because each backward jump counts a variable that nothing else assigns, and a function
//! calls only those that were made before it, or itself with a smaller first argument.

mod passing;
mod strings;

use super::dice::Dice;

const SMALL: &[&str] = &["1", "2", "3", "0", "-1", "5", "7", "10", "-4", "100"];
const INTEGERS: &[&str] = &[
    "0",
    "-1",
    "2147483647",
    "2147483648",
    "-2147483648",
    "4294967296",
    "3037000500",
    "9007199254740991",
    "9007199254740992",
    "9007199254740993",
    "9223372036854775807",
    "-9223372036854775807",
    "0x8000000000000000",
];
const FLOATS: &[&str] = &[
    "0.5",
    "1.0",
    "0.0",
    "-0.0",
    "-2.5",
    "0.1",
    "3.0",
    "1e15",
    "9007199254740992.0",
    "0x1p63",
    "-0x1p63",
    "1e308",
    "5e-324",
    "1e999",
];
const DIVISORS: &[&str] = &[
    "2",
    "3",
    "4",
    "7",
    "8",
    "10",
    "1024",
    "1000003",
    "4294967296",
    "1",
    "-1",
    "-2",
    "-3",
    "-8",
    "0x8000000000000000",
];
const RELATIONS: &[&str] = &["<", "==", "<=", ">", ">=", "~="];
const NUMBER_TEXTS: &[&str] = &["'7'", "'2.5'", "' 0x10 '", "3", "0.25"];

/// Main's variables. `s` and `t` hold strings, `w` a number or a string that spells one, and `u`
/// anything.
const NUMBERS: [&str; 4] = ["a", "b", "c", "d"];

enum Line {
    Plain(String),
    /// The instruction, with `@` where the offset to the label goes.
    Jump(String, usize),
    Label(usize),
}

struct Generator<'a, 'b> {
    dice: &'a mut Dice<'b>,
    lines: Vec<Line>,
    labels: usize,
    /// The variables that hold numbers in the function being made.
    numbers: Vec<&'static str>,
    /// The counters of the loops that are open, with their bounds.
    counters: Vec<(String, i64)>,
    /// The atoms that the function being made may call.
    callees: Vec<&'static str>,
    /// The variables whose values `passing` may hand about in the function being made.
    cargo: passing::Cargo,
    /// Whether floats are rare, so that integer paths get hot too.
    prefers_integers: bool,
    may_fault: bool,
}

pub fn program(dice: &mut Dice) -> String {
    let prefers_integers = !dice.chance(45);
    let may_fault = dice.chance(22);
    let (lines, numbers, counters, callees, cargo) = Default::default();
    let mut generator = Generator {
        dice,
        lines,
        labels: 0,
        numbers,
        counters,
        callees,
        cargo,
        prefers_integers,
        may_fault: false,
    };
    let mut functions = String::new();
    if generator.dice.chance(55) {
        functions += &generator.plain_function();
    }
    if generator.dice.chance(35) {
        functions += &generator.recursive_function();
    }
    if generator.dice.chance(40) {
        functions += &generator.closure_functions();
    }
    if generator.dice.chance(35) {
        functions += &generator.passing_functions();
    }
    generator.may_fault = may_fault;
    generator.main() + &functions
}

impl Generator<'_, '_> {
    fn line(&mut self, text: impl Into<String>) {
        self.lines.push(Line::Plain(text.into()));
    }

    fn label(&mut self) -> usize {
        self.labels += 1;
        self.labels
    }

    fn jump(&mut self, text: impl Into<String>, label: usize) {
        self.lines.push(Line::Jump(text.into(), label));
    }

    fn bind(&mut self, label: usize) {
        self.lines.push(Line::Label(label));
    }

    /// The lines so far, as one function.
    fn finish(&mut self, name: &str) -> String {
        let lines = std::mem::take(&mut self.lines);
        let index_of = |end: usize| {
            lines[..end]
                .iter()
                .filter(|line| !matches!(line, Line::Label(_)))
                .count() as i64
        };
        let texts = lines
            .iter()
            .enumerate()
            .filter_map(|(at, line)| match line {
                Line::Plain(text) => Some(format!("{text}\n")),
                Line::Jump(text, to) => {
                    let target = lines
                        .iter()
                        .position(|line| matches!(line, Line::Label(label) if label == to))
                        .unwrap();
                    Some(text.replace('@', &(index_of(target) - index_of(at)).to_string()) + "\n")
                }
                Line::Label(_) => None,
            });
        format!("= function {name} =\n{}", texts.collect::<String>())
    }

    fn main(&mut self) -> String {
        let shown = self.dice.some_of(&[
            "a",
            "b",
            "c",
            "d",
            "(a // 1 % 1000)",
            "(b - b // 1)",
            "s",
            "t",
            "w",
            "u",
            "g",
            "h",
        ]);
        self.numbers = NUMBERS.to_vec();
        self.fill_cargo();
        for name in NUMBERS {
            let value = self.constant();
            self.line(format!("assign {name} {value}"));
        }
        for start in ["s 'x'", "t ''", "w 1", "u nil", "lhs 6", "rhs 2"] {
            self.line(format!("assign {start}"));
        }
        if self.callees.contains(&"p") {
            self.lines
                .extend(["call p make 1 2", "call q make a 3"].map(|it| Line::Plain(it.into())));
        }
        for _ in 0..self.dice.between(1, 2) {
            let bound = self.dice.between(12, 50);
            self.repeat(bound, 1);
        }
        if self.callees.contains(&"p") {
            self.lines
                .extend(["call r p 1 1", "call u q 1 r"].map(|it| Line::Plain(it.into())));
        }
        self.line(format!("call_less print {}", shown.join(" ")));
        if self.dice.chance(15) {
            self.line("exit a");
        }
        self.finish("main")
    }

    fn function(&mut self, name: &str, numbers: &[&'static str], statements: i64) -> String {
        self.numbers = [numbers, &["a", "b"]].concat();
        self.block(statements, 0);
        let result = self.number(2);
        self.line(format!("function_return {result}"));
        self.finish(name)
    }

    fn plain_function(&mut self) -> String {
        self.line("assign x {arg 3} or {arg 1}");
        self.numbers = vec!["x", "{arg 1}", "{arg 2}"];
        if self.dice.chance(30) {
            self.repeat(3, 0);
        }
        let text = self.function("f", &["x", "{arg 1}", "{arg 2}"], 2);
        self.callees.push("f");
        text
    }

    fn recursive_function(&mut self) -> String {
        self.numbers = vec!["{arg 2}", "a"];
        let deeper = self.label();
        let base = self.number(1);
        let argument = self.atom(1);
        self.jump("jump_if @ {arg 1} > 0", deeper);
        self.line(format!("function_return {base}"));
        self.bind(deeper);
        self.line(format!("call y down ({{arg 1}} - 1) {argument}"));
        if self.dice.chance(40) {
            self.line("call {arg 2} down ({arg 1} - 2) y");
        }
        let text = self.function("down", &["y", "{arg 2}"], 1);
        self.callees.push("down");
        text
    }

    /// `make` gives one of two closures that share its variables. The second makes and calls a
    /// closure of its own.
    fn closure_functions(&mut self) -> String {
        let callees = std::mem::take(&mut self.callees);
        let make = "= function make =\nassign n {arg 1}\nassign m {arg 2}\nassign adder {function add}\n\
                    function_return m > 2 and {function nest} or adder\n";
        self.line("assign n n + {arg 1}");
        let add = self.function("add", &["n", "m", "{arg 1}", "{arg 2}"], 1);
        self.line("assign z {arg 2}");
        self.line("call {arg 1} {function inner} {arg 1}");
        let nest = self.function("nest", &["z", "m", "{arg 1}"], 0);
        for line in [
            "assign before n",
            "call z adder z m",
            "assign z n - before + z",
        ] {
            self.line(line);
        }
        let inner = self.function("inner", &["z", "n", "{arg 1}"], 0);
        self.callees = [&callees[..], &["p", "q"]].concat();
        [make, &add, &nest, &inner].concat()
    }

    fn block(&mut self, most: i64, loops: usize) {
        for _ in 0..self.dice.between(most.min(1), most) {
            self.statement(loops);
        }
    }

    /// A loop that is tested at its top or its bottom, and may be entered in its middle.
    fn repeat(&mut self, bound: i64, loops: usize) {
        let [top, middle, end] = [(); 3].map(|()| self.label());
        let counter = format!("i{top}");
        let tests_first = self.dice.chance(50);
        let start = if self.dice.chance(8) { "0.0" } else { "0" };
        self.line(format!("assign {counter} {start}"));
        if self.dice.chance(20) {
            let condition = self.condition(1);
            self.jump(format!("jump_if @ {condition}"), middle);
        }
        self.counters.push((counter.clone(), bound));
        self.bind(top);
        if tests_first {
            self.jump(format!("jump_if_not @ {counter} < {bound}"), end);
        }
        self.block(2, loops);
        self.bind(middle);
        if self.dice.chance(15) {
            let condition = self.late();
            self.jump(format!("jump_if @ {condition}"), end);
        }
        self.block(2, 0);
        if self.may_fault && self.counters.len() == 1 {
            self.fault();
        }
        self.line(format!("assign {counter} {counter} + 1"));
        self.jump(
            if tests_first {
                "jump @".to_owned()
            } else {
                format!("jump_if @ {counter} < {bound}")
            },
            top,
        );
        self.bind(end);
        self.counters.pop();
    }

    fn statement(&mut self, loops: usize) {
        let target = self.variable();
        let other = self.variable();
        match self.dice.below(23) {
            _ if self.cargo.is_there() && self.dice.chance(40) => self.pass_cargo(),
            0..=3 => {
                let value = self.number(3);
                self.line(format!("assign {target} {value}"));
            }
            4 => self.lines.extend(
                [
                    format!("assign v {target}"),
                    format!("assign {target} {other}"),
                    format!("assign {other} v"),
                ]
                .map(Line::Plain),
            ),
            5 | 6 => self.diamond(target),
            7 | 8 if loops > 0 => {
                let bound = self.dice.between(2, 9);
                self.repeat(bound, loops - 1);
            }
            7..=10 if !self.callees.is_empty() => self.call(target),
            7..=11 => self.math(target),
            12 | 13 => self.change_late(target),
            14 | 15 => self.strings(target),
            16 => self.dispatch(target),
            17 => {
                let condition = self.condition(2);
                let first = self.atom(1);
                let second = self.dice.pick(&["nil", "false", "s", "u"]);
                let value = match self.dice.below(3) {
                    0 => condition,
                    1 => format!("{condition} and {first} or {second}"),
                    _ => format!("u and {second} or not ({condition}) and {first}"),
                };
                self.line(format!("assign u {value}"));
            }
            18 => {
                let condition = self.late();
                let shown = self.atom(1);
                self.line(format!("jump_if_not 2 {condition}"));
                let function = self.dice.pick(&["print", "io.write"]);
                self.line(format!("call_less {function} {target} ' ' {shown} s"));
            }
            19..=21 if self.numbers == NUMBERS => self.surprise(),
            _ => {
                let half = self.dice.pick(&["//", "/"]);
                self.line(format!(
                    "assign {target} {target} % 2 == 0 and {target} {half} 2 or 3 * {target} + 1"
                ));
            }
        }
    }

    /// As in the generator for TBI.
    fn surprise(&mut self) {
        let counter = self.counter();
        let late = self.late();
        let is_float = self.dice.chance(50);
        let results = if is_float {
            "(- lhs) (lhs ^ 0.5) (1 / rounded)"
        } else {
            "(lhs * rhs) (lhs // rhs) (lhs % rhs)"
        };
        let rounding = self.dice.pick(&["math.floor", "math.ceil"]);
        self.line(format!("call_more rounded {rounding} lhs"));
        self.line(format!("call_less print {results}"));
        let (start, edges, divisors) = match (is_float, self.dice.chance(50)) {
            (true, true) => ("0.5", &["0.0", "-0.0", "-0.5", "-1e999"][..], FLOATS),
            (true, false) => ("0.5", FLOATS, DIVISORS),
            (false, true) => (
                "-9",
                &["0x8000000000000000"][..],
                &["-1", "-1", "0x8000000000000000"][..],
            ),
            (false, false) => ("1", INTEGERS, DIVISORS),
        };
        let edge = self.dice.pick(edges);
        let divisor = self.dice.pick(divisors);
        self.line(format!(
            "assign lhs {late} and {edge} or {counter} + {start}"
        ));
        self.line(format!("assign rhs {late} and {divisor} or {counter} + 2"));
    }

    fn diamond(&mut self, target: &str) {
        let otherwise = self.label();
        let end = self.label();
        let condition = self.condition(2);
        let [first, second] = [(); 2].map(|()| self.number(1));
        self.jump(format!("jump_if_not @ {condition}"), otherwise);
        self.line(format!("assign {target} {first}"));
        if self.dice.chance(70) {
            self.jump("jump @", end);
        }
        self.bind(otherwise);
        let target = if self.dice.chance(30) {
            self.variable()
        } else {
            target
        };
        self.line(format!("assign {target} {second}"));
        self.bind(end);
    }

    /// A computed jump into a run of instructions that fall through.
    fn dispatch(&mut self, target: &str) {
        let counter = self.counter();
        let arms = self.dice.between(2, 3);
        let first = self.dice.pick(&["1", "1", "1.0"]);
        self.line(format!("jump {first} + {counter} % {}", arms + 1));
        for _ in 0..arms {
            let value = self.number(1);
            self.line(format!("assign {target} {value}"));
        }
    }

    fn call(&mut self, target: &str) {
        let callee = self.dice.pick(&self.callees);
        let first = self.atom(1);
        let second = self.atom(1);
        let line = match (callee, self.dice.below(5)) {
            ("down", depth) => format!("call {target} down {depth} {second}"),
            ("f", 4) => format!("call {target} f {first} {second} 9 s"),
            ("p" | "q", 4) => format!("call {callee} make {first} {second}"),
            ("q", 3) => "assign p q".to_owned(),
            _ => format!("call {target} {callee} {first} {second}"),
        };
        self.line(line);
    }

    fn math(&mut self, target: &str) {
        let first = self.atom(2);
        let second = self.atom(1);
        let call = match self.dice.below(10) {
            0..=3 => format!(
                "{} {first}",
                self.dice.pick(&["math.floor", "math.abs", "math.ceil"])
            ),
            4 | 5 => format!(
                "{} {first} {second}",
                self.dice.pick(&["math.min", "math.max"])
            ),
            6 => format!(
                "{} w",
                self.dice.pick(&["math.floor", "math.abs", "tonumber"])
            ),
            7 => "math.random 100".to_owned(),
            8 => format!("math.fmod {first} {}", self.dice.pick(DIVISORS)),
            _ => format!(
                "{} {first}",
                self.dice
                    .pick(&["math.sqrt", "math.sin", "math.cos", "math.atan"])
            ),
        };
        self.line(format!("call_more {target} {call}"));
    }

    fn change_late(&mut self, target: &str) {
        let condition = self.late();
        self.line(format!("jump_if_not 2 {condition}"));
        let change = match self.dice.below(5) {
            0 => format!("{target} {}", self.dice.pick(INTEGERS)),
            1 => format!("{target} {}", self.dice.pick(FLOATS)),
            2 => format!("{target} {target} / 1"),
            3 => format!("w {}", self.dice.pick(NUMBER_TEXTS)),
            _ => format!("u {}", self.dice.pick(&["true", "s", "nil", "0"])),
        };
        self.line(format!("assign {change}"));
    }

    fn fault(&mut self) {
        let (counter, bound) = self.counters[0].clone();
        let target = self.variable();
        let turn = bound - self.dice.between(1, 4);
        let line = match self.dice.below(7) {
            0 => format!("assign {target} 1000 // ({counter} - {turn})"),
            1 => format!("assign {target} 1000 % ({turn} - {counter})"),
            2 => format!("assign {target} {target} + ({counter} ~= {turn} and 1 or nil)"),
            3 => format!("assign u {target} < ({counter} ~= {turn} and 1 or s)"),
            4 => format!("assign t 'x' .. ({counter} == {turn} or 1)"),
            5 => format!("call_more {target} math.floor ({counter} == {turn} and 'x' or {target})"),
            _ => format!(
                "jump {counter} == {turn} and {} or 1",
                self.dice.pick(&["0.5", "1000", "-1000", "'1'"])
            ),
        };
        self.line(line);
    }

    fn variable(&mut self) -> &'static str {
        self.dice.pick(&self.numbers)
    }

    fn counter(&mut self) -> String {
        if self.counters.is_empty() {
            "1".to_owned()
        } else {
            self.counters[self.dice.below(self.counters.len())]
                .0
                .clone()
        }
    }

    /// A condition that rarely holds, and first does when the code is hot.
    fn late(&mut self) -> String {
        match self.counters.first().cloned() {
            Some((counter, bound)) => {
                format!("{counter} == {}", self.dice.between(bound / 2, bound - 1))
            }
            None => format!("{} % 16 == 5", self.variable()),
        }
    }

    fn constant(&mut self) -> &'static str {
        match self.dice.below(if self.prefers_integers { 8 } else { 11 }) {
            0..=5 => self.dice.pick(SMALL),
            6 | 7 => self.dice.pick(INTEGERS),
            _ => self.dice.pick(FLOATS),
        }
    }

    fn atom(&mut self, depth: usize) -> String {
        match self.dice.below(if depth == 0 { 8 } else { 14 }) {
            0..=3 => self.variable().to_owned(),
            4 | 5 => self.constant().to_owned(),
            6 | 7 => self.counter(),
            _ => format!("({})", self.number(depth - 1)),
        }
    }

    fn number(&mut self, depth: usize) -> String {
        let lhs = self.atom(depth);
        match self.dice.below(if self.prefers_integers { 14 } else { 18 }) {
            0..=5 => format!(
                "{lhs} {} {}",
                self.dice.pick(&["+", "-", "*"]),
                self.atom(depth)
            ),
            6..=8 => format!(
                "{lhs} {} {}",
                self.dice.pick(&["%", "//"]),
                self.dice.pick(DIVISORS)
            ),
            9 | 10 => {
                let divisor = self.variable();
                format!(
                    "{lhs} {} ({divisor} == 0 and 3 or {divisor})",
                    self.dice.pick(&["%", "//"])
                )
            }
            11 => format!("- {lhs}"),
            12 => format!("{lhs} + w"),
            13 => format!("{} and {lhs} or {}", self.condition(0), self.atom(0)),
            14 | 15 => format!("{lhs} / {}", self.atom(depth)),
            16 => format!(
                "{lhs} {} {}",
                self.dice.pick(&["%", "//"]),
                self.dice.pick(FLOATS)
            ),
            _ => format!(
                "{lhs} ^ {}",
                if self.dice.chance(50) {
                    self.atom(0)
                } else {
                    self.dice.pick(&["2", "0.5", "-1"]).into()
                }
            ),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let relation = self.dice.pick(RELATIONS);
        match self.dice.below(if depth == 0 { 8 } else { 11 }) {
            0..=3 => format!("{} {relation} {}", self.atom(depth.min(1)), self.atom(0)),
            4 | 5 => format!("{} % {} == 0", self.atom(0), self.dice.pick(DIVISORS)),
            6 => format!("s {relation} {}", self.dice.pick(&["t", "'x'", "'xa'"])),
            7 => self
                .dice
                .pick(&["u", "not u", "u == nil", "u ~= s", "w == 1"])
                .to_owned(),
            8 => format!("not ({})", self.condition(depth - 1)),
            _ => format!(
                "({} {} {})",
                self.condition(depth - 1),
                self.dice.pick(&["and", "or"]),
                self.condition(depth - 1)
            ),
        }
    }
}
