//! What compiled code and its host calls share. Compiled code holds the addresses of its fields, so
//! it never moves.

use std::any::Any;
use std::cell::{Cell, RefCell};

use cranelift_entity::{PrimaryMap, SecondaryMap};
use quintet_runtime::heap::inline;
use quintet_runtime::{Fault, Result, Tags, Value};

use super::ExitReason;
use super::exit::{ExitId, ExitSite, RegionId, Restore, TakenExit, Word};
use super::recipe::{MAX_FIELDS, VirtualId};
use super::register::Address;
use crate::interp::Interpreter;
use crate::ir::Pc;
use crate::machine::{Position, Registers};

/// The most words that one exit or host call can be handed.
pub(super) const SPILL_WORDS: usize = 512;

pub(super) struct Context<'a> {
    pub interpreter: &'a Interpreter<'a>,
    /// The compiled code that a call of each function runs, or 0.
    pub entries: Box<[Cell<usize>]>,
    /// How deep compiled calls may go, for the language's limit and the room on both stacks.
    pub depth_limit: Cell<u64>,
    /// Values on their way to an exit or a host call.
    pub spill: [Cell<i64>; SPILL_WORDS],
    /// The memory of virtual values' fields.
    pub fields: [Cell<Value>; MAX_FIELDS],
    /// The result of a cold host call, which may change no machine register.
    cold_result: Cell<i64>,
    /// The state of the random generator that makes guards fail in the tests.
    random_state: Cell<u64>,
    /// A region has none until its code has arrived.
    pub exits: RefCell<PrimaryMap<RegionId, Box<[ExitSite]>>>,
    pub taken_exit: Cell<Option<TakenExit>>,
    /// The fault of a host call, until the exit after it.
    pub fault: Cell<Option<Fault>>,
    /// The panic of a host call, until compiled code has returned.
    pub panic: Cell<Option<Box<dyn Any + Send>>>,
    /// The ops that follow a compiled call whose callee has exited for the first time. The
    /// interpreter will return to them, so they are places where a region may start.
    pub return_points: RefCell<Vec<Pc>>,
}

/// The addresses that the emitter puts in the code. They are only numbers to it, so it needs no
/// access to the running script.
#[derive(Clone, Copy)]
pub(super) struct Addresses {
    pub context: i64,
    pub spill: i64,
    pub cold_result: i64,
    pub random_state: i64,
    pub heap: inline::Addresses,
    /// The flag that asks the run to stop.
    pub stop: i64,
    /// Where code names the op that it is running, if the profiler is on.
    pub current_op: Option<i64>,
}

impl<'a> Context<'a> {
    pub fn new(interpreter: &'a Interpreter<'a>, seed: u64) -> Box<Self> {
        Box::new(Self {
            interpreter,
            entries: vec![Cell::new(0); interpreter.machine.program.functions.len()].into(),
            depth_limit: Cell::new(0),
            spill: [const { Cell::new(0) }; SPILL_WORDS],
            fields: [const { Cell::new(Value::Unset) }; MAX_FIELDS],
            cold_result: Cell::new(0),
            random_state: Cell::new(seed),
            exits: RefCell::default(),
            taken_exit: Cell::new(None),
            fault: Cell::new(None),
            panic: Cell::new(None),
            return_points: RefCell::default(),
        })
    }

    pub fn addresses(&self) -> Addresses {
        Addresses {
            context: address_of(self),
            spill: address_of(&self.spill),
            cold_result: address_of(&self.cold_result),
            random_state: address_of(&self.random_state),
            heap: inline::Addresses::of_this_thread(),
            stop: address_of(&*self.interpreter.machine.host.stop),
            current_op: self.interpreter.current_op.map(address_of),
        }
    }

    /// Takes an exit from a region that was entered with `frame` at `depth`. `found_tag` means
    /// something only for a guard of a tag.
    pub fn take_exit(&self, id: ExitId, found_tag: u32, frame: Registers, depth: u32) {
        let machine = &self.interpreter.machine;
        let exits = self.exits.borrow();
        let exit = &exits[id.region][id.index as usize];
        let to = self.restore(&exit.restore, frame, depth);
        let mut reason = exit.reason;
        // The script ends here if there is no memory for a value that it has long since made.
        if let Err(refusal) = self.make_virtuals(&exit.restore, frame)
            && reason != ExitReason::Ended
        {
            machine.end_at(to, &refusal);
            reason = ExitReason::Ended;
        }
        if reason == ExitReason::Unwind {
            // The callee has said where the interpreter goes on. Its caller only becomes a frame.
            machine.calls[to.depth as usize].set(exit.pc);
            if exit.count.get() == 0 {
                self.return_points.borrow_mut().push(exit.pc + 1);
            }
        } else {
            self.taken_exit.set(Some(TakenExit {
                region: id.region,
                reason,
                to,
            }));
        }
        if let Some(fault) = self.fault.take() {
            machine.end_at(Position { pc: exit.pc, ..to }, &fault);
        }
        let found = Tags::from_bits(1_u32.checked_shl(found_tag).unwrap_or(0));
        exit.found.set(exit.found.get() | found);
        exit.count.set(exit.count.get() + 1);
    }

    /// Writes the registers that compiled code had not stored, and the frames of inlined calls.
    fn restore(&self, restore: &Restore, frame: Registers, depth: u32) -> Position {
        let machine = &self.interpreter.machine;
        let resume = &restore.resume;
        for &(address, words) in &restore.registers {
            let [Some(tag), Some(payload)] = words.map(|word| match word {
                Word::Constant(word) => Some(word),
                Word::Spilled(index) => Some(self.spill[index].get()),
                Word::Virtual(_) => None,
            }) else {
                continue;
            };
            // SAFETY: compiled code leaves a heap value unstored only while something else owns it.
            let borrowed = unsafe { Value::from_words(tag, payload) };
            self.set(address, frame, Value::clone(&borrowed));
        }
        for (call, &pc) in machine.calls[depth as usize..].iter().zip(&*resume.calls) {
            call.set(pc);
        }
        Position {
            pc: resume.pc,
            registers: frame.advanced(resume.frame),
            depth: depth + resume.calls.len() as u32,
        }
    }

    fn set(&self, address: Address, mut frame: Registers, value: Value) {
        match address {
            Address::Frame(offset) => frame.set(offset, value),
            Address::Global(offset) => self.interpreter.machine.stack.globals().set(offset, value),
            Address::Field(index) => self.fields[index].set(value),
        }
    }

    /// Gives the registers their virtual values, once all fields are in memory, and empties those.
    fn make_virtuals(&self, restore: &Restore, frame: Registers) -> Result<()> {
        let Some((_, last)) = restore.recipes.last() else {
            return Ok(());
        };
        let mut made = SecondaryMap::new();
        let mut outcome = Ok(());
        for (address, id) in restore.virtuals() {
            if !matches!(address, Address::Field(_)) {
                let value = self.make(id, restore, &mut made).unwrap_or_else(|refusal| {
                    outcome = Err(refusal);
                    Value::Unset
                });
                self.set(address, frame, value);
            }
        }
        for field in &self.fields[..last.fields.end] {
            field.take();
        }
        outcome
    }

    /// Each value is made once, since a scope or a closure has an identity.
    fn make(
        &self,
        id: VirtualId,
        restore: &Restore,
        made: &mut SecondaryMap<VirtualId, Option<Result<Value>>>,
    ) -> Result<Value> {
        if let Some(known) = &made[id] {
            return known.clone();
        }
        let recipe = &restore.recipes[id];
        for (address, inner) in restore.virtuals() {
            if let Address::Field(index) = address
                && recipe.fields.contains(&index)
            {
                self.fields[index].set(self.make(inner, restore, made)?);
            }
        }
        let value = recipe.make(&self.fields, &self.interpreter.machine);
        made[id].insert(value).clone()
    }
}

/// An address as compiled code holds it.
pub(super) fn address_of<T: ?Sized>(place: &T) -> i64 {
    std::ptr::from_ref(place).cast::<u8>().expose_provenance() as i64
}
