//! A design's own departure from the smooth surface.
//!
//! It is part of that design's mean, so enough replications there overrule the surface. It grows
//! away from the reference and from the centre, where the model need only be roughly right.

use super::Priors;
use super::parameters::{Hyperparameters, Name};

/// The three parts' standard deviations at one design.
#[derive(Debug, Clone, Copy)]
pub struct Misfit {
    pub everywhere: f64,
    pub far: f64,
    pub remote: f64,
}

impl Misfit {
    /// At a design whose mean is `latent`, and whose mean squared coordinate is `square`.
    pub fn new(parameters: &Hyperparameters, priors: &Priors, latent: f64, square: f64) -> Self {
        Self {
            everywhere: parameters[Name::Misfit].exp(),
            far: parameters[Name::Far].exp() * latent.abs(),
            remote: parameters[Name::Remote].exp() * square.powf(0.5 * priors.remote_power),
        }
    }

    /// The covariance of two rows of one design.
    pub fn covariance(&self, other: &Self) -> f64 {
        self.everywhere * other.everywhere + self.far * other.far + self.remote * other.remote
    }
}
