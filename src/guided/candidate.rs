//! A design under consideration, with what the model believes of it.

use crate::surrogate::Prediction;

/// The order of equation 3: less violation of the limits, and then a lower objective.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Rank {
    pub violation: f64,
    pub objective: f64,
}

impl Rank {
    pub fn new(violation: f64, objective: f64) -> Self {
        Self {
            violation,
            objective,
        }
    }

    pub fn total_cmp(&self, other: &Self) -> std::cmp::Ordering {
        let by_violation = self.violation.total_cmp(&other.violation);
        by_violation.then(self.objective.total_cmp(&other.objective))
    }
}

#[derive(Debug, Clone)]
pub struct Candidate {
    pub point: Vec<i64>,
    /// One for each of the model's responses.
    pub predictions: Vec<Prediction>,
}

impl Candidate {
    /// How far its means are from standing `margins` inside the limits, and then its objective,
    /// `errors` standard errors to the bad side.
    pub fn rank(&self, margins: &[f64], errors: f64) -> Rank {
        let (objective, limits) = (
            &self.predictions[0],
            self.predictions.iter().zip(margins).skip(1),
        );
        let violation = limits.map(|(p, margin)| (p.mean + margin).max(0.0));
        Rank::new(violation.sum(), objective.mean + errors * objective.error())
    }

    /// Whether its means meet the limits.
    pub fn is_feasible(&self) -> bool {
        self.predictions.iter().skip(1).all(|p| p.mean <= 0.0)
    }

    /// Whether its means stand `margins` inside the limits.
    pub fn meets(&self, margins: &[f64]) -> bool {
        self.rank(margins, 0.0).violation == 0.0
    }
}
