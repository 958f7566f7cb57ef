//! What kind of test a limit needs, and how much room that test takes.

use super::belief::Guess;
use crate::Limit;
use crate::search::State;
use crate::stats::bounds::{binomial_bound, skewed_bound, skewed_margin};
use crate::stats::{Moments, normal_critical};

/// The tail of an output is judged from this many designs around the one tested.
const WITNESSES: usize = 30;

/// A test's size and level.
#[derive(Debug, Clone, Copy)]
pub struct Trial {
    count: f64,
    level: f64,
    critical: f64,
}

impl Trial {
    pub fn new(count: u64, level: f64) -> Self {
        Self {
            count: count as f64,
            level,
            critical: normal_critical(level),
        }
    }

    /// The z-score of passing, and the standard deviation of the test's mean as seen from now.
    pub fn score(&self, guess: &Guess, tail: Tail) -> (f64, f64) {
        let (n, z) = (self.count, self.critical);
        let needed = match tail {
            Tail::Coin {
                from_good,
                from_bad,
                ..
            } => {
                let span = from_good + from_bad;
                if n < tail.smallest_test(self.level) {
                    return (f64::NEG_INFINITY, 0.0);
                }
                (z * (from_good * from_bad / n).sqrt() + 0.3 * span / n)
                    .min(from_good - 0.5 * span / n)
            }
            Tail::Skewed { reach, skewness } => {
                let skewness = skewness.max(guess.skewness);
                let shape = (
                    n * guess.noise.powi(2),
                    n * skewness * guess.noise.powi(3),
                    reach.max((2.0 + guess.skewness) * guess.noise),
                );
                // The first term of Student's t, which is enough for planning.
                skewed_margin(n, shape, (z, z * (1.0 + (z * z + 1.0) / (4.0 * n))))
            }
        };
        let spread = guess.error.hypot(guess.noise / n.sqrt());
        (z_score(-guess.excess - needed, spread), spread)
    }
}

/// `room` in units of `spread`. A limit that is met exactly, with no noise, is met for sure.
pub fn z_score(room: f64, spread: f64) -> f64 {
    if room == 0.0 && spread == 0.0 {
        f64::INFINITY
    } else {
        room / spread
    }
}

/// How an output strays to the bad side of its limit.
#[derive(Debug, Clone, Copy)]
pub enum Tail {
    /// It takes two `levels`, this far from the bound on the good and on the bad side.
    Coin {
        levels: (f64, f64),
        from_good: f64,
        from_bad: f64,
    },
    /// It has been seen up to `reach` from its mean.
    Skewed { reach: f64, skewness: f64 },
}

impl Tail {
    /// The tail of a yes-or-no output whose values lie on both sides of `limit`.
    pub fn coin(state: &State, limit: &Limit) -> Option<Self> {
        let levels = state.archive.characters[limit.output].levels()?;
        let (a, b) = (limit.excess(levels.0), limit.excess(levels.1));
        let (from_good, from_bad) = (-a.min(b), a.max(b));
        (from_good > 0.0 && from_bad > 0.0).then_some(Self::Coin {
            levels,
            from_good,
            from_bad,
        })
    }

    /// Each limit's tail, by the designs at and around `point` that could lie on that limit.
    pub fn all_at(state: &State, point: &[i64]) -> Vec<Self> {
        let order = state.archive.by_distance(point);
        let tail = |limit: &Limit| {
            Self::coin(state, limit).unwrap_or_else(|| Self::skewed(state, &order, limit))
        };
        state.goal.limits.iter().map(tail).collect()
    }

    fn skewed(state: &State, order: &[usize], limit: &Limit) -> Self {
        let samples = order
            .iter()
            .map(|&design| &state.archive.designs[design].all[limit.output]);
        let could_meet = |sample: &&Moments| {
            let slack = if sample.count() < 10 {
                0.0
            } else {
                2.0 * sample.std() / (sample.count() as f64).sqrt()
            };
            limit.excess(sample.mean()) <= slack
        };
        let [mut reach, mut freedom, mut squares, mut cubes] = [0.0f64; 4];
        for sample in samples.clone().take(WITNESSES).filter(could_meet) {
            reach = reach.max(sample.reach(limit.sign()));
            freedom += sample.count() as f64 - 1.0;
            (squares, cubes) = (
                squares + sample.squares(),
                cubes + limit.sign() * sample.cubes(),
            );
        }
        if reach == 0.0 {
            // An output that is constant here but varies elsewhere may vary here too, rarely.
            let mut reaches = samples.map(|sample| sample.reach(limit.sign()));
            reach = reaches.find(|&reach| reach > 0.0).unwrap_or(0.0);
        }
        Self::Skewed {
            reach,
            skewness: (cubes / squares * (freedom / squares).sqrt()).max(0.0),
        }
    }

    /// The fewest replications that can pass a test at this `level`.
    pub fn smallest_test(self, level: f64) -> f64 {
        match self {
            Self::Coin {
                from_good,
                from_bad,
                ..
            } => (level.ln() / (from_bad / (from_good + from_bad)).ln()).ceil(),
            Self::Skewed { .. } => 2.0,
        }
    }

    /// Whether `sample` shows, at this `level`, that `limit` is met.
    pub fn shows(self, sample: &Moments, limit: &Limit, level: f64) -> bool {
        let bound = match self {
            Self::Coin { levels, .. } => binomial_bound(sample, limit.sign(), levels, level),
            Self::Skewed { reach, .. } => skewed_bound(sample, limit.sign(), reach, level),
        };
        limit.excess(bound) <= 0.0
    }
}
