//! Confirmation: tests of feasibility on streams that the search never saw. The cheapest design whose sample
//! means meet the limits is usually one that was lucky.
//!
//! Test i passes an infeasible design with probability αᵢ at most. One that fails spends its αᵢ, and
//! one that passes spends nothing. Before an infeasible design first passes, every test of an
//! infeasible design has failed, so Σ αᵢ ≤ α over those and its own. That holds however tests on
//! streams of their own are chosen.
//!
//! A later test may instead run on an earlier one's streams, and borrow its days. Its design is then
//! chosen after those were seen. The luck that they lend a limit is much the same whichever design is
//! chosen. With several noisy limits, a design could be bold on just the lucky one, so none is lent.
//!
//! A test that is given up as futile spends nothing either. Where that is likely at a design on its
//! limit, it also removes most of that design's chance of passing. Neither this nor borrowing is
//! proved. Both are measured in `benches/borrowing.py`.

mod answer;
mod choice;
mod lacking;
mod needs;
mod nonempty;
mod plan;
mod predictive;
mod records;

pub use lacking::replications_needed;
pub use needs::{attempts_for, reserve, test_sizes};
pub use predictive::{
    LIKELY, Predictive, observed_candidates, sample_predictive, with_low_variance, with_tails,
};
pub use records::TestRows;

use std::collections::VecDeque;

use crate::claim::scope::SPENT_ERROR;
use crate::claim::{Days, Passes, ScenarioDays, is_pass};
use crate::compass::State;
use crate::data::Observations;
use crate::protocol::orders::Order;
use crate::protocol::streams::{Block, Series};
use crate::stats::{Moments, normal_cdf};
use crate::{Limit, Purpose, Randomness, TestRecord};

/// Each further test widens the answer's intervals, so no more are planned for or refunded.
const MOST_TESTS: usize = 3;
/// The replications of a test where the simulator has shown no noise.
const CHECK: u64 = 2;
/// A test is given up once a mean is this many standard errors past its limit.
const FUTILE: f64 = 3.0;

/// One design on one series of streams.
#[derive(Debug, Clone)]
pub struct Test {
    pub design: usize,
    /// What it was believed to cost.
    cost: f64,
    pub series: Series,
    /// The replications that were ordered in each scenario, and those that are back.
    pub sizes: Vec<u64>,
    pub days: ScenarioDays,
    /// Whether every later test runs on its streams. That is settled before it has a day, since a
    /// choice between its luck and new luck would be a second chance.
    lends: bool,
    /// The test whose days it borrows.
    lender: Option<usize>,
    /// What it has shown once it has been decided, and at which α.
    passes: Option<Passes>,
    alpha: f64,
    has_passed: bool,
    /// Whether it was a test of stricter limits.
    is_adopted: bool,
}

/// When a test is to be judged, and with what part of the α that is left by then.
#[derive(Debug, Clone)]
struct Look {
    test: usize,
    sizes: Vec<u64>,
    part: f64,
}

impl Look {
    fn at(&self) -> u64 {
        self.sizes.iter().sum()
    }
}

/// Who else could use the replications and the α that some tests are given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Funding {
    /// Nobody, so replications that no test needs sharpen the answer's estimates.
    Own,
    /// Later tests, which get what these do not need.
    Shared,
    /// Later tests, from which they are taken, so only a test that should pass is made.
    Taken,
}

/// The tests of one search in one leg.
#[derive(Debug, Clone)]
pub struct Confirmation {
    alpha_left: Option<f64>,
    /// Set at the first test, so that a failure does not raise what another is worth avoiding.
    penalty: Option<f64>,
    /// The share of failures above which another design is worth a test.
    pub tolerable_failures: f64,
    tests: Vec<Test>,
    /// How many of those belong to an earlier cycle or a stricter level, and are over.
    closed: usize,
    /// The looks that are yet to be judged, and those that have been.
    looks: VecDeque<Look>,
    records: Vec<TestRecord>,
    pub funding: Funding,
    /// The test of today's design, once that has been made the answer.
    kept: Option<usize>,
}

impl Confirmation {
    pub fn new(state: &State) -> Self {
        let alpha = SPENT_ERROR * (1.0 - state.settings.confidence.unwrap_or(1.0));
        Self {
            alpha_left: state.has_fresh_days().then_some(alpha),
            penalty: None,
            tolerable_failures: 1.0,
            tests: Vec::new(),
            closed: 0,
            looks: VecDeque::new(),
            records: Vec::new(),
            funding: Funding::Own,
            kept: None,
        }
    }

    /// The chance of a false claim that further tests may have.
    pub fn alpha_left(&self) -> f64 {
        self.alpha_left.unwrap_or(0.0)
    }

    pub fn allow(&mut self, alpha: f64) {
        self.alpha_left = self.alpha_left.and(Some(alpha));
    }

    /// Ends the tests so far. Their passes stand.
    pub fn close(&mut self) {
        self.cut_short();
        (self.closed, self.penalty) = (self.tests.len(), None);
    }

    pub fn wants_test(&self, state: &State) -> bool {
        let is_checked = state.runs_once() && self.tests.len() > self.closed;
        self.alpha_left.is_some() && !is_checked && state.left() > 0 && state.data.has_success()
    }

    /// The replications of the test in hand, until it has been judged.
    pub fn in_hand(&self) -> Option<u64> {
        self.looks.back().map(Look::at)
    }

    /// Takes over the pass that `stricter` holds, whose limits imply these.
    pub fn adopt(&mut self, state: &State, (stricter, its_state): (&Self, &State)) {
        let adopted = || {
            let held = stricter.best_pass(its_state)?;
            let x = its_state.values(held.design);
            Some(Test {
                design: state.find(&x)?,
                lender: None,
                is_adopted: true,
                ..held.clone()
            })
        };
        self.tests.extend(adopted());
        self.close();
    }

    /// Makes today's design the answer, on `days` that may pass it falsely with the chance `alpha`.
    pub fn keep_baseline(&mut self, state: &State, days: ScenarioDays, alpha: f64) {
        let Some(design) = state.baseline.as_ref().and_then(|own| state.data.find(own)) else {
            return;
        };
        let mut test = Test::new(&state.data, design.number, self.next_series(state));
        test.days = days;
        test.decide(state, alpha);
        self.kept = Some(self.tests.len());
        self.tests.push(test);
    }

    fn next_series(&self, state: &State) -> Series {
        let (streams, number) = (state.settings.streams, self.tests.len() * state.levels);
        streams.fresh(state.settings.leg, (number + state.level) as u32)
    }

    /// The stream that stands for a test's replication in the model, which pairs those of one series.
    pub fn stream(&self, state: &State, order: &Order) -> Option<u64> {
        let first = self
            .tests
            .iter()
            .position(|test| test.series == order.series)?;
        let block = Block::of_test(state.settings.leg, first * state.levels + state.level);
        Some(block.first_stream() + order.streams.start)
    }

    fn number(&self, order: &Order) -> Option<usize> {
        let is_its = |test: &Test| test.design == order.design && test.series == order.series;
        self.tests.iter().rposition(is_its)
    }

    /// Takes a fresh replication, with `outputs` unless it failed. Says whether it ends a test.
    pub fn observe(&mut self, state: &State, order: &Order, outputs: Option<&[f64]>) -> bool {
        let Some(number) = self.number(order) else {
            return false;
        };
        let alpha_left = self.alpha_left();
        let (earlier, [test, ..]) = self.tests.split_at_mut(number) else {
            return false;
        };
        let borrows = test.days.attempts() == 0 && test.days.each.len() == 1;
        if let Some(lender) = test.lender.filter(|_| borrows) {
            test.days.each[0].borrow_from(&earlier[lender].days.each[0], &state.goal);
        }
        test.days.push(&state.terms, order.scenario, outputs);
        let is_due = |look: &Look| look.test == number && look.at() == test.days.attempts();
        let is_due = self.looks.front().is_some_and(is_due);
        let Some(look) = is_due.then(|| self.looks.pop_front()).flatten() else {
            return false;
        };
        let alpha = look.part * alpha_left;
        let x = state.values(test.design);
        self.records
            .extend(test.records(&state.terms, state.level, x, &look.sizes, alpha));
        if !test.decide(state, alpha) && test.days.count() > 0 {
            self.allow(alpha_left - alpha);
        }
        true
    }

    /// Ends the tests in hand, since some of their replications will not come.
    pub fn cut_short(&mut self) {
        while let Some(look) = self.looks.pop_front() {
            self.tests[look.test].days.break_off();
            self.allow((1.0 - look.part) * self.alpha_left());
        }
    }

    /// Gives up the test in hand if it plainly breaks a limit or fails too often, and says so.
    pub fn give_up(&mut self, state: &State) -> bool {
        let Some(&Look { test, part, .. }) = self.looks.back() else {
            return false;
        };
        let (days, output) = (
            &self.tests[test].days,
            state.data.knowledge(Randomness::Unknown).outputs(),
        );
        let breaks = |days: &Days, limit: &Limit| {
            let bound = || days.bound(&output(limit.output), -limit.sign(), normal_cdf(-FUTILE));
            limit.excess(days.summary[limit.output].mean()) > 0.0 && limit.excess(bound()) > 0.0
        };
        let mut held = days
            .each
            .iter()
            .enumerate()
            .filter(|own| days.is_held(own.0));
        let expected = self.tolerable_failures * days.attempts() as f64;
        let spread = (expected * (1.0 - self.tolerable_failures)).sqrt();
        let is_futile = days.attempts() > 0 && days.count() == 0
            || days.failures() as f64 > expected + FUTILE * spread
            || held.any(|(_, days)| state.goal.limits.iter().any(|limit| breaks(days, limit)));
        if is_futile {
            if self.tests.len() - self.closed >= MOST_TESTS && days.count() > 0 {
                self.allow((1.0 - part) * self.alpha_left());
            }
            self.tests[test].days.break_off();
            self.looks.retain(|look| look.test != test);
        }
        is_futile
    }
}

impl Test {
    pub fn new(data: &Observations, design: usize, series: Series) -> Self {
        Self {
            design,
            cost: 0.0,
            series,
            sizes: vec![0; data.terms.scenarios.count()],
            days: ScenarioDays::new(&data.goal, &data.terms),
            lends: false,
            lender: None,
            passes: None,
            alpha: 0.0,
            has_passed: false,
            is_adopted: false,
        }
    }

    pub fn ordered(&self) -> u64 {
        self.sizes.iter().sum()
    }

    /// Orders so many `more` replications in each scenario.
    pub fn extend(&mut self, more: &[u64]) -> Vec<Order> {
        let order = |(scenario, (size, more)): (usize, (&mut u64, &u64))| {
            *size += more;
            Order::new(Purpose::Test, self.design, self.series, *size - more..*size)
                .in_scenario(scenario)
        };
        self.sizes
            .iter_mut()
            .zip(more)
            .enumerate()
            .map(order)
            .collect()
    }

    /// Says whether it passes at `alpha`. An earlier pass stands if it does not.
    fn decide(&mut self, state: &State, alpha: f64) -> bool {
        let passes = |randomness| {
            self.days
                .passes(&state.goal, state.data.knowledge(randomness), alpha)
        };
        // Whether a simulator that has not varied is random is known only at the end.
        let if_random = passes(Randomness::Drawn);
        let is_whole = |passes: &Passes| is_pass(passes, &state.terms);
        let is_still = state.data.knowledge(Randomness::Unknown).is_still();
        let has_passed = self.days.count() > 0
            && (is_whole(&if_random) || is_still && is_whole(&passes(Randomness::Unknown)));
        if alpha > 0.0 && (has_passed || !self.has_passed) {
            (self.passes, self.alpha, self.has_passed) = (Some(if_random), alpha, has_passed);
        }
        has_passed
    }

    fn sample(&self, state: &State) -> Vec<Moments> {
        self.days.sample(&state.goal, &state.terms)
    }

    fn meets_limits(&self, state: &State) -> bool {
        state
            .goal
            .is_met(&self.days.means(&state.goal, &state.terms))
    }
}
