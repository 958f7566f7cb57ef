//! Ratios of means, such as the share of all calls that were answered.
//!
//! Such a ratio is close to the mean of one value for each replication (the delta method). Those
//! values' [`Moments`] stand for it, so that all else can treat it as an ordinary output.

use super::Moments;

/// A spread under this part of its terms' is what rounding leaves of a constant ratio.
const ROUNDING: f64 = 1e-13;

/// An output that is its own column's mean, plus ratios of other columns' means.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Ratio {
    /// The output.
    pub output: usize,
    /// The column of each numerator and of its denominator, which is never negative.
    pub parts: Vec<(usize, usize)>,
    /// What it is taken to be while a denominator has only been zero.
    pub empty: f64,
}

impl Ratio {
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        let parts = self.parts.iter().flat_map(|&(above, below)| [above, below]);
        [self.output].into_iter().chain(parts)
    }

    fn is_empty(&self, row: &[f64]) -> bool {
        self.parts
            .iter()
            .all(|&(above, below)| row[above] == 0.0 && row[below] == 0.0)
    }

    /// Whether it has nothing to divide by, where each column has that `mean`.
    pub(crate) fn lacks_denominator(&self, mean: impl Fn(usize) -> f64) -> bool {
        !self.parts.iter().all(|&(_, below)| mean(below) > 0.0)
    }

    /// One replication's own ratio, which is not finite if a denominator is zero.
    pub(crate) fn of(&self, row: &[f64]) -> f64 {
        let parts = self
            .parts
            .iter()
            .map(|&(above, below)| row[above] / row[below]);
        row[self.output] + parts.sum::<f64>()
    }
}

/// The sums of a ratio's columns, of their pairs' products and of their triples'. Each column is
/// measured from its first value.
#[derive(Debug, Clone, Default)]
pub struct RatioSums {
    count: u64,
    origin: Vec<f64>,
    singles: Vec<f64>,
    pairs: Vec<f64>,
    triples: Vec<f64>,
    /// The replications that lay lowest and highest when they were last compared.
    extremes: [Vec<f64>; 2],
    /// The replications with nothing to divide, and how many of those are not in the sums.
    empty: u64,
    left_out: u64,
    /// The own column's first value, and whether it has had another.
    level: Option<f64>,
    level_varies: bool,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn outer(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter()
        .flat_map(|a| b.iter().map(move |b| a * b))
        .collect()
}

impl RatioSums {
    pub fn push(&mut self, ratio: &Ratio, row: &[f64]) {
        self.empty += u64::from(ratio.is_empty(row));
        self.add(ratio.columns().map(|k| row[k]).collect());
    }

    /// A day without customers says nothing of their share, and must not pass for evidence. It does
    /// count once the ratio turns out to be summed with something that varies.
    pub fn push_unless_empty(&mut self, ratio: &Ratio, row: &[f64]) {
        let level = *self.level.get_or_insert(row[ratio.output]);
        self.level_varies |= row[ratio.output] != level;
        if self.level_varies {
            let zeros = vec![0.0; 2 * ratio.parts.len()];
            for _ in 0..std::mem::take(&mut self.left_out) {
                self.add([&[level], &zeros[..]].concat());
            }
        } else if ratio.is_empty(row) {
            (self.empty, self.left_out) = (self.empty + 1, self.left_out + 1);
            return;
        }
        self.push(ratio, row);
    }

    /// The replications that had something to divide.
    pub fn telling(&self) -> u64 {
        self.count + self.left_out - self.empty
    }

    fn add(&mut self, mut columns: Vec<f64>) {
        if self.count == 0 {
            self.origin.clone_from(&columns);
            let zeros = |power: u32| vec![0.0; self.origin.len().pow(power)];
            (self.singles, self.pairs, self.triples) = (zeros(1), zeros(2), zeros(3));
            self.extremes = [zeros(1), zeros(1)];
        }
        self.count += 1;
        columns
            .iter_mut()
            .zip(&self.origin)
            .for_each(|(value, origin)| *value -= origin);
        let offsets = columns;
        let pairs = outer(&offsets, &offsets);
        let add = |sums: &mut [f64], terms: &[f64]| {
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        };
        add(&mut self.singles, &offsets);
        add(&mut self.triples, &outer(&pairs, &offsets));
        add(&mut self.pairs, &pairs);
        if let Some((_, slopes)) = self.tangent(None) {
            for (extreme, sign) in self.extremes.iter_mut().zip([-1.0, 1.0]) {
                if sign * (dot(&slopes, &offsets) - dot(&slopes, extreme)) > 0.0 {
                    extreme.clone_from(&offsets);
                }
            }
        }
    }

    fn mean(&self, column: usize) -> f64 {
        self.origin[column] + self.singles[column] / self.count as f64
    }

    /// The sum of the first denominator.
    pub fn weight(&self) -> f64 {
        self.count as f64 * self.mean(2)
    }

    /// The ratio, and its slope by each column's mean: there, or as if it were `supposed`.
    fn tangent(&self, supposed: Option<f64>) -> Option<(f64, Vec<f64>)> {
        let (mut value, mut slopes) = (self.mean(0), vec![1.0]);
        for at in (1..self.origin.len()).step_by(2) {
            let below = Some(self.mean(at + 1)).filter(|&below| below > 0.0)?;
            let part = self.mean(at) / below;
            value += part;
            slopes.extend([1.0 / below, -part / below]);
        }
        slopes[2] -= supposed.map_or(0.0, |supposed| supposed - value) * slopes[1];
        Some((value, slopes))
    }

    /// The ratio as a mean. A test of whether it could be `supposed` takes its spread there, which
    /// for a / b makes it a test of the mean of a - supposed * b (Fieller, 1954).
    pub fn moments(&self, ratio: &Ratio, supposed: Option<f64>) -> Moments {
        match (self.count, self.left_out) {
            (0, 0) => Moments::default(),
            (0, left_out) => Moments::constant(left_out, ratio.empty),
            (_, left_out) => self.tangent_moments(ratio, supposed).with_idle(left_out),
        }
    }

    fn tangent_moments(&self, ratio: &Ratio, supposed: Option<f64>) -> Moments {
        let Some((value, slopes)) = self.tangent(supposed) else {
            return Moments::constant(self.count, ratio.empty);
        };
        let (n, pairs) = (self.count as f64, outer(&slopes, &slopes));
        let (centre, second) = (dot(&slopes, &self.singles) / n, dot(&pairs, &self.pairs));
        let squares = second - n * centre * centre;
        let sizes = pairs.iter().zip(&self.pairs).map(|(a, b)| (a * b).abs());
        if squares <= ROUNDING * sizes.sum::<f64>() {
            return Moments::constant(self.count, value);
        }
        let third = dot(&outer(&pairs, &slopes), &self.triples);
        let cubes = third - 3.0 * centre * second + 2.0 * n * centre.powi(3);
        let [low, high] = [0, 1].map(|side| value + dot(&slopes, &self.extremes[side]) - centre);
        Moments::of(
            self.count,
            value,
            (squares, cubes),
            (low.min(value), high.max(value)),
        )
    }

    /// One replication's value on the tangent, as `moments` takes it; NaN if it is left out.
    pub fn linearised(&self, ratio: &Ratio, supposed: Option<f64>) -> impl Fn(&[f64]) -> f64 {
        let tangent = (self.count > 0).then(|| self.tangent(supposed)).flatten();
        let is_constant = self.moments(ratio, supposed).squares() == 0.0;
        let means: Vec<f64> = (0..self.origin.len()).map(|at| self.mean(at)).collect();
        move |row| match &tangent {
            _ if ratio.columns().any(|k| !row[k].is_finite()) => f64::NAN,
            None => ratio.empty,
            Some(_) if self.left_out > 0 && ratio.is_empty(row) => f64::NAN,
            Some((value, _)) if is_constant => *value,
            Some((value, slopes)) => {
                let terms = ratio.columns().zip(&means).zip(slopes);
                value
                    + terms
                        .map(|((k, mean), slope)| slope * (row[k] - mean))
                        .sum::<f64>()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAYS: [[f64; 3]; 5] = [
        [0.0, 0.0, 0.0],
        [0.0, 78.0, 80.0],
        [0.0, 210.0, 300.0],
        [0.0, 90.0, 95.0],
        [0.0, 60.0, 60.0],
    ];

    fn sums(days: &[[f64; 3]]) -> (Ratio, RatioSums) {
        let ratio = Ratio {
            output: 0,
            parts: vec![(1, 2)],
            empty: -1.0,
        };
        let mut sums = RatioSums::default();
        days.iter().for_each(|day| sums.push(&ratio, day));
        (ratio, sums)
    }

    #[test]
    fn its_moments_are_those_of_the_residuals_over_the_mean_denominator() {
        let (ratio, sums) = sums(&DAYS);
        for supposed in [None, Some(0.9)] {
            let at = supposed.unwrap_or(438.0 / 535.0);
            let residual = |day: &[f64; 3]| at + (day[1] - at * day[2]) / 107.0;
            let direct: Moments = DAYS.iter().map(residual).collect();
            let got = sums.moments(&ratio, supposed);
            let figures = |m: Moments| [m.mean(), m.squares(), m.cubes(), m.reach(-1.0)];
            for (got, direct) in figures(got).into_iter().zip(figures(direct)) {
                assert!((got - direct).abs() < 1e-12);
            }
            assert!(
                (sums.linearised(&ratio, supposed)(&DAYS[2]) - residual(&DAYS[2])).abs() < 1e-12
            );
        }
    }

    #[test]
    fn empty_days_are_no_evidence_unless_something_else_varies() {
        let (ratio, mut some) = sums(&[]);
        DAYS.iter()
            .for_each(|day| some.push_unless_empty(&ratio, day));
        let without = sums(&DAYS[1..]).1.moments(&ratio, Some(0.9));
        assert_eq!(some.moments(&ratio, Some(0.9)), without.with_idle(1));
        assert_eq!(some.telling(), 4);

        let last = [3.0, 0.0, 0.0];
        some.push_unless_empty(&ratio, &last);
        let (got, all) = (
            some.moments(&ratio, None),
            sums(&[&DAYS[..], &[last]].concat()).1,
        );
        assert_eq!((got.count(), some.telling()), (6, 4));
        assert!((got.mean() - 0.5 - 438.0 / 535.0).abs() < 1e-12);
        assert!((got.squares() - all.moments(&ratio, None).squares()).abs() < 1e-12);
    }

    #[test]
    fn a_constant_ratio_has_no_spread_and_an_empty_one_has_its_stand_in() {
        let (ratio, third) = sums(&[[0.0, 0.1, 0.3], [0.0, 7.0, 21.0], [0.0, 1.1, 3.3]]);
        assert_eq!(third.moments(&ratio, None).squares(), 0.0);
        assert_eq!(sums(&DAYS[..1]).1.moments(&ratio, None).mean(), -1.0);
    }
}
