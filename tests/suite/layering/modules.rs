//! Reads a crate's modules from its source, and finds which module each path leads to.
//!
//! It works on tokens, so that it sees inside macros, and not into comments. Modules that are only
//! for tests are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The segments of a path. That of a module starts below the crate's root.
pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    /// Its identifiers and literals.
    pub words: BTreeSet<String>,
    /// Every path that it has, as written.
    paths: Vec<Segments>,
    /// What each `use` brings in, by name.
    imports: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
}

pub struct Crate {
    pub modules: BTreeMap<Segments, Module>,
}

impl Crate {
    pub fn read(root: &Path) -> Self {
        let mut this = Self {
            modules: BTreeMap::new(),
        };
        this.read_module(Vec::new(), root, root.parent().unwrap());
        this
    }

    /// `folder` has the files of the module's children.
    fn read_module(&mut self, name: Segments, file: &Path, folder: &Path) {
        let tokens = std::fs::read_to_string(file).unwrap().parse().unwrap();
        let mut scanner = Scanner::default();
        scanner.scan(tokens);
        for child in scanner.children {
            let child_folder = folder.join(&child);
            let mut child_file = child_folder.with_extension("rs");
            if !child_file.exists() {
                child_file = child_folder.join("mod.rs");
            }
            self.read_module([&name[..], &[child]].concat(), &child_file, &child_folder);
        }
        scanner.module.file = file.to_owned();
        self.modules.insert(name, scanner.module);
    }

    /// Each pair of a module and another that defines something which it uses.
    pub fn dependencies(&self) -> BTreeSet<(Segments, Segments)> {
        let mut pairs = BTreeSet::new();
        for (name, module) in &self.modules {
            for path in &module.paths {
                pairs.insert((name.clone(), self.resolve(name, path)));
            }
        }
        pairs.retain(|(user, used)| user != used);
        pairs
    }

    /// The module that defines what `path` names, through any re-exports. For a path into another
    /// crate it is the last module on the way.
    fn resolve(&self, from: &[String], path: &[String]) -> Segments {
        let Some((first, rest)) = path.split_first() else {
            return from.to_vec();
        };
        match first.as_str() {
            "crate" => return self.resolve(&[], rest),
            "self" => return self.resolve(from, rest),
            "super" => return self.resolve(&from[..from.len() - 1], rest),
            _ => {}
        }
        let child = [from, &path[..1]].concat();
        if self.modules.contains_key(&child) {
            return self.resolve(&child, rest);
        }
        let module = &self.modules[from];
        if let Some(import) = module
            .imports
            .get(first)
            .filter(|import| import[0] != *first)
        {
            return self.resolve(from, &[import, rest].concat());
        }
        // Only a glob of a child is followed, as when a root gives out all of its API.
        for glob in &module.globs {
            let source = [from, glob].concat();
            if self
                .modules
                .get(&source)
                .is_some_and(|source| source.words.contains(first))
            {
                return self.resolve(&source, path);
            }
        }
        from.to_vec()
    }
}

#[derive(Default)]
struct Scanner {
    module: Module,
    /// The modules that it declares with files of their own.
    children: Vec<String>,
}

impl Scanner {
    fn scan(&mut self, stream: TokenStream) {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            rest = self.scan_next(rest);
        }
    }

    /// Gives the tokens that are left.
    fn scan_next<'t>(&mut self, tokens: &'t [TokenTree]) -> &'t [TokenTree] {
        use TokenTree::{Group, Ident, Literal, Punct};
        match tokens {
            [Punct(hash), Group(attribute), rest @ ..]
            | [Punct(hash), Punct(_), Group(attribute), rest @ ..]
                if hash.as_char() == '#' =>
            {
                let is_for_tests = attribute.stream().to_string() == "cfg (test)";
                if is_for_tests { after_item(rest) } else { rest }
            }
            [Ident(keyword), Ident(name), Punct(_), rest @ ..] if keyword == "mod" => {
                self.children.push(name.to_string());
                rest
            }
            [Ident(keyword), rest @ ..] if keyword == "use" => {
                self.scan_path(Vec::new(), rest, true)
            }
            [Ident(_), ..] => self.scan_path(Vec::new(), tokens, false),
            [Literal(literal), rest @ ..] => {
                self.module.words.insert(literal.to_string());
                rest
            }
            [Group(group), rest @ ..] => {
                self.scan(group.stream());
                rest
            }
            [Punct(_), rest @ ..] => rest,
            [] => tokens,
        }
    }

    /// Reads what follows `path`, which in a `use` may be a tree. Gives the tokens that are left.
    fn scan_path<'t>(
        &mut self,
        mut path: Segments,
        tokens: &'t [TokenTree],
        is_use: bool,
    ) -> &'t [TokenTree] {
        use TokenTree::{Group, Ident, Punct};
        match tokens {
            [Ident(segment), rest @ ..] => {
                self.module.words.insert(segment.to_string());
                path.push(segment.to_string());
                if let [Punct(first), Punct(second), rest @ ..] = rest
                    && [first.as_char(), second.as_char()] == [':', ':']
                {
                    return self.scan_path(path, rest, is_use);
                }
                if is_use {
                    self.add_import(&path, rest);
                }
                // A lone name is a local, or has been counted at its `use`.
                if path.len() > 1 {
                    self.module.paths.push(path);
                }
                rest
            }
            [Group(branches), rest @ ..] if is_use => {
                let branches: Vec<TokenTree> = branches.stream().into_iter().collect();
                for branch in branches.split(|token| is_punct(token, ',')) {
                    if !branch.is_empty() {
                        self.scan_path(path.clone(), branch, true);
                    }
                }
                rest
            }
            _ => {
                if tokens.first().is_some_and(|token| is_punct(token, '*')) {
                    self.module.globs.push(path.clone());
                }
                self.module.paths.push(path);
                tokens
            }
        }
    }

    fn add_import(&mut self, path: &[String], following: &[TokenTree]) {
        let path = path.strip_suffix(&["self".to_owned()]).unwrap_or(path);
        let name = match following {
            [TokenTree::Ident(keyword), alias, ..] if keyword == "as" => alias.to_string(),
            _ => path[path.len() - 1].clone(),
        };
        self.module.imports.insert(name, path.to_vec());
    }
}

fn is_punct(token: &TokenTree, char: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == char)
}

/// An item ends with a semicolon, or with its body.
fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace);
    let last = tokens
        .iter()
        .position(|token| is_punct(token, ';') || is_body(token));
    last.map_or(&[], |last| &tokens[last + 1..])
}
