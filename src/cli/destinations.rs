//! Says before a long run that its result will have nowhere to go. It is only a warning: the script
//! may yet make the folder, or never write.

use std::io;
use std::path::Path;

use quintet::Dialect;
use quintet::system::{cause, check_replaceable};

use super::arguments::LoadArguments;
use super::console::{self, printable};

/// A dialect ignores the options of the others.
pub fn warn_of_options(arguments: &LoadArguments, dialect: Dialect) {
    let is_cfa = matches!(dialect, Dialect::Cfa | Dialect::CfaLua);
    let draws = matches!(dialect, Dialect::Turtel | Dialect::Cartridge);
    if let Some(file) = arguments.canvas.as_ref().filter(|_| draws) {
        warn_of_file("--canvas", file);
    }
    if let Some(file) = arguments.state.as_ref().filter(|_| is_cfa) {
        warn_of_file("--state", file);
    }
    // A script may only read there, so the folder need not be writable.
    if let Some(folder) = arguments.files.as_ref().filter(|_| dialect == Dialect::Tbi) {
        warn("--files", folder, folder.join(".").metadata().map(drop));
    }
}

pub fn warn_of_file(option: &str, file: &Path) {
    warn(option, file, check_replaceable(file));
}

fn warn(option: &str, path: &Path, checked: io::Result<()>) {
    if let Err(error) = checked {
        let name = printable(&path.to_string_lossy());
        console::warning(format_args!(
            "`{name}`, which {option} names, cannot be written yet: {}",
            cause(&error)
        ));
    }
}
