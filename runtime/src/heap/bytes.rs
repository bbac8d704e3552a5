//! Short writes of text into memory that has been made ready for it.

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

/// The most bytes that an integer's text has.
pub(crate) const MAX_INT_LEN: usize = 20;

/// Writes an integer in decimal, and gives its length. Copying digits that were just written
/// elsewhere, as a formatting crate has one do, stalls for longer than making them takes.
///
/// # Safety
/// `to` has room for [`MAX_INT_LEN`] bytes.
#[inline(always)]
pub(crate) unsafe fn write_int(int: i64, to: *mut u8) -> usize {
    let mut rest = int.unsigned_abs();
    let len = usize::from(int < 0) + rest.checked_ilog10().unwrap_or(0) as usize + 1;
    let mut end = len;
    // SAFETY: `len` is at most the room, and each write is below it, since it counts the digits and
    // the sign.
    unsafe {
        to.write(b'-');
        while rest >= 10 {
            end -= 2;
            to.add(end)
                .cast::<[u8; 2]>()
                .write(DIGIT_PAIRS[(rest % 100) as usize]);
            rest /= 100;
        }
        if end > usize::from(int < 0) {
            to.add(end - 1).write(b'0' + rest as u8);
        }
    }
    len
}

static DIGIT_PAIRS: [[u8; 2]; 100] = {
    let mut pairs = [[0; 2]; 100];
    let mut number = 0;
    while number < 100 {
        pairs[number as usize] = [b'0' + number / 10, b'0' + number % 10];
        number += 1;
    }
    pairs
};

#[cfg(test)]
mod tests {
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
