//! Turns the replications that a search has ordered into batches of requests.

use super::State;
use super::frame::BATCH_MULTIPLE;
use crate::streams::{Block, Series};
use crate::{Batch, Request};

/// Larger orders go out in parts, which bounds the memory of a batch.
const LARGEST_BATCH: u64 = 1 << 16;

#[derive(Debug, Clone)]
struct Order {
    design: usize,
    series: Series,
    streams: std::ops::Range<u64>,
    fresh: bool,
}

/// The replications of the iteration or test in hand.
#[derive(Debug, Clone, Default)]
pub struct Orders {
    open: Vec<Order>,
    /// The design and the search stream, if any, of each request that awaits its outcome.
    asked: Vec<(usize, Option<u64>)>,
}

impl Orders {
    /// Orders `count` search streams for each design: the first of `block`, or else its own next.
    pub fn search(&mut self, state: &State, counts: &[(usize, u64)], block: Option<Block>) {
        self.open.extend(counts.iter().map(|&(design, count)| {
            let x = state.space.values(&state.archive.points[design]);
            let first = block.map_or(
                state.archive.designs[design].next_stream,
                Block::first_stream,
            );
            let series = state.settings.streams.search(&x);
            Order {
                design,
                series,
                streams: first..first + count,
                fresh: false,
            }
        }));
    }

    /// Runs a design's last stream again in place of one of its new ones, if any can spare one.
    pub fn repeat_one(&mut self, state: &State) {
        let size = |order: &Order| order.streams.end - order.streams.start;
        let first = Block::of_round(state.settings.leg, 0);
        let repeatable = self.open.iter_mut().filter_map(|order| {
            let stream = state.archive.designs[order.design].last.0?;
            // The model may have been changed since an earlier leg.
            (size(order) > 1 && Block::of_stream(stream) >= first).then_some((order, stream))
        });
        if let Some((order, stream)) = repeatable.max_by_key(|pair| size(pair.0)) {
            order.streams.end -= 1;
            let repeat = Order {
                streams: stream..stream + 1,
                ..order.clone()
            };
            self.open.insert(0, repeat);
        }
    }

    /// Orders the first `count` streams of `series`.
    pub fn fresh(&mut self, design: usize, count: u64, series: Series) {
        self.open.push(Order {
            design,
            series,
            streams: 0..count,
            fresh: true,
        });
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

    pub fn take_asked(&mut self) -> Vec<(usize, Option<u64>)> {
        std::mem::take(&mut self.asked)
    }

    /// The designs take turns, so that a batch cut short still tells something of each.
    pub fn next_batch(&mut self, state: &State) -> Option<Batch> {
        // A test goes out in growing batches, after each of which it may end.
        let next_look = |order: &Order| {
            let size = (3 * order.streams.start).max(BATCH_MULTIPLE);
            let is_long = order.streams.end - order.streams.start > size + BATCH_MULTIPLE;
            (order.fresh && is_long).then_some(size)
        };
        let largest = self
            .open
            .iter()
            .filter_map(next_look)
            .fold(LARGEST_BATCH, u64::min);
        let room = largest.min(state.left()) as usize;
        let values = |order: &Order| state.space.values(&state.archive.points[order.design]);
        let mut batch = Batch {
            designs: self.open.iter().map(values).collect(),
            requests: Vec::new(),
        };
        let mut turns: Vec<usize> = (0..self.open.len()).collect();
        while !turns.is_empty() && batch.requests.len() < room {
            turns.truncate(room - batch.requests.len());
            turns.retain(|&index| {
                let order = &mut self.open[index];
                if let Some(stream) = order.streams.next() {
                    batch.requests.push(Request {
                        design: index,
                        seed: order.series.seed(stream),
                    });
                    self.asked
                        .push((order.design, (!order.fresh).then_some(stream)));
                }
                !order.streams.is_empty()
            });
        }
        self.open.retain(|order| !order.streams.is_empty());
        Some(batch).filter(|batch| !batch.requests.is_empty())
    }
}
