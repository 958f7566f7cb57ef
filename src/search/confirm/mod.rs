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
//! A test that is given up as futile spends nothing either. A design with any chance of passing is
//! that far past its limit in about 1% of tests at most, which the unspent part of the error covers.

mod belief;
mod plan;
mod tail;

pub use belief::{Belief, Guess, sample_beliefs};

use plan::{Means, Planner};
use tail::{Tail, Trial, z_score};

use super::State;
use super::frame::BATCH_MULTIPLE;
use crate::allocation;
use crate::halt::{Halt, Halted};
use crate::stats::bounds::{binomial_bound, skewed_bound};
use crate::stats::{Moments, normal_cdf};
use crate::streams::Series;
use crate::{Estimate, Limit};

/// The part of the allowed error that the tests spend. The rest covers the approximation in
/// the bound for skewed outputs.
const SPENT_ERROR: f64 = 0.9;
/// Each further test widens the answer's intervals, so there are few.
const MOST_TESTS: usize = 3;

/// The chance of passing that `replications_needed` plans for.
const PLANNED_POWER: f64 = 0.9;
/// A run that is carried on searches too, so it needs this many times the test's replications.
const CARRYING_ON: u64 = 2;
/// Where no candidate is this likely to be feasible, the least bad one is tested.
const HOPELESS: f64 = 0.1;
/// A test is given up once a mean is this many standard errors past its limit.
const FUTILE: f64 = 3.0;
const PLAINLY_FEASIBLE: f64 = 0.98;
/// Few designs have so many replications, so they are seldom lucky, and this credence will do.
const LARGE_SAMPLE: (u64, f64) = (100, 0.85);
/// A test that needs more than this part of the budget is out of reach.
const LARGEST_RESERVE: f64 = 0.9;

#[derive(Debug, Clone)]
struct Test {
    design: usize,
    /// Zero for replications that only sharpen the estimates.
    level: f64,
    cost: f64,
    sample: Vec<Moments>,
    /// For each limit, whether this test showed it to be met. Empty until it has ended.
    shown: Vec<bool>,
    passed: bool,
    /// Whether it is an early look, which goes on if it fails.
    is_early: bool,
}

/// The tests of one leg.
#[derive(Debug, Clone)]
pub struct Confirmation {
    error_left: Option<f64>,
    /// Set at the first test, so that a failure does not raise what another is worth avoiding.
    forfeit: Option<f64>,
    tests: Vec<Test>,
    /// All fresh replications of each design tested.
    pooled: Vec<(usize, Vec<Moments>)>,
}

impl Confirmation {
    pub fn new(confidence: Option<f64>) -> Self {
        let error_left = confidence.map(|confidence| SPENT_ERROR * (1.0 - confidence));
        Self {
            error_left,
            forfeit: None,
            tests: Vec::new(),
            pooled: Vec::new(),
        }
    }

    /// The replications that the search must leave. Showing that an event is rare takes many,
    /// even where it has never been seen.
    pub fn reserve(&self, state: &State) -> u64 {
        let (Some(error), budget) = (self.error_left, state.own_budget() as f64) else {
            return 0;
        };
        let coins = state
            .goal
            .limits
            .iter()
            .filter_map(|limit| Tail::coin(state, limit));
        let least = coins
            .map(|coin| coin.smallest_test(error))
            .fold(0.0, f64::max);
        if least > LARGEST_RESERVE * budget {
            0
        } else {
            (3.0 * least).min(0.7 * budget).max(least) as u64
        }
    }

    pub fn wants_test(&self, state: &State) -> bool {
        self.error_left.is_some() && state.left() > 0 && !state.is_blind()
    }

    fn next_series(&self, state: &State) -> Series {
        state
            .settings
            .streams
            .fresh(state.settings.leg, self.tests.len() as u32)
    }

    /// Goes on with a test that its early look has not decided, as [`Self::start_test`] begins one.
    pub fn continue_test(&mut self, state: &State) -> Option<(usize, u64, Series)> {
        let last = self
            .tests
            .last()
            .filter(|test| test.is_early && !test.passed && !self.is_futile(state))?;
        let order = (last.design, state.left(), self.next_series(state));
        self.tests.push(Test {
            level: self.error_left?,
            shown: Vec::new(),
            is_early: false,
            ..last.clone()
        });
        Some(order)
    }

    /// Begins the next test, and returns its design, its replications and their streams.
    pub fn start_test(
        &mut self,
        state: &mut State,
        candidates: Vec<Belief>,
        iteration: usize,
        halt: Halt,
    ) -> Result<Option<(usize, u64, Series)>, Halted> {
        let (error, left, held) = (
            self.error_left.unwrap_or(0.0),
            state.left(),
            self.held(state),
        );
        let held_point = held.map(|test| &state.archive.points[test.design]);
        let believed = candidates
            .iter()
            .find(|belief| Some(&belief.point) == held_point);
        let held_cost = held.map(|test| believed.map_or(test.cost, |belief| belief.cost));
        let may_split = self.tests.len() + 1 < MOST_TESTS + usize::from(held.is_none());
        let mut candidates = shortlist(state, self.unrefuted(state, candidates));
        let likely = candidates
            .iter()
            .find(|belief| belief.credence() >= 0.5)
            .or(candidates.last());
        let tails = likely.map_or_else(Vec::new, |belief| Tail::all_at(state, &belief.point));
        for belief in &mut candidates {
            let guesses = belief.limits.iter_mut().zip(&tails);
            guesses.for_each(|(guess, tail)| *guess = tail.rescale(*guess));
        }
        let candidates = frontier(candidates, &tails, (left, error), state.inherited / 2);
        let planner = Planner {
            candidates: &candidates,
            tails: &tails,
        };
        let mut choice = None;
        if error > 0.0 && !candidates.is_empty() {
            let forfeit = self.forfeit.unwrap_or_else(|| planner.forfeit(left, error));
            choice = planner.choose(
                Means {
                    replications: left,
                    error,
                    held: held_cost,
                    may_split,
                    forfeit,
                },
                halt,
            )?;
            self.forfeit = Some(forfeit);
        }
        let (design, mut count, level, cost) = match choice {
            Some(choice) => {
                let belief = &candidates[choice.candidate];
                (
                    state.visit(&belief.point, iteration),
                    choice.replications,
                    choice.level,
                    belief.cost,
                )
            }
            None => match self.answer(state, true).or(state.archive.best(&state.goal)) {
                Some(design) => (design, left, 0.0, 0.0),
                None => return Ok(None),
            },
        };
        if count > 2 * BATCH_MULTIPLE && state.fills_batches() {
            count = left.min(count.next_multiple_of(BATCH_MULTIPLE));
        }
        let sample = vec![Moments::default(); state.goal.outputs];
        if self.pooled.iter().all(|pool| pool.0 != design) {
            self.pooled.push((design, sample.clone()));
        }
        let series = self.next_series(state);
        self.tests.push(Test {
            design,
            level,
            cost,
            sample,
            shown: Vec::new(),
            passed: false,
            is_early: choice.is_some_and(|choice| choice.is_early),
        });
        Ok(Some((design, count, series)))
    }

    /// Drops the designs that a test has refuted, unless that leaves no hope.
    fn unrefuted(&self, state: &State, mut candidates: Vec<Belief>) -> Vec<Belief> {
        let is_refuted = |belief: &Belief| {
            let sample = state
                .archive
                .find(&belief.point)
                .and_then(|design| self.fresh_sample(design));
            sample.is_some_and(|sample| !meets_limits(state, sample))
        };
        if candidates
            .iter()
            .any(|belief| !is_refuted(belief) && belief.credence() >= HOPELESS)
        {
            candidates.retain(|belief| !is_refuted(belief));
        }
        candidates
    }

    /// Takes a replication of the test in hand.
    pub fn observe(&mut self, outputs: &[f64]) {
        let Some(test) = self.tests.last_mut() else {
            return;
        };
        let pool = self
            .pooled
            .iter_mut()
            .filter(|pool| pool.0 == test.design)
            .map(|pool| &mut pool.1);
        for sample in pool.chain([&mut test.sample]) {
            sample
                .iter_mut()
                .zip(outputs)
                .for_each(|(moments, &y)| moments.push(y));
        }
    }

    /// Whether the test in hand has met only failures, or plainly breaks a limit.
    pub fn is_futile(&self, state: &State) -> bool {
        let Some(test) = self.tests.last().filter(|test| test.level > 0.0) else {
            return false;
        };
        let breaks = |limit: &Limit| {
            let sample = &test.sample[limit.output];
            limit.excess(sample.mean()) > FUTILE * sample.std() / (sample.count() as f64).sqrt()
        };
        test.sample[0].count() == 0 || state.goal.limits.iter().any(breaks)
    }

    /// Ends the test in hand. Every limit must pass, so each may take the whole level.
    pub fn finish_test(&mut self, state: &State) {
        let is_free = self.is_futile(state) && self.tests.len() < MOST_TESTS;
        let Some(test) = self.tests.last_mut() else {
            return;
        };
        if test.level == 0.0 || test.sample[0].count() == 0 {
            return;
        }
        let tails = state
            .goal
            .limits
            .iter()
            .zip(Tail::all_at(state, &state.archive.points[test.design]));
        test.shown = tails
            .map(|(limit, tail)| tail.shows(&test.sample[limit.output], limit, test.level))
            .collect();
        test.passed = test.shown.iter().all(|&shown| shown);
        if !test.passed && !is_free {
            self.error_left = self.error_left.map(|error| error - test.level);
        }
    }

    /// The passed test whose design is the answer: the last, as each is tried for being cheaper,
    /// unless its own replications show it to be dearer.
    fn held(&self, state: &State) -> Option<&Test> {
        let goal = &state.goal;
        let still_looks_feasible = |test: &&Test| {
            self.fresh_sample(test.design)
                .is_some_and(|sample| meets_limits(state, sample))
        };
        let passed = self
            .tests
            .iter()
            .filter(|test| test.passed)
            .filter(still_looks_feasible);
        passed.reduce(|held, next| {
            let (a, b) = (&held.sample[goal.objective], &next.sample[goal.objective]);
            let error = (a.variance() / a.count() as f64 + b.variance() / b.count() as f64).sqrt();
            if goal.sign() * (b.mean() - a.mean()) > 3.0 * error {
                held
            } else {
                next
            }
        })
    }

    /// The confirmed design. With none, and if the run is `over`, the tested design that is
    /// likeliest to be feasible, else a plainly feasible one, else the least bad.
    pub fn answer(&self, state: &State, over: bool) -> Option<usize> {
        if let Some(test) = self.held(state) {
            return Some(test.design);
        }
        let tested: Vec<_> = self
            .pooled
            .iter()
            .filter(|pool| over && pool.1[0].count() > 0)
            .collect();
        let credence = |sample: &[Moments]| {
            let guess = |limit: &Limit| {
                let sample = &sample[limit.output];
                let error = sample.std().max(0.0) / (sample.count() as f64).sqrt();
                normal_cdf(z_score(-limit.excess(sample.mean()), error))
            };
            state.goal.limits.iter().map(guess).product::<f64>()
        };
        let meeting = tested.iter().filter(|pool| meets_limits(state, &pool.1));
        let credible = meeting.max_by(|a, b| credence(&a.1).total_cmp(&credence(&b.1)));
        let samples: Vec<&[Moments]> = tested.iter().map(|pool| &pool.1[..]).collect();
        let least_bad = tested[allocation::best(&state.goal, &samples)?].0;
        Some(
            credible
                .map(|pool| pool.0)
                .or_else(|| self.untested_fallback(state))
                .unwrap_or(least_bad),
        )
    }

    /// The cheapest design that was not tested and that its own sample shows to be plainly feasible.
    fn untested_fallback(&self, state: &State) -> Option<usize> {
        let plain = |belief: Belief| {
            let design = state.archive.find(&belief.point)?;
            let is_large = state.archive.designs[design].count() >= LARGE_SAMPLE.0;
            let wanted = if is_large {
                LARGE_SAMPLE.1
            } else {
                PLAINLY_FEASIBLE
            };
            (belief.credence() >= wanted).then_some((design, belief.cost))
        };
        let plain = sample_beliefs(state).into_iter().filter_map(plain);
        let untested = plain.filter(|pair| self.fresh_sample(pair.0).is_none());
        untested
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|pair| pair.0)
    }

    /// The design's fresh replications, if it has any.
    pub fn fresh_sample(&self, design: usize) -> Option<&[Moments]> {
        let pool = self
            .pooled
            .iter()
            .find(|pool| pool.0 == design && pool.1[0].count() > 0);
        pool.map(|pool| &pool.1[..])
    }

    /// Whether limit number `limit` was shown at `design`. Only one test speaks for a design:
    /// limits shown in different tests do not add up to a pass.
    pub fn has_shown(&self, design: usize, limit: usize) -> bool {
        let ended = self
            .tests
            .iter()
            .filter(|test| test.design == design && !test.shown.is_empty());
        ended
            .max_by_key(|test| test.passed)
            .is_some_and(|test| test.shown[limit])
    }

    /// Each output's mean and interval. The answer was picked by its test's outcome, so the
    /// error is divided among the tests (Bonferroni).
    pub fn estimates(
        &self,
        state: &State,
        design: usize,
        sample: &[Moments],
        confidence: f64,
    ) -> Vec<Estimate> {
        let tests = self
            .tests
            .iter()
            .filter(|test| test.level > 0.0)
            .count()
            .max(1);
        let tail = (1.0 - confidence) / (2 * tests) as f64;
        let estimate = |(output, sample): (usize, &Moments)| {
            let character = state.archive.characters[output];
            let limited = state
                .goal
                .limits
                .iter()
                .any(|l| l.output == output && Tail::coin(state, l).is_some());
            let levels = character.levels().filter(|_| character.noisy || limited);
            let seen = &state.archive.designs[design].all[output];
            let bound = |sign| match levels {
                Some(levels) => binomial_bound(sample, sign, levels, tail),
                None => skewed_bound(sample, sign, seen.reach(sign), tail),
            };
            Estimate {
                mean: sample.mean(),
                interval: (bound(-1.0), bound(1.0)),
                count: sample.count(),
            }
        };
        sample.iter().enumerate().map(estimate).collect()
    }
}

fn meets_limits(state: &State, sample: &[Moments]) -> bool {
    state
        .goal
        .is_met(&sample.iter().map(Moments::mean).collect::<Vec<_>>())
}

/// The candidates that can be tested, cheapest first; the least bad alone if none may be feasible.
fn shortlist(state: &State, mut candidates: Vec<Belief>) -> Vec<Belief> {
    let is_finite = |guess: &Guess| (guess.excess + guess.error + guess.noise).is_finite();
    candidates.retain(|c| {
        c.cost.is_finite() && c.limits.iter().all(is_finite) && !state.archive.only_fails(&c.point)
    });
    candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    if candidates.iter().all(|belief| belief.credence() < HOPELESS) {
        let scales = allocation::violation_scales(&state.goal, &state.archive.samples());
        let least_bad = candidates.into_iter().min_by(|a, b| {
            a.violation(&scales, 1.0)
                .total_cmp(&b.violation(&scales, 1.0))
        });
        return least_bad.into_iter().collect();
    }
    candidates
}

/// The candidates that no cheaper one beats for safety. A run that is carried on a little way must
/// not retreat to a far dearer design than an `earlier` test, with more replications, could pass.
fn frontier(
    candidates: Vec<Belief>,
    tails: &[Tail],
    (left, error): (u64, f64),
    earlier: u64,
) -> Vec<Belief> {
    let planner = Planner {
        candidates: &candidates,
        tails,
    };
    let sizes = [left, left.div_ceil(8), u64::MAX];
    let chances = sizes.map(|count| planner.chances(count, error));
    let earlier_chances = (earlier > left).then(|| planner.chances(earlier, error));
    let dearest = earlier_chances.and_then(|chances| {
        chances
            .iter()
            .position(|&chance| chance >= PLAINLY_FEASIBLE)
    });
    let (mut best, mut spare) = ([-1.0; 3], !tails.is_empty());
    let allowed = candidates
        .into_iter()
        .take(dearest.map_or(usize::MAX, |index| index + 1));
    let kept = allowed.enumerate().filter(|&(index, _)| {
        // One more than is needed stays as a fallback, in case the beliefs are wrong.
        let gains = (0..3).any(|size| chances[size][index] > best[size] + 1e-3);
        let is_sure = chances[0][index] >= PLAINLY_FEASIBLE;
        let safer = gains || is_sure && std::mem::take(&mut spare);
        if safer {
            (0..3).for_each(|size| best[size] = chances[size][index].max(best[size]));
        }
        safer
    });
    kept.map(|(_, belief)| belief).collect()
}

/// About how many more replications would confirm `design`, if its true means are those of `sample`.
pub fn replications_needed(
    state: &State,
    design: usize,
    sample: &[Moments],
    confidence: f64,
) -> u64 {
    let tails = Tail::all_at(state, &state.archive.points[design]);
    let would_pass = |&count: &u64| {
        let trial = Trial::new(count, SPENT_ERROR * (1.0 - confidence));
        state.goal.limits.iter().zip(&tails).all(|(limit, &tail)| {
            let sample = &sample[limit.output];
            let guess = Guess {
                excess: limit.excess(sample.mean()),
                noise: sample.std().max(0.0),
                ..Guess::default()
            };
            normal_cdf(trial.score(&tail.rescale(guess), tail).0) >= PLANNED_POWER
        })
    };
    let counts = std::iter::successors(Some(plan::SMALLEST_TEST), |count| Some(count + count / 16));
    let enough = counts
        .take_while(|count| CARRYING_ON * count < super::MAX_BUDGET)
        .find(would_pass);
    enough.map_or(super::MAX_BUDGET, |count| CARRYING_ON * count)
}
