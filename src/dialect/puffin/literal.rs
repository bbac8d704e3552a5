//! What a number or a string that is written in a script stands for.

use bstr::ByteSlice;
use quintet_runtime::Number;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::hundredths;

use crate::diagnostic::Problem;
use crate::dialect::Loader;

/// Reports what is wrong with the literal, and then gives a stand-in.
pub(super) fn number(loader: &mut Loader, literal: &[u8]) -> Number {
    let span = loader.file.span(literal);
    let Some((whole, fraction)) = digits(literal) else {
        let problem = Problem::error(span, format_args!("`{}` is not a number", excerpt(literal)));
        loader.report(
            problem.help("a number is digits with an optional fraction, as in `12` or `0.5`"),
        );
        return Number::Int(0);
    };
    let count = count(whole, fraction);
    if count.is_none() {
        loader.report(Problem::error(
            span,
            "this number is outside the range of numbers, ±92233720368547758.07",
        ));
    } else if fraction.len() > 2 {
        let problem = Problem::warning(span, "a number has at most two decimals");
        loader.report(problem.label(format_args!(
            "this is cut to {}",
            excerpt(&literal[..whole.len() + 3])
        )));
    }
    hundredths::narrowed(count.unwrap_or(0))
}

/// The number that an argument of the command line spells, as a literal of at most two decimals
/// with an optional `-`.
pub(super) fn spelt(text: &[u8]) -> Option<Number> {
    let (sign, literal) = text.strip_prefix(b"-").map_or((1, text), |rest| (-1, rest));
    let (whole, fraction) = digits(literal).filter(|(_, fraction)| fraction.len() <= 2)?;
    Some(hundredths::narrowed(sign * count(whole, fraction)?))
}

/// The digits before and after the point, if the literal is well formed.
fn digits(literal: &[u8]) -> Option<(&[u8], &[u8])> {
    let (whole, fraction) = literal.split_once_str(".").unwrap_or((literal, b"0"));
    let are_digits = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
    (are_digits(whole) && are_digits(fraction)).then_some((whole, fraction))
}

/// The count of hundredths, if it is in range.
fn count(whole: &[u8], fraction: &[u8]) -> Option<i64> {
    let mut digits = whole.iter().chain(fraction.iter().chain(b"0").take(2));
    digits.try_fold(0_i64, |count, digit| {
        count.checked_mul(10)?.checked_add((digit - b'0').into())
    })
}

/// The bytes of a literal that has both its quotes. The first thing that is wrong with it is
/// reported.
pub(super) fn string(loader: &mut Loader, literal: &[u8]) -> Box<[u8]> {
    let inside = &literal[1..literal.len() - 1];
    let mut bytes = Vec::with_capacity(inside.len());
    let mut chars = inside.char_indices();
    while let Some((start, end, char)) = chars.next() {
        if char == '\\'
            && let Some((_, end, escaped)) = chars.next()
        {
            let Some(byte) = unescape(escaped) else {
                loader.report(unknown_escape(loader, &inside[start..end]));
                break;
            };
            bytes.push(byte);
        } else if char.is_ascii() {
            bytes.push(char as u8);
        } else if inside[start..end].is_utf8() {
            loader.uses_later_word();
            bytes.extend_from_slice(&inside[start..end]);
        } else {
            let span = loader.file.span(&inside[start..end]);
            let problem = Problem::error(span, "this string holds bytes that are not UTF-8");
            loader.report(problem.help("save the file as UTF-8"));
            break;
        }
    }
    bytes.into()
}

/// The byte that a backslash and this character stand for.
fn unescape(escaped: char) -> Option<u8> {
    match escaped {
        't' => Some(b'\t'),
        'n' => Some(b'\n'),
        '\\' => Some(b'\\'),
        '"' => Some(b'"'),
        _ => None,
    }
}

fn unknown_escape(loader: &Loader, escape: &[u8]) -> Problem {
    let message = format!("`{}` is not an escape", excerpt(escape));
    Problem::error(loader.file.span(escape), message)
        .help(r#"the escapes are `\t`, `\n`, `\\` and `\"`"#)
}
