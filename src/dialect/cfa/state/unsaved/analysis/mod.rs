//! Follows calls from one Lua function to the next, and notes each write to what Lua keeps.

mod flow;

use std::rc::Rc;

use quintet_runtime::lua::{Prototype, StringRef};
use quintet_runtime::stop;
use rustc_hash::{FxHashMap, FxHashSet};

use super::origin::{Heap, Holder, Origin, Origins, Upvalue, name};
use crate::source::Span;

/// The analysis gives up after so many Lua instructions, so that resuming stays quick.
const MAX_STEPS: usize = 2_000_000;
const MAX_DEPTH: usize = 200;

/// What a function of Lua's library does with its arguments.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    /// It stores into its first argument.
    Stores,
    /// It stores into its fifth argument, or with fewer into its first.
    Moves,
    /// It calls its first argument with those from this position on.
    Calls(usize),
    /// Its results lead to its first argument.
    GivesTable,
    /// Its results are entries of its first argument.
    GivesEntries,
}

pub(super) const LIBRARY: [(&str, Effect); 14] = [
    ("rawset", Effect::Stores),
    ("table.insert", Effect::Stores),
    ("table.remove", Effect::Stores),
    ("table.sort", Effect::Stores),
    ("table.move", Effect::Moves),
    ("pcall", Effect::Calls(1)),
    ("xpcall", Effect::Calls(2)),
    ("assert", Effect::GivesTable),
    ("ipairs", Effect::GivesTable),
    ("pairs", Effect::GivesTable),
    ("setmetatable", Effect::GivesTable),
    ("next", Effect::GivesEntries),
    ("rawget", Effect::GivesEntries),
    ("table.unpack", Effect::GivesEntries),
];

#[derive(Clone, Copy)]
pub(super) struct WriteSite {
    /// The program's instruction that leads there.
    pub instruction: Span,
    /// The Lua function and the line, unless the instruction calls the library itself.
    pub code: Option<(Prototype, usize)>,
}

pub(super) struct Write {
    pub holder: Holder,
    /// Whether the variable is assigned, and not a table changed that it holds.
    pub is_assignment: bool,
    pub site: WriteSite,
}

/// The origins of a call's arguments or results. Any beyond the last have none.
pub(super) type Values = Vec<Origins>;

type Closure = (Prototype, Rc<[Upvalue]>);

pub(super) struct CallAnalysis {
    pub heap: Heap,
    /// By the function's address.
    library: FxHashMap<usize, Effect>,
    /// The first write of each function to each holder.
    pub writes: Vec<Write>,
    written: FxHashSet<(Holder, Option<Prototype>)>,
    /// A call that is still being followed has no results, which ends a recursion.
    results: FxHashMap<(Origin, Values), Values>,
    closures: Vec<Closure>,
    closure_numbers: FxHashMap<Closure, usize>,
    depth: usize,
    steps: usize,
}

impl CallAnalysis {
    pub fn new(heap: Heap, library: FxHashMap<usize, Effect>) -> Self {
        Self {
            heap,
            library,
            writes: Vec::new(),
            written: FxHashSet::default(),
            results: FxHashMap::default(),
            closures: Vec::new(),
            closure_numbers: FxHashMap::default(),
            depth: 0,
            steps: 0,
        }
    }

    /// Says whether there is time for so many more instructions.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.steps += steps;
        self.steps <= MAX_STEPS && stop::poll().is_ok()
    }

    /// Closures capture each other, so they are numbered to keep an origin small.
    pub fn closure(&mut self, prototype: Prototype, upvalues: Rc<[Upvalue]>) -> Origin {
        let number = self
            .closure_numbers
            .entry((prototype, upvalues))
            .or_insert_with_key(|closure| {
                self.closures.push(closure.clone());
                self.closures.len() - 1
            });
        Origin::Closure(*number)
    }

    pub fn write(&mut self, holder: Holder, is_assignment: bool, site: WriteSite) {
        if self
            .written
            .insert((holder.clone(), site.code.map(|(function, _)| function)))
        {
            self.writes.push(Write {
                holder,
                is_assignment,
                site,
            });
        }
    }

    /// `table[key] = …`.
    pub fn store(&mut self, table: &Origins, key: Option<StringRef>, site: WriteSite) {
        for origin in table.iter() {
            match (origin, key) {
                (Origin::Globals, Some(key)) => self.write(Holder::Global(name(key)), true, site),
                (Origin::Globals, None) => self.write(Holder::Global("_G".into()), false, site),
                (Origin::Table(holder, _) | Origin::Inside(holder), _) => {
                    self.write(holder.clone(), false, site)
                }
                (
                    Origin::Function(_) | Origin::Native(_) | Origin::Closure(..) | Origin::Key(_),
                    _,
                ) => {}
            }
        }
    }

    pub fn call(&mut self, callees: &Origins, arguments: &[Origins], site: WriteSite) -> Values {
        let mut results = Values::new();
        if self.depth == MAX_DEPTH || !self.spend(1) {
            return results;
        }
        self.depth += 1;
        for callee in callees.iter() {
            join(&mut results, &self.call_one(callee, arguments, site));
        }
        self.depth -= 1;
        results
    }

    fn call_one(&mut self, callee: &Origin, arguments: &[Origins], site: WriteSite) -> Values {
        match *callee {
            Origin::Function(function) if self.library.contains_key(&function.address()) => {
                self.call_library(function.address(), arguments, site)
            }
            Origin::Function(function) => {
                let upvalues = self.heap.upvalues(function);
                self.enter(callee, function.prototype(), upvalues, arguments, site)
            }
            Origin::Closure(number) => {
                let (prototype, upvalues) = self.closures[number].clone();
                self.enter(callee, prototype, upvalues, arguments, site)
            }
            Origin::Native(address) => self.call_library(address, arguments, site),
            Origin::Globals | Origin::Table(..) | Origin::Inside(_) | Origin::Key(_) => {
                Values::new()
            }
        }
    }

    fn enter(
        &mut self,
        callee: &Origin,
        prototype: Prototype,
        upvalues: Rc<[Upvalue]>,
        arguments: &[Origins],
        site: WriteSite,
    ) -> Values {
        if is_quintets_own(prototype) {
            return self.call_back(arguments, site);
        }
        let call = (
            callee.clone(),
            arguments.iter().map(Origins::without_keys).collect(),
        );
        if let Some(known) = self.results.get(&call) {
            return known.clone();
        }
        self.results.insert(call.clone(), Values::new());
        let results = flow::follow(self, prototype, &upvalues, &call.1, site.instruction);
        self.results.insert(call, results.clone());
        results
    }

    fn call_library(&mut self, address: usize, arguments: &[Origins], site: WriteSite) -> Values {
        let (Some(&effect), Some(first)) = (self.library.get(&address), arguments.first()) else {
            return self.call_back(arguments, site);
        };
        match effect {
            Effect::Stores => {
                self.store(first, arguments.get(1).and_then(Origins::key), site);
                Values::new()
            }
            Effect::Moves => {
                self.store(arguments.get(4).unwrap_or(first), None, site);
                Values::new()
            }
            Effect::Calls(rest) => {
                let mut results = self.call(first, arguments.get(rest..).unwrap_or_default(), site);
                results.insert(0, Origins::default());
                results
            }
            Effect::GivesTable => vec![first.clone(); 2],
            Effect::GivesEntries => vec![self.heap.index(first, None); 2],
        }
    }

    /// A function that is handed to the library, as to `string.gsub`, is there to be called.
    fn call_back(&mut self, arguments: &[Origins], site: WriteSite) -> Values {
        for argument in arguments {
            self.call(argument, &[], site);
        }
        Values::new()
    }
}

/// Parts of the library and of the builder are written in Lua, and what they keep is not the
/// program's.
fn is_quintets_own(prototype: Prototype) -> bool {
    prototype
        .source()
        .is_some_and(|source| matches!(source.bytes(), b"=cfa" | b"=quintet"))
}

/// Adds to each of `values` the origins of its counterpart. Says whether that has changed any.
pub(super) fn join(values: &mut Values, others: &[Origins]) -> bool {
    values.resize(values.len().max(others.len()), Origins::default());
    let mut has_changed = false;
    for (origins, other) in values.iter_mut().zip(others) {
        has_changed |= origins.add(other);
    }
    has_changed
}
