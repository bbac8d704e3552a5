//! A graph as text, for `dump --stage passes`.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::{Block, Graph, Interval, Kind, Terminator, Value};
use crate::ir::Pc;

impl Graph {
    /// `caption` may write a line above each instruction, given the op that it came from.
    pub fn listing(&self, mut caption: impl FnMut(Pc, &mut String)) -> String {
        let mut text = String::new();
        for (id, recipe) in &self.recipes {
            caption(recipe.pc, &mut text);
            _ = writeln!(text, "{id} = the value of @{}", recipe.pc);
        }
        for (block, data) in &self.blocks {
            let note = if data.is_cold { " cold" } else { "" };
            _ = writeln!(text, "{block}({}):{note}", self.names(&data.params));
            for &value in &data.insts {
                caption(self[value].pc, &mut text);
                _ = writeln!(text, "    {}", self.inst_text(value));
            }
            if let Some(terminator) = self.terminator_text(&data.terminator) {
                _ = writeln!(text, "    {terminator}");
            }
        }
        text
    }

    fn terminator_text(&self, terminator: &Terminator) -> Option<String> {
        let values = self.names(terminator.values());
        let targets: Vec<_> = terminator
            .successors()
            .iter()
            .map(Block::to_string)
            .collect();
        let targets = targets.join(", ");
        match terminator {
            Terminator::Unreachable => None,
            Terminator::Jump { .. } => Some(format!("jump {targets}({values})")),
            Terminator::Branch { .. } => Some(format!("branch {values}, {targets}")),
            Terminator::Switch { .. } => Some(format!("switch {values}, {targets}")),
            Terminator::Return(_) => Some(format!("return {values}")),
        }
    }

    pub(super) fn inst_text(&self, value: Value) -> String {
        let inst = &self[value];
        let mut text = format!("{value} = {}", mnemonic(inst.kind));
        if !inst.args.is_empty() {
            _ = write!(text, " {}", self.names(&inst.args));
        }
        if let Kind::VectorLoop { id, .. } = inst.kind {
            for line in self.vector_loops[id].lines() {
                _ = write!(text, "\n        {line}");
            }
        }
        if let Some(exit) = inst.exit {
            let resume_at = self[exit.snapshot].resume.pc;
            _ = write!(text, " else @{resume_at} ({})", exit.reason.name());
            let values = self[exit.snapshot].values();
            let made: BTreeSet<_> = values.filter_map(|value| self.as_virtual(value)).collect();
            for id in made {
                _ = write!(text, ", making {id}");
            }
        }
        text
    }

    fn name(&self, value: Value) -> String {
        match self[value].kind {
            Kind::Int(int) => int.to_string(),
            Kind::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            _ => value.to_string(),
        }
    }

    fn names(&self, values: &[Value]) -> String {
        let names: Vec<_> = values.iter().map(|&value| self.name(value)).collect();
        names.join(", ")
    }
}

fn mnemonic(kind: Kind) -> String {
    let text = match kind {
        Kind::Arithmetic(op) => format!("{op:?}"),
        Kind::Checked(op) => format!("checked.{op:?}"),
        Kind::FloatArithmetic(op) => format!("f{op:?}"),
        Kind::Compare(relation) => format!("{relation:?}"),
        Kind::FloatCompare(relation) => format!("f{relation:?}"),
        Kind::Select { .. } => "select".to_owned(),
        Kind::Refine(interval) => format!("refine[{}]", interval_text(interval)),
        Kind::GuardRange(interval) => format!("guard[{}]", interval_text(interval)),
        Kind::Allocate { size } => format!("allocate[{size}]"),
        Kind::Fingerprint(_) => "fingerprint".to_owned(),
        Kind::FindKey(_) => "findkey".to_owned(),
        Kind::VectorLoop { .. } => "vectorloop".to_owned(),
        Kind::GuardFinite => "guard.finite".to_owned(),
        Kind::Load(access) => format!("load.{:?}{:+}", access.width, access.offset),
        Kind::Store(access) => format!("store.{:?}{:+}", access.width, access.offset),
        Kind::ReleaseRegister { offset } => format!("release.register{offset:+}"),
        Kind::PureCall(function, _) | Kind::HostCall { function, .. } => {
            format!("host.{}", function.name)
        }
        other => format!("{other:?}"),
    };
    text.to_lowercase()
}

/// An end that is no bound is left out.
fn interval_text(Interval { low, high }: Interval) -> String {
    let text = |end: i64| match end {
        i64::MIN | i64::MAX => String::new(),
        _ => end.to_string(),
    };
    format!("{}..{}", text(low), text(high))
}
