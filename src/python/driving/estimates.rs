//! Means, verdicts and differences of what-if runs.

use numpy::ndarray::{Array3, ArrayView3, aview1};
use numpy::{PyArray3, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::report;
use super::solver::decode_status;
use crate::claim::{Days, Differences, Knowledge, scope};
use crate::stats::percentile::{self as sketches, Sketch};
use crate::stats::{Summary, Support};
use crate::{Goal, Randomness, Status, Terms};

/// Each output's support, from an array of designs by replications by outputs.
fn supports(samples: ArrayView3<f64>, terms: &Terms) -> PyResult<Vec<Support>> {
    let outputs = samples.dim().2;
    terms.validate(outputs)?;
    let mut supports = vec![Support::UNSEEN; outputs];
    super::guarded(|| {
        for rows in samples.outer_iter() {
            let mut summary = Summary::new(outputs);
            for row in rows.as_standard_layout().rows() {
                let row = row.as_slice().unwrap_or_default();
                summary.record(&terms.ratios, row, &mut supports);
            }
        }
    })?;
    Ok(supports)
}

/// N, where a claim or an interval from so many `days` leaves aside the worst day in N.
#[pyfunction]
pub fn one_day_in(days: u64, confidence: f64) -> u64 {
    scope::one_day_in(days, 1.0 - confidence)
}

/// The days on which a pass is confirmed.
#[pyfunction]
pub fn days_to_confirm(confidence: f64) -> u64 {
    scope::days_to_confirm(1.0 - confidence)
}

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
    let supports = supports(samples, &terms)?;
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let (output, tail) = (knowledge.outputs(), (1.0 - confidence) / 2.0);
    let mut table = Array3::zeros((designs, outputs, 5));
    super::guarded(|| {
        for (rows, mut figures) in samples.outer_iter().zip(table.outer_iter_mut()) {
            let mut days = Days::new(outputs);
            for row in rows.as_standard_layout().rows() {
                days.push(&terms.ratios, row.as_slice());
            }
            for (k, mut figures) in figures.outer_iter_mut().enumerate() {
                let (own, std) = (days.estimate(&output(k), tail), days.summary[k].std());
                let (low, high) = own.interval;
                figures.assign(&aview1(&[own.mean, std, low, high, own.count as f64]));
            }
        }
    })?;
    Ok(PyArray3::from_owned_array(py, table))
}

/// Each design's report against `goal`. `statuses` is designs by replications.
#[pyfunction]
pub fn verdicts<'py>(
    samples: PyReadonlyArray3<'py, f64>,
    statuses: PyReadonlyArray2<u8>,
    asked: (Goal, Terms),
    confidence: f64,
    randomness: Randomness,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let (py, samples, (goal, terms)) = (samples.py(), samples.as_array(), asked);
    let supports = supports(samples, &terms)?;
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let mut reports = Vec::new();
    for (rows, statuses) in samples.outer_iter().zip(statuses.as_array().rows()) {
        let judged = super::guarded(|| {
            let mut days = Days::new(goal.outputs);
            for (row, status) in rows.as_standard_layout().rows().into_iter().zip(statuses) {
                let outputs = terms.usable(&goal, row.as_slice().unwrap_or_default());
                match decode_status(status) {
                    Status::NotRun => days.is_broken = true,
                    _ => days.push(&terms.ratios, outputs),
                }
            }
            days.trial(&goal, knowledge, 1.0 - confidence)
        })?;
        reports.push(report::to_dict(py, &judged)?);
    }
    Ok(reports)
}

/// For each of the designs numbered `own`, each output's `(mean, low, high, count)` less design `other`'s.
#[pyfunction]
pub fn differences(
    samples: PyReadonlyArray3<f64>,
    designs: (Vec<usize>, usize),
    confidence: f64,
    terms: Terms,
    randomness: Randomness,
) -> PyResult<Vec<Vec<report::Figures>>> {
    let (samples, (own, other)) = (samples.as_array(), designs);
    let (supports, samples) = (supports(samples, &terms)?, samples.as_standard_layout());
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let ((_, replications, outputs), output) = (samples.dim(), knowledge.outputs());
    let all = samples.as_slice().unwrap_or_default();
    let rows = |design: usize| {
        all[design * replications * outputs..]
            .chunks(outputs)
            .take(replications)
    };
    let of = |design: usize| {
        let mut paired = Differences::new(outputs, &terms);
        rows(design)
            .zip(rows(other))
            .for_each(|(a, b)| paired.push(&terms, a, b));
        let each = (0..outputs).map(|k| paired.estimate(&output(k), (1.0 - confidence) / 2.0));
        each.map(|estimate| report::estimate(&estimate)).collect()
    };
    super::guarded(|| own.into_iter().map(of).collect())
}

/// The order statistics that stand for one replication's `sorted` values.
#[pyfunction]
pub fn sketch(sorted: PyReadonlyArray1<f64>, luck: f64) -> PyResult<Vec<f64>> {
    Ok(match sorted.as_slice()? {
        [] => vec![0.0; sketches::SKETCH],
        values => super::guarded(|| sketches::sketch(values, luck).collect())?,
    })
}

/// From rows that each hold a count and then a sketch.
fn read_sketches<'a>(rows: &'a PyReadonlyArray2<f64>) -> PyResult<Vec<Sketch<'a>>> {
    let width = rows.as_array().ncols().max(1);
    let sketch = |row: &'a [f64]| Sketch {
        // NaN becomes zero.
        count: row[0] as usize,
        values: &row[1..],
    };
    Ok(rows.as_slice()?.chunks(width).map(sketch).collect())
}

/// A percentile and its interval.
#[pyfunction]
pub fn percentile(
    rows: PyReadonlyArray2<f64>,
    level: f64,
    confidence: Option<f64>,
) -> PyResult<[f64; 3]> {
    let (days, tail) = (
        read_sketches(&rows)?,
        confidence.map(|level| (1.0 - level) / 2.0),
    );
    super::guarded(|| sketches::percentile(&days, level, tail))
}

#[pyfunction]
pub fn percentile_difference(own: [f64; 3], other: [f64; 3]) -> [f64; 3] {
    sketches::difference(own, other)
}

/// About how many of each replication's values were above `level`.
#[pyfunction]
pub fn above(rows: PyReadonlyArray2<f64>, level: f64) -> PyResult<Vec<f64>> {
    let days = read_sketches(&rows)?;
    super::guarded(|| days.iter().map(|day| day.above(level)).collect())
}
