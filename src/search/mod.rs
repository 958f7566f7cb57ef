//! Search over a lattice: COMPASS, as published or guided by a model of the outputs, then confirmation.
//!
//! ```
//! use simcompass::search::{Search, Settings};
//! use simcompass::space::Space;
//! use simcompass::{Goal, Outcomes, Solver, Status};
//!
//! let goal = Goal { outputs: 1, objective: 0, maximize: false, limits: vec![] };
//! let mut search = Search::new(Space::boxed(&[(0, 99)])?, goal, Settings::new(200, 1))?;
//! while let Some(batch) = search.ask()? {
//!     let cost = |x: &[i64]| (x[0] - 37).pow(2) as f64;
//!     let values: Vec<_> = batch.requests.iter().map(|r| cost(&batch.designs[r.design])).collect();
//!     search.tell(&Outcomes { status: vec![Status::Done; values.len()], values })?;
//! }
//! assert_eq!(search.report().x, Some(vec![37]));
//! # Ok::<(), simcompass::Error>(())
//! ```

mod answer;
pub(crate) mod archive;
mod compass;
pub(crate) mod confirm;
pub(crate) mod frame;
mod orders;
mod settings;
mod state;
mod strategy;
#[cfg(test)]
mod tests;

pub use frame::least_count;
pub use settings::{Allocation, Compass, Guided, MAX_BUDGET, MIN_BUDGET, Method, Settings};

pub(crate) use state::{ESTIMATION_SHARE, State};
pub(crate) use strategy::Strategy;

use confirm::Confirmation;
use frame::Frame;
use orders::Orders;

use crate::guided::Guide;
use crate::halt::{Halt, Halted};
use crate::space::Space;
use crate::streams::{Block, SolverRng};
use crate::{
    Batch, Error, Goal, Milestone, Outcomes, Relaxation, Report, Result, Solver, Status, Trace,
};

/// A replication from an earlier leg of a run.
#[derive(Debug, Clone, Copy)]
pub struct Observation<'a> {
    /// The design, as the simulator takes it.
    pub x: &'a [i64],
    /// Its stream's seed.
    pub seed: u64,
    /// Its outputs; NaN where it failed.
    pub outputs: &'a [f64],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Searching,
    Confirming,
    Finished,
}

/// A search as a [`Solver`].
pub struct Search {
    state: State,
    strategy: Box<dyn Strategy>,
    frame: Frame,
    confirmation: Confirmation,
    phase: Phase,
    orders: Orders,
    rng: SolverRng,
    history: Vec<Milestone>,
    relaxations: Vec<Option<Relaxation>>,
}

impl Search {
    /// A search of `space` for `goal`.
    pub fn new(space: Space, goal: Goal, settings: Settings) -> Result<Self> {
        goal.validate()?;
        settings.validate()?;
        let strategy: Box<dyn Strategy> = match settings.method {
            Method::Guided(options) => Box::new(Guide::new(options)),
            Method::Compass(options) => Box::new(options),
        };
        Ok(Self {
            state: State::new(space, goal, settings),
            strategy,
            frame: Frame::new(),
            confirmation: Confirmation::new(settings.confidence),
            phase: Phase::Searching,
            orders: Orders::default(),
            rng: settings.streams.solver_rng(settings.leg),
            history: Vec::new(),
            relaxations: Vec::new(),
        })
    }

    /// Starts from the replications of earlier legs, which count against the budget. Those that
    /// once confirmed an answer now guide the search, so `leg` must be new. A leg of 0 is taken as 1.
    pub fn warm_start(&mut self, observations: &[Observation]) -> Result<()> {
        if !self.state.archive.designs.is_empty() {
            return Err(Error::OutOfTurn(
                "a warm start must come first, and only once",
            ));
        }
        let state = &mut self.state;
        let locate = |observation: &Observation| {
            let fits = observation.outputs.len() == state.goal.outputs;
            let point = state.space.point(observation.x).filter(|_| fits);
            let reason = || {
                format!(
                    "the replication at {:?} is of another problem",
                    observation.x
                )
            };
            point.ok_or_else(|| Error::argument("observations", reason()))
        };
        observations
            .iter()
            .try_for_each(|observation| locate(observation).map(drop))?;
        if state.settings.leg == 0 && !observations.is_empty() {
            state.settings.leg = 1;
            self.rng = state.settings.streams.solver_rng(1);
        }
        let this_leg = Block::of_round(state.settings.leg, 0);
        for Observation { x, seed, outputs } in observations {
            let design = state.visit(&state.space.point(x).unwrap_or_default(), 0);
            let stream = state.settings.streams.search(x).position(*seed);
            // The seed of a test falls anywhere in the series, so hardly ever in an earlier leg's part.
            let stream = Some(stream).filter(|&stream| Block::of_stream(stream) < this_leg);
            let outputs = Some(*outputs).filter(|row| row.iter().all(|y| y.is_finite()));
            state.archive.record(design, stream, outputs);
        }
        state.inherited = state.archive.spent;
        self.note_progress();
        Ok(())
    }

    /// Orders the next iteration or test, or moves on to the next phase.
    fn plan(&mut self, halt: Halt) -> std::result::Result<(), Halted> {
        let (state, rng) = (&mut self.state, &mut self.rng);
        if self.phase == Phase::Searching {
            // Until something has a mean there is nothing to confirm.
            let horizon = if state.is_blind() {
                state.budget
            } else {
                self.strategy
                    .horizon(state)
                    .min(state.budget - self.confirmation.reserve(state))
            };
            let allowance = horizon
                .min(state.budget)
                .saturating_sub(state.archive.spent);
            if allowance > 0 {
                let proposal = self.strategy.propose(
                    state,
                    self.frame.trace.iterations.len(),
                    allowance,
                    rng,
                    halt,
                )?;
                if let Some(counts) = self.frame.iterate(state, &proposal, allowance, rng) {
                    self.orders.search(state, &counts, proposal.block);
                    return Ok(());
                }
            }
            self.phase = Phase::Confirming;
        }
        if self.confirmation.wants_test(state) {
            let mut order = self.confirmation.continue_test(state);
            if order.is_none() {
                let candidates = self.strategy.candidates(state, rng, halt)?;
                let k = self.frame.trace.iterations.len();
                order = self.confirmation.start_test(state, candidates, k, halt)?;
            }
            if let Some((design, count, series)) = order {
                self.orders.fresh(design, count, series);
                return Ok(());
            }
        }
        self.phase = Phase::Finished;
        let settled = self.settled_answer();
        self.relaxations = self
            .strategy
            .conclude(&self.state, settled, &mut self.rng, halt)?;
        Ok(())
    }

    fn note_progress(&mut self) {
        self.history.extend(self.incumbent());
    }
}

impl Solver for Search {
    fn prepare(&mut self, halt: &dyn Fn() -> bool) -> bool {
        if self.orders.asked() > 0 || !self.orders.is_empty() || self.phase == Phase::Finished {
            return true;
        }
        let before = (self.strategy.boxed(), self.rng.clone(), self.phase);
        if self.plan(Halt(halt)).is_err() {
            (self.strategy, self.rng, self.phase) = before;
            return false;
        }
        let designs = &mut self.frame.trace.designs;
        let new = &self.state.archive.points[designs.len()..];
        designs.extend(new.iter().map(|point| self.state.space.values(point)));
        true
    }

    fn ask(&mut self) -> Result<Option<Batch>> {
        if self.orders.asked() > 0 {
            return Err(Error::OutOfTurn(
                "tell the last batch's outcomes before asking again",
            ));
        }
        self.prepare(&|| false);
        Ok(self.orders.next_batch(&self.state))
    }

    fn tell(&mut self, outcomes: &Outcomes) -> Result<()> {
        if self.orders.asked() == 0 {
            return Err(Error::OutOfTurn(
                "ask for a batch before telling its outcomes",
            ));
        }
        let rows = outcomes.rows(self.orders.asked(), self.state.goal.outputs)?;
        for ((design, stream), (status, row)) in self.orders.take_asked().into_iter().zip(rows) {
            if status == Status::NotRun {
                self.orders.cancel();
                continue;
            }
            let outputs = (status == Status::Done).then_some(row);
            self.state.archive.record(design, stream, outputs);
            if let (None, Some(outputs)) = (stream, outputs) {
                self.confirmation.observe(outputs);
            }
        }
        let is_futile = self.phase == Phase::Confirming && self.confirmation.is_futile(&self.state);
        if self.orders.is_empty() || self.state.left() == 0 || is_futile {
            self.orders.cancel();
            if self.phase != Phase::Searching {
                self.confirmation.finish_test(&self.state);
            }
            self.note_progress();
        }
        Ok(())
    }

    fn cap_budget(&mut self, replications: u64) {
        // What is half done is finished with one more replication at the least.
        let begun = u64::from(!self.orders.is_empty());
        let least = self.state.archive.spent + begun.max(self.orders.asked() as u64);
        self.state.budget = replications.max(least).min(self.state.settings.budget);
    }

    fn incumbent(&self) -> Option<Milestone> {
        self.answer().map(|design| self.milestone(design))
    }

    fn report(&self) -> Report {
        self.write_report()
    }

    fn trace(&self) -> Option<&Trace> {
        Some(&self.frame.trace)
    }
}
