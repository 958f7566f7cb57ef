//! Designs found without a model: a first look around, and random steps from a design.

use std::collections::HashSet;
use std::ops::Range;

use rand::RngExt;
use rand::seq::index;
use rand_distr::StandardNormal;

use super::model::Model;
use crate::compass::State;
use crate::problem::space::Move;
use crate::protocol::streams::SolverRng;
use crate::surrogate::{Axes, Axis, GaussianProcess};

/// The steps around a design that looks feasible where the model knows none, in radii.
const SEEKING_STEPS: Range<f64> = 0.1..0.4;
/// The part of all steps that follow the objective's shear. The rest could show it to be wrong.
const SHEARED_STEPS: f64 = 0.75;
/// A mutation moves a variable by a part of its range whose logarithm is uniform between these parts'.
const MUTATIONS: Range<f64> = 0.01..0.5;
const FEW_MOVES: usize = 3;

/// The start, today's design, the top corner and then space-filling designs: up to `count`, none
/// visited yet. "More of everything" is often the only way to meet a limit, and in many dimensions a
/// space-filling design never comes near it.
pub fn explore(state: &State, count: usize, rng: &mut SolverRng) -> Vec<Vec<i64>> {
    let space = &state.space;
    let spread = space.spread(&state.window, count, rng).into_iter();
    let spread = spread.map(|point| approach(state, &point, on_log_scales(state, point.clone())));
    let top = space.with_orders_of(space.start(), state.window.high.clone());
    let mut seen = HashSet::new();
    let points = [space.start().to_vec()]
        .into_iter()
        .chain(state.baseline.clone())
        .chain([approach(state, space.start(), top)])
        .chain(spread);
    points
        .filter(|point| state.data.known().find(point).is_none() && seen.insert(point.clone()))
        .take(count)
        .collect()
}

/// `point` with each logarithmic variable as far along its logarithm as it was along its range.
fn on_log_scales(state: &State, mut point: Vec<i64>) -> Vec<i64> {
    let (low, high) = (&state.window.low, &state.window.high);
    for (k, scale) in state.space.scales().iter().enumerate() {
        let (above, width) = ((point[k] - low[k]) as f64, (high[k] - low[k]) as f64);
        if let Some(zero) = scale.zero.filter(|_| scale.is_log) {
            let steps = zero * (above / width * (width / zero).ln_1p()).exp_m1();
            point[k] = (low[k] + steps.round() as i64).min(high[k]);
        }
    }
    point
}

/// While the model knows no feasible design: the best by its sample, and `count` more. They are from
/// afar, unless that one looks feasible. The model takes it for luck until it has good neighbours.
pub fn seek_feasible(model: &Model, count: usize, rng: &mut SolverRng) -> Vec<Vec<i64>> {
    let state = model.state;
    let best = state.data.known().best();
    let mut points = match best.filter(|&best| state.data.known().design(best).looks_feasible()) {
        Some(best) => {
            let (from, moves) = (state.data.known().point(best), state.space.freedom());
            (0..count)
                .filter_map(|_| perturb(model, from, moves, &SEEKING_STEPS, rng))
                .collect()
        }
        None => explore(state, count, rng),
    };
    points.extend(best.map(|best| state.data.known().point(best).to_vec()));
    points
}

/// `wanted` if it is in the space, or else as near to it as moves lead from the design `from`.
fn approach(state: &State, from: &[i64], wanted: Vec<i64>) -> Vec<i64> {
    let space = &state.space;
    if space.contains(&wanted) {
        return wanted;
    }
    let mut point = from.to_vec();
    // Early passes go part of the way, so that the first moves do not take all the room.
    for part in [0.1, 0.2, 0.5, 1.0, 1.0] {
        for step in space.moves() {
            let pulls = step
                .terms
                .iter()
                .map(|&(k, size)| size as f64 * (wanted[k] - point[k]) as f64);
            let times = (part * pulls.sum::<f64>() / step.squared_length()).round() as i64;
            let (least, most) = space.span(&state.window, &point, step);
            step.apply(&mut point, times.clamp(least, most));
        }
    }
    if space.contains(&point) {
        point
    } else {
        from.to_vec()
    }
}

/// How many times `step` takes `point` about `radii` along the axes.
pub fn stride(axes: &Axes, point: &[i64], step: &Move, radii: f64) -> f64 {
    let each = step.terms.iter().map(|&(k, size)| {
        let (axis, size) = (&axes.0[k], size as f64);
        let to = axis.offset(axis.coordinate(point[k]) + radii * size.signum());
        (to - axis.shape.gap(axis.centre, point[k]) as f64) / size
    });
    each.min_by(|a, b| a.abs().total_cmp(&b.abs()))
        .unwrap_or(0.0)
}

/// Makes `count` random moves from `from`, of a size drawn from `radii`, and mostly along the
/// objective's valley. `None` if a predicate refuses.
pub fn perturb(
    model: &Model,
    from: &[i64],
    count: usize,
    radii: &Range<f64>,
    rng: &mut SolverRng,
) -> Option<Vec<i64>> {
    let State { space, window, .. } = model.state;
    let (moves, mut point) = (space.moves(), from.to_vec());
    let radii = rng.random_range(radii.start.ln()..radii.end.ln()).exp();
    for at in index::sample(rng, moves.len(), count.min(moves.len())) {
        let wanted = stride(
            &model.axes,
            &point,
            &moves[at],
            radii * rng.sample::<f64, _>(StandardNormal),
        );
        let (least, most) = space.reach(window, &point, &moves[at]);
        let mut times = ((wanted + rng.random::<f64>()).floor() as i64).clamp(least, most);
        // Each of a few moves must count, so it takes a step, and turns back at a bound.
        if times == 0 && count <= FEW_MOVES {
            let forward = wanted.signum() as i64;
            times = if (least..=most).contains(&forward) {
                forward
            } else {
                (-forward).clamp(least, most)
            };
        }
        space.advance(window, &mut point, &moves[at], times, rng);
    }
    let shear = model.responses[0]
        .surface
        .process()
        .map(GaussianProcess::shear);
    if let Some(shear) = shear.filter(|shear| !shear.is_empty())
        && rng.random_bool(SHEARED_STEPS)
    {
        let ends = model
            .axes
            .coordinates(&point)
            .zip(model.axes.coordinates(from));
        let step = shear.undo(ends.map(|(to, from)| to - from).collect());
        let end = |(k, axis): (usize, &Axis)| {
            let offset = axis.offset(axis.coordinate(from[k]) + step[k]).round() as i64;
            axis.shape
                .wrapped(axis.centre.saturating_add(offset))
                .clamp(window.low[k], window.high[k])
        };
        point = approach(
            model.state,
            &point,
            model.axes.0.iter().enumerate().map(end).collect(),
        );
    }
    space.contains(&point).then_some(point)
}

/// Makes a few random moves from `from`, of any size or, if `is_far`, to anywhere along them. `None`
/// if a predicate refuses.
pub fn mutate(state: &State, from: &[i64], is_far: bool, rng: &mut SolverRng) -> Option<Vec<i64>> {
    let (moves, mut point) = (state.space.moves(), from.to_vec());
    let count = (1.0 + state.space.freedom() as f64).powf(rng.random()) as usize;
    let part = rng
        .random_range(MUTATIONS.start.ln()..MUTATIONS.end.ln())
        .exp();
    for at in index::sample(rng, moves.len(), count.min(moves.len())) {
        let (least, most) = state.space.reach(&state.window, &point, &moves[at]);
        let wanted = part * (most - least) as f64 * rng.sample::<f64, _>(StandardNormal);
        let times = match is_far {
            true => rng.random_range(least..=most),
            false => (wanted.abs().ceil().copysign(wanted) as i64).clamp(least, most),
        };
        state
            .space
            .advance(&state.window, &mut point, &moves[at], times, rng);
    }
    state.space.contains(&point).then_some(point)
}
