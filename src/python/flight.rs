//! The requests that are under way. It is apart from its solver, so that outcomes can come in while
//! that plans.

use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Rows, guarded, matrix};
use super::solver::PySolver;
use crate::engine::{Flight, Replay};
use crate::{Randomness, Status};

type Ints<'py> = Bound<'py, PyArray1<i64>>;
type Seeds<'py> = Bound<'py, PyArray1<u64>>;
type Bytes<'py> = Bound<'py, PyArray1<u8>>;
type Designs<'py> = Bound<'py, PyArray2<i64>>;

fn each<'a>(tickets: &'a PyReadonlyArray1<i64>) -> impl ExactSizeIterator<Item = usize> + use<'a> {
    tickets
        .as_array()
        .into_iter()
        .map(|&ticket| ticket as usize)
}

#[pyclass(name = "Flight", module = "simcompass._core")]
pub struct PyFlight(Flight);

#[pymethods]
impl PyFlight {
    /// `stored` are the designs and the seeds to replay.
    #[new]
    fn new(
        first: usize,
        width: usize,
        watched: Option<Vec<usize>>,
        stored: Option<(PyReadonlyArray2<i64>, PyReadonlyArray1<u64>)>,
    ) -> Self {
        let replay = stored.map(|(x, seeds)| {
            Replay::new(Rows::of(&x).iter().zip(seeds.as_array().iter().copied()))
        });
        Self(Flight::new(
            first,
            width,
            watched,
            replay.unwrap_or_default(),
        ))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    /// The oldest ticket.
    #[getter]
    fn first(&self) -> usize {
        self.0.first
    }

    /// How many of the oldest requests the solver is waiting for.
    #[getter]
    fn due(&self) -> usize {
        self.0.due
    }

    /// Whether all of those have finished.
    #[getter]
    fn is_served(&self) -> bool {
        self.0.is_served()
    }

    /// Whether the solver has yet to ask for some of what is stored.
    #[getter]
    fn is_replaying(&self) -> bool {
        !self.0.replay.is_empty()
    }

    /// Those of the requests that have this status.
    fn tickets<'py>(&self, py: Python<'py>, status: u8) -> Ints<'py> {
        let all = self.0.statuses().iter().zip(self.0.first as i64..);
        PyArray1::from_iter(
            py,
            all.filter(|own| *own.0 as u8 == status).map(|own| own.1),
        )
    }

    #[getter]
    fn finished(&self) -> usize {
        self.0
            .statuses()
            .iter()
            .filter(|&&own| own != Status::NotRun)
            .count()
    }

    /// Their designs, and each one's index into those and its seed.
    fn batch<'py>(
        &self,
        tickets: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<(Designs<'py>, Ints<'py>, Seeds<'py>)> {
        let (py, batch) = (tickets.py(), guarded(|| self.0.batch(each(&tickets)))?);
        Ok((
            matrix(py, batch.designs.iter())?,
            PyArray1::from_iter(py, batch.requests.iter().map(|own| own.design as i64)),
            PyArray1::from_iter(py, batch.requests.iter().map(|own| own.seed)),
        ))
    }

    /// Each one's design, seed and purpose.
    fn rows<'py>(
        &self,
        tickets: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<(Designs<'py>, Seeds<'py>, Bytes<'py>)> {
        let py = tickets.py();
        let (designs, seeds, purposes): (Vec<_>, Vec<_>, Vec<_>) = guarded(|| {
            let requests = each(&tickets).map(|own| self.0.request(own));
            requests
                .map(|(x, seed, purpose)| (x, seed, purpose as u8))
                .collect()
        })?;
        Ok((
            matrix(py, designs.into_iter())?,
            PyArray1::from_vec(py, seeds),
            PyArray1::from_vec(py, purposes),
        ))
    }

    /// Takes in outcomes, with NaN for a failure. `worker` tells processes apart, and is 0 if unknown.
    fn settle(
        &mut self,
        tickets: PyReadonlyArray1<i64>,
        values: PyReadonlyArray2<f64>,
        worker: u32,
    ) -> PyResult<()> {
        let values = Rows::of(&values);
        guarded(|| {
            each(&tickets)
                .zip(values.iter())
                .for_each(|(own, row)| self.0.settle(own, row, worker))
        })
    }

    fn cap_budget(&mut self, solver: &PySolver, replications: u64) -> PyResult<()> {
        solver.with(|solver| self.0.cap_budget(solver, replications))
    }

    /// Adds the next batch, if there is one. Gives the tickets that are stored, and their rows.
    fn ask<'py>(&mut self, py: Python<'py>, solver: &PySolver) -> PyResult<(Ints<'py>, Ints<'py>)> {
        let stored = solver.working(py, |solver| self.0.ask(solver))??;
        let (tickets, rows) = stored
            .into_iter()
            .map(|(ticket, row)| (ticket as i64, row as i64))
            .unzip();
        Ok((
            PyArray1::from_vec(py, tickets),
            PyArray1::from_vec(py, rows),
        ))
    }

    /// Tells the solver of the `count` oldest, and gives their statuses.
    fn tell<'py>(
        &mut self,
        py: Python<'py>,
        solver: &PySolver,
        count: usize,
    ) -> PyResult<Bytes<'py>> {
        let statuses = solver.working(py, |solver| self.0.tell(solver, count))??;
        Ok(PyArray1::from_iter(
            py,
            statuses.into_iter().map(|own| own as u8),
        ))
    }

    /// A copy of `solver` that has been told all that has finished.
    fn told_twin(&self, py: Python<'_>, solver: &PySolver) -> PyResult<PySolver> {
        let twin = solver.twin()?;
        twin.working(py, |twin| twin.tell(&self.0.outcomes(self.0.len())))??;
        Ok(twin)
    }

    /// Leads a `solver` that knows the outputs to where the one before it is. An error changes nothing.
    fn hand_over(
        &mut self,
        py: Python<'_>,
        solver: &PySolver,
        watched: Vec<usize>,
    ) -> PyResult<()> {
        let mut flight = self.0.clone();
        solver.working(py, |solver| flight.hand_over(solver, watched))??;
        self.0 = flight;
        Ok(())
    }

    /// The design and the seed that are best run again, once one has succeeded.
    fn to_rerun(&self) -> Option<(Vec<i64>, u64)> {
        self.0.independence.telling.get().cloned()
    }

    /// Takes the `watched` numbers of such a rerun.
    fn observe(&mut self, x: Vec<i64>, seed: u64, watched: Vec<f64>) -> PyResult<()> {
        guarded(|| self.0.independence.observe(&x, seed, 0, &watched))
    }

    /// "unrepeatable", "leaking", or `None` if the outputs add nothing to what was `seen`.
    fn diagnose(&self, seen: Randomness, fixed: Vec<usize>) -> PyResult<Option<&'static str>> {
        Ok(
            match guarded(|| self.0.independence.diagnose(seen, &fixed))? {
                Randomness::Unrepeatable => Some("unrepeatable"),
                Randomness::Leaking => Some("leaking"),
                _ => None,
            },
        )
    }
}
