//! The paper's parts: the start, the most promising area, the allocation rule and the iteration.
//!
//! The paper is H. Vieira Junior, K. H. Kienitz and M. C. N. Belderrain, "Discrete-valued,
//! stochastic-constrained simulation optimization with COMPASS", Winter Simulation Conference, 2011.

pub mod allocation;
pub mod area;
mod in_flight;
pub mod iteration;
mod settings;
mod spread;
mod start;
mod state;

pub use settings::{
    Allocation, Compass, Guided, InFlight, MAX_BUDGET, MIN_BUDGET, Method, Settings,
};
pub use state::{ESTIMATION_SHARE, State};
