//! Byte offsets for compiled code. Those of a heap value count from the address that its `Value`
//! holds.

use crate::Value;
use crate::heap::{Buffer, Shared};

pub const VALUE_SIZE: usize = size_of::<Value>();
pub const VALUE_TAG: usize = 0;
pub const VALUE_PAYLOAD: usize = 8;

/// The number of owners, in every heap value.
pub const COUNT: usize = 0;

/// The size of its block, in every heap value.
pub const BLOCK_SIZE: usize = Shared::<usize>::SIZE_OFFSET;

/// Where a buffer keeps its three words.
#[derive(Clone, Copy)]
pub struct BufferLayout {
    pub start: usize,
    pub len: usize,
    pub capacity: usize,
}

const fn buffer_at(offset: usize) -> BufferLayout {
    type Any = Buffer<u8>;
    let offset = BODY + offset;
    BufferLayout {
        start: offset + Any::START_OFFSET,
        len: offset + Any::LEN_OFFSET,
        capacity: offset + Any::CAPACITY_OFFSET,
    }
}

const BODY: usize = Shared::<usize>::BODY_OFFSET;

/// A text that borrows its bytes from another has no capacity here.
pub const TEXT_BYTES: BufferLayout = buffer_at(crate::Text::BYTES_OFFSET);
/// A word that is zeroed when a text loses its first byte.
pub const TEXT_COUNTED: usize = BODY + crate::Text::COUNTED_OFFSET;
/// A word that is zeroed whenever a text changes. See [`crate::Text::fingerprint`].
pub const TEXT_FINGERPRINT: usize = BODY + crate::Text::FINGERPRINT_OFFSET;
/// A word that is 0 unless the text's bytes belong to another.
pub const TEXT_BACKING: usize = BODY + crate::Text::BACKING_OFFSET;
/// Where the items of a short list start, which has them in its own block and no capacity.
pub const LIST_TAIL: usize = crate::List::TAIL_OFFSET;
pub const LIST_KIND: usize = BODY;
pub const LIST_ITEMS: BufferLayout = buffer_at(size_of::<crate::value::ListKind>());
pub const OBJECT_SHAPE: usize = BODY + crate::Object::SHAPE_OFFSET;
pub const OBJECT_VALUES: BufferLayout = buffer_at(crate::Object::VALUES_OFFSET);
/// A shape's [hash table](crate::value::keys), and its keys in their order.
pub const SHAPE_SLOTS: BufferLayout = buffer_at(crate::value::Shape::SLOTS_OFFSET);
pub const SHAPE_ENTRIES: BufferLayout = buffer_at(crate::value::Shape::ENTRIES_OFFSET);
pub const SCOPE_VALUES: BufferLayout = buffer_at(crate::Scope::VALUES_OFFSET);
/// Where the values of every scope start, and those of an object whose shape is a literal's.
pub const SCOPE_TAIL: usize = crate::Scope::TAIL_OFFSET;
pub const OBJECT_TAIL: usize = crate::Object::TAIL_OFFSET;
/// The collectors' marks go from here to the tail, or to the closure's end. They start as zeros.
pub const SCOPE_MARKS: usize = BODY + crate::Scope::MARKS_OFFSET;
pub const CLOSURE_MARKS: usize = BODY + crate::Closure::MARKS_OFFSET;
pub const CLOSURE_SIZE: usize = crate::Closure::SIZE;
pub const CLOSURE_FUNCTION: usize = BODY + crate::Closure::FUNCTION_OFFSET;
/// A whole `Value`.
pub const CLOSURE_SCOPE: usize = BODY + crate::Closure::SCOPE_OFFSET;
/// A whole `Value`.
pub const FOREIGN_REFERENCE: usize = BODY + crate::Foreign::REFERENCE_OFFSET;

const _: () = assert!(
    VALUE_SIZE == 16,
    "compiled code takes a value for two 64-bit words"
);
