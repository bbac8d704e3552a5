//! What is timed: from the options to one subject for each row.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use quintet::Dialect;
use serde::{Deserialize, Serialize};

use super::input::Input;
use super::parameters::Bindings;
use super::{BenchArguments, suite};
use crate::cli::paths;

/// A script or a command, with one value for each parameter.
#[derive(Clone)]
pub struct Subject {
    /// The file, the built-in job, or the command as it was typed.
    pub name: String,
    pub program: Program,
    /// As far as it is known before loading.
    pub dialect: Option<Dialect>,
    pub job: Option<&'static str>,
    /// Subjects that differ only in their parameters share this number.
    pub contender: usize,
    pub bindings: Bindings,
    /// A script's arguments, or all of a command's words.
    pub words: Vec<OsString>,
    pub input: Rc<Input>,
}

#[derive(Clone)]
pub enum Program {
    Script(Rc<Source>),
    Command,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Source {
    BuiltIn(String),
    File(OsString),
    /// What a pipe gave, which cannot be read again for each run.
    Piped(Vec<u8>),
}

impl Subject {
    fn new(name: String, program: Program, words: Vec<OsString>) -> Self {
        let input = Rc::new(Input::Empty);
        Self {
            name,
            program,
            dialect: None,
            job: None,
            contender: 0,
            bindings: Bindings::default(),
            words,
            input,
        }
    }

    pub fn is_command(&self) -> bool {
        matches!(self.program, Program::Command)
    }

    pub fn is_built_in(&self) -> bool {
        matches!(&self.program, Program::Script(source) if matches!(**source, Source::BuiltIn(_)))
    }

    pub fn dialect_name(&self) -> &'static str {
        if self.is_command() {
            "command"
        } else {
            self.dialect.map_or("?", Dialect::name)
        }
    }

    /// Whether the two do the same work, so that their times can be compared.
    pub fn competes_with(&self, other: &Self) -> bool {
        self.job == other.job && self.bindings == other.bindings
    }

    /// Tells it from those that it competes with.
    pub fn short_label(&self) -> &str {
        if self.is_built_in() {
            self.dialect_name()
        } else {
            &self.name
        }
    }

    /// Tells it from all others.
    pub fn label(&self) -> String {
        self.label_with(&self.bindings)
    }

    pub fn label_with(&self, bindings: &Bindings) -> String {
        let mut label = self.name.clone();
        if self.is_built_in() {
            label += &format!(" in {}", self.dialect_name());
        }
        if !bindings.is_empty() {
            label += &format!(" ({bindings})");
        }
        label
    }
}

/// Subjects that compete stand next to each other. A script that cannot be read is a subject too,
/// and fails in its turn.
pub fn find(arguments: &BenchArguments) -> Result<Vec<Subject>, String> {
    let combinations = Bindings::combinations(&arguments.parameters)?;
    if arguments.input.as_deref().is_some_and(paths::is_stdin)
        && arguments.paths.iter().any(|it| paths::is_stdin(it))
    {
        return Err("standard input cannot be both a script and `--input`".to_owned());
    }
    let mut contenders = scripts(arguments)?;
    contenders.extend(commands(arguments, &contenders)?);

    let mut inputs = HashMap::new();
    let mut subjects = Vec::new();
    for bindings in combinations {
        let input = match &arguments.input {
            Some(path) => open_once(bindings.substitute(path.as_os_str()).into(), &mut inputs)?,
            None => Rc::new(Input::Empty),
        };
        for (contender, template) in contenders.iter().enumerate() {
            subjects.push(Subject {
                contender,
                bindings: bindings.clone(),
                words: template
                    .words
                    .iter()
                    .map(|word| bindings.substitute(word))
                    .collect(),
                input: input.clone(),
                ..template.clone()
            });
        }
    }
    Ok(subjects)
}

fn scripts(arguments: &BenchArguments) -> Result<Vec<Subject>, String> {
    let script = |name, source| {
        Subject::new(
            name,
            Program::Script(Rc::new(source)),
            arguments.script_arguments.clone(),
        )
    };
    let mut scripts = Vec::new();
    if arguments.uses_suite() {
        for entry in suite::select(&arguments.jobs, arguments.load.dialect, arguments.scale)? {
            let subject = script(entry.job.to_owned(), Source::BuiltIn(entry.source));
            scripts.push(Subject {
                dialect: Some(entry.dialect),
                job: Some(entry.job),
                ..subject
            });
        }
    }
    for path in paths::expand(&arguments.paths)? {
        let source = source_of(&path).map_err(|error| paths::unreadable(&path, &error))?;
        let name = if paths::is_stdin(&path) {
            paths::STDIN_NAME.into()
        } else {
            path.to_string_lossy()
        };
        scripts.push(Subject {
            dialect: Dialect::from_path(&path),
            ..script(name.into_owned(), source)
        });
    }
    Ok(scripts)
}

/// A command does the same job as the scripts.
fn commands(arguments: &BenchArguments, scripts: &[Subject]) -> Result<Vec<Subject>, String> {
    let job = scripts.first().and_then(|script| script.job);
    if !arguments.commands.is_empty() && scripts.iter().any(|script| script.job != job) {
        return Err("a command can be compared with only one `--job`".to_owned());
    }
    let subjects = arguments.commands.iter().map(|line| {
        let words = line.words.iter().map(OsString::from).collect();
        Subject {
            job,
            ..Subject::new(line.text.clone(), Program::Command, words)
        }
    });
    Ok(subjects.collect())
}

fn source_of(path: &Path) -> io::Result<Source> {
    if paths::is_stdin(path) {
        Ok(Source::Piped(paths::read(io::stdin())?))
    } else if path.exists() && !path.is_file() {
        Ok(Source::Piped(paths::read(File::open(path)?)?))
    } else {
        Ok(Source::File(path.into()))
    }
}

/// A pipe would be empty the second time.
fn open_once(path: PathBuf, opened: &mut HashMap<PathBuf, Rc<Input>>) -> Result<Rc<Input>, String> {
    if let Some(input) = opened.get(&path) {
        return Ok(input.clone());
    }
    let input = Rc::new(Input::open(&path).map_err(|error| paths::unreadable(&path, &error))?);
    opened.insert(path, input.clone());
    Ok(input)
}

#[cfg(test)]
impl Subject {
    pub fn sample_file(name: &str) -> Self {
        Self::new(
            name.to_owned(),
            Program::Script(Rc::new(Source::File(name.into()))),
            Vec::new(),
        )
    }

    pub fn sample_job(job: &'static str, dialect: Dialect) -> Self {
        let program = Program::Script(Rc::new(Source::BuiltIn(String::new())));
        Self {
            job: Some(job),
            dialect: Some(dialect),
            ..Self::new(job.to_owned(), program, Vec::new())
        }
    }
}
