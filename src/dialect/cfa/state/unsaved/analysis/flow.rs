//! A forward dataflow analysis of one call of a Lua function, which gives each register its
//! origins.

use quintet_runtime::Value;
use quintet_runtime::lua::{Instruction, Opcode, Prototype, StringRef};
use rustc_hash::FxHashMap;

use super::super::origin::{Origin, Origins, Upvalue};
use super::{CallAnalysis, Values, WriteSite, join};
use crate::source::Span;

/// Gives the origins of the call's results. `instruction` is the program's, which leads to this
/// call.
pub(super) fn follow(
    analysis: &mut CallAnalysis,
    prototype: Prototype,
    upvalues: &[Upvalue],
    arguments: &[Origins],
    instruction: Span,
) -> Values {
    let code: Vec<Instruction> = prototype.instructions().collect();
    let mut frame = AbstractFrame {
        analysis,
        prototype,
        upvalues,
        constants: prototype.constants().collect(),
        children: prototype.children().collect(),
        registers: Values::new(),
        top: 0,
        results: Values::new(),
    };
    let parameters = &arguments[..arguments.len().min(prototype.parameter_count())];
    // The registers at the start, and at each place that a jump leads to.
    let mut at_targets = FxHashMap::from_iter([(0, parameters.to_vec())]);
    let mut needs_pass = true;
    while needs_pass && frame.analysis.spend(code.len()) {
        needs_pass = false;
        frame.registers.clear();
        for (pc, step) in code.iter().enumerate() {
            if let Some(registers) = at_targets.get(&pc) {
                join(&mut frame.registers, registers);
            }
            if let Some(target) = jump_target(step, pc) {
                let has_changed = join(at_targets.entry(target).or_default(), &frame.registers);
                needs_pass |= has_changed && target <= pc;
            }
            frame.execute(
                step,
                WriteSite {
                    instruction,
                    code: Some((prototype, step.line)),
                },
            );
        }
    }
    frame.results
}

/// Where an instruction may lead, other than to the next. A test skips the jump that follows it.
fn jump_target(step: &Instruction, pc: usize) -> Option<usize> {
    use Opcode::*;
    match step.opcode {
        Jmp => (pc + 1).checked_add_signed(step.jump),
        ForLoop | TForLoop => (pc + 1).checked_sub(step.bx),
        ForPrep => Some(pc + step.bx + 2),
        Eq | Lt | Le | EqK | EqI | LtI | LeI | GtI | GeI | Test | TestSet => Some(pc + 2),
        _ => None,
    }
}

struct AbstractFrame<'a> {
    analysis: &'a mut CallAnalysis,
    prototype: Prototype,
    upvalues: &'a [Upvalue],
    constants: Vec<Value>,
    children: Vec<Prototype>,
    registers: Values,
    /// The end of the last list of values whose length only the run knows.
    top: usize,
    results: Values,
}

impl AbstractFrame<'_> {
    fn execute(&mut self, step: &Instruction, site: WriteSite) {
        let Instruction { a, b, c, .. } = *step;
        let heap = self.analysis.heap;
        match step.opcode {
            Opcode::Move | Opcode::TestSet => self.set(a, self.get(b)),
            Opcode::LoadK => self.set(a, self.key(step.bx).map(Origin::Key).into_iter().collect()),
            Opcode::LoadNil => self.set_all(a, b + 1, &[]),
            Opcode::GetUpval => self.set(a, self.upvalue(b).origins),
            Opcode::GetTabUp => self.set(a, heap.index(&self.upvalue(b).origins, self.key(c))),
            Opcode::GetTable => self.set(a, heap.index(&self.get(b), self.get(c).key())),
            Opcode::GetI => self.set(a, heap.index(&self.get(b), None)),
            Opcode::GetField => self.set(a, heap.index(&self.get(b), self.key(c))),
            Opcode::Self_ => {
                let object = self.get(b);
                let key = if step.k {
                    self.key(c)
                } else {
                    self.get(c).key()
                };
                self.set_all(a, 2, &[heap.index(&object, key), object]);
            }
            Opcode::SetUpval => {
                if let Some(holder) = self.upvalue(b).holder {
                    self.analysis.write(holder, true, site);
                }
            }
            Opcode::SetTabUp => self
                .analysis
                .store(&self.upvalue(a).origins, self.key(b), site),
            Opcode::SetTable => self.analysis.store(&self.get(a), self.get(b).key(), site),
            Opcode::SetI => self.analysis.store(&self.get(a), None, site),
            Opcode::SetField => self.analysis.store(&self.get(a), self.key(b), site),
            Opcode::Closure => self.make_closure(a, step.bx, site),
            Opcode::Call | Opcode::TailCall => {
                let results = self.analysis.call(&self.get(a), &self.list(a + 1, b), site);
                self.receive(a, c, &results);
            }
            Opcode::VarArg => self.receive(a, c, &[]),
            Opcode::TForCall => {
                let mut results = self.analysis.call(&self.get(a), &[self.get(a + 1)], site);
                join(&mut results, &vec![heap.index(&self.get(a + 1), None); c]);
                self.set_all(a + 4, c, &results);
            }
            Opcode::Return => self.leave(self.list(a, b)),
            Opcode::Return1 => self.leave(vec![self.get(a)]),
            Opcode::Return0 | Opcode::Jmp => self.registers.clear(),
            _ if step.sets_a => self.set(a, Origins::default()),
            _ => {}
        }
    }

    fn get(&self, register: usize) -> Origins {
        self.registers.get(register).cloned().unwrap_or_default()
    }

    fn set(&mut self, register: usize, origins: Origins) {
        if register >= self.registers.len() {
            self.registers.resize(register + 1, Origins::default());
        }
        self.registers[register] = origins;
    }

    fn set_all(&mut self, first: usize, count: usize, values: &[Origins]) {
        for index in 0..count {
            self.set(
                first + index,
                values.get(index).cloned().unwrap_or_default(),
            );
        }
    }

    /// Lua gives a list's length plus one, or 0 if it runs to the top.
    fn list(&self, first: usize, len_plus_one: usize) -> Values {
        let end = len_plus_one
            .checked_sub(1)
            .map_or(self.top, |len| first + len);
        (first..end).map(|register| self.get(register)).collect()
    }

    /// The reverse of [`Self::list`].
    fn receive(&mut self, first: usize, len_plus_one: usize, values: &[Origins]) {
        let len = len_plus_one
            .checked_sub(1)
            .unwrap_or(values.len().min(self.prototype.register_count()));
        self.set_all(first, len, values);
        self.top = first + len;
    }

    fn key(&self, constant: usize) -> Option<StringRef> {
        if let Some(&Value::LuaString(string)) = self.constants.get(constant) {
            Some(string)
        } else {
            None
        }
    }

    fn upvalue(&self, index: usize) -> Upvalue {
        self.upvalues.get(index).cloned().unwrap_or_default()
    }

    /// A closure is taken to be called, since it can get to its caller in ways that are not
    /// followed.
    fn make_closure(&mut self, register: usize, child: usize, site: WriteSite) {
        let Some(&child) = self.children.get(child) else {
            return;
        };
        // A local function sees its own register, which must not show what was there before.
        self.set(register, Origins::default());
        let upvalues = child.captures().map(|capture| {
            if capture.is_local {
                Upvalue {
                    holder: None,
                    origins: self.get(capture.index),
                }
            } else {
                self.upvalue(capture.index)
            }
        });
        let upvalues = upvalues.collect();
        let closure = Origins::from_iter([self.analysis.closure(child, upvalues)]);
        self.analysis.call(&closure, &[], site);
        self.set(register, closure);
    }

    fn leave(&mut self, results: Values) {
        join(&mut self.results, &results);
        self.registers.clear();
    }
}
