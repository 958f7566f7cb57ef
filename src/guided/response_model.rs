//! The model of one response: the objective, a limited output, or the chance of failing.

use super::candidate::Candidate;
use super::smoothing::Calibration;
use crate::surrogate::{Link, Prediction, Surface};

/// Covariances are found for so many designs at a time.
const CHUNK: usize = 32;

/// It is signed so that less is better. For a limit, zero is its bound.
pub struct ResponseModel {
    pub surface: Surface,
    pub sign: f64,
    /// For a chance, whose surface is that of a smoothed step.
    pub calibration: Option<Calibration>,
    pub rows: usize,
    /// Whether confirmation will test it.
    pub is_tested: bool,
}

impl ResponseModel {
    pub fn link(&self) -> &Link {
        let calibrated = self.calibration.as_ref();
        calibrated.map_or(self.surface.link(), |calibration| &calibration.link)
    }

    /// One replication's standard deviation on the link scale, where the mean is `latent`.
    pub fn noise(&self, latent: f64) -> f64 {
        match self.calibration {
            Some(calibration) => calibration.link.slope(latent).powf(-0.5),
            None => self.surface.noise(latent),
        }
    }

    /// The signed latent value, from the surface's own.
    pub fn signed(&self, latent: f64) -> f64 {
        match self.calibration {
            Some(Calibration { offset, slope, .. }) => offset + slope * latent,
            None => self.sign * latent,
        }
    }

    /// What turns the surface's variances and covariances into the response's: a factor, and a sum to add.
    pub fn stretch(&self) -> (f64, f64) {
        self.calibration
            .map_or((1.0, 0.0), |own| (own.slope * own.slope, own.variance))
    }

    /// The signed predictions.
    pub fn predict(&self, points: &[&[i64]]) -> impl Iterator<Item = Prediction> {
        let (stretch, offset_variance) = self.stretch();
        self.surface
            .predict(points)
            .into_iter()
            .map(move |own| Prediction {
                mean: self.signed(own.mean),
                variance: stretch * own.variance + offset_variance,
            })
    }

    /// For each of `others`, the covariance of the model's error there with that at `point`, and the
    /// correlation of their noise on one stream.
    pub fn relations(&self, point: &[i64], others: &[&Candidate]) -> Vec<(f64, f64)> {
        let Some(process) = self.surface.process() else {
            return vec![(0.0, 0.0); others.len()];
        };
        let (stretch, offset_variance) = self.stretch();
        let of_chunk = |chunk: &[&Candidate]| {
            let others = chunk.iter().map(|other| &other.point[..]);
            let joint = process.joint(&[point].into_iter().chain(others).collect::<Vec<_>>());
            let each = process.correlations(&joint, 0).enumerate().skip(1);
            let pair = |(i, noise)| (stretch * joint.covariance[(i, 0)] + offset_variance, noise);
            each.map(pair).collect::<Vec<_>>()
        };
        others.chunks(CHUNK).flat_map(of_chunk).collect()
    }

    /// The standard error, on the link scale, of a test of `replications` at the bound.
    pub fn test_error(&self, replications: f64) -> f64 {
        if self.is_tested {
            self.noise(0.0) / replications.max(1.0).sqrt()
        } else {
            0.0
        }
    }

    /// The output's own value at a signed latent one.
    pub fn mean(&self, signed: f64) -> f64 {
        self.link().mean(self.sign * signed)
    }

    /// How far past the bound a signed latent value lies, in the output's own units.
    pub fn excess(&self, signed: f64) -> f64 {
        self.sign * (self.mean(signed) - self.mean(0.0))
    }

    /// A prediction's standard error and one replication's deviation, in the output's own units.
    pub fn deviations(&self, prediction: &Prediction) -> (f64, f64) {
        let latent = self.sign * prediction.mean;
        let slope = self.link().slope(latent);
        (slope * prediction.error(), slope * self.noise(latent))
    }
}
