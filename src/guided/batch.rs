//! Which designs a round simulates: those that say most about the designs that could be best.
//!
//! The contenders are the designs with the greatest expected improvement on the lead. Each has a
//! stake in each output: how far that improvement depends on the model's error there. Designs are
//! then taken one at a time, for the share of those errors that they would remove.

use std::collections::HashSet;
use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::pool::{Candidate, NEAR_DRAWS, NEAR_STEPS};
use super::steps::perturb;
use super::survey::Survey;
use super::variance_reduction::{Round, VarianceReduction};
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::stats::{log_expected_excess, log_normal_cdf, log_normal_density};

/// How many of the designs near the best are contenders, and how many probes are on offer beside them.
const CONTENDERS: usize = 100;
/// The lengths of the probes' steps, in radii.
const PROBE_STEPS: Range<f64> = 0.3..2.5;
/// A gain in a known cost counts up to what the cost changes over this many radii. A round would
/// otherwise go on far cheaper designs that have a slim chance.
const GAIN_RADII: f64 = 0.6;
/// A design's worth to a round is multiplied by this power of its chance of working.
const FAILURE_AVERSION: f64 = 5.0;
/// An output whose every stake is smaller, beside the greatest, has no say in the choice.
const NEGLIGIBLE: f64 = 1e-3;

/// Up to `count` designs, each of which will get `replications`. The first is the aim.
pub fn choose(
    survey: &mut Survey,
    count: usize,
    replications: f64,
    rng: &mut SolverRng,
) -> Result<Vec<Vec<i64>>, Halted> {
    let model = survey.pool.model;
    if model.is_sparse() {
        // Each output sees only its own few variables, so a design that moves all teaches every one.
        let (aim, moves) = (&survey.aim().point, model.state.space.freedom());
        let others = (1..count).filter_map(|_| perturb(model, aim, moves, &NEAR_STEPS, rng));
        return Ok([aim.clone()].into_iter().chain(others).collect());
    }
    let improvement = Improvement::on_lead(survey);
    let contenders = contenders(survey, &improvement, rng)?;
    let probes = probes(survey, &contenders, rng)?;
    let mut seen = HashSet::new();
    let mut options = [&[survey.lead, survey.aims[0]], &contenders[..]].concat();
    options.retain(|&number| seen.insert(number));
    let contending = options.len();
    options.extend(probes.into_iter().filter(|&number| seen.insert(number)));

    let candidates: Vec<&Candidate> = options
        .iter()
        .map(|&number| &survey.pool.candidates[number])
        .collect();
    let points: Vec<&[i64]> = candidates
        .iter()
        .map(|candidate| &candidate.point[..])
        .collect();
    let round = Round::new(model.state, points.clone(), replications);
    let mut reductions = Vec::new();
    for (j, stakes) in improvement
        .stakes(&candidates[..contending])
        .iter()
        .enumerate()
    {
        model.halt.check()?;
        if let Some(process) = model.terms[j]
            .surface
            .process()
            .filter(|_| stakes.iter().any(|&stake| stake > NEGLIGIBLE))
        {
            reductions.push(VarianceReduction::new(process, &round, stakes, j == 0));
        }
    }
    // A design that fails teaches nothing of the outputs, and its replications are lost too.
    let works = |candidate: &&Candidate| {
        model.failing(candidate).map_or(1.0, |p| {
            (FAILURE_AVERSION * log_normal_cdf(-p.mean / p.error())).exp()
        })
    };
    let works: Vec<f64> = candidates.iter().map(works).collect();
    let mut chosen = vec![usize::from(survey.aims[0] != survey.lead)];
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
    survey: &mut Survey,
    improvement: &Improvement,
    rng: &mut SolverRng,
) -> Result<Vec<usize>, Halted> {
    let parents = [&[survey.lead; 2], &survey.aims[..]].concat();
    let count = NEAR_DRAWS + 4 * survey.pool.model.state.space.freedom();
    survey.pool.add_near(&parents, count, rng)?;
    let promise = |candidate: &Candidate| {
        improvement
            .factors(candidate)
            .map(|factor| factor.0)
            .sum::<f64>()
    };
    let mut order = survey.pool.ordered(|candidate| (0.0, -promise(candidate)));
    order.truncate(CONTENDERS);
    Ok(order)
}

/// Designs far to either side of the lead and the contenders, which tell a fitted objective's
/// slopes and curvature best.
fn probes(
    survey: &mut Survey,
    contenders: &[usize],
    rng: &mut SolverRng,
) -> Result<Vec<usize>, Halted> {
    let (model, lead, contenders) = (
        survey.pool.model,
        survey.lead().point.clone(),
        survey.pool.points(contenders),
    );
    let count = model.terms[0].surface.process().map_or(0, |_| CONTENDERS);
    survey.pool.add((0..count).filter_map(|_| {
        let from = if rng.random() {
            &lead
        } else {
            contenders.choose(rng)?
        };
        perturb(model, from, model.state.space.freedom(), &PROBE_STEPS, rng)
    }))
}

/// The expected improvement on the lead: the expected gain in the objective, times the chance of
/// standing far enough inside each limit. While the lead does not, it is that chance alone.
struct Improvement {
    /// The value that each term must stay under.
    bounds: Vec<f64>,
    has_feasible: bool,
    /// A greater gain in a known objective counts for no more.
    greatest_gain: f64,
}

impl Improvement {
    fn on_lead(survey: &Survey) -> Self {
        let mut bounds: Vec<f64> = survey.margins.iter().map(|margin| -margin).collect();
        let model = survey.pool.model;
        let slope = model
            .trade_offs()
            .iter()
            .fold(0.0, |length: f64, pair| length.hypot(pair.1));
        bounds[0] = survey.lead().predictions[0].mean;
        Self {
            bounds,
            greatest_gain: GAIN_RADII * slope,
            has_feasible: survey.lead().meets(&survey.margins),
        }
    }

    /// For each term, the logarithms of its factor and of that factor's sensitivity to its error.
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

    /// Each term's stake in each contender. The greatest is one.
    fn stakes(&self, contenders: &[&Candidate]) -> Vec<Vec<f64>> {
        let mut stakes = vec![Vec::new(); self.bounds.len()];
        for contender in contenders {
            let factors: Vec<_> = self.factors(contender).collect();
            let whole: f64 = factors.iter().map(|factor| factor.0).sum();
            for (stakes, (factor, sensitivity)) in stakes.iter_mut().zip(factors) {
                stakes.push(whole - factor + sensitivity);
            }
        }
        let most = stakes
            .iter()
            .flatten()
            .fold(f64::MIN, |most, &stake| most.max(stake));
        stakes
            .iter_mut()
            .flatten()
            .for_each(|stake| *stake = (*stake - most).exp());
        stakes
    }
}
