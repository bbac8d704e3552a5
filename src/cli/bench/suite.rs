//! The built-in suite: those kernels of `benches/kernels` that are written in all five dialects, at smaller sizes.

use quintet::Dialect;

use super::subject::{Source, Subject};

struct Job {
    name: &'static str,
    /// The size that stands in its sources.
    written_size: &'static str,
    /// About a tenth of a second in the interpreter.
    size: u32,
    sources: [(Dialect, &'static str); 5],
}

macro_rules! job {
    ($name:literal, $written_size:literal => $size:literal) => {
        job!($name, $written_size, $size, Tofu "tofu", Turtel "trl", Tbi "tbi", Puffin "puffin", Cfa "cfa")
    };
    ($name:literal, $written_size:literal, $size:literal, $($dialect:ident $ending:literal),*) => {
        Job {
            name: $name,
            written_size: $written_size,
            size: $size,
            sources: [$(
                (Dialect::$dialect, include_str!(concat!("../../../benches/kernels/", $name, "/main.", $ending)))
            ),*],
        }
    };
}

const JOBS: [Job; 4] = [
    job!("collatz", "1000000" => 90_000),
    job!("primes", "2400000" => 650_000),
    job!("lcg", "30000000" => 4_500_000),
    job!("fizzbuzz", "24000000" => 3_000_000),
];

/// Each job in each dialect, or in `only` one.
pub fn subjects(scale: f64, only: Option<Dialect>) -> Result<Vec<Subject>, String> {
    let mut subjects = Vec::new();
    for job in &JOBS {
        let size = (f64::from(job.size) * scale).ceil().to_string();
        let sources = job.sources.iter().filter(|(dialect, _)| only.is_none_or(|only| only == *dialect));
        subjects.extend(sources.map(|&(dialect, source)| Subject {
            name: job.name.to_owned(),
            source: Source::BuiltIn(source.replacen(job.written_size, &size, 1)),
            dialect: Some(dialect),
        }));
    }
    match only {
        Some(dialect) if subjects.is_empty() => Err(format!("the built-in suite has no job in {dialect}")),
        _ => Ok(subjects),
    }
}

#[cfg(test)]
mod tests {
    use super::JOBS;

    #[test]
    fn each_source_holds_its_size_once() {
        for job in &JOBS {
            for (dialect, source) in job.sources {
                assert_eq!(source.matches(job.written_size).count(), 1, "{} in {dialect}", job.name);
            }
        }
    }
}
