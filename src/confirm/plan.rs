//! The plan of the tests. The first is of a fairly safe design, and shows where the limits lie. Each
//! later one is of a bolder design after a pass, and of a safer one after a failure. The last has the
//! least expected loss: the answer's cost, and a forfeit if no test passes.

use super::belief::{Belief, LIKELY};
use crate::claim::{Forecast, Significance, z_score};
use crate::stats::normal_cdf;

/// Ending without a pass counts as this many times the cost of the room that a test needs. That room
/// is what a test with all the replications needs for the `USUAL_CHANCE` of passing.
const FORFEIT: f64 = 9.0;
const USUAL_CHANCE: f64 = 0.8;
/// A test less likely to pass is not worth its replications. Once a pass is held, they have little
/// other use, and the second is enough.
const LEAST_CHANCE: (f64, f64) = (0.2, 0.02);
/// The first test's part of the replications, and the second's of the rest if a third can follow.
const EARLY_SHARES: [f64; 2] = [0.6, 0.5];
/// With more limits than `.0`, a design that is safe for them all is dear, and lends no days. So the
/// first test mainly shows where they lie, and has only the part `.1`.
const MANY_LIMITS: (usize, f64) = (3, 0.25);
/// The early tests' parts of the error that is left.
pub const EARLY_ERRORS: [f64; 2] = [1.0 / 3.0, 2.0 / 3.0];
/// Fewer replications say too little of where a limit lies.
const LEAST_PILOT: u64 = 10;
/// With this correlation, half of a borrowing test's days are nearly as good as all.
const WORTH_HALVING: f64 = 0.8;

/// The test before, as a plan sees it. Its design is the beliefs' anchor.
pub struct Earlier {
    pub belief: Belief,
    /// Its replications, how many of them are back, and their mean excess over each limit.
    pub days: f64,
    pub back: f64,
    pub seen: Vec<f64>,
    /// Whether the later tests run on its streams.
    pub lends: bool,
}

impl Earlier {
    /// The chance that `belief` passes a test with so many more `days`. Its own design goes on.
    pub fn chance(&self, belief: &Belief, alpha: Significance, days: f64) -> f64 {
        let is_own = belief.point == self.belief.point;
        if !self.lends {
            return belief.chance(alpha, days);
        }
        let limits = belief
            .limits
            .iter()
            .zip(&self.belief.limits)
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
            let doubt =
                own.error.powi(2) - shared.powi(2) + (shared - settled * lent.error).powi(2);
            let spread = doubt.max(0.0).sqrt().hypot(own.luck(alpha, 1.0 / to_come));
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
    /// Its part of the error.
    pub part: f64,
}

/// Candidates, cheapest first, and what is left to test them with.
pub struct Planner<'a> {
    pub candidates: &'a [Belief],
    pub replications: u64,
    pub error: f64,
    /// The fewest replications of a test.
    pub least: u64,
    /// The cost of the design that has passed already.
    pub held: Option<f64>,
    pub earlier: Option<&'a Earlier>,
}

impl Planner<'_> {
    /// Each candidate's chance in a test of so many `replications`, with this `part` of the error.
    pub fn chances(&self, replications: u64, part: f64) -> Vec<f64> {
        let (alpha, days) = (Significance::new(part * self.error), replications as f64);
        let chance = |belief: &Belief| match self.earlier {
            _ if replications < self.least => 0.0,
            Some(earlier) => earlier.chance(belief, alpha, days),
            None => belief.chance(alpha, days),
        };
        self.candidates.iter().map(chance).collect()
    }

    /// The candidate with the least expected loss, if no test followed. `None` where nothing promises
    /// to beat what is held.
    fn best(&self, chances: &[f64], forfeit: f64) -> Option<usize> {
        let loss = |at: usize| {
            let cost = self.candidates[at].cost;
            let failed = self.held.unwrap_or(cost + forfeit);
            failed + chances[at] * (cost - failed)
        };
        let least = self.held.map_or(LEAST_CHANCE.0, |_| LEAST_CHANCE.1);
        let worthwhile =
            (0..chances.len()).filter(|&at| chances[at] >= least && self.is_cheaper(at));
        worthwhile.min_by(|&a, &b| loss(a).total_cmp(&loss(b)))
    }

    fn is_cheaper(&self, candidate: usize) -> bool {
        self.held
            .is_none_or(|held| self.candidates[candidate].cost < held)
    }

    /// One test with all that is left. If none could pass, it is of a design that is likely to be feasible.
    pub fn last(&self, forfeit: f64) -> Option<Choice> {
        let likely = || {
            self.held
                .is_none()
                .then(|| cheapest_with(LIKELY, &self.credences()))
        };
        let best = self.best(&self.chances(self.replications, 1.0), forfeit);
        Some(Choice {
            candidate: best.or_else(likely)?,
            replications: self.replications,
            part: 1.0,
        })
    }

    /// A test that leaves enough for another, if there is room and use for both.
    pub fn early(&self, forfeit: f64) -> Option<Choice> {
        let number = usize::from(self.earlier.is_some());
        let most = self
            .replications
            .checked_sub(self.least)
            .filter(|&most| most >= self.least)?;
        let share = match self.candidates[0].limits.len() > MANY_LIMITS.0 {
            true => MANY_LIMITS.1,
            false => EARLY_SHARES[number],
        };
        let replications = ((share * self.replications as f64) as u64).clamp(self.least, most);
        let part = EARLY_ERRORS[number];
        let chances = self.chances(replications, part);
        let candidate = self.best(&chances, forfeit)?;
        let belief = &self.candidates[candidate];
        let borrows_well = |earlier: &Earlier| {
            let is_alike = belief
                .limits
                .iter()
                .any(|own| own.correlation >= WORTH_HALVING);
            is_alike && belief.point != earlier.belief.point && earlier.lends
        };
        self.earlier.is_none_or(borrows_well).then_some(Choice {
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
        (self.earlier.is_none()
            && spare >= LEAST_PILOT
            && self.candidates[last.candidate].is_alike())
        .then_some(Choice {
            replications: spare,
            part: 0.0,
            ..last
        })
    }

    /// What ending without a pass should count as, in the objective's units.
    pub fn forfeit(&self) -> f64 {
        let bold = &self.candidates[cheapest_with(0.5, &self.credences())];
        let safe = cheapest_with(USUAL_CHANCE, &self.chances(self.replications, 1.0));
        // On a coarse lattice the room is one step.
        let mut rooms = self.candidates[safe..]
            .iter()
            .map(|own| own.cost - bold.cost);
        FORFEIT * rooms.find(|&room| room > 0.0).unwrap_or(0.0)
    }

    fn credences(&self) -> Vec<f64> {
        self.candidates.iter().map(Belief::credence).collect()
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
    fn ladder(error: f64, correlation: f64) -> Vec<Belief> {
        let rung = |i: i32| Belief {
            point: vec![i.into()],
            cost: i.into(),
            objective: (i.into(), 0.0),
            limits: vec![Forecast {
                excess: -0.1 * f64::from(i),
                error,
                shared: error,
                noise: 1.0,
                correlation,
                ..Forecast::default()
            }],
        };
        (0..30).map(rung).collect()
    }

    fn planner<'a>(candidates: &'a [Belief], held: Option<f64>) -> Planner<'a> {
        Planner {
            candidates,
            replications: 100,
            error: 0.05,
            least: 20,
            held,
            earlier: None,
        }
    }

    #[test]
    fn a_step_inside_is_taken_while_it_saves_more_than_it_costs() {
        // The test needs 2.1 standard errors, so rungs 3 to 5 pass with 0.81, 0.97 and 0.998.
        let ladder = ladder(0.0, 0.0);
        let chosen = |held, forfeit| {
            planner(&ladder, held)
                .last(forfeit)
                .map(|own| own.candidate)
        };
        assert_eq!(
            [5.0, 20.0, 200.0].map(|forfeit| chosen(None, forfeit)),
            [Some(3), Some(4), Some(5)]
        );
        assert_eq!(chosen(Some(12.0), 0.0), Some(4));
        assert_eq!(chosen(Some(1.0), 0.0), None);
    }

    #[test]
    fn borrowed_days_let_a_short_test_be_bolder_and_leave_room_for_a_third() {
        let plan = |correlation, lends| {
            let ladder = ladder(0.03, correlation);
            let earlier = Earlier {
                belief: ladder[12].clone(),
                days: 1000.0,
                back: 1000.0,
                seen: vec![-1.2],
                lends,
            };
            let planner = Planner {
                earlier: Some(&earlier),
                ..planner(&ladder, Some(12.0))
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
