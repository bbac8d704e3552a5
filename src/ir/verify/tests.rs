//! Each rule of the verifier refuses a program that breaks only it.

use std::sync::Arc;

use quintet_runtime::lua::{BitOp, LuaOp};
use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Predicate, Relation, UnaryOp};
use quintet_runtime::{Style, Tag, Tags};

use super::verify;
use crate::ir::testing::{Claiming, some_span};
use crate::ir::{
    Builder, ConstId, Constant, Conventions, FunctionId, Label, Linkage, Op, Operand, Passing, Pc,
    Program, Reg,
};

const A: Reg = Reg(0);
const B: Reg = Reg(1);
const OUTSIDE: Reg = Reg(2);
const ZERO: ConstId = ConstId(0);
const KEY: ConstId = ConstId(1);
const SUBROUTINE: FunctionId = FunctionId(1);
const FUNCTION: FunctionId = FunctionId(2);
const IN_MAIN: Pc = 0;
const IN_SUBROUTINE: Pc = 3;
const IN_FUNCTION: Pc = 6;

/// Main, a subroutine and a function. Each frame has two registers, and each body two ops that a
/// test may replace, and then its end.
fn program(wide_number: Option<Tag>) -> Program {
    let conventions = Conventions {
        style: Style::Plain,
        wide_number,
        starts_nil: false,
    };
    let mut builder = Builder::new(conventions, some_span());
    builder.int(0);
    builder.text(b"key");
    builder.function("subroutine", Linkage::Shared);
    builder.function(
        "function",
        Linkage::Own {
            parameters: 1,
            takes_scope: true,
        },
    );
    for function in [FunctionId::MAIN, SUBROUTINE, FUNCTION] {
        builder.switch_to(function);
        if function != SUBROUTINE {
            builder.variable("a");
            builder.variable("b");
        }
        builder.copy(A, ZERO);
        builder.copy(B, KEY);
    }
    builder.finish()
}

fn with_op(wide_number: Option<Tag>, pc: Pc, op: Op) -> Program {
    let mut program = program(wide_number);
    program.ops[pc as usize] = op;
    program
}

fn with_constant(wide_number: Option<Tag>, constant: Constant) -> Program {
    let mut program = program(wide_number);
    program.constants.push(constant);
    program
}

#[track_caller]
fn assert_refused(program: &Program, reason: &str) {
    let error = verify(program).expect_err(reason);
    assert!(error.contains(reason), "{error}");
}

#[track_caller]
fn assert_op_refused(pc: Pc, op: Op, reason: &str) {
    assert_refused(&with_op(None, pc, op), reason);
}

fn copy(src: Operand) -> Op {
    Op::Copy { dst: A, src }
}

fn binary(op: BinaryOp) -> Op {
    Op::Binary {
        op,
        dst: A,
        lhs: A.into(),
        rhs: B.into(),
    }
}

fn new_object(keys: &[ConstId], values: usize) -> Op {
    Op::NewObject {
        dst: A,
        keys: keys.into(),
        values: vec![B.into(); values].into(),
    }
}

fn moving_call(arguments: &[Operand]) -> Op {
    Op::Call {
        passing: Passing::Move,
        dst: A,
        callee: A.into(),
        arguments: arguments.into(),
    }
}

#[test]
fn a_constant_index_must_be_in_bounds() {
    let count = program(None).constants.len() as u32;
    assert_eq!(
        verify(&with_op(None, IN_MAIN, copy(ConstId(count - 1).into()))),
        Ok(())
    );
    let missing = ConstId(count);
    for op in [
        copy(missing.into()),
        copy(Operand::RegOr(B, missing)),
        new_object(&[missing], 1),
    ] {
        assert_op_refused(IN_MAIN, op, "no such constant");
    }
}

#[test]
fn a_register_must_be_in_its_frame() {
    for pc in [IN_MAIN, IN_SUBROUTINE, IN_FUNCTION] {
        for op in [
            copy(OUTSIDE.into()),
            copy(Operand::RegOr(OUTSIDE, ZERO)),
            Op::Clear { dst: OUTSIDE },
            Op::Pop {
                dst: A,
                list: OUTSIDE,
            },
        ] {
            assert_op_refused(pc, op, "outside the frame");
        }
    }
    assert_eq!(
        verify(&with_op(None, IN_FUNCTION, copy(Operand::Global(B)))),
        Ok(())
    );
    assert_op_refused(
        IN_FUNCTION,
        copy(Operand::Global(OUTSIDE)),
        "outside main's frame",
    );
    assert_op_refused(IN_MAIN, copy(Operand::Global(B)), "not globals");
    assert_op_refused(
        IN_SUBROUTINE,
        Op::SetGlobal {
            global: A,
            src: B.into(),
        },
        "not globals",
    );

    let mut cramped = program(None);
    cramped.functions[FUNCTION.0 as usize].registers.pop();
    assert_refused(&cramped, "no room for the arguments");
}

#[test]
fn control_must_stay_in_its_function() {
    assert_op_refused(
        IN_MAIN,
        Op::Jump {
            to: Label(IN_SUBROUTINE),
        },
        "leaves its function",
    );
    assert_op_refused(IN_SUBROUTINE - 1, Op::Clear { dst: A }, "past the last op");
}

#[test]
#[should_panic(expected = "the jump leaves its function")]
fn the_builder_verifies_what_it_finishes() {
    let mut builder = Builder::new(program(None).conventions, some_span());
    let never_bound = builder.label();
    builder.jump(never_bound);
    builder.finish();
}

#[test]
fn calls_and_returns_must_fit_their_functions() {
    let bitwise = Op::Lua {
        op: LuaOp::Bitwise(BitOp::And),
        origin: None,
        dst: Some(A),
        operands: [A.into(), B.into()].into(),
    };
    for (pc, op) in [
        (
            IN_FUNCTION,
            Op::CallSub {
                function: SUBROUTINE,
            },
        ),
        (IN_MAIN, Op::ReturnSub {}),
        (IN_FUNCTION, Op::ReturnSub {}),
        (IN_MAIN, Op::Return { value: A.into() }),
        (IN_SUBROUTINE, moving_call(&[])),
        (IN_FUNCTION, bitwise),
    ] {
        assert_op_refused(pc, op, "cannot have the op");
    }
    for function in [FunctionId::MAIN, FUNCTION] {
        assert_op_refused(IN_MAIN, Op::CallSub { function }, "no subroutine");
    }
    let closure = |function| Op::NewClosure {
        dst: A,
        function,
        scope: B.into(),
    };
    assert_op_refused(IN_MAIN, closure(SUBROUTINE), "needs its own frame");
    assert_op_refused(IN_MAIN, closure(FunctionId(3)), "no such function");
    assert_refused(
        &with_constant(None, Constant::Function(FUNCTION)),
        "no scope",
    );
    assert_refused(
        &with_constant(None, Constant::Function(FunctionId(3))),
        "no such function",
    );
}

#[test]
fn a_moved_register_must_have_no_other_use_in_its_op() {
    assert_eq!(
        verify(&with_op(
            None,
            IN_MAIN,
            moving_call(&[B.into(), ZERO.into()])
        )),
        Ok(())
    );
    assert_op_refused(IN_MAIN, moving_call(&[B.into(), B.into()]), "used twice");
    assert_op_refused(IN_MAIN, moving_call(&[A.into()]), "used twice");
    assert_op_refused(
        IN_FUNCTION,
        moving_call(&[Operand::Global(B)]),
        "neither a register",
    );
    assert_op_refused(IN_MAIN, Op::Move { dst: A, src: A }, "moved to itself");
}

#[test]
fn keys_and_paths_must_be_well_formed() {
    assert_eq!(
        verify(&with_op(None, IN_MAIN, new_object(&[KEY], 1))),
        Ok(())
    );
    assert_op_refused(IN_MAIN, new_object(&[ZERO], 1), "not a text");
    assert_op_refused(IN_MAIN, new_object(&[KEY], 2), "do not pair up");
    assert_op_refused(IN_MAIN, new_object(&[KEY, KEY], 2), "repeated");
    let get = Op::Get {
        access: Access::Collection,
        dst: A,
        base: B.into(),
        path: [].into(),
    };
    assert_op_refused(IN_MAIN, get, "path is empty");
}

#[test]
fn arithmetic_must_fit_the_wide_number() {
    let wide_numbers = [None, Some(Tag::Float), Some(Tag::Hundredths)];
    let unary = |op| Op::Unary {
        op,
        dst: A,
        src: B.into(),
    };
    let compare = |order| Op::Compare {
        comparison: Comparison::new(order, Relation::Lt),
        dst: A,
        lhs: A.into(),
        rhs: B.into(),
    };
    for (op, fitting) in [
        (binary(BinaryOp::IntAdd), None),
        (binary(BinaryOp::LuaAdd), None),
        (binary(BinaryOp::FiniteAdd), Some(Tag::Float)),
        (binary(BinaryOp::HundredthsAdd), Some(Tag::Hundredths)),
        (unary(UnaryOp::ToInteger), None),
        (unary(UnaryOp::FiniteSqrt), Some(Tag::Float)),
        (unary(UnaryOp::HundredthsSqrt), Some(Tag::Hundredths)),
        (compare(Order::Textual), None),
    ] {
        for wide_number in wide_numbers {
            let program = with_op(wide_number, IN_MAIN, op.clone());
            if wide_number == fitting {
                assert_eq!(verify(&program), Ok(()));
            } else {
                assert_refused(&program, "does not fit the program's conventions");
            }
        }
    }
}

#[test]
fn two_families_of_arithmetic_must_not_mix() {
    let mut program = with_op(None, IN_MAIN, binary(BinaryOp::IntAdd));
    program.ops[IN_FUNCTION as usize] = binary(BinaryOp::LuaAdd);
    assert_refused(&program, "mixes two families");
}

#[test]
fn numbers_must_have_the_forms_of_their_family() {
    let float = Some(Tag::Float);
    assert_eq!(
        verify(&with_constant(float, Constant::Int((1 << 53) - 1))),
        Ok(())
    );
    assert_refused(
        &with_constant(float, Constant::Int(1 << 53)),
        "no wide form",
    );
    assert_refused(
        &with_constant(float, Constant::Hundredths(1)),
        "no number of this form",
    );
    assert_refused(
        &with_constant(Some(Tag::Hundredths), Constant::Float(0)),
        "no number of this form",
    );

    let service = Op::Service {
        service: Arc::new(Claiming(Tag::Hundredths.into())),
        dst: A,
        arguments: [].into(),
    };
    assert_refused(&with_op(float, IN_MAIN, service), "no number of this form");

    let test = |tags: Tags| Op::Test {
        when: true,
        predicate: Predicate::Is(tags),
        src: A.into(),
        to: Label(IN_MAIN),
    };
    assert_eq!(
        verify(&with_op(float, IN_MAIN, test(Tag::Int | Tag::Float))),
        Ok(())
    );
    assert_refused(
        &with_op(float, IN_MAIN, test(Tag::Int.into())),
        "two forms of a number apart",
    );
}
