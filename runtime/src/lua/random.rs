//! Lua's random numbers, bit for bit, kept outside its state so that drawing one needs no call into
//! it.

use std::cell::RefCell;

use rand_xoshiro::Xoshiro256StarStar;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::Host;

pub(super) struct Random(RefCell<Xoshiro256StarStar>);

impl Random {
    /// `--seed N` acts as `math.randomseed(N)`.
    pub fn new(host: &Host) -> Self {
        Self(RefCell::new(generator([
            host.seed.unwrap_or_else(|| host.random_up_to(u64::MAX)) as i64,
            0,
        ])))
    }

    pub fn seed(&self, seeds: [i64; 2]) {
        self.0.replace(generator(seeds));
    }

    pub fn bits(&self) -> u64 {
        self.0.borrow_mut().next_u64()
    }

    /// From 0 up to, but not including, 1.
    pub fn float(&self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// `low` is at most `high`, and both can come.
    pub fn between(&self, low: i64, high: i64) -> i64 {
        self.project(self.bits(), low, high)
    }

    /// As [`Self::between`], where the first bits have been drawn already.
    pub fn project(&self, mut bits: u64, low: i64, high: i64) -> i64 {
        let span = high.abs_diff(low);
        let mask = u64::MAX.unbounded_shr(span.leading_zeros());
        while bits & mask > span {
            bits = self.bits();
        }
        low.wrapping_add_unsigned(bits & mask)
    }
}

fn generator([first, second]: [i64; 2]) -> Xoshiro256StarStar {
    let mut seed = [0; 32];
    seed.copy_from_slice(
        [first, 0xff, second, 0]
            .map(i64::to_le_bytes)
            .as_flattened(),
    );
    let mut generator = Xoshiro256StarStar::from_seed(seed);
    // Lua discards so many, to spread the seed.
    for _ in 0..16 {
        _ = generator.next_u64();
    }
    generator
}
