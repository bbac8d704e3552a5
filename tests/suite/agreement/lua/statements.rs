//! The statements of generated Lua helpers.

use super::Generator;

impl Generator<'_, '_> {
    pub fn block(&mut self, depth: usize) {
        for _ in 0..self.dice.between(1, 2 + depth as i64) {
            if depth > 0 && self.dice.chance(35) {
                self.compound(depth - 1);
            } else {
                let statement = self.simple();
                self.line(&format!("{statement};"));
            }
        }
    }

    fn simple(&mut self) -> String {
        let number = self.number(2);
        let integer = self.integer(1);
        match self.dice.below(26) {
            0..=2 => format!("{} = {number}", self.dice.pick(&["a", "b", "box.x"])),
            3 | 4 => {
                format!(
                    "{} = {number} % 100",
                    self.dice
                        .pick(&["count", "total", "record.x", "record.y", "t[2]"])
                )
            }
            5 => format!(
                "{} = ({}):sub(1, 60)",
                self.dice.pick(&["text", "label", "record.name"]),
                self.string(2)
            ),
            6 => format!("list[{integer} % #list + 1] = {}", self.number(0)),
            7 => format!("if #list < 40 then list[#list + 1] = {integer} end"),
            8 => format!(
                "if #list < 40 then table.insert(list, {}{integer}) end",
                self.dice.pick(&["", "1, ", "#list, "])
            ),
            9 => format!(
                "if #list > 3 then a = table.remove(list{}) end",
                self.dice.pick(&["", ", 1", ", 2"])
            ),
            10 => format!(
                "do local key = {} map[key] = (map[key] or 0) + 1 end",
                self.string(0)
            ),
            11 => format!(
                "sparse[{integer} % 50 * 5] = {}",
                self.dice.pick(&["n", "nil", "0.5"])
            ),
            12 | 13 => format!("pool[{integer} % 6] = {}", self.any()),
            14 => {
                format!(
                    "pool.node = {{value = {}, name = {}, next = {}}}",
                    self.number(0),
                    self.string(1),
                    self.any()
                )
            }
            15 => format!(
                "pool[n % 6] = {{{}, {}, k = n, [n % 3] = s}}",
                self.string(1),
                self.number(0)
            ),
            16 => format!("a, b = two({})", self.number(0)),
            17 => format!(
                "do local p, q, r = {}({integer}) pool.rest = {{p, q, r}} end",
                self.dice.pick(&["some", "many", "bump"])
            ),
            18 => "do local _, _, _, _, _, _, _, _, nine, ten = many(n) text, b = nine, ten[1] end"
                .to_owned(),
            19 => format!("grid[n % 3 + 1] = {{{}, 2}}", self.number(0)),
            20 => format!("point = Point.new({integer} % 9, n)"),
            21 => format!("rawset(box, {}, n)", self.dice.pick(&["2", "'y'", "s"])),
            22 => format!("pool.truth = {}", self.condition(1)),
            // Which border of a table with holes is its length depends on its size, and on each
            // look-up so far.
            23 | 24 => {
                let changes = [
                    "holes[#holes + 1] = n",
                    "table.insert(holes, n)",
                    "table.insert(holes, 1, n)",
                    "table.remove(holes)",
                    "pool.rest = {table.unpack(holes)}",
                    "holes[n % 13 + 1] = nil",
                    "holes[n % 17 + 1] = n",
                    "local _ = holes[n % 19]",
                    "if n % 11 == 0 then holes = {} end",
                ];
                let [first, second, third] = [(); 3].map(|()| self.dice.pick(&changes));
                format!("do {first} {second} {third} count = (count * 3 + #holes) % 100 end")
            }
            _ => format!(
                "if n == {} then local get = function() return a end b = get() end",
                self.dice.between(0, 50)
            ),
        }
    }

    fn compound(&mut self, depth: usize) {
        self.names += 1;
        let name = format!("k{}", self.names);
        let (head, is_integer) = match self.dice.below(14) {
            0..=3 => return self.branch(depth),
            4 => (format!("for {name} = 1, {} % 5 do", self.integer(0)), true),
            5 => (
                format!(
                    "for {name} = {} do",
                    self.dice.pick(&[
                        "4, 1, -1",
                        "n, n + 9, 4",
                        "1, n % 7 / 2",
                        "3, 0, -(n % 2 + 1)"
                    ])
                ),
                true,
            ),
            6 => (
                format!(
                    "for {name} = {} do",
                    self.dice.pick(&[
                        "math.maxinteger - 2, math.huge",
                        "math.mininteger + 1, math.mininteger, -1"
                    ])
                ),
                true,
            ),
            7 => (
                format!(
                    "for {name} = {} do a = {name}",
                    self.dice
                        .pick(&["0.5, 2", "1, 2, 0.5", "2.0, 0, -1", "'1', 2"])
                ),
                false,
            ),
            8 => (format!("for {name} = 1, 3 do {name} = {name} * 2"), true),
            9 => (
                format!(
                    "for {name}, item in ipairs({}) do if {name} > 6 then break end b = item",
                    self.dice.pick(&["list", "t"])
                ),
                true,
            ),
            10 => {
                // The order of string keys differs from state to state, so the body only adds up.
                let table = self.dice.pick(&["map", "words", "pool", "box"]);
                return self.line(&format!(
                    "for key, item in pairs({table}) do b = b + #tostring(key) + #type(item) end"
                ));
            }
            11 => (
                format!(
                    "for {name}, item in {} do b = item",
                    self.dice.pick(&["upto, 3, 0", "rows(2)", "next, grid[1]"])
                ),
                true,
            ),
            12 => (
                format!(
                    "for {name} in {} do",
                    self.dice
                        .pick(&["(n > 25 and closing or rows)(2)", "('a b'):gmatch('()%a')"])
                ),
                true,
            ),
            _ => (
                format!("local {name} = 0 while {name} < 3 do {name} = {name} + 1"),
                true,
            ),
        };
        self.line(&head);
        self.counters
            .push(if is_integer { name } else { "n".to_owned() });
        self.block(depth);
        self.counters.pop();
        self.line("end");
    }

    fn branch(&mut self, depth: usize) {
        let condition = self.condition(1);
        self.line(&format!("if {condition} then"));
        self.block(depth);
        if self.dice.chance(10) {
            self.line("return b");
        }
        if self.dice.chance(50) {
            self.line("else");
            self.block(depth);
        }
        self.line("end");
    }
}
