//! The results of a call that gives none, or several. The call's value is then a `LuaResults` with
//! their number.
//!
//! Lua's bytecode uses a call's results in the very next instruction, so one list serves all calls.

use std::cell::{Cell, RefCell};

use super::sys::Words;
use crate::Value;

/// This many results have a fixed address, so compiled code can read and write them directly.
pub const DIRECT_RESULTS: usize = 8;

pub(super) struct Results {
    direct: [Cell<Words>; DIRECT_RESULTS],
    further: RefCell<Vec<Words>>,
}

impl Default for Results {
    fn default() -> Self {
        Self {
            direct: std::array::from_fn(|_| Cell::new((&Value::Nil).into())),
            further: RefCell::default(),
        }
    }
}

impl Results {
    pub fn address(&self) -> usize {
        self.direct.as_ptr().expose_provenance()
    }

    /// Gives the value of a call with these results.
    #[inline]
    pub fn pack(&self, mut results: impl ExactSizeIterator<Item = Words>) -> Value {
        let count = results.len();
        if count == 1 {
            return results.next().map_or(Value::Nil, Value::from);
        }
        for (place, result) in self.direct.iter().zip(&mut results) {
            place.set(result);
        }
        if count > DIRECT_RESULTS {
            self.further.replace(results.collect());
        }
        Value::LuaResults(count as i64)
    }

    /// The places of the first three, for an entry of a table to be written straight into.
    #[inline]
    pub fn first_three(&self) -> &Cell<[Words; 3]> {
        // SAFETY: a cell has the layout of its content, and there are more than three.
        unsafe { &*self.direct.as_ptr().cast() }
    }

    /// One of the results that a call's value stands for.
    #[inline(always)]
    pub fn select(&self, value: &Value, index: usize) -> Value {
        match *value {
            Value::LuaResults(count) if index < count as usize => self.get(index).into(),
            Value::LuaResults(_) => Value::Nil,
            _ if index == 0 => value.clone(),
            _ => Value::Nil,
        }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Words {
        self.direct
            .get(index)
            .map_or_else(|| self.further.borrow()[index - DIRECT_RESULTS], Cell::get)
    }

    /// Calls `read` with the values, of which the last may stand for any number of results.
    #[inline(always)]
    pub fn spread<T>(&self, values: &[Value], read: impl FnOnce(&[Words]) -> T) -> T {
        if let [others @ .., Value::LuaResults(count)] = values {
            let results = (0..*count as usize).map(|index| self.get(index));
            return read(
                &others
                    .iter()
                    .map(Words::from)
                    .chain(results)
                    .collect::<Vec<_>>(),
            );
        }
        debug_assert!(values.iter().all(|value| !value.is_heap()));
        // SAFETY: a value is two words. A nil's payload is uninitialised, but C only copies it.
        read(unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) })
    }

    pub fn visit(&self, mut visit: impl FnMut(&Value)) {
        for words in self
            .direct
            .iter()
            .map(Cell::get)
            .chain(self.further.borrow().iter().copied())
        {
            visit(&words.into());
        }
    }

    pub fn clear(&self) {
        self.pack(std::iter::repeat_n((&Value::Nil).into(), DIRECT_RESULTS));
        self.further.take();
    }
}
