//! The state of one running program, which both tiers share, and what each op does to it.
//!
//! Invariant: every register that holds a heap value owns it, whichever tier is running. Compiled
//! code may keep a value out of its register, but never as its owner. So a run can end anywhere and
//! still free all of its data.

mod copies;
mod ending;
mod execute;
mod lua;
mod stack;

use std::cell::{Cell, RefCell};

use ending::FaultSite;
pub(crate) use lua::{LuaEntry, LuaFrames};
use quintet_runtime::lua::Bridge;
use quintet_runtime::value::copies::Tally;
use quintet_runtime::value::{CycleCollector, Shape, Shapes};
use quintet_runtime::{Fault, Host, Result, Value};
use rustc_hash::FxHashMap;
pub(crate) use stack::{Offset, Registers, Stack};

use crate::diagnostic::Problem;
use crate::ir::{
    Checkpointer, ConstId, Ending, Frame, FunctionId, MAX_CALL_DEPTH, Op, Operand, Pc, Program,
    Setup,
};
pub(crate) use execute::Next;

/// Where a program stands between two ops.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub pc: Pc,
    pub registers: Registers,
    /// The number of calls that have not returned.
    pub depth: u32,
}

pub(crate) struct Machine<'a> {
    pub program: &'a Program,
    pub host: &'a Host,
    pub stack: Stack,
    /// The call op that is waiting at each depth. Compiled calls fill it in only where something
    /// will read it.
    pub calls: Box<[Cell<Pc>]>,
    /// Absent unless the program has ops on Lua's heap.
    pub lua: Option<&'a Bridge<'a>>,
    pub lua_entry: LuaEntry,
    /// The program's constants that are references to Lua's objects.
    pub lua_constants: Vec<Value>,
    shapes: RefCell<Shapes>,
    literal_shapes: RefCell<FxHashMap<Pc, Shape>>,
    cycles: RefCell<CycleCollector>,
    /// By op. It is empty until the first copy.
    copies: RefCell<Vec<Tally>>,
    checkpointer: Option<Checkpointer<'a>>,
    ending: Cell<Option<std::result::Result<Ending, Problem>>>,
    fault_site: Cell<Option<FaultSite>>,
    /// See [`Self::keep_failed_arguments`].
    failed_arguments: Cell<Vec<Value>>,
}

impl<'a> Machine<'a> {
    /// Also gives the position to start from.
    pub fn new(program: &'a Program, host: &'a Host, setup: Setup<'a>) -> Result<(Self, Position)> {
        let mut cycles = CycleCollector::default();
        for scope in setup.resumed_scopes.iter() {
            cycles.watch(scope);
        }
        // What was copied before this program is none of its ops' doing.
        quintet_runtime::value::copies::claim();
        let machine = Self {
            program,
            copies: RefCell::default(),
            host,
            stack: Stack::new(program, &setup.externs)?,
            calls: zeroed_cells(MAX_CALL_DEPTH),
            lua: setup.lua,
            lua_entry: LuaEntry::default(),
            lua_constants: setup
                .externs
                .iter()
                .filter(|it| it.tag().is_collected_by_lua())
                .cloned()
                .collect(),
            shapes: RefCell::new(Shapes::new()?),
            literal_shapes: RefCell::default(),
            cycles: RefCell::new(cycles),
            checkpointer: setup.checkpointer,
            ending: Cell::new(None),
            fault_site: Cell::new(None),
            failed_arguments: Cell::default(),
        };
        let start = machine.restore(setup.resume)?;
        Ok((machine, start))
    }

    fn restore(&self, frames: Vec<Frame>) -> Result<Position> {
        let program = self.program;
        let mut at = Position {
            pc: 0,
            registers: self.stack.globals(),
            depth: 0,
        };
        for (depth, frame) in frames.into_iter().enumerate() {
            // Every frame but main's is called by the op that the frame before it waits in.
            let is_in_place = || {
                if depth == 0 {
                    program.frame_owner(frame.function) == FunctionId::MAIN
                } else {
                    program.frame_owner(frame.function) != FunctionId::MAIN
                        && matches!(program.op(at.pc), Op::Call { .. })
                }
            };
            if !(self.fits_its_function(&frame) && is_in_place()) {
                return Err(Fault::error(
                    "the saved call stack does not fit the program",
                ));
            }
            if depth > 0 {
                let callee = at.registers.advanced(self.window(at.pc));
                self.check_call(at.depth, callee)?;
                self.calls[at.depth as usize].set(at.pc);
                at.registers = callee;
                at.depth += 1;
                self.stack.note_reach(callee);
            }
            at.pc = frame.pc;
            for (index, value) in (0..).zip(frame.registers) {
                at.registers.set(Offset::register(index), value);
            }
        }
        Ok(at)
    }

    fn fits_its_function(&self, frame: &Frame) -> bool {
        (frame.pc as usize) < self.program.ops.len()
            && self.program.function_at(frame.pc) == frame.function
            && frame.registers.len() == self.program.frame_size(frame.function)
    }

    /// How far on the frame of the call at `pc` starts. A subroutine shares its caller's.
    pub fn window(&self, pc: Pc) -> Offset {
        if let Op::Call { .. } = self.program.op(pc) {
            Offset::register(self.program.frame_size(self.program.function_at(pc)) as u32)
        } else {
            Offset::register(0)
        }
    }

    #[inline(always)]
    pub fn may_call(&self, depth: u32, callee: Registers) -> bool {
        (depth as usize) < MAX_CALL_DEPTH && self.stack.holds(callee)
    }

    /// The fault of a call that [`Self::may_call`] refuses.
    pub fn check_call(&self, depth: u32, callee: Registers) -> Result<()> {
        if self.may_call(depth, callee) {
            Ok(())
        } else if self.stack.holds(callee) {
            Err(Fault::limit("calls nest deeper than the limit of 200,000"))
        } else {
            Err(self.stack.overflow())
        }
    }

    #[inline(always)]
    pub fn constant(&self, id: ConstId) -> &Value {
        self.stack.constant(id)
    }

    #[inline(always)]
    pub fn read<'r>(&'r self, registers: &'r Registers, operand: Operand) -> &'r Value {
        match operand {
            Operand::Reg(reg) => registers.at(reg.into()),
            Operand::Global(reg) => self.stack.global(registers, reg.into()),
            Operand::Const(id) => self.constant(id),
            Operand::RegOr(reg, id) => match registers.at(reg.into()) {
                Value::Unset => self.constant(id),
                value => value,
            },
        }
    }

    /// The call stack, main first.
    fn frames(&self, innermost: Position) -> Vec<Frame> {
        let mut registers = self.stack.globals();
        let pcs = self.calls[..innermost.depth as usize]
            .iter()
            .map(Cell::get)
            .chain([innermost.pc]);
        let frame = |pc| {
            let function = self.program.function_at(pc);
            let own = registers;
            registers = own.advanced(self.window(pc));
            let indexes = 0..self.program.frame_size(function) as u32;
            Frame {
                function,
                pc,
                registers: indexes
                    .map(|index| own.at(Offset::register(index)).clone())
                    .collect(),
            }
        };
        pcs.map(frame).collect()
    }
}

/// Zeroed memory is not touched until it is used.
fn zeroed_cells(len: usize) -> Box<[Cell<Pc>]> {
    // SAFETY: zero is a valid `u32`, in a `Cell` or not.
    unsafe { Box::new_zeroed_slice(len).assume_init() }
}
