//! `--param`: names that stand for one value after another.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fmt;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::str::FromStr;

use bstr::ByteSlice;

/// A few options can multiply to more rows than could ever be timed.
const MAX_COMBINATIONS: usize = 1000;

/// `NAME=A,B,C`.
#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    pub values: Vec<String>,
}

impl FromStr for Parameter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, values) = text
            .split_once('=')
            .ok_or("give a name and its values, as in n=10,100,1000")?;
        let name = name.trim();
        if name.is_empty() || name.contains(['{', '}']) {
            return Err("give a name without braces before the `=`, as in n=10,100,1000");
        }
        let values: Vec<String> = values
            .split(',')
            .map(|value| value.trim().to_owned())
            .collect();
        if values.iter().any(String::is_empty) {
            return Err("a value is empty");
        }
        if values.iter().collect::<HashSet<_>>().len() < values.len() {
            return Err("a value is given twice");
        }
        Ok(Self {
            name: name.to_owned(),
            values,
        })
    }
}

impl Parameter {
    pub fn is_named_in(&self, text: &OsStr) -> bool {
        text.as_bytes().contains_str(format!("{{{}}}", self.name))
    }
}

/// One value for each parameter, in the order of the options.
#[derive(Clone, Default, PartialEq)]
pub struct Bindings(Vec<(String, String)>);

impl Bindings {
    /// Every way to pick a value for each parameter. With no parameters there is one.
    pub fn combinations(parameters: &[Parameter]) -> Result<Vec<Self>, String> {
        let mut combinations = vec![Self::default()];
        for Parameter { name, values } in parameters {
            if combinations[0].get(name).is_some() {
                return Err(format!("`--param {name}` is given twice"));
            }
            if combinations.len() * values.len() > MAX_COMBINATIONS {
                return Err(format!(
                    "`--param` gives more than {MAX_COMBINATIONS} combinations of values"
                ));
            }
            let mut extended = Vec::new();
            for combination in &combinations {
                for value in values {
                    let mut bindings = combination.clone();
                    bindings.0.push((name.clone(), value.clone()));
                    extended.push(bindings);
                }
            }
            combinations = extended;
        }
        Ok(combinations)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter()
            .find(|&(bound, _)| bound == name)
            .map(|(_, value)| value)
    }

    pub fn without(&self, name: &str) -> Self {
        Self(
            self.0
                .iter()
                .filter(|(bound, _)| bound != name)
                .cloned()
                .collect(),
        )
    }

    /// Replaces each `{NAME}`. Other braces stay, and what was put in is not scanned again.
    pub fn substitute(&self, template: &OsStr) -> OsString {
        let mut text = Vec::new();
        let mut rest = template.as_bytes();
        while let Some((before, after_brace)) = rest.split_once_str("{") {
            text.extend(before);
            let bound = self.iter().find_map(|(name, value)| {
                let after_name = after_brace.strip_prefix(name.as_bytes())?;
                Some((value, after_name.strip_prefix(b"}")?))
            });
            let (replacement, after) = bound.unwrap_or(("{", after_brace));
            text.extend(replacement.as_bytes());
            rest = after;
        }
        text.extend(rest);
        OsString::from_vec(text)
    }
}

/// As `n=10, kind=short`.
impl fmt::Display for Bindings {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let pairs: Vec<String> = self
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        out.write_str(&pairs.join(", "))
    }
}
