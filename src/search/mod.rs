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
mod audit;
mod flight;
mod grounds;
mod ordering;
mod planning;
mod published;
mod sharing;
#[cfg(test)]
mod tests;

#[doc(hidden)]
pub use crate::compass::iteration::least_count;
pub use crate::compass::{
    Allocation, Compass, Guided, InFlight, MAX_BUDGET, MIN_BUDGET, Method, Settings,
};

pub use audit::Earlier;

use std::collections::HashSet;
use std::sync::Arc;

use audit::Audit;

use crate::compass::State;
use crate::compass::iteration::Frame;
use crate::confirm::{Belief, Confirmation};
use crate::protocol::orders::Orders;
use crate::protocol::reruns::Reruns;
use crate::strategy::{Outlook, Strategy};

use crate::guided::Guide;
use crate::problem::space::Space;
use crate::protocol::halt::Halt;
use crate::protocol::solver::check_ask;
use crate::protocol::streams::{Block, SolverRng};
use crate::{
    Batch, Error, Goal, Inheritance, Milestone, Outcomes, Phase, Randomness, Report, Result,
    Solver, Terms, Trace,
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

/// A search as a [`Solver`].
#[derive(Clone)]
pub struct Search {
    state: State,
    strategy: Box<dyn Strategy>,
    frame: Frame,
    confirmation: Confirmation,
    phase: Phase,
    orders: Orders,
    rng: SolverRng,
    history: Vec<Milestone>,
    reruns: Reruns,
    /// How many requests may stay under way until it next asks.
    lag: u64,
    outlook: Outlook,
    /// What a longer run could test, once this one has ended.
    prospects: Vec<Belief>,
    /// Earlier runs' replications until they are checked, and then what became of them.
    audit: Option<Audit>,
    inheritance: Option<Inheritance>,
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
            reruns: Reruns::default(),
            lag: 0,
            outlook: Outlook::default(),
            prospects: Vec::new(),
            audit: None,
            inheritance: None,
        })
    }

    /// The same on other than the default terms.
    pub fn on_terms(mut self, terms: Terms) -> Result<Self> {
        terms.validate(self.state.goal.outputs)?;
        if !self.state.archive.designs.is_empty() {
            return Err(Error::OutOfTurn(
                "the terms must come before any replication",
            ));
        }
        self.state.terms = terms;
        Ok(self)
    }

    /// The same where it plans on while some replications are under way. [`Solver::due`] then says
    /// which outcomes it needs. By default it waits for each batch.
    pub fn with_in_flight(mut self, in_flight: InFlight) -> Self {
        self.state.in_flight = in_flight;
        self
    }

    /// The same where the objective is a known function of the design, which then needs no model.
    /// Each replication must still give it as the objective's output. The function is also asked
    /// about points outside the space, and may answer NaN for those.
    pub fn with_cost(mut self, cost: impl Fn(&[i64]) -> f64 + Send + Sync + 'static) -> Self {
        let space = self.state.space.clone();
        self.state.cost = Some(Arc::new(move |point| cost(&space.values(point))));
        self
    }

    /// Starts from the replications of earlier legs, which count against the budget. Those that
    /// once confirmed an answer now guide the search, so `leg` must be new. A leg of 0 is taken as 1.
    /// One outside the space is refused, unless it is a baseline's or may be another level's.
    pub fn warm_start(&mut self, observations: &[Observation]) -> Result<()> {
        if !self.state.archive.designs.is_empty() {
            return Err(Error::OutOfTurn(
                "a warm start must come first, and only once",
            ));
        }
        let state = &mut self.state;

        let check = |observation: &Observation| {
            let (streams, leg) = (state.settings.streams, state.settings.leg);
            let is_placed = state.space.point(observation.x).is_some()
                || state.searches > 1
                || streams.is_baselines(leg, observation.seed);
            if !is_placed || observation.outputs.len() != state.goal.outputs {
                let reason = format!(
                    "the replication at {:?} is of another problem",
                    observation.x
                );
                return Err(Error::argument("observations", reason));
            }
            state.terms.check(observation.outputs)
        };
        observations.iter().try_for_each(check)?;
        if state.settings.leg == 0 && !observations.is_empty() {
            state.settings.leg = 1;
            self.rng = state.settings.streams.solver_rng(1);
        }
        let this_leg = Block::of_round(state.settings.leg, 0);
        let mut seen = HashSet::new();
        for Observation { x, seed, outputs } in observations {
            let Some(point) = state.space.point(x) else {
                state.pass_over();
                continue;
            };
            let design = state.visit(&point, 0);
            let stream = state.settings.streams.search(x).position(*seed);
            // The seed of a test falls anywhere in the series, so hardly ever in an earlier leg's part.
            let stream = Some(stream).filter(|&stream| Block::of_stream(stream) < this_leg);
            let outputs = state.terms.usable(&state.goal, outputs);
            match outputs.is_some() && !seen.insert((design, *seed)) {
                true => state.record_rerun(design),
                false => state.record(design, stream, outputs),
            }
        }
        state.inherited = state.archive.spent;
        self.note_progress();
        Ok(())
    }

    /// Lets the replications of other runs guide the search, unless a check of a few shows that the
    /// simulator has changed. They cost no budget and support no claim. Call it after `warm_start`.
    ///
    /// The search's streams must not be those of any of the `sources`.
    pub fn inform(&mut self, sources: Vec<Vec<Earlier>>) -> Result<()> {
        if self.phase != Phase::Searching || !self.frame.trace.iterations.is_empty() {
            return Err(Error::OutOfTurn(
                "earlier replications must come before the search, and only once",
            ));
        }
        if sources
            .iter()
            .flatten()
            .any(|row| row.outputs.len() != self.state.goal.outputs)
        {
            return Err(Error::argument(
                "sources",
                "each replication needs every output",
            ));
        }
        self.audit = Some(Audit::new(&self.state, sources));
        self.phase = Phase::Checking;
        Ok(())
    }

    /// What is half done is finished with one more replication at the least.
    fn least_budget(&self) -> u64 {
        let begun = u64::from(!self.orders.is_empty());
        self.state.committed().max(self.state.archive.spent + begun)
    }

    fn record(
        &mut self,
        design: usize,
        (stream, seed): (Option<u64>, u64),
        outputs: Option<&[f64]>,
    ) {
        let is_rerun = stream.is_some() && {
            let State { goal, terms, .. } = &self.state;
            let judged = outputs.map(|row| goal.judged_outputs().map(|k| terms.value(row, k)));
            self.reruns.note(design, seed, judged)
        };
        match is_rerun && outputs.is_some() {
            true => self.state.record_rerun(design),
            false => self.state.record(design, stream, outputs),
        }
        if let Some(audit) = &mut self.audit {
            audit.observe((self.state.archive.points[design].clone(), seed), outputs);
        }
    }

    fn note_progress(&mut self) {
        self.history.extend(self.incumbent());
    }
}

impl Solver for Search {
    fn prepare(&mut self, halt: &dyn Fn() -> bool) -> bool {
        self.prepare_by(Halt(halt), Self::plan).is_ok()
    }

    fn ask(&mut self) -> Result<Option<Batch>> {
        self.prepare(&|| false);
        check_ask(self.awaited())?;
        let first = self.orders.asked();
        let batch = ordering::next_batch(&self.state, &mut self.orders);
        for position in first..self.orders.asked() {
            let design = self.orders.asked_at(position).design;
            self.state.send(Some(design), self.asked_stream(position));
        }
        self.look_ahead();
        Ok(batch)
    }

    fn due(&self) -> Option<usize> {
        Some(self.awaited())
    }

    fn tell(&mut self, outcomes: &Outcomes) -> Result<()> {
        let count = outcomes.answered(self.awaited(), self.orders.asked())?;
        let rows = self.state.terms.read(&self.state.goal, outcomes, count)?;
        let has_news = self.receive(&rows);
        self.review(has_news);
        Ok(())
    }

    fn cap_budget(&mut self, replications: u64) {
        self.state.budget = replications
            .max(self.least_budget())
            .min(self.state.settings.budget);
    }

    fn note_randomness(&mut self, randomness: Randomness) {
        self.state.randomness = randomness;
    }

    fn phase(&self) -> Phase {
        self.phase
    }

    fn incumbent(&self) -> Option<Milestone> {
        self.answer().map(|design| self.milestone(design))
    }

    fn report(&self) -> Report {
        self.write_report()
    }

    fn twin(&self) -> Option<Box<dyn Solver>> {
        Some(Box::new(self.clone()))
    }

    fn trace(&self) -> Option<&Trace> {
        Some(&self.frame.trace)
    }
}
