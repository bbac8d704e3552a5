//! Hints for what a shell would understand and Tofu does not.

use quintet_runtime::fault::excerpt;

use super::Lowering;
use crate::diagnostic::Problem;
use crate::dialect::tofu::syntax::{Condition, Statement};
use crate::dialect::tofu::words::{Word, Words};

impl Lowering<'_, '_, '_> {
    pub(super) fn hint_shell_habits(&mut self, statement: &Statement) {
        match *statement {
            Statement::If(condition) | Statement::While(condition) => {
                self.hint_exit_status(condition)
            }
            Statement::Exec(words) => self.hint_shell_operator(words),
            _ => {}
        }
    }

    /// Whether this is the shell's `$?`. A script may also have a variable of that name.
    pub(super) fn is_exit_status(&self, word: Word) -> bool {
        *word.text() == *b"$?" && self.variables.get(b"?").is_none()
    }

    fn hint_exit_status(&mut self, condition: Condition) {
        let words = match condition {
            Condition::Compare { lhs, rhs, .. } => [lhs, rhs],
            Condition::Contains { whole, part, .. } => [whole, part],
            Condition::Exists { word, .. } => [word, word],
        };
        if let Some(word) = words.into_iter().find(|&word| self.is_exit_status(word)) {
            let hint = Problem::hint(
                self.file.span(word.0),
                "`$?` is only those two characters: `exec` keeps no exit status",
            );
            self.loader
                .report(hint.help("let a shell test it, as in `exec sh -c \"make && echo done\"`"));
        }
    }

    fn hint_shell_operator(&mut self, mut words: Words) {
        let program = words.next().filter(|word| joins_commands(*word));
        let Some(word) = program.or_else(|| words.find(|word| is_shell_operator(*word))) else {
            return;
        };
        let message = format!(
            "`exec` starts no shell, so `{}` is an ordinary word",
            excerpt(word.0)
        );
        self.loader.report(
            Problem::hint(self.file.span(word.0), message)
                .help("for a pipe or a redirection, start one: `exec sh -c \"ls | sort > list\"`")
                .help("if the program is meant to get this word, put it in quotes"),
        );
    }
}

/// For a program's name, as in `ls|sort`. An argument may well hold these, as a pattern does.
fn joins_commands(word: Word) -> bool {
    !word.is_quoted() && word.0.iter().any(|byte| b"|>".contains(byte))
}

fn is_shell_operator(word: Word) -> bool {
    matches!(
        word.0,
        [b'|' | b'>', ..] | [b'1' | b'2' | b'&', b'>', ..] | b"<" | b"&" | b"&&"
    )
}
