//! Parses one line that is no directive and no comment.

use std::num::IntErrorKind;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{BinaryOp, Relation};

use super::symbols::Symbols;
use super::syntax::{FORMS, Instruction, Line, Source, TagName, Type, keywords};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::index::{GLOBAL, Kind, Role};
use crate::ir::{Constant, Reg};
use crate::source::File;

pub(super) const ASSIGNMENT: &[&str] = &["NAME", "TYPE", "VALUE"];
/// One more than any instruction has.
const MAX_FIELDS: usize = 7;

pub(super) const RELATIONS: [(&str, Relation); 4] = [
    ("eq", Relation::Eq),
    ("ne", Relation::Ne),
    ("lt", Relation::Lt),
    ("gt", Relation::Gt),
];

type Parsed<T> = Result<T, Problem>;

pub(super) fn is_blank(char: char) -> bool {
    matches!(char, ' ' | '\t')
}

pub(super) fn trim(text: &[u8]) -> &[u8] {
    let is_kept = |&byte: &u8| !is_blank(byte.into());
    let start = text.iter().position(is_kept).unwrap_or(text.len());
    &text[start
        ..text
            .iter()
            .rposition(is_kept)
            .map_or(start, |last| last + 1)]
}

pub(super) fn is_literal(field: &[u8]) -> bool {
    matches!(field, [b'0'..=b'9' | b'-', ..])
}

pub(super) struct Parser<'a, 'o> {
    pub loader: &'a mut Loader<'o>,
    pub file: &'a File,
    pub symbols: &'a mut Symbols,
    pub separator: &'a str,
}

impl Parser<'_, '_> {
    pub fn line(&mut self, text: &[u8]) -> Parsed<Line> {
        let separator = self.separator;
        let Some((code, comment)) = text.rsplit_once_str(separator) else {
            let problem = self.error(trim(text), format_args!("this line has no `{separator}`"));
            return Err(problem.help(format_args!(
                "each field ends with `{separator}`, and a comment starts with `#`"
            )));
        };
        let whole = &text[..text.len() - comment.len()];
        let mut fields: Vec<&[u8]> = whole
            .split_str(separator)
            .take(MAX_FIELDS + 1)
            .map(trim)
            .collect();
        // Each field ends with a separator, so what follows the last one is no field.
        fields.pop();
        let form = FORMS
            .iter()
            .copied()
            .find(|form| form[0].as_bytes() == fields[0]);
        let parsed = if form.is_some() {
            self.instruction(&fields)
        } else {
            self.assignment(code, &fields)
        };
        let instruction =
            parsed?.ok_or_else(|| self.wrong_field_count(whole, &fields, form, comment))?;
        self.symbols.record_uses(&instruction);
        Ok(Line {
            span: self.file.span(whole),
            instruction,
        })
    }

    /// Gives nothing if the fields are too few or too many.
    fn instruction(&mut self, fields: &[&[u8]]) -> Parsed<Option<Instruction>> {
        Ok(Some(match *fields {
            [b"print", of_type, name] => {
                Instruction::Print(self.source(self.of_type(of_type)?, name)?)
            }
            [b"read", to, name] => {
                let to = self.of_type(to)?;
                Instruction::Read {
                    dst: self.variable(to, name, Role::Define)?,
                    to,
                }
            }
            [b"add", dst, rhs] => self.arithmetic(BinaryOp::IntAdd, dst, rhs)?,
            [b"sub", dst, rhs] => self.arithmetic(BinaryOp::IntSub, dst, rhs)?,
            [b"mul", dst, rhs] => self.arithmetic(BinaryOp::IntMul, dst, rhs)?,
            [b"div", dst, rhs] => self.arithmetic(BinaryOp::IntDiv, dst, rhs)?,
            [b"mod", dst, rhs] => self.arithmetic(BinaryOp::IntRem, dst, rhs)?,
            [b"nowequ", to, dst, from, src] => {
                self.nowequ(self.of_type(to)?, dst, self.of_type(from)?, src)?
            }
            [b"if", lhs, relation, rhs, then] => self.branch(lhs, relation, rhs, [then, b""])?,
            [b"if", lhs, relation, rhs, then, otherwise] => {
                self.branch(lhs, relation, rhs, [then, otherwise])?
            }
            [b"goto", tag] => Instruction::Goto(self.tag(tag, Role::Read)?),
            [b"gototag", tag] => Instruction::Tag(self.tag(tag, Role::Define)?),
            [b"srun", name] => Instruction::Shell(self.source(Type::Str, name)?),
            [b"exit"] => Instruction::Exit,
            [b"_str_fc", name] => {
                Instruction::FirstByte(self.variable(Type::Str, name, Role::Update)?)
            }
            [b"_str_mv", name] => {
                Instruction::DropFirstByte(self.variable(Type::Str, name, Role::Update)?)
            }
            [b"win_create", width, height] => {
                Instruction::CreateCanvas(self.nums([width, height])?)
            }
            [b"win_draw", x, y, red, green, blue] => {
                Instruction::Draw(self.nums([x, y, red, green, blue])?.into())
            }
            [b"win_delete"] => Instruction::DeleteCanvas,
            _ => return Ok(None),
        }))
    }

    /// Gives nothing if the fields are too few or too many.
    fn assignment(&mut self, code: &[u8], fields: &[&[u8]]) -> Parsed<Option<Instruction>> {
        let name = fields[0];
        let of_type = match fields.get(1).map(|field| self.of_type(field)) {
            Some(Ok(of_type)) => of_type,
            unknown => return Err(self.unknown_instruction(name, unknown.and_then(Result::err))),
        };
        let src = match (of_type, fields, code.splitn_str(3, self.separator).nth(2)) {
            (Type::Str, _, Some(text)) => {
                Source::Text(self.symbols.builder.constant(Constant::Text(text.into())))
            }
            (_, [_, _, b""], _) => Source::Number(0),
            (Type::Num, [_, _, value], _) => Source::Number(self.integer(value)?),
            (Type::Tof, [_, _, value], _) => Source::Number((self.integer(value)? != 0).into()),
            _ => return Ok(None),
        };
        let dst = self.variable(of_type, name, Role::Define)?;
        self.symbols.declare(dst, self.file.span(name));
        Ok(Some(Instruction::Copy { dst, src }))
    }

    fn error(&self, part: &[u8], message: impl std::fmt::Display) -> Problem {
        Problem::error(self.file.span(part), message)
    }

    /// For a line that starts with no instruction and has no type: either may be the mistake.
    fn unknown_instruction(&self, name: &[u8], unknown_type: Option<Problem>) -> Problem {
        let nearest = self.loader.nearest(name, keywords());
        let problem = self.error(
            name,
            format_args!("`{}` is not an instruction", excerpt(name)),
        );
        match (unknown_type, nearest) {
            (Some(unknown_type), Some(keyword)) => unknown_type.help(format_args!(
                "or is `{}` meant to be the instruction `{keyword}`?",
                excerpt(name)
            )),
            (Some(unknown_type), None) => unknown_type,
            (None, nearest) => problem.respell(nearest),
        }
    }

    fn wrong_field_count(
        &self,
        whole: &[u8],
        fields: &[&[u8]],
        form: Option<&[&str]>,
        comment: &[u8],
    ) -> Problem {
        let separator = self.separator;
        let shape = form.unwrap_or(ASSIGNMENT);
        let is_short = fields.len() < shape.len();
        let amount = if is_short { "few" } else { "many" };
        let problem = self
            .error(whole, format_args!("this line has too {amount} fields"))
            .help(format_args!("write `{}{separator}`", shape.join(separator)));
        match trim(comment) {
            [] if form.is_none() => {
                let nearest = self.loader.nearest(fields[0], keywords());
                problem.respell_at(self.file.span(fields[0]), nearest)
            }
            [] => problem,
            comment if is_short => problem.help(format_args!(
                "`{}` is a comment, as no `{separator}` follows it",
                excerpt(comment)
            )),
            _ => problem.help(format_args!(
                "a comment after an instruction can hold no `{separator}`"
            )),
        }
    }

    fn choice<T: Copy>(&self, field: &[u8], table: &[(&str, T)], what: &str) -> Parsed<T> {
        if let Some(&(_, value)) = table.iter().find(|(name, _)| name.as_bytes() == field) {
            return Ok(value);
        }
        let names: Vec<&str> = table.iter().map(|&(name, _)| name).collect();
        let problem = self.error(field, format_args!("`{}` is not {what}", excerpt(field)));
        Err(problem
            .respell(self.loader.nearest(field, &names))
            .help(format_args!("the choices are {}", names.join(", "))))
    }

    /// The nearest name to `le` is `lt`, which would be off by one.
    fn relation(&self, field: &[u8]) -> Parsed<Relation> {
        let (strict, opposite, step) = match &*field.to_ascii_lowercase() {
            b"le" | b"lte" | b"leq" | b"<=" => ("lt", "gt", "plus"),
            b"ge" | b"gte" | b"geq" | b">=" => ("gt", "lt", "minus"),
            _ => return self.choice(field, &RELATIONS, "a comparison"),
        };
        let problem = self.error(
            field,
            format_args!("`{}` is not a comparison", excerpt(field)),
        );
        Err(problem
            .help(format_args!("write `{opposite}`, and swap THEN and ELSE"))
            .help(format_args!(
                "`{strict}` alone is off by one, since it fails for equal numbers: it needs B {step} 1"
            )))
    }

    fn of_type(&self, field: &[u8]) -> Parsed<Type> {
        self.choice(
            field,
            &Type::ALL.map(|of_type| (of_type.name(), of_type)),
            "a type",
        )
    }

    fn integer(&self, field: &[u8]) -> Parsed<i64> {
        field
            .to_str_lossy()
            .parse()
            .map_err(|error: std::num::ParseIntError| {
                let is_too_long = matches!(
                    error.kind(),
                    IntErrorKind::PosOverflow | IntErrorKind::NegOverflow
                );
                let cause = if is_too_long {
                    "does not fit in 64 bits"
                } else {
                    "is not an integer"
                };
                self.error(field, format_args!("`{}` {cause}", excerpt(field)))
            })
    }

    fn name<'n>(&self, field: &'n [u8]) -> Parsed<&'n [u8]> {
        if field.is_empty() {
            Err(self.error(field, "this name is empty"))
        } else {
            Ok(field)
        }
    }

    fn record(&mut self, kind: Kind, name: &[u8], role: Role) {
        let span = self.file.span(name);
        self.loader.index.record(kind, GLOBAL, name, span, role);
    }

    fn tag(&mut self, field: &[u8], role: Role) -> Parsed<TagName> {
        self.record(Kind::Tag, field, role);
        self.name(field).map(|name| self.symbols.tag(name))
    }

    fn variable(&mut self, of_type: Type, field: &[u8], role: Role) -> Parsed<Reg> {
        if of_type == Type::Num && is_literal(field) {
            let problem = self.error(
                field,
                format_args!("`{}` is a literal, which cannot be set", excerpt(field)),
            );
            return Err(problem.help("the name of a num starts with neither a digit nor `-`"));
        }
        self.record(of_type.kind(), field, role);
        self.name(field)
            .map(|name| self.symbols.variable(of_type, name))
    }

    fn source(&mut self, of_type: Type, field: &[u8]) -> Parsed<Source> {
        if of_type == Type::Num && is_literal(field) {
            self.integer(field).map(Source::Number)
        } else {
            self.variable(of_type, field, Role::Read)
                .map(Source::Variable)
        }
    }

    fn nums<const N: usize>(&mut self, fields: [&[u8]; N]) -> Parsed<[Source; N]> {
        let mut sources = [Source::Number(0); N];
        for (source, field) in sources.iter_mut().zip(fields) {
            *source = self.source(Type::Num, field)?;
        }
        Ok(sources)
    }

    fn arithmetic(&mut self, op: BinaryOp, dst: &[u8], rhs: &[u8]) -> Parsed<Instruction> {
        Ok(Instruction::Arithmetic {
            op,
            dst: self.variable(Type::Num, dst, Role::Update)?,
            rhs: self.source(Type::Num, rhs)?,
        })
    }

    fn nowequ(&mut self, to: Type, dst: &[u8], from: Type, src: &[u8]) -> Parsed<Instruction> {
        let dst = self.variable(to, dst, Role::Define)?;
        let src = self.source(from, src)?;
        Ok(match (to, from) {
            (Type::Num, Type::Str) | (Type::Tof, Type::Num | Type::Str) => {
                Instruction::Convert { dst, to, src, from }
            }
            _ => Instruction::Copy { dst, src },
        })
    }

    fn branch(
        &mut self,
        lhs: &[u8],
        relation: &[u8],
        rhs: &[u8],
        tags: [&[u8]; 2],
    ) -> Parsed<Instruction> {
        let relation = self.relation(relation)?;
        let [lhs, rhs] = self.nums([lhs, rhs])?;
        let tags = tags.map(|tag| {
            (!tag.is_empty()).then(|| {
                self.record(Kind::Tag, tag, Role::Read);
                self.symbols.tag(tag)
            })
        });
        Ok(Instruction::If {
            lhs,
            relation,
            rhs,
            tags,
        })
    }
}
