//! Remembers which of the engine's strings equals which of Lua's, so that one that crosses often is
//! copied once.
//!
//! A remembered text has a second owner, so it is never changed in place.

use std::cell::{Cell, RefCell};

use super::reference::StringRef;
use crate::{Result, Text, Value};

/// A string of at least this length is worth remembering in both directions.
const LONG: usize = 256;
const LONG_STRINGS: usize = 2;
const SHORT_STRINGS: usize = 64;

/// One string in both forms.
type Twins = Option<(StringRef, Text)>;

pub(super) struct StringCache {
    /// Short strings that came out of Lua, such as tags, by their hash. The collector does not keep
    /// these.
    short: RefCell<[Twins; SHORT_STRINGS]>,
    /// The latest long strings.
    long: RefCell<[Twins; LONG_STRINGS]>,
    oldest_long: Cell<usize>,
}

impl Default for StringCache {
    fn default() -> Self {
        Self {
            short: [const { None }; SHORT_STRINGS].into(),
            long: RefCell::default(),
            oldest_long: Cell::new(0),
        }
    }
}

impl StringCache {
    #[inline]
    pub fn text(&self, string: StringRef) -> Result<Text> {
        if string.is_short() {
            let twins = &mut self.short.borrow_mut()[string.hash() as usize % SHORT_STRINGS];
            return match twins {
                Some((known, text)) if *known == string => Ok(text.clone()),
                _ => Ok(twins.insert((string, Text::new(string.bytes())?)).1.clone()),
            };
        }
        if let Some((_, text)) = self
            .long
            .borrow()
            .iter()
            .flatten()
            .find(|(known, _)| *known == string)
        {
            return Ok(text.clone());
        }
        let text = Text::new(string.bytes())?;
        self.remember(string, &text);
        Ok(text)
    }

    #[inline]
    pub fn string(&self, text: &Text) -> Option<StringRef> {
        if text.len() < LONG {
            return None;
        }
        self.long
            .borrow()
            .iter()
            .flatten()
            .find(|(_, known)| known.address() == text.address())
            .map(|twins| twins.0)
    }

    #[inline]
    pub fn remember(&self, string: StringRef, text: &Text) {
        if text.len() >= LONG {
            let oldest = self
                .oldest_long
                .replace((self.oldest_long.get() + 1) % LONG_STRINGS);
            self.long.borrow_mut()[oldest] = Some((string, text.clone()));
        }
    }

    pub fn prepare_for_sweep(&self, mut mark: impl FnMut(&Value)) {
        self.short.borrow_mut().fill(None);
        for (string, _) in self.long.borrow().iter().flatten() {
            mark(&Value::LuaString(*string));
        }
    }
}
