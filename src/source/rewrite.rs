//! Changes lines of a file, and leaves the form that it was saved in as it is.

use encoding_rs::{Encoding, UTF_8, UTF_16BE};

/// Offers each line to `rewrite`, in UTF-8 and without its end, under the number that
/// [`File::line`](super::File::line) has for it. `rewrite` gives a new text or nothing.
pub(crate) fn rewrite_lines(
    saved: &[u8],
    rewrite: impl FnMut(usize, &[u8]) -> Option<Vec<u8>>,
) -> Vec<u8> {
    let (encoding, mark_len) = Encoding::for_bom(saved).unwrap_or((UTF_8, 0));
    let (mark, body) = saved.split_at(mark_len);
    let mut rewritten = mark.to_vec();
    if encoding == UTF_8 {
        rewritten.extend(rewrite_utf8(body, rewrite));
        return rewritten;
    }
    let (text, _) = encoding.decode_without_bom_handling(body);
    let text = rewrite_utf8(text.as_bytes(), rewrite);
    // `encoding_rs` decodes UTF-16, but has no encoder for it.
    let to_bytes = if encoding == UTF_16BE {
        u16::to_be_bytes
    } else {
        u16::to_le_bytes
    };
    let text = String::from_utf8_lossy(&text);
    rewritten.extend(text.encode_utf16().flat_map(to_bytes));
    rewritten
}

fn rewrite_utf8(text: &[u8], mut rewrite: impl FnMut(usize, &[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let mut rewritten = Vec::with_capacity(text.len());
    let mut rest = text;
    for number in 1.. {
        let line_len = memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len());
        let (line, after) = rest.split_at(line_len);
        rewritten.extend(rewrite(number, line).as_deref().unwrap_or(line));
        let end_len = match after {
            [] => break,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        rewritten.extend(&after[..end_len]);
        rest = &after[end_len..];
    }
    rewritten
}
