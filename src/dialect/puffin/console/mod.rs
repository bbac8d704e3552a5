//! The LAV fantasy console, on which a cartridge runs: its frames, its buttons and its window.

mod assets;
mod buttons;
mod functions;
mod glyphs;
mod screen;

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use quintet_runtime::value::ForeignValue;
use quintet_runtime::{Host, Result, Tag, Tags, Value};

pub(super) use assets::Assets;
use buttons::Buttons;
pub(super) use buttons::Recording;
use screen::{Frame, Pixel, Stamp};
pub(super) use screen::{HEIGHT, Image, WIDTH};

use crate::ir::{Constant, Service};
use crate::window::{self, Window};

/// How the program reaches the run's console: it is its only extern.
pub(super) const CONSTANT: Constant = Constant::Extern(0);

const FRAME_TIME: Duration = Duration::from_millis(10);
/// A game that has fallen further behind than this does not hurry to catch up.
const MAX_LAG: Duration = Duration::from_millis(100);

/// What is the same for every run of a cartridge.
pub(super) struct ConsoleSetup {
    pub assets: Arc<Assets>,
    pub recording: Option<Arc<Recording>>,
    /// How many frames to run.
    pub frames: u64,
}

pub(super) struct Console {
    assets: Arc<Assets>,
    recording: Option<Arc<Recording>>,
    window: Option<Window>,
    frames_to_run: u64,
    frames_begun: Cell<u64>,
    held: Cell<Buttons>,
    held_before: Cell<Buttons>,
    /// Absent if nothing will show or save a frame.
    frames: Option<RefCell<Frames>>,
    next_frame_due: Cell<Instant>,
}

#[derive(Default)]
struct Frames {
    current: Frame,
    last_whole: Option<Frame>,
}

impl Console {
    pub fn new(setup: &ConsoleSetup, window: Option<Window>, saves_frame: bool) -> Self {
        let is_seen = window.is_some() || saves_frame;
        Self {
            assets: setup.assets.clone(),
            recording: setup.recording.clone(),
            window,
            frames_to_run: setup.frames,
            frames_begun: Cell::new(0),
            held: Cell::default(),
            held_before: Cell::default(),
            frames: is_seen.then(RefCell::default),
            next_frame_due: Cell::new(Instant::now()),
        }
    }

    /// The first of a service's arguments, and the others.
    #[inline]
    fn split_from(arguments: &[Value]) -> (&Self, &[Value]) {
        match arguments {
            [Value::Foreign(first), others @ ..] if let Some(console) = first.downcast() => {
                (console, others)
            }
            _ => unreachable!("each of the console's services is given the console first"),
        }
    }

    fn held(&self) -> Buttons {
        self.held.get()
    }

    fn newly_held(&self) -> Buttons {
        self.held.get().without(self.held_before.get())
    }

    fn fill_background(&self, pixel: Pixel) {
        if let Some(frames) = &self.frames {
            frames.borrow_mut().current.background = pixel;
        }
    }

    #[inline]
    fn draw(&self, stamp: Stamp) {
        if let Some(frames) = &self.frames {
            frames.borrow_mut().current.add(stamp, &self.assets.images);
        }
    }

    /// Ends the frame that has run, or `_init`. Says whether another frame begins.
    fn next_frame(&self, host: &Host) -> Result<bool> {
        let number = self.frames_begun.get();
        if let Some(frames) = &self.frames {
            let Frames {
                current,
                last_whole,
            } = &mut *frames.borrow_mut();
            // What `_init` has drawn is dropped.
            if number > 0 {
                self.show(current);
                std::mem::swap(current, last_whole.get_or_insert_default());
            }
            current.clear();
        }
        if self.window.is_some() {
            self.wait_for_frame(host)?;
        }
        if number == self.frames_to_run {
            return Ok(false);
        }
        let held = match (&self.recording, &self.window) {
            (Some(recording), _) => recording.held_at(number),
            (None, Some(window)) => Buttons::of_keys(window.take_keys()),
            (None, None) => Buttons::default(),
        };
        self.held_before.set(self.held.replace(held));
        self.frames_begun.set(number + 1);
        Ok(true)
    }

    /// A transparent pixel shows as black.
    fn show(&self, frame: &Frame) {
        let Some(window) = &self.window else { return };
        let picture = frame.render(&self.assets.images);
        window.paint(|pixels| {
            for (shown, pixel) in pixels.iter_mut().zip(picture) {
                let [red, green, blue, _] = pixel.rgba();
                *shown = window::pixel([red, green, blue]);
            }
        });
    }

    fn wait_for_frame(&self, host: &Host) -> Result<()> {
        let due = self.next_frame_due.get();
        let now = Instant::now();
        let has_lost_pace = now.saturating_duration_since(due) > MAX_LAG;
        self.next_frame_due
            .set(if has_lost_pace { now } else { due } + FRAME_TIME);
        host.pause(due.saturating_duration_since(now))
    }

    /// Does nothing if no frame has run to its end.
    pub fn save_last_frame(&self, file: &Path) -> Result<()> {
        let Some(frames) = self.frames.as_ref().map(RefCell::borrow) else {
            return Ok(());
        };
        frames.last_whole.as_ref().map_or(Ok(()), |frame| {
            screen::save(&frame.render(&self.assets.images), file)
        })
    }
}

/// No script can get hold of the console, so these are never shown.
impl ForeignValue for Console {
    fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn type_name(&self) -> &'static str {
        "console"
    }

    fn display(&self) -> Result<Vec<u8>> {
        Ok(self.type_name().into())
    }
}

/// The test of the frame loop.
pub(super) struct NextFrame;

impl Service for NextFrame {
    fn name(&self) -> &str {
        "next_frame"
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        Console::split_from(arguments)
            .0
            .next_frame(host)
            .map(Value::from)
    }

    fn result_tags(&self) -> Tags {
        Tag::Bool.into()
    }
}
