//! The fast paths of the standard library, for arguments in Lua's form.

use super::Bridge;
use super::fast::{Attempt, Declined};
use crate::heap::{self, Buffer};
use crate::lua::intrinsic::Strings;
use crate::lua::op::{Routes, Wanted};
use crate::lua::{DIRECT_RESULTS, Intrinsic, TableRef, sys};
use crate::{Result, Tag, Value};

pub(super) const TYPE_NAMES: [(Tag, &str); 8] = [
    (Tag::Nil, "nil"),
    (Tag::Bool, "boolean"),
    (Tag::Int, "number"),
    (Tag::Float, "number"),
    (Tag::LuaString, "string"),
    (Tag::LuaTable, "table"),
    (Tag::LuaFunction, "function"),
    (Tag::LuaBuiltin, "function"),
];

impl Strings for Bridge<'_> {
    #[inline]
    fn copy(&self, bytes: &[u8]) -> Result<Value> {
        let make = || self.new_string(bytes).ok_or_else(heap::exhausted);
        // A scanner takes one byte at a time, so each string of one byte is looked up only once.
        let &[byte] = bytes else {
            return make().map(Value::LuaString);
        };
        let known = &self.letters[usize::from(byte)];
        if let Some(letter) = known.get() {
            return Ok(Value::LuaString(letter));
        }
        let letter = make()?;
        self.anchor(&Value::LuaString(letter));
        known.set(Some(letter));
        Ok(Value::LuaString(letter))
    }

    #[inline]
    fn build(
        &self,
        capacity: usize,
        fill: impl FnOnce(&mut Buffer<u8>) -> Result<()>,
    ) -> Result<Value> {
        let mut bytes = Buffer::with_capacity(capacity)?;
        fill(&mut bytes)?;
        self.copy(&bytes)
    }
}

impl Bridge<'_> {
    /// Where the string of each byte is, or 0 if it has not been made yet.
    pub fn letters_address(&self) -> usize {
        self.letters.as_ptr().expose_provenance()
    }

    /// What `type` gives for every value of this tag, if that is the same for all.
    pub fn type_name(&self, tag: Tag) -> Option<&Value> {
        self.type_names
            .iter()
            .find(|(known, _)| *known == tag)
            .map(|(_, name)| name)
    }

    #[inline]
    pub(super) fn library(
        &self,
        function: Intrinsic,
        wanted: Wanted,
        arguments: &[Value],
        routes: &mut Routes,
    ) -> Attempt {
        use Intrinsic::*;
        use Value::{Int, LuaTable, Nil};
        if matches!((function, arguments), (Sub, [_, Int(from @ 1..), Int(to)]) if from == to) {
            *routes |= Routes::LETTER;
        }
        let done = match (function, arguments) {
            (_, [.., Value::LuaResults(_)]) => None,
            (RawGet, [LuaTable(table), key]) => Some(table.raw_get(key, routes)),
            (RawSet, [LuaTable(table), key, value]) => {
                self.raw_set(*table, key, value).map(|taken| {
                    *routes |= taken;
                    LuaTable(*table)
                })
            }
            (RawLen, [LuaTable(table)]) => Some(Int(table.raw_len())),
            (RawLen, [string @ Value::LuaString(_)]) => self.length(string).map(Int),
            (RawEqual, [lhs, rhs]) => Some(Self::raw_equal(lhs, rhs).into()),
            (Type, [value]) => self.type_name(value.tag()).cloned(),
            (Assert, [Nil, ..]) => None,
            (Assert, [value, others @ ..]) if wanted == Wanted::First || others.is_empty() => {
                (value.as_bool() != Some(false)).then(|| value.clone())
            }
            (Next, [LuaTable(table)]) if wanted == Wanted::First => {
                Some(table.entry_after(0).map_or(Nil, |it| it.key))
            }
            (SetMetatable, [LuaTable(table), LuaTable(metatable)]) => {
                // SAFETY: see the type.
                let is_set =
                    unsafe { sys::quintet_set_first_metatable(self.thread, *table, *metatable) }
                        != 0;
                is_set.then_some(LuaTable(*table))
            }
            (Insert, [list @ LuaTable(table), value]) => {
                let appended = self
                    .length(list)
                    .and_then(|len| self.set(*table, &Int(len.wrapping_add(1)), value));
                appended.map(|_| Self::no_results(wanted))
            }
            (Insert, [LuaTable(table), Int(position), value]) => {
                // SAFETY: see the type.
                let is_done =
                    unsafe { sys::quintet_insert_at(self.thread, *table, *position, value.into()) }
                        != 0;
                is_done.then(|| Self::no_results(wanted))
            }
            (Join, [LuaTable(table)]) => return self.join_items(*table, b""),
            (Join, [LuaTable(table), Value::LuaString(separator)]) => {
                return self.join_items(*table, separator.bytes());
            }
            (Unpack, [LuaTable(table)]) => self.unpack(*table, wanted),
            (Remove, [LuaTable(table)]) => remove(*table, None),
            (Remove, [LuaTable(table), Int(position)]) => remove(*table, Some(position)),
            // Only Lua shows the sign of a NaN.
            (ToString | Format, _)
                if arguments
                    .iter()
                    .any(|it| matches!(it, Value::Float(it) if it.is_nan())) =>
            {
                None
            }
            _ => match function.on_plain_data(arguments, self, &self.vm.guard.random) {
                Ok(Some(Nil)) if function == Byte => Some(Self::no_results(wanted)),
                Ok(result) => result,
                Err(_) => return Err(Declined::NeedsRoom),
            },
        };
        done.ok_or(Declined::NeedsLua)
    }

    fn unpack(&self, table: TableRef, wanted: Wanted) -> Option<Value> {
        let len = table
            .metatable()
            .is_none()
            .then(|| table.raw_len() as usize)
            .filter(|&len| len <= DIRECT_RESULTS)?;
        let item = |index: usize| {
            (&table.raw_get(&Value::Int(index as i64 + 1), &mut Routes::default())).into()
        };
        let all = self.roots.results.pack((0..len).map(item));
        Some(if wanted == Wanted::First {
            self.result(&all, 0)
        } else {
            all
        })
    }

    fn join_items(&self, table: TableRef, separator: &[u8]) -> Attempt {
        if table.metatable().is_some() {
            return Err(Declined::NeedsLua);
        }
        let items = (1..=table.raw_len())
            .map(|index| table.raw_get(&Value::Int(index), &mut Routes::default()));
        self.join(items, separator)
    }
}

fn remove(table: TableRef, position: Option<&i64>) -> Option<Value> {
    // SAFETY: the table is alive, as every operand is.
    let removed = Value::from(unsafe { sys::quintet_remove_at(table, position) });
    Some(removed).filter(|value| !matches!(value, Value::Unset))
}
