//! Sensitivity analysis at the answer: which limits bind, and what might be better.

use std::f64::consts::LN_2;

use super::candidate::{Candidate, Rank};
use super::descent::descend;
use super::model::Model;
use super::neighbours;
use super::pool::{NEAR_DRAWS, Pool};
use super::relaxation::relaxations;
use super::slices::slices;
use crate::Relaxation;
use crate::data::Design;
use crate::problem::space::Room;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::strategy::Sensitivity;

/// How many radii from the answer a better design is looked for.
const DESCENT_RADII: f64 = 3.0;
/// How many of the best designs have their errors allowed for.
const RIVALS: usize = 64;
/// A limit is slack only if every better neighbour is this many standard errors inside it.
const CLEAR: f64 = 3.0;

pub fn around(model: &Model, answer: &[i64], rng: &mut SolverRng) -> Result<Sensitivity, Halted> {
    let mut pool = Pool::new(model)?;
    let Some(&own) = pool.add([answer.to_vec()])?.first() else {
        return Ok(Sensitivity::default());
    };
    let relaxations = match model.state.goal.limits.len() {
        0 => Vec::new(),
        _ => relaxations(model, answer, rng)?,
    };
    let space = &model.state.space;
    let steps = space
        .moves()
        .iter()
        .flat_map(|step| [(step, -1), (step, 1)]);
    let neighbours = steps.map(|(step, times)| space.moved(answer, step, times, Room::Swap));
    let neighbours = pool.add(neighbours.filter(|point| space.contains(point)))?;
    let cost = pool.candidates[own].predictions[0].mean;
    let data = model.state.data.known();
    let visited = pool.add(model.designs.iter().map(|&d| data.point(d).to_vec()))?;
    let better = |numbers: &[usize]| -> Vec<&Candidate> {
        let each = numbers.iter().map(|&number| &pool.candidates[number]);
        each.filter(|other| other.predictions[0].mean < cost)
            .collect()
    };
    let (neighbours, visited) = (better(&neighbours), better(&visited));
    let binds = |j: usize| {
        let (limit, response) = (&model.state.goal.limits[j - 1], &model.responses[j]);
        let at = |candidate: &Candidate| candidate.predictions[j].mean;
        let own = at(&pool.candidates[own]);
        // A price says that a limit binds only if the loosening is a step or more, and on a log or
        // logit scale only if the answer is within a factor of two of the limit.
        let has_price = |relaxation: Relaxation| {
            let loosening = response.sign * response.link().latent(relaxation.bound);
            let mut steps = neighbours.iter().map(|other| at(other) - own);
            steps.all(|step| step < loosening) && (response.link().is_plain() || own > -LN_2)
        };
        let is_priced = relaxations[j - 1].is_some();
        let is_near = relaxations[j - 1].is_some_and(has_price)
            || neighbours.iter().any(|other| at(other) > 0.0);
        let is_clear = neighbours
            .iter()
            .all(|other| at(other) + CLEAR * other.predictions[j].error() < 0.0);
        let alone_rules_out = visited.iter().any(|design| {
            (1..=relaxations.len()).all(|k| (design.predictions[k].mean > 0.0) == (k == j))
        });
        let breaks = |design: Design| limit.excess(design.mean(limit.output)) > 0.0;
        match (is_near, alone_rules_out) {
            (false, false) if !is_priced && is_clear => Some(false),
            (true, _) if data.observed().any(breaks) => Some(true),
            _ => None,
        }
    };
    let binding = (1..=relaxations.len()).map(binds).collect();
    pool.add([descend(
        model,
        answer,
        &vec![0.0; model.responses.len()],
        DESCENT_RADII,
        rng,
    )?])?;
    pool.add_near(&[own], NEAR_DRAWS, rng)?;
    let headroom = Some(headroom(&pool, &pool.candidates[own])).filter(|gain| gain.is_finite());
    Ok(Sensitivity {
        relaxations,
        binding,
        headroom,
        restarts: 0,
        neighbours: neighbours::neighbours(&mut pool, own)?,
        slices: slices(&mut pool, own)?,
    })
}

/// The most that a design whose means meet the limits betters `answer` by, with a standard error added.
pub fn headroom(pool: &Pool, answer: &Candidate) -> f64 {
    let order = pool.ordered(|candidate| Rank::new(0.0, candidate.predictions[0].mean));
    let others = order.into_iter().map(|number| &pool.candidates[number]);
    let rivals = others.filter(|rival| rival.is_feasible() && rival.point != answer.point);
    let all: Vec<&Candidate> = [answer].into_iter().chain(rivals.take(RIVALS)).collect();
    let points: Vec<&[i64]> = all.iter().map(|candidate| &candidate.point[..]).collect();
    let objective = &pool.model.responses[0];
    let joint = objective.surface.joint(&points);
    let hoped = |(i, rival): (usize, &&Candidate)| {
        let variance = joint.as_ref().map_or(0.0, |joint| {
            let c = &joint.covariance;
            c[(i, i)] + c[(0, 0)] - 2.0 * c[(i, 0)]
        });
        rival.predictions[0].mean - variance.max(0.0).sqrt()
    };
    let best = all
        .iter()
        .enumerate()
        .map(hoped)
        .fold(f64::INFINITY, f64::min);
    objective.sign * (objective.mean(answer.predictions[0].mean) - objective.mean(best))
}
