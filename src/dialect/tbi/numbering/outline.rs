//! A script's blocks and jumps as they are written, right or wrong, and its indentation.

use crate::dialect::tbi::flow::plain_digits;
use crate::dialect::tbi::parse::{Instruction, instruction_lines, instruction_named, trim};
use crate::source::File;

/// A field of plain digits.
#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    pub value: usize,
    pub text: &'a [u8],
}

/// An `if` or `lp` whose START and END are plain digits.
pub(super) struct Block<'a> {
    /// The number of its instruction.
    pub opener: usize,
    pub start: Number<'a>,
    pub end: Number<'a>,
    /// How many instructions are indented under it.
    pub indented: usize,
}

impl Block<'_> {
    /// END − START, unless that is negative.
    pub fn written_len(&self) -> Option<usize> {
        self.end.value.checked_sub(self.start.value)
    }

    pub fn has_valid_start(&self) -> bool {
        self.start.value == self.opener || self.start.value == self.opener + 1
    }
}

pub(super) struct Outline<'a> {
    /// Each instruction's line, by number.
    pub lines: Vec<&'a [u8]>,
    pub blocks: Vec<Block<'a>>,
    /// The N of each `jmp`.
    pub jumps: Vec<Number<'a>>,
    /// The first line whose indentation no block explains: it is deeper than a line that opens
    /// none, or has tabs where the line above has spaces.
    pub stray_indentation: Option<&'a [u8]>,
    /// The first line that looks like a comment of another language, and so may not be meant to
    /// have a number.
    pub stray_comment: Option<&'a [u8]>,
}

impl<'a> Outline<'a> {
    pub fn of(file: &'a File) -> Self {
        let mut outline = Self {
            lines: instruction_lines(file).collect(),
            blocks: Vec::new(),
            jumps: Vec::new(),
            stray_indentation: None,
            stray_comment: None,
        };
        let mut follows_opener = false;
        for number in 0..outline.lines.len() {
            if number > 0 {
                outline.check_indentation(number, follows_opener);
            }
            follows_opener = outline.read_instruction(number);
        }
        outline.measure_indented_blocks();
        outline
    }

    /// How many instructions follow this block's opener.
    pub fn room(&self, block: &Block) -> usize {
        self.lines.len() - block.opener - 1
    }

    /// Gives whether it opens a block.
    fn read_instruction(&mut self, number: usize) -> bool {
        let line = self.lines[number];
        let mut fields = line.split(|&byte| byte == b'`').map(trim);
        let name = fields.next().unwrap_or(line);
        let mut next_number = || {
            let text = fields.next()?;
            plain_digits(text).map(|value| Number { value, text })
        };
        match instruction_named(name) {
            Some(Instruction::If | Instruction::Loop) => {
                if let Some((start, end)) = next_number().zip(next_number()) {
                    self.blocks.push(Block {
                        opener: number,
                        start,
                        end,
                        indented: 0,
                    });
                }
                return true;
            }
            Some(Instruction::Jump) => self.jumps.extend(next_number()),
            None if name.first().is_some_and(u8::is_ascii_punctuation) => {
                self.stray_comment.get_or_insert(line);
            }
            _ => {}
        }
        false
    }

    fn check_indentation(&mut self, number: usize, follows_opener: bool) {
        let line = self.lines[number];
        let above = self.lines[number - 1];
        let is_level_or_shallower = indentation(above).starts_with(indentation(line));
        let starts_block = follows_opener && is_deeper(line, above);
        if !is_level_or_shallower && !starts_block {
            self.stray_indentation.get_or_insert(line);
        }
    }

    fn measure_indented_blocks(&mut self) {
        // The blocks that the present line may still be indented under, outermost first.
        let mut open: Vec<&mut Block> = Vec::new();
        let mut unopened = self.blocks.iter_mut().peekable();
        for (number, line) in self.lines.iter().enumerate() {
            while let Some(block) = open.pop_if(|block| !is_deeper(line, self.lines[block.opener]))
            {
                block.indented = number - block.opener - 1;
            }
            open.extend(unopened.next_if(|block| block.opener == number));
        }
        for block in open {
            block.indented = self.lines.len() - block.opener - 1;
        }
    }
}

fn indentation(line: &[u8]) -> &[u8] {
    let blanks = line.iter().take_while(|byte| matches!(byte, b' ' | b'\t'));
    &line[..blanks.count()]
}

fn is_deeper(line: &[u8], than: &[u8]) -> bool {
    let inner = indentation(line);
    let outer = indentation(than);
    inner.len() > outer.len() && inner.starts_with(outer)
}
