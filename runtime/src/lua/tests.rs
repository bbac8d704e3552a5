//! Our rules and fast paths against the embedded Lua itself, over edge values: results and
//! messages alike.

use std::sync::Arc;

use super::*;
use crate::host::{Destination, Output, Source, Streams};
use crate::rules::{BinaryOp, Comparison, Order, Relation, UnaryOp, text};
use crate::{Style, heap};

const EDGES: &str = r#"
    nil, true, false, 0, 1, -1, 2, 3, -3, 7, 65, 255, 256, 1 << 31, 1 << 32, (1 << 53) - 1, 1 << 53, (1 << 53) + 1,
    math.maxinteger, math.mininteger, math.mininteger + 1, 0.0, -0.0, 0.1, 0.5, -0.5, 1.0, -1.0, 2.0, 2.5, -7.5, 1e-5,
    1e13, 1e14, 1e15, 123456.7890123456, 2^53, 2^63, -2^63, 1e100, 1.7e308, 5e-324, 1/0, -1/0, 0/0,
    "", " ", "a", "B", "abc", "a\0b", "é", "0", "-0", "7", " 12\t\n", "+3", "- 3", "1.", ".5", ".", "1e2", "1e", "1E-2",
    "0x10", "-0xA", "0x", "0x.8", "0x1p4", "0x1p", "0xffffffffffffffffff", "9223372036854775807", "9223372036854775808",
    "-9223372036854775808", "inf", "nan", "1 2", "1\0", "1e999", "1_000", "--1", "+-1", {}, rawlen
"#;

fn vm() -> Rc<Vm> {
    let captured = || Output::new(Destination::Captured(Vec::new()));
    let streams = Streams {
        input: Source::Reader(Box::new(std::io::empty())),
        output: captured(),
        errors: captured(),
    };
    const LANGUAGE: super::Language = super::Language {
        closure_prefix: "function: ",
        closure_called: "no call",
        library_chunk: "=library",
    };
    Vm::new(
        Rc::new(Host::new(streams, Arc::default(), Some(42), false)),
        &LANGUAGE,
    )
    .unwrap()
}

fn evaluate(vm: &Vm, source: &str) -> Vec<Value> {
    let convert =
        |values: mlua::MultiValue| values.into_iter().map(|value| vm.to_value(value)).collect();
    vm.enter(|lua| {
        convert(
            lua.load(format!("return {source}"))
                .set_name("=test")
                .call(())?,
        )
    })
    .unwrap()
}

/// All that a script could learn of a result. Lua adds the place and the variable's name, which we
/// show otherwise.
fn outcome(result: Result<Value>) -> String {
    match result {
        Ok(Value::Float(float)) => format!("{:x}", Vm::canonical(float).to_bits()),
        Ok(value) => format!("{value:?}"),
        Err(fault) => fault
            .message()
            .trim_start_matches("test:1: ")
            .split(" (local")
            .next()
            .unwrap()
            .to_owned(),
    }
}

fn assert_same(vm: &Vm, body: &str, ours: impl Fn(&Value, &Value) -> Option<Result<Value>>) {
    let edges = evaluate(vm, EDGES);
    let function = evaluate(vm, &format!("function(a, b) return {body} end")).remove(0);
    for (lhs, rhs) in edges
        .iter()
        .flat_map(|lhs| edges.iter().map(move |rhs| (lhs, rhs)))
    {
        if let Some(result) = ours(lhs, rhs) {
            let theirs = vm.call(&function, &[lhs.clone(), rhs.clone()]);
            assert_eq!(
                outcome(result),
                outcome(theirs),
                "`{body}` with a = {lhs:?}, b = {rhs:?}"
            );
        }
    }
}

#[test]
fn operators_agree_with_lua() {
    use BinaryOp::*;
    let vm = vm();
    let arithmetic = [
        ("+", LuaAdd),
        ("-", LuaSub),
        ("*", LuaMul),
        ("/", LuaDiv),
        ("//", LuaFloorDiv),
        ("%", LuaMod),
        ("^", LuaPow),
    ];
    for (symbol, op) in arithmetic {
        assert_same(&vm, &format!("a {symbol} b"), |lhs, rhs| {
            Some(op.apply(lhs, rhs))
        });
    }
    for (symbol, relation) in ["==", "~=", "<", "<=", ">", ">="]
        .into_iter()
        .zip(Relation::ALL)
    {
        let comparison = Comparison::new(Order::Lua, relation);
        assert_same(&vm, &format!("a {symbol} b"), |lhs, rhs| {
            Some(comparison.holds(lhs, rhs).map(Value::from))
        });
    }
    assert_same(&vm, "a .. b", |lhs, rhs| {
        Some(text::concat(Style::Lua, lhs.clone(), [rhs].into_iter()))
    });
    assert_same(&vm, "-a", |value, _| Some(UnaryOp::LuaNeg.apply(value)));
    assert_same(&vm, "not a", |value, _| Some(UnaryOp::LuaNot.apply(value)));
}

#[test]
fn math_ops_agree_with_lua_on_numbers() {
    use UnaryOp::*;
    let vm = vm();
    for (name, op) in [
        ("abs", LuaAbs),
        ("floor", LuaFloor),
        ("ceil", LuaCeil),
        ("sqrt", LuaSqrt),
        ("sin", LuaSin),
        ("cos", LuaCos),
    ] {
        assert_same(&vm, &format!("math.{name}(a)"), |value, _| {
            value.as_number().map(|_| op.apply(value))
        });
    }
    for (name, op) in [("min", BinaryOp::LuaMin), ("max", BinaryOp::LuaMax)] {
        let ours = |lhs: &Value, rhs: &Value| {
            lhs.as_number()
                .and(rhs.as_number())
                .map(|_| op.apply(lhs, rhs))
        };
        assert_same(&vm, &format!("math.{name}(a, b)"), ours);
    }
}

#[test]
fn fast_paths_agree_with_lua() {
    let vm = vm();
    let word = Value::text(b"listing").unwrap();
    for intrinsic in
        Intrinsic::all().filter(|it| !matches!(it, Intrinsic::Random | Intrinsic::Write))
    {
        let fast_path = |arguments: &[&Value]| {
            vm.fast_path(
                intrinsic,
                &arguments.iter().copied().cloned().collect::<Vec<_>>(),
            )
            .transpose()
        };
        let name = intrinsic.name();
        assert_same(&vm, &format!("{name}(a)"), |lhs, _| fast_path(&[lhs]));
        assert_same(&vm, &format!("{name}(a, b)"), |lhs, rhs| {
            fast_path(&[lhs, rhs])
        });
        assert_same(&vm, &format!("{name}('listing', a, b)"), |lhs, rhs| {
            fast_path(&[&word, lhs, rhs])
        });
    }
}

#[test]
fn the_fast_string_format_agrees_with_lua() {
    let vm = vm();
    let format = vm.global("string.format").unwrap();
    let ties = "0.125, 0.375, 2.675, -0.001, 0.001, 0.9999999, 999999999999.9999, 1.5, 0.0004";
    let values = evaluate(&vm, &format!("{ties}, {EDGES}"));
    let mut fast_ones = 0;
    for shape in [
        "", "-", "0", "5", "-5", "05", "005", "-05", "0-5", "+", "20", "99", "100",
    ] {
        for precision in ["", ".", ".0", ".1", ".2", ".06", ".7", ".99", ".100"] {
            for (letter, value) in "dxsfg%"
                .chars()
                .flat_map(|letter| values.iter().map(move |value| (letter, value)))
            {
                let template =
                    Value::text(format!("<%{shape}{precision}{letter}%%>").as_bytes()).unwrap();
                let arguments = [template, value.clone()];
                if let Some(ours) = vm.fast_path(Intrinsic::Format, &arguments).transpose() {
                    assert_eq!(
                        outcome(ours),
                        outcome(vm.call(&format, &arguments)),
                        "{arguments:?}"
                    );
                    fast_ones += 1;
                }
            }
        }
    }
    assert!(fast_ones > 3000, "{fast_ones}");
}

#[test]
fn the_fast_io_write_writes_what_lua_does() {
    let vm = vm();
    let write = vm.global("io.write").unwrap();
    let written = || {
        vm.flush()
            .map(|()| vm.host().output.take_captured())
            .unwrap()
    };
    for value in evaluate(&vm, EDGES) {
        let arguments = [value];
        let ours = (
            outcome(vm.call_intrinsic(Intrinsic::Write, &arguments)),
            written(),
        );
        assert_eq!(
            ours,
            (outcome(vm.call(&write, &arguments)), written()),
            "{arguments:?}"
        );
    }
}

#[test]
fn random_numbers_are_those_of_lua_with_the_same_seed() {
    let vm = vm();
    let plain = Lua::new();
    plain.load("math.randomseed(42)").exec().unwrap();
    let bounds = [
        "",
        "0",
        "1",
        "6",
        "1000",
        "-5, 5",
        "3, 3",
        "2.0",
        "math.mininteger, math.maxinteger",
    ];
    for (turn, bounds) in bounds.iter().cycle().take(bounds.len() * 20).enumerate() {
        let call = format!("math.random({bounds})");
        let ours = match turn % 2 {
            0 => vm.call_intrinsic(Intrinsic::Random, &evaluate(&vm, bounds)),
            _ => Ok(evaluate(&vm, &call).remove(0)),
        };
        assert_eq!(
            outcome(ours),
            outcome(Ok(vm.to_value(plain.load(&call).eval().unwrap()).unwrap())),
            "{call}"
        );
    }
}

#[test]
fn fast_paths_make_no_lua_state() {
    let vm = vm();
    vm.call_intrinsic(Intrinsic::Write, &[Value::Float(1.5)])
        .unwrap();
    vm.call_intrinsic(Intrinsic::Random, &[]).unwrap();
    assert!(vm.state.get().is_none());
}

#[test]
fn closing_frees_a_cycle_through_lua() {
    let vm = vm();
    let table = evaluate(&vm, "{}").remove(0);
    let scope = Value::Scope(crate::Scope::new([table.clone()].into_iter()).unwrap());
    let closure = Value::Closure(crate::Closure::new(1, &scope).unwrap());
    drop(scope);
    vm.call(&vm.global("table.insert").unwrap(), &{ [table, closure] })
        .unwrap();
    vm.close().unwrap();
    assert_eq!(heap::used(), 0);
}
