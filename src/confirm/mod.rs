//! Confirmation: tests of feasibility on streams that the search never saw.
//!
//! Each test has its own streams and passes an infeasible design with at most its level's
//! chance. A test that fails spends its level; one that passes spends nothing. Before an
//! infeasible design first passes, every test of an infeasible design has failed, so those
//! levels and its own sum to no more than the error allowed, however the tests were chosen.
//!
//! A test with an early look divides its level between that and its last look (Bonferroni). It
//! cannot change its design in between, or the two would add up to more.
//!
//! A test that is given up as futile spends nothing either. A design on its limit ends so in under
//! 1% of tests, and the further past it a design lies, the more its own chance of passing falls short
//! of the level. So the refund adds under 1% of the error.
//!
//! A test may begin before it is chosen: see [`head_start`].
//!
//! A pass is judged again whenever the run has seen more. Taking one back adds no false claim.

mod answer;
mod belief;
mod head_start;
mod needs;
mod plan;
pub mod pooling;
mod review;
mod shortlist;
mod telling;

pub use belief::{Belief, sample_belief, sample_beliefs};

pub use needs::{replications_needed, reserve};

use head_start::HeadStart;
use plan::{Choice, Planner, Resources};
use shortlist::{frontier, shortlist};

use crate::claim::{SPENT_ERROR, Tail, Test};
use crate::compass::State;

use crate::compass::iteration::BATCH_MULTIPLE;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;
use crate::protocol::streams::Series;
use crate::stats::{Moments, Summary};

/// Each further test widens the answer's intervals, so there are few.
const MOST_TESTS: usize = 3;
/// The part of what a time limit leaves that a test plans for. One that is cut short shows nothing.
const TIMED_SHARE: f64 = 0.7;
/// Where no candidate is this likely to be feasible, the least bad one is tested.
const HOPELESS: f64 = 0.1;
/// A test with less chance than this gets only this part of its level, where others could use the rest.
const LONG_SHOT: f64 = 0.2;
/// The chance that a test needs for it to take the replications of others.
const WORTH_BORROWING: f64 = 0.6;
const PLAINLY_FEASIBLE: f64 = 0.98;

#[derive(Debug, Clone)]
struct Attempt {
    design: usize,
    cost: f64,
    /// Its level is zero for replications that only sharpen the estimates.
    test: Test,
    /// Whether it passed when it ended, and whether that stands by all that has been seen since.
    passed: bool,
    stands: bool,
    /// Whether it is an early look, which goes on if it fails.
    is_early: bool,
    /// Whether it was a test of stricter limits.
    is_adopted: bool,
    series: Series,
    /// The point that is likeliest to be tested next.
    sequel: Option<Vec<i64>>,
}

/// The next test, with its design and the one likeliest to follow.
struct Plan {
    choice: Choice,
    belief: Belief,
    sequel: Option<Vec<i64>>,
}

/// All fresh replications of one design.
#[derive(Debug, Clone)]
pub struct Fresh {
    design: usize,
    pub sample: Summary,
    pub failures: u64,
}

/// Who else could use the replications and the error that some tests are given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stake {
    /// Nobody, so replications that no test needs sharpen the answer's estimates.
    Own,
    /// Later tests, which get what these do not need.
    Shared,
    /// Later tests, from which they are taken, so only a test that should pass is made.
    Borrowed,
}

/// The tests of one search in one leg.
#[derive(Debug, Clone)]
pub struct Confirmation {
    error_left: Option<f64>,
    /// Set at the first test, so that a failure does not raise what another is worth avoiding.
    forfeit: Option<f64>,
    /// The share of failures above which another design is worth a test.
    tolerable_failures: f64,
    attempts: Vec<Attempt>,
    /// How many of those belong to an earlier stage or a stricter level, and are over.
    closed: usize,
    pub stake: Stake,
    pooled: Vec<Fresh>,
    head_start: Option<HeadStart>,
    /// The head starts that no test took up.
    wrong_guesses: usize,
}

impl Confirmation {
    pub fn new(confidence: Option<f64>) -> Self {
        Self {
            error_left: confidence.map(|confidence| SPENT_ERROR * (1.0 - confidence)),
            forfeit: None,
            tolerable_failures: 1.0,
            attempts: Vec::new(),
            closed: 0,
            stake: Stake::Own,
            pooled: Vec::new(),
            head_start: None,
            wrong_guesses: 0,
        }
    }

    /// The chance of a false claim that further tests may have.
    pub fn error_left(&self) -> f64 {
        self.error_left.unwrap_or(0.0)
    }

    /// Ends the tests so far. Their passes stand, and are still judged again.
    pub fn close(&mut self) {
        (self.closed, self.forfeit) = (self.attempts.len(), None);
    }

    pub fn allow(&mut self, error: f64) {
        self.error_left = self.error_left.and(Some(error));
    }

    /// Takes over the pass that `stricter` holds, whose limits imply these. It must then also pass
    /// against these, which adds no false claim.
    pub fn adopt(&mut self, state: &State, (stricter, its_state): (&Self, &State)) {
        let adopted = || {
            let held = stricter.held(its_state)?;
            let x = its_state
                .space
                .values(&its_state.archive.points[held.design]);
            let design = state.archive.find(&state.space.point(&x)?)?;
            let fresh = stricter.fresh(held.design)?.clone();
            Some((
                Attempt {
                    design,
                    is_adopted: true,
                    ..held.clone()
                },
                Fresh { design, ..fresh },
            ))
        };
        if let Some((attempt, fresh)) = adopted() {
            self.attempts.push(attempt);
            self.pooled.push(fresh);
            self.close();
            self.review(state, false);
        }
    }

    /// The tests since the last `close`.
    fn open(&self) -> &[Attempt] {
        &self.attempts[self.closed..]
    }

    pub fn wants_test(&self, state: &State) -> bool {
        self.error_left.is_some() && state.left() > 0 && !state.is_blind()
    }

    fn next_series(&self, state: &State) -> Series {
        let number = (self.attempts.len() + self.wrong_guesses) * state.searches + state.place;
        state
            .settings
            .streams
            .fresh(state.settings.leg, number as u32)
    }

    /// Goes on with a test that its early look has not decided, as [`Self::start_test`] begins one.
    pub fn continue_test(&mut self, state: &State) -> Option<Order> {
        let goes_on = |last: &&Attempt| last.is_early && !last.passed && last.test.is_complete();
        let last = self.open().last().filter(goes_on);
        let mut next = last.filter(|_| !self.is_futile(state))?.clone();
        next.test.level = self.error_left?;
        let order = self.order(state, next.design, affordable(state));
        next.test.planned += order.streams.end;
        (next.is_early, next.series, next.sequel) = (false, order.series, None);
        self.attempts.push(next);
        Some(order)
    }

    /// Begins the next test, and orders its replications.
    pub fn start_test(
        &mut self,
        state: &mut State,
        (candidates, tolerable_failures): (Vec<Belief>, f64),
        iteration: usize,
        halt: Halt,
    ) -> Result<Option<Order>, Halted> {
        self.tolerable_failures = tolerable_failures;
        let held = self.held(state).map(|held| held.cost(state, &candidates));
        let (choice, belief, sequel) = match self.choose(state, candidates, held, halt)? {
            Some(plan) => (Some(plan.choice), Some(plan.belief), plan.sequel),
            None => (None, None, None),
        };
        let design = match &belief {
            Some(belief) => Some(state.visit(&belief.point, iteration)),
            None if self.stake == Stake::Borrowed => None,
            None if self.stake == Stake::Shared && self.has_answer(state) => None,
            None => self.answer(state, true).or(state.archive.best(&state.goal)),
        };
        let Some(design) = design else {
            return Ok(None);
        };
        let (left, is_early) = (affordable(state), choice.is_some_and(|c| c.is_early));
        let mut count = choice.map_or(state.left(), |choice| choice.replications);
        if is_early && count > 2 * BATCH_MULTIPLE && state.fills_batches() {
            count = left.min(count.next_multiple_of(BATCH_MULTIPLE));
        }
        let forecasts = belief.iter().flat_map(|belief| &belief.limits);
        let level = choice.map_or(0.0, |choice| choice.level);
        let order = self.order(state, design, count);
        let sizes = (order.streams.end, order.streams.start + left);
        let test = Test::new(&state.goal, &state.terms, level, sizes, forecasts);
        if self.pooled.iter().all(|pool| pool.design != design) {
            self.pooled.push(Fresh {
                design,
                sample: test.sample.clone(),
                failures: 0,
            });
        }
        self.attempts.push(Attempt {
            design,
            cost: belief.map_or(0.0, |belief| belief.cost),
            test,
            passed: false,
            stands: false,
            is_adopted: false,
            is_early,
            series: order.series,
            sequel,
        });
        Ok(Some(order))
    }

    /// The test with the least expected loss once a pass of some cost is `held`, and its candidate.
    fn choose(
        &mut self,
        state: &State,
        candidates: Vec<Belief>,
        held: Option<f64>,
        halt: Halt,
    ) -> Result<Option<Plan>, Halted> {
        let (error, left) = (self.error_left(), affordable(state));
        let candidates = shortlist(state, self.unrefuted(state, candidates));
        let likely = candidates.iter().find(|belief| belief.credence() >= 0.5);
        let Some(likely) = likely.or(candidates.last()).filter(|_| error > 0.0) else {
            return Ok(None);
        };
        let tails = pooling::tails(state, &likely.point, state.unspent());
        let head_start = self
            .head_start
            .map(|own| (&state.archive.points[own.design][..], own.count));
        let candidates = candidates.iter().map(|c| c.rescaled(&tails)).collect();
        let candidates = frontier(
            candidates,
            (&tails, head_start),
            (left, error),
            state.inherited / 2,
        );
        if candidates.is_empty() {
            return Ok(None);
        }
        let planner = Planner {
            candidates: &candidates,
            tails: &tails,
            head_start,
        };
        let is_few = self.open().len() + 1 < MOST_TESTS + usize::from(held.is_none());
        let means = Resources {
            replications: left,
            error,
            held,
            may_look_early: is_few && !holds_at_every_look(&tails),
            forfeit: self.forfeit.unwrap_or_else(|| planner.forfeit(left, error)),
        };
        let choice = planner.choose(means, halt)?.and_then(|choice| {
            let chance = planner.chances(left, error)[choice.candidate];
            match self.stake {
                Stake::Borrowed if chance < WORTH_BORROWING => None,
                Stake::Shared if chance < LONG_SHOT => Some(Choice {
                    level: LONG_SHOT * choice.level,
                    ..choice
                }),
                _ => Some(choice),
            }
        });
        self.forfeit = Some(means.forfeit);
        Ok(choice.map(|choice| Plan {
            choice,
            belief: candidates[choice.candidate].clone(),
            sequel: choice.sequel.map(|next| candidates[next].point.clone()),
        }))
    }

    /// Drops the designs that a test has refuted, unless that leaves no hope.
    fn unrefuted(&self, state: &State, mut candidates: Vec<Belief>) -> Vec<Belief> {
        let is_refuted = |belief: &Belief| {
            let design = state.archive.find(&belief.point);
            let fresh = design.and_then(|design| self.fresh(design));
            fresh.is_some_and(|fresh| !self.looks_feasible(state, fresh))
        };
        if candidates
            .iter()
            .any(|belief| !is_refuted(belief) && belief.credence() >= HOPELESS)
        {
            candidates.retain(|belief| !is_refuted(belief));
        }
        candidates
    }

    fn looks_feasible(&self, state: &State, fresh: &Fresh) -> bool {
        meets_limits(state, &fresh.sample) && fresh.failure_rate() <= self.tolerable_failures
    }

    /// How many tests could have chosen the answer.
    pub fn chances_taken(&self) -> usize {
        self.attempts.iter().filter(|a| a.test.level > 0.0).count()
    }
}

impl Attempt {
    /// What is now believed of its design, if that is among the `candidates`.
    fn belief<'a>(&self, state: &State, candidates: &'a [Belief]) -> Option<&'a Belief> {
        let point = &state.archive.points[self.design];
        candidates.iter().find(|belief| &belief.point == point)
    }

    /// Its design's cost by the latest belief.
    fn cost(&self, state: &State, candidates: &[Belief]) -> f64 {
        let belief = self.belief(state, candidates);
        belief.map_or(self.cost, |belief| belief.cost)
    }
}

impl Fresh {
    pub fn failure_rate(&self) -> f64 {
        self.failures as f64 / (self.failures + self.sample.count()) as f64
    }
}

/// The replications that a test may plan for.
fn affordable(state: &State) -> u64 {
    if state.budget < state.settings.budget {
        (TIMED_SHARE * state.left() as f64).ceil() as u64
    } else {
        state.left()
    }
}

fn holds_at_every_look(tails: &[Tail]) -> bool {
    !tails.is_empty()
        && tails
            .iter()
            .all(|tail| matches!(tail, Tail::Bounded { .. }))
}

fn meets_limits(state: &State, sample: &[Moments]) -> bool {
    state
        .goal
        .is_met(&sample.iter().map(Moments::mean).collect::<Vec<_>>())
}
