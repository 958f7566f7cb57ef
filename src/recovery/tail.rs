//! Version 1's test of one limit.

use super::bounds::{binomial_bound, skewed_bound, skewed_margin};
use super::tally::Tally;
use crate::stats::{Moments, normal_cdf, normal_critical};
use crate::{Goal, Limit};

/// The tail of an output is judged from this many designs around the one tested.
const WITNESSES: usize = 30;

/// How an output strays to the bad side of its limit.
#[derive(Debug, Clone, Copy)]
pub enum Tail {
    /// It takes two `levels`, this far from the bound on the good and on the bad side.
    Coin {
        levels: (f64, f64),
        good: f64,
        bad: f64,
    },
    /// It has been seen up to `reach` from its mean.
    Skewed { reach: f64, skewness: f64 },
}

impl Tail {
    /// The tail of a yes-or-no output whose values lie on both sides of `limit`.
    pub fn coin(tally: &Tally, limit: &Limit) -> Option<Self> {
        let levels = tally.characters[limit.output].levels()?;
        let (a, b) = (limit.excess(levels.0), limit.excess(levels.1));
        let (good, bad) = (-a.min(b), a.max(b));
        (good > 0.0 && bad > 0.0).then_some(Self::Coin { levels, good, bad })
    }

    /// Each limit's tail at `design`.
    pub fn all_at(tally: &Tally, goal: &Goal, design: usize) -> Vec<Self> {
        let near = tally.by_distance(design);
        let tail = |limit| Self::coin(tally, limit).unwrap_or_else(|| Self::skewed(&near, limit));
        goal.limits.iter().map(tail).collect()
    }

    fn skewed(near: &[&[Moments]], limit: &Limit) -> Self {
        let samples = near.iter().map(|sample| &sample[limit.output]);
        let could_meet = |sample: &&Moments| {
            let slack = 2.0 * sample.std() / (sample.count() as f64).sqrt();
            limit.excess(sample.mean()) <= if sample.count() < 10 { 0.0 } else { slack }
        };
        let [mut reach, mut freedom, mut squares, mut cubes] = [0.0f64; 4];
        for sample in samples.clone().take(WITNESSES).filter(could_meet) {
            reach = reach.max(sample.reach(limit.sign()));
            freedom += sample.count() as f64 - 1.0;
            squares += sample.squares();
            cubes += limit.sign() * sample.cubes();
        }
        if reach == 0.0 {
            let mut reaches = samples.map(|sample| sample.reach(limit.sign()));
            reach = reaches.find(|&reach| reach > 0.0).unwrap_or(0.0);
        }
        let skewness = (cubes / squares * (freedom / squares).sqrt()).max(0.0);
        Self::Skewed { reach, skewness }
    }

    /// Whether `sample` shows, at this `level`, that `limit` is met.
    pub fn shows(self, sample: &Moments, limit: &Limit, level: f64) -> bool {
        let bound = match self {
            Self::Coin { levels, .. } => binomial_bound(sample, limit.sign(), levels, level),
            Self::Skewed { reach, .. } => skewed_bound(sample, limit.sign(), reach, level),
        };
        limit.excess(bound) <= 0.0
    }

    /// The chance that `n` replications show `limit`, if the output is as `sample` has it.
    pub fn power(self, sample: &Moments, limit: &Limit, n: f64, level: f64) -> f64 {
        let (z, noise) = (normal_critical(level), sample.std().max(0.0));
        let needed = match self {
            Self::Coin { good, bad, .. } => {
                let span = good + bad;
                if n < (level.ln() / (bad / span).ln()).ceil() {
                    return 0.0;
                }
                (z * (good * bad / n).sqrt() + 0.3 * span / n).min(good - 0.5 * span / n)
            }
            Self::Skewed { reach, skewness } => {
                let (squares, cubes) = (n * noise.powi(2), n * skewness * noise.powi(3));
                let t = z * (1.0 + (z * z + 1.0) / (4.0 * n));
                skewed_margin(n, (squares, cubes, reach.max(2.0 * noise)), (z, t))
            }
        };
        chance_within(-limit.excess(sample.mean()) - needed, noise / n.sqrt())
    }
}

/// The chance that a normal error of this `spread` stays within `room`.
pub fn chance_within(room: f64, spread: f64) -> f64 {
    if room == 0.0 && spread == 0.0 {
        1.0
    } else {
        normal_cdf(room / spread)
    }
}
