//! The model along each variable through the answer, which shows how much each matters.

use super::candidate::Candidate;
use super::neighbours::figures;
use super::pool::Pool;
use crate::Slice;
use crate::problem::space::{Move, Room};
use crate::protocol::halt::Halted;

/// A slice runs this part of its variable's range each way, so that all can be compared.
const REACH: f64 = 0.1;
/// Its points on each side.
const POINTS: i64 = 4;

/// One for each variable that is a number and can move. Choices and orders have only their neighbours.
pub fn slices(pool: &mut Pool, answer: usize) -> Result<Vec<Slice>, Halted> {
    let (model, space) = (pool.model, &pool.model.state.space);
    let (own, mut found) = (pool.candidates[answer].point.clone(), Vec::new());
    let is_number = |k: &usize| !space.scales()[*k].is_choice && !space.shapes()[*k].is_place();
    for k in (0..own.len()).filter(is_number) {
        let size = |step: &Move| Some(step.terms.iter().find(|term| term.0 == k)?.1);
        let moves = space
            .moves()
            .iter()
            .filter_map(|step| Some((step, size(step)?)));
        let Some((step, size)) = moves.min_by_key(|(step, _)| step.terms.len()) else {
            continue;
        };
        let (axis, window) = (model.axes.0[k], &model.state.window);
        let (from, reach) = (
            axis.coordinate(own[k]),
            REACH * axis.span(window.low[k], window.high[k]),
        );
        let point = |at: i64| {
            let steps = axis.offset(from + reach * at as f64 / POINTS as f64) - axis.offset(from);
            let times =
                (steps.abs() / size.abs() as f64).ceil() as i64 * at.signum() * size.signum();
            space.moved(&own, step, times, Room::Swap)
        };
        let mut points: Vec<_> = (-POINTS..=POINTS)
            .map(point)
            .filter(|own| space.contains(own))
            .collect();
        points.dedup();
        if points.len() < 2 {
            continue;
        }
        let ends = pool.add([points[0].clone(), points[points.len() - 1].clone()])?;
        let limit = most_moved(pool, answer, &ends);
        let along = |j: usize| {
            let response = &model.responses[j];
            let predictions = response
                .predict(&Vec::from_iter(points.iter().map(Vec::as_slice)))
                .collect::<Vec<_>>();
            predictions
                .iter()
                .map(|own| figures(model.state, response, own))
                .collect()
        };
        let variable = space.variable(k);
        found.push(Slice {
            variable,
            partners: step
                .terms
                .iter()
                .filter(|term| term.0 != k)
                .map(|term| space.variable(term.0))
                .collect(),
            values: points
                .iter()
                .map(|point| space.values(point)[variable])
                .collect(),
            objective: along(0),
            limit: limit.map(|j| (j - 1, along(j))),
        });
    }
    Ok(found)
}

/// The limit's response that differs most between the answer and the `ends`, beside its room and its noise.
fn most_moved(pool: &Pool, answer: usize, ends: &[usize]) -> Option<usize> {
    let change = |j: usize| {
        let at = |candidate: &Candidate| candidate.predictions[j].mean;
        let own = at(&pool.candidates[answer]);
        let furthest = ends
            .iter()
            .map(|&end| (at(&pool.candidates[end]) - own).abs())
            .fold(0.0, f64::max);
        furthest / (own.abs() + pool.model.responses[j].noise(0.0)).max(f64::MIN_POSITIVE)
    };
    (1..=pool.model.state.goal.limits.len()).max_by(|&a, &b| change(a).total_cmp(&change(b)))
}
