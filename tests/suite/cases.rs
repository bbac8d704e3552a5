//! Runs every case of `tests/cases` through the real binary, in every mode. `tests/cases/README.md`
//! has the format.

use std::collections::BTreeMap;
use std::process::Output;
use std::time::Duration;

use serde::Deserialize;

use crate::support::{AARCH64_MARK, MODE_FLAGS, files_under, quintet, repository, text};

#[derive(Deserialize)]
pub struct Suite {
    dialect: String,
    pub case: Vec<Case>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Case {
    name: String,
    pub source: String,
    files: BTreeMap<String, String>,
    flags: Vec<String>,
    args: Vec<String>,
    stdin: String,
    stdout: String,
    status: i32,
    line: Option<usize>,
    file: Option<String>,
    stderr_has: Option<String>,
}

pub fn suites(dialect: &str) -> Vec<Suite> {
    let files = files_under(&repository("tests/cases"))
        .into_iter()
        .filter(|file| file.extension().is_some_and(|end| end == "toml"));
    let suites =
        files.map(|file| toml::from_str::<Suite>(&std::fs::read_to_string(file).unwrap()).unwrap());
    suites.filter(|suite| suite.dialect == dialect).collect()
}

impl Case {
    fn output(&self, script: &str, mode: &[&str]) -> Output {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in self
            .files
            .iter()
            .map(|(name, content)| (&**name, content))
            .chain([(script, &self.source)])
        {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        let mut command = assert_cmd::Command::from_std(quintet());
        command
            .current_dir(&folder)
            .args(mode)
            .args(&self.flags)
            .arg(script)
            .args(&self.args);
        command
            .write_stdin(&*self.stdin)
            .timeout(Duration::from_secs(120))
            .output()
            .unwrap()
    }

    /// Gives what went to standard error.
    fn run(&self, script: &str, mode: &[&str]) -> Result<String, String> {
        let run = self.output(script, mode);
        let stdout = text(&run.stdout);
        let stderr = text(&run.stderr);
        let names_place = self.line.is_none_or(|line| {
            stderr.contains(&format!(
                "{}:{line}:",
                self.file.as_deref().unwrap_or(script)
            ))
        });
        let stderr_is_right = self
            .stderr_has
            .as_ref()
            .map_or(self.line.is_some() || stderr.is_empty(), |part| {
                stderr.contains(part)
            });
        match run.status.code() == Some(self.status)
            && stdout == self.stdout
            && names_place
            && stderr_is_right
        {
            true => Ok(stderr),
            false => Err(format!(
                "{} {mode:?}: {}\nstdout: {stdout:?}\nstderr: {stderr}",
                self.name, run.status
            )),
        }
    }

    fn check(&self, script: &str) -> Result<(), String> {
        let messages = MODE_FLAGS
            .iter()
            .map(|mode| self.run(script, mode))
            .collect::<Result<Vec<_>, _>>()?;
        match messages.iter().all(|message| *message == messages[0]) {
            true => Ok(()),
            false => Err(format!(
                "{}: the fault reads differently between modes: {messages:#?}",
                self.name
            )),
        }
    }

    /// Compiles the case's regions with Cranelift's AArch64 back end too, without feedback and with
    /// some. Gives their number.
    fn compile_for_aarch64(&self, script: &str) -> usize {
        let mut regions = 0;
        for threshold in ["0", "3"] {
            let run = self.output(
                script,
                &["dump", "--stage", "aarch64", "--jit-threshold", threshold],
            );
            let listings = text(&run.stdout);
            let compiled = listings.matches(AARCH64_MARK).count();
            assert_eq!(
                run.status.code(),
                Some(self.status),
                "{}: {}",
                self.name,
                text(&run.stderr)
            );
            assert_eq!(
                compiled,
                listings.matches("; compiled ").count(),
                "{}: {listings}",
                self.name
            );
            regions += compiled;
        }
        regions
    }
}

fn check(dialect: &str, script: &str) {
    let cases: Vec<Case> = suites(dialect)
        .into_iter()
        .flat_map(|suite| suite.case)
        .collect();
    assert!(!cases.is_empty());
    let failures: Vec<String> = cases
        .iter()
        .filter_map(|case| case.check(script).err())
        .collect();
    assert!(
        failures.is_empty(),
        "{} of {} cases failed:\n\n{}",
        failures.len(),
        cases.len(),
        failures.join("\n\n")
    );
    let regions: usize = cases
        .iter()
        .map(|case| case.compile_for_aarch64(script))
        .sum();
    assert!(
        regions >= cases.len() / 2,
        "only {regions} regions were compiled for AArch64"
    );
}

#[test]
fn tofu() {
    check("tofu", "case.tofu");
}

#[test]
fn turtel() {
    check("turtel", "case.trl");
}

#[test]
fn tbi() {
    check("tbi", "case.tbi");
}

#[test]
fn puffin() {
    check("puffin", "case.puffin");
}

#[test]
fn cfa() {
    check("cfa", "case.cfa");
}

#[test]
fn cfa_lua() {
    check("cfa-lua", "case.lua");
}

#[test]
fn cartridge() {
    check("cartridge", "case.json");
}
