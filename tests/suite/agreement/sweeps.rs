//! Long loops over lists of integers, in Puffin and in Tofu. They are what the compiler unrolls and
//! vectorises, with the items, offsets and bounds at which it must stop doing so.

use super::dice::Dice;

const LISTS: [&str; 3] = ["p", "q", "r"];
const EDGES: &[i64] = &[
    -1,
    1023,
    1024,
    32_767,
    32_768,
    -32_769,
    1 << 29,
    -(1 << 30),
    (1 << 31) - 1,
    -(1 << 31),
    1 << 31,
];
/// Where a sum starts. The last two are close to the end of Puffin's numbers.
const STARTS: &[i64] = &[
    0,
    0,
    5,
    -900,
    1 << 40,
    56_204_923_349_583_000,
    92_233_720_368_500_000,
];

/// An item at a distance from the counter.
#[derive(Clone, Copy)]
struct Item(&'static str, i64);

#[derive(Clone, Copy)]
enum Term {
    Item(Item),
    Constant(i64),
    Variable(&'static str),
}

/// Worked out from left to right.
struct Chain(Term, Vec<(&'static str, Term)>);

enum Step {
    Store(Item, Chain),
    Add(&'static str, Chain),
    /// Sets `best` to the item if `test` holds and it is the greater.
    KeepGreater {
        test: Item,
        item: Item,
    },
    BreakAt(Item, i64),
}

struct Sweep {
    from: i64,
    to: i64,
    stride: i64,
    steps: Vec<Step>,
}

struct Model {
    len: i64,
    moduli: [i64; 3],
    start: i64,
    rounds: i64,
    sweeps: Vec<Sweep>,
    /// In that round, the item at that index of that list gets that value.
    surprises: Vec<(i64, Item, i64)>,
}

fn item(dice: &mut Dice) -> Item {
    Item(
        dice.pick(&LISTS),
        dice.pick(&[0, 0, 0, 0, -1, 1, -7, -8, 8]),
    )
}

fn chain(dice: &mut Dice) -> Chain {
    let term = |dice: &mut Dice| match dice.below(12) {
        0..=6 => Term::Item(item(dice)),
        7 | 8 => Term::Constant(dice.between(-3, 9)),
        9 | 10 => Term::Variable("k"),
        _ => Term::Variable(dice.pick(&["i", "sum"])),
    };
    let first = Term::Item(item(dice));
    let mut links = Vec::new();
    let mut has_product = false;
    for _ in 0..dice.below(3) {
        links.push(match dice.below(8) {
            0 | 1 if !std::mem::replace(&mut has_product, true) => ("*", term(dice)),
            2 => ("/", Term::Constant(dice.pick(&[2, 4, 3]))),
            3 | 4 => ("-", term(dice)),
            _ => ("+", term(dice)),
        });
    }
    Chain(first, links)
}

impl Model {
    fn new(dice: &mut Dice) -> Self {
        let len = dice.between(40, 110);
        let rounds = dice.between(3, 7);
        let sweeps = (0..dice.between(1, 3))
            .map(|_| Self::sweep(dice, len))
            .collect();
        let surprise = |dice: &mut Dice| {
            let place = Item(dice.pick(&LISTS), dice.between(0, len - 1));
            (dice.between(1, rounds), place, dice.pick(EDGES))
        };
        Self {
            len,
            moduli: [(); 3].map(|()| dice.pick(&[7, 200, 1009, 40_000])),
            start: dice.pick(STARTS),
            rounds,
            sweeps,
            surprises: (0..dice.below(3)).map(|_| surprise(dice)).collect(),
        }
    }

    fn sweep(dice: &mut Dice, len: i64) -> Sweep {
        let step = |dice: &mut Dice| match dice.below(10) {
            0..=4 => Step::Store(item(dice), chain(dice)),
            5..=7 => Step::Add(dice.pick(&["sum", "other"]), chain(dice)),
            8 => Step::KeepGreater {
                test: item(dice),
                item: item(dice),
            },
            _ => Step::BreakAt(item(dice), dice.between(0, 199)),
        };
        Sweep {
            from: dice.between(8, 11),
            // The bound rises by 1 in each round, so some loops end up leaving their lists.
            to: len - dice.pick(&[16, 17, 18, 19, 20, 10, 3]),
            stride: dice.pick(&[1, 1, 1, 1, 1, 2, -1, -3]),
            steps: (0..dice.between(1, 2)).map(|_| step(dice)).collect(),
        }
    }
}

pub fn puffin(dice: &mut Dice) -> String {
    let model = Model::new(dice);
    // Rows of one list may be the same row, as far as the compiler knows.
    let names = dice.pick(&[LISTS, ["rows[0]", "rows[1]", "rows[$zero]"]]);
    let place = |Item(list, offset): Item| {
        let name = names[LISTS.iter().position(|&it| it == list).unwrap()];
        format!("{name}[$i + {offset}]")
    };
    let term = |term: Term| match term {
        Term::Item(item) => format!("${}", place(item)),
        Term::Constant(int) => format!("({int})"),
        Term::Variable(name) => format!("${name}"),
    };
    let rounding = dice.pick(&["@floor", "@trunc"]);
    let bounds = dice.pick(&["{}", "{}", "@min(30000, @max(-9, {}))"]);
    let chain = |Chain(first, links): &Chain| {
        let text = links.iter().fold(term(*first), |text, &(operator, next)| {
            let function = if operator == "/" { rounding } else { "" };
            format!("{function}({text} {operator} {})", term(next))
        });
        bounds.replace("{}", &text)
    };

    let mut text = format!(
        "set zero, @size([])\nset sum, {}\nset other, 0\nset best, 0\n",
        model.start
    );
    for (list, modulus) in LISTS.iter().zip(model.moduli) {
        text += &format!(
            "set {list}, []\nfor i, 0, {}:\n add {list}, $i * 7919 % {modulus}\n",
            model.len
        );
    }
    text += &format!(
        "set rows, [$p, $q]\nfor round, 1, {}:\n set k, $round * 3 - 5\n",
        model.rounds + 1
    );
    for &(round, Item(list, index), value) in &model.surprises {
        text += &format!(
            " if $round == {round}:\n  set i, {index}\n  set {}, {value}\n",
            place(Item(list, 0))
        );
    }
    for Sweep {
        from,
        to,
        stride,
        steps,
    } in &model.sweeps
    {
        text += &match stride {
            1 => format!(" for i, {from}, {to} + $round:\n"),
            2.. => format!(" set i, {from}\n while $i < {to} + $round:\n"),
            _ => format!(" set i, {to} + $round\n while $i >= {from}:\n"),
        };
        for step in steps {
            text += &match step {
                Step::Store(item, value) => format!("  set {}, {}\n", place(*item), chain(value)),
                Step::Add(sum, value) => format!("  set {sum}, ${sum} + {}\n", chain(value)),
                Step::KeepGreater { test, item } => format!(
                    "  if ${} % 2 == 0:\n   set seen, ${}\n   if $seen > $best:\n    set best, $seen\n",
                    place(*test),
                    place(*item)
                ),
                Step::BreakAt(item, value) => {
                    format!("  if ${} == {value}:\n   break\n", place(*item))
                }
            };
        }
        if *stride != 1 {
            text += &format!("  set i, $i + {stride}\n");
        }
    }
    text + " do @log($i, $sum, $other, $best)\ndo @log($p, $q, $r, $rows)\n"
}

/// The lines that leave the term in `into`.
fn tofu_term(term: Term, into: &str) -> String {
    match term {
        Term::Item(Item(list, offset)) => {
            format!("calcint at, $i + {offset}\narrget {list}, {into}, $at\n")
        }
        Term::Constant(int) => format!("int {into}, {int}\n"),
        Term::Variable(name) => format!("int {into}, ${name}\n"),
    }
}

/// The lines that leave its value in `x`.
fn tofu_chain(Chain(first, links): &Chain) -> String {
    links
        .iter()
        .fold(tofu_term(*first, "x"), |text, &(operator, next)| {
            text + &tofu_term(next, "y") + &format!("calcint x, $x {operator} $y\n")
        })
}

pub fn tofu(dice: &mut Dice) -> String {
    let model = Model::new(dice);
    let mut text = format!("int sum, {}\nint other, 0\nint best, 0\n", model.start);
    for (list, modulus) in LISTS.iter().zip(model.moduli) {
        text += &format!(
            "array {list}\nint i, 0\nwhile $i < {}\ncalcint x, $i * 7919 % {modulus}\narradd {list}, $x\n\
             calcint i, $i + 1\nendwhile\n",
            model.len
        );
    }
    text += &format!(
        "int round, 0\nwhile $round < {}\ncalcint round, $round + 1\ncalcint k, $round * 3 - 5\n",
        model.rounds
    );
    for &(round, Item(list, index), value) in &model.surprises {
        text += &format!("if $round == {round}\narreplace {list}, {value}, {index}\nendif\n");
    }
    for Sweep {
        from,
        to,
        stride,
        steps,
    } in &model.sweeps
    {
        text += &format!("calcint end, {to} + $round\n");
        text += &match stride {
            1.. => format!("int i, {from}\nwhile $i < $end\n"),
            _ => format!("int i, $end\nwhile $i >= {from}\n"),
        };
        for step in steps {
            text += &match *step {
                Step::Store(Item(list, offset), ref value) => {
                    tofu_chain(value)
                        + &format!("calcint at, $i + {offset}\narreplace {list}, $x, $at\n")
                }
                Step::Add(sum, ref value) => {
                    tofu_chain(value) + &format!("calcint {sum}, ${sum} + $x\n")
                }
                Step::KeepGreater { test, item } => format!(
                    "{}calcint x, $x % 2\nif $x == 0\n{}if $y > $best\nint best, $y\nendif\nendif\n",
                    tofu_term(Term::Item(test), "x"),
                    tofu_term(Term::Item(item), "y")
                ),
                Step::BreakAt(item, value) => {
                    tofu_term(Term::Item(item), "x") + &format!("if $x == {value}\nbreak\nendif\n")
                }
            };
        }
        text += &format!("calcint i, $i + {stride}\nendwhile\n");
    }
    text + "print $i $sum $other $best\nendwhile\nprint $p $q $r\n"
}
