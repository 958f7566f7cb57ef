//! What the designs around a candidate have shown of each limit's tail.

use std::collections::HashMap;

use super::telling::telling_share;
use crate::claim::tail_estimate::{FEWEST, WELL_SAMPLED, could_meet};
use crate::claim::{Tail, TailEstimate, busy_days};
use crate::compass::State;
use crate::compass::archive::Design;
use crate::{Limit, Randomness};

/// The tail of an output is judged from this many designs around the one tested, and from well-sampled
/// ones at any distance.
const POOLED: usize = 30;

/// For each limit, the tail estimate at `point` and at the designs around it that could lie on that limit.
pub fn tail_estimates(state: &State, point: &[i64]) -> Vec<TailEstimate> {
    if state.goal.limits.is_empty() {
        return Vec::new();
    }
    let (archive, own) = (&state.archive, state.archive.find(point));
    let order = archive.by_distance(point);
    let tail_estimate = |(index, limit): (usize, &Limit)| {
        let sample = |design: usize| &archive.designs[design].all[limit.output];
        let is_heard = |&(rank, &design): &(usize, &usize)| {
            let is_near = rank < POOLED || sample(design).count() >= WELL_SAMPLED;
            Some(design) == own || is_near && could_meet(sample(design), limit)
        };
        let heard = order.iter().enumerate().filter(is_heard);
        let heard: Vec<usize> = heard.map(|(_, &design)| design).collect();
        // A smaller sample is heard only if it had no bad day, so its days rule none out.
        let counted = heard
            .iter()
            .filter(|&&d| Some(d) == own || sample(d).count() >= FEWEST);
        let days = distinct_days(
            state,
            index,
            counted.map(|&design| &archive.designs[design]),
        );
        let mut tail_estimate =
            TailEstimate::of(heard.iter().map(|&d| sample(d)), limit.sign(), days);
        if tail_estimate.reach == 0.0 {
            // An output that is constant here but varies elsewhere may vary here too, rarely.
            let mut reaches = order.iter().map(|&d| sample(d).reach(limit.sign()));
            tail_estimate.reach = reaches.find(|&reach| reach > 0.0).unwrap_or(0.0);
        }
        let samples = heard.iter().map(|&design| &archive.designs[design].all[..]);
        tail_estimate.reach *= busy_days::stretch(&state.terms, limit.output, samples);
        tail_estimate
    };
    state
        .goal
        .limits
        .iter()
        .enumerate()
        .map(tail_estimate)
        .collect()
}

/// Each limit's tail at `point`, as it will stand after `coming` more replications like those seen.
pub fn tails(state: &State, point: &[i64], coming: u64) -> Vec<Tail> {
    let knowledge = state.knowledge(Randomness::Unknown);
    let output = knowledge.outputs();
    let tail = |(index, tail_estimate): (usize, TailEstimate)| {
        let (limit, share) = (&state.goal.limits[index], telling_share(state, index));
        let days = tail_estimate.days + (share * coming as f64).ceil() as u64;
        output(limit.output).tail(
            limit,
            &TailEstimate {
                days,
                ..tail_estimate
            },
            state.error(),
        )
    };
    let seen = tail_estimates(state, point).into_iter();
    seen.enumerate().map(tail).collect()
}

/// The days on which `designs` have said something of limit number `index`.
fn distinct_days<'a>(
    state: &State,
    index: usize,
    designs: impl Iterator<Item = &'a Design>,
) -> u64 {
    let (mut shared, mut own) = (HashMap::new(), 0);
    for visit in designs.flat_map(|design| &design.visits) {
        let count = visit.days(1 + index);
        match visit.block.filter(|_| state.settings.streams.common) {
            Some(block) => {
                let most = shared.entry(block).or_insert(0);
                *most = count.max(*most);
            }
            None => own += count,
        }
    }
    own + shared.values().sum::<u64>()
}
