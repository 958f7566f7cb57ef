//! A fitted Gaussian process, and its posterior.

use std::collections::HashMap;

use super::dense::{Cholesky, Matrix};
use super::evidence::Evidence;
use super::kernel::{Kernel, Points};
use super::misfit::Misfit;
use super::noise::{NoiseLaw, Sharing};
use super::parameters::{Hyperparameters, Name, Priors};
use super::shear::Shear;
use super::{Axes, Link, Parts, Prediction};
use crate::protocol::halt::{Halt, Halted};
use crate::simd::add_scaled;

/// Reweightings before the hyperparameters are tuned.
const REWEIGHTINGS: usize = 3;
/// With this many degrees of freedom, the rows' own variances are the best start for the noise.
const TRUSTED_FREEDOM: f64 = 12.0;

pub struct Process {
    pub link: Link,
    pub parameters: Hyperparameters,
    /// The fit at each row.
    pub latents: Vec<f64>,
    pub(super) axes: Axes,
    pub(super) kernel: Kernel,
    pub(super) points: Points,
    /// One for each row, padded like `points`.
    pub(super) coefficients: Vec<f64>,
    /// The prior mean, how far the data would move its weights, and its derivatives at the rows.
    pub(super) parts: Option<Parts>,
    pub(super) shifts: Vec<f64>,
    features: Matrix,
    priors: Priors,
    law: NoiseLaw,
    /// The noise at the reference.
    deviation: f64,
    factor: Cholesky,
    /// The rows of each design, with their misfits.
    rows_at: HashMap<Vec<i64>, Vec<(usize, Misfit)>>,
}

/// The posterior at several designs together.
pub struct Joint {
    pub predictions: Vec<Prediction>,
    /// The covariance of their means, remoteness left out.
    pub covariance: Matrix,
    points: Points,
}

impl Process {
    /// Fits `evidence`, after `steps` steps of tuning from `parameters`. `None` if its numbers overflow.
    pub fn fit(
        mut evidence: Evidence,
        mut parameters: Hyperparameters,
        steps: usize,
        halt: Halt,
    ) -> Result<Option<Self>, Halted> {
        let priors = evidence.priors;
        let smooth = |kernel: Kernel, evidence: &mut Evidence| {
            let matrix = evidence.smooth(&kernel);
            (kernel, matrix)
        };
        let pruned = |parameters: &Hyperparameters, evidence: &mut Evidence| {
            let noise = evidence
                .noise(parameters)
                .hypot(parameters[Name::Misfit].exp());
            smooth(Kernel::new(parameters, &priors).pruned(noise), evidence)
        };
        let (kernel, matrix) = pruned(&parameters, &mut evidence);
        for _ in 0..REWEIGHTINGS {
            halt.check()?;
            let (observed, freedom) = evidence.observed_noise();
            if evidence.known_noise.is_none() && freedom >= TRUSTED_FREEDOM {
                parameters[Name::Noise] = 0.5 * observed.ln();
            }
            evidence.confine(&mut parameters);
            if let Some(solution) = evidence.solve(&parameters, &kernel, &matrix) {
                evidence.relinearise(&solution);
            }
        }
        parameters.descend(steps, |parameters| {
            evidence.confine(parameters);
            halt.check()?;
            let (kernel, matrix) = smooth(Kernel::new(parameters, &priors), &mut evidence);
            Ok(evidence
                .solve(parameters, &kernel, &matrix)
                .map(|solution| {
                    let gradient = evidence.loss(parameters, &kernel, &solution).1;
                    evidence.relinearise(&solution);
                    gradient
                }))
        })?;
        evidence.confine(&mut parameters);
        let (kernel, matrix) = if steps == 0 {
            (kernel, matrix)
        } else {
            pruned(&parameters, &mut evidence)
        };
        let Some(mut solution) = evidence.solve(&parameters, &kernel, &matrix) else {
            return Ok(None);
        };
        solution.coefficients.resize(evidence.points.padded(), 0.0);
        let mut rows_at: HashMap<_, Vec<_>> = HashMap::new();
        for (row, own) in evidence
            .rows
            .iter()
            .zip(solution.misfits.into_iter().enumerate())
        {
            rows_at.entry(row.point.to_vec()).or_default().push(own);
        }
        Ok(Some(Self {
            link: evidence.link,
            deviation: evidence.noise(&parameters),
            parameters,
            axes: evidence.axes,
            kernel,
            points: evidence.points,
            coefficients: solution.coefficients,
            parts: evidence.parts,
            shifts: solution.shifts,
            features: solution.features,
            priors,
            law: evidence.law,
            latents: evidence.latents,
            factor: solution.factor,
            rows_at,
        }))
    }

    /// One replication's standard deviation on the link scale, where the mean is `latent`.
    pub fn noise(&self, latent: f64) -> f64 {
        self.deviation * self.law.relative(latent)
    }

    pub fn shear(&self) -> &Shear {
        &self.kernel.shear
    }

    /// Each variable's length, in lattice steps at the centre.
    pub fn lengths(&self) -> Vec<f64> {
        let weights = Kernel::new(&self.parameters, &self.priors).weights;
        self.axes
            .0
            .iter()
            .zip(weights)
            .map(|(axis, weight)| axis.radius / weight)
            .collect()
    }

    /// The predictions, the points' coordinates, and their whitened covariances with the rows.
    fn condition(&self, designs: &[&[i64]]) -> (Vec<Prediction>, Points, [Matrix; 2]) {
        let places = Points::new(&self.axes, designs);
        let points = self.kernel.shear.apply(&places);
        let mut cross = self.kernel.between(&points, &self.points, false);
        let mut visited = vec![None; designs.len()];
        for (j, rows) in designs
            .iter()
            .enumerate()
            .filter_map(|(j, &design)| Some((j, self.rows_at.get(design)?)))
        {
            rows.iter()
                .for_each(|(i, misfit)| cross[(j, *i)] += misfit.covariance(&rows[0].1));
            visited[j] = Some(rows[0].1);
        }
        let (mut means, features) = Parts::at(self.parts.as_ref(), &places);
        add_scaled(&mut means, 1.0, &features.times(&self.shifts));
        add_scaled(&mut means, 1.0, &cross.times(&self.coefficients));
        cross.add_product(&features, &self.features);
        let trends = features.row_squares();
        self.factor.whiten(&mut cross);
        let predict = |(j, (mean, explained)): (usize, (f64, f64))| {
            let misfit = visited[j].unwrap_or_else(|| {
                Misfit::new(&self.parameters, &self.priors, mean, places.spreads[j])
            });
            let remoteness = if visited[j].is_some() {
                0.0
            } else {
                misfit.remote * misfit.remote
            };
            let prior = self.kernel.variance(&points, j)
                + trends[j]
                + (misfit.covariance(&misfit) - remoteness);
            Prediction {
                mean,
                variance: (prior - explained).max(1e-14),
                remoteness,
            }
        };
        let predictions = means
            .into_iter()
            .zip(cross.row_squares())
            .enumerate()
            .map(predict)
            .collect();
        (predictions, points, [cross, features])
    }

    pub fn predict(&self, designs: &[&[i64]]) -> Vec<Prediction> {
        self.condition(designs).0
    }

    /// The posterior at `designs`, which must differ from each other.
    pub fn joint(&self, designs: &[&[i64]]) -> Joint {
        let (predictions, points, [whitened, features]) = self.condition(designs);
        let mut covariance = self.kernel.between(&points, &points, true);
        covariance.add_gram(1.0, &features);
        covariance.add_gram(-1.0, &whitened);
        for (j, prediction) in predictions.iter().enumerate() {
            (j + 1..designs.len()).for_each(|i| covariance[(j, i)] = covariance[(i, j)]);
            covariance[(j, j)] = prediction.variance;
        }
        Joint {
            predictions,
            covariance,
            points,
        }
    }

    /// The correlation of the noise at design `j` of `joint` with that at each, on one stream.
    pub fn correlations(&self, joint: &Joint, j: usize) -> impl Iterator<Item = f64> {
        let sharing = Sharing::new(&self.parameters);
        (0..joint.points.count)
            .map(move |i| sharing.correlation(self.kernel.square(&joint.points, i, j)))
    }
}
