//! Version 1's choice of the answer, and its report.

use super::bounds::{binomial_bound, skewed_bound};
use super::history::{History, SMALLEST_TEST, SPENT_ERROR, means};
use super::tail::{Tail, chance_within};
use super::tally::{Design, Tally};
use crate::stats::Moments;
use crate::{DesignSummary, Estimate, Feasibility, Goal, Limit, Milestone, Report, Verdict};

const DEFAULT_CONFIDENCE: f64 = 0.95;
const PLAINLY_FEASIBLE: f64 = 0.98;
/// The factor by which the errors of designs that were not tested are overstated.
const LUCK: f64 = 1.5;
/// The weight, in degrees of freedom, of the other designs' variance beside a design's own.
const BORROWED_FREEDOM: f64 = 4.0;
const PLANNED_POWER: f64 = 0.9;
const MAX_BUDGET: u64 = 1_000_000_000;

pub fn report(
    tally: &Tally,
    goal: &Goal,
    history: &History,
    confidence: Option<f64>,
) -> Option<Report> {
    let confidence = confidence.unwrap_or(DEFAULT_CONFIDENCE);
    let number = choose(tally, goal, history)?;
    let (design, fresh) = (&tally.designs[number], history.fresh_sample(number));
    let sample = fresh.unwrap_or(&design.sample);
    let verdict = |(index, limit): (usize, &Limit)| Verdict {
        feasibility: if limit.excess(sample[limit.output].mean()) > 0.0 {
            Feasibility::Violated
        } else if history.has_shown(number, index) {
            Feasibility::Confirmed
        } else {
            Feasibility::Estimated
        },
        relaxation: None,
    };
    let verdicts: Vec<_> = goal.limits.iter().enumerate().map(verdict).collect();
    let worst = verdicts.iter().map(|verdict| verdict.feasibility).max();
    let tail = (1.0 - confidence) / (2 * history.chances_taken().max(1)) as f64;
    Some(Report {
        x: Some(design.x.clone()),
        feasibility: worst.unwrap_or(Feasibility::Confirmed),
        outputs: estimates(tally, goal, design, sample, tail),
        fresh: fresh.is_some(),
        verdicts,
        replications_needed: (worst == Some(Feasibility::Estimated))
            .then(|| replications_needed(tally, goal, number, sample, confidence)),
        replications: tally.spent,
        failures: tally.designs.iter().map(|design| design.failures).sum(),
        designs: tally.designs.iter().map(|d| summary(goal, d)).collect(),
        history: vec![Milestone {
            replications: tally.spent,
            x: design.x.clone(),
            means: means(sample),
            feasible: goal.is_met(&means(sample)),
        }],
        ..Report::default()
    })
}

/// The confirmed design, else the tested one that is likeliest to be feasible, else a plainly
/// feasible one, else the least bad.
fn choose(tally: &Tally, goal: &Goal, history: &History) -> Option<usize> {
    let Some(least_bad) = best(goal, history.tested()) else {
        return best(goal, tally.observed());
    };
    let credence = |sample: &[Moments]| {
        let chance = |limit: &Limit| {
            let sample = &sample[limit.output];
            let error = sample.std().max(0.0) / (sample.count() as f64).sqrt();
            chance_within(-limit.excess(sample.mean()), error)
        };
        goal.limits.iter().map(chance).product::<f64>()
    };
    let meeting = history.tested().filter(|pool| goal.is_met(&means(pool.1)));
    let credible = meeting.max_by(|a, b| credence(a.1).total_cmp(&credence(b.1)));
    let tested = history.held().or(credible.map(|pool| pool.0));
    let found = tested.or_else(|| plainly_feasible(tally, goal, history));
    Some(found.unwrap_or(least_bad))
}

/// The least violation in all, and then the best objective. The earlier design wins a tie.
fn best<'a>(
    goal: &Goal,
    designs: impl Iterator<Item = (usize, &'a [Moments])> + Clone,
) -> Option<usize> {
    let excess = |limit: &Limit, sample: &[Moments]| limit.excess(sample[limit.output].mean());
    let scale = |limit| {
        let sizes = designs.clone().map(|each| excess(limit, each.1).abs());
        sizes.collect::<Moments>().mean().max(f64::MIN_POSITIVE)
    };
    let scales: Vec<f64> = goal.limits.iter().map(scale).collect();
    let ranked = designs.map(|(number, sample)| {
        let each = goal.limits.iter().zip(&scales);
        let violation: f64 = each.map(|(l, s)| excess(l, sample).max(0.0) / s).sum();
        let cost = goal.sign() * sample[goal.objective].mean();
        (number, (violation, cost))
    });
    let first = ranked.reduce(|best, next| if next.1 < best.1 { next } else { best });
    first.map(|each| each.0)
}

/// The cheapest design that was not tested and that its own sample shows to be feasible.
fn plainly_feasible(tally: &Tally, goal: &Goal, history: &History) -> Option<usize> {
    let typical_variance = |output: usize| {
        let variances = tally.observed().map(|each| each.1[output].variance());
        let mut variances: Vec<f64> = variances.filter(|&variance| variance > 0.0).collect();
        variances.sort_by(f64::total_cmp);
        variances.get(variances.len() / 2).copied().unwrap_or(0.0)
    };
    let typical: Vec<f64> = (0..goal.outputs).map(typical_variance).collect();
    let error = |sample: &[Moments], output: usize| {
        let n = sample[output].count() as f64;
        let squares = sample[output].squares() + BORROWED_FREEDOM * typical[output];
        (squares / (n - 1.0 + BORROWED_FREEDOM)).sqrt() / n.sqrt()
    };
    let is_plain = |sample: &[Moments]| {
        let chances = goal.limits.iter().map(|limit| {
            let room = -limit.excess(sample[limit.output].mean());
            chance_within(room, LUCK * error(sample, limit.output))
        });
        chances.product::<f64>() >= PLAINLY_FEASIBLE
    };
    let cost = |sample: &[Moments]| {
        goal.sign() * sample[goal.objective].mean() + error(sample, goal.objective)
    };
    let plain = tally.observed().filter(|each| is_plain(each.1));
    let untested = plain.filter(|each| history.fresh_sample(each.0).is_none());
    Some(untested.min_by(|a, b| cost(a.1).total_cmp(&cost(b.1)))?.0)
}

fn estimates(
    tally: &Tally,
    goal: &Goal,
    design: &Design,
    sample: &[Moments],
    tail: f64,
) -> Vec<Estimate> {
    let estimate = |(output, sample): (usize, &Moments)| {
        let character = tally.characters[output];
        let is_coin = |limit: &Limit| limit.output == output && Tail::coin(tally, limit).is_some();
        let levels = character.levels();
        let levels = levels.filter(|_| character.noisy || goal.limits.iter().any(is_coin));
        let bound = |sign| match levels {
            Some(levels) => binomial_bound(sample, sign, levels, tail),
            None => skewed_bound(sample, sign, design.sample[output].reach(sign), tail),
        };
        Estimate {
            mean: sample.mean(),
            interval: (bound(-1.0), bound(1.0)),
            count: sample.count(),
        }
    };
    sample.iter().enumerate().map(estimate).collect()
}

/// Twice the test that would probably pass, as a run that is carried on searches too.
fn replications_needed(
    tally: &Tally,
    goal: &Goal,
    design: usize,
    sample: &[Moments],
    confidence: f64,
) -> u64 {
    let (tails, level) = (
        Tail::all_at(tally, goal, design),
        SPENT_ERROR * (1.0 - confidence),
    );
    let would_pass = |&count: &u64| {
        goal.limits.iter().zip(&tails).all(|(limit, tail)| {
            tail.power(&sample[limit.output], limit, count as f64, level) >= PLANNED_POWER
        })
    };
    let counts = std::iter::successors(Some(SMALLEST_TEST), |count| Some(count + count / 16));
    let enough = counts.take_while(|n| 2 * n < MAX_BUDGET).find(would_pass);
    enough.map_or(MAX_BUDGET, |count| 2 * count)
}

fn summary(goal: &Goal, design: &Design) -> DesignSummary {
    let means = means(&design.sample);
    DesignSummary {
        x: design.x.clone(),
        count: design.count(),
        failures: design.failures,
        stds: design.sample.iter().map(Moments::std).collect(),
        feasible: design.count() > 0 && goal.is_met(&means),
        means,
    }
}
