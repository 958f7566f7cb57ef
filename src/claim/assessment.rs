//! The verdict on one design, from all the evidence.

use super::{Knowledge, SMALLEST_TEST, Tail, TailEstimate, busy_days, days, interval};
use crate::stats::Moments;
use crate::{Doubt, Estimate, Feasibility, Goal, Grounds, Limit, Randomness, Report, Verdict};

/// An interval allows this many times a test's room for an unseen day. Room there costs the answer nothing.
const UNSEEN_WIDENING: f64 = 2.0;

/// All that speaks for or against a design.
pub struct Assessment<'a> {
    pub goal: &'a Goal,
    pub knowledge: Knowledge<'a>,
    /// The chance of a false claim that is allowed.
    pub error: f64,
    /// The replications that give its estimates, and all of its own.
    pub sample: &'a [Moments],
    pub own: &'a [Moments],
    /// Whether the former had no part in choosing it.
    pub is_fresh: bool,
    /// One for each limit.
    pub tail_estimates: Vec<TailEstimate>,
    pub failure_rate: f64,
    /// How many tests could have chosen it.
    pub chances: usize,
}

impl Assessment<'_> {
    fn limits(&self) -> impl Iterator<Item = (&Limit, &TailEstimate)> {
        self.goal.limits.iter().zip(&self.tail_estimates)
    }

    pub fn tails(&self) -> Vec<Tail> {
        let output = self.knowledge.outputs();
        self.limits()
            .map(|(limit, tail_estimate)| {
                output(limit.output).tail(limit, tail_estimate, self.error)
            })
            .collect()
    }

    /// The fewest days that can confirm it, and those after which no test needs room for unseen ones.
    pub fn days_wanted(&self) -> (u64, u64) {
        let output = self.knowledge.outputs();
        let wanted = self.goal.limits.iter().map(|limit| {
            let mean = self.sample[limit.output].mean();
            output(limit.output).days_wanted(limit, mean, self.error)
        });
        wanted.fold((0, 0), |most, own| (most.0.max(own.0), most.1.max(own.1)))
    }

    /// What speaks against the design as a whole.
    fn general_doubt(&self) -> Option<Doubt> {
        let doubts = [
            (self.knowledge.repeats_one_day(self.goal), Doubt::SameDay),
            (
                self.knowledge.randomness == Randomness::Leaking,
                Doubt::LeakedState,
            ),
            (
                self.failure_rate > self.knowledge.terms.max_failure_rate,
                Doubt::Failures,
            ),
        ];
        doubts
            .into_iter()
            .filter_map(|(holds, doubt)| holds.then_some(doubt))
            .max()
    }

    /// The answer was picked by its test's outcome, so the error is divided among the tests (Bonferroni).
    fn estimates(&self) -> Vec<Estimate> {
        let (output, tails) = (self.knowledge.outputs(), self.tails());
        let tail = self.error / (2 * self.chances.max(1)) as f64;
        let estimate = |(k, sample): (usize, &Moments)| {
            let limits = || {
                self.goal
                    .limits
                    .iter()
                    .zip(&tails)
                    .filter(|pair| pair.0.output == k)
            };
            let reach = |sign: f64| {
                let facing = limits().filter(|pair| pair.0.sign() == sign);
                let count = sample.count() as f64;
                let reaches =
                    facing.map(|pair| pair.1.widened(UNSEEN_WIDENING).reach(count, sample.std()));
                let busy = busy_days::reach(self.knowledge.terms, k, self.sample, sign);
                reaches.fold(self.own[k].reach(sign).max(busy), f64::max)
            };
            let mut output = output(k);
            let is_bernoulli = limits().any(|pair| matches!(pair.1, Tail::Bernoulli { .. }));
            output.is_exact &= !is_bernoulli;
            // With limits, the event is taken to be in one of those.
            output.hides_event &= self.goal.limits.is_empty();
            let mut estimate = interval(sample, &output, reach, tail);
            for (limit, tail_estimate) in self.limits().filter(|pair| pair.0.output == k) {
                // A penalty that has never come could be of any size.
                let doubt = output.doubt(limit, sample, tail_estimate.days, self.error);
                if doubt == Some(Doubt::FewDays) && !output.support.noisy && !is_bernoulli {
                    let (low, high) = &mut estimate.interval;
                    *if limit.sign() > 0.0 { high } else { low } = limit.sign() * f64::INFINITY;
                }
            }
            estimate
        };
        self.sample.iter().enumerate().map(estimate).collect()
    }

    /// A bound that a like test would confirm: as far again beyond the interval as that is from the mean.
    fn attainable(&self, limit: &Limit, estimate: &Estimate) -> Option<f64> {
        let (low, high) = estimate.interval;
        let bound = 2.0 * if limit.sign() > 0.0 { high } else { low } - estimate.mean;
        let output = self.knowledge.outputs()(limit.output);
        let says_nothing = limit.sign() * (bound - output.end(limit.sign())) >= 0.0
            || output.support.is_share_of(1.0) && !(0.0..1.0).contains(&bound);
        let is_known = self.is_fresh && estimate.count >= SMALLEST_TEST && bound.is_finite();
        (is_known && !says_nothing && limit.excess(bound) > 0.0).then_some(bound)
    }

    /// Writes the verdicts, the estimates and the grounds. `shown` says which limits a test has shown.
    pub fn judge(&self, shown: &[bool], report: &mut Report) {
        let (output, general) = (self.knowledge.outputs(), self.general_doubt());
        report.fresh = self.is_fresh;
        report.outputs = self.estimates();
        let mut grounds = Grounds {
            failure_rate: self.failure_rate,
            doubt: general,
            unrepeatable: matches!(
                self.knowledge.randomness,
                Randomness::Unrepeatable | Randomness::Leaking
            ),
            noise_free: self.own[self.goal.objective].count() > 1
                && general != Some(Doubt::SameDay)
                && self.goal.named_outputs().all(|k| output(k).is_exact),
            ..Grounds::default()
        };
        for ((limit, tail_estimate), &is_shown) in self.limits().zip(shown) {
            let (output, sample) = (output(limit.output), &self.sample[limit.output]);
            let doubt = general.max(output.doubt(limit, sample, tail_estimate.days, self.error));
            let feasibility = if limit.excess(sample.mean()) > 0.0 {
                Feasibility::Violated
            } else if is_shown && doubt.is_none() {
                Feasibility::Confirmed
            } else {
                Feasibility::Estimated
            };
            report.verdicts.push(Verdict {
                feasibility,
                relaxation: None,
            });
            grounds.doubt = grounds.doubt.max(doubt);
            let could_be = feasibility != Feasibility::Confirmed
                && matches!(doubt, None | Some(Doubt::NoRoom));
            let attainable = self.attainable(limit, &report.outputs[limit.output]);
            grounds.attainable.push(attainable.filter(|_| could_be));
            if output.days_wanted(limit, sample.mean(), self.error).0 > 0 {
                let rate = days::unseen_rate(tail_estimate.days, self.error);
                grounds.unseen_rate =
                    Some(grounds.unseen_rate.map_or(rate, |other| other.max(rate)));
            }
        }
        let worst = report.verdicts.iter().map(|v| v.feasibility).max();
        report.feasibility = worst.unwrap_or(match general {
            Some(_) => Feasibility::Estimated,
            None => Feasibility::Confirmed,
        });
        report.grounds = Some(grounds);
    }
}
