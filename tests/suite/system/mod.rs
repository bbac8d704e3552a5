//! Where the command meets the system: signals, refusals, files and streams.

mod files;
#[cfg(target_os = "linux")]
mod refusals;
mod signals;
mod stand_ins;
mod streams;

/// Draws one pixel.
const DRAW: &str = "n:num:4:\nzero:num:0:\nwin_create:n:n:\nwin_draw:zero:zero:n:n:n:\n";
/// Prints `in`, in Turtel.
const PRINT_IN: &str = "s:str:in:\nprint:str:s:\nprint:str:__newline:\n";

fn is_png(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x89PNG") && bytes.ends_with(b"IEND\xae\x42\x60\x82")
}
