//! The host functions: what compiled code calls for all that it does not do inline. None unwinds,
//! so one that can fail gives a status.
//!
//! Compiled code passes only what their signatures say, so each reference is valid for the length
//! of the call. A `Borrowed` is a heap value's payload, which stays the caller's. A function that
//! takes any number of values is *lent* them: compiled code copies their words to
//! [`Context::spill`], passes their count, and goes on owning them.

use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

use quintet_runtime::heap;
use quintet_runtime::lua::{Declined, Routes, TableRef};
use quintet_runtime::rules::{finite, lua, path, text};
use quintet_runtime::value::{self, Shape};
use quintet_runtime::{List, Object, Result, Scope, Text, Value};

use super::context::Context;
use super::exit::{ExitId, RegionId};
use crate::interp::Detached;
use crate::ir::{Op, Pc, ServiceRef};
use crate::machine::Registers;

type Borrowed<T> = ManuallyDrop<T>;

#[derive(Debug)]
pub(super) struct HostFunction {
    pub name: &'static str,
    pub address: fn() -> *const (),
    pub arity: usize,
    /// Its arguments and its result are floats, and not words.
    pub on_floats: bool,
}

impl PartialEq for HostFunction {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for HostFunction {}

impl std::hash::Hash for HostFunction {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        std::ptr::hash(self, hasher);
    }
}

/// Declares a function beside its description, so that the two cannot differ.
macro_rules! host_functions {
    ($($(#[$doc:meta])* $description:ident: fn $name:ident($($arg:ident: $type:ty),*) -> $result:tt $body:block)*) => {$(
        $(#[$doc])*
        pub(super) static $description: HostFunction = HostFunction {
            name: stringify!($name),
            address: || $name as *const (),
            arity: [$(stringify!($arg)),*].len(),
            on_floats: matches!(stringify!($result).as_bytes(), b"f64"),
        };

        extern "C" fn $name($($arg: $type),*) -> $result $body
    )*};
}

/// What a function gives in place of an answer that it does not have.
pub(super) const NO_ANSWER: i64 = -1;
/// What a fast path on Lua's heap gives if Lua must collect first.
pub(super) const NEEDS_ROOM: i64 = 0;

host_functions! {
    /// The lower half of `code` is the exit's index in its region. The upper half is the tag that
    /// the guard has found, if it tests one.
    EXIT: fn exit(context: &Context, region: u64, code: u64, frame: Registers, depth: u64) -> i64 {
        let id = ExitId { region: RegionId::from_u32(region as u32), index: code as u32 };
        context.take_exit(id, (code >> 32) as u32, frame, depth as u32);
        0
    }

    /// Runs one op with the interpreter's handler. Gives whether the program goes on.
    STEP: fn step(context: &Context, op: &Detached, frame: Registers, depth: u64) -> i64 {
        let mut goes_on = false;
        context.attempt(|| {
            goes_on = context.interpreter.step(op, frame, depth as u32);
            Ok(())
        });
        goes_on.into()
    }

    /// The answer to the `Branch` or `Test` at `pc`.
    DECIDE: fn decide(context: &Context, pc: u64, frame: Registers) -> i64 {
        let machine = &context.interpreter.machine;
        let answer = match *machine.program.op(pc as Pc) {
            Op::Branch { comparison, lhs, rhs, .. } => {
                comparison.holds(machine.read(&frame, lhs), machine.read(&frame, rhs)).ok()
            }
            Op::Test { predicate, src, .. } => predicate.holds(machine.read(&frame, src)).ok(),
            _ => None,
        };
        answer.map_or(NO_ANSWER, i64::from)
    }

    /// Fills the frame for the `Call` at `pc`, and gives the callee's code. If there is none it
    /// does nothing, and gives 0.
    PREPARE_CALL: fn prepare_call(context: &Context, pc: u64, frame: Registers, depth: u64) -> i64 {
        let code_of = |function: u32| {
            let address = context.entries.get(function as usize)?.get();
            (address != 0).then_some(address)
        };
        let code = context.interpreter.prepare_call(pc as Pc, frame, depth as u32, code_of);
        code.unwrap_or(0) as i64
    }

    /// Copies the shared collections along the first `steps` of the path of the `Set` at `pc`. None
    /// of those steps reads the op's base register.
    UNSHARE: fn unshare(context: &Context, pc: u64, frame: Registers, steps: usize, max_items: usize) -> i64 {
        let machine = &context.interpreter.machine;
        if let Op::Set { access, base, ref path, .. } = *machine.program.op(pc as Pc) {
            let mut frame = frame;
            frame.update(base.into(), |base, frame| {
                let indexes = path[..steps].iter().map(|&step| machine.read(frame, step));
                access.unshare(base, indexes, max_items);
            });
            machine.charge_copies(pc as Pc);
        }
        0
    }

    /// As `UNSHARE` with no steps, for the register that the `Set` writes.
    UNSHARE_REGISTER: fn unshare_register(context: &Context, pc: u64, base: &mut Value, max_items: usize) -> i64 {
        path::unshare_one(base, max_items);
        context.interpreter.machine.charge_copies(pc as Pc);
        0
    }

    RELEASE_REGISTER: fn release_register(register: &mut Value) -> i64 {
        register.release();
        0
    }

    /// Releases the first `size` registers of the frame.
    RELEASE_FRAME: fn release_frame(frame: Registers, size: u64) -> i64 {
        let mut frame = frame;
        frame.release(crate::machine::Offset::register(size as u32));
        0
    }

    /// A block that compiled code could not take from a ready list itself, or 0 for a fault.
    ALLOCATE: fn allocate(size: usize) -> i64 {
        heap::inline::allocate(size).map_or(0, |block| block.as_ptr().expose_provenance() as i64)
    }

    PROMOTE_SLAB: fn promote_slab(slab: NonNull<u8>) -> i64 {
        // SAFETY: compiled code has just freed a block of this slab, and found its countdown at 0.
        unsafe { heap::inline::promote(slab) };
        0
    }

    /// Frees a value whose last owner has let go of it.
    DESTROY: fn destroy(tag: i64, payload: i64) -> i64 {
        // SAFETY: compiled code passes the words of a value that it owned.
        value::destroy(ManuallyDrop::into_inner(unsafe { Value::from_words(tag, payload) }));
        0
    }

    /// Makes a list that has one owner ready for the op at `pc` to append a value with these words.
    /// Gives 1, or 0 for a fault.
    MAKE_ROOM: fn make_room(context: &Context, pc: u64, list: Borrowed<List>, tag: i64, payload: i64) -> i64 {
        // SAFETY: compiled code passes the words of a live value.
        let value = unsafe { Value::from_words(tag, payload) };
        let mut list = list;
        let has_room = list.unshared().is_some_and(|items| items.make_room_for(&value).is_ok());
        context.interpreter.machine.charge_copies(pc as Pc);
        has_room.into()
    }

    /// Adds a property to an object that has one owner and lacks it. It is lent the key, the value,
    /// and whether the key is a constant. Gives 1, or 0 for a fault.
    ADD_PROPERTY: fn add_property(context: &Context, count: usize, object: Borrowed<Object>) -> i64 {
        let [Value::Text(key), value, is_constant] = context.lent(count) else { return 0 };
        let is_constant = is_constant.as_bool() == Some(true);
        let mut object = object;
        let machine = &context.interpreter.machine;
        machine.add_property(&mut object, key, value.clone(), is_constant).is_ok().into()
    }

    /// The payload of a new string with the integer's text, or 0 for a fault.
    TEXT_OF_INT: fn text_of_int(int: i64) -> i64 {
        give(Text::of_int(int).map(Value::Text))
    }

    /// This and the three below make a value from those that they are lent. They give its payload,
    /// or 0 for a fault.
    NEW_TEXT: fn new_text(context: &Context, count: usize, _detail: u64) -> i64 {
        let style = context.interpreter.machine.program.style();
        give(text::join(style, context.lent(count).iter()).map(Value::Text))
    }

    NEW_LIST: fn new_list(context: &Context, count: usize, _detail: u64) -> i64 {
        give(List::new(context.lent(count).iter()).map(Value::List))
    }

    NEW_OBJECT: fn new_object(context: &Context, count: usize, shape: Borrowed<Shape>) -> i64 {
        give(Object::new(Shape::clone(&shape), context.lent(count).iter().cloned()).map(Value::Object))
    }

    NEW_SCOPE: fn new_scope(context: &Context, count: usize, _detail: u64) -> i64 {
        give(Scope::new(context.lent(count).iter().cloned()).map(Value::Scope))
    }

    /// Appends what it is lent to a string that has one owner. Gives 1, or 0 for a fault.
    APPEND: fn append(context: &Context, count: usize, target: Borrowed<Text>) -> i64 {
        let style = context.interpreter.machine.program.style();
        let mut target = target;
        let Some(bytes) = target.appendable() else { return 0 };
        text::append(style, bytes, context.lent(count).iter()).is_ok().into()
    }

    /// Calls the service with the values that it is lent, and leaves the result in their place.
    /// Gives whether the program goes on.
    SERVE: fn serve(context: &Context, count: usize, service: &ServiceRef) -> i64 {
        context.attempt(|| {
            let machine = &context.interpreter.machine;
            let arguments = context.lent(count);
            let result = service.call_checked(machine.host, arguments);
            context.leave_result(result.inspect_err(|_| machine.keep_failed_arguments(arguments))?);
            Ok(())
        })
    }

    /// The fast path of a `Lua` op, on the values that it is lent. Gives 1 and leaves the result in
    /// their place, or gives `NEEDS_ROOM` or `NO_ANSWER`.
    LUA_TRY: fn lua_try(context: &Context, count: usize, op: &Op) -> i64 {
        let Op::Lua { op, .. } = *op else { return NO_ANSWER };
        let bridge = context.interpreter.machine.bridge();
        match bridge.try_apply(op, context.lent(count), &mut Routes::default()) {
            Ok(result) => {
                context.leave_result(result);
                1
            }
            Err(Declined::NeedsRoom) => NEEDS_ROOM,
            Err(Declined::NeedsLua) => NO_ANSWER,
        }
    }

    /// Likewise for a `LuaBranch` that compares. Gives its answer, or `NO_ANSWER`.
    LUA_TEST: fn lua_test(context: &Context, count: usize, op: &Op) -> i64 {
        let Op::LuaBranch { test, .. } = *op else { return NO_ANSWER };
        let bridge = context.interpreter.machine.bridge();
        bridge.try_test(test, context.lent(count), 0).map_or(NO_ANSWER, i64::from)
    }

    /// The slow path of either op, which may run Lua's interpreter. It leaves the result or the
    /// answer in the operands' place, and gives whether the program goes on.
    LUA_APPLY: fn lua_apply(context: &Context, count: usize, op: &Op) -> i64 {
        let machine = &context.interpreter.machine;
        let operands = context.lent(count);
        let routes = &mut Routes::default();
        context.attempt(|| {
            context.leave_result(match *op {
                Op::Lua { op, origin, .. } => machine.bridge().apply(op, origin, operands, routes)?,
                Op::LuaBranch { when, test, origin, .. } => {
                    let entry = &machine.lua_entry;
                    let depth = entry.depth.get() as u32;
                    let holds = machine.bridge().holds(test, origin, operands, depth, routes)?;
                    // The test must not run twice, so an exit resumes after it, and the interpreter
                    // never sees which way it went.
                    context.interpreter.feedback(entry.pc.get() as Pc).note_branch(holds == when);
                    holds.into()
                }
                _ => unreachable!("no other op works on Lua's heap"),
            });
            Ok(())
        })
    }

    LUA_BARRIER: fn lua_barrier(context: &Context, owner: usize, object: usize) -> i64 {
        // SAFETY: compiled code has just stored the one in the other, and has looked at their
        // colours.
        unsafe { context.interpreter.machine.bridge().barrier(owner, object) };
        0
    }

    /// One step of `pairs`. Gives the number of its results.
    LUA_NEXT_ENTRY: fn lua_next_entry(context: &Context, table: TableRef, position: i64) -> i64 {
        context.interpreter.machine.bridge().next_entry(table, position)
    }

    /// The address of the value for an integer key. This and the next have an effect: they can move
    /// the array's limit.
    LUA_FIND_INDEX: fn lua_find_index(table: TableRef, index: i64) -> i64 {
        table.slot_of_index(index) as i64
    }

    LUA_LENGTH: fn lua_length(table: TableRef) -> i64 {
        table.raw_len()
    }

    /// This and the next two give whether the program goes on.
    PRINT_TEXT: fn print_text(context: &Context, text: Borrowed<Text>) -> i64 {
        context.attempt(|| context.interpreter.machine.host.output.write(&text))
    }

    PRINT_INT: fn print_int(context: &Context, int: i64) -> i64 {
        context.attempt(|| context.interpreter.machine.host.output.write_int(int))
    }

    PRINT: fn print(context: &Context, tag: i64, payload: i64) -> i64 {
        let machine = &context.interpreter.machine;
        // SAFETY: compiled code passes the words of a live value.
        let value = unsafe { Value::from_words(tag, payload) };
        context.attempt(|| machine.program.style().write(&value, &mut &machine.host.output))
    }

    /// Where the key is in the shape, or `NO_ANSWER`.
    POSITION: fn position(shape: Borrowed<Shape>, key: Borrowed<Text>) -> i64 {
        shape.position(&key).map_or(NO_ANSWER, |position| position as i64)
    }

    /// A string can grow in place, so its length in bytes is an argument too: that keeps `gvn` from
    /// reusing the answer for the shorter string.
    CHAR_COUNT: fn char_count(text: Borrowed<Text>, _len: u64) -> i64 {
        text.char_count() as i64
    }

    SAME_TEXT: fn same_text(lhs: Borrowed<Text>, rhs: Borrowed<Text>) -> i64 {
        (*lhs == *rhs).into()
    }

    FINGERPRINT: fn fingerprint(text: Borrowed<Text>) -> i64 {
        text.fingerprint()
    }

    /// Of the integer's text.
    FIRST_BYTE_OF_INT: fn first_byte_of_int(int: i64) -> i64 {
        text::first_byte_of_int(int)
    }

    HOLDS_TEXT: fn holds_text(whole: Borrowed<Text>, part: Borrowed<Text>) -> i64 {
        text::holds(&whole, &part).into()
    }

    /// -1, 0 or 1.
    ORDER_TEXTS: fn order_texts(lhs: Borrowed<Text>, rhs: Borrowed<Text>) -> i64 {
        (**lhs).cmp(&rhs) as i64
    }

    REMAINDER: fn remainder(lhs: f64, rhs: f64) -> f64 {
        finite::remainder(lhs, rhs)
    }

    MODULO: fn modulo(lhs: f64, rhs: f64) -> f64 {
        lua::modulo(lhs, rhs)
    }

    POWER: fn power(base: f64, exponent: f64) -> f64 {
        finite::power(base, exponent)
    }

    SINE: fn sine(angle: f64) -> f64 {
        angle.sin()
    }

    COSINE: fn cosine(angle: f64) -> f64 {
        angle.cos()
    }
}

#[inline(always)]
fn give(made: Result<Value>) -> i64 {
    made.map_or(0, |value| ManuallyDrop::new(value).payload())
}

impl Context<'_> {
    #[inline(always)]
    fn lent(&self, count: usize) -> &[Value] {
        let words = &self.spill[..2 * count];
        // SAFETY: compiled code has just written the words of that many live values there, and
        // nothing writes the spill area again while the host call reads them.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), count) }
    }

    /// Puts a result at the start of the spill area. Compiled code then owns it.
    #[inline(always)]
    fn leave_result(&self, result: Value) {
        let result = ManuallyDrop::new(result);
        self.spill[0].set(result.tag() as i64);
        self.spill[1].set(result.plain_payload());
    }

    /// Keeps a fault for the exit that follows, and gives whether there was none. A panic, which
    /// could come from an embedder's writer, is kept too, since it must not unwind through compiled
    /// frames.
    #[inline(always)]
    fn attempt(&self, work: impl FnOnce() -> Result<()>) -> i64 {
        match catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(())) => return 1,
            Ok(Err(fault)) => self.fault.set(Some(fault)),
            Err(panic) => self.panic.set(Some(panic)),
        }
        0
    }
}
