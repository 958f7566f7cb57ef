//! A study: one or more searches on one budget, and what follows their answers.
//!
//! Several searches make a frontier. They take turns at rounds, each sees every replication, and then
//! they are confirmed in order. With a tolerance, one search goes on in growing stages, each of which
//! ends in a clean-up. Last, a baseline is run beside the answers.
//!
//! All tests of feasibility draw on one allowance of error. As within one search, a test that fails
//! spends its level and one that passes spends nothing, so every claim is true at once.

mod baseline;
mod clean_up;
mod pairing;
mod planning;
#[cfg(test)]
mod tests;

use std::ops::Range;

use baseline::Comparison;
use clean_up::CleanUp;
use pairing::Row;

use crate::protocol::halt::Halt;
use crate::search::{MIN_BUDGET, Search};
use crate::{
    Batch, Error, Milestone, Optimality, Outcomes, Phase, Randomness, Report, Result, Solver,
    Status, Trace,
};

/// The most levels of a frontier.
pub const MAX_LEVELS: usize = 50;

/// What a study does beyond its searches.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Questions {
    /// Today's design, as the simulator takes it. It need not be in the space.
    pub baseline: Option<Vec<i64>>,
    /// A difference in the objective that does not matter. Only a lone search can have one.
    pub tolerance: Option<f64>,
    /// Whether a design that meets one search's limits meets the next one's too.
    pub is_nested: bool,
}

enum Step {
    TryingBaseline,
    Searching,
    /// The tests of the search in turn, which began after so many replications, with so much error.
    Confirming {
        from: u64,
        error: f64,
        is_second_turn: bool,
    },
    CleaningUp(Box<CleanUp>),
    Comparing,
    Finished,
}

/// A study as a [`Solver`]. A replication's outputs are those of each search, one after another.
pub struct Study {
    searches: Vec<Search>,
    columns: Vec<Range<usize>>,
    questions: Questions,
    /// The budget, and what a time limit has lowered it to.
    budget: u64,
    cap: u64,
    step: Step,
    /// The search whose turn it is.
    turn: usize,
    /// The replications that each search wanted for its tests.
    needs: Vec<f64>,
    /// The replications spent before the stage in hand, and those last planned for it.
    stage_from: u64,
    stage_size: u64,
    /// The chances of a false claim that are left: of feasibility, and of optimality.
    error_left: f64,
    clean_up_error: f64,
    waves: usize,
    optimality: Optimality,
    comparison: Option<Comparison>,
    /// A batch of the study's own that is yet to be asked for.
    planned: Option<Batch>,
    asked: Option<Batch>,
    /// Failures that no search has recorded.
    other_failures: u64,
}

impl Study {
    /// The `searches` must have the same settings, and have made no request.
    pub fn new(mut searches: Vec<Search>, questions: Questions) -> Result<Self> {
        let count = searches.len();
        if !(1..=MAX_LEVELS).contains(&count) {
            return Err(Error::argument(
                "levels",
                format!("give 1 to {MAX_LEVELS}, not {count}"),
            ));
        }
        let settings = searches[0].state().settings;
        if searches
            .iter()
            .any(|search| search.state().settings != settings)
        {
            return Err(Error::argument(
                "levels",
                "their searches must have the same settings",
            ));
        }
        if let Some(tolerance) = questions.tolerance {
            let is_valid = tolerance >= 0.0 && count == 1 && settings.confidence.is_some();
            if !is_valid {
                let reason = "must be zero or more, and needs one search that has a confidence";
                return Err(Error::argument("tolerance", reason));
            }
        }
        let least = MIN_BUDGET * (count as u64 + u64::from(questions.baseline.is_some()));
        if settings.budget < least {
            let reason = format!(
                "{} is too small to start; give at least {least}",
                settings.budget
            );
            return Err(Error::argument("budget", reason));
        }
        let mut columns: Vec<Range<usize>> = Vec::new();
        for (place, search) in searches.iter_mut().enumerate() {
            search.share(place, count);
            let start = columns.last().map_or(0, |last| last.end);
            columns.push(start..start + search.state().goal.outputs);
        }
        let state = searches[0].state();
        Ok(Self {
            step: match questions.baseline {
                Some(_) => Step::TryingBaseline,
                None => Step::Searching,
            },
            stage_from: state.archive.spent,
            error_left: searches[0].error_left(),
            clean_up_error: state.error(),
            searches,
            columns,
            questions,
            budget: settings.budget,
            cap: settings.budget,
            stage_size: 0,
            turn: 0,
            needs: Vec::new(),
            waves: 0,
            optimality: Optimality::default(),
            comparison: None,
            planned: None,
            asked: None,
            other_failures: 0,
        })
    }

    /// How many outputs a replication has.
    pub fn outputs(&self) -> usize {
        self.columns[self.columns.len() - 1].end
    }

    fn spent(&self) -> u64 {
        self.searches[0].state().archive.spent
    }

    /// `outcomes` as each search reads them.
    fn split(&self, outcomes: &Outcomes, requests: usize) -> Result<Vec<Outcomes>> {
        let rows: Vec<_> = outcomes.rows(requests, self.outputs())?.collect();
        let part = |columns: &Range<usize>| Outcomes {
            values: rows
                .iter()
                .flat_map(|row| &row.1[columns.clone()])
                .copied()
                .collect(),
            status: outcomes.status.clone(),
        };
        Ok(self.columns.iter().map(part).collect())
    }

    /// Gives every search but the one that asked the `rows` of `batch`, each with its search stream.
    fn hand_round(
        &mut self,
        batch: &Batch,
        rows: &[Vec<Row>],
        streams: &[Option<u64>],
        asker: Option<usize>,
    ) {
        let others = self.searches.iter_mut().zip(rows).enumerate();
        for (_, (search, rows)) in others.filter(|(level, _)| Some(*level) != asker) {
            for ((request, row), &stream) in batch.requests.iter().zip(rows).zip(streams) {
                if let Some(outputs) = *row {
                    search.absorb(
                        &batch.designs[request.design],
                        (stream, request.seed),
                        outputs,
                    );
                }
            }
            search.reconsider();
        }
    }

    fn report_of(&self, level: usize) -> Report {
        let search = &self.searches[level];
        let mut report = search.report();
        report.failures += self.other_failures;
        let comparison = self.comparison.as_ref();
        report.baseline = comparison
            .and_then(|own| own.report(level, search.state(), &report))
            .map(Box::new);
        report.optimality = self.questions.tolerance.map(|_| self.optimality.clone());
        report.converged = self.optimality.is_confirmed;
        report
    }
}

impl Solver for Study {
    fn prepare(&mut self, halt: &dyn Fn() -> bool) -> bool {
        self.asked.is_some() || self.plan(Halt(halt)).is_ok()
    }

    fn ask(&mut self) -> Result<Option<Batch>> {
        if self.asked.is_some() {
            return Err(Error::OutOfTurn(
                "tell the last batch's outcomes before asking again",
            ));
        }
        self.prepare(&|| false);
        self.asked = match self.step {
            Step::Searching | Step::Confirming { .. } => self.searches[self.turn].ask()?,
            _ => self.planned.take(),
        };
        Ok(self.asked.clone())
    }

    fn tell(&mut self, outcomes: &Outcomes) -> Result<()> {
        let Some(requests) = self.asked.as_ref().map(|batch| batch.requests.len()) else {
            return Err(Error::OutOfTurn(
                "ask for a batch before telling its outcomes",
            ));
        };
        let parts = self.split(outcomes, requests)?;
        let each = self.searches.iter().map(Search::state).zip(&parts);
        let rows = each.map(|(state, part)| state.terms.read(&state.goal, part, requests));
        let rows: Vec<Vec<Row>> = rows.collect::<Result<_>>()?;
        let batch = self.asked.take().unwrap_or_default();
        match &mut self.step {
            Step::Searching | Step::Confirming { .. } => {
                let asker = &mut self.searches[self.turn];
                let streams: Vec<_> = (0..requests).map(|at| asker.asked_stream(at)).collect();
                asker.tell(&parts[self.turn])?;
                let has_had_turn = !asker.is_busy();
                self.hand_round(&batch, &rows, &streams, Some(self.turn));
                if has_had_turn && matches!(self.step, Step::Searching) {
                    self.turn = (self.turn + 1) % self.searches.len();
                }
            }
            Step::CleaningUp(clean_up) => {
                let stream =
                    |at: usize| Some(clean_up.first_stream + (at / batch.designs.len()) as u64);
                let streams: Vec<_> = (0..requests).map(stream).collect();
                self.hand_round(&batch, &rows, &streams, None);
                if let Step::CleaningUp(clean_up) = &mut self.step {
                    clean_up.observe(self.searches[0].state(), &rows[0]);
                }
            }
            // The answers stay as they are, so no search sees these replications.
            _ => {
                let run = outcomes
                    .status
                    .iter()
                    .filter(|&&status| status != Status::NotRun)
                    .count();
                self.other_failures +=
                    rows[0].iter().filter(|&&row| row == Some(None)).count() as u64;
                for (level, (search, rows)) in self.searches.iter_mut().zip(&rows).enumerate() {
                    (0..run).for_each(|_| search.pass_over());
                    if let Some(comparison) = &mut self.comparison {
                        comparison.observe(level, search.state(), rows);
                    }
                }
                if matches!(self.step, Step::TryingBaseline) {
                    self.step = Step::Searching;
                }
            }
        }
        Ok(())
    }

    fn cap_budget(&mut self, replications: u64) {
        self.cap = replications.min(self.budget);
        self.allot();
    }

    fn note_randomness(&mut self, randomness: Randomness) {
        for search in &mut self.searches {
            search.note_randomness(randomness);
        }
    }

    fn phase(&self) -> Phase {
        match self.step {
            Step::Searching | Step::Confirming { .. } => self.searches[self.turn].phase(),
            Step::CleaningUp(_) => Phase::CleaningUp,
            Step::TryingBaseline | Step::Comparing => Phase::Comparing,
            Step::Finished => Phase::Finished,
        }
    }

    fn level(&self) -> usize {
        self.turn
    }

    fn incumbent(&self) -> Option<Milestone> {
        self.searches[self.turn].incumbent()
    }

    fn report(&self) -> Report {
        Report {
            other_levels: (1..self.searches.len())
                .map(|level| self.report_of(level))
                .collect(),
            ..self.report_of(0)
        }
    }

    fn trace(&self) -> Option<&Trace> {
        self.searches[0]
            .trace()
            .filter(|_| self.searches.len() == 1)
    }
}
