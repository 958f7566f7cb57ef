//! Means and intervals of what-if runs.

use numpy::ndarray::{Array3, aview1};
use numpy::{PyArray3, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::claim::{Knowledge, busy_days, interval};
use crate::stats::percentile::{self as sketches, Sketch};
use crate::stats::{Summary, Support};
use crate::{Randomness, Terms};

/// Each design's and output's `[mean, std, low, high, count]`, from an array of designs by replications
/// by outputs. NaN marks a value to leave out.
#[pyfunction]
pub fn estimates<'py>(
    py: Python<'py>,
    samples: PyReadonlyArray3<f64>,
    confidence: f64,
    terms: Terms,
    randomness: Randomness,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let samples = samples.as_array();
    let (designs, _, outputs) = samples.dim();
    let mut supports = vec![Support::UNSEEN; outputs];
    terms.validate(outputs)?;
    let mut summaries = vec![Summary::new(outputs); designs];
    for (summary, rows) in summaries.iter_mut().zip(samples.outer_iter()) {
        for row in rows.as_standard_layout().rows() {
            summary.record(
                &terms.ratios,
                row.as_slice().unwrap_or_default(),
                &mut supports,
            );
        }
    }
    let each = summaries
        .iter()
        .flat_map(|summary| (0..outputs).map(move |k| (summary, k)));
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let (output, tail) = (knowledge.outputs(), (1.0 - confidence) / 2.0);
    let mut table = Array3::zeros((designs, outputs, 5));
    for ((summary, k), mut row) in each.zip(table.rows_mut()) {
        let (sample, reach) = (&summary[k], |sign| {
            busy_days::reach(&terms, k, summary, sign)
        });
        let (low, high) = interval(sample, &output(k), reach, tail).interval;
        row.assign(&aview1(&[
            sample.mean(),
            sample.std(),
            low,
            high,
            sample.replications() as f64,
        ]));
    }
    Ok(PyArray3::from_owned_array(py, table))
}

/// The order statistics that stand for one replication's `sorted` values.
#[pyfunction]
pub fn sketch(sorted: PyReadonlyArray1<f64>, luck: f64) -> PyResult<Vec<f64>> {
    Ok(match sorted.as_slice()? {
        [] => vec![0.0; sketches::SKETCH],
        values => sketches::sketch(values, luck).collect(),
    })
}

/// A percentile and its interval, from rows that each hold a count and then a sketch.
#[pyfunction]
pub fn percentile(
    rows: PyReadonlyArray2<f64>,
    level: f64,
    confidence: Option<f64>,
) -> PyResult<[f64; 3]> {
    let width = rows.as_array().ncols().max(1);
    let rows = rows.as_slice()?.chunks(width);
    let days: Vec<_> = rows
        .map(|row| Sketch {
            // NaN becomes zero.
            count: row[0] as usize,
            values: &row[1..],
        })
        .collect();
    super::guarded(|| {
        sketches::percentile(&days, level, confidence.map(|level| (1.0 - level) / 2.0))
    })
}
