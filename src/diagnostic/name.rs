//! A variable's name, as it stands before its value.

/// A name may be a number, or any other text. Such a one is set in backticks.
pub(crate) fn quoted_name(name: &str) -> String {
    let is_word = name
        .chars()
        .all(|char| char.is_alphanumeric() || char == '_');
    if is_word && !name.starts_with(|char: char| char.is_ascii_digit()) {
        name.to_owned()
    } else {
        format!("`{name}`")
    }
}
