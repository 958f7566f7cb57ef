//! One design's row of the table.

use super::{BlockSample, Observations};
use crate::claim::Days;
use crate::protocol::streams::Block;
use crate::stats::Moments;
use crate::{DesignSummary, Limit};

/// A run of bad luck that is less likely than this is the design's own fault.
pub const BY_CHANCE: f64 = 0.01;

/// No budget is over 10⁹, so 32 bits hold each.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    pub failures: u32,
    pub failures_in_a_row: u32,
    pub running: u32,
    /// Successes that ran a stream again. They are in no sample.
    pub reruns: u32,
    first_iteration: u32,
    next_stream: u32,
}

impl Counts {
    pub fn first_visited_in(iteration: usize) -> Self {
        Self {
            first_iteration: iteration as u32,
            ..Self::default()
        }
    }

    #[inline]
    pub fn use_stream(&mut self, stream: Option<u64>) {
        if let Some(stream) = stream.filter(|&own| Block::of_stream(own) == Block::default()) {
            self.next_stream = self.next_stream.max(stream as u32 + 1);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Design<'a> {
    pub(super) data: &'a Observations,
    pub number: usize,
}

impl<'a> Design<'a> {
    fn counts(self) -> &'a Counts {
        &self.data.counts[self.number]
    }

    pub fn point(self) -> &'a [i64] {
        self.data.point(self.number)
    }

    /// Each output over all streams, those of tests too.
    pub fn sample(self) -> &'a [Moments] {
        self.data.summaries.of(self.number)
    }

    pub fn mean(self, output: usize) -> f64 {
        self.sample()[output].mean()
    }

    pub fn means(self) -> Vec<f64> {
        self.sample().iter().map(Moments::mean).collect()
    }

    /// Its successes in each block of streams, the latest first.
    pub fn blocks(self) -> impl Iterator<Item = BlockSample<'a>> {
        let blocks = self.data.blocks.iter();
        blocks.flat_map(move |blocks| blocks.of(self.number))
    }

    /// Replications that succeeded.
    pub fn count(self) -> u64 {
        self.data.summaries.count(self.number)
    }

    pub fn failures(self) -> u64 {
        self.counts().failures.into()
    }

    pub fn failures_in_a_row(self) -> u64 {
        self.counts().failures_in_a_row.into()
    }

    pub fn attempts(self) -> u64 {
        self.count() + self.failures()
    }

    pub fn running(self) -> u64 {
        self.counts().running.into()
    }

    pub fn committed(self) -> u64 {
        self.attempts() + self.running()
    }

    pub fn first_iteration(self) -> usize {
        self.counts().first_iteration as usize
    }

    /// The number of its next stream in the first block.
    pub fn next_stream(self) -> u64 {
        self.counts().next_stream.into()
    }

    /// Whether it has sample means, and they meet the limits.
    pub fn looks_feasible(self) -> bool {
        let meets = |limit: &Limit| limit.excess(self.mean(limit.output)) <= 0.0;
        self.count() > 0 && self.data.goal.limits.iter().all(meets)
    }

    /// Whether it has never succeeded, in more attempts than bad luck would explain.
    pub fn always_fails(self) -> bool {
        let rate = self.data.background_failure_rate();
        self.count() == 0 && rate.powf(self.failures() as f64) < BY_CHANCE
    }

    /// What a claim may read of it where it has had no test.
    pub fn days(self) -> Days {
        let pooled = self.data.terms.pooled();
        let mut days = Days::summarised(self.data.summaries.summary(self.number, pooled));
        days.failures = self.failures();
        days
    }

    /// Its entry in a report, which knows it as `x`.
    pub fn summary(self, x: Vec<i64>) -> DesignSummary {
        let unsampled = (self.failures(), self.counts().reruns.into());
        DesignSummary::of(&self.data.goal, x, self.sample(), unsampled)
    }
}
