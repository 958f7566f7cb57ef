//! Which designs a round simulates: those that say most about the designs that could be best.
//!
//! The contenders are the designs with the greatest expected improvement over the incumbent. Each has a
//! weight in each output: how far that improvement depends on the model's error there. Designs are
//! then taken one at a time, for the share of those errors that they would remove.

use std::collections::HashSet;
use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::candidate::{Candidate, Rank};
use super::optima::Optima;
use super::pool::{NEAR_DRAWS, NEAR_STEPS};
use super::steps::perturb;
use super::variance_reduction::{Offer, VarianceReduction};
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::stats::{log_expected_excess, log_normal_cdf, log_normal_density};

/// How many of the designs near the best are contenders, and how many probes are on offer beside them.
const CONTENDERS: usize = 100;
/// The lengths of the probes' steps, in radii.
const FAR_STEPS: Range<f64> = 0.3..2.5;
/// A gain in a known cost counts up to what the cost changes over this many radii. A round would
/// otherwise go on far cheaper designs that have a slim chance.
const GAIN_RADII: f64 = 0.6;
/// A design's worth to a round is multiplied by this power of its chance of working.
const FAILURE_AVERSION: f64 = 5.0;
/// An output whose every weight is smaller, beside the greatest, has no say in the choice.
const NEGLIGIBLE: f64 = 1e-3;

/// Up to `count` designs, each of which will get `replications`. The first is the aim.
pub fn choose(
    optima: &mut Optima,
    count: usize,
    replications: f64,
    rng: &mut SolverRng,
) -> Result<Vec<Vec<i64>>, Halted> {
    let model = optima.pool.model;
    if model.is_sparse() {
        // Each output sees only its own few variables, so a design that moves all teaches every one.
        let (aim, moves) = (&optima.aim().point, model.state.space.freedom());
        let others = (1..count).filter_map(|_| perturb(model, aim, moves, &NEAR_STEPS, rng));
        return Ok([aim.clone()].into_iter().chain(others).collect());
    }
    let improvement = ExpectedImprovement::over_incumbent(optima);
    let contenders = contenders(optima, &improvement, rng)?;
    let far_designs = far_designs(optima, &contenders, rng)?;
    let mut seen = HashSet::new();
    let mut options = [&[optima.incumbent, optima.aims[0]], &contenders[..]].concat();
    options.retain(|&number| seen.insert(number));
    let contending = options.len();
    options.extend(
        far_designs
            .into_iter()
            .filter(|&number| seen.insert(number)),
    );

    let candidates: Vec<&Candidate> = options
        .iter()
        .map(|&number| &optima.pool.candidates[number])
        .collect();
    let points: Vec<&[i64]> = candidates
        .iter()
        .map(|candidate| &candidate.point[..])
        .collect();
    let offer = Offer::new(model.state, points.clone(), replications);
    let mut reductions = Vec::new();
    for (j, weights) in improvement
        .weights(&candidates[..contending])
        .iter()
        .enumerate()
    {
        model.halt.check()?;
        if let Some(process) = model.responses[j]
            .surface
            .process()
            .filter(|_| weights.iter().any(|&weight| weight > NEGLIGIBLE))
        {
            reductions.push(VarianceReduction::new(process, &offer, weights, j == 0));
        }
    }
    // A design that fails teaches nothing of the outputs, and its replications are lost too.
    let works = |candidate: &&Candidate| {
        model.failing(candidate).map_or(1.0, |p| {
            (FAILURE_AVERSION * log_normal_cdf(-p.mean / p.error())).exp()
        })
    };
    let works: Vec<f64> = candidates.iter().map(works).collect();
    let mut chosen = vec![usize::from(optima.aims[0] != optima.incumbent)];
    while chosen.len() < count.min(options.len()) {
        let mut values = vec![0.0; options.len()];
        for reduction in &mut reductions {
            model.halt.check()?;
            reduction.observe(chosen[chosen.len() - 1]);
            reduction.add_values(&mut values);
        }
        let open = (0..options.len())
            .rev()
            .filter(|option| !chosen.contains(option));
        chosen.extend(
            open.max_by(|&a, &b| (values[a] * works[a]).total_cmp(&(values[b] * works[b]))),
        );
    }
    Ok(chosen
        .into_iter()
        .map(|option| points[option].to_vec())
        .collect())
}

/// Draws designs around the best, and returns the most promising.
fn contenders(
    optima: &mut Optima,
    improvement: &ExpectedImprovement,
    rng: &mut SolverRng,
) -> Result<Vec<usize>, Halted> {
    let parents = [&[optima.incumbent; 2], &optima.aims[..]].concat();
    let count = NEAR_DRAWS + 4 * optima.pool.model.state.space.freedom();
    optima.pool.add_near(&parents, count, rng)?;
    let promise = |candidate: &Candidate| {
        improvement
            .factors(candidate)
            .map(|(factor, _)| factor)
            .sum::<f64>()
    };
    let mut order = optima
        .pool
        .ordered(|candidate| Rank::new(0.0, -promise(candidate)));
    order.truncate(CONTENDERS);
    Ok(order)
}

/// Designs far to either side of the incumbent and the contenders, which tell a fitted objective's
/// slopes and curvature best.
fn far_designs(
    optima: &mut Optima,
    contenders: &[usize],
    rng: &mut SolverRng,
) -> Result<Vec<usize>, Halted> {
    let (model, incumbent, contenders) = (
        optima.pool.model,
        optima.incumbent().point.clone(),
        optima.pool.points(contenders),
    );
    let count = model.responses[0]
        .surface
        .process()
        .map_or(0, |_| CONTENDERS);
    optima.pool.add((0..count).filter_map(|_| {
        let from = if rng.random() {
            &incumbent
        } else {
            contenders.choose(rng)?
        };
        perturb(model, from, model.state.space.freedom(), &FAR_STEPS, rng)
    }))
}

/// EI(x) = E[max(0, f(incumbent) - f(x))] Π P(g_l(x) ≤ -margin_l), for the objective f and each limit's
/// excess g_l. While the incumbent misses those margins, it is the product alone.
struct ExpectedImprovement {
    /// The value that each response must stay under.
    bounds: Vec<f64>,
    has_feasible: bool,
    /// A greater gain in a known objective counts for no more.
    greatest_gain: f64,
}

impl ExpectedImprovement {
    fn over_incumbent(optima: &Optima) -> Self {
        let mut bounds: Vec<f64> = optima.margins.iter().map(|margin| -margin).collect();
        let model = optima.pool.model;
        let slope = model
            .trade_offs()
            .iter()
            .fold(0.0, |length: f64, own| length.hypot(own.slope));
        bounds[0] = optima.incumbent().predictions[0].mean;
        Self {
            bounds,
            greatest_gain: GAIN_RADII * slope,
            has_feasible: optima.incumbent().meets(&optima.margins),
        }
    }

    /// For each response, the logarithms of its factor and of that factor's sensitivity to its error.
    fn factors(&self, candidate: &Candidate) -> impl Iterator<Item = (f64, f64)> {
        candidate
            .predictions
            .iter()
            .zip(&self.bounds)
            .enumerate()
            .map(|(j, (prediction, bound))| {
                // A known value that ties with its bound counts as under it.
                let (room, deviation) = (
                    bound - prediction.mean + 1e-10,
                    prediction.variance.sqrt().max(1e-12),
                );
                let z = room / deviation;
                let density = if prediction.variance > 0.0 {
                    log_normal_density(z)
                } else {
                    f64::NEG_INFINITY
                };
                match j {
                    0 if self.has_feasible => {
                        let counted = if prediction.variance > 0.0 {
                            room
                        } else {
                            room.min(self.greatest_gain)
                        };
                        (
                            deviation.ln() + log_expected_excess(counted / deviation),
                            deviation.ln() + density,
                        )
                    }
                    0 => (0.0, f64::NEG_INFINITY),
                    _ => (log_normal_cdf(z), density),
                }
            })
    }

    /// Each response's weight at each contender. The greatest is one.
    fn weights(&self, contenders: &[&Candidate]) -> Vec<Vec<f64>> {
        let mut weights = vec![Vec::new(); self.bounds.len()];
        for contender in contenders {
            let factors: Vec<_> = self.factors(contender).collect();
            let whole: f64 = factors.iter().map(|(factor, _)| factor).sum();
            for (weights, (factor, sensitivity)) in weights.iter_mut().zip(factors) {
                weights.push(whole - factor + sensitivity);
            }
        }
        let most = weights
            .iter()
            .flatten()
            .fold(f64::MIN, |most, &weight| most.max(weight));
        weights
            .iter_mut()
            .flatten()
            .for_each(|weight| *weight = (*weight - most).exp());
        weights
    }
}
