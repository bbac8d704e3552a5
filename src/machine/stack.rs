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
/// Its methods check no bounds, so it must not leave the engine. Every offset comes from a program
/// that `ir::verify` has passed, and every frame has passed [`Stack::holds`].
///
/// A read borrows the handle and a write borrows it mutably, so the compiler refuses a write while
/// a reference to any register is in use. A copy of the handle is not bound by that. So hand a copy
/// on, to the next op or to another function, only when no reference from it is in use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub(crate) struct Registers(NonNull<Value>);

impl Registers {
    #[inline(always)]
    pub fn at(&self, offset: Offset) -> &Value {
        // SAFETY: the offset is in bounds (see the type), and the borrow keeps writes away.
        unsafe { self.advanced(offset).0.as_ref() }
    }

    /// For a change in place that must read other registers as it goes. [`Self::update`] does the
    /// same safely, and costs two moves.
    ///
    /// # Safety
    /// While the result is in use, that register is not reached through any copy of this handle.
    #[inline(always)]
    pub unsafe fn at_mut(&mut self, offset: Offset) -> &mut Value {
        // SAFETY: the offset is in bounds (see the type), and the caller promises no alias.
        unsafe { self.advanced(offset).0.as_mut() }
    }

    /// Writes a register, and releases what it owned.
    #[inline(always)]
    pub fn set(&mut self, offset: Offset, value: Value) {
        // SAFETY: the reference ends here, and no destructor reads a register.
        unsafe { self.at_mut(offset) }.set(value);
    }

    /// Writes a register that owns nothing.
    #[inline(always)]
    pub fn put(&mut self, offset: Offset, value: Value) {
        // SAFETY: the reference ends here.
        std::mem::forget(std::mem::replace(unsafe { self.at_mut(offset) }, value));
    }

    /// Moves a register's value out, and leaves it `Unset`.
    #[inline(always)]
    pub fn take(&mut self, offset: Offset) -> Value {
        // SAFETY: the reference ends here.
        let value = unsafe { self.at_mut(offset) }.take();
        self.put(offset, Value::Unset);
        value
    }

    /// Lends a register's value to `change`, which may read the frame. Meanwhile the register
    /// itself reads as `Unset`.
    #[inline(always)]
    pub fn update<T>(&mut self, offset: Offset, change: impl FnOnce(&mut Value, &Self) -> T) -> T {
        let mut value = self.take(offset);
        let result = change(&mut value, self);
        // `take` moves word by word. A plain move would stall on the stores that `change` has made.
        self.put(offset, value.take());
        std::mem::forget(value);
        result
    }

    #[inline(always)]
    pub fn advanced(self, offset: Offset) -> Self {
        // SAFETY: the offset is within a frame or the constants, or leads to the next frame, which
        // the mapping's margin covers.
        Self(unsafe { self.0.byte_offset(offset.0 as isize) })
    }

    /// Releases what the registers before `end` own.
    #[inline(always)]
    pub fn release(&mut self, end: Offset) {
        let mut place = *self;
        let end = self.advanced(end);
        while place != end {
            place.release_first();
            place = place.advanced(Offset::register(1));
        }
    }

    #[inline(always)]
    fn release_first(&mut self) {
        // SAFETY: the reference ends here, and no destructor reads a register.
        unsafe { self.at_mut(Offset(0)) }.release();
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
        // The last frame may be the largest, and so may the one after it, whose address is worked
        // out before the call is refused.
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
        let mut stack = Self {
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

    /// A register of main, or a constant. It borrows the running frame too, which may be main's.
    #[inline(always)]
    pub fn global<'a>(&'a self, running: &'a Registers, offset: Offset) -> &'a Value {
        self.global_or_local(running, true, offset)
    }

    /// Picks the frame first and then reads once, which compiles to no branch.
    #[inline(always)]
    pub fn global_or_local<'a>(
        &'a self,
        running: &'a Registers,
        is_global: bool,
        offset: Offset,
    ) -> &'a Value {
        let frame = if is_global { self.globals } else { *running };
        // SAFETY: as in `Registers::at`.
        unsafe { frame.advanced(offset).0.as_ref() }
    }

    /// Nothing writes a constant while the stack lives.
    #[inline(always)]
    pub fn constant(&self, id: ConstId) -> &Value {
        self.globals.at(Offset::constant(id))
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
            place.release_first();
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
