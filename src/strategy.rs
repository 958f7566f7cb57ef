//! What a method adds to the COMPASS iteration.

use dyn_clone::DynClone;

use crate::compass::State;
use crate::compass::iteration::Proposal;
use crate::confirm::Predictive;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::streams::SolverRng;
use crate::{Neighbour, Relaxation, Slice};

/// What a model makes of the answer's surroundings. The lists have an entry for each limit, or none.
#[derive(Debug, Clone, Default)]
pub struct Sensitivity {
    pub relaxations: Vec<Option<Relaxation>>,
    pub binding: Vec<Option<bool>>,
    /// By how much a design nearby might better the objective.
    pub headroom: Option<f64>,
    /// How many restarts have failed to find a better region than the last.
    pub restarts: u64,
    pub neighbours: Vec<Neighbour>,
    pub slices: Vec<Slice>,
}

/// What a design must do to beat the answer: be better by more than `tolerance`, and lie `margins`
/// inside the limits.
#[derive(Debug, Clone)]
pub struct IndifferenceZone {
    pub tolerance: f64,
    pub margins: Vec<f64>,
}

/// A design that might beat the answer.
#[derive(Debug, Clone)]
pub struct Rival {
    pub point: Vec<i64>,
    /// The chance of that, by the model.
    pub chance: f64,
    pub is_neighbour: bool,
}

pub(crate) trait Strategy: DynClone + Send {
    /// The number of replications spent at which the search gives way to confirmation.
    fn search_end(&self, state: &State) -> u64;

    /// What it wants of iteration `k`, which may take up to `allowance` replications.
    fn propose(
        &mut self,
        state: &State,
        k: usize,
        allowance: u64,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Proposal, Halted>;

    /// The replications over which its aim has held still. `None` if it needs every outcome before
    /// it chooses again.
    fn stable_for(&self) -> Option<u64> {
        None
    }

    /// How many replications of earlier runs it learns from.
    fn learns_from(&self, state: &State) -> u64 {
        state.data.earlier()
    }

    /// The design to name if the run stopped now. Its means meet the limits if any design's do.
    fn incumbent(&self, state: &State) -> Option<usize>;

    /// The simulated design that it expects to be best, whatever that one's own means are.
    fn favourite(&self, state: &State) -> Option<usize> {
        self.incumbent(state)
    }

    /// The designs worth confirming, as all observations so far show them. Their forecasts are
    /// compared with the design `anchor`, or else with the best.
    fn candidates(
        &mut self,
        state: &State,
        anchor: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Vec<Predictive>, Halted>;

    /// The share of failures above which a design is avoided.
    fn tolerable_failures(&self, state: &State) -> f64 {
        state.usual_failures()
    }

    /// Takes in the last observations, and looks around the answer: the design `tested`, or else
    /// the incumbent.
    fn conclude(
        &mut self,
        state: &State,
        tested: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Sensitivity, Halted>;

    /// The rivals of the design `answer`, the likeliest first; `None` where there is no model.
    fn rivals(
        &mut self,
        state: &State,
        answer: usize,
        zone: &IndifferenceZone,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Option<Vec<Rival>>, Halted>;
}

dyn_clone::clone_trait_object!(Strategy);
