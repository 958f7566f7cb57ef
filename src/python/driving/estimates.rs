//! Means and intervals of what-if runs.

use numpy::ndarray::{Array3, Axis, aview1};
use numpy::{PyArray3, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::claim::{Knowledge, interval};
use crate::stats::{Moments, Support};
use crate::{Randomness, Terms};

/// Each design's and output's `[mean, std, low, high]`, from an array of designs by replications
/// by outputs. NaN marks a replication to leave out.
#[pyfunction]
pub fn estimates<'py>(
    py: Python<'py>,
    samples: PyReadonlyArray3<f64>,
    confidence: f64,
    terms: Terms,
    randomness: Randomness,
) -> Bound<'py, PyArray3<f64>> {
    let samples = samples.as_array();
    let (designs, _, outputs) = samples.dim();
    let mut supports = vec![Support::UNSEEN; outputs];
    let mut moments = vec![Moments::default(); designs * outputs];
    for (at, values) in samples.lanes(Axis(1)).into_iter().enumerate() {
        let values = values.iter().filter(|y| !y.is_nan());
        values.for_each(|&y| supports[at % outputs].record(&mut moments[at], y));
    }
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let (output, tail) = (knowledge.outputs(), (1.0 - confidence) / 2.0);
    let mut table = Array3::zeros((designs, outputs, 4));
    for (at, (sample, mut row)) in moments.iter().zip(table.rows_mut()).enumerate() {
        let (low, high) = interval(sample, &output(at % outputs), |_| 0.0, tail).interval;
        row.assign(&aview1(&[sample.mean(), sample.std(), low, high]));
    }
    PyArray3::from_owned_array(py, table)
}
