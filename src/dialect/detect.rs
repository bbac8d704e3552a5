//! Chooses the dialect: by the option, else by the file's ending, else by its content.

use std::sync::Arc;

use super::{Dialect, Loaded, Loader, Purpose, puffin};
use crate::LoadOptions;
use crate::diagnostic::Problem;
use crate::source::{File, Sources};

pub(crate) fn load(
    file: &Arc<File>,
    sources: &Sources,
    options: &LoadOptions,
    purpose: Purpose,
) -> Loaded {
    let loader = || Loader::new(file.clone(), sources.clone(), options, purpose);
    let attempt = |dialect: Dialect| {
        let mut loader = loader();
        let executable = dialect.entry().2(&mut loader);
        let fits = loader.fits && !loader.failed();
        let is_empty = loader.instructions == 0 && dialect != Dialect::CfaLua;
        Attempt {
            fits,
            is_empty,
            has_later_words: loader.has_later_words,
            loaded: loader.finish(Some(dialect), executable),
        }
    };
    let is_possible =
        |dialect: &Dialect| *dialect != Dialect::Cartridge || puffin::is_json_object(&file.text);
    if let Some(dialect) = options
        .dialect
        .or_else(|| Dialect::from_path(&file.name).filter(is_possible))
    {
        return attempt(dialect).loaded;
    }
    let (mut fitting, others): (Vec<_>, Vec<_>) = Dialect::ALL
        .iter()
        .copied()
        .filter(is_possible)
        .map(attempt)
        .partition(|attempt| attempt.fits);
    if fitting.iter().any(|attempt| !attempt.has_later_words) {
        fitting.retain(|attempt| !attempt.has_later_words);
    }
    // A file with no instructions does nothing, whichever dialect its comments are in.
    if fitting.len() == 1 || (!fitting.is_empty() && fitting.iter().all(|attempt| attempt.is_empty))
    {
        return fitting.swap_remove(0).loaded;
    }
    if fitting.is_empty() && puffin::is_likely_cartridge(&file.text) {
        return attempt(Dialect::Cartridge).loaded;
    }
    let mut loader = loader();
    loader.report(if fitting.is_empty() {
        fits_none(file, &others)
    } else {
        fits_several(file, &fitting)
    });
    loader.finish(None, None)
}

struct Attempt {
    fits: bool,
    is_empty: bool,
    has_later_words: bool,
    loaded: Loaded,
}

impl Attempt {
    fn name(&self) -> &'static str {
        self.loaded.dialect.map_or("", Dialect::name)
    }

    fn first_problem(&self) -> Option<&Problem> {
        self.loaded
            .problems
            .iter()
            .find(|problem| problem.severity != crate::Severity::Hint)
    }
}

fn first_line(file: &File) -> crate::source::Span {
    file.lines()
        .map(<[u8]>::trim_ascii)
        .find(|line| !line.is_empty())
        .map_or(file.start(), |line| file.span(line))
}

fn fits_several(file: &File, fitting: &[Attempt]) -> Problem {
    let names: Vec<&str> = fitting.iter().map(Attempt::name).collect();
    Problem::error(
        first_line(file),
        format_args!("this text fits more than one dialect: {}", names.join(", ")),
    )
    .help(format_args!(
        "choose one with `--dialect`, as in `--dialect {}`",
        names[0]
    ))
}

/// Points at the first problem of the dialect that got furthest, which is most likely the one
/// meant.
fn fits_none(file: &File, attempts: &[Attempt]) -> Problem {
    let start = first_line(file);
    let stops = attempts.iter().filter_map(|attempt| {
        let problem = attempt.first_problem()?;
        problem
            .span
            .filter(|span| span.file == file.id)
            .map(|span| (attempt, problem, span))
    });
    let furthest = stops.min_by_key(|(attempt, _, span)| {
        (
            std::cmp::Reverse(file.line_number(*span)),
            attempt.loaded.problems.len(),
        )
    });
    match furthest {
        Some((attempt, problem, _))
            if problem.severity == crate::Severity::Limit && attempt.loaded.problems.len() == 1 =>
        {
            problem.clone()
        }
        Some((attempt, problem, span)) if file.line_number(span) > file.line_number(start) => {
            Problem::error(span, "this text fits no dialect")
                .label(format_args!("as {}: {}", attempt.name(), problem.message))
                .help(format_args!("name its dialect to see every error, as in `--dialect {}`", attempt.name()))
        }
        _ => Problem::error(start, "this text fits no dialect")
            .help("name its dialect with `--dialect`: tofu, turtel, tbi, puffin, cartridge, cfa or cfa-lua"),
    }
}
