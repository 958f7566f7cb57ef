//! Native simulators, run with the GIL released.

use std::ops::ControlFlow;
use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use super::convert::guarded;
use super::foreign::{Foreign, Function};
use crate::threads::{Chunk, Pool, Rules, Runner};
use crate::{Batch, Request, Simulator};

type PyChunk<'py> = (
    Bound<'py, PyArray1<i64>>,
    Bound<'py, PyArray2<f64>>,
    Bound<'py, PyArray1<u8>>,
);
type Requests<'py> = (
    PyReadonlyArray2<'py, i64>,
    PyReadonlyArray1<'py, i64>,
    PyReadonlyArray1<'py, u64>,
);

fn to_batch((designs, index, seeds): Requests) -> Batch {
    let request = |(&design, &seed): (&i64, &u64)| Request {
        design: design as usize,
        seed,
    };
    Batch {
        designs: designs
            .as_array()
            .outer_iter()
            .map(|x| x.to_vec())
            .collect(),
        requests: index
            .as_array()
            .iter()
            .zip(seeds.as_array())
            .map(request)
            .collect(),
    }
}

fn to_arrays(py: Python<'_>, chunk: Chunk, outputs: usize) -> PyResult<PyChunk<'_>> {
    let shape = [chunk.positions.len(), outputs];
    Ok((
        PyArray1::from_iter(py, chunk.positions.iter().map(|&at| at as i64)),
        PyArray1::from_vec(py, chunk.outcomes.values).reshape(shape)?,
        PyArray1::from_iter(py, chunk.outcomes.status.iter().map(|&s| s as u8)),
    ))
}

/// The threads of one run.
#[pyclass(name = "ThreadPool", module = "simcompass._core", frozen)]
pub struct PyThreadPool {
    pool: Pool,
    outputs: usize,
}

#[pymethods]
impl PyThreadPool {
    #[new]
    fn new(
        native: &PyNative,
        count: usize,
        stop_at_failure: bool,
        optional: Vec<usize>,
    ) -> PyResult<Self> {
        let rules = Rules {
            stop_at_failure,
            optional,
        };
        Ok(Self {
            pool: Pool::new(native.simulator.clone(), count, rules)?,
            outputs: native.outputs(),
        })
    }

    fn post(&self, requests: Requests, tickets: PyReadonlyArray1<i64>) {
        let tickets = tickets
            .as_array()
            .into_iter()
            .map(|&ticket| ticket as usize);
        self.pool.post(to_batch(requests), tickets.collect());
    }

    /// The tickets, values and statuses of what has finished, and whether that is all.
    fn collect<'py>(&self, py: Python<'py>, wait: bool) -> PyResult<(PyChunk<'py>, bool)> {
        let (chunk, is_idle) = py.detach(|| guarded(|| self.pool.collect(wait)))?;
        Ok((to_arrays(py, chunk, self.outputs)?, is_idle))
    }

    fn cancel(&self) {
        self.pool.cancel();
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

    /// Runs the requests on this thread. `deliver(positions, values, status)` gets the finished ones about
    /// twenty times a second, and returns whether to go on.
    fn run(
        &self,
        py: Python<'_>,
        requests: Requests,
        stop_at_failure: bool,
        optional: Vec<usize>,
        deliver: Py<PyAny>,
    ) -> PyResult<()> {
        let batch = to_batch(requests);
        let runner = Runner::default()
            .stop_at_failure(stop_at_failure)
            .optional(optional);
        let hand_over = |py: Python<'_>, chunk: Chunk| -> PyResult<bool> {
            let arguments = to_arrays(py, chunk, self.outputs())?;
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
        py.detach(|| guarded(|| runner.run_watched(&*self.simulator, &batch, watch)))?;
        raised.map_or(Ok(()), Err)
    }
}
