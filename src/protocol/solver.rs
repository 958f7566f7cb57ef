//! The ask/tell protocol that every algorithm speaks.

use std::any::Any;

use super::streams::Series;
use crate::{Milestone, Randomness, Report, Result, Trace};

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
    /// Where there are scenarios, the number of one follows.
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
}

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

/// A test of one design against the limits, as it was fixed beforehand. One that goes on has a record
/// for each time that it is judged. A later design on the same series borrows the first one's days.
/// With scenarios there is a record for each in turn, and those that are given up have no α.
#[derive(Debug, Clone, PartialEq)]
pub struct TestRecord {
    /// The level of a frontier, and else 0.
    pub level: usize,
    /// The design, as the simulator takes it.
    pub x: Vec<i64>,
    /// It runs on the first `size` streams of this series.
    pub series: Series,
    /// Its replications.
    pub size: u64,
    /// The chance that it passes a design that breaks a limit.
    pub alpha: f64,
}

/// How many of the `requests` so far may stay under way. More than half would begin a run blind.
pub(crate) fn lag(in_flight: u64, requests: u64) -> u64 {
    in_flight.min(requests.div_ceil(2))
}

/// `None` if a request was not run, and else its outputs if it succeeded.
pub(crate) type Row<'a> = Option<Option<&'a [f64]>>;

/// What a replication is for. Checkpoints store these numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Purpose {
    /// Looking for the best design.
    Search = 0,
    /// Testing a design on fresh streams.
    Test = 1,
    /// Seeing whether earlier runs' replications still hold.
    Check = 2,
    /// Setting designs side by side: the baseline and the answer, or those of a what-if run.
    Compare = 3,
    /// Ruling out the answer's rivals.
    Rivals = 4,
}

impl Purpose {
    /// Whether several designs run day by day, in batches that must stay whole.
    pub(crate) fn is_paired(self) -> bool {
        matches!(self, Self::Compare | Self::Rivals)
    }
}

/// An algorithm as a state machine: `ask`, simulate, `tell`, until `ask` gives `None`.
///
/// One that plans ahead may be asked again while nothing is [`Solver::due`].
///
/// The same arguments and the same outcomes give the same requests, so replaying its
/// observations restores a solver. Until a replication has succeeded, the requests do not depend
/// on which outputs the goal names, nor on how many there are.
pub trait Solver: Any + Send {
    /// How many outputs a replication has.
    fn outputs(&self) -> usize;

    /// Does the planning that the next `ask` needs, in short steps between which it calls `halt`.
    /// Returns false if halted, leaving the solver as it was, so that it can be called again.
    /// `ask` plans by itself if this was not called.
    fn prepare(&mut self, halt: &dyn Fn() -> bool) -> bool;

    /// The next batch, never an empty one, or `None` at the end.
    fn ask(&mut self) -> Result<Option<Batch>>;

    /// Takes the outcomes of the batch last asked for, or of the requests that are [`Solver::due`].
    /// More may be told with those, but then shape the search. An error leaves the state as it was.
    fn tell(&mut self, outcomes: &Outcomes) -> Result<()>;

    /// How many outcomes it needs before it can ask again: those of its oldest requests that have
    /// none. `prepare` may raise it from zero.
    fn due(&self) -> usize;

    /// Plans from here on for at most `replications` in all. It may be called again with more,
    /// but never lifts the budget above the one first given.
    fn cap_budget(&mut self, replications: u64);

    /// Takes in what is known of the simulator's randomness. It bears on the verdict, and on
    /// whether a search trusts a 0 or a 1 that it has seen once.
    fn note_randomness(&mut self, randomness: Randomness);

    /// What the last batch is for.
    fn purpose(&self) -> Purpose;

    /// The level of a frontier that this batch and the incumbent belong to.
    fn level(&self) -> usize;

    /// The tests that it has ordered, less any that it has given up.
    fn tests(&self) -> Vec<TestRecord>;

    /// The design in the lead. Cheap enough to call after every batch.
    fn incumbent(&self) -> Option<Milestone>;

    /// The design that it expects to be best, though its own means may not meet the limits yet. Under
    /// many limits few means do by chance, so the incumbent can stand still through a whole search.
    fn favourite(&self) -> Option<Milestone> {
        self.incumbent()
    }

    /// The answer so far. It may be called at any point.
    fn report(&self) -> Report;

    /// A copy that goes its own way.
    fn twin(&self) -> Box<dyn Solver>;

    /// The record of its iterations, if it is a search of one level.
    fn trace(&self) -> Option<&Trace>;
}
