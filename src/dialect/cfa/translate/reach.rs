//! Finds the Lua functions that a program may call: through upvalues, globals and tables, and
//! inside other functions.
//!
//! It need not find all. A function that it misses runs in real Lua.

use std::collections::VecDeque;

use quintet_runtime::Value;
use quintet_runtime::lua::{Bridge, FunctionRef, Prototype, Routes, TableRef};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::Span;

/// Functions are mostly in small tables, and data in large ones.
const MAX_ENTRIES_PER_TABLE: usize = 256;
const MAX_ENTRIES: usize = 20_000;

pub(super) struct Reached {
    pub prototype: Prototype,
    /// Its one closure, if it has no other and the program can make none.
    pub only_closure: Option<FunctionRef>,
    /// What its upvalues are likely to hold, or `Nil`.
    pub upvalues: Vec<Value>,
    /// Where the program names the value that leads to it.
    pub named_at: Span,
}

struct Search<'a> {
    bridge: &'a Bridge<'a>,
    pending: VecDeque<(Value, Span)>,
    seen: FxHashSet<i64>,
    indexes: FxHashMap<Prototype, usize>,
    reached: Vec<Reached>,
    entries_left: usize,
}

/// Every function and value in the result is anchored.
pub(super) fn functions(
    bridge: &Bridge,
    roots: impl Iterator<Item = (Value, Span)>,
) -> Vec<Reached> {
    let mut search = Search {
        bridge,
        pending: VecDeque::new(),
        // Only the globals that a function names are of interest.
        seen: FxHashSet::from_iter([bridge.globals().payload()]),
        indexes: FxHashMap::default(),
        reached: Vec::new(),
        entries_left: MAX_ENTRIES,
    };
    for (root, span) in roots {
        search.add(root, span);
    }
    let root_count = search.pending.len();
    let mut visited = 0;
    while let Some((value, span)) = search.pending.pop_front() {
        match value {
            Value::LuaFunction(closure) => {
                search.visit_closure(closure, span, visited < root_count)
            }
            Value::LuaTable(table) => search.visit_table(table, span),
            _ => {}
        }
        visited += 1;
    }
    search.reached
}

impl Search<'_> {
    fn add(&mut self, value: Value, span: Span) {
        if matches!(value, Value::LuaFunction(_) | Value::LuaTable(_))
            && self.seen.insert(value.payload())
        {
            self.pending.push_back((value, span));
        }
    }

    fn visit_table(&mut self, table: TableRef, span: Span) {
        for entry in table
            .entries()
            .take(MAX_ENTRIES_PER_TABLE.min(self.entries_left))
        {
            self.entries_left -= 1;
            self.add(entry.value, span);
        }
        if let Some(metatable) = table.metatable() {
            self.add(Value::LuaTable(metatable), span);
        }
    }

    fn visit_closure(&mut self, closure: FunctionRef, span: Span, is_root: bool) {
        let prototype = closure.prototype();
        // The library's own Lua code gains nothing from translation. A running program calls the
        // builder's only if it names the function itself, as with `cfa.table`.
        let is_engine_code = prototype
            .source()
            .is_some_and(|source| match source.bytes() {
                b"=cfa" => !is_root,
                name => name == b"=quintet",
            });
        if is_engine_code {
            return;
        }
        let upvalues: Vec<Value> = (0..prototype.upvalue_count())
            .map(|index| closure.upvalue(index))
            .collect();
        for upvalue in &upvalues {
            self.add(upvalue.clone(), span);
        }
        if !self.indexes.contains_key(&prototype) {
            self.bridge.anchor(&Value::LuaFunction(closure));
        }
        self.visit_prototype(Reached {
            prototype,
            only_closure: Some(closure),
            upvalues,
            named_at: span,
        });
    }

    fn visit_prototype(&mut self, outermost: Reached) {
        let mut pending = vec![outermost];
        while let Some(reached) = pending.pop() {
            if let Some(&known) = self.indexes.get(&reached.prototype) {
                self.reached[known].only_closure = None;
                continue;
            }
            self.add_named_values(&reached);
            for child in reached.prototype.children() {
                let inherited = |is_local: bool, index: usize| {
                    reached.upvalues.get(index).filter(|_| !is_local).cloned()
                };
                let upvalues = child
                    .captures()
                    .map(|it| inherited(it.is_local, it.index).unwrap_or(Value::Nil))
                    .collect();
                pending.push(Reached {
                    prototype: child,
                    only_closure: None,
                    upvalues,
                    named_at: reached.named_at,
                });
            }
            for upvalue in &reached.upvalues {
                self.bridge.anchor(upvalue);
            }
            self.indexes.insert(reached.prototype, self.reached.len());
            self.reached.push(reached);
        }
    }

    /// The globals, and the methods of strings, that the function's constants may name.
    fn add_named_values(&mut self, reached: &Reached) {
        let globals = self.bridge.globals();
        // Any string will do: indexing it finds the methods of strings.
        let text = Value::LuaString(self.bridge.index_event());
        for name in reached
            .prototype
            .constants()
            .filter(|constant| matches!(constant, Value::LuaString(_)))
        {
            for holder in [&globals, &text] {
                let named = self.bridge.get(holder, &name, &mut Routes::default());
                self.add(named.unwrap_or(Value::Nil), reached.named_at);
            }
        }
    }
}
