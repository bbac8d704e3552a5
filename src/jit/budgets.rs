//! The sizes past which the compiler does something plainer.

#[derive(Clone, Copy)]
pub(crate) struct Budgets {
    /// Cranelift's time grows faster than a function's size, so code with more ops is split.
    pub(super) ops: usize,
    pub(super) inlined_ops: usize,
    /// Each exit lists the values that are not stored, so their number is bounded.
    pub(super) unstored: usize,
    /// The values that are kept at hand, stored or not.
    pub(super) held: usize,
    /// With more values than this out of their registers, a loop first stores those that it does
    /// not change, so that its exits need not keep them at hand.
    pub(super) carried: usize,
    /// A larger frame is filled and released by a host call.
    pub(super) frame_registers: usize,
    /// After so many walks every loop keeps its registers in memory, which settles it.
    pub(super) hopeful_walks: usize,
    /// A region's first version assumes as little as one that has been compiled so many times
    /// before.
    pub versions_skipped: u32,
}

impl Budgets {
    pub const SHIPPED: Self = Self {
        ops: 1200,
        inlined_ops: 600,
        unstored: 28,
        held: 64,
        carried: 5,
        frame_registers: 48,
        hopeful_walks: 10,
        versions_skipped: 0,
    };

    /// For the tests: the seed's bits make some budgets so small that a short script meets what
    /// only a large one would.
    pub fn cramped(seed: u64) -> Self {
        let pick = |bit: u32, small: usize, shipped: usize| {
            if seed >> bit & 1 == 1 { small } else { shipped }
        };
        let shipped = Self::SHIPPED;
        Self {
            ops: pick(0, 4 + (seed >> 9) as usize % 32, shipped.ops),
            inlined_ops: pick(1, 0, shipped.inlined_ops),
            unstored: pick(2, 2, shipped.unstored),
            held: pick(2, 3, shipped.held),
            carried: pick(3, 0, shipped.carried),
            frame_registers: pick(4, 1, shipped.frame_registers),
            hopeful_walks: pick(5, pick(6, 1, 2), shipped.hopeful_walks),
            versions_skipped: [0, 5, 7, 9][(seed >> 7) as usize % 4],
        }
    }
}
