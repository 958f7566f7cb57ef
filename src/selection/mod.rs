//! Ranking and selection: the best feasible one of a list of candidates.
//!
//! ```
//! use simcompass::run::{Runner, solve};
//! use simcompass::selection::{NormalSystems, Selection, Settings};
//! use simcompass::{Goal, Limit, Side};
//!
//! // Each candidate's mean cost and mean wait. The cheapest waits too long.
//! let systems = NormalSystems::new(vec![vec![1.0, 3.0], vec![2.0, 1.0], vec![3.0, 1.0]])?;
//! let limits = vec![Limit { output: 1, side: Side::AtMost, bound: 2.0 }];
//! let goal = Goal { outputs: 2, objective: 0, maximize: false, limits };
//! let mut selection = Selection::new(goal, &Settings::new(3, 600, 1))?;
//! assert_eq!(solve(&mut selection, &systems, &Runner::default())?.x, Some(vec![1]));
//! # Ok::<(), simcompass::Error>(())
//! ```

mod answer;
mod confirm;
mod ledger;
mod planning;
mod sar;
mod sequential;
mod settings;
mod streams;
mod sweep;
#[cfg(test)]
mod tests;
mod trials;

pub use settings::{MAX_CANDIDATES, Method, Sar, Settings, Tolerances};
#[doc(hidden)]
pub use sweep::Sweep;
#[doc(hidden)]
pub use trials::{NormalSystems, Trial};

use std::collections::BTreeMap;

use ledger::Ledger;
use streams::NextStreams;

use crate::compass::MAX_BUDGET;
use crate::protocol::orders::Orders;
use crate::protocol::reruns::Reruns;
use crate::protocol::solver::{check_ask, lag};
use crate::protocol::streams::Streams;
use crate::{
    Batch, Error, Goal, Milestone, Outcomes, Phase, Randomness, Report, Result, Solver, Terms,
};

/// The history gains an entry once the replications spent have grown by one part in this many.
const HISTORY_RESOLUTION: u64 = 16;

/// What a procedure decides: whom to sample next, and who is still in the running.
trait Procedure: Send {
    /// Takes in a candidate's replication on its stream of that number; no outputs if it failed.
    fn observe(&mut self, _: &Ledger, _candidate: usize, _stream: u64, _outputs: Option<&[f64]>) {}

    /// The candidates of the next round, each with its replications; none at the end.
    fn plan(&mut self, ledger: &Ledger) -> Vec<(usize, u64)>;

    /// Whether `candidate` can still be the answer.
    fn survives(&self, _candidate: usize) -> bool {
        true
    }

    /// Whether it has run to its own end, so that its promise holds.
    fn has_concluded(&self) -> bool {
        false
    }
}

/// A selection as a [`Solver`]. A design is `[index of the candidate]`.
pub struct Selection {
    ledger: Ledger,
    procedure: Box<dyn Procedure>,
    orders: Orders,
    streams: NextStreams,
    /// The budget first given, which `cap_budget` cannot lift.
    full_budget: u64,
    confidence: f64,
    /// Each limit's epsilon, for AK and AK+.
    epsilons: Option<Vec<f64>>,
    /// The streams of the whole run, until the winner's test is planned.
    untested: Option<Streams>,
    /// What the test of SAR's winner needs, once it has one.
    need: Option<u64>,
    /// The replications of earlier legs.
    inherited: u64,
    reruns: Reruns,
    tested: Option<confirm::Test>,
    randomness: Randomness,
    /// How many requests may stay under way while it plans: at the most, and until it next asks.
    in_flight: u64,
    lag: u64,
    rounds: u64,
    history: Vec<Milestone>,
}

impl Selection {
    /// A selection for `goal`.
    pub fn new(goal: Goal, settings: &Settings) -> Result<Self> {
        goal.validate()?;
        settings.validate(&goal)?;
        let procedure: Box<dyn Procedure> = match &settings.method {
            Method::Sar(options) => Box::new(sar::Rule::new(*options, settings)),
            Method::Ak(tolerances) | Method::AkPlus(tolerances) => {
                Box::new(sequential::Sequential::new(&goal, tolerances, settings))
            }
        };
        let epsilons = match &settings.method {
            Method::Sar(_) => None,
            Method::Ak(own) | Method::AkPlus(own) => Some(own.epsilons.clone()),
        };
        Ok(Self {
            epsilons,
            untested: Some(settings.streams),
            need: None,
            inherited: 0,
            reruns: Reruns::default(),
            tested: None,
            randomness: Randomness::Unknown,
            ledger: Ledger::new(goal, settings.candidates, settings.cap()),
            procedure,
            orders: Orders::default(),
            streams: NextStreams::new(settings.streams, settings.candidates),
            full_budget: settings.cap(),
            confidence: settings.confidence,
            in_flight: 0,
            lag: 0,
            rounds: 0,
            history: Vec::new(),
        })
    }

    /// The same on other than the default terms.
    pub fn on_terms(mut self, terms: Terms) -> Result<Self> {
        terms.validate(self.ledger.goal.outputs)?;
        if self.ledger.spent > 0 {
            return Err(Error::OutOfTurn(
                "the terms must come before any replication",
            ));
        }
        self.ledger.terms = terms;
        Ok(self)
    }

    /// The same where it plans on while up to `count` replications are under way. [`Solver::due`]
    /// then says which outcomes it needs. By default it waits for each batch.
    pub fn with_in_flight(mut self, count: u64) -> Self {
        self.in_flight = count.min(MAX_BUDGET);
        self
    }

    /// Starts from earlier replications, which count against the budget and are not asked for
    /// again. Each is a candidate, a seed and the outputs, NaN where it failed. Those that once tested
    /// a winner now count as any others, and the next test has new streams.
    pub fn warm_start(&mut self, stored: &[(usize, u64, &[f64])]) -> Result<()> {
        if self.ledger.spent > 0 || self.orders.asked() > 0 {
            return Err(Error::OutOfTurn(
                "a warm start must come first, and only once",
            ));
        }
        let (candidates, outputs) = (self.ledger.len(), self.ledger.goal.outputs);
        let mut by_candidate = vec![Vec::new(); candidates];
        for &(candidate, seed, row) in stored {
            if candidate >= candidates || row.len() != outputs {
                let reason =
                    format!("a replication of candidate {candidate} is of another problem");
                return Err(Error::argument("observations", reason));
            }
            self.ledger.terms.check(row)?;
            by_candidate[candidate].push((seed, row));
        }
        for (candidate, rows) in by_candidate.into_iter().enumerate() {
            let mut by_seed = BTreeMap::new();
            for (seed, row) in rows {
                let outputs = self.ledger.terms.usable(&self.ledger.goal, row);
                match outputs {
                    _ if !by_seed.contains_key(&seed) => _ = by_seed.insert(seed, outputs),
                    Some(_) => self.ledger.record_rerun(candidate),
                    None => self.ledger.record(candidate, None),
                }
            }
            for (stream, outputs) in
                self.streams
                    .pass_over(candidate, &mut by_seed, &mut self.orders)
            {
                self.record(candidate, stream, outputs);
            }
            for outputs in by_seed.into_values() {
                self.ledger.record(candidate, outputs);
            }
        }
        self.inherited = self.ledger.spent;
        self.end_round();
        Ok(())
    }

    /// `ask`, into a batch whose memory is reused. Gives whether it holds any request.
    fn ask_into(&mut self, batch: &mut Batch) -> Result<bool> {
        self.prepare(&|| false);
        check_ask(self.awaited())?;
        let first = self.orders.asked();
        self.orders.fill_by_number(batch, self.ledger.left());
        for order in self.orders.running().skip(first) {
            self.ledger.send(order.design);
        }
        self.lag = lag(self.in_flight, self.ledger.spent + self.ledger.running);
        Ok(!batch.requests.is_empty())
    }

    /// The outcomes that it needs before it can plan on.
    fn awaited(&self) -> usize {
        self.ledger.running.saturating_sub(self.lag) as usize
    }

    fn record(&mut self, candidate: usize, stream: u64, outputs: Option<&[f64]>) {
        self.ledger.record(candidate, outputs);
        match &mut self.tested {
            Some(test) => test.days.push(&self.ledger.terms.ratios, outputs),
            None => self
                .procedure
                .observe(&self.ledger, candidate, stream, outputs),
        }
    }

    /// Plans the next round at once, so that a report knows what the last one decided.
    fn end_round(&mut self) {
        self.plan();
        let noted = self.history.last().map_or(0, |last| last.replications);
        if self.ledger.spent > noted + noted / HISTORY_RESOLUTION {
            self.history.extend(self.incumbent());
        }
    }
}

impl Solver for Selection {
    fn phase(&self) -> Phase {
        match self.tested {
            Some(_) => Phase::Confirming,
            None => Phase::Searching,
        }
    }

    fn prepare(&mut self, _: &dyn Fn() -> bool) -> bool {
        if self.awaited() == 0 {
            self.plan();
            if self.orders.is_empty() || self.ledger.left() == 0 {
                self.lag = 0;
            }
        }
        true
    }

    fn due(&self) -> Option<usize> {
        (self.in_flight > 0).then(|| self.awaited())
    }

    fn ask(&mut self) -> Result<Option<Batch>> {
        let mut batch = Batch::default();
        Ok(self.ask_into(&mut batch)?.then_some(batch))
    }

    fn tell(&mut self, outcomes: &Outcomes) -> Result<()> {
        let count = outcomes.answered(self.awaited(), self.orders.asked())?;
        let rows = self.ledger.terms.read(&self.ledger.goal, outcomes, count)?;
        for (position, row) in rows.into_iter().enumerate() {
            let order = self.orders.asked_at(position);
            self.ledger.receive(order.design);
            if let Some(outputs) = row {
                let (candidate, stream) = (order.design, order.streams.start);
                let Ledger { goal, terms, .. } = &self.ledger;
                let judged = outputs.map(|row| goal.judged_outputs().map(|k| terms.value(row, k)));
                let is_rerun = self
                    .reruns
                    .note(candidate, order.series.seed(stream), judged);
                match outputs {
                    _ if !is_rerun => self.record(candidate, stream, outputs),
                    Some(_) => self.ledger.record_rerun(candidate),
                    None => self.ledger.record(candidate, None),
                }
                continue;
            }
            self.orders.extend([order]);
            if let Some(test) = &mut self.tested {
                test.days.is_broken = true;
            }
        }
        self.orders.close(count);
        if self.orders.is_empty() {
            self.rounds += 1;
            self.end_round();
        }
        Ok(())
    }

    fn cap_budget(&mut self, replications: u64) {
        self.ledger.budget = replications.min(self.full_budget);
    }

    fn note_randomness(&mut self, randomness: Randomness) {
        self.randomness = randomness;
    }

    fn incumbent(&self) -> Option<Milestone> {
        self.lead().map(|candidate| self.milestone(candidate))
    }

    fn report(&self) -> Report {
        self.write_report()
    }
}
