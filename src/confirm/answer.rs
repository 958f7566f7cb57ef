//! Which design the tests make the answer, and what they have shown of it.

use super::{Attempt, Belief, Confirmation, Fresh, PLAINLY_FEASIBLE, meets_limits, sample_beliefs};
use crate::Limit;
use crate::claim::{Tail, z_score};
use crate::compass::{State, allocation};
use crate::stats::{Moments, normal_cdf};

/// Few designs have so many replications, so they are seldom lucky, and this credence will do.
const LARGE_SAMPLE: (u64, f64) = (100, 0.85);

impl Confirmation {
    /// The passed test whose design is the answer: the last, as each is tried for being cheaper,
    /// unless its own replications show it to be dearer.
    pub(super) fn held(&self, state: &State) -> Option<&Attempt> {
        let goal = &state.goal;
        let stands = |attempt: &&Attempt| {
            let fresh = self.fresh(attempt.design);
            attempt.stands && fresh.is_some_and(|fresh| self.looks_feasible(state, fresh))
        };
        self.attempts.iter().filter(stands).reduce(|held, next| {
            let [a, b] = [held, next].map(|attempt| &attempt.test.sample[goal.objective]);
            let error = (a.variance() / a.count() as f64 + b.variance() / b.count() as f64).sqrt();
            if goal.sign() * (b.mean() - a.mean()) > 3.0 * error {
                held
            } else {
                next
            }
        })
    }

    /// Whether the answer's pass is one of this search's own tests, and was not adopted.
    pub fn has_own_answer(&self, state: &State) -> bool {
        self.held(state).is_some_and(|held| !held.is_adopted)
    }

    /// Whether some design's pass stands.
    pub fn has_answer(&self, state: &State) -> bool {
        self.held(state).is_some()
    }

    /// The confirmed design. With none, and if the run is `over`, the tested design that is
    /// likeliest to be feasible, else a plainly feasible one, else the least bad.
    pub fn answer(&self, state: &State, over: bool) -> Option<usize> {
        if let Some(held) = self.held(state) {
            return Some(held.design);
        }
        let has_sample = |pool: &&Fresh| over && pool.sample.count() > 0;
        let tested: Vec<_> = self.pooled.iter().filter(has_sample).collect();
        let credence = |sample: &[Moments]| {
            let forecast = |limit: &Limit| {
                let sample = &sample[limit.output];
                let error = sample.std().max(0.0) / (sample.count() as f64).sqrt();
                normal_cdf(z_score(-limit.excess(sample.mean()), error))
            };
            state.goal.limits.iter().map(forecast).product::<f64>()
        };
        let meeting = tested.iter().filter(|p| meets_limits(state, &p.sample));
        let rank =
            |pool: &Fresh| f64::from(self.looks_feasible(state, pool)) + credence(&pool.sample);
        let credible = meeting.max_by(|a, b| rank(a).total_cmp(&rank(b)));
        let samples: Vec<&[Moments]> = tested.iter().map(|pool| &pool.sample[..]).collect();
        let least_bad = tested[allocation::best(&state.goal, &samples)?].design;
        Some(
            credible
                .map(|pool| pool.design)
                .or_else(|| self.untested_fallback(state))
                .unwrap_or(least_bad),
        )
    }

    /// The cheapest design that was not tested and that its own sample shows to be plainly feasible.
    fn untested_fallback(&self, state: &State) -> Option<usize> {
        let plain = |belief: Belief| {
            let design = state.archive.find(&belief.point)?;
            let is_large = state.archive.designs[design].count() >= LARGE_SAMPLE.0;
            let wanted = if is_large {
                LARGE_SAMPLE.1
            } else {
                PLAINLY_FEASIBLE
            };
            (belief.credence() >= wanted).then_some((design, belief.cost))
        };
        let plain = sample_beliefs(state).into_iter().filter_map(plain);
        let untested = plain.filter(|pair| self.fresh(pair.0).is_none());
        untested
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|pair| pair.0)
    }

    /// The design's fresh replications, if it has any.
    pub fn fresh(&self, design: usize) -> Option<&Fresh> {
        let is_its = |pool: &&Fresh| pool.design == design && pool.sample.count() > 0;
        self.pooled.iter().find(is_its)
    }

    /// For each limit, whether it is shown at `design` under these `tails`. Only one test speaks for
    /// a design: limits shown in different tests do not add up to a pass.
    pub fn shown(&self, state: &State, design: usize, tails: &[Tail]) -> Vec<bool> {
        let shown = |attempt: &Attempt| -> Vec<bool> {
            let limits = state.goal.limits.iter().zip(tails).enumerate();
            let each = limits.map(|(index, (limit, &tail))| attempt.test.shows(index, limit, tail));
            let shown: Vec<bool> = each.collect();
            // A test that failed is not tried a second time.
            let is_void = !attempt.passed && shown.iter().all(|&shown| shown);
            shown.into_iter().map(|shown| shown && !is_void).collect()
        };
        let own = self
            .attempts
            .iter()
            .filter(|a| a.design == design)
            .map(shown);
        let best = own.max_by_key(|shown| shown.iter().filter(|&&shown| shown).count());
        best.unwrap_or_else(|| vec![false; tails.len()])
    }
}
