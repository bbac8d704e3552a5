//! A picture that a script draws a pixel at a time, and that is saved as a PNG.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use quintet_runtime::fault::cause;
use quintet_runtime::heap::{Charge, system};
use quintet_runtime::host::Replacement;
use quintet_runtime::value::ForeignValue;
use quintet_runtime::{Fault, Result, Value};

use crate::ir::Constant;

/// How the program reaches the run's [`SharedCanvas`]: it is its first extern.
pub(super) const CANVAS: Constant = Constant::Extern(0);
const MAX_SIDE: i64 = 16384;
/// Past this many bytes, compressing well would keep the user waiting for seconds.
const COMPRESS_QUICKLY_FROM: usize = 8 << 20;
/// What the encoder needs beside the picture.
const ROOM_TO_SAVE: usize = 2 << 20;

/// The last picture that was created. Once it is closed it can still be saved, but not drawn on.
#[derive(Default)]
pub(super) struct Canvas {
    width: u32,
    height: u32,
    pixels: Vec<[u8; 3]>,
    is_open: bool,
    charge: Charge,
}

impl Canvas {
    /// Replaces the picture by a black one. After a fault it is as it was.
    pub fn create(&mut self, width: i64, height: i64) -> Result<()> {
        if ![width, height]
            .iter()
            .all(|side| (1..=MAX_SIDE).contains(side))
        {
            let rule = format!("each side must be from 1 to {MAX_SIDE}");
            return Err(Fault::error(format_args!(
                "a canvas cannot be {width} by {height} pixels: {rule}"
            )));
        }
        let count = (width * height) as usize;
        let size = count * size_of::<[u8; 3]>();
        let old_size = size_of_val(&*self.pixels);
        self.charge.set(size)?;
        if size > old_size && !system::has_room(size - old_size + ROOM_TO_SAVE) {
            self.charge.set(old_size)?;
            return Err(system::refused());
        }
        // The two pictures are never in memory together.
        self.pixels = Vec::new();
        self.pixels = vec![[0; 3]; count];
        self.width = width as u32;
        self.height = height as u32;
        self.is_open = true;
        Ok(())
    }

    /// A pixel outside the picture is ignored.
    #[inline]
    pub fn draw(&mut self, x: i64, y: i64, color: [u8; 3]) -> Result<()> {
        if !self.is_open {
            return Err(Fault::error("there is no canvas to draw on"));
        }
        let width = i64::from(self.width);
        if (0..width).contains(&x) && (0..self.height.into()).contains(&y) {
            self.pixels[(y * width + x) as usize] = color;
        }
        Ok(())
    }

    pub fn close(&mut self) {
        self.is_open = false;
    }

    /// Replaces the file, all at once, if a picture was ever created.
    pub fn save(&self, path: &Path) -> Result<()> {
        if self.pixels.is_empty() {
            return Ok(());
        }
        self.replace(path).map_err(|error| {
            Fault::error(format_args!(
                "cannot save the canvas to `{}`: {}",
                path.display(),
                cause(&error)
            ))
        })
    }

    fn replace(&self, path: &Path) -> io::Result<()> {
        let mut file = Replacement::of(path)?;
        self.encode(&mut file)?;
        file.commit()
    }

    fn encode(&self, file: impl Write) -> io::Result<()> {
        let bytes = self.pixels.as_flattened();
        let mut file = BufWriter::new(file);
        let mut encoder = png::Encoder::new(&mut file, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        if bytes.len() > COMPRESS_QUICKLY_FROM {
            encoder.set_compression(png::Compression::Fast);
        }
        let mut writer = encoder.write_header()?;
        let mut rows = writer.stream_writer()?;
        rows.write_all(bytes)?;
        rows.finish()?;
        writer.finish()?;
        file.flush()
    }
}

/// The run's canvas as a value, which is how the services get at it.
#[derive(Default)]
pub(super) struct SharedCanvas(pub RefCell<Canvas>);

impl SharedCanvas {
    /// The canvas in the value of [`CANVAS`].
    #[inline]
    pub fn of(value: &Value) -> &RefCell<Canvas> {
        let Value::Foreign(foreign) = value else {
            unreachable!("the canvas is a foreign value")
        };
        &foreign
            .downcast::<Self>()
            .expect("the first extern is the canvas")
            .0
    }
}

/// No script can get hold of the canvas, so these are never shown.
impl ForeignValue for SharedCanvas {
    fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn type_name(&self) -> &'static str {
        "canvas"
    }

    fn display(&self) -> Result<Vec<u8>> {
        Ok(self.type_name().into())
    }
}
