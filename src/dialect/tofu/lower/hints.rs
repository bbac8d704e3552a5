//! Lines that are legal but rarely meant.

use quintet_runtime::fault::excerpt;

use super::Lowering;
use super::operands::Template;
use crate::diagnostic::Problem;
use crate::dialect::Purpose;
use crate::dialect::tofu::grouping;
use crate::dialect::tofu::syntax::Statement;
use crate::dialect::tofu::words::Word;

impl Lowering<'_, '_, '_> {
    /// The hint is only worked out if it is wanted.
    fn hint(&mut self, hint: impl FnOnce(&Self) -> Problem) {
        if self.loader.purpose == Purpose::Check {
            self.loader.report(hint(self));
        }
    }

    /// For a test of whether a name exists that nothing assigns.
    pub(super) fn hint_never_exists(&mut self, word: Word) {
        let text = word.text();
        if text.iter().any(|byte| b"=<>".contains(byte)) {
            self.hint(|this| {
                let message = format!(
                    "`{}` is one word, so this asks whether that name exists",
                    excerpt(word.0)
                );
                Problem::hint(this.file.span(word.0), message)
                    .help("put blanks around the operator to compare")
            });
        } else if text.starts_with(b"$") && !self.is_exit_status(word) {
            self.record_whole_word(word);
        }
    }

    /// The hints that need only the statement, and nothing of how it is lowered.
    pub(super) fn hint_statement(&mut self, statement: &Statement) {
        if self.loader.purpose != Purpose::Check {
            return;
        }
        self.hint_shell_habits(statement);
        // Whoever gives `--calcint` has said how the script is meant.
        if let Statement::Calcint { expression, .. } = *statement
            && self.loader.options.calcint.is_none()
            && let Some(hint) = grouping::hint(expression, self.file, &self.variables)
        {
            self.loader.report(hint);
        }
    }

    pub(super) fn hint_partial_argument(&mut self, word: Word) {
        self.hint(|this| {
            let message = format!(
                "`exec` passes `{}` as typed: its variable is only part of the word",
                excerpt(word.0)
            );
            Problem::hint(this.file.span(word.0), message)
                .help("build the word with `string` first, and pass that")
        });
    }

    pub(super) fn hint_ordered_input(&mut self, word: Word, operand: &Template) {
        if operand
            .as_variable()
            .is_some_and(|variable| variable.holds_input)
        {
            self.hint(|this| {
                let message = format!(
                    "`{}` is a string from `readstr`, so its length is compared",
                    excerpt(word.0)
                );
                Problem::hint(this.file.span(word.0), message)
                    .help("convert it with `int` or `set` first")
            });
        }
    }
}
