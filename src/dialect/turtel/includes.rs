//! Finds the file that an `@include` names.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use quintet_runtime::fault::excerpt;

use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::includes::{REFUSAL, is_permitted};
use crate::source::File;

/// `name` is a part of the file `from`.
pub(super) fn locate(loader: &Loader, from: &File, name: &[u8]) -> Result<PathBuf, Problem> {
    let wanted = Path::new(OsStr::from_bytes(name));
    let beside = from
        .path
        .as_deref()
        .and_then(Path::parent)
        .map(|folder| folder.join(wanted));
    let found = beside
        .into_iter()
        .chain([wanted.to_owned()])
        .find(|path| path.exists() && !path.is_dir());
    let span = from.span(name);
    let name = excerpt(name);
    match found {
        Some(path) if is_permitted(loader, &path) => Ok(path),
        _ if loader.options.sandbox => {
            Err(Problem::error(span, format_args!("cannot include `{name}`")).label(REFUSAL))
        }
        _ => Err(
            Problem::error(span, format_args!("cannot find the file `{name}`")).help(
                "it is looked for beside the including file, then from the working directory",
            ),
        ),
    }
}
