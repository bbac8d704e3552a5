//! All that a report is made from.

use super::BenchArguments;
use super::growth::Scaling;
use super::ranking::{self, League};
use super::row::Row;
use super::run::Tier;
use super::schedule::End;

pub struct Results<'a> {
    pub rows: &'a [Row],
    pub end: End,
    pub arguments: &'a BenchArguments,
}

impl<'a> Results<'a> {
    pub fn groups(&self) -> impl Iterator<Item = &'a [Row]> + use<'a> {
        ranking::groups(self.rows)
    }

    /// Whether any row has another to be compared with.
    pub fn has_rivals(&self) -> bool {
        self.groups().any(|group| group.len() > 1)
    }

    pub fn league(&self) -> Option<League<'a>> {
        League::of(self.rows).filter(|_| self.arguments.parameters.is_empty())
    }

    pub fn scaling(&self) -> Option<Scaling<'a>> {
        Scaling::of(self.rows, &self.arguments.parameters)
    }

    pub fn has_scripts(&self) -> bool {
        self.rows.iter().any(|row| !row.subject.is_command())
    }

    pub fn times_scripts_in(&self, tier: Tier) -> bool {
        self.has_scripts() && self.arguments.tiers().contains(&tier)
    }

    pub fn times_both_tiers(&self) -> bool {
        self.times_scripts_in(Tier::Interp) && self.times_scripts_in(Tier::Jit)
    }

    /// Whether the rows that compete with each other printed the same.
    pub fn rivals_agree(&self) -> bool {
        self.groups().all(|group| {
            let outputs: Vec<_> = group.iter().filter_map(Row::output).collect();
            outputs.iter().all(|output| *output == outputs[0])
        })
    }

    /// The scripts' arguments and the input, as they were typed, if there are any.
    pub fn workload(&self) -> Option<String> {
        let mut parts = Vec::new();
        let arguments: Vec<_> = self
            .arguments
            .script_arguments
            .iter()
            .map(|word| word.to_string_lossy())
            .collect();
        if !arguments.is_empty() {
            parts.push(format!("Arguments: {}", arguments.join(" ")));
        }
        parts.extend(
            self.arguments
                .input
                .iter()
                .map(|input| format!("Input: {}", input.display())),
        );
        (!parts.is_empty()).then(|| parts.join("; "))
    }

    /// As `Mean ± standard deviation of 5 runs`.
    pub fn method(&self) -> String {
        let counts = || {
            self.rows
                .iter()
                .flat_map(Row::measurements)
                .map(|measurement| measurement.time.runs)
        };
        match counts().min().zip(counts().max()) {
            None => "No run ended well".to_owned(),
            Some((_, 1)) => "One run, so no spread".to_owned(),
            Some((fewest, most)) if fewest < most => {
                format!("Mean ± standard deviation of {fewest} to {most} runs")
            }
            Some((runs, _)) => format!("Mean ± standard deviation of {runs} runs"),
        }
    }
}
