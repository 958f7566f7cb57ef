//! The prior covariance of the smooth surface. With r_k = (u_k - v_k) / length_k, and m the mean square,
//!
//! k(u, v) = INTERCEPT + quadratic m(u) m(v) + full / (1 + Σ r_k²)² + additive Σ wendland(sharpness r_k).
//!
//! The last term is there as most rosters and stock problems are nearly sums of one term for each variable.
//! Orders add terms for their [pairs], and [scenarios](super::scenarios) a term each.

use std::sync::Arc;

use faer::Mat;
use pulp::Simd;

use super::pairs::{self, Pairs, TERMS};
use super::parameters::{Hyperparameters, Name};
use super::shear::Shear;
use super::{Axes, Axis};
use crate::simd::{LANES, Wide, vectorised};

/// The prior variance of the intercept.
pub const INTERCEPT: f64 = 9.0;
/// That of a curvature that all variables have in common, which few designs suffice to show.
const QUADRATIC: f64 = 2.9;

/// Points in the axes' coordinates, stored by variable and padded, so that loops over them vectorise.
#[derive(Debug, Clone)]
pub struct Points {
    pub count: usize,
    pub columns: Vec<Vec<f64>>,
    /// Each point's mean squared coordinate.
    pub spreads: Vec<f64>,
    /// Each point's, if there is an order.
    pub pairs: Arc<[Pairs]>,
    /// Each one's scenario, if there are several. For the mean over all S, it is -1 / S.
    pub scenarios: Vec<f64>,
}

impl Points {
    pub fn sheared(&self, shear: &Shear) -> Self {
        let mut columns = self.columns.clone();
        for &(k, earlier, multiple) in &shear.0 {
            crate::simd::add_scaled(&mut columns[k], multiple, &self.columns[earlier]);
        }
        Self {
            pairs: self.pairs.clone(),
            scenarios: self.scenarios.clone(),
            ..Self::of_columns(self.count, columns)
        }
    }

    pub fn new(axes: &Axes, points: &[&[i64]]) -> Self {
        let padded = points.len().next_multiple_of(LANES);
        let column = |axis: &Axis| -> Vec<f64> {
            (0..padded)
                .map(|i| {
                    points
                        .get(i)
                        .map_or(0.0, |point| axis.coordinate(point[axis.variable]))
                })
                .collect()
        };
        let orders = pairs::orders(axes);
        let ordered = points.iter().filter(|_| !orders.is_empty());
        Self {
            pairs: ordered.map(|point| Pairs::new(&orders, point)).collect(),
            ..Self::of_columns(points.len(), axes.0.iter().map(column).collect())
        }
    }

    pub fn of_columns(count: usize, columns: Vec<Vec<f64>>) -> Self {
        let mut spreads = vec![0.0; count.next_multiple_of(LANES)];
        for column in &columns {
            spreads
                .iter_mut()
                .zip(column)
                .for_each(|(spread, u)| *spread += u * u);
        }
        spreads
            .iter_mut()
            .for_each(|spread| *spread /= columns.len() as f64);
        Self {
            count,
            spreads,
            columns,
            pairs: Arc::default(),
            scenarios: Vec::new(),
        }
    }

    pub fn set_scenarios(&mut self, mut scenarios: Vec<f64>) {
        scenarios.resize(self.padded() * usize::from(!scenarios.is_empty()), 0.0);
        self.scenarios = scenarios;
    }

    /// How much of a scenario's departure the points from number `at` on share with one in `scenario`.
    #[inline(always)]
    fn shares<S: Simd>(&self, simd: S, at: usize, scenario: f64) -> Wide<S> {
        match scenario < 0.0 {
            true => Wide::splat(simd, -scenario),
            false => {
                (Wide::load(simd, &self.scenarios, at) - scenario)
                    .abs()
                    .min(1.0)
                    * -1.0
                    + 1.0
            }
        }
    }

    pub fn padded(&self) -> usize {
        self.spreads.len()
    }
}

/// Wendland's function, as smooth as Matérn's 5/2 but a polynomial, and its derivative.
#[inline(always)]
pub fn wendland<S: Simd>(gap: Wide<S>) -> (Wide<S>, Wide<S>) {
    let (t, one) = (gap.abs().min(1.0), gap.constant(1.0));
    let rest = one - t;
    let fourth = (rest * rest) * (rest * rest);
    let value = fourth * rest * t.mul_add(t.constant(8.0), t.constant(5.0)).mul_add(t, one);
    (
        value,
        fourth * gap * t.mul_add(t.constant(-56.0), t.constant(-14.0)),
    )
}

/// The square root of the rational quadratic kernel, at a squared distance.
#[inline(always)]
pub fn rational<S: Simd>(square: Wide<S>) -> Wide<S> {
    square.constant(1.0) / (square + 1.0)
}

#[derive(Debug, Clone)]
pub struct Kernel {
    /// Each variable's inverse length.
    pub inverse_lengths: Vec<f64>,
    pub sharpness: f64,
    pub full: f64,
    /// The variance of one variable's additive part.
    pub additive: f64,
    pub quadratic: f64,
    /// The variances of the terms for pairs.
    pub pairs: [f64; 3],
    /// Those of a scenario's level and of its shape, and the squared distance at which the noise
    /// sees another scenario.
    pub scenarios: [f64; 2],
    pub apart: f64,
    pub shear: Shear,
}

impl Kernel {
    pub fn new(parameters: &Hyperparameters) -> Self {
        // Lengths grow with the root of the dimension (Hvarfner, Hellsten and Nardi, 2024).
        let dimension = parameters.variables().len() as f64;
        let weight = |own: &f64| (parameters[Name::Relevance] + own).exp() / dimension.sqrt();
        Self {
            inverse_lengths: parameters.variables().iter().map(weight).collect(),
            // Those of the additive part hardly do, as each is in one variable.
            sharpness: parameters[Name::Sharpness].exp() * dimension.powf(0.35),
            quadratic: parameters.scale * QUADRATIC,
            full: parameters.scale * parameters.variance(Name::Full),
            additive: parameters.scale * parameters.variance(Name::Additive) / dimension,
            pairs: TERMS.map(|name| parameters.scale * parameters.variance(name)),
            scenarios: [
                parameters.variance(Name::Level),
                parameters.scale * parameters.variance(Name::Shape),
            ],
            apart: parameters[Name::Apart].exp(),
            shear: Shear::new(parameters),
        }
    }

    /// The covariances of `a` with `b`. With `lower`, they are the same points, and only the lower
    /// triangle is sure to be filled.
    pub fn between(&self, a: &Points, b: &Points, lower: bool) -> Mat<f64> {
        let mut matrix = Mat::zeros(a.padded(), b.count);
        fill(self, a, b, lower, &mut matrix);
        vectorised(
            #[inline(always)]
            || {
                for (j, own) in b.pairs.iter().enumerate() {
                    for i in if lower { j } else { 0 }..a.count {
                        matrix[(i, j)] += a.pairs[i].covariance(own, &self.pairs);
                    }
                }
            },
        );
        matrix.truncate(a.count, b.count);
        matrix
    }

    /// The prior variance at point `i`.
    pub fn variance(&self, points: &Points, i: usize) -> f64 {
        let pairs = points.pairs.get(i);
        let share = |&scenario: &f64| if scenario < 0.0 { -scenario } else { 1.0 };
        INTERCEPT
            + self.quadratic * points.spreads[i].powi(2)
            + self.full
            + self.additive * self.inverse_lengths.len() as f64
            + pairs.map_or(0.0, |own| own.covariance(own, &self.pairs))
            + points.scenarios.get(i).map_or(0.0, share) * (self.scenarios[0] + self.scenarios[1])
    }

    /// The squared distance between two of `points`, in lengths.
    pub fn square(&self, points: &Points, i: usize, j: usize) -> f64 {
        let each = self.inverse_lengths.iter().zip(&points.columns);
        let squares = each.map(|(weight, column)| (weight * (column[i] - column[j])).powi(2));
        squares.sum::<f64>() + self.apart(points, i, j)
    }

    /// The part of that which is between their scenarios.
    pub fn apart(&self, points: &Points, i: usize, j: usize) -> f64 {
        f64::from(points.scenarios.get(i) != points.scenarios.get(j)) * self.apart
    }

    /// The gradient of the sum of `factors` times the covariances, over the lower triangle: by the
    /// named hyperparameters, and by each coordinate of each point, in lengths. The quadratic is left out.
    pub fn gradient(
        &self,
        points: &Points,
        factors: &Mat<f64>,
        named: &mut Hyperparameters,
    ) -> Mat<f64> {
        vectorised(
            #[inline(always)]
            || {
                for (j, own) in points.pairs.iter().enumerate() {
                    for i in j..points.count {
                        let shared = points.pairs[i].shared(own);
                        for (term, name) in TERMS.into_iter().enumerate() {
                            named[name] += 2.0 * self.pairs[term] * factors[(i, j)] * shared[term];
                        }
                    }
                }
            },
        );
        differentiate(self, points, factors, named)
    }

    /// The r_k between `a`'s points from number `at` on and `b`'s point `j`.
    #[inline(always)]
    fn gap<S: Simd>(
        &self,
        simd: S,
        k: usize,
        (a, at): (&Points, usize),
        (b, j): (&Points, usize),
    ) -> Wide<S> {
        (Wide::load(simd, &a.columns[k], at) - b.columns[k][j]) * self.inverse_lengths[k]
    }
}

#[pulp::with_simd(fill = pulp::Arch::new())]
#[inline(always)]
fn fill_with<'a, S: Simd>(
    simd: S,
    kernel: &'a Kernel,
    a: &'a Points,
    b: &'a Points,
    lower: bool,
    matrix: &'a mut Mat<f64>,
) {
    for j in 0..b.count {
        let column = matrix.col_as_slice_mut(j);
        let first = if lower { j - j % S::F64_LANES } else { 0 };
        for at in (first..a.count).step_by(S::F64_LANES) {
            let [mut square, mut additive] = [Wide::splat(simd, 0.0); 2];
            for k in 0..kernel.inverse_lengths.len() {
                let gap = kernel.gap(simd, k, (a, at), (b, j));
                square = gap.mul_add(gap, square);
                additive = additive + wendland(gap * kernel.sharpness).0;
            }
            let root = rational(square);
            let quadratic = Wide::load(simd, &a.spreads, at) * (kernel.quadratic * b.spreads[j]);
            let mut sum =
                root * root * kernel.full + additive * kernel.additive + quadratic + INTERCEPT;
            if let Some(&scenario) = b.scenarios.get(j) {
                let [level, shape] = kernel.scenarios;
                sum = sum + a.shares(simd, at, scenario) * (root * root * shape + level);
            }
            sum.store(column, at);
        }
    }
}

#[pulp::with_simd(differentiate = pulp::Arch::new())]
#[inline(always)]
fn differentiate_with<'a, S: Simd>(
    simd: S,
    kernel: &'a Kernel,
    points: &'a Points,
    factors: &'a Mat<f64>,
    gradient: &'a mut Hyperparameters,
) -> Mat<f64> {
    let (zero, dimension) = (Wide::splat(simd, 0.0), kernel.inverse_lengths.len());
    let [mut full, mut additive, mut sharpness, mut level, mut shape] = [zero; 5];
    let (mut by_own, mut column) = (vec![zero; dimension], vec![0.0; points.padded()]);
    let mut by_place = vec![vec![0.0; points.padded()]; dimension];
    for j in 0..points.count {
        column[j..points.count].copy_from_slice(&factors.col_as_slice(j)[j..]);
        for at in (j - j % S::F64_LANES..points.count).step_by(S::F64_LANES) {
            let (factor, mut square) = (Wide::load(simd, &column, at), zero);
            for k in 0..dimension {
                let gap = kernel.gap(simd, k, (points, at), (points, j));
                square = gap.mul_add(gap, square);
            }
            let root = rational(square);
            full = full + factor * root * root;
            let mut size = zero + kernel.full;
            if let Some(&scenario) = points.scenarios.get(j) {
                let shares = points.shares(simd, at, scenario);
                (level, shape) = (
                    level + factor * shares,
                    shape + factor * shares * root * root,
                );
                size = size + shares * kernel.scenarios[1];
            }
            let by_square = factor * root * root * root * (size * -4.0);
            let by_slope = factor * (kernel.additive * kernel.sharpness);
            for (k, (own, others)) in by_own.iter_mut().zip(&mut by_place).enumerate() {
                let gap = kernel.gap(simd, k, (points, at), (points, j));
                let (value, slope) = wendland(gap * kernel.sharpness);
                additive = factor.mul_add(value, additive);
                sharpness = (by_slope * slope).mul_add(gap, sharpness);
                let by_gap = by_slope.mul_add(slope, by_square * gap);
                *own = *own - by_gap;
                (Wide::load(simd, others, at) + by_gap).store(others, at);
            }
        }
        for (own, all) in by_own.iter_mut().zip(&mut by_place) {
            all[j] += std::mem::replace(own, zero).sum();
        }
        column[j] = 0.0;
    }
    gradient[Name::Full] = 2.0 * kernel.full * full.sum();
    gradient[Name::Additive] = 2.0 * kernel.additive * additive.sum();
    gradient[Name::Level] = 2.0 * kernel.scenarios[0] * level.sum();
    gradient[Name::Shape] = 2.0 * kernel.scenarios[1] * shape.sum();
    gradient[Name::Sharpness] = sharpness.sum();
    Mat::from_fn(points.count, dimension, |i, k| by_place[k][i])
}
