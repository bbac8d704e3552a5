//! Appends instructions to the present block.

use quintet_runtime::rules::Relation;

use super::Builder;
use crate::jit::host::HostFunction;
use crate::jit::mir::{
    Access, Args, Block, FloatOp, Graph, IntOp, Interval, Kind, Location, Simplified, Terminator,
    Value, Width,
};

impl Builder<'_> {
    pub(super) fn graph(&mut self) -> &mut Graph {
        &mut self.built.graph
    }

    pub(super) fn present_block(&self) -> Block {
        self.block.expect("there is a path")
    }

    /// A block that is rare if the present one is.
    pub(super) fn new_block(&mut self) -> Block {
        let cold = self.built.graph[self.present_block()].cold;
        self.graph().add_block(cold)
    }

    /// Ends the present block, and with it the path.
    pub(super) fn end(&mut self, end: Terminator) {
        let block = self.present_block();
        self.graph()[block].end = end;
        self.block = None;
    }

    pub(super) fn emit(&mut self, mut kind: Kind, args: &[Value]) -> Value {
        let mut args = Args::from(args);
        while let Some(simpler) = self.graph().simplify(kind, &args) {
            match simpler {
                Simplified::Same(same) => return same,
                Simplified::Other(other, other_args) => {
                    (kind, args) = (other, other_args[..].into())
                }
            }
        }
        if kind.has_effect() {
            (self.state.snapshot, self.state.detour) = (None, None);
        }
        if matches!(kind, Kind::HostCall { .. } | Kind::Call) {
            self.called_at = Some(self.clock);
        }
        let block = self.present_block();
        let pc = self.at.pc;
        self.graph().append(block, kind, &args, pc)
    }

    pub(super) fn int(&mut self, int: i64) -> Value {
        self.graph().int(int)
    }

    pub(super) fn as_int(&self, value: Value) -> Option<i64> {
        self.built.graph.as_int(value)
    }

    pub(super) fn apply(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        self.emit(Kind::Arithmetic(op), &[a, b])
    }

    pub(super) fn apply_to(&mut self, op: IntOp, a: Value, constant: i64) -> Value {
        let b = self.int(constant);
        self.apply(op, a, b)
    }

    pub(super) fn relate(&mut self, relation: Relation, a: Value, b: Value) -> Value {
        let kind = if self.built.graph.is_float(a) {
            Kind::FloatCompare(relation)
        } else {
            Kind::Compare(relation)
        };
        self.emit(kind, &[a, b])
    }

    pub(super) fn relate_to(&mut self, relation: Relation, a: Value, constant: i64) -> Value {
        let b = self.int(constant);
        self.relate(relation, a, b)
    }

    pub(super) fn not(&mut self, flag: Value) -> Value {
        self.relate_to(Relation::Eq, flag, 0)
    }

    pub(super) fn float_op(&mut self, op: FloatOp, args: &[Value]) -> Value {
        self.emit(Kind::FloatArithmetic(op), args)
    }

    pub(super) fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let is_float = self.built.graph.is_float(if_true);
        self.emit(Kind::Select { is_float }, &[condition, if_true, if_false])
    }

    /// `value`, as something that is not to be used before `guard`.
    pub(super) fn after(&mut self, guard: Value, value: Value) -> Value {
        self.emit(Kind::Refine(Interval::ALL), &[value, guard])
    }

    pub(super) fn load(&mut self, base: Value, offset: usize, location: Location) -> Value {
        self.emit(
            Kind::Load(Access {
                width: Width::Word,
                offset: offset as i32,
                location,
            }),
            &[base],
        )
    }

    pub(super) fn store(&mut self, base: Value, offset: usize, location: Location, value: Value) {
        self.emit(
            Kind::Store(Access {
                width: Width::Word,
                offset: offset as i32,
                location,
            }),
            &[base, value],
        );
    }

    pub(super) fn forget(&mut self, location: Location) {
        self.emit(Kind::Invalidate(location), &[]);
    }

    pub(super) fn query(&mut self, function: &'static HostFunction, args: &[Value]) -> Value {
        self.emit(Kind::PureCall(function, Location::Fixed), args)
    }

    /// Calls a function whose first argument is the context.
    pub(super) fn host(&mut self, function: &'static HostFunction, args: &[Value]) -> Value {
        let context = self.int(crate::jit::context::address_of(self.request.context));
        let cold = self.built.graph[self.present_block()].cold;
        self.emit(
            Kind::HostCall { function, cold },
            &[&[context], args].concat(),
        )
    }
}
