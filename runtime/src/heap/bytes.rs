//! Short texts, moved a word at a time.

/// Most pieces of text are a few bytes long, and a call to `memcpy` would cost more than they do.
///
/// # Safety
/// `to` has room for the bytes, and does not overlap them.
#[inline(always)]
pub(crate) unsafe fn copy_bytes(bytes: &[u8], to: *mut u8) {
    let from = bytes.as_ptr();
    let len = bytes.len();
    // SAFETY: in each arm every piece lies within `len`, and the rest is the caller's promise.
    unsafe {
        let ends = |width: usize| {
            from.copy_to_nonoverlapping(to, width);
            from.add(len - width)
                .copy_to_nonoverlapping(to.add(len - width), width);
        };
        match len {
            1 => ends(1),
            2..4 => ends(2),
            4..8 => ends(4),
            8..=16 => ends(8),
            _ => from.copy_to_nonoverlapping(to, len),
        }
    }
}

/// From one to eight bytes as a little-endian word, padded with zeros.
#[inline(always)]
pub(crate) fn short_bytes(bytes: &[u8]) -> Option<u64> {
    let len = bytes.len();
    match (bytes.first_chunk(), bytes.last_chunk()) {
        _ if len == 0 || len > 8 => None,
        (Some(&first), Some(&last)) => {
            let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(half)));
            Some(first | last << (8 * (len - 4)))
        }
        _ => {
            let in_place = |index: usize| u64::from(bytes[index]) << (8 * index);
            Some(in_place(0) | in_place(len / 2) | in_place(len - 1))
        }
    }
}

/// The most bytes that an integer's text has.
pub(crate) const MAX_INT_LEN: usize = 20;
/// The digits of a smaller number fill one word.
const WORD_OF_DIGITS: u64 = 100_000_000;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The values of the eight digits of a number below [`WORD_OF_DIGITS`], the first in the lowest byte.
/// Each step splits all the word's lanes in two at once, dividing by a product and a shift.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7F_0000_007F;
    let pairs = hundreds | (fours - hundreds * 100) << 16;
    let tens = (pairs * 103) >> 10 & 0xF_000F_000F_000F;
    tens | (pairs - tens * 10) << 8
}

/// The text of such a number as a little-endian word, padded with zeros, and its length.
#[inline(always)]
fn digits(number: u64) -> (u64, usize) {
    let digits = eight_digits(number);
    let leading_zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    ((digits + ZEROS) >> (8 * leading_zeros), 8 - leading_zeros)
}

/// What [`short_bytes`] gives for the integer's text, if it has no sign.
#[inline(always)]
pub(crate) fn short_digits(int: i64) -> Option<u64> {
    let number = int.cast_unsigned();
    (number < WORD_OF_DIGITS).then(|| digits(number).0)
}

/// Writes an integer in decimal, and gives its length. Copying digits that were just written
/// elsewhere, as a formatting crate has one do, stalls for longer than making them takes.
///
/// # Safety
/// `to` has room for [`MAX_INT_LEN`] bytes.
#[inline(always)]
pub(crate) unsafe fn write_int(int: i64, to: *mut u8) -> usize {
    let mut len = 0;
    let mut put = |(word, count): (u64, usize)| {
        // SAFETY: the last word starts after at most a sign, three digits and eight more.
        unsafe { to.add(len).cast::<[u8; 8]>().write(word.to_le_bytes()) };
        len += count;
    };
    let in_full = |number: u64| (eight_digits(number % WORD_OF_DIGITS) + ZEROS, 8);
    // Tested as `short_digits` tests it, so that a caller of both works the digits out once.
    if int.cast_unsigned() < WORD_OF_DIGITS {
        put(digits(int.cast_unsigned()));
        return len;
    }
    if int < 0 {
        put((b'-'.into(), 1));
    }
    let number = int.unsigned_abs();
    if number < WORD_OF_DIGITS {
        put(digits(number));
        return len;
    }
    let upper = number / WORD_OF_DIGITS;
    if upper < WORD_OF_DIGITS {
        put(digits(upper));
    } else {
        put(digits(upper / WORD_OF_DIGITS));
        put(in_full(upper));
    }
    put(in_full(number));
    len
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_half_of_a_word_gets_the_right_digits() {
        for number in (0..10_000).flat_map(|half| [half, half * 10_000, half * 10_001]) {
            let word = super::eight_digits(number) + super::ZEROS;
            assert_eq!(word.to_le_bytes(), format!("{number:08}").as_bytes());
        }
    }

    #[test]
    fn an_integer_of_each_length_and_sign_is_written_whole() {
        let powers = (0..19).map(|exponent| 10_i64.pow(exponent));
        for int in powers
            .flat_map(|power| [power - 1, power, -power, 1 - power])
            .chain([i64::MIN, i64::MAX])
        {
            let mut bytes = crate::heap::Buffer::with_capacity(super::MAX_INT_LEN).unwrap();
            assert!(bytes.try_append_int(int));
            assert_eq!(*bytes, *int.to_string().as_bytes());
        }
    }
}
