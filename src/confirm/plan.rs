//! The plan of the tests. The first is of a fairly safe design, and shows where the limits lie. Each
//! later one is of a bolder design after a pass, and of a safer one after a failure. The last has the
//! least expected loss: the answer's cost, and a penalty if no test passes.
//!
//! Designs are tested one after another. Testing several at once splits the replications, and gives dearer
//! answers.

use super::predictive::{LIKELY, Predictive};
use crate::claim::{Forecast, Significance, z_score};
use crate::stats::normal_cdf;

/// Ending without a pass counts as PENALTY (cost(safe) - cost(bold)). The bold design is feasible with
/// probability ½, and the safe one has `USUAL_POWER` in a test with all the replications.
const PENALTY: f64 = 9.0;
const USUAL_POWER: f64 = 0.8;
/// A test less likely to pass is not worth its replications, which have little other use after a pass.
const LEAST_POWER: f64 = 0.2;
const LEAST_POWER_AFTER_PASS: f64 = 0.02;
/// The first test's part of the replications, and the second's of the rest if a third can follow.
const EARLY_SHARES: [f64; 2] = [0.6, 0.5];
/// With more than `FEW_LIMITS`, a design that is safe for them all is dear, and lends no days. So the
/// first test mainly shows where they lie, and has only this part.
const MANY_LIMITS_SHARE: f64 = 0.25;
const FEW_LIMITS: usize = 3;
/// The early tests' parts of the α that is left.
pub const EARLY_ALPHA_SHARES: [f64; 2] = [1.0 / 3.0, 2.0 / 3.0];
/// Fewer replications say too little of where a limit lies.
const LEAST_PILOT: u64 = 10;
/// A pilot whose days do not count again gets this part of what the test can spare.
const UNLENT_SHARE: f64 = 0.35;
/// With this correlation, half of a borrowing test's days are nearly as good as all.
const WORTH_HALVING: f64 = 0.8;

/// The test before, as a plan sees it. Its design is the candidates' anchor.
pub struct PreviousTest {
    pub predictive: Predictive,
    /// Its replications, how many of them are back, and their mean excess over each limit.
    pub days: f64,
    pub back: f64,
    pub seen: Vec<f64>,
    /// Whether the later tests run on its streams.
    pub lends: bool,
}

impl PreviousTest {
    /// The chance that `predictive` passes a test with so many more `days`. Its own design goes on.
    pub fn power(&self, predictive: &Predictive, alpha: Significance, days: f64) -> f64 {
        let is_own = predictive.point == self.predictive.point;
        if !self.lends {
            return predictive.power(alpha, days);
        }
        let limits = predictive
            .limits
            .iter()
            .zip(&self.predictive.limits)
            .zip(&self.seen);
        let score = |((own, lent), seen): ((&Forecast, &Forecast), &f64)| {
            // The share of its mean that is settled by the days that are back, the days that it has
            // and is worth, and the variance of those to come over one day's.
            let (settled, has, worth, to_come) = if is_own {
                let all = self.days + days;
                (self.back / all, all, all, (all - self.back) / (all * all))
            } else {
                // A longer test borrows nothing, but on the same streams its luck is partly known.
                let all = self.days.max(days);
                let (common, back) = (own.correlation.powi(2), self.back / all);
                let slope = own.correlation * own.noise / lent.noise.max(f64::MIN_POSITIVE);
                let (lent, apart) = (common / all, (1.0 - common) / days);
                (
                    slope.min(10.0) * back,
                    days,
                    1.0 / (lent + apart),
                    (1.0 - back) * lent + apart,
                )
            };
            let shared = if is_own { own.error } else { own.shared };
            let variance =
                own.error.powi(2) - shared.powi(2) + (shared - settled * lent.error).powi(2);
            let spread = variance
                .max(0.0)
                .sqrt()
                .hypot(own.luck(alpha, 1.0 / to_come));
            let mean = own.excess + settled * (seen - lent.excess);
            z_score(-mean - own.room(alpha, has, worth), spread)
        };
        limits.map(score).map(normal_cdf).product()
    }
}

/// The next test.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Choice {
    pub candidate: usize,
    pub replications: u64,
    /// Its part of the α.
    pub part: f64,
}

/// Candidates, cheapest first, and what is left to test them with.
pub struct Planner<'a> {
    pub candidates: &'a [Predictive],
    pub replications: u64,
    pub alpha: f64,
    /// The fewest replications of a test.
    pub least: u64,
    /// The cost of the design that has passed already.
    pub passed_cost: Option<f64>,
    pub previous: Option<&'a PreviousTest>,
}

impl Planner<'_> {
    /// Each candidate's power in a test of so many `replications`, with this `part` of the α.
    pub fn powers(&self, replications: u64, part: f64) -> Vec<f64> {
        let (alpha, days) = (Significance::new(part * self.alpha), replications as f64);
        let power = |predictive: &Predictive| match self.previous {
            _ if replications < self.least => 0.0,
            Some(previous) => previous.power(predictive, alpha, days),
            None => predictive.power(alpha, days),
        };
        self.candidates.iter().map(power).collect()
    }

    /// The candidate with the least power × cost + (1 - power) × the cost of failing, if no test followed.
    /// `None` where nothing promises to beat the design that has passed.
    fn best(&self, powers: &[f64], penalty: f64) -> Option<usize> {
        let loss = |at: usize| {
            let cost = self.candidates[at].cost;
            let failed = self.passed_cost.unwrap_or(cost + penalty);
            failed + powers[at] * (cost - failed)
        };
        let least = self
            .passed_cost
            .map_or(LEAST_POWER, |_| LEAST_POWER_AFTER_PASS);
        let worthwhile = (0..powers.len()).filter(|&at| powers[at] >= least && self.is_cheaper(at));
        worthwhile.min_by(|&a, &b| loss(a).total_cmp(&loss(b)))
    }

    fn is_cheaper(&self, candidate: usize) -> bool {
        self.passed_cost
            .is_none_or(|passed_cost| self.candidates[candidate].cost < passed_cost)
    }

    /// One test with all that is left. If none could pass, it is of a design that is likely to be feasible.
    pub fn last(&self, penalty: f64) -> Option<Choice> {
        let likely = || {
            self.passed_cost
                .is_none()
                .then(|| cheapest_with(LIKELY, &self.probabilities_feasible()))
        };
        let best = self.best(&self.powers(self.replications, 1.0), penalty);
        Some(Choice {
            candidate: best.or_else(likely)?,
            replications: self.replications,
            part: 1.0,
        })
    }

    /// A test that leaves enough for another, if there is room and use for both.
    pub fn early(&self, penalty: f64) -> Option<Choice> {
        let number = usize::from(self.previous.is_some());
        let most = self
            .replications
            .checked_sub(self.least)
            .filter(|&most| most >= self.least)?;
        let share = match self.candidates[0].limits.len() > FEW_LIMITS {
            true => MANY_LIMITS_SHARE,
            false => EARLY_SHARES[number],
        };
        let replications = ((share * self.replications as f64) as u64).clamp(self.least, most);
        let part = EARLY_ALPHA_SHARES[number];
        let powers = self.powers(replications, part);
        let candidate = self.best(&powers, penalty)?;
        let predictive = &self.candidates[candidate];
        let borrows_well = |previous: &PreviousTest| {
            let is_alike = predictive
                .limits
                .iter()
                .any(|own| own.correlation >= WORTH_HALVING);
            is_alike && predictive.point != previous.predictive.point && previous.lends
        };
        self.previous.is_none_or(borrows_well).then_some(Choice {
            candidate,
            replications,
            part,
        })
    }

    /// The same where there is room for only one. What it can spare runs first, with no verdict,
    /// and the test then goes on or moves to another design, on the same streams.
    pub fn pilot(&self, last: Choice) -> Option<Choice> {
        let spare = self
            .replications
            .saturating_sub(self.least)
            .min(self.replications / 2);
        (self.previous.is_none()
            && spare >= LEAST_PILOT
            && self.candidates[last.candidate].is_alike())
        .then_some(Choice {
            replications: spare,
            part: 0.0,
            ..last
        })
    }

    /// The same where its days cannot be lent. It runs in the scenarios that bind, and only teaches the model.
    pub fn unlent_pilot(&self, last: Choice) -> Option<Choice> {
        let spare = (UNLENT_SHARE * self.replications.saturating_sub(self.least) as f64) as u64;
        (self.previous.is_none() && spare >= LEAST_PILOT).then_some(Choice {
            replications: spare,
            part: 0.0,
            ..last
        })
    }

    /// What ending without a pass should count as, in the objective's units.
    pub fn penalty(&self) -> f64 {
        let bold = &self.candidates[cheapest_with(0.5, &self.probabilities_feasible())];
        let safe = cheapest_with(USUAL_POWER, &self.powers(self.replications, 1.0));
        // On a coarse lattice the room is one step.
        let mut rooms = self.candidates[safe..]
            .iter()
            .map(|own| own.cost - bold.cost);
        PENALTY * rooms.find(|&room| room > 0.0).unwrap_or(0.0)
    }

    fn probabilities_feasible(&self) -> Vec<f64> {
        self.candidates
            .iter()
            .map(Predictive::probability_feasible)
            .collect()
    }
}

/// The first of `chances` that reaches `wanted`, or is near their best where that falls short.
pub fn cheapest_with(wanted: f64, chances: &[f64]) -> usize {
    let best = chances.iter().copied().fold(0.0, f64::max);
    let enough = wanted.min(best - 0.25 * best * (1.0 - best));
    chances
        .iter()
        .position(|&chance| chance >= enough)
        .unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Candidate `i` costs `i`, and stands `i` standard errors of 100 replications inside its limit.
    fn spaced(error: f64, correlation: f64) -> Vec<Predictive> {
        let candidate = |i: i32| Predictive {
            point: vec![i.into()],
            cost: i.into(),
            objective: i.into(),
            objective_error: 0.0,
            sizes: Default::default(),
            limits: vec![Forecast {
                excess: -0.1 * f64::from(i),
                error,
                shared: error,
                noise: 1.0,
                correlation,
                ..Forecast::default()
            }],
        };
        (0..30).map(candidate).collect()
    }

    fn planner<'a>(candidates: &'a [Predictive], passed_cost: Option<f64>) -> Planner<'a> {
        Planner {
            candidates,
            replications: 100,
            alpha: 0.05,
            least: 20,
            passed_cost,
            previous: None,
        }
    }

    #[test]
    fn a_step_inside_is_taken_while_it_saves_more_than_it_costs() {
        // The test needs 2.1 standard errors, so candidates 3 to 5 pass with 0.81, 0.97 and 0.998.
        let candidates = spaced(0.0, 0.0);
        let chosen = |passed_cost, penalty| {
            planner(&candidates, passed_cost)
                .last(penalty)
                .map(|own| own.candidate)
        };
        assert_eq!(
            [5.0, 20.0, 200.0].map(|penalty| chosen(None, penalty)),
            [Some(3), Some(4), Some(5)]
        );
        assert_eq!(chosen(Some(12.0), 0.0), Some(4));
        assert_eq!(chosen(Some(1.0), 0.0), None);
    }

    #[test]
    fn borrowed_days_let_a_short_test_be_bolder_and_leave_room_for_a_third() {
        let plan = |correlation, lends| {
            let candidates = spaced(0.03, correlation);
            let previous = PreviousTest {
                predictive: candidates[12].clone(),
                days: 1000.0,
                back: 1000.0,
                seen: vec![-1.2],
                lends,
            };
            let planner = Planner {
                previous: Some(&previous),
                ..planner(&candidates, Some(12.0))
            };
            (
                planner.last(0.0).unwrap().candidate,
                planner.early(0.0).is_some(),
            )
        };
        assert_eq!(
            [plan(0.99, true), plan(0.99, false), plan(0.1, false)],
            [(2, true), (4, false), (4, false)]
        );
    }
}
