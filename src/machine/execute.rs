//! What each op does, in full and in terms of the runtime's rules.
//!
//! The interpreter's handlers and compiled code have fast paths for common cases. Whatever those
//! decline, every fault included, comes here, so it reads the same in both tiers.

use std::borrow::Cow;

use quintet_runtime::lua::Routes;
use quintet_runtime::rules::path::{self, Access};
use quintet_runtime::rules::{Comparison, UnaryOp, call, text};
use quintet_runtime::{Closure, Fault, List, Object, Result, Scope, Text, Value, format};
use smallvec::SmallVec;

use super::{Machine, Position, Registers};
use crate::ir::{ConstId, Label, Op, Operand, Pc, Reg};

/// What follows an op.
pub(crate) enum Next {
    Following,
    Jump(Label),
    Halt(u8),
}

impl Machine<'_> {
    /// A call or a return moves the frame, so each tier makes those by itself. One comes here only
    /// to fail.
    pub fn execute(&self, at: Position) -> Result<Next> {
        let mut registers = at.registers;
        let read = |operand: &Operand| self.read(&registers, *operand);
        let jump_if = |taken: bool, to: Label| {
            Ok(if taken {
                Next::Jump(to)
            } else {
                Next::Following
            })
        };
        match *self.program.op(at.pc) {
            Op::Copy { dst, src } => registers.set(dst.into(), assigned(read(&src))?.clone()),
            Op::Move { dst, src } => {
                assigned(registers.at(src.into()))?;
                let value = registers.take(src.into());
                registers.set(dst.into(), value);
            }
            Op::Clear { dst } => registers.set(dst.into(), Value::Unset),
            Op::Unary { op, dst, src } => {
                let result = self.unary(&mut registers, op, dst, src)?;
                registers.set(dst.into(), result);
            }
            Op::Binary { op, dst, lhs, rhs } => {
                registers.set(dst.into(), op.apply(read(&lhs), read(&rhs))?);
            }
            Op::Compare {
                comparison,
                dst,
                lhs,
                rhs,
            } => {
                let holds = comparison.holds(read(&lhs), read(&rhs))?;
                registers.set(dst.into(), Self::answer(comparison, holds));
            }
            Op::Jump { to } => return Ok(Next::Jump(to)),
            Op::Branch {
                when,
                comparison,
                lhs,
                rhs,
                to,
            } => {
                return jump_if(comparison.holds(read(&lhs), read(&rhs))? == when, to);
            }
            Op::Test {
                when,
                predicate,
                src,
                to,
            } => return jump_if(predicate.holds(read(&src))? == when, to),
            Op::Switch { index, ref targets } => {
                let arm = Self::switch_arm(read(&index), targets.len());
                return Ok(arm.map_or(Next::Following, |arm| Next::Jump(targets[arm])));
            }
            Op::Concat { dst, ref parts } => {
                let text = self.concat(&mut registers, dst, parts)?;
                registers.set(dst.into(), text);
            }
            Op::Print { ref parts } => {
                self.entering_lua(at, || self.print(parts.iter().map(read)))?
            }
            Op::NewList { dst, ref items } => {
                let list = List::new(all_assigned(items.iter().map(read))?)?;
                registers.set(dst.into(), Value::List(list));
            }
            Op::NewObject {
                dst,
                ref keys,
                ref values,
            } => {
                let values = all_assigned(values.iter().map(read))?.cloned();
                let object = Object::new(self.literal_shape(at.pc, keys)?, values)?;
                registers.set(dst.into(), Value::Object(object));
            }
            Op::Get {
                access,
                dst,
                base,
                ref path,
            } => {
                let item = get(access, read(&base), path.iter().map(read))?;
                registers.set(dst.into(), item);
            }
            Op::Take {
                dst,
                base,
                ref path,
            } => {
                let item = self.take_item(&mut registers, base, path)?;
                registers.set(dst.into(), item);
            }
            Op::Set {
                access,
                base,
                ref path,
                value,
            } => {
                let value = assigned(read(&value))?.clone();
                self.set(&mut registers, access, base, path, value)?;
            }
            Op::Push {
                access,
                base,
                ref path,
                value,
            } => {
                let value = assigned(read(&value))?.clone();
                self.push(&mut registers, access, base, path, value)?;
            }
            Op::Pop { dst, list } => {
                let item = registers.update(list.into(), |list, _| path::pop(list))?;
                registers.set(dst.into(), item);
            }
            Op::NewScope { dst, ref values } => {
                let scope = Scope::new(values.iter().map(read).cloned())?;
                registers.set(dst.into(), Value::Scope(scope));
            }
            Op::NewClosure {
                dst,
                function,
                scope,
            } => {
                let closure = Closure::new(function.0, read(&scope))?;
                registers.set(dst.into(), Value::Closure(closure));
            }
            Op::GetCaptured { index, dst, scope } => {
                let value = as_scope(read(&scope))?.get(index as usize);
                registers.set(dst.into(), value.ok_or_else(foreign_closure)?);
            }
            Op::SetCaptured { index, scope, src } => {
                self.set_captured(as_scope(read(&scope))?, index, read(&src).clone())?
            }
            Op::SetGlobal { global, src } => {
                let value = read(&src).clone();
                self.stack.globals().set(global.into(), value);
            }
            Op::CallSub { .. } | Op::Call { .. } | Op::ReturnSub {} | Op::Return { .. } => {
                return Err(self.refused_call(at));
            }
            Op::Lua { .. } | Op::LuaBranch { .. } => {
                return self.execute_lua(at, &mut Routes::default());
            }
            Op::Service {
                ref service,
                dst,
                ref arguments,
            } => {
                let arguments: SmallVec<[Value; 6]> = arguments.iter().map(read).cloned().collect();
                let result =
                    self.entering_lua(at, || service.call_checked(self.host, &arguments))?;
                registers.set(dst.into(), result);
            }
            Op::Checkpoint {} => self.entering_lua(at, || {
                self.checkpointer
                    .map_or(Ok(()), |save| save(&self.frames(at)))
            })?,
            Op::Fail { ref message } => return Err(Fault::error(message)),
            Op::Halt { status } => return Ok(Next::Halt(read(&status).payload() as u8)),
        }
        Ok(Next::Following)
    }

    /// An unset part is found before anything is written.
    #[inline(always)]
    pub fn print<'v>(&self, parts: impl Iterator<Item = &'v Value> + Clone) -> Result<()> {
        all_assigned(parts)?
            .try_for_each(|part| self.program.style().write(part, &mut &self.host.output))
    }

    /// The value of a `Compare`.
    #[inline(always)]
    pub fn answer(comparison: Comparison, holds: bool) -> Value {
        if comparison.order.answers_with_integer() {
            Value::Int(holds.into())
        } else {
            holds.into()
        }
    }

    #[inline(always)]
    pub fn switch_arm(index: &Value, arms: usize) -> Option<usize> {
        if let Value::Int(index) = index {
            usize::try_from(*index).ok().filter(|&arm| arm < arms)
        } else {
            None
        }
    }

    /// The operand, moved out of its register if that is about to be overwritten, so that a string
    /// keeps its one owner.
    #[inline]
    fn take_or_clone(&self, registers: &mut Registers, operand: Operand, dst: Reg) -> Value {
        let is_overwritten = operand.reg() == Some(dst);
        if is_overwritten && matches!(registers.at(dst.into()), Value::Text(_)) {
            // This leaves `Nil`. If it left `Unset`, a fault of the op would blame the variable.
            registers.update(dst.into(), |text, _| text.take())
        } else {
            self.read(registers, operand).clone()
        }
    }

    fn unary(
        &self,
        registers: &mut Registers,
        op: UnaryOp,
        dst: Reg,
        src: Operand,
    ) -> Result<Value> {
        if op == UnaryOp::DropFirstByte {
            text::drop_first_byte(self.take_or_clone(registers, src, dst))
        } else {
            op.apply(self.read(registers, src))
        }
    }

    #[inline]
    fn concat(&self, registers: &mut Registers, dst: Reg, parts: &[Operand]) -> Result<Value> {
        let Some((&first, rest)) = parts.split_first() else {
            return Value::text(b"");
        };
        let rest_reads_dst = rest.iter().any(|part| part.reg() == Some(dst));
        let first = if rest_reads_dst {
            self.read(registers, first).clone()
        } else {
            self.take_or_clone(registers, first, dst)
        };
        let rest = rest.iter().map(|&part| self.read(registers, part));
        text::concat(self.program.style(), first, rest)
    }

    pub fn literal_shape(&self, pc: Pc, keys: &[ConstId]) -> Result<quintet_runtime::value::Shape> {
        if let Some(shape) = self.literal_shapes.borrow().get(&pc) {
            return Ok(shape.clone());
        }
        let as_text = |&key: &ConstId| -> Option<&Text> {
            if let Value::Text(text) = self.constant(key) {
                Some(text)
            } else {
                None
            }
        };
        let shape = self
            .shapes
            .borrow_mut()
            .of(keys.iter().filter_map(as_text))?;
        self.literal_shapes.borrow_mut().insert(pc, shape.clone());
        Ok(shape)
    }

    fn take_item(&self, registers: &mut Registers, base: Reg, path: &[Operand]) -> Result<Value> {
        let indexes = path.iter().map(|&step| self.read(registers, step));
        let item = get(Access::Collection, registers.at(base.into()), indexes)?;
        if matches!(item, Value::List(_) | Value::Object(_)) {
            registers.update(base.into(), |base, registers| {
                let indexes = path.iter().map(|&step| self.read(registers, step));
                Access::Collection.vacate(base, indexes);
            });
        }
        Ok(item)
    }

    fn set(
        &self,
        registers: &mut Registers,
        access: Access,
        base: Reg,
        path: &[Operand],
        value: Value,
    ) -> Result<()> {
        let Some((&last, steps)) = path.split_last() else {
            return Ok(());
        };
        let base_as_index = Self::base_as_index(registers, base, path);
        registers.update(base.into(), |mut holder, registers| {
            let index = |step: Operand| match &base_as_index {
                Some(copy) if step.reg() == Some(base) => copy,
                _ => self.read(registers, step),
            };
            for &step in steps {
                holder = access.enter(holder, index(step))?;
            }
            let mut shapes = matches!(last, Operand::Const(_)).then(|| self.shapes.borrow_mut());
            access.set(holder, index(last), value, shapes.as_deref_mut())
        })
    }

    fn push(
        &self,
        registers: &mut Registers,
        access: Access,
        base: Reg,
        path: &[Operand],
        value: Value,
    ) -> Result<()> {
        let base_as_index = Self::base_as_index(registers, base, path);
        registers.update(base.into(), |mut list, registers| {
            for &step in path {
                let copy = base_as_index.as_ref().filter(|_| step.reg() == Some(base));
                list = access.enter(list, copy.unwrap_or_else(|| self.read(registers, step)))?;
            }
            access.push(list, value)
        })
    }

    /// A copy of the base of a write if it is also one of the indexes, since its register is empty
    /// during the write.
    fn base_as_index(registers: &Registers, base: Reg, path: &[Operand]) -> Option<Value> {
        path.iter()
            .any(|step| step.reg() == Some(base))
            .then(|| registers.at(base.into()).clone())
    }

    /// `is_constant` says whether the key is written in the program.
    #[inline]
    pub fn add_property(
        &self,
        object: &mut Object,
        key: &Text,
        value: Value,
        is_constant: bool,
    ) -> Result<()> {
        object.add(
            key,
            value,
            is_constant.then(|| self.shapes.borrow_mut()).as_deref_mut(),
        )
    }

    #[inline]
    pub fn set_captured(&self, scope: &Scope, index: u32, value: Value) -> Result<()> {
        let may_close_a_cycle = matches!(value, Value::Closure(_));
        scope
            .replace(index as usize, value)
            .ok_or_else(foreign_closure)?;
        if may_close_a_cycle {
            self.cycles.borrow_mut().watch(scope);
        }
        Ok(())
    }

    /// Why a call was not made: its callee is no function, or its frame does not fit.
    #[cold]
    fn refused_call(&self, at: Position) -> Fault {
        if let Op::Call {
            callee: operand, ..
        } = *self.program.op(at.pc)
        {
            let callee = self.read(&at.registers, operand);
            if !matches!(callee, Value::Closure(_) | Value::LuaFunction(_)) {
                let name = self.program.operand_name(at.pc, operand);
                return call::not_callable(self.program.style(), callee, name);
            }
        }
        let frame = at.registers.advanced(self.window(at.pc));
        self.check_call(at.depth, frame)
            .err()
            .unwrap_or_else(foreign_closure)
    }
}

/// The value, unless it is that of a variable that nothing has assigned.
#[inline(always)]
fn assigned(value: &Value) -> Result<&Value> {
    if matches!(value, Value::Unset) {
        Err(format::unset())
    } else {
        Ok(value)
    }
}

#[inline]
fn all_assigned<'a, I: Iterator<Item = &'a Value> + Clone>(values: I) -> Result<I> {
    values
        .clone()
        .try_for_each(|value| assigned(value).map(drop))
        .map(|()| values)
}

#[inline]
fn get<'a>(
    access: Access,
    base: &'a Value,
    mut path: impl Iterator<Item = &'a Value>,
) -> Result<Value> {
    let mut item = base;
    while let Some(index) = path.next() {
        match access.get(item, index)? {
            Cow::Borrowed(inner) => item = inner,
            // It is a number, a boolean or `Nil`, so one more step is a fault.
            Cow::Owned(plain) => {
                return path.next().map_or(Ok(plain.clone()), |index| {
                    access.get(&plain, index).map(Cow::into_owned)
                });
            }
        }
    }
    Ok(item.clone())
}

#[inline(always)]
fn as_scope(value: &Value) -> Result<&Scope> {
    if let Value::Scope(scope) = value {
        Ok(scope)
    } else {
        Err(foreign_closure())
    }
}

/// Lua can keep a closure from one program and hand it to another.
#[cold]
fn foreign_closure() -> Fault {
    Fault::error("this function belongs to another program")
}
