//! What the Python driver needs: solvers to ask and tell, native simulators, and seeds.

mod checks;
mod ending;
mod estimates;
mod foreign;
mod native;
mod origin;
mod report;
mod seeds;
mod solver;
mod sweep;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

pub use native::PyNative;
pub use solver::PySolver;

use crate::protocol::streams::Series;
use crate::{Goal, Limit, Observation, Randomness, Ratio, Side, Terms, TestRecord};

/// `(outputs, objective, maximize, [(output, at_most, bound), ...])`.
impl<'py> FromPyObject<'_, 'py> for Goal {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (outputs, objective, maximize, limits): (_, _, _, Vec<(usize, bool, f64)>) =
            object.extract()?;
        let limit = |(output, at_most, bound)| Limit {
            output,
            side: if at_most { Side::AtMost } else { Side::AtLeast },
            bound,
        };
        let goal = Goal {
            outputs,
            objective,
            maximize,
            limits: limits.into_iter().map(limit).collect(),
        };
        goal.validate()?;
        Ok(goal)
    }
}

/// `([(output, low, high), ...], max_failure_rate, [(output, parts, empty), ...], overshoots)`.
impl<'py> FromPyObject<'_, 'py> for Terms {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (ranges, max_failure_rate, ratios, overshoots, booleans): (_, _, Vec<_>, _, _) =
            object.extract()?;
        let ratio = |(output, parts, empty)| Ratio {
            output,
            parts,
            empty,
        };
        Ok(Terms {
            ranges,
            max_failure_rate,
            ratios: ratios.into_iter().map(ratio).collect(),
            overshoots,
            booleans,
        })
    }
}

impl<'py> FromPyObject<'_, 'py> for Randomness {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(match object.extract::<Option<String>>()?.as_deref() {
            Some("drawn" | "partly drawn" | "drawn elsewhere") => Self::Drawn,
            Some("unrepeatable") => Self::Unrepeatable,
            Some("leaking") => Self::Leaking,
            Some("unused") => Self::Unused,
            Some("self-seeded") => Self::SelfSeeded,
            _ => Self::Unknown,
        })
    }
}

/// Turns a panic into an ordinary exception; PyO3's own would slip past `except Exception`.
pub fn guarded<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        PyRuntimeError::new_err(format!(
            "internal error in simcompass: {}",
            text.unwrap_or("a panic")
        ))
    })
}

/// Where a Python predicate leaves its exception.
pub type Raised = Arc<Mutex<Option<PyErr>>>;

/// The replications of earlier legs, and the tests that are to stand.
#[derive(FromPyObject)]
pub struct Inherited<'py> {
    x: PyReadonlyArray2<'py, i64>,
    seeds: PyReadonlyArray1<'py, u64>,
    values: PyReadonlyArray2<'py, f64>,
    pub tests: Vec<TestRecord>,
}

impl Inherited<'_> {
    pub fn observations(&self) -> PyResult<Vec<Observation<'_>>> {
        let designs = self.x.as_slice()?.chunks(self.x.as_array().ncols().max(1));
        let rows = self
            .values
            .as_slice()?
            .chunks(self.values.as_array().ncols().max(1));
        let each = designs.zip(self.seeds.as_slice()?).zip(rows);
        Ok(each
            .map(|((x, &seed), outputs)| Observation { x, seed, outputs })
            .collect())
    }
}

/// `(level, x, series, size, alpha)`.
impl<'py> FromPyObject<'_, 'py> for TestRecord {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (level, x, series, size, alpha) = object.extract()?;
        Ok(Self {
            level,
            x,
            series: Series(series),
            size,
            alpha,
        })
    }
}

fn take_raised(slot: &Raised) -> PyResult<()> {
    let raised = slot.lock().unwrap_or_else(PoisonError::into_inner).take();
    raised.map_or(Ok(()), Err)
}

/// Rows of equal length as a two-dimensional array.
pub fn matrix<'a, 'py, T: Element + Copy + 'a>(
    py: Python<'py>,
    rows: impl ExactSizeIterator<Item = &'a Vec<T>>,
) -> PyResult<Bound<'py, PyArray2<T>>> {
    let count = rows.len();
    let flat: Vec<T> = rows.flatten().copied().collect();
    let width = flat.len().checked_div(count).unwrap_or(0);
    PyArray1::from_vec(py, flat).reshape([count, width])
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("LEAST_RERUN_BUDGET", crate::protocol::reruns::LEAST_BUDGET)?;
    module.add_class::<PySolver>()?;
    module.add_class::<checks::PyIndependence>()?;
    module.add_function(wrap_pyfunction!(checks::has_shifted, module)?)?;
    module.add_class::<ending::Backstop>()?;
    module.add_class::<PyNative>()?;
    module.add_class::<native::PyCrew>()?;
    module.add("SKETCH", crate::stats::percentile::SKETCH)?;
    module.add_function(wrap_pyfunction!(estimates::estimates, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::verdicts, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::differences, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::percentile, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::percentile_difference, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::above, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::one_day_in, module)?)?;
    module.add_function(wrap_pyfunction!(estimates::days_to_confirm, module)?)?;

    module.add_function(wrap_pyfunction!(estimates::sketch, module)?)?;
    module.add_function(wrap_pyfunction!(origin::tested_rows, module)?)?;
    module.add_function(wrap_pyfunction!(origin::is_request, module)?)?;
    module.add_class::<sweep::PySweep>()?;
    module.add_function(wrap_pyfunction!(seeds::seed_words, module)?)
}
