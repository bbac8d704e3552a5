//! Generates Tofu programs that load and end.
//!
//! Every `while` has a counter that nothing else assigns, and every call uses up fuel. Arrays and
//! strings stop growing at a bound. The variables `a` to `d` always count as integers, though they
//! may be strings of digits. The array `list` and the string `note` are made anew for each call
//! from main, so a function is their last reader.

use super::dice::Dice;

const NUMBERS: [&str; 4] = ["a", "b", "c", "d"];
const STRINGS: [&str; 2] = ["s", "t"];
/// `p` holds what counts as an integer, and `q` anything. Neither ever has fewer than four elements
/// when it is read.
const ARRAYS: [&str; 2] = ["p", "q"];
const FUNCTIONS: [&str; 2] = ["f", "g"];
const RELATIONS: [&str; 6] = ["<", "==", "!=", "<=", ">", ">="];
const DIVISORS: [i64; 16] = [
    2,
    3,
    4,
    7,
    8,
    10,
    1,
    -1,
    -2,
    -7,
    1024,
    1_000_003,
    1 << 31,
    1 << 32,
    i64::MAX,
    i64::MIN,
];
const EDGES: [i64; 16] = [
    0,
    -1,
    255,
    256,
    (1 << 31) - 1,
    1 << 31,
    -(1 << 31),
    (1 << 32) - 1,
    1 << 32,
    (1 << 53) - 1,
    (1 << 53) + 1,
    1 << 62,
    i64::MAX - 20,
    i64::MAX,
    i64::MIN + 20,
    i64::MIN,
];

pub fn program(dice: &mut Dice) -> String {
    let function_count = dice.below(FUNCTIONS.len() + 1);
    let mut writer = Writer {
        dice,
        lines: Vec::new(),
        function_count,
        counters: Vec::new(),
        loops: 0,
        fors: 0,
        room: 0,
        in_function: false,
    };
    writer.script();
    writer.lines.join("\n") + "\n"
}

struct Writer<'a, 'd> {
    dice: &'a mut Dice<'d>,
    lines: Vec<String>,
    function_count: usize,
    /// Of the open `while`s.
    counters: Vec<String>,
    /// How many `while`s there have been.
    loops: usize,
    /// How many `for`s are open.
    fors: usize,
    /// How many more statements the current body may have.
    room: usize,
    in_function: bool,
}

impl Writer<'_, '_> {
    fn put(&mut self, lines: impl Into<String>) {
        self.lines.push(lines.into());
    }

    fn script(&mut self) {
        let shown = self.dice.some_of(&[
            "a", "b", "c", "d", "s", "t", "v", "late", "e", "p", "q", "long", "kept",
        ]);
        for name in NUMBERS {
            let value = self.constant();
            self.put(format!("int {name}, {value}"));
        }
        self.put("string s, é\nset t, 12\nset v, 5\nint fuel, 0\nint calls, 0\narray p\narray q");
        self.put(
            "while $p < 11\narradd p, $fuel\narradd q, $fuel\ncalcint fuel, $fuel + 1\nendwhile",
        );
        self.in_function = true;
        for name in &FUNCTIONS[..self.function_count] {
            self.put(format!(
                "function {name}\ncalcint calls, $calls + 1\nif $fuel <= 0\nreturn\nendif\ncalcint fuel, $fuel - 1"
            ));
            self.room = 3;
            self.statements();
            self.put("end");
        }
        self.in_function = false;
        let rounds = self.dice.between(12, 70);
        self.put(format!(
            "int i, 0\nwhile $i < {rounds}\ncalcint i, $i + 1\nint fuel, 4"
        ));
        self.room = 4 + self.dice.below(7);
        while self.room > 0 {
            self.statement();
        }
        if self.dice.chance(20) {
            self.fault(rounds - 2);
        }
        self.put(format!(
            "endwhile\nprint ${}",
            [&["i", "fuel", "calls"], &shown[..]].concat().join(" $")
        ));
    }

    fn statements(&mut self) {
        for _ in 0..=self.dice.below(3) {
            self.statement();
        }
    }

    fn statement(&mut self) {
        self.room = self.room.saturating_sub(1);
        let may_loop = self.counters.len() + self.fors < 2;
        match self.dice.below(if self.room == 0 { 11 } else { 18 }) {
            0 | 1 | 3 | 15 if self.in_function => self.use_what_was_handed_over(),
            0..=2 => {
                let name = self.dice.pick(&NUMBERS);
                let expression = self.expression(2);
                self.put(format!("calcint {name}, {expression}"));
            }
            3 => self.idiom(),
            4 => self.string(),
            5 | 6 => self.array(),
            7 => self.change_type(),
            8 | 9 if self.function_count > 0 => self.call(),
            8..=10 => self.escape_or_print(),
            11 | 12 if may_loop => self.while_loop(),
            13 | 14 if may_loop => self.for_loop(),
            15 => {
                let round = self.dice.between(8, 40);
                self.put(format!("if $i == {round}"));
                self.change_type();
                self.statement();
                self.put("endif");
            }
            _ => {
                let condition = self.condition();
                self.put(format!("if {condition}"));
                self.statements();
                self.put("endif");
            }
        }
    }

    fn call(&mut self) {
        if !self.in_function || self.dice.chance(30) {
            let note =
                self.dice
                    .pick(&["string note, <$i>", "string note, $s", "arrget q, note, 2"]);
            self.put(format!(
                "array list\narradd list, $i\narradd list, $calls\n{note}"
            ));
        }
        let name = self.dice.pick(&FUNCTIONS[..self.function_count]);
        self.put(format!("call {name}"));
    }

    fn use_what_was_handed_over(&mut self) {
        let name = self.dice.pick(&NUMBERS);
        let lines = match self.dice.below(7) {
            0 | 1 => format!("for e in list\ncalcint {name}, ${name} + $e\nendfor"),
            2 => format!("arrget list, {name}, 1"),
            3 => "arradd list, $fuel\nprint list".to_owned(),
            4 => "arreplace q, $note, 3".to_owned(),
            5 => format!("string {}, $note!\nprint r", self.dice.pick(&["r", "note"])),
            _ => "set r, $note\nprint r".to_owned(),
        };
        self.put(lines);
    }

    fn while_loop(&mut self) {
        self.loops += 1;
        let counter = format!("k{}", self.loops);
        let count = self.dice.between(1, 5);
        // A recursive call may run this loop again, and so reset its counter, but only while there
        // is fuel.
        let head = match self.dice.below(3) {
            0 => format!(
                "int {counter}, 0\nwhile ${counter} < {count}\ncalcint {counter}, ${counter} + 1"
            ),
            1 => format!(
                "int {counter}, {count}\nwhile {counter} > -2\ncalcint {counter}, {counter} - 2"
            ),
            _ => format!(
                "int {counter}, {count}\nwhile 1 == 1\ncalcint {counter}, {counter} - 1\nif {counter} < 0\nbreak\nendif"
            ),
        };
        self.put(head);
        self.counters.push(counter);
        self.statements();
        self.counters.pop();
        self.put("endwhile");
    }

    fn for_loop(&mut self) {
        let head = match self.dice.below(3) {
            0 => format!("for {} in p", self.dice.pick(&NUMBERS)),
            1 => "for v in q".to_owned(),
            _ => format!(
                "for e in p\ncalcint {0}, ${0} + $e",
                self.dice.pick(&NUMBERS)
            ),
        };
        self.put(head);
        self.fors += 1;
        self.statements();
        self.fors -= 1;
        self.put("endfor");
    }

    fn escape_or_print(&mut self) {
        let action = match self.dice.below(5) {
            1 if self.fors > 0 => "breakfor",
            2 if self.fors + self.counters.len() > 0 => "break",
            3 => "return",
            _ => self.dice.pick(&[
                "print $i: $a $b",
                "print $c,$d $v",
                "print late",
                "print $s|$t",
                "print p",
                "locate a, $b",
            ]),
        };
        let condition = self.condition();
        self.put(format!("if {condition}\n{action}\nendif"));
    }

    fn constant(&mut self) -> i64 {
        if self.dice.chance(30) {
            self.dice.pick(&EDGES)
        } else {
            self.dice.between(1, 40) - 10
        }
    }

    fn number(&mut self) -> String {
        match self.dice.below(6) {
            0 | 1 => format!("${}", self.dice.pick(&NUMBERS)),
            2 => self.dice.pick(&NUMBERS).to_owned(),
            3 => format!("${}", self.counters.last().map_or("i", String::as_str)),
            _ => self.constant().to_string(),
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        let mut expression = self.term(depth);
        for _ in 0..self.dice.below(4) {
            let operator = self.dice.pick(&["+", "-", "*", "%", "/"]);
            let operand = match (operator, self.dice.below(4)) {
                ("%" | "/", 0 | 1) => self.dice.pick(&DIVISORS).to_string(),
                ("%" | "/", 2) => "$i".to_owned(),
                // An odd number is never 0.
                ("%" | "/", _) => format!("({} * 2 - 1)", self.number()),
                _ => self.term(depth),
            };
            expression += &format!(" {operator} {operand}");
        }
        expression
    }

    fn term(&mut self, depth: usize) -> String {
        match self.dice.below(8) {
            6 => format!("- {}", self.number()),
            7 if depth > 0 => format!("({})", self.expression(depth - 1)),
            _ => self.number(),
        }
    }

    fn anything(&mut self) -> String {
        if self.dice.chance(60) {
            self.dice
                .pick(&[
                    "$v", "$s", "t", "$late", "$p", "007", "\"\"", "word", "$a$i", "-$i",
                ])
                .to_owned()
        } else {
            self.number()
        }
    }

    fn condition(&mut self) -> String {
        let relation = self.dice.pick(&RELATIONS);
        match self.dice.below(8) {
            0..=3 => format!("{} {relation} {}", self.number(), self.number()),
            4 | 5 => format!("{} {relation} {}", self.anything(), self.anything()),
            6 => format!(
                "{} {} {}",
                self.anything(),
                self.dice.pick(&["contains", "!contains"]),
                self.anything()
            ),
            _ => self
                .dice
                .pick(&["late exists", "$late !exists", "e"])
                .to_owned(),
        }
    }

    /// Shapes that a compiler treats specially.
    fn idiom(&mut self) {
        let x = self.dice.pick(&NUMBERS);
        let y = self.dice.pick(&NUMBERS);
        let divisor = self.dice.pick(&DIVISORS);
        let lines = match self.dice.below(6) {
            0 => format!("int r, ${x}\nint {x}, ${y}\nint {y}, $r"),
            1 => format!(
                "calcint r, ${x} % 2\nif $r == 0\ncalcint {x}, ${x} / 2\nendif\nif $r != 0\ncalcint {x}, 3 * ${x} + 1\nendif"
            ),
            2 => format!(
                "calcint r, ${x} % {divisor}\nif $r == 0\ncalcint {y}, ${x} / {divisor}\nendif"
            ),
            3 => format!(
                "if ${x} {} ${y}\nint {x}, ${y}\nendif",
                self.dice.pick(&RELATIONS)
            ),
            4 => format!(
                "int r, ${y}\nif $r != 0\ncalcint {y}, ${x} % $r\ncalcint {x}, ${x} / $r\nendif"
            ),
            _ => format!("calcint {x}, ${x} * 48271 + $i % 2147483647"),
        };
        self.put(lines);
    }

    /// `long` starts just short of the length from which copies share their bytes.
    fn long_strings(&mut self) {
        self.put(format!(
            "if long !exists\nstring long, {}\nstring kept, $long\nendif",
            "é".repeat(2045)
        ));
        for _ in 0..=self.dice.below(3) {
            let [to, from] = [(); 2].map(|()| self.dice.pick(&["long", "kept"]));
            let assign = self.dice.pick(&["string", "set"]);
            let rest = self.dice.pick(&["", ".", "$i", " é $t"]);
            self.put(format!("{assign} {to}, ${from}{rest}"));
        }
        self.put("if $long < $kept\nprint shorter\nendif");
    }

    fn string(&mut self) {
        if self.dice.chance(20) {
            return self.long_strings();
        }
        let name = self.dice.pick(&STRINGS);
        let other = self.dice.pick(&STRINGS);
        let text = match self.dice.below(6) {
            0 => format!("${name}."),
            1 => format!("${name} $i é"),
            2 => format!("${other}"),
            3 => format!("${name}${other}"),
            4 => format!("<${name}>"),
            _ => format!("$late ${}", self.dice.pick(&NUMBERS)),
        };
        let assign = self.dice.pick(&["string", "set"]);
        self.put(format!(
            "{assign} {name}, {text}\nstring r, ${name}!\nif $r > 60\nstring {name}, 1\nendif"
        ));
    }

    fn array(&mut self) {
        let array = self.dice.pick(&ARRAYS);
        let (value, target) = match array {
            "p" => (self.number(), self.dice.pick(&NUMBERS)),
            _ => (self.anything().replace("$v", "$i"), "v"),
        };
        let index = match self.dice.below(3) {
            0 => self.dice.below(4).to_string(),
            1 => {
                self.put(format!("arrlen {array}, n\ncalcint x, $i % $n"));
                "$x".to_owned()
            }
            _ => {
                let number = self.number();
                let assign = self.dice.pick(&["int", "string"]);
                self.put(format!("calcint x, {number} % 4 + 4 % 4\n{assign} x, $x"));
                "x".to_owned()
            }
        };
        let lines = match self.dice.below(6) {
            0 | 1 => format!("arrget {array}, {target}, {index}"),
            2 => format!("arreplace {array}, {value}, {index}"),
            3 => format!(
                "arrget {array}, r, 0\narrget {array}, w, {index}\narreplace {array}, $w, 0\narreplace {array}, $r, {index}"
            ),
            4 => format!("arrlen {array}, n\nif $n < 8\narradd {array}, {value}\nendif"),
            _ => format!(
                "array {array}{}",
                format!("\narradd {array}, {value}")
                    .replace("$p", "1")
                    .repeat(4)
            ),
        };
        self.put(lines);
    }

    fn change_type(&mut self) {
        let name = self.dice.pick(&NUMBERS);
        let lines = match self.dice.below(9) {
            0 => format!("int late, ${name}"),
            1 => "string late, at last".to_owned(),
            2 => format!("string {name}, ${name}"),
            3 => format!("set {name}, \" ${name} \""),
            4 => format!("int {name}, {}", self.dice.pick(&EDGES)),
            5 => format!("array v\narradd v, ${name}\narradd v, v"),
            6 => format!("set v, {}", self.anything().replace("$v", "$t")),
            7 => format!("string r, ${name}\narreplace p, $r, 1"),
            _ => "arreplace q, two words, 2".to_owned(),
        };
        self.put(lines);
    }

    /// Most of these stand in the hot path, and go wrong only at that round.
    fn fault(&mut self, round: i64) {
        let name = self.dice.pick(&NUMBERS);
        let lines = match self.dice.below(7) {
            0 => format!(
                "calcint {name}, ${name} + 1 {} ($i - {round})",
                self.dice.pick(&["/", "%"])
            ),
            1 => format!(
                "calcint x, $i / {round} * {}\narrget p, {name}, $x",
                self.dice.pick(&[8, -1, 1_i64 << 32, i64::MIN])
            ),
            2 => format!("calcint x, $i / {round} * 9\narreplace q, $i, $x"),
            3 => {
                format!("if $i == {round}\nstring {name}, many\nendif\ncalcint {name}, ${name} + 1")
            }
            4 => format!("if $i == {round}\nint p, 0\nendif\narrlen p, n"),
            5 => format!("if $i == {round}\ncalcint {name}, $never + 1\nint never, 1\nendif"),
            _ => format!("if $i == {round}\ncall absent\nendif"),
        };
        self.put(lines);
    }
}
