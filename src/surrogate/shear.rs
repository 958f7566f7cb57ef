//! Coordinates that follow a valley: each variable's own, plus multiples of the earlier ones'.
//!
//! Often only a running total matters, or a difference. A kernel whose lengths lie along the
//! variables cannot see that, so the evidence may shear its coordinates. Any quadratic is a sum of
//! squares in some such coordinates (Cholesky).

use super::kernel::Points;
use super::parameters::Hyperparameters;
use crate::simd::add_scaled;

/// The multiples that are not zero: a variable, an earlier one, and how much of that it takes in.
#[derive(Debug, Clone)]
pub struct Shear(pub(super) Vec<(usize, usize, f64)>);

/// Each variable with each earlier one, in the order in which their multiples are stored.
pub(super) fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (1..).flat_map(|k| (0..k).map(move |earlier| (k, earlier)))
}

impl Shear {
    pub(super) fn new(parameters: &Hyperparameters) -> Self {
        let all = pairs().zip(parameters.shears());
        let used = all.filter(|(_, multiple)| **multiple != 0.0);
        Self(used.map(|((k, j), &multiple)| (k, j, multiple)).collect())
    }

    pub(super) fn apply(&self, points: &Points) -> Points {
        let mut columns = points.columns.clone();
        for &(k, earlier, multiple) in &self.0 {
            add_scaled(&mut columns[k], multiple, &points.columns[earlier]);
        }
        Points::of_columns(points.count, columns)
    }

    /// Turns a step in the sheared coordinates into the same step along the axes.
    pub fn undo(&self, mut step: Vec<f64>) -> Vec<f64> {
        for &(k, earlier, multiple) in &self.0 {
            step[k] -= multiple * step[earlier];
        }
        step
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
