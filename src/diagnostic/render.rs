//! A diagnostic as a person reads it.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Diagnostic, Severity};

impl Diagnostic {
    /// The message, its `FILE:LINE`, that line, the variables, the calls and the help, with or
    /// without ANSI colours. It has no last line end.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Hint => Level::NOTE.with_name("hint"),
            Severity::Warning => Level::WARNING,
            Severity::Interrupted => Level::ERROR.with_name("stopped"),
            Severity::LoadError | Severity::RuntimeError | Severity::Limit => Level::ERROR,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let mut rendered_place = None;
        if let Some(place) = &self.place {
            let path = place.file.replace(char::is_control, "\u{fffd}");
            // The text is public, so it may have been changed.
            let marked = Some(place.marked.clone())
                .filter(|marked| place.text.get(marked.clone()).is_some());
            let marked = marked.unwrap_or_default();
            let column = place.text[..marked.start].chars().count() + 1;
            rendered_place = Some((
                format!("{path}:{}:{column}", place.line),
                format!("{path}:{}:{}", place.line, place.column),
            ));
            let mark = AnnotationKind::Primary
                .span(marked)
                .label(place.label.as_deref());
            // Without a line end, an empty line would not be shown.
            let snippet = Snippet::source(format!("{}\n", place.text))
                .path(path)
                .line_start(place.line);
            group = group.element(snippet.annotation(mark));
        }
        for note in self.notes() {
            group = group.element(Level::NOTE.message(printable(&note)));
        }
        group = group.elements(
            self.help
                .iter()
                .map(|help| Level::HELP.message(printable(help))),
        );
        let renderer = if colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let text = renderer.term_width(200).render(&[group]);
        // The renderer counts columns in the part of the line that it was given.
        match rendered_place {
            Some((counted, real)) => text.replacen(&counted, &real, 1),
            None => text,
        }
    }

    fn notes(&self) -> Vec<String> {
        let mut notes: Vec<String> = self.variables.iter().map(ToString::to_string).collect();
        for call in &self.calls {
            notes.push(call.to_string());
            match call.omitted_after {
                0 => {}
                1 => notes.push("… 1 more call".to_owned()),
                omitted => notes.push(format!("… {omitted} more calls")),
            }
        }
        notes
    }
}

fn printable(text: &str) -> String {
    text.replace(|char: char| char.is_control() && char != '\n', "\u{fffd}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_whose_text_was_replaced_is_shown_all_the_same() {
        let mut found =
            crate::check("a.puffin", "do @log(1 +)", &crate::LoadOptions::new()).remove(0);
        found.place.as_mut().unwrap().text = "é".to_owned();
        assert!(found.render(false).contains("1 | é\n"), "{found}");
    }
}
