//! The rules for a file that a script names, as with Turtel's `@include` and Puffin's
//! `@run_script`.

use std::path::{Path, PathBuf};

use super::Loader;

/// Whether the script may read this file: under `--sandbox`, only one under the script's own
/// folder, with links and `..` resolved. A script that came from no file has no folder.
pub(super) fn is_permitted(loader: &Loader, path: &Path) -> bool {
    if !loader.options.sandbox {
        return true;
    }
    let folder = loader.file.path.as_deref().and_then(real_folder);
    folder
        .zip(path.canonicalize().ok())
        .is_some_and(|(folder, path)| path.starts_with(folder))
}

/// For a file that is not permitted. The words are the same whether it exists or not, so that a
/// script learns nothing about the outside.
pub(super) const REFUSAL: &str =
    "this is no file under the script's own folder, and --sandbox allows no other";

fn real_folder(file: &Path) -> Option<PathBuf> {
    Path::new(".").join(file).parent()?.canonicalize().ok()
}

/// The same for all paths that give the same lines. A link to a file is kept apart, since other
/// files stand beside it.
pub(super) fn identity(file: &Path) -> PathBuf {
    real_folder(file)
        .zip(file.file_name())
        .map_or_else(|| file.to_owned(), |(folder, name)| folder.join(name))
}
