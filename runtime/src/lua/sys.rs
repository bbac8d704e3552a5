//! The functions and types of the C files in `c/`, which say what each does.

use std::ffi::{c_int, c_uint, c_void};
use std::mem::ManuallyDrop;

use mlua::lua_State;

use super::bytecode::Prototype;
use super::guard::Guard;
use super::layout::Layout;
use super::reference::{FunctionRef, StringRef, TableRef};
use crate::Value;

/// A [`Value`] that owns nothing, as C passes it in registers. `Unset` stands for a request that
/// was declined.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Words {
    tag: i64,
    payload: i64,
}

impl From<&Value> for Words {
    #[inline(always)]
    fn from(value: &Value) -> Self {
        debug_assert!(!value.is_heap(), "only a value in Lua's form goes into Lua");
        Self {
            tag: value.tag() as i64,
            payload: value.plain_payload(),
        }
    }
}

impl From<Words> for Value {
    #[inline(always)]
    fn from(words: Words) -> Self {
        // SAFETY: words come only from a value that owns nothing, or from `words_of` in C, which
        // makes such values.
        ManuallyDrop::into_inner(unsafe { Self::from_words(words.tag, words.payload) })
    }
}

#[repr(C)]
pub(super) struct Bytes {
    pub start: *const u8,
    pub len: usize,
}

#[repr(C)]
pub(super) struct Outline {
    pub instructions: c_int,
    pub constants: c_int,
    pub upvalues: c_int,
    pub children: c_int,
    pub parameters: c_int,
    pub registers: c_int,
    pub is_vararg: c_int,
    pub first_line: c_int,
    pub source: Option<StringRef>,
}

#[repr(C)]
pub(super) struct Fields {
    pub opcode: c_int,
    pub a: c_int,
    pub b: c_int,
    pub c: c_int,
    pub k: c_int,
    pub signed_b: c_int,
    pub signed_c: c_int,
    pub bx: c_int,
    pub signed_bx: c_int,
    pub jump: c_int,
    pub ax: c_int,
    pub sets_a: c_int,
    pub line: c_int,
}

#[repr(C)]
pub(super) struct Capture {
    pub name: Option<StringRef>,
    pub is_local: c_int,
    pub index: c_int,
}

#[repr(C)]
pub(super) struct Crossing {
    pub closure: Option<FunctionRef>,
    pub pc: c_int,
    pub finishes: c_int,
    pub operands: *const Words,
    pub operand_count: usize,
    pub results: *const c_void,
    pub result_count: usize,
    pub first_result: Words,
}

type Thread = *mut lua_State;

unsafe extern "C" {
    pub(super) safe static quintet_layout: Layout;

    pub(super) fn quintet_push(thread: Thread, words: Words);
    pub(super) fn quintet_pop(thread: Thread) -> Words;
    pub(super) fn quintet_string_bytes(string: StringRef) -> Bytes;
    pub(super) fn quintet_new_string(
        thread: Thread,
        start: *const u8,
        len: usize,
    ) -> Option<StringRef>;
    pub(super) fn quintet_upvalue(closure: FunctionRef, index: usize) -> Words;
    pub(super) fn quintet_set_upvalue(
        thread: Thread,
        closure: FunctionRef,
        index: usize,
        value: Words,
    );
    pub(super) fn quintet_upvalue_is_on_other_thread(
        thread: Thread,
        closure: FunctionRef,
        index: usize,
    ) -> c_int;
    pub(super) fn quintet_barrier(thread: Thread, owner: usize, object: usize);

    #[expect(improper_ctypes, reason = "C only hands the guard back")]
    pub(super) fn quintet_attach(thread: Thread, guard: *const Guard, attention: *const u32);
    pub(super) fn quintet_note_stack(thread: Thread);
    pub(super) fn quintet_mark(collector: *mut c_void, object: usize);
    pub(super) fn quintet_is_collection_due(thread: Thread) -> c_int;
    pub(super) fn quintet_collect_step(thread: Thread);
    pub(super) fn quintet_collect_all(thread: Thread);
    pub(super) fn quintet_close_variables(state: *mut mlua::lua_State);
    pub(super) fn quintet_used_bytes(thread: Thread) -> usize;

    pub(super) fn quintet_outline(prototype: Prototype) -> Outline;
    pub(super) fn quintet_instruction(prototype: Prototype, pc: c_int) -> Fields;
    #[cfg(test)]
    #[cfg(test)]
    pub(super) fn quintet_opcode_name(opcode: c_int) -> *const std::ffi::c_char;
    pub(super) fn quintet_constant(prototype: Prototype, index: c_int) -> Words;
    pub(super) fn quintet_child(prototype: Prototype, index: c_int) -> Prototype;
    pub(super) fn quintet_capture(prototype: Prototype, index: c_int) -> Capture;
    pub(super) fn quintet_prototype(closure: FunctionRef) -> Prototype;
    pub(super) fn quintet_set_translation(
        prototype: Prototype,
        translation: u32,
        only_closure: Option<FunctionRef>,
    );
    pub(super) fn quintet_translation(closure: FunctionRef) -> u32;

    pub(super) fn quintet_find_index(table: TableRef, index: i64) -> usize;
    pub(super) fn quintet_raw_get(table: TableRef, key: Words, routes: *mut u32) -> Words;
    pub(super) fn quintet_get(thread: Thread, routes: *mut u32, object: Words, key: Words)
    -> Words;
    pub(super) fn quintet_set(thread: Thread, table: TableRef, key: Words, value: Words) -> u32;
    pub(super) fn quintet_raw_set(thread: Thread, table: TableRef, key: Words, value: Words)
    -> u32;
    pub(super) fn quintet_raw_length(table: TableRef) -> i64;
    pub(super) fn quintet_metatable(table: TableRef) -> Option<TableRef>;
    pub(super) fn quintet_has_own_length(thread: Thread, table: TableRef) -> c_int;
    pub(super) fn quintet_has_own_equality(thread: Thread, table: TableRef) -> c_int;
    pub(super) fn quintet_string_metatable(thread: Thread) -> *const Option<TableRef>;
    pub(super) fn quintet_index_event(thread: Thread) -> StringRef;
    pub(super) safe fn quintet_absent_slot() -> usize;
    pub(super) fn quintet_set_first_metatable(
        thread: Thread,
        table: TableRef,
        metatable: TableRef,
    ) -> c_int;
    pub(super) fn quintet_new_table(
        thread: Thread,
        items: c_uint,
        fields: c_uint,
        template: Option<TableRef>,
    ) -> Option<TableRef>;
    pub(super) fn quintet_set_list(
        thread: Thread,
        table: TableRef,
        before: c_uint,
        items: *const Words,
        count: usize,
    ) -> c_int;
    pub(super) fn quintet_next_entry(
        table: TableRef,
        position: i64,
        entry: *mut [Words; 3],
    ) -> c_int;
    pub(super) fn quintet_insert_at(
        thread: Thread,
        table: TableRef,
        position: i64,
        value: Words,
    ) -> c_int;
    pub(super) fn quintet_remove_at(table: TableRef, position: Option<&i64>) -> Words;

    pub(super) fn quintet_prepare_loop(thread: Thread, state: *mut [Words; 3]) -> c_int;
    pub(super) fn quintet_cross(thread: Thread, crossing: *mut Crossing) -> c_int;
    pub(super) fn quintet_result(crossing: *const Crossing, index: usize) -> Words;
    pub(super) fn quintet_new_frame_closure(
        thread: Thread,
        prototype: Prototype,
    ) -> Option<FunctionRef>;
}
