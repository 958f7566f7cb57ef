//! The streams that a search orders, and the size of its batches.

use std::ops::Range;

use crate::Batch;
use crate::compass::State;
use crate::compass::iteration::BATCH_MULTIPLE;
use crate::protocol::orders::{Order, Orders};
use crate::protocol::streams::Block;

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

/// Runs a design's last stream again: in place of one of its new ones if any can spare one, and else
/// besides them. A design that has replications under way will soon have another last stream.
pub fn repeat_one(state: &State, orders: &mut Vec<Order>) {
    let (first, designs) = (
        Block::of_round(state.settings.leg, 0),
        &state.archive.designs,
    );
    let last_stream = |design: usize| {
        let stream = designs[design]
            .last
            .0
            .filter(|_| designs[design].running == 0)?;
        // The model may have been changed since an earlier leg.
        (Block::of_stream(stream) >= first).then_some(stream)
    };
    let is_repeatable =
        |order: &&mut Order| order.count() > 1 && last_stream(order.design).is_some();
    let design = match orders
        .iter_mut()
        .filter(is_repeatable)
        .max_by_key(|order| order.count())
    {
        Some(order) => {
            order.streams.end -= 1;
            Some(order.design)
        }
        None => (0..designs.len())
            .filter(|&design| state.running() > 0 && last_stream(design).is_some())
            .max_by_key(|&design| designs[design].count()),
    };
    if let Some((design, stream)) = design.and_then(|design| Some((design, last_stream(design)?))) {
        orders.insert(0, on_search_streams(state, design, stream..stream + 1));
    }
}

fn on_search_streams(state: &State, design: usize, streams: Range<u64>) -> Order {
    let x = state.space.values(&state.archive.points[design]);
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
    orders.fill(&mut batch, most, |design, x| {
        *x = state.space.values(&state.archive.points[design])
    });
    Some(batch).filter(|batch| !batch.requests.is_empty())
}
