//! Integer simulation optimisation under noisy constraints.
//!
//! "The paper" is Vieira, Kienitz and Belderrain (2011), whose full title is in `compass/mod.rs`.
//!
//! A [`Solver`] asks for replications and is told their outputs, and knows nothing of threads, files or
//! clocks. A [`search::Search`] looks through a [`space::Space`] for the design that best meets a
//! [`Goal`], and a [`selection::Selection`] chooses from a list. [`run::solve`] drives either against
//! a [`Simulator`].

// Some of the private parts serve only the bindings.
#![cfg_attr(not(feature = "python"), allow(dead_code, unused_imports))]

mod claim;
mod compass;
mod confirm;
mod data;
mod engine;
mod error;
mod guided;
pub mod models;
mod problem;
mod protocol;
#[cfg(feature = "python")]
mod python;
pub mod search;
pub mod selection;
mod simd;
mod stage;
mod stats;
mod strategy;
mod study;
mod surrogate;
mod text;
mod threads;

pub use engine::Engine;
pub use error::{Error, Result};
pub use problem::goal::{Goal, Limit, Side};
pub use problem::scenarios::{MAX_SCENARIOS, Scenarios};
pub use problem::space;
pub use problem::terms::Terms;
pub use protocol::report::{
    Baseline, DesignSummary, Doubt, Effect, Estimate, Feasibility, Grounds, Inheritance, Likely,
    Milestone, Neighbour, Optimality, Relaxation, Report, ScenarioReport, Slice, Verdict,
};
pub use protocol::simulator::{Failure, Randomness, Simulator};
pub use protocol::solver::{
    Batch, Observation, Outcomes, Purpose, Request, Solver, Status, TestRecord,
};
pub use protocol::streams;
pub use protocol::trace::{Fit, Guidance, Iteration, Trace};
pub use stats::{Measure, Ratio, Risk};

/// Running a solver's requests on threads.
pub mod run {
    pub use crate::threads::{Chunk, Runner, solve};
}

#[cfg(doctest)]
#[doc = concat!("```\n", include_str!("../examples/newsvendor.rs"), "```")]
struct Example;
