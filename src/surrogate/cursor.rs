//! A surface's mean at a moving point. A move of one variable costs one pass over the rows.

use pulp::Simd;

use super::kernel::{rational, wendland};
use super::{Formula, Plane, Process, Surface};
use crate::simd::{Wide, dot};

/// The smooth part of the mean, without any design's own misfit.
pub struct Cursor<'a> {
    point: Vec<i64>,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Given(&'a Formula),
    Known { plane: &'a Plane, value: f64 },
    Fitted(KernelSums<'a>),
}

/// What the kernel sums over the variables, at the cursor.
struct KernelSums<'a> {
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
    /// Each variable's terms here and at the last trial, and those in which the two differ.
    terms: Vec<Coordinate>,
    trial: Vec<Coordinate>,
    moved: Vec<usize>,
}

/// One variable's coordinate, and what that alone adds to the mean.
#[derive(Debug, Clone, Copy, Default)]
struct Coordinate {
    /// The coordinate along its axis, and as the kernel sees it.
    place: f64,
    sheared: f64,
    additive: f64,
    /// Its part of the prior mean, and that part's change.
    part: [f64; 2],
}

impl KernelSums<'_> {
    /// Fills in the trial's parts of the prior mean. Another choice moves them all.
    fn try_parts(&mut self) {
        let Process {
            parts: Some(parts),
            axes,
            shifts,
            ..
        } = self.process
        else {
            return;
        };
        if self.moved.iter().any(|&k| axes.0[k].is_choice) {
            self.moved = (0..self.trial.len()).collect();
        }
        let switches = parts.offsets.switches(|k| self.trial[k].place);
        for &k in &self.moved {
            self.trial[k].part = parts.shifted(k, self.trial[k].place, &switches, shifts);
        }
    }
}

impl<'a> Cursor<'a> {
    pub fn new(surface: &'a Surface, point: &[i64]) -> Self {
        let process = match surface {
            Surface::Fitted(process) => process,
            Surface::Given(formula) => {
                return Self {
                    point: point.to_vec(),
                    kind: Kind::Given(formula),
                };
            }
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
        let sums = KernelSums {
            process,
            level: kernel.level() * process.coefficients.iter().sum::<f64>(),
            bowl: kernel.bowl * dot(&rows.spreads, &process.coefficients) / point.len() as f64,
            joined: 0.0,
            trial_joined: 0.0,
            squares: (0..rows.padded()).map(square).collect(),
            products: vec![0.0; rows.padded()],
            terms: vec![Coordinate::default(); point.len()],
            trial: vec![Coordinate::default(); point.len()],
            moved: Vec::new(),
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
            Kind::Given(formula) => {
                let mut point = self.point.clone();
                changes.iter().for_each(|&(k, value)| point[k] = value);
                formula.latent(&point)
            }
            Kind::Known { plane, value } => {
                Plane::round(*value + rise(plane, &self.point, changes))
            }
            Kind::Fitted(sums) => {
                for k in sums.moved.drain(..) {
                    sums.trial[k] = sums.terms[k];
                }
                for &(k, value) in changes {
                    let (trial, place) =
                        (&mut sums.trial[k], sums.process.axes.0[k].coordinate(value));
                    (trial.sheared, trial.place) = (trial.sheared + place - trial.place, place);
                    sums.moved.push(k);
                }
                sums.try_parts();
                for &(k, earlier, multiple) in &sums.process.kernel.shear.0 {
                    let step = sums.trial[earlier].place - sums.terms[earlier].place;
                    sums.trial[k].sheared += multiple * step;
                    if step != 0.0 && !sums.moved.contains(&k) {
                        sums.moved.push(k);
                    }
                }
                evaluate(sums)
            }
        }
    }

    /// Moves to where it last peeked, which was with these `changes`.
    pub fn follow(&mut self, changes: &[(usize, i64)]) {
        match &mut self.kind {
            Kind::Given(_) => {}
            Kind::Known { plane, value } => *value += rise(plane, &self.point, changes),
            Kind::Fitted(sums) => {
                sums.joined = sums.trial_joined;
                for &k in &sums.moved {
                    let (from, to) = (sums.terms[k].sheared, sums.trial[k].sheared);
                    sums.terms[k] = sums.trial[k];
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
fn evaluate_with<'a, 'p, S: Simd>(simd: S, sums: &'a mut KernelSums<'p>) -> f64 {
    let Process {
        kernel,
        points,
        coefficients,
        parts,
        ..
    } = sums.process;
    // A variable that the kernel leaves out needs no pass over the rows.
    let starts =
        |is_needed: bool| (0..if is_needed { points.count } else { 0 }).step_by(S::F64_LANES);
    for &k in &sums.moved {
        let (rate, to) = (kernel.sharpness * kernel.weights[k], sums.trial[k].sheared);
        let mut additive = Wide::splat(simd, 0.0);
        for at in starts(rate > 0.0) {
            let gap = Wide::load(simd, &points.columns[k], at) - to;
            additive = wendland(gap * rate)
                .0
                .mul_add(Wide::load(simd, coefficients, at), additive);
        }
        sums.trial[k].additive = kernel.additive * additive.sum() + sums.bowl * to * to;
    }
    // The parts span orders of magnitude, so they are summed afresh and never subtracted.
    let (mut mean, mut totals) = (sums.level, [0.0; 2]);
    for terms in &sums.trial {
        mean += terms.additive;
        totals = [totals[0] + terms.part[0], totals[1] + terms.part[1]];
    }
    mean += parts.as_ref().map_or(0.0, |parts| parts.mean(totals));
    let moves = sums.moved.iter().any(|&k| kernel.weights[k] > 0.0);
    let mut joined = Wide::splat(simd, 0.0);
    for at in starts(moves) {
        let (mut square, mut product) = (
            Wide::load(simd, &sums.squares, at),
            Wide::load(simd, &sums.products, at),
        );
        for &k in &sums.moved {
            let (from, to) = (sums.terms[k].sheared, sums.trial[k].sheared);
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
