//! The test in hand: taking its replications, and judging whether it has ended.

use super::{Attempt, Confirmation, MOST_TESTS, holds_at_every_look, pooling};
use crate::claim::{Test, interval};
use crate::compass::State;
use crate::compass::iteration::BATCH_MULTIPLE;
use crate::protocol::orders::Order;
use crate::stats::normal_cdf;
use crate::{Limit, Randomness};

/// A test is given up once a mean is this many standard errors past its limit.
const FUTILE: f64 = 3.0;

impl Confirmation {
    /// Takes a fresh replication, with `outputs` unless it failed.
    pub fn observe(&mut self, state: &State, order: &Order, outputs: Option<&[f64]>) {
        if let Some(test) = self.test_of(order) {
            test.observe(&state.goal, outputs);
        }
        if let Some(pool) = self.pooled.iter_mut().find(|p| p.design == order.design) {
            pool.failures += u64::from(outputs.is_none());
            if let Some(outputs) = outputs {
                pool.sample.push(&state.terms.ratios, outputs);
            }
        }
    }

    /// Notes that a replication was not run.
    pub fn skip(&mut self, order: &Order) {
        if let Some(test) = self.test_of(order) {
            test.skip();
        }
    }

    /// The test in hand, if `order` is part of it.
    fn test_of(&mut self, order: &Order) -> Option<&mut Test> {
        let is_testing = self.is_testing(order);
        Some(&mut self.attempts.last_mut().filter(|_| is_testing)?.test)
    }

    /// Whether `order` is part of the test in hand.
    pub fn is_testing(&self, order: &Order) -> bool {
        self.open()
            .last()
            .is_some_and(|last| last.series == order.series)
    }

    /// Whether the test in hand plainly breaks a limit, or plainly fails too often.
    pub(super) fn is_futile(&self, state: &State) -> bool {
        let last = self.open().last().map(|last| &last.test);
        let Some(test) = last.filter(|test| test.level > 0.0) else {
            return false;
        };
        let knowledge = state.knowledge(Randomness::Unknown);
        let breaks = |limit: &Limit| {
            let (sample, output) = (
                &test.sample[limit.output],
                knowledge.outputs()(limit.output),
            );
            let (low, high) = interval(sample, &output, |_| 0.0, normal_cdf(-FUTILE)).interval;
            limit.excess(low).min(limit.excess(high)) > 0.0
        };
        let expected = self.tolerable_failures * test.attempts() as f64;
        let spread = (expected * (1.0 - self.tolerable_failures)).sqrt();
        test.sample.count() == 0
            || test.failures as f64 > expected + FUTILE * spread
            || state.goal.limits.iter().any(breaks)
    }

    /// Whether the test in hand would end early, on what it has seen so far.
    pub fn seems_decided(&self, state: &State) -> bool {
        let passes_early = |last: &Attempt| {
            let tails = pooling::tails(state, &state.archive.points[last.design], state.unspent());
            holds_at_every_look(&tails) && last.test.passes(&state.goal, &tails)
        };
        let last = self
            .open()
            .last()
            .filter(|last| last.test.attempts() >= BATCH_MULTIPLE);
        last.is_some_and(|last| {
            self.is_futile(state) || self.open().len() < MOST_TESTS && passes_early(last)
        })
    }

    /// Judges every test by all that has been seen, and says whether the one in hand has ended,
    /// which it has if it `is_spent`.
    pub fn review(&mut self, state: &State, is_spent: bool) -> bool {
        let (is_futile, count) = (self.is_futile(state), self.open().len());
        let mut has_ended = is_spent || is_futile;
        for (number, attempt) in self.attempts.iter_mut().enumerate() {
            let is_in_hand = count > 0 && number + 1 == self.closed + count;
            if !attempt.passed && !is_in_hand || attempt.test.level == 0.0 {
                continue;
            }
            let point = &state.archive.points[attempt.design];
            let tails = pooling::tails(state, point, state.unspent());
            attempt.stands = attempt.test.passes(&state.goal, &tails);
            if is_in_hand {
                has_ended |= attempt.stands && holds_at_every_look(&tails) && count < MOST_TESTS;
                attempt.passed |= attempt.stands;
                let is_free = is_futile && count < MOST_TESTS || attempt.test.sample.count() == 0;
                if has_ended && !attempt.passed && !is_free {
                    self.error_left = self.error_left.map(|error| error - attempt.test.level);
                }
            }
        }
        has_ended
    }
}
