//! When the search starts afresh, and with how much of its budget.
//!
//! The model narrows on one region, which may not be the best. A restart finds switches that pay only once
//! their settings are tuned, the period of a cycle, or a small hill on a plain.

use super::Plan;
use super::challenger::{Challenger, Step};
use super::model::Memory;
use super::optima::Optima;
use super::schedule::{JOINED_ROUNDS, ROUNDS, Round};
use super::sensitivity::headroom;
use crate::compass::State;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::streams::SolverRng;
use crate::stats::Moments;

/// A region has settled once no design in it should better the objective by this part.
const SETTLED: f64 = 0.005;
/// A restart takes this part of what the search has left or, to be of any use, up to `MOST_SHARE`.
const USUAL_SHARE: f64 = 0.2;
const MOST_SHARE: f64 = 0.6;
/// There are no more after so many in a row have lost.
const PATIENCE: u64 = 5;

#[derive(Debug, Clone, Default)]
pub struct Restarts {
    challenger: Option<Challenger>,
    /// The rounds that the incumbent's region has had, and how many it must have before the next restart.
    rounds: usize,
    due_at: usize,
    is_settled: bool,
    /// Whether its model has the incumbent meet the limits.
    is_feasible: bool,
    begun: u64,
    /// How many have lost since the last that won.
    pub losses: u64,
}

impl Restarts {
    pub fn is_running(&self) -> bool {
        self.challenger.is_some()
    }

    /// Whether the region has settled, and no other is looked for any more.
    pub fn are_over(&self) -> bool {
        self.is_settled && self.losses >= PATIENCE
    }

    /// Takes note of a round in the incumbent's region.
    pub fn observe(&mut self, optima: &Optima) {
        let (model, incumbent) = (optima.pool.model, optima.incumbent());
        (self.rounds, self.is_feasible) = (self.rounds + 1, incumbent.is_feasible());
        self.is_settled = self.rounds >= self.due_at.max(ROUNDS - 1) && {
            let objective =
                |own: &super::Candidate| model.responses[0].mean(own.predictions[0].mean);
            let means: Moments = optima
                .visited()
                .iter()
                .map(|pair| objective(pair.1))
                .collect();
            let gain = headroom(&optima.pool, incumbent);
            // On a plain, the doubt outweighs every difference that the model can see.
            gain <= SETTLED * objective(incumbent).abs()
                || gain >= means.variance().sqrt()
                || model.state.runs_once() && model.state.data.find(&optima.aim().point).is_some()
        };
    }

    /// The next round of a restart, if one is under way or due. One that wins replaces the `memory`.
    pub fn round(
        &mut self,
        state: &State,
        memory: &mut Memory,
        plan: &Plan,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Option<Round>, Halted> {
        let allowance = plan.allowance as f64 / state.levels as f64;
        let share = (USUAL_SHARE * allowance).max(Challenger::least(plan.designs));
        let is_due = !self.is_running()
            && self.is_settled
            && !self.are_over()
            && share <= MOST_SHARE * allowance;
        if let Some(centre) = memory.centre.as_ref().filter(|_| is_due) {
            let is_near = self.begun % 2 == 1;
            self.challenger = Some(Challenger::new(
                state,
                share,
                centre.point.clone(),
                self.is_feasible,
                is_near,
            ));
            self.begun += 1;
        }
        let Some(challenger) = &mut self.challenger else {
            return Ok(None);
        };
        match challenger.step(state, plan, rng, halt)? {
            Step::Run(round) => return Ok(Some(round)),
            Step::Wait => return Ok(None),
            Step::Won(better) => {
                (*memory, self.losses, self.due_at) = (better, 0, self.rounds + JOINED_ROUNDS)
            }
            Step::Lost(designs) => {
                // So many thin samples would crowd out the region's own.
                memory.hidden.extend(
                    designs
                        .into_iter()
                        .map(|(point, count)| (point, 2 * count + 1)),
                );
                self.losses += 1;
            }
        }
        (self.challenger, self.is_settled) = (None, false);
        Ok(None)
    }
}
