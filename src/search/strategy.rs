//! What a method adds to the COMPASS frame.

use super::State;
use super::confirm::Belief;
use super::frame::Proposal;
use crate::Relaxation;
use crate::halt::{Halt, Halted};
use crate::streams::SolverRng;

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

    /// Takes in the last observations, and says what loosening each limit would gain on the
    /// answer: the design `tested`, or else the lead.
    fn conclude(
        &mut self,
        state: &State,
        tested: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Vec<Option<Relaxation>>, Halted>;

    /// A copy to go back to if planning is halted.
    fn boxed(&self) -> Box<dyn Strategy>;
}
