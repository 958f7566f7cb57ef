//! A stratified permutation test of whether new replications come from the law of old ones.

use rand::Rng;
use rand::seq::index;

use super::{Moments, ROUNDING};

/// The chance of a false alarm over all outputs, and the permutations that measure it.
const FALSE_ALARM: f64 = 0.002;
const PERMUTATIONS: usize = 20_000;
/// A sum under this many standard deviations is no alarm, and needs no permutations.
const UNREMARKABLE: f64 = 2.5;
/// A figure that does not vary may have been rounded by this part on its way through a table.
const TABLE_ROUNDING: f64 = 2e-3;

/// One design's values of one output in standard units, the new ones first.
pub struct Stratum {
    scores: Vec<f64>,
    new: usize,
    /// Whether the old values may have had the same streams as other designs'.
    may_share: bool,
}

impl Stratum {
    pub fn new(now: &[f64], then: &[f64], may_share: bool) -> Option<Self> {
        let all: Moments = now.iter().chain(then).copied().collect();
        let first = *now.first().filter(|_| !then.is_empty())?;
        let is_rounded = now.iter().all(|&value| value == first)
            && then
                .iter()
                .all(|&value| (value - first).abs() <= TABLE_ROUNDING * first.abs());
        let score = |value: &f64| (value - all.mean()) / all.std();
        (!is_rounded).then(|| Self {
            scores: now.iter().chain(then).map(score).collect(),
            new: now.len(),
            may_share,
        })
    }
}

/// Whether the new values lie further to one side than nearly all ways to pick them. It is one of so
/// many `tests`.
pub fn is_shifted(strata: &[Stratum], tests: usize, rng: &mut impl Rng) -> bool {
    let [mut shift, mut variance, mut apart, mut shared] = [0.0f64; 4];
    for Stratum {
        scores,
        new,
        may_share,
    } in strata
    {
        let own = (new * (scores.len() - new)) as f64 / scores.len() as f64;
        let of_old = if *may_share {
            own * *new as f64 / scores.len() as f64
        } else {
            0.0
        };
        shift += scores[..*new].iter().sum::<f64>();
        (variance, apart, shared) = (variance + own, apart + own - of_old, shared + of_old.sqrt());
    }
    // On shared streams the old means err together, which no permutation shows.
    shift *= (variance / (apart + shared * shared)).sqrt();
    let mut is_as_far = |_: &usize| {
        let sums = strata.iter().map(|Stratum { scores, new, .. }| {
            let picked = index::sample(rng, scores.len(), *new);
            picked.iter().map(|at| scores[at]).sum::<f64>()
        });
        sums.sum::<f64>().abs() >= shift.abs() * (1.0 - ROUNDING)
    };
    let allowed = (FALSE_ALARM / tests as f64 * PERMUTATIONS as f64) as usize;
    shift.abs() > UNREMARKABLE * variance.sqrt()
        && (0..PERMUTATIONS)
            .filter(&mut is_as_far)
            .nth(allowed)
            .is_none()
}
