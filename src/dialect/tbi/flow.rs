//! Checks blocks and jumps, which count instructions, and turns both into jumps between steps.

use quintet_runtime::MAX_NESTING;
use quintet_runtime::fault::excerpt;

use super::step::{Action, SlotId, Step};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::Span;

struct Block {
    /// The number of its `if` or `lp`.
    opener: usize,
    /// The number of the instruction after it.
    end: usize,
    is_loop: bool,
    span: Span,
    /// The mark just past it, which is still inside any loop that ends at the same instruction.
    exit: usize,
    innermost_loop_exit: Option<usize>,
}

/// A jump's target step is not known yet when the jump is pushed. So it names a *mark*, an index
/// into `marks`, until [`Self::finish`] resolves those.
pub(super) struct Flow<'a> {
    steps: Vec<Step<'a>>,
    /// The step of each mark. The first marks are the instructions and the script's end; the
    /// others, exits of blocks.
    marks: Vec<usize>,
    blocks: Vec<Block>,
    /// The number of the present instruction.
    number: usize,
    instructions: usize,
    /// An `lp` had an error, so its block is unknown. A later `brk` may be inside it, and is not
    /// reported.
    has_lost_a_loop: bool,
    first_numbering_error: Option<Span>,
}

impl<'a> Flow<'a> {
    pub fn new(instructions: usize) -> Self {
        let marks = vec![0; instructions + 1];
        Self {
            steps: Vec::new(),
            marks,
            blocks: Vec::new(),
            number: 0,
            instructions,
            has_lost_a_loop: false,
            first_numbering_error: None,
        }
    }

    /// Ends the present instruction, and the blocks that it is the last of.
    pub fn advance(&mut self) {
        self.number += 1;
        while let Some(block) = self.blocks.pop_if(|block| block.end == self.number) {
            if block.is_loop {
                self.push(Action::Jump { to: block.opener }, block.span);
            }
            self.marks[block.exit] = self.steps.len();
        }
        self.marks[self.number] = self.steps.len();
    }

    pub fn push(&mut self, action: Action<'a>, span: Span) {
        self.steps.push(Step { action, span });
    }

    pub fn lose_a_loop(&mut self) {
        self.has_lost_a_loop = true;
    }

    pub fn first_numbering_error(&self) -> Option<Span> {
        self.first_numbering_error
    }

    fn numbering_error(&mut self, problem: Problem) -> Problem {
        self.first_numbering_error = self.first_numbering_error.or(problem.span);
        problem
    }

    /// Opens the block of an `if` that compares these registers, or else of an `lp`.
    pub fn open(
        &mut self,
        loader: &Loader,
        range: [&[u8]; 2],
        compared: Option<[SlotId; 2]>,
        span: Span,
    ) -> Result<(), Problem> {
        let end = self
            .block_end(loader, range)
            .map_err(|problem| self.numbering_error(problem))?;
        if self.blocks.len() == MAX_NESTING {
            return Err(Loader::too_deep(span, "blocks"));
        }
        let exit = self.marks.len();
        let is_loop = compared.is_none();
        self.marks.push(0);
        let innermost_loop_exit = is_loop.then_some(exit).or(self.innermost_loop_exit());
        self.blocks.push(Block {
            opener: self.number,
            end,
            is_loop,
            span,
            exit,
            innermost_loop_exit,
        });
        match compared {
            Some([lhs, rhs]) => self.push(Action::JumpUnlessEqual { lhs, rhs, to: exit }, span),
            None => self.push(Action::Loop, span),
        }
        Ok(())
    }

    fn block_end(
        &self,
        loader: &Loader,
        [start_field, end_field]: [&[u8]; 2],
    ) -> Result<usize, Problem> {
        let start = digits(loader, "START", start_field)?;
        let end = digits(loader, "END", end_field)?;
        let own = self.number;
        let first = self.number + 1;
        let error = |field, message: String| Problem::error(loader.file.span(field), message);
        if start != own && start != first {
            let problem = error(
                start_field,
                format!("this is instruction {own}, so START must be {own} or {first}"),
            );
            let Some(len) = end.checked_sub(start) else {
                return Err(problem);
            };
            let end = own + len.min(self.instructions - first);
            return Err(problem.help(format_args!(
                "for a block of the same length, write START {own} and END {end}"
            )));
        }
        let Some(len) = end.checked_sub(start) else {
            return Err(error(
                end_field,
                format!("END must be at least START, which is {start}"),
            )
            .help(format_args!(
                "END is {start} plus the number of instructions in the block"
            )));
        };
        let end = first + len.min(self.instructions - first);
        match self.blocks.last() {
            Some(outer) if end > outer.end => {
                let line = loader.file.line_number(outer.span);
                let most = start + (outer.end - first);
                Err(error(
                    end_field,
                    format!("this block reaches past the end of the one that opens on line {line}"),
                )
                .help(format_args!(
                    "with START {start}, END can be at most {most}"
                )))
            }
            _ => Ok(end),
        }
    }

    fn innermost_loop_exit(&self) -> Option<usize> {
        self.blocks.last()?.innermost_loop_exit
    }

    pub fn leave_loop(&mut self, span: Span) -> Result<(), Problem> {
        match self.innermost_loop_exit() {
            Some(to) => self.push(Action::Jump { to }, span),
            None if self.has_lost_a_loop => {}
            None => {
                let problem = Problem::error(span, "`brk` stands outside any `lp` block");
                return Err(self.numbering_error(problem));
            }
        }
        Ok(())
    }

    pub fn jump(&mut self, loader: &Loader, field: &[u8], span: Span) -> Result<(), Problem> {
        let to = digits(loader, "N", field)?;
        let count = self.instructions;
        if to > count {
            let problem = Problem::error(
                loader.file.span(field),
                format_args!("there is no instruction {}", excerpt(field)),
            );
            return Err(problem.help(format_args!(
                "they run from 0 to {}, and {count} ends the script",
                count - 1
            )));
        }
        self.push(Action::Jump { to }, span);
        Ok(())
    }

    pub fn finish(mut self) -> Vec<Step<'a>> {
        for step in &mut self.steps {
            if let Action::Jump { to } | Action::JumpUnlessEqual { to, .. } = &mut step.action {
                *to = self.marks[*to];
            }
        }
        self.steps
    }
}

fn digits(loader: &Loader, name: &str, field: &[u8]) -> Result<usize, Problem> {
    plain_digits(field).ok_or_else(|| {
        let message = format!("{name} must be plain digits");
        Problem::error(loader.file.span(field), message)
            .help("it is the number of an instruction, from 0; comments and empty lines have none")
    })
}

/// The value saturates: one too large to hold is past any script's end all the same.
pub(super) fn plain_digits(field: &[u8]) -> Option<usize> {
    let is_plain = !field.is_empty() && field.iter().all(u8::is_ascii_digit);
    is_plain.then(|| {
        field.iter().fold(0, |number: usize, digit| {
            number
                .saturating_mul(10)
                .saturating_add((digit - b'0').into())
        })
    })
}
