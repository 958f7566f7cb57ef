//! The one solver. It runs a list of stages over one table of observations.
//!
//! The stage in front plans [`Order`]s. The engine sends them out in batches, keeps each request until
//! its outcome comes, and has the table record that. The table gives the report.

mod flight;
mod reader;
mod replay;

pub use flight::Flight;
pub use reader::Reader;
pub use replay::Replay;

use dyn_clone::DynClone;

use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::{Order, Orders};
use crate::{
    Batch, Error, Milestone, Outcomes, Purpose, Randomness, Report, Result, Solver, Status,
    TestRecord, Trace,
};

/// What a stage wants next.
pub enum Step<T> {
    Run(Vec<Order>),
    /// To be asked again once at most so many requests are under way.
    Wait(u64),
    /// To give way to these stages, and then to those that follow it.
    Then(Vec<Box<dyn Stage<T>>>),
}

impl<T> Step<T> {
    pub const DONE: Self = Self::Then(Vec::new());
}

/// One part of a run, such as the search or the test of its answer.
pub trait Stage<T>: DynClone + Send + Sync {
    /// It is asked whenever all its orders have gone out and no outcome is due. If it is halted,
    /// asking again must give what it would have given.
    fn plan(&mut self, table: &mut T, halt: Halt) -> std::result::Result<Step<T>, Halted>;

    /// How many requests may stay under way, now that a batch has gone out and `orders` have not.
    fn lag(&self, _table: &T, _orders: &Orders) -> u64 {
        0
    }

    /// Sees outcomes that the table has just recorded, if its summaries are not enough.
    fn observe(&mut self, _table: &T, _requests: &[Order], _outcomes: &Outcomes) {}
}

dyn_clone::clone_trait_object!(<T> Stage<T>);

/// All that a run has observed. A request is an order of one stream.
pub trait Table: Clone + Send + 'static {
    fn outputs(&self) -> usize;

    /// The most requests that the next batch of these `orders` may have.
    fn room(&self, orders: &Orders) -> u64;

    /// Writes the design of an `order` as the simulator takes it. In a list, that is its number.
    fn write_design(&self, order: &Order, x: &mut Vec<i64>);

    fn send(&mut self, requests: &[Order]);

    /// Takes the outcomes of the oldest `requests`, or refuses them all. It may drop the `orders` that
    /// they have made pointless, or order again what was not run.
    fn record(
        &mut self,
        requests: &[Order],
        outcomes: &Outcomes,
        orders: &mut Orders,
    ) -> Result<()>;

    // The rest are for a table that names a best design. `Solver` describes them.

    fn cap_budget(&mut self, _replications: u64, _orders: &Orders) {}

    fn note_randomness(&mut self, _randomness: Randomness) {}

    fn incumbent(&self, _level: usize) -> Option<Milestone> {
        None
    }

    fn favourite(&self, level: usize) -> Option<Milestone> {
        self.incumbent(level)
    }

    fn tests(&self) -> Vec<TestRecord> {
        Vec::new()
    }

    fn report(&self) -> Report {
        Report::default()
    }

    fn trace(&self) -> Option<&Trace> {
        None
    }
}

/// A [`Solver`] that runs stages over the table `T`.
#[derive(Clone)]
pub struct Engine<T> {
    pub(crate) table: T,
    /// Those that have not ended, in their order.
    stages: Vec<Box<dyn Stage<T>>>,
    /// What has been planned and has not gone out.
    orders: Orders,
    /// The requests that await their outcomes, the oldest first.
    pending: Vec<Order>,
    /// How many of those may stay under way while it plans.
    lag: u64,
    /// The purpose and the level of the last batch.
    last: (Purpose, usize),
    /// Without one, the outputs are the table's own columns.
    reader: Option<Reader>,
}

impl<T: Table> Engine<T> {
    pub(crate) fn with_stages(table: T, stages: Vec<Box<dyn Stage<T>>>) -> Self {
        Self {
            table,
            stages,
            orders: Orders::default(),
            pending: Vec::new(),
            lag: 0,
            last: (Purpose::Search, 0),
            reader: None,
        }
    }

    pub(crate) fn with_reader(self, reader: Reader) -> Self {
        let reader = Some(reader);
        Self { reader, ..self }
    }

    /// Goes through the stages until there is something to ask or to wait for.
    fn plan(&mut self, halt: Halt) -> std::result::Result<(), Halted> {
        while self.due() == 0 && self.orders.is_empty() {
            let Some(stage) = self.stages.first_mut() else {
                break;
            };
            match stage.plan(&mut self.table, halt)? {
                Step::Run(orders) => self.orders.extend(orders),
                Step::Wait(lag) => self.lag = lag,
                Step::Then(stages) => drop(self.stages.splice(..1, stages)),
            }
        }
        if self.due() == 0 && (self.orders.is_empty() || self.table.room(&self.orders) == 0) {
            self.lag = 0;
        }
        Ok(())
    }

    /// [`Solver::ask`], into a batch whose memory is used again. Says whether it holds a request.
    pub(crate) fn fill(&mut self, batch: &mut Batch) -> Result<bool> {
        _ = self.plan(Halt(&|| false));
        if self.due() > 0 {
            return Err(Error::OutOfTurn(
                "tell the last batch's outcomes before asking again",
            ));
        }
        let (first, room) = (self.pending.len(), self.table.room(&self.orders));
        let write = |order: &Order, x: &mut Vec<i64>| self.table.write_design(order, x);
        self.orders.fill(batch, &mut self.pending, room, write);
        let Some(request) = self.pending.get(first) else {
            return Ok(false);
        };
        self.last = (request.purpose, request.level);
        self.table.send(&self.pending[first..]);
        let stage = self.stages.first();
        self.lag = stage.map_or(0, |stage| stage.lag(&self.table, &self.orders));
        Ok(true)
    }

    fn restated(&self, milestone: Option<Milestone>) -> Option<Milestone> {
        let mut milestone = milestone?;
        if let Some(reader) = &self.reader {
            reader.restate_milestone(self.level(), &mut milestone);
        }
        Some(milestone)
    }
}

impl<T: Table> Solver for Engine<T> {
    fn outputs(&self) -> usize {
        (self.reader.as_ref()).map_or(self.table.outputs(), Reader::width)
    }

    fn prepare(&mut self, halt: &dyn Fn() -> bool) -> bool {
        self.plan(Halt(halt)).is_ok()
    }

    fn ask(&mut self) -> Result<Option<Batch>> {
        let mut batch = Batch::default();
        Ok(self.fill(&mut batch)?.then_some(batch))
    }

    fn tell(&mut self, outcomes: &Outcomes) -> Result<()> {
        let count = outcomes.status.len();
        if self.pending.is_empty() {
            return Err(Error::OutOfTurn(
                "ask for a batch before telling its outcomes",
            ));
        } else if !(self.due()..=self.pending.len()).contains(&count)
            || outcomes.values.len() != count * self.outputs()
        {
            return Err(Error::OutOfTurn(
                "the outcomes must hold one row for each request",
            ));
        }
        let requests = &self.pending[..count];
        let reader = self.reader.as_mut().filter(|reader| !reader.is_idle());
        let mut designs = vec![Vec::new(); reader.as_ref().map_or(0, |_| count)];
        for (x, request) in designs.iter_mut().zip(requests) {
            self.table.write_design(request, x);
        }
        let derived = reader
            .as_ref()
            .map(|own| own.derive(&designs, outcomes))
            .transpose()?;
        let columns = derived.as_ref().unwrap_or(outcomes);
        self.table.record(requests, columns, &mut self.orders)?;
        if let Some(stage) = self.stages.first_mut() {
            stage.observe(&self.table, requests, columns);
        }
        if let Some(reader) = reader {
            let each = designs.iter().zip(outcomes.values.chunks(reader.width()));
            let done = each
                .zip(&outcomes.status)
                .filter(|own| *own.1 == Status::Done);
            done.for_each(|((x, stored), _)| reader.keep(x, stored));
        }
        self.pending.drain(..count);
        Ok(())
    }

    fn due(&self) -> usize {
        self.pending.len().saturating_sub(self.lag as usize)
    }

    fn cap_budget(&mut self, replications: u64) {
        self.table.cap_budget(replications, &self.orders);
    }

    fn note_randomness(&mut self, randomness: Randomness) {
        self.table.note_randomness(randomness);
    }

    fn purpose(&self) -> Purpose {
        self.last.0
    }

    fn level(&self) -> usize {
        self.last.1
    }

    fn tests(&self) -> Vec<TestRecord> {
        self.table.tests()
    }

    fn incumbent(&self) -> Option<Milestone> {
        self.restated(self.table.incumbent(self.level()))
    }

    fn favourite(&self) -> Option<Milestone> {
        self.restated(self.table.favourite(self.level()))
    }

    fn report(&self) -> Report {
        let mut report = self.table.report();
        self.reader.iter().for_each(|own| own.restate(&mut report));
        report
    }

    fn twin(&self) -> Box<dyn Solver> {
        Box::new(self.clone())
    }

    fn trace(&self) -> Option<&Trace> {
        self.table.trace()
    }
}
