//! Coordinates that follow a valley: each variable's own, plus multiples of the earlier ones'.
//!
//! Often only a running total matters, or a difference. A kernel whose lengths lie along the
//! variables cannot see that, so the fit may shear its coordinates. Any quadratic is a sum of
//! squares in some such coordinates (Cholesky). A multiple of a choice's 0 or 1 gives a number
//! another best value under that choice.

use super::Axes;
use super::kernel::Points;
use super::parameters::Hyperparameters;
use crate::simd::add_scaled;

/// With more numbers than this, or pairs of a number and a choice's value, the data cannot set the multiples.
const MOST_NUMBERS: usize = 12;
const MOST_SHIFTS: usize = 200;

/// The multiples that are not zero: a variable, an earlier one, and how much of that it takes in.
#[derive(Debug, Clone)]
pub struct Shear(pub(super) Vec<(usize, usize, f64)>);

/// Each variable with each whose multiple it may take in, in an order that [`Shear::undo`] can follow.
/// Choices come before all numbers, and take in nothing.
pub(super) fn pairs(axes: &Axes) -> Vec<(usize, usize)> {
    let (choices, numbers): (Vec<usize>, Vec<usize>) =
        (0..axes.0.len()).partition(|&k| axes.0[k].is_choice);
    let shifts = if numbers.len() * choices.len() <= MOST_SHIFTS {
        &choices[..]
    } else {
        &[]
    };
    let is_sheared = numbers.len() <= MOST_NUMBERS;
    let own = |(at, &k): (usize, &usize)| {
        let earlier = &numbers[..if is_sheared { at } else { 0 }];
        shifts.iter().chain(earlier).map(move |&other| (k, other))
    };
    numbers.iter().enumerate().flat_map(own).collect()
}

impl Shear {
    pub(super) fn new(parameters: &Hyperparameters) -> Self {
        let all = parameters.pairs().zip(parameters.shears());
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
