//! Running a [`Solver`] against a [`Simulator`], on one thread or many.

mod placement;
#[cfg(any(test, feature = "python"))]
mod pool;
mod queue;
mod runner;
#[cfg(test)]
mod tests;

pub use runner::{Chunk, Runner};
#[cfg(any(test, feature = "python"))]
pub use {pool::Pool, runner::Rules};

use crate::engine::{Flight, Replay};
use crate::{Error, Randomness, Report, Result, Simulator, Solver, Status};

/// Drives `solver` to its end. Failed replications are counted and kept out of the means. The
/// report does not depend on the number of threads.
pub fn solve(
    solver: &mut dyn Solver,
    simulator: &dyn Simulator,
    runner: &Runner,
) -> Result<Report> {
    let width = simulator.outputs();
    if width != solver.outputs() {
        return Err(Error::argument(
            "simulator",
            "must have the outputs that the solver expects",
        ));
    }
    let mut flight = Flight::new(0, width, Some((0..width).collect()), Replay::default());
    loop {
        let first = flight.first + flight.len();
        flight.ask(solver)?;
        let tickets = first..flight.first + flight.len();
        if tickets.is_empty() && flight.due == 0 {
            break;
        }
        let outcomes = runner.run(simulator, &flight.batch(tickets.clone()));
        for ((ticket, row), status) in tickets
            .zip(outcomes.values.chunks(width))
            .zip(outcomes.status)
        {
            flight.settle(ticket, if status == Status::Done { row } else { &[] }, 0);
        }
        if flight.due > 0 {
            flight.tell(solver, flight.due)?;
        }
    }
    let found = flight.independence.diagnose(Randomness::Unknown, &[]);
    if found != Randomness::Unknown {
        solver.note_randomness(found);
    }
    Ok(solver.report())
}
