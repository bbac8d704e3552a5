//! Checks a program once, as it is loaded.
//!
//! Both tiers index frames, constants and code with no bounds check, and the compiler changes the
//! form of numbers. This is what makes that sound. A failure is a bug in a front end, never in the
//! script.

mod numbers;
#[cfg(test)]
mod tests;

use quintet_runtime::lua::LuaOp;
use rustc_hash::FxHashSet;

use super::{
    ConstId, Constant, Function, FunctionId, Linkage, Op, Operand, Passing, Program, Reg, Use,
};

/// The error says what is wrong.
type Check = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Check {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// The error says what is wrong, and where.
pub(super) fn verify(program: &Program) -> Result<(), String> {
    for (index, constant) in program.constants.iter().enumerate() {
        check_constant(program, constant).map_err(|error| format!("constant {index}: {error}"))?;
    }
    let mut numbers = numbers::Checker::new(program.conventions);
    for (id, function) in (0..).map(FunctionId).zip(&program.functions) {
        let checker = FunctionChecker::new(program, id);
        checker
            .check_outline()
            .map_err(|error| format!("function `{}`: {error}", function.name))?;
        for pc in function.ops.clone() {
            let op = program.op(pc);
            checker
                .check_fields(op)
                .and_then(|()| checker.check_op(op))
                .and_then(|()| numbers.check_op(op))
                .map_err(|error| format!("op {pc} (`{}`): {error}", op.title()))?;
        }
    }
    Ok(())
}

fn check_constant(program: &Program, constant: &Constant) -> Check {
    if let Constant::Function(id) = *constant {
        let linkage = linkage(program, id)?;
        let needs_no_scope = matches!(
            linkage,
            Linkage::Own {
                takes_scope: false,
                ..
            }
        );
        require(
            needs_no_scope,
            "a constant function needs its own frame and no scope",
        )?;
    }
    numbers::check_constant(program.conventions, constant)
}

fn linkage(program: &Program, id: FunctionId) -> Result<Linkage, &'static str> {
    let function = program.functions.get(id.0 as usize);
    Ok(function.ok_or("there is no such function")?.linkage)
}

/// Where a function's registers are, which decides what ops it may have.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Main,
    Subroutine,
    OwnFrame,
}

impl Kind {
    fn of(program: &Program, id: FunctionId) -> Result<Self, &'static str> {
        Ok(match linkage(program, id)? {
            Linkage::Shared if id == FunctionId::MAIN => Self::Main,
            Linkage::Shared => Self::Subroutine,
            Linkage::Own { .. } => Self::OwnFrame,
        })
    }
}

struct FunctionChecker<'a> {
    program: &'a Program,
    function: &'a Function,
    kind: Kind,
    frame_size: usize,
}

impl<'a> FunctionChecker<'a> {
    fn new(program: &'a Program, id: FunctionId) -> Self {
        Self {
            program,
            function: program.function(id),
            kind: Kind::of(program, id).expect("the function is one of the program's"),
            frame_size: program.frame_size(id),
        }
    }

    fn check_outline(&self) -> Check {
        if let Linkage::Own {
            parameters,
            takes_scope,
        } = self.function.linkage
        {
            let filled_by_call = parameters as usize + usize::from(takes_scope);
            require(
                filled_by_call <= self.frame_size,
                "the frame has no room for the arguments",
            )?;
        }
        let last_op = self
            .function
            .ops
            .clone()
            .next_back()
            .map(|pc| self.program.op(pc));
        require(
            last_op.is_some_and(|op| !op.falls_through()),
            "control can run past the last op",
        )
    }

    /// Checks that every index is in bounds.
    fn check_fields(&self, op: &Op) -> Check {
        let mut result = Ok(());
        op.uses(|used| result = result.and_then(|()| self.check_field(used)));
        result
    }

    fn check_field(&self, used: Use) -> Check {
        match used {
            Use::Read(Operand::Reg(reg)) | Use::Write(reg) | Use::Update(reg) => {
                self.check_register(reg)
            }
            Use::Read(Operand::RegOr(reg, default)) => {
                self.check_register(reg)?;
                self.constant(default).map(drop)
            }
            Use::Read(Operand::Global(reg)) | Use::WriteGlobal(reg) => {
                // Otherwise two different operands could be the same register.
                require(
                    self.kind == Kind::OwnFrame,
                    "main's own registers are not globals to it",
                )?;
                let globals = self.program.frame_size(FunctionId::MAIN);
                require(
                    (reg.0 as usize) < globals,
                    "the global is outside main's frame",
                )
            }
            Use::Read(Operand::Const(id)) => self.constant(id).map(drop),
            Use::Key(id) => require(
                matches!(self.constant(id)?, Constant::Text(_)),
                "a key is not a text",
            ),
            Use::Target(label) => require(
                self.function.ops.contains(&label.0),
                "the jump leaves its function",
            ),
            Use::Function(id) => linkage(self.program, id).map(drop),
        }
    }

    fn check_register(&self, reg: Reg) -> Check {
        require(
            (reg.0 as usize) < self.frame_size,
            "the register is outside the frame",
        )
    }

    fn constant(&self, id: ConstId) -> Result<&Constant, &'static str> {
        let constant = self.program.constants.get(id.0 as usize);
        constant.ok_or("there is no such constant")
    }

    /// Checks what the op's specification asks beyond that.
    fn check_op(&self, op: &Op) -> Check {
        const MISPLACED: &str = "this kind of function cannot have the op";
        match *op {
            Op::Move { dst, src } => require(dst != src, "a register is moved to itself"),
            Op::NewObject {
                ref keys,
                ref values,
                ..
            } => {
                require(keys.len() == values.len(), "keys and values do not pair up")?;
                // The builder gives equal constants one id.
                require(all_differ(keys.iter()), "a key is repeated")
            }
            Op::Get { ref path, .. } | Op::Take { ref path, .. } | Op::Set { ref path, .. } => {
                require(!path.is_empty(), "the path is empty")
            }
            Op::NewClosure { function, .. } => require(
                Kind::of(self.program, function)? == Kind::OwnFrame,
                "a closure's function needs its own frame",
            ),
            Op::CallSub { function } => {
                require(self.kind != Kind::OwnFrame, MISPLACED)?;
                require(
                    Kind::of(self.program, function)? == Kind::Subroutine,
                    "the callee is no subroutine",
                )
            }
            Op::ReturnSub {} => require(self.kind == Kind::Subroutine, MISPLACED),
            Op::Call {
                passing,
                callee,
                ref arguments,
                ..
            } => {
                require(self.kind != Kind::Subroutine, MISPLACED)?;
                match passing {
                    Passing::Copy => Ok(()),
                    Passing::Move => check_moved_arguments(callee, arguments),
                }
            }
            Op::Return { .. } => require(self.kind == Kind::OwnFrame, MISPLACED),
            // The interpreter's handler overwrites `dst` without releasing it.
            Op::Lua {
                op: LuaOp::Bitwise(_),
                ..
            } => require(self.function.is_translated, MISPLACED),
            Op::Copy { .. }
            | Op::Clear { .. }
            | Op::Unary { .. }
            | Op::Binary { .. }
            | Op::Compare { .. }
            | Op::Jump { .. }
            | Op::Branch { .. }
            | Op::Test { .. }
            | Op::Switch { .. }
            | Op::Concat { .. }
            | Op::Print { .. }
            | Op::NewList { .. }
            | Op::Push { .. }
            | Op::Pop { .. }
            | Op::NewScope { .. }
            | Op::GetCaptured { .. }
            | Op::SetCaptured { .. }
            | Op::SetGlobal { .. }
            | Op::Lua { .. }
            | Op::LuaBranch { .. }
            | Op::Service { .. }
            | Op::Checkpoint {}
            | Op::Fail { .. }
            | Op::Halt { .. } => Ok(()),
        }
    }
}

fn check_moved_arguments(callee: Operand, arguments: &[Operand]) -> Check {
    let is_movable = |operand: &Operand| matches!(operand, Operand::Reg(_) | Operand::Const(_));
    require(
        arguments.iter().all(is_movable),
        "a moved argument is neither a register nor a constant",
    )?;
    let registers = arguments
        .iter()
        .chain([&callee])
        .filter_map(|operand| operand.reg());
    require(
        all_differ(registers),
        "a moved register is used twice in the call",
    )
}

fn all_differ<T: Eq + std::hash::Hash>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = FxHashSet::default();
    items.all(|item| seen.insert(item))
}
