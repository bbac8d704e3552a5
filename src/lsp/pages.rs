//! What the manual says about an instruction or a function.
//!
//! The language pages are compiled in, and an entry is a row of one of their tables. So the editor
//! and the manual cannot differ. A test finds a row for each word that a parser knows.

use crate::dialect::Dialect;

/// The first headings of the tables that have entries.
const SUBJECTS: &str = "instruction directive function condition block builder";

struct Entry {
    /// How it is written: the row's first cell.
    form: &'static str,
    meaning: &'static str,
    /// What it explains.
    words: Vec<&'static str>,
}

pub(super) struct Page(Vec<Entry>);

impl Page {
    pub fn of(dialect: Dialect) -> Self {
        let text = match dialect {
            Dialect::Tofu => include_str!("../../docs/languages/tofu.md"),
            Dialect::Turtel => include_str!("../../docs/languages/turtel.md"),
            Dialect::Tbi => include_str!("../../docs/languages/tbi.md"),
            Dialect::Puffin | Dialect::Cartridge => include_str!("../../docs/languages/puffin.md"),
            Dialect::Cfa | Dialect::CfaLua => include_str!("../../docs/languages/cfa.md"),
        };
        let mut entries = Vec::new();
        let mut subject = None;
        for line in text.lines() {
            let row = line
                .strip_prefix("| ")
                .and_then(|row| row.strip_suffix(" |"));
            match (row.and_then(|row| row.split_once(" | ")), subject) {
                (None, _) if !line.starts_with('|') => subject = None,
                (Some((heading, _)), None) => subject = Some(heading),
                (Some((form, meaning)), Some(subject))
                    if SUBJECTS.split(' ').any(|it| it == subject) =>
                {
                    let words = words(form, subject);
                    entries.push(Entry {
                        form,
                        meaning,
                        words,
                    });
                }
                _ => {}
            }
        }
        Self(entries)
    }

    /// Every word that has an entry, some more than once.
    pub fn words(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().flat_map(|entry| &entry.words).copied()
    }

    /// The word's entries, in Markdown.
    pub fn explain(&self, word: &str) -> Option<String> {
        let entries = self.0.iter().filter(|entry| entry.words.contains(&word));
        let texts: Vec<String> = entries
            .map(|entry| format!("{}\n\n{}", entry.form, without_links(entry.meaning)))
            .collect();
        Some(texts.join("\n\n")).filter(|text| !text.is_empty())
    }
}

/// The words that a row's first cell explains. Each piece of code there starts with one, but a
/// condition has its word between its operands.
fn words(form: &'static str, subject: &str) -> Vec<&'static str> {
    let mut words = Vec::new();
    for code in code_spans(form) {
        let mut parts = code.split([' ', '(', ':', '`']);
        match subject {
            "condition" => words.extend(parts.find(|&part| part != "A")),
            _ => words.extend(parts.next()),
        }
    }
    words
}

/// The text between each pair of equal runs of backticks.
fn code_spans(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let opened = &text[text.find('`')?..];
        let inside = opened.trim_start_matches('`');
        let (code, rest) = inside.split_once(&opened[..opened.len() - inside.len()])?;
        text = rest;
        Some(code.trim())
    })
}

/// Turns `[text](target)` into its text, since the targets are relative to the manual.
fn without_links(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, after)) = text.split_once("](")
        && let Some((outside, label)) = before.rsplit_once('[')
        && let Some((_, rest)) = after.split_once(')')
    {
        plain.extend([outside, label]);
        text = rest;
    }
    (plain + text).replace("\\|", "|")
}
