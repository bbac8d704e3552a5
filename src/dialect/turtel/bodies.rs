//! The lines of files and macros, each held once however often it is expanded.
//!
//! Invariant: no expansion is empty, and none holds only another expansion. So a walk meets fewer
//! than two expansions for each line, and a body's size alone says what it costs to expand.

use std::ops::Range;

use super::syntax::Line;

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
pub(super) struct Bodies(Vec<Vec<Item>>);

impl Bodies {
    pub fn add(&mut self, Draft { items, size }: Draft, is_macro: bool) -> Expansion {
        if let [Item::Expansion(only)] = items[..] {
            return Expansion {
                is_macro: is_macro || only.is_macro,
                ..only
            };
        }
        self.0.push(items);
        Expansion {
            body: self.0.len() - 1,
            size,
            is_macro,
        }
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
            }) = entering.take()
            {
                open.push((self.0[body].iter(), macros.len()));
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
