//! Running a [`Solver`] against a [`Simulator`], on one thread or many.

#[cfg(any(test, feature = "python"))]
mod crew;
mod placement;
mod queue;
mod runner;
#[cfg(test)]
mod tests;

pub use runner::{Chunk, Runner};
#[cfg(any(test, feature = "python"))]
pub use {crew::Crew, runner::Rules};

use crate::claim::Independence;
use crate::{Outcomes, Randomness, Report, Result, Simulator, Solver, Status};

/// Drives `solver` to its end. Failed replications are counted and kept out of the means. The
/// report does not depend on the number of threads.
pub fn solve(
    solver: &mut dyn Solver,
    simulator: &dyn Simulator,
    runner: &Runner,
) -> Result<Report> {
    let (mut untold, width) = (Outcomes::default(), simulator.outputs());
    let mut independence = Independence::default();
    loop {
        solver.prepare(&|| false);
        let mut due = solver.due();
        if due == 0 {
            let Some(batch) = solver.ask()? else {
                if let found @ (Randomness::Unrepeatable | Randomness::Leaking) =
                    independence.judge(Randomness::Unknown, &[])
                {
                    solver.note_randomness(found);
                }
                return Ok(solver.report());
            };
            let outcomes = runner.run(simulator, &batch);
            let rows = outcomes.values.chunks(width.max(1)).zip(&outcomes.status);
            for (request, (outputs, &status)) in batch.requests.iter().zip(rows) {
                if status == Status::Done {
                    independence.observe(&batch.designs[request.design], request.seed, 0, outputs);
                }
            }
            untold.values.extend(outcomes.values);
            untold.status.extend(outcomes.status);
            due = solver.due();
        }
        if due > 0 {
            solver.tell(&Outcomes {
                values: untold.values.drain(..due * width).collect(),
                status: untold.status.drain(..due).collect(),
            })?;
        }
    }
}
