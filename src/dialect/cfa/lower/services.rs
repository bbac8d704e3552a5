//! The work that a CFA program leaves to the host: calls into Lua, unusual jump offsets and the
//! exit status.

use std::sync::Arc;

use quintet_runtime::lua::{Intrinsic, Vm};
use quintet_runtime::rules::lua;
use quintet_runtime::{Fault, Host, Result, Style, Tag, Tags, Value};

use super::fold::FoldedValue;
use crate::ir::{Service, ServiceRef};

/// A function of Lua's library, for arguments in the program's own form. The run's Lua comes before
/// those.
struct LuaCall(Intrinsic);

pub(super) fn lua_call(intrinsic: Intrinsic) -> ServiceRef {
    Arc::new(LuaCall(intrinsic))
}

impl Service for LuaCall {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn call(&self, _: &Host, arguments: &[Value]) -> Result<Value> {
        let vm = Vm::from_handle(&arguments[0]).expect("the first argument is the run's Lua");
        vm.call_intrinsic(self.0, &arguments[1..])
    }

    fn result_tags(&self) -> Tags {
        self.0.result_tags()
    }
}

/// The index that a jump from the index `from` leads to. `last` is the place after the function's
/// last instruction.
pub(super) fn jump_target(offset: &Value, from: usize, last: usize) -> Result<usize> {
    let whole = match *offset {
        Value::Int(int) => int,
        Value::Float(float) if float.fract() == 0.0 => {
            lua::exact_integer(float).unwrap_or(i64::MAX)
        }
        _ => {
            let found = Style::Lua.describe(offset);
            return Err(Fault::error(format_args!(
                "a jump's offset must be a whole number, but this is {found}"
            )));
        }
    };
    let target = isize::try_from(whole)
        .ok()
        .and_then(|whole| from.checked_add_signed(whole));
    target.filter(|&target| target <= last).ok_or_else(|| {
        let offset = Style::Lua.show(offset);
        let number = from + 1;
        Fault::error(format_args!(
            "a jump by {offset} from instruction {number} of {last} leads outside the function"
        ))
    })
}

struct JumpTarget {
    from: usize,
    last: usize,
}

pub(super) fn jump_target_service(from: usize, last: usize) -> ServiceRef {
    Arc::new(JumpTarget { from, last })
}

impl Service for JumpTarget {
    fn name(&self) -> &str {
        "jump_target"
    }

    fn call(&self, _: &Host, arguments: &[Value]) -> Result<Value> {
        jump_target(&arguments[0], self.from, self.last).map(|target| Value::Int(target as i64))
    }

    fn result_tags(&self) -> Tags {
        Tag::Int.into()
    }
}

struct ExitStatus;

pub(super) fn exit_status() -> ServiceRef {
    Arc::new(ExitStatus)
}

pub(super) fn known_exit_status(code: Option<FoldedValue>) -> Option<i64> {
    code.map(|code| status_of(&code.value()))
}

fn status_of(code: &Value) -> i64 {
    match *code {
        Value::Int(status @ 0..=255) => status,
        Value::Nil => 0,
        _ => 1,
    }
}

impl Service for ExitStatus {
    fn name(&self) -> &str {
        "exit_status"
    }

    fn call(&self, _: &Host, arguments: &[Value]) -> Result<Value> {
        Ok(Value::Int(status_of(&arguments[0])))
    }

    fn result_tags(&self) -> Tags {
        Tag::Int.into()
    }
}
