//! What a sample mean holds beside the smooth surface: noise, which streams share, and a design's own nugget.

use super::parameters::{Hyperparameters, Name};
use super::{Link, NoiseKind, SampleMean};

/// The power of the variance function on a plain scale, and on a log or logit one.
const PLAIN_POWER: f64 = 0.5;
const LOG_POWER: f64 = 1.3;
/// Variances are heavy-tailed, so they are never taken to be worth more degrees of freedom.
const MOST_FREEDOM: f64 = 60.0;

/// Var(y) ∝ size^power (Tweedie). The size is the link's slope or, on a plain scale, the distance from
/// the reference.
#[derive(Debug, Clone, Copy)]
pub struct VarianceFunction {
    link: Link,
    power: f64,
}

impl VarianceFunction {
    pub fn new(link: Link, noise_kind: NoiseKind) -> Self {
        let power = match noise_kind {
            NoiseKind::Binary => 1.0,
            _ if link.is_plain() => PLAIN_POWER,
            _ => LOG_POWER,
        };
        Self { link, power }
    }

    fn log_size(&self, latent: f64) -> f64 {
        match self.link {
            Link::Plain { reference, unit } => {
                (latent.abs() / (reference.abs() / unit).clamp(1e-4, 1.0)).ln_1p()
            }
            _ => (self.link.slope(latent) / self.link.slope(0.0)).ln(),
        }
    }

    /// The standard deviation on the link scale at `latent`, over that at the reference.
    pub fn relative(&self, latent: f64) -> f64 {
        let stretch = if self.link.is_plain() { 0.0 } else { 1.0 };
        ((0.5 * self.power - stretch) * self.log_size(latent)).exp()
    }

    /// The variance at the reference by the rows' own variances, and the degrees of freedom that it
    /// is worth. Rows near the reference count most.
    pub fn observed(&self, rows: &[SampleMean], latents: &[f64]) -> (f64, f64) {
        let (mut total, mut freedom) = (0.0, 0.0);
        for (row, &latent) in rows.iter().zip(latents) {
            let ratio = row.variance.sqrt() / (self.relative(latent) * self.link.slope(latent));
            if ratio.is_finite() {
                let weight = (row.count - 1.0).powf(0.7) / (1.0 + latent * latent).powi(2);
                (total, freedom) = (total + weight * ratio * ratio, freedom + weight);
            }
        }
        (
            (total / freedom.max(f64::MIN_POSITIVE)).max(1e-10),
            freedom.min(MOST_FREEDOM),
        )
    }
}

/// Two designs' noise on one stream has the correlation peak / (1 + decay r²), r lengths apart.
#[derive(Debug, Clone, Copy)]
pub struct NoiseCorrelation {
    pub peak: f64,
    pub decay: f64,
}

impl NoiseCorrelation {
    pub fn new(parameters: &Hyperparameters) -> Self {
        Self {
            peak: 1.0 / (1.0 + (-parameters[Name::Correlation]).exp()),
            decay: parameters[Name::Decay].exp(),
        }
    }

    pub fn at(&self, square: f64) -> f64 {
        self.peak / (1.0 + self.decay * square)
    }
}

/// The standard deviations of a design's own departure from the surface. It is part of that design's
/// mean, so enough replications there overrule the surface.
#[derive(Debug, Clone, Copy)]
pub struct Nugget {
    pub everywhere: f64,
    /// In proportion to the distance from the reference: an overloaded queue need only be known to be bad.
    pub far: f64,
}

impl Nugget {
    pub fn new(parameters: &Hyperparameters, latent: f64) -> Self {
        Self {
            everywhere: parameters[Name::Nugget].exp(),
            far: parameters[Name::FarNugget].exp() * latent.abs(),
        }
    }

    /// The covariance of two rows of one design.
    pub fn covariance(&self, other: &Self) -> f64 {
        self.everywhere * other.everywhere + self.far * other.far
    }
}
