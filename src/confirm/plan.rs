//! Chooses the next test: which candidate, how many replications, and how much of the error.
//!
//! The choice affects only the cost of the answer and the chance of confirming one. The promise
//! holds whatever is chosen.

use super::belief::Belief;
use crate::claim::{Forecast, SMALLEST_TEST, Tail, TestPlan};
use crate::protocol::halt::{Halt, Halted};
use crate::stats::{log_normal_density, normal_cdf};

/// Ending unconfirmed counts as this many times the cost of the room that a test needs.
const UNCONFIRMED: f64 = 20.0;
/// That room is what a test with all the replications needs for this chance of passing.
const USUAL_CHANCE: f64 = 0.8;
/// A test less likely to pass is not worth its replications.
const LEAST_CHANCE: f64 = 0.2;
/// Where no test can pass, the chance of being feasible that the answer should have.
const WANTED_BELIEF: f64 = 0.95;
/// The chance that a test fails whatever is believed, as the beliefs may be wrong.
const SURPRISE: f64 = 0.05;
/// The parts of the replications, and of the error, that a test's early look may take.
const EARLY_PARTS: [f64; 6] = [0.06, 0.12, 0.22, 0.35, 0.5, 0.75];
const EARLY_ERRORS: [f64; 2] = [0.3, 0.65];

/// The next test.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Choice {
    pub candidate: usize,
    /// Beyond those of its head start.
    pub replications: u64,
    /// The chance that it may have of passing an infeasible design.
    pub level: f64,
    /// Whether it is an early look. If that fails, the test goes on with all that is left.
    pub is_early: bool,
    /// The candidate that is likeliest to be tested after an early look.
    pub sequel: Option<usize>,
}

/// What is left to test with.
#[derive(Debug, Clone, Copy)]
pub struct Resources {
    pub replications: u64,
    pub error: f64,
    /// The cost of the design already confirmed.
    pub held: Option<f64>,
    /// Whether the test may have an early look.
    pub may_look_early: bool,
    /// What ending unconfirmed counts as, in the objective's units.
    pub forfeit: f64,
}

/// Candidates, cheapest first, and the kind of each limit's output.
pub struct Planner<'a> {
    pub candidates: &'a [Belief],
    pub tails: &'a [Tail],
    /// The point whose test has begun already, and the replications that it has had.
    pub head_start: Option<(&'a [i64], u64)>,
}

impl Planner<'_> {
    fn chance(&self, limits: impl Iterator<Item = Forecast>, trial: TestPlan) -> f64 {
        limits
            .zip(self.tails)
            .map(|(forecast, &tail)| normal_cdf(trial.score(&forecast, tail).0))
            .product()
    }

    fn lead_of(&self, belief: &Belief) -> u64 {
        let own = self.head_start.filter(|own| own.0 == belief.point);
        own.map_or(0, |own| own.1)
    }

    /// Each candidate's chance of passing a test of this level, with so many more replications.
    pub fn chances(&self, count: u64, level: f64) -> Vec<f64> {
        let usual = TestPlan::new(count, level);
        let chance = |belief: &Belief| {
            let trial = match self.lead_of(belief) {
                0 => usual,
                lead => TestPlan::new(count.saturating_add(lead), level),
            };
            self.chance(belief.limits.iter().copied(), trial)
        };
        self.candidates.iter().map(chance).collect()
    }

    /// Each candidate's chance in `second`, once candidate `tested` has passed `first`.
    fn chances_after(&self, tested: usize, first: TestPlan, second: TestPlan) -> Vec<f64> {
        let forecasts = &self.candidates[tested].limits;
        let scores: Vec<_> = forecasts
            .iter()
            .zip(self.tails)
            .map(|(g, &tail)| first.score(g, tail))
            .collect();
        // For each limit, the test's expected surprise, in standard deviations.
        let surprise = |&(z, _): &(f64, f64)| -log_normal_density(z).exp() / normal_cdf(z);
        let surprises: Vec<f64> = scores.iter().map(surprise).collect();
        let chance = |(candidate, belief): (usize, &Belief)| {
            let updated = belief.limits.iter().enumerate().map(|(k, forecast)| {
                let covariance = if candidate == tested {
                    forecast.error.powi(2)
                } else {
                    forecast.shared * forecasts[k].shared
                };
                let learnt = if covariance > 0.0 {
                    covariance / scores[k].1
                } else {
                    0.0
                };
                let error = (forecast.error.powi(2) - learnt * learnt).max(0.0).sqrt();
                Forecast {
                    excess: forecast.excess + learnt * surprises[k],
                    error,
                    ..*forecast
                }
            });
            self.chance(updated, second)
        };
        self.candidates.iter().enumerate().map(chance).collect()
    }

    /// The best last test and its expected loss: the answer's cost, and the forfeit if it is not
    /// confirmed. `None` where nothing promises to beat what is `held`.
    fn last_test(&self, chances: &[f64], held: Option<f64>, forfeit: f64) -> (Option<usize>, f64) {
        let loss = |(candidate, (&chance, belief)): (usize, (&f64, &Belief))| {
            let failed = held.unwrap_or(belief.cost + forfeit);
            (
                candidate,
                failed + (1.0 - SURPRISE) * chance * (belief.cost - failed),
            )
        };
        let worthwhile = |&(candidate, loss): &(usize, f64)| {
            chances[candidate] >= LEAST_CHANCE && held.is_none_or(|held| loss < held)
        };
        let losses = chances.iter().zip(self.candidates).enumerate().map(loss);
        let best = losses.filter(worthwhile).min_by(|a, b| a.1.total_cmp(&b.1));
        let otherwise = held.unwrap_or(self.candidates[self.candidates.len() - 1].cost + forfeit);
        (
            best.map(|best| best.0),
            best.map_or(otherwise, |best| best.1),
        )
    }

    /// Plans with an early look, and their losses. If that passes, its error is kept, and the other
    /// replications try a cheaper design.
    fn early_plans(&self, means: Resources, halt: Halt) -> Result<Vec<(Choice, f64)>, Halted> {
        let mut plans = Vec::new();
        let sizes =
            EARLY_PARTS.map(|part| ((part * means.replications as f64) as u64).max(SMALLEST_TEST));
        for level in EARLY_ERRORS.map(|part| part * means.error) {
            let at_the_end = self.chances(means.replications, means.error - level);
            for replications in sizes
                .into_iter()
                .filter(|size| size + SMALLEST_TEST <= means.replications)
            {
                let bolder = TestPlan::new(means.replications - replications, means.error);
                for (candidate, early) in self.chances(replications, level).into_iter().enumerate()
                {
                    let cost = self.candidates[candidate].cost;
                    if early < LEAST_CHANCE || means.held.is_some_and(|held| held <= cost) {
                        continue;
                    }
                    halt.check()?;
                    let lead = self.lead_of(&self.candidates[candidate]);
                    let look = TestPlan::new(lead + replications, level);
                    let chances = self.chances_after(candidate, look, bolder);
                    let (bolder, loss) = self.last_test(&chances, Some(cost), means.forfeit);
                    let saving = cost - loss;
                    let failed = means.held.unwrap_or(cost + means.forfeit);
                    let gain = at_the_end[candidate].max(early) * (failed - cost) + early * saving;
                    let choice = Choice {
                        candidate,
                        replications,
                        level,
                        is_early: true,
                        sequel: if early < 0.5 { Some(candidate) } else { bolder },
                    };
                    plans.push((choice, failed - (1.0 - SURPRISE) * gain));
                }
            }
        }
        Ok(plans)
    }

    /// The next test; `None` where nothing promises to beat what is held.
    pub fn choose(&self, means: Resources, halt: Halt) -> Result<Option<Choice>, Halted> {
        let whole = |candidate| Choice {
            candidate,
            replications: means.replications,
            level: means.error,
            is_early: false,
            sequel: None,
        };
        let chances = self.chances(means.replications, means.error);
        let (candidate, loss) = self.last_test(&chances, means.held, means.forfeit);
        let Some(candidate) = candidate else {
            return Ok(means
                .held
                .is_none()
                .then(|| whole(cheapest_with(WANTED_BELIEF, &self.credences()))));
        };
        let split = if means.may_look_early {
            self.early_plans(means, halt)?
        } else {
            Vec::new()
        };
        let plans = [(whole(candidate), loss)].into_iter().chain(split);
        Ok(plans.min_by(|a, b| a.1.total_cmp(&b.1)).map(|plan| plan.0))
    }

    /// What ending unconfirmed should count as, with `replications` and `error` to test with.
    pub fn forfeit(&self, replications: u64, error: f64) -> f64 {
        let bold = cheapest_with(0.5, &self.credences());
        let safe = cheapest_with(USUAL_CHANCE, &self.chances(replications, error));
        // On a coarse lattice the room is one step.
        let dearer = self
            .candidates
            .iter()
            .skip(safe)
            .map(|belief| belief.cost - self.candidates[bold].cost);
        UNCONFIRMED * dearer.into_iter().find(|&room| room > 0.0).unwrap_or(0.0)
    }

    fn credences(&self) -> Vec<f64> {
        self.candidates.iter().map(Belief::credence).collect()
    }
}

/// The first of `chances` that reaches `wanted`, or is near their best where that falls short.
fn cheapest_with(wanted: f64, chances: &[f64]) -> usize {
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
    fn ladder() -> Vec<Belief> {
        let rung = |i: i32| Belief {
            point: vec![i.into()],
            cost: i.into(),
            limits: vec![Forecast {
                excess: -0.1 * f64::from(i),
                noise: 1.0,
                ..Forecast::default()
            }],
        };
        (0..30).map(rung).collect()
    }

    fn last_choice(candidates: &[Belief], held: Option<f64>, forfeit: f64) -> Option<usize> {
        let planner = Planner {
            candidates,
            tails: &[Tail::Skewed {
                seen: Default::default(),
                unseen: 0.0,
                allowance: 0.0,
            }],
            head_start: None,
        };
        let means = Resources {
            replications: 100,
            error: 0.05,
            held,
            may_look_early: false,
            forfeit,
        };
        planner
            .choose(means, Halt(&|| false))
            .unwrap()
            .map(|choice| choice.candidate)
    }

    #[test]
    fn a_step_inside_is_taken_while_it_saves_more_than_it_costs() {
        // The test needs 1.7 standard errors, so rungs 2 to 5 pass with 0.61, 0.90, 0.989 and 0.9995.
        let chosen = [2.0, 5.0, 20.0, 200.0].map(|forfeit| last_choice(&ladder(), None, forfeit));
        assert_eq!(chosen[1..], [Some(3), Some(4), Some(5)]);
        assert!(chosen[0] < Some(3));
    }

    #[test]
    fn with_an_answer_held_the_expected_saving_decides() {
        assert_eq!(last_choice(&ladder(), Some(10.0), 0.0), Some(3));
        assert_eq!(last_choice(&ladder(), Some(1.0), 0.0), None);
    }
}
