//! The answer of a leg that solver version 1 finished, read from its replications alone.
//!
//! Checkpoints of format 1 hold no answers. This module repeats version 1's rules for judging
//! tests and naming the answer, and must not follow the search when that changes.

mod answer;
mod bounds;
mod history;
mod tail;
mod tally;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use history::{History, Test};
use tail::Tail;
use tally::Tally;

use crate::problem::space::Space;
use crate::protocol::streams::{Block, Streams};
use crate::{Goal, Report};

/// A test's streams, and a leg's tests, are taken to end at a gap this long.
const LONGEST_GAP: u64 = 64;

/// A stored replication.
#[derive(Debug, Clone, Copy)]
pub struct Replication<'a> {
    /// The design, as the simulator takes it.
    pub x: &'a [i64],
    /// Its stream's seed.
    pub seed: u64,
    /// Its outputs; NaN where it failed.
    pub outputs: &'a [f64],
}

/// A stored leg, and what was asked of it.
#[derive(Debug, Clone, Copy)]
pub struct Leg<'a> {
    /// Its number, from 0.
    pub number: u32,
    /// The run's streams.
    pub streams: Streams,
    /// Replications in all, those of earlier legs included.
    pub budget: u64,
    /// Whether a time limit moved the budget while it ran.
    pub timed: bool,
    /// The confidence of the feasibility claim, which format 1 does not store.
    pub confidence: Option<f64>,
    /// The replications of earlier legs.
    pub earlier: &'a [Replication<'a>],
    /// Its own, in the order in which they were stored.
    pub own: &'a [Replication<'a>],
}

/// The leg's report, less its iterations, its relaxations and all of its history but the end.
/// `None` if the leg did not finish, or is not of this problem.
pub fn recover(space: &Space, goal: &Goal, leg: &Leg) -> Option<Report> {
    goal.validate().ok()?;
    let (searched, tested) = split(leg);
    let mut tally = Tally::new(space, goal.outputs);
    for replication in leg.earlier.iter().chain(searched) {
        tally.record(replication)?;
    }
    let mut tests = Vec::new();
    for replications in tested {
        let left = leg.budget.checked_sub(tally.spent)?;
        let mut design = 0;
        for replication in &replications {
            design = tally.record(replication)?;
        }
        let tails = Tail::all_at(&tally, goal, design);
        tests.push(Test::new(design, &replications, left, tails));
    }
    let left = leg.budget.checked_sub(tally.spent)?;
    let history = match leg.confidence {
        // Confirmation spends all that is left.
        Some(confidence) if left == 0 => History::read(goal, leg, &tests, confidence)?,
        None if left == 0 || tests.is_empty() && tally.cannot_iterate(left) => {
            History::untested(goal)
        }
        _ => return None,
    };
    answer::report(&tally, goal, &history, leg.confidence)
}

/// Whether a search could have asked for design `x` on the stream `seed`, in one of its first
/// `legs` legs and among the first `depth` streams of a round or a test.
pub fn is_request(streams: Streams, legs: u32, depth: u64, x: &[i64], seed: u64) -> bool {
    let stream = streams.search(x).position(seed);
    let block = Block::of_stream(stream);
    let is_of_round = block < Block::of_round(legs, 0) && stream - block.first_stream() < depth;
    let mut others = (0..legs).flat_map(|leg| {
        let tests = (0..LONGEST_GAP as u32).map(move |test| streams.fresh(leg, test));
        tests.chain([streams.baseline(leg), streams.audit(leg)])
    });
    is_of_round || others.any(|series| series.position(seed) < depth)
}

/// The leg's replications on search streams, and those of each test in the order of its streams.
fn split<'a>(leg: &Leg<'a>) -> (Vec<&'a Replication<'a>>, Vec<Vec<&'a Replication<'a>>>) {
    let mut unclaimed: HashMap<_, _> = leg.own.iter().map(|each| (each.seed, each)).collect();
    let tests = until_gap(|test| {
        let series = leg.streams.fresh(leg.number, test as u32);
        let found = until_gap(|stream| unclaimed.remove(&series.seed(stream)));
        (!found.is_empty()).then_some(found)
    });
    let is_searched = |each: &&Replication| unclaimed.contains_key(&each.seed);
    (leg.own.iter().filter(is_searched).collect(), tests)
}

fn until_gap<T>(mut find: impl FnMut(u64) -> Option<T>) -> Vec<T> {
    let (mut found, mut number, mut end) = (Vec::new(), 0, LONGEST_GAP);
    while number < end {
        if let Some(item) = find(number) {
            found.push(item);
            end = number + LONGEST_GAP;
        }
        number += 1;
    }
    found
}
