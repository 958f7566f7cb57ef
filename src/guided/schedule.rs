//! How the guided method divides its budget into rounds.

use super::Tuning;
use crate::Limit;
use crate::compass::State;
use crate::compass::iteration::{BATCH_MULTIPLE, Increment, Proposal, owed};

/// The incumbent's part of what equation 2 shares out.
const BEST_SHARE: f64 = 0.5;

/// The sizes of one round. They follow from the budget and the dimension, and never from the goal.
pub struct Schedule<'a> {
    state: &'a State,
    tuning: &'a Tuning,
    /// The most replications that the round may take.
    allowance: u64,
    /// The fewest replications of a design, and their mean over the search.
    n0: u64,
    mean: f64,
    /// The designs of a round that has no model yet, and of one that has.
    pub first: usize,
    pub designs: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(state: &'a State, tuning: &'a Tuning, n0: Option<u64>, allowance: u64) -> Self {
        let (freedom, n0) = (state.space.freedom() as f64, n0.unwrap_or(1));
        let search = (1.0 - tuning.confirm_share) * state.own_budget() as f64;
        let turns = (state.searches as f64).powf(tuning.turns_power);
        let usual = (tuning.designs.0 + tuning.designs.1 * freedom) * turns.sqrt();
        let growth = (search / (tuning.usual_replications * usual))
            .powf(tuning.designs_power)
            .min(2.0);
        let all = (usual * growth).min(search / n0 as f64).max(1.0);
        // Enough to show that a cost is linear, if that leaves most of the designs for later.
        let first = (tuning.first_share * all)
            .max(freedom + 5.0)
            .min(0.4 * all)
            .max(2.0);
        let rounds = turns * tuning.rounds * (all / usual).sqrt();
        let designs = ((all - first) / rounds).round().max(2.0) as usize;
        Self {
            state,
            tuning,
            allowance,
            n0,
            mean: search / all,
            first: first as usize,
            designs,
        }
    }

    /// The replications of each design.
    pub fn replications(&self) -> f64 {
        let spent = (self.state.committed() - self.state.inherited) as f64;
        let (progress, ramp) = (
            spent / (spent + self.allowance as f64),
            &self.tuning.replications,
        );
        let planned = self.mean * (ramp.start + (ramp.end - ramp.start) * progress);
        planned.max(self.n0 as f64)
    }

    /// The round in which each of `points` gets about `each` replications, and the first more. It
    /// begins the iteration `opening`, or else adds to the last.
    pub fn round(&self, points: Vec<Vec<i64>>, each: f64, opening: Option<usize>) -> Proposal {
        let Self {
            state, tuning, n0, ..
        } = *self;
        let is_first = state.archive.designs.is_empty();
        let draws = u64::from(!is_first && opening.is_some());
        let is_noisy = |limit: &Limit| state.known().supports[limit.output].noisy;
        let aim_share = match (is_first, state.goal.limits.iter().any(is_noisy)) {
            (true, _) => 0.0,
            (false, true) => tuning.aim_share.0,
            (false, false) => tuning.aim_share.1,
        };
        let count = points.len().max(1) as u64;
        let wanted = (each * count as f64 / (1.0 - aim_share)).round() as u64;
        // Fractions of a replication are carried over, as a small budget cannot spare one each round.
        let due = |spent: u64| (tuning.increment_share * spent as f64) as u64;
        let increment = draws * (due(state.committed() + wanted) - due(state.committed()));
        let frame = increment + draws * n0 + opening.map_or(0, |k| owed(state, k).sum());
        let mut total = wanted + frame;
        if state.fills_batches() {
            total = total
                .saturating_sub(BATCH_MULTIPLE / 2)
                .max(frame + count * n0 + 2)
                .next_multiple_of(BATCH_MULTIPLE);
        }
        // A round takes in a remainder too small to be the next.
        if 3 * total > 2 * self.allowance {
            total = self.allowance;
        }
        let own = total.saturating_sub(frame);
        let count = count.min(own / n0).max(1);
        let extra = ((aim_share * own as f64).round() as u64).min(own.saturating_sub(count * n0));
        let shared = own - extra;
        let replications = |i: u64| {
            let planned =
                shared / count + u64::from(i < shared % count) + if i == 0 { extra } else { 0 };
            // Some design is always repeated, or the noise would stay unknown.
            planned
                .max(n0)
                .max(if i <= u64::from(is_first) && count > 2 {
                    2
                } else {
                    1
                })
        };
        Proposal {
            extends: opening.is_none(),
            incumbent: None,
            draws: draws as usize,
            n0,
            increment: Increment::Shared {
                total: increment + if points.is_empty() { own } else { 0 },
                best_share: BEST_SHARE,
                fill: state.fills_batches(),
            },
            added: points
                .into_iter()
                .zip((0..count).map(replications))
                .collect(),
            block: None,
            guidance: None,
        }
    }
}
