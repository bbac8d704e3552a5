//! Functions that hand strings, closures and tables about, to try who owns a value across calls,
//! returns and exits.

use super::Generator;

/// `cell` gives a closure that swaps its argument for the value that it holds. It may leave the
/// change to a call.
const CELL: &str = "= function cell =\nassign content {arg 1}\nassign setter {function set}\n\
                    function_return {function swap}\n= function set =\nassign content {arg 1}\n\
                    = function swap =\nassign old content\n";
const SWAPS: [&str; 2] = [
    "assign content {arg 1}\nfunction_return old\n",
    "call _ setter {arg 1}\nfunction_return content == old and 0 or old\n",
];

#[derive(Default)]
pub(super) struct Cargo {
    /// Each holds a string, a number or `nil`.
    things: Vec<&'static str>,
    /// Each holds a closure that `cell` gave.
    cells: Vec<&'static str>,
    /// Each takes a depth, a cell and two things, though a call may bring fewer or more, and gives
    /// a thing.
    carriers: Vec<&'static str>,
}

impl Cargo {
    pub(super) fn is_there(&self) -> bool {
        !self.things.is_empty()
    }
}

impl Generator<'_, '_> {
    pub(super) fn passing_functions(&mut self) -> String {
        let functions = ["carry", "relay"].map(|name| self.carrier(name));
        (self.cargo.things, self.cargo.cells) = (vec!["g", "h", "parcel"], vec!["near", "far"]);
        functions.concat() + CELL + self.dice.pick(&SWAPS)
    }

    fn carrier(&mut self, name: &'static str) -> String {
        let shared = self.dice.some_of(&["g", "h", "parcel"]);
        self.cargo.things = [&["{arg 3}", "{arg 4}", "own"], &shared[..]].concat();
        self.cargo.cells = vec!["{arg 2}", self.dice.pick(&["{arg 2}", "far"])];
        self.pass_cargo();
        if self.dice.chance(50) {
            self.line("jump_if 2 {arg 1} < 1");
            let call = self.carrying_call(name, "({arg 1} - 1)");
            self.line(call);
            self.pass_cargo();
        }
        let first = self.thing();
        let second = self.thing();
        let result = self
            .dice
            .pick(&["", "{}", "{}", "{} or []", "({} or '') .. 'r'"]);
        self.line(format!(
            "function_return {}",
            result.replace("{}", first).replace("[]", second)
        ));
        self.cargo.carriers.push(name);
        self.finish(name)
    }

    pub(super) fn fill_cargo(&mut self) {
        if self.cargo.is_there() {
            let lines = "assign g 'g' .. 1\nassign h g\nassign parcel nil\ncall near cell g\ncall far cell 1\n\
                         call_more box table.pack g";
            for line in lines.lines() {
                self.line(line);
            }
        }
    }

    fn thing(&mut self) -> &'static str {
        self.dice.pick(&self.cargo.things)
    }

    fn carrying_call(&mut self, callee: &str, depth: &str) -> String {
        let result = self.thing();
        let cell = self.dice.pick(&self.cargo.cells);
        let fresh = self.fresh_string();
        let arguments: Vec<&str> = (0..self.dice.pick(&[2, 2, 1, 0, 3]))
            .map(|_| {
                if self.dice.chance(25) {
                    &*fresh
                } else {
                    self.thing()
                }
            })
            .collect();
        format!(
            "call {result} {callee} {depth} {cell} {}",
            arguments.join(" ")
        )
    }

    fn fresh_string(&mut self) -> String {
        format!("('k' .. {})", self.counter())
    }

    pub(super) fn pass_cargo(&mut self) {
        for _ in 0..=self.dice.below(3) {
            let to = self.thing();
            let from = self.thing();
            let counter = self.counter();
            let [cell, other_cell] = [(); 2].map(|()| self.dice.pick(&self.cargo.cells));
            if self.dice.chance(15) {
                self.line(format!("jump_if 2 {counter} % 3 == 0 or {to} == {from}"));
            }
            let line = match self.dice.below(15) {
                0..=3 if !self.cargo.carriers.is_empty() => {
                    let callee = self.dice.pick(&self.cargo.carriers);
                    let depth = self.dice.pick(&["0", "1", "2"]);
                    self.carrying_call(callee, depth)
                }
                0 | 4 => format!("assign {to} {}", self.fresh_string()),
                1 | 5 => format!("assign {to} {from}"),
                2 | 6 => format!("assign {to} ({from} or '') .. '.'"),
                3 | 7 | 8 => format!("call {to} {cell} {from}"),
                9 => format!("call {cell} cell {from}"),
                10 => format!("assign {cell} {other_cell}"),
                11 => format!(
                    "assign {to} {}",
                    self.dice.pick(&["nil", "'constant'", "2.5", &counter])
                ),
                12 => {
                    self.line("assign emptied box");
                    self.line(format!("call_more box table.pack {from}"));
                    format!("call_more {to} rawget emptied 1")
                }
                _ => format!("call_less print {from}"),
            };
            self.line(line);
        }
    }
}
