//! Between `file:` URIs and paths.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const ESCAPED_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// What no URI may hold, beside all that is not ASCII.
const STRAYS: &AsciiSet = &percent_encoding::CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Some clients leave such characters as they are in a file's name, and `Uri` would refuse it.
pub(super) fn escape_strays(uri: &str) -> String {
    percent_encode(uri.as_bytes(), STRAYS).to_string()
}

/// The URI's path, whatever its scheme.
pub(super) fn path_part(uri: &Uri) -> PathBuf {
    OsString::from_vec(percent_decode_str(uri.path().as_str()).collect()).into()
}

pub(super) fn to_path(uri: &Uri) -> Option<PathBuf> {
    uri.scheme()?.eq_lowercase("file").then(|| path_part(uri))
}

/// The path is absolute.
pub(super) fn from_path(path: &Path) -> Option<Uri> {
    let escaped = percent_encode(path.as_os_str().as_bytes(), ESCAPED_IN_PATH);
    format!("file://{escaped}").parse().ok()
}
