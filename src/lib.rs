//! Integer simulation optimisation under noisy constraints.
//!
//! Every algorithm is a [`Solver`]: it asks for replications and is told their outputs, and
//! knows nothing of threads, files or clocks. [`run`] drives one against a [`Simulator`].

pub mod allocation;
pub mod area;
mod claim;
mod error;
mod goal;
mod guided;
mod halt;
pub mod models;
#[cfg(feature = "python")]
mod python;
pub mod recovery;
mod report;
pub mod run;
pub mod search;
pub mod selection;
mod simd;
mod simulator;
mod solver;
pub mod space;
pub mod stats;
pub mod streams;
mod surrogate;
mod trace;

pub use claim::{Randomness, Terms};
pub use error::{Error, Result};
pub use goal::{Goal, Limit, Side};
pub use report::{
    DesignSummary, Doubt, Estimate, Feasibility, Grounds, Milestone, Relaxation, Report, Verdict,
};
pub use simulator::{Failure, Simulator};
pub use solver::{Batch, Outcomes, Request, SOLVER_VERSION, Solver, Status};
pub use trace::{Fit, Guidance, Iteration, Trace};
