//! One design's replications, and what they show of each output's mean.

use std::sync::Arc;

use super::scope::{FEWEST_DAYS, SPENT_ERROR};
use super::{Knowledge, Output, borrowing};
use crate::stats::bound::{Sample, invert};
use crate::stats::{Moments, Pooled, Summary};
use crate::{Goal, Limit};

/// Beyond so many numbers only their moments are kept, which bounds the memory.
const MOST_NUMBERS: usize = 1 << 22;

#[derive(Debug, Clone)]
pub struct Days {
    pub summary: Summary,
    pub failures: u64,
    /// Whether a replication was left out. Which ones finish first may depend on their outputs.
    pub is_broken: bool,
    /// A row for each stream, NaN where it failed; nothing if they are too many.
    rows: Vec<f64>,
    /// Another design's days on these streams and more, and the outputs that borrow from them.
    lender: Option<(Arc<Days>, Vec<usize>)>,
}

impl Days {
    pub fn new(outputs: usize) -> Self {
        Self::summarised(Summary::new(outputs))
    }

    /// Days of which only the moments are known.
    pub fn summarised(summary: Summary) -> Self {
        Self {
            summary,
            failures: 0,
            is_broken: false,
            rows: Vec::new(),
            lender: None,
        }
    }

    /// The most replications whose rows are kept.
    pub fn most_rows(outputs: usize) -> u64 {
        (MOST_NUMBERS / outputs) as u64
    }

    /// Takes the next replication, with `outputs` unless it failed.
    pub fn push(&mut self, pooled: Pooled, outputs: Option<&[f64]>) {
        let width = self.summary.len();
        match outputs {
            Some(outputs) => self.summary.push(pooled, outputs),
            None => self.failures += 1,
        }
        match outputs {
            _ if self.attempts() > Self::most_rows(width) => self.rows = Vec::new(),
            Some(outputs) => self.rows.extend_from_slice(outputs),
            None => self.rows.resize(self.rows.len() + width, f64::NAN),
        }
    }

    pub fn attempts(&self) -> u64 {
        self.summary.count() + self.failures
    }

    pub fn failure_rate(&self) -> f64 {
        self.failures as f64 / self.attempts() as f64
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.rows.chunks(self.summary.len())
    }

    /// Lets the outputs that `goal` limits borrow from `lender`, which began on the same stream.
    pub fn borrow_from(&mut self, lender: &Self, goal: &Goal) {
        let limited = goal.limits.iter().map(|limit| limit.output).collect();
        self.lender = Some((Arc::new(lender.clone()), limited));
    }

    pub(super) fn lender(&self, output: usize) -> Option<&Self> {
        let (lender, limited) = self.lender.as_ref()?;
        let is_aligned = !lender.is_broken && !self.rows.is_empty();
        let has_more = lender.rows.len() > self.rows.len() && self.summary[output].count() > 2;
        (is_aligned && has_more && limited.contains(&output)).then_some(lender)
    }

    /// Each day's value for a test of whether the mean could be `limit`, and NaN where it has none.
    fn values(&self, pooled: Pooled, output: usize, limit: f64) -> Vec<f64> {
        self.rows()
            .map(self.summary.value_at(pooled, output, limit))
            .collect()
    }

    fn borrowed(&self, pooled: Pooled, output: usize, limit: f64, sign: f64) -> Option<Vec<f64>> {
        let [own, lent] = [self, self.lender(output)?].map(|d| d.values(pooled, output, limit));
        Some(borrowing::regressed(&own, &lent, limit, sign))
    }

    pub fn mean(&self, pooled: Pooled, output: usize) -> f64 {
        let own = self.summary[output].mean();
        let borrowed = self.borrowed(pooled, output, own, 0.0);
        borrowed.map_or(own, |values| Moments::from_iter(values).mean())
    }

    pub fn means(&self, pooled: Pooled) -> Vec<f64> {
        let outputs = 0..self.summary.len();
        outputs.map(|output| self.mean(pooled, output)).collect()
    }

    /// The sample that tests `limit` on the side `sign`, and its cap.
    fn sample(&self, output: &Output, sign: f64, limit: f64) -> (Sample, f64) {
        let (pooled, index) = (output.terms.pooled(), output.index);
        let own = match self.rows.is_empty() {
            true => Sample::like(&self.summary.tested_at(pooled.ratios, index, limit)),
            false => Sample::of(&self.values(pooled, index, limit)),
        };
        let Some(values) = self.borrowed(pooled, index, limit, sign) else {
            let cap = own.cap(sign, output.cap(sign));
            return (own, cap);
        };
        // On the unseen day this design may be at its worst while the lender is as usual.
        let worst = Some(output.cap(sign)).filter(|cap| cap.is_finite());
        let (mean, days) = (self.summary[index].mean(), self.summary[index].count());
        let alone =
            mean + values.len() as f64 / days as f64 * (worst.unwrap_or(own.worst(sign)) - mean);
        let sample = Sample::of(&values);
        let beyond = sample.cap(sign, sign * f64::INFINITY);
        let together = worst.map_or(beyond, |_| sample.worst(sign));
        (sample, sign * (sign * alone).max(sign * together))
    }

    /// For each limit, the days on which a test at `alpha` has shown it; `None` if it has not. Each
    /// may take the whole level, as all must pass.
    pub fn passed_limits(&self, goal: &Goal, knowledge: Knowledge, alpha: f64) -> Vec<Option<u64>> {
        let output = knowledge.outputs();
        let shown = |limit: &Limit| {
            let (output, own) = (output(limit.output), &self.summary[limit.output]);
            let is_met = alpha > 0.0 && !self.is_broken && limit.excess(own.mean()) <= 0.0;
            (is_met && (output.needs_no_test() || self.p_value(&output, limit) <= alpha))
                .then_some(own.count())
        };
        goal.limits.iter().map(shown).collect()
    }

    /// The p-value against "the mean of `output` breaks `limit`".
    pub fn p_value(&self, output: &Output, limit: &Limit) -> f64 {
        if self.is_broken || self.summary[output.index].count() == 0 {
            return 1.0;
        }
        let (sample, cap) = self.sample(output, limit.sign(), limit.bound);
        sample.p_value(limit.sign(), cap, limit.bound)
    }

    /// The bound on the side `sign` that the mean of `output` passes with the chance `tail` at most.
    pub fn bound(&self, output: &Output, sign: f64, tail: f64) -> f64 {
        let (own, pooled) = (&self.summary[output.index], output.terms.pooled());
        let mean = self.mean(pooled, output.index);
        if output.is_dependent || !mean.is_finite() {
            return output.end(sign);
        } else if output.is_exact && own.count() > 1 {
            return mean;
        }
        // Each side of an interval pays in full for the days that it leaves aside.
        let tail = match output.cap(sign).is_finite() {
            true => tail,
            false => (2.0 * SPENT_ERROR - 1.0) * tail,
        };
        let (sample, mut cap) = self.sample(output, sign, mean);
        // A few equal days say little of an output that varies elsewhere.
        if cap == mean && own.count() < FEWEST_DAYS && output.support.noisy {
            cap = output.support.extreme(sign);
        }
        let bound = match output.terms.ratio(output.index) {
            None => sample.bound(sign, cap, mean, tail),
            Some(_) => {
                let p_value = |limit: f64| {
                    let (sample, cap) = self.sample(output, sign, limit);
                    sample.p_value(sign, cap, limit)
                };
                invert(p_value, mean, sign * sample.spread(cap, mean), tail)
            }
        };
        let end = match own.count() {
            1 => output.end(sign),
            _ => output.natural_end(sign, mean),
        };
        sign * (sign * bound).min(sign * end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Ratio;
    use crate::claim::Knowledge;
    use crate::stats::Support;
    use crate::{Randomness, Terms};

    /// The 95% interval of the first output.
    fn interval(terms: &Terms, rows: &[Vec<f64>], randomness: Randomness) -> (f64, f64) {
        let width = rows[0].len();
        let (mut days, mut all) = (Days::new(width), Summary::new(width));
        let mut supports = vec![Support::UNSEEN; width];
        for row in rows {
            days.push(terms.pooled(), Some(row));
            all.record(terms.pooled(), row, &mut supports);
        }
        let knowledge = Knowledge {
            supports: &supports,
            terms,
            randomness,
        };
        days.estimate(&knowledge.outputs()(0), 0.025).interval
    }

    fn plain(values: &[f64], randomness: Randomness) -> (f64, f64) {
        let rows: Vec<_> = values.iter().map(|&value| vec![value]).collect();
        interval(&Terms::default(), &rows, randomness)
    }

    #[test]
    fn an_event_not_yet_seen_has_clopper_and_pearsons_room() {
        let (low, high) = plain(&[0.0; 50], Randomness::Drawn);
        assert!(low == 0.0 && (high - (1.0 - 0.025f64.powf(0.02))).abs() < 1e-9);
        assert_eq!(plain(&[0.0; 50], Randomness::Unused), (0.0, 0.0));
    }

    #[test]
    fn a_wait_is_never_negative_and_a_share_never_above_one() {
        assert_eq!(plain(&[0.0, 0.1, 9.0], Randomness::Drawn).0, 0.0);
        assert_eq!(plain(&[1.0, 0.99, 0.6], Randomness::Drawn).1, 1.0);
        assert!(plain(&[-0.1, 0.1, 9.0], Randomness::Drawn).0 < -0.1);
    }

    #[test]
    fn a_ratio_s_interval_ends_where_that_of_top_less_limit_times_bottom_reaches_zero() {
        let terms = Terms {
            ratios: vec![Ratio {
                output: 0,
                parts: vec![(1, 2)],
                empty: 0.0,
            }],
            ..Terms::default()
        };
        let day = |k: u32| vec![0.0, f64::from(20 + k * k % 17), f64::from(5 + k % 7)];
        let mut rows: Vec<_> = (0..40).map(day).collect();
        let less = |limit: f64| rows.iter().map(|r| r[1] - limit * r[2]).collect::<Vec<_>>();
        let (low, high) = interval(&terms, &rows, Randomness::Drawn);
        assert!(plain(&less(high), Randomness::Drawn).1.abs() < 1e-6);
        assert!(plain(&less(low), Randomness::Drawn).0.abs() < 1e-6);
        // A day with nothing to divide is no evidence.
        rows.push(vec![0.0; 3]);
        assert_eq!(interval(&terms, &rows, Randomness::Drawn), (low, high));
    }
}
