//! The memory of all registers: the constants, then main's frame, then the frame of each call.
//!
//! Invariant: the stack never moves, and no register above the running frame owns anything. So a
//! call need not clear the registers that it will write before it reads.

use std::cell::Cell;
use std::ptr::NonNull;

use memmap2::{MmapMut, MmapOptions};
use quintet_runtime::fault::cause;
use quintet_runtime::layout::VALUE_SIZE;
use quintet_runtime::{Closure, Fault, Result, Value, heap};

use crate::ir::{ConstId, Constant, FunctionId, MAX_CALL_DEPTH, Program, Reg};

/// Frames may take as much as the memory limit, and this much under any limit.
const MIN_FRAME_BYTES: usize = 64 << 20;

/// The distance in bytes from a frame's first register to a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Offset(pub i32);

impl Offset {
    #[inline(always)]
    pub fn register(index: u32) -> Self {
        Self(index as i32 * VALUE_SIZE as i32)
    }

    /// The index of the register that stands there.
    pub fn index(self) -> usize {
        self.0 as usize / VALUE_SIZE
    }

    /// From main's frame.
    #[inline(always)]
    pub fn constant(id: ConstId) -> Self {
        Self(-Self::register(id.0 + 1).0)
    }
}

impl std::ops::Add for Offset {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl From<Reg> for Offset {
    #[inline(always)]
    fn from(reg: Reg) -> Self {
        Self::register(reg.0)
    }
}

/// A frame of a live [`Stack`].
///
/// Its methods make no checks, and it must not leave the engine. They are sound because every
/// offset comes from a program that `ir::Builder::finish` verified, every frame has passed
/// [`Stack::holds`], and no op keeps a reference to a register while it writes that register.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub(crate) struct Registers(NonNull<Value>);

impl Registers {
    #[inline(always)]
    pub fn at<'a>(self, offset: Offset) -> &'a Value {
        // SAFETY: see the type.
        unsafe { self.advanced(offset).0.as_ref() }
    }

    #[inline(always)]
    pub fn at_mut<'a>(self, offset: Offset) -> &'a mut Value {
        // SAFETY: see the type.
        unsafe { self.advanced(offset).0.as_mut() }
    }

    /// Writes a register that owns nothing.
    #[inline(always)]
    pub fn put(self, offset: Offset, value: Value) {
        std::mem::forget(std::mem::replace(self.at_mut(offset), value));
    }

    /// Moves a register's value out, and leaves it `Unset`.
    #[inline(always)]
    pub fn take(self, offset: Offset) -> Value {
        let value = self.at_mut(offset).take();
        self.put(offset, Value::Unset);
        value
    }

    #[inline(always)]
    pub fn advanced(self, offset: Offset) -> Self {
        // SAFETY: the offset is within a frame or the constants, or leads to the next frame, which
        // the mapping's margin covers.
        Self(unsafe { self.0.byte_offset(offset.0 as isize) })
    }

    /// Releases what the registers before `end` own.
    #[inline(always)]
    pub fn release(self, end: Offset) {
        let mut place = self;
        let end = self.advanced(end);
        while place != end {
            place.at_mut(Offset(0)).release();
            place = place.advanced(Offset::register(1));
        }
    }

    pub fn address(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }
}

pub(crate) struct Stack {
    globals: Registers,
    /// Where the frame of a call from main starts.
    first_frame: Registers,
    /// The highest place at which a frame may start.
    last_frame: Registers,
    /// Whether the frames of the deepest recursion fit.
    is_ample: bool,
    /// Whether the system gave less room for frames than the limits allow.
    is_cut_short: bool,
    constants: u32,
    largest_frame: u32,
    /// The start of the highest frame that was running when the program ended.
    reach: Cell<Registers>,
    _memory: MmapMut,
}

impl Stack {
    pub(super) fn new(program: &Program, externs: &[Value]) -> Result<Self> {
        let globals = program.frame_size(FunctionId::MAIN);
        let largest_frame = program.functions[1..]
            .iter()
            .map(|function| function.registers.len())
            .max()
            .unwrap_or(0);
        if program.constants.len().max(globals).max(largest_frame) >= i32::MAX as usize / VALUE_SIZE
        {
            return Err(heap::exhausted());
        }
        let wanted = MAX_CALL_DEPTH * largest_frame;
        let allowed = wanted.min(heap::available().max(MIN_FRAME_BYTES) / VALUE_SIZE);
        // Where the system limits memory, half of it is left for the script's data.
        let frames =
            heap::system::share_of_room(allowed * VALUE_SIZE, largest_frame * VALUE_SIZE, 2)
                / VALUE_SIZE;
        let len = program.constants.len() + globals + frames + 2 * largest_frame + 1;
        let mut memory = (MmapOptions::new()
            .len(len * VALUE_SIZE)
            .no_reserve_swap()
            .map_anon())
        .map_err(|error| {
            Fault::limit(format_args!(
                "cannot make the call stack: {}",
                cause(&error)
            ))
        })?;
        // Zeroed memory is a run of `Unset` values.
        let start = NonNull::from(&mut memory[..]).cast::<Value>();
        // SAFETY: both places are within `len`.
        let (first, last) = unsafe {
            (
                start.add(program.constants.len()),
                start.add(len - 2 * largest_frame - 1),
            )
        };
        let first_frame = Registers(first).advanced(Offset::register(globals as u32));
        let stack = Self {
            globals: Registers(first),
            first_frame,
            last_frame: Registers(last),
            is_ample: frames == wanted,
            is_cut_short: frames < allowed,
            constants: program.constants.len() as u32,
            largest_frame: largest_frame as u32,
            reach: Cell::new(first_frame),
            _memory: memory,
        };
        for (id, constant) in (0..).map(ConstId).zip(&program.constants) {
            stack
                .globals
                .put(Offset::constant(id), instantiate(constant, externs)?);
        }
        if program.conventions.starts_nil {
            for index in 0..globals as u32 {
                stack.globals.put(Offset::register(index), Value::Nil);
            }
        }
        Ok(stack)
    }

    #[inline(always)]
    pub fn globals(&self) -> Registers {
        self.globals
    }

    /// Whether any function's frame can start there.
    #[inline(always)]
    pub fn holds(&self, frame: Registers) -> bool {
        frame <= self.last_frame
    }

    /// The fault of a call whose frame the stack does not hold.
    pub fn overflow(&self) -> Fault {
        if self.is_cut_short {
            Fault::limit("calls nest deeper than the system has memory for")
        } else {
            heap::exhausted()
        }
    }

    /// How many calls from `frame`, one inside the other, are sure to fit.
    #[inline]
    pub fn room_for_calls(&self, frame: Registers) -> usize {
        if self.is_ample {
            return usize::MAX;
        }
        let left = self
            .last_frame
            .address()
            .saturating_sub(frame.max(self.first_frame).address());
        left / VALUE_SIZE / self.largest_frame as usize
    }

    pub fn note_reach(&self, frame: Registers) {
        self.reach
            .set(self.reach.get().max(frame).min(self.last_frame));
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        let end = self
            .reach
            .get()
            .advanced(Offset::register(self.largest_frame));
        let mut place = self
            .globals
            .advanced(Offset(-Offset::register(self.constants).0));
        while place < end {
            place.at_mut(Offset(0)).release();
            place = place.advanced(Offset::register(1));
        }
    }
}

fn instantiate(constant: &Constant, externs: &[Value]) -> Result<Value> {
    Ok(match constant {
        Constant::Nil => Value::Nil,
        Constant::Bool(truth) => Value::from(*truth),
        Constant::Int(int) => Value::Int(*int),
        Constant::Float(bits) => Value::Float(f64::from_bits(*bits)),
        Constant::Hundredths(count) => Value::Hundredths(*count),
        Constant::Text(text) => Value::text(text)?,
        Constant::Function(function) => Value::Closure(Closure::new(function.0, &Value::Nil)?),
        Constant::Extern(index) => externs.get(*index as usize).cloned().unwrap_or(Value::Nil),
    })
}
