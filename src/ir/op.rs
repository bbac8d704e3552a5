//! Every op, declared once. An op's comment is its specification.
//!
//! An op reads all of its operands before it writes, so a destination may be one of them. Reading
//! an `Unset` operand is a fault that names the variable, except where the comment says otherwise.

use quintet_runtime::lua::{BytecodePc, LuaOp, LuaTest};
use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{BinaryOp, Comparison, Predicate, UnaryOp};
use smallvec::SmallVec;

use super::role::{
    Function, Key, Many, Maybe, Read, Role, Target, Update, Use, Write, WriteGlobal,
};
use super::{Label, Passing, Pc, ServiceRef};

macro_rules! ops {
    ($($(#[$doc:meta])* $name:ident $mnemonic:literal { $($field:ident: $role:ty),* },)*) => {
        #[derive(Clone)]
        pub(crate) enum Op {
            $($(#[$doc])* $name { $($field: <$role as Role>::Type),* },)*
        }

        impl Op {
            /// Visits the fields in the order of their declaration.
            pub fn uses(&self, mut visit: impl FnMut(Use)) {
                match self {
                    $(Self::$name { $($field),* } => { $(<$role>::uses($field, &mut visit);)* })*
                }
            }

            pub(super) fn labels(&mut self, mut visit: impl FnMut(&mut Label)) {
                match self {
                    $(Self::$name { $($field),* } => { $(<$role>::labels($field, &mut visit);)* })*
                }
            }

            pub(super) fn title(&self) -> String {
                let words: Vec<Option<String>> = match self {
                    $(Self::$name { $($field),* } => vec![Some($mnemonic.to_owned()) $(, <$role>::detail($field))*],)*
                };
                words.into_iter().flatten().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
            }
        }
    };
}

ops! {
    /// `dst = src`.
    Copy "copy" { dst: Write, src: Read },
    /// `dst = src`, and `src` becomes `Unset`, so the value gains no owner. The two registers
    /// differ.
    Move "move" { dst: Write, src: Update },
    /// `dst = Unset`. A temporary that may hold a collection is cleared after its last use, or the
    /// collection would count as shared, and its next change would copy it.
    Clear "clear" { dst: Write },
    /// `dst = op(src)`.
    Unary "" { op: UnaryOp, dst: Write, src: Read },
    /// `dst = lhs op rhs`.
    Binary "" { op: BinaryOp, dst: Write, lhs: Read, rhs: Read },
    /// `dst` = whether the comparison holds: 1 or 0 under `Order::Finite`, else a boolean.
    Compare "compare" { comparison: Comparison, dst: Write, lhs: Read, rhs: Read },

    Jump "jump" { to: Target },
    /// Jumps if the comparison's answer is `when`.
    Branch "jump" { when: bool, comparison: Comparison, lhs: Read, rhs: Read, to: Target },
    /// Jumps if the predicate's answer is `when`.
    Test "jump" { when: bool, predicate: Predicate, src: Read, to: Target },
    /// Jumps to `targets[index]` if `index` is an `Int` that has one, else goes on.
    Switch "switch" { index: Read, targets: Many<Target> },

    /// `dst` = the parts' texts, joined, in the program's style. If only the first part is `dst`,
    /// it grows in place.
    Concat "concat" { dst: Write, parts: Many<Read> },
    /// Writes the parts' texts to the output, in the program's style.
    Print "print" { parts: Many<Read> },

    NewList "newlist" { dst: Write, items: Many<Read> },
    /// The keys are texts that all differ, one for each value.
    NewObject "newobject" { dst: Write, keys: Many<Key>, values: Many<Read> },
    /// `dst = base[path[0]][path[1]]…`, with no count kept of the values on the way.
    Get "get" { access: Access, dst: Write, base: Read, path: Many<Read> },
    /// As `Get` with `Access::Collection`, for a place that nothing reads again. Where each
    /// collection on the way has one owner, the item may be moved out and `Nil` left there, so that
    /// it gains no owner.
    Take "take" { dst: Write, base: Update, path: Many<Read> },
    /// `base[path[0]][path[1]]… = value`, in place where each collection on the way has one owner.
    Set "set" { access: Access, base: Update, path: Many<Read>, value: Read },
    /// Appends to the list at `base[path[0]][path[1]]…`, which is reached as in `Set`. The path may
    /// be empty.
    Push "push" { access: Access, base: Update, path: Many<Read>, value: Read },
    /// Moves a list's last item to `dst`.
    Pop "pop" { dst: Write, list: Update },

    /// `dst` = a scope that holds these values.
    NewScope "newscope" { dst: Write, values: Many<Read> },
    /// `dst` = a closure of a function with `Linkage::Own`. `scope` is a scope or `Nil`.
    NewClosure "newclosure" { dst: Write, function: Function, scope: Read },
    /// `dst = scope[index]`.
    GetCaptured "getcaptured" { index: u32, dst: Write, scope: Read },
    /// `scope[index] = src`.
    SetCaptured "setcaptured" { index: u32, scope: Read, src: Read },
    /// Main's register `global = src`, from a function with a frame of its own.
    SetGlobal "setglobal" { global: WriteGlobal, src: Read },

    /// Runs a function with `Linkage::Shared`. Only main and other such functions may.
    CallSub "callsub" { function: Function },
    ReturnSub "returnsub" {},
    /// `dst` = what the closure `callee` returns. It may also be a translated Lua function, which
    /// is its own scope. Anything else is a fault. A subroutine has no calls of this kind.
    /// The arguments and the result must be set.
    Call "call" { passing: Passing, dst: Write, callee: Read, arguments: Many<Read> },
    Return "return" { value: Read },

    /// `dst` = the operation's result. Its operands are in Lua's form, and `origin` is where it
    /// stands in a Lua function.
    Lua "lua" { op: LuaOp, origin: Maybe<BytecodePc>, dst: Maybe<Write>, operands: Many<Read> },
    /// Jumps if the test's answer is `when`.
    LuaBranch "jump" { when: bool, test: LuaTest, origin: Maybe<BytecodePc>, operands: Many<Read>, to: Target },

    /// `dst` = what the service gives. Its arguments may be `Unset`.
    Service "service" { service: ServiceRef, dst: Write, arguments: Many<Read> },
    /// Shows the call stack to the run's checkpointer.
    Checkpoint "checkpoint" {},
    /// A runtime error.
    Fail "fail" { message: Box<str> },
    /// Ends the program, from any depth. The status is an `Int` from 0 to 255.
    Halt "halt" { status: Read },
}

/// Where control goes after an op, if the op does not fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    /// To the next op.
    Straight,
    /// To its target.
    Jump,
    /// To its target, or to the next op.
    Branch,
    /// To one of its targets, or to the next op.
    Switch,
    /// Into a function, and then to the next op.
    Call,
    /// Out of its function.
    Leave,
}

impl Op {
    pub fn control(&self) -> Control {
        use Op::*;
        match self {
            Copy { .. }
            | Move { .. }
            | Clear { .. }
            | Unary { .. }
            | Binary { .. }
            | Compare { .. }
            | Concat { .. }
            | Print { .. }
            | NewList { .. }
            | NewObject { .. }
            | Get { .. }
            | Take { .. }
            | Set { .. }
            | Push { .. }
            | Pop { .. }
            | NewScope { .. }
            | NewClosure { .. }
            | GetCaptured { .. }
            | SetCaptured { .. }
            | SetGlobal { .. }
            | Lua { .. }
            | Service { .. }
            | Checkpoint {} => Control::Straight,
            Jump { .. } => Control::Jump,
            Branch { .. } | Test { .. } | LuaBranch { .. } => Control::Branch,
            Switch { .. } => Control::Switch,
            Call { .. } | CallSub { .. } => Control::Call,
            Return { .. } | ReturnSub {} | Fail { .. } | Halt { .. } => Control::Leave,
        }
    }

    /// Whether control can go on to the next op.
    pub fn falls_through(&self) -> bool {
        match self.control() {
            Control::Straight | Control::Branch | Control::Switch | Control::Call => true,
            Control::Jump | Control::Leave => false,
        }
    }

    /// Whether it goes one of two ways, and counts how often it has gone each.
    pub fn is_conditional_jump(&self) -> bool {
        self.control() == Control::Branch
    }

    /// Whether the interpreter always notes the tags that it meets, so that blank feedback shows
    /// that the op has never run.
    pub fn has_feedback(&self) -> bool {
        use Op::*;
        match self {
            Unary { .. }
            | Binary { .. }
            | Compare { .. }
            | Branch { .. }
            | Test { .. }
            | Get { .. }
            | Take { .. }
            | Set { .. }
            | Push { .. }
            | GetCaptured { .. }
            | Call { .. }
            | Lua { .. }
            | LuaBranch { .. } => true,
            Concat { parts, .. } => !parts.is_empty(),
            Copy { .. }
            | Move { .. }
            | Clear { .. }
            | Jump { .. }
            | Switch { .. }
            | Print { .. }
            | NewList { .. }
            | NewObject { .. }
            | Pop { .. }
            | NewScope { .. }
            | NewClosure { .. }
            | SetCaptured { .. }
            | SetGlobal { .. }
            | CallSub { .. }
            | ReturnSub {}
            | Return { .. }
            | Service { .. }
            | Checkpoint {}
            | Fail { .. }
            | Halt { .. } => false,
        }
    }

    /// The ops of the same function that can run after this one at `pc`: the next one first, if it
    /// can.
    pub fn successors(&self, pc: Pc) -> SmallVec<[Pc; 2]> {
        let mut successors: SmallVec<_> =
            self.falls_through().then_some(pc + 1).into_iter().collect();
        self.uses(|used| {
            if let Use::Target(label) = used {
                successors.push(label.0);
            }
        });
        successors
    }
}
