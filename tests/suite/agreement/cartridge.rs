//! Cartridges whose scripts hand a game's state, and parts of it, to one another.
//!
//! Each variable and each place has one of four types, so a fault comes only where one is planted.
//! The values that a statement stores, passes or returns stand between [`OPEN`] and [`CLOSE`].

use quintet::{LoadOptions, Mode, RunOptions, Script};
use serde_json::json;

use super::dice::Dice;
use super::{Seen, run};

const OPEN: &str = "«";
const CLOSE: &str = "»";
/// After so many frames `_update` does nothing more.
const FRAMES: usize = 30;
/// The start of a sprite's base64: its pixels 0 and 2 are solid.
const SPRITE: &str = "xQeJ";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Number,
    /// A list of one or more numbers.
    List,
    /// `{x: Number, xs: List}`
    Thing,
    /// `{n: Number, hero: Thing, things: [Thing, Thing], ys: List}`
    World,
}

const TYPES: [Type; 4] = [Type::Number, Type::List, Type::Thing, Type::World];
const VARIABLES: [(&str, Type); 7] = [
    ("n", Type::Number),
    ("xs", Type::List),
    ("ys", Type::List),
    ("t", Type::Thing),
    ("u", Type::Thing),
    ("w", Type::World),
    ("v", Type::World),
];
const FAULTS: &[&str] = &[
    "do @run_script(\"absent\", 0)",
    "do @run_script(7, 0)",
    "do @run_script(\"s0\", $never)",
    "return $never",
    "add never, 1",
    "do @draw_sprite(\"dot\", $never, 0, false, false)",
    "do @fill_background(true, true, 64)",
    "do [1] < [1]",
    "do 1 / 0",
];

struct Generator<'d, 'w> {
    dice: &'d mut Dice<'w>,
    /// The types of the argument and the result of each script that has been written, and so can be
    /// called.
    scripts: Vec<(Type, Type)>,
    lines: Vec<String>,
    depth: usize,
    /// The variables that are surely set at the present line.
    set: Vec<(&'static str, Type)>,
    result: Type,
    is_in_loop: bool,
    calls_left: usize,
}

pub fn program(dice: &mut Dice) -> String {
    plain(&marked(dice))
}

fn plain(marked: &str) -> String {
    marked.replace(OPEN, "").replace(CLOSE, "")
}

/// The lowering moves values out of variables and places that it finds dead, which all modes would
/// get wrong alike. So the program is compared with a twin whose values each pass through a list,
/// where the lowering does not follow them.
pub fn compare_with_unmoved(name: &str, marked: &str, seed: u64) -> Result<Seen, String> {
    let outcome = |source: String, mode: Mode| {
        let script = Script::from_source(name, source, &LoadOptions::new().frames(FRAMES as u64));
        let (outcome, did_compile) = run(
            &script.map_err(|error| error.to_string())?,
            RunOptions::new().mode(mode).seed(seed),
        );
        let place = outcome
            .fault
            .and_then(|fault| fault.place)
            .map(|place| (place.file, place.line));
        Ok::<_, String>(((outcome.output, place), did_compile))
    };
    let (expected, _) = outcome(
        marked.replace(OPEN, "[").replace(CLOSE, "][0]"),
        Mode::Interp,
    )?;
    let (moved, did_compile) = outcome(plain(marked), Mode::Threshold(20))?;
    if moved != expected {
        return Err(format!("with moves:\n{moved:?}\nwithout:\n{expected:?}"));
    }
    Ok(Seen {
        did_fault: expected.1.is_some(),
        did_compile,
    })
}

pub fn marked(dice: &mut Dice) -> String {
    let mut generator = Generator {
        dice,
        scripts: Vec::new(),
        lines: Vec::new(),
        depth: 0,
        set: Vec::new(),
        result: Type::World,
        is_in_loop: false,
        calls_left: 0,
    };
    let init = format!(
        "return {{frame: 0, world: {}}}",
        generator.literal(Type::World, 0)
    );
    let mut scripts = vec![json!({"id": "_init", "script": init})];
    for index in 0..generator.dice.between(1, 4) {
        let argument = generator.dice.pick(&TYPES[1..]);
        let result = if generator.dice.chance(60) {
            argument
        } else {
            generator.dice.pick(&TYPES)
        };
        scripts
            .push(json!({"id": format!("s{index}"), "script": generator.script(argument, result)}));
        generator.scripts.push((argument, result));
    }
    let mut frame = format!("if $arg.frame == {FRAMES}:\n\treturn $arg\n");
    if generator.dice.chance(15) {
        frame += &format!(
            "if $arg.frame == {}:\n\t{}\n",
            FRAMES - 3,
            generator.dice.pick(FAULTS)
        );
    }
    frame +=
        "set arg.world, «@run_script(\"play\", «$arg.world»)»\nset arg.frame, $arg.frame + 1\n";
    frame += "do @log($arg.world)\nreturn $arg";
    scripts.push(json!({"id": "play", "script": generator.script(Type::World, Type::World)}));
    scripts.push(json!({"id": "_update", "script": frame}));
    let sprites = json!([{"id": "dot", "pixels": format!("{SPRITE:A<342}==")}]);
    serde_json::to_string_pretty(
        &json!({"version": 1, "scripts": scripts, "sprites": sprites, "audio_clips": []}),
    )
    .unwrap()
}

impl Generator<'_, '_> {
    fn line(&mut self, text: String) {
        self.lines.push("\t".repeat(self.depth) + &text);
    }

    fn script(&mut self, argument: Type, result: Type) -> String {
        self.set = vec![("arg", argument)];
        self.result = result;
        self.calls_left = 3;
        for _ in 0..self.dice.between(2, 9) {
            self.statement();
        }
        self.give_result();
        std::mem::take(&mut self.lines).join("\n")
    }

    fn give_result(&mut self) {
        let value = self.stored(self.result);
        self.line(format!("return {value}"));
    }

    fn block(&mut self, header: String, last_line: impl FnOnce(&mut Self)) {
        let known = self.set.len();
        self.line(header);
        self.depth += 1;
        for _ in 0..self.dice.between(1, 3) {
            self.statement();
        }
        last_line(self);
        self.depth -= 1;
        self.set.truncate(known);
    }

    fn statement(&mut self) {
        let wanted = self.dice.pick(&TYPES);
        match self.dice.below(if self.depth < 2 { 17 } else { 13 }) {
            0..=3 => {
                let (name, kind) = self.dice.pick(&VARIABLES);
                let value = self.stored(kind);
                self.assign(name, kind, &value);
            }
            4..=6 => self.change(wanted),
            7 => self.change(Type::Number),
            8 => self.append(),
            9 => self.take_out_and_put_back(),
            10 => self.pass_through_script(),
            11 => {
                let value = self.value(wanted, 1);
                self.line(format!("do @log({value})"));
            }
            12 => {
                let [x, y] = [(); 2].map(|()| self.number());
                self.line(format!(
                    "do @draw_sprite(\"dot\", {x}, {y}, @check_input(\"a\"), true)"
                ));
            }
            13 | 14 => self.branches(),
            _ if self.is_in_loop => self.change(wanted),
            _ => self.for_loop(),
        }
    }

    fn assign(&mut self, name: &'static str, kind: Type, value: &str) {
        self.line(format!("set {name}, {value}"));
        if !self.set.contains(&(name, kind)) {
            self.set.push((name, kind));
        }
    }

    fn change(&mut self, kind: Type) {
        if let Some(place) = self.place(kind) {
            let value = self.stored(kind);
            self.line(format!("set {place}, {value}"));
        }
    }

    fn append(&mut self) {
        if let Some(list) = self.place(Type::List) {
            let item = self.number();
            self.line(format!("if @size(${list}) < 5:"));
            self.line(format!("\tadd {list}, {item}"));
        }
    }

    fn take_out_and_put_back(&mut self) {
        let (name, kind) = self.dice.pick(&VARIABLES[1..5]);
        let Some(place) = self.place(kind) else {
            return;
        };
        self.assign(name, kind, &format!("{OPEN}${place}{CLOSE}"));
        let inside = if kind == Type::List {
            "[0]"
        } else {
            self.dice.pick(&[".x", ".xs[0]"])
        };
        let number = self.number();
        let change = format!("set {name}{inside}, {number}");
        let put_back = format!("set {place}, {OPEN}${name}{CLOSE}");
        if self.dice.chance(60) {
            self.line(change);
            if self.dice.chance(40) {
                self.statement();
            }
            self.line(put_back);
        } else {
            let condition = self.condition();
            self.line(format!("if {condition}:"));
            self.line(format!("\t{change}"));
            self.line(format!("\t{put_back}"));
        }
    }

    fn pass_through_script(&mut self) {
        let Some(index) = self.script_where(|(argument, result)| argument == result) else {
            return;
        };
        if let Some(place) = self.place(self.scripts[index].0) {
            self.line(format!(
                "set {place}, @run_script(\"s{index}\", {OPEN}${place}{CLOSE})"
            ));
        }
    }

    fn branches(&mut self) {
        let mut headers = vec![format!("if {}:", self.condition())];
        if self.dice.chance(35) {
            headers.push(format!("elseif {}:", self.condition()));
        }
        if self.dice.chance(40) {
            headers.push("else:".to_owned());
        }
        for header in headers {
            self.block(header, |this| match this.dice.below(6) {
                0 => this.give_result(),
                1 if this.is_in_loop => this.line("break".to_owned()),
                _ => {}
            });
        }
    }

    fn for_loop(&mut self) {
        self.is_in_loop = true;
        let world = self.place(Type::World).filter(|_| self.dice.chance(50));
        let Some(world) = world else {
            self.block("for i, 0, 2:".to_owned(), |_| {});
            self.is_in_loop = false;
            return;
        };
        // It builds a new list from the things, which may then take the place of the old one.
        self.line("set kept, []".to_owned());
        let indent = "\t".repeat(self.depth + 1);
        let round = [
            format!("set item, {OPEN}${world}.things[$i]{CLOSE}"),
            "set item.x, $i".to_owned(),
            format!("add kept, {OPEN}$item{CLOSE}"),
        ];
        self.block(
            format!(
                "for i, 0, 2:\n{indent}{}",
                round.join(&format!("\n{indent}"))
            ),
            |_| {},
        );
        self.is_in_loop = false;
        if self.dice.chance(75) {
            self.line("if @size($kept) == 2:".to_owned());
            self.line(format!("\tset {world}.things, {OPEN}$kept{CLOSE}"));
            self.line("else:".to_owned());
            self.line(format!("\tset {world}.things, [$kept[0], $kept[0]]"));
        }
    }

    fn condition(&mut self) -> String {
        if self.dice.chance(25) {
            let kind = self.dice.pick(&TYPES);
            return format!("{} != {}", self.value(kind, 1), self.value(Type::List, 0));
        }
        format!("{} % {} < 1", self.number(), self.dice.between(2, 3))
    }

    /// A variable that is set, or a place inside one, without its `$`.
    fn place(&mut self, wanted: Type) -> Option<String> {
        let indexes: &[&str] = if self.is_in_loop {
            &["0", "$i", "$i", "1 - $i"]
        } else {
            &["0", "1"]
        };
        let thing = format!(".things[{}]", self.dice.pick(indexes));
        let mut places: Vec<(String, Type)> = self
            .set
            .iter()
            .map(|&(name, kind)| (name.to_owned(), kind))
            .collect();
        let mut next = 0;
        while let Some((outer, kind)) = places.get(next).cloned() {
            let steps = match kind {
                Type::Number => vec![],
                Type::List => vec![("[0]", Type::Number)],
                Type::Thing => vec![(".x", Type::Number), (".xs", Type::List)],
                Type::World => {
                    vec![
                        (".n", Type::Number),
                        (".hero", Type::Thing),
                        (&*thing, Type::Thing),
                        (".ys", Type::List),
                    ]
                }
            };
            places.extend(
                steps
                    .into_iter()
                    .map(|(step, inner)| (format!("{outer}{step}"), inner)),
            );
            next += 1;
        }
        places.retain(|place| place.1 == wanted);
        (!places.is_empty()).then(|| places.swap_remove(self.dice.below(places.len())).0)
    }

    fn script_where(&mut self, fits: impl Fn((Type, Type)) -> bool) -> Option<usize> {
        let fitting: Vec<usize> = (0..self.scripts.len())
            .filter(|&index| fits(self.scripts[index]))
            .collect();
        self.calls_left = self
            .calls_left
            .checked_sub(1)
            .filter(|_| !fitting.is_empty())?;
        Some(self.dice.pick(&fitting))
    }

    fn stored(&mut self, kind: Type) -> String {
        format!("{OPEN}{}{CLOSE}", self.value(kind, 2))
    }

    fn value(&mut self, kind: Type, depth: usize) -> String {
        let choice = self.dice.below(if depth == 0 { 5 } else { 10 });
        if choice < 6
            && let Some(place) = self.place(kind)
        {
            return format!("${place}");
        }
        if choice >= 8
            && let Some(index) = self.script_where(|(_, result)| result == kind)
        {
            let argument = self.value(self.scripts[index].0, depth - 1);
            let id = if self.dice.chance(25) {
                format!("[\"s{index}\"][0]")
            } else {
                format!("\"s{index}\"")
            };
            return format!("@run_script({id}, {OPEN}{argument}{CLOSE})");
        }
        self.literal(kind, depth.saturating_sub(1))
    }

    fn literal(&mut self, kind: Type, depth: usize) -> String {
        if kind == Type::Number {
            return self.number();
        }
        let mut of = |kind: Type| self.value(kind, depth);
        match kind {
            Type::Thing => format!("{{x: {}, xs: {}}}", of(Type::Number), of(Type::List)),
            Type::World => {
                let things = format!("[{}, {}]", of(Type::Thing), of(Type::Thing));
                format!(
                    "{{n: {}, hero: {}, things: {things}, ys: {}}}",
                    of(Type::Number),
                    of(Type::Thing),
                    of(Type::List)
                )
            }
            Type::Number | Type::List => format!("[{}]", of(Type::Number)),
        }
    }

    fn number(&mut self) -> String {
        let constant = self.dice.between(-9, 30);
        let Some(place) = self.place(Type::Number) else {
            return constant.to_string();
        };
        match self.dice.below(8) {
            0 | 1 => format!("(${place} + {constant}) % 101"),
            2 => format!("(${place} * 3 + 0.25) % 57"),
            3 => format!(
                "(${place} + {constant}) / {}",
                self.dice.pick(&["2", "-3", "2.5"])
            ),
            4 => format!("@{}(${place}, {constant})", self.dice.pick(&["min", "max"])),
            5 => format!(
                "@{}(${place} - 1.5)",
                self.dice.pick(&["floor", "ceil", "abs"])
            ),
            6 => format!("@get_sprite_pixel_color(\"dot\", @floor(@abs(${place})) % 2 * 2)"),
            _ => self
                .place(Type::List)
                .map_or(constant.to_string(), |list| format!("@size(${list})")),
        }
    }
}
