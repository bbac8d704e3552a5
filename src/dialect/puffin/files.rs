//! Loads a script, and each file that its calls of `@run_script` lead to.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashMap;

use super::lower::{self, Functions, Surroundings};
use super::parse;
use super::syntax::{Home, Script};
use crate::diagnostic::Problem;
use crate::dialect::{Loader, includes};
use crate::ir::{Executable, FunctionId};
use crate::source::Span;

const ENDING: &[u8] = b".puffin";

/// The scripts that have been read, the main one first.
struct Library {
    scripts: Vec<Script>,
    /// For each script, the index of the script that each name in it leads to.
    callees: Vec<FxHashMap<Box<[u8]>, usize>>,
    by_identity: FxHashMap<PathBuf, usize>,
}

pub(in crate::dialect) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let library = Library::read(loader);
    if !loader.wants_program() {
        return None;
    }
    let mut builder = lower::builder(loader);
    // The main script is a function too only if something runs it.
    let mut functions: Vec<Option<FunctionId>> = vec![None; library.scripts.len()];
    let mut callees: Vec<usize> = library
        .callees
        .iter()
        .flat_map(|callees| callees.values().copied())
        .collect();
    callees.sort_unstable();
    callees.dedup();
    for index in callees {
        let file = loader.sources.file(library.scripts[index].start.file);
        let name = Path::new(&file.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        functions[index] = Some(lower::declare(&mut builder, &name));
    }
    for (index, script) in library.scripts.iter().enumerate() {
        let named = library.callees[index].iter();
        let callees: Functions = named
            .filter_map(|(name, &callee)| Some((name.clone(), functions[callee]?)))
            .collect();
        let surroundings = Surroundings {
            functions: &callees,
            cartridge: None,
        };
        for function in (index == 0)
            .then_some(FunctionId::MAIN)
            .into_iter()
            .chain(functions[index])
        {
            lower::script(&mut builder, function, script, surroundings);
        }
    }
    Some(Box::new(builder.finish()))
}

impl Library {
    fn read(loader: &mut Loader) -> Self {
        let file = loader.file.clone();
        let main = parse::script(loader, &file, Home::File);
        let mut by_identity = FxHashMap::default();
        if let Some(path) = file.path.as_deref().filter(|_| !main.references.is_empty()) {
            by_identity.insert(includes::identity(path), 0);
        }
        let mut library = Self {
            scripts: vec![main],
            callees: Vec::new(),
            by_identity,
        };
        while let Some(caller) = library.scripts.get_mut(library.callees.len()) {
            let mut callees = FxHashMap::default();
            for reference in std::mem::take(&mut caller.references) {
                let known = callees.get(&reference.name).copied();
                match known
                    .map_or_else(|| library.find(loader, &reference.name, reference.span), Ok)
                {
                    Ok(index) => {
                        loader
                            .index
                            .link(reference.span, library.scripts[index].start);
                        callees.insert(reference.name, index);
                    }
                    Err(problem) => loader.report(problem),
                }
            }
            library.callees.push(callees);
        }
        library
    }

    /// The index of the script that is named at `span`, which is read if it has not been.
    fn find(&mut self, loader: &mut Loader, name: &[u8], span: Span) -> Result<usize, Problem> {
        let path = locate(loader, name, span)?;
        let identity = includes::identity(&path);
        if let Some(&index) = self.by_identity.get(&identity) {
            return Ok(index);
        }
        let shown = excerpt(path.as_os_str().as_bytes());
        let file = loader
            .sources
            .read(&path)
            .map_err(|error| error.problem(&shown, Some(span)))?;
        self.by_identity.insert(identity, self.scripts.len());
        self.scripts.push(parse::script(loader, &file, Home::File));
        Ok(self.scripts.len() - 1)
    }
}

/// Beside the calling file, or in the working directory if the caller came from no file.
fn locate(loader: &Loader, name: &[u8], span: Span) -> Result<PathBuf, Problem> {
    let file_name = [name, ENDING].concat();
    let folder = loader
        .sources
        .file(span.file)
        .path
        .as_deref()
        .and_then(Path::parent)
        .unwrap_or(Path::new(""));
    let path = folder.join(OsStr::from_bytes(&file_name));
    let shown = excerpt(&file_name);
    if path.is_file() && includes::is_permitted(loader, &path) {
        Ok(path)
    } else if loader.options.sandbox {
        Err(Problem::error(span, format_args!("cannot run `{shown}`")).label(includes::REFUSAL))
    } else {
        let problem = Problem::error(span, format_args!("cannot find the script `{shown}`"));
        Err(problem.help("it is looked for beside the calling file"))
    }
}
