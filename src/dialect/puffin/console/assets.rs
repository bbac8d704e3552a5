//! All that a cartridge's scripts can name: its scripts, sprites and clips, and the console's
//! characters.

use quintet_runtime::fault::excerpt;
use quintet_runtime::{Fault, Result};
use rustc_hash::FxHashMap;

use super::super::syntax::{Asset, Reference};
use super::glyphs;
use super::screen::Image;
use crate::diagnostic::{Problem, nearest};
use crate::dialect::Loader;
use crate::ir::FunctionId;

type Indexes = FxHashMap<Box<[u8]>, usize>;

/// A message looks for the nearest name among no more than so many.
const MAX_SUGGESTED: usize = 1000;

pub(in crate::dialect::puffin) struct Assets {
    pub scripts: FxHashMap<Box<[u8]>, FunctionId>,
    /// The sprites, and then the characters' glyphs.
    pub(super) images: Vec<Image>,
    sprites: Indexes,
    characters: Indexes,
    clips: Indexes,
}

impl Assets {
    /// Sprites and clips come with their ids.
    pub fn new(
        scripts: FxHashMap<Box<[u8]>, FunctionId>,
        sprites: impl Iterator<Item = (String, Image)>,
        clips: impl Iterator<Item = String>,
    ) -> Self {
        let mut images = Vec::new();
        let mut add = |name: &[u8], image: Image| {
            images.push(image);
            (name.into(), images.len() - 1)
        };
        let sprites = sprites
            .map(|(id, image)| add(id.as_bytes(), image))
            .collect();
        let characters = glyphs::all()
            .map(|(character, glyph)| add(&[character], glyph))
            .collect();
        let clips = clips.map(|id| id.as_bytes().into()).zip(0..).collect();
        Self {
            scripts,
            images,
            sprites,
            characters,
            clips,
        }
    }

    /// The number of a script's function, or the index of an image or a clip.
    pub(super) fn find(&self, kind: Asset, name: &[u8]) -> Option<usize> {
        match kind {
            Asset::Script => self.scripts.get(name).map(|function| function.0 as usize),
            Asset::Sprite => self.sprites.get(name).copied(),
            Asset::Character => self.characters.get(name).copied(),
            Asset::Clip => self.clips.get(name).copied(),
        }
    }

    /// As [`Self::find`], for a running script.
    pub(super) fn require(&self, kind: Asset, name: &[u8]) -> Result<usize> {
        self.find(kind, name).ok_or_else(|| {
            let guess = nearest(name, self.names(kind).take(MAX_SUGGESTED));
            let guess = guess.map_or(String::new(), |guess| format!("; did you mean `{guess}`?"));
            Fault::error(format_args!("{}{guess}", unknown(kind, name)))
        })
    }

    pub fn hint_if_unknown(&self, loader: &mut Loader, reference: &Reference) {
        let Reference {
            kind,
            ref name,
            span,
        } = *reference;
        if self.find(kind, name).is_none() {
            let hint = Problem::hint(span, unknown(kind, name))
                .label("the game will stop if it reaches this call");
            loader.report(hint.suggest(loader.nearest(name, self.names(kind))));
        }
    }

    /// Those that a name may be a misspelling of.
    fn names(&self, kind: Asset) -> Box<dyn Iterator<Item = &Box<[u8]>> + '_> {
        match kind {
            Asset::Script => Box::new(self.scripts.keys()),
            Asset::Sprite => Box::new(self.sprites.keys()),
            Asset::Clip => Box::new(self.clips.keys()),
            Asset::Character => Box::new(std::iter::empty()),
        }
    }
}

fn unknown(kind: Asset, name: &[u8]) -> String {
    let name = excerpt(name);
    match kind {
        Asset::Script => format!("the cartridge has no script `{name}`"),
        Asset::Sprite => format!("the cartridge has no sprite `{name}`"),
        Asset::Clip => format!("the cartridge has no audio clip `{name}`"),
        Asset::Character => {
            format!("the console has no character `{name}`, only a to z, 0 to 9 and each of `.,!?`")
        }
    }
}
