//! Any solver. Its flight asks and tells it.

use std::cell::{Cell, OnceCell};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use super::convert::{Callback, Plain};
use super::prior::StoredTest;
use super::report;
use crate::{Milestone, Randomness, Solver};

/// How often planning asks whether to stop. Each time it may have to wait for the GIL.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The same while it holds the GIL, which other threads get when Python code runs.
const SWITCH_INTERVAL: Duration = Duration::from_millis(5);

#[pyclass(name = "Solver", module = "simcompass._core", frozen)]
pub struct PySolver {
    solver: Mutex<Box<dyn Solver>>,
    callbacks: Vec<Callback>,
}

impl PySolver {
    pub fn new(solver: impl Solver, callbacks: Vec<Callback>) -> Self {
        let solver = Mutex::new(Box::new(solver) as _);
        Self { solver, callbacks }
    }

    pub fn twin(&self) -> PyResult<Self> {
        Ok(Self {
            solver: Mutex::new(self.with(|solver| solver.twin())?),
            callbacks: self.callbacks.clone(),
        })
    }

    pub fn with<T>(&self, work: impl FnOnce(&mut dyn Solver) -> T) -> PyResult<T> {
        // Waiting for the lock while holding the GIL could deadlock with the thread that has it.
        let mut solver = self.solver.try_lock().map_err(|_| {
            crate::Error::OutOfTurn("the solver is in use: call it from one thread at a time")
        })?;
        Callback::around(&self.callbacks, || work(solver.as_mut()))
    }

    /// As `with`, and without the GIL unless there are callbacks. Beside a busy thread, taking
    /// the GIL back for each of their many calls would cost a switch interval every time.
    pub fn working<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut dyn Solver) -> T + Send,
    ) -> PyResult<T> {
        self.with(|solver| match self.callbacks.is_empty() {
            false => work(solver),
            true => py.detach(|| work(solver)),
        })
    }
}

#[pymethods]
impl PySolver {
    /// Plans the next batch. Returns false, with nothing changed, if `halt()` became true first.
    fn prepare(&self, py: Python<'_>, halt: Py<PyAny>) -> PyResult<bool> {
        let pause = match self.callbacks.is_empty() {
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
                stop.get().is_some() || self.callbacks.iter().any(Callback::has_raised)
            });
            (ready, stop.into_inner())
        })?;
        stop.transpose()?;
        Ok(ready)
    }

    /// How many numbers a replication has.
    #[getter]
    fn outputs(&self) -> PyResult<usize> {
        self.with(|solver| solver.outputs())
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

    fn tests(&self) -> PyResult<Vec<StoredTest>> {
        let tests = self.with(|solver| solver.tests())?.into_iter();
        Ok(tests
            .map(|own| (own.level, own.x, own.series.0, own.size, own.alpha))
            .collect())
    }

    /// The iterations begun, if it is a search.
    fn iterations(&self) -> PyResult<Option<usize>> {
        self.with(|solver| solver.trace().map(|trace| trace.iterations.len()))
    }

    fn incumbent(&self) -> PyResult<Plain<Option<Milestone>>> {
        self.with(|solver| Plain(solver.incumbent()))
    }

    fn favourite(&self) -> PyResult<Plain<Option<Milestone>>> {
        self.with(|solver| Plain(solver.favourite()))
    }

    /// One for each level.
    fn reports<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.with(|solver| {
            let mut first = solver.report();
            let others = std::mem::take(&mut first.other_levels);
            let each = [first]
                .into_iter()
                .chain(others)
                .map(|own| report::to_python(py, own));
            let reports = each.collect::<PyResult<Vec<_>>>()?;
            if let Some(trace) = solver.trace() {
                reports[0].set_item("trace", report::trace_to_python(py, trace)?)?;
            }
            Ok(reports)
        })?
    }
}
