//! Chooses the dialect: by the option, else by the file's ending, else by its content.

use std::cmp::Reverse;
use std::sync::Arc;

use super::{Dialect, Loaded, Loader, Purpose, near_miss, puffin};
use crate::diagnostic::Problem;
use crate::source::{File, Sources, Span};
use crate::{LoadOptions, Severity};

pub(crate) fn load(
    file: &Arc<File>,
    sources: &Sources,
    options: &LoadOptions,
    purpose: Purpose,
) -> Loaded {
    let new_loader = || Loader::new(file.clone(), sources.clone(), options, purpose);
    let attempt = |dialect| Attempt::of(dialect, new_loader());
    let refusal = |problem| {
        let mut loader = new_loader();
        loader.report(problem);
        loader.finish(None, None)
    };
    let is_possible =
        |dialect: &Dialect| *dialect != Dialect::Cartridge || puffin::is_json_object(&file.text);

    let by_ending = || Dialect::from_path(&file.name).filter(is_possible);
    if let Some(dialect) = options.dialect.or_else(by_ending) {
        return attempt(dialect).loaded;
    }

    let attempts = Dialect::ALL
        .iter()
        .copied()
        .filter(is_possible)
        .map(attempt);
    let (fitting, misfits): (Vec<_>, Vec<_>) = attempts.partition(|attempt| attempt.fits);
    if !fitting.is_empty() {
        return choose(file, fitting).unwrap_or_else(refusal);
    }
    if puffin::is_likely_cartridge(&file.text) {
        return attempt(Dialect::Cartridge).loaded;
    }
    let mut misfits: Vec<Loaded> = misfits.into_iter().map(|attempt| attempt.loaded).collect();
    let fits = |dialect, text| {
        let mut sources = Sources::default();
        let changed = sources.add(&file.name, file.path.as_deref(), text);
        changed.is_ok_and(|changed| {
            Attempt::of(
                dialect,
                Loader::new(changed, sources, options, Purpose::Check),
            )
            .fits
        })
    };
    match near_miss::find(file, &misfits, fits) {
        // Its `#!` line says that it is a script, and it has no ending to say in which dialect.
        Some(index) if file.has_shebang => as_near_miss(misfits.swap_remove(index)),
        Some(index) => refusal(fits_none(file, Some(&misfits[index]))),
        None => refusal(fits_none(file, furthest(file, &misfits))),
    }
}

struct Attempt {
    fits: bool,
    is_empty: bool,
    has_later_words: bool,
    loaded: Loaded,
}

impl Attempt {
    fn of(dialect: Dialect, mut loader: Loader) -> Self {
        let executable = dialect.entry().2(&mut loader);
        Self {
            fits: loader.fits && !loader.failed(),
            is_empty: loader.instructions == 0 && dialect != Dialect::CfaLua,
            has_later_words: loader.has_later_words,
            loaded: loader.finish(Some(dialect), executable),
        }
    }
}

/// Chooses among the dialects that fit, of which there is at least one.
fn choose(file: &File, mut fitting: Vec<Attempt>) -> Result<Loaded, Problem> {
    if fitting.iter().any(|attempt| !attempt.has_later_words) {
        fitting.retain(|attempt| !attempt.has_later_words);
    }
    // A file with no instructions does nothing, whichever dialect its comments are in.
    let does_nothing = fitting.iter().all(|attempt| attempt.is_empty);
    if fitting.len() == 1 || does_nothing {
        return Ok(fitting.swap_remove(0).loaded);
    }
    let names: Vec<&str> = fitting.iter().map(|it| dialect_name(&it.loaded)).collect();
    let message = format!("this text fits more than one dialect: {}", names.join(", "));
    let help = format!(
        "choose one with `--dialect`, as in `--dialect {}`",
        names[0]
    );
    Err(Problem::error(first_line(file), message).help(help))
}

/// The dialect's own messages. Nothing runs on a guess, so where they are all warnings, as for an
/// unknown word in Tofu, they become errors.
fn as_near_miss(mut loaded: Loaded) -> Loaded {
    if loaded.executable.take().is_some() {
        for problem in &mut loaded.problems {
            if problem.severity == Severity::Warning {
                problem.severity = Severity::LoadError;
                problem.label = None;
            }
        }
    }
    let name = dialect_name(&loaded);
    if let Some(first) = loaded.problems.iter_mut().find(|it| it.severity.is_error()) {
        let help = format!("the script looks like {name}; `--dialect` names its dialect for sure");
        first.help.push(help);
    }
    loaded
}

/// The attempt that got furthest before its first problem, if it got past the first line or met
/// nothing but a limit.
fn furthest<'a>(file: &File, attempts: &'a [Loaded]) -> Option<&'a Loaded> {
    let stops = attempts.iter().filter_map(|attempt| {
        let (_, span) = first_problem(file, attempt)?;
        Some((attempt, file.line_number(span)))
    });
    let (attempt, line) =
        stops.min_by_key(|(attempt, line)| (Reverse(*line), attempt.problems.len()))?;
    let got_somewhere = line > file.line_number(first_line(file));
    (got_somewhere || lone_limit(attempt).is_some()).then_some(attempt)
}

/// Points at the first problem of the dialect that was most likely meant.
fn fits_none(file: &File, likeliest: Option<&Loaded>) -> Problem {
    const MESSAGE: &str = "this text fits no dialect";
    if let Some(limit) = likeliest.and_then(lone_limit) {
        return limit.clone();
    }
    let stop = likeliest.and_then(|attempt| first_problem(file, attempt));
    let Some((attempt, (problem, span))) = likeliest.zip(stop) else {
        return Problem::error(first_line(file), MESSAGE).help(
            "name its dialect with `--dialect`: tofu, turtel, tbi, puffin, cartridge, cfa or cfa-lua",
        );
    };
    let name = dialect_name(attempt);
    let mut refusal =
        Problem::error(span, MESSAGE).label(format_args!("as {name}: {}", problem.message));
    refusal.help.clone_from(&problem.help);
    refusal.help(format_args!(
        "name its dialect to see every error, as in `--dialect {name}`"
    ))
}

fn lone_limit(attempt: &Loaded) -> Option<&Problem> {
    match &attempt.problems[..] {
        [only] if only.severity == Severity::Limit => Some(only),
        _ => None,
    }
}

/// Its first error or warning, if that is in the script itself.
fn first_problem<'a>(file: &File, attempt: &'a Loaded) -> Option<(&'a Problem, Span)> {
    let mut problems = attempt.problems.iter();
    let problem = problems.find(|problem| problem.severity != Severity::Hint)?;
    let span = problem.span.filter(|span| span.file == file.id)?;
    Some((problem, span))
}

fn dialect_name(attempt: &Loaded) -> &'static str {
    attempt.dialect.map_or("", Dialect::name)
}

fn first_line(file: &File) -> Span {
    file.lines()
        .map(<[u8]>::trim_ascii)
        .find(|line| !line.is_empty())
        .map_or(file.start(), |line| file.span(line))
}
