//! Finds the file that an `@include` names.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use quintet_runtime::fault::excerpt;

use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::File;

/// `name` is a part of the file `from`.
pub(super) fn locate(loader: &Loader, from: &File, name: &[u8]) -> Result<PathBuf, Problem> {
    let wanted = Path::new(OsStr::from_bytes(name));
    let beside = from.path.as_deref().and_then(Path::parent).map(|folder| folder.join(wanted));
    let found = beside.into_iter().chain([wanted.to_owned()]).find(|path| path.exists() && !path.is_dir());
    let (span, name) = (from.span(name), excerpt(name));
    match found {
        Some(path) if !loader.options.sandbox || is_under_script_folder(loader, &path) => Ok(path),
        // The same words whether the file exists or not, so that a script learns nothing about the outside.
        _ if loader.options.sandbox => Err(Problem::error(span, format_args!("cannot include `{name}`"))
            .label("this is no file under the script's own folder, and --sandbox allows no other")),
        _ => Err(Problem::error(span, format_args!("cannot find the file `{name}`"))
            .help("it is looked for beside the including file, then from the working directory")),
    }
}

/// With links and `..` resolved. A script that came from no file has no folder.
fn is_under_script_folder(loader: &Loader, path: &Path) -> bool {
    let folder = loader.file.path.as_deref().and_then(real_folder);
    folder.zip(path.canonicalize().ok()).is_some_and(|(folder, path)| path.starts_with(folder))
}

fn real_folder(file: &Path) -> Option<PathBuf> {
    Path::new(".").join(file).parent()?.canonicalize().ok()
}

/// The same for all paths that give the same lines. A link to a file is kept apart, since other files stand beside it.
pub(super) fn identity(file: &Path) -> PathBuf {
    real_folder(file).zip(file.file_name()).map_or_else(|| file.to_owned(), |(folder, name)| folder.join(name))
}
