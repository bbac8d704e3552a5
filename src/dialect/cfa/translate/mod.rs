//! Translates the Lua functions that a program can reach to the IR, from their bytecode, so that
//! both tiers run them and the compiler can inline them.
//!
//! Their data stays in Lua's heap, and their registers hold values in Lua's form. Real Lua stays
//! the authority: every op names its instruction, which Lua runs in any case that has no fast path.
//!
//! Invariant: a translated function has no open upvalue and no variable to be closed. Where it
//! would make one, real Lua takes over the rest of the call.

mod constants;
mod function;
mod reach;

use quintet_runtime::Value;
use quintet_runtime::lua::{FunctionRef, LuaLine, Opcode, Prototype};
use rustc_hash::FxHashMap;

pub(super) use constants::Constants;
use function::Translator;
use reach::Reached;

use crate::ir::{Builder, FunctionId};
use crate::source::Span;

/// Translation is work before the first op runs, so past these the rest is left to Lua.
const MAX_FUNCTIONS: usize = 4096;
const MAX_INSTRUCTIONS: usize = 200_000;

/// What translation must know of the run, and may tell it.
pub(super) trait Surroundings {
    /// `None` if the line is in no file that can be shown.
    fn span(&self, place: LuaLine) -> Option<Span>;

    /// Says that Lua's interpreter runs the function at `span`, or the rest of it from there.
    fn leaves_to_lua(&self, span: Span, reason: &str);
}

/// The translated functions, with whether each always gives exactly one result.
#[derive(Default)]
pub(super) struct Translations(FxHashMap<Prototype, bool>);

impl Translations {
    pub fn has(&self, closure: FunctionRef) -> bool {
        self.0.contains_key(&closure.prototype())
    }

    pub fn gives_one_result(&self, closure: FunctionRef) -> bool {
        self.0.get(&closure.prototype()) == Some(&true)
    }
}

/// Adds a function for each that `roots` lead to. Each root comes with the place at which the
/// program names it.
pub(super) fn translate(
    roots: impl Iterator<Item = (Value, Span)>,
    builder: &mut Builder,
    constants: &mut Constants,
    surroundings: &dyn Surroundings,
) -> Translations {
    let bridge = constants.bridge;
    let mut translations = Translations::default();
    let mut chosen = Vec::new();
    let mut total_instructions = 0;
    for reached in reach::functions(bridge, roots) {
        let prototype = reached.prototype;
        total_instructions += prototype.instructions().count();
        let is_over_budget = chosen.len() >= MAX_FUNCTIONS || total_instructions > MAX_INSTRUCTIONS;
        let obstacle = match bridge.census().obstacle() {
            Some(obstacle) => Some(obstacle),
            None if prototype.is_vararg() => Some("it takes `...`"),
            None if prototype.source().is_none() => {
                Some("it was stripped of its debug information")
            }
            None if is_over_budget => Some("the program reaches too much Lua code"),
            None => None,
        };
        if let Some(obstacle) = obstacle {
            surroundings.leaves_to_lua(
                span_of(&reached, prototype.first_line(), surroundings),
                obstacle,
            );
            continue;
        }
        translations
            .0
            .insert(prototype, always_gives_one_result(prototype));
        chosen.push(reached);
    }
    for reached in &chosen {
        Translator::translate(reached, &translations, builder, constants, surroundings);
    }
    builder.switch_to(FunctionId::MAIN);
    translations
}

fn always_gives_one_result(prototype: Prototype) -> bool {
    let instructions: Vec<_> = prototype.instructions().collect();
    let targets = function::jump_targets(&instructions);
    let mut is_reachable = true;
    for (pc, instruction) in instructions.iter().enumerate() {
        is_reachable |= targets[pc];
        match instruction.opcode {
            // Lua ends every function with a return of nothing.
            _ if !is_reachable => {}
            Opcode::Return1 => is_reachable = false,
            Opcode::Return | Opcode::Return0 | Opcode::TailCall | Opcode::Closure | Opcode::Tbc => {
                return false;
            }
            _ => {}
        }
    }
    true
}

/// A function with no file stands at the place where the program names it.
fn span_of(reached: &Reached, line: usize, surroundings: &dyn Surroundings) -> Span {
    let source = reached.prototype.source();
    let file = source
        .as_ref()
        .and_then(|source| source.bytes().strip_prefix(b"@"));
    let place = file.filter(|_| line > 0).map(|file| LuaLine {
        file: String::from_utf8_lossy(file).into_owned(),
        line,
    });
    place
        .and_then(|place| surroundings.span(place))
        .unwrap_or(reached.named_at)
}
