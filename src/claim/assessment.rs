//! The verdict on one design, from all the evidence.

use super::scope::{self, FEWEST_DAYS, SPENT_ERROR};
use super::{Days, Knowledge};
use crate::{
    Doubt, Estimate, Feasibility, Goal, Grounds, Limit, Randomness, Report, Terms, Verdict,
};

/// All that speaks for or against a design.
pub struct Assessment<'a> {
    pub goal: &'a Goal,
    pub knowledge: Knowledge<'a>,
    /// The chance of a false claim that is allowed.
    pub alpha: f64,
    /// The replications that give its estimates, and whether they had no part in choosing it.
    pub days: &'a Days,
    pub is_fresh: bool,
    /// How many tests could have chosen it.
    pub tests_decided: usize,
    /// The part of the error that its own test had.
    pub test_alpha: f64,
}

impl Days {
    /// The estimates and verdicts of a design that was named beforehand, once it has a success.
    pub fn trial(&self, goal: &Goal, knowledge: Knowledge, alpha: f64) -> Report {
        let mut report = Report {
            replications: self.attempts(),
            failures: self.failures,
            ..Report::default()
        };
        let assessment = Assessment {
            goal,
            knowledge,
            alpha,
            days: self,
            is_fresh: true,
            tests_decided: 1,
            test_alpha: alpha,
        };
        if self.summary.count() > 0 {
            assessment.judge(
                &self.passed_limits(goal, knowledge, SPENT_ERROR * alpha),
                &mut report,
            );
        }
        report
    }
}

impl Assessment<'_> {
    /// What speaks against the design as a whole.
    fn general_doubt(&self) -> Option<Doubt> {
        let knowledge = &self.knowledge;
        let fails = self.days.failure_rate() > knowledge.terms.max_failure_rate;
        let doubts = [
            (knowledge.repeats_one_day(self.goal), Doubt::SameDay),
            (
                knowledge.randomness == Randomness::Leaking,
                Doubt::LeakedState,
            ),
            (fails, Doubt::Failures),
        ];
        let held = doubts.into_iter().filter(|pair| pair.0);
        held.map(|pair| pair.1).max()
    }

    /// A bound that a like test would confirm: as far again beyond the interval as that is from the mean.
    fn attainable(&self, limit: &Limit, estimate: &Estimate) -> Option<f64> {
        let (low, high) = estimate.interval;
        let bound = 2.0 * if limit.sign() > 0.0 { high } else { low } - estimate.mean;
        let output = self.knowledge.outputs()(limit.output);
        let says_nothing = limit.sign() * (bound - output.end(limit.sign())) >= 0.0
            || output.support.is_share_of(1.0) && !(0.0..1.0).contains(&bound);
        let is_known = self.is_fresh && estimate.count >= FEWEST_DAYS && bound.is_finite();
        (is_known && !says_nothing && limit.excess(bound) > 0.0).then_some(bound)
    }

    /// Writes the verdicts, the estimates and the grounds, given a test's [`Days::passed_limits`].
    pub fn judge(&self, passed: &[Option<u64>], report: &mut Report) {
        let (output, general) = (self.knowledge.outputs(), self.general_doubt());
        let own = &self.days.summary;
        // The answer was picked by its test's outcome, so the error is divided among the tests.
        let tail = self.alpha / (2 * self.tests_decided.max(1)) as f64;
        report.outputs = (0..own.len())
            .map(|k| self.days.estimate(&output(k), tail))
            .collect();
        report.fresh = self.is_fresh;
        let mut grounds = Grounds {
            failure_rate: self.days.failure_rate(),
            doubt: general,
            unrepeatable: matches!(
                self.knowledge.randomness,
                Randomness::Unrepeatable | Randomness::Leaking
            ),
            noise_free: own.count() > 1
                && general != Some(Doubt::SameDay)
                && self.goal.named_outputs().all(|k| output(k).is_exact),
            ..Grounds::default()
        };
        for (index, limit) in self.goal.limits.iter().enumerate() {
            let (output, estimate) = (output(limit.output), &report.outputs[limit.output]);
            let (passed, is_open) = (
                passed.get(index).copied().flatten(),
                !output.is_closed(limit.sign()),
            );
            let days = passed.unwrap_or(own[limit.output].count());
            let worth =
                (days as f64 * scope::worth_of_a_day(output.terms.tail_share(limit.output))) as u64;
            let doubt = general
                .max(output.has_no_room(limit).then_some(Doubt::NoRoom))
                .max((is_open && worth < FEWEST_DAYS).then_some(Doubt::FewDays));
            let feasibility = match passed {
                _ if limit.excess(estimate.mean) > 0.0 => Feasibility::Violated,
                None => Feasibility::Estimated,
                _ if doubt.is_some() => Feasibility::Estimated,
                _ if is_open && worth < scope::days_to_confirm(self.alpha) => {
                    Feasibility::Provisional
                }
                _ => Feasibility::Confirmed,
            };
            report.verdicts.push(Verdict {
                feasibility,
                relaxation: None,
            });
            grounds.doubt = grounds.doubt.max(doubt);
            let could_pass =
                !feasibility.has_passed() && matches!(doubt, None | Some(Doubt::NoRoom));
            let attainable = self.attainable(limit, estimate).filter(|_| could_pass);
            grounds.attainable.push(attainable);
            if is_open {
                // Each test pays for its own unseen days, in its verdict and in its intervals.
                let rate = 1.0 / scope::one_day_in(days, self.test_alpha.min(2.0 * tail)) as f64;
                grounds.unseen_rate = grounds.unseen_rate.max(rate);
            }
        }
        let worst = report.verdicts.iter().map(|v| v.feasibility).max();
        report.feasibility = worst.unwrap_or(match general {
            Some(_) => Feasibility::Estimated,
            None => Feasibility::Confirmed,
        });
        report.grounds = Some(grounds);
        report.void_empty_ratios(self.goal, self.knowledge.terms);
    }
}

impl Report {
    /// A ratio with nothing to divide by has no estimate. It meets neither side of a band, and as the
    /// objective it makes no success.
    pub(crate) fn void_empty_ratios(&mut self, goal: &Goal, terms: &Terms) {
        for ratio in &terms.ratios {
            if self.outputs.is_empty()
                || !ratio.lacks_denominator(|column| self.outputs[column].mean)
            {
                continue;
            }
            self.outputs[ratio.output] = Estimate::unknown(self.outputs[ratio.output].count);
            for at in (0..goal.limits.len()).filter(|&at| goal.limits[at].output == ratio.output) {
                (self.verdicts[at].feasibility, self.verdicts[at].relaxation) =
                    (Feasibility::Violated, None);
                self.grounds
                    .iter_mut()
                    .for_each(|grounds| grounds.attainable[at] = None);
            }
        }
        let objective = terms
            .empty(goal.objective)
            .and(self.outputs.get(goal.objective));
        if objective.is_some_and(|own| own.mean.is_nan()) {
            self.feasibility = self.feasibility.max(Feasibility::Estimated);
        }
    }
}
