//! TBI programs. They end because every round of a loop passes its counter, and every jump back
//! uses up fuel.

use super::dice::Dice;

const WHOLES: &[&str] = &["a", "b", "c"];
const NUMBERS: &[&str] = &["a", "b", "c", "x", "y"];
const RELATIONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];
const WHOLE_DIVISORS: &[&str] = &[
    "2",
    "3",
    "4",
    "7",
    "10",
    "16",
    "1",
    "-1",
    "-2",
    "-5",
    "1000003",
    "2147483647",
    "4294967296",
];
const FRACTIONS: &[&str] = &["0.5", "0.1", "-0.25", "1.5", "3.7e-3", "1e3"];
const EDGES: &[&str] = &[
    "0",
    "-1",
    "-0",
    "2147483647",
    "2147483648",
    "-2147483648",
    "4294967296",
    "94906266",
    "3037000500",
    "4503599627370497",
    "9007199254740991",
    "9007199254740992",
    "-9007199254740991",
    "-9007199254740994",
    "9223372036854775808",
    "-9223372036854775808",
    "1e21",
    "5e-324",
    "0.49999999999999994",
];
/// What `w` may be set to. Each can stand in an expression, as a number or pasted.
const SPELLINGS: &[&str] = &[
    "3",
    "",
    "0.50",
    " 7 ",
    "+2",
    "-0",
    "1e2",
    "007",
    "1+2",
    "2*3-1",
    "-4",
    "max(1, 2)",
];
const FAULTS: &[&str] = &[
    "ng`a`[ra] / ([ri] - [ri])",
    "ng`b`[ri] % [rnothing]",
    "rg`k`0",
    "rg`a`word",
    "ra`w`+",
    "ng`x`sqrt(-1 - abs([rx]))",
    "ng`y`([ri] + 2) * 1e308",
    "ng`y`1.7e308 + [ri] * 1e306 + 1e307",
    "ng`x`([ri] + 2) ^ 2000",
    "ng`x`(-[ri]) ^ 0.5",
    "ng`c`[ri] + 1e999",
    "ng`c`floor([ri] / 5e-324)",
    "gt`a`missing",
    "mr`a`[ri]`0",
    "mr`a`0`[ri] + 0.5",
    "ng`a`[ra] +",
];

/// No register is larger than this, so no expression of the depths used here leaves the finite
/// numbers.
const BOUND: &str = "1e19";

enum Line {
    Plain(String),
    /// An `if` or an `lp`, with the number of the instruction after its block.
    Block {
        name: &'static str,
        end: usize,
        rest: String,
    },
    /// To so many statements ahead, or back if negative.
    Jump(i64),
}

struct Generator<'d, 'w> {
    dice: &'d mut Dice<'w>,
    lines: Vec<Line>,
    /// The instructions that start a statement of the main loop. Jumps go only there.
    starts: Vec<usize>,
    depth: usize,
    rounds: i64,
}

pub fn program(dice: &mut Dice) -> String {
    let rounds = dice.between(12, 90);
    let mut generator = Generator {
        dice,
        lines: Vec::new(),
        starts: Vec::new(),
        depth: 0,
        rounds,
    };
    generator.program();
    (0..generator.lines.len())
        .map(|number| generator.render(number) + "\n")
        .collect()
}

impl Generator<'_, '_> {
    fn render(&self, number: usize) -> String {
        match &self.lines[number] {
            Line::Plain(text) => text.clone(),
            // START may be the instruction's own number or the next.
            Line::Block { name, end, rest } => format!(
                "{name}`{}`{}{rest}",
                number + number % 2,
                end - 1 + number % 2
            ),
            Line::Jump(distance) => {
                let next = self.starts.partition_point(|&start| start <= number) as i64;
                format!(
                    "jmp`{}",
                    self.starts[(next + distance).clamp(0, self.starts.len() as i64 - 1) as usize]
                )
            }
        }
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.lines.extend(
            text.as_ref()
                .lines()
                .map(|line| Line::Plain(line.to_owned())),
        );
    }

    fn block(&mut self, name: &'static str, rest: &str, inside: impl FnOnce(&mut Self)) {
        let opener = self.lines.len();
        self.line("(opener)");
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.lines[opener] = Line::Block {
            name,
            end: self.lines.len(),
            rest: rest.to_owned(),
        };
    }

    fn when(&mut self, condition: &str, inside: impl FnOnce(&mut Self)) {
        self.line(format!("ng`test`{condition}"));
        self.block("if", "`test`one", inside);
    }

    fn program(&mut self) {
        let shown = self
            .dice
            .some_of(&["a", "b", "c", "x", "y", "w", "s", "left", "right"]);
        self.line("rg`one`1\nrg`zero`0\nrg`u`6\nrg`v`2\nrg`left`la\nrg`right`lo");
        for name in NUMBERS {
            if !self.dice.chance(20) {
                let value = self.constant(WHOLES.contains(name));
                self.line(format!("rg`{name}`{value}"));
            }
        }
        let divisor = self.dice.pick(WHOLE_DIVISORS);
        let hidden = self.dice.pick(FRACTIONS);
        self.line(format!("rg`k`{divisor}\nrg`hidden`{hidden}0\nmv`a`file"));
        self.block("lp", "", |this| {
            this.count("i", &this.rounds.to_string());
            this.statements(7);
            if this.dice.chance(20) {
                let fault = this.dice.pick(FAULTS);
                this.late(fault);
            }
            // Every jump ahead has somewhere to go.
            this.starts.push(this.lines.len());
            this.line("ng`sum`([rsum] * 3 + [rhidden] + [ra]) % 1000003");
        });
        for name in shown.into_iter().chain(["sum"]) {
            self.line(format!("ra`{name}`:NL:\nmv`{name}`stdout\nsu"));
        }
    }

    fn count(&mut self, counter: &str, rounds: &str) {
        self.line(format!("ng`{counter}`[r{counter}] + 1"));
        self.when(&format!("[r{counter}] > {rounds}"), |this| this.line("brk"));
    }

    fn statements(&mut self, most: i64) {
        for _ in 0..self.dice.between((most + 1) / 2, most) {
            self.starts.push(self.lines.len());
            self.statement();
        }
    }

    /// Instructions that run in one round of the second half.
    fn late(&mut self, instructions: &str) {
        let round = self.dice.between(self.rounds / 2, self.rounds - 1);
        self.when(&format!("[ri] == {round}"), |this| this.line(instructions));
    }

    fn statement(&mut self) {
        let may_nest = self.depth < 4 && self.lines.len() < 34;
        match self.dice.below(if may_nest { 20 } else { 8 }) {
            0..=7 => {
                let instructions = self.instructions();
                self.line(instructions);
            }
            8 | 9 => self.branch(|this| this.statements(2)),
            10 => self.diamond(),
            11 | 12 => self.inner_loop(),
            13 => {
                let distance = self.dice.between(1, 4);
                self.branch(|this| this.lines.push(Line::Jump(distance)));
            }
            14 => {
                let distance = self.dice.between(-6, -2);
                let period = self.dice.between(2, 5);
                self.line("ng`fuel`[rfuel] + 1");
                let condition = format!("([rfuel] < 200) * ([rfuel] % {period} > 0)");
                self.when(&condition, |this| this.lines.push(Line::Jump(distance)));
            }
            15 | 16 => self.surprise(),
            17 => self.words_turn_to_numbers(),
            _ => {
                let instructions = if self.dice.chance(50) {
                    self.instructions()
                } else {
                    self.change_of_type()
                };
                self.late(&instructions);
            }
        }
    }

    /// An operation that has only met small, tame operands when it meets an edge. The branch that
    /// brings the edge leaves compiled code, so the operation comes first and meets it in the next
    /// round.
    fn surprise(&mut self) {
        let operation = self.dice.pick(&[
            "+ [rv]", "- [rv]", "* [rv]", "* [ru]", "/ [rv]", "/ 3", "% [rv]", "^ 2",
        ]);
        self.line(format!(
            "ng`line`[ru] {operation}\nra`line`,\nmv`line`stdout\nsu"
        ));
        self.line("ng`u`[ri] * 6\nng`v`[ri] % 3 + 1");
        let edge = self.dice.pick(EDGES);
        let divisor = self.dice.pick(WHOLE_DIVISORS);
        self.late(&format!("ng`u`{edge}\nng`v`{divisor}"));
    }

    fn words_turn_to_numbers(&mut self) {
        self.block("if", "`left`right", |this| {
            this.line("ng`sum`[rsum] + [ri]")
        });
        let (left, right) = self.dice.pick(&[
            ("1.0", "01"),
            ("1e2", " 100"),
            ("-0", "+0"),
            ("1.0", "1.0x"),
        ]);
        self.late(&format!("rg`left`{left}\nrg`right`{right}"));
    }

    fn change_of_type(&mut self) -> String {
        let value = if self.dice.chance(50) {
            self.dice.pick(SPELLINGS)
        } else {
            self.dice.pick(EDGES)
        };
        format!("rg`{}`{value}", self.dice.pick(NUMBERS))
    }

    fn instructions(&mut self) -> String {
        let number = self.dice.pick(NUMBERS);
        let other = self.dice.pick(NUMBERS);
        let whole = self.dice.pick(WHOLES);
        match self.dice.below(17) {
            0..=3 => format!("ng`{whole}`{}", self.bounded(true)),
            4..=6 => format!(
                "ng`{}`{}",
                self.dice.pick(&["x", "y", "hidden", "w"]),
                self.bounded(false)
            ),
            7 => format!(
                "ng`{number}`[r{number}] {}",
                self.dice.pick(&["+ 1", "- 3", "/ 2", "+ [ri]", "* -1"])
            ),
            8 => format!("rc`held`{number}\nrc`{number}`{other}\nrc`{other}`held"),
            9 => format!("rg`w`{}", self.dice.pick(SPELLINGS)),
            10 => format!("rg`k`{}", self.dice.pick(WHOLE_DIVISORS)),
            11 => format!(
                "rc`line`{}\nra`line`,\nmv`line`stdout\nsu",
                self.dice.pick(&[number, "s", "test"])
            ),
            12 => format!("mr`{whole}`-3`[ri] * 2"),
            13 => format!("gt`held`file\nmv`{number}`file\nrc`{other}`held"),
            14 => format!(
                "ng`{whole}`{}",
                self.dice
                    .pick(&["1[ri] - 5", "[ri].5 * 2", "[ri][rone] % 7", "2e[rone]"])
            ),
            15 => format!("rg`{number}`"),
            _ => self
                .dice
                .pick(&[
                    "ra`s`la",
                    "gt`kept`file\nra`kept`0\nmv`kept`file\nmv`i`file",
                    "ra`s`x\nmv`s`stdout",
                    "ra`s`1\nra`s`:NL:",
                    "rc`kept`s\nra`s`!",
                    "rc`s`kept",
                    "rc`s`a",
                    "rg`s`",
                    "rg`s`1.0",
                    "mv`s`stdout\nsu",
                    "su",
                    "gt`kept`stdout",
                    "rc`w`i\nra`w`.5",
                    "rc`w`x",
                ])
                .to_owned(),
        }
    }

    fn branch(&mut self, inside: impl FnOnce(&mut Self)) {
        let number = self.dice.pick(NUMBERS);
        let other = self.dice.pick(NUMBERS);
        let compared = match self.dice.below(6) {
            0..=2 => {
                let lhs = self.number(1, false);
                let relation = self.dice.pick(RELATIONS);
                let rhs = self.number(1, false);
                self.line(format!("ng`test`{lhs} {relation} {rhs}"));
                self.dice.pick(&["`test`one", "`zero`test"]).to_owned()
            }
            3 => {
                let divisor = self.dice.pick(&WHOLE_DIVISORS[..6]);
                self.line(format!(
                    "ng`rest`[r{}] % {divisor}",
                    if number == other { "i" } else { number }
                ));
                self.dice.pick(&["`rest`zero", "`rest`one"]).to_owned()
            }
            4 => format!("`{number}`{other}"),
            _ => format!(
                "`{}`{}",
                self.dice.pick(&["s", "w"]),
                self.dice.pick(&["kept", number, "one", "nothing"])
            ),
        };
        self.block("if", &compared, inside);
    }

    fn diamond(&mut self) {
        let name = self.dice.pick(WHOLES);
        self.line(format!("ng`rest`[r{name}] % 2"));
        self.block("if", "`rest`zero", |this| {
            this.line(format!("ng`{name}`[r{name}] / 2"));
            this.lines.push(Line::Jump(0));
        });
        self.line(format!("ng`{name}`(3 * [r{name}] + 1) % 1000003"));
    }

    fn inner_loop(&mut self) {
        let counter = format!("n{}", self.lines.len());
        let rounds = self.dice.pick(&["3", "[ri] % 5", "1", "4.5"]);
        let counts_first = self.dice.chance(50);
        self.line(format!("rg`{counter}`0"));
        self.block("lp", "", |this| {
            if counts_first {
                this.count(&counter, rounds);
            }
            this.statements(3);
            if !counts_first {
                this.starts.push(this.lines.len());
                this.count(&counter, rounds);
            } else if this.dice.chance(40) {
                this.branch(|this| this.line("brk"));
            }
        });
    }

    fn bounded(&mut self, is_whole: bool) -> String {
        let number = self.number(3, is_whole);
        match self.dice.below(4) {
            0 | 1 => format!(
                "{number} % {}",
                self.dice
                    .pick(&["1009", "1000003", "4294967296", "9007199254740992"])
            ),
            2 => format!("max(min({number}, {BOUND}), -{BOUND})"),
            _ if number.contains(['*', '^']) => format!("{number} % {BOUND}"),
            _ => number,
        }
    }

    /// `is_whole` asks for operations that keep whole numbers whole.
    fn number(&mut self, depth: usize, is_whole: bool) -> String {
        if depth == 0 || !self.dice.chance(75) {
            return self.leaf(is_whole);
        }
        let lhs = self.number(depth - 1, is_whole);
        match self.dice.below(if is_whole { 11 } else { 14 }) {
            0..=3 => format!(
                "({lhs} {} {})",
                self.dice.pick(&["+", "-", "*"]),
                self.number(depth - 1, is_whole)
            ),
            4 => format!("({lhs} % {})", self.divisor(is_whole)),
            5 => format!(
                "{}({lhs} / {})",
                self.dice.pick(&["floor", "ceil", "round"]),
                self.divisor(is_whole)
            ),
            6 => format!(
                "{}({lhs}, {})",
                self.dice.pick(&["min", "max"]),
                self.number(depth - 1, is_whole)
            ),
            7 => format!(
                "({lhs} {} {})",
                self.dice.pick(RELATIONS),
                self.number(depth - 1, false)
            ),
            8 => format!("{}({lhs})", self.dice.pick(&["-", "abs", "+"])),
            9 => format!(
                "{}({})",
                self.dice.pick(&["floor", "ceil", "round"]),
                self.number(depth - 1, false)
            ),
            10 => format!(
                "(({lhs} % 1e9) {})",
                self.dice.pick(&["^ 2", "** 3", "^ 0", "^ ([ri] % 4)"])
            ),
            11 => format!("({lhs} / {})", self.divisor(false)),
            12 => format!("{}(abs({lhs}))", self.dice.pick(&["sqrt", "sin", "cos"])),
            _ => format!(
                "((abs({lhs}) % 50 + 1) ^ {})",
                self.dice.pick(&["0.5", "-1", "-2.5", "([rx] % 3)"])
            ),
        }
    }

    fn divisor(&mut self, is_whole: bool) -> String {
        match self.dice.below(if is_whole { 5 } else { 6 }) {
            0..=2 => self.dice.pick(WHOLE_DIVISORS).to_owned(),
            3 => "[rk]".to_owned(),
            4 => format!(
                "(([r{}]) % 7 {} 8)",
                self.dice.pick(WHOLES),
                self.dice.pick(&["+", "-"])
            ),
            _ => self.dice.pick(FRACTIONS).to_owned(),
        }
    }

    fn leaf(&mut self, is_whole: bool) -> String {
        match self.dice.below(if is_whole { 6 } else { 9 }) {
            0..=2 => format!("[r{}]", self.dice.pick(WHOLES)),
            3 => "[ri]".to_owned(),
            4 | 5 => self.constant(is_whole),
            _ => format!(
                "[r{}]",
                self.dice.pick(&["x", "y", "x", "y", "hidden", "w"])
            ),
        }
    }

    fn constant(&mut self, is_whole: bool) -> String {
        match self.dice.below(if is_whole { 5 } else { 8 }) {
            0..=3 => self.dice.between(-3, 30).to_string(),
            4 => self.dice.pick(EDGES).to_owned(),
            _ => self.dice.pick(FRACTIONS).to_owned(),
        }
    }
}
