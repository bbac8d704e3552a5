//! Many short lists in two allocations (compressed sparse rows).

pub(super) struct Table<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Table<T> {
    /// Groups the items by their row, and keeps their order within each.
    pub fn new(rows: usize, pairs: &[(u32, T)]) -> Self {
        // A counting sort. Each entry is first its row's length, then its end, and at last its
        // start.
        let mut starts = vec![0_u32; rows + 1];
        for &(row, _) in pairs.iter() {
            starts[row as usize] += 1;
        }
        for row in 1..=rows {
            starts[row] += starts[row - 1];
        }
        let mut items: Vec<T> = pairs.iter().map(|&(_, item)| item).collect();
        for &(row, item) in pairs.iter().rev() {
            starts[row as usize] -= 1;
            items[starts[row as usize] as usize] = item;
        }
        Self { starts, items }
    }

    pub fn row(&self, row: u32) -> &[T] {
        &self.items[self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize]
    }
}
