//! Integer simulation optimisation under noisy constraints.
//!
//! Every algorithm is a [`Solver`]: it asks for replications and is told their outputs, and
//! knows nothing of threads, files or clocks. A [`search::Search`] looks through a
//! [`space::Space`] for the design that best meets a [`Goal`], and a [`selection::Selection`]
//! chooses from a list. A [`study::Study`] joins searches into a frontier, and sets their answers
//! beside a baseline. [`run::solve`] drives any of them against a [`Simulator`].

mod claim;
mod compass;
mod confirm;
mod error;
mod guided;
pub mod models;
mod problem;
mod protocol;
#[cfg(feature = "python")]
mod python;
#[doc(hidden)]
pub mod recovery;
pub mod search;
pub mod selection;
mod simd;
#[doc(hidden)]
pub mod stats;
mod strategy;
pub mod study;
mod surrogate;
mod threads;

pub use error::{Error, Result};
pub use problem::goal::{Goal, Limit, Side};
pub use problem::space;
pub use problem::terms::Terms;
pub use protocol::report::{
    Baseline, DesignSummary, Doubt, Effect, Estimate, Feasibility, Grounds, Inheritance, Likely,
    Milestone, Neighbour, Optimality, Relaxation, Report, Verdict,
};
pub use protocol::simulator::{Failure, Randomness, Simulator};
pub use protocol::solver::{Batch, Outcomes, Phase, Request, SOLVER_VERSION, Solver, Status};
pub use protocol::streams;
pub use protocol::trace::{Fit, Guidance, Iteration, Trace};
pub use stats::Ratio;

#[doc(hidden)]
pub use compass::{allocation, area};

/// Running a solver's requests on threads.
pub mod run {
    #[doc(hidden)]
    pub use crate::threads::Chunk as Piece;
    pub use crate::threads::{Chunk, Runner, solve};
}
