//! Running a [`Solver`] against a [`Simulator`], on one thread or many.

mod queue;
mod runner;
#[cfg(test)]
mod tests;

pub use runner::{Chunk, Runner};

use crate::{Report, Result, Simulator, Solver};

/// Drives `solver` to its end. Failed replications are counted and kept out of the means. The
/// report does not depend on the number of threads.
pub fn solve(
    solver: &mut dyn Solver,
    simulator: &dyn Simulator,
    runner: &Runner,
) -> Result<Report> {
    while let Some(batch) = solver.ask()? {
        solver.tell(&runner.run(simulator, &batch))?;
    }
    Ok(solver.report())
}
