//! The sizes past which the compiler does something simpler.

#[derive(Clone, Copy)]
pub(crate) struct Budgets {
    /// The ops of one region. Cranelift's time grows faster than a function's size, so longer code
    /// is split.
    pub(super) ops: usize,
    pub(super) inlined_ops: usize,
    /// The registers whose memory is out of date. Each exit lists them, so their number is bounded.
    pub(super) unstored: usize,
    /// The registers whose value is in SSA values, whether or not memory has it too.
    pub(super) loaded: usize,
    /// With more unstored registers than this, a loop first stores those that it does not change.
    /// Otherwise its exits would keep them all in machine registers.
    pub(super) unstored_in_loop: usize,
    /// A larger frame is filled and released by a host call.
    pub(super) frame_registers: usize,
    /// After this many walks over the region, every loop keeps its registers in memory, which ends
    /// the search for a fixpoint.
    pub(super) optimistic_walks: usize,
    /// A region's first version assumes as little as one that has been compiled this many times
    /// before.
    pub versions_skipped: u32,
}

impl Budgets {
    pub const SHIPPED: Self = Self {
        ops: 1200,
        inlined_ops: 600,
        unstored: 28,
        loaded: 64,
        unstored_in_loop: 5,
        frame_registers: 48,
        optimistic_walks: 10,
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
            loaded: pick(2, 3, shipped.loaded),
            unstored_in_loop: pick(3, 0, shipped.unstored_in_loop),
            frame_registers: pick(4, 1, shipped.frame_registers),
            optimistic_walks: pick(5, pick(6, 1, 2), shipped.optimistic_walks),
            versions_skipped: [0, 5, 7, 9][(seed >> 7) as usize % 4],
        }
    }
}
