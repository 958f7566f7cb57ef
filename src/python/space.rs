//! Decision spaces, and draws from the most promising area.

use std::sync::{MutexGuard, PoisonError};

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use rand::SeedableRng;

use super::driving::{Raised, guarded};
use crate::Error;
use crate::compass::area::Area;
use crate::problem::space::{self, Definition, Linear, Predicate, Scale, Space, Variable};
use crate::protocol::streams::SolverRng;

type VariableFields = (String, Option<i64>, Option<i64>, i64);
type LinearFields = (String, Vec<i64>, Option<i128>, Option<i128>);

/// The designs that may be simulated.
#[pyclass(name = "Space", module = "simcompass._core", frozen)]
pub struct PySpace {
    pub space: Space,
    /// Where a predicate leaves its exception. No design passes until it has been taken.
    pub raised: Option<Raised>,
}

fn lock(raised: &Raised) -> MutexGuard<'_, Option<PyErr>> {
    raised.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wraps `test`, which takes a design as a list of ints.
fn predicate(name: &str, test: Py<PyAny>, raised: Raised) -> Predicate {
    Predicate::new(name, move |x| {
        if lock(&raised).is_some() {
            return false;
        }
        let answer = Python::attach(|py| test.call1(py, (x,))?.is_truthy(py));
        answer.unwrap_or_else(|error| {
            *lock(&raised) = Some(error);
            false
        })
    })
}

/// A known objective: a constant and each variable's weight, or a function of a list of ints.
#[derive(FromPyObject)]
pub enum Cost {
    Linear(f64, Vec<f64>),
    Function(Py<PyAny>),
}

impl Cost {
    /// A function sees only designs of the `space`, and none once it has left an exception in `raised`.
    pub fn at(&self, x: &[i64], space: &Space, raised: &Raised) -> f64 {
        match self {
            Self::Linear(constant, weights) => {
                constant
                    + weights
                        .iter()
                        .zip(x)
                        .map(|(w, &x)| w * x as f64)
                        .sum::<f64>()
            }
            Self::Function(_) if lock(raised).is_some() => 0.0,
            Self::Function(_) if space.point(x).is_none() => f64::NAN,
            Self::Function(cost) => Python::attach(|py| cost.call1(py, (x,))?.extract(py))
                .unwrap_or_else(|error| {
                    *lock(raised) = Some(error);
                    0.0
                }),
        }
    }
}

/// `value`, unless a predicate raised while it was worked out.
fn unless_raised<T>(raised: Option<&Raised>, value: T) -> PyResult<T> {
    raised
        .and_then(|raised| lock(raised).take())
        .map_or(Ok(value), Err)
}

impl PySpace {
    fn designs<'py>(
        &self,
        py: Python<'py>,
        points: &[Vec<i64>],
    ) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let designs = guarded(|| {
            let rows: Vec<_> = points
                .iter()
                .map(|point| self.space.values(point))
                .collect();
            let width = self.space.values(self.space.start()).len();
            Array2::from_shape_fn((rows.len(), width), |(i, j)| rows[i][j])
        })?;
        unless_raised(self.raised.as_ref(), designs.into_pyarray(py))
    }

    fn member(&self, argument: &'static str, x: &[i64]) -> PyResult<Vec<i64>> {
        let point = unless_raised(self.raised.as_ref(), guarded(|| self.space.point(x))?)?;
        let reason = || format!("{x:?} does not meet the bounds and the constraints");
        Ok(point.ok_or_else(|| Error::argument(argument, reason()))?)
    }
}

#[pymethods]
impl PySpace {
    #[new]
    fn new(
        py: Python<'_>,
        variables: Vec<VariableFields>,
        linear: Vec<LinearFields>,
        predicates: Vec<(String, Py<PyAny>)>,
        x0: Option<Vec<i64>>,
        scales: Vec<(f64, Option<f64>, bool, bool)>,
    ) -> PyResult<Self> {
        let slot = Raised::default();
        let raised = (!predicates.is_empty()).then(|| slot.clone());
        let variable = |(name, low, high, step)| Variable {
            name,
            low,
            high,
            step,
        };
        let row = |(name, weights, low, high)| Linear {
            name,
            weights,
            low,
            high,
        };
        let rule = |(name, test): (String, _)| predicate(&name, test, slot.clone());
        let definition = Definition {
            variables: variables.into_iter().map(variable).collect(),
            linear: linear.into_iter().map(row).collect(),
            predicates: predicates.into_iter().map(rule).collect(),
            x0,
        };
        let space = unless_raised(
            raised.as_ref(),
            py.detach(|| guarded(|| Space::new(definition)))?,
        )??;
        let scales: Vec<_> = scales
            .into_iter()
            .map(|(grain, zero, is_log, is_choice)| Scale {
                is_log,
                grain,
                zero,
                is_choice,
            })
            .collect();
        Ok(Self {
            space: guarded(|| space.with_scales(&scales))??,
            raised,
        })
    }

    /// The design that was given, or else a feasible one near the middle.
    #[getter]
    fn start(&self) -> PyResult<Vec<i64>> {
        guarded(|| self.space.values(self.space.start()))
    }

    /// Whether `x` meets the bounds and every deterministic constraint.
    fn contains(&self, x: Vec<i64>) -> PyResult<bool> {
        unless_raised(
            self.raised.as_ref(),
            guarded(|| self.space.point(&x).is_some())?,
        )
    }

    /// The feasible designs that are one move from `x`.
    fn neighbours<'py>(&self, py: Python<'py>, x: Vec<i64>) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let point = self.member("x", &x)?;
        self.designs(py, &guarded(|| self.space.neighbours(&point))?)
    }

    /// `size` draws from the most promising area around `best`; as a search makes them, unless
    /// `thorough`.
    fn sample_area<'py>(
        &self,
        py: Python<'py>,
        best: Vec<i64>,
        others: Vec<Vec<i64>>,
        size: usize,
        seed: u64,
        thorough: bool,
    ) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let best = self.member("best", &best)?;
        let locate = |x: &Vec<i64>| {
            let reason = || format!("{x:?} is not on the steps that bounds gives");
            self.space
                .coordinates(x)
                .ok_or_else(|| Error::argument("others", reason()))
        };
        let draw = || -> Result<_, Error> {
            let visited = others.iter().map(locate).collect::<Result<Vec<_>, _>>()?;
            let mut window = self.space.window();
            visited
                .iter()
                .for_each(|point| self.space.grow(&mut window, point));
            let mut area = if thorough {
                Area::thorough()
            } else {
                Area::new()
            };
            let mut rng = SolverRng::seed_from_u64(seed);
            Ok(area.sample(&self.space, &window, &best, &visited, size, &mut rng))
        };
        self.designs(py, &py.detach(|| guarded(draw))??)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_VARIABLES", space::MAX_VARIABLES)?;
    module.add("MAX_CONSTRAINTS", space::MAX_CONSTRAINTS)?;
    module.add("MAX_MAGNITUDE", space::MAX_MAGNITUDE)?;
    module.add_class::<PySpace>()
}
