//! What can be read through a reference to one of Lua's objects, without running Lua.
//!
//! Invariant: a reference is used only while its object is alive. Lua frees objects only in a
//! collection, and a collection keeps all that [`roots`](super::roots) lists, the engine's live
//! registers among them. So a reference may be kept in a register or by a root, and anywhere else
//! only until Lua next runs. Every `unsafe` block here rests on that.

use std::cell::Cell;

use super::bytecode::Prototype;
use super::op::Routes;
use super::sys;
use crate::Value;
pub use crate::value::{FunctionRef, ObjectRef, StringRef, TableRef};

impl StringRef {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: see the module. A string's bytes never change or move.
        unsafe {
            let bytes = sys::quintet_string_bytes(*self);
            std::slice::from_raw_parts(bytes.start, bytes.len)
        }
    }

    /// Whether it is interned.
    #[inline]
    pub fn is_short(self) -> bool {
        let layout = super::Layout::get();
        // SAFETY: see the module. The field is in every string's header.
        unsafe {
            self.0.cast::<u8>().add(layout.string_short_len).read() != layout.long_string_mark
        }
    }

    /// The hash of a short string.
    pub fn hash(self) -> u32 {
        // SAFETY: as in `is_short`.
        unsafe {
            self.0
                .byte_add(super::Layout::get().string_hash)
                .cast::<u32>()
                .read()
        }
    }
}

impl TableRef {
    #[inline(always)]
    pub fn raw_get(self, key: &Value, routes: &mut Routes) -> Value {
        // SAFETY: see the module.
        unsafe { sys::quintet_raw_get(self, key.into(), routes.as_mut_ptr()) }.into()
    }

    /// The address of the value for an index, or
    /// [`Layout::absent_slot`](super::Layout::absent_slot).
    #[inline(always)]
    pub fn slot_of_index(self, index: i64) -> usize {
        // SAFETY: see the module.
        unsafe { sys::quintet_find_index(self, index) }
    }

    #[inline(always)]
    pub fn raw_len(self) -> i64 {
        // SAFETY: see the module.
        unsafe { sys::quintet_raw_length(self) }
    }

    #[inline]
    pub fn metatable(self) -> Option<Self> {
        // SAFETY: see the module.
        unsafe { sys::quintet_metatable(self) }
    }

    /// The first entry after `position`, in the order of `next`. The position before all entries is
    /// 0.
    #[inline]
    pub fn entry_after(self, position: i64) -> Option<Entry> {
        let entry = Cell::default();
        self.write_entry_after(position, &entry).then(|| {
            let [position, key, value] = entry.get().map(Value::from);
            Entry {
                position: position.payload(),
                key,
                value,
            }
        })
    }

    /// Likewise, as its position, key and value. Gives whether there is one.
    #[inline]
    pub(super) fn write_entry_after(self, position: i64, entry: &Cell<[sys::Words; 3]>) -> bool {
        // SAFETY: see the module. Any position from 0 up is compared with the table's size.
        unsafe { sys::quintet_next_entry(self, position.max(0), entry.as_ptr()) != 0 }
    }

    pub fn entries(self) -> impl Iterator<Item = Entry> {
        std::iter::successors(self.entry_after(0), move |entry| {
            self.entry_after(entry.position)
        })
    }
}

pub struct Entry {
    pub position: i64,
    pub key: Value,
    pub value: Value,
}

impl FunctionRef {
    pub fn prototype(self) -> Prototype {
        // SAFETY: see the module.
        unsafe { sys::quintet_prototype(self) }
    }

    /// `Unset` if it has no such upvalue.
    #[inline(always)]
    pub fn upvalue(self, index: usize) -> Value {
        // SAFETY: see the module. The index is checked there.
        unsafe { sys::quintet_upvalue(self, index) }.into()
    }

    /// The address of the object in which an upvalue lives, which closures that share the variable
    /// have in common.
    pub fn upvalue_cell(self, index: usize) -> usize {
        assert!(index < self.prototype().upvalue_count());
        // SAFETY: see the module. The closure has that many addresses there.
        unsafe {
            self.0
                .byte_add(super::Layout::get().closure_upvalues)
                .cast::<usize>()
                .add(index)
                .read()
        }
    }

    /// The engine's function that does the same, if there is one.
    #[inline(always)]
    pub fn translation(self) -> Option<u32> {
        // SAFETY: see the module.
        Some(unsafe { sys::quintet_translation(self) }).filter(|&function| function != 0)
    }
}
