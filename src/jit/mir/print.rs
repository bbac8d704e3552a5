//! A graph as text, for `dump --stage passes`.

use std::fmt::Write;

use super::{Block, Graph, Interval, Kind, Terminator, Value};
use crate::jit::listing::Captions;

impl Graph {
    pub fn listing(&self, captions: &mut Captions) -> String {
        let mut text = String::new();
        for block in self.block_ids() {
            let data = &self[block];
            _ = writeln!(
                text,
                "b{}({}):{}",
                block.0,
                self.names(&data.params),
                if data.cold { " cold" } else { "" }
            );
            for &value in &data.insts {
                captions.mark(self[value].pc, &mut text);
                _ = writeln!(text, "    {}", self.inst_text(value));
            }
            let blocks = |targets: &[Block]| {
                targets
                    .iter()
                    .map(|to| format!(", b{}", to.0))
                    .collect::<String>()
            };
            _ = match &data.end {
                Terminator::Exited => Ok(()),
                Terminator::Jump { to, args } => {
                    writeln!(text, "    jump b{}({})", to.0, self.names(args))
                }
                Terminator::Branch {
                    condition, targets, ..
                } => {
                    writeln!(
                        text,
                        "    branch {}{}",
                        self.name(*condition),
                        blocks(targets)
                    )
                }
                Terminator::Switch { index, targets } => {
                    writeln!(text, "    switch {}{}", self.name(*index), blocks(targets))
                }
                Terminator::Return(words) => writeln!(text, "    return {}", self.names(words)),
            };
        }
        text
    }

    fn inst_text(&self, value: Value) -> String {
        let inst = &self[value];
        let title = match inst.kind {
            Kind::Arithmetic(op) => format!("{op:?}"),
            Kind::Checked(op) => format!("checked.{op:?}"),
            Kind::FloatArithmetic(op) => format!("f{op:?}"),
            Kind::Compare(relation) => format!("{relation:?}"),
            Kind::FloatCompare(relation) => format!("f{relation:?}"),
            Kind::Select { .. } => "select".to_owned(),
            Kind::Refine(interval) => format!("known[{}]", interval_text(interval)),
            Kind::GuardRange(interval) => format!("within[{}]", interval_text(interval)),
            Kind::Load(access) => format!("load.{:?}{:+}", access.width, access.offset),
            Kind::Store(access) => format!("store.{:?}{:+}", access.width, access.offset),
            Kind::ReleaseRegister { offset } => format!("vacate{offset:+}"),
            Kind::PureCall(function, _) | Kind::HostCall { function, .. } => {
                format!("host.{}", function.name)
            }
            other => format!("{other:?}"),
        };
        let exit = inst.exit.map_or(String::new(), |exit| {
            format!(
                " else @{} ({})",
                self.snapshot(exit.snapshot).resume.pc,
                exit.reason.name()
            )
        });
        format!(
            "v{} = {} {}{exit}",
            value.0,
            title.to_lowercase(),
            self.names(&inst.args)
        )
        .trim_end()
        .to_owned()
    }

    fn name(&self, value: Value) -> String {
        match self[value].kind {
            Kind::Int(int) => int.to_string(),
            Kind::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            _ => format!("v{}", value.0),
        }
    }

    fn names(&self, values: &[Value]) -> String {
        values
            .iter()
            .map(|&value| self.name(value))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

fn interval_text(Interval { low, high }: Interval) -> String {
    let end = |end: i64| {
        if end == i64::MIN || end == i64::MAX {
            String::new()
        } else {
            end.to_string()
        }
    };
    format!("{}..{}", end(low), end(high))
}
