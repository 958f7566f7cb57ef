//! What the search believes of a design that might be confirmed.

use crate::claim::{Forecast, Tail, z_score};
use crate::compass::State;
use crate::stats::{Moments, normal_cdf};

/// The best of many sample means is lucky, so their errors are overstated by this factor.
const SELECTION_BIAS: f64 = 1.5;
/// The weight, in degrees of freedom, of the other designs' variance beside a design's own.
const BORROWED_FREEDOM: f64 = 4.0;

/// A candidate for confirmation. It need not have been visited.
#[derive(Debug, Clone)]
pub struct Belief {
    pub point: Vec<i64>,
    /// The objective, signed so that less is better.
    pub cost: f64,
    /// One for each limit.
    pub limits: Vec<Forecast>,
}

impl Belief {
    /// The chance that it meets every limit.
    pub fn credence(&self) -> f64 {
        self.limits
            .iter()
            .map(|forecast| normal_cdf(z_score(-forecast.excess, forecast.error)))
            .product()
    }

    /// The same on the scales on which tests of these `tails` are planned.
    pub fn rescaled(&self, tails: &[Tail]) -> Self {
        let forecasts = self.limits.iter().zip(tails);
        Self {
            limits: forecasts
                .map(|(forecast, tail)| tail.rescale(*forecast))
                .collect(),
            ..self.clone()
        }
    }

    /// Its breaches in all, each over its scale and `errors` standard errors to the bad side.
    pub fn violation(&self, scales: &[f64], errors: f64) -> f64 {
        self.limits
            .iter()
            .zip(scales)
            .map(|(forecast, scale)| (forecast.excess + errors * forecast.error).max(0.0) / scale)
            .sum()
    }
}

/// The standard deviation of `output` at each observed design, by number. A small sample leans
/// on the median of the others, as its values may agree by chance.
fn steadied_noise(state: &State, output: usize) -> impl Fn(&Moments) -> f64 + use<> {
    let variances = state
        .archive
        .observed()
        .map(|(_, design)| design.all[output].variance());
    let mut variances: Vec<f64> = variances.filter(|&variance| variance > 0.0).collect();
    let middle = variances.len() / 2;
    let typical = if variances.is_empty() {
        0.0
    } else {
        *variances.select_nth_unstable_by(middle, f64::total_cmp).1
    };
    move |sample| {
        let freedom = sample.count() as f64 - 1.0 + BORROWED_FREEDOM;
        ((sample.squares() + BORROWED_FREEDOM * typical) / freedom).sqrt()
    }
}

/// Every observed design, judged by its own sample alone.
pub fn sample_beliefs(state: &State) -> Vec<Belief> {
    let observed = state.archive.observed().map(|(number, _)| number);
    observed.map(sample_belief(state)).collect()
}

/// The same for one of them, by its number.
pub fn sample_belief(state: &State) -> impl Fn(usize) -> Belief {
    let goal = &state.goal;
    let noises: Vec<_> = goal
        .limits
        .iter()
        .map(|limit| steadied_noise(state, limit.output))
        .collect();
    let objective_noise = steadied_noise(state, goal.objective);
    move |number| {
        let design = &state.archive.designs[number];
        let root = (design.count() as f64).sqrt();
        let limits = goal.limits.iter().zip(&noises).map(|(limit, noise)| {
            let sample = &design.all[limit.output];
            let noise = noise(sample);
            Forecast {
                excess: limit.excess(sample.mean()),
                error: SELECTION_BIAS * noise / root,
                shared: 0.0,
                noise,
                skewness: 0.0,
            }
        });
        let objective = &design.all[goal.objective];
        Belief {
            point: state.archive.points[number].clone(),
            cost: goal.sign() * objective.mean() + objective_noise(objective) / root,
            limits: limits.collect(),
        }
    }
}
