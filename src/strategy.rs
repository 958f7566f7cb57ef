//! What a method adds to the COMPASS frame.

use crate::Relaxation;
use crate::compass::State;
use crate::compass::iteration::Proposal;
use crate::confirm::Belief;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::streams::SolverRng;

/// What a model makes of the answer's surroundings. The lists have an entry for each limit, or none.
#[derive(Debug, Clone, Default)]
pub struct Outlook {
    pub relaxations: Vec<Option<Relaxation>>,
    pub binding: Vec<Option<bool>>,
    /// By how much a design nearby might better the objective.
    pub headroom: Option<f64>,
}

pub trait Strategy: Send {
    /// The number of replications spent at which the search gives way to confirmation.
    fn horizon(&self, state: &State) -> u64;

    /// What it wants of iteration `k`, which may take up to `allowance` replications.
    fn propose(
        &mut self,
        state: &State,
        k: usize,
        allowance: u64,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Proposal, Halted>;

    /// The design to name if the run stopped now. Its means meet the limits if any design's do.
    fn lead(&self, state: &State) -> Option<usize>;

    /// The designs worth confirming, as all observations so far show them.
    fn candidates(
        &mut self,
        state: &State,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Vec<Belief>, Halted>;

    /// The share of failures above which a design is avoided.
    fn tolerable_failures(&self, state: &State) -> f64 {
        state.usual_failures()
    }

    /// Takes in the last observations, and looks around the answer: the design `tested`, or else
    /// the lead.
    fn conclude(
        &mut self,
        state: &State,
        tested: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Outlook, Halted>;

    /// A copy to go back to if planning is halted.
    fn boxed(&self) -> Box<dyn Strategy>;
}
