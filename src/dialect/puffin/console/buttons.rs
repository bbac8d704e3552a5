//! The console's six buttons, and the files that record which are held when.

use std::path::Path;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;

use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::File;
use crate::window::keys;

/// Each button's name, and the keys that hold it.
const BUTTONS: [(&str, u8); 6] = [
    ("a", keys::SPACE),
    ("b", keys::LEFT_SHIFT | keys::RIGHT_SHIFT),
    ("up", keys::UP),
    ("down", keys::DOWN),
    ("left", keys::LEFT),
    ("right", keys::RIGHT),
];

/// A set, with one bit for each of [`BUTTONS`].
#[derive(Clone, Copy, Default)]
pub(super) struct Buttons(u8);

impl Buttons {
    pub fn named(name: &[u8]) -> Option<Self> {
        BUTTONS
            .iter()
            .position(|button| button.0.as_bytes() == name)
            .map(|index| Self(1 << index))
    }

    pub fn of_keys(keys: u8) -> Self {
        let held = BUTTONS
            .iter()
            .enumerate()
            .filter(|(_, button)| button.1 & keys != 0);
        Self(held.map(|(index, _)| 1 << index).sum())
    }

    pub fn has_any_of(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    pub fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }
}

/// From each of some frames on, in rising order, the buttons that are held.
#[derive(Default)]
pub(in crate::dialect::puffin) struct Recording(Vec<(u64, Buttons)>);

impl Recording {
    /// Reports each bad line. The result means nothing if there was one.
    pub fn read(loader: &mut Loader, path: &Path) -> Self {
        let mut recording = Self::default();
        let file = match loader.sources.read(path) {
            Ok(file) => file,
            Err(error) => {
                loader.report(error.problem(&path.to_string_lossy(), None));
                return recording;
            }
        };
        for line in file.lines() {
            let line = line
                .split_once_str("#")
                .map_or(line, |(before_comment, _)| before_comment);
            if let Err(problem) = recording.add_line(loader, &file, line) {
                loader.report(problem);
            }
        }
        recording
    }

    fn add_line(&mut self, loader: &Loader, file: &File, line: &[u8]) -> Result<(), Problem> {
        let mut words = line
            .split(|byte| matches!(byte, b' ' | b'\t'))
            .filter(|word| !word.is_empty());
        let Some(first) = words.next() else {
            return Ok(());
        };
        let digits = first
            .to_str()
            .ok()
            .filter(|word| word.bytes().all(|byte| byte.is_ascii_digit()));
        let Some(frame) = digits.and_then(|digits| digits.parse::<u64>().ok()) else {
            let problem = Problem::error(
                file.span(first),
                format_args!("`{}` is not a frame's number", excerpt(first)),
            );
            return Err(
                problem.help("a line is a frame, counted from 0, and the buttons held from then on: `120 a left`")
            );
        };
        if let Some(&(previous, _)) = self.0.last().filter(|&&(previous, _)| previous >= frame) {
            let problem = Problem::error(
                file.span(first),
                format_args!("frame {frame} does not come after frame {previous}"),
            );
            return Err(problem.help("the frames must rise from line to line"));
        }
        let mut held = Buttons::default();
        for word in words {
            held.0 |= Buttons::named(word)
                .ok_or_else(|| unknown_button(loader, file, word))?
                .0;
        }
        self.0.push((frame, held));
        Ok(())
    }

    pub(super) fn held_at(&self, frame: u64) -> Buttons {
        let begun = &self.0[..self.0.partition_point(|&(from, _)| from <= frame)];
        begun.last().map_or(Buttons::default(), |&(_, held)| held)
    }
}

fn unknown_button(loader: &Loader, file: &File, word: &[u8]) -> Problem {
    let names = BUTTONS.map(|button| button.0);
    let problem = Problem::error(
        file.span(word),
        format_args!("no button is named `{}`", excerpt(word)),
    );
    match loader.nearest(word, names) {
        None => problem.help(format_args!("the buttons are {}", names.join(", "))),
        nearest => problem.suggest(nearest),
    }
}
