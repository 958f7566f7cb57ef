//! Means, verdicts and differences of what-if runs.

use numpy::ndarray::{Array3, ArrayView3, aview1};
use numpy::{PyArray3, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::report;
use super::solver::decode_status;
use crate::claim::{Differences, Knowledge, Room, Trial, busy_days, interval};
use crate::stats::percentile::{self as sketches, Sketch};
use crate::stats::{Summary, Support};
use crate::{Goal, Randomness, Status, Terms};

/// Each design's summary, and each output's support, from an array of designs by replications by outputs.
fn summarise(samples: ArrayView3<f64>, terms: &Terms) -> PyResult<(Vec<Summary>, Vec<Support>)> {
    let (designs, _, outputs) = samples.dim();
    terms.validate(outputs)?;
    let mut supports = vec![Support::UNSEEN; outputs];
    let mut summaries = vec![Summary::new(outputs); designs];
    super::guarded(|| {
        for (summary, rows) in summaries.iter_mut().zip(samples.outer_iter()) {
            for row in rows.as_standard_layout().rows() {
                summary.record(
                    &terms.ratios,
                    row.as_slice().unwrap_or_default(),
                    &mut supports,
                );
            }
        }
    })?;
    Ok((summaries, supports))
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
    let (summaries, supports) = summarise(samples, &terms)?;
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
    super::guarded(|| {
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
    let supports = summarise(samples, &terms)?.1;
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let mut reports = Vec::new();
    for (rows, statuses) in samples.outer_iter().zip(statuses.as_array().rows()) {
        let judged = super::guarded(|| {
            let mut trial = Trial::new(&goal, &terms, 1.0 - confidence, statuses.len() as u64);
            for (row, status) in rows.as_standard_layout().rows().into_iter().zip(statuses) {
                let outputs = terms.usable(&goal, row.as_slice().unwrap_or_default());
                match decode_status(status) {
                    Status::NotRun => trial.test.skip(),
                    _ => trial.test.observe(&goal, outputs),
                }
            }
            trial.report(&goal, knowledge, &[])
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
    let (supports, samples) = (summarise(samples, &terms)?.1, samples.as_standard_layout());
    let knowledge = Knowledge {
        supports: &supports,
        terms: &terms,
        randomness,
    };
    let (_, replications, outputs) = samples.dim();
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
        let each = (0..outputs)
            .map(|k| paired.estimate(k, knowledge, Room::default(), (1.0 - confidence) / 2.0));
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
