//! Which loads a write can change.
//!
//! Strings, lists and objects are values, so a write through one register never shows through
//! another. Memory is therefore told apart by the register through which it is reached.

use super::LuaPart;
use crate::ir::ConstId;

/// A register of the region, as the start of a path.
pub(in crate::jit) type Root = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Location {
    /// Nothing changes it.
    Fixed,
    /// It is never taken to be unchanged.
    Volatile,
    /// The counts of owners, as far as they rise: of strings, or of all else.
    Owners {
        of_text: bool,
    },
    /// The tag or the payload of a variable in any scope.
    Captured {
        index: u32,
        word: u8,
    },
    Inside(Root, Part),
    Lua(LuaPart),
    Everything,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Part {
    /// A word of the header of what stands so many steps down.
    Header {
        depth: u8,
        offset: u8,
    },
    /// The tag or the payload of an item. Without a key it may be any.
    Item {
        depth: u8,
        key: Option<ConstId>,
        word: u8,
    },
    /// What no write of a number changes: an item that leads further down, the keys of an object,
    /// or a string's bytes.
    Link {
        depth: u8,
        key: Option<ConstId>,
    },
    /// For a write: an item, with all that stands below it.
    Subtree {
        depth: u8,
        key: Option<ConstId>,
    },
    All,
}

impl Location {
    pub fn changes(self, read: Self) -> bool {
        match (self, read) {
            (_, Self::Fixed) => false,
            (Self::Everything, _) => true,
            (Self::Lua(written), Self::Lua(read)) => written.changes(read),
            (Self::Inside(root, written), Self::Inside(other, read)) => {
                root == other && written.changes(read)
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
            ) => (depth, word) == (read_depth, read_word) && may_be_same(key, read_key),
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
            ) => read_depth > depth || (read_depth == depth && may_be_same(key, read_key)),
            _ => self == read,
        }
    }
}

fn may_be_same(key: Option<ConstId>, other: Option<ConstId>) -> bool {
    key.zip(other).is_none_or(|(key, other)| key == other)
}
