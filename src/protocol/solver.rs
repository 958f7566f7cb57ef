//! The ask/tell protocol that every algorithm speaks.

use crate::{Error, Milestone, Randomness, Report, Result, Trace};

/// The version of the searches. Raise it with any change to what a search asks for or answers:
/// a stored run is replayed only by the version that made it.
pub const SOLVER_VERSION: u32 = 12;

/// One replication to run. The design and the seed alone fix its outputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Request {
    /// An index into [`Batch::designs`].
    pub design: usize,
    /// The seed of the replication's random stream.
    pub seed: u64,
}

/// Replications that may run in any order, or at once.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Batch {
    /// The designs, as the simulator takes them. In a selection, `[index of the candidate]`.
    pub designs: Vec<Vec<i64>>,
    /// The replications.
    pub requests: Vec<Request>,
}

/// What became of a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Status {
    /// Not run, and not charged to the budget.
    NotRun = 0,
    /// Run. It still counts as failed if an output that the goal needs is not finite.
    Done = 1,
    /// Run and charged, but kept out of the means.
    Failed = 2,
}

/// The outputs of a [`Batch`], in the order of its requests.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcomes {
    /// One row of outputs for each request. A row is read only where its status is `Done`.
    pub values: Vec<f64>,
    /// One status for each request.
    pub status: Vec<Status>,
}

impl Outcomes {
    /// Room for `requests` rows of `outputs` numbers, none of them run yet.
    pub fn not_run(requests: usize, outputs: usize) -> Self {
        Self {
            values: vec![f64::NAN; requests * outputs],
            status: vec![Status::NotRun; requests],
        }
    }

    /// Each request's status and outputs, once the shape is checked. A row that holds NaN or
    /// infinity counts as failed.
    pub fn rows(
        &self,
        requests: usize,
        outputs: usize,
    ) -> Result<impl Iterator<Item = (Status, &[f64])>> {
        if self.status.len() != requests || self.values.len() != requests * outputs {
            return Err(Error::OutOfTurn(
                "the outcomes must hold one row for each request",
            ));
        }
        let rows = self
            .status
            .iter()
            .zip(self.values.chunks_exact(outputs.max(1)));
        Ok(rows.map(|(&status, row)| match status {
            Status::Done if !row.iter().all(|y| y.is_finite()) => (Status::Failed, row),
            _ => (status, row),
        }))
    }

    /// How many requests these must be of, where so many are `due` and so many are `running`.
    pub(crate) fn answered(&self, due: usize, running: usize) -> Result<usize> {
        if running == 0 {
            return Err(Error::OutOfTurn(
                "ask for a batch before telling its outcomes",
            ));
        }
        Ok(self.status.len().clamp(due, running))
    }
}

/// Refuses an `ask` while outcomes are `due`.
pub(crate) fn check_ask(due: usize) -> Result<()> {
    if due > 0 {
        return Err(Error::OutOfTurn(
            "tell the last batch's outcomes before asking again",
        ));
    }
    Ok(())
}

/// How many of the `requests` so far may stay under way. More than half would begin a run blind.
pub(crate) fn lag(in_flight: u64, requests: u64) -> u64 {
    in_flight.min(requests.div_ceil(2))
}

/// `None` if a request was not run, and else its outputs if it succeeded.
pub(crate) type Row<'a> = Option<Option<&'a [f64]>>;

/// What a solver's requests are for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// Seeing whether earlier replications still hold.
    Checking,
    /// Looking for the best design.
    Searching,
    /// Testing a design on fresh streams.
    Confirming,
    /// Ruling out the answer's rivals.
    CleaningUp,
    /// Running the baseline.
    Comparing,
    /// It has no more requests.
    Finished,
}

/// An algorithm as a state machine: `ask`, simulate, `tell`, until `ask` gives `None`.
///
/// One that plans ahead may be asked again while nothing is [`Solver::due`].
///
/// The same arguments and the same outcomes give the same requests, so replaying its
/// observations restores a solver. Until a replication has succeeded, the requests do not depend
/// on which outputs the goal names, nor on how many there are.
pub trait Solver: Send {
    /// Does the planning that the next `ask` needs, in short steps between which it calls `halt`.
    /// Returns false if halted, leaving the solver as it was, so that it can be called again.
    /// `ask` plans by itself if this was not called.
    fn prepare(&mut self, _halt: &dyn Fn() -> bool) -> bool {
        true
    }

    /// The next batch, never an empty one, or `None` at the end.
    fn ask(&mut self) -> Result<Option<Batch>>;

    /// Takes the outcomes of the batch last asked for, or of the requests that are [`Solver::due`].
    /// More may be told with those, but then shape the search. An error leaves the state as it was.
    fn tell(&mut self, outcomes: &Outcomes) -> Result<()>;

    /// How many outcomes it needs before it can ask again, if it plans ahead: those of its oldest
    /// requests that have none. `prepare` may raise it from zero. `None` if it needs each batch whole.
    fn due(&self) -> Option<usize> {
        None
    }

    /// Plans from here on for at most `replications` in all. It may be called again with more,
    /// but never lifts the budget above the one first given.
    fn cap_budget(&mut self, replications: u64);

    /// Takes in what is known of the simulator's randomness. It bears on the verdict, and on
    /// whether a search trusts a 0 or a 1 that it has seen once.
    fn note_randomness(&mut self, _: Randomness) {}

    /// What the batch last planned is for.
    fn phase(&self) -> Phase {
        Phase::Searching
    }

    /// The level of a frontier that the batch and the incumbent belong to.
    fn level(&self) -> usize {
        0
    }

    /// The design in the lead. Cheap enough to call after every batch.
    fn incumbent(&self) -> Option<Milestone>;

    /// The answer so far. It may be called at any point.
    fn report(&self) -> Report;

    /// A copy that goes its own way, if it is a search.
    fn twin(&self) -> Option<Box<dyn Solver>> {
        None
    }

    /// The record of its iterations, if it is a search.
    fn trace(&self) -> Option<&Trace> {
        None
    }
}
