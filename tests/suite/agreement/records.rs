//! Puffin programs whose records and lists mostly die in the round that makes them, so that compiled
//! code keeps them virtual. They also use objects as maps, and take items out to put them back.
//!
//! `a` and `b` are boxes: `{n: NUMBER, name: STRING, at: POINT, pair: [NUMBER, NUMBER], items: LIST}`.

use super::dice::Dice;

const BOXES: &[&str] = &["a", "b"];
const POINTS: &[&str] = &["a.at", "b.at", "p"];
const LISTS: &[&str] = &["a.items", "b.items", "xs"];
const NUMBER_PLACES: &[&str] = &[
    "a.n",
    "b.n",
    "a.at.x",
    "b.at.y",
    "p.x",
    "p.y",
    "a.pair[0]",
    "b.pair[1]",
];
const OPTIONAL: &[&str] = &["a.bonus", "a.extra", "b.bonus", "p.z"];
/// They are shorter and longer than an exact fingerprint, and some differ only at one end.
const WORDS: &str = r#"["", "a", "tea", "12345678", "123456789", "12345670", "a long name, number 1", "a long name, number 2", "7"]"#;
const FAULTS: &[&str] = &[
    "$a.pair[2]",
    "$a.n.x",
    "$p.missing.x",
    "$a.pair.x",
    "$a[0]",
    "$a.n / ($i - $i)",
];

struct Generator<'d, 'w> {
    dice: &'d mut Dice<'w>,
    rounds: i64,
}

pub fn program(dice: &mut Dice) -> String {
    let rounds = dice.between(15, 60);
    let mut generator = Generator { dice, rounds };
    let mut lines = vec![
        "set p, {x: $i, y: 2}".to_owned(),
        format!("set a, {}", generator.new_box("$p")),
        format!("set b, {}", generator.new_box("{x: $sum % 7, y: $i}")),
    ];
    for _ in 0..generator.dice.between(2, 9) {
        lines.push(generator.statement());
    }
    if generator.dice.chance(15) {
        let fault = generator.dice.pick(FAULTS);
        lines.push(generator.late(&format!("do @log({fault}, $a, $b, $p)")));
    }
    let last = generator.number();
    lines.push(format!("set sum, ($sum + {last}) % 1009"));
    let shown = generator
        .dice
        .some_of(&["xs", "grid", "map", "kept", "world"]);
    format!(
        "set sum, 0\nset xs, [1, 2]\nset grid, [[0], [1], [2]]\nset map, {{}}\nset kept, null\n\
         set world, {{rooms: [{{items: [1]}}, {{items: [2]}}]}}\nset words, {WORDS}\n\
         for i, 0, {rounds}:\n {}\ndo @log({})\n",
        lines.join("\n").replace('\n', "\n "),
        [&["sum"], &shown[..]].concat().join(", ")
    )
}

impl Generator<'_, '_> {
    fn new_box(&mut self, point: &str) -> String {
        let name = self.word();
        let items = self.dice.pick(&[
            "$xs",
            "[$i]",
            "$grid[$i % 3]",
            "[$sum, 0.5]",
            "[$i * 3000000000]",
        ]);
        format!("{{n: $i % 5, name: {name}, at: {point}, pair: [$i, $sum], items: {items}}}")
    }

    fn word(&mut self) -> &'static str {
        self.dice.pick(&[
            "$words[$i % 9]",
            "$words[$i * 7 % 9]",
            "\"tea\"",
            "\"a long name, number 1\"",
            "@format_int($i % 4 + 6)",
            "@format_int(123456788 + $i % 3)",
            "@format_int(12345677 + $i % 3)",
        ])
    }

    fn number(&mut self) -> String {
        match self.dice.below(10) {
            0..=5 => format!("${}", self.dice.pick(NUMBER_PLACES)),
            6 => format!("${}[0] % 97", self.dice.pick(LISTS)),
            7 => format!(
                "@size(${})",
                self.dice.pick(&["a", "a.pair", "p", "b.items", "map"])
            ),
            8 => self
                .dice
                .pick(&["$i", "0.25", "[$i, 3][$i % 2]"])
                .to_owned(),
            _ => format!(
                "@run_script(\"tests/fixtures/called/clamp\", {{number: {}, most: 40}})",
                self.number()
            ),
        }
    }

    fn late(&mut self, statement: &str) -> String {
        let round = self.dice.between(self.rounds / 2, self.rounds - 2);
        format!("if $i == {round}:\n {}", statement.replace('\n', "\n "))
    }

    fn statement(&mut self) -> String {
        let inner = self.simple_statement();
        let indented = inner.replace('\n', "\n ");
        match self.dice.below(12) {
            0 | 1 => format!("if $i % {} == 0:\n {indented}", self.dice.between(2, 4)),
            2 => {
                let other = self.simple_statement().replace('\n', "\n ");
                format!("if {} > 3:\n {indented}\nelse:\n {other}", self.number())
            }
            3 => format!("for j, 0, $i % 4:\n {indented}"),
            4 => self.late(&inner),
            5 => {
                let shown = self
                    .dice
                    .pick(&["do @log($a, $b, $p)", "set kept, [$a, $p]"]);
                self.late(shown)
            }
            _ => inner,
        }
    }

    fn simple_statement(&mut self) -> String {
        let number = self.number();
        let [to, from] = [(); 2].map(|()| self.dice.pick(BOXES));
        let [point, other_point] = [(); 2].map(|()| self.dice.pick(POINTS));
        let [list, other_list] = [(); 2].map(|()| self.dice.pick(LISTS));
        let optional = self.dice.pick(OPTIONAL);
        let word = self.word();
        match self.dice.below(23) {
            0..=2 => format!("set sum, ($sum * 3 + {number}) % 1009"),
            3 | 4 => format!("set {}, {number}", self.dice.pick(NUMBER_PLACES)),
            5 | 6 => format!("set {optional}, {number}"),
            7 => format!("if ${optional} != null:\n set sum, $sum + ${optional}"),
            8 => format!("set {point}, {{x: {number}, y: ${other_point}.x}}"),
            9 => format!("set {point}, ${other_point}"),
            10 => format!("set {to}, ${from}"),
            11 => format!("set {list}, ${other_list}"),
            12 => format!(
                "set {}[0], {number}",
                self.dice.pick(&[list, "xs", "grid[$i % 3]"])
            ),
            13 => format!("set {to}.name, {word}"),
            14 => format!("if ${to}.name == {word}:\n set sum, $sum + 1"),
            15 => format!(
                "for j, 0, 9:\n if $words[$j] == ${to}.name:\n  set sum, $sum + $j\n  break"
            ),
            16 => format!(
                "if $map[${to}.name] == null:\n set map[${to}.name], 0\nset map[${to}.name], $map[${to}.name] + 1"
            ),
            17 => format!("set map[{word}], {number}"),
            18 => format!("set words[$i % 9], {word}"),
            19 => format!("set taken, ${to}.items\nset taken[0], {number}\nset {list}, $taken"),
            20 => self.count_key(word),
            _ => self.loan(&number),
        }
    }

    /// A key that is searched for twice, with a change on one path between.
    fn count_key(&mut self, word: &str) -> String {
        let change = self.dice.pick(&[
            "set map[@format_int($i % 50)], 2",
            "set key, \"tea\"\n set map[$key], 1",
            "set map, {tea: 4}\n set map[$key], $i",
            "set kept, $map",
            "set map[$key], 0.5",
        ]);
        format!(
            "set key, {word}\nif $map[$key] == null:\n set map[$key], 0\n\
             if $map[$key] % 5 == 1:\n {change}\nset map[$key], $map[$key] + 1"
        )
    }

    /// Items that are read, and on some paths changed and put back.
    fn loan(&mut self, number: &str) -> String {
        let (reads, writes): (&str, &[&str]) = self.dice.pick(&[
            ("set row, $grid[$y]", &["set grid[$y], $row"][..]),
            (
                "set row, $grid[$y]\nset other, $grid[$i % 3]",
                &[
                    "set other[0], $i",
                    "set grid[$y], $row",
                    "set grid[$i % 3], $other",
                ],
            ),
            (
                "set room, $world.rooms[$y]\nset row, $room.items",
                &["set room.items, $row", "set world.rooms[$y], $room"],
            ),
        ]);
        let mut block = vec![format!("set row[0], {number}")];
        block.extend(writes.iter().map(|&line| line.to_owned()));
        if self.dice.chance(50) {
            let meddling = self.dice.pick(&[
                "set y, 1 - $y",
                "set sum, $sum + $grid[0][0] % 7",
                "set kept, $grid",
                "set kept, $world.rooms[1]",
                "set grid, [[1], $grid[0], [3]]",
                "set sum, $sum + @size($world.rooms[$y])",
            ]);
            block.insert(self.dice.below(block.len()), meddling.to_owned());
        }
        let header = self.dice.pick(&["if $i % 3 != 0:", "for m, 0, $i % 3:"]);
        format!("set y, $i % 2\n{reads}\n{header}\n {}", block.join("\n "))
    }
}
