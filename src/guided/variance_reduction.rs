//! What simulating each of some designs would teach of one output.
//!
//! A Gaussian process's variance does not depend on the values observed. So a design can be
//! allowed for as soon as it is chosen, and so can one that is still running.

use crate::simd::dot;
use crate::surrogate::{Joint, Process};

pub struct VarianceReduction<'a> {
    process: &'a Process,
    joint: Joint,
    shares_streams: bool,
    /// The noise of each option's sample mean, and that mean's variance given the options chosen.
    noises: Vec<f64>,
    variances: Vec<f64>,
    /// Each option's covariance with each contender, times the root of the contender's stake over
    /// its first variance.
    covariances: Vec<Vec<f64>>,
    /// The columns of the chosen options' Cholesky factor.
    columns: Vec<Vec<f64>>,
}

impl<'a> VarianceReduction<'a> {
    /// The first `options` are the contenders, with these `stakes`. If `is_relative`, only a
    /// contender's difference from the very first matters.
    pub fn new(
        process: &'a Process,
        options: &[&[i64]],
        stakes: &[f64],
        is_relative: bool,
        replications: f64,
        shares_streams: bool,
    ) -> Self {
        let joint = process.joint(options);
        let (c, base) = (&joint.covariance, f64::from(is_relative));
        let variance = |t: usize| (c[(t, t)] + base * (c[(0, 0)] - 2.0 * c[(t, 0)])).max(1e-12);
        let scales: Vec<f64> = stakes
            .iter()
            .enumerate()
            .map(|(t, stake)| (stake / variance(t)).sqrt())
            .collect();
        let with_contenders = |i: usize| {
            scales
                .iter()
                .enumerate()
                .map(|(t, scale)| scale * (c[(t, i)] - base * c[(0, i)]))
                .collect()
        };
        let noises: Vec<f64> = joint
            .predictions
            .iter()
            .map(|p| process.noise(p.mean) / replications.sqrt())
            .collect();
        let variances = joint
            .predictions
            .iter()
            .zip(&noises)
            .map(|(p, noise)| p.error().powi(2) + noise * noise + 1e-12);
        Self {
            process,
            shares_streams,
            variances: variances.collect(),
            noises,
            covariances: (0..options.len()).map(with_contenders).collect(),
            columns: Vec::new(),
            joint,
        }
    }

    /// Conditions on a sample mean at `option`, whatever its value will be.
    pub fn observe(&mut self, option: usize) {
        let shared = if self.shares_streams {
            self.noises[option]
        } else {
            0.0
        };
        let noise = self
            .process
            .correlations(&self.joint, option)
            .zip(&self.noises);
        let smooth = self.joint.covariance.column(option);
        let mut column: Vec<f64> = noise
            .zip(smooth)
            .map(|((correlation, noise), smooth)| smooth + correlation * noise * shared)
            .collect();
        for earlier in &self.columns {
            let weight = earlier[option];
            column
                .iter_mut()
                .zip(earlier)
                .for_each(|(entry, other)| *entry -= other * weight);
        }
        let root = self.variances[option].sqrt();
        let learnt: Vec<f64> = self.covariances[option].iter().map(|c| c / root).collect();
        for ((entry, variance), covariances) in column
            .iter_mut()
            .zip(&mut self.variances)
            .zip(&mut self.covariances)
        {
            *entry /= root;
            *variance = (*variance - *entry * *entry).max(1e-6 * *variance);
            covariances
                .iter_mut()
                .zip(&learnt)
                .for_each(|(c, learnt)| *c -= learnt * *entry);
        }
        self.columns.push(column);
    }

    /// Adds to each option's value the shares of the contenders' variances that it would remove,
    /// times their stakes.
    pub fn add_values(&self, values: &mut [f64]) {
        let options = self.covariances.iter().zip(&self.variances);
        for (value, (covariances, variance)) in values.iter_mut().zip(options) {
            *value += dot(covariances, covariances) / variance;
        }
    }
}
