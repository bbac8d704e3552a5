//! An instruction as it was written, with its names and literals resolved.
//!
//! A `num` or a `tof` is an `Int` in its register. A `str` is a text, or an `Int` that stands for
//! its decimal text.

use quintet_runtime::rules::{BinaryOp, Relation};

use crate::dialect::index::Kind;
use crate::ir::{ConstId, Reg};
use crate::source::Span;

/// Every instruction, with its fields.
pub(super) const FORMS: &[&[&str]] = &[
    &["print", "TYPE", "VAR"],
    &["read", "TYPE", "VAR"],
    &["add", "A", "B"],
    &["sub", "A", "B"],
    &["mul", "A", "B"],
    &["div", "A", "B"],
    &["mod", "A", "B"],
    &["nowequ", "TYPE1", "A", "TYPE2", "B"],
    &["if", "A", "OP", "B", "THEN", "ELSE"],
    &["goto", "TAG"],
    &["gototag", "TAG"],
    &["srun", "VAR"],
    &["exit"],
    &["_str_fc", "VAR"],
    &["_str_mv", "VAR"],
    &["win_create", "W", "H"],
    &["win_draw", "X", "Y", "R", "G", "B"],
    &["win_delete"],
];

pub(super) fn keywords() -> impl Iterator<Item = &'static str> {
    FORMS.iter().map(|form| form[0])
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Num,
    Str,
    Tof,
}

impl Type {
    pub const ALL: [Self; 3] = [Self::Num, Self::Str, Self::Tof];

    pub fn name(self) -> &'static str {
        ["num", "str", "tof"][self as usize]
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Num => Kind::Num,
            Self::Str => Kind::Str,
            Self::Tof => Kind::Tof,
        }
    }
}

/// Something that is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Variable(Reg),
    Number(i64),
    Text(ConstId),
}

/// A tag's name, which may stand in many places.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TagName(pub u32);

pub(super) struct Line {
    pub span: Span,
    pub instruction: Instruction,
}

pub(super) enum Instruction {
    /// `NAME:TYPE:VALUE:`, and a `nowequ` whose value stays as it is.
    Copy {
        dst: Reg,
        src: Source,
    },
    /// A `nowequ` to a `num` from a `str`, or to a `tof` from another type.
    Convert {
        dst: Reg,
        to: Type,
        src: Source,
        from: Type,
    },
    Print(Source),
    Read {
        dst: Reg,
        to: Type,
    },
    Arithmetic {
        op: BinaryOp,
        dst: Reg,
        rhs: Source,
    },
    /// Goes to the first tag if the relation holds, else to the second. Without one it goes on.
    If {
        lhs: Source,
        relation: Relation,
        rhs: Source,
        tags: [Option<TagName>; 2],
    },
    Goto(TagName),
    Tag(TagName),
    Shell(Source),
    Exit,
    FirstByte(Reg),
    DropFirstByte(Reg),
    CreateCanvas([Source; 2]),
    Draw(Box<[Source; 5]>),
    DeleteCanvas,
}

impl Instruction {
    /// The variables that it reads, in order.
    pub fn reads(&self, mut visit: impl FnMut(Reg)) {
        let sources: &[Source] = match *self {
            Self::Copy { src, .. }
            | Self::Convert { src, .. }
            | Self::Print(src)
            | Self::Shell(src) => &[src],
            Self::Arithmetic { dst, rhs, .. } => &[Source::Variable(dst), rhs],
            Self::If { lhs, rhs, .. } => &[lhs, rhs],
            Self::FirstByte(variable) | Self::DropFirstByte(variable) => {
                &[Source::Variable(variable)]
            }
            Self::CreateCanvas(ref sides) => sides,
            Self::Draw(ref fields) => &**fields,
            Self::Read { .. } | Self::Goto(_) | Self::Tag(_) | Self::Exit | Self::DeleteCanvas => {
                &[]
            }
        };
        for source in sources {
            if let Source::Variable(variable) = source {
                visit(*variable);
            }
        }
    }

    pub fn written(&self) -> Option<Reg> {
        match *self {
            Self::Copy { dst, .. }
            | Self::Convert { dst, .. }
            | Self::Read { dst, .. }
            | Self::Arithmetic { dst, .. }
            | Self::FirstByte(dst)
            | Self::DropFirstByte(dst) => Some(dst),
            _ => None,
        }
    }

    pub fn jumps(&self) -> [Option<TagName>; 2] {
        match *self {
            Self::If { tags, .. } => tags,
            Self::Goto(tag) => [Some(tag), None],
            _ => [None, None],
        }
    }
}
