//! The verdict on one design, from all the evidence.

use super::scope::{self, FEWEST_DAYS, SPENT_ERROR};
use super::{Days, Knowledge, Passes, ScenarioDays};
use crate::problem::scenarios::Standing;
use crate::{
    Doubt, Estimate, Feasibility, Goal, Grounds, Limit, Randomness, Report, ScenarioReport, Terms,
    Verdict,
};

/// All that speaks for or against a design.
pub struct Assessment<'a> {
    pub goal: &'a Goal,
    pub knowledge: Knowledge<'a>,
    /// The chance of a false claim that is allowed.
    pub alpha: f64,
    /// The replications that give its estimates, and whether they had no part in choosing it.
    pub days: &'a ScenarioDays,
    pub is_fresh: bool,
    /// How many tests could have chosen it.
    pub tests_decided: usize,
    /// The part of the error that its own test had.
    pub test_alpha: f64,
}

impl ScenarioDays {
    /// The estimates and verdicts of a design that was named beforehand, once it has a success.
    pub fn trial(&self, goal: &Goal, knowledge: Knowledge, alpha: f64) -> Report {
        let mut report = Report {
            replications: self.attempts(),
            failures: self.failures(),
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
        if self.count() > 0 {
            assessment.judge(
                &self.passes(goal, knowledge, SPENT_ERROR * alpha),
                &mut report,
            );
        }
        report
    }
}

impl Assessment<'_> {
    /// What speaks against the design as a whole.
    fn general_doubt(&self, days: &Days) -> Option<Doubt> {
        let knowledge = &self.knowledge;
        let fails = days.failure_rate() > knowledge.terms.max_failure_rate;
        // A model may seed itself in just one scenario, while its outputs vary in the others.
        let is_one_day = self.days.each.len() > 1
            && knowledge.randomness == Randomness::SelfSeeded
            && days.summary.count() > 1
            && !days.summary.iter().any(|own| own.squares() > 0.0);
        let doubts = [
            (
                is_one_day || knowledge.repeats_one_day(self.goal),
                Doubt::SameDay,
            ),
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

    /// The answer was picked by its test's outcome, so the error is divided among the tests (Bonferroni).
    /// An interval has two sides and a test one, so a confirmed limit can lie just inside its interval.
    fn tail(&self) -> f64 {
        self.alpha / (2 * self.tests_decided.max(1)) as f64
    }

    /// Writes the verdicts, the estimates and the grounds, given a test's `passes` if it has had one.
    pub fn judge(&self, passes: &Passes, report: &mut Report) {
        let (goal, scenarios) = (self.goal, self.knowledge.terms.scenarios);
        let judge = |s: usize, report: &mut Report| {
            let passed = passes.get(s).map_or(&[][..], Vec::as_slice);
            self.judge_scenario(&self.days.each[s], passed, report);
        };
        if !scenarios.are_stated() {
            return judge(0, report);
        }
        let mut each = vec![Report::default(); scenarios.count()];
        each.iter_mut()
            .enumerate()
            .for_each(|(s, own)| judge(s, own));
        let rank = |s: usize| each[s].feasibility as usize;
        let standing = self.days.standing(goal, self.knowledge.terms, rank);
        let held = || (0..each.len()).filter(|&s| standing.held[s]);
        let excess = |&s: &usize| standing.tightest[s].map_or(f64::NEG_INFINITY, |own| own.1);
        let tightest = |s: usize| standing.tightest[s].map(|own| own.0);
        let binding = match goal.limits.is_empty() {
            true => standing.sources[goal.objective],
            false => held().max_by(|a, b| excess(a).total_cmp(&excess(b))),
        };
        let binding = binding.map(|s| {
            let found = tightest(s).and_then(|at| self.least_room(at, held()));
            found.map_or(s, |own| own.0)
        });
        report.sources.clone_from(&standing.sources);
        self.gather(&each, &standing, report);
        let own = |(s, report): (usize, Report)| ScenarioReport {
            report,
            is_given_up: !standing.held[s],
            binds: binding == Some(s),
            tightest: tightest(s).map(|at| self.least_room(at, [s]).map_or(at, |own| own.1)),
        };
        report.scenarios = each.into_iter().enumerate().map(own).collect();
    }

    /// The scenario and the limit with the least room, of the limits that are like the one `at`. An
    /// array's entries need no scale to be compared, and a reader compares them without one.
    fn least_room(
        &self,
        at: usize,
        among: impl IntoIterator<Item = usize>,
    ) -> Option<(usize, usize)> {
        let limits = &self.goal.limits;
        let is_alike = |k: &usize| {
            (limits[*k].sign(), limits[*k].bound) == (limits[at].sign(), limits[at].bound)
        };
        let excess = |&(s, k): &(usize, usize)| {
            limits[k].excess(self.days.each[s].summary[limits[k].output].mean())
        };
        let pairs = among
            .into_iter()
            .flat_map(|s| (0..limits.len()).filter(is_alike).map(move |k| (s, k)));
        pairs
            .filter(|own| !excess(own).is_nan())
            .max_by(|a, b| excess(a).total_cmp(&excess(b)))
    }

    /// Draws the report on all scenarios from that on `each`. A verdict is the worst of those that are held.
    fn gather(&self, each: &[Report], standing: &Standing, report: &mut Report) {
        let (goal, output) = (self.goal, self.knowledge.outputs());
        let estimate = |(k, &source): (usize, &Option<usize>)| match source {
            Some(s) => self.days.worst(goal, standing, &output(k), s, self.tail()),
            None => Estimate::mean_of(each.iter().map(|own| own.outputs[k])),
        };
        report.outputs = report.sources.iter().enumerate().map(estimate).collect();
        report.fresh = self.is_fresh;
        let held = || {
            each.iter()
                .zip(&standing.held)
                .filter(|own| *own.1)
                .map(|own| own.0)
        };
        let grounds = || held().filter_map(|own| own.grounds.as_ref());
        report.feasibility = held().map(|own| own.feasibility).max().unwrap_or_default();
        let mut attainable = Vec::new();
        for (at, limit) in goal.limits.iter().enumerate() {
            let verdicts = held().map(|own| own.verdicts[at]);
            report
                .verdicts
                .extend(verdicts.max_by_key(|own| own.feasibility));
            let bounds = grounds().filter_map(|own| own.attainable[at]);
            attainable.push(bounds.max_by(|a, b| limit.excess(*a).total_cmp(&limit.excess(*b))));
        }
        report.grounds = Some(Grounds {
            failure_rate: grounds().map(|own| own.failure_rate).fold(0.0, f64::max),
            doubt: grounds().filter_map(|own| own.doubt).max(),
            noise_free: grounds().all(|own| own.noise_free),
            unrepeatable: grounds().any(|own| own.unrepeatable),
            unseen_rate: grounds().map(|own| own.unseen_rate).fold(0.0, f64::max),
            attainable,
            ..Grounds::default()
        });
    }

    fn judge_scenario(&self, days: &Days, passed: &[Option<u64>], report: &mut Report) {
        let (output, general) = (self.knowledge.outputs(), self.general_doubt(days));
        let (own, tail) = (&days.summary, self.tail());
        let test_alpha = self.days.share(self.knowledge.terms, self.test_alpha);
        report.outputs = (0..own.len())
            .map(|k| days.estimate(&output(k), tail))
            .collect();
        report.fresh = self.is_fresh;
        let mut grounds = Grounds {
            failure_rate: days.failure_rate(),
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
                let rate = 1.0 / scope::one_day_in(days, test_alpha.min(2.0 * tail)) as f64;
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
