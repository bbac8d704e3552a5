//! The SSA writer: appends instructions to the graph, and simplifies each as it comes.
//!
//! It knows how a script's values are laid out, but nothing of registers or of ops.

mod container;
mod numbers;
mod typed;

pub(super) use container::{Container, LENGTHS};
use cranelift_entity::entity_impl;
use quintet_runtime::Tag;
use quintet_runtime::rules::Relation;
use rustc_hash::FxHashMap;
pub(super) use typed::{COLLECTIONS, DEFINED, HEAP, Typed};

use crate::ir::Pc;
use crate::jit::context::address_of;
use crate::jit::host::HostFunction;
use crate::jit::mir::{
    Access, Block, FloatOp, Graph, IntOp, Interval, Kind, Location, Simplified, SnapshotId,
    Terminator, Value, Weights, Width,
};

/// Guards share one snapshot for up to this many ops. That saves exit code, but keeps old values
/// alive.
const SNAPSHOT_OPS: u32 = 12;

/// One of the slow paths of the op that is being lowered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SlowPathId(u32);
entity_impl!(SlowPathId, "slow_path");

/// Where a new guard may lead, because an earlier guard does. Both places redo the work since that
/// guard, so any effect ends the sharing.
#[derive(Clone, Copy, Default)]
struct GuardTargets {
    /// With the clock at which it was taken.
    snapshot: Option<(SnapshotId, u32)>,
    slow_path: Option<SlowPathId>,
}

/// A block that has no terminator yet, where writing can go on later.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub block: Block,
    shared: GuardTargets,
}

pub(super) struct SsaWriter {
    pub graph: Graph,
    /// `None` after a terminator, until writing goes on elsewhere.
    block: Option<Block>,
    shared: GuardTargets,
    /// The op that new instructions belong to.
    pc: Pc,
    /// Counts the ops that have been begun.
    clock: u32,
    /// The clock at the last call, to the host or to compiled code.
    last_call: Option<u32>,
    /// The address of the context, which most host functions take.
    context: i64,
    wide_number: Option<Tag>,
    /// For a number that may be an integer, by its tag and payload: the same number as a float, if
    /// that is at hand. Arithmetic that goes on in floats then needs no conversion.
    floats: FxHashMap<[Value; 2], Value>,
    /// For a count of hundredths that is a square root: the count that it is the root of.
    pub radicands: FxHashMap<Value, Value>,
}

impl SsaWriter {
    pub fn new(pc: Pc, context: i64, wide_number: Option<Tag>) -> Self {
        Self {
            graph: Graph::new(),
            block: Some(Graph::ENTRY),
            shared: GuardTargets::default(),
            pc,
            clock: 0,
            last_call: None,
            context,
            wide_number,
            floats: FxHashMap::default(),
            radicands: FxHashMap::default(),
        }
    }

    pub fn set_pc(&mut self, pc: Pc) {
        self.pc = pc;
    }

    pub fn begin_op(&mut self) {
        self.clock += 1;
        self.shared.slow_path = None;
    }

    /// Whether there is a block to append to.
    pub fn is_open(&self) -> bool {
        self.block.is_some()
    }

    pub fn block(&self) -> Block {
        self.block.expect("a block is open")
    }

    /// It is cold if the open block is.
    pub fn new_block(&mut self) -> Block {
        let is_cold = self.graph[self.block()].is_cold;
        self.graph.add_block(is_cold)
    }

    pub fn mark_cold(&mut self) {
        let block = self.block();
        self.graph[block].is_cold = true;
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        let block = self.block();
        self.graph[block].terminator = terminator;
        self.block = None;
    }

    /// Ends the open block with a branch. Writing goes on where `condition` is not 0, and the
    /// result is the other target.
    pub fn split(&mut self, condition: Value, weights: Weights) -> Block {
        let targets = [self.new_block(), self.new_block()];
        self.terminate(Terminator::Branch {
            condition,
            targets,
            weights,
        });
        self.block = Some(targets[0]);
        targets[1]
    }

    /// For a block that the open one leads straight to.
    pub fn cursor_at(&self, block: Block) -> Cursor {
        Cursor {
            block,
            shared: self.shared,
        }
    }

    pub fn suspend(&mut self) -> Cursor {
        let cursor = self.cursor_at(self.block());
        self.block = None;
        cursor
    }

    pub fn resume(&mut self, cursor: Cursor) {
        self.block = Some(cursor.block);
        self.shared = cursor.shared;
    }

    /// Goes on in a block that several others may lead to.
    pub fn begin_block(&mut self, block: Block) {
        self.resume(Cursor {
            block,
            shared: GuardTargets::default(),
        });
    }

    /// A recent snapshot that a guard here may use.
    pub fn shared_snapshot(&self) -> Option<SnapshotId> {
        let (snapshot, taken_at) = self.shared.snapshot?;
        (self.clock - taken_at < SNAPSHOT_OPS).then_some(snapshot)
    }

    /// Offers a snapshot that resumes at the current op to later guards.
    pub fn share_snapshot(&mut self, snapshot: SnapshotId) {
        // If this op has made a call, a later op's guard that resumed here would make it again.
        let op_has_called = self.last_call == Some(self.clock);
        self.shared.snapshot = (!op_has_called).then_some((snapshot, self.clock));
    }

    pub fn stop_sharing_snapshot(&mut self) {
        self.shared.snapshot = None;
    }

    pub fn shared_slow_path(&self) -> Option<SlowPathId> {
        self.shared.slow_path
    }

    pub fn share_slow_path(&mut self, slow_path: SlowPathId) {
        self.shared.slow_path = Some(slow_path);
    }

    /// The result may be a value that already exists, such as a constant or one of `args`.
    pub fn emit(&mut self, kind: Kind, args: &[Value]) -> Value {
        let (kind, args) = match self.graph.simplify(kind, args.into()) {
            Simplified::Existing(value) => return value,
            Simplified::Inst(kind, args) => (kind, args),
        };
        if kind.has_effect() {
            self.shared = GuardTargets::default();
        }
        if matches!(kind, Kind::HostCall { .. } | Kind::Call) {
            self.last_call = Some(self.clock);
        }
        self.graph.append(self.block(), kind, &args, self.pc)
    }

    pub fn int(&mut self, int: i64) -> Value {
        self.graph.int(int)
    }

    pub fn float(&mut self, float: f64) -> Value {
        self.graph.float(float)
    }

    /// The constant address of something that outlives the code.
    pub fn address<T: ?Sized>(&mut self, place: &T) -> Value {
        self.int(address_of(place))
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        self.graph.as_int(value)
    }

    pub fn interval(&self, value: Value) -> Interval {
        self.graph[value].interval
    }

    pub fn int_op(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        self.emit(Kind::Arithmetic(op), &[a, b])
    }

    pub fn int_op_imm(&mut self, op: IntOp, a: Value, constant: i64) -> Value {
        let b = self.int(constant);
        self.int_op(op, a, b)
    }

    pub fn negate(&mut self, int: Value) -> Value {
        let zero = self.int(0);
        self.int_op(IntOp::Sub, zero, int)
    }

    pub fn abs(&mut self, int: Value) -> Value {
        let negated = self.negate(int);
        self.int_op(IntOp::Max, int, negated)
    }

    pub fn float_op(&mut self, op: FloatOp, args: &[Value]) -> Value {
        self.emit(Kind::FloatArithmetic(op), args)
    }

    /// Of two signed words, or of two floats.
    pub fn compare(&mut self, relation: Relation, a: Value, b: Value) -> Value {
        let kind = if self.graph.is_float(a) {
            Kind::FloatCompare(relation)
        } else {
            Kind::Compare(relation)
        };
        self.emit(kind, &[a, b])
    }

    pub fn compare_imm(&mut self, relation: Relation, a: Value, constant: i64) -> Value {
        let b = self.int(constant);
        self.compare(relation, a, b)
    }

    /// Unsigned, so it also tells whether an index is inside a length.
    pub fn below(&mut self, a: Value, b: Value) -> Value {
        self.emit(Kind::Below, &[a, b])
    }

    pub fn not(&mut self, flag: Value) -> Value {
        self.compare_imm(Relation::Eq, flag, 0)
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        self.int_op(IntOp::And, a, b)
    }

    pub fn or(&mut self, a: Value, b: Value) -> Value {
        self.int_op(IntOp::Or, a, b)
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let is_float = self.graph.is_float(if_true);
        self.emit(Kind::Select { is_float }, &[condition, if_true, if_false])
    }

    /// `value`, which is known to lie in the interval, perhaps only once `guard` has been passed.
    pub fn refine(&mut self, value: Value, interval: Interval, guard: Option<Value>) -> Value {
        match guard {
            Some(guard) => self.emit(Kind::Refine(interval), &[value, guard]),
            None => self.emit(Kind::Refine(interval), &[value]),
        }
    }

    /// `value`, in a form whose uses no pass can move above `guard`.
    pub fn after(&mut self, guard: Value, value: Value) -> Value {
        self.refine(value, Interval::ALL, Some(guard))
    }

    /// Stands for a guard where a branch has done the guard's work.
    pub fn anchor(&mut self) -> Value {
        self.emit(Kind::Anchor, &[])
    }

    pub fn load(&mut self, base: Value, offset: usize, location: Location) -> Value {
        self.load_sized(Width::Word, base, offset, location)
    }

    pub fn load_sized(
        &mut self,
        width: Width,
        base: Value,
        offset: usize,
        location: Location,
    ) -> Value {
        self.emit(Kind::Load(Access::new(width, offset, location)), &[base])
    }

    pub fn store(&mut self, base: Value, offset: usize, location: Location, value: Value) {
        self.store_sized(Width::Word, base, offset, location, value);
    }

    pub fn store_sized(
        &mut self,
        width: Width,
        base: Value,
        offset: usize,
        location: Location,
        value: Value,
    ) {
        self.emit(
            Kind::Store(Access::new(width, offset, location)),
            &[base, value],
        );
    }

    /// Keeps the optimiser from reusing earlier loads of the location after this point.
    pub fn invalidate(&mut self, location: Location) {
        self.emit(Kind::Invalidate(location), &[]);
    }

    /// Calls a function whose result depends on its arguments alone.
    pub fn pure_call(&mut self, function: &'static HostFunction, args: &[Value]) -> Value {
        self.emit(Kind::PureCall(function, Location::Immutable), args)
    }

    /// Passes the context before `args`.
    pub fn host_call(&mut self, function: &'static HostFunction, args: &[Value]) -> Value {
        let context = self.int(self.context);
        let is_cold = self.graph[self.block()].is_cold;
        self.emit(
            Kind::HostCall { function, is_cold },
            &[&[context], args].concat(),
        )
    }

    pub fn host_call_without_context(
        &mut self,
        function: &'static HostFunction,
        args: &[Value],
    ) -> Value {
        self.emit(
            Kind::HostCall {
                function,
                is_cold: false,
            },
            args,
        )
    }
}
