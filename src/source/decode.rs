//! From a file as people save it to clean text.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use quintet_runtime::fault::cause;

const MAX_FILE_SIZE: usize = 256 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error("{}", cause(.0))]
    Io(#[from] io::Error),
    #[error("it is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20)]
    TooLarge,
    #[error("it has a UTF-16 byte-order mark, but is not valid UTF-16; save it as UTF-8")]
    BadUtf16,
    #[error("it looks like UTF-16 without a byte-order mark, or UTF-32; save it as UTF-8")]
    UnmarkedWide,
    #[error("it is {0}; save the script as plain text")]
    Document(&'static str),
    #[error("it is no ordinary file")]
    Special,
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, ReadError> {
    let file = std::fs::File::open(path)?;
    if file.metadata()?.len() > MAX_FILE_SIZE as u64 {
        Err(ReadError::TooLarge)
    } else {
        read_stream(file)
    }
}

/// Stops just past the limit, so that an endless stream is refused.
pub(crate) fn read_stream(stream: impl Read) -> Result<Vec<u8>, ReadError> {
    let mut bytes = Vec::new();
    stream
        .take(MAX_FILE_SIZE as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_SIZE {
        Err(ReadError::TooLarge)
    } else {
        Ok(bytes)
    }
}

/// Gives the text as UTF-8 or plain bytes, with no byte-order mark and with LF line ends.
pub(super) fn clean(mut bytes: Vec<u8>) -> Result<Vec<u8>, ReadError> {
    if bytes.len() > MAX_FILE_SIZE {
        return Err(ReadError::TooLarge);
    }
    // This comes first, since one of UTF-32's marks starts with one of UTF-16's.
    let has_utf32_mark = matches!(bytes[..], [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]);
    if has_utf32_mark {
        return Err(ReadError::UnmarkedWide);
    }
    match Encoding::for_bom(&bytes) {
        Some((encoding, mark_len)) if encoding == UTF_8 => drop(bytes.drain(..mark_len)),
        Some((utf16, mark_len)) => {
            let text =
                utf16.decode_without_bom_handling_and_without_replacement(&bytes[mark_len..]);
            bytes = text.ok_or(ReadError::BadUtf16)?.into_owned().into_bytes();
        }
        None => require_plain_text(&bytes)?,
    }
    unify_line_ends(&mut bytes);
    Ok(bytes)
}

/// Recognises what is often saved in the place of plain text, so that the error can name it.
fn require_plain_text(bytes: &[u8]) -> Result<(), ReadError> {
    let every_other_byte_is_zero = matches!(
        bytes,
        [1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..]
    );
    if every_other_byte_is_zero {
        Err(ReadError::UnmarkedWide)
    } else if bytes.starts_with(b"{\\rtf1") {
        Err(ReadError::Document("rich text (RTF)"))
    } else if bytes.starts_with(b"PK\x03\x04") {
        Err(ReadError::Document("a ZIP file, as a Word document is"))
    } else {
        Ok(())
    }
}

/// Empties a first line that starts with `#!`, and gives whether there was one. Its line end stays,
/// so that the other lines keep their numbers.
pub(super) fn remove_shebang(text: &mut Vec<u8>) -> bool {
    let has_shebang = text.starts_with(b"#!");
    if has_shebang {
        text.drain(..memchr::memchr(b'\n', text).unwrap_or(text.len()));
    }
    has_shebang
}

/// Turns each CRLF and each lone CR into LF.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    if memchr::memchr(b'\r', bytes).is_none() {
        return;
    }
    let mut follows_cr = false;
    bytes.retain_mut(|byte| {
        let is_lf_of_crlf = follows_cr && *byte == b'\n';
        follows_cr = *byte == b'\r';
        if follows_cr {
            *byte = b'\n';
        }
        !is_lf_of_crlf
    });
}
