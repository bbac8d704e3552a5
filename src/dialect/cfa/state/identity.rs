//! What makes a program the same program: its instructions, and not its comments, blanks or line
//! numbers.
//!
//! The bytes that are hashed are part of format version 1.

use sha2::{Digest, Sha256};

use crate::dialect::cfa::model::{Action, ExternId, Model, Node, Start, VariableId};
use crate::ir::Constant;

pub(super) type Identity = [u8; 32];

pub(super) fn of(model: &Model) -> Identity {
    let mut hasher = Hasher {
        model,
        sha: Sha256::new(),
        ordinals: vec![None; model.variables.len()],
        met: 0,
    };
    for function in &model.functions {
        hasher.item(b"function", function.parent as u64);
        for instruction in function
            .instructions
            .iter()
            .filter(|it| !matches!(it.action, Action::EndOfRun))
        {
            hasher.action(&instruction.action);
        }
    }
    hasher.sha.finalize().into()
}

struct Hasher<'a> {
    model: &'a Model,
    sha: Sha256,
    /// Variables are numbered in the order of their first mention.
    ordinals: Vec<Option<u64>>,
    met: u64,
}

impl Hasher<'_> {
    fn item(&mut self, word: &[u8], number: u64) {
        self.sha.update(word);
        self.sha.update([0]);
        self.sha.update(number.to_le_bytes());
    }

    fn text(&mut self, word: &[u8], text: &[u8]) {
        self.item(word, text.len() as u64);
        self.sha.update(text);
    }

    fn action(&mut self, action: &Action) {
        self.item(
            action.name().as_bytes(),
            action.expressions().count() as u64,
        );
        if let Some(target) = action.target() {
            self.variable(target);
        }
        if let Action::CallLua { function, .. } = action {
            self.lua_value(*function);
        }
        let model = self.model;
        for node in action.expressions().flat_map(|root| model.walk(root)) {
            self.node(node);
        }
    }

    fn lua_value(&mut self, id: ExternId) {
        self.text(
            b"lua",
            self.model.externs[id as usize]
                .name
                .as_deref()
                .unwrap_or_default()
                .as_bytes(),
        );
    }

    fn variable(&mut self, id: VariableId) {
        if let Some(ordinal) = self.ordinals[id as usize] {
            return self.item(b"again", ordinal);
        }
        self.ordinals[id as usize] = Some(self.met);
        self.met += 1;
        let variable = self.model.variable(id);
        self.text(b"variable", variable.name.as_bytes());
        self.item(b"owner", variable.owner as u64);
        match variable.start {
            Start::Nil => {}
            Start::Argument(position) => self.item(b"argument", position.into()),
            Start::Closure(function) => self.item(b"names", function as u64),
        }
    }

    fn node(&mut self, node: &Node) {
        match *node {
            Node::Constant(Constant::Nil) => self.item(b"nil", 0),
            Node::Constant(Constant::Bool(truth)) => self.item(b"boolean", truth.into()),
            Node::Constant(Constant::Int(int) | Constant::Hundredths(int)) => {
                self.item(b"integer", int as u64)
            }
            Node::Constant(Constant::Float(bits)) => self.item(b"float", bits),
            Node::Constant(Constant::Text(ref text)) => self.text(b"string", text),
            Node::Constant(Constant::Extern(id)) => self.lua_value(id),
            Node::Constant(Constant::Function(_)) => {
                unreachable!("no CFA expression is such a constant")
            }
            Node::Variable(id) => self.variable(id),
            Node::Closure(function) => self.item(b"closure", function as u64),
            Node::Negate(_) => self.item(b"-", 1),
            Node::Not(_) => self.item(b"not", 1),
            Node::Binary(operator, ..) => self.item(operator.symbol().as_bytes(), 2),
        }
    }
}
