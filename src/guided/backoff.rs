//! The designs worth confirming: the best at each of several back-offs from the limits.

use super::candidate::Candidate;
use super::descent::{descend, repair};
use super::model::Model;
use super::optima::{CAUTION, Optima};
use super::response_model::ResponseModel;
use crate::claim::Forecast;
use crate::confirm::Predictive;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::surrogate::Prediction;

/// In standard errors of a test's outcome.
const BACKOFFS: [f64; 8] = [0.5, 1.5, 2.2, 3.0, 3.8, 4.8, 6.5, 9.0];
/// How often a design is repaired, and the part of a limit's shortfall that is made up each time.
const REPAIRS: usize = 6;
const REPAIR_SHARE: f64 = 0.3;
/// On a log or logit scale, good days rule out a high mean and say little of how low it is. So the
/// error is discounted by this much for each unit by which a design stands deeper than the incumbent.
const HARMLESS_ERROR: f64 = 0.7;
/// The designs that a plan likes best are those where the model errs on the good side. With
/// separate limits there is one design for each back-off, and so no such choice.
const SELECTION_BIAS: f64 = 1.25;
/// A design that has not proved itself must be this many standard errors from failing too often.
const SURE_TO_WORK: f64 = 2.0;

pub fn candidates(
    mut optima: Optima,
    anchor: Option<usize>,
    rng: &mut SolverRng,
) -> Result<Vec<Predictive>, Halted> {
    let (model, incumbent, tests) = (optima.pool.model, optima.incumbent().clone(), optima.tests);
    // The standard errors of a test's outcome, as seen from now.
    let errors = |own: &[Prediction]| -> Vec<f64> {
        let each = model.responses.iter().zip(own).zip(&incumbent.predictions);
        each.map(|((response, own), incumbent)| {
            response
                .test_error(tests)
                .hypot(one_sided_error(response, own, incumbent))
        })
        .collect()
    };
    // Without a limit, the best design has been found already.
    let count = BACKOFFS.len() * usize::from(!model.state.goal.limits.is_empty());
    for backoff in BACKOFFS.into_iter().take(count) {
        let mut margins: Vec<f64> = errors(&incumbent.predictions)
            .iter()
            .map(|error| backoff * error)
            .collect();
        let radii = 1.0 + backoff / 4.0;
        let mut point = descend(model, &incumbent.point, &margins, radii, rng)?;
        // Among many limits, a few always have a good mean only because little is known there.
        for _ in 0..REPAIRS * usize::from(model.is_sparse()) {
            let own = model.predict(&[&point])?.remove(0);
            for ((margin, p), error) in margins.iter_mut().zip(&own).zip(errors(&own)).skip(1) {
                let shortfall = p.mean + backoff * error;
                *margin = margin.min(-p.mean).max(if shortfall > 0.0 {
                    REPAIR_SHARE * shortfall - p.mean
                } else {
                    0.0
                });
            }
            point = repair(model, &point, &margins, radii, rng)?;
        }
        optima.pool.add([point])?;
    }
    let state = model.state;
    let anchor = anchor.map(|design| state.data.point(design).to_vec());
    let anchor = optima
        .pool
        .add(anchor)?
        .first()
        .copied()
        .unwrap_or(optima.incumbent);
    optima
        .pool
        .add(state.finalists().chain(state.starts()).map(<[i64]>::to_vec))?;
    let data = model.state.data.known();
    let works = |candidate: &&Candidate| {
        let never_failed = data
            .find(&candidate.point)
            .is_some_and(|design| design.failures() == 0);
        // Where a design can both fail and work, a few successes may be luck.
        let errors = if never_failed { 0.0 } else { SURE_TO_WORK };
        never_failed && data.background_failure_rate() == 0.0
            || model
                .failing(candidate)
                .is_none_or(|p| p.mean + errors * p.error() < 0.0)
    };
    let anchor = &optima.pool.candidates[anchor];
    let offered: Vec<&Candidate> = optima.pool.candidates.iter().filter(works).collect();
    let mut candidates: Vec<Predictive> = offered
        .iter()
        .map(|own| predictive(model, own, &incumbent))
        .collect();
    for j in 1..=state.goal.limits.len() {
        model.halt.check()?;
        let relations = model.responses[j].relations(&anchor.point, &offered);
        for ((predictive, own), (covariance, correlation)) in
            candidates.iter_mut().zip(&offered).zip(relations)
        {
            let errors = own.predictions[j].error() * anchor.predictions[j].error();
            let alike = if own.point == anchor.point {
                1.0
            } else {
                (covariance / errors.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
            };
            let forecast = &mut predictive.limits[j - 1];
            (forecast.shared, forecast.correlation) = (alike * forecast.error, correlation);
        }
    }
    Ok(candidates)
}

/// The standard error of a prediction towards the bad side.
fn one_sided_error(response: &ResponseModel, own: &Prediction, incumbent: &Prediction) -> f64 {
    let depth =
        f64::from(!response.link().is_plain()) * (incumbent.mean.min(0.0) - own.mean).max(0.0);
    (own.error() - HARMLESS_ERROR * depth).max(own.error().min(incumbent.error()))
}

/// The model's view of `candidate`, in the outputs' own units.
fn predictive(model: &Model, candidate: &Candidate, incumbent: &Candidate) -> Predictive {
    let bias = if model.is_sparse() {
        1.0
    } else {
        SELECTION_BIAS
    };
    let forecast = |j: usize| {
        let (response, prediction) = (&model.responses[j], &candidate.predictions[j]);
        let (link, excess) = (response.link(), response.excess(prediction.mean));
        // The slope between the mean and the bound keeps their distance in standard errors.
        let slope = if prediction.mean.abs() > 1e-6 {
            excess / prediction.mean
        } else {
            link.slope(0.0)
        };
        let noise = response.deviations(prediction).1;
        // An output with a bound on its good side is about as skewed as it is noisy.
        let skewness = f64::from(!link.is_plain()) * response.noise(0.0).min(3.0);
        Forecast {
            excess,
            error: bias * slope * one_sided_error(response, prediction, &incumbent.predictions[j]),
            noise,
            tilt: skewness * noise,
            ..Forecast::default()
        }
    };
    let (objective, own) = (&model.responses[0], &candidate.predictions[0]);
    let cost = |errors: f64| objective.sign * objective.mean(own.mean + errors * own.error());
    Predictive {
        point: candidate.point.clone(),
        cost: cost(CAUTION),
        objective: cost(0.0),
        objective_error: cost(1.0) - cost(0.0),
        limits: (1..=model.state.goal.limits.len()).map(forecast).collect(),
    }
}
