//! The console's screen. A frame is kept as the list of what it draws, and becomes pixels only if
//! it is shown or saved.

use std::io;
use std::path::Path;

use quintet_runtime::fault::cause;
use quintet_runtime::host::replace_file;
use quintet_runtime::{Fault, Result};

pub(in crate::dialect::puffin) const WIDTH: usize = 192;
pub(in crate::dialect::puffin) const HEIGHT: usize = 144;
/// Of a sprite or a glyph.
pub(super) const SIDE: usize = 16;
/// A frame that draws more is turned into pixels as it goes, so that its memory is bounded.
const MAX_STAMPS: usize = 4096;

const PALETTE: [u32; 64] = [
    0x000000, 0xe03c28, 0xffffff, 0xd7d7d7, 0xa8a8a8, 0x7b7b7b, 0x343434, 0x151515, 0x0d2030,
    0x415d66, 0x71a6a1, 0xbdffca, 0x25e2cd, 0x0a98ac, 0x005280, 0x00604b, 0x20b562, 0x58d332,
    0x139d08, 0x004e00, 0x172808, 0x376d03, 0x6ab417, 0x8cd612, 0xbeeb71, 0xeeffa9, 0xb6c121,
    0x939717, 0xcc8f15, 0xffbb31, 0xffe737, 0xf68f37, 0xad4e1a, 0x231712, 0x5c3c0d, 0xae6c37,
    0xc59782, 0xe2d7b5, 0x4f1507, 0x823c3d, 0xda655e, 0xe18289, 0xf5b784, 0xffe9c5, 0xff82ce,
    0xcf3c71, 0x871646, 0xa328b3, 0xcc69e4, 0xd59cfc, 0xfec9ed, 0xe2c9ff, 0xa675fe, 0x6a31ca,
    0x5a1991, 0x211640, 0x3d34a5, 0x6264dc, 0x9ba0ef, 0x98dcff, 0x5ba8ff, 0x0a89ff, 0x024aca,
    0x00177d,
];

/// The bytes of its pixels, row by row from the top left.
pub(in crate::dialect::puffin) type Image = [u8; SIDE * SIDE];

/// A pixel as a cartridge stores it.
#[derive(Clone, Copy, Default)]
pub(super) struct Pixel(pub u8);

impl Pixel {
    pub const TRANSPARENT: Self = Self(0);
    pub const SOLID: u8 = 0x80;
    const FULL: u8 = 0x40;
    const COLOUR: u8 = 0x3f;

    /// `None` for a colour that the console lacks.
    #[inline]
    pub fn solid(is_full: bool, colour: i64) -> Option<Self> {
        let colour = u8::try_from(colour)
            .ok()
            .filter(|&colour| colour <= Self::COLOUR)?;
        Some(Self(
            Self::SOLID | if is_full { Self::FULL } else { 0 } | colour,
        ))
    }

    fn is_solid(self) -> bool {
        self.0 & Self::SOLID != 0
    }

    /// Its index in the palette, if it is solid.
    pub fn colour(self) -> Option<u8> {
        self.is_solid().then_some(self.0 & Self::COLOUR)
    }

    pub fn rgba(self) -> [u8; 4] {
        let Some(colour) = self.colour() else {
            return [0; 4];
        };
        let [_, red, green, blue] = PALETTE[usize::from(colour)].to_be_bytes();
        let divisor = if self.0 & Self::FULL != 0 { 1 } else { 2 };
        [red / divisor, green / divisor, blue / divisor, u8::MAX]
    }
}

/// One drawing of an image.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub image: usize,
    /// What each solid pixel is drawn as, if not as itself.
    pub fill: Option<Pixel>,
    /// Its centre, with `y` counted up from the bottom.
    pub x: i64,
    pub y: i64,
    pub flip_x: bool,
    pub flip_y: bool,
}

impl Stamp {
    fn draw(self, images: &[Image], picture: &mut [Pixel]) {
        let half = SIDE as i64 / 2;
        let left = self.x - half;
        let top = HEIGHT as i64 - half - self.y;
        let on_screen = |start: i64, offset: usize, len: usize| {
            usize::try_from(start + offset as i64)
                .ok()
                .filter(|&it| it < len)
        };
        let mirrored = |offset: usize, flips: bool| if flips { SIDE - 1 - offset } else { offset };
        for down in 0..SIDE {
            let Some(row) = on_screen(top, down, HEIGHT) else {
                continue;
            };
            for across in 0..SIDE {
                let Some(column) = on_screen(left, across, WIDTH) else {
                    continue;
                };
                let pixel = Pixel(
                    images[self.image]
                        [mirrored(down, self.flip_y) * SIDE + mirrored(across, self.flip_x)],
                );
                if pixel.is_solid() {
                    picture[row * WIDTH + column] = self.fill.unwrap_or(pixel);
                }
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Frame {
    /// It lies under all else, whenever it was set.
    pub background: Pixel,
    /// What was drawn before `stamps`. It is empty unless there were too many to keep.
    flattened: Vec<Pixel>,
    stamps: Vec<Stamp>,
}

impl Frame {
    pub fn clear(&mut self) {
        self.background = Pixel::TRANSPARENT;
        self.flattened.clear();
        self.stamps.clear();
    }

    #[inline]
    pub fn add(&mut self, stamp: Stamp, images: &[Image]) {
        if self.stamps.len() == MAX_STAMPS {
            self.flattened = self.foreground(images);
            self.stamps.clear();
        }
        self.stamps.push(stamp);
    }

    fn foreground(&self, images: &[Image]) -> Vec<Pixel> {
        let mut picture = self.flattened.clone();
        picture.resize(WIDTH * HEIGHT, Pixel::TRANSPARENT);
        for stamp in &self.stamps {
            stamp.draw(images, &mut picture);
        }
        picture
    }

    /// Its pixels, row by row from the top left.
    pub fn render(&self, images: &[Image]) -> Vec<Pixel> {
        let mut picture = self.foreground(images);
        for pixel in picture.iter_mut().filter(|pixel| !pixel.is_solid()) {
            *pixel = self.background;
        }
        picture
    }
}

/// Replaces the file, all at once, by a PNG of the rendered frame.
pub(super) fn save(picture: &[Pixel], file: &Path) -> Result<()> {
    encode(picture)
        .and_then(|png| replace_file(file, &png))
        .map_err(|error| {
            Fault::error(format_args!(
                "cannot save the frame to `{}`: {}",
                file.display(),
                cause(&error)
            ))
        })
}

fn encode(picture: &[Pixel]) -> io::Result<Vec<u8>> {
    let channels: Vec<u8> = picture.iter().flat_map(|pixel| pixel.rgba()).collect();
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, WIDTH as u32, HEIGHT as u32);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&channels)?;
    writer.finish()?;
    Ok(png)
}
