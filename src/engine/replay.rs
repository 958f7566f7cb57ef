//! The stored replications that a solver has yet to ask for again.
//!
//! A checkpoint holds no solver state, so that the search may change between releases.

use std::collections::HashMap;

/// Only their numbers are held, so that their outputs can stay in the file.
#[derive(Debug, Clone, Default)]
pub struct Replay {
    designs: HashMap<Vec<i64>, usize>,
    /// The earliest row that is left of each design and seed.
    first: HashMap<(usize, u64), usize>,
    /// After a row, the next of a design and seed that were run again.
    next: HashMap<usize, usize>,
}

impl Replay {
    pub fn new<'a>(
        rows: impl DoubleEndedIterator<Item = (&'a [i64], u64)> + ExactSizeIterator,
    ) -> Self {
        let mut replay = Self::default();
        for (row, (x, seed)) in rows.enumerate().rev() {
            let count = replay.designs.len();
            let design = *replay.designs.entry(x.to_vec()).or_insert(count);
            let later = replay.first.insert((design, seed), row);
            replay.next.extend(later.map(|later| (row, later)));
        }
        replay
    }

    pub fn is_empty(&self) -> bool {
        self.first.is_empty()
    }

    /// The row that answers a request. No other request gets it.
    pub fn take(&mut self, x: &[i64], seed: u64) -> Option<usize> {
        let key = (*self.designs.get(x)?, seed);
        let row = self.first.remove(&key)?;
        self.first
            .extend(self.next.remove(&row).map(|later| (key, later)));
        Some(row)
    }
}
