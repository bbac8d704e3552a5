//! Puts a script's assignments, functions and calls in the table of names. What a word reads is
//! decided in `lower`, which records the reads.

use super::syntax::{Script, Statement};
use super::variables::assignment;
use crate::dialect::Loader;
use crate::dialect::index::{Kind, Role};

pub(super) fn record(loader: &mut Loader, script: &Script) {
    if !loader.index.is_on() {
        return;
    }
    let end_of_file = loader.file.span(loader.file.text.trim_ascii_end());
    let mut open_blocks = Vec::new();
    for line in &script.lines {
        if let Some((name, _)) = assignment(&line.statement) {
            loader.record(Kind::Variable, name, Role::Define);
        }
        match line.statement {
            Statement::ArrAdd { array, .. } | Statement::ArrReplace { array, .. } => {
                loader.record(Kind::Variable, array, Role::Update);
            }
            Statement::Call(name) => loader.record(Kind::Function, name, Role::Read),
            Statement::Function(name) => {
                loader.record(Kind::Function, name, Role::Define);
                open_blocks.push(Some((loader.file.span(name), line.span)));
            }
            Statement::If(_)
            | Statement::While(_)
            | Statement::For { .. }
            | Statement::Malformed => open_blocks.push(None),
            Statement::Close => {
                if let Some((name, first)) = open_blocks.pop().flatten() {
                    // The `Close` of a block that was left open has the file's start as its place.
                    let last = if line.span > first {
                        line.span
                    } else {
                        end_of_file
                    };
                    loader.index.body(name, first.to(last));
                }
            }
            _ => {}
        }
    }
}
