//! How the noise grows with the mean, and how alike it is for two designs on one stream.

use super::parameters::{Hyperparameters, Name};
use super::{Link, Priors, SampleMean, Variation};

/// The prior on the power counts as this sum of squared log sizes.
const POWER_WEIGHT: f64 = 10.0;
/// Variances are heavy-tailed, so they are never taken to be worth more degrees of freedom.
const MOST_FREEDOM: f64 = 60.0;

/// The variance of one replication is in proportion to a power of the link's slope, as in a
/// Tweedie law. On a plain scale it is a power of the distance from the reference.
#[derive(Debug, Clone, Copy)]
pub struct NoiseLaw {
    link: Link,
    power: f64,
}

impl NoiseLaw {
    /// Regresses the rows' log variances on their log sizes.
    pub fn new(rows: &[SampleMean], link: Link, variation: Variation, priors: &Priors) -> Self {
        let mut law = Self { link, power: 1.0 };
        if variation == Variation::Binary {
            return law;
        }
        // Far from the reference, an output on another scale is too skewed for its variance to tell.
        let (expected, largest) = if link.is_plain() {
            (priors.plain_power, f64::INFINITY)
        } else {
            (priors.noise_power, 3.0)
        };
        let usable = rows.iter().filter(|row| row.variance.is_normal());
        let terms = usable.map(|row| {
            let size = law.log_size(link.latent(row.mean)).clamp(-largest, largest);
            ((row.count - 1.0).min(8.0) / 3.0, size, row.variance.ln())
        });
        let terms: Vec<_> = terms.collect();
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            terms
                .iter()
                .map(|&(weight, x, y)| weight * term(x, y))
                .sum::<f64>()
        };
        let middle = sum(&|x, _| x) / sum(&|_, _| 1.0).max(f64::MIN_POSITIVE);
        let slope = (sum(&|x, y| (x - middle) * y) + POWER_WEIGHT * expected)
            / (sum(&|x, _| (x - middle).powi(2)) + POWER_WEIGHT);
        law.power = slope.clamp(0.0, 2.0);
        law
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

/// The correlation of two designs' noise on one stream, by their squared distance in lengths.
#[derive(Debug, Clone, Copy)]
pub struct Sharing {
    pub share: f64,
    pub decay: f64,
}

impl Sharing {
    pub fn new(parameters: &Hyperparameters) -> Self {
        Self {
            share: 1.0 / (1.0 + (-parameters[Name::Sharing]).exp()),
            decay: parameters[Name::Decay].exp(),
        }
    }

    pub fn correlation(&self, square: f64) -> f64 {
        self.share / (1.0 + self.decay * square)
    }
}
