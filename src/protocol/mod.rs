//! What passes between a solver and its driver: requests, outcomes, seeds and the report.

pub mod halt;
pub mod orders;
mod origin;
pub mod report;
pub mod reruns;
pub mod simulator;
pub mod solver;
pub mod streams;
pub mod trace;
