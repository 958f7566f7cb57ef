//! The trait that a Rust model implements.

use crate::{Request, Status};

/// Why a replication failed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Failure(pub String);

/// A stochastic simulation with integer settings.
pub trait Simulator: Send + Sync {
    /// How many outputs a replication has.
    fn outputs(&self) -> usize;

    /// Runs one replication of `x` into `y`. The outputs must depend on `x` and `seed` alone.
    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> Result<(), Failure>;

    /// Runs `requests` into the rows of `values` and sets each one's `status`. Requests that
    /// share a seed come next to each other, so that a model can draw their numbers once.
    fn simulate_many(
        &self,
        designs: &[Vec<i64>],
        requests: &[Request],
        values: &mut [f64],
        status: &mut [Status],
    ) {
        let rows = values.chunks_exact_mut(self.outputs());
        for ((request, y), status) in requests.iter().zip(rows).zip(status) {
            *status = match self.simulate(&designs[request.design], request.seed, y) {
                Ok(()) => Status::Done,
                Err(_) => Status::Failed,
            };
        }
    }

    /// The fewest requests that `simulate_many` needs at once to run at full speed.
    fn preferred_chunk(&self) -> usize {
        1
    }
}

/// What the caller has seen of the simulator's randomness.
/// It affects the verdict. Of the requests, it only spares the repeats of one that draws nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Randomness {
    /// Nothing is known.
    #[default]
    Unknown,
    /// It draws random numbers.
    Drawn,
    /// It draws none.
    Unused,
    /// It seeds a generator by itself, so an output that never varies may be one day over and over.
    SelfSeeded,
    /// It draws random numbers that a replication's seed does not fix.
    Unrepeatable,
    /// Its replications depend on each other.
    Leaking,
}
