//! Reads the bytecode of a live Lua function. Lua's `lopcodes.h` says what each instruction does.
//!
//! A [`Prototype`] is alive as long as a closure of it, or of a function around it, is: see
//! [`reference`](super::reference).

use std::ffi::{c_int, c_void};
use std::ptr::NonNull;

use super::reference::StringRef;
use super::sys;
use crate::Value;

macro_rules! opcodes {
    ($($name:ident)*) => {
        /// In Lua's order and with its names, which a test checks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Opcode {
            $($name,)*
        }

        impl Opcode {
            pub(super) const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

opcodes! {
    Move LoadI LoadF LoadK LoadKX LoadFalse LFalseSkip LoadTrue LoadNil GetUpval SetUpval
    GetTabUp GetTable GetI GetField SetTabUp SetTable SetI SetField NewTable Self_
    AddI AddK SubK MulK ModK PowK DivK IDivK BAndK BOrK BXorK ShrI ShlI
    Add Sub Mul Mod Pow Div IDiv BAnd BOr BXor Shl Shr MmBin MmBinI MmBinK
    Unm BNot Not Len Concat Close Tbc Jmp Eq Lt Le EqK EqI LtI LeI GtI GeI Test TestSet
    Call TailCall Return Return0 Return1 ForLoop ForPrep TForPrep TForCall TForLoop
    SetList Closure VarArg VarArgPrep ExtraArg
}

/// Every way to read an instruction's bits. Its opcode says which of them apply.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub opcode: Opcode,
    pub a: usize,
    pub b: usize,
    pub c: usize,
    pub k: bool,
    pub signed_b: i64,
    pub signed_c: i64,
    pub bx: usize,
    pub signed_bx: i64,
    pub jump: isize,
    pub ax: usize,
    /// Whether it writes the register `a`.
    pub sets_a: bool,
    pub line: usize,
}

/// Where a closure gets an upvalue from, when it is made.
pub struct Capture {
    /// Absent if the chunk was stripped of its debug information.
    pub name: Option<StringRef>,
    /// Whether `index` is a register of the enclosing function, and not one of its upvalues.
    pub is_local: bool,
    pub index: usize,
}

/// What all closures of one function have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Prototype(NonNull<c_void>);

impl Prototype {
    fn outline(self) -> sys::Outline {
        // SAFETY: see the module.
        unsafe { sys::quintet_outline(self) }
    }

    pub fn parameter_count(self) -> usize {
        self.outline().parameters as usize
    }

    pub fn register_count(self) -> usize {
        self.outline().registers as usize
    }

    pub fn upvalue_count(self) -> usize {
        self.outline().upvalues as usize
    }

    pub fn is_vararg(self) -> bool {
        self.outline().is_vararg != 0
    }

    /// The line of its `function`, or 0 for a whole chunk.
    pub fn first_line(self) -> usize {
        self.outline().first_line as usize
    }

    /// The name of its chunk, as Lua has it: `@` and a file's name, `=` and some words, or the text
    /// itself. Absent if the chunk was stripped of its debug information.
    pub fn source(self) -> Option<StringRef> {
        self.outline().source
    }

    /// It ends early at an opcode that Lua does not have, which only a forged chunk can hold.
    pub fn instructions(self) -> impl Iterator<Item = Instruction> {
        (0..self.outline().instructions).map_while(move |pc| {
            // SAFETY: see the module. The index is in range.
            let fields = unsafe { sys::quintet_instruction(self, pc) };
            Some(Instruction {
                opcode: *Opcode::ALL.get(fields.opcode as usize)?,
                a: fields.a as usize,
                b: fields.b as usize,
                c: fields.c as usize,
                k: fields.k != 0,
                signed_b: fields.signed_b.into(),
                signed_c: fields.signed_c.into(),
                bx: fields.bx as usize,
                signed_bx: fields.signed_bx.into(),
                jump: fields.jump as isize,
                ax: fields.ax as usize,
                sets_a: fields.sets_a != 0,
                line: fields.line.max(0) as usize,
            })
        })
    }

    /// Its strings are in Lua's form.
    pub fn constants(self) -> impl Iterator<Item = Value> {
        // SAFETY: see the module. The index is in range.
        (0..self.outline().constants)
            .map(move |index: c_int| unsafe { sys::quintet_constant(self, index) }.into())
    }

    /// The functions that stand directly inside it.
    pub fn children(self) -> impl Iterator<Item = Self> {
        // SAFETY: see the module. The index is in range.
        (0..self.outline().children).map(move |index| unsafe { sys::quintet_child(self, index) })
    }

    /// One for each upvalue.
    pub fn captures(self) -> impl Iterator<Item = Capture> {
        (0..self.outline().upvalues).map(move |index| {
            // SAFETY: see the module. The index is in range.
            let capture = unsafe { sys::quintet_capture(self, index) };
            Capture {
                name: capture.name,
                is_local: capture.is_local != 0,
                index: capture.index as usize,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    #[test]
    fn opcodes_are_in_luas_order() {
        for (number, opcode) in Opcode::ALL.iter().enumerate() {
            // SAFETY: Lua's list has a name for each opcode, and then a null.
            let name = unsafe {
                sys::quintet_opcode_name(number as c_int)
                    .as_ref()
                    .map(|name| CStr::from_ptr(name))
            };
            let ours = format!("{opcode:?}").trim_end_matches('_').to_uppercase();
            assert_eq!(
                name.and_then(|name| name.to_str().ok()),
                Some(ours.as_str())
            );
        }
        // SAFETY: as above.
        assert!(unsafe { sys::quintet_opcode_name(Opcode::ALL.len() as c_int) }.is_null());
    }
}
