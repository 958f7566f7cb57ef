//! What kind of test a limit needs, and how much room that test takes.

use super::TailEstimate;
use crate::stats::bounds::skewed_margin;
use crate::stats::{betting, normal_critical};

/// An output that varies by more than this part of its allowance shows its bad days more readily, so
/// its unseen ones are taken to be no larger than a calmer one's.
const CALM: f64 = 0.25;
/// A plan takes the count of the worst days to be uncertain by this many times its root, and a design's
/// noise to be at least this part of the pooled designs'.
const RECORD_ERROR: f64 = 1.5;
const LEAST_NOISE: f64 = 0.8;
/// An event that has never been seen is taken to be this much rarer than its limit.
const LEAST_ODDS: f64 = 1e-3;

/// A belief about one limit at one design.
#[derive(Debug, Clone, Copy, Default)]
pub struct Forecast {
    /// How far the mean is past the bound; negative inside it.
    pub excess: f64,
    /// The standard error of `excess`.
    pub error: f64,
    /// The part of that error that all candidates have in common.
    pub shared: f64,
    /// The standard deviation of one replication.
    pub noise: f64,
    /// The skewness to expect towards the bad side, even if none has been seen yet.
    pub skewness: f64,
}

/// A test's size and level.
#[derive(Debug, Clone, Copy)]
pub struct TestPlan {
    count: f64,
    level: f64,
    critical: f64,
}

impl TestPlan {
    pub fn new(count: u64, level: f64) -> Self {
        Self {
            count: count as f64,
            level,
            critical: normal_critical(level),
        }
    }

    /// The z-score of passing, and the standard deviation of the test's mean as seen from now.
    /// The `forecast` is on the tail's [own scale](Tail::rescale).
    pub fn score(&self, forecast: &Forecast, tail: Tail) -> (f64, f64) {
        let (n, z) = (self.count, self.critical);
        let (needed, noise) = match tail {
            Tail::Bernoulli { .. } if n < tail.smallest_test(self.level) => {
                return (f64::NEG_INFINITY, 0.0);
            }
            Tail::Bernoulli {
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
            Tail::Bounded { worst } if worst <= 0.0 => return (f64::INFINITY, 0.0),
            Tail::Bounded { worst } => {
                // The logarithm of the wealth grows by about stake (room - stake variance / 2) a value.
                let stake = betting::stake(n, self.level, forecast.noise, worst);
                let drag = 1.0 + stake * forecast.skewness * forecast.noise;
                let growth = (-self.level.ln() / n).exp_m1();
                let needed = growth / stake + 0.5 * stake * forecast.noise.powi(2) * drag;
                (needed, forecast.noise / n.sqrt())
            }
            Tail::Skewed { seen, .. } => {
                let skewness = seen.skewness.max(forecast.skewness);
                let shape = (
                    n * forecast.noise.powi(2),
                    n * skewness * forecast.noise.powi(3),
                    tail.reach(n, forecast.noise)
                        .max((2.0 + forecast.skewness) * forecast.noise),
                );
                // The first term of Student's t, which is enough for planning.
                let criticals = (z, z * (1.0 + (z * z + 1.0) / (4.0 * n)));
                (
                    skewed_margin(n, shape, criticals),
                    forecast.noise / n.sqrt(),
                )
            }
        };
        let spread = forecast.error.hypot(noise);
        (z_score(-forecast.excess - needed, spread), spread)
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
    Bernoulli {
        levels: (f64, f64),
        from_good: f64,
        from_bad: f64,
    },
    /// It is stated never to pass the bound by more than `worst`.
    Bounded { worst: f64 },
    /// It may stray as it was `seen` to, or on a day not yet seen by `unseen` standard deviations.
    /// The bound leaves it the `allowance` from its natural best.
    Skewed {
        seen: TailEstimate,
        unseen: f64,
        allowance: f64,
    },
}

impl Tail {
    /// The one more value that a sample of `count`, with this standard `deviation`, is judged as if
    /// it held. That allows for a rate of about 3 / `count`. Where the run's days show a lower rate,
    /// the value shrinks alike.
    pub fn reach(self, count: f64, deviation: f64) -> f64 {
        let Self::Skewed {
            seen,
            unseen,
            allowance,
        } = self
        else {
            return 0.0;
        };
        let shrinking =
            |records: f64| (count * (records + 2.0) / (3.0 * seen.days as f64)).min(1.0);
        let unit = deviation.min(CALM * allowance.max(deviation));
        (seen.reach * shrinking(seen.records)).max(unseen * unit * shrinking(1.0))
    }

    /// As [`TailEstimate::heaviness`]. An output that has not varied, or a rare event, may be the heaviest.
    pub fn heaviness(self) -> f64 {
        match self {
            Self::Skewed { seen, .. } if seen.deviation > 0.0 => seen.heaviness(),
            _ => 1.0,
        }
    }

    /// The same with `factor` times the room for unseen days.
    pub fn widened(mut self, factor: f64) -> Self {
        if let Self::Skewed { unseen, .. } = &mut self {
            *unseen *= factor;
        }
        self
    }

    /// `forecast` as its test is planned. For a 0/1 output that is on the log odds, where its distance from the
    /// bound stays the same in standard errors.
    pub fn rescale(self, forecast: Forecast) -> Forecast {
        if let Self::Skewed { seen, .. } = self {
            // A few bad days make much of the mean, and the model has seen as few as the run has.
            let rare = RECORD_ERROR * seen.reach * seen.records.sqrt() / seen.days.max(1) as f64;
            let doubt = 1.0 + seen.heaviness();
            return Forecast {
                error: (doubt * forecast.error).hypot(rare),
                shared: (doubt * forecast.shared).hypot(rare),
                noise: forecast.noise.max(LEAST_NOISE * seen.deviation),
                ..forecast
            };
        }
        let Self::Bernoulli {
            from_good,
            from_bad,
            ..
        } = self
        else {
            return forecast;
        };
        let (bad, good) = (
            1.0 + forecast.excess / from_good,
            1.0 - forecast.excess / from_bad,
        );
        let excess = (bad.max(LEAST_ODDS) / good.max(LEAST_ODDS)).ln();
        let stretch = if excess.abs() > 1e-6 {
            excess / forecast.excess
        } else {
            1.0 / from_good + 1.0 / from_bad
        };
        Forecast {
            excess,
            error: stretch * forecast.error,
            shared: stretch * forecast.shared,
            ..forecast
        }
    }

    /// The fewest replications that can pass a test at this `level`.
    pub fn smallest_test(self, level: f64) -> f64 {
        match self {
            Self::Bernoulli {
                from_good,
                from_bad,
                ..
            } => (level.ln() / (from_bad / (from_good + from_bad)).ln()).ceil(),
            _ => 2.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;
    use crate::stats::normal_cdf;

    #[test]
    fn a_light_tail_at_a_large_size_is_planned_as_the_normal_test() {
        let tail = Tail::Skewed {
            seen: TailEstimate::default(),
            unseen: 0.0,
            allowance: 0.0,
        };
        let forecast = Forecast {
            excess: -0.03,
            noise: 1.0,
            ..Forecast::default()
        };
        let trial = TestPlan::new(10_000, 0.05);
        assert!((trial.score(&forecast, tail).0 - (3.0 - 1.645)).abs() < 0.01);
        // A bet needs the root of 2 ln 20 standard errors, as Chernoff's bound does.
        let bounded = Tail::Bounded { worst: 5.0 };
        assert!((trial.score(&forecast, bounded).0 - (3.0 - 2.448)).abs() < 0.01);
    }

    #[test]
    fn the_planned_chance_of_a_coin_test_is_near_the_binomial_one() {
        for (bound, count) in [
            (0.01, 500),
            (0.01, 1000),
            (0.14, 40),
            (0.14, 75),
            (0.5, 600),
        ] {
            let tail = Tail::Bernoulli {
                levels: (0.0, 1.0),
                from_good: bound,
                from_bad: 1.0 - bound,
            };
            let at_most = |events, share| Binomial::new(share, count).unwrap().cdf(events);
            let passing = (0..).take_while(|&events| at_most(events, bound) <= 0.045);
            let most = passing.last().unwrap();
            for share in [0.1, 0.3, 0.6, 0.9].map(|part| part * bound) {
                let forecast = Forecast {
                    excess: share - bound,
                    ..Forecast::default()
                };
                let score = TestPlan::new(count, 0.045)
                    .score(&tail.rescale(forecast), tail)
                    .0;
                let (planned, exact) = (normal_cdf(score), at_most(most, share));
                assert!(
                    (planned - exact).abs() < 0.1,
                    "{count}, {share}: {planned}, not {exact}"
                );
            }
        }
    }
}
