//! Characters that word processors, web pages and terminals put in the place of the ones that code
//! needs.

use encoding_rs::WINDOWS_1252;

/// Names the first such character of a line that has a problem. One that is not UTF-8 was most
/// likely saved on Windows.
pub(super) fn explain(line: &[u8]) -> Option<String> {
    let line = str::from_utf8(line).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(line).0,
        Into::into,
    );
    line.chars().find_map(|char| {
        let (name, remedy) = match char {
            '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "type an ordinary space"),
            '\u{2000}'..='\u{200a}' | '\u{3000}' => {
                ("a typographic space", "type an ordinary space")
            }
            '\u{200b}' | '\u{2060}' => ("an invisible zero-width space", "delete it"),
            '\u{feff}' => ("an invisible byte-order mark", "delete it"),
            '“' | '”' | '„' => ("a typographic quote", "type a straight `\"`"),
            '‘' | '’' | '´' => ("a typographic quote", "type a straight quote or a backtick"),
            '–' | '—' | '−' | '‐' | '‑' => ("a typographic dash", "type `-`"),
            '\u{1b}' => ("a terminal's colour code", "delete it"),
            '×' => ("a multiplication sign", "type `*`"),
            '÷' => ("a division sign", "type `/`"),
            '≤' | '≥' | '≠' => (
                "a mathematical comparison sign",
                "type the language's own operator",
            ),
            '：' | '，' | '（' | '）' => {
                ("a full-width punctuation mark", "type the ASCII one")
            }
            _ => return None,
        };
        Some(format!(
            "this line holds {name} (U+{:04X}); if it is meant as code, {remedy}",
            u32::from(char)
        ))
    })
}
