//! A prior mean for a limited output: a sum of positive parts, one for each number.
//!
//! The wait over several desks is such a sum, and so are the odds that any part runs out. Its
//! logarithm is far from additive, so a process would need many designs to learn it. The sum is
//! linearised in its weights, whose uncertainty then joins the kernel (Gauss-Newton).

use super::dense::Matrix;
use super::kernel::Points;
use super::offsets::{Offsets, PriceRatio, Switches};
use super::{Axes, Prior};

/// A smaller logarithm would soon underflow.
const LOWEST: f64 = -200.0;
/// A variable whose cost is this part of the mean, or less, says little of which way its part grows.
const SLIGHT: f64 = 0.1;

/// What is expected of the parts.
#[derive(Debug, Clone, Copy)]
pub struct PartPriors {
    /// The logarithm of the slope that all parts' logarithms have in common, over a whole range.
    pub steepness: Prior,
    /// The standard deviation of a part's own slope, as a share of that.
    pub slope_spread: f64,
    /// That of the logarithm of its size.
    pub size_spread: f64,
    /// How fast a part's logarithm flattens on its bad side, as a queue's wait does.
    pub bend: f64,
    /// The standard deviations of what a choice's value adds to one part's logarithm, and to all.
    pub offset_spread: f64,
    pub common_offset_spread: f64,
}

#[derive(Debug, Clone)]
pub struct Parts {
    priors: PartPriors,
    /// 1 where the output is a sum of parts, and -1 where its reciprocal odds are.
    sign: f64,
    /// For each variable, its part's expected logarithm at the centre, the way in which that grows,
    /// and the share of its range that a radius is. A choice has no part.
    expected: Vec<Option<[f64; 3]>>,
    pub(super) offsets: Offsets,
    /// In prior standard deviations: the steepness, each part's size and slope, and the offsets.
    pub(super) weights: Vec<f64>,
}

impl Parts {
    /// The parts of a limit that binds, given each variable's range in radii and the objective's
    /// slope over a radius. A part then grows where the objective gains, and is in proportion to
    /// that gain (Karush, Kuhn and Tucker).
    pub fn against(
        axes: &Axes,
        trade_offs: &[(f64, f64)],
        prices: &[PriceRatio],
        sign: f64,
        priors: PartPriors,
    ) -> Self {
        let count = trade_offs.len() as f64;
        let rises = trade_offs.iter().map(|(span, slope)| (span * slope).abs());
        let mean = (rises.sum::<f64>() / count).max(f64::MIN_POSITIVE);
        let expect = |(span, slope): &(f64, f64)| {
            let size = (span * slope / mean).abs() + SLIGHT;
            [(size / count).ln(), -span * slope / mean / size, 1.0 / span]
        };
        let offsets = Offsets::new(axes, prices, 1 + 2 * trade_offs.len(), &priors);
        let each = axes.0.iter().zip(trade_offs);
        Self {
            priors,
            sign,
            expected: each
                .map(|(axis, own)| (!axis.is_choice).then(|| expect(own)))
                .collect(),
            weights: vec![0.0; 1 + 2 * trade_offs.len() + offsets.count()],
            offsets,
        }
    }

    /// The numbers of the weights that variable `k`'s part depends on.
    fn own(k: usize) -> [usize; 3] {
        [0, 1 + 2 * k, 2 + 2 * k]
    }

    /// Variable `k`'s part at coordinate `u`, and the derivatives of its logarithm by its weights.
    fn part(
        &self,
        k: usize,
        u: f64,
        switches: &Switches,
    ) -> Option<(f64, impl Iterator<Item = (usize, f64)>)> {
        let (priors, [size, way, share]) = (&self.priors, self.expected[k]?);
        let u = self.offsets.at_equal_spending(k, u, switches);
        let [common, own_size, own_slope] = Self::own(k).map(|at| self.weights[at]);
        let steps = u * share * (priors.steepness.mean + priors.steepness.deviation * common).exp();
        let sloped = steps * (way + priors.slope_spread * own_slope);
        let offsets = || self.offsets.terms(k, switches);
        let straight = offsets().fold(sloped, |sum, (at, factor)| sum + factor * self.weights[at]);
        let stretch = priors.bend * straight.max(0.0);
        let bent = straight.min(0.0) + stretch.ln_1p() / priors.bend;
        let logarithm = size + priors.size_spread * own_size + bent;
        let rate = if logarithm > LOWEST {
            1.0 / (1.0 + stretch)
        } else {
            0.0
        };
        let derivatives = [
            rate * sloped * priors.steepness.deviation,
            priors.size_spread,
            rate * steps * priors.slope_spread,
        ];
        let by_offsets = offsets().map(move |(at, factor)| (at, rate * factor));
        let derivatives = Self::own(k).into_iter().zip(derivatives).chain(by_offsets);
        Some((logarithm.max(LOWEST).exp(), derivatives))
    }

    /// The mean at each of `points`, and its derivative by each weight. Without parts it is zero.
    pub(super) fn at(parts: Option<&Self>, points: &Points) -> (Vec<f64>, Matrix) {
        let flat = || (vec![0.0; points.count], Matrix::zeros(points.count, 0));
        parts.map_or_else(flat, |parts| parts.linearised(points))
    }

    fn linearised(&self, points: &Points) -> (Vec<f64>, Matrix) {
        let (mut sums, mut features) = (
            vec![0.0; points.count],
            Matrix::zeros(points.count, self.weights.len()),
        );
        for (i, sum) in sums.iter_mut().enumerate() {
            let switches = self.offsets.switches(|k| points.columns[k][i]);
            let columns = points.columns.iter().enumerate();
            for (part, derivatives) in
                columns.filter_map(|(k, column)| self.part(k, column[i], &switches))
            {
                *sum += part;
                derivatives.for_each(|(at, derivative)| {
                    features[(i, at)] += self.sign * part * derivative
                });
            }
        }
        for at in 0..self.weights.len() {
            let column = features.padded_column(at).iter_mut();
            column.zip(&sums).for_each(|(entry, sum)| *entry /= sum);
        }
        let means = sums.iter().map(|sum| self.sign * sum.ln()).collect();
        (means, features)
    }

    /// Variable `k`'s part at `u`, and its first-order change if the weights move by `shifts`.
    pub(super) fn shifted(
        &self,
        k: usize,
        u: f64,
        switches: &Switches,
        shifts: &[f64],
    ) -> [f64; 2] {
        self.part(k, u, switches)
            .map_or([0.0; 2], |(part, derivatives)| {
                let changes = derivatives.map(|(at, derivative)| derivative * shifts[at]);
                [part, part * changes.sum::<f64>()]
            })
    }

    /// The linearised mean, from the sums of what [`Self::shifted`] gives.
    pub(super) fn mean(&self, [parts, changes]: [f64; 2]) -> f64 {
        self.sign * (parts.ln() + changes / parts)
    }
}
