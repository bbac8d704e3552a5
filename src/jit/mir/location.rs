//! Alias analysis: which loads a write can change.
//!
//! Strings, lists and objects have value semantics, so a write through one register never shows
//! through another. Their memory is therefore told apart by the register that it is reached from,
//! and by the depth and the key of the step that reaches it. In `grid[y].cells`, the list `grid` is
//! at depth 0, the object `grid[y]` at depth 1, and `cells` is that object's item with a key.
//!
//! Lua's heap is shared and mutable, so any two references may be to one object. Its memory is told
//! apart by the kind of field, by the key of a table's field, and by the name of an upvalue.

use cranelift_entity::entity_impl;
use quintet_runtime::layout::{VALUE_PAYLOAD, VALUE_TAG};
use quintet_runtime::lua::VariableName;

use crate::ir::ConstId;

/// One of the script's registers that the region touches.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::jit) struct SlotId(u32);
entity_impl!(SlotId, "slot");

/// One of the two words of a script's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum ValueWord {
    Tag,
    Payload,
}

impl ValueWord {
    pub const BOTH: [Self; 2] = [Self::Tag, Self::Payload];

    /// From the start of the value, in bytes.
    pub fn offset(self) -> usize {
        match self {
            Self::Tag => VALUE_TAG,
            Self::Payload => VALUE_PAYLOAD,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Location {
    /// Nothing changes it.
    Immutable,
    /// It is never taken to be unchanged, so each load of it stays where it is.
    Volatile,
    /// The reference counts of all strings, or of all lists and objects. They are loaded only to
    /// check for 1, so only a rise counts as a change.
    RefCounts {
        of_text: bool,
    },
    /// The variable at this index in any closure's scope.
    Captured {
        index: u32,
        word: ValueWord,
    },
    /// A part of the string, list or object that a register holds.
    Inside(SlotId, Part),
    Lua(LuaPart),
    /// Only written: all of the above that can change.
    Everything,
}

/// An item's `key` is that of a property. Without one it may be any item at that depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Part {
    /// A field of the header of the string or collection at that depth, such as its length.
    Header { depth: u8, offset: u8 },
    /// An item of the collection at that depth.
    Item {
        depth: u8,
        key: Option<ConstId>,
        word: ValueWord,
    },
    /// What storing a number in an item cannot change: an item that is itself a collection, the keys
    /// of an object, or a string's bytes.
    Link { depth: u8, key: Option<ConstId> },
    /// Only written: an item, with all that is nested in it.
    Subtree { depth: u8, key: Option<ConstId> },
    /// Only written.
    All,
}

/// A Lua value's type byte stands for its [`ValueWord::Tag`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum LuaPart {
    /// The `alimit` of any table, up to which its array part can be indexed. Even reads move it.
    Limit,
    /// Where any table's array and hash nodes are, and the keys of the nodes.
    Layout,
    /// The metatable of any table, or that of strings.
    Metatable,
    /// A table's value for an integer key.
    Item {
        word: ValueWord,
    },
    /// A table's value for a short string: the one at this address, or any.
    Field {
        key: Option<i64>,
        word: ValueWord,
    },
    /// Only written: all of the above but metatables.
    Tables,
    /// Where an upvalue's value is. Only Lua's own interpreter moves it.
    UpvaluePlace,
    Upvalue {
        name: VariableName,
        word: ValueWord,
    },
    /// One of a call's several results.
    Result {
        index: u8,
        word: ValueWord,
    },
    /// Only written: all of a call's results.
    Results,
    /// Only written.
    All,
}

impl Location {
    /// Whether a write to this location can change what a load from `read` gives.
    pub fn changes(self, read: Self) -> bool {
        match (self, read) {
            (_, Self::Immutable) => false,
            (Self::Everything, _) => true,
            (Self::Lua(written), Self::Lua(read)) => written.changes(read),
            (Self::Inside(slot, written), Self::Inside(read_slot, read)) => {
                slot == read_slot && written.changes(read)
            }
            _ => self == read,
        }
    }
}

impl Part {
    fn changes(self, read: Self) -> bool {
        match (self, read) {
            (Self::All, _) => true,
            (
                Self::Item { depth, key, word },
                Self::Item {
                    depth: read_depth,
                    key: read_key,
                    word: read_word,
                },
            ) => depth == read_depth && word == read_word && may_be_same(key, read_key),
            (
                Self::Subtree { depth, .. },
                Self::Header {
                    depth: read_depth, ..
                },
            ) => read_depth > depth,
            (
                Self::Subtree { depth, key },
                Self::Item {
                    depth: read_depth,
                    key: read_key,
                    ..
                }
                | Self::Link {
                    depth: read_depth,
                    key: read_key,
                },
            ) => {
                let may_be_that_item = read_depth == depth && may_be_same(key, read_key);
                may_be_that_item || read_depth > depth
            }
            _ => self == read,
        }
    }
}

impl LuaPart {
    pub fn changes(self, read: Self) -> bool {
        match (self, read) {
            (Self::All, _) | (Self::Results, Self::Result { .. }) => true,
            (Self::Tables, Self::Limit | Self::Layout | Self::Item { .. } | Self::Field { .. }) => {
                true
            }
            (
                Self::Field { key, word },
                Self::Field {
                    key: read_key,
                    word: read_word,
                },
            ) => word == read_word && may_be_same(key, read_key),
            _ => self == read,
        }
    }
}

/// A key that is not known may be any.
fn may_be_same<Key: PartialEq>(key: Option<Key>, other: Option<Key>) -> bool {
    key.is_none() || other.is_none() || key == other
}
