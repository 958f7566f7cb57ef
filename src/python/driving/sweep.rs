//! The requests of a what-if run.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::solver::{PyBatch, batch_to_arrays, decode_status};
use crate::protocol::streams::Streams;
use crate::selection::Sweep;
use crate::{Batch, Outcomes};

type Column<'py> = Bound<'py, PyArray1<i64>>;

#[pyclass(name = "Sweep", module = "simcompass._core")]
pub struct PySweep(Sweep);

#[pymethods]
impl PySweep {
    #[new]
    fn new(designs: usize, replications: u64, root: u64, common: bool) -> Self {
        Self(Sweep::new(designs, replications, Streams { root, common }))
    }

    fn ask<'py>(&mut self, py: Python<'py>) -> PyResult<Option<PyBatch<'py>>> {
        let mut batch = Batch::default();
        self.0
            .fill(&mut batch)?
            .then(|| batch_to_arrays(py, &batch))
            .transpose()
    }

    /// Each request's design, and its replication.
    fn tell<'py>(
        &mut self,
        status: PyReadonlyArray1<'py, u8>,
    ) -> PyResult<(Column<'py>, Column<'py>)> {
        let (py, status) = (
            status.py(),
            status.as_array().iter().map(decode_status).collect(),
        );
        self.0.record(&Outcomes {
            status,
            values: Vec::new(),
        })?;
        let cells = &self.0.table.last;
        Ok((
            PyArray1::from_iter(py, cells.iter().map(|cell| cell.0 as i64)),
            PyArray1::from_iter(py, cells.iter().map(|cell| cell.1 as i64)),
        ))
    }
}
