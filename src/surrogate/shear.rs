//! Coordinates that follow a valley: each variable's own, plus multiples of the earlier ones'.
//!
//! Often only a running total matters, or a difference. A kernel whose lengths lie along the
//! variables cannot see that, so the fit may shear its coordinates. Any quadratic is a sum of
//! squares in some such coordinates (Cholesky). A multiple of a choice's 0 or 1 gives a number
//! another best value under that choice, which would look poor if only tried with the numbers of another.

use super::parameters::Hyperparameters;

/// The multiples that are not zero: a variable, an earlier one, and how much of that it takes in.
#[derive(Debug, Clone)]
pub struct Shear(pub(super) Vec<(usize, usize, f64)>);

impl Shear {
    pub(super) fn new(parameters: &Hyperparameters) -> Self {
        let all = parameters.pairs().zip(parameters.shears());
        let used = all.filter(|(_, multiple)| **multiple != 0.0);
        Self(used.map(|((k, j), &multiple)| (k, j, multiple)).collect())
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
