//! Figures that no one replication has, such as a percentile, a tail's mean or the largest of some means.
//!
//! Near its estimate, each is the mean of one value for each replication: its influence function
//! (Hampel, 1974). Those values' [`Moments`] stand for it, as a [`Ratio`]'s do.

use serde::{Deserialize, Serialize};

use super::percentile::{Sketch, percentile};
use super::{Moments, Ratio};

/// The tangent is found anew once the replications have grown by one part in so many.
const REFRESH: usize = 32;
/// A deviation, a largest mean or a distance takes about as many days to show as a tail of this share.
pub const USUAL_SHARE: f64 = 0.3;

/// What a [`Risk`] takes of some columns.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Measure {
    /// A column's mean.
    Mean(usize),
    /// Its standard deviation.
    Std(usize),
    /// The mean of this share of its values, the highest.
    Tail(usize, f64),
    /// The percentile at this level. The columns are a count and then its values' sketch.
    Percentile(Vec<usize>, f64),
    /// The largest of their means. A ratio with nothing to divide by is left out.
    Max(Vec<usize>),
    /// The size of its mean.
    Abs(usize),
}

/// An output that is a weighted sum of [`Measure`]s.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Risk {
    /// The output. Its own column is not used.
    pub output: usize,
    /// The columns that it needs. The measures and the ratios name them by their places here.
    pub columns: Vec<usize>,
    /// Each with its weight.
    pub measures: Vec<(Measure, f64)>,
    /// Those of the columns that are ratios.
    pub ratios: Vec<Ratio>,
    /// What it is taken to be while a measure has nothing to go by.
    pub empty: f64,
}

/// `weight` times the largest of some means, each of which is given by its number and a sign.
#[derive(Debug, Clone)]
pub struct Corner {
    pub weight: f64,
    pub entries: Vec<(usize, f64)>,
}

/// softness ln Σ exp(value / softness), which falls to the largest of the `values` with the `softness`.
pub fn soft_max(values: impl Iterator<Item = f64> + Clone, softness: f64) -> f64 {
    let largest = values.clone().fold(f64::NEG_INFINITY, f64::max);
    if softness <= 0.0 {
        return largest;
    }
    let gaps = values.map(|value| (value - largest) / softness);
    largest
        + softness
            * gaps
                .filter(|&gap| gap > -8.0)
                .map(f64::exp)
                .sum::<f64>()
                .ln()
}

/// A measure near its estimate, as a function of one replication.
#[derive(Debug, Clone)]
enum Influence {
    /// constant + Σ slope * column
    Plane(f64, Vec<(usize, f64)>),
    /// s/2 + scale * (y - mean)²
    Std {
        at: usize,
        mean: f64,
        std: f64,
        scale: f64,
    },
    /// [`tail_value`] + optimism / 2
    Tail {
        at: usize,
        threshold: f64,
        share: f64,
        optimism: f64,
    },
    /// q + slope * (values above `level` - share * count)
    Percentile {
        columns: Vec<usize>,
        value: f64,
        level: f64,
        share: f64,
        slope: f64,
    },
}

impl Influence {
    fn at(&self, row: &[f64]) -> f64 {
        match *self {
            Self::Plane(constant, ref slopes) => {
                (slopes.iter()).fold(constant, |sum, &(at, slope)| sum + slope * row[at])
            }
            Self::Std {
                at,
                mean,
                std,
                scale,
            } => 0.5 * std + scale * (row[at] - mean).powi(2),
            Self::Tail {
                at,
                threshold,
                share,
                optimism,
            } => tail_value(row[at], threshold, share) + 0.5 * optimism,
            Self::Percentile {
                ref columns,
                value,
                level,
                share,
                slope,
            } => {
                let day = Sketch::of(&row[columns[0]..][..columns.len()]);
                value + slope * (day.above(level) - share * day.count as f64)
            }
        }
    }
}

/// t + max(0, y - t) / share, whose least mean over t is the tail's (Rockafellar and Uryasev, 2000).
pub fn tail_value(value: f64, threshold: f64, share: f64) -> f64 {
    threshold + (value - threshold).max(0.0) / share
}

/// The threshold of the highest `share` of `values`, and the optimism of the tail's mean: how much
/// higher that is if each value meets the threshold that the others give.
///
/// Any threshold that is fixed beforehand gives a mean that is too high, and the sample's own gives one
/// that is too low by about as much.
pub fn tail_threshold(values: &mut [f64], share: f64) -> (f64, f64) {
    values.sort_unstable_by(|a, b| b.total_cmp(a));
    let n = values.len();
    let place = |count: usize| ((share * count as f64 + 1e-9) as usize).min(count - 1);
    let threshold = values[place(n)];
    let gap = |(at, &value): (usize, &f64)| {
        let others = values[place(n - 1) + usize::from(at <= place(n - 1))];
        tail_value(value, others, share) - tail_value(value, threshold, share)
    };
    let gaps = values.iter().enumerate().filter(|_| n > 1).map(gap);
    (threshold, (gaps.sum::<f64>() / n as f64).max(0.0))
}

/// A risk's columns in each of some replications.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub risk: &'a Risk,
    values: &'a [f64],
}

impl<'a> Rows<'a> {
    pub fn iter(self) -> std::slice::Chunks<'a, f64> {
        self.values.chunks(self.risk.columns.len())
    }

    pub fn column(self, at: usize) -> impl Iterator<Item = f64> {
        self.iter().map(move |row| row[at])
    }

    pub fn sketches(self, columns: &[usize]) -> Vec<Sketch<'a>> {
        let sketch = |row: &'a [f64]| Sketch::of(&row[columns[0]..][..columns.len()]);
        self.iter().map(sketch).collect()
    }

    /// `sign` times the mean of the column `at`, and its tangent.
    fn plane(self, at: usize, sign: f64) -> Option<(f64, Influence)> {
        let mean = |at| Moments::from_iter(self.column(at)).mean();
        let (mut constant, mut slopes) = (0.0, vec![(at, sign)]);
        let ratio = self.risk.ratios.iter().find(|ratio| ratio.output == at);
        for &(above, below) in ratio.iter().flat_map(|ratio| &ratio.parts) {
            let size = Some(mean(below)).filter(|&size| size > 0.0)?;
            let part = sign * mean(above) / size;
            constant += part;
            slopes.extend([(above, sign / size), (below, -part / size)]);
        }
        Some((
            sign * mean(at) + constant,
            Influence::Plane(constant, slopes),
        ))
    }

    fn influence(self, measure: &Measure) -> Option<Influence> {
        let largest = |planes: &mut dyn Iterator<Item = Option<(f64, Influence)>>| {
            Some(planes.flatten().max_by(|a, b| a.0.total_cmp(&b.0))?.1)
        };
        match *measure {
            Measure::Mean(at) => Some(self.plane(at, 1.0)?.1),
            Measure::Max(ref each) => largest(&mut each.iter().map(|&at| self.plane(at, 1.0))),
            Measure::Abs(at) => {
                largest(&mut [1.0, -1.0].map(|own| self.plane(at, own)).into_iter())
            }
            Measure::Std(at) => {
                let own = Moments::from_iter(self.column(at));
                let (std, scale) = match own.squares() > 0.0 {
                    true => (
                        own.std(),
                        0.5 * own.std() * own.count() as f64 / own.squares(),
                    ),
                    false => (0.0, 0.0),
                };
                Some(Influence::Std {
                    at,
                    mean: own.mean(),
                    std,
                    scale,
                })
            }
            Measure::Tail(at, share) => {
                let (threshold, optimism) =
                    tail_threshold(&mut Vec::from_iter(self.column(at)), share);
                Some(Influence::Tail {
                    at,
                    threshold,
                    share,
                    optimism,
                })
            }
            Measure::Percentile(ref columns, level) => {
                let days = self.sketches(columns);
                let total = days.iter().map(|day| day.count as f64).sum::<f64>();
                // The percentiles one standard error to each side give the density, and a smoother value.
                let reach = (level * (1.0 - level) / total).sqrt();
                let levels = [level - reach, level, level + reach].map(|own| own.clamp(0.0, 1.0));
                let [low, level, high] = levels.map(|own| percentile(&days, own, None)[0]);
                (total > 0.0).then(|| Influence::Percentile {
                    columns: columns.clone(),
                    value: (low + level + high) / 3.0,
                    level: low,
                    share: days.iter().map(|day| day.above(low)).sum::<f64>() / total,
                    slope: (high - low) / (levels[2] - levels[0]) * days.len() as f64 / total,
                })
            }
        }
    }
}

/// One design's replications of a [`Risk`].
#[derive(Debug, Clone, Default)]
pub struct RiskSample {
    values: Vec<f64>,
    /// One for each measure, unless one has nothing to go by.
    tangent: Option<Vec<Influence>>,
    /// How many replications that was found from.
    settled: usize,
    pub moments: Moments,
}

impl Risk {
    pub(crate) fn is_valid(&self, outputs: usize) -> bool {
        let is_own = |at: &usize| *at < self.columns.len();
        let is_valid = |(measure, _): &(Measure, f64)| match measure {
            Measure::Mean(at) | Measure::Std(at) | Measure::Abs(at) => is_own(at),
            Measure::Tail(at, share) => is_own(at) && *share > 0.0,
            Measure::Max(each) => each.iter().all(is_own),
            Measure::Percentile(each, _) => {
                each.len() > 1 && each.iter().all(is_own) && each.is_sorted_by(|a, b| a + 1 == *b)
            }
        };
        let mut columns = self.columns.iter().chain([&self.output]);
        !self.columns.is_empty()
            && columns.all(|&at| at < outputs)
            && self.measures.iter().all(is_valid)
            && self
                .ratios
                .iter()
                .flat_map(Ratio::columns)
                .all(|at| is_own(&at))
    }

    /// The least share of days that one of its measures rests on.
    pub(crate) fn tail_share(&self) -> f64 {
        let share = |(measure, _): &(Measure, f64)| match measure {
            Measure::Tail(_, share) => *share,
            Measure::Percentile(columns, level) if columns.len() == 2 => level.min(1.0 - level),
            Measure::Std(_) | Measure::Max(_) | Measure::Abs(_) => USUAL_SHARE,
            _ => 1.0,
        };
        self.measures.iter().map(share).fold(1.0, f64::min)
    }

    /// The outputs whose means it is made of, and how. `None` unless that is all it takes.
    pub(crate) fn corners(&self) -> Option<(Vec<usize>, Vec<Corner>)> {
        let mut outputs = Vec::new();
        let corner = |&(ref measure, weight): &(Measure, f64)| {
            let (columns, signs) = match measure {
                Measure::Mean(at) => (std::slice::from_ref(at), &[1.0][..]),
                Measure::Abs(at) => (std::slice::from_ref(at), &[1.0, -1.0][..]),
                Measure::Max(each) => (&each[..], &[1.0][..]),
                _ => return None,
            };
            let numbers = outputs.len()..outputs.len() + columns.len();
            outputs.extend(columns.iter().map(|&at| self.columns[at]));
            let entries = numbers.flat_map(|at| signs.iter().map(move |&sign| (at, sign)));
            Some(Corner {
                weight,
                entries: entries.collect(),
            })
        };
        let corners = self.measures.iter().map(corner).collect::<Option<_>>()?;
        Some((outputs, corners))
    }

    /// As if `row` were the only replication.
    pub(crate) fn of(&self, row: &[f64]) -> f64 {
        let mut sample = RiskSample::default();
        sample.push(self, row);
        sample.last(self).unwrap_or(f64::NAN)
    }
}

impl RiskSample {
    pub fn rows<'a>(&'a self, risk: &'a Risk) -> Rows<'a> {
        Rows {
            risk,
            values: &self.values,
        }
    }

    /// Whether the last replication has changed the values of those before it.
    pub fn has_moved(&self) -> bool {
        self.settled as u64 == self.moments.count()
    }

    /// A replication is left out unless all its columns are finite.
    pub fn push(&mut self, risk: &Risk, row: &[f64]) {
        if !risk.columns.iter().all(|&at| row[at].is_finite()) {
            return;
        }
        self.values.extend(risk.columns.iter().map(|&at| row[at]));
        let count = self.values.len() / risk.columns.len();
        if count <= self.settled + self.settled / REFRESH {
            return self.moments.push(self.last(risk).unwrap_or(risk.empty));
        }
        let rows = self.rows(risk);
        let tangent = risk
            .measures
            .iter()
            .map(|own| rows.influence(&own.0))
            .collect();
        (self.tangent, self.settled) = (tangent, count);
        self.moments = self.values(risk).collect();
    }

    /// Each replication's value on the tangent.
    pub fn values<'a>(&'a self, risk: &'a Risk) -> impl DoubleEndedIterator<Item = f64> {
        self.rows(risk).iter().map(|row| self.value(risk, row))
    }

    /// The latest one's, unless a measure has nothing to go by.
    pub fn last(&self, risk: &Risk) -> Option<f64> {
        self.tangent.as_ref().and(self.values(risk).next_back())
    }

    fn value(&self, risk: &Risk, own: &[f64]) -> f64 {
        self.tangent.as_ref().map_or(risk.empty, |tangent| {
            let each = tangent.iter().zip(&risk.measures);
            each.map(|(influence, (_, weight))| weight * influence.at(own))
                .sum()
        })
    }

    /// A whole `row`'s value in a test, where a tail's mean pays for all its optimism.
    /// That the test then keeps its level is not proved.
    pub fn tested(&self, risk: &Risk, row: &[f64]) -> f64 {
        let own: Vec<f64> = risk.columns.iter().map(|&at| row[at]).collect();
        let rest = |(influence, (_, weight)): (&Influence, &(Measure, f64))| match influence {
            Influence::Tail { optimism, .. } => 0.5 * weight * optimism,
            _ => 0.0,
        };
        let rest = self.tangent.iter().flatten().zip(&risk.measures).map(rest);
        match own.iter().all(|value| value.is_finite()) {
            true => self.value(risk, &own) + rest.sum::<f64>(),
            false => f64::NAN,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(measure: Measure, rows: &[[f64; 2]]) -> RiskSample {
        let risk = Risk {
            output: 0,
            columns: vec![0, 1],
            measures: vec![(measure, 1.0)],
            ratios: Vec::new(),
            empty: f64::NAN,
        };
        let mut sample = RiskSample::default();
        rows.iter().for_each(|row| sample.push(&risk, row));
        sample
    }

    #[test]
    fn the_moments_are_the_closed_forms_of_a_uniform_law() {
        // The golden ratio's multiples fill the interval evenly, in a mixed order.
        let n = 20_000;
        let rows: Vec<_> = (0..n)
            .map(|at| [1.0, (0.618_033_988_75 * f64::from(at)).fract()])
            .collect();
        let cases = [
            (Measure::Std(1), 12f64.powf(-0.5), 1.0 / 60.0),
            (Measure::Tail(1, 0.1), 0.95, 0.1 / 3.0 - 0.0025),
            (Measure::Percentile(vec![0, 1], 0.9), 0.9, 0.09),
            (Measure::Abs(1), 0.5, 1.0 / 12.0),
            (Measure::Max(vec![0, 1]), 1.0, 0.0),
        ];
        for (measure, value, variance) in cases {
            let moments = of(measure.clone(), &rows).moments;
            assert_eq!(moments.count(), n as u64);
            assert!(
                (moments.mean() - value).abs() < 1e-3,
                "{measure:?}: {moments:?}"
            );
            assert!(
                (moments.variance() - variance).abs() <= 0.05 * variance,
                "{measure:?}: {moments:?}"
            );
        }
    }

    #[test]
    fn the_optimism_is_that_of_leaving_each_value_out() {
        let values = [3.0, 9.0, 1.0, 4.0, 20.0, 6.0, 2.0, 7.0, 5.0, 0.0];
        let excess = |value: f64, t: f64| t + (value - t).max(0.0) / 0.25;
        let (threshold, optimism) = tail_threshold(&mut values.clone(), 0.25);
        let gap = |at: usize| {
            let mut others = [&values[..at], &values[at + 1..]].concat();
            excess(values[at], tail_threshold(&mut others, 0.25).0) - excess(values[at], threshold)
        };
        assert_eq!(threshold, 7.0);
        assert!((optimism - (0..10).map(gap).sum::<f64>() / 10.0).abs() < 1e-12 && optimism > 0.0);
    }
}
