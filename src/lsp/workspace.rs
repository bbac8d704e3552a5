//! The open documents, and the analysis of each.
//!
//! Invariant: an analysis that is kept has the present text of every open document in it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    TextDocumentPositionParams, Uri,
};

use super::analysis::{Address, Analysis, Root, View};
use super::position::offset_in_document;
use super::uri;
use crate::dialect::{Dialect, LoadOptions};
use crate::source::{Span, Unsaved};

struct Document {
    uri: Uri,
    text: Arc<[u8]>,
    version: i32,
    /// Its path with links resolved, by which an include finds it.
    real_path: Option<PathBuf>,
    /// The dialect that the client named, or that the content has shown. It then stays, since a
    /// half-typed line makes the content fit none.
    dialect: Option<Dialect>,
    analysis: Option<Rc<Analysis>>,
}

impl Document {
    fn address(&self) -> Address {
        Address {
            uri: self.uri.clone(),
            has_mark: self.text.starts_with("\u{feff}".as_bytes()),
        }
    }
}

pub(super) struct Workspace {
    options: LoadOptions,
    /// By the text of their URIs.
    documents: BTreeMap<String, Document>,
    /// Counts the events that may change a diagnostic.
    revision: u64,
}

impl Workspace {
    pub fn new(options: LoadOptions) -> Self {
        Self {
            // How a drawing is to be shown is a matter for a run, and needs no warning here.
            options: options.window(true),
            documents: BTreeMap::new(),
            revision: 0,
        }
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn open(&mut self, params: DidOpenTextDocumentParams) {
        let item = params.text_document;
        let document = Document {
            real_path: uri::to_path(&item.uri).and_then(|path| path.canonicalize().ok()),
            text: item.text.as_bytes().into(),
            version: item.version,
            dialect: Dialect::from_name(&item.language_id),
            analysis: None,
            uri: item.uri,
        };
        self.documents.insert(document.uri.to_string(), document);
        self.forget_includers();
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) {
        let uri = &params.text_document.uri;
        let Some(document) = self.documents.get_mut(uri.as_str()) else {
            return;
        };
        let mut text = document.text.to_vec();
        for change in params.content_changes {
            let replaced = change.range.map_or(0..text.len(), |range| {
                let start = offset_in_document(&text, range.start);
                start..offset_in_document(&text, range.end).max(start)
            });
            text.splice(replaced, change.text.into_bytes());
        }
        document.text = text.into();
        document.version = params.text_document.version;
        self.forget(|analysis| analysis.file_at(uri).is_some());
    }

    pub fn close(&mut self, params: &DidCloseTextDocumentParams) {
        self.documents.remove(params.text_document.uri.as_str());
        self.forget_includers();
    }

    /// Any file may have been made, changed or removed.
    pub fn reread_disk(&mut self) {
        for document in self.documents.values_mut() {
            let path = uri::to_path(&document.uri);
            document.real_path = path.and_then(|path| path.canonicalize().ok());
        }
        // An error may be that a file was missing.
        let has_error =
            |analysis: &Analysis| analysis.problems.iter().any(|it| it.severity.is_error());
        self.forget(has_error);
        self.forget_includers();
    }

    pub fn forget_includers(&mut self) {
        self.forget(|analysis| analysis.sources.files().len() > 1);
    }

    fn forget(&mut self, is_stale: impl Fn(&Analysis) -> bool) {
        self.revision += 1;
        for document in self.documents.values_mut() {
            document.analysis.take_if(|analysis| is_stale(analysis));
        }
    }

    /// The version of a document that is open.
    pub fn version(&self, uri: &Uri) -> Option<i32> {
        self.documents.get(uri.as_str()).map(|open| open.version)
    }

    pub fn unsaved(&self) -> Unsaved {
        let documents = self.documents.values();
        documents
            .filter_map(|open| Some((open.real_path.clone()?, open.text.clone())))
            .collect()
    }

    /// The analysis of each open document.
    pub fn analyses(&mut self) -> Vec<Rc<Analysis>> {
        let keys: Vec<String> = self.documents.keys().cloned().collect();
        keys.iter().filter_map(|key| self.analysis(key)).collect()
    }

    fn analysis(&mut self, key: &str) -> Option<Rc<Analysis>> {
        let document = self.documents.get(key)?;
        if document.analysis.is_some() {
            return document.analysis.clone();
        }
        let analysis = Rc::new(self.analyse(document));
        let document = self.documents.get_mut(key)?;
        // A text with no names, such as an empty one, may still turn out to be any dialect.
        if !analysis.index.occurrences.is_empty() {
            document.dialect = analysis.dialect;
        }
        Some(document.analysis.insert(analysis).clone())
    }

    fn analyse(&self, document: &Document) -> Analysis {
        let name = uri::path_part(&document.uri);
        let mut options = self.options.clone();
        if options.dialect.is_none() && Dialect::from_path(&name).is_none() {
            options.dialect = document.dialect;
        }
        let root = Root {
            name: name.to_string_lossy().into_owned(),
            path: uri::to_path(&document.uri),
            options,
        };
        let mut analysis = Analysis::load(root, &document.text, self.unsaved());
        let included = analysis.sources.files()[1..]
            .iter()
            .filter_map(|file| Some((file.id, self.address(file.path.as_deref()?)?)));
        analysis.addresses = included
            .chain([(analysis.document().id, document.address())])
            .collect();
        analysis
    }

    fn address(&self, path: &Path) -> Option<Address> {
        let real_path = path.canonicalize().ok()?;
        let is_there = |open: &&Document| open.real_path.as_ref() == Some(&real_path);
        match self.documents.values().find(is_there) {
            Some(open) => Some(open.address()),
            None => Some(Address {
                uri: uri::from_path(&real_path)?,
                has_mark: false,
            }),
        }
    }

    /// An open document as it is best understood. A Turtel file that an open script includes is
    /// seen as a part of that script, whose macros, tags and variables it shares.
    pub fn view(&mut self, uri: &Uri) -> Option<View> {
        let own = self.analysis(uri.as_str())?;
        let includers = self.analyses().into_iter().filter(|analysis| {
            analysis.dialect == Some(Dialect::Turtel) && analysis.file_at(uri).is_some()
        });
        // Of several that are as large, the last is taken.
        let analysis = includers
            .chain([own])
            .max_by_key(|analysis| analysis.sources.files().len())?;
        let file = analysis.file_at(uri)?.clone();
        Some(View { analysis, file })
    }

    /// The document, and the cursor's place in it.
    pub fn cursor(&mut self, params: &TextDocumentPositionParams) -> Option<(View, Span)> {
        let view = self.view(&params.text_document.uri)?;
        let place = view.place(params.position);
        Some((view, place))
    }
}
