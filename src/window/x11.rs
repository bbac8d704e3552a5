//! The window's thread, which talks to the X server through `minifb`.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use minifb::{InputCallback, Key, ScaleMode, WindowOptions};
use quintet_runtime::fault::cause;
use quintet_runtime::stop::Reason;

use super::{Shared, keys};

/// A small picture starts out magnified as far as fits into this size.
const FIRST_SIZE: (usize, usize) = (800, 600);
/// Half of a cartridge's frame.
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// `minifb` does not say when the window has been uncovered, so even an unchanged picture is sent
/// again this often.
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// Waits until the window is open, or gives the reason why it is not.
pub(super) fn start(shared: &Arc<Shared>) -> Result<JoinHandle<()>, String> {
    let (sender, opened) = mpsc::channel();
    let shared = shared.clone();
    let work = move || match open(&shared) {
        Ok(window) => {
            _ = sender.send(Ok(()));
            show(window, &shared);
        }
        Err(reason) => _ = sender.send(Err(reason)),
    };
    let thread = std::thread::Builder::new()
        .name("window".to_owned())
        .spawn(work)
        .map_err(|error| cause(&error))?;
    opened
        .recv()
        .map_err(|_| "the X library failed".to_owned())??;
    Ok(thread)
}

fn open(shared: &Arc<Shared>) -> Result<minifb::Window, String> {
    if std::env::var_os("DISPLAY").is_none_or(|display| display.is_empty()) {
        return Err("there is no display".to_owned());
    }
    let scale = scale_to_fit(shared, FIRST_SIZE);
    let options = WindowOptions {
        resize: true,
        scale_mode: ScaleMode::Center,
        ..WindowOptions::default()
    };
    let mut window = minifb::Window::new(
        &shared.title,
        shared.width * scale,
        shared.height * scale,
        options,
    )
    .map_err(|error| match error {
        minifb::Error::WindowCreate(reason) => format!("the display cannot be used ({reason})"),
        other => other.to_string(),
    })?;
    window.set_target_fps(0);
    window.set_input_callback(Box::new(Keyboard(shared.clone())));
    Ok(window)
}

fn show(mut window: minifb::Window, shared: &Shared) {
    let mut picture = Vec::new();
    let mut magnified = Vec::new();
    let mut drawn_size = (0, 0);
    let mut drawn_at = Instant::now();
    while !shared.is_dismissed.load(Ordering::Relaxed) {
        let is_stale = window.get_size() != drawn_size || drawn_at.elapsed() >= REDRAW_INTERVAL;
        if shared.has_new_pixels.swap(false, Ordering::Relaxed) || is_stale {
            picture.clone_from(&shared.pixels());
            drawn_size = window.get_size();
            drawn_at = Instant::now();
            let scale = scale_to_fit(shared, drawn_size);
            magnify(&picture, shared.width, scale, &mut magnified);
            let drawn =
                window.update_with_buffer(&magnified, shared.width * scale, shared.height * scale);
            debug_assert!(drawn.is_ok(), "only a buffer of the wrong size fails");
        } else {
            window.update();
        }
        if !window.is_open() {
            return shared.stop.request(Reason::WindowClosed);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}

fn scale_to_fit(shared: &Shared, (width, height): (usize, usize)) -> usize {
    (width / shared.width).min(height / shared.height).max(1)
}

/// Makes each pixel a square of `scale` by `scale`.
fn magnify(picture: &[u32], width: usize, scale: usize, magnified: &mut Vec<u32>) {
    magnified.clear();
    for row in picture.chunks_exact(width) {
        let start = magnified.len();
        for &pixel in row {
            magnified.extend(std::iter::repeat_n(pixel, scale));
        }
        for _ in 1..scale {
            magnified.extend_from_within(start..start + width * scale);
        }
    }
}

struct Keyboard(Arc<Shared>);

impl InputCallback for Keyboard {
    fn add_char(&mut self, _: u32) {}

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        let bit = match key {
            Key::Space => keys::SPACE,
            Key::LeftShift => keys::LEFT_SHIFT,
            Key::RightShift => keys::RIGHT_SHIFT,
            Key::Up => keys::UP,
            Key::Down => keys::DOWN,
            Key::Left => keys::LEFT,
            Key::Right => keys::RIGHT,
            _ => return,
        };
        if is_down {
            self.0.held_keys.fetch_or(bit, Ordering::Relaxed);
            self.0.pressed_keys.fetch_or(bit, Ordering::Relaxed);
        } else {
            self.0.held_keys.fetch_and(!bit, Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_pixel_becomes_a_square() {
        let mut magnified = vec![9];
        super::magnify(&[1, 2, 3, 4], 2, 2, &mut magnified);
        assert_eq!(magnified, [1, 1, 2, 2, 1, 1, 2, 2, 3, 3, 4, 4, 3, 3, 4, 4]);
    }
}
