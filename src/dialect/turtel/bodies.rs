//! The lines of files and macros, each held once however often it is expanded.
//!
//! Invariant: no expansion is empty, and none holds only another expansion. So a walk meets fewer
//! than two expansions for each line, and a body's size alone says what it costs to expand.

use std::ops::Range;

use super::nesting::{Directive, DirectiveId, Nested, Nesting};
use super::syntax::Line;
use crate::diagnostic::CallKind;
use crate::source::Span;

/// A place in the expanded script.
pub(super) type Position = u32;

enum Item {
    Line(Line),
    Expansion(Expansion),
}

/// A use of a body.
#[derive(Clone, Copy)]
pub(super) struct Expansion {
    body: usize,
    /// The number of lines that it comes to.
    pub size: usize,
    /// A macro's jumps look at its own tags first. An included file's do not.
    is_macro: bool,
    /// The outermost of the directives that lead to the body. The script itself may have none.
    directive: Option<DirectiveId>,
}

/// A body that is being read.
#[derive(Default)]
pub(super) struct Draft {
    items: Vec<Item>,
    size: usize,
}

impl Draft {
    pub fn push_line(&mut self, line: Line) {
        self.size = self.size.saturating_add(1);
        self.items.push(Item::Line(line));
    }

    pub fn push_expansion(&mut self, expansion: Expansion) {
        if expansion.size > 0 {
            self.size = self.size.saturating_add(expansion.size);
            self.items.push(Item::Expansion(expansion));
        }
    }
}

#[derive(Default)]
pub(super) struct Bodies {
    bodies: Vec<Vec<Item>>,
    directives: Vec<Directive>,
}

impl Bodies {
    pub fn add(&mut self, Draft { items, size }: Draft, is_macro: bool) -> Expansion {
        if let [Item::Expansion(only)] = items[..] {
            return Expansion {
                is_macro: is_macro || only.is_macro,
                ..only
            };
        }
        self.bodies.push(items);
        Expansion {
            body: self.bodies.len() - 1,
            size,
            is_macro,
            directive: None,
        }
    }

    /// The expansion as a `@run` or an `@include` makes it. `name` is that directive's argument.
    pub fn through(&mut self, kind: CallKind, name: Span, expansion: Expansion) -> Expansion {
        let id = DirectiveId(self.directives.len() as u32);
        self.directives.push(Directive {
            kind,
            name,
            inner: expansion.directive,
        });
        Expansion {
            directive: Some(id),
            ..expansion
        }
    }

    /// Whether the script has any `@run` or `@include`.
    pub fn are_nested(&self) -> bool {
        !self.directives.is_empty()
    }

    /// Drops the lines, and keeps how the bodies nest, if they do.
    pub fn into_nesting(self, script: Expansion) -> Option<Nesting> {
        if !self.are_nested() {
            return None;
        }
        let nested_at = |start: usize, expansion: Expansion| Nested {
            lines: start..start.saturating_add(expansion.size),
            body: expansion.body,
            directive: expansion.directive,
        };
        let mut bodies = Vec::with_capacity(self.bodies.len());
        for items in self.bodies {
            let mut nested = Vec::new();
            let mut start: usize = 0;
            for item in items {
                match item {
                    Item::Line(_) => start = start.saturating_add(1),
                    Item::Expansion(inner) => {
                        nested.push(nested_at(start, inner));
                        start = start.saturating_add(inner.size);
                    }
                }
            }
            bodies.push(nested);
        }
        Some(Nesting {
            script: nested_at(0, script),
            bodies,
            directives: self.directives,
        })
    }

    /// Visits the expanded lines in order, each with the stretches of the macros that it is in,
    /// outermost first.
    pub fn walk<'a>(
        &'a self,
        script: Expansion,
        mut visit: impl FnMut(Position, &'a Line, &[Range<Position>]),
    ) {
        let mut open = Vec::new();
        let mut macros = Vec::new();
        let mut position = 0;
        let mut entering = Some(script);
        loop {
            if let Some(Expansion {
                body,
                size,
                is_macro,
                ..
            }) = entering.take()
            {
                open.push((self.bodies[body].iter(), macros.len()));
                macros.extend(is_macro.then_some(position..position + size as Position));
            }
            let Some((items, outer_macros)) = open.last_mut() else {
                return;
            };
            match items.next() {
                Some(Item::Line(line)) => {
                    visit(position, line, &macros);
                    position += 1;
                }
                Some(Item::Expansion(inner)) => entering = Some(*inner),
                None => {
                    macros.truncate(*outer_macros);
                    open.pop();
                }
            }
        }
    }
}
