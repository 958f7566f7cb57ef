//! Where a seed of a search came from, for files and requests that do not say.

use super::streams::{Block, Series, Streams};

/// No leg has more tests.
const MOST_TESTS: u32 = 1024;

impl Streams {
    /// The series of the test that has `seed` among its first `depth` streams, that test's number in
    /// its `leg`, and the stream's. Any other seed falls far out in a series.
    pub(crate) fn test_of(
        &self,
        leg: u32,
        depth: u64,
        x: &[i64],
        seed: u64,
    ) -> Option<(Series, u32, u64)> {
        let is_of_round = self.is_of_round(leg, depth, x, seed);
        let tests =
            (0..MOST_TESTS * u32::from(!is_of_round)).map(|test| (self.fresh(leg, test), test));
        tests
            .map(|(series, test)| (series, test, series.position(seed)))
            .find(|found| found.2 < depth)
    }

    /// Whether a search could have asked for the design `x` on `seed`, in one of its first `legs` legs
    /// and among the first `depth` streams of a round or a test.
    pub(crate) fn has_request(&self, legs: u32, depth: u64, x: &[i64], seed: u64) -> bool {
        let is_in = |leg| {
            self.is_of_round(leg, depth, x, seed)
                || [self.baseline(leg), self.audit(leg)]
                    .iter()
                    .any(|own| own.position(seed) < depth)
                || self.test_of(leg, depth, x, seed).is_some()
        };
        (0..legs).any(is_in)
    }

    fn is_of_round(&self, leg: u32, depth: u64, x: &[i64], seed: u64) -> bool {
        let stream = self.search(x).position(seed);
        let block = Block::of_stream(stream);
        block < Block::of_round(leg + 1, 0) && stream - block.first_stream() < depth
    }
}
