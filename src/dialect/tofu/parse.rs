//! Splits each line into its statement's fields. Texts and expressions stay as they were typed.

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{Relation, wrapping};

use super::blocks::{Block, Blocks};
use super::syntax::{Condition, Escape, Line, Name, Script, Statement};
use super::words::{Word, Words, is_blank, is_name, is_name_byte, split_while, trim, trim_start};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::{File, Span};

/// Every first word, with what follows it.
pub(super) const FORMS: &[&str] = &[
    "string NAME, TEXT",
    "int NAME, OPERAND",
    "set NAME, TEXT",
    "calcint NAME, EXPRESSION",
    "readstr NAME",
    "print TEXT",
    "array NAME",
    "arradd NAME, VALUE",
    "arreplace NAME, VALUE, INDEX",
    "arrget NAME, TARGET, INDEX",
    "arrlen NAME, TARGET",
    "call NAME",
    "return",
    "exec PROGRAM WORD…",
    "sleep MILLISECONDS…",
    "stop",
    "break",
    "breakfor",
    "clear",
    "locate X, Y",
    "color text|background, COLOR",
    "if CONDITION",
    "endif",
    "while CONDITION",
    "endwhile",
    "for NAME in ARRAY",
    "endfor",
    "function NAME",
    "end",
];

pub(super) const COLORS: [&str; 8] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
];
pub(super) const LAYERS: [(&str, u8); 2] = [("text", 30), ("background", 40)];
pub(super) const EFFECTS: [(&str, u8); 6] = [
    ("reset", 0),
    ("bold", 1),
    ("underlined", 4),
    ("blink", 5),
    ("reversed", 7),
    ("invisible", 8),
];
const RELATIONS: [(&str, Relation); 6] = [
    ("==", Relation::Eq),
    ("!=", Relation::Ne),
    ("<", Relation::Lt),
    ("<=", Relation::Le),
    (">", Relation::Gt),
    (">=", Relation::Ge),
];

type Parsed<T> = Result<T, Problem>;

/// The words that can stand second in a condition.
pub(super) fn tests() -> Vec<&'static str> {
    let mut tests = RELATIONS.map(|(name, _)| name).to_vec();
    tests.extend(["contains", "!contains", "exists", "!exists"]);
    tests
}

pub(super) fn is_comment(text: &[u8]) -> bool {
    text.starts_with(b"#") || text.starts_with(b"//")
}

pub(super) fn keyword_of(form: &str) -> &[u8] {
    split_while(form.as_bytes(), |byte| byte != b' ').0
}

fn look_up<T>(table: impl IntoIterator<Item = (&'static str, T)>, word: &[u8]) -> Option<T> {
    table
        .into_iter()
        .find(|(name, _)| name.as_bytes() == word)
        .map(|(_, value)| value)
}

/// Gives nothing if a limit was passed.
pub(super) fn script<'a>(loader: &mut Loader, file: &'a File) -> Option<Script<'a>> {
    let mut script = Script {
        lines: Vec::new(),
        doubtful_names: Vec::new(),
    };
    let mut blocks = Blocks::default();
    for text in file.lines().map(trim_start) {
        if text.is_empty() || is_comment(text) {
            continue;
        }
        let span = file.span(trim(text));
        let (keyword, rest) = split_while(text, |byte| !is_blank(byte));
        let keyword = if keyword == b"goto" && is_one_name(rest) {
            // Tofu's releases up to 0.3.1 spelt `call` so.
            loader.uses_later_word();
            b"call"
        } else {
            keyword
        };
        let Some(&form) = FORMS.iter().find(|form| keyword_of(form) == keyword) else {
            loader.does_not_fit();
            loader.index.skip(span);
            loader.report(unknown_keyword(loader, keyword));
            continue;
        };
        if !loader.count_instructions(1, span) {
            return None;
        }
        let mut fields = Fields {
            loader,
            file,
            form,
            keyword,
            rest,
        };
        let statement = fields.statement(&blocks).unwrap_or_else(|problem| {
            loader.report(problem);
            script.doubtful_names.extend(may_be_assigned(rest));
            None
        });
        if let Some(block) = Block::opened_by(keyword) {
            if let Err(too_deep) = blocks.open(block, span) {
                loader.report(too_deep);
                return None;
            }
            let statement = statement.unwrap_or(Statement::Malformed);
            script.lines.push(Line { span, statement });
        } else if let Some(block) = Block::closed_by(keyword) {
            close_blocks(&mut script, blocks.close(loader, block, span), span);
        } else if let Some(statement) = statement {
            script.lines.push(Line { span, statement });
        }
    }
    close_blocks(&mut script, blocks.finish(loader), file.start());
    Some(script)
}

/// After an error, one line can close several blocks, or none.
fn close_blocks(script: &mut Script, count: usize, span: Span) {
    for _ in 0..count {
        let statement = Statement::Close;
        script.lines.push(Line { span, statement });
    }
}

/// The names that a line with an error may have meant to assign. Every instruction has its target
/// among its first two.
fn may_be_assigned(fields: &[u8]) -> impl Iterator<Item = Name<'_>> {
    fields
        .split(|&byte| !is_name_byte(byte))
        .filter(|name| is_name(name))
        .take(2)
}

fn is_one_name(text: &[u8]) -> bool {
    Words(text)
        .only()
        .is_some_and(|Word(word)| is_name(word.strip_prefix(b"$").unwrap_or(word)))
}

fn unknown_keyword(loader: &Loader, keyword: &[u8]) -> Problem {
    let message = match keyword {
        b"goto" => "`goto` takes the name of one function".to_owned(),
        _ => format!("`{}` is not an instruction", excerpt(keyword)),
    };
    let problem =
        Problem::warning(loader.file.span(keyword), message).label("this line is skipped");
    match keyword {
        b"else" | b"elif" | b"elseif" => problem
            .help("Tofu has no `else`, so the lines above and below this both run, or neither")
            .help("close the `if`, and open another with the opposite condition"),
        b"goto" => problem.help("write `goto NAME`, which means `call NAME`"),
        _ => problem.respell(loader.nearest(keyword, FORMS.iter().copied().map(keyword_of))),
    }
}

/// What is left of one line.
struct Fields<'a, 'l> {
    loader: &'l Loader<'l>,
    file: &'a File,
    form: &'static str,
    keyword: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Fields<'a, '_> {
    /// Gives nothing for a `return` outside a function.
    fn statement(&mut self, blocks: &Blocks) -> Parsed<Option<Statement<'a>>> {
        Ok(Some(match self.keyword {
            b"string" => Statement::String {
                name: self.name_and_comma()?,
                text: Words(self.rest),
            },
            b"int" => Statement::Int {
                name: self.name_and_comma()?,
                operand: self.word(self.rest, "an operand")?,
            },
            b"set" => Statement::Set {
                name: self.name_and_comma()?,
                text: Words(self.rest),
            },
            b"calcint" => Statement::Calcint {
                name: self.name_and_comma()?,
                expression: trim(self.rest),
            },
            b"readstr" => Statement::ReadStr(self.name(self.rest)?),
            b"print" => Statement::Print(Words(self.rest)),
            b"array" => Statement::Array(self.name(self.rest)?),
            b"arradd" => Statement::ArrAdd {
                array: self.name_and_comma()?,
                value: Words(self.rest),
            },
            b"arreplace" => {
                let array = self.name_and_comma()?;
                let (value, index) = self
                    .rest
                    .rsplit_once_str(",")
                    .ok_or_else(|| self.missing_comma())?;
                Statement::ArrReplace {
                    array,
                    value: Words(value),
                    index: self.word(index, "an index")?,
                }
            }
            b"arrget" => Statement::ArrGet {
                array: self.name_and_comma()?,
                target: self.name_and_comma()?,
                index: self.word(self.rest, "an index")?,
            },
            b"arrlen" => Statement::ArrLen {
                array: self.name_and_comma()?,
                target: self.name(self.rest)?,
            },
            b"call" => Statement::Call(self.name(self.rest)?),
            b"exec" => Statement::Exec(self.words("a program")?),
            b"sleep" => self.sleep()?,
            b"locate" => {
                let column = self.up_to_comma()?;
                Statement::Locate {
                    column: self.word(column, "a column")?,
                    row: self.word(self.rest, "a row")?,
                }
            }
            b"color" => self.color()?,
            b"if" => Statement::If(self.condition()?),
            b"while" => Statement::While(self.condition()?),
            b"for" => self.for_loop()?,
            b"function" => Statement::Function(self.name(self.rest)?),
            b"stop" => self.alone(Statement::Stop)?,
            b"clear" => self.alone(Statement::Clear)?,
            b"break" => self.escape(
                blocks.escape(&[Escape::While, Escape::For]),
                "`while` or `for`",
            )?,
            b"breakfor" => self.escape(blocks.escape(&[Escape::For]), "`for`")?,
            b"return" => {
                return self.alone(blocks.escape(&[Escape::Function]).map(Statement::Escape));
            }
            _ => self.alone(Statement::Close)?,
        }))
    }

    fn error(&self, part: &[u8], message: impl std::fmt::Display) -> Problem {
        Problem::error(self.file.span(part), message)
    }

    /// An error that shows how the instruction is written.
    fn malformed(&self, part: &[u8], message: impl std::fmt::Display) -> Problem {
        self.error(part, message)
            .help(format_args!("write `{}`", self.form))
    }

    fn missing(&self, place: &[u8], what: &str) -> Problem {
        self.malformed(
            place,
            format_args!("`{}` is missing {what}", excerpt(self.keyword)),
        )
    }

    fn missing_comma(&self) -> Problem {
        self.missing(trim(self.rest), "a comma")
    }

    fn no_more(&self, mut words: Words) -> Parsed<()> {
        let Some(Word(extra)) = words.next() else {
            return Ok(());
        };
        let problem = self.malformed(
            extra,
            format_args!("`{}` is a word too many", excerpt(extra)),
        );
        Err(if is_comment(extra) {
            problem.help("a comment needs a line of its own")
        } else {
            problem
        })
    }

    fn alone<T>(&self, statement: T) -> Parsed<T> {
        self.no_more(Words(self.rest)).map(|()| statement)
    }

    fn up_to_comma(&mut self) -> Parsed<&'a [u8]> {
        let (field, rest) = self
            .rest
            .split_once_str(",")
            .ok_or_else(|| self.missing_comma())?;
        self.rest = rest;
        Ok(field)
    }

    fn word(&self, field: &'a [u8], what: &str) -> Parsed<Word<'a>> {
        let mut words = Words(field);
        let word = words.next().ok_or_else(|| self.missing(field, what))?;
        self.no_more(words).map(|()| word)
    }

    fn words(&self, what: &str) -> Parsed<Words<'a>> {
        if trim(self.rest).is_empty() {
            Err(self.missing(self.rest, what))
        } else {
            Ok(Words(self.rest))
        }
    }

    fn name(&self, field: &'a [u8]) -> Parsed<Name<'a>> {
        let Word(word) = self.word(field, "a name")?;
        match word.strip_prefix(b"$").unwrap_or(word) {
            b"" => Err(self.missing(word, "a name")),
            name if is_name(name) => Ok(name),
            _ => Err(self
                .error(word, format_args!("`{}` is not a name", excerpt(word)))
                .help("a name holds no blank, comma, `\"` or `$`")),
        }
    }

    fn name_and_comma(&mut self) -> Parsed<Name<'a>> {
        let field = self.up_to_comma()?;
        self.name(field)
    }

    fn escape(&self, escape: Option<Escape>, loops: &str) -> Parsed<Statement<'a>> {
        self.alone(escape)?.map(Statement::Escape).ok_or_else(|| {
            let message = format!("`{}` has no {loops} around it", excerpt(self.keyword));
            self.error(self.keyword, message)
                .help("the loop must be in the same function")
        })
    }

    fn sleep(&self) -> Parsed<Statement<'a>> {
        let words = self.words("a time")?;
        for word in words {
            let text = word.text();
            if wrapping::spelt(&text).is_none() && !text.strip_prefix(b"$").is_some_and(is_name) {
                let message = format!("`{}` is neither an integer nor a `$name`", excerpt(word.0));
                return Err(self.malformed(word.0, message));
            }
        }
        Ok(Statement::Sleep(words))
    }

    fn color(&mut self) -> Parsed<Statement<'a>> {
        let layer = self.up_to_comma()?;
        let first_color = self.choice(
            self.word(layer, "`text` or `background`")?,
            LAYERS,
            "something to color",
        )?;
        let codes = COLORS.into_iter().zip(first_color..).chain(EFFECTS);
        self.choice(self.word(self.rest, "a color")?, codes, "a color")
            .map(Statement::Color)
    }

    fn choice<T>(
        &self,
        word: Word,
        table: impl IntoIterator<Item = (&'static str, T)> + Clone,
        what: &str,
    ) -> Parsed<T> {
        look_up(table.clone(), &word.text()).ok_or_else(|| {
            let names: Vec<&str> = table.into_iter().map(|(name, _)| name).collect();
            self.error(word.0, format_args!("`{}` is not {what}", excerpt(word.0)))
                .respell(self.loader.nearest(word.0, &names))
                .help(format_args!("the choices are {}", names.join(", ")))
        })
    }

    fn for_loop(&self) -> Parsed<Statement<'a>> {
        let mut words = self.words("a name")?;
        match (words.next(), words.next()) {
            (Some(item), Some(Word(b"in"))) => Ok(Statement::For {
                item: self.name(item.0)?,
                array: self.name(words.0)?,
            }),
            _ => Err(self.missing(trim(self.rest), "`in` after the name")),
        }
    }

    fn condition(&self) -> Parsed<Condition<'a>> {
        let mut words = Words(self.rest);
        let lhs = words
            .next()
            .ok_or_else(|| self.missing(self.rest, "a condition"))?;
        let Some(test) = words.next() else {
            return Ok(Condition::Exists {
                word: lhs,
                expected: true,
            });
        };
        let rhs = || self.word(words.0, "an operand");
        let name = test.text();
        let expected = !name.starts_with(b"!");
        match &*name {
            b"exists" | b"!exists" => self.no_more(words).map(|()| Condition::Exists {
                word: lhs,
                expected,
            }),
            b"contains" | b"!contains" => Ok(Condition::Contains {
                whole: lhs,
                part: rhs()?,
                expected,
            }),
            _ => {
                let relation = look_up(RELATIONS, &name).ok_or_else(|| self.unknown_test(test))?;
                Ok(Condition::Compare {
                    lhs,
                    relation,
                    rhs: rhs()?,
                })
            }
        }
    }

    fn unknown_test(&self, Word(test): Word) -> Problem {
        let tests = tests();
        self.error(test, format_args!("`{}` is not a test", excerpt(test)))
            .respell(if test == b"=" {
                Some("==".to_owned())
            } else {
                self.loader.nearest(test, &tests)
            })
            .help(format_args!("the tests are {}", tests.join(" ")))
    }
}
