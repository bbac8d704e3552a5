//! The expressions of generated Lua helpers.

use super::Generator;

const INTEGERS: [&str; 12] = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "64",
    "255",
    "1000003",
    "-129",
    "math.maxinteger",
    "math.mininteger",
];

impl Generator<'_, '_> {
    /// An integer in every run, whatever the events do.
    pub fn integer(&mut self, depth: usize) -> String {
        if depth == 0 {
            return match self.dice.below(5) {
                0 if !self.counters.is_empty() => {
                    self.counters[self.dice.below(self.counters.len())].clone()
                }
                0 | 1 => "n".to_owned(),
                2 => self
                    .dice
                    .pick(&["LIMIT", "#s", "#text", "#words"])
                    .to_owned(),
                _ => format!("({})", self.dice.pick(&INTEGERS)),
            };
        }
        let x = self.integer(depth - 1);
        let y = self.integer(depth - 1);
        match self.dice.below(12) {
            0..=2 => format!(
                "({x} {} {y})",
                self.dice.pick(&["+", "-", "*", "&", "|", "~"])
            ),
            3 => format!("({x} {} ({y} % 70 - 3))", self.dice.pick(&["<<", ">>"])),
            4 => format!(
                "({x} {} {})",
                self.dice.pick(&["<<", ">>"]),
                self.dice.pick(&["1", "5", "63", "64", "-2"])
            ),
            5 => format!(
                "({x} {} {})",
                self.dice.pick(&["%", "//"]),
                self.dice.pick(&["3", "8", "-5", "LIMIT", "(n + 1)"])
            ),
            6 => format!("({}{x})", self.dice.pick(&["~", "- "])),
            7 => format!("(s:byte({x} % 4 + 1) or 0)"),
            8 => format!("ticks[{x} % 2 + 1]()"),
            9 => format!("{}({x} % 9, 0)", self.dice.pick(&["depth", "down"])),
            10 => format!("(2 << ({x} & 7))"),
            _ => x,
        }
    }

    pub fn number(&mut self, depth: usize) -> String {
        if depth == 0 {
            let leaves = [
                "a", "b", "count", "total", "record.x", "record.y", "box.x", "t[1]", "list[1]",
                "point.x", "0.5", "#list",
            ];
            return if self.dice.chance(30) {
                self.integer(1)
            } else {
                self.dice.pick(&leaves).to_owned()
            };
        }
        let x = self.number(depth - 1);
        let y = self.number(depth - 1);
        let i = self.integer(1);
        match self.dice.below(24) {
            0..=3 => format!("({x} {} {y})", self.dice.pick(&["+", "-", "*", "+"])),
            4 => format!(
                "({x} {})",
                self.dice
                    .pick(&["/ 4", "// 2", "% 7", "% 2.5", "- 0", "- 1", "* -1.5", "^ 2"])
            ),
            5 => format!("(list[{i} % 8] or {x})"),
            6 => format!("grid[{i} % 3 + 1][n % 2 + 1]"),
            7 => format!("(map[{}] or 0)", self.string(1)),
            8 => format!("(sparse[{i} % 50 * 5] or -1)"),
            9 => format!(
                "{}({x})",
                self.dice
                    .pick(&["math.floor", "floor", "math.abs", "math.ceil", "tonumber"])
            ),
            10 => format!("math.{}({x}, {y})", self.dice.pick(&["min", "max"])),
            11 => format!(
                "math.max(0, {}({i}))",
                self.dice.pick(&["two", "some", "bump"])
            ),
            12 => format!("({} and {x} or {y})", self.condition(depth - 1)),
            13 => self
                .dice
                .pick(&[
                    "point:len()",
                    "point:move(1).y",
                    "(point + point).x",
                    "#point",
                    "rawlen(t)",
                ])
                .to_owned(),
            14 if self.helpers > 0 && self.counters.is_empty() => {
                format!(
                    "(helper{}({i} % 6, {}, t))",
                    self.dice.below(self.helpers),
                    self.string(0)
                )
            }
            15 => format!(
                "#{{{x}, {}({i})}}",
                self.dice.pick(&["two", "some", "many"])
            ),
            16 => format!("select('#', {}({i}))", self.dice.pick(&["some", "many"])),
            17 => format!("via_vararg(two, {x})"),
            18 => format!("(rawget(t, {i} % 5) or 2)"),
            19 => format!(
                "string.byte(text .. 'z', {})",
                self.dice.pick(&["1", "-1", "#text + 1"])
            ),
            20 => {
                format!(
                    "{}(flag == 'blame', {})",
                    self.dice.pick(&["blame", "blame_through"]),
                    self.dice.between(0, 4)
                )
            }
            21 => format!("(- {x})"),
            22 => format!("(t[{i} % 2 + 1.0] or math.random(5))"),
            _ => format!("assert({x}, 'no')"),
        }
    }

    pub fn string(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self
                .dice
                .pick(&[
                    "s",
                    "text",
                    "label",
                    "'ab'",
                    "words[n % #words + 1]",
                    "words[4]",
                    "''",
                ])
                .to_owned();
        }
        let x = self.string(depth - 1);
        let i = self.integer(0);
        match self.dice.below(12) {
            0 => format!("({x} .. {i} % 4)"),
            1 => format!("({x} .. {} .. {})", self.string(0), self.number(0)),
            2 => format!("({x}):{}()", self.dice.pick(&["upper", "lower", "reverse"])),
            3 => format!(
                "string.sub({x}, {i} % 5 - 2, {})",
                self.dice.pick(&["-1", "2", "n"])
            ),
            4 => format!(
                "string.format('%s:%3d:%.2f', {x}, {i} % 99, {})",
                self.number(0)
            ),
            5 => format!(
                "{}({})",
                self.dice.pick(&["tostring", "type", "math.type"]),
                self.number(0)
            ),
            6 => format!("string.char(65 + {i} % 26)"),
            7 => format!("(({x}):match('%a+') or (point .. 1))"),
            8 => format!("({x}):rep({i} % 3)"),
            9 => format!(
                "({x}):sub(n % 4, n % {})",
                self.dice.pick(&["4", "4", "20"])
            ),
            10 => format!(
                "table.concat({})",
                self.dice
                    .pick(&["words", "list, s", "grid[1], ', '", "{n, s}, ''"])
            ),
            _ => x,
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        let relation = self.dice.pick(&["<", "<=", ">", ">=", "==", "~="]);
        let equality = self.dice.pick(&["==", "~="]);
        match self.dice.below(10) {
            0 | 1 => format!("({} {relation} {})", self.number(depth), self.number(0)),
            2 => format!(
                "({} {relation} {})",
                self.number(0),
                self.dice.pick(&["3", "2.0", "100"])
            ),
            3 => format!("({} {relation} {})", self.string(depth), self.string(0)),
            4 => format!("({} {equality} {})", self.any(), self.any()),
            5 => format!(
                "(point {} Point.new(n % 4, 0))",
                self.dice.pick(&["==", "<", ">"])
            ),
            6 => format!("(not {})", self.any()),
            7 if depth > 0 => {
                format!(
                    "({} {} {})",
                    self.condition(0),
                    self.dice.pick(&["and", "or"]),
                    self.condition(0)
                )
            }
            8 => format!("(n > {})", self.dice.between(5, 40)),
            _ => format!("({} % 3 == 0)", self.integer(1)),
        }
    }

    /// A value of any type, and often of several.
    pub fn any(&mut self) -> String {
        let values = [
            "nil",
            "flag",
            "pool[n % 6]",
            "pool[1]",
            "record.missing",
            "map[s]",
            "t",
            "box",
            "two",
            "print",
            "(some(n))",
            "s",
            "n",
            "('long'):rep(12)",
            "words[4]",
            "(n % 2 == 0)",
            "{n}",
            "n / 2",
        ];
        self.dice.pick(&values).to_owned()
    }
}
