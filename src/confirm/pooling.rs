//! What the designs around a candidate have shown of each limit's tail.

use std::collections::HashMap;

use crate::claim::tail_estimate::{FEWEST, WELL_SAMPLED, could_meet};
use crate::claim::{Tail, TailEstimate};
use crate::compass::State;
use crate::compass::archive::Design;
use crate::stats::Summary;
use crate::{Limit, Randomness, Ratio};

/// The tail of an output is judged from this many designs around the one tested, and from well-sampled
/// ones at any distance.
const POOLED: usize = 30;
/// How many standard deviations busier than usual a ratio's unseen bad day is taken to be.
const BUSIER: f64 = 2.0;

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
        if let Some(ratio) = state.terms.ratio(limit.output) {
            // A day not yet seen may be both worse and busier than any that has been.
            let samples = heard.iter().map(|&design| &archive.designs[design].all);
            tail_estimate.reach *= 1.0 + BUSIER * unevenness(ratio, samples);
        }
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

/// The coefficient of variation of a ratio's first denominator, over the days that have one.
fn unevenness<'a>(ratio: &Ratio, samples: impl Iterator<Item = &'a Summary>) -> f64 {
    let (mut total, mut days) = (0.0, 0.0);
    for sample in samples {
        let (below, telling) = (
            &sample[ratio.parts[0].1],
            sample[ratio.output].count() as f64,
        );
        if below.mean() > 0.0 {
            let count = below.count() as f64;
            let square = 1.0 + below.squares() / count / below.mean().powi(2);
            total += telling * (square * telling / count - 1.0);
            days += telling - 1.0;
        }
    }
    (total / days.max(1.0)).max(0.0).sqrt()
}

/// Each limit's tail at `point`, as it will stand after `coming` more days like those seen.
pub fn tails(state: &State, point: &[i64], coming: u64) -> Vec<Tail> {
    let knowledge = state.knowledge(Randomness::Unknown);
    let output = knowledge.outputs();
    let tail = |(limit, tail_estimate): (&Limit, TailEstimate)| {
        let days = tail_estimate.days + coming;
        output(limit.output).tail(
            limit,
            &TailEstimate {
                days,
                ..tail_estimate
            },
            state.error(),
        )
    };
    let limits = state.goal.limits.iter();
    limits.zip(tail_estimates(state, point)).map(tail).collect()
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
    (own + shared.values().sum::<u64>()).saturating_sub(state.archive.repeats)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unevenness_is_that_of_the_days_with_customers() {
        let ratios = [Ratio {
            output: 0,
            parts: vec![(1, 2)],
            empty: 1.0,
        }];
        let of = |customers: &[f64]| {
            let mut sample = Summary::new(3);
            customers
                .iter()
                .for_each(|&count| sample.push(&ratios, &[0.0, 0.0, count]));
            unevenness(&ratios[0], [&sample].into_iter())
        };
        // 10, 20 and 30 have a mean of 20 and a standard deviation of 10.
        assert!((of(&[10.0, 0.0, 20.0, 30.0, 0.0]) - 0.5).abs() < 1e-12);
        assert!(of(&[7.0, 0.0, 7.0]) < 1e-7 && of(&[0.0; 3]) == 0.0);
    }
}
