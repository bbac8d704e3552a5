//! From the paths on the command line to scripts.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use quintet::{Diagnostic, Dialect};

use super::Cli;
use super::console::printable;

pub const STDIN_NAME: &str = "<stdin>";
/// Just past the limit on a source file, so that loading refuses an endless stream.
const MAX_READ: u64 = (256 << 20) + 1;
/// How many edits apart a mistyped name and the one meant may be.
const MAX_TYPO_DISTANCE: usize = 2;
/// How many files are compared with a mistyped name, so that a huge folder does not delay the error.
const MAX_NEIGHBOURS: usize = 10_000;

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What diagnostics call the script at this path.
pub fn name(path: &Path) -> Cow<'_, str> {
    if is_stdin(path) {
        STDIN_NAME.into()
    } else {
        path.to_string_lossy()
    }
}

pub fn read(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(MAX_READ).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn unreadable(path: &Path, error: &io::Error) -> String {
    format!(
        "cannot read `{}`: {error}",
        printable(&path.to_string_lossy())
    )
}

/// The paths, with the scripts under each folder in its place.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>, String> {
    let mut scripts = Vec::new();
    for path in paths {
        let found = if !is_stdin(path) && path.is_dir() {
            scripts_under(path)?
        } else {
            vec![path.clone()]
        };
        if found.is_empty() {
            let name = printable(&path.to_string_lossy());
            return Err(format!(
                "no file in `{name}` has a script's ending, such as .tofu, .trl, .tbi, .puf or .cfa"
            ));
        }
        scripts.extend(found);
    }
    Ok(scripts)
}

/// In order, at any depth. Hidden names are left out, and so are links to folders, which could lead
/// in a circle.
fn scripts_under(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let mut scripts = Vec::new();
    let mut folders = vec![folder.to_owned()];
    while let Some(folder) = folders.pop() {
        let entries = folder
            .read_dir()
            .and_then(Iterator::collect::<io::Result<Vec<_>>>);
        for entry in entries.map_err(|error| unreadable(&folder, &error))? {
            if entry.file_name().as_bytes().starts_with(b".") {
                continue;
            }
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push(entry.path());
            } else if is_script(&entry.path()) {
                scripts.push(entry.path());
            }
        }
    }
    scripts.sort();
    Ok(scripts)
}

/// A Lua file that never names the CFA builder is a library, or some other program. Most JSON files
/// are no cartridges.
fn is_script(path: &Path) -> bool {
    let names_builder = |text: Vec<u8>| text.contains_str("\"cfa") || text.contains_str("'cfa");
    let is_cartridge =
        |text: Vec<u8>| text.contains_str("\"scripts\"") && text.contains_str("\"_update\"");
    match Dialect::from_path(path).filter(|_| path.is_file()) {
        Some(Dialect::CfaLua) => File::open(path).and_then(read).map_or(true, names_builder),
        Some(Dialect::Cartridge) => File::open(path)
            .and_then(read)
            .is_ok_and(|text| is_cartridge(without_zeros(text))),
        dialect => dialect.is_some(),
    }
}

/// So that ASCII words are found in UTF-16 too.
fn without_zeros(mut text: Vec<u8>) -> Vec<u8> {
    text.retain(|&byte| byte != 0);
    text
}

/// Adds a way out to the error for a `file` that is a folder or does not exist.
pub fn add_help(file: &Path, diagnostics: &mut [Diagnostic]) {
    if let [error @ Diagnostic { place: None, .. }] = diagnostics {
        error.help.extend(help_for(file));
    }
}

fn help_for(file: &Path) -> Option<String> {
    if is_stdin(file) {
        None
    } else if file.is_dir() {
        Some("name one script; `quintet check` and `quintet bench` take folders".to_owned())
    } else {
        meant_instead(file).map(|guess| format!("did you mean `{}`?", printable(&guess)))
    }
}

/// The command, or the file in the same folder, whose name is nearest to that of a file that does
/// not exist.
fn meant_instead(file: &Path) -> Option<String> {
    let wanted = file.to_str().filter(|_| !file.exists())?;
    // Only `=` can give `--stats` its value, so a value after a blank is taken for the script.
    if matches!(wanted, "json" | "text") {
        return Some(format!("--stats={wanted}"));
    }
    let distance = |name: &str| {
        let only_lacks_ending = Path::new(name).with_extension("") == file;
        if only_lacks_ending {
            1
        } else {
            strsim::osa_distance(&wanted.to_lowercase(), &name.to_lowercase())
        }
    };
    let mut candidates = Vec::new();
    for command in Cli::command_names() {
        candidates.push((distance(&command), format!("quintet {command}")));
    }
    for path in paths_in(file.parent()?) {
        candidates.push((distance(&path), path));
    }
    let (distance, nearest) = candidates.into_iter().min()?;
    (distance <= MAX_TYPO_DISTANCE).then_some(nearest)
}

/// The paths in a folder that are UTF-8. A folder that cannot be read has none.
fn paths_in(folder: &Path) -> Vec<String> {
    // The folder of a bare file name is the empty path, which cannot be opened.
    let Ok(entries) = Path::new(".").join(folder).read_dir() else {
        return Vec::new();
    };
    entries
        .flatten()
        .take(MAX_NEIGHBOURS)
        .filter_map(|entry| Some(folder.join(entry.file_name()).to_str()?.to_owned()))
        .collect()
}
