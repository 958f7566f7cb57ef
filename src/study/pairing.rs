//! Several designs on the same streams, which a study runs for itself.

use std::ops::Range;

use crate::protocol::orders::LARGEST_BATCH;
use crate::protocol::streams::Series;
use crate::{Batch, Request};

/// Each of `designs` on the first of `streams`, then each on the next, as far as one batch goes.
/// Those streams are taken out.
pub fn side_by_side(designs: Vec<Vec<i64>>, series: Series, streams: &mut Range<u64>) -> Batch {
    let most = (LARGEST_BATCH / designs.len() as u64).max(1) as usize;
    let on_stream = |stream: u64| {
        let seed = series.seed(stream);
        (0..designs.len()).map(move |design| Request { design, seed })
    };
    let requests = streams.by_ref().take(most).flat_map(on_stream).collect();
    Batch { designs, requests }
}
