//! The fast paths: the cases of each operation that need no Lua code and no collection.

use std::cmp::Ordering;

use super::Bridge;
use crate::format::Sink;
use crate::heap::Buffer;
use crate::lua::held::Held;
use crate::lua::op::{LuaOp, LuaTest, MAX_TRANSLATED_DEPTH, Routes};
use crate::lua::reference::{FunctionRef, StringRef, TableRef};
use crate::lua::sys::{self, Words};
use crate::lua::{Vm, Wanted};
use crate::rules::{Arithmetic, Relation, UnaryOp, lua};
use crate::{Number, Style, Text, Value};

/// Why a fast path did nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declined {
    /// It takes a metamethod, an error, or a rare case.
    NeedsLua,
    /// Lua must collect first.
    NeedsRoom,
}

pub(super) type Attempt = Result<Value, Declined>;

/// Longer strings are joined by Lua, which copies them only once.
const MAX_JOINED: usize = 1024;

impl Bridge<'_> {
    /// The fast path of an operation.
    #[inline]
    pub fn try_apply(
        &self,
        op: LuaOp,
        operands: &[Value],
        routes: &mut Routes,
    ) -> Result<Value, Declined> {
        if op.allocates() && self.is_collection_due() {
            return Err(Declined::NeedsRoom);
        }
        self.attempt(op, operands, routes)
    }

    pub(super) fn attempt(&self, op: LuaOp, operands: &[Value], routes: &mut Routes) -> Attempt {
        let results = &self.roots.results;
        let done = match (op, operands) {
            (LuaOp::Arithmetic(op), [lhs, rhs]) => op.arithmetic().and_then(|(_, operator)| {
                Arithmetic::Lua
                    .apply(operator, lhs.as_number()?, rhs.as_number()?)
                    .ok()
                    .map(Value::from)
            }),
            (LuaOp::Bitwise(op), [lhs, rhs]) => bits(lhs)
                .zip(bits(rhs))
                .map(|(a, b)| Value::Int(op.apply(a, b))),
            (LuaOp::Negate, [number @ (Value::Int(_) | Value::Float(_))]) => {
                UnaryOp::LuaNeg.apply(number).ok()
            }
            (LuaOp::Length, [value]) => self.length(value).map(Value::Int),
            (LuaOp::Concat, parts) => return self.join(parts.iter().cloned(), b""),
            (LuaOp::Get, [object, key]) => self.get(object, key, routes),
            (LuaOp::Set, [Value::LuaTable(table), key, value]) => {
                self.set(*table, key, value).map(|taken| {
                    *routes |= taken;
                    Value::Nil
                })
            }
            (LuaOp::GetUpvalue(upvalue), [Value::LuaFunction(closure)]) => {
                Some(closure.upvalue(upvalue.index.into()))
            }
            (LuaOp::SetUpvalue(upvalue), [Value::LuaFunction(closure), value]) => {
                self.set_upvalue(*closure, upvalue.index, value);
                Some(Value::Nil)
            }
            (LuaOp::NewTable { items, fields }, []) => return self.new_table(items, fields, None),
            (LuaOp::NewTable { items, .. }, [Value::LuaTable(keys)]) => {
                return self.new_table(items, 0, Some(*keys));
            }
            (LuaOp::SetList { before }, [Value::LuaTable(table), items @ ..]) => {
                return self.set_list(*table, before, items);
            }
            (LuaOp::PrepareLoop, [start, limit, step]) => self.prepare_loop([start, limit, step]),
            (LuaOp::NextEntry, [Value::LuaTable(table), Value::Int(position)]) => {
                Some(Value::LuaResults(self.next_entry(*table, *position)))
            }
            (LuaOp::Library(function, wanted), arguments) => {
                return self.library(function, wanted, arguments, routes);
            }
            (LuaOp::Pack, values) => {
                Some(results.spread(values, |words| results.pack(words.iter().copied())))
            }
            (LuaOp::Result(index), [value]) => Some(self.result(value, index)),
            (LuaOp::Import, [value]) => return self.import(value),
            (LuaOp::Export, [value]) => return self.export(value),
            // Only Lua can do these.
            (LuaOp::Call(_) | LuaOp::Finish, _) => None,
            // With any other operands, these too are left to Lua.
            (
                LuaOp::Arithmetic(_)
                | LuaOp::Bitwise(_)
                | LuaOp::Negate
                | LuaOp::Length
                | LuaOp::Get
                | LuaOp::Set
                | LuaOp::GetUpvalue(_)
                | LuaOp::SetUpvalue(_)
                | LuaOp::NewTable { .. }
                | LuaOp::SetList { .. }
                | LuaOp::PrepareLoop
                | LuaOp::NextEntry
                | LuaOp::Result(_)
                | LuaOp::Import
                | LuaOp::Export,
                _,
            ) => None,
        };
        done.ok_or(Declined::NeedsLua)
    }

    /// The fast path of a test.
    #[inline]
    pub fn try_test(&self, test: LuaTest, operands: &[Value], depth: u32) -> Option<bool> {
        match (test, operands) {
            (LuaTest::Compare(relation), [lhs, rhs]) => self.compare(relation, lhs, rhs),
            (LuaTest::RawEqual, [lhs, rhs]) => Some(Self::raw_equal(lhs, rhs)),
            (LuaTest::LoopGoesOn, [counter, stop, step]) => {
                Some(Self::loop_goes_on(counter, stop, step))
            }
            (LuaTest::HasMetatable, [Value::LuaTable(table)]) => Some(table.metatable().is_some()),
            (LuaTest::IsTranslated, [callee]) => Some(Self::is_translated(callee, depth)),
            (
                LuaTest::Compare(_)
                | LuaTest::RawEqual
                | LuaTest::LoopGoesOn
                | LuaTest::HasMetatable
                | LuaTest::IsTranslated,
                _,
            ) => unreachable!("the translator gives each test its own operands"),
        }
    }

    #[inline(always)]
    pub fn is_translated(callee: &Value, depth: u32) -> bool {
        depth < MAX_TRANSLATED_DEPTH
            && matches!(callee, Value::LuaFunction(closure) if closure.translation().is_some())
    }

    #[inline(always)]
    pub fn loop_goes_on(counter: &Value, stop: &Value, step: &Value) -> bool {
        match (counter, stop, step) {
            (Value::Int(counter), Value::Int(stop), _) => counter != stop,
            (Value::Float(counter), Value::Float(limit), Value::Int(1..)) => counter <= limit,
            (Value::Float(counter), Value::Float(limit), Value::Float(step)) if *step > 0.0 => {
                counter <= limit
            }
            (Value::Float(counter), Value::Float(limit), _) => limit <= counter,
            _ => false,
        }
    }

    #[inline(always)]
    pub fn raw_equal(lhs: &Value, rhs: &Value) -> bool {
        match (lhs, rhs) {
            (Value::LuaString(lhs), Value::LuaString(rhs)) => {
                lhs == rhs || (!lhs.is_short() && lhs.bytes() == rhs.bytes())
            }
            (Value::Nil, Value::Nil) => true,
            (Value::Int(_) | Value::Float(_), Value::Int(_) | Value::Float(_)) => lhs
                .as_number()
                .zip(rhs.as_number())
                .is_some_and(|(a, b)| Relation::Eq.holds_for_numbers(a, b)),
            _ => lhs.tag() == rhs.tag() && lhs.plain_payload() == rhs.plain_payload(),
        }
    }

    #[inline(always)]
    pub fn compare(&self, relation: Relation, lhs: &Value, rhs: &Value) -> Option<bool> {
        if relation == Relation::Eq {
            // SAFETY: see the type.
            let has_own_equality = |table: &TableRef| unsafe {
                sys::quintet_has_own_equality(self.thread, *table) != 0
            };
            let may_have_metamethod = match (lhs, rhs) {
                (Value::LuaTable(lhs), Value::LuaTable(rhs)) => {
                    lhs != rhs && [lhs, rhs].into_iter().any(has_own_equality)
                }
                (Value::LuaObject(lhs), Value::LuaObject(rhs)) => lhs != rhs,
                _ => false,
            };
            return (!may_have_metamethod).then(|| Self::raw_equal(lhs, rhs));
        }
        match (lhs, rhs) {
            (Value::LuaString(lhs), Value::LuaString(rhs)) => {
                Some(relation.holds(lhs.bytes().cmp(rhs.bytes()), Ordering::Equal))
            }
            _ => Some(relation.holds_for_numbers(lhs.as_number()?, rhs.as_number()?)),
        }
    }

    #[inline(always)]
    pub fn get(&self, object: &Value, key: &Value, routes: &mut Routes) -> Option<Value> {
        // SAFETY: see the type.
        let found = unsafe {
            sys::quintet_get(self.thread, routes.as_mut_ptr(), object.into(), key.into())
        };
        Some(Value::from(found)).filter(|value| !matches!(value, Value::Unset))
    }

    #[inline(always)]
    pub fn set(&self, table: TableRef, key: &Value, value: &Value) -> Option<Routes> {
        // SAFETY: see the type.
        let routes = unsafe { sys::quintet_set(self.thread, table, key.into(), value.into()) };
        (routes != 0).then(|| Routes::from_bits(routes))
    }

    #[inline(always)]
    pub fn set_upvalue(&self, closure: FunctionRef, index: u8, value: &Value) {
        // SAFETY: see the type. The index is from the closure's own bytecode.
        unsafe { sys::quintet_set_upvalue(self.thread, closure, index.into(), value.into()) };
    }

    #[inline(always)]
    pub fn result(&self, value: &Value, index: u8) -> Value {
        self.roots.results.select(value, index.into())
    }

    #[inline]
    pub(super) fn length(&self, value: &Value) -> Option<i64> {
        match *value {
            Value::LuaString(string) => Some(string.bytes().len() as i64),
            Value::LuaTable(table) => {
                // SAFETY: see the type.
                let has_metamethod =
                    unsafe { sys::quintet_has_own_length(self.thread, table) } != 0;
                (!has_metamethod).then(|| table.raw_len())
            }
            _ => None,
        }
    }

    #[inline]
    pub(super) fn new_string(&self, bytes: &[u8]) -> Option<StringRef> {
        // SAFETY: see the type. The bytes are copied.
        unsafe { sys::quintet_new_string(self.thread, bytes.as_ptr(), bytes.len()) }
    }

    /// The parts' texts, with the separator between them.
    #[inline]
    pub(super) fn join(&self, parts: impl Iterator<Item = Value>, separator: &[u8]) -> Attempt {
        const USUAL_LEN: usize = 112;
        let mut joined = Buffer::with_capacity(USUAL_LEN).map_err(|_| Declined::NeedsRoom)?;
        for (index, part) in parts.enumerate() {
            let before = if index == 0 { &[] } else { separator };
            let is_plain = match part {
                Value::LuaString(string) => string.bytes().len() <= MAX_JOINED,
                Value::Int(_) => true,
                // Only Lua shows the sign of a NaN.
                Value::Float(float) => !float.is_nan(),
                _ => false,
            };
            if !is_plain || joined.len() + before.len() > MAX_JOINED {
                return Err(Declined::NeedsLua);
            }
            joined
                .put(before)
                .and_then(|()| Style::Lua.write(&part, &mut joined))
                .map_err(|_| Declined::NeedsRoom)?;
        }
        self.new_string(&joined)
            .map(Value::LuaString)
            .ok_or(Declined::NeedsRoom)
    }

    #[inline]
    fn new_table(&self, items: u32, fields: u32, keys: Option<TableRef>) -> Attempt {
        // SAFETY: see the type. Keys come from `template`, which gives them a hash part.
        unsafe { sys::quintet_new_table(self.thread, items, fields, keys) }
            .map(Value::LuaTable)
            .ok_or(Declined::NeedsRoom)
    }

    fn set_list(&self, table: TableRef, before: u32, items: &[Value]) -> Attempt {
        // SAFETY: see the type. The slice has that many items.
        let put = |items: &[Words]| unsafe {
            sys::quintet_set_list(self.thread, table, before, items.as_ptr(), items.len())
        };
        if self.roots.results.spread(items, put) == 0 {
            Err(Declined::NeedsRoom)
        } else {
            Ok(Value::Nil)
        }
    }

    fn prepare_loop(&self, given: [&Value; 3]) -> Option<Value> {
        let [_, _, step] = [
            given[0].as_number()?,
            given[1].as_number()?,
            given[2].as_number()?,
        ];
        if Relation::Eq.holds_for_numbers(step, Number::Int(0)) {
            return None;
        }
        let mut state = given.map(Words::from);
        // SAFETY: see the type. These are numbers and the step is not zero, so it raises no error.
        let runs = unsafe { sys::quintet_prepare_loop(self.thread, &raw mut state) } != 0;
        Some(if runs {
            self.roots.results.pack(state.into_iter())
        } else {
            Value::LuaResults(0)
        })
    }

    /// Gives the number of its results.
    #[inline]
    pub fn next_entry(&self, table: TableRef, position: i64) -> i64 {
        if table.write_entry_after(position, self.roots.results.first_three()) {
            3
        } else {
            0
        }
    }

    #[inline]
    fn import(&self, value: &Value) -> Attempt {
        match value {
            Value::Float(float) => Ok(Value::Float(Vm::canonical(*float))),
            Value::Text(text) => self
                .import_text(text)
                .map(Value::LuaString)
                .ok_or(Declined::NeedsRoom),
            Value::Foreign(foreign) => foreign.reference().ok_or(Declined::NeedsLua),
            _ if value.is_heap() => Err(Declined::NeedsLua),
            _ => Ok(value.clone()),
        }
    }

    fn import_text(&self, text: &Text) -> Option<StringRef> {
        let strings = &self.roots.strings;
        strings.string(text).or_else(|| {
            self.new_string(text)
                .inspect(|&string| strings.remember(string, text))
        })
    }

    #[inline]
    fn export(&self, value: &Value) -> Attempt {
        match value {
            Value::LuaString(string) => self
                .roots
                .strings
                .text(*string)
                .map(Value::Text)
                .map_err(|_| Declined::NeedsRoom),
            Value::LuaTable(table) => Held::value(self.vm, value, table.address(), "table")
                .map_err(|_| Declined::NeedsRoom),
            // These may stand for closures or standard files of the program.
            Value::LuaFunction(_) | Value::LuaObject(_) | Value::LuaBuiltin(_) => {
                Err(Declined::NeedsLua)
            }
            _ => Ok(value.clone()),
        }
    }

    pub(super) fn no_results(wanted: Wanted) -> Value {
        match wanted {
            Wanted::First => Value::Nil,
            Wanted::All => Value::LuaResults(0),
        }
    }
}

/// The integer that a bitwise operator takes a number for.
#[inline]
fn bits(value: &Value) -> Option<i64> {
    match *value {
        Value::Int(int) => Some(int),
        Value::Float(float) => lua::exact_integer(float),
        _ => None,
    }
}
