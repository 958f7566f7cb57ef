//! How many replications confirming takes: those to keep back, and those still lacking at the end.

use super::belief::Belief;
use super::plan::Planner;
use super::witnesses;
use crate::claim::{SMALLEST_TEST, SPENT_ERROR, Sighting};
use crate::search::{MAX_BUDGET, State};
use crate::{Limit, Randomness};

/// A test that needs more than this part of the budget is out of reach.
const LARGEST_RESERVE: f64 = 0.9;
/// The most of the budget that is kept back for more than the smallest test.
const AMPLE_RESERVE: f64 = 0.7;
/// The same for days that only spare a test some room, where the limit is tight and where it is
/// slack by `SLACK` standard deviations.
const SPARING_RESERVE: (f64, f64) = (0.5, 0.25);
const SLACK: f64 = 2.0;
/// The most for a simulator that has not varied, which needs none if it is free of noise.
const STILL_RESERVE: f64 = 0.45;
/// The chance of passing that `replications_needed` plans for.
const PLANNED_POWER: f64 = 0.97;
/// A run that is carried on searches too, and may meet worse days than the last. So it needs this many
/// times the test's replications.
const CARRYING_ON: u64 = 3;
/// No number is practical that is more than this many times the budget, or than `ALWAYS_PRACTICAL`.
const PRACTICAL_GROWTH: u64 = 100;
const ALWAYS_PRACTICAL: u64 = 100_000;

/// The replications that a search led by `lead` must leave. Showing that an event is rare takes
/// many, even where it has never been seen.
pub fn reserve(state: &State, lead: usize) -> u64 {
    let (error, budget) = (state.error(), state.own_budget() as f64);
    // Whether a simulator that has not varied is random is unknown here, so it may be.
    let knowledge = state.knowledge(Randomness::Drawn);
    let (output, is_still) = (knowledge.outputs(), knowledge.is_still());
    let sightings = witnesses::sightings(state, &state.archive.points[lead]);
    let reserve = |(limit, seen): (&Limit, Sighting)| {
        let output = output(limit.output);
        let (least, ample, most) = match output.coin(limit) {
            Some(coin) => {
                let least = coin.smallest_test(SPENT_ERROR * error);
                (least, 3.0 * least, AMPLE_RESERVE)
            }
            None => {
                let mean = state.archive.designs[lead].all[limit.output].mean();
                let is_tight = -limit.excess(mean) < SLACK * seen.deviation;
                let (least, ample) = output.days_wanted(limit, mean, error);
                // The answer need not be the lead, nor have all of its witnesses.
                let lacking = |days: u64| days.saturating_sub(seen.days / 2) as f64;
                (
                    lacking(least),
                    lacking(ample),
                    if is_tight || !output.character.noisy {
                        SPARING_RESERVE.0
                    } else {
                        SPARING_RESERVE.1
                    },
                )
            }
        };
        let reach = match output.coin(limit) {
            None if is_still => STILL_RESERVE,
            _ => LARGEST_RESERVE,
        };
        if least > reach * budget {
            0
        } else {
            ample.min(most * budget).max(least) as u64
        }
    };
    let limits = state.goal.limits.iter().zip(sightings);
    limits.map(reserve).max().unwrap_or(0)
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
    let first = least_days.max(SMALLEST_TEST);
    let tails = witnesses::tails(state, point, first);
    let candidates: Vec<_> = candidates.iter().map(|c| c.rescaled(&tails)).collect();
    let planner = Planner {
        candidates: &candidates,
        tails: &tails,
    };
    let would_pass = |&count: &u64| {
        let mut chances = planner.chances(count, level).into_iter();
        chances.any(|chance| chance >= PLANNED_POWER)
    };
    let counts = std::iter::successors(Some(first), |count| Some(count + count / 8));
    let mut counts = counts.take_while(|count| CARRYING_ON * count <= most);
    // The last run expected to pass too, so its beliefs are not trusted for one of like size.
    let needed = (CARRYING_ON * counts.find(would_pass)?).max(2 * state.own_budget());
    let is_still = state.knowledge(Randomness::Unknown).is_still();
    let needed =
        needed.max(u64::from(is_still) * (least_days as f64 / STILL_RESERVE).ceil() as u64);
    Some(needed).filter(|needed| state.budget + needed <= MAX_BUDGET)
}
