//! A process's hyperparameters, their priors, and the descent that tunes them.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::{Axes, shear};
use crate::protocol::halt::Halted;

/// The hyperparameters that every process has. Each is stored as a logarithm, or for `Sharing`
/// as a logit.
#[derive(Debug, Clone, Copy)]
pub enum Name {
    Relevance,
    Full,
    Additive,
    Linear,
    Quadratic,
    Sharpness,
    Noise,
    Sharing,
    Decay,
    Misfit,
    Far,
    Remote,
}

pub const NAMES: usize = Name::Remote as usize + 1;

/// A normal prior on a hyperparameter's logarithm.
#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub mean: f64,
    pub deviation: f64,
}

/// What is expected of an output before it is seen. Sizes are standard deviations on the link scale.
#[derive(Debug, Clone, Copy)]
pub struct Priors {
    /// The variables' common inverse length.
    pub relevance: Prior,
    /// The scale of each variable's own departure from it, which has Student's law.
    pub relevance_spread: f64,
    /// The size of the kernel's part in all variables at once.
    pub full: Prior,
    /// The size of its sum of parts in one variable each.
    pub additive: Prior,
    pub linear: Prior,
    pub quadratic: Prior,
    /// The size of a curvature that all variables have in common, which few designs suffice to show.
    pub bowl: f64,
    /// How much shorter the additive part's lengths are.
    pub sharpness: Prior,
    /// The rate of the Laplace prior on each multiple of the shear, and the most variables that have one.
    pub shear_rate: f64,
    pub most_sheared: usize,
    /// The most pairs of a number and a choice's value, for each pair to have a multiple too.
    pub most_shifts: usize,
    /// The odds of the share of the noise that a stream gives to like designs alike.
    pub sharing: Prior,
    /// How fast that share falls with distance.
    pub decay: Prior,
    /// A design's own departure from the smooth surface.
    pub misfit: Prior,
    /// More of it for each unit between the output and its reference: an overloaded queue need only
    /// be known to be bad.
    pub far: Prior,
    /// More of it at one radius from the centre, and the power of the distance by which that grows.
    pub remote: Prior,
    pub remote_power: f64,
    /// The power of the mean in the noise's variance, on a log or logit scale and on a plain one.
    pub noise_power: f64,
    pub plain_power: f64,
    /// The weight of the rows' own variances beside their means, which would take the noise to be
    /// too small where shared streams cancel it.
    pub variances_weight: f64,
}

impl Priors {
    fn each(&self) -> [Prior; NAMES] {
        // The replications' own variances speak for the noise.
        let noise = Prior {
            mean: -1.0,
            deviation: 3.0,
        };
        [
            self.relevance,
            self.full,
            self.additive,
            self.linear,
            self.quadratic,
            self.sharpness,
            noise,
            self.sharing,
            self.decay,
            self.misfit,
            self.far,
            self.remote,
        ]
    }
}

/// The named hyperparameters, then each variable's log relevance, then the multiples of the shear.
/// A gradient has the same form. The other fields are the number of variables and the shear's pairs.
#[derive(Debug, Clone, PartialEq)]
pub struct Hyperparameters(pub(super) Vec<f64>, usize, Arc<[(usize, usize)]>);

impl Index<Name> for Hyperparameters {
    type Output = f64;

    fn index(&self, name: Name) -> &f64 {
        &self.0[name as usize]
    }
}

impl IndexMut<Name> for Hyperparameters {
    fn index_mut(&mut self, name: Name) -> &mut f64 {
        &mut self.0[name as usize]
    }
}

const STUDENT_FREEDOM: f64 = 3.0;
/// No logarithm goes further from zero.
const LARGEST: f64 = 12.0;
/// The steps of the descent, in those logarithms and in the multiples of the shear.
const FIRST_STEP: f64 = 0.2;
const FIRST_SHEAR_STEP: f64 = 0.1;
const LONGEST_STEP: f64 = 0.7;

impl Hyperparameters {
    /// The priors' mode.
    pub fn expected(priors: &Priors, axes: &Axes) -> Self {
        let named = priors.each().map(|prior| prior.mean);
        let (dimension, pairs) = (axes.0.len(), shear::pairs(axes, priors));
        Self(
            [&named[..], &vec![0.0; dimension + pairs.len()]].concat(),
            dimension,
            pairs.into(),
        )
    }

    pub(super) fn zeros(&self) -> Self {
        Self(vec![0.0; self.0.len()], self.1, self.2.clone())
    }

    /// For each of [`Self::shears`], the variable that takes it in and the one that it multiplies.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.2.iter().copied()
    }

    pub(super) fn shears(&self) -> &[f64] {
        &self.0[NAMES + self.1..]
    }

    pub(super) fn shears_mut(&mut self) -> &mut [f64] {
        &mut self.0[NAMES + self.1..]
    }

    pub(super) fn variables(&self) -> &[f64] {
        &self.0[NAMES..][..self.1]
    }

    /// Adds to a gradient the slope by variable `k`'s inverse length, which has a common factor.
    pub(super) fn add_to_variable(&mut self, k: usize, slope: f64) {
        self.0[NAMES + k] += slope;
        self[Name::Relevance] += slope;
    }

    pub(super) fn variance(&self, name: Name) -> f64 {
        (2.0 * self[name]).exp()
    }

    /// Minus the log prior, whose gradient is added to `gradient`.
    pub(super) fn penalty(&self, priors: &Priors, gradient: &mut Self) -> f64 {
        let mut penalty = 0.0;
        for ((value, slope), prior) in self.0.iter().zip(&mut gradient.0).zip(priors.each()) {
            let z = (value - prior.mean) / prior.deviation;
            penalty += 0.5 * z * z;
            *slope += z / prior.deviation;
        }
        // Heavy tails let a few variables matter far more than the rest (Eriksson and Jankowiak).
        let width = STUDENT_FREEDOM * priors.relevance_spread.powi(2);
        for (value, slope) in self.variables().iter().zip(&mut gradient.0[NAMES..]) {
            penalty += 0.5 * (STUDENT_FREEDOM + 1.0) * (value * value / width).ln_1p();
            *slope += (STUDENT_FREEDOM + 1.0) * value / (width + value * value);
        }
        for (value, slope) in self.shears().iter().zip(gradient.shears_mut()) {
            let rate = priors.shear_rate;
            penalty += rate * value.abs();
            *slope += if *value == 0.0 {
                -slope.clamp(-rate, rate)
            } else {
                rate * value.signum()
            };
        }
        penalty
    }

    /// Takes `steps` steps of Rprop (Riedmiller and Braun, 1993). It reads only the gradient's
    /// signs, so rounding seldom changes its path, and the function may drift between steps.
    pub(super) fn descend(
        &mut self,
        steps: usize,
        mut gradient: impl FnMut(&mut Self) -> Result<Option<Self>, Halted>,
    ) -> Result<(), Halted> {
        let mut moves = vec![(FIRST_STEP, 0.0); self.0.len()];
        let first_shear = NAMES + self.1;
        moves[first_shear..].fill((FIRST_SHEAR_STEP, 0.0));
        for _ in 0..steps {
            let Some(slopes) = gradient(self)? else {
                break;
            };
            let before = self.shears().to_vec();
            for ((value, (size, last)), slope) in self.0.iter_mut().zip(&mut moves).zip(slopes.0) {
                let sign = if slope.abs() > 1e-3 {
                    slope.signum()
                } else {
                    0.0
                };
                let agreement = sign * *last;
                if agreement != 0.0 {
                    *size = (*size * if agreement > 0.0 { 1.3 } else { 0.5 }).min(LONGEST_STEP);
                }
                *value = (*value - sign * *size).clamp(-LARGEST, LARGEST);
                *last = if agreement < 0.0 { 0.0 } else { sign };
            }
            // A shear stops at zero, where most belong.
            for (value, before) in self.shears_mut().iter_mut().zip(before) {
                if *value * before < 1e-12 && before != 0.0 {
                    *value = 0.0;
                }
            }
        }
        Ok(())
    }
}
