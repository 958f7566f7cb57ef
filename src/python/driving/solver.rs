//! Any solver, asked and told in arrays.

use std::cell::{Cell, OnceCell};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{Raised, guarded, matrix, report, take_raised};
use crate::engine::{Answering, Engine};
use crate::{Batch, Outcomes, Randomness, Solver, Status};

/// How often planning asks whether to stop. Each time it may have to wait for the GIL.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The same while it holds the GIL, which other threads get when Python code runs.
const SWITCH_INTERVAL: Duration = Duration::from_millis(5);

/// The designs, and each request's design index and seed.
pub type PyBatch<'py> = (
    Bound<'py, PyArray2<i64>>,
    Bound<'py, PyArray1<i64>>,
    Bound<'py, PyArray1<u64>>,
);

/// The fields of a [`crate::TestRecord`].
type PyTest = (usize, Vec<i64>, u64, u64, f64);

pub fn batch_to_arrays<'py>(py: Python<'py>, batch: &Batch) -> PyResult<PyBatch<'py>> {
    Ok((
        matrix(py, batch.designs.iter())?,
        PyArray1::from_iter(py, batch.requests.iter().map(|r| r.design as i64)),
        PyArray1::from_iter(py, batch.requests.iter().map(|r| r.seed)),
    ))
}

pub fn decode_status(code: &u8) -> Status {
    match code {
        0 => Status::NotRun,
        1 => Status::Done,
        _ => Status::Failed,
    }
}

#[pyclass(name = "Solver", module = "simcompass._core", frozen)]
pub struct PySolver {
    solver: Mutex<Box<dyn Solver>>,
    /// How many outputs a replication has.
    #[pyo3(get)]
    outputs: usize,
    raised: Vec<Raised>,
}

impl PySolver {
    /// `raised` is where the Python functions that the solver calls leave their exceptions.
    pub fn new(engine: Engine<impl Answering>, raised: Vec<Raised>) -> Self {
        Self {
            outputs: engine.outputs(),
            solver: Mutex::new(Box::new(engine)),
            raised,
        }
    }

    fn with<T>(&self, work: impl FnOnce(&mut dyn Solver) -> T) -> PyResult<T> {
        // Waiting for the lock while holding the GIL could deadlock with the thread that has it.
        let mut solver = self.solver.try_lock().map_err(|_| {
            crate::Error::OutOfTurn("the solver is in use: call it from one thread at a time")
        })?;
        let value = guarded(|| work(solver.as_mut()))?;
        self.raised.iter().try_for_each(take_raised)?;
        Ok(value)
    }

    /// As `with`, and without the GIL unless there are predicates. Beside a busy thread, taking
    /// the GIL back for each of their many calls would cost a switch interval every time.
    fn working<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut dyn Solver) -> T + Send,
    ) -> PyResult<T> {
        self.with(|solver| match self.raised.is_empty() {
            false => work(solver),
            true => py.detach(|| work(solver)),
        })
    }

    fn predicate_has_raised(&self) -> bool {
        let is_full = |slot: &Raised| slot.lock().is_ok_and(|error| error.is_some());
        self.raised.iter().any(is_full)
    }
}

#[pymethods]
impl PySolver {
    /// Plans the next batch. Returns false, with nothing changed, if `halt()` became true first.
    fn prepare(&self, py: Python<'_>, halt: Py<PyAny>) -> PyResult<bool> {
        let pause = match self.raised.is_empty() {
            false => SWITCH_INTERVAL,
            true => POLL_INTERVAL,
        };
        let poll = |py: Python<'_>| {
            py.check_signals()?;
            halt.call0(py)?.is_truthy(py)
        };
        let (ready, stop) = self.working(py, |solver| {
            let (due, stop) = (Cell::new(Instant::now() + pause), OnceCell::new());
            let ready = solver.prepare(&|| {
                if stop.get().is_none() && Instant::now() >= due.get() {
                    match Python::attach(poll) {
                        Ok(false) => due.set(Instant::now() + pause),
                        answer => drop(stop.set(answer)),
                    }
                }
                stop.get().is_some() || self.predicate_has_raised()
            });
            (ready, stop.into_inner())
        })?;
        stop.transpose()?;
        Ok(ready)
    }

    fn ask<'py>(&self, py: Python<'py>) -> PyResult<Option<PyBatch<'py>>> {
        let batch = self.working(py, |solver| solver.ask())??;
        batch.map(|batch| batch_to_arrays(py, &batch)).transpose()
    }

    fn tell(
        &self,
        py: Python<'_>,
        values: PyReadonlyArray2<f64>,
        status: PyReadonlyArray1<u8>,
    ) -> PyResult<()> {
        let outcomes = Outcomes {
            values: values.as_array().iter().copied().collect(),
            status: status.as_array().iter().map(decode_status).collect(),
        };
        Ok(self.working(py, |solver| solver.tell(&outcomes))??)
    }

    /// How many outcomes it needs before it can ask again.
    fn due(&self) -> PyResult<usize> {
        self.with(|solver| solver.due())
    }

    fn twin(&self) -> PyResult<Self> {
        let twin = self.with(|solver| solver.twin())?;
        Ok(Self {
            solver: Mutex::new(twin),
            outputs: self.outputs,
            raised: self.raised.clone(),
        })
    }

    fn cap_budget(&self, replications: u64) -> PyResult<()> {
        self.with(|solver| solver.cap_budget(replications))
    }

    fn note_randomness(&self, randomness: Randomness) -> PyResult<()> {
        self.with(|solver| solver.note_randomness(randomness))
    }

    /// What the last batch is for.
    fn purpose(&self) -> PyResult<u8> {
        self.with(|solver| solver.purpose() as u8)
    }

    /// The level of a frontier that it belongs to.
    fn level(&self) -> PyResult<usize> {
        self.with(|solver| solver.level())
    }

    fn tests(&self) -> PyResult<Vec<PyTest>> {
        let tests = self.with(|solver| solver.tests())?.into_iter();
        Ok(tests
            .map(|own| (own.level, own.x, own.series.0, own.size, own.alpha))
            .collect())
    }

    /// The iterations begun, if it is a search.
    fn iterations(&self) -> PyResult<Option<usize>> {
        self.with(|solver| solver.trace().map(|trace| trace.iterations.len()))
    }

    fn incumbent<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let lead = self.with(|solver| solver.incumbent())?;
        lead.map(|lead| report::milestone(py, lead)).transpose()
    }

    #[pyo3(signature = (trace = true))]
    fn report<'py>(&self, py: Python<'py>, trace: bool) -> PyResult<Bound<'py, PyDict>> {
        self.with(|solver| {
            let dict = report::to_dict(py, &solver.report())?;
            let trace = solver.trace().filter(|_| trace);
            let trace = trace.map(|trace| crate::python::search::trace_to_dict(py, trace));
            dict.set_item("trace", trace.transpose()?)?;
            Ok(dict)
        })?
    }
}
