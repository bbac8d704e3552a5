//! Where a value in a Lua register may come from, as far as that outlives the call.

use std::rc::Rc;

use bstr::ByteSlice;
use quintet_runtime::Value;
use quintet_runtime::lua::{FunctionRef, StringRef, TableRef};

use crate::source::Span;

/// A value has no more origins than this. Further ones are dropped, which also ends the search
/// through a loop.
const MAX_ORIGINS: usize = 100;
/// Of a table that is indexed by an unknown key, so many entries are looked at, and so many tables
/// among them followed.
const MAX_ENTRIES: usize = 256;
const MAX_INNER_TABLES: usize = 4;
const MAX_INDEX_CHAIN: usize = 16;

/// What keeps something in Lua from one call to the next.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Upvalue(Rc<str>),
    Global(Rc<str>),
    /// A Lua table that was given to the builder as an argument, first at this place.
    Constant(Span),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    Globals,
    Table(Holder, TableRef),
    /// Something inside a table, which may be a table that is put there later.
    Inside(Holder),
    Function(FunctionRef),
    /// The address of a function that is not written in Lua.
    Native(usize),
    /// A closure that the call itself makes, by its number in the analysis.
    Closure(usize),
    /// A string constant, which may become a key.
    Key(StringRef),
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Upvalue {
    /// Absent for a local variable of a call that is under way.
    pub holder: Option<Holder>,
    pub origins: Origins,
}

/// It is empty for a number, a new table, an argument from the program, and all else that Lua does
/// not keep.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Origins(Vec<Origin>);

impl Origins {
    pub fn iter(&self) -> impl Iterator<Item = &Origin> {
        self.0.iter()
    }

    /// Says whether that has changed it.
    pub fn add(&mut self, origins: &Self) -> bool {
        let before = self.0.len();
        self.extend(origins.iter().cloned());
        self.0.len() > before
    }

    /// The string that it is, if that is certain.
    pub fn key(&self) -> Option<StringRef> {
        if let [Origin::Key(key)] = self.0[..] {
            Some(key)
        } else {
            None
        }
    }

    pub fn without_keys(&self) -> Self {
        self.iter()
            .filter(|origin| !matches!(origin, Origin::Key(_)))
            .cloned()
            .collect()
    }
}

impl Extend<Origin> for Origins {
    fn extend<I: IntoIterator<Item = Origin>>(&mut self, origins: I) {
        for origin in origins {
            if self.0.len() < MAX_ORIGINS && !self.0.contains(&origin) {
                self.0.push(origin);
            }
        }
    }
}

impl FromIterator<Origin> for Origins {
    fn from_iter<I: IntoIterator<Item = Origin>>(origins: I) -> Self {
        let mut all = Self::default();
        all.extend(origins);
        all
    }
}

pub(super) fn name(string: StringRef) -> Rc<str> {
    string.bytes().to_str_lossy().into()
}

/// Lua's heap as it is before the program goes on.
#[derive(Clone, Copy)]
pub(super) struct Heap {
    pub globals: TableRef,
}

impl Heap {
    /// `value` is in Lua's form.
    pub fn origin(self, value: &Value, holder: &Holder) -> Option<Origin> {
        match *value {
            Value::LuaTable(table) if table == self.globals => Some(Origin::Globals),
            Value::LuaTable(table) => Some(Origin::Table(holder.clone(), table)),
            Value::LuaFunction(function) => Some(Origin::Function(function)),
            Value::LuaBuiltin(address) => Some(Origin::Native(address)),
            Value::LuaObject(object) => Some(Origin::Native(object.address())),
            _ => None,
        }
    }

    pub fn upvalues(self, function: FunctionRef) -> Rc<[Upvalue]> {
        let captures = function.prototype().captures().enumerate();
        let upvalues = captures.map(|(index, capture)| {
            let holder = Holder::Upvalue(capture.name.map_or_else(|| "?".into(), name));
            let origins = self
                .origin(&function.upvalue(index), &holder)
                .into_iter()
                .collect();
            Upvalue {
                holder: Some(holder),
                origins,
            }
        });
        upvalues.collect()
    }

    /// What `base[key]` may be. Without a `key`, it may be any entry.
    pub fn index(self, base: &Origins, key: Option<StringRef>) -> Origins {
        let mut found = Origins::default();
        for origin in base.iter() {
            match (origin, key) {
                (Origin::Globals, Some(key)) => {
                    found
                        .extend(self.origin(&field(self.globals, key), &Holder::Global(name(key))));
                }
                (Origin::Globals, None) => {
                    found.extend(self.any_entry(self.globals, &Holder::Global("_G".into())))
                }
                (Origin::Table(holder, table), Some(key)) => {
                    found.extend(self.origin(&field(*table, key), holder))
                }
                (Origin::Table(holder, table), None) => {
                    found.extend(self.any_entry(*table, holder))
                }
                (Origin::Inside(_), _) => found.extend([origin.clone()]),
                (
                    Origin::Function(_) | Origin::Native(_) | Origin::Closure(..) | Origin::Key(_),
                    _,
                ) => {}
            }
        }
        found
    }

    /// The functions are there for a table of handlers, and a few of the tables for their methods.
    fn any_entry(self, table: TableRef, holder: &Holder) -> impl Iterator<Item = Origin> {
        let entries = table
            .entries()
            .take(MAX_ENTRIES)
            .filter_map(|entry| self.origin(&entry.value, holder));
        let (tables, functions): (Vec<_>, Vec<_>) =
            entries.partition(|origin| matches!(origin, Origin::Table(..) | Origin::Globals));
        let lua_functions = functions
            .into_iter()
            .filter(|origin| matches!(origin, Origin::Function(_)));
        [Origin::Inside(holder.clone())]
            .into_iter()
            .chain(tables.into_iter().take(MAX_INNER_TABLES))
            .chain(lua_functions)
    }
}

/// It follows `__index` tables, which is how methods are found.
fn field(table: TableRef, key: StringRef) -> Value {
    let inherited = |table: &TableRef| {
        let is_index = |key: &Value| key.as_bytes() == Some(b"__index");
        match table
            .metatable()?
            .entries()
            .find(|entry| is_index(&entry.key))?
            .value
        {
            Value::LuaTable(parent) => Some(parent),
            _ => None,
        }
    };
    let chain = std::iter::successors(Some(table), inherited).take(MAX_INDEX_CHAIN);
    let mut values =
        chain.map(|table| table.raw_get(&Value::LuaString(key), &mut Default::default()));
    values
        .find(|value| !matches!(value, Value::Nil))
        .unwrap_or(Value::Nil)
}
