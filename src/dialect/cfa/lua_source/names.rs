//! Puts the locals and globals of a Lua program in the table of names.
//!
//! Lua's compiler keeps no columns and stops at the first error. This follows Lua's grammar only as
//! far as its rules of scope need, and skips any token that does not fit.

use rustc_hash::FxHashMap;

use super::lexical::{class_of, whole_tokens};
use crate::dialect::index::{GLOBAL, Index, Kind, Occurrence, Role, ScopeId, SymbolId};
use crate::dialect::lexical::Class;
use crate::source::{File, Span};

/// The globals that every program starts with.
const STANDARD: &str = "_G _ENV _VERSION arg assert collectgarbage coroutine debug dofile error \
    getmetatable io ipairs load loadfile math next os package pairs pcall print rawequal rawget \
    rawlen rawset require select setmetatable string table tonumber tostring type utf8 warn xpcall";

/// Lua itself refuses code that nests half as deep.
const MAX_DEPTH: usize = 400;

struct Local<'a> {
    name: &'a [u8],
    /// Each local starts a scope of its own, since it may hide another of the same block.
    scope: ScopeId,
}

struct Resolver<'a, 'i> {
    file: &'a File,
    index: &'i mut Index,
    tokens: Vec<&'a [u8]>,
    /// The position of the next token.
    at: usize,
    depth: usize,
    /// Those that are in scope, the innermost last.
    locals: Vec<Local<'a>>,
    by_name: FxHashMap<&'a [u8], Vec<SymbolId>>,
    /// What a read of a global is.
    global_read: Role,
}

/// `has_library` says that another file runs first.
pub(in crate::dialect::cfa) fn record(file: &File, has_library: bool, index: &mut Index) {
    if !index.is_on() {
        return;
    }
    for name in STANDARD.split(' ') {
        index.predefine(Kind::Variable, GLOBAL, name.as_bytes());
    }
    let tokens = whole_tokens(&file.text);
    let has_unseen_globals = has_library || may_get_globals(&tokens);
    let mut resolver = Resolver {
        file,
        index,
        tokens,
        at: 0,
        depth: 0,
        locals: Vec::new(),
        by_name: FxHashMap::default(),
        global_read: if has_unseen_globals {
            Role::Probe
        } else {
            Role::Read
        },
    };
    while !resolver.peek().is_empty() {
        resolver.statements();
        // An `end` too many.
        resolver.take();
    }
}

/// Whether code outside the file, or an access to the table of globals, may assign one.
fn may_get_globals(tokens: &[&[u8]]) -> bool {
    (0..tokens.len()).any(|position| match &tokens[position..] {
        [b"require", b"(", module, ..] | [b"require", module, ..] => {
            !matches!(module, [_, b'c', b'f', b'a', b'.' | b'"' | b'\'', ..])
        }
        [b"_G" | b"_ENV" | b"dofile" | b"load" | b"loadfile", ..] => true,
        _ => false,
    })
}

impl<'a> Resolver<'a, '_> {
    /// Past the last token, the empty text at the file's end.
    fn token(&self, position: usize) -> &'a [u8] {
        let end = &self.file.text[self.file.text.len()..];
        self.tokens.get(position).copied().unwrap_or(end)
    }

    fn peek(&self) -> &'a [u8] {
        self.token(self.at)
    }

    fn take(&mut self) -> &'a [u8] {
        self.at += 1;
        self.token(self.at - 1)
    }

    fn skip(&mut self, token: &[u8]) -> bool {
        let comes = self.peek() == token;
        self.at += usize::from(comes);
        comes
    }

    fn name(&mut self) -> Option<&'a [u8]> {
        (class_of(self.peek()) == Some(Class::Name)).then(|| self.take())
    }

    fn last_span(&self) -> Span {
        self.file.span(self.token(self.at - 1))
    }

    /// Gives up on the rest of the file if the code nests too deep.
    fn nested(&mut self, part: impl FnOnce(&mut Self)) {
        if self.depth == MAX_DEPTH {
            self.at = self.tokens.len();
            self.index.is_incomplete = true;
            return;
        }
        self.depth += 1;
        part(self);
        self.depth -= 1;
    }

    /// Adds a local, which is visible from the end of the last token on.
    fn add_local(&mut self, name: &'a [u8]) -> SymbolId {
        let parent = self.locals.last().map_or(GLOBAL, |local| local.scope);
        let rest = &self.file.text[self.last_span().end() as usize..];
        let scope = self.index.scope(self.file.span(rest), parent);
        let symbol = self.index.symbol(Kind::Variable, scope, name);
        self.locals.push(Local { name, scope });
        self.by_name.entry(name).or_default().push(symbol);
        symbol
    }

    fn declare(&mut self, name: &'a [u8]) {
        let symbol = self.add_local(name);
        let span = self.file.span(name);
        self.index.add(Occurrence {
            span,
            symbol,
            role: Role::Define,
        });
    }

    fn mention(&mut self, name: &'a [u8], assigns: bool) {
        let local = self.by_name.get(name).and_then(|locals| locals.last());
        let (symbol, read) = match local {
            Some(&symbol) => (symbol, Role::Read),
            None => (
                self.index.symbol(Kind::Variable, GLOBAL, name),
                self.global_read,
            ),
        };
        let role = if assigns { Role::Define } else { read };
        let span = self.file.span(name);
        self.index.add(Occurrence { span, symbol, role });
    }

    /// The locals that `part` declares end with it.
    fn scoped(&mut self, part: impl FnOnce(&mut Self)) {
        let outer = self.locals.len();
        self.nested(part);
        let end = self.file.span(self.peek());
        for Local { name, scope } in self.locals.drain(outer..) {
            self.by_name.entry(name).or_default().pop();
            self.index.end_scope(scope, end);
        }
    }

    fn statements(&mut self) {
        while !matches!(self.peek(), b"" | b"end" | b"else" | b"elseif" | b"until") {
            let start = self.at;
            self.statement();
            self.at = self.at.max(start + 1);
        }
    }

    /// The heads of `if` and `while`, and `return`, are only a keyword and an expression here.
    fn statement(&mut self) {
        let first = self.file.span(self.peek());
        match self.take() {
            b"local" if self.skip(b"function") => {
                let name = self.name();
                if let Some(name) = name {
                    self.declare(name);
                }
                self.named_function(name, first, false);
            }
            b"local" => {
                let names = self.names();
                if self.skip(b"=") {
                    self.expressions();
                }
                self.declare_all(names);
            }
            b"function" => self.function_statement(first),
            b"for" => {
                let names = self.names();
                _ = self.skip(b"=") || self.skip(b"in");
                self.expressions();
                self.skip(b"do");
                self.scoped(|this| {
                    this.declare_all(names);
                    this.statements();
                });
                self.skip(b"end");
            }
            b"do" | b"then" => self.branches(),
            b"repeat" => self.scoped(|this| {
                this.statements();
                this.skip(b"until");
                this.expression();
            }),
            b"if" | b"while" | b"return" => self.expressions(),
            // The name of a label follows.
            b"goto" => _ = self.name(),
            b":" if self.skip(b":") => {
                self.name();
                _ = self.skip(b":") && self.skip(b":");
            }
            _ => {
                self.at -= 1;
                self.assignment_or_call();
            }
        }
    }

    /// A block after its `do` or `then`, with any further branches.
    fn branches(&mut self) {
        self.scoped(Self::statements);
        while self.skip(b"elseif") {
            self.expression();
            self.skip(b"then");
            self.scoped(Self::statements);
        }
        if self.skip(b"else") {
            self.scoped(Self::statements);
        }
        self.skip(b"end");
    }

    /// Names with commas between them. Each may have an attribute, such as `<const>`.
    fn names(&mut self) -> Vec<&'a [u8]> {
        let mut names = Vec::new();
        while let Some(name) = self.name() {
            names.push(name);
            if self.skip(b"<") {
                self.name();
                self.skip(b">");
            }
            if !self.skip(b",") {
                break;
            }
        }
        names
    }

    fn declare_all(&mut self, names: Vec<&'a [u8]>) {
        for name in names {
            self.declare(name);
        }
    }

    fn function_statement(&mut self, first: Span) {
        let name = self.name();
        let is_field = matches!(self.peek(), b"." | b":");
        if let Some(name) = name {
            self.mention(name, !is_field);
        }
        while self.skip(b".") {
            self.name();
        }
        let is_method = self.skip(b":") && self.name().is_some();
        self.named_function(name.filter(|_| !is_field), first, is_method);
    }

    fn named_function(&mut self, name: Option<&[u8]>, first: Span, is_method: bool) {
        self.function_body(is_method);
        if let Some(name) = name {
            let whole = first.to(self.last_span());
            self.index.body(self.file.span(name), whole);
        }
    }

    fn function_body(&mut self, is_method: bool) {
        self.scoped(|this| {
            this.skip(b"(");
            if is_method {
                let symbol = this.add_local(b"self");
                this.index.symbols[symbol].is_predefined = true;
            }
            let parameters = this.names();
            this.skip(b"...");
            this.skip(b")");
            this.declare_all(parameters);
            this.statements();
        });
        self.skip(b"end");
    }

    fn assignment_or_call(&mut self) {
        loop {
            let is_assigned = matches!(self.token(self.at + 1), b"=" | b",");
            match is_assigned.then(|| self.name()).flatten() {
                Some(name) => self.mention(name, true),
                None => self.operand(),
            }
            if !self.skip(b",") {
                break;
            }
        }
        if self.skip(b"=") {
            self.expressions();
        }
    }

    fn expressions(&mut self) {
        self.expression();
        while self.skip(b",") {
            self.expression();
        }
    }

    fn expression(&mut self) {
        let is_operator = |token| class_of(token) == Some(Class::Operator);
        self.nested(|this| {
            loop {
                while is_operator(this.peek()) {
                    this.take();
                }
                this.operand();
                if !is_operator(this.peek()) {
                    break;
                }
            }
        });
    }

    fn operand(&mut self) {
        match (self.peek(), class_of(self.peek())) {
            (b"function", _) => {
                self.take();
                return self.function_body(false);
            }
            (b"{", _) => return self.table(),
            (_, Some(Class::Constant | Class::Number | Class::Text)) => {
                self.take();
                return;
            }
            (name, Some(Class::Name)) => {
                self.take();
                self.mention(name, false);
            }
            // What stands in parentheses is read below, as arguments are.
            (b"(", _) => {}
            _ => return,
        }
        while self.suffix() {}
    }

    /// Takes a field, an index or the arguments of a call, if one comes next.
    fn suffix(&mut self) -> bool {
        match self.peek() {
            b":" if self.token(self.at + 1) == b":" => return false,
            b"." | b":" => {
                self.take();
                self.name();
            }
            b"(" => self.bracketed(b")"),
            b"[" => self.bracketed(b"]"),
            b"{" => self.table(),
            token if class_of(token) == Some(Class::Text) => _ = self.take(),
            _ => return false,
        }
        true
    }

    fn bracketed(&mut self, closer: &[u8]) {
        self.take();
        self.expressions();
        self.skip(closer);
    }

    fn table(&mut self) {
        self.take();
        loop {
            if self.peek() == b"[" {
                self.bracketed(b"]");
            } else if self.token(self.at + 1) == b"=" {
                self.name();
            }
            self.skip(b"=");
            self.expression();
            if !self.skip(b",") && !self.skip(b";") {
                break;
            }
        }
        self.skip(b"}");
    }
}
