//! How many replications confirming takes: those to keep back, and those still lacking at the end.

use super::belief::Belief;
use super::plan::Planner;
use super::pooling;
use super::telling::telling_share;
use crate::claim::{SMALLEST_TEST, SPENT_ERROR, TailEstimate};
use crate::compass::{MAX_BUDGET, State};
use crate::{Limit, Randomness};

/// A test that needs more than this part of the budget is out of reach.
const LARGEST_RESERVE: f64 = 0.9;
/// The most of the budget that is kept back for more than the smallest test.
const AMPLE_RESERVE: f64 = 0.7;
/// The same for days that only spare a test some room, where the limit is tight and where it is
/// slack by `SLACK` standard deviations.
const TIGHT_RESERVE: f64 = 0.5;
const SLACK_RESERVE: f64 = 0.25;
const SLACK: f64 = 2.0;
/// Beside a tight limit, such days may also take what a search has beyond this for each variable.
const SEARCH_PER_VARIABLE: f64 = 50.0;
/// The most for a simulator that has not varied, which needs none if it is free of noise.
const STILL_RESERVE: f64 = 0.5;
/// The chance of passing that `replications_needed` plans for.
const PLANNED_POWER: f64 = 0.85;
/// A run that is carried on searches too, and may meet worse days than the last. So it needs this many
/// times the test's replications: the first for a light tail, and the second for a heavy one.
const CARRYING_ON: (f64, f64) = (4.0, 10.0);
/// No number is practical that is more than this many times the budget, or than `ALWAYS_PRACTICAL`.
const PRACTICAL_GROWTH: u64 = 100;
const ALWAYS_PRACTICAL: u64 = 100_000;

/// The replications that a search led by `lead` must leave. Showing that an event is rare takes
/// many, even where it has never been seen.
pub fn reserve(state: &State, lead: usize) -> u64 {
    let tail_estimates = pooling::tail_estimates(state, &state.archive.points[lead]);
    let limits = state.goal.limits.iter().zip(&tail_estimates);
    let each = limits.enumerate().map(|(index, (limit, seen))| {
        let days = limit_reserve(state, lead, limit, seen);
        let most = AMPLE_RESERVE * state.own_budget() as f64;
        days.max((days as f64 / telling_share(state, index)).min(most) as u64)
    });
    each.max().unwrap_or(0)
}

fn limit_reserve(state: &State, lead: usize, limit: &Limit, seen: &TailEstimate) -> u64 {
    let (error, budget) = (state.error(), state.own_budget() as f64);
    let keep = |least: f64, wanted: f64, reach: f64| match least > reach * budget {
        true => 0,
        false => wanted.max(least) as u64,
    };
    // Whether a simulator that has not varied is random is unknown here, so it may be.
    let knowledge = state.knowledge(Randomness::Drawn);
    let output = knowledge.outputs()(limit.output);
    let for_bernoulli = output.bernoulli(limit).map_or(0, |bernoulli| {
        let least = bernoulli.smallest_test(SPENT_ERROR * error);
        keep(
            least,
            (3.0 * least).min(AMPLE_RESERVE * budget),
            LARGEST_RESERVE,
        )
    });
    let mean = state.archive.designs[lead].all[limit.output].mean();
    let most = if -limit.excess(mean) < SLACK * seen.deviation {
        let spare = budget - SEARCH_PER_VARIABLE * state.space.freedom() as f64;
        spare.clamp(TIGHT_RESERVE * budget, AMPLE_RESERVE * budget)
    } else {
        SLACK_RESERVE * budget
    };
    // The answer need not be the lead, nor pool the same designs.
    let lacking = |days: u64| days.saturating_sub(seen.days / 2) as f64;
    let (least, ample) = output.days_wanted(limit, mean, error);
    let reach = if knowledge.is_still() {
        STILL_RESERVE
    } else {
        LARGEST_RESERVE
    };
    keep(lacking(least), lacking(ample).min(most), reach).max(for_bernoulli)
}

/// About how many more replications would confirm one of `candidates`, which lie around `answer`.
/// Their tests must see `least_days`. `None` if no practical number would.
pub fn replications_needed(
    state: &State,
    answer: usize,
    candidates: &[Belief],
    least_days: u64,
) -> Option<u64> {
    let most = (PRACTICAL_GROWTH * state.budget).clamp(ALWAYS_PRACTICAL, MAX_BUDGET);
    let (point, level) = (&state.archive.points[answer], SPENT_ERROR * state.error());
    let shares = (0..state.goal.limits.len()).map(|index| telling_share(state, index));
    let first = ((least_days as f64 / shares.fold(1.0, f64::min)) as u64).max(SMALLEST_TEST);
    let tails = pooling::tails(state, point, first);
    let candidates: Vec<_> = candidates.iter().map(|c| c.rescaled(&tails)).collect();
    let planner = Planner {
        candidates: &candidates,
        tails: &tails,
        head_start: None,
    };
    let would_pass = |&count: &u64| {
        let mut chances = planner.chances(count, level).into_iter();
        chances.any(|chance| chance >= PLANNED_POWER)
    };
    let heaviness = tails
        .iter()
        .map(|tail| tail.heaviness())
        .fold(0.0, f64::max);
    let times = CARRYING_ON.0 + heaviness * (CARRYING_ON.1 - CARRYING_ON.0);
    let counts = std::iter::successors(Some(first), |count| Some(count + count / 8));
    let mut counts = counts.take_while(|&count| times * count as f64 <= most as f64);
    // The last run expected to pass too, so its beliefs are not trusted for a smaller test.
    let count = counts.find(would_pass)?.max(state.own_budget() / 2);
    let needed = (times * count as f64) as u64;
    Some(needed).filter(|needed| state.budget + needed <= MAX_BUDGET)
}
