//! The requests of a what-if run: the same number of replications at each of some designs.

use super::streams::NextStreams;
use crate::protocol::orders::Orders;
use crate::protocol::streams::{Streams, mix};
use crate::{Batch, Status};

/// A round has about this many requests: the first until one has succeeded, so that a broken
/// simulator ends the run early.
const ROUND: (u64, u64) = (1 << 12, 1 << 16);

/// Asks for every design's replication 0, then 1, and so on, so that a cut leaves them even.
#[derive(Debug, Clone)]
pub struct Sweep {
    streams: NextStreams,
    orders: Orders,
    designs: usize,
    /// The replications of each design that have not been ordered.
    left: u64,
    has_succeeded: bool,
}

impl Sweep {
    /// Its seeds are not those of a search with the same `streams`, so it can check that one's answer.
    pub fn new(designs: usize, replications: u64, streams: Streams) -> Self {
        let root = mix(!streams.root);
        Self {
            streams: NextStreams::new(Streams { root, ..streams }, designs),
            orders: Orders::default(),
            designs,
            left: replications,
            has_succeeded: false,
        }
    }

    /// The next requests, in which a design is its number; `None` at the end.
    pub fn ask(&mut self) -> Option<Batch> {
        if self.orders.is_empty() {
            let size = if self.has_succeeded { ROUND.1 } else { ROUND.0 };
            let count = (size / self.designs.max(1) as u64).max(1).min(self.left);
            self.left -= count;
            self.orders
                .extend((0..self.designs).map(|design| self.streams.order(design, count)));
        }
        let mut batch = Batch::default();
        self.orders.fill_by_number(&mut batch, u64::MAX);
        Some(batch).filter(|batch| !batch.requests.is_empty())
    }

    /// Each request's design and replication. Those that were not run are asked for again.
    pub fn tell(&mut self, statuses: impl Iterator<Item = Status>) -> Vec<(usize, u64)> {
        let mut places = Vec::with_capacity(self.orders.asked());
        for (position, status) in statuses.take(self.orders.asked()).enumerate() {
            let order = self.orders.asked_at(position);
            places.push((order.design, order.streams.start));
            self.has_succeeded |= status == Status::Done;
            if status == Status::NotRun {
                self.orders.extend([order]);
            }
        }
        self.orders.close(self.orders.asked());
        places
    }
}
