//! The designs beside the answer: what one step would change, and which could yet be better.

use std::collections::{HashMap, HashSet};

use super::candidate::Candidate;
use super::descent::descend;
use super::model::Model;
use super::pool::{NEAR_DRAWS, Pool};
use super::response_model::ResponseModel;
use super::steps::mutate;
use super::trust_region::MOST_RADII;
use crate::claim::z_score;
use crate::compass::State;
use crate::problem::space::Room;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::stats::{normal_cdf, normal_critical};
use crate::strategy::{IndifferenceZone, Rival};
use crate::surrogate::Prediction;
use crate::{Effect, Neighbour};

/// One step of a real variable: so many grains, or on a log scale this part of its value.
const STEP_GRAINS: f64 = 10.0;
const LOG_STEP: f64 = 0.05;
/// A fitted model is less right than it believes, so its errors are widened by this factor.
const ERROR_INFLATION: f64 = 1.5;
/// A known function is predicted to within this part of its link's unit.
const KNOWN_TO: f64 = 1e-8;
/// The descents that look for rivals: how many errors past each limit, and how many radii away.
const DESCENTS: [(f64, f64); 5] = [(-1.0, 3.0), (0.0, 3.0), (1.0, 3.0), (2.0, 3.0), (0.0, 10.0)];

/// The designs one step from `answer`. In an order, two items side by side change places.
fn steps(state: &State, answer: &[i64]) -> Vec<Vec<i64>> {
    let space = &state.space;
    let times = |&(k, size): &(usize, i64)| {
        let scale = space.scales()[k];
        let steps = match scale.zero.filter(|_| scale.is_log) {
            _ if scale.grain == 1.0 => 1.0,
            Some(zero) => LOG_STEP * (zero + (answer[k] - state.window.low[k]) as f64),
            None => STEP_GRAINS * scale.grain,
        };
        (steps / size.abs() as f64).round().max(1.0) as i64
    };
    let ends = space.moves().iter().flat_map(|step| {
        let times = step.terms.iter().map(times).min().unwrap_or(1);
        [-times, times].map(|times| space.moved(answer, step, times, Room::Swap))
    });
    let mut seen = HashSet::new();
    ends.filter(|end| space.contains(end) && seen.insert(end.clone()))
        .collect()
}

/// The standard error of `response`'s change from `from` to `to`, on the link scale at `to`.
fn change_error(
    response: &ResponseModel,
    from: &Prediction,
    to: &Prediction,
    covariance: f64,
) -> f64 {
    let slope = |at: &Prediction| response.link().slope(response.sign * at.mean);
    let weight = slope(from) / slope(to);
    let variance = to.variance + weight * (weight * from.variance - 2.0 * covariance);
    ERROR_INFLATION * variance.max(0.0).sqrt()
}

/// `value` without the noise that rounding leaves in a known function's predictions.
fn tidied(response: &ResponseModel, value: f64) -> f64 {
    let scale = 10f64.powf((-(KNOWN_TO * response.link().slope(0.0)).log10()).floor());
    let rounded = (value * scale).round() / scale;
    if response.surface.process().is_none() && rounded.is_finite() {
        rounded
    } else {
        value
    }
}

/// The mean that is predicted, and the ends of its interval.
pub fn figures(state: &State, response: &ResponseModel, at: &Prediction) -> [f64; 3] {
    let arm = normal_critical(state.alpha() / 2.0) * ERROR_INFLATION * at.error();
    let [mean, a, b] = [0.0, -arm, arm].map(|arm| tidied(response, response.mean(at.mean + arm)));
    [mean, a.min(b), a.max(b)]
}

/// The value of response `j` at `point`, if that was simulated and the output depends on the
/// design alone.
fn deterministic_value(state: &State, j: usize, point: &[i64]) -> Option<f64> {
    let (known, output) = (state.data.known(), state.goal.named_outputs().nth(j)?);
    let support = known.supports[output];
    let is_formula = !support.noisy && support.min < support.max && support.levels().is_none();
    let is_formula = is_formula && state.terms.scenarios.count() == 1;
    let own = known.find(point)?.mean(output);
    (is_formula && own.is_finite()).then_some(own)
}

/// A step down and a step up in each variable. Where a rule makes another variable move too, it is
/// the step that does best.
pub fn neighbours(pool: &mut Pool, answer: usize) -> Result<Vec<Neighbour>, Halted> {
    let (model, state) = (pool.model, pool.model.state);
    let numbers = pool.add(steps(state, &pool.candidates[answer].point))?;
    let (answer, margins) = (&pool.candidates[answer], vec![0.0; model.responses.len()]);
    let rank = |number: usize| pool.candidates[number].rank(&margins, 0.0);
    let mut best = HashMap::new();
    for &number in &numbers {
        let pairs = pool.candidates[number]
            .point
            .iter()
            .zip(&answer.point)
            .enumerate();
        for (k, (to, from)) in pairs.filter(|(_, (to, from))| to != from) {
            let is_up = state.space.shapes()[k].gap(*from, *to) > 0;
            let held = best.entry((k, is_up)).or_insert(number);
            *held = if rank(number) < rank(*held) {
                number
            } else {
                *held
            };
        }
    }
    let is_kept = |number: &&usize| best.values().any(|kept| kept == *number);
    let kept: Vec<&Candidate> = numbers
        .iter()
        .filter(is_kept)
        .map(|&n| &pool.candidates[n])
        .collect();
    let neighbour = |candidate: &&Candidate| Neighbour {
        x: state.space.values(&candidate.point),
        replications: state
            .data
            .known()
            .find(&candidate.point)
            .map_or(0, |design| design.count()),
        effects: Vec::new(),
    };
    let mut found: Vec<Neighbour> = kept.iter().map(neighbour).collect();
    let critical = normal_critical(state.alpha() / 2.0);
    for (j, response) in model.responses[..=state.goal.limits.len()]
        .iter()
        .enumerate()
    {
        model.halt.check()?;
        let from = &answer.predictions[j];
        for ((own, candidate), (covariance, _)) in found
            .iter_mut()
            .zip(&kept)
            .zip(response.relations(&answer.point, &kept))
        {
            if let Some((before, after)) = deterministic_value(state, j, &answer.point)
                .zip(deterministic_value(state, j, &candidate.point))
            {
                own.effects.push(Effect {
                    mean: after,
                    interval: (after, after),
                    change: after - before,
                    change_interval: (after - before, after - before),
                    is_exact: true,
                });
                continue;
            }
            let arm =
                critical * change_error(response, from, &candidate.predictions[j], covariance);
            // Where screening left the step's variables out, only the answer's nugget would differ.
            let moves =
                |k: usize| candidate.point[k] != answer.point[k] && response.surface.depends_on(k);
            let to = match (0..answer.point.len()).any(moves) {
                true => &candidate.predictions[j],
                false => from,
            };
            let ([mean, low, high], before) =
                (figures(state, response, to), response.mean(from.mean));
            let [change, a, b] =
                [0.0, -arm, arm].map(|arm| tidied(response, response.mean(to.mean + arm) - before));
            own.effects.push(Effect {
                mean,
                interval: (low, high),
                change,
                change_interval: (a.min(b), a.max(b)),
                is_exact: response.surface.process().is_none(),
            });
        }
    }
    Ok(found)
}

/// The answer's neighbours and the other designs that might lie beyond the `zone`, the likeliest first.
/// Those whose stated cost does not are left out.
pub fn rivals(
    model: &Model,
    answer: &[i64],
    zone: &IndifferenceZone,
    rng: &mut SolverRng,
) -> Result<Vec<Rival>, Halted> {
    let mut pool = Pool::new(model)?;
    let Some(&own) = pool.add([answer.to_vec()])?.first() else {
        return Ok(Vec::new());
    };
    let neighbours = pool.add(steps(model.state, answer))?;
    let mut parents = vec![own];
    for (past, radii) in DESCENTS {
        let errors = pool.candidates[own].predictions.iter();
        let margins: Vec<f64> = errors.map(|p| -past * p.error()).collect();
        parents.extend(pool.add([descend(model, answer, &margins, radii, rng)?])?);
    }
    pool.add_near(&parents, 2 * NEAR_DRAWS, rng)?;
    let afar = (0..NEAR_DRAWS / 4).filter_map(|_| mutate(model.state, answer, true, rng));
    pool.add(afar.filter(|point| model.axes.distance(point) <= MOST_RADII))?;

    let (objective, answer) = (&model.responses[0], &pool.candidates[own]);
    let numbers: Vec<usize> = (0..pool.candidates.len()).filter(|&n| n != own).collect();
    let others: Vec<&Candidate> = numbers.iter().map(|&n| &pool.candidates[n]).collect();
    let from = &answer.predictions[0];
    let mut found = Vec::new();
    for ((number, other), (covariance, _)) in numbers
        .iter()
        .zip(&others)
        .zip(objective.relations(&answer.point, &others))
    {
        let to = &other.predictions[0];
        let gain = objective.sign * (objective.mean(from.mean) - objective.mean(to.mean));
        if model.state.cost.is_some() && tidied(objective, gain) <= zone.tolerance {
            continue;
        }
        let slope = objective.link().slope(objective.sign * to.mean);
        let gains = z_score(
            gain - zone.tolerance,
            slope * change_error(objective, from, to, covariance),
        );
        let meets = (1..model.responses.len()).map(|j| {
            let (own, margin) = (
                &other.predictions[j],
                zone.margins.get(j - 1).unwrap_or(&0.0),
            );
            z_score(
                -own.mean - margin / model.responses[j].link().slope(0.0),
                ERROR_INFLATION * own.error(),
            )
        });
        found.push(Rival {
            point: other.point.clone(),
            chance: meets.chain([gains]).map(normal_cdf).product(),
            is_neighbour: neighbours.contains(number),
        });
    }
    found.sort_by(|a, b| b.chance.total_cmp(&a.chance));
    Ok(found)
}
