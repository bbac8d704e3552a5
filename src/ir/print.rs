//! A program as text, for `dump` and for snapshots.

use std::fmt::Write;

use quintet_runtime::fault::excerpt;
use quintet_runtime::{Style, Value};

use super::{ConstId, Constant, FunctionId, Operand, Pc, Program, Reg, Use};
use crate::source::Sources;

impl Program {
    /// Each source line stands above its ops.
    pub fn listing(&self, sources: &Sources) -> String {
        let mut text = String::new();
        for function in &self.functions {
            if self.functions.len() > 1 {
                _ = writeln!(text, "function {}:", excerpt(function.name.as_bytes()));
            }
            let mut last_line = None;
            for pc in function.ops.clone() {
                let span = self.spans[pc as usize];
                let line = Some((span.file, sources.file(span.file).line_number(span)));
                if std::mem::replace(&mut last_line, line) != line {
                    _ = writeln!(text, "; {}", sources.caption(span));
                }
                _ = writeln!(text, "{pc:<4} {}", self.op_text(pc));
            }
        }
        text
    }

    pub fn op_text(&self, pc: Pc) -> String {
        let function = self.function_at(pc);
        let mut fields = Vec::new();
        self.op(pc).uses(|used| {
            fields.push(match used {
                Use::Read(Operand::Reg(reg)) | Use::Write(reg) | Use::Update(reg) => {
                    self.reg_text(function, reg)
                }
                Use::Read(Operand::Global(reg)) | Use::WriteGlobal(reg) => {
                    format!("main.{}", self.reg_text(FunctionId::MAIN, reg))
                }
                Use::Read(Operand::Const(constant)) | Use::Key(constant) => {
                    self.constant_text(constant)
                }
                Use::Read(Operand::RegOr(reg, constant)) => {
                    format!(
                        "{} or {}",
                        self.reg_text(function, reg),
                        self.constant_text(constant)
                    )
                }
                Use::Target(label) => format!("@{}", label.0),
                Use::Function(id) => excerpt(self.function(id).name.as_bytes()),
            });
        });
        format!("{:<11} {}", self.op(pc).title(), fields.join(", "))
            .trim_end()
            .to_owned()
    }

    fn reg_text(&self, function: FunctionId, reg: Reg) -> String {
        match self.register_name(function, reg) {
            Some(name) => format!("${}", excerpt(name.as_bytes())),
            None => format!("t{}", reg.0),
        }
    }

    fn constant_text(&self, id: ConstId) -> String {
        match &self.constants[id.0 as usize] {
            Constant::Nil => "nil".to_owned(),
            Constant::Bool(truth) => truth.to_string(),
            Constant::Int(int) => int.to_string(),
            Constant::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
            Constant::Hundredths(count) => Style::Literal.show(&Value::Hundredths(*count)),
            Constant::Text(text) => format!("\"{}\"", excerpt(text)),
            Constant::Function(id) => excerpt(self.function(*id).name.as_bytes()),
            Constant::Extern(index) => format!("extern {index}"),
        }
    }
}
