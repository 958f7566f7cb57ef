//! The table of a search: a [`Level`] for each set of limits, on one budget.
//!
//! Several levels make a frontier. Each sees every replication, whose outputs are those of each level
//! in turn. All their tests draw on one α. A test that fails spends its part and one that
//! passes spends nothing, so the chance that any level's claim is false is at most that α.

mod baseline;
mod budget;
mod earlier;
mod level;
mod report;

pub use baseline::Comparison;
pub use budget::{Budget, Turn};
pub use earlier::{Earlier, EarlierRows};
pub use level::{Level, Progress};

use crate::compass::iteration::BATCH_MULTIPLE;
use crate::engine::Table;
use crate::protocol::orders::{Order, Orders};
use crate::protocol::solver::Row;
use crate::{
    Milestone, Optimality, Outcomes, Purpose, Randomness, Report, Result, TestRecord, Trace,
};

/// The outputs of one batch, which bounds its memory where a replication has thousands.
const MOST_NUMBERS: u64 = 1 << 21;
/// The part of α that is kept for a baseline that could be the answer.
const BASELINE_ALPHA_SHARE: f64 = 0.2;

/// What a search does beyond finding and testing its answers.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Questions {
    /// Today's design, as the simulator takes it. It need not be in the space.
    pub baseline: Option<Vec<i64>>,
    /// A difference in the objective that does not matter. A frontier can have none.
    pub tolerance: Option<f64>,
    /// Whether a design that meets one level's limits meets the next one's too.
    pub is_nested: bool,
}

/// The table of a search.
#[derive(Clone)]
pub struct Study {
    pub(crate) levels: Vec<Level>,
    pub(crate) questions: Questions,
    pub(crate) budget: Budget,
    /// The chance of a false claim that is left for the levels' tests, and that for the baseline's.
    pub(crate) alpha_left: f64,
    pub(crate) baseline_alpha: f64,
    pub(crate) optimality: Optimality,
    /// Present once the answers are final. The levels do not see its replications.
    pub(crate) comparison: Option<Comparison>,
}

impl Study {
    pub(crate) fn new(mut levels: Vec<Level>, questions: Questions) -> Self {
        let count = levels.len();
        for (place, level) in levels.iter_mut().enumerate() {
            let (state, baseline) = (&mut level.state, questions.baseline.as_ref());
            (state.level, state.levels) = (place, count);
            state.baseline = baseline.and_then(|x| state.space.point(x));
        }
        let could_be_kept = levels.iter().any(|level| level.state.baseline.is_some());
        let alpha = levels[0].confirmation.alpha_left();
        let baseline_alpha = f64::from(could_be_kept) * BASELINE_ALPHA_SHARE * alpha;
        Self {
            budget: Budget::new(levels[0].state.settings.budget),
            alpha_left: alpha - baseline_alpha,
            baseline_alpha,
            levels,
            questions,
            optimality: Optimality::default(),
            comparison: None,
        }
    }

    pub(crate) fn spent(&self) -> u64 {
        self.levels[0].state.data.spent
    }

    pub(crate) fn running(&self) -> u64 {
        self.levels[0].state.data.running
    }

    /// `outcomes` as each level reads them.
    pub(crate) fn read<'a>(&self, outcomes: &'a Outcomes) -> Result<Vec<Vec<Row<'a>>>> {
        let (width, mut first) = (self.outputs(), 0);
        let read = |level: &Level| {
            let (goal, terms) = (&level.state.goal, &level.state.terms);
            let columns = first..first + goal.outputs;
            first = columns.end;
            let rows = outcomes.values.chunks(width);
            terms.read(
                goal,
                rows.map(|row| &row[columns.clone()]),
                &outcomes.status,
            )
        };
        self.levels.iter().map(read).collect()
    }

    /// The number that `level` has for a `request`'s design, unless it is to know nothing of that.
    pub(crate) fn design_in(&mut self, level: usize, request: &Order) -> Option<usize> {
        match request.purpose {
            Purpose::Compare if self.comparison.is_some() => None,
            Purpose::Compare => self.levels[level].visit(self.questions.baseline.as_ref()?),
            _ if request.level == level => Some(request.design),
            _ => {
                let x = self.levels[request.level].state.values(request.design);
                self.levels[level].visit(&x)
            }
        }
    }
}

impl Table for Study {
    fn outputs(&self) -> usize {
        let each = self.levels.iter().map(|level| level.state.goal.outputs);
        each.sum()
    }

    fn room(&self, orders: &Orders) -> u64 {
        let Some(first) = orders.first().filter(|order| !order.purpose.is_paired()) else {
            return u64::MAX;
        };
        let state = &self.levels[first.level].state;
        // A test is looked at whenever four times as much of it has come back, and may then end.
        let next_look = (first.purpose == Purpose::Test).then(|| {
            let sent: u64 = orders.iter().map(|own| own.streams.start).sum();
            let back = sent.saturating_sub(state.data.running);
            let due = (4 * back).max(BATCH_MULTIPLE) + state.lag_of_test();
            due.saturating_sub(sent).max(1)
        });
        // Until something has succeeded, the number of outputs may not be known.
        let rows = match state.data.has_success() {
            true => MOST_NUMBERS / (state.goal.outputs * state.levels) as u64,
            false => u64::MAX,
        };
        let most = state.left().min(rows.max(BATCH_MULTIPLE));
        let unsent: u64 = orders.iter().map(Order::count).sum();
        let next_look = next_look.filter(|size| unsent > size + BATCH_MULTIPLE);
        next_look.map_or(most, |size| size.min(most))
    }

    fn write_design(&self, order: &Order, x: &mut Vec<i64>) {
        let values = match (order.purpose, &self.comparison) {
            (Purpose::Compare, Some(comparison)) => comparison.designs[order.design].clone(),
            (Purpose::Compare, None) => self.questions.baseline.clone().unwrap_or_default(),
            _ => self.levels[order.level].state.values(order.design),
        };
        *x = (self.levels[0].state.terms.scenarios).row(values, order.scenario);
    }

    fn send(&mut self, requests: &[Order]) {
        for level in 0..self.levels.len() {
            for request in requests {
                let design = self.design_in(level, request);
                self.levels[level].state.data.send(design, request);
            }
            self.levels[level].trace_designs();
        }
    }

    fn record(
        &mut self,
        requests: &[Order],
        outcomes: &Outcomes,
        orders: &mut Orders,
    ) -> Result<()> {
        for (level, rows) in self.read(outcomes)?.into_iter().enumerate() {
            let designs: Vec<_> = requests
                .iter()
                .map(|own| self.design_in(level, own))
                .collect();
            self.levels[level].record(requests, &designs, &rows, orders);
            if let Some(comparison) = &mut self.comparison {
                comparison.observe(level, &self.levels[level].state, &rows);
            }
        }
        Ok(())
    }

    fn cap_budget(&mut self, replications: u64, orders: &Orders) {
        self.budget.cap = replications.min(self.budget.whole);
        self.allot(!orders.is_empty());
    }

    fn note_randomness(&mut self, randomness: Randomness) {
        for level in &mut self.levels {
            level.state.randomness = randomness;
        }
    }

    fn incumbent(&self, level: usize) -> Option<Milestone> {
        self.levels[level].incumbent()
    }

    fn favourite(&self, level: usize) -> Option<Milestone> {
        self.levels[level].favourite()
    }

    fn tests(&self) -> Vec<TestRecord> {
        let each = self
            .levels
            .iter()
            .flat_map(|own| own.confirmation.records(&own.state));
        each.collect()
    }

    fn report(&self) -> Report {
        let others = (1..self.levels.len()).map(|level| self.report_of(level));
        Report {
            other_levels: others.collect(),
            ..self.report_of(0)
        }
    }

    fn trace(&self) -> Option<&Trace> {
        (self.levels.len() == 1).then(|| &self.levels[0].compass.trace)
    }
}
