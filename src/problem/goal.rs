//! What to optimise, and the limits on the outputs' means (equation 1).

use crate::{Error, Result};

/// Which side of its bound a mean must stay on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Mean <= bound.
    AtMost,
    /// Mean >= bound.
    AtLeast,
}

/// A stochastic constraint: a bound on the mean of one output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limit {
    /// The output's index.
    pub output: usize,
    /// The side that is allowed.
    pub side: Side,
    /// The bound, which is itself allowed.
    pub bound: f64,
}

impl Limit {
    /// The factor that turns this limit into an upper one.
    pub fn sign(&self) -> f64 {
        match self.side {
            Side::AtMost => 1.0,
            Side::AtLeast => -1.0,
        }
    }

    /// How far `mean` is past the bound; zero or less where the limit is met.
    pub fn excess(&self, mean: f64) -> f64 {
        self.sign() * (mean - self.bound)
    }
}

/// The objective and the stochastic constraints.
#[derive(Debug, Clone, PartialEq)]
pub struct Goal {
    /// How many outputs a replication has.
    pub outputs: usize,
    /// The index of the output to optimise.
    pub objective: usize,
    /// Whether larger is better.
    pub maximize: bool,
    /// The stochastic constraints.
    pub limits: Vec<Limit>,
}

impl Goal {
    /// The factor that turns the objective into one to minimise.
    pub fn sign(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    /// The objective, and then the outputs that the limits name.
    pub fn named_outputs(&self) -> impl Iterator<Item = usize> {
        let limited = self.limits.iter().map(|limit| limit.output);
        [self.objective].into_iter().chain(limited)
    }

    /// The outputs that a claim is about: those with limits, or else the objective.
    pub(crate) fn judged_outputs(&self) -> impl Iterator<Item = usize> {
        self.named_outputs().skip(self.limits.len().min(1))
    }

    /// Whether `means`, one for each output, meet every limit.
    pub fn is_met(&self, means: &[f64]) -> bool {
        self.limits
            .iter()
            .all(|limit| limit.excess(means[limit.output]) <= 0.0)
    }

    /// Refuses an index that names no output, and a bound that is not finite.
    pub fn validate(&self) -> Result<()> {
        let valid = format!("must name one of the {} outputs", self.outputs);
        if self.objective >= self.outputs {
            return Err(Error::argument("objective", valid));
        }
        if self.limits.iter().any(|limit| limit.output >= self.outputs) {
            return Err(Error::argument("constraints", valid));
        }
        if self.limits.iter().any(|limit| !limit.bound.is_finite()) {
            return Err(Error::argument(
                "constraints",
                "a limit must be a finite number",
            ));
        }
        Ok(())
    }
}
