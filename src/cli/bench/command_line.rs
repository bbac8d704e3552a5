//! The value of `--command`: another program and its arguments.

use std::str::FromStr;

#[derive(Clone)]
pub struct CommandLine {
    pub text: String,
    /// Split as a shell would. There is at least one.
    pub words: Vec<String>,
}

impl FromStr for CommandLine {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let words = shlex::split(text).ok_or("a quote is not closed, or a backslash ends it")?;
        if words.is_empty() {
            return Err("give a program and its arguments, as in 'luajit a.lua'");
        }
        Ok(Self {
            text: text.to_owned(),
            words,
        })
    }
}

impl CommandLine {
    /// A word that was probably meant for a shell.
    pub fn shell_operator(&self) -> Option<&str> {
        let is_operator = |word: &&str| {
            matches!(
                *word,
                "|" | "||" | "&&" | ";" | "<" | ">" | ">>" | "2>" | "2>&1"
            )
        };
        self.words.iter().map(String::as_str).find(is_operator)
    }
}
