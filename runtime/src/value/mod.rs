//! The one value type of all five languages.

mod closure;
pub mod copies;
mod cycles;
mod foreign;
mod free;
pub mod keys;
mod list;
mod list_kind;
mod nested;
pub(crate) mod number;
mod object;
mod owners;
mod reference;
mod tag;
mod text;

pub use closure::{Closure, Scope};
pub use cycles::CycleCollector;
pub use foreign::{Foreign, ForeignValue};
pub use free::destroy;
pub use list::{Items, List};
pub use list_kind::ListKind;
pub use number::{Number, plain_integer};
pub use object::{Object, Shape, Shapes};
pub(crate) use owners::{Node, OwnerGraph};
pub use reference::{FunctionRef, ObjectRef, StringRef, TableRef};
pub use tag::{Tag, Tags};
pub use text::Text;

use std::cell::Cell;
use std::mem::{ManuallyDrop, MaybeUninit};

use crate::Result;

/// A tag word and a payload word. The variants stand in the order of [`Tag`], and zeroed memory is
/// `Unset`.
#[derive(Default)]
#[repr(u64)]
pub enum Value {
    /// What a variable holds before it is set. No rule accepts it and no collection holds it.
    #[default]
    Unset,
    /// Lua's `nil`, Puffin's `null` and TBI's empty register.
    Nil,
    Bool(Truth),
    /// An integer. Under the finite and the hundredths rules it is only the narrow form of a whole
    /// number, and means the same as the `Float` or `Hundredths` of that number.
    Int(i64),
    Float(f64),
    Hundredths(i64),
    /// This and the five below are in Lua's form, and stand only in registers. Lua's collector owns
    /// the objects.
    LuaString(StringRef),
    LuaTable(TableRef),
    LuaFunction(FunctionRef),
    LuaObject(ObjectRef),
    /// The address of a C function that has no upvalues.
    LuaBuiltin(usize),
    /// The value of a call that gave so many results, but not one.
    LuaResults(i64),
    Text(Text),
    List(List),
    Object(Object),
    Closure(Closure),
    Scope(Scope),
    Foreign(Foreign),
}

/// A boolean that fills the payload word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u64)]
pub enum Truth {
    False,
    True,
}

impl Value {
    pub fn text(bytes: &[u8]) -> Result<Self> {
        Text::new(bytes).map(Self::Text)
    }

    #[inline(always)]
    pub fn tag(&self) -> Tag {
        match self {
            Self::Unset => Tag::Unset,
            Self::Nil => Tag::Nil,
            Self::Bool(_) => Tag::Bool,
            Self::Int(_) => Tag::Int,
            Self::Float(_) => Tag::Float,
            Self::Hundredths(_) => Tag::Hundredths,
            Self::LuaString(_) => Tag::LuaString,
            Self::LuaTable(_) => Tag::LuaTable,
            Self::LuaFunction(_) => Tag::LuaFunction,
            Self::LuaObject(_) => Tag::LuaObject,
            Self::LuaBuiltin(_) => Tag::LuaBuiltin,
            Self::LuaResults(_) => Tag::LuaResults,
            Self::Text(_) => Tag::Text,
            Self::List(_) => Tag::List,
            Self::Object(_) => Tag::Object,
            Self::Closure(_) => Tag::Closure,
            Self::Scope(_) => Tag::Scope,
            Self::Foreign(_) => Tag::Foreign,
        }
    }

    #[inline(always)]
    pub fn is_heap(&self) -> bool {
        self.tag().is_heap()
    }

    #[inline(always)]
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::Bool(truth) => Some(*truth == Truth::True),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn as_number(&self) -> Option<Number> {
        match *self {
            Self::Int(int) => Some(Number::Int(int)),
            Self::Float(float) => Some(Number::Float(float)),
            Self::Hundredths(count) => Some(Number::Hundredths(count)),
            _ => None,
        }
    }

    /// The bytes of a string in either form.
    #[inline(always)]
    pub fn as_bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) => Some(text),
            Self::LuaString(string) => Some(string.bytes()),
            _ => None,
        }
    }

    /// The payload word as compiled code sees it: 0 where there is none, an address for a heap
    /// value.
    #[inline(always)]
    pub fn payload(&self) -> i64 {
        match self {
            Self::Unset | Self::Nil => 0,
            Self::Bool(truth) => *truth as i64,
            Self::Int(word) | Self::Hundredths(word) | Self::LuaResults(word) => *word,
            Self::LuaString(string) => string.address() as i64,
            Self::LuaTable(table) => table.address() as i64,
            Self::LuaFunction(function) => function.address() as i64,
            Self::LuaObject(object) => object.address() as i64,
            Self::LuaBuiltin(address) => *address as i64,
            Self::Float(float) => float.to_bits() as i64,
            Self::Text(text) => text.address() as i64,
            Self::List(list) => list.address() as i64,
            Self::Object(object) => object.address() as i64,
            Self::Closure(closure) => closure.address() as i64,
            Self::Scope(scope) => scope.address() as i64,
            Self::Foreign(foreign) => foreign.address() as i64,
        }
    }

    /// As [`Self::payload`], without a jump on the tag.
    #[inline(always)]
    pub fn plain_payload(&self) -> i64 {
        match self {
            Self::Unset | Self::Nil => 0,
            // SAFETY: every other variant fills its second word.
            _ => unsafe { std::ptr::from_ref(self).cast::<i64>().add(1).read() },
        }
    }

    /// The value with this tag and payload, which the caller owns if it owned those.
    ///
    /// # Safety
    /// They are the words of a live value, as compiled code sees them.
    #[inline(always)]
    pub unsafe fn from_words(tag: i64, payload: i64) -> ManuallyDrop<Self> {
        let words =
            [tag, payload].map(|word| std::ptr::with_exposed_provenance::<u8>(word as usize));
        // SAFETY: a value is those two words, and by the caller's promise they make a valid one.
        unsafe { std::mem::transmute::<[*const u8; 2], ManuallyDrop<Self>>(words) }
    }

    /// Assigns, without a call to the destructor where there is nothing to destroy.
    #[inline(always)]
    pub fn set(&mut self, value: Self) {
        let value = ManuallyDrop::new(value);
        self.release();
        std::mem::forget(std::mem::replace(self, ManuallyDrop::into_inner(value)));
    }

    /// Gives up what the value owns, which leaves it `Unset`. One that owns nothing stays as it is.
    #[inline(always)]
    pub fn release(&mut self) {
        #[inline(never)]
        extern "C" fn destroy(value: &mut Value) {
            free::destroy(std::mem::take(value));
        }
        match self.owners() {
            Some(owners) if owners.get() > 1 => {
                owners.set(owners.get() - 1);
                std::mem::forget(std::mem::take(self));
            }
            Some(_) => destroy(self),
            None => {}
        }
    }

    /// Moves the value out, and leaves `Nil`.
    #[inline(always)]
    pub fn take(&mut self) -> Self {
        let value = self.bitwise();
        std::mem::forget(std::mem::replace(self, Self::Nil));
        ManuallyDrop::into_inner(value)
    }

    /// The count of a heap value, without a jump on its tag.
    #[inline(always)]
    fn owners(&self) -> Option<&Cell<usize>> {
        // SAFETY: the payload of every heap variant is a `Shared`, which points at its count, and
        // this value keeps it alive.
        self.is_heap()
            .then(|| unsafe { &**std::ptr::from_ref(self).cast::<*const Cell<usize>>().add(1) })
    }

    /// Reads word by word: one wide load would stall on the two narrow stores that have often just
    /// made the value.
    #[inline(always)]
    fn bitwise(&self) -> ManuallyDrop<Self> {
        type Word = MaybeUninit<*const u8>;
        let words = std::ptr::from_ref(self).cast::<Word>();
        // SAFETY: a value is two words, and the copy is not dropped unless the caller makes up for
        // it.
        unsafe {
            std::mem::transmute::<[Word; 2], ManuallyDrop<Self>>([
                words.read(),
                words.add(1).read_volatile(),
            ])
        }
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        if let Some(owners) = self.owners() {
            owners.set(owners.get() + 1);
        }
        ManuallyDrop::into_inner(self.bitwise())
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Self {
        Self::Bool(if truth { Truth::True } else { Truth::False })
    }
}

impl From<Number> for Value {
    #[inline(always)]
    fn from(number: Number) -> Self {
        match number {
            Number::Int(int) => Self::Int(int),
            Number::Float(float) => Self::Float(float),
            Number::Hundredths(count) => Self::Hundredths(count),
        }
    }
}
