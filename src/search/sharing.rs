//! What lets a study run several searches, or several stages of one, on one budget.

use super::Search;
use crate::claim::Days;
use crate::compass::State;
use crate::confirm::Stake;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::solver::Row;
use crate::strategy::{Bar, Rival};
use crate::{Batch, Feasibility, Phase, Report};

impl Search {
    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    /// Makes it number `place` of so many `searches`, each of which has streams of its own.
    pub(crate) fn share(&mut self, place: usize, searches: usize) {
        (self.state.place, self.state.searches) = (place, searches);
    }

    /// Plans for `budget` replications in all, other searches' included.
    pub(crate) fn allot(&mut self, budget: u64) {
        self.state.settings.budget = budget.max(self.least_budget());
    }

    /// The search stream of each of its last `count` requests, if it is on one.
    pub(crate) fn last_streams(&self, count: usize) -> Vec<Option<u64>> {
        let asked = self.orders.asked();
        (asked - count..asked)
            .map(|position| self.asked_stream(position))
            .collect()
    }

    /// Allows for a `batch` that it did not ask for, until `absorb` has had each request.
    pub(crate) fn expect(&mut self, batch: &Batch, streams: &[Option<u64>]) {
        let designs: Vec<_> = batch.designs.iter().map(|x| self.visit(x)).collect();
        for (request, &stream) in batch.requests.iter().zip(streams) {
            self.state.send(designs[request.design], stream);
        }
        self.look_ahead();
    }

    /// The same for so many replications that are to have no part in its answer, until `pass_over`.
    pub(crate) fn expect_elsewhere(&mut self, count: usize) {
        (0..count).for_each(|_| self.state.send(None, None));
        self.look_ahead();
    }

    fn visit(&mut self, x: &[i64]) -> Option<usize> {
        let point = self.state.space.point(x)?;
        Some(self.state.visit(&point, self.frame.trace.iterations.len()))
    }

    /// Takes in a replication that it did not ask for: on a search `stream` or off them.
    pub(crate) fn absorb(&mut self, x: &[i64], stream: (Option<u64>, u64), row: Row) {
        let Some(design) = self.visit(x) else {
            return self.pass_over(row.is_some());
        };
        self.state.receive(Some(design));
        if let Some(outputs) = row {
            let outputs = outputs.and_then(|row| self.state.terms.usable(&self.state.goal, row));
            self.record(design, stream, outputs);
        }
    }

    /// Ends the wait for a replication that is to have no part in its answer.
    pub(crate) fn pass_over(&mut self, was_run: bool) {
        self.state.receive(None);
        if was_run {
            self.state.pass_over();
        }
    }

    /// Whether all that it has ordered has gone out.
    pub(crate) fn has_sent_all(&self) -> bool {
        self.orders.is_empty()
    }

    /// As `prepare`, but it orders only checks. It is not busy afterwards if those have ended.
    pub(crate) fn prepare_check(&mut self) -> bool {
        let is_checking = self.phase == Phase::Checking;
        if is_checking && !self.is_busy() {
            self.plan_check();
        }
        is_checking && self.is_busy()
    }

    /// As `prepare`, but it orders no test. It is not busy afterwards if its search has ended.
    pub(crate) fn prepare_round(&mut self, halt: Halt) -> Result<(), Halted> {
        self.prepare_by(halt, Self::plan_round)
    }

    /// Orders no more rounds, and says how many replications it meant to keep for its tests.
    pub(crate) fn end_search(&mut self) -> f64 {
        if self.phase == Phase::Searching {
            self.phase = Phase::Confirming;
        }
        let horizon = self.horizon().min(self.state.budget);
        (self.state.budget - horizon).max(1) as f64
    }

    /// As `prepare`, once its search has ended. It is not busy afterwards if it has finished.
    pub(crate) fn prepare_tests(&mut self, halt: Halt) -> Result<(), Halted> {
        self.prepare_by(halt, Self::plan)
    }

    /// Lets its next tests have the chance `error` of a false claim, even if it had finished.
    pub(crate) fn allow_tests(&mut self, error: f64, stake: Stake) {
        self.confirmation.allow(error);
        self.confirmation.stake = stake;
        if self.phase == Phase::Finished {
            self.phase = Phase::Confirming;
        }
    }

    pub(crate) fn has_own_answer(&self) -> bool {
        self.confirmation.has_own_answer(&self.state)
    }

    /// The part of that chance that they have not spent.
    pub(crate) fn error_left(&self) -> f64 {
        self.confirmation.error_left()
    }

    /// Starts from the design that a search with stricter limits has confirmed.
    pub(crate) fn adopt(&mut self, stricter: &Self) {
        self.confirmation
            .adopt(&self.state, (&stricter.confirmation, &stricter.state));
    }

    /// Searches on, as a new leg would, but holding what it has confirmed.
    pub(crate) fn reopen(&mut self) {
        self.state.inherited = self.state.archive.spent;
        self.phase = Phase::Searching;
        self.outlook = Default::default();
    }

    /// Makes today's design a finalist, if it is in the space, and says whether it is.
    pub(crate) fn know_baseline(&mut self, x: &[i64]) -> bool {
        self.state.baseline = self.state.space.point(x);
        self.state.baseline.is_some()
    }

    /// Makes that the answer, on `days` that may pass it falsely with the chance `level`.
    pub(crate) fn keep_baseline(&mut self, days: Days, level: f64) {
        let point = self.state.baseline.as_ref();
        if let Some(design) = point.and_then(|point| self.state.archive.find(point)) {
            self.confirmation.keep(&self.state, design, days, level);
        }
    }

    /// The answer's number, if it is confirmed.
    pub(crate) fn confirmed(&self) -> Option<usize> {
        let (design, mut report) = (self.answer()?, Report::default());
        self.judge(design, &mut report);
        (report.feasibility == Feasibility::Confirmed).then_some(design)
    }

    pub(crate) fn rivals(
        &mut self,
        answer: usize,
        bar: &Bar,
        halt: Halt,
    ) -> Result<Option<Vec<Rival>>, Halted> {
        self.attempt(halt, |own, halt| {
            own.strategy
                .rivals(&own.state, answer, bar, &mut own.rng, halt)
        })
    }

    /// Looks around its answer again, by what it has absorbed since it finished.
    pub(crate) fn look_again(&mut self, halt: Halt) -> Result<(), Halted> {
        self.attempt(halt, Self::conclude)
    }
}
