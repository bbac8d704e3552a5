//! The built-in suite: jobs at small sizes, each in the dialects that can express it.
//!
//! Most sources are kernels of `benches/kernels`, and the rest are in `benches/suite`. A job's name
//! and size stay as they are, or saved baselines would no longer fit.

use std::{fs, io};

use quintet::{Dialect, LoadError, LoadOptions, Script};

struct Job {
    name: &'static str,
    /// The size that stands in its sources.
    written_size: &'static str,
    /// About a tenth of a second in the interpreter, or less where one dialect takes far longer
    /// than the rest.
    size: u32,
    sources: &'static [(Dialect, &'static str)],
}

macro_rules! sources {
    ($($dialect:ident $path:literal),* $(,)?) => {
        &[$((Dialect::$dialect, include_str!(concat!("../../../benches/", $path)))),*]
    };
}

macro_rules! kernel_in_all_dialects {
    ($name:literal) => {
        &[
            (
                Dialect::Tofu,
                include_str!(concat!("../../../benches/kernels/", $name, "/main.tofu")),
            ),
            (
                Dialect::Turtel,
                include_str!(concat!("../../../benches/kernels/", $name, "/main.trl")),
            ),
            (
                Dialect::Tbi,
                include_str!(concat!("../../../benches/kernels/", $name, "/main.tbi")),
            ),
            (
                Dialect::Puffin,
                include_str!(concat!("../../../benches/kernels/", $name, "/main.puffin")),
            ),
            (
                Dialect::Cfa,
                include_str!(concat!("../../../benches/kernels/", $name, "/main.cfa")),
            ),
        ]
    };
}

const JOBS: &[Job] = &[
    Job {
        name: "collatz",
        written_size: "1000000",
        size: 90_000,
        sources: kernel_in_all_dialects!("collatz"),
    },
    Job {
        name: "primes",
        written_size: "2400000",
        size: 650_000,
        sources: kernel_in_all_dialects!("primes"),
    },
    Job {
        name: "lcg",
        written_size: "30000000",
        size: 4_500_000,
        sources: kernel_in_all_dialects!("lcg"),
    },
    Job {
        name: "fizzbuzz",
        written_size: "24000000",
        size: 3_000_000,
        sources: kernel_in_all_dialects!("fizzbuzz"),
    },
    Job {
        name: "sort",
        written_size: "1300000",
        size: 20_000,
        sources: sources![Tofu "kernels/sort/main.tofu", Puffin "kernels/sort/main.puffin", Cfa "suite/sort.cfa"],
    },
    Job {
        name: "accounts",
        written_size: "5000000",
        size: 100_000,
        sources: sources![Puffin "suite/accounts.puffin", Cfa "suite/accounts.cfa"],
    },
    Job {
        name: "append",
        written_size: "280000",
        size: 5_000,
        sources: sources![Tofu "kernels/append/main.tofu", Tbi "kernels/append/main.tbi", Cfa "suite/append.cfa"],
    },
    Job {
        name: "scanner",
        written_size: "400000",
        size: 15_000,
        sources: sources![Turtel "kernels/scanner/main.trl", Cfa "suite/scanner.cfa"],
    },
    Job {
        name: "subroutines",
        written_size: "150000000",
        size: 1_000_000,
        sources: sources![Tofu "kernels/subroutines/main.tofu", Puffin "suite/subroutines/main.puffin", Cfa "suite/subroutines/main.cfa"],
    },
];

macro_rules! called_script {
    ($job:literal, $file:literal) => {
        (
            $job,
            $file,
            include_str!(concat!("../../../benches/suite/", $job, "/", $file)),
        )
    };
}

/// The job, the file's name and the text of each script that a job in Puffin calls.
const CALLED_SCRIPTS: [(&str, &str, &str); 4] = [
    called_script!("subroutines", "leap_days.puffin"),
    called_script!("subroutines", "month_length.puffin"),
    called_script!("subroutines", "next_weekday.puffin"),
    called_script!("subroutines", "unlucky_days.puffin"),
];

/// One job in one dialect.
pub struct Entry {
    pub job: &'static str,
    pub dialect: Dialect,
    pub source: String,
}

pub fn job_names() -> impl Iterator<Item = &'static str> {
    JOBS.iter().map(|job| job.name)
}

/// The jobs of these `names`, or all, in each dialect or in `only` one.
pub fn select(names: &[String], only: Option<Dialect>, scale: f64) -> Result<Vec<Entry>, String> {
    let mut entries = Vec::new();
    for job in JOBS {
        let is_named = names.iter().any(|name| name == job.name);
        if !is_named && !names.is_empty() {
            continue;
        }
        if let Some(dialect) =
            only.filter(|&only| is_named && job.sources.iter().all(|source| source.0 != only))
        {
            let dialects: Vec<&str> = job.sources.iter().map(|source| source.0.name()).collect();
            return Err(format!(
                "the job `{}` is not in {dialect}, only in {}",
                job.name,
                dialects.join(", ")
            ));
        }
        let size = (f64::from(job.size) * scale).ceil().to_string();
        for &(dialect, source) in job.sources {
            if only.is_none_or(|only| only == dialect) {
                entries.push(Entry {
                    job: job.name,
                    dialect,
                    source: source.replacen(job.written_size, &size, 1),
                });
            }
        }
    }
    match only {
        Some(dialect) if entries.is_empty() => {
            Err(format!("the built-in suite has no job in {dialect}"))
        }
        _ => Ok(entries),
    }
}

/// Puffin looks for the scripts that it calls beside its file, so such a job is loaded from a
/// temporary folder.
pub fn load(job: &str, dialect: Dialect, source: &str) -> io::Result<Result<Script, LoadError>> {
    let options = LoadOptions::new().dialect(dialect);
    let called: Vec<_> = CALLED_SCRIPTS
        .iter()
        .filter(|script| script.0 == job && dialect == Dialect::Puffin)
        .collect();
    if called.is_empty() {
        return Ok(Script::from_source(job, source, &options));
    }
    let folder = tempfile::tempdir()?;
    let main = folder.path().join(job);
    for (_, file, text) in called.iter() {
        fs::write(folder.path().join(file), text)?;
    }
    fs::write(&main, source)?;
    Ok(Script::from_file(&main, &options))
}

#[cfg(test)]
mod tests {
    use super::JOBS;

    #[test]
    fn each_source_holds_its_size_once() {
        for job in JOBS {
            for (dialect, source) in job.sources {
                assert_eq!(
                    source.matches(job.written_size).count(),
                    1,
                    "{} in {dialect}",
                    job.name
                );
            }
        }
    }
}
