//! What can be read from runs that another version of the solver stored.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{guarded, report, take_raised};
use crate::Goal;
use crate::protocol::streams::Streams;
use crate::python::space::PySpace;
use crate::recovery::{self, Leg, Replication};

/// Replications: their designs, seeds and outputs.
type Rows<'py> = (
    PyReadonlyArray2<'py, i64>,
    PyReadonlyArray1<'py, u64>,
    PyReadonlyArray2<'py, f64>,
);

/// The report of a leg that version 1 finished. `streams` is the seed, whether streams are
/// shared, and the leg. `plan` is the budget, and whether a time limit moved it. The first
/// `inherited` rows are of earlier legs.
#[pyfunction]
pub fn recover<'py>(
    space: &Bound<'py, PySpace>,
    goal: Goal,
    streams: (u64, bool, u32),
    plan: (u64, bool),
    confidence: Option<f64>,
    rows: Rows<'py>,
    inherited: usize,
) -> PyResult<Option<Bound<'py, PyDict>>> {
    let (py, space, (root, common, number)) = (space.py(), space.get(), streams);
    let ((budget, timed), (designs, seeds, values)) = (plan, rows);
    let designs = designs
        .as_slice()?
        .chunks(designs.as_array().ncols().max(1));
    let rows = designs
        .zip(seeds.as_slice()?)
        .zip(values.as_slice()?.chunks(goal.outputs));
    let rows: Vec<_> = rows
        .map(|((x, &seed), outputs)| Replication { x, seed, outputs })
        .collect();
    let (earlier, own) = rows.split_at(inherited.min(rows.len()));
    let leg = Leg {
        number,
        streams: Streams { root, common },
        budget,
        timed,
        confidence,
        earlier,
        own,
    };
    let found = guarded(|| recovery::recover(&space.space, &goal, &leg))?;
    space.raised.iter().try_for_each(take_raised)?;
    found.map(|found| report::to_dict(py, &found)).transpose()
}

/// `streams` is the seed, whether streams are shared, and the number of legs.
#[pyfunction]
pub fn is_request(streams: (u64, bool, u32), depth: u64, x: Vec<i64>, seed: u64) -> bool {
    let (root, common, legs) = streams;
    recovery::is_request(Streams { root, common }, legs, depth, &x, seed)
}
