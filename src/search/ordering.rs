//! The streams that a search orders, and the size of its batches.

use crate::Batch;
use crate::compass::State;
use crate::compass::iteration::BATCH_MULTIPLE;
use crate::protocol::orders::{Order, Orders};
use crate::protocol::streams::Block;

/// `count` search streams for each design: the first of `block`, or else its own next.
pub fn search(state: &State, counts: &[(usize, u64)], block: Option<Block>) -> Vec<Order> {
    let order = |&(design, count): &(usize, u64)| {
        let x = state.space.values(&state.archive.points[design]);
        let own_next = state.archive.designs[design].next_stream;
        let first = block.map_or(own_next, Block::first_stream);
        Order::new(
            design,
            state.settings.streams.search(&x),
            first..first + count,
        )
    };
    counts.iter().map(order).collect()
}

/// Runs a design's last stream again in place of one of its new ones, if any can spare one.
pub fn repeat_one(state: &State, orders: &mut Vec<Order>) {
    let first = Block::of_round(state.settings.leg, 0);
    let repeatable = orders.iter_mut().filter_map(|order| {
        let stream = state.archive.designs[order.design].last.0?;
        // The model may have been changed since an earlier leg.
        (order.count() > 1 && Block::of_stream(stream) >= first).then_some((order, stream))
    });
    if let Some((order, stream)) = repeatable.max_by_key(|pair| pair.0.count()) {
        order.streams.end -= 1;
        let repeat = Order::new(order.design, order.series, stream..stream + 1);
        orders.insert(0, repeat);
    }
}

pub fn next_batch(state: &State, orders: &mut Orders) -> Option<Batch> {
    // A test goes out in growing batches, after each of which it may end.
    let next_look = |order: &Order| {
        let size = (3 * order.streams.start).max(BATCH_MULTIPLE);
        (order.is_fresh && order.count() > size + BATCH_MULTIPLE).then_some(size)
    };
    let most = orders
        .open()
        .filter_map(next_look)
        .fold(state.left(), u64::min);
    let mut batch = Batch::default();
    orders.fill(&mut batch, most, |design, x| {
        *x = state.space.values(&state.archive.points[design])
    });
    Some(batch).filter(|batch| !batch.requests.is_empty())
}
