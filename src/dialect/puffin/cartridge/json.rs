//! Reads a cartridge's JSON. Each part is parsed by itself, so that an error can name it and point
//! at it.

use std::collections::BTreeMap;
use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;
use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::super::console::Image;
use super::{INIT, UPDATE};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::{File, Span};

const VERSION: f64 = 1.0;
const NOTES_SIZE: usize = 32;

/// Each list has only the last entry of each id, and none that is malformed.
pub(super) struct Contents {
    pub scripts: Vec<Entry<String>>,
    pub sprites: Vec<Entry<Image>>,
    pub clips: Vec<Entry<()>>,
}

pub(super) struct Entry<T> {
    pub id: String,
    pub content: T,
    pub span: Span,
}

type Read<T> = Result<T, Problem>;
type Fields<'a> = BTreeMap<String, &'a RawValue>;

/// Reports all that is wrong. Gives nothing if the file is no cartridge of this version at all.
pub(super) fn read(loader: &mut Loader) -> Option<Contents> {
    let file = loader.file.clone();
    let top = top_level(&file).and_then(|top| top.check_version().map(|()| top));
    let top = top.map_err(|problem| loader.report(problem)).ok()?;
    let scripts = top.entries(loader, "scripts", "script", |entry| {
        entry.field("script")?.string()
    });
    // A script whose entry is malformed has been reported, and is not missing as well.
    if !loader.failed() {
        for id in [INIT, UPDATE]
            .into_iter()
            .filter(|&id| scripts.iter().all(|script| script.id != id))
        {
            let place = top.field("scripts").map_or(top.span, |list| list.span());
            let problem = Problem::error(place, format_args!("the cartridge has no script `{id}`"));
            loader
                .report(problem.help("`_init` runs once, and then `_update` once for each frame"));
        }
    }
    let sprites = top.entries(loader, "sprites", "sprite", |entry| {
        entry.field("pixels")?.bytes()
    });
    let clips = top.entries(loader, "audio_clips", "audio clip", |entry| {
        entry.field("speed")?.number()?;
        entry.field("notes")?.bytes::<NOTES_SIZE>().map(drop)
    });
    Some(Contents {
        scripts,
        sprites,
        clips,
    })
}

fn top_level(file: &File) -> Read<Object<'_>> {
    let mut open_key = None;
    let mut parser = serde_json::Deserializer::from_slice(&file.text);
    let parsed = parser.deserialize_map(TopLevel {
        open_key: &mut open_key,
    });
    match parsed.and_then(|fields| parser.end().map(|()| fields)) {
        Ok(fields) => {
            let span = file.span(file.text.trim_ascii().get(..1).unwrap_or_default());
            Ok(Object {
                file,
                name: "the cartridge".to_owned(),
                fields,
                span,
            })
        }
        Err(error) => Err(syntax_error(file, &error, open_key)),
    }
}

fn syntax_error(file: &File, error: &serde_json::Error, open_key: Option<String>) -> Problem {
    let inside = open_key.map_or(String::new(), |key| {
        format!(", in `{}`", excerpt(key.as_bytes()))
    });
    if error.is_eof() {
        let text = file.text.trim_ascii_end();
        return Problem::error(
            file.span(&text[text.len()..]),
            format_args!("the cartridge is cut short{inside}"),
        );
    }
    let line = file.line(error.line());
    let column = error.column().saturating_sub(1).min(line.len());
    let what = if error.is_data() {
        "no JSON object"
    } else {
        "not valid JSON"
    };
    Problem::error(
        file.span(&line[column..column]),
        format_args!("the cartridge is {what}{inside}"),
    )
    .label(reason(error))
}

/// The parser's message, without its line and column.
fn reason(error: &serde_json::Error) -> String {
    let message = error.to_string();
    excerpt(
        message
            .rsplit_once(" at line ")
            .map_or(&*message, |(reason, _)| reason)
            .as_bytes(),
    )
}

/// Reads the outermost object, and leaves behind the key whose value it failed in.
struct TopLevel<'k> {
    open_key: &'k mut Option<String>,
}

impl<'a> Visitor<'a> for TopLevel<'_> {
    type Value = Fields<'a>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Fields::new();
        while let Some(key) = map.next_key::<String>()? {
            *self.open_key = Some(key.clone());
            fields.insert(key, map.next_value()?);
            *self.open_key = None;
        }
        Ok(fields)
    }
}

struct Object<'a> {
    file: &'a File,
    /// What messages call it.
    name: String,
    fields: Fields<'a>,
    span: Span,
}

/// A well-formed JSON value whose type is still to be checked.
struct Part<'a> {
    file: &'a File,
    name: String,
    json: &'a str,
}

impl<'a> Object<'a> {
    fn field(&self, key: &str) -> Read<Part<'a>> {
        match self.fields.get(key) {
            Some(value) => Ok(Part {
                file: self.file,
                name: format!("`{key}` of {}", self.name),
                json: value.get(),
            }),
            None => Err(Problem::error(
                self.span,
                format_args!("{} has no `{key}`", self.name),
            )),
        }
    }

    fn check_version(&self) -> Read<()> {
        let version = self.field("version")?;
        if version.number()? == VERSION {
            return Ok(());
        }
        let found = excerpt(version.json.as_bytes());
        Err(Problem::error(
            version.span(),
            format_args!("this cartridge has version {found}, and only version 1 is known"),
        ))
    }

    /// The list under `key`, whose entries messages call `noun`.
    fn entries<T>(
        &self,
        loader: &mut Loader,
        key: &str,
        noun: &str,
        content: impl Fn(&Object) -> Read<T>,
    ) -> Vec<Entry<T>> {
        let items = self
            .field(key)
            .and_then(|list| list.parse::<Vec<&RawValue>>(b"[", "a list"));
        let items = items
            .map_err(|problem| loader.report(problem))
            .unwrap_or_default();
        let mut entries: Vec<Entry<T>> = Vec::new();
        let mut positions: FxHashMap<String, usize> = FxHashMap::default();
        for (index, item) in items.into_iter().enumerate() {
            let part = Part {
                file: self.file,
                name: format!("`{key}[{index}]`"),
                json: item.get(),
            };
            match part.entry(noun, &content) {
                Ok(entry) => match *positions.entry(entry.id.clone()).or_insert(entries.len()) {
                    position if position < entries.len() => entries[position] = entry,
                    _ => entries.push(entry),
                },
                Err(problem) => loader.report(problem),
            }
        }
        entries
    }
}

impl<'a> Part<'a> {
    fn span(&self) -> Span {
        self.file.span(self.json.as_bytes())
    }

    /// `starts` are the bytes that a value of the wanted type can start with.
    fn parse<T: serde::Deserialize<'a>>(&self, starts: &[u8], wanted: &str) -> Read<T> {
        let first = self.json.as_bytes()[0];
        if starts.contains(&first) {
            let unreadable = |error| format!("{} cannot be read: {}", self.name, reason(&error));
            return serde_json::from_str(self.json)
                .map_err(|error| Problem::error(self.span(), unreadable(error)));
        }
        let found = match first {
            b'{' => "an object",
            b'[' => "a list",
            b'"' => "a string",
            b't' | b'f' => "a boolean",
            b'n' => "`null`",
            _ => "a number",
        };
        Err(Problem::error(
            self.span(),
            format_args!("{} must be {wanted}, not {found}", self.name),
        ))
    }

    fn string(&self) -> Read<String> {
        self.parse(b"\"", "a string")
    }

    fn number(&self) -> Read<f64> {
        self.parse(b"-0123456789", "a number")
    }

    fn bytes<const SIZE: usize>(&self) -> Read<[u8; SIZE]> {
        let bytes = STANDARD_PAD_INDIFFERENT.decode(self.string()?);
        let bytes = bytes.map_err(|_| {
            Problem::error(
                self.span(),
                format_args!("{} is not valid base64", self.name),
            )
        })?;
        let size = bytes.len();
        let wrong_size = |_| {
            Problem::error(
                self.span(),
                format_args!("{} must hold {SIZE} bytes, not {size}", self.name),
            )
        };
        bytes.try_into().map_err(wrong_size)
    }

    fn entry<T>(self, noun: &str, content: impl Fn(&Object) -> Read<T>) -> Read<Entry<T>> {
        let span = self.span();
        let fields = self.parse(b"{", "an object")?;
        let mut object = Object {
            file: self.file,
            name: self.name,
            fields,
            span,
        };
        let id = object.field("id")?.string()?;
        object.name = format!("the {noun} `{}`", excerpt(id.as_bytes()));
        Ok(Entry {
            content: content(&object)?,
            id,
            span,
        })
    }
}
