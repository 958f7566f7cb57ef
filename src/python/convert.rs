//! How values, errors and panics cross the boundary.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::{Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyString;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::problem::expression::{Constants, Inputs, Key};
use crate::{Error, Goal, Randomness};

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Argument { .. } => PyValueError::new_err(error.to_string()),
            Error::OutOfTurn(_) => PyRuntimeError::new_err(error.to_string()),
        }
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

/// A user's function of a design. Once it has raised, it is not called until that has been taken.
#[derive(Clone)]
pub struct Callback(Arc<(Py<PyAny>, Mutex<Option<PyErr>>)>);

impl Callback {
    pub fn new(function: Py<PyAny>) -> Self {
        Self(Arc::new((function, Mutex::default())))
    }

    fn raised(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.0.1.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_raised(&self) -> bool {
        self.raised().is_some()
    }

    pub fn call<T>(&self, x: &[i64], read: fn(Bound<PyAny>) -> PyResult<T>) -> Option<T> {
        if self.has_raised() {
            return None;
        }
        let answer = Python::attach(|py| read(self.0.0.bind(py).call1((x,))?));
        answer.map_err(|error| *self.raised() = Some(error)).ok()
    }

    /// As [`guarded`], unless one of `callbacks` has raised meanwhile.
    pub fn around<T>(callbacks: &[Self], work: impl FnOnce() -> T) -> PyResult<T> {
        let value = guarded(work);
        let raised: Vec<PyErr> = callbacks
            .iter()
            .filter_map(|own| own.raised().take())
            .collect();
        raised.into_iter().next().map_or(value, Err)
    }
}

/// A value that crosses as dicts, lists and numbers.
pub struct Plain<T>(pub T);

impl<'py, T: DeserializeOwned> FromPyObject<'_, 'py> for Plain<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(pythonize::depythonize(&object)?))
    }
}

impl<'py, T: Serialize> IntoPyObject<'py> for Plain<T> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(pythonize::pythonize(py, &self.0)?)
    }
}

/// A `str`, even one with bytes that a file's name could not decode. Those are spelt out.
#[derive(FromPyObject, IntoPyObject)]
pub struct Text(#[pyo3(from_py_with = escaped)] pub String);

fn escaped(object: &Bound<PyAny>) -> PyResult<String> {
    let text = object.cast::<PyString>()?;
    let spell_out = |_| {
        let bytes = text.call_method1("encode", ("utf-8", "backslashreplace"))?;
        bytes.call_method0("decode")?.extract()
    };
    text.extract().or_else(spell_out)
}

impl<'py> FromPyObject<'_, 'py> for Key {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        match object.is_instance_of::<PyString>() {
            true => escaped(&object).map(Self::Name),
            false => Ok(Self::Place(object.extract().unwrap_or(i64::MAX))),
        }
    }
}

/// A name, a shape and the entries by row.
pub type GivenConstant = (Text, Vec<usize>, Vec<f64>);

pub fn read_constants(given: Vec<GivenConstant>, inputs: &Inputs) -> crate::Result<Constants> {
    let each = given
        .into_iter()
        .map(|(name, shape, values)| (name.0, shape, values));
    Constants::new(each.collect(), inputs)
}

/// Output 0 is minimised, and each of the others has its upper bound in `limits`.
pub fn plain_goal(limits: &[f64]) -> PyResult<Goal> {
    let limit = |(&bound, output)| crate::Limit {
        output,
        side: crate::Side::AtMost,
        bound,
    };
    let goal = Goal {
        outputs: 1 + limits.len(),
        objective: 0,
        maximize: false,
        limits: limits.iter().zip(1..).map(limit).collect(),
    };
    goal.validate()?;
    Ok(goal)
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

/// Rows of equal length as a two-dimensional array.
pub fn matrix<'py, T: Element + Copy>(
    py: Python<'py>,
    rows: impl ExactSizeIterator<Item = impl AsRef<[T]>>,
) -> PyResult<Bound<'py, PyArray2<T>>> {
    let (count, mut flat) = (rows.len(), Vec::new());
    rows.for_each(|row| flat.extend_from_slice(row.as_ref()));
    let width = flat.len().checked_div(count).unwrap_or(0);
    PyArray1::from_vec(py, flat).reshape([count, width])
}

/// The other way. An array that is not laid out by row is copied.
pub struct Rows<'a, T: Clone>(numpy::ndarray::CowArray<'a, T, numpy::Ix2>);

impl<'a, T: Element + Clone> Rows<'a, T> {
    pub fn of(array: &'a PyReadonlyArray2<T>) -> Self {
        let view = array.as_array();
        Self(match view.is_standard_layout() {
            true => view.into(),
            false => view.as_standard_layout().into_owned().into(),
        })
    }

    pub fn row(&self, at: usize) -> &[T] {
        let width = self.0.ncols();
        &self.0.as_slice().unwrap_or_default()[at * width..][..width]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator {
        (0..self.0.nrows()).map(|at| self.row(at))
    }
}
