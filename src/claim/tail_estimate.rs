//! What samples have shown of an output's tail, and which of them are heard.

use crate::Limit;
use crate::stats::Moments;
use crate::stats::bounds::next_record;

/// The mean of so many replications has an error worth allowing for.
pub const WELL_SAMPLED: u64 = 10;
/// A smaller sample cannot tell a bad day from a bad design.
pub const FEWEST: u64 = 3;
/// A tail begins to mislead a plan at the first of these skewnesses, which is an exponential law's,
/// and does so fully from the second.
const HEAVY: (f64, f64) = (2.0, 8.0);

/// What some designs' samples have shown of an output's tail on one side.
#[derive(Debug, Clone, Copy, Default)]
pub struct TailEstimate {
    /// How far from its mean a value must be allowed for, and about how many such were seen.
    pub reach: f64,
    pub records: f64,
    pub deviation: f64,
    pub skewness: f64,
    /// The different days in those samples.
    pub days: u64,
}

impl TailEstimate {
    pub fn of<'a>(samples: impl Iterator<Item = &'a Moments>, sign: f64, days: u64) -> Self {
        let [mut reach, mut freedom, mut squares, mut cubes] = [0.0f64; 4];
        for sample in samples {
            reach = reach.max(sample.reach(sign));
            freedom += sample.count() as f64 - 1.0;
            (squares, cubes) = (squares + sample.squares(), cubes + sign * sample.cubes());
        }
        let deviation = (squares / freedom).sqrt();
        let records = (cubes / reach.powi(3)).max(1.0);
        Self {
            reach: reach + (next_record(reach, deviation) - reach) / records,
            records,
            deviation,
            skewness: (cubes / squares / deviation).max(0.0),
            days,
        }
    }

    /// The same with the days of `other`, and its worst day if that is worse.
    pub fn with(self, other: &Self) -> Self {
        Self {
            days: self.days + other.days,
            ..if other.reach > self.reach {
                *other
            } else {
                self
            }
        }
    }

    /// From 0 to 1: how much of the mean comes from a few days. A search that has missed its share of
    /// those has too low a mean, and too small an error as well.
    pub fn heaviness(&self) -> f64 {
        ((self.skewness - HEAVY.0) / (HEAVY.1 - HEAVY.0)).clamp(0.0, 1.0)
    }
}

/// Whether a design could meet `limit`. Its worst day is left out, being what it is pooled for.
pub fn could_meet(sample: &Moments, limit: &Limit) -> bool {
    let (n, reach) = (sample.count() as f64, sample.reach(limit.sign()));
    let excess = limit.excess(sample.mean());
    if sample.count() < FEWEST {
        return excess <= 0.0;
    }
    let slack = if sample.count() < WELL_SAMPLED {
        0.0
    } else {
        2.0 * sample.std() / n.sqrt()
    };
    excess <= slack.max(reach / (n - 1.0))
}
