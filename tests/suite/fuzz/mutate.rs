//! Damages a sample in the ways that editors, disks and careless hands do.

use std::ops::Range;

use crate::random::Random;

const NUMBERS: &[&str] = &[
    "0",
    "-1",
    "1",
    "2",
    "201",
    "255",
    "65536",
    "4294967295",
    "4294967296",
    "9007199254740993",
    "92233720368547758.07",
    "9223372036854775807",
    "-9223372036854775808",
    "18446744073709551615",
    "99999999999999999999999",
    "1e308",
    "1e999",
    "0x",
    "-0.0",
    ".5",
];
const MARKS: &[u8] = b"\n\r\t \0\"'`\\$@#:,.(){}[]=-+*/%^<>!~\x7f\x80\xc3\xe2\xff";
const WIDE: &[&str] = &[
    "é", "\u{a0}", "“", "\u{feff}", "\u{200b}", "語", "🐧", "\u{301}", "\u{202e}", "\u{85}",
    "\u{2028}",
];

pub struct Mutator<'a> {
    pub random: Random,
    pub samples: &'a [Vec<u8>],
}

impl Mutator<'_> {
    pub fn next(&mut self) -> Vec<u8> {
        let mut bytes = self.random.pick(self.samples).clone();
        for _ in 0..*self.random.pick(&[1, 1, 1, 2, 2, 3, 8]) {
            let place = self.piece(&bytes);
            let replacement = self.replacement(&bytes[place.clone()]);
            let keeps_the_piece = self.random.below(3) == 0;
            bytes.splice(
                place.start..if keeps_the_piece {
                    place.start
                } else {
                    place.end
                },
                replacement,
            );
        }
        if self.random.below(16) == 0 {
            bytes.truncate(self.random.below(bytes.len() + 1));
        }
        bytes
    }

    /// A byte, a few bytes, a word or a line.
    fn piece(&mut self, bytes: &[u8]) -> Range<usize> {
        let at = self.random.below(bytes.len());
        let around = |is_edge: fn(&u8) -> bool| {
            let start = bytes[..at]
                .iter()
                .rposition(is_edge)
                .map_or(0, |edge| edge + 1);
            start
                ..bytes[at..]
                    .iter()
                    .position(is_edge)
                    .map_or(bytes.len(), |edge| at + edge)
        };
        match self.random.below(5) {
            0 => at..bytes.len().min(at + 1),
            1 => at..bytes.len().min(at + self.random.below(8)),
            2 | 3 => around(|byte| !byte.is_ascii_alphanumeric()),
            _ => {
                let line = around(|&byte| byte == b'\n');
                line.start..bytes.len().min(line.end + 1)
            }
        }
    }

    fn replacement(&mut self, piece: &[u8]) -> Vec<u8> {
        match self.random.below(10) {
            0 => Vec::new(),
            1 => piece
                .iter()
                .map(|byte| byte ^ (1 << self.random.below(8)))
                .collect(),
            2 | 3 => self.random.pick(NUMBERS).as_bytes().to_vec(),
            4 => vec![*self.random.pick(MARKS)],
            5 => self.random.pick(WIDE).as_bytes().to_vec(),
            6 => piece[..piece.len().min(100)].repeat(*self.random.pick(&[2, 3, 60, 250])),
            _ => {
                let donor = self.random.pick(self.samples);
                donor[self.piece(donor)].to_vec()
            }
        }
    }
}
