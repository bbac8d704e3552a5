//! Lays out tables and lines.
//!
//! Invariant: all text is escaped here, so a name can neither steer a terminal nor become markup.

use comfy_table::{CellAlignment, LineStyle, Table, TableStyle};

use crate::cli::console::printable;

#[derive(Clone, Copy)]
pub enum Format {
    /// With the width of the terminal that it is for, if it is for one.
    Plain(Option<usize>),
    Markdown,
}

pub struct Column {
    pub title: String,
    alignment: CellAlignment,
    cells: Vec<String>,
}

impl Column {
    pub fn text(title: &str, cells: Vec<String>) -> Self {
        Self {
            title: title.to_owned(),
            alignment: CellAlignment::Left,
            cells,
        }
    }

    pub fn figures(title: &str, cells: Vec<String>) -> Self {
        Self {
            alignment: CellAlignment::Right,
            ..Self::text(title, cells)
        }
    }
}

impl Format {
    /// Plain text that fits standard output.
    pub fn plain() -> Self {
        let mut size = libc::winsize {
            ws_row: 0,
            ws_col: 0,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        // SAFETY: this request writes one `winsize`, or nothing if there is no terminal.
        unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size) };
        Self::Plain((size.ws_col > 0).then_some(size.ws_col.into()))
    }

    /// Whether no line of a table would be broken.
    pub fn fits(self, table: &str) -> bool {
        match self {
            Self::Plain(Some(width)) => table.lines().all(|line| line.chars().count() <= width),
            Self::Plain(None) | Self::Markdown => true,
        }
    }

    /// A new group begins at each row of `group_starts`, where the format can show that.
    pub fn table(self, columns: &[Column], group_starts: &[usize]) -> String {
        match self {
            Self::Plain(_) => plain_table(columns, group_starts),
            Self::Markdown => markdown_table(columns),
        }
    }

    pub fn lines(self, lines: &[String]) -> String {
        match self {
            Self::Plain(width) => lines
                .iter()
                .map(|line| wrap(&printable(line), width.unwrap_or(usize::MAX)))
                .collect(),
            Self::Markdown => lines
                .iter()
                .map(|line| markdown_paragraph(line))
                .collect::<Vec<_>>()
                .join("\n"),
        }
    }
}

/// Breaks a line between words, and indents what follows a break.
fn wrap(line: &str, width: usize) -> String {
    const INDENT: &str = "  ";
    let mut text = String::new();
    let mut column = 0;
    for word in line.split_inclusive(' ') {
        if column > INDENT.len() && column + word.trim_end().chars().count() > width {
            text.truncate(text.trim_end().len());
            text.extend(["\n", INDENT]);
            column = INDENT.len();
        }
        text += word;
        column += word.chars().count();
    }
    text + "\n"
}

fn plain_table(columns: &[Column], group_starts: &[usize]) -> String {
    let mut table = Table::new();
    table.load_style(TableStyle::new().header_separator(LineStyle::none().fill('─')));
    table.set_header(columns.iter().map(|column| printable(&column.title)));
    for index in 0..columns[0].cells.len() {
        if group_starts.contains(&index) {
            table.add_row([""]);
        }
        table.add_row(columns.iter().map(|column| printable(&column.cells[index])));
    }
    for (laid_out, column) in table.column_iter_mut().zip(columns) {
        laid_out.set_cell_alignment(column.alignment);
    }
    table.trim_fmt() + "\n"
}

fn markdown_table(columns: &[Column]) -> String {
    let line = |cell: &dyn Fn(&Column) -> String| {
        format!(
            "| {} |\n",
            columns.iter().map(cell).collect::<Vec<_>>().join(" | ")
        )
    };
    let mut text = line(&|column| markdown_text(&column.title));
    text += &line(&|column| {
        if column.alignment == CellAlignment::Left {
            ":--"
        } else {
            "--:"
        }
        .to_owned()
    });
    for index in 0..columns[0].cells.len() {
        text += &line(&|column| markdown_text(column.cells[index].trim_end()));
    }
    text
}

/// A line may start with a name, which must not open a list, a rule or a block of code.
fn markdown_paragraph(line: &str) -> String {
    let mut text = markdown_text(line.trim_start());
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let markers = if digits > 0 { ['.', ')'] } else { ['-', '+'] };
    if text[digits..].starts_with(markers) {
        text.insert(digits, '\\');
    }
    text + "\n"
}

/// Text that Markdown shows as it is, and never takes for a cell's end, emphasis, a link, an emoji
/// or HTML.
fn markdown_text(raw: &str) -> String {
    let raw = printable(raw);
    let mut text = String::new();
    for (index, char) in raw.char_indices() {
        match char {
            '<' => text += "&lt;",
            '>' => text += "&gt;",
            '&' => text += "&amp;",
            ':' if matches!(raw.as_bytes().get(index + 1), None | Some(b' ')) => text.push(char),
            '\\' | '|' | '`' | '*' | '_' | '[' | ']' | '~' | '$' | ':' | '@' | '#' => {
                text.extend(['\\', char])
            }
            _ => text.push(char),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::Format;

    #[test]
    fn a_line_is_broken_between_words_to_fit_a_terminal() {
        let lines = ["one two three four".to_owned()];
        assert_eq!(
            Format::Plain(Some(13)).lines(&lines),
            "one two three\n  four\n"
        );
        assert_eq!(
            Format::Plain(Some(12)).lines(&lines),
            "one two\n  three four\n"
        );
        assert_eq!(Format::Plain(None).lines(&lines), "one two three four\n");
    }

    #[test]
    fn a_name_at_the_start_of_a_line_opens_no_markdown_block() {
        let lines = ["- a", "12. a", "    a", "# a", "a.tofu: 1"].map(str::to_owned);
        assert_eq!(
            Format::Markdown.lines(&lines),
            "\\- a\n\n12\\. a\n\na\n\n\\# a\n\na.tofu: 1\n"
        );
    }
}
