//! Source files, and places in them.
//!
//! Invariant: a loader sees only clean text: no byte-order mark, no UTF-16, no `#!` line, and LF as
//! the only line end.

mod decode;
mod rewrite;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use bstr::ByteSlice;
pub(crate) use decode::{ReadError, read_file, read_stream};
use quintet_runtime::fault::excerpt;
pub(crate) use rewrite::rewrite_lines;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(u32);

/// A stretch of a file's clean text, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub file: FileId,
    pub start: u32,
    pub len: u32,
}

impl Span {
    /// From this span's start to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self {
            len: (last.start + last.len).saturating_sub(self.start),
            ..self
        }
    }

    pub fn end(self) -> u32 {
        self.start + self.len
    }

    /// An empty span at this one's end counts as inside.
    pub fn contains(self, inner: Self) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end() <= self.end()
    }
}

pub(crate) struct File {
    pub id: FileId,
    /// As the user wrote it.
    pub name: String,
    /// Where it was read from, if it was.
    pub path: Option<PathBuf>,
    pub text: Vec<u8>,
    /// It started with a `#!` line, which is empty in `text`.
    pub has_shebang: bool,
    line_starts: OnceLock<Vec<u32>>,
}

impl File {
    /// The lines without their ends. Give any part of one to [`Self::span`].
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.text.lines()
    }

    /// The place of `part`, which is a slice of this file's text.
    pub fn span(&self, part: &[u8]) -> Span {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        debug_assert!(start <= self.text.len(), "not a slice of this file");
        Span {
            file: self.id,
            start: start.min(self.text.len()) as u32,
            len: part.len() as u32,
        }
    }

    pub fn text_at(&self, span: Span) -> &[u8] {
        &self.text[span.start as usize..span.end() as usize]
    }

    pub fn start(&self) -> Span {
        Span {
            file: self.id,
            start: 0,
            len: 0,
        }
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            std::iter::once(0)
                .chain(memchr::memchr_iter(b'\n', &self.text).map(|end| end as u32 + 1))
                .collect()
        })
    }

    /// The editor's line, from 1.
    pub fn line_number(&self, span: Span) -> usize {
        self.line_starts()
            .partition_point(|&start| start <= span.start)
    }

    /// The characters that the span covers in its first line, from 1.
    pub fn columns(&self, span: Span) -> Range<usize> {
        let line = self.line(self.line_number(span));
        let start = ((span.start - self.span(line).start) as usize).min(line.len());
        let end = (start + span.len as usize).min(line.len());
        let first = line[..start].chars().count() + 1;
        first..first + line[start..end].chars().count()
    }

    /// The line with this number; past the last, an empty one at the file's end.
    pub fn line(&self, number: usize) -> &[u8] {
        let start = self
            .line_starts()
            .get(number.saturating_sub(1))
            .map_or(self.text.len(), |&start| start as usize);
        let end = self
            .line_starts()
            .get(number.max(1))
            .map_or(self.text.len(), |&next| next as usize - 1);
        &self.text[start..end]
    }
}

/// The texts of the files that are open in an editor, by their paths with links resolved.
pub(crate) type Unsaved = FxHashMap<PathBuf, Arc<[u8]>>;

#[derive(Clone, Default)]
pub(crate) struct Sources {
    files: Vec<Arc<File>>,
    /// Only in an editor.
    unsaved: Option<Arc<Unsaved>>,
}

impl Sources {
    pub fn in_editor(unsaved: Unsaved) -> Self {
        Self {
            files: Vec::new(),
            unsaved: Some(Arc::new(unsaved)),
        }
    }

    /// Adds a file as it was saved.
    pub fn add(
        &mut self,
        name: &str,
        path: Option<&Path>,
        bytes: Vec<u8>,
    ) -> Result<Arc<File>, ReadError> {
        let mut text = decode::clean(bytes)?;
        let has_shebang = decode::remove_shebang(&mut text);
        let file = Arc::new(File {
            id: FileId(self.files.len() as u32),
            name: name.to_owned(),
            path: path.map(Path::to_owned),
            text,
            has_shebang,
            line_starts: OnceLock::new(),
        });
        self.files.push(file.clone());
        Ok(file)
    }

    /// Reads a file and adds it under the name `path`.
    pub fn read(&mut self, path: &Path) -> Result<Arc<File>, ReadError> {
        let bytes = match &self.unsaved {
            None => read_file(path)?,
            // A pipe or a device could block the server, or take its input.
            Some(_) if !path.metadata()?.is_file() => return Err(ReadError::Special),
            Some(unsaved) => match unsaved.get(&path.canonicalize()?) {
                Some(text) => text.to_vec(),
                None => read_file(path)?,
            },
        };
        self.add(&path.to_string_lossy(), Some(path), bytes)
    }

    /// In the order in which they were added.
    pub fn files(&self) -> &[Arc<File>] {
        &self.files
    }

    pub fn file(&self, id: FileId) -> &Arc<File> {
        &self.files[id.0 as usize]
    }

    pub fn find(&self, name: &str) -> Option<&Arc<File>> {
        self.files.iter().find(|file| file.name == name)
    }

    /// `FILE:LINE`.
    pub fn place(&self, span: Span) -> String {
        let file = self.file(span.file);
        format!(
            "{}:{}",
            file.name.replace(char::is_control, "\u{fffd}"),
            file.line_number(span)
        )
    }

    /// The start of the span's line, without its indentation.
    pub fn line_excerpt(&self, span: Span) -> String {
        let file = self.file(span.file);
        excerpt(file.line(file.line_number(span)).trim_ascii())
    }

    /// `FILE:LINE  text`, to mark a listing with.
    pub fn caption(&self, span: Span) -> String {
        format!("{}  {}", self.place(span), self.line_excerpt(span))
    }
}
