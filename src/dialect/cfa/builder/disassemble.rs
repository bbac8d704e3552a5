//! A built function as the original's disassembler prints it, with literals that a listing reads
//! back exactly.

use quintet_runtime::heap::Buffer;
use quintet_runtime::rules::lua::type_name;
use quintet_runtime::{Fault, Result, Style, Value, stop};

use super::building::Building;
use crate::dialect::cfa::model::{
    Action, ExternId, FunctionId, Node, NodeId, Operator, VariableId,
};
use crate::ir::Constant;

const RULE: &str = "============";

pub(super) fn function(building: &Building, id: FunctionId) -> Result<Buffer<u8>> {
    let function = building
        .model
        .functions
        .get(id)
        .ok_or_else(|| Fault::error("this is no function of the program"))?;
    let mut writer = Writer {
        building,
        text: Buffer::new(),
    };
    let name = function
        .name
        .as_ref()
        .map(|name| format!(" ({name})"))
        .unwrap_or_default();
    writer.put(format!(
        "{RULE} function {}{name} {RULE}\n",
        function.number.as_deref().unwrap_or_default()
    ))?;
    for (number, instruction) in (1..).zip(&function.instructions) {
        stop::poll()?;
        writer.put(format!("{number:>6}: "))?;
        writer.action(&instruction.action)?;
        writer.put("\n")?;
    }
    writer.put("\n\n")?;
    Ok(writer.text)
}

struct Writer<'a> {
    building: &'a Building,
    text: Buffer<u8>,
}

/// What is still to be written of an expression.
enum Piece {
    Text(&'static str),
    Node(NodeId),
}

impl Writer<'_> {
    fn put(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.text.extend_from_slice(text.as_ref())
    }

    fn action(&mut self, action: &Action) -> Result<()> {
        self.put(action.name())?;
        if let Some(target) = action.target() {
            self.put(" ")?;
            self.variable(target)?;
        }
        match action {
            Action::CallLua { function, .. } => {
                self.put(" ").and_then(|()| self.lua_value(*function))?
            }
            Action::EndOfRun => self.put(" 0")?,
            _ => {}
        }
        action
            .expressions()
            .try_for_each(|root| self.put(" ").and_then(|()| self.expression(root)))
    }

    fn variable(&mut self, id: VariableId) -> Result<()> {
        self.put(format!("{{{}}}", self.building.model.variable(id).name))
    }

    fn lua_value(&mut self, id: ExternId) -> Result<()> {
        let value = &self.building.externs[id as usize];
        let address = if let Value::Foreign(foreign) = value {
            foreign.identity()
        } else {
            value.payload() as usize
        };
        let name = self.building.model.externs[id as usize]
            .name
            .as_deref()
            .unwrap_or("?");
        self.put(format!(
            "{{{name} --[[{}: {address:#x}]]}}",
            type_name(value)
        ))
    }

    fn expression(&mut self, root: NodeId) -> Result<()> {
        let model = &self.building.model;
        let mut pending = vec![Piece::Node(root)];
        while let Some(piece) = pending.pop() {
            let id = match piece {
                Piece::Node(id) => id,
                Piece::Text(text) => {
                    self.put(text)?;
                    continue;
                }
            };
            let mut then =
                |pieces: &mut dyn DoubleEndedIterator<Item = Piece>| pending.extend(pieces.rev());
            use Piece::{Node as Operand, Text};
            match *model.node(id) {
                Node::Constant(ref constant) => self.constant(constant)?,
                Node::Variable(variable) => self.variable(variable)?,
                Node::Closure(function) => {
                    self.put(format!("{{function {}}}", model.title(function)))?
                }
                Node::Negate(operand) => {
                    then(&mut [Text("(-"), Operand(operand), Text(")")].into_iter())
                }
                Node::Not(operand) => {
                    then(&mut [Text("(not "), Operand(operand), Text(")")].into_iter())
                }
                // `-2 ^ x` would be read as `-(2 ^ x)`.
                Node::Binary(Operator::POWER, lhs, rhs) if is_negative(model.node(lhs)) => {
                    then(
                        &mut [
                            Text("(("),
                            Operand(lhs),
                            Text(") ^ "),
                            Operand(rhs),
                            Text(")"),
                        ]
                        .into_iter(),
                    );
                }
                Node::Binary(operator, lhs, rhs) => {
                    let blank = if operator == Operator::Concat {
                        ""
                    } else {
                        " "
                    };
                    let symbol = Text(operator.symbol());
                    then(
                        &mut [
                            Text("("),
                            Operand(lhs),
                            Text(blank),
                            symbol,
                            Text(blank),
                            Operand(rhs),
                            Text(")"),
                        ]
                        .into_iter(),
                    );
                }
            }
        }
        Ok(())
    }

    fn constant(&mut self, constant: &Constant) -> Result<()> {
        match *constant {
            Constant::Nil => self.put("nil"),
            Constant::Bool(truth) => self.put(truth.to_string()),
            // In decimal it would be read as a float.
            Constant::Int(i64::MIN) => self.put("0x8000000000000000"),
            Constant::Int(int) | Constant::Hundredths(int) => self.put(int.to_string()),
            Constant::Float(bits) => self.put(float_literal(f64::from_bits(bits))),
            Constant::Text(ref text) => self.string(text),
            Constant::Extern(id) => self.lua_value(id),
            Constant::Function(_) => unreachable!("no CFA expression is such a constant"),
        }
    }

    fn string(&mut self, text: &[u8]) -> Result<()> {
        self.put("\"")?;
        for &byte in text {
            match byte {
                b'"' | b'\\' => self.put([b'\\', byte])?,
                b'\n' => self.put("\\n")?,
                b'\r' => self.put("\\r")?,
                b'\t' => self.put("\\t")?,
                _ if byte.is_ascii_control() => self.put(format!("\\{byte:03}"))?,
                _ => self.put([byte])?,
            }
        }
        self.put("\"")
    }
}

fn is_negative(node: &Node) -> bool {
    matches!(
        *node,
        Node::Constant(Constant::Int(..0) | Constant::Float(0x8000_0000_0000_0000..))
    )
}

/// As Lua prints it, unless that would lose digits or is no numeral.
fn float_literal(float: f64) -> String {
    match Style::Lua.show(&Value::Float(float)) {
        _ if float.is_nan() => "(0 / 0)".to_owned(),
        shown if float.is_infinite() => shown.replace("inf", "1e999"),
        shown if shown.parse() == Ok(float) => shown,
        _ => format!("{float:?}"),
    }
}
