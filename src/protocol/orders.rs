//! Turns the replications that a solver has ordered into batches of requests.

use std::collections::VecDeque;
use std::ops::Range;

use super::streams::Series;
use crate::{Batch, Request};

/// Larger orders go out in parts, which bounds the memory of a batch.
pub(crate) const LARGEST_BATCH: u64 = 1 << 16;

/// Replications of one design, by the solver's number for it. `streams` is never empty.
#[derive(Debug, Clone)]
pub struct Order {
    pub design: usize,
    pub series: Series,
    pub streams: Range<u64>,
    /// Whether they are for a test.
    pub is_fresh: bool,
}

impl Order {
    pub fn new(design: usize, series: Series, streams: Range<u64>) -> Self {
        Self {
            design,
            series,
            streams,
            is_fresh: false,
        }
    }

    /// Some streams of a test's `series`.
    pub fn fresh(design: usize, series: Series, streams: Range<u64>) -> Self {
        Self {
            is_fresh: true,
            ..Self::new(design, series, streams)
        }
    }

    /// The one stream that has this `seed`.
    pub fn of_seed(design: usize, series: Series, seed: u64) -> Self {
        let stream = series.position(seed).min(u64::MAX - 1);
        Self::new(design, series, stream..stream + 1)
    }

    pub fn count(&self) -> u64 {
        self.streams.end - self.streams.start
    }
}

#[derive(Debug, Clone, Default)]
pub struct Orders {
    open: VecDeque<Order>,
    /// An order of one stream for each request that awaits its outcome.
    asked: VecDeque<Order>,
    /// Room for the orders of the batch being filled, each with its design's index.
    turns: VecDeque<(usize, Order)>,
}

impl Extend<Order> for Orders {
    fn extend<T: IntoIterator<Item = Order>>(&mut self, orders: T) {
        self.open
            .extend(orders.into_iter().filter(|order| order.count() > 0));
    }
}

impl Orders {
    /// Those that have not gone out.
    pub fn open(&self) -> impl Iterator<Item = &Order> {
        self.open.iter()
    }

    /// Whether all orders have gone out.
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// Drops the orders that have not gone out.
    pub fn cancel(&mut self) {
        self.open.clear();
    }

    /// How many requests await their outcome.
    pub fn asked(&self) -> usize {
        self.asked.len()
    }

    /// Those requests, the oldest first.
    pub fn running(&self) -> impl Iterator<Item = &Order> {
        self.asked.iter()
    }

    pub fn asked_at(&self, position: usize) -> Order {
        self.asked[position].clone()
    }

    /// Ends the wait for the `count` oldest outcomes.
    pub fn close(&mut self, count: usize) {
        self.asked.drain(..count);
    }

    /// Overwrites `batch` with at most `most` requests; `write` gives a design's values. The designs
    /// take turns, so that a batch cut short still tells something of each.
    pub fn fill(&mut self, batch: &mut Batch, most: u64, write: impl Fn(usize, &mut Vec<i64>)) {
        let room = most.min(LARGEST_BATCH) as usize;
        let taking_part = self.open.len().min(room);
        batch.designs.resize_with(taking_part, Vec::new);
        batch.requests.clear();
        for (design, order) in self.open.drain(..taking_part).enumerate() {
            write(order.design, &mut batch.designs[design]);
            self.turns.push_back((design, order));
        }
        while batch.requests.len() < room
            && let Some((design, mut order)) = self.turns.pop_front()
        {
            let stream = order.streams.start;
            let seed = order.series.seed(stream);
            batch.requests.push(Request { design, seed });
            self.asked.push_back(Order {
                streams: stream..stream + 1,
                ..order
            });
            order.streams.start += 1;
            if order.count() > 0 {
                self.turns.push_back((design, order));
            }
        }
        self.open
            .extend(self.turns.drain(..).map(|(_, order)| order));
    }

    /// The same where a design is its number in a list.
    pub fn fill_by_number(&mut self, batch: &mut Batch, most: u64) {
        self.fill(batch, most, |number, x| {
            x.clear();
            x.push(number as i64);
        });
    }
}
