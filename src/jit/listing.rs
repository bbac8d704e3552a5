//! A region's CLIF and machine code as text, marked with source lines.

use std::fmt::{self, Write};

use cranelift::codegen::CompiledCode;
use cranelift::codegen::entity::SecondaryMap;
use cranelift::codegen::ir::{Block, Function, Inst, SourceLoc, Value};
use cranelift::codegen::write::{FuncWriter, PlainWriter, decorate_function};

use crate::ir::{Pc, Program};
use crate::source::Sources;

/// Writes a source line above the first thing that came from it.
#[derive(Clone)]
pub(super) struct Captions<'a> {
    program: &'a Program,
    sources: &'a Sources,
    /// The caption that was written last.
    last: String,
}

impl<'a> Captions<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources) -> Self {
        Self {
            program,
            sources,
            last: String::new(),
        }
    }

    pub fn mark(&mut self, pc: Pc, text: &mut dyn Write) {
        let caption = self.sources.caption(self.program.spans[pc as usize]);
        if caption != self.last {
            _ = writeln!(text, "; {caption}");
            self.last = caption;
        }
    }

    fn mark_location(&mut self, location: SourceLoc, text: &mut dyn Write) {
        if !location.is_default() {
            self.mark(location.bits(), text);
        }
    }

    pub fn clif(&mut self, function: &Function) -> String {
        let mut text = String::new();
        _ = decorate_function(self, &mut text, function);
        text
    }

    #[cfg(target_arch = "x86_64")]
    pub fn assembly(&mut self, code: &CompiledCode, bytes: &[u8]) -> String {
        use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};

        let mut text = String::new();
        let mut formatter = IntelFormatter::new();
        let options = formatter.options_mut();
        options.set_space_after_operand_separator(true);
        options.set_first_operand_char_index(10);
        options.set_branch_leading_zeros(false);
        options.set_show_branch_size(false);
        options.set_uppercase_hex(false);
        options.set_hex_prefix("0x");
        options.set_hex_suffix("");
        let locations = code.buffer.get_srclocs_sorted();
        // Constants follow the last instruction.
        let end = locations
            .last()
            .map_or(bytes.len(), |last| last.end as usize);
        for instruction in Decoder::new(64, &bytes[..end], DecoderOptions::NONE) {
            let offset = instruction.ip() as u32;
            if let Some(found) =
                locations.get(locations.partition_point(|location| location.end <= offset))
            {
                self.mark_location(found.loc, &mut text);
            }
            _ = write!(text, "{offset:>#8x}  ");
            formatter.format(&instruction, &mut text);
            text.push('\n');
        }
        text
    }

    /// Without a disassembler for the host, the bytes of each line are shown.
    #[cfg(not(target_arch = "x86_64"))]
    pub fn assembly(&mut self, code: &CompiledCode, bytes: &[u8]) -> String {
        let mut text = String::new();
        for found in code.buffer.get_srclocs_sorted() {
            self.mark_location(found.loc, &mut text);
            _ = writeln!(
                text,
                "{:>#8x}  {:02x?}",
                found.start,
                &bytes[found.start as usize..found.end as usize]
            );
        }
        text
    }
}

impl FuncWriter for Captions<'_> {
    fn write_block_header(
        &mut self,
        out: &mut dyn Write,
        func: &Function,
        block: Block,
        indent: usize,
    ) -> fmt::Result {
        PlainWriter.write_block_header(out, func, block, indent)
    }

    fn write_instruction(
        &mut self,
        out: &mut dyn Write,
        func: &Function,
        aliases: &SecondaryMap<Value, Vec<Value>>,
        inst: Inst,
        indent: usize,
    ) -> fmt::Result {
        self.mark_location(func.srcloc(inst), out);
        PlainWriter.write_instruction(out, func, aliases, inst, indent)
    }
}
