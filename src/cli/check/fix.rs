//! `check --fix`.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::Path;

use quintet::system::{cause, replace_file};
use quintet::{Diagnostic, Fix, LoadOptions};

use crate::cli::console::{self, count, printable};
use crate::cli::paths;

/// Applies the certain fixes among `found`, and gives what is left to report. If the file cannot be
/// written, that is all of `found`, which then says why.
pub fn fix_file(file: &Path, mut found: Vec<Diagnostic>, options: &LoadOptions) -> Vec<Diagnostic> {
    let name = paths::name(file);
    let Some(fixable) = found.iter().position(|it| certain_fix(it, &name).is_some()) else {
        return found;
    };
    match rewrite(file, &name, options) {
        Ok(fixes) => {
            for fix in &fixes {
                let edits = count(fix.edits.len(), "edit");
                let name = printable(&name);
                console::say(format_args!("fixed {name}: {} ({edits})", fix.title));
            }
            left_to_report(found, quintet::check_file(file, options))
        }
        Err(error) => {
            let reason = format!("`--fix` cannot write the file: {}", cause(&error));
            found[fixable].help.push(reason);
            found
        }
    }
}

/// A fix in a file that the script includes is left alone, since the user did not name that file.
fn certain_fix<'a>(diagnostic: &'a Diagnostic, name: &str) -> Option<&'a Fix> {
    let is_in_file = diagnostic.place.as_ref()?.file == name;
    diagnostic
        .fix
        .as_ref()
        .filter(|fix| fix.is_certain && is_in_file)
}

/// Gives the fixes that it applied. They are worked out afresh from the very bytes that they are
/// applied to, in case an editor has saved the file since it was checked.
fn rewrite(file: &Path, name: &str, options: &LoadOptions) -> io::Result<Vec<Fix>> {
    if !file.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    let saved = paths::read(File::open(file)?)?;
    let found = quintet::check(name, saved.clone(), options);
    let fixes: Vec<Fix> = found
        .iter()
        .filter_map(|diagnostic| certain_fix(diagnostic, name).cloned())
        .collect();
    replace_file(file, &quintet::apply_fixes(&saved, &fixes))?;
    Ok(fixes)
}

/// A fix can remove the evidence for a hint without settling it, as renumbering does for a stale
/// `jmp`. So the hints from before are kept. Their lines still hold, since no edit adds one.
fn left_to_report(before: Vec<Diagnostic>, mut after: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let line = |diagnostic: &Diagnostic| diagnostic.place.as_ref().map(|place| place.line);
    let identity = |diagnostic: &Diagnostic| (line(diagnostic), diagnostic.message.clone());
    let found_again: HashSet<_> = after.iter().map(identity).collect();
    for diagnostic in before {
        let was_fixed = diagnostic.fix.as_ref().is_some_and(|fix| fix.is_certain);
        let is_open = !diagnostic.severity.is_error() && !was_fixed;
        if is_open && !found_again.contains(&identity(&diagnostic)) {
            after.push(diagnostic);
        }
    }
    after.sort_by_key(line);
    after
}
