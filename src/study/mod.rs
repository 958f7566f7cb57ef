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
mod flight;
mod pairing;
mod planning;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;

use baseline::Comparison;
use clean_up::CleanUp;
use flight::{Asker, Sent};

use crate::protocol::halt::Halt;
use crate::protocol::solver::check_ask;
use crate::search::{MIN_BUDGET, Search};
use crate::{
    Batch, Error, Milestone, Optimality, Outcomes, Phase, Randomness, Report, Result, Solver, Trace,
};

/// The most levels of a frontier.
pub const MAX_LEVELS: usize = 50;
/// The part of the error that is kept for a baseline that could be the answer.
const BASELINE_ERROR: f64 = 0.2;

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

#[derive(Clone)]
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
#[derive(Clone)]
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
    /// What is set aside from the first, for the baseline to pass as an answer.
    baseline_error: f64,
    waves: usize,
    optimality: Optimality,
    comparison: Option<Comparison>,
    /// A batch of the study's own that is yet to be asked for.
    planned: Option<Batch>,
    /// The batches that are under way, the oldest first.
    sent: VecDeque<Sent>,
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
        let baseline = questions.baseline.as_deref();
        let finalists = searches
            .iter_mut()
            .filter_map(|own| Some(own.know_baseline(baseline?)));
        let has_finalist = finalists.fold(false, |any, own| any | own);
        let baseline_error = f64::from(has_finalist) * BASELINE_ERROR * searches[0].error_left();
        let state = searches[0].state();
        Ok(Self {
            step: match questions.baseline {
                Some(_) => Step::TryingBaseline,
                None => Step::Searching,
            },
            stage_from: state.archive.spent,
            error_left: searches[0].error_left() - baseline_error,
            baseline_error,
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
            sent: VecDeque::new(),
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

    /// How many outcomes it needs before it can plan on.
    fn awaited(&self) -> usize {
        match self.step {
            Step::Searching | Step::Confirming { .. } => self.searches[self.turn].awaited(),
            _ => self.running(),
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
        if self.questions.tolerance.is_some() {
            report.converged = self.optimality.is_confirmed;
        }
        report
    }
}

impl Solver for Study {
    fn prepare(&mut self, halt: &dyn Fn() -> bool) -> bool {
        self.awaited() > 0 || self.plan(Halt(halt)).is_ok()
    }

    fn ask(&mut self) -> Result<Option<Batch>> {
        self.prepare(&|| false);
        check_ask(self.awaited())?;
        let (batch, asker) = match self.step {
            Step::Searching | Step::Confirming { .. } => {
                (self.searches[self.turn].ask()?, Asker::Search(self.turn))
            }
            Step::CleaningUp(_) => (self.planned.take(), Asker::CleanUp),
            Step::TryingBaseline => (self.planned.take(), Asker::TryOut),
            _ => (self.planned.take(), Asker::Baseline),
        };
        if let Some(batch) = &batch {
            self.send(batch, asker);
        }
        match self.step {
            Step::TryingBaseline => self.step = Step::Searching,
            Step::Searching if self.searches[self.turn].has_sent_all() => {
                self.turn = (self.turn + 1) % self.searches.len();
            }
            _ => {}
        }
        Ok(batch)
    }

    fn due(&self) -> Option<usize> {
        Some(self.awaited())
    }

    fn tell(&mut self, outcomes: &Outcomes) -> Result<()> {
        let requests = outcomes.answered(self.awaited(), self.running())?;
        let parts = self.split(outcomes, requests)?;
        let each = self.searches.iter().map(Search::state).zip(&parts);
        let rows = each.map(|(state, part)| state.terms.read(&state.goal, part, requests));
        self.receive(&rows.collect::<Result<Vec<_>>>()?);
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

    fn twin(&self) -> Option<Box<dyn Solver>> {
        Some(Box::new(self.clone()))
    }

    fn trace(&self) -> Option<&Trace> {
        self.searches[0]
            .trace()
            .filter(|_| self.searches.len() == 1)
    }
}
