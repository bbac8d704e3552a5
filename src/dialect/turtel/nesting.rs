//! Finds the `@run`s and `@include`s that brought a line into the script, for a fault's report.
//!
//! It keeps one entry for each directive as written, however often that is expanded.

use std::ops::Range;

use quintet_runtime::fault::excerpt;

use crate::diagnostic::{CallKind, CallSite};
use crate::ir::Expansions;
use crate::source::{Sources, Span};

/// An index into [`Nesting::directives`].
#[derive(Clone, Copy)]
pub(super) struct DirectiveId(pub u32);

/// A `@run` or an `@include`.
pub(super) struct Directive {
    pub kind: CallKind,
    pub name: Span,
    /// If what it names holds nothing but another directive, that one.
    pub inner: Option<DirectiveId>,
}

/// One body inside another.
pub(super) struct Nested {
    /// Its place among the expanded lines of the outer body.
    pub lines: Range<usize>,
    pub body: usize,
    pub directive: Option<DirectiveId>,
}

pub(super) struct Nesting {
    pub script: Nested,
    /// For each body, those that stand directly in it, in order.
    pub bodies: Vec<Vec<Nested>>,
    pub directives: Vec<Directive>,
}

impl Expansions for Nesting {
    fn around(&self, position: u32, sources: &Sources) -> Vec<CallSite> {
        let mut sites = Vec::new();
        let mut line = position as usize;
        let mut holder = Some(&self.script);
        while let Some(nested) = holder {
            let mut next = nested.directive;
            while let Some(DirectiveId(index)) = next {
                let Directive { kind, name, inner } = self.directives[index as usize];
                let text = &sources.file(name.file).text[name.start as usize..];
                sites.push(CallSite {
                    kind,
                    name: Some(excerpt(&text[..name.len as usize])),
                    span: Some(name),
                });
                next = inner;
            }
            line -= nested.lines.start;
            holder = self.bodies[nested.body]
                .iter()
                .find(|inner| inner.lines.contains(&line));
        }
        sites.reverse();
        sites
    }
}
