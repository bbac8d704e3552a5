//! Counts the copies of lists and objects that no script asks for by name: that of a shared one
//! before it is changed, and that of a list whose items need another form.

use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    /// Of the items that were written.
    pub bytes: u64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.bytes += other.bytes;
    }
}

thread_local! {
    static UNCLAIMED: Cell<Tally> = const { Cell::new(Tally { count: 0, bytes: 0 }) };
}

/// An empty collection is not worth telling of.
#[inline]
pub(super) fn note(bytes: usize) {
    let mut tally = UNCLAIMED.get();
    tally += Tally {
        count: u64::from(bytes > 0),
        bytes: bytes as u64,
    };
    UNCLAIMED.set(tally);
}

#[inline(always)]
pub fn are_any_unclaimed() -> bool {
    UNCLAIMED.get().count != 0
}

/// The copies that this thread has made since the last claim.
#[inline]
pub fn claim() -> Tally {
    UNCLAIMED.take()
}
