//! What simulating each of some designs would teach of one output.
//!
//! A Gaussian process's variance does not depend on the values observed. So a design can be
//! allowed for as soon as it is chosen, and so can one that is still running.

use crate::compass::State;
use crate::simd::dot;
use crate::surrogate::{GaussianProcess, JointPosterior};

/// What a round could simulate, and what is under way already.
pub struct Offer<'a> {
    /// They differ from each other, and the first are the round's `options`.
    pub points: Vec<&'a [i64]>,
    pub options: usize,
    /// The replications that an option would get.
    pub replications: f64,
    /// Each point that has replications under way, by its place, and their number.
    pub running: Vec<(usize, f64)>,
    pub shares_streams: bool,
}

impl<'a> Offer<'a> {
    pub fn new(state: &'a State, mut points: Vec<&'a [i64]>, replications: f64) -> Self {
        let (options, mut running) = (points.len(), Vec::new());
        for design in state.data.designs().filter(|design| design.running() > 0) {
            let (point, count) = (design.point(), design.running());
            let place = points[..options].iter().position(|&option| option == point);
            running.push((place.unwrap_or(points.len()), count as f64));
            points.extend(place.is_none().then_some(point));
        }
        Self {
            points,
            options,
            replications,
            running,
            shares_streams: state.settings.streams.common,
        }
    }
}

pub struct VarianceReduction<'a> {
    process: &'a GaussianProcess,
    joint: JointPosterior,
    shares_streams: bool,
    /// The design in `joint` of each sample mean: first of so many `options`, then of those under way.
    designs: Vec<usize>,
    options: usize,
    /// The noise of each option's sample mean, and that mean's variance given the options chosen.
    noises: Vec<f64>,
    variances: Vec<f64>,
    /// Each option's covariance with each contender, times the root of the contender's weight over
    /// its first variance.
    covariances: Vec<Vec<f64>>,
    /// The columns of the chosen options' Cholesky factor.
    columns: Vec<Vec<f64>>,
}

impl<'a> VarianceReduction<'a> {
    /// The first `options` are the contenders, with these `weights`. If `is_relative`, only a
    /// contender's difference from the very first matters.
    pub fn new(
        process: &'a GaussianProcess,
        offer: &Offer,
        weights: &[f64],
        is_relative: bool,
    ) -> Self {
        let joint = process.joint(&offer.points);
        let options = (0..offer.options).map(|i| (i, offer.replications));
        let means: Vec<(usize, f64)> = options.chain(offer.running.iter().copied()).collect();
        let (c, base) = (&joint.covariance, f64::from(is_relative));
        let variance = |t: usize| (c[(t, t)] + base * (c[(0, 0)] - 2.0 * c[(t, 0)])).max(1e-12);
        let scales: Vec<f64> = weights
            .iter()
            .enumerate()
            .map(|(t, weight)| (weight / variance(t)).sqrt())
            .collect();
        let with_contenders = |i: usize| {
            scales
                .iter()
                .enumerate()
                .map(|(t, scale)| scale * (c[(t, i)] - base * c[(0, i)]))
                .collect()
        };
        let noise =
            |&(i, count): &(usize, f64)| process.noise(joint.predictions[i].mean) / count.sqrt();
        let noises: Vec<f64> = means.iter().map(noise).collect();
        let variances = means
            .iter()
            .zip(&noises)
            .map(|(&(i, _), noise)| joint.predictions[i].variance + noise * noise + 1e-12);
        let mut reduction = Self {
            process,
            shares_streams: offer.shares_streams,
            options: offer.options,
            variances: variances.collect(),
            noises,
            covariances: means.iter().map(|mean| with_contenders(mean.0)).collect(),
            designs: means.iter().map(|mean| mean.0).collect(),
            columns: Vec::new(),
            joint,
        };
        (offer.options..means.len()).for_each(|mean| reduction.observe(mean));
        reduction
    }

    /// Conditions on a sample mean at `option`, whatever its value will be.
    pub fn observe(&mut self, option: usize) {
        let shared = if self.shares_streams {
            self.noises[option]
        } else {
            0.0
        };
        let design = self.designs[option];
        let correlations: Vec<f64> = self.process.correlations(&self.joint, design).collect();
        let smooth = self.joint.covariance.col_as_slice(design);
        // The round has streams of its own. Those under way are taken for one earlier round.
        let is_beside = |other: usize| (other < self.options) == (option < self.options);
        let covariance = |(other, (&i, noise)): (usize, (&usize, &f64))| {
            smooth[i] + correlations[i] * noise * if is_beside(other) { shared } else { 0.0 }
        };
        let means = self.designs.iter().zip(&self.noises).enumerate();
        let mut column: Vec<f64> = means.map(covariance).collect();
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

    /// Adds to each option o the value Σ weight_t cov(o, t)² / (var(o) var(t)), over the contenders t.
    pub fn add_values(&self, values: &mut [f64]) {
        let options = self.covariances.iter().zip(&self.variances);
        for (value, (covariances, variance)) in values.iter_mut().zip(options) {
            *value += dot(covariances, covariances) / variance;
        }
    }
}
