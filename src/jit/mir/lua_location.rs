//! Which loads from Lua's heap a write can change.
//!
//! That heap is shared and mutable, so any two references may be to one object. Memory is therefore
//! told apart by what kind of field it is, by the key of a table's field, and by the name of an
//! upvalue.

use quintet_runtime::lua::VariableName;

/// `word` is 0 for a value's type, and 1 for its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum LuaPart {
    /// The limit of any table's array.
    Limit,
    /// Where any table's array and nodes are, and the keys of the nodes.
    Layout,
    Metatable,
    /// A value for an integer key.
    Item {
        word: u8,
    },
    /// A value for a short string: that at this address, or any.
    Field {
        key: Option<i64>,
        word: u8,
    },
    /// Only written: all of the above but metatables.
    Tables,
    /// Where an upvalue's value is. Only real Lua moves it.
    UpvaluePlace,
    Upvalue {
        name: VariableName,
        word: u8,
    },
    /// One of a call's several results, or any.
    Result {
        index: Option<u8>,
        word: Option<u8>,
    },
    /// Only written.
    All,
}

impl LuaPart {
    pub fn changes(self, read: Self) -> bool {
        match (self, read) {
            (Self::All, _) => true,
            (Self::Tables, _) => matches!(
                read,
                Self::Limit | Self::Layout | Self::Item { .. } | Self::Field { .. }
            ),
            (
                Self::Field { key, word },
                Self::Field {
                    key: read_key,
                    word: read_word,
                },
            ) => word == read_word && key.zip(read_key).is_none_or(|(key, other)| key == other),
            (Self::Result { index: None, .. }, Self::Result { .. }) => true,
            _ => self == read,
        }
    }
}
