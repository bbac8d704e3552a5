//! The kinds of value, and sets of them.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign};

/// The first word of a [`Value`](super::Value). Those from `Text` on own a counted reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tag {
    Unset,
    Nil,
    Bool,
    Int,
    Float,
    Hundredths,
    LuaString,
    LuaTable,
    LuaFunction,
    LuaObject,
    LuaBuiltin,
    LuaResults,
    Text,
    List,
    Object,
    Closure,
    Scope,
    Foreign,
}

impl Tag {
    pub const FIRST_HEAP: Self = Self::Text;
    const ALL: [Self; 18] = {
        use Tag::*;
        [
            Unset,
            Nil,
            Bool,
            Int,
            Float,
            Hundredths,
            LuaString,
            LuaTable,
            LuaFunction,
            LuaObject,
            LuaBuiltin,
            LuaResults,
            Text,
            List,
            Object,
            Closure,
            Scope,
            Foreign,
        ]
    };

    #[inline(always)]
    pub fn is_heap(self) -> bool {
        self as u8 >= Self::FIRST_HEAP as u8
    }

    #[inline(always)]
    pub fn is_collected_by_lua(self) -> bool {
        Tags::COLLECTED_BY_LUA.contains(self)
    }
}

/// A set of tags: bit N stands for the tag N.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Tags(u32);

impl Tags {
    /// How many bits a set takes.
    pub const BITS: u32 = Tag::ALL.len() as u32;
    pub const NONE: Self = Self(0);
    pub const ANY: Self = Self((1 << Tag::ALL.len()) - 1);
    /// The values that own nothing.
    pub const PLAIN: Self = Self((1 << Tag::FIRST_HEAP as u8) - 1);
    pub const COLLECTED_BY_LUA: Self = Self::all_of(&[
        Tag::LuaString,
        Tag::LuaTable,
        Tag::LuaFunction,
        Tag::LuaObject,
    ]);
    /// What a register of a translated Lua function, or one of Lua's tables, can hold.
    pub const LUA_FORM: Self = Self(
        Self::COLLECTED_BY_LUA.0
            | Self::all_of(&[Tag::Nil, Tag::Bool, Tag::Int, Tag::Float, Tag::LuaBuiltin]).0,
    );

    pub const fn all_of(tags: &[Tag]) -> Self {
        match tags {
            [] => Self::NONE,
            [first, others @ ..] => Self(Self::of(*first).0 | Self::all_of(others).0),
        }
    }

    #[inline(always)]
    pub const fn of(tag: Tag) -> Self {
        Self(1 << tag as u8)
    }

    #[inline(always)]
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits & Self::ANY.0)
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub fn contains(self, tag: Tag) -> bool {
        self.0 & Self::of(tag).0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn is_within(self, others: impl Into<Self>) -> bool {
        self.without(others).is_empty()
    }

    pub fn without(self, others: impl Into<Self>) -> Self {
        Self(self.0 & !others.into().0)
    }

    /// The tag, if there is exactly one.
    pub fn single(self) -> Option<Tag> {
        self.0
            .is_power_of_two()
            .then(|| Tag::ALL[self.0.trailing_zeros() as usize])
    }

    pub fn iter(self) -> impl Iterator<Item = Tag> {
        Tag::ALL.into_iter().filter(move |&tag| self.contains(tag))
    }
}

impl From<Tag> for Tags {
    #[inline(always)]
    fn from(tag: Tag) -> Self {
        Self::of(tag)
    }
}

impl<T: Into<Tags>> BitOr<T> for Tags {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl BitOr for Tag {
    type Output = Tags;

    fn bitor(self, other: Self) -> Tags {
        Tags::of(self) | other
    }
}

impl<T: Into<Tags>> BitOrAssign<T> for Tags {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl BitAnd for Tags {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl fmt::Debug for Tags {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<String> = self
            .iter()
            .map(|tag| format!("{tag:?}").to_lowercase())
            .collect();
        out.write_str(&names.join("|"))
    }
}
