//! Decision spaces, and draws from the most promising area.

use numpy::{PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use rand::SeedableRng;

use super::convert::{Callback, matrix};
use crate::Error;
use crate::compass::area::Area;
use crate::protocol::streams::SolverRng;
use crate::space::Space;

/// The designs that may be simulated.
#[pyclass(name = "Space", module = "simcompass._core", frozen)]
pub struct PySpace {
    pub space: Space,
    pub callbacks: Vec<Callback>,
}

impl PySpace {
    fn designs<'py>(
        &self,
        py: Python<'py>,
        points: &[Vec<i64>],
    ) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let rows = points.iter().map(|point| self.space.values(point));
        matrix(py, rows)?.reshape([points.len(), self.start().len()])
    }

    fn member(&self, argument: &'static str, x: &[i64]) -> PyResult<Vec<i64>> {
        let point = Callback::around(&self.callbacks, || self.space.point(x))?;
        let reason = || format!("{x:?} does not meet the bounds and the constraints");
        Ok(point.ok_or_else(|| Error::argument(argument, reason()))?)
    }
}

#[pymethods]
impl PySpace {
    /// The design that was given, or else a feasible one near the middle.
    #[getter]
    fn start(&self) -> Vec<i64> {
        self.space.values(self.space.start())
    }

    /// Whether `x` meets the bounds and every deterministic constraint.
    fn contains(&self, x: Vec<i64>) -> PyResult<bool> {
        Callback::around(&self.callbacks, || self.space.point(&x).is_some())
    }

    /// The feasible designs that are one move from `x`.
    fn neighbours<'py>(&self, py: Python<'py>, x: Vec<i64>) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let point = self.member("x", &x)?;
        self.designs(
            py,
            &Callback::around(&self.callbacks, || self.space.neighbours(&point))?,
        )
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
        self.designs(py, &py.detach(|| Callback::around(&self.callbacks, draw))??)
    }
}
