//! One load of a document with the files that it includes, and where its places are in the editor.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use lsp_types::{Location, Position, Uri};
use rustc_hash::FxHashMap;

use super::position::Positions;
use crate::diagnostic::Problem;
use crate::dialect::index::Index;
use crate::dialect::lexical::Emit;
use crate::dialect::{self, Dialect, LoadOptions, Purpose, lines};
use crate::engine;
use crate::source::{File, FileId, Sources, Span, Unsaved};

/// What a load starts from, beside the text.
#[derive(Clone)]
pub(super) struct Root {
    pub name: String,
    pub path: Option<PathBuf>,
    pub options: LoadOptions,
}

/// How the editor knows a file.
#[derive(Clone)]
pub(super) struct Address {
    pub uri: Uri,
    /// The editor's text starts with a byte-order mark.
    pub has_mark: bool,
}

pub(super) struct Analysis {
    pub root: Root,
    /// Absent if the text was refused, or fits no dialect.
    pub dialect: Option<Dialect>,
    /// The document comes first.
    pub sources: Sources,
    pub problems: Vec<Problem>,
    pub index: Index,
    /// A script inside a cartridge has none.
    pub addresses: FxHashMap<FileId, Address>,
}

impl Analysis {
    /// The addresses are left for the caller to fill in.
    pub fn load(root: Root, text: &[u8], unsaved: Unsaved) -> Self {
        let mut sources = Sources::in_editor(unsaved);
        let mut analysis = Self {
            dialect: None,
            sources: Sources::default(),
            problems: Vec::new(),
            index: Index::default(),
            addresses: FxHashMap::default(),
            root,
        };
        let root = &analysis.root;
        match sources.add(&root.name, root.path.as_deref(), text.to_vec()) {
            Ok(file) => {
                // Folding constants makes values, whose memory goes back when this ends.
                let _budget = quintet_runtime::heap::Budget::begin(usize::MAX);
                let load = || dialect::load(&file, &sources, &root.options, Purpose::Check);
                let loaded = engine::on_large_stack(load);
                analysis.dialect = loaded.dialect;
                analysis.sources = loaded.sources;
                analysis.problems = loaded.problems;
                analysis.index = loaded.index;
            }
            Err(error) => {
                analysis.problems.push(error.problem(&root.name, None));
                // An empty file in its place gives the problem somewhere to show.
                _ = analysis.sources.add(&root.name, None, Vec::new());
            }
        }
        analysis
    }

    pub fn document(&self) -> &Arc<File> {
        &self.sources.files()[0]
    }

    pub fn file_at(&self, uri: &Uri) -> Option<&Arc<File>> {
        let is_there = |file: &&Arc<File>| self.uri(file.id) == Some(uri);
        self.sources.files().iter().find(is_there)
    }

    pub fn uri(&self, file: FileId) -> Option<&Uri> {
        self.addresses.get(&file).map(|address| &address.uri)
    }

    pub fn positions(&self, file: FileId) -> Positions<'_> {
        let has_mark = self.addresses.get(&file).is_some_and(|it| it.has_mark);
        Positions::new(self.sources.file(file), has_mark)
    }

    pub fn text_at(&self, span: Span) -> &[u8] {
        self.sources.file(span.file).text_at(span)
    }

    /// Those that the editor can show.
    pub fn locations(&self, spans: impl IntoIterator<Item = Span>) -> Vec<Location> {
        let mut by_file = FxHashMap::default();
        let mut locations = Vec::new();
        for span in spans {
            if let Some(uri) = self.uri(span.file) {
                let positions = by_file
                    .entry(span.file)
                    .or_insert_with(|| self.positions(span.file));
                locations.push(Location::new(uri.clone(), positions.range(span)));
            }
        }
        locations
    }
}

/// One file of an analysis.
#[derive(Clone)]
pub(super) struct View {
    pub analysis: Rc<Analysis>,
    pub file: Arc<File>,
}

impl View {
    pub fn index(&self) -> &Index {
        &self.analysis.index
    }

    pub fn positions(&self) -> Positions<'_> {
        self.analysis.positions(self.file.id)
    }

    pub fn place(&self, position: Position) -> Span {
        self.positions().place(position)
    }

    pub fn line_at(&self, place: Span) -> &[u8] {
        self.file.line(self.file.line_number(place))
    }

    /// The tokens of one of the file's lines.
    pub fn tokens<'a>(&'a self, line: &'a [u8], emit: Emit<'_, 'a>) {
        if let Some(dialect) = self.analysis.dialect {
            lines::tokens(dialect, &self.analysis.root.options, &self.file, line, emit);
        }
    }
}
