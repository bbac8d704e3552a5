//! Reads a listing: its headers and instructions, a line at a time.

mod expression;
mod lexer;
pub(in crate::dialect) mod lexical;
mod names;

use bstr::ByteSlice;
use lexer::{Lexer, Token};
use names::Names;
use quintet_runtime::fault::excerpt;

use super::model::{
    Action, Function, FunctionId, Instruction, LuaResult, MAIN, Model, Node, NodeId, VariableId,
};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::ir::Constant;
use crate::source::File;

const INSTRUCTIONS: [&str; 10] = [
    "assign",
    "call",
    "function_return",
    "jump",
    "jump_if",
    "jump_if_not",
    "call_more",
    "call_less",
    "call_lua",
    "exit",
];

type Parsed<T> = Result<T, Box<Problem>>;

/// The model is sound only if no error was reported.
pub(super) fn read(loader: &mut Loader) -> Model {
    let file = loader.file.clone();
    let mut parser = Parser {
        file: &file,
        lexer: Lexer::new(&file, &file.text[..0]),
        model: Model::new(file.start()),
        names: Names::new(loader.index.is_on()),
        brackets: 0,
        operators: 0,
    };
    let mut is_first = true;
    for line in file.lines().map(content).filter(|line| !line.is_empty()) {
        let parsed = if line.starts_with(b"=") {
            parser.header(line, is_first)
        } else if loader.count_instructions(1, file.span(line)) {
            parser.instruction(line, loader)
        } else {
            return parser.model;
        };
        parsed.unwrap_or_else(|problem| loader.report(*problem));
        is_first = false;
    }
    parser.names.resolve(&mut parser.model, loader);
    parser.model
}

fn trim(text: &[u8]) -> &[u8] {
    text.trim_with(|char| matches!(char, ' ' | '\t'))
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// A line without its number. A comment gives nothing.
fn content(line: &[u8]) -> &[u8] {
    let line = trim(line);
    let content = match split_digits(line) {
        ([_, ..], rest) => trim(rest).strip_prefix(b":").map_or(line, trim),
        _ => line,
    };
    if content.starts_with(b"--") || content.starts_with(b"#") {
        &content[..0]
    } else {
        content
    }
}

/// What follows `word` and a blank.
fn after_word<'a>(text: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let rest = text
        .strip_prefix(word.as_bytes())
        .filter(|rest| matches!(rest, [b' ' | b'\t', ..]))?;
    Some(trim(rest)).filter(|rest| !rest.is_empty())
}

/// The digits without leading zeros, if the text is a number.
fn as_number(text: &[u8]) -> Option<&[u8]> {
    let zeros = text.iter().take_while(|&&byte| byte == b'0').count();
    matches!(split_digits(text), ([_, ..], [])).then(|| &text[zeros.min(text.len() - 1)..])
}

struct Parser<'a> {
    file: &'a File,
    lexer: Lexer<'a>,
    model: Model,
    names: Names<'a>,
    /// How many brackets, and how many leading or right-grouping operators, are open.
    brackets: usize,
    operators: usize,
}

impl<'a> Parser<'a> {
    fn function(&self) -> FunctionId {
        self.model.functions.len() - 1
    }

    fn header(&mut self, line: &'a [u8], is_first: bool) -> Parsed<()> {
        let span = self.file.span(line);
        if is_first {
            self.model.functions.clear();
        }
        self.model.functions.push(Function {
            name: None,
            number: None,
            parent: MAIN,
            span,
            instructions: Vec::new(),
        });
        self.names.begin_function();

        let before_comment = line
            .find_iter("--")
            .map(|start| trim(&line[..start]))
            .find(|text| text.ends_with(b"="));
        let header = Some(before_comment.unwrap_or(line)).filter(|header| header.ends_with(b"="));
        let Some(title) = header
            .and_then(|header| after_word(trim(header.trim_with(|char| char == '=')), "function"))
        else {
            self.names.has_nameless_function = true;
            let problem = Problem::error(span, "this is no function header");
            return Err(problem
                .help("write `=== function NAME ===` or `=== function NUMBER (NAME) ===`")
                .into());
        };
        let (digits, rest) = split_digits(title);
        let (number, name) = match (as_number(digits), trim(rest)) {
            (Some(number), []) => (Some(number), None),
            (Some(number), [b'(', name @ .., b')']) => (Some(number), Some(trim(name))),
            _ => (None, Some(title)),
        };
        let id = self.function();
        self.names.declare_function(id, number, name);
        let text = |bytes: &[u8]| bytes.to_str_lossy().into();
        (
            self.model.functions[id].number,
            self.model.functions[id].name,
        ) = (number.map(text), name.map(text));
        Ok(())
    }

    fn instruction(&mut self, line: &'a [u8], loader: &Loader) -> Parsed<()> {
        self.lexer = Lexer::new(self.file, line);
        self.brackets = 0;
        self.operators = 0;
        let (Token::Word(word), word_span) = self.lexer.next()? else {
            return Err(Problem::error(
                self.file.span(line),
                "expected an instruction or a function header",
            )
            .into());
        };
        let action = match word {
            b"assign" => Action::Assign {
                to: self.target()?,
                value: self.last_expression()?,
            },
            b"call" => {
                let result = self.target()?;
                self.skip_comma()?;
                Action::Call {
                    result,
                    callee: self.atom()?,
                    arguments: self.arguments()?,
                }
            }
            b"function_return" => Action::Return {
                value: self.expression_or(Constant::Nil)?,
            },
            b"jump" => Action::Jump {
                offset: self.expression()?,
                condition: None,
            },
            b"jump_if" | b"jump_if_not" => Action::Jump {
                offset: self.atom()?,
                condition: Some((word == b"jump_if", self.last_expression()?)),
            },
            b"call_more" | b"call_lua" => {
                let result = if word == b"call_more" {
                    LuaResult::Saved
                } else {
                    LuaResult::Assigned
                };
                let variable = self.target()?;
                self.skip_comma()?;
                self.lua_call(result(variable))?
            }
            b"call_less" => self.lua_call(LuaResult::Dropped)?,
            b"exit" => Action::Exit {
                code: self.expression_or(Constant::Int(0))?,
            },
            _ => {
                let problem = Problem::error(
                    word_span,
                    format_args!("`{}` is no instruction", excerpt(word)),
                );
                return Err(problem.respell(loader.nearest(word, INSTRUCTIONS)).into());
            }
        };
        let span = word_span.to(self.lexer.last_span());
        if !self.lexer.is_at_end()? {
            return Err(self
                .unexpected("an operator or the end of the line")?
                .into());
        }
        let function = self.function();
        self.model.functions[function]
            .instructions
            .push(Instruction { action, span });
        Ok(())
    }

    /// The problem of finding the next token where something else is `wanted`.
    fn unexpected(&mut self, wanted: &str) -> Parsed<Problem> {
        let (token, span) = self.lexer.next()?;
        let text = &self.file.text[span.start as usize..][..span.len as usize];
        Ok(match token {
            Token::End => {
                Problem::error(span, format_args!("expected {wanted}, but the line ends"))
            }
            _ => Problem::error(
                span,
                format_args!("expected {wanted}, found `{}`", excerpt(text)),
            ),
        })
    }

    fn skip_comma(&mut self) -> Parsed<bool> {
        self.lexer.skip(b",")
    }

    fn target(&mut self) -> Parsed<VariableId> {
        let name = match *self.lexer.peek()? {
            Token::Word(name) if !lexer::is_keyword(name) => name,
            Token::Braced(name) if after_word(name, "function").is_none() => name,
            _ => return Err(self.unexpected("the variable to assign")?.into()),
        };
        self.lexer.next()?;
        Ok(self
            .names
            .mention(self.function(), name, self.lexer.last_span(), true))
    }

    fn last_expression(&mut self) -> Parsed<NodeId> {
        self.skip_comma()?;
        self.expression()
    }

    fn expression_or(&mut self, default: Constant) -> Parsed<NodeId> {
        if self.lexer.is_at_end()? {
            Ok(self.add(Node::Constant(default), self.lexer.last_span()))
        } else {
            self.expression()
        }
    }

    fn lua_call(&mut self, result: LuaResult) -> Parsed<Action> {
        let (name, span) = self.lexer.lua_function()?;
        let function = self.names.lua_function(&mut self.model, name, span);
        Ok(Action::CallLua {
            result,
            function,
            arguments: self.arguments()?,
        })
    }

    fn arguments(&mut self) -> Parsed<Box<[NodeId]>> {
        let mut arguments = Vec::new();
        while self.skip_comma()? || !self.lexer.is_at_end()? {
            arguments.push(self.atom()?);
        }
        Ok(arguments.into())
    }
}
