//! A window that shows a picture, scaled by whole pixels, and tells which keys are held.
//!
//! It has a thread of its own, so it is redrawn and can be closed whatever the script is doing.
//! Closing it stops the run.

#[cfg(all(feature = "window", not(target_vendor = "apple")))]
mod x11;

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use quintet_runtime::stop::Stop;

/// The keys that a window reports, as bits.
pub(crate) mod keys {
    pub const SPACE: u8 = 1;
    pub const LEFT_SHIFT: u8 = 1 << 1;
    pub const RIGHT_SHIFT: u8 = 1 << 2;
    pub const UP: u8 = 1 << 3;
    pub const DOWN: u8 = 1 << 4;
    pub const LEFT: u8 = 1 << 5;
    pub const RIGHT: u8 = 1 << 6;
}

/// Dropping it closes the window, and does not stop the run.
pub(crate) struct Window {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

/// What the script's thread and the window's both see.
#[cfg_attr(
    not(all(feature = "window", not(target_vendor = "apple"))),
    expect(dead_code, reason = "nothing shows it")
)]
struct Shared {
    title: String,
    width: usize,
    height: usize,
    /// Row by row from the top left, each as `0x00RRGGBB`.
    pixels: Mutex<Vec<u32>>,
    has_new_pixels: AtomicBool,
    held_keys: AtomicU8,
    /// Those that have gone down since the script last asked, so that it misses no short tap.
    pressed_keys: AtomicU8,
    is_dismissed: AtomicBool,
    stop: Arc<Stop>,
}

impl Shared {
    fn pixels(&self) -> MutexGuard<'_, Vec<u32>> {
        self.pixels.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Window {
    /// Shows a black picture of that size. The error says why there can be no window.
    pub fn open(
        title: &str,
        width: usize,
        height: usize,
        stop: &Arc<Stop>,
    ) -> Result<Self, String> {
        let shared = Arc::new(Shared {
            title: title.replace(char::is_control, " "),
            width,
            height,
            pixels: Mutex::new(vec![0; width * height]),
            has_new_pixels: AtomicBool::new(true),
            held_keys: AtomicU8::new(0),
            pressed_keys: AtomicU8::new(0),
            is_dismissed: AtomicBool::new(false),
            stop: stop.clone(),
        });
        let thread = start(&shared).map_err(|reason| format!("cannot open a window: {reason}"))?;
        Ok(Self {
            shared,
            thread: Some(thread),
        })
    }

    /// Changes the picture. Its pixels stand row by row from the top left, each as [`pixel`] gives
    /// it.
    pub fn paint(&self, paint: impl FnOnce(&mut [u32])) {
        paint(&mut self.shared.pixels());
        self.shared.has_new_pixels.store(true, Ordering::Relaxed);
    }

    /// The [`keys`] that are held, or that were since the last call.
    pub fn take_keys(&self) -> u8 {
        self.shared.pressed_keys.swap(0, Ordering::Relaxed)
            | self.shared.held_keys.load(Ordering::Relaxed)
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.shared.is_dismissed.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}

pub(crate) fn pixel([red, green, blue]: [u8; 3]) -> u32 {
    u32::from_be_bytes([0, red, green, blue])
}

#[cfg(all(feature = "window", not(target_vendor = "apple")))]
use x11::start;

#[cfg(not(all(feature = "window", not(target_vendor = "apple"))))]
fn start(_: &Arc<Shared>) -> Result<JoinHandle<()>, String> {
    Err("this build of Quintet has no windows".to_owned())
}
