//! Running a solver's first replication again, so that its driver can see state that outlives one.

use super::orders::Order;
use super::streams::Series;

/// Two reruns tell a state that has settled, where they agree, from random numbers of its own.
const RERUNS: u64 = 2;
/// A smaller budget cannot spare them.
pub const LEAST_BUDGET: u64 = 50;

/// Reruns are paid for, but are no new sample.
#[derive(Debug, Clone, Default)]
pub struct Reruns {
    /// The design and the seed of the first success.
    first: Option<(usize, u64)>,
    ordered: u64,
    back: u64,
}

impl Reruns {
    /// Notes an outcome, and says whether it is a rerun's.
    pub fn note(&mut self, design: usize, seed: u64, has_succeeded: bool) -> bool {
        let is_rerun = self.first == Some((design, seed));
        self.back += u64::from(is_rerun);
        self.first = self.first.or(has_succeeded.then_some((design, seed)));
        is_rerun
    }

    pub fn ordered(&self) -> u64 {
        self.ordered
    }

    /// How many a run of this `budget` has yet to order.
    pub fn owed(&self, budget: u64) -> u64 {
        if budget < LEAST_BUDGET {
            return 0;
        }
        RERUNS - self.ordered
    }

    /// The next, on its design's `series`. One goes at a time, as a design and a seed name a request.
    pub fn order(&mut self, series: impl FnOnce(usize) -> Series) -> Option<Order> {
        let is_free = self.ordered < RERUNS && self.back >= self.ordered;
        let (design, seed) = self.first.filter(|_| is_free)?;
        self.ordered += 1;
        Some(Order::of_seed(design, series(design), seed))
    }
}
