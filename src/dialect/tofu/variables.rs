//! The script's variables: every name that it assigns anywhere, and every argument that it
//! mentions.

use quintet_runtime::{Tag, Tags};
use rustc_hash::FxHashMap;

use super::longest::LongestNames;
use super::syntax::{Name, Script, Statement};
use super::words::split_while;
use crate::ir::{Builder, Misuse, Reg};

#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub reg: Reg,
    /// What it can hold once it is set.
    pub tags: Tags,
    /// Whether the last line above that assigns it is a `readstr`, or if there is none, whether all
    /// are.
    pub holds_input: bool,
}

/// The arguments that a script may read, as in `$0`, with their names. Some may stand in comments,
/// which does no harm.
pub(super) fn mentioned_arguments(source: &[u8]) -> Vec<(usize, String)> {
    let mut indexes: Vec<usize> = memchr::memchr_iter(b'$', source)
        .filter_map(|dollar| {
            let (digits, _) = split_while(&source[dollar + 1..], |byte| {
                byte.is_ascii_digit() || byte == b'"'
            });
            // A quote inside the digits is dropped, like any other.
            digits
                .iter()
                .filter(|&&byte| byte != b'"')
                .map(|&byte| char::from(byte))
                .collect::<String>()
                .parse()
                .ok()
        })
        .collect();
    indexes.sort_unstable();
    indexes.dedup();
    indexes
        .into_iter()
        .map(|index| (index, index.to_string()))
        .collect()
}

/// An unset `$0` most likely means that the script was run without its argument.
pub(super) fn advise_on_arguments(misuse: Misuse) -> Option<String> {
    let Misuse::Unset(name) = misuse else {
        return None;
    };
    let index: u32 = name.parse().ok()?;
    // `$007` and `$+7` are ordinary names.
    if index.to_string() != name {
        return None;
    }
    Some(match index {
        0 => "`$0` is the script's first argument, and it was given none".to_owned(),
        _ => format!(
            "the script's arguments count from `$0`, so `${index}` needs {} of them",
            u64::from(index) + 1
        ),
    })
}

/// The variable that a statement assigns, and what it can give it.
pub(super) fn assignment<'a>(statement: &Statement<'a>) -> Option<(Name<'a>, Tags)> {
    match *statement {
        Statement::Int { name, .. }
        | Statement::Calcint { name, .. }
        | Statement::ArrLen { target: name, .. } => Some((name, Tag::Int.into())),
        Statement::String { name, .. } | Statement::ReadStr(name) => Some((name, Tag::Text.into())),
        Statement::Set { name, .. }
        | Statement::ArrGet { target: name, .. }
        | Statement::For { item: name, .. } => Some((name, Tag::Int | Tag::Text)),
        Statement::Array(name) => Some((name, Tag::List.into())),
        _ => None,
    }
}

pub(super) struct Variables<'a> {
    by_name: FxHashMap<Name<'a>, Variable>,
    longest: LongestNames<'a>,
}

impl<'a> Variables<'a> {
    pub fn declare(
        script: &Script<'a>,
        arguments: impl Iterator<Item = Name<'a>>,
        builder: &mut Builder,
    ) -> Self {
        let mut by_name = FxHashMap::default();
        let mut declare = |name: Name<'a>, tags: Tags, is_input: bool| {
            let variable = by_name.entry(name).or_insert_with(|| {
                let reg = builder.variable(&String::from_utf8_lossy(name));
                Variable {
                    reg,
                    tags,
                    holds_input: true,
                }
            });
            variable.tags |= tags;
            variable.holds_input &= is_input;
        };
        for line in &script.lines {
            if let Some((name, tags)) = assignment(&line.statement) {
                declare(name, tags, matches!(line.statement, Statement::ReadStr(_)));
            }
        }
        for name in arguments {
            declare(name, Tag::Int | Tag::Text, false);
        }
        for name in script.doubtful_names.iter() {
            declare(name, Tags::ANY, false);
        }
        Self {
            longest: LongestNames::new(by_name.keys().copied()),
            by_name,
        }
    }

    pub fn get(&self, name: &[u8]) -> Option<Variable> {
        self.by_name.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = Name<'a>> {
        self.by_name.keys().copied()
    }

    /// Keeps [`Variable::holds_input`] true to the lines that have been passed.
    pub fn pass(&mut self, statement: &Statement<'a>) {
        if let Some(variable) =
            assignment(statement).and_then(|(name, _)| self.by_name.get_mut(name))
        {
            variable.holds_input = matches!(statement, Statement::ReadStr(_));
        }
    }

    pub fn find_in<'t>(&self, text: &'t [u8]) -> Matches<'t> {
        Matches {
            text,
            lengths: self.longest.lengths(text),
        }
    }
}

/// The names in a text.
pub(super) struct Matches<'t> {
    text: &'t [u8],
    lengths: Vec<u32>,
}

impl<'t> Matches<'t> {
    /// The longest name that starts at this offset, and that no letter, digit or `_` follows.
    pub fn at(&self, offset: usize) -> Option<Name<'t>> {
        Some(&self.text[offset..][..self.lengths[offset] as usize]).filter(|name| !name.is_empty())
    }
}
