//! Statements that work on strings.

use super::Generator;

const TEXTS: &[&str] = &["'a'", "''", "'bc'", "'7'", "'é'"];

impl Generator<'_, '_> {
    /// A string grows by a bounded piece at a time, so none can double.
    pub(super) fn strings(&mut self, number: &str) {
        let text = self.dice.pick(TEXTS);
        let line = match self.dice.below(16) {
            13.. => self.long_strings(text),
            0 | 1 => format!("assign s s .. {text}"),
            2 => format!("assign t {number} .. {text} .. w"),
            3 => "assign t s".to_owned(),
            4 => "call_more s string.sub (t .. s) -12".to_owned(),
            5 => format!("call_more {number} string.len s"),
            6 => format!(
                "call_more u string.byte s ({} // 1 % 5 + {})",
                self.counter(),
                self.dice.between(-2, 1)
            ),
            7 => format!(
                "call_more u string.byte {} 1",
                self.dice.pick(&["s", "t", "w"])
            ),
            8 => format!(
                "call_more t string.format '{}' {number}",
                self.dice.pick(&["%s", "%.2f", "%-7.0f|", "%g"])
            ),
            9 => format!(
                "call_more t string.{} s",
                self.dice.pick(&["upper", "lower", "reverse"])
            ),
            10 | 11 => format!("call_less print (s == 'x') (t ~= {text})"),
            _ => format!("call_more t tostring {number}"),
        };
        self.line(line);
    }

    /// `long` starts just short of the length from which copies share their bytes. Gives the line
    /// that shows the result.
    fn long_strings(&mut self, text: &str) -> String {
        for line in [
            "jump_if 3 long",
            "call_more long string.rep 'é' 2045",
            "assign kept long",
        ] {
            self.line(line);
        }
        for _ in 0..=self.dice.below(3) {
            let [to, from] = [(); 2].map(|()| self.dice.pick(&["long", "kept"]));
            let rest = if self.dice.chance(50) {
                text.to_owned()
            } else {
                self.counter().to_string()
            };
            let line = if self.dice.chance(25) {
                from.to_owned()
            } else {
                format!("{from} .. {rest}")
            };
            self.line(format!("assign {to} {line}"));
        }
        self.line("call_more u string.len long");
        self.line("call_more t string.sub kept -5");
        "call_less print u t (long < kept)".to_owned()
    }
}
