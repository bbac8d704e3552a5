//! What each op does, in full and in terms of the runtime's rules.
//!
//! The interpreter's handlers and compiled code have fast paths for common cases. Whatever those
//! decline, every fault included, comes here, so it reads the same in both tiers.

use std::borrow::Cow;

use quintet_runtime::lua::Routes;
use quintet_runtime::rules::path::{self, Access};
use quintet_runtime::rules::{Comparison, Order, UnaryOp, call, text};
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
        let registers = at.registers;
        let read = |operand: &Operand| self.read(registers, *operand);
        let write = |dst: &Reg, value: Value| registers.at_mut((*dst).into()).set(value);
        let jump_if = |taken: bool, to: &Label| {
            Ok(if taken {
                Next::Jump(*to)
            } else {
                Next::Following
            })
        };
        match self.program.op(at.pc) {
            Op::Copy { dst, src } => write(dst, set(read(src))?.clone()),
            Op::Move { dst, src } => {
                set(registers.at((*src).into()))?;
                write(dst, std::mem::take(registers.at_mut((*src).into())));
            }
            Op::Clear { dst } => write(dst, Value::Unset),
            Op::Unary { op, dst, src } => write(dst, self.unary(registers, *op, *dst, *src)?),
            Op::Binary { op, dst, lhs, rhs } => write(dst, op.apply(read(lhs), read(rhs))?),
            Op::Compare {
                comparison,
                dst,
                lhs,
                rhs,
            } => {
                write(
                    dst,
                    Self::answer(*comparison, comparison.holds(read(lhs), read(rhs))?),
                );
            }
            Op::Jump { to } => return Ok(Next::Jump(*to)),
            Op::Branch {
                when,
                comparison,
                lhs,
                rhs,
                to,
            } => {
                return jump_if(comparison.holds(read(lhs), read(rhs))? == *when, to);
            }
            Op::Test {
                when,
                predicate,
                src,
                to,
            } => return jump_if(predicate.holds(read(src))? == *when, to),
            Op::Switch { index, targets } => {
                return Ok(Self::switch_arm(read(index), targets.len())
                    .map_or(Next::Following, |arm| Next::Jump(targets[arm])));
            }
            Op::Concat { dst, parts } => write(dst, self.concat(registers, *dst, parts)?),
            Op::Print { parts } => self.entering_lua(at, || self.print(parts.iter().map(read)))?,
            Op::NewList { dst, items } => write(
                dst,
                Value::List(List::new(all_set(items.iter().map(read))?)?),
            ),
            Op::NewObject { dst, keys, values } => {
                let values = all_set(values.iter().map(read))?.cloned();
                write(
                    dst,
                    Value::Object(Object::new(self.literal_shape(at.pc, keys)?, values)?),
                );
            }
            Op::Get {
                access,
                dst,
                base,
                path,
            } => write(dst, get(*access, read(base), path.iter().map(read))?),
            Op::Take { dst, base, path } => {
                let item = get(
                    Access::Collection,
                    registers.at((*base).into()),
                    path.iter().map(read),
                )?;
                if matches!(item, Value::List(_) | Value::Object(_)) {
                    Access::Collection
                        .vacate(registers.at_mut((*base).into()), path.iter().map(read));
                }
                write(dst, item);
            }
            Op::Set {
                access,
                base,
                path,
                value,
            } => self.set(registers, *access, *base, path, set(read(value))?.clone())?,
            Op::Push {
                access,
                base,
                path,
                value,
            } => self.push(registers, *access, *base, path, set(read(value))?.clone())?,
            Op::Pop { dst, list } => write(dst, path::pop(registers.at_mut((*list).into()))?),
            Op::NewScope { dst, values } => write(
                dst,
                Value::Scope(Scope::new(values.iter().map(read).cloned())?),
            ),
            Op::NewClosure {
                dst,
                function,
                scope,
            } => {
                write(dst, Value::Closure(Closure::new(function.0, read(scope))?));
            }
            Op::GetCaptured { index, dst, scope } => {
                write(
                    dst,
                    as_scope(read(scope))?
                        .get(*index as usize)
                        .ok_or_else(foreign_closure)?,
                );
            }
            Op::SetCaptured { index, scope, src } => {
                self.set_captured(as_scope(read(scope))?, *index, read(src).clone())?
            }
            Op::SetGlobal { global, src } => {
                let value = read(src).clone();
                self.stack.globals().at_mut((*global).into()).set(value);
            }
            Op::CallSub { .. } | Op::Call { .. } | Op::ReturnSub {} | Op::Return { .. } => {
                return Err(self.refused_call(at));
            }
            Op::Lua { .. } | Op::LuaBranch { .. } => {
                return self.execute_lua(at, &mut Routes::default());
            }
            Op::Service {
                service,
                dst,
                arguments,
            } => {
                let arguments: SmallVec<[Value; 6]> = arguments.iter().map(read).cloned().collect();
                write(
                    dst,
                    self.entering_lua(at, || service.call(self.host, &arguments))?,
                );
            }
            Op::Checkpoint {} => self.entering_lua(at, || {
                self.checkpointer
                    .map_or(Ok(()), |save| save(&self.frames(at)))
            })?,
            Op::Fail { message } => return Err(Fault::error(message)),
            Op::Halt { status } => return Ok(Next::Halt(read(status).payload() as u8)),
        }
        Ok(Next::Following)
    }

    /// An unset part is found before anything is written.
    #[inline(always)]
    pub fn print<'v>(&self, parts: impl Iterator<Item = &'v Value> + Clone) -> Result<()> {
        all_set(parts)?
            .try_for_each(|part| self.program.style().write(part, &mut &self.host.output))
    }

    /// The value of a `Compare`.
    #[inline(always)]
    pub fn answer(comparison: Comparison, holds: bool) -> Value {
        if comparison.order == Order::Finite {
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
    fn take_or_clone(&self, registers: Registers, operand: Operand, dst: Reg) -> Value {
        match registers.at_mut(dst.into()) {
            text @ Value::Text(_) if operand.reg() == Some(dst) => text.take(),
            _ => self.read(registers, operand).clone(),
        }
    }

    fn unary(&self, registers: Registers, op: UnaryOp, dst: Reg, src: Operand) -> Result<Value> {
        match op {
            UnaryOp::DropFirstByte => {
                text::drop_first_byte(self.take_or_clone(registers, src, dst))
            }
            _ => op.apply(self.read(registers, src)),
        }
    }

    #[inline]
    fn concat(&self, registers: Registers, dst: Reg, parts: &[Operand]) -> Result<Value> {
        let Some((&first, rest)) = parts.split_first() else {
            return Value::text(b"");
        };
        let first = match rest.iter().any(|part| part.reg() == Some(dst)) {
            true => self.read(registers, first).clone(),
            false => self.take_or_clone(registers, first, dst),
        };
        text::concat(
            self.program.style(),
            first,
            rest.iter().map(|&part| self.read(registers, part)),
        )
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

    fn set(
        &self,
        registers: Registers,
        access: Access,
        base: Reg,
        path: &[Operand],
        value: Value,
    ) -> Result<()> {
        let base_as_index = Self::base_as_index(registers, base, path);
        let index = |step: Operand| match &base_as_index {
            Some(copy) if step.reg() == Some(base) => copy,
            _ => self.read(registers, step),
        };
        let Some((&last, steps)) = path.split_last() else {
            return Ok(());
        };
        let place = steps
            .iter()
            .try_fold(registers.at_mut(base.into()), |place, &step| {
                access.enter(place, index(step))
            })?;
        let mut shapes = matches!(last, Operand::Const(_)).then(|| self.shapes.borrow_mut());
        access.set(place, index(last), value, shapes.as_deref_mut())
    }

    fn push(
        &self,
        registers: Registers,
        access: Access,
        base: Reg,
        path: &[Operand],
        value: Value,
    ) -> Result<()> {
        let base_as_index = Self::base_as_index(registers, base, path);
        let mut list = registers.at_mut(base.into());
        for &step in path {
            let copy = base_as_index.as_ref().filter(|_| step.reg() == Some(base));
            list = access.enter(list, copy.unwrap_or_else(|| self.read(registers, step)))?;
        }
        access.push(list, value)
    }

    /// A copy of the base of a write if it is also one of the indexes, since it must not be
    /// borrowed twice.
    fn base_as_index(registers: Registers, base: Reg, path: &[Operand]) -> Option<Value> {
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
            let callee = self.read(at.registers, operand);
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

#[inline(always)]
fn set(value: &Value) -> Result<&Value> {
    if matches!(value, Value::Unset) {
        Err(format::unset())
    } else {
        Ok(value)
    }
}

#[inline]
fn all_set<'a, I: Iterator<Item = &'a Value> + Clone>(values: I) -> Result<I> {
    values
        .clone()
        .try_for_each(|value| set(value).map(drop))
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
