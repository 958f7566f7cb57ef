//! The streams that a search orders, and the size of its batches.

use std::ops::Range;

use crate::compass::State;
use crate::compass::iteration::BATCH_MULTIPLE;
use crate::protocol::orders::{Order, Orders};
use crate::protocol::streams::Block;
use crate::{Batch, Trace};

/// The outputs of one batch, which bounds its memory where a replication has thousands.
const MOST_NUMBERS: u64 = 1 << 21;

/// `count` search streams for each design: the first of `block`, or else its own next.
pub fn search(state: &State, counts: &[(usize, u64)], block: Option<Block>) -> Vec<Order> {
    let order = |&(design, count): &(usize, u64)| {
        let own_next = state.archive.designs[design].next_stream;
        let first = block.map_or(own_next, Block::first_stream);
        on_search_streams(state, design, first..first + count)
    };
    counts.iter().map(order).collect()
}

/// Puts `rerun` in place of a new stream if a design has more than `n0`, so that the round keeps its size.
/// `trace` ends with that round.
pub fn insert(orders: &mut Vec<Order>, rerun: Order, n0: u64, trace: &mut Trace) {
    let spare = orders.iter_mut().filter(|order| order.count() > n0);
    if let Some(order) = spare.max_by_key(|order| order.count()) {
        order.streams.end -= 1;
        let allocated = trace.iterations.last_mut().map(|last| &mut last.allocated);
        let own = allocated
            .into_iter()
            .flatten()
            .find(|pair| pair.0 == order.design);
        own.into_iter().for_each(|pair| pair.1 -= 1);
    }
    orders.insert(0, rerun);
}

fn on_search_streams(state: &State, design: usize, streams: Range<u64>) -> Order {
    let x = state.values(design);
    Order::new(design, state.settings.streams.search(&x), streams)
}

pub fn next_batch(state: &State, orders: &mut Orders) -> Option<Batch> {
    // A test is looked at whenever four times as much of it has come back, and may then end.
    let next_look = |order: &Order| {
        let back = order.streams.start.saturating_sub(state.running());
        let size = ((4 * back).max(BATCH_MULTIPLE) + state.lag_of_test())
            .saturating_sub(order.streams.start)
            .max(1);
        (order.is_fresh && order.count() > size + BATCH_MULTIPLE).then_some(size)
    };
    // Until something has succeeded, the number of outputs may not be known.
    let rows = match state.is_blind() {
        true => u64::MAX,
        false => (MOST_NUMBERS / (state.goal.outputs * state.searches) as u64).max(BATCH_MULTIPLE),
    };
    let most = orders
        .open()
        .filter_map(next_look)
        .fold(state.left().min(rows), u64::min);
    let mut batch = Batch::default();
    orders.fill(&mut batch, most, |design, x| *x = state.values(design));
    Some(batch).filter(|batch| !batch.requests.is_empty())
}
