//! A cell's real relaxation in the coordinates of a basis, to find a bounding box that fits it closely.
//!
//! Floats only ever widen the bounding box. Whether a point is in the cell is decided in integers.

use faer::linalg::solvers::Solve;
use faer::{ColRef, Mat, MatMut, Side};
use num_traits::AsPrimitive;

use super::cell::{Cell, Int};
use super::simplex::Simplex;
use crate::problem::space::reduce::{MAX_ENTRY, add_scaled, combine, dot, reduce};
use crate::problem::space::{Move, Window};

const NEWTON_STEPS: usize = 12;
/// Keeps the barrier's Hessian positive definite in floats, however thin the cell is.
const RIDGE: f64 = 1e-13;
/// The rounding error allowed for, as a share of the numbers involved.
const TOLERANCE: f64 = 1e-10;

/// The multiples u of a basis for which `row . u <= bound` in every row. Zero is among them.
pub(super) struct Polytope {
    width: usize,
    rows: Vec<f64>,
    bounds: Vec<f64>,
}

impl Polytope {
    pub fn new<T: Int>(cell: &Cell<T>, basis: &[Move]) -> Self {
        let (mut rows, mut bounds) = (Vec::new(), Vec::new());
        for (normal, bound) in cell.normals().zip(&cell.bounds) {
            let rate = |&(i, size): &(usize, i64)| AsPrimitive::<f64>::as_(normal[i]) * size as f64;
            rows.extend(
                basis
                    .iter()
                    .map(|step| step.terms.iter().map(rate).sum::<f64>()),
            );
            bounds.push(bound.as_());
        }
        let Window { low, high } = cell.offsets();
        let vectors: Vec<Vec<i64>> = basis.iter().map(|step| step.dense(low.len())).collect();
        for i in 0..low.len() {
            for (sign, end) in [(-1, low[i]), (1, high[i])] {
                rows.extend(vectors.iter().map(|vector| (sign * vector[i]) as f64));
                bounds.push((sign * end) as f64);
            }
        }
        Self {
            width: basis.len(),
            rows,
            bounds,
        }
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.rows.chunks_exact(self.width)
    }

    /// Another basis of the lattice of `basis`, whose vectors are short as the cell sees them:
    /// along a thin diagonal, one of them points down its length.
    pub fn aligned(&self, basis: &[Move], dimension: usize) -> Option<Vec<Move>> {
        let shape = self.shape()?;
        let unit = |j: usize| (0..self.width).map(|k| i64::from(j == k)).collect();
        let mut mixtures: Vec<Vec<i64>> = (0..self.width).map(unit).collect();
        let mut effort = (self.width as u64 + 10).pow(4) * 20;
        reduce(&mut mixtures, &mut effort, |mixture| {
            let mut image = vec![0.0; self.width];
            for (j, &times) in mixture.iter().enumerate() {
                add_scaled(&mut image, times as f64, shape.col_as_slice(j));
            }
            image
        });
        let vectors: Vec<Vec<i64>> = basis.iter().map(|step| step.dense(dimension)).collect();
        let mix = |mixture: &Vec<i64>| {
            let add = |sum: Vec<i64>, (vector, &times): (&Vec<i64>, &i64)| {
                combine(&sum, times.into(), vector)
            };
            let sum = vectors
                .iter()
                .zip(mixture)
                .try_fold(vec![0; dimension], add)?;
            Some(Move::along(&sum))
        };
        mixtures.iter().map(mix).collect()
    }

    /// A map under which the polytope is roughly round: the root of the log barrier's Hessian at
    /// the analytic centre.
    fn shape(&self) -> Option<Mat<f64>> {
        // Half a unit more admits no other integer point, and puts zero strictly inside.
        let mut slacks: Vec<f64> = self.bounds.iter().map(|bound| bound + 0.5).collect();
        let mut root = None;
        for _ in 0..NEWTON_STEPS {
            let (mut hessian, mut descent) = (vec![0.0; self.width.pow(2)], vec![0.0; self.width]);
            for (row, slack) in self.rows().zip(&slacks) {
                let weight = slack.recip();
                add_scaled(&mut descent, -weight, row);
                for (column, &entry) in hessian.chunks_exact_mut(self.width).zip(row) {
                    if entry != 0.0 {
                        add_scaled(column, entry * weight * weight, row);
                    }
                }
            }
            let mut hessian =
                MatMut::from_column_major_slice_mut(&mut hessian, self.width, self.width);
            (0..self.width).for_each(|j| hessian[(j, j)] *= 1.0 + RIDGE);
            let Ok(factors) = hessian.llt(Side::Lower) else {
                break;
            };
            let solved = factors.solve(ColRef::from_slice(&descent));
            let direction: Vec<f64> = solved.iter().copied().collect();
            root = Some(factors.L().transpose().to_owned());
            if dot(&direction, &descent) < 0.25 {
                break;
            }
            let rates: Vec<f64> = self.rows().map(|row| dot(row, &direction)).collect();
            let length = line_search(&slacks, &rates);
            add_scaled(&mut slacks, -length, &rates);
        }
        root
    }

    /// The box around the polytope's integer points; `None` if floats cannot find it.
    pub fn extent(&self) -> Option<Window> {
        let mut simplex = Simplex::new(&self.rows, &self.bounds, self.width);
        let mut furthest = |sign: f64| -> Option<Vec<i64>> {
            let end = |j: usize| {
                let corner = simplex.maximise(j, sign)?;
                let error = TOLERANCE * corner.iter().map(|u| u.abs()).sum::<f64>();
                let end = (sign * corner[j] + error).floor().max(0.0);
                (end < MAX_ENTRY as f64).then_some((sign * end) as i64)
            };
            (0..self.width).map(end).collect()
        };
        Some(Window {
            low: furthest(-1.0)?,
            high: furthest(1.0)?,
        })
    }

    /// Shows `visit` every integer point in `multiples` that may be in the polytope. Gives up,
    /// with `None`, once `effort` is spent; `visit` returns what it spent.
    pub fn list(
        &self,
        multiples: &Window,
        effort: usize,
        visit: &mut dyn FnMut(&[i64]) -> usize,
    ) -> Option<()> {
        let least = |j: usize, weight: f64| {
            (weight * multiples.low[j] as f64).min(weight * multiples.high[j] as f64)
        };
        let slack = |(row, bound): (&[f64], &f64)| {
            let slack = bound
                - row
                    .iter()
                    .enumerate()
                    .map(|(j, &w)| least(j, w))
                    .sum::<f64>();
            slack + TOLERANCE * (1.0 + slack)
        };
        let slacks: Vec<f64> = self.rows().zip(&self.bounds).map(slack).collect();
        Listing {
            polytope: self,
            multiples,
            effort,
            visit,
            chosen: Vec::new(),
        }
        .descend(&slacks)
    }
}

/// How far to go for the least of the barrier, whose slacks fall at `rates`.
fn line_search(slacks: &[f64], rates: &[f64]) -> f64 {
    let pairs = || slacks.iter().zip(rates);
    let steepest = pairs()
        .map(|(slack, rate)| rate / slack)
        .fold(f64::MIN_POSITIVE, f64::max);
    let slope = |length: f64| -> f64 { pairs().map(|(s, rate)| rate / (s - length * rate)).sum() };
    let (mut short, mut long) = (0.0, steepest.recip());
    for _ in 0..4 {
        let middle = (short + long) / 2.0;
        *(if slope(middle) < 0.0 {
            &mut short
        } else {
            &mut long
        }) = middle;
    }
    (short + long) / 2.0
}

/// A depth-first search that fixes one multiple at each level.
struct Listing<'a> {
    polytope: &'a Polytope,
    multiples: &'a Window,
    effort: usize,
    visit: &'a mut dyn FnMut(&[i64]) -> usize,
    chosen: Vec<i64>,
}

impl Listing<'_> {
    /// `slacks` is what each row has left if every later multiple is as kind to it as can be.
    fn descend(&mut self, slacks: &[f64]) -> Option<()> {
        let j = self.chosen.len();
        if j == self.polytope.width {
            self.effort = self.effort.checked_sub((self.visit)(&self.chosen))?;
            return Some(());
        }
        let (low, high) = (self.multiples.low[j], self.multiples.high[j]);
        let weights = || self.polytope.rows().map(move |row| row[j]);
        let (mut first, mut last) = (low, high);
        for (weight, slack) in weights().zip(slacks) {
            if weight.abs() * (high - low) as f64 > *slack {
                let room = (slack / weight.abs()).floor().max(-1.0) as i64;
                if weight > 0.0 {
                    last = last.min(low + room);
                } else {
                    first = first.max(high - room);
                }
            }
        }
        for multiple in first..=last {
            self.effort = self.effort.checked_sub(8 * slacks.len() + 100)?;
            let used = |w: f64| w * (multiple - if w > 0.0 { low } else { high }) as f64;
            let left: Vec<f64> = weights()
                .zip(slacks)
                .map(|(w, slack)| slack - used(w))
                .collect();
            self.chosen.push(multiple);
            self.descend(&left)?;
            self.chosen.pop();
        }
        Some(())
    }
}
