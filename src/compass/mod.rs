//! The paper's parts: the start, the most promising area, the allocation rule and the iteration.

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
