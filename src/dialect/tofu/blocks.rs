//! Pairs each block's first line with its last, and mends the pairs after an error so that loading
//! can go on.

use quintet_runtime::MAX_NESTING;

use super::syntax::Escape;
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Block {
    If,
    While,
    For,
    Function,
}

impl Block {
    const ALL: [Self; 4] = [Self::If, Self::While, Self::For, Self::Function];

    fn opener(self) -> &'static str {
        match self {
            Self::If => "if",
            Self::While => "while",
            Self::For => "for",
            Self::Function => "function",
        }
    }

    fn closer(self) -> &'static str {
        match self {
            Self::If => "endif",
            Self::While => "endwhile",
            Self::For => "endfor",
            Self::Function => "end",
        }
    }

    pub fn opened_by(keyword: &[u8]) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|block| block.opener().as_bytes() == keyword)
    }

    pub fn closed_by(keyword: &[u8]) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|block| block.closer().as_bytes() == keyword)
    }
}

#[derive(Default)]
pub(super) struct Blocks {
    open: Vec<(Block, Span)>,
    /// How many blocks of each kind were reported as unclosed. If their last lines come late, that
    /// is the same mistake.
    cut_short: [usize; Block::ALL.len()],
}

impl Blocks {
    pub fn open(&mut self, block: Block, span: Span) -> Result<(), Problem> {
        self.open.push((block, span));
        if self.open.len() > MAX_NESTING {
            Err(Loader::too_deep(span, "blocks"))
        } else {
            Ok(())
        }
    }

    /// Gives the number of blocks that end here.
    pub fn close(&mut self, loader: &mut Loader, block: Block, span: Span) -> usize {
        let Some(depth) = self.open.iter().rposition(|&(open, _)| open == block) else {
            self.close_unopened(loader, block, span);
            return 0;
        };
        let count = self.open.len() - depth;
        for (inner, opened) in self.open.drain(depth..).skip(1) {
            self.cut_short[inner as usize] += 1;
            let line = loader.file.line_number(span);
            loader.report(unclosed(
                inner,
                opened,
                &format!("before the `{}` on line {line}", block.closer()),
            ));
        }
        count
    }

    fn close_unopened(&mut self, loader: &mut Loader, block: Block, span: Span) {
        let cut_short = &mut self.cut_short[block as usize];
        if *cut_short > 0 {
            *cut_short -= 1;
            return;
        }
        let problem = Problem::error(
            span,
            format_args!("`{}` has no `{}` to close", block.closer(), block.opener()),
        );
        loader.report(match self.open.last() {
            Some(&(inner, _)) => problem.help(format_args!(
                "the open `{}` is closed by `{}`",
                inner.opener(),
                inner.closer()
            )),
            None => problem,
        });
    }

    /// Gives the number of blocks that the file leaves open.
    pub fn finish(self, loader: &mut Loader) -> usize {
        for &(block, opened) in self.open.iter() {
            loader.report(unclosed(block, opened, "before the file ends"));
        }
        self.open.len()
    }

    /// Whether the line is inside such a block, in the same function.
    fn is_inside(&self, wanted: Block) -> bool {
        let mut outwards = self.open.iter().rev().map(|&(block, _)| block);
        outwards.find(|&block| block == wanted || block == Block::Function) == Some(wanted)
    }

    /// The first of these ways out that is open from here.
    pub fn escape(&self, choices: &[Escape]) -> Option<Escape> {
        choices.iter().copied().find(|escape| {
            self.is_inside(match escape {
                Escape::While => Block::While,
                Escape::For => Block::For,
                Escape::Function => Block::Function,
            })
        })
    }
}

fn unclosed(block: Block, opened: Span, deadline: &str) -> Problem {
    Problem::error(
        opened,
        format_args!("this `{}` is never closed", block.opener()),
    )
    .label(format_args!("it needs an `{}` {deadline}", block.closer()))
}
