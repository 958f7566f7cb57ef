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

pub fn beliefs(
    mut survey: Survey,
    anchor: Option<usize>,
    rng: &mut SolverRng,
) -> Result<Vec<Belief>, Halted> {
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
    let state = model.state;
    let anchor = anchor.map(|design| state.archive.points[design].clone());
    let anchor = survey
        .pool
        .add(anchor)?
        .first()
        .copied()
        .unwrap_or(survey.lead);
    survey.pool.add(state.finalists().cloned())?;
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
    let anchor = &survey.pool.candidates[anchor];
    let offered: Vec<&Candidate> = survey.pool.candidates.iter().filter(works).collect();
    let mut beliefs: Vec<Belief> = offered
        .iter()
        .map(|own| believe(model, own, &lead))
        .collect();
    for j in 1..=state.goal.limits.len() {
        model.halt.check()?;
        let relations = model.terms[j].relations(&anchor.point, &offered);
        for ((belief, own), (covariance, correlation)) in
            beliefs.iter_mut().zip(&offered).zip(relations)
        {
            let errors = own.predictions[j].error() * anchor.predictions[j].error();
            let alike = if own.point == anchor.point {
                1.0
            } else {
                (covariance / errors.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
            };
            let forecast = &mut belief.limits[j - 1];
            (forecast.shared, forecast.correlation) = (alike * forecast.error, correlation);
        }
    }
    Ok(beliefs)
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
        let noise = term.deviations(prediction).1;
        // An output with a bound on its good side is about as skewed as it is noisy.
        let skewness = if link.is_plain() {
            0.0
        } else {
            term.noise(0.0).min(3.0)
        };
        Forecast {
            excess,
            error: model.tuning.selection_bias * slope * error,
            noise,
            tilt: skewness * noise,
            ..Forecast::default()
        }
    };
    let (objective, own) = (&model.terms[0], &candidate.predictions[0]);
    let cost = |errors: f64| objective.sign * objective.mean(own.mean + errors * own.error());
    Belief {
        point: candidate.point.clone(),
        cost: cost(model.tuning.caution),
        objective: (cost(0.0), cost(1.0) - cost(0.0)),
        limits: (1..=model.state.goal.limits.len()).map(forecast).collect(),
    }
}
