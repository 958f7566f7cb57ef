//! How a leg's tests came out. Their levels were not stored, but version 1 chose each from a few.
//!
//! A test that leaves replications for another took one of two parts of the error then left. One
//! that takes them all had all of it, or none if it only sharpened a confirmed design's estimates.
//! Every such history is followed, and where they differ the one that claims least is taken.

use super::tail::Tail;
use super::{Leg, Replication};
use crate::Goal;
use crate::stats::Moments;

/// The part of the allowed error that the tests spend.
pub const SPENT_ERROR: f64 = 0.9;
pub const SMALLEST_TEST: u64 = 20;
/// The parts of the replications, and of the error, that the first of two tests may take.
const FIRST_PARTS: [f64; 6] = [0.06, 0.12, 0.22, 0.35, 0.5, 0.75];
const FIRST_ERRORS: [f64; 2] = [0.3, 0.65];
const MOST_TESTS: usize = 3;
/// From this budget, tests of more than two batches are filled to whole batches.
const FILLING_BUDGET: u64 = 1000;
const BATCH_MULTIPLE: u64 = 32;
/// Only a leg whose budget kept moving has more, and it is then carried on as unfinished.
const MOST_HISTORIES: usize = 4096;

/// What is known of a test.
pub struct Test<'a> {
    design: usize,
    replications: Vec<Replication<'a>>,
    sample: Vec<Moments>,
    /// The budget that was left before it.
    left: u64,
    tails: Vec<Tail>,
}

impl<'a> Test<'a> {
    pub fn new(design: usize, found: &[&Replication<'a>], left: u64, tails: Vec<Tail>) -> Self {
        let outputs = found.first().map_or(0, |first| first.outputs.len());
        let mut sample = vec![Moments::default(); outputs];
        found.iter().for_each(|each| each.add_to(&mut sample));
        Self {
            design,
            replications: found.iter().map(|&&each| each).collect(),
            sample,
            left,
            tails,
        }
    }

    /// Whether it has a size that the first of two tests could have.
    fn is_sized_as_first(&self, fills: bool) -> bool {
        let sizes = FIRST_PARTS.map(|part| ((part * self.left as f64) as u64).max(SMALLEST_TEST));
        let filled = |size: u64| match fills && size > 2 * BATCH_MULTIPLE {
            true => self.left.min(size.next_multiple_of(BATCH_MULTIPLE)),
            false => size,
        };
        let fits = |size| size + SMALLEST_TEST <= self.left;
        let count = self.replications.len() as u64;
        sizes.iter().any(|&s| fits(s) && filled(s) == count)
    }

    /// Whether its objective is worse than `other`'s beyond doubt.
    fn is_dearer_than(&self, other: &Self, goal: &Goal) -> bool {
        let (a, b) = (&other.sample[goal.objective], &self.sample[goal.objective]);
        let error = (a.variance() / a.count() as f64 + b.variance() / b.count() as f64).sqrt();
        goal.sign() * (b.mean() - a.mean()) > 3.0 * error
    }
}

#[derive(Clone)]
struct Outcome<'a> {
    test: &'a Test<'a>,
    level: f64,
    /// For each limit, whether it was shown; `None` where nothing was tested.
    shown: Option<Vec<bool>>,
}

impl Outcome<'_> {
    fn passed(&self) -> bool {
        self.shown.as_ref().is_some_and(|s| !s.contains(&false))
    }
}

/// One way in which the tests may have gone.
#[derive(Clone)]
pub struct History<'a> {
    goal: &'a Goal,
    error_left: f64,
    outcomes: Vec<Outcome<'a>>,
    /// All fresh replications of each design tested.
    pooled: Vec<(usize, Vec<Moments>)>,
}

impl<'a> History<'a> {
    pub fn untested(goal: &'a Goal) -> Self {
        Self {
            goal,
            error_left: 0.0,
            outcomes: Vec::new(),
            pooled: Vec::new(),
        }
    }

    pub fn read(goal: &'a Goal, leg: &Leg, tests: &'a [Test], confidence: f64) -> Option<Self> {
        let fills = leg.budget.saturating_sub(leg.earlier.len() as u64) >= FILLING_BUDGET;
        let mut histories = vec![Self {
            error_left: SPENT_ERROR * (1.0 - confidence),
            ..Self::untested(goal)
        }];
        for test in tests {
            let mut longer = Vec::new();
            for history in &histories {
                let parts = history.parts_of_error(test, fills, leg.timed);
                longer.extend(parts.into_iter().map(|part| history.after(test, part)));
            }
            histories = Some(longer).filter(|all| all.len() <= MOST_HISTORIES)?;
        }
        histories.into_iter().min_by_key(|history| {
            let passes = history.outcomes.iter().filter(|each| each.passed()).count();
            (history.held().is_some(), passes)
        })
    }

    /// The parts of the error left that `test` may have had, as the next of this history.
    fn parts_of_error(&self, test: &Test, fills: bool, timed: bool) -> Vec<f64> {
        let held = self.held();
        if held == Some(test.design) || self.error_left <= 0.0 {
            return vec![0.0];
        }
        let may_split = self.outcomes.len() + 1 < MOST_TESTS + usize::from(held.is_none());
        let (is_first, is_last) = (
            test.is_sized_as_first(fills),
            test.replications.len() as u64 == test.left,
        );
        // Sizes tell nothing once a time limit has moved the budget.
        let is_unclear = timed || !is_first && !is_last;
        let mut parts = Vec::new();
        if may_split && (is_first || is_unclear) {
            parts.extend(FIRST_ERRORS);
        }
        if is_last || is_unclear || parts.is_empty() {
            parts.push(1.0);
        }
        parts
    }

    fn after(&self, test: &'a Test, part: f64) -> Self {
        let (mut next, level) = (self.clone(), part * self.error_left);
        let limits = self.goal.limits.iter().zip(&test.tails);
        let shown =
            limits.map(|(limit, tail)| tail.shows(&test.sample[limit.output], limit, level));
        let shown = (level > 0.0 && test.sample[0].count() > 0).then(|| shown.collect());
        let outcome = Outcome { test, level, shown };
        if outcome.shown.is_some() && !outcome.passed() {
            next.error_left -= level;
        }
        next.outcomes.push(outcome);
        match next.pooled.iter_mut().find(|pool| pool.0 == test.design) {
            Some((_, pool)) => test.replications.iter().for_each(|each| each.add_to(pool)),
            None => next.pooled.push((test.design, test.sample.clone())),
        }
        next
    }

    /// The last test that passed, unless its replications show it to be dearer than one before.
    fn held_test(&self) -> Option<&'a Test<'a>> {
        let passed = self.outcomes.iter().filter(|outcome| outcome.passed());
        let still_met = |test: &&Test| {
            let sample = self.fresh_sample(test.design);
            sample.is_some_and(|sample| self.goal.is_met(&means(sample)))
        };
        let tests = passed.map(|outcome| outcome.test).filter(still_met);
        tests.reduce(|held, next| match next.is_dearer_than(held, self.goal) {
            true => held,
            false => next,
        })
    }

    /// The confirmed design.
    pub fn held(&self) -> Option<usize> {
        self.held_test().map(|test| test.design)
    }

    /// The designs that have fresh replications, with those.
    pub fn tested(&self) -> impl Iterator<Item = (usize, &[Moments])> + Clone {
        let pools = self.pooled.iter().map(|pool| (pool.0, &pool.1[..]));
        pools.filter(|pool| pool.1[0].count() > 0)
    }

    pub fn fresh_sample(&self, design: usize) -> Option<&[Moments]> {
        Some(self.tested().find(|pool| pool.0 == design)?.1)
    }

    /// Whether limit number `limit` was shown at `design`, by the one test that speaks for it.
    pub fn has_shown(&self, design: usize, limit: usize) -> bool {
        let own = |each: &&Outcome| each.test.design == design && each.shown.is_some();
        let best = self.outcomes.iter().filter(own).max_by_key(|o| o.passed());
        best.and_then(|each| each.shown.as_ref())
            .is_some_and(|shown| shown[limit])
    }

    /// How many tests could have chosen the answer.
    pub fn chances_taken(&self) -> usize {
        self.outcomes.iter().filter(|each| each.level > 0.0).count()
    }
}

pub fn means(sample: &[Moments]) -> Vec<f64> {
    sample.iter().map(Moments::mean).collect()
}
