//! The table of a script's names: where each is defined, assigned and read.
//!
//! Each front end fills it as it parses, so it holds whatever came before a line's first error, and
//! all other lines. It is on for `check` and for the language server. In a run it is off, and
//! recording does nothing.

use rustc_hash::FxHashMap;

use crate::source::Span;

/// An index into [`Index::symbols`].
pub(crate) type SymbolId = usize;
/// An index into the table's scopes.
pub(crate) type ScopeId = usize;

/// The scope around all others, and the only one of a language whose names are all global.
pub(crate) const GLOBAL: ScopeId = 0;

/// Each kind has its own names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Variable,
    Register,
    Num,
    Str,
    Tof,
    File,
    Function,
    Macro,
    Tag,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Variable => "variable",
            Self::Register => "register",
            Self::Num => "num",
            Self::Str => "str",
            Self::Tof => "tof",
            Self::File => "file",
            Self::Function => "function",
            Self::Macro => "macro",
            Self::Tag => "tag",
        }
    }

    /// Whether it holds a value. The other kinds name code.
    pub fn is_variable(self) -> bool {
        !matches!(self, Self::Function | Self::Macro | Self::Tag)
    }
}

/// What a line does with a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Assigns a variable, or defines a function, a macro or a tag.
    Define,
    /// Changes a variable that must have a value already.
    Update,
    Read,
    /// A read that makes sense even if nothing assigns the name, such as a comparison with a
    /// register that stays empty.
    Probe,
    /// The name stands in the part of a line that could not be parsed.
    Unknown,
}

pub(crate) struct Symbol {
    pub kind: Kind,
    pub scope: ScopeId,
    pub name: Box<[u8]>,
    /// Its first [`Role::Define`], in the order in which the lines were read.
    pub definition: Option<Span>,
    /// The language gives it a value, as it does Puffin's `arg`.
    pub is_predefined: bool,
}

impl Symbol {
    pub fn has_value(&self) -> bool {
        self.definition.is_some() || self.is_predefined
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Occurrence {
    /// The name alone, without a `$` or braces.
    pub span: Span,
    pub symbol: SymbolId,
    pub role: Role,
}

/// Text that leads to another place, as a file's name or a jump's number does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub from: Span,
    pub to: Span,
}

type SymbolsByName = FxHashMap<Box<[u8]>, SymbolId>;

struct Scope {
    extent: Span,
    parent: ScopeId,
}

#[derive(Default)]
pub(crate) struct Index {
    is_on: bool,
    pub symbols: Vec<Symbol>,
    /// In the order of their places, once loading has ended.
    pub occurrences: Vec<Occurrence>,
    pub links: Vec<Link>,
    /// From the line of a jump to the line of a tag that it takes.
    pub jumps: Vec<Link>,
    /// From the name in a definition to the whole of that definition.
    pub bodies: FxHashMap<Span, Span>,
    /// Places in lines that are skipped with no error.
    pub skipped: Vec<Span>,
    /// Some of the script could not be read, and may assign any name.
    pub is_incomplete: bool,
    /// All but [`GLOBAL`], so scope `n` is at `n - 1`.
    scopes: Vec<Scope>,
    ids: FxHashMap<(Kind, ScopeId), SymbolsByName>,
}

impl Index {
    pub(super) fn new(is_on: bool) -> Self {
        Self {
            is_on,
            ..Self::default()
        }
    }

    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// Adds a scope. They are added in the order in which they start.
    pub fn scope(&mut self, extent: Span, parent: ScopeId) -> ScopeId {
        if self.is_on {
            self.scopes.push(Scope { extent, parent });
        }
        self.scopes.len()
    }

    /// Ends a scope where this place starts.
    pub fn end_scope(&mut self, scope: ScopeId, place: Span) {
        let extent = &mut self.scopes[scope - 1].extent;
        extent.len = place.start.saturating_sub(extent.start);
    }

    /// The innermost scope that holds this place.
    pub fn scope_at(&self, place: Span) -> ScopeId {
        let last_begun = self.scopes.partition_point(|scope| {
            (scope.extent.file, scope.extent.start) <= (place.file, place.start)
        });
        self.scopes_around(last_begun)
            .find(|&scope| scope == GLOBAL || self.scopes[scope - 1].extent.contains(place))
            .unwrap_or(GLOBAL)
    }

    /// This scope and those around it, from the inside out.
    pub fn scopes_around(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        let parent = |&scope: &ScopeId| Some(self.scopes[scope.checked_sub(1)?].parent);
        // In a script with errors, functions may enclose each other in a circle.
        std::iter::successors(Some(scope), parent).take(self.scopes.len() + 1)
    }

    pub fn find(&self, kind: Kind, scope: ScopeId, name: &[u8]) -> Option<SymbolId> {
        self.ids.get(&(kind, scope))?.get(name).copied()
    }

    /// The symbols of one kind in one scope, in no order.
    pub fn symbols_in(&self, kind: Kind, scope: ScopeId) -> impl Iterator<Item = &Symbol> {
        let ids = self.ids.get(&(kind, scope)).into_iter();
        ids.flat_map(|ids| ids.values())
            .map(|&id| &self.symbols[id])
    }

    /// Finds the symbol, or adds it.
    pub fn symbol(&mut self, kind: Kind, scope: ScopeId, name: &[u8]) -> SymbolId {
        let ids = self.ids.entry((kind, scope)).or_default();
        if let Some(&id) = ids.get(name) {
            return id;
        }
        ids.insert(name.into(), self.symbols.len());
        self.symbols.push(Symbol {
            kind,
            scope,
            name: name.into(),
            definition: None,
            is_predefined: false,
        });
        self.symbols.len() - 1
    }

    #[inline]
    pub fn record(&mut self, kind: Kind, scope: ScopeId, name: &[u8], span: Span, role: Role) {
        if self.is_on && !name.is_empty() {
            let symbol = self.symbol(kind, scope, name);
            self.add(Occurrence { span, symbol, role });
        }
    }

    pub fn add(&mut self, occurrence: Occurrence) {
        if occurrence.role == Role::Define {
            let symbol = &mut self.symbols[occurrence.symbol];
            symbol.definition.get_or_insert(occurrence.span);
        }
        self.occurrences.push(occurrence);
    }

    pub fn predefine(&mut self, kind: Kind, scope: ScopeId, name: &[u8]) {
        if self.is_on {
            let symbol = self.symbol(kind, scope, name);
            self.symbols[symbol].is_predefined = true;
        }
    }

    pub fn link(&mut self, from: Span, to: Span) {
        if self.is_on {
            self.links.push(Link { from, to });
        }
    }

    pub fn body(&mut self, name: Span, whole: Span) {
        if self.is_on {
            self.bodies.insert(name, whole);
        }
    }

    /// Notes that the line at this place is not parsed, although it is no error.
    pub fn skip(&mut self, place: Span) {
        if self.is_on {
            self.skipped.push(place);
        }
    }

    /// Of two records of one place, the first stays.
    pub(super) fn sort(&mut self) {
        let start = |occurrence: &Occurrence| (occurrence.span.file, occurrence.span.start);
        self.occurrences.sort_by_key(start);
        self.occurrences.dedup_by_key(|found| start(found));
    }

    /// The position in `occurrences` of the first that starts after this place does.
    fn position_after(&self, place: Span) -> usize {
        self.occurrences.partition_point(|occurrence| {
            (occurrence.span.file, occurrence.span.start) <= (place.file, place.start)
        })
    }

    /// The name that holds this place, or ends at it.
    pub fn occurrence_at(&self, place: Span) -> Option<Occurrence> {
        let before = self.occurrences[..self.position_after(place)].last()?;
        before.span.contains(place).then_some(*before)
    }

    pub fn occurrences_of(&self, symbol: SymbolId) -> impl Iterator<Item = &Occurrence> {
        self.occurrences
            .iter()
            .filter(move |occurrence| occurrence.symbol == symbol)
    }
}
