//! A prior mean for a limited output: the logarithm of a sum of positive parts, one for each number.
//!
//! The wait over several desks is such a sum, and so are the odds that any part runs out. Its
//! logarithm is far from additive, so a process would need many designs to learn it.
//!
//! ln part_k = size_k + 1.2 a_k + u_k / span_k * exp(steepness + c) * (way_k + 0.4 b_k), where the
//! weights c, a_k and b_k are standard normal. Choices add [offsets](super::offsets) to the last term.
//! The sum is linearised in the weights (Gauss-Newton).

use faer::Mat;

use super::kernel::Points;
use super::offsets::{Offsets, PriceRatio, Switches};
use super::{Axes, Axis};

const SIZE_SPREAD: f64 = 1.2;
const SLOPE_SPREAD: f64 = 0.4;
/// On its bad side the last term, s, flattens to ln(1 + 0.35 s) / 0.35, as a queue's wait does.
const BEND: f64 = 0.35;
/// A limit whose fit has been past its bound by b is expected to change by 3.5 b² over a range, with
/// b kept within these. A search that has seen few events has no reason to expect a steep one.
const LEAST_VIOLATION: f64 = 0.9;
const MOST_VIOLATION: f64 = 2.8;
/// A variable whose cost is this part of the mean, or less, says little of which way its part grows.
const SLIGHT: f64 = 0.1;
/// A smaller logarithm would soon underflow.
const LOWEST: f64 = -200.0;

/// A variable's range in radii, and the objective's slope over a radius at the centre.
#[derive(Debug, Clone, Copy)]
pub struct TradeOff {
    pub span: f64,
    pub slope: f64,
}

#[derive(Debug, Clone)]
pub struct PriorMean {
    steepness: f64,
    /// 1 where the output is a sum of parts, and -1 where its reciprocal odds are.
    sign: f64,
    /// Each variable's size, way and span. Only an amount has a part.
    expected: Vec<Option<[f64; 3]>>,
    pub(super) offsets: Offsets,
    /// c, then each a_k and b_k, and then the offsets.
    pub(super) weights: Vec<f64>,
}

impl PriorMean {
    /// The parts of a limit that binds. A part then grows where the objective gains, and is in
    /// proportion to that gain (Karush, Kuhn and Tucker). `None` if no axis is an amount.
    pub fn against(
        axes: &Axes,
        trade_offs: &[TradeOff],
        prices: Vec<PriceRatio>,
        sign: f64,
        violation: f64,
    ) -> Option<Self> {
        let count = axes.0.len() as f64;
        let own = || axes.0.iter().map(|axis| (axis, trade_offs[axis.variable]));
        let rises = own().map(|(_, own)| (own.span * own.slope).abs());
        let mean = (rises.sum::<f64>() / count).max(f64::MIN_POSITIVE);
        let expected = own().map(|(axis, TradeOff { span, slope })| {
            let size = (span * slope / mean).abs() + SLIGHT;
            axis.is_amount()
                .then(|| [(size / count).ln(), -span * slope / mean / size, span])
        });
        let offsets = Offsets::new(axes, prices, 1 + 2 * axes.0.len());
        axes.0.iter().any(Axis::is_amount).then(|| Self {
            steepness: 3.5 * violation.clamp(LEAST_VIOLATION, MOST_VIOLATION).powi(2),
            sign,
            expected: expected.collect(),
            weights: vec![0.0; 1 + 2 * axes.0.len() + offsets.count()],
            offsets,
        })
    }

    /// Axis `k`'s part at coordinate `u`, and the derivatives of its logarithm by its weights.
    fn part(
        &self,
        k: usize,
        u: f64,
        switches: &Switches,
    ) -> Option<(f64, impl Iterator<Item = (usize, f64)>)> {
        let ([size, way, span], [a, b]) = (self.expected[k]?, [1 + 2 * k, 2 + 2 * k]);
        let u = self.offsets.at_equal_spending(k, u, switches);
        let steps = u / span * self.steepness * self.weights[0].exp();
        let sloped = steps * (way + SLOPE_SPREAD * self.weights[b]);
        let offsets = || self.offsets.terms(k, switches);
        let straight = offsets().fold(sloped, |sum, (at, factor)| sum + factor * self.weights[at]);
        let stretch = BEND * straight.max(0.0);
        let logarithm =
            size + SIZE_SPREAD * self.weights[a] + straight.min(0.0) + stretch.ln_1p() / BEND;
        let rate = f64::from(logarithm > LOWEST) / (1.0 + stretch);
        let derivatives = [
            (0, rate * sloped),
            (a, SIZE_SPREAD),
            (b, rate * steps * SLOPE_SPREAD),
        ];
        let by_offsets = offsets().map(move |(at, factor)| (at, rate * factor));
        Some((
            logarithm.max(LOWEST).exp(),
            derivatives.into_iter().chain(by_offsets),
        ))
    }

    /// The mean at each of `points`, and its derivative by each weight. Without parts it is zero.
    pub(super) fn at(parts: Option<&Self>, points: &Points) -> (Vec<f64>, Mat<f64>) {
        let mut features = Mat::zeros(points.count, parts.map_or(0, |own| own.weights.len()));
        let Some(parts) = parts else {
            return (vec![0.0; points.count], features);
        };
        let mean = |i: usize| {
            let (columns, mut sum) = (points.columns.iter().enumerate(), 0.0);
            let switches = parts.offsets.switches(|k| points.columns[k][i]);
            for (part, derivatives) in
                columns.filter_map(|(k, column)| parts.part(k, column[i], &switches))
            {
                sum += part;
                for (at, derivative) in derivatives {
                    features[(i, at)] += parts.sign * part * derivative;
                }
            }
            features.row_mut(i).iter_mut().for_each(|own| *own /= sum);
            parts.sign * sum.ln()
        };
        ((0..points.count).map(mean).collect(), features)
    }

    /// Axis `k`'s part at `u`, and its first-order change if the weights move by `shifts`.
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
