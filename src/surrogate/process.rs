//! A fitted Gaussian process, and its posterior.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::Llt;

use super::evidence::Evidence;
use super::kernel::{Kernel, Points};
use super::noise::{Misfit, NoiseLaw, Sharing};
use super::parameters::{Hyperparameters, Name};
use super::shear::Shear;
use super::{Axes, Link, Parts, Prediction, times};
use crate::protocol::halt::{Halt, Halted};
use crate::simd::{add_scaled, dot};

/// Reweightings before the hyperparameters are tuned.
const REWEIGHTINGS: usize = 3;
/// With this many degrees of freedom, the rows' own variances are the best start for the noise.
const TRUSTED_FREEDOM: f64 = 12.0;

pub struct Process {
    pub link: Link,
    pub parameters: Hyperparameters,
    /// The fit at each row.
    pub latents: Vec<f64>,
    /// Those of the variables that it depends on.
    pub axes: Axes,
    pub(super) kernel: Kernel,
    pub(super) points: Points,
    /// One for each row, padded like `points`.
    pub(super) coefficients: Vec<f64>,
    /// The prior mean, how far the data would move its weights, and its derivatives at the rows.
    pub(super) parts: Option<Parts>,
    pub(super) shifts: Vec<f64>,
    features: Mat<f64>,
    law: NoiseLaw,
    /// The noise at the reference.
    deviation: f64,
    factor: Llt<f64>,
    /// The rows of each design, with their misfits.
    rows_at: HashMap<Vec<i64>, Vec<(usize, Misfit)>>,
}

/// The posterior at several designs together.
pub struct Joint {
    pub predictions: Vec<Prediction>,
    /// The covariance of their means.
    pub covariance: Mat<f64>,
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
        let smooth = |parameters: &Hyperparameters, evidence: &mut Evidence| {
            let kernel = Kernel::new(parameters);
            let matrix = evidence.smooth(&kernel);
            (kernel, matrix)
        };
        let (kernel, matrix) = smooth(&parameters, &mut evidence);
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
            let (kernel, matrix) = smooth(parameters, &mut evidence);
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
            smooth(&parameters, &mut evidence)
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

    /// The length of `variable`, in lattice steps at the centre.
    pub fn length(&self, variable: usize) -> f64 {
        let own = self.axes.find(variable);
        own.map_or(f64::INFINITY, |k| {
            self.axes.0[k].radius / self.kernel.weights[k]
        })
    }

    /// The predictions, the points' coordinates, their whitened covariances with the rows, and their features.
    fn condition(&self, designs: &[&[i64]]) -> (Vec<Prediction>, Points, [Mat<f64>; 2]) {
        let places = Points::new(&self.axes, designs);
        let points = self.kernel.shear.apply(&places);
        let mut cross = self.kernel.between(&self.points, &points, false);
        let mut visited = vec![None; designs.len()];
        for (j, &design) in designs.iter().enumerate() {
            for &(i, misfit) in self.rows_at.get(design).into_iter().flatten() {
                cross[(i, j)] += misfit.covariance(visited[j].get_or_insert(misfit));
            }
        }
        let (mut means, features) = Parts::at(self.parts.as_ref(), &places);
        add_scaled(&mut means, 1.0, &times(features.as_ref(), &self.shifts));
        add_scaled(
            &mut means,
            1.0,
            &times(cross.transpose(), &self.coefficients[..self.points.count]),
        );
        cross += &self.features * features.transpose();
        self.factor.L().solve_lower_triangular_in_place(&mut cross);
        let predict = |(j, mean): (usize, f64)| {
            let misfit = visited[j].unwrap_or_else(|| Misfit::new(&self.parameters, mean));
            let trend: f64 = features.row(j).iter().map(|own| own * own).sum();
            let prior = self.kernel.variance(&points, j) + trend + misfit.covariance(&misfit);
            let explained = dot(cross.col_as_slice(j), cross.col_as_slice(j));
            Prediction {
                mean,
                variance: (prior - explained).max(1e-14),
            }
        };
        let predictions = means.into_iter().enumerate().map(predict).collect();
        (predictions, points, [cross, features])
    }

    pub fn predict(&self, designs: &[&[i64]]) -> Vec<Prediction> {
        self.condition(designs).0
    }

    /// The posterior at `designs`, which must differ from each other.
    pub fn joint(&self, designs: &[&[i64]]) -> Joint {
        let (predictions, points, [whitened, features]) = self.condition(designs);
        let mut covariance = self.kernel.between(&points, &points, true);
        covariance += &features * features.transpose();
        covariance -= whitened.transpose() * &whitened;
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
