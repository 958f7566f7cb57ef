//! The table of a selection: its ledger, its procedure's view of that, and its winner's test.

use std::collections::BTreeMap;

use super::confirm::Test;
use super::streams::NextStreams;
use super::{Ledger, Procedure, Settings};
use crate::claim::scope::SPENT_ERROR;
use crate::engine::{Answering, Table};
use crate::protocol::orders::{Order, Orders};
use crate::protocol::reruns::Reruns;
use crate::{Milestone, Outcomes, Purpose, Randomness, Report, Result, TestRecord, Trace};

/// The history gains an entry once the replications spent have grown by one part in this many.
const HISTORY_RESOLUTION: u64 = 16;

/// The table of a selection.
#[derive(Clone)]
pub struct List {
    pub(super) settings: Settings,
    pub(super) ledger: Ledger,
    pub(super) procedure: Box<dyn Procedure>,
    pub(super) streams: NextStreams,
    pub(super) reruns: Reruns,
    pub(super) tested: Option<Test>,
    pub(super) randomness: Randomness,
    /// The replications of earlier legs, and the gaps that they have left in their streams.
    pub(super) inherited: u64,
    pub(super) gaps: Vec<Order>,
    /// How many requests may stay under way while it plans.
    pub(super) in_flight: u64,
    /// Whether some of what was ordered has not gone out.
    pub(super) has_orders: bool,
    pub(super) rounds: u64,
    pub(super) history: Vec<Milestone>,
}

impl List {
    pub(super) fn error(&self) -> f64 {
        1.0 - self.settings.confidence
    }

    /// Takes in one candidate's replications of earlier legs, by seed.
    pub(super) fn inherit(&mut self, candidate: usize, rows: Vec<(u64, &[f64])>) {
        let mut by_seed = BTreeMap::new();
        for (seed, row) in rows {
            let outputs = self.ledger.terms.usable(&self.ledger.goal, row);
            match outputs {
                _ if !by_seed.contains_key(&seed) => _ = by_seed.insert(seed, outputs),
                Some(_) => self.ledger.record_rerun(candidate),
                None => self.ledger.record(candidate, None),
            }
        }
        for (stream, outputs) in self
            .streams
            .pass_over(candidate, &mut by_seed, &mut self.gaps)
        {
            self.ledger.record(candidate, outputs);
            self.procedure
                .observe(&self.ledger, candidate, stream, outputs);
        }
        if let Some(test) = self.tested.as_mut().filter(|test| test.winner == candidate) {
            let whole = test.order();
            for outputs in whole.seeds().filter_map(|seed| by_seed.get(&seed)) {
                test.days.push(&self.ledger.terms.ratios, *outputs);
            }
            self.gaps
                .extend(whole.without(|seed| by_seed.contains_key(&seed)));
        }
        for outputs in by_seed.into_values() {
            self.ledger.record(candidate, outputs);
        }
    }

    /// Adds to the history, once the procedure has made its decisions on a round.
    pub(super) fn note_progress(&mut self) {
        let noted = self.history.last().map_or(0, |last| last.replications);
        if self.ledger.spent > noted + noted / HISTORY_RESOLUTION {
            self.history.extend(self.incumbent(0));
        }
    }
}

impl Table for List {
    fn outputs(&self) -> usize {
        self.ledger.goal.outputs
    }

    fn room(&self, _: &Orders) -> u64 {
        self.ledger.left()
    }

    fn send(&mut self, requests: &[Order]) {
        requests
            .iter()
            .for_each(|request| self.ledger.send(request.design));
    }

    fn record(
        &mut self,
        requests: &[Order],
        outcomes: &Outcomes,
        orders: &mut Orders,
    ) -> Result<()> {
        let rows = outcomes.values.chunks(self.outputs());
        let rows = self
            .ledger
            .terms
            .read(&self.ledger.goal, rows, &outcomes.status)?;
        for (request, row) in requests.iter().zip(rows) {
            let (candidate, ledger) = (request.design, &mut self.ledger);
            ledger.receive(candidate);
            let test = self
                .tested
                .as_mut()
                .filter(|_| request.purpose == Purpose::Test);
            let Some(outputs) = row else {
                orders.extend([request.clone()]);
                test.into_iter().for_each(|test| test.days.is_broken = true);
                continue;
            };
            let Ledger { goal, terms, .. } = &*ledger;
            let judged = outputs.map(|row| goal.judged_outputs().map(|k| terms.value(row, k)));
            let is_rerun = self.reruns.note(candidate, request.seed(), judged);
            match is_rerun && outputs.is_some() {
                true => ledger.record_rerun(candidate),
                false => ledger.record(candidate, outputs),
            }
            match test {
                _ if is_rerun => {}
                Some(test) => test.days.push(&ledger.terms.ratios, outputs),
                None => self
                    .procedure
                    .observe(ledger, candidate, request.streams.start, outputs),
            }
        }
        self.has_orders = !orders.is_empty();
        self.rounds += u64::from(orders.is_empty());
        Ok(())
    }
}

impl Answering for List {
    fn cap_budget(&mut self, replications: u64, _: &Orders) {
        self.ledger.budget = replications.min(self.settings.cap());
    }

    fn note_randomness(&mut self, randomness: Randomness) {
        self.randomness = randomness;
    }

    fn incumbent(&self, _: usize) -> Option<Milestone> {
        self.lead().map(|candidate| self.milestone(candidate))
    }

    fn tests(&self) -> Vec<TestRecord> {
        let record = |test: &Test| TestRecord {
            level: 0,
            x: vec![test.winner as i64],
            series: test.series,
            size: test.planned,
            alpha: SPENT_ERROR * self.error(),
        };
        self.tested.iter().map(record).collect()
    }

    fn report(&self) -> Report {
        self.write_report()
    }

    fn trace(&self) -> Option<&Trace> {
        None
    }
}
