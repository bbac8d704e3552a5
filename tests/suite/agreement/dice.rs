//! The choices that a generator makes.

/// A list of random words, which `proptest` shrinks: smaller and fewer words give a simpler
/// program.
pub struct Dice<'a>(std::slice::Iter<'a, u32>);

impl<'a> Dice<'a> {
    pub fn new(words: &'a [u32]) -> Self {
        Self(words.iter())
    }

    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next().copied().unwrap_or(0)) * count as u128) >> 32) as usize
    }

    /// Both ends are included.
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        low.wrapping_add_unsigned(self.below((high.abs_diff(low) as usize).saturating_add(1)) as u64)
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) + percent >= 100
    }

    /// Often all of them. A variable that is left out of the last output dies early, and its value
    /// can be taken.
    pub fn some_of<T: Copy>(&mut self, choices: &[T]) -> Vec<T> {
        let percent_left_out = self.pick(&[0, 0, 30, 70]);
        choices
            .iter()
            .copied()
            .filter(|_| !self.chance(percent_left_out))
            .collect()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}
