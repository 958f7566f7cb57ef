//! Native simulators, run with the GIL released.

use std::ops::ControlFlow;
use std::sync::Arc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use super::foreign::{Foreign, Function};
use super::guarded;
use crate::threads::{Chunk, Runner};
use crate::{Batch, Request, Simulator};

/// The threads of one run.
#[pyclass(name = "Threads", module = "simcompass._core", frozen)]
pub struct PyThreads(Runner);

#[pymethods]
impl PyThreads {
    #[new]
    fn new(count: usize, stop_at_failure: bool, optional: Vec<usize>) -> PyResult<Self> {
        Ok(Self(
            Runner::new(count)?
                .stop_at_failure(stop_at_failure)
                .optional(optional),
        ))
    }
}

#[pyclass(name = "Native", module = "simcompass._core", frozen)]
pub struct PyNative {
    pub simulator: Arc<dyn Simulator>,
    foreign: Option<Arc<Foreign>>,
}

impl PyNative {
    pub fn new(simulator: Arc<dyn Simulator>) -> Self {
        Self {
            simulator,
            foreign: None,
        }
    }
}

#[pymethods]
impl PyNative {
    /// The C function at `address`. `owner` keeps it and `data` alive.
    #[staticmethod]
    fn from_address(
        address: usize,
        outputs: usize,
        data: usize,
        owner: Py<PyAny>,
    ) -> PyResult<Self> {
        if address == 0 || outputs == 0 {
            return Err(PyValueError::new_err(
                "function: needs a pointer that is not null, and at least one output",
            ));
        }
        // SAFETY: the address is not null, and `NativeSimulator` has checked its signature
        // where it can be checked. The rest is the documented duty of the function's author.
        let foreign = Arc::new(unsafe {
            let function = std::mem::transmute::<usize, Function>(address);
            Foreign::new(function, outputs, data, owner)
        });
        Ok(Self {
            simulator: foreign.clone(),
            foreign: Some(foreign),
        })
    }

    #[getter]
    fn outputs(&self) -> usize {
        self.simulator.outputs()
    }

    /// One replication.
    fn simulate(&self, py: Python<'_>, x: Vec<i64>, seed: u64) -> PyResult<Vec<f64>> {
        let mut y = vec![f64::NAN; self.simulator.outputs()];
        py.detach(|| guarded(|| self.simulator.simulate(&x, seed, &mut y)))?
            .map_err(|failure| PyRuntimeError::new_err(failure.0))?;
        Ok(y)
    }

    /// Why a replication failed, unless it was for its outputs. A user's function is not run again.
    fn explain(&self, py: Python<'_>, x: Vec<i64>, seed: u64) -> PyResult<Option<String>> {
        let mut y = vec![f64::NAN; self.simulator.outputs()];
        let failure = match &self.foreign {
            Some(foreign) => foreign.failure(&x, seed),
            None => py.detach(|| guarded(|| self.simulator.simulate(&x, seed, &mut y).err()))?,
        };
        Ok(failure.map(|failure| failure.0))
    }

    /// Runs the requests. `deliver(positions, values, status)` gets the finished ones about
    /// twenty times a second, and returns whether to go on.
    fn run(
        &self,
        py: Python<'_>,
        designs: PyReadonlyArray2<i64>,
        index: PyReadonlyArray1<i64>,
        seeds: PyReadonlyArray1<u64>,
        threads: &PyThreads,
        deliver: Py<PyAny>,
    ) -> PyResult<()> {
        let (designs, index, seeds) = (designs.as_array(), index.as_array(), seeds.as_array());
        let request = |(&design, &seed): (&i64, &u64)| Request {
            design: design as usize,
            seed,
        };
        let batch = Batch {
            designs: designs.outer_iter().map(|x| x.to_vec()).collect(),
            requests: index.iter().zip(&seeds).map(request).collect(),
        };
        let hand_over = |py: Python<'_>, chunk: Chunk| -> PyResult<bool> {
            let shape = [chunk.positions.len(), self.simulator.outputs()];
            let arguments = (
                PyArray1::from_iter(py, chunk.positions.iter().map(|&at| at as i64)),
                PyArray1::from_vec(py, chunk.outcomes.values).reshape(shape)?,
                PyArray1::from_iter(py, chunk.outcomes.status.iter().map(|&s| s as u8)),
            );
            py.check_signals()?;
            deliver.call1(py, arguments)?.is_truthy(py)
        };
        let mut raised = None;
        let watch = |chunk| match Python::attach(|py| hand_over(py, chunk)) {
            Ok(true) => ControlFlow::Continue(()),
            Ok(false) => ControlFlow::Break(()),
            Err(error) => {
                raised.get_or_insert(error);
                ControlFlow::Break(())
            }
        };
        py.detach(|| guarded(|| threads.0.run_watched(&*self.simulator, &batch, watch)))?;
        raised.map_or(Ok(()), Err)
    }
}
