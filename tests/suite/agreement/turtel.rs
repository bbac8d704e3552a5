//! Generates Turtel programs that load and end.
//!
//! A round is a row of blocks that jump to one another at random, so its loops nest, overlap and
//! have several entries. Every backward jump uses up fuel or has a counter of its own.

use super::dice::Dice;

const NUMS: [&str; 4] = ["a", "b", "c", "d"];
const STRS: [&str; 2] = ["s", "t"];
const RELATIONS: [&str; 4] = ["lt", "gt", "eq", "ne"];
const TEXTS: [&str; 6] = [
    "pond",
    "",
    " -42x",
    "é:ñ",
    "99999999999999999999",
    "+7 and a text that takes a while to use up",
];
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
const EDGES: [i64; 14] = [
    0,
    -1,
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
    let blocks = 1 + dice.below(4);
    let mut writer = Writer {
        dice,
        lines: Vec::new(),
        blocks,
        has_macro: false,
        tags: 0,
    };
    writer.script();
    writer.lines.join("\n") + "\n"
}

struct Writer<'a, 'd> {
    dice: &'a mut Dice<'d>,
    lines: Vec<String>,
    blocks: usize,
    has_macro: bool,
    tags: usize,
}

impl Writer<'_, '_> {
    fn put(&mut self, lines: impl Into<String>) {
        self.lines.push(lines.into());
    }

    fn new_tag(&mut self) -> String {
        self.tags += 1;
        format!("t{}", self.tags)
    }

    fn script(&mut self) {
        let shown = self.dice.some_of(&[
            "num:a", "num:b", "num:c", "num:d", "num:fuel", "str:s", "str:t", "tof:f",
        ]);
        for name in NUMS {
            let value = self.constant();
            self.put(format!("{name}:num:{value}:"));
        }
        self.put("s:str:start:\nt:str:17:\nf:tof:1:\ni:num:0:");
        if self.dice.chance(50) {
            self.put("@defmacro m");
            self.statements(1);
            self.put("@endmacro");
            self.has_macro = true;
        }
        let rounds = self.dice.between(12, 70);
        let fuel = self.dice.between(1, 8);
        self.put(format!("gototag:round:\nadd:i:1:\nfuel:num:{fuel}:"));
        if self.dice.chance(50) {
            let condition = self.condition();
            let entry = self.dice.below(self.blocks);
            self.put(format!("if:{condition}:b{entry}:"));
        }
        for block in 0..self.blocks {
            self.put(format!("gototag:b{block}:"));
            self.statements(2);
            self.leave(block);
        }
        self.put(format!("gototag:b{}:", self.blocks));
        if self.dice.chance(20) {
            self.fault(rounds - 2);
        }
        self.put(format!("if:i:lt:{rounds}:round:"));
        for variable in shown {
            self.put(format!("print:{variable}:\nprint:str:__newline:"));
        }
    }

    fn leave(&mut self, block: usize) {
        let condition = self.condition();
        let end = self.blocks;
        let [first, second] = [(); 2].map(|()| self.dice.below(end + 1));
        let spend = if first.min(second) <= block {
            format!("sub:fuel:1:\nif:fuel:lt:0:b{end}:\n")
        } else {
            String::new()
        };
        match self.dice.below(5) {
            0 => {}
            1 => self.put(format!("{spend}if:{condition}:b{first}:")),
            2 => self.put(format!("{spend}if:{condition}::b{first}:")),
            3 => self.put(format!("{spend}if:{condition}:b{first}:b{second}:")),
            _ => self.put(format!("{spend}goto:b{first}:")),
        }
    }

    fn statements(&mut self, depth: usize) {
        for _ in 0..=self.dice.below(depth + 1) {
            self.statement(depth);
        }
    }

    fn statement(&mut self, depth: usize) {
        match self.dice.below(if depth == 0 { 9 } else { 14 }) {
            0..=3 => self.arithmetic(),
            4 => self.idiom(),
            5 | 6 => self.text(),
            7 if self.has_macro => self.put("@run m"),
            7 | 8 => {
                let tag = self.new_tag();
                let condition = self.condition();
                let variable = self
                    .dice
                    .pick(&["num:a", "num:b", "num:i", "str:s", "str:t", "tof:f"]);
                self.put(format!(
                    "if:{condition}:{tag}:\nprint:{variable}:\nprint:str:__newline:\ngototag:{tag}:"
                ));
            }
            9 | 10 => self.diamond(depth - 1),
            11 | 12 => {
                let tag = self.new_tag();
                let count = self.dice.between(1, 5);
                self.put(format!("{tag}:num:0:\ngototag:{tag}:"));
                self.statements(depth - 1);
                let name = self.dice.pick(&NUMS);
                self.put(format!(
                    "add:{name}:{tag}:\nadd:{tag}:1:\nif:{tag}:lt:{count}:{tag}:"
                ));
            }
            _ => {
                let tag = self.new_tag();
                let round = self.dice.between(8, 40);
                let name = self.dice.pick(&NUMS);
                let edge = self.dice.pick(&EDGES);
                self.put(format!("if:i:ne:{round}:{tag}:\n{name}:num:{edge}:"));
                self.statement(0);
                self.put(format!("gototag:{tag}:"));
            }
        }
    }

    fn diamond(&mut self, depth: usize) {
        let otherwise = self.new_tag();
        let done = self.new_tag();
        let condition = self.condition();
        self.put(format!("if:{condition}::{otherwise}:"));
        self.statement(depth);
        self.put(format!("goto:{done}:\ngototag:{otherwise}:"));
        self.statement(0);
        self.put(format!("gototag:{done}:"));
    }

    fn constant(&mut self) -> i64 {
        if self.dice.chance(30) {
            self.dice.pick(&EDGES)
        } else {
            self.dice.between(1, 40) - 10
        }
    }

    fn num(&mut self) -> String {
        match self.dice.below(5) {
            0 | 1 => self.dice.pick(&NUMS).to_owned(),
            2 => "i".to_owned(),
            _ => self.constant().to_string(),
        }
    }

    fn condition(&mut self) -> String {
        format!(
            "{}:{}:{}",
            self.num(),
            self.dice.pick(&RELATIONS),
            self.num()
        )
    }

    fn arithmetic(&mut self) {
        let name = self.dice.pick(&NUMS);
        if self.dice.chance(40) {
            let source = self.num();
            self.put(format!("nowequ:num:{name}:num:{source}:"));
        }
        let op = self.dice.pick(&["add", "sub", "mul", "mod", "div"]);
        let lines = match (op, self.dice.below(4)) {
            ("mod" | "div", 0 | 1) => format!("{op}:{name}:{}:", self.dice.pick(&DIVISORS)),
            ("mod" | "div", 2) => format!("{op}:{name}:i:"),
            ("mod" | "div", _) => {
                let divisor = self.dice.pick(&NUMS);
                let tag = self.new_tag();
                format!("if:{divisor}:eq:0:{tag}:\n{op}:{name}:{divisor}:\ngototag:{tag}:")
            }
            _ => format!("{op}:{name}:{}:", self.num()),
        };
        self.put(lines);
    }

    /// Shapes that a compiler treats specially.
    fn idiom(&mut self) {
        let x = self.dice.pick(&NUMS);
        let y = self.dice.pick(&NUMS);
        let divisor = self.dice.pick(&DIVISORS);
        let tag = self.new_tag();
        let done = self.new_tag();
        let rest = |divisor| {
            format!("nowequ:num:r:num:{x}:\nmod:r:{divisor}:\nif:r:ne:0:{tag}:\ndiv:{x}:{divisor}:")
        };
        let lines = match self.dice.below(6) {
            0 => format!("nowequ:num:r:num:{x}:\nnowequ:num:{x}:num:{y}:\nnowequ:num:{y}:num:r:"),
            1 => format!(
                "{}\ngoto:{done}:\ngototag:{tag}:\nmul:{x}:3:\nadd:{x}:1:\ngototag:{done}:",
                rest(2)
            ),
            2 => format!("{}\ngototag:{tag}:", rest(divisor)),
            3 => format!(
                "if:{x}:{}:{y}:{tag}:\nnowequ:num:{x}:num:{y}:\ngototag:{tag}:",
                self.dice.pick(&RELATIONS)
            ),
            4 => format!("mul:{x}:48271:\nadd:{x}:i:\nmod:{x}:2147483647:"),
            // A variable that is first set, and first read, late.
            _ => format!(
                "if:i:lt:11:{tag}:\nnowequ:num:late:num:{x}:\nadd:{y}:late:\ngototag:{tag}:"
            ),
        };
        self.put(lines);
    }

    fn text(&mut self) {
        let name = self.dice.pick(&STRS);
        let other = self.dice.pick(&STRS);
        let num = self.dice.pick(&NUMS);
        let lines = match self.dice.below(10) {
            0 => format!("{name}:str:{}:", self.dice.pick(&TEXTS)),
            1 => format!("nowequ:str:{name}:str:{other}:"),
            2 => format!("nowequ:str:{name}:num:{num}:"),
            3 => format!("nowequ:num:{num}:str:{name}:"),
            4 => format!("_str_fc:{name}:"),
            5 => format!("nowequ:tof:f:num:{num}:\nnowequ:num:r:tof:f:\nadd:{num}:r:"),
            6 => format!("nowequ:tof:f:str:{name}:\nnowequ:str:{other}:tof:f:"),
            _ => {
                let tag = self.new_tag();
                let peek = format!(
                    "nowequ:str:u:str:{name}:\n_str_fc:u:\nnowequ:num:r:str:u:\nadd:{num}:r:"
                );
                format!(
                    "{peek}\nif:r:gt:-1:{tag}:\n{name}:str:once more 1:\ngototag:{tag}:\n_str_mv:{name}:"
                )
            }
        };
        self.put(lines);
    }

    /// Most of these stand in the hot path, and go wrong only at that round.
    fn fault(&mut self, round: i64) {
        let name = self.dice.pick(&NUMS);
        let late = |lines: &str| format!("if:i:ne:{round}:fine:\n{lines}\ngototag:fine:");
        let lines = match self.dice.below(5) {
            0 => format!(
                "nowequ:num:r:num:i:\nsub:r:{round}:\n{}:{name}:r:",
                self.dice.pick(&["div", "mod"])
            ),
            1 => format!("u:str:x:\n{}\n_str_mv:u:", late("u:str::")),
            2 => late(&format!(
                "print:num:i:\nnowequ:num:{name}:num:i:\nadd:{name}:never:\nnever:num:1:"
            )),
            3 => format!("if:i:eq:{round}:nowhere:"),
            _ => format!(
                "win_create:2:2:\n{}\nwin_draw:1:{name}:a:b:c:",
                late("win_delete:")
            ),
        };
        self.put(lines);
    }
}
