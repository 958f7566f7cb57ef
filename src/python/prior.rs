//! What a journal holds from before: replications, tests and answers.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Plain, Rows, guarded};
use super::quantities::PyQuantities;
use super::report;
use crate::engine::Reader;
use crate::problem::quantities::Quantities;
use crate::protocol::streams::Series;
use crate::{Observation, Report, Result, TestRecord};

/// A [`TestRecord`]'s level, design, series, size and α.
pub type StoredTest = (usize, Vec<i64>, u64, u64, f64);

/// The replications of earlier legs, and the tests that are to stand.
#[derive(FromPyObject)]
pub struct Prior<'py> {
    x: PyReadonlyArray2<'py, i64>,
    seeds: PyReadonlyArray1<'py, u64>,
    values: PyReadonlyArray2<'py, f64>,
    tests: Vec<StoredTest>,
}

impl Prior<'_> {
    /// Has `start` take them as that `level` reads them, in an order that does not depend on which
    /// worker finished first.
    pub fn give(
        &self,
        level: usize,
        quantities: &Quantities,
        start: impl FnOnce(&[Observation], &[TestRecord]) -> Result<()>,
    ) -> Result<()> {
        let (x, stored, seeds) = (
            Rows::of(&self.x),
            Rows::of(&self.values),
            self.seeds.as_array(),
        );
        let (mut order, mut columns) = (Vec::from_iter(0..seeds.len()), Vec::new());
        order.sort_by_key(|&at| (x.row(at), seeds[at]));
        for &at in &order {
            quantities.derive(x.row(at), stored.row(at), &mut columns)?;
        }
        let observation = |(&at, outputs)| Observation {
            x: x.row(at),
            seed: seeds[at],
            outputs,
        };
        let observations: Vec<_> = order
            .iter()
            .zip(columns.chunks(quantities.goal.outputs))
            .map(observation)
            .collect();
        let test = |(level, x, series, size, alpha)| TestRecord {
            level,
            x,
            series: Series(series),
            size,
            alpha,
        };
        let tests = self
            .tests
            .iter()
            .filter(|test| test.0 == level)
            .cloned()
            .map(test);
        start(&observations, &tests.collect::<Vec<_>>())
    }
}

/// One that has seen the `prior`.
pub fn reader<'a>(
    levels: impl IntoIterator<Item = &'a PyQuantities>,
    confidence: Option<f64>,
    prior: Option<&Prior>,
) -> Reader {
    let mut reader = Reader::new(
        levels
            .into_iter()
            .map(|own| own.quantities.clone())
            .collect(),
        confidence,
    );
    if let Some(prior) = prior {
        let (x, stored) = (Rows::of(&prior.x), Rows::of(&prior.values));
        x.iter()
            .zip(stored.iter())
            .for_each(|(x, stored)| reader.keep(x, stored));
    }
    reader
}

/// As a solver reports today, from a `report` on the columns that was stored after these replications.
#[pyfunction]
pub fn restate_stored<'py>(
    py: Python<'py>,
    report: Plain<Report>,
    level: &PyQuantities,
    confidence: Option<f64>,
    replications: Prior,
) -> PyResult<Bound<'py, PyAny>> {
    let (mut report, Quantities { goal, terms, .. }) = (report.0, &*level.quantities);
    guarded(|| {
        report.void_empty_ratios(goal, terms);
        report
            .baseline
            .iter_mut()
            .for_each(|own| own.report.void_empty_ratios(goal, terms));
        reader([level], confidence, Some(&replications)).restate(&mut report);
        report::to_python(py, report)
    })?
}
