//! A surface's mean at a moving point. A move of one variable costs one pass over the rows.

use pulp::Simd;

use super::kernel::{rational, wendland};
use super::{Plane, Process, Surface};
use crate::simd::{Wide, dot};

/// The smooth part of the mean, without any design's own misfit.
pub struct Cursor<'a> {
    point: Vec<i64>,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Known { plane: &'a Plane, value: f64 },
    Fitted(Sums<'a>),
}

/// What the kernel sums over the variables, at the cursor.
struct Sums<'a> {
    process: &'a Process,
    /// The mean's constant, and the curvature that all variables share.
    level: f64,
    bowl: f64,
    /// The part of the mean that joins variables, here and at the last trial.
    joined: f64,
    trial_joined: f64,
    /// The squared distance to each row, and the inner product with it.
    squares: Vec<f64>,
    products: Vec<f64>,
    /// Each variable's term in the additive kernel, its part of the prior mean, and that part's change.
    separate: Vec<[f64; 3]>,
    /// The last trial's changes: a variable, its old and new coordinates, and its new term.
    trial: Vec<(usize, f64, f64, [f64; 3])>,
}

impl<'a> Cursor<'a> {
    pub fn new(surface: &'a Surface, point: &[i64]) -> Self {
        let process = match surface {
            Surface::Fitted(process) => process,
            Surface::Known(plane) => {
                let kind = Kind::Known {
                    plane,
                    value: plane.unrounded(point),
                };
                return Self {
                    point: point.to_vec(),
                    kind,
                };
            }
        };
        let (kernel, rows) = (&process.kernel, &process.points);
        let square = |i: usize| {
            rows.columns
                .iter()
                .zip(&kernel.weights)
                .map(|(column, weight)| (weight * column[i]).powi(2))
                .sum()
        };
        let sums = Sums {
            process,
            level: kernel.level() * process.coefficients.iter().sum::<f64>(),
            bowl: kernel.bowl * dot(&rows.spreads, &process.coefficients) / point.len() as f64,
            joined: 0.0,
            trial_joined: 0.0,
            squares: (0..rows.padded()).map(square).collect(),
            products: vec![0.0; rows.padded()],
            separate: vec![[0.0; 3]; point.len()],
            trial: Vec::new(),
        };
        let mut cursor = Self {
            point: process.axes.centre(),
            kind: Kind::Fitted(sums),
        };
        let changes: Vec<_> = point.iter().copied().enumerate().collect();
        cursor.peek(&changes);
        cursor.follow(&changes);
        cursor
    }

    /// The mean once the variables in `changes` have their new values. The cursor stays.
    pub fn peek(&mut self, changes: &[(usize, i64)]) -> f64 {
        match &mut self.kind {
            Kind::Known { plane, value } => {
                Plane::round(*value + rise(plane, &self.point, changes))
            }
            Kind::Fitted(sums) => {
                sums.trial.clear();
                for &(k, value) in changes {
                    let axis = &sums.process.axes.0[k];
                    sums.trial.push((
                        k,
                        axis.coordinate(self.point[k]),
                        axis.coordinate(value),
                        [0.0; 3],
                    ));
                }
                evaluate(sums)
            }
        }
    }

    /// Moves to where it last peeked, which was with these `changes`.
    pub fn follow(&mut self, changes: &[(usize, i64)]) {
        match &mut self.kind {
            Kind::Known { plane, value } => *value += rise(plane, &self.point, changes),
            Kind::Fitted(sums) => {
                sums.joined = sums.trial_joined;
                for &(k, from, to, term) in &sums.trial {
                    sums.separate[k] = term;
                    let shift = sums.process.kernel.weights[k].powi(2) * (to - from);
                    let pairs = sums.squares.iter_mut().zip(&mut sums.products);
                    if shift != 0.0 {
                        for ((square, product), row) in pairs.zip(&sums.process.points.columns[k]) {
                            *square += shift * (to + from - 2.0 * row);
                            *product += shift * row;
                        }
                    }
                }
            }
        }
        changes.iter().for_each(|&(k, value)| self.point[k] = value);
    }
}

fn rise(plane: &Plane, point: &[i64], changes: &[(usize, i64)]) -> f64 {
    changes
        .iter()
        .map(|&(k, value)| plane.slopes[k] * (value - point[k]) as f64)
        .sum()
}

/// The mean at the trial point, whose variables' new terms it fills in.
#[pulp::with_simd(evaluate = pulp::Arch::new())]
#[inline(always)]
fn evaluate_with<'a, 'p, S: Simd>(simd: S, sums: &'a mut Sums<'p>) -> f64 {
    let Process {
        kernel,
        points,
        coefficients,
        parts,
        shifts,
        ..
    } = sums.process;
    // A variable that the kernel leaves out needs no pass over the rows.
    let starts =
        |is_needed: bool| (0..if is_needed { points.count } else { 0 }).step_by(S::F64_LANES);
    for (k, _, to, term) in &mut sums.trial {
        let (rate, mut additive) = (
            kernel.sharpness * kernel.weights[*k],
            Wide::splat(simd, 0.0),
        );
        for at in starts(rate > 0.0) {
            let gap = Wide::load(simd, &points.columns[*k], at) - *to;
            additive = wendland(gap * rate)
                .0
                .mul_add(Wide::load(simd, coefficients, at), additive);
        }
        let [part, change] = parts
            .as_ref()
            .map_or([0.0; 2], |parts| parts.shifted(*k, *to, shifts));
        *term = [
            kernel.additive * additive.sum() + sums.bowl * *to * *to,
            part,
            change,
        ];
    }
    // The parts span orders of magnitude, so they are summed afresh and never subtracted.
    let mut totals = [0.0; 3];
    for (k, term) in sums.separate.iter().enumerate() {
        let change = sums.trial.iter().find(|change| change.0 == k);
        let term = change.map_or(term, |change| &change.3);
        totals = std::array::from_fn(|at| totals[at] + term[at]);
    }
    let [separate, part, change] = totals;
    let mean = sums.level
        + separate
        + parts
            .as_ref()
            .map_or(0.0, |parts| parts.mean([part, change]));
    let moves = sums
        .trial
        .iter()
        .any(|change| kernel.weights[change.0] > 0.0);
    let mut joined = Wide::splat(simd, 0.0);
    for at in starts(moves) {
        let (mut square, mut product) = (
            Wide::load(simd, &sums.squares, at),
            Wide::load(simd, &sums.products, at),
        );
        for &(k, from, to, _) in &sums.trial {
            let shift = kernel.weights[k] * kernel.weights[k] * (to - from);
            let rise = Wide::load(simd, &points.columns[k], at) * shift;
            (square, product) = (square + shift * (to + from) - rise * 2.0, product + rise);
        }
        let root = rational(square);
        let value =
            root * root * kernel.full + (product * kernel.quadratic + kernel.linear) * product;
        joined = value.mul_add(Wide::load(simd, coefficients, at), joined);
    }
    sums.trial_joined = if moves { joined.sum() } else { sums.joined };
    mean + sums.trial_joined
}
