//! A CFA program with every name resolved. A listing and the Lua builder both give one.
//!
//! Invariant: a node's operands stand before it in [`Model::nodes`], and a variable is mentioned
//! only in its owner and in the functions that this encloses. Nothing here is a tree of boxes, so
//! an expression of any size is safe to drop.

use quintet_runtime::rules::{BinaryOp, Relation};

use crate::ir::Constant;
use crate::source::Span;

/// An index into [`Model::functions`].
pub(super) type FunctionId = usize;
/// An index into [`Model::variables`].
pub(super) type VariableId = u32;
/// An index into [`Model::nodes`].
pub(super) type NodeId = u32;
/// An index into [`Model::externs`].
pub(super) type ExternId = u32;

pub(super) const MAIN: FunctionId = 0;

pub(super) struct Model {
    pub functions: Vec<Function>,
    pub variables: Vec<Variable>,
    pub nodes: Vec<Node>,
    /// The source of each node, in a listing.
    pub node_spans: Vec<Span>,
    pub externs: Vec<Extern>,
}

pub(super) struct Function {
    pub name: Option<Box<str>>,
    /// What its header calls it.
    pub number: Option<Box<str>>,
    /// The function that encloses it. Main's is main.
    pub parent: FunctionId,
    pub span: Span,
    pub instructions: Vec<Instruction>,
}

pub(super) struct Variable {
    pub name: Box<str>,
    pub owner: FunctionId,
    pub start: Start,
}

/// What a variable holds when its owner is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Nil,
    /// The argument at this position, from 1.
    Argument(u32),
    /// The one closure that a function's name stands for.
    Closure(FunctionId),
}

/// A Lua value that the program holds, such as a function that it calls. Each run binds it.
pub(super) struct Extern {
    /// Its name among Lua's globals, if it has one.
    pub name: Option<Box<str>>,
    /// Where it is first mentioned.
    pub span: Span,
}

#[derive(Clone)]
pub(super) enum Node {
    Constant(Constant),
    Variable(VariableId),
    Closure(FunctionId),
    Negate(NodeId),
    Not(NodeId),
    Binary(Operator, NodeId, NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    Compare(Relation),
    Concat,
    Arithmetic(BinaryOp),
}

impl Operator {
    /// Each with its symbol and its precedence.
    const ALL: [(Self, &str, u8); 16] = [
        (Self::Or, "or", 1),
        (Self::And, "and", 2),
        (Self::Compare(Relation::Lt), "<", 3),
        (Self::Compare(Relation::Le), "<=", 3),
        (Self::Compare(Relation::Gt), ">", 3),
        (Self::Compare(Relation::Ge), ">=", 3),
        (Self::Compare(Relation::Eq), "==", 3),
        (Self::Compare(Relation::Ne), "~=", 3),
        (Self::Concat, "..", 4),
        (Self::Arithmetic(BinaryOp::LuaAdd), "+", 5),
        (Self::Arithmetic(BinaryOp::LuaSub), "-", 5),
        (Self::Arithmetic(BinaryOp::LuaMul), "*", 6),
        (Self::Arithmetic(BinaryOp::LuaDiv), "/", 6),
        (Self::Arithmetic(BinaryOp::LuaFloorDiv), "//", 6),
        (Self::Arithmetic(BinaryOp::LuaMod), "%", 6),
        (Self::POWER, "^", 8),
    ];
    pub const POWER: Self = Self::Arithmetic(BinaryOp::LuaPow);
    /// That of `not` and of a leading `-`.
    pub const LEADING_PRECEDENCE: u8 = 7;

    /// The operator and its precedence.
    pub fn from_symbol(symbol: &[u8]) -> Option<(Self, u8)> {
        Self::ALL
            .iter()
            .find(|entry| entry.1.as_bytes() == symbol)
            .map(|entry| (entry.0, entry.2))
    }

    pub fn symbol(self) -> &'static str {
        Self::ALL
            .iter()
            .find(|entry| entry.0 == self)
            .map_or("", |entry| entry.1)
    }

    pub fn groups_right(self) -> bool {
        self == Self::Concat || self == Self::POWER
    }
}

pub(super) struct Instruction {
    pub action: Action,
    pub span: Span,
}

pub(super) enum Action {
    Assign {
        to: VariableId,
        value: NodeId,
    },
    Call {
        result: VariableId,
        callee: NodeId,
        arguments: Box<[NodeId]>,
    },
    Return {
        value: NodeId,
    },
    /// With a condition, it jumps if the node's truth is the given one.
    Jump {
        offset: NodeId,
        condition: Option<(bool, NodeId)>,
    },
    /// A `call_more`, `call_less` or `call_lua`.
    CallLua {
        result: LuaResult,
        function: ExternId,
        arguments: Box<[NodeId]>,
    },
    Exit {
        code: NodeId,
    },
    /// The `exit 0` that `cfa.run` adds, which is no part of the program's identity.
    EndOfRun,
}

/// What becomes of a Lua function's result, which also says where the call's checkpoint stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LuaResult {
    /// `call_more`: it is assigned, and a checkpoint follows.
    Saved(VariableId),
    /// `call_less`: it is dropped, and the checkpoint comes before the call.
    Dropped,
    /// `call_lua`: it is assigned, and there is no checkpoint.
    Assigned(VariableId),
}

impl LuaResult {
    pub fn variable(self) -> Option<VariableId> {
        match self {
            Self::Saved(variable) | Self::Assigned(variable) => Some(variable),
            Self::Dropped => None,
        }
    }
}

impl Action {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Assign { .. } => "assign",
            Self::Call { .. } => "call",
            Self::Return { .. } => "function_return",
            Self::Jump {
                condition: None, ..
            } => "jump",
            Self::Jump {
                condition: Some((true, _)),
                ..
            } => "jump_if",
            Self::Jump {
                condition: Some((false, _)),
                ..
            } => "jump_if_not",
            Self::CallLua {
                result: LuaResult::Saved(_),
                ..
            } => "call_more",
            Self::CallLua {
                result: LuaResult::Dropped,
                ..
            } => "call_less",
            Self::CallLua {
                result: LuaResult::Assigned(_),
                ..
            } => "call_lua",
            Self::Exit { .. } | Self::EndOfRun => "exit",
        }
    }

    /// The variable that it assigns.
    pub fn target(&self) -> Option<VariableId> {
        match *self {
            Self::Assign { to: target, .. } | Self::Call { result: target, .. } => Some(target),
            Self::CallLua { result, .. } => result.variable(),
            Self::Return { .. } | Self::Jump { .. } | Self::Exit { .. } | Self::EndOfRun => None,
        }
    }

    /// In the order in which a listing has them.
    pub fn expressions(&self) -> impl Iterator<Item = NodeId> {
        let (first, second, rest): (_, _, &[NodeId]) = match self {
            Self::Assign { value, .. } | Self::Return { value } | Self::Exit { code: value } => {
                (Some(*value), None, &[])
            }
            Self::Call {
                callee, arguments, ..
            } => (Some(*callee), None, arguments),
            Self::Jump { offset, condition } => {
                (Some(*offset), condition.map(|(_, node)| node), &[])
            }
            Self::CallLua { arguments, .. } => (None, None, arguments),
            Self::EndOfRun => (None, None, &[]),
        };
        first.into_iter().chain(second).chain(rest.iter().copied())
    }
}

impl Model {
    /// A main with no instructions.
    pub fn new(span: Span) -> Self {
        let main = Function {
            name: None,
            number: None,
            parent: MAIN,
            span,
            instructions: Vec::new(),
        };
        Self {
            functions: vec![main],
            variables: Vec::new(),
            nodes: Vec::new(),
            node_spans: Vec::new(),
            externs: Vec::new(),
        }
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id as usize]
    }

    pub fn add_node(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() as NodeId - 1
    }

    pub fn add_variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        self.variables.len() as VariableId - 1
    }

    /// What messages call a function.
    pub fn title(&self, id: FunctionId) -> &str {
        let function = &self.functions[id];
        function
            .name
            .as_deref()
            .or(function.number.as_deref())
            .unwrap_or("main")
    }

    /// An expression's nodes, each before its operands and those from left to right.
    pub fn walk(&self, root: NodeId) -> impl Iterator<Item = &Node> {
        let mut pending: smallvec::SmallVec<[NodeId; 8]> = smallvec::smallvec![root];
        std::iter::from_fn(move || {
            let node = self.node(pending.pop()?);
            match *node {
                Node::Negate(operand) | Node::Not(operand) => pending.push(operand),
                Node::Binary(_, lhs, rhs) => pending.extend([rhs, lhs]),
                Node::Constant(_) | Node::Variable(_) | Node::Closure(_) => {}
            }
            Some(node)
        })
    }

    /// The variables that an instruction assigns and reads, in the order in which a listing has
    /// them.
    pub fn mentions(&self, action: &Action) -> impl Iterator<Item = VariableId> {
        let nodes = action.expressions().flat_map(|root| self.walk(root));
        action
            .target()
            .into_iter()
            .chain(nodes.filter_map(|node| match node {
                Node::Variable(variable) => Some(*variable),
                _ => None,
            }))
    }

    /// Main and the functions inside it, each directly followed by all that are inside that one.
    pub fn outside_in(&self) -> Vec<FunctionId> {
        let mut children = vec![Vec::new(); self.functions.len()];
        for (id, function) in self.functions.iter().enumerate().skip(1) {
            children[function.parent].push(id);
        }
        let mut pending = vec![MAIN];
        std::iter::from_fn(|| pending.pop().inspect(|&id| pending.extend(&children[id]))).collect()
    }
}
