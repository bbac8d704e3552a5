//! Where Lua's objects keep their fields, for compiled code. The C compiler works it out from Lua's
//! own headers.

use super::sys;

/// Sizes and offsets in bytes, and then the bytes that Lua uses as marks. `c/values.c` fills it in,
/// in this order.
#[repr(C)]
pub struct Layout {
    pub value_size: usize,
    pub value_payload: usize,
    /// One byte.
    pub value_type: usize,
    /// One byte, which is the value's type without `collectable_bit`.
    pub object_type: usize,
    /// One byte: the collector's colours.
    pub object_marks: usize,
    /// One byte, which is `long_string_mark` in a long string.
    pub string_short_len: usize,
    pub string_long_len: usize,
    /// Half a word.
    pub string_hash: usize,
    pub string_bytes: usize,
    /// One byte. Each of its `absent_metamethod_bits` says that this table, as a metatable, lacks a
    /// metamethod.
    pub table_flags: usize,
    /// One byte: the number of nodes is two to this power.
    pub table_log_nodes: usize,
    /// Half a word. The array has at least so many values. Taking the length or looking past the
    /// limit can move it.
    pub table_limit: usize,
    pub table_array: usize,
    pub table_nodes: usize,
    pub table_metatable: usize,
    /// A node starts with its value.
    pub node_size: usize,
    pub node_key: usize,
    pub node_key_type: usize,
    /// Half a word: how many nodes away the next of the chain is, or 0.
    pub node_next: usize,
    pub closure_prototype: usize,
    pub closure_upvalues: usize,
    /// Half a word: the function that it was translated to, or 0.
    pub prototype_translation: usize,
    /// The one closure for which the translation holds, or 0 if it holds for all.
    pub prototype_only_closure: usize,
    /// The address of the upvalue's value.
    pub upvalue_place: usize,

    pub nil: u8,
    pub false_: u8,
    pub true_: u8,
    pub integer: u8,
    pub float: u8,
    pub short_string: u8,
    pub table: u8,
    pub function: u8,
    pub builtin: u8,
    /// What is left of a type byte without its variant. That of every kind of nil is 0.
    pub basic_type_mask: u8,
    pub collectable_bit: u8,
    pub black_bit: u8,
    pub white_bits: u8,
    pub absent_metamethod_bits: u8,
    pub long_string_mark: u8,
    /// The [`Tag`](crate::Tag) for each type byte.
    pub tags: [u8; 128],
}

impl Layout {
    pub fn get() -> &'static Self {
        &sys::quintet_layout
    }

    /// The address of the value that a look-up gives for a key which is not there. It is a nil, and
    /// is never written.
    pub fn absent_slot() -> usize {
        sys::quintet_absent_slot()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tag;

    #[test]
    fn c_numbers_the_tags_as_rust_does() {
        const COLLECTABLE_THREAD: u8 = 0x48;
        let layout = Layout::get();
        for (type_byte, tag) in [
            (layout.nil, Tag::Nil),
            (layout.false_, Tag::Bool),
            (layout.true_, Tag::Bool),
            (layout.integer, Tag::Int),
            (layout.float, Tag::Float),
            (layout.short_string, Tag::LuaString),
            (layout.table, Tag::LuaTable),
            (layout.function, Tag::LuaFunction),
            (COLLECTABLE_THREAD, Tag::LuaObject),
            (layout.builtin, Tag::LuaBuiltin),
        ] {
            assert_eq!(layout.tags[usize::from(type_byte)], tag as u8, "{tag:?}");
        }
    }
}
