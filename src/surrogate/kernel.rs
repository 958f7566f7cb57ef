//! The prior covariance of the smooth surface: constant, linear, quadratic, additive and full parts.

use pulp::Simd;

use super::dense::Matrix;
use super::parameters::{Hyperparameters, Name};
use super::shear::Shear;
use super::{Axes, Axis, Priors};
use crate::simd::{LANES, Wide};

/// The prior variance of the level.
pub const LEVEL: f64 = 9.0;
/// A variable whose inverse length is under this part of the greatest is not worth its time.
const IDLE: f64 = 0.05;

/// Points in the axes' coordinates, stored by variable and padded, so that loops over them vectorise.
#[derive(Debug, Clone)]
pub struct Points {
    pub count: usize,
    pub columns: Vec<Vec<f64>>,
    /// Each point's mean squared coordinate.
    pub spreads: Vec<f64>,
}

impl Points {
    pub fn new(axes: &Axes, points: &[&[i64]]) -> Self {
        let padded = points.len().next_multiple_of(LANES);
        let column = |(k, axis): (usize, &Axis)| -> Vec<f64> {
            (0..padded)
                .map(|i| points.get(i).map_or(0.0, |point| axis.coordinate(point[k])))
                .collect()
        };
        Self::of_columns(
            points.len(),
            axes.0.iter().enumerate().map(column).collect(),
        )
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
    pub weights: Vec<f64>,
    pub sharpness: f64,
    pub full: f64,
    /// The variance of one variable's additive part.
    pub additive: f64,
    pub linear: f64,
    pub quadratic: f64,
    pub bowl: f64,
    /// The variables whose weight is not zero.
    pub active: Vec<usize>,
    pub shear: Shear,
}

impl Kernel {
    pub fn new(parameters: &Hyperparameters, priors: &Priors) -> Self {
        // Lengths grow with the root of the dimension (Hvarfner, Hellsten and Nardi, 2024).
        let dimension = parameters.variables().len() as f64;
        let weight = |own: &f64| (parameters[Name::Relevance] + own).exp() / dimension.sqrt();
        Self {
            weights: parameters.variables().iter().map(weight).collect(),
            // Those of the additive part hardly do, as each is in one variable.
            sharpness: parameters[Name::Sharpness].exp() * dimension.powf(0.35),
            full: parameters.variance(Name::Full),
            additive: parameters.variance(Name::Additive) / dimension,
            linear: parameters.variance(Name::Linear),
            quadratic: parameters.variance(Name::Quadratic),
            bowl: priors.bowl * priors.bowl,
            shear: Shear::new(parameters),
            active: (0..parameters.variables().len()).collect(),
        }
    }

    /// The same without the variables of no effect, such as other hours' staff in an hour's limit.
    /// One that is slight beside the others still stays if its effect would show above `noise`.
    pub fn pruned(mut self, noise: f64) -> Self {
        let steepness =
            self.full + self.additive * self.sharpness.powi(2) + self.linear + self.quadratic;
        let slight = IDLE * self.weights.iter().copied().fold(0.0, f64::max);
        let least = slight.min(noise / steepness.sqrt());
        self.active.retain(|&k| self.weights[k] >= least);
        self.weights
            .iter_mut()
            .filter(|weight| **weight < least)
            .for_each(|weight| *weight = 0.0);
        self
    }

    /// The variance of the level, with the additive parts that are constant.
    pub fn level(&self) -> f64 {
        LEVEL + self.additive * (self.weights.len() - self.active.len()) as f64
    }

    /// The covariances of `a` with `b`. With `lower`, they are the same points, and only the lower
    /// triangle is sure to be filled.
    pub fn between(&self, a: &Points, b: &Points, lower: bool) -> Matrix {
        let mut matrix = Matrix::zeros(a.count, b.count);
        fill(self, a, b, lower, &mut matrix);
        matrix
    }

    /// The prior variance at point `i`.
    pub fn variance(&self, points: &Points, i: usize) -> f64 {
        let product: f64 = self
            .active
            .iter()
            .map(|&k| (self.weights[k] * points.columns[k][i]).powi(2))
            .sum();
        LEVEL
            + self.bowl * points.spreads[i].powi(2)
            + self.full
            + self.additive * self.weights.len() as f64
            + (self.linear + self.quadratic * product) * product
    }

    /// The squared distance between two of `points`, in lengths.
    pub fn square(&self, points: &Points, i: usize, j: usize) -> f64 {
        let gap = |&k: &usize| self.weights[k] * (points.columns[k][i] - points.columns[k][j]);
        self.active.iter().map(|k| gap(k).powi(2)).sum()
    }

    /// The gradient of the sum of `factors` times the covariances, over the lower triangle: by the
    /// named hyperparameters, and by each coordinate of each point, in lengths. The bowl is left out.
    pub fn gradient(
        &self,
        points: &Points,
        factors: &Matrix,
        named: &mut Hyperparameters,
    ) -> Matrix {
        differentiate(self, points, factors, named)
    }

    /// Variable `k`'s coordinates in lengths: those of `a` from number `at` on, and that of `b`'s point `j`.
    #[inline(always)]
    fn scaled<S: Simd>(
        &self,
        simd: S,
        k: usize,
        (a, at): (&Points, usize),
        (b, j): (&Points, usize),
    ) -> (Wide<S>, Wide<S>) {
        let weight = Wide::splat(simd, self.weights[k]);
        (
            weight * Wide::load(simd, &a.columns[k], at),
            weight * b.columns[k][j],
        )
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
    matrix: &'a mut Matrix,
) {
    let zero = Wide::splat(simd, 0.0);
    for j in 0..b.count {
        let column = matrix.padded_column(j);
        let first = if lower { j - j % S::F64_LANES } else { 0 };
        for at in (first..a.count).step_by(S::F64_LANES) {
            let [mut square, mut product, mut additive] = [zero; 3];
            for &k in &kernel.active {
                let (u, v) = kernel.scaled(simd, k, (a, at), (b, j));
                square = (u - v).mul_add(u - v, square);
                product = u.mul_add(v, product);
                additive = additive + wendland((u - v) * kernel.sharpness).0;
            }
            let root = rational(square);
            let polynomial =
                (product * kernel.quadratic + kernel.linear) * product + kernel.level();
            let bowl = Wide::load(simd, &a.spreads, at) * (kernel.bowl * b.spreads[j]);
            (root * root * kernel.full + additive * kernel.additive + polynomial + bowl)
                .store(column, at);
        }
    }
}

#[pulp::with_simd(differentiate = pulp::Arch::new())]
#[inline(always)]
fn differentiate_with<'a, S: Simd>(
    simd: S,
    kernel: &'a Kernel,
    points: &'a Points,
    factors: &'a Matrix,
    gradient: &'a mut Hyperparameters,
) -> Matrix {
    let (zero, dimension) = (Wide::splat(simd, 0.0), kernel.weights.len());
    let [
        mut full,
        mut additive,
        mut linear,
        mut quadratic,
        mut sharpness,
    ] = [zero; 5];
    let (mut by_own, mut column) = (vec![zero; dimension], vec![0.0; points.padded()]);
    let mut by_place = Matrix::zeros(points.count, dimension);
    for j in 0..points.count {
        column[j..points.count].copy_from_slice(&factors.column(j)[j..]);
        for at in (j - j % S::F64_LANES..points.count).step_by(S::F64_LANES) {
            let (factor, mut square, mut product) = (Wide::load(simd, &column, at), zero, zero);
            for k in 0..dimension {
                let (u, v) = kernel.scaled(simd, k, (points, at), (points, j));
                square = (u - v).mul_add(u - v, square);
                product = u.mul_add(v, product);
            }
            let root = rational(square);
            full = full + factor * root * root;
            linear = linear + factor * product;
            quadratic = quadratic + factor * product * product;
            let by_square = factor * root * root * root * (-4.0 * kernel.full);
            let by_product = factor * (product * (2.0 * kernel.quadratic) + kernel.linear);
            let by_slope = factor * (kernel.additive * kernel.sharpness);
            for (k, own) in by_own.iter_mut().enumerate() {
                let (u, v) = kernel.scaled(simd, k, (points, at), (points, j));
                let (value, slope) = wendland((u - v) * kernel.sharpness);
                additive = factor.mul_add(value, additive);
                sharpness = (by_slope * slope).mul_add(u - v, sharpness);
                let by_gap = by_slope.mul_add(slope, by_square * (u - v));
                *own = by_product.mul_add(u, *own - by_gap);
                let others = by_place.padded_column(k);
                by_product
                    .mul_add(v, Wide::load(simd, others, at) + by_gap)
                    .store(others, at);
            }
        }
        for (k, own) in by_own.iter_mut().enumerate() {
            by_place[(j, k)] += std::mem::replace(own, zero).sum();
        }
        column[j] = 0.0;
    }
    gradient[Name::Full] = 2.0 * kernel.full * full.sum();
    gradient[Name::Additive] = 2.0 * kernel.additive * additive.sum();
    gradient[Name::Linear] = 2.0 * kernel.linear * linear.sum();
    gradient[Name::Quadratic] = 2.0 * kernel.quadratic * quadratic.sum();
    gradient[Name::Sharpness] = sharpness.sum();
    by_place
}
