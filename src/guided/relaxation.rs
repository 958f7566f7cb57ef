//! What loosening a tight limit would gain, by the model around the answer.

use super::descent::{descend, descend_near};
use super::model::Model;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::{Limit, Relaxation};

/// A limit is loosened by this part of its distance from zero or, for a share, from one.
const LOOSENING: f64 = 0.1;
/// How many radii from the answer the model is trusted, tried in turn until the limit binds.
const DESCENT_RADII: [f64; 3] = [3.0, 10.0, 30.0];
/// The most room that a design keeps inside a limit, in the model's standard errors.
const ROOM: f64 = 5.0;

/// One for each limit.
pub fn relaxations(
    model: &Model,
    answer: &[i64],
    rng: &mut SolverRng,
) -> Result<Vec<Option<Relaxation>>, Halted> {
    // Both solutions keep the room that the answer has, up to what confirming it takes.
    let at_answer = model.predict(&[answer])?.remove(0);
    let margins: Vec<f64> = at_answer
        .iter()
        .map(|p| (-p.mean).clamp(0.0, ROOM * p.error()))
        .collect();
    let tight = descend(model, answer, &margins, DESCENT_RADII[0], rng)?;
    let objective = &model.responses[0];
    let before = model.predict(&[&tight])?.remove(0);
    let mut relaxations = Vec::new();
    for (j, limit) in (1..).zip(&model.state.goal.limits) {
        let (response, mut looser) = (&model.responses[j], margins.clone());
        let bound = limit.bound + limit.sign() * loosening(model, j, limit);
        looser[j] -= response.sign * response.link().latent(bound);
        let mut after = before.clone();
        for radii in DESCENT_RADII {
            let loose = descend_near(model, j, &tight, &looser, radii, rng)?;
            after = model.predict(&[&loose])?.remove(0);
            if model
                .axes
                .coordinates(&loose)
                .all(|u| u.abs() < 0.5 * radii)
            {
                break;
            }
        }
        let uses_it = after[j].mean + margins[j] > 0.0 && after[0].mean < before[0].mean;
        let gain =
            objective.sign * (objective.mean(before[0].mean) - objective.mean(after[0].mean));
        relaxations.push((uses_it && gain.is_finite()).then_some(Relaxation { bound, gain }));
    }
    Ok(relaxations)
}

fn loosening(model: &Model, j: usize, limit: &Limit) -> f64 {
    let support = model.state.data.known().supports[limit.output];
    let is_share = support.is_share_of(1.0) && (0.0..1.0).contains(&limit.bound);
    let size = if is_share {
        limit.bound.min(1.0 - limit.bound)
    } else {
        limit.bound.abs()
    };
    let response = &model.responses[j];
    LOOSENING
        * if size > 0.0 {
            size
        } else {
            response.noise(0.0) * response.link().slope(0.0)
        }
}
