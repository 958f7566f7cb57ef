//! What kind of test a limit needs, and how much room that test takes.

use super::belief::Guess;
use crate::Limit;
use crate::search::State;
use crate::stats::bounds::{binomial_bound, skewed_bound, skewed_margin};
use crate::stats::{Moments, normal_critical};

/// The tail of an output is judged from this many designs around the one tested.
const WITNESSES: usize = 30;
/// An event that has never been seen is taken to be this much rarer than its limit.
const LEAST_ODDS: f64 = 1e-3;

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
    /// The `guess` is on the tail's [own scale](Tail::rescale).
    pub fn score(&self, guess: &Guess, tail: Tail) -> (f64, f64) {
        let (n, z) = (self.count, self.critical);
        let (needed, noise) = match tail {
            Tail::Coin { .. } if n < tail.smallest_test(self.level) => {
                return (f64::NEG_INFINITY, 0.0);
            }
            Tail::Coin {
                from_good,
                from_bad,
                ..
            } => {
                // The most events that pass, by Cornish and Fisher. There are no more than that where
                // the true share is below a beta variable, whose log odds are nearly normal.
                let share = from_good / (from_good + from_bad);
                let deviation = (n * share * (1.0 - share)).sqrt();
                let skew = (z * z - 1.0) * (1.0 - 2.0 * share) / 6.0;
                let bad = (n * share - z * deviation + skew - 0.5)
                    .floor()
                    .clamp(0.0, n - 1.0);
                let odds = (bad + 2.0 / 3.0) / (n - bad - 1.0 / 3.0);
                let variance = 1.0 / (bad + 0.6) + 1.0 / (n - bad - 0.4);
                ((from_good / from_bad / odds).ln(), variance.sqrt())
            }
            Tail::Skewed { reach, skewness } => {
                let skewness = skewness.max(guess.skewness);
                let shape = (
                    n * guess.noise.powi(2),
                    n * skewness * guess.noise.powi(3),
                    reach.max((2.0 + guess.skewness) * guess.noise),
                );
                // The first term of Student's t, which is enough for planning.
                let criticals = (z, z * (1.0 + (z * z + 1.0) / (4.0 * n)));
                (skewed_margin(n, shape, criticals), guess.noise / n.sqrt())
            }
        };
        let spread = guess.error.hypot(noise);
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

    /// `guess` on the scale on which its test is planned, which for a coin is the log odds. Its
    /// distance from the bound stays the same in standard errors.
    pub fn rescale(self, guess: Guess) -> Guess {
        let Self::Coin {
            from_good,
            from_bad,
            ..
        } = self
        else {
            return guess;
        };
        let (bad, good) = (
            1.0 + guess.excess / from_good,
            1.0 - guess.excess / from_bad,
        );
        let excess = (bad.max(LEAST_ODDS) / good.max(LEAST_ODDS)).ln();
        let stretch = if excess.abs() > 1e-6 {
            excess / guess.excess
        } else {
            1.0 / from_good + 1.0 / from_bad
        };
        Guess {
            excess,
            error: stretch * guess.error,
            shared: stretch * guess.shared,
            ..guess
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

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;
    use crate::stats::normal_cdf;

    #[test]
    fn the_planned_chance_of_a_coin_test_is_near_the_binomial_one() {
        for (bound, count) in [
            (0.01, 500),
            (0.01, 1000),
            (0.14, 40),
            (0.14, 75),
            (0.5, 600),
        ] {
            let tail = Tail::Coin {
                levels: (0.0, 1.0),
                from_good: bound,
                from_bad: 1.0 - bound,
            };
            let at_most = |events, share| Binomial::new(share, count).unwrap().cdf(events);
            let passing = (0..).take_while(|&events| at_most(events, bound) <= 0.045);
            let most = passing.last().unwrap();
            for share in [0.1, 0.3, 0.6, 0.9].map(|part| part * bound) {
                let guess = Guess {
                    excess: share - bound,
                    ..Guess::default()
                };
                let score = Trial::new(count, 0.045).score(&tail.rescale(guess), tail).0;
                let (planned, exact) = (normal_cdf(score), at_most(most, share));
                assert!(
                    (planned - exact).abs() < 0.1,
                    "{count}, {share}: {planned}, not {exact}"
                );
            }
        }
    }
}
