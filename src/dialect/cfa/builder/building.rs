//! The program that a Lua file is building. After every call it is a sound model.

use quintet_runtime::fault::excerpt;
use quintet_runtime::heap::Charge;
use quintet_runtime::lua::Vm;
use quintet_runtime::{Fault, MAX_NESTING, Result, Value};
use rustc_hash::FxHashMap;

use crate::dialect::cfa::model::{
    Action, Extern, ExternId, Function, FunctionId, Instruction, MAIN, Model, Node, NodeId, Start,
    Variable, VariableId,
};
use crate::dialect::cfa::number_constant;
use crate::dialect::loader::MAX_INSTRUCTIONS;
use crate::ir::Constant;
use crate::source::Span;

/// About what a node, a variable or an instruction takes, with what it is lowered to.
const BYTES_PER_PART: usize = 96;

pub(super) struct Building {
    pub model: Model,
    /// The value of each of the model's externs.
    pub externs: Vec<Value>,
    /// The Lua line on whose behalf the model is being changed.
    pub span: Span,
    /// The first instruction that has been neither run nor listed.
    pub first_unrun: Option<Span>,
    extern_ids: FxHashMap<usize, ExternId>,
    /// So many externs have been looked for among Lua's globals.
    named_externs: usize,
    /// For each node, how many operations its expression has. Expressions share nodes, so this can
    /// double at each step.
    operations: Vec<usize>,
    /// The functions whose bodies are running, innermost last, each with the number of its
    /// parameters so far.
    open: Vec<(FunctionId, u32)>,
    /// The loops whose bodies are running, innermost last.
    loops: Vec<Loop>,
    finished_functions: usize,
    open_blocks: usize,
    total_instructions: usize,
    total_operations: usize,
    bytes: usize,
    charge: Charge,
}

struct Loop {
    function: FunctionId,
    /// The indexes of the jumps that `cfa.break_` has added.
    breaks: Vec<usize>,
}

impl Building {
    pub fn new(span: Span) -> Self {
        let mut model = Model::new(span);
        (model.functions[MAIN].number, model.functions[MAIN].name) =
            (Some("1".into()), Some("main".into()));
        Self {
            model,
            externs: Vec::new(),
            span,
            first_unrun: None,
            extern_ids: FxHashMap::default(),
            named_externs: 0,
            operations: Vec::new(),
            open: vec![(MAIN, 0)],
            loops: Vec::new(),
            finished_functions: 1,
            open_blocks: 0,
            total_instructions: 0,
            total_operations: 0,
            bytes: 0,
            charge: Charge::default(),
        }
    }

    fn grow(&mut self, parts: usize, text_len: usize) -> Result<()> {
        self.bytes += parts * BYTES_PER_PART + text_len;
        self.charge.set(self.bytes)
    }

    fn function(&self) -> FunctionId {
        self.open.last().map_or(MAIN, |open| open.0)
    }

    fn instructions(&mut self) -> &mut Vec<Instruction> {
        let function = self.function();
        &mut self.model.functions[function].instructions
    }

    pub fn require_main(&self, name: &str) -> Result<()> {
        match self.open_blocks {
            0 => Ok(()),
            _ => Err(Fault::error(format_args!(
                "`{name}` cannot stand in the body of a function, branch or loop"
            ))),
        }
    }

    pub fn node(&mut self, node: Node) -> Result<NodeId> {
        let of = |id: NodeId| self.operations[id as usize];
        let operations = match node {
            Node::Negate(operand) | Node::Not(operand) => of(operand) + 1,
            Node::Binary(_, lhs, rhs) => of(lhs) + of(rhs) + 1,
            Node::Constant(_) | Node::Variable(_) | Node::Closure(_) => 0,
        };
        self.grow(
            1,
            if let Node::Constant(Constant::Text(text)) = &node {
                text.len()
            } else {
                0
            },
        )?;
        self.operations.push(operations.min(MAX_INSTRUCTIONS + 1));
        Ok(self.model.add_node(node))
    }

    pub fn constant(&mut self, value: Value) -> Result<NodeId> {
        let constant = match (&value, value.as_number()) {
            (_, Some(number)) => number_constant(number),
            (Value::Nil, _) => Constant::Nil,
            (Value::Bool(_), _) => Constant::Bool(value.as_bool() == Some(true)),
            (Value::Text(text), _) => Constant::Text((**text).into()),
            _ => Constant::Extern(self.extern_of(value)),
        };
        self.node(Node::Constant(constant))
    }

    pub fn extern_of(&mut self, value: Value) -> ExternId {
        *self.extern_ids.entry(identity(&value)).or_insert_with(|| {
            self.model.externs.push(Extern {
                name: None,
                span: self.span,
            });
            self.externs.push(value);
            self.externs.len() as ExternId - 1
        })
    }

    /// Finds the global name of each Lua function that is new. A name once given stays, and so does
    /// the program's identity.
    pub fn name_functions(&mut self, vm: &Vm) -> Result<()> {
        if self.named_externs < self.externs.len() {
            for (name, identity) in vm.global_functions()? {
                if let Some(&id) = self
                    .extern_ids
                    .get(&identity)
                    .filter(|&&id| id as usize >= self.named_externs)
                {
                    self.model.externs[id as usize]
                        .name
                        .get_or_insert(name.into());
                }
            }
            self.named_externs = self.externs.len();
        }
        Ok(())
    }

    /// A new variable of the function being built. Without a name, it is called by its number.
    pub fn variable(&mut self, name: Option<String>, start: Start) -> Result<VariableId> {
        let name = name
            .unwrap_or_else(|| self.model.variables.len().to_string())
            .into_boxed_str();
        self.grow(1, name.len())?;
        Ok(self.model.add_variable(Variable {
            name,
            owner: self.function(),
            start,
        }))
    }

    pub fn parameter(&mut self) -> Result<VariableId> {
        let position = self.open.last_mut().map_or(0, |(_, count)| {
            *count += 1;
            *count
        });
        self.variable(Some(format!("arg {position}")), Start::Argument(position))
    }

    /// Gives the instruction's index.
    pub fn add(&mut self, action: Action) -> Result<usize> {
        let operations: usize = action
            .expressions()
            .map(|root| self.operations[root as usize])
            .sum();
        self.total_instructions += 1;
        self.total_operations += operations;
        for (total, what) in [
            (self.total_instructions, "instructions"),
            (self.total_operations, "operations"),
        ] {
            if total > MAX_INSTRUCTIONS {
                return Err(Fault::limit(format_args!(
                    "the program has more than the limit of 10 million {what}"
                )));
            }
        }
        self.grow(1 + operations + action.expressions().count(), 0)?;
        let is_open = |function| {
            self.open
                .binary_search_by_key(&function, |open| open.0)
                .is_ok()
        };
        if let Some(stray) = self
            .model
            .mentions(&action)
            .map(|id| self.model.variable(id))
            .find(|it| !is_open(it.owner))
        {
            let [name, owner] =
                [&*stray.name, self.model.title(stray.owner)].map(|text| excerpt(text.as_bytes()));
            return Err(Fault::error(format_args!(
                "the variable `{name}` belongs to function `{owner}`, and is used outside it"
            )));
        }
        let span = self.span;
        self.first_unrun.get_or_insert(span);
        self.instructions().push(Instruction { action, span });
        Ok(self.instructions().len() - 1)
    }

    /// Adds a jump to the instruction at `target`; by default to the next, until [`Self::land`] is
    /// called for it.
    pub fn jump(
        &mut self,
        target: Option<usize>,
        condition: Option<(bool, NodeId)>,
    ) -> Result<usize> {
        let offset = target.map_or(1, |target| target as i64 - self.instructions().len() as i64);
        let offset = self.node(Node::Constant(Constant::Int(offset)))?;
        self.add(Action::Jump { offset, condition })
    }

    /// Makes the jump at `index` lead to the next instruction that will be added.
    pub fn land(&mut self, index: usize) {
        let distance = self.instructions().len() as i64 - index as i64;
        if let Some(&Instruction {
            action: Action::Jump { offset, .. },
            ..
        }) = self.instructions().get(index)
        {
            self.model.nodes[offset as usize] = Node::Constant(Constant::Int(distance));
        }
    }

    /// Gives how many loops stand around the new one, and the index of its first instruction.
    pub fn begin_loop(&mut self) -> (usize, usize) {
        let depth = self.loops.len();
        self.loops.push(Loop {
            function: self.function(),
            breaks: Vec::new(),
        });
        (depth, self.instructions().len())
    }

    pub fn break_loop(&mut self) -> Result<()> {
        let function = self.function();
        let Some(depth) = self
            .loops
            .iter()
            .rposition(|open| open.function == function)
        else {
            return Err(Fault::error(
                "`cfa.break_` must stand in a `cfa.while_` of the same function",
            ));
        };
        let jump = self.jump(None, None)?;
        self.loops[depth].breaks.push(jump);
        Ok(())
    }

    /// Lands the loop's breaks. Any loop that its body left open, as a coroutine can, ends with it.
    pub fn end_loop(&mut self, depth: usize) {
        for Loop { function, breaks } in self.loops.split_off(depth.min(self.loops.len())) {
            if function == self.function() {
                for jump in breaks {
                    self.land(jump);
                }
            }
        }
    }

    /// A body starts to run.
    pub fn enter_block(&mut self) -> Result<()> {
        self.open_blocks += 1;
        match self.open_blocks {
            ..=MAX_NESTING => Ok(()),
            _ => Err(Fault::limit(format_args!(
                "functions, branches and loops nest deeper than the limit of {MAX_NESTING}"
            ))),
        }
    }

    pub fn leave_block(&mut self) {
        self.open_blocks = self.open_blocks.saturating_sub(1);
    }

    pub fn begin_function(&mut self, name: Option<String>) -> Result<FunctionId> {
        self.grow(2, name.as_ref().map_or(0, String::len))?;
        let id = self.model.functions.len();
        let parent = self.function();
        let name = name.map(String::into_boxed_str);
        self.model.functions.push(Function {
            name,
            number: None,
            parent,
            span: self.span,
            instructions: Vec::new(),
        });
        self.open.push((id, 0));
        Ok(id)
    }

    /// Gives the function its number. Any that its body left open, as a coroutine can, end with it.
    pub fn end_function(&mut self, id: FunctionId) {
        self.open.retain(|open| open.0 < id);
        self.finished_functions += 1;
        self.model.functions[id].number = Some(self.finished_functions.to_string().into());
    }

    /// The expression that makes a closure of a function that was just built.
    pub fn closure(&mut self, id: FunctionId) -> Result<NodeId> {
        if self.model.functions[id].parent != self.function() {
            return Err(Fault::error(
                "a function's body must end inside the body in which it began",
            ));
        }
        self.node(Node::Closure(id))
    }
}

fn identity(value: &Value) -> usize {
    if let Value::Foreign(foreign) = value {
        foreign.identity()
    } else {
        value.payload() as usize
    }
}
