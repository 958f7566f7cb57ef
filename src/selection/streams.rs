//! Which streams each candidate has been ordered on.

use std::collections::BTreeMap;

use crate::Purpose;
use crate::protocol::orders::Order;
use crate::protocol::streams::{Series, Streams};

/// A candidate's stored streams are taken to end at a gap this long.
const LONGEST_GAP: u64 = 1 << 16;

#[derive(Debug, Clone)]
pub struct NextStreams {
    /// Each candidate's series, and the number of its first stream that has not been ordered.
    unordered: Vec<(Series, u64)>,
    purpose: Purpose,
}

impl NextStreams {
    pub fn new(streams: Streams, candidates: usize, purpose: Purpose) -> Self {
        let unused = |candidate| (streams.search(&[candidate as i64]), 0);
        Self {
            unordered: (0..candidates).map(unused).collect(),
            purpose,
        }
    }

    pub fn order(&mut self, candidate: usize, count: u64) -> Order {
        let (series, next) = &mut self.unordered[candidate];
        *next += count;
        Order::new(self.purpose, candidate, *series, *next - count..*next)
    }

    pub fn series(&self, candidate: usize) -> Series {
        let (series, _) = self.unordered[candidate];
        series
    }

    /// Moves past the streams that have `stored` rows, by seed, and orders those missing between
    /// them. Takes those rows out, and gives them by stream number.
    pub fn pass_over<Row>(
        &mut self,
        candidate: usize,
        stored: &mut BTreeMap<u64, Row>,
        orders: &mut Vec<Order>,
    ) -> Vec<(u64, Row)> {
        let (series, next) = &mut self.unordered[candidate];
        let (mut rows, mut stream) = (Vec::new(), *next);
        while !stored.is_empty() && stream < *next + LONGEST_GAP {
            if let Some(row) = stored.remove(&series.seed(stream)) {
                rows.push((stream, row));
                let gap = Order::new(self.purpose, candidate, *series, *next..stream);
                orders.extend(Some(gap).filter(|gap| gap.count() > 0));
                *next = stream + 1;
            }
            stream += 1;
        }
        rows
    }
}
