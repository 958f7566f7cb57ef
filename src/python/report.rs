//! A report as plain values. Its tables can be large, so they go as arrays.

use std::mem::take;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{Plain, matrix};
use crate::{Report, Trace};

pub fn to_python(py: Python<'_>, mut report: Report) -> PyResult<Bound<'_, PyAny>> {
    let (designs, history) = (take(&mut report.designs), take(&mut report.history));
    let (each, table) = (|| designs.iter(), PyDict::new(py));
    table.set_item("x", matrix(py, each().map(|own| &own.x))?)?;
    table.set_item(
        "count",
        PyArray1::from_iter(py, each().map(|own| own.count as i64)),
    )?;
    table.set_item(
        "failures",
        PyArray1::from_iter(py, each().map(|own| own.failures as i64)),
    )?;
    table.set_item("means", matrix(py, each().map(|own| &own.means))?)?;
    table.set_item("stds", matrix(py, each().map(|own| &own.stds))?)?;
    table.set_item(
        "feasible",
        PyArray1::from_iter(py, each().map(|own| own.feasible)),
    )?;
    let plain = Plain(report).into_pyobject(py)?;
    plain.set_item("designs", table)?;
    let (each, table) = (|| history.iter(), PyDict::new(py));
    table.set_item(
        "replications",
        PyArray1::from_iter(py, each().map(|own| own.replications as i64)),
    )?;
    table.set_item("x", matrix(py, each().map(|own| &own.x))?)?;
    table.set_item("means", matrix(py, each().map(|own| &own.means))?)?;
    table.set_item(
        "feasible",
        PyArray1::from_iter(py, each().map(|own| own.feasible)),
    )?;
    plain.set_item("history", table)?;
    Ok(plain)
}

pub fn trace_to_python<'py>(py: Python<'py>, trace: &Trace) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item("designs", matrix(py, trace.designs.iter())?)?;
    dict.set_item("iterations", Plain(&trace.iterations))?;
    Ok(dict)
}
