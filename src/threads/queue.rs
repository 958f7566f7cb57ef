//! Hands a batch's requests to threads, a chunk at a time.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Request;

/// How far a chunk is stretched so that requests on one stream stay together.
const LONGEST_STRETCH: usize = 64;

pub struct Queue {
    /// The requests' positions and seeds, in the order in which they are handed out.
    order: Vec<usize>,
    seeds: Vec<u64>,
    /// Where the next chunk starts. It guards no other memory, so relaxed ordering is enough.
    next: AtomicUsize,
    unit: usize,
    threads: usize,
}

impl Queue {
    /// Chunks come in multiples of `unit`. Equal seeds are put next to each other.
    pub fn new(requests: &[Request], unit: usize, threads: usize) -> Self {
        let mut keyed: Vec<_> = requests.iter().map(|r| r.seed).zip(0..).collect();
        keyed.sort_unstable();
        let (seeds, order) = keyed.into_iter().unzip();
        Self {
            order,
            seeds,
            next: AtomicUsize::new(0),
            unit: unit.max(1),
            threads,
        }
    }

    /// The positions of about `wanted` requests; fewer near the end, so that threads finish
    /// together.
    pub fn take(&self, wanted: usize) -> Option<&[usize]> {
        let mut end = 0;
        let advance = |start| {
            (start < self.order.len()).then(|| {
                end = self.end_of_chunk(start, wanted);
                end
            })
        };
        let relaxed = Ordering::Relaxed;
        let start = self.next.fetch_update(relaxed, relaxed, advance).ok()?;
        Some(&self.order[start..end])
    }

    /// Hands out nothing more.
    pub fn close(&self) {
        self.next.store(self.order.len(), Ordering::Relaxed);
    }

    fn end_of_chunk(&self, start: usize, wanted: usize) -> usize {
        let total = self.order.len();
        let fair = (total - start).div_ceil(2 * self.threads - 1);
        let end = total.min(start + wanted.min(fair).max(1).next_multiple_of(self.unit));
        if self.unit == 1 {
            return end;
        }
        let following = self.seeds[end..].iter().take(LONGEST_STRETCH.min(fair));
        end + following
            .take_while(|&&seed| seed == self.seeds[end - 1])
            .count()
    }
}
