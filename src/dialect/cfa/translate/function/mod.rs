//! Translates one function, instruction by instruction. Each of Lua's registers is one of the IR's.

mod calls;
mod loops;

use quintet_runtime::Tags;
use quintet_runtime::Value;
use quintet_runtime::lua::{
    BitOp, BytecodePc, Instruction, LuaOp, LuaTest, Opcode, Routes, Upvalue, VariableName,
};
use quintet_runtime::rules::{BinaryOp, Predicate, Relation, UnaryOp};

use super::reach::Reached;
use super::{Constants, Surroundings, Translations, span_of};
use crate::ir::{Builder, Label, Op, Operand, Reg};
use crate::source::Span;

/// `NEWTABLE` and `SETLIST` keep the upper part of a count in the next instruction, in units of
/// this.
const COUNT_UNIT: usize = 256;

/// Ops for a rare case, which stand after the function's others.
type Stub<'a, 'b> = Box<dyn FnOnce(&mut Translator<'a, 'b>) + 'a>;

pub(super) struct Translator<'a, 'b> {
    pub reached: &'a Reached,
    pub translations: &'a Translations,
    pub builder: &'a mut Builder,
    pub pool: &'a mut Constants<'b>,
    surroundings: &'a dyn Surroundings,
    pub code: Vec<Instruction>,
    constants: Vec<Value>,
    upvalues: Vec<Upvalue>,
    frame: u32,
    /// The label of each instruction that is jumped to.
    labels: Vec<Option<Label>>,
    pub start: Label,
    /// The running closure, and a register that is free between any two instructions.
    pub closure: Operand,
    pub scratch: Reg,

    /// The instruction that is being translated.
    pub pc: usize,
    span: Span,
    /// What each register is likely to hold, or `Nil`. It only picks the ops to try first.
    pub guesses: Vec<Value>,
    /// The register of the call whose results, however many, the next instruction takes.
    pub open_call: usize,
    /// The numeric loops around the instruction.
    loops: Vec<loops::NumericLoop>,
    /// The generic loops that walk a table by themselves, by their first register.
    walks: Vec<(usize, loops::Walk)>,
    stubs: Vec<(Label, usize, Span, Stub<'a, 'b>)>,
}

/// For each instruction, and the place after the last, whether control can come from other than the
/// one before.
pub(super) fn jump_targets(code: &[Instruction]) -> Vec<bool> {
    let mut targets = vec![false; code.len() + 1];
    for (pc, instruction) in code.iter().enumerate() {
        let target = match instruction.opcode {
            Opcode::Jmp => (pc + 1).wrapping_add_signed(instruction.jump),
            Opcode::LFalseSkip => pc + 2,
            Opcode::ForPrep => pc + instruction.bx + 2,
            Opcode::TForPrep => pc + instruction.bx + 1,
            Opcode::ForLoop | Opcode::TForLoop => pc + 1 - instruction.bx,
            _ => continue,
        };
        targets[target] = true;
    }
    targets
}

impl<'a, 'b> Translator<'a, 'b> {
    pub fn translate(
        reached: &'a Reached,
        translations: &'a Translations,
        builder: &'a mut Builder,
        pool: &'a mut Constants<'b>,
        surroundings: &'a dyn Surroundings,
    ) {
        let prototype = reached.prototype;
        let parameters = prototype.parameter_count() as u32;
        let function =
            builder.translated_function(&format!("lua:{}", prototype.first_line()), parameters);
        builder.switch_to(function);
        for _ in 0..=prototype.register_count() {
            builder.hidden();
        }
        let frame = pool
            .bridge
            .add_frame(prototype, function.0, reached.only_closure);
        let Some(frame) = pool.or_note(frame) else {
            return;
        };
        let code: Vec<Instruction> = prototype.instructions().collect();
        let upvalue = |(capture, index)| Upvalue {
            index,
            name: VariableName::of(&capture),
        };
        let translator = Self {
            labels: jump_targets(&code)
                .into_iter()
                .map(|is_target| is_target.then(|| builder.label()))
                .collect(),
            start: builder.label(),
            closure: match reached.only_closure {
                Some(closure) => pool.operand(builder, &Value::LuaFunction(closure)),
                None => Reg(parameters).into(),
            },
            scratch: builder.hidden(),
            constants: prototype.constants().collect(),
            upvalues: prototype.captures().zip(0..=u8::MAX).map(upvalue).collect(),
            guesses: vec![Value::Nil; prototype.register_count()],
            pc: 0,
            span: reached.named_at,
            open_call: 0,
            loops: Vec::new(),
            walks: Vec::new(),
            stubs: Vec::new(),
            reached,
            translations,
            builder,
            pool,
            surroundings,
            code,
            frame,
        };
        translator.body();
    }

    fn body(mut self) {
        self.builder.bind(self.start);
        let mut line = None;
        while let Some(&instruction) = self.code.get(self.pc) {
            if line.replace(instruction.line) != Some(instruction.line) {
                self.span = span_of(self.reached, instruction.line, self.surroundings);
            }
            if let Some(label) = self.labels[self.pc] {
                self.builder.bind(label);
            }
            self.builder.at(self.span);
            let guess = self.guess_result(instruction);
            self.instruction(instruction);
            if let Some(known) = self
                .guesses
                .get_mut(instruction.a)
                .filter(|_| instruction.sets_a)
            {
                *known = guess;
            }
            self.pc += 1;
        }
        while let Some((label, pc, span, stub)) = self.stubs.pop() {
            self.pc = pc;
            self.span = span;
            self.builder.bind(label);
            self.builder.at(span);
            stub(&mut self);
        }
    }

    fn instruction(&mut self, instruction: Instruction) {
        use Opcode::*;
        let Instruction {
            opcode, a, b, c, k, ..
        } = instruction;
        match opcode {
            Move => self.builder.copy(self.reg(a), self.reg(b)),
            LoadI => self.load(a, &Value::Int(instruction.signed_bx)),
            LoadF => self.load(a, &Value::Float(instruction.signed_bx as f64)),
            LoadK => self.load(a, &self.constants[instruction.bx].clone()),
            LoadKX => self.load(a, &self.constants[self.code[self.pc + 1].ax].clone()),
            LoadFalse | LoadTrue => self.load(a, &(opcode == LoadTrue).into()),
            LFalseSkip => {
                self.load(a, &false.into());
                self.jump(self.pc + 2);
            }
            LoadNil => {
                for register in a..=a + b {
                    self.load(register, &Value::Nil);
                }
            }
            GetUpval => {
                let value = self.upvalue(b, self.reg(a));
                if value != self.read(a) {
                    self.builder.copy(self.reg(a), value);
                }
            }
            SetUpval => self.emit(
                LuaOp::SetUpvalue(self.upvalues[b]),
                None,
                [self.closure, self.read(a)],
            ),
            GetTabUp | GetTable | GetI | GetField | Self_ => self.get(instruction),
            SetTabUp | SetTable | SetI | SetField => self.set(instruction),
            NewTable => self.new_table(instruction),
            SetList => {
                let before = c + if k {
                    self.code[self.pc + 1].ax * COUNT_UNIT
                } else {
                    0
                };
                let last = if b == 0 { self.open_call } else { a + b };
                self.emit(
                    LuaOp::SetList {
                        before: before as u32,
                    },
                    None,
                    self.read_all(a..last + 1),
                );
            }
            AddI | AddK | SubK | MulK | ModK | PowK | DivK | IDivK | BAndK | BOrK | BXorK
            | ShrI | ShlI | Add | Sub | Mul | Mod | Pow | Div | IDiv | BAnd | BOr | BXor | Shl
            | Shr => self.arithmetic(instruction),
            Unm => self.emit(LuaOp::Negate, Some(self.reg(a)), [self.read(b)]),
            BNot => {
                let all_bits = self.builder.int(-1);
                self.emit(
                    LuaOp::Bitwise(BitOp::Xor),
                    Some(self.reg(a)),
                    [self.read(b), all_bits],
                );
            }
            Not => self.builder.emit(Op::Unary {
                op: UnaryOp::LuaNot,
                dst: self.reg(a),
                src: self.read(b),
            }),
            Len => self.emit(LuaOp::Length, Some(self.reg(a)), [self.read(b)]),
            Concat => self.emit(LuaOp::Concat, Some(self.reg(a)), self.read_all(a..a + b)),
            Jmp => self.jump(self.target_of(self.pc)),
            Eq | Lt | Le | EqK | EqI | LtI | LeI | GtI | GeI | Test => {
                self.conditional_jump(instruction)
            }
            TestSet => {
                let skip = self.builder.label();
                self.builder.emit(Op::Test {
                    when: !k,
                    predicate: Predicate::Truthy,
                    src: self.read(b),
                    to: skip,
                });
                self.builder.copy(self.reg(a), self.reg(b));
                self.pc += 1;
                self.jump(self.target_of(self.pc));
                self.builder.bind(skip);
            }
            Call => self.call_instruction(instruction),
            TailCall => self.tail_call(instruction),
            Return0 => self.give(a..a),
            Return1 => self.give(a..a + 1),
            Return => self.give(if b == 0 {
                a..self.open_call + 1
            } else {
                a..a + b - 1
            }),
            ForPrep => self.open_numeric_loop(instruction),
            ForLoop => self.close_numeric_loop(),
            TForPrep => self.open_generic_loop(instruction),
            TForCall => self.close_generic_loop(instruction),
            Closure => self.leave_to_lua(a, "it makes a function here"),
            Tbc => self.leave_to_lua(a + 1, "it has a `<close>` variable"),
            // The instruction before each of these has used it.
            MmBin | MmBinI | MmBinK | ExtraArg | TForLoop => {}
            // See the module's invariant.
            Close => {}
            VarArg | VarArgPrep => unreachable!("a function that takes `...` is not translated"),
        }
    }

    /// The closure's register follows the parameters.
    pub fn reg(&self, register: usize) -> Reg {
        Reg((register + usize::from(register >= self.reached.prototype.parameter_count())) as u32)
    }

    pub fn read(&self, register: usize) -> Operand {
        self.reg(register).into()
    }

    pub fn read_all(&self, registers: std::ops::Range<usize>) -> Vec<Operand> {
        registers.map(|register| self.read(register)).collect()
    }

    pub fn value(&mut self, value: &Value) -> Operand {
        self.pool.operand(self.builder, value)
    }

    fn constant(&mut self, index: usize) -> Operand {
        self.pool.operand(self.builder, &self.constants[index])
    }

    pub fn load(&mut self, register: usize, value: &Value) {
        let value = self.value(value);
        self.builder.copy(self.reg(register), value);
    }

    pub fn origin(&self) -> Option<BytecodePc> {
        Some(BytecodePc {
            frame: self.frame,
            pc: self.pc as u32,
        })
    }

    pub fn emit(&mut self, op: LuaOp, dst: Option<Reg>, operands: impl Into<Box<[Operand]>>) {
        self.builder.emit(Op::Lua {
            op,
            origin: self.origin(),
            dst,
            operands: operands.into(),
        });
    }

    pub fn branch(
        &mut self,
        when: bool,
        test: LuaTest,
        operands: impl Into<Box<[Operand]>>,
        to: Label,
    ) {
        self.builder.emit(Op::LuaBranch {
            when,
            test,
            origin: self.origin(),
            operands: operands.into(),
            to,
        });
    }

    /// Jumps if the operand's having one of the tags is `when`.
    pub fn branch_on_tags(&mut self, when: bool, src: Operand, tags: impl Into<Tags>, to: Label) {
        self.builder.emit(Op::Test {
            when,
            predicate: Predicate::Is(tags.into()),
            src,
            to,
        });
    }

    pub fn is_jump_target(&self, pc: usize) -> bool {
        self.labels[pc].is_some()
    }

    /// For an instruction that is still to come, or that is a jump's target.
    pub fn label(&mut self, pc: usize) -> Label {
        *self.labels[pc].get_or_insert_with(|| self.builder.label())
    }

    pub fn jump(&mut self, pc: usize) {
        let label = self.label(pc);
        self.builder.jump(label);
    }

    fn target_of(&self, jump: usize) -> usize {
        (jump + 1).wrapping_add_signed(self.code[jump].jump)
    }

    /// Gives the label of ops that `stub` will emit for this instruction. They must end with a jump
    /// or a return.
    pub fn later(&mut self, stub: impl FnOnce(&mut Self) + 'a) -> Label {
        let label = self.builder.label();
        self.stubs.push((label, self.pc, self.span, Box::new(stub)));
        label
    }

    /// An upvalue that cannot change is a constant. Any other is loaded into `spare`.
    fn upvalue(&mut self, index: usize, spare: Reg) -> Operand {
        let upvalue = self.upvalues[index];
        match self.reached.only_closure {
            Some(closure) if self.pool.bridge.is_unchanging(closure, upvalue) => {
                self.value(&closure.upvalue(index))
            }
            _ => {
                self.emit(LuaOp::GetUpvalue(upvalue), Some(spare), [self.closure]);
                spare.into()
            }
        }
    }

    fn guess_result(
        &self,
        Instruction {
            opcode, b, c, k, ..
        }: Instruction,
    ) -> Value {
        let bridge = self.pool.bridge;
        let field = |object: &Value| bridge.get(object, &self.constants[c], &mut Routes::default());
        let guess = match opcode {
            Opcode::Move => Some(self.guesses[b].clone()),
            Opcode::GetUpval => Some(self.reached.upvalues[b].clone()),
            Opcode::GetTabUp => field(&self.reached.upvalues[b]),
            Opcode::GetField => field(&self.guesses[b]),
            // With nothing else to go by, a method that strings have is likely to be theirs.
            Opcode::Self_ if k => field(&self.guesses[b]).or_else(|| {
                let any_string = Value::LuaString(bridge.index_event());
                field(&any_string).filter(|method| bridge.intrinsic(method).is_some())
            }),
            _ => None,
        };
        guess.unwrap_or(Value::Nil)
    }

    fn get(
        &mut self,
        Instruction {
            opcode, a, b, c, k, ..
        }: Instruction,
    ) {
        let object = if opcode == Opcode::GetTabUp {
            self.upvalue(b, self.scratch)
        } else {
            self.read(b)
        };
        let key = match opcode {
            Opcode::GetI => self.builder.int(c as i64),
            Opcode::GetTable => self.read(c),
            Opcode::Self_ if !k => self.read(c),
            _ => self.constant(c),
        };
        if opcode == Opcode::Self_ {
            self.builder.copy(self.reg(a + 1), object);
        }
        self.emit(LuaOp::Get, Some(self.reg(a)), [object, key]);
    }

    fn set(
        &mut self,
        Instruction {
            opcode, a, b, c, k, ..
        }: Instruction,
    ) {
        let object = if opcode == Opcode::SetTabUp {
            self.upvalue(a, self.scratch)
        } else {
            self.read(a)
        };
        let key = match opcode {
            Opcode::SetI => self.builder.int(b as i64),
            Opcode::SetTable => self.read(b),
            _ => self.constant(b),
        };
        let value = if k { self.constant(c) } else { self.read(c) };
        self.emit(LuaOp::Set, None, [object, key, value]);
    }

    fn new_table(&mut self, Instruction { a, b, c, k, .. }: Instruction) {
        let items = (c + if k {
            self.code[self.pc + 1].ax * COUNT_UNIT
        } else {
            0
        }) as u32;
        let fields = if b == 0 { 0 } else { 1 << (b - 1) };
        let keys = self.constructor_keys(a, fields as usize);
        // The room is rounded up to a power of two, so with fewer keys than half of it there are
        // others to come.
        let template =
            (2 * keys.len() > fields as usize).then(|| self.pool.bridge.template(&keys, fields));
        let template = template
            .and_then(|made| self.pool.or_note(made))
            .map(|template| self.value(&template));
        self.emit(
            LuaOp::NewTable { items, fields },
            Some(self.reg(a)),
            template.as_slice(),
        );
    }

    /// The first names that are given a value in the new table in `register`.
    fn constructor_keys(&self, register: usize, most: usize) -> Vec<Value> {
        const MAX_LOOK_AHEAD: usize = 512;
        let ends_constructor = |instruction: &&Instruction| match instruction.opcode {
            Opcode::SetTable | Opcode::SetI => instruction.a == register,
            _ => instruction.sets_a && instruction.a <= register,
        };
        let ahead = self.code[self.pc + 1..]
            .iter()
            .take(MAX_LOOK_AHEAD)
            .take_while(|it| !ends_constructor(it));
        let fields = ahead.filter(|instruction| {
            instruction.opcode == Opcode::SetField && instruction.a == register
        });
        fields
            .map(|field| self.constants[field.b].clone())
            .take(most)
            .collect()
    }

    fn arithmetic(&mut self, instruction: Instruction) {
        use Opcode::*;
        let op = match instruction.opcode {
            Add | AddK | AddI => LuaOp::Arithmetic(BinaryOp::LuaAdd),
            Sub | SubK => LuaOp::Arithmetic(BinaryOp::LuaSub),
            Mul | MulK => LuaOp::Arithmetic(BinaryOp::LuaMul),
            Div | DivK => LuaOp::Arithmetic(BinaryOp::LuaDiv),
            IDiv | IDivK => LuaOp::Arithmetic(BinaryOp::LuaFloorDiv),
            Mod | ModK => LuaOp::Arithmetic(BinaryOp::LuaMod),
            Pow | PowK => LuaOp::Arithmetic(BinaryOp::LuaPow),
            BAnd | BAndK => LuaOp::Bitwise(BitOp::And),
            BOr | BOrK => LuaOp::Bitwise(BitOp::Or),
            BXor | BXorK => LuaOp::Bitwise(BitOp::Xor),
            Shl | ShlI => LuaOp::Bitwise(BitOp::ShiftLeft),
            Shr | ShrI => LuaOp::Bitwise(BitOp::ShiftRight),
            other => unreachable!("{other:?} is no arithmetic"),
        };
        let other = match instruction.opcode {
            AddI | ShrI | ShlI => self.builder.int(instruction.signed_c),
            AddK | SubK | MulK | DivK | IDivK | ModK | PowK | BAndK | BOrK | BXorK => {
                self.constant(instruction.c)
            }
            _ => self.read(instruction.c),
        };
        let register = self.read(instruction.b);
        let operands = if instruction.opcode == ShlI {
            [other, register]
        } else {
            [register, other]
        };
        // The next instruction is the one that looks for a metamethod, so it is the origin.
        self.pc += 1;
        self.emit(op, Some(self.reg(instruction.a)), operands);
    }

    /// A test, with the jump that follows it.
    fn conditional_jump(&mut self, instruction: Instruction) {
        use Opcode::*;
        let Instruction {
            opcode, a, b, k, ..
        } = instruction;
        let to = self.label(self.target_of(self.pc + 1));
        let test = match opcode {
            Eq => Some(LuaTest::Compare(Relation::Eq)),
            EqK | EqI => Some(LuaTest::RawEqual),
            Lt | LtI => Some(LuaTest::Compare(Relation::Lt)),
            Le | LeI => Some(LuaTest::Compare(Relation::Le)),
            GtI => Some(LuaTest::Compare(Relation::Gt)),
            GeI => Some(LuaTest::Compare(Relation::Ge)),
            _ => None,
        };
        if let Some(test) = test {
            let rhs = match opcode {
                Eq | Lt | Le => self.read(b),
                EqK => self.constant(b),
                // A metamethod is given the number as it was written.
                _ if instruction.c != 0 => self.value(&Value::Float(instruction.signed_b as f64)),
                _ => self.builder.int(instruction.signed_b),
            };
            self.branch(k, test, [self.read(a), rhs], to);
        } else {
            self.builder.emit(Op::Test {
                when: k,
                predicate: Predicate::Truthy,
                src: self.read(a),
                to,
            });
        }
        self.pc += 1;
    }

    fn give(&mut self, registers: std::ops::Range<usize>) {
        let value = match registers.len() {
            0 => self.value(&Value::LuaResults(0)),
            1 => self.read(registers.start),
            _ => {
                self.emit(LuaOp::Pack, Some(self.scratch), self.read_all(registers));
                self.scratch.into()
            }
        };
        self.builder.emit(Op::Return { value });
    }

    fn leave_to_lua(&mut self, registers_in_use: usize, reason: &str) {
        self.surroundings.leaves_to_lua(self.span, reason);
        let operands = self.frame_operands(registers_in_use);
        self.finish_in_lua(operands);
    }

    /// The closure, and the first registers as Lua would have them.
    pub fn frame_operands(&self, count: usize) -> Vec<Operand> {
        let holder = |register: usize| {
            self.loops
                .iter()
                .find(|it| it.first == register)
                .map_or(register, |it| it.counter)
        };
        [self.closure]
            .into_iter()
            .chain((0..count).map(|register| self.read(holder(register))))
            .collect()
    }

    pub fn finish_in_lua(&mut self, operands: Vec<Operand>) {
        self.emit(LuaOp::Finish, Some(self.scratch), operands);
        self.builder.emit(Op::Return {
            value: self.scratch.into(),
        });
    }
}
