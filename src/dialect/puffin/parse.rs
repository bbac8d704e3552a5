//! Parses instructions, and finds the blocks that their indentation makes.

use std::sync::Arc;

use quintet_runtime::MAX_NESTING;
use quintet_runtime::fault::excerpt;

use super::expression::{Line, Names};
use super::hints;
use super::syntax::{ARGUMENT, Assignment, For, Home, Parsed, Script, Statement, VariableId};
use super::token::{Kind, Token, Tokens, indentation};
use crate::diagnostic::Problem;
use crate::dialect::index::{self, GLOBAL, Role};
use crate::dialect::{Loader, Purpose};
use crate::source::{File, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keyword {
    Set,
    Add,
    Do,
    Return,
    If,
    ElseIf,
    Else,
    While,
    For,
    Break,
}

pub(super) const KEYWORDS: [(&str, Keyword); 10] = [
    ("set", Keyword::Set),
    ("add", Keyword::Add),
    ("do", Keyword::Do),
    ("return", Keyword::Return),
    ("if", Keyword::If),
    ("elseif", Keyword::ElseIf),
    ("else", Keyword::Else),
    ("while", Keyword::While),
    ("for", Keyword::For),
    ("break", Keyword::Break),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Opener {
    /// `if` or `elseif`.
    If,
    Else,
    While,
    /// With the index of its statement, and its variable's number of assignments up to there.
    For {
        statement: usize,
        assignments: usize,
    },
    /// A line with an error, which may have been meant as any opener. Nothing that depends on it is
    /// reported.
    Faulty,
}

struct Block<'a> {
    opener: Opener,
    /// Absent until the block has a line.
    indentation: Option<&'a [u8]>,
    is_in_loop: bool,
    loop_variable: Option<VariableId>,
}

struct Parser<'a, 'p, 'l> {
    loader: &'p mut Loader<'l>,
    names: Names<'a>,
    home: Home,
    statements: Vec<Statement>,
    blocks: Vec<Block<'a>>,
}

/// The result means nothing if an error was reported.
pub(super) fn script(loader: &mut Loader, file: &Arc<File>, home: Home) -> Script {
    // The loader finds the places of tokens in its present file.
    let outer = std::mem::replace(&mut loader.file, file.clone());
    let script = lines(loader, file, home);
    if loader.purpose == Purpose::Check {
        hints::report(loader, &script);
    }
    loader.file = outer;
    script
}

fn lines(loader: &mut Loader, file: &File, home: Home) -> Script {
    let scope = loader.index.scope(file.span(&file.text), GLOBAL);
    loader
        .index
        .predefine(index::Kind::Variable, scope, ARGUMENT.as_bytes());
    let mut parser = Parser {
        loader,
        names: Names::new(scope),
        home,
        statements: Vec::new(),
        blocks: Vec::new(),
    };
    for line in file.lines() {
        let tokens = Tokens::new(line);
        if tokens.next.kind == Kind::End {
            continue;
        }
        let span = file.span(tokens.next.text);
        if !parser.loader.count_instructions(1, span) {
            break;
        }
        let closed = parser.indent(indentation(line), span);
        parser.instruction(tokens, closed);
        if parser.blocks.len() > MAX_NESTING && parser.is_too_deep() {
            parser.loader.report(Loader::too_deep(span, "blocks"));
            break;
        }
    }
    parser.close_down_to(0);
    let argument = parser.names.find(ARGUMENT);
    let Names {
        variables,
        references,
        ..
    } = parser.names;
    Script {
        start: file.start(),
        statements: parser.statements,
        variables,
        argument,
        references,
    }
}

impl<'a> Parser<'a, '_, '_> {
    /// A faulty line counts only once another is indented under it.
    fn is_too_deep(&self) -> bool {
        let ends_in_real_block =
            (self.blocks.last()).is_some_and(|block| block.opener != Opener::Faulty);
        ends_in_real_block || self.blocks.len() > MAX_NESTING + 1
    }

    /// Closes the blocks that a line with this indentation is not in, and gives the opener of the
    /// outermost of them.
    fn indent(&mut self, indentation: &'a [u8], span: Span) -> Option<Opener> {
        let is_around = |block: &Block| {
            block
                .indentation
                .is_some_and(|outer| indentation.starts_with(outer))
        };
        let depth = self
            .blocks
            .iter()
            .rposition(is_around)
            .map_or(0, |index| index + 1);
        let enclosing = self.blocks[..depth]
            .last()
            .and_then(|block| block.indentation);
        let continues_enclosing_block = indentation == enclosing.unwrap_or_default();
        if continues_enclosing_block {
            return self.close_down_to(depth);
        }
        let problem = match self.blocks.get_mut(depth) {
            Some(Block {
                indentation: first @ None,
                ..
            }) => {
                *first = Some(indentation);
                return None;
            }
            // The line that set this indentation has been reported, and this one may well be right.
            Some(Block {
                opener: Opener::Faulty,
                ..
            }) => None,
            Some(_) => Some(
                Problem::error(span, "this line's indentation is that of no open block")
                    .help("repeat a block's indentation exactly: a tab never stands for spaces"),
            ),
            None => Some(
                Problem::error(span, "this line is indented, but no block opens above it")
                    .help("only a line that ends in `:` opens a block"),
            ),
        };
        if let Some(problem) = problem {
            self.loader.report(problem);
        }
        self.close_down_to(depth);
        self.open(Opener::Faulty, None).indentation = Some(indentation);
        Some(Opener::Faulty)
    }

    fn open(&mut self, opener: Opener, variable: Option<VariableId>) -> &mut Block<'a> {
        let is_in_loop = self.is_in_loop() || !matches!(opener, Opener::If | Opener::Else);
        let stand_in = (opener == Opener::Faulty).then(|| self.names.variable(b""));
        let loop_variable = variable.or(self.loop_variable()).or(stand_in);
        self.blocks.push_mut(Block {
            opener,
            indentation: None,
            is_in_loop,
            loop_variable,
        })
    }

    fn close_down_to(&mut self, depth: usize) -> Option<Opener> {
        let outermost = self.blocks.get(depth).map(|block| block.opener);
        for block in self.blocks.drain(depth..) {
            if let Opener::For {
                statement,
                assignments,
            } = block.opener
                && let Statement::For(header) = &mut self.statements[statement]
            {
                header.block_assigns_variable =
                    self.names.variables[header.variable].assignments > assignments;
            }
            self.statements.push(Statement::End);
        }
        outermost
    }

    fn is_in_loop(&self) -> bool {
        self.blocks.last().is_some_and(|block| block.is_in_loop)
    }

    fn loop_variable(&self) -> Option<VariableId> {
        self.blocks.last()?.loop_variable
    }

    /// `closed` opened the block that ends just above this line.
    fn instruction(&mut self, mut tokens: Tokens<'a>, closed: Option<Opener>) {
        let first = tokens.take();
        let span = self.loader.file.span(first.text);
        let parsed = self.keyword(first).and_then(|keyword| {
            self.check_place(keyword, closed, span);
            if matches!(keyword, Keyword::Add | Keyword::Return) {
                self.loader.uses_later_word();
            }
            let loop_variable = self.loop_variable();
            let mut line = Line::new(
                tokens,
                self.loader,
                &mut self.names,
                self.home,
                loop_variable,
            );
            statement(keyword, span, &mut line)
        });
        match parsed {
            Ok(statement) => self.add(statement),
            Err(problem) => {
                self.loader.report(*problem);
                self.open(Opener::Faulty, None);
            }
        }
    }

    fn keyword(&self, word: Token) -> Parsed<Keyword> {
        if let Some(&(_, keyword)) = KEYWORDS
            .iter()
            .find(|keyword| keyword.0.as_bytes() == word.text)
        {
            return Ok(keyword);
        }
        let message = format!("`{}` is not an instruction", excerpt(word.text));
        let problem = Problem::error(self.loader.file.span(word.text), message);
        let names = KEYWORDS.map(|keyword| keyword.0);
        Err(Box::new(match self.loader.nearest(word.text, names) {
            _ if word.kind == Kind::Function => problem.help("put `do` before a call"),
            None => problem.help(format_args!("the instructions are {}", names.join(", "))),
            nearest => problem.respell(nearest),
        }))
    }

    fn check_place(&mut self, keyword: Keyword, closed: Option<Opener>, span: Span) {
        let message = match (keyword, closed) {
            (Keyword::Break, _) if !self.is_in_loop() => "`break` stands outside any loop",
            (_, Some(Opener::If | Opener::Faulty)) => return,
            (Keyword::ElseIf | Keyword::Else, Some(Opener::Else)) => {
                "no branch can follow an `else`"
            }
            (Keyword::ElseIf | Keyword::Else, _) => {
                "this branch follows no `if` of the same indentation"
            }
            _ => return,
        };
        self.loader.report(Problem::error(span, message));
    }

    fn add(&mut self, statement: Statement) {
        match &statement {
            Statement::Set(Assignment {
                variable,
                path,
                value,
                ..
            }) => {
                self.note_assignment(*variable, path.is_empty() && value.is_plainly_a_number());
            }
            Statement::Add(assignment) => _ = self.note_assignment(assignment.variable, false),
            Statement::If(_) => _ = self.open(Opener::If, None),
            Statement::ElseIf(conditions, _) => {
                // All branches of an `if` share one `End`, so the last branch gives its own up.
                self.statements
                    .pop_if(|last| matches!(last, Statement::End));
                let opener = if conditions.is_empty() {
                    Opener::Else
                } else {
                    Opener::If
                };
                self.open(opener, None);
            }
            Statement::While(_) => _ = self.open(Opener::While, None),
            Statement::For(header) => {
                let assignments = self.note_assignment(header.variable, true);
                self.open(
                    Opener::For {
                        statement: self.statements.len(),
                        assignments,
                    },
                    Some(header.variable),
                );
            }
            Statement::Do(_) | Statement::Return(_) | Statement::Break(_) | Statement::End => {}
        }
        self.statements.push(statement);
    }

    /// Gives the number of its assignments so far.
    fn note_assignment(&mut self, variable: VariableId, is_number: bool) -> usize {
        let variable = &mut self.names.variables[variable];
        variable.only_numbers &= is_number;
        variable.assignments += 1;
        variable.assignments
    }
}

/// The rest of a line after its keyword, which stands at `span`.
fn statement(keyword: Keyword, span: Span, line: &mut Line) -> Parsed<Statement> {
    let statement = match keyword {
        Keyword::Set => Statement::Set(assignment(line, Role::Define)?),
        Keyword::Add => Statement::Add(assignment(line, Role::Update)?),
        Keyword::Do => Statement::Do(line.value()?),
        Keyword::Return if line.tokens.next.kind == Kind::End => {
            return Err(Problem::error(span, "`return` needs a value")
                .help("write `return null`")
                .into());
        }
        Keyword::Return => Statement::Return(line.value()?),
        Keyword::If => Statement::If(line.values()?),
        Keyword::ElseIf => Statement::ElseIf(line.values()?, span),
        Keyword::Else if line.tokens.take_if("if") => {
            return Err(Problem::error(span, "`else if` is not an instruction")
                .suggest(Some("elseif"))
                .into());
        }
        Keyword::Else => Statement::ElseIf(Vec::new(), span),
        Keyword::While => Statement::While(line.values()?),
        Keyword::For => {
            let variable = line.variable(Role::Define)?;
            line.expect(",")?;
            let start = line.value()?;
            line.expect(",")?;
            Statement::For(Box::new(For {
                variable,
                start,
                end: line.value()?,
                block_assigns_variable: false,
            }))
        }
        Keyword::Break => Statement::Break(span),
    };
    let opens_block = match keyword {
        Keyword::If | Keyword::ElseIf | Keyword::Else | Keyword::While | Keyword::For => true,
        Keyword::Set | Keyword::Add | Keyword::Do | Keyword::Return | Keyword::Break => false,
    };
    if opens_block {
        line.expect(":")?;
    }
    line.expect_end().map(|()| statement)
}

fn assignment(line: &mut Line, role: Role) -> Parsed<Assignment> {
    let first = line.tokens.next.text;
    let variable = line.variable(role)?;
    let path = line.path()?;
    let target = line.span_from(first);
    line.expect(",")?;
    Ok(Assignment {
        variable,
        path,
        value: line.value()?,
        target,
    })
}
