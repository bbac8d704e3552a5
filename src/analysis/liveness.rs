//! Where a register's value may still be read.
//!
//! It is worked out for one register at a time, when first asked, by walking back from its reads.
//! So the cost follows the code that is compiled, not the size of the script. The walk goes into
//! subroutines and back out to all their callers.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::table::Table;
use super::{Block, Flow, Sharing};
use crate::ir::{FunctionId, Linkage, Op, Operand, Pc, Program, Reg, Use};

/// A register that is live through more blocks than this, and a few for each access, counts as live
/// everywhere.
const MAX_WALK: usize = 2000;

/// A search for a write looks at this many uses in each direction.
const MAX_SKIPPED: usize = 64;

/// Among the uses of one op, its reads are sorted first, since an op reads before it writes.
#[derive(Clone, Copy)]
struct RegisterUse {
    pc: Pc,
    reads: bool,
    writes: bool,
}

pub(super) struct Liveness {
    /// Where each function's registers start in the tables below.
    first_register: Vec<u32>,
    /// For each register, its uses in the order of their ops.
    accesses: Table<RegisterUse>,
    /// The blocks at whose end a register is live; `None` for all.
    live_out: Vec<OnceCell<Option<FxHashSet<Block>>>>,
    /// For each register of main, what is done to it through `Operand::Global` and `SetGlobal`, and
    /// in subroutines.
    from_own_frames: Vec<Sharing>,
    from_subroutines: Vec<Sharing>,
    /// For each subroutine, the blocks that call it, and those in which it returns.
    callers: Table<Block>,
    returns: Table<Block>,
}

impl Liveness {
    pub fn new(program: &Program, flow: &Flow) -> Self {
        let mut total = 0;
        let mut first_register = Vec::with_capacity(program.functions.len());
        for function in &program.functions {
            first_register.push(total);
            total += function.registers.len() as u32;
        }
        let mut from_own_frames = vec![Sharing::Private; program.frame_size(FunctionId::MAIN)];
        let mut from_subroutines = from_own_frames.clone();
        let mut accesses = Vec::new();
        let mut callers = Vec::new();
        let mut returns = Vec::new();
        for (id, function) in (0..).map(FunctionId).zip(&program.functions) {
            let first = first_register[program.frame_owner(id).0 as usize];
            let is_subroutine = id != FunctionId::MAIN && function.linkage == Linkage::Shared;
            for pc in function.ops.clone() {
                let start = accesses.len();
                program.op(pc).uses(|used| {
                    let Some(FieldUse {
                        reg,
                        is_global,
                        reads,
                        writes,
                    }) = FieldUse::of(&used)
                    else {
                        return;
                    };
                    let sharing = if writes {
                        Sharing::Written
                    } else {
                        Sharing::Read
                    };
                    let raise = |known: &mut [Sharing]| {
                        known[reg.0 as usize] = known[reg.0 as usize].max(sharing)
                    };
                    if is_global {
                        return raise(&mut from_own_frames);
                    } else if is_subroutine {
                        raise(&mut from_subroutines);
                    }
                    accesses.push((first + reg.0, RegisterUse { pc, reads, writes }));
                });
                accesses[start..].sort_by_key(|(_, access)| !access.reads);
                match program.op(pc) {
                    Op::CallSub { function } => callers.push((function.0, flow.block_at(pc))),
                    Op::ReturnSub {} => returns.push((id.0, flow.block_at(pc))),
                    _ => {}
                }
            }
        }
        Self {
            first_register,
            accesses: Table::new(total as usize, &accesses),
            live_out: vec![OnceCell::new(); total as usize],
            from_own_frames,
            from_subroutines,
            callers: Table::new(program.functions.len(), &callers),
            returns: Table::new(program.functions.len(), &returns),
        }
    }

    pub fn is_read_by_ops(
        &self,
        program: &Program,
        flow: &Flow,
        owner: FunctionId,
        reg: Reg,
        pc: Pc,
    ) -> bool {
        // The walk does not follow calls with their own frame, so what those use is always live.
        let is_used_as_global =
            owner == FunctionId::MAIN && self.from_own_frames[reg.0 as usize] != Sharing::Private;
        if is_used_as_global {
            return true;
        }
        let index = self.first_register[owner.0 as usize] + reg.0;
        let block = flow.block_at(pc);
        match self.next_access(index, pc, flow.ops(block).end) {
            Some(access) => access.reads,
            None => {
                let live_out = self.live_out[index as usize]
                    .get_or_init(|| self.walk_back(program, flow, index));
                live_out
                    .as_ref()
                    .is_none_or(|blocks| blocks.contains(&block))
            }
        }
    }

    fn next_access(&self, index: u32, from: Pc, end: Pc) -> Option<RegisterUse> {
        let accesses = self.accesses.row(index);
        accesses
            .get(accesses.partition_point(|access| access.pc < from))
            .copied()
            .filter(|access| access.pc < end)
    }

    /// The blocks at whose end the register is live, or `None` if finding them takes too long.
    fn walk_back(&self, program: &Program, flow: &Flow, index: u32) -> Option<FxHashSet<Block>> {
        let first_access =
            |block: Block| self.next_access(index, flow.ops(block).start, flow.ops(block).end);
        let mut live_in: Vec<Block> = self
            .accesses
            .row(index)
            .iter()
            .map(|access| flow.block_at(access.pc))
            .collect();
        live_in.dedup();
        let mut steps_left = MAX_WALK + 4 * live_in.len();
        live_in.retain(|&block| first_access(block).is_some_and(|access| access.reads));
        let mut live_out = FxHashSet::default();
        while let Some(block) = live_in.pop() {
            for from in self.predecessors(program, flow, block) {
                steps_left = steps_left.checked_sub(1)?;
                if live_out.insert(from) && first_access(from).is_none() {
                    live_in.push(from);
                }
            }
        }
        Some(live_out)
    }

    /// The blocks that can run just before this one, in the same frame. Unlike the flow graph's,
    /// they lead into subroutines and out again.
    fn predecessors<'a>(
        &'a self,
        program: &'a Program,
        flow: &'a Flow,
        block: Block,
    ) -> impl Iterator<Item = Block> {
        let start = flow.ops(block).start;
        let function = program.function_at(start);
        let callers = if program.function(function).ops.start == start {
            self.callers.row(function.0)
        } else {
            &[]
        };
        let within = flow.predecessors(block).iter().flat_map(|from| {
            match program.op(flow.ops(*from).end - 1) {
                Op::CallSub { function } => self.returns.row(function.0),
                _ => std::slice::from_ref(from),
            }
        });
        within.chain(callers).copied()
    }

    pub fn nearest_write(&self, owner: FunctionId, reg: Reg, pc: Pc) -> Option<Pc> {
        let accesses = self
            .accesses
            .row(self.first_register[owner.0 as usize] + reg.0);
        let (before, after) = accesses.split_at(accesses.partition_point(|it| it.pc < pc));
        let mut nearest = after
            .iter()
            .take(MAX_SKIPPED)
            .chain(before.iter().rev().take(MAX_SKIPPED));
        nearest.find(|it| it.writes && !it.reads).map(|it| it.pc)
    }

    pub fn only_write(&self, reg: Reg) -> Option<Pc> {
        let mut writes = self
            .accesses
            .row(reg.0)
            .iter()
            .filter(|access| access.writes);
        let first = writes
            .next()
            .filter(|_| self.from_own_frames[reg.0 as usize] != Sharing::Written)?;
        writes.next().is_none().then_some(first.pc)
    }

    pub fn sharing(&self, reg: Reg) -> Sharing {
        self.from_own_frames[reg.0 as usize].max(self.from_subroutines[reg.0 as usize])
    }
}

/// What one field of an op does to a register.
struct FieldUse {
    reg: Reg,
    /// It is main's, and the op is in a function with a frame of its own.
    is_global: bool,
    reads: bool,
    writes: bool,
}

impl FieldUse {
    fn of(used: &Use) -> Option<Self> {
        let (reg, is_global) = match *used {
            Use::Read(Operand::Reg(reg) | Operand::RegOr(reg, _))
            | Use::Write(reg)
            | Use::Update(reg) => (reg, false),
            Use::Read(Operand::Global(reg)) | Use::WriteGlobal(reg) => (reg, true),
            Use::Read(Operand::Const(_)) | Use::Target(_) | Use::Key(_) | Use::Function(_) => {
                return None;
            }
        };
        Some(Self {
            reg,
            is_global,
            reads: matches!(used, Use::Read(_) | Use::Update(_)),
            writes: !matches!(used, Use::Read(_)),
        })
    }
}
