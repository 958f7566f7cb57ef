//! Which of the candidates are worth planning a test for.

use super::belief::Belief;
use super::plan::Planner;
use super::{HOPELESS, PLAINLY_FEASIBLE, telling};
use crate::claim::{Forecast, Tail};
use crate::compass::State;
use crate::compass::allocation;

/// The candidates that can be tested, cheapest first; the least bad alone if none may be feasible.
pub fn shortlist(state: &State, mut candidates: Vec<Belief>) -> Vec<Belief> {
    let is_finite =
        |forecast: &Forecast| (forecast.excess + forecast.error + forecast.noise).is_finite();
    let is_silent = telling::is_silent(state);
    candidates.retain(|c| c.cost.is_finite() && c.limits.iter().all(is_finite));
    candidates.retain(|c| !state.archive.only_fails(&c.point) && !is_silent(&c.point));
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
pub fn frontier(
    candidates: Vec<Belief>,
    (tails, head_start): (&[Tail], Option<(&[i64], u64)>),
    (left, error): (u64, f64),
    earlier: u64,
) -> Vec<Belief> {
    let planner = Planner {
        candidates: &candidates,
        tails,
        head_start,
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
