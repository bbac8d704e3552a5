//! Characters that word processors and web pages put in the place of the ones that code needs.

/// Names the first such character of a line that has a problem.
pub(super) fn explain(line: &str) -> Option<String> {
    line.chars().find_map(|char| {
        let (name, remedy) = match char {
            '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "type an ordinary space"),
            '\u{2000}'..='\u{200a}' | '\u{3000}' => ("a typographic space", "type an ordinary space"),
            '\u{200b}' | '\u{2060}' => ("an invisible zero-width space", "delete it"),
            '\u{feff}' => ("an invisible byte-order mark", "delete it"),
            '“' | '”' | '„' => ("a typographic quote", "type a straight `\"`"),
            '‘' | '’' | '´' => ("a typographic quote", "type a straight quote or a backtick"),
            '–' | '—' | '−' | '‐' | '‑' => ("a typographic dash", "type `-`"),
            '：' | '，' | '（' | '）' => ("a full-width punctuation mark", "type the ASCII one"),
            _ => return None,
        };
        Some(format!("this line holds {name} (U+{:04X}); if it is meant as code, {remedy}", u32::from(char)))
    })
}
