//! What compiled code and its host calls share. Compiled code holds the addresses of its fields, so
//! it never moves.

use std::any::Any;
use std::cell::{Cell, RefCell};

use quintet_runtime::Fault;

use super::exit::{ExitSite, TakenExit};
use crate::interp::Interpreter;
use crate::ir::Pc;

/// The most words that one exit can hand over.
pub(super) const SPILL_WORDS: usize = 512;

pub(super) struct Context<'a> {
    pub interpreter: &'a Interpreter<'a>,
    /// The compiled code that a call of each function runs, or 0.
    pub entries: Box<[Cell<usize>]>,
    /// How deep compiled calls may go, for the language's limit and the room on both stacks.
    pub depth_limit: Cell<u64>,
    /// Values on their way to an exit or a host call.
    pub spill: [Cell<i64>; SPILL_WORDS],
    /// What a rare host call has given.
    pub cold_result: Cell<i64>,
    /// What makes guards fail in the tests.
    pub dice: Cell<u64>,
    pub exits: RefCell<Vec<ExitSite>>,
    pub taken_exit: Cell<Option<TakenExit>>,
    /// The fault of a host call, until the exit after it.
    pub fault: Cell<Option<Fault>>,
    /// The panic of a host call, until compiled code has returned.
    pub panic: Cell<Option<Box<dyn Any + Send>>>,
    /// The ops after those calls that an exit has newly left to the interpreter.
    pub return_points: RefCell<Vec<Pc>>,
}

impl<'a> Context<'a> {
    pub fn new(interpreter: &'a Interpreter<'a>, seed: u64) -> Box<Self> {
        Box::new(Self {
            interpreter,
            entries: vec![Cell::new(0); interpreter.machine.program.functions.len()].into(),
            depth_limit: Cell::new(0),
            spill: [const { Cell::new(0) }; SPILL_WORDS],
            cold_result: Cell::new(0),
            dice: Cell::new(seed),
            exits: RefCell::default(),
            taken_exit: Cell::new(None),
            fault: Cell::new(None),
            panic: Cell::new(None),
            return_points: RefCell::default(),
        })
    }
}

/// An address as compiled code holds it.
pub(super) fn address_of<T: ?Sized>(place: &T) -> i64 {
    std::ptr::from_ref(place).cast::<u8>().expose_provenance() as i64
}
