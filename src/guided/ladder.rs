//! The designs worth confirming, from bold to safe.

use super::descent::descend;
use super::model::Model;
use super::pool::Candidate;
use super::survey::Survey;
use crate::claim::Forecast;
use crate::confirm::Belief;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;

/// A design that has not proved itself must be this many standard errors from failing too often.
const SURE_TO_WORK: f64 = 2.0;

pub fn beliefs(mut survey: Survey, rng: &mut SolverRng) -> Result<Vec<Belief>, Halted> {
    let (model, lead, tests) = (survey.pool.model, survey.lead().clone(), survey.tests);
    // The standard errors of a test's outcome, as seen from now.
    let terms = model.terms.iter().zip(&lead.predictions);
    let errors: Vec<f64> = terms
        .map(|(term, p)| term.test_error(tests).hypot(p.error()))
        .collect();
    let rungs = if model.state.goal.limits.is_empty() {
        1
    } else {
        usize::MAX
    };
    for rung in model.tuning.rungs.into_iter().take(rungs) {
        let margins: Vec<f64> = errors.iter().map(|error| rung * error).collect();
        survey.pool.add([descend(
            model,
            &lead.point,
            &margins,
            1.0 + rung / 4.0,
            rng,
        )?])?;
    }
    let running = model.state.archive.running();
    survey.pool.add(running.map(|pair| pair.0.to_vec()))?;
    let archive = model.state.known();
    let works = |candidate: &&Candidate| {
        let never_failed = archive
            .find(&candidate.point)
            .is_some_and(|design| archive.designs[design].failures == 0);
        // Where a design can both fail and work, a few successes may be luck.
        let errors = if never_failed { 0.0 } else { SURE_TO_WORK };
        never_failed && archive.chance_failures() == 0.0
            || model
                .failing(candidate)
                .is_none_or(|p| p.mean + errors * p.error() < 0.0)
    };
    Ok(survey
        .pool
        .candidates
        .iter()
        .filter(works)
        .map(|candidate| believe(model, candidate, &lead))
        .collect())
}

/// The model's view of `candidate`, in the outputs' own units.
fn believe(model: &Model, candidate: &Candidate, lead: &Candidate) -> Belief {
    let forecast = |j: usize| {
        let (term, prediction) = (&model.terms[j], &candidate.predictions[j]);
        let (link, excess) = (term.link(), term.excess(prediction.mean));
        // On a log or logit scale, the error in a slope only decides how much safer a deeper design is.
        let (own, leads) = (prediction.error(), &lead.predictions[j]);
        let depth = if link.is_plain() {
            0.0
        } else {
            (leads.mean.min(0.0) - prediction.mean).max(0.0)
        };
        let error = (own - model.tuning.harmless_error * depth).max(own.min(leads.error()));
        // The slope between the mean and the bound keeps their distance in standard errors.
        let slope = if prediction.mean.abs() > 1e-6 {
            excess / prediction.mean
        } else {
            link.slope(0.0)
        };
        Forecast {
            excess,
            error: model.tuning.selection_bias * slope * error,
            shared: model.tuning.shared_error * slope * own.min(leads.error()),
            noise: term.deviations(prediction).1,
            // An output with a bound on its good side is about as skewed as it is noisy.
            skewness: if link.is_plain() {
                0.0
            } else {
                term.noise(0.0).min(3.0)
            },
        }
    };
    let (objective, own) = (&model.terms[0], &candidate.predictions[0]);
    Belief {
        point: candidate.point.clone(),
        cost: objective.sign * objective.mean(own.mean + model.tuning.caution * own.error()),
        limits: (1..=model.state.goal.limits.len()).map(forecast).collect(),
    }
}
