//! What each of the model's responses is fitted to, and what is expected of it beforehand.

use std::collections::HashMap;

use super::smoothing::Smoothing;
use super::trust_region::TrainingSet;
use crate::Limit;
use crate::compass::State;
use crate::stats::Support;
use crate::surrogate::{Link, NoiseKind, Plane, SampleMean};

/// The most noise, over the bound, that an output's smallest event is taken to imply. Values that
/// would imply more come from overloaded designs.
const SPARSEST: f64 = 5.0;
/// A part is measured from the mean of so many rows.
const NEAREST: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Objective,
    Limit,
    /// The chance of failing. As one more limit, it keeps the search from where the simulator crashes.
    Failures,
    /// One of the means that an objective with corners is made of.
    Part,
}

pub struct ResponseData<'a> {
    pub role: Role,
    pub rows: Vec<SampleMean<'a>>,
    pub sign: f64,
    support: Support,
    /// The bound, or for the objective the best value so far.
    pub reference: f64,
    /// How the rows were made, if they stand for a chance.
    pub smoothing: Option<Smoothing>,
}

/// The objective, whose best value is `best`, each limit, and the failures, if there are any nearby.
pub fn responses<'a>(
    state: &State,
    data: &TrainingSet<'a>,
    best: f64,
    tolerable_failures: f64,
) -> Vec<ResponseData<'a>> {
    let (goal, supports) = (&state.goal, &state.data.known().supports);
    let response = |j: usize, role, output: usize, sign, reference| ResponseData {
        role,
        rows: data.rows(j, state.terms.empty(output)),
        sign,
        support: supports[output],
        reference,
        smoothing: None,
    };
    let limit = |(j, limit): (usize, &Limit)| {
        let overshoot = state.terms.overshoot(limit.output).map(|at| supports[at]);
        let smoothed = overshoot
            .filter(|support| support.noisy && !support.two_valued)
            .and_then(|_| Smoothing::new(&data.days(j, limit.sign()), limit))
            .filter(|(smoothing, rows)| smoothing.is_needed(rows));
        match smoothed {
            Some((smoothing, rows)) => ResponseData {
                role: Role::Limit,
                rows,
                sign: 1.0,
                support: Support::BERNOULLI,
                reference: smoothing.reference,
                smoothing: Some(smoothing),
            },
            None => response(j, Role::Limit, limit.output, limit.sign(), limit.bound),
        }
    };
    let failures = ResponseData {
        role: Role::Failures,
        rows: data.failures(),
        sign: 1.0,
        support: Support::BERNOULLI,
        reference: tolerable_failures,
        smoothing: None,
    };
    [response(
        0,
        Role::Objective,
        goal.objective,
        goal.sign(),
        best,
    )]
    .into_iter()
    .chain((1..).zip(&goal.limits).map(limit))
    .chain(Some(failures).filter(|failures| !failures.rows.is_empty()))
    .collect()
}

/// The objective's part that is response `j`, and the mean of `output`.
pub fn part<'a>(
    state: &State,
    data: &TrainingSet<'a>,
    j: usize,
    output: usize,
) -> ResponseData<'a> {
    let rows = data.rows(j, None);
    let nearest = &rows[..rows.len().min(NEAREST)];
    ResponseData {
        role: Role::Part,
        reference: nearest
            .iter()
            .map(|row| row.mean / nearest.len() as f64)
            .sum(),
        rows,
        sign: 1.0,
        support: state.data.known().supports[output],
        smoothing: None,
    }
}

impl ResponseData<'_> {
    /// The plane that its rows lie on. The `last` one holds on, though they have become too few to show it.
    pub fn plane(&self, freedom: usize, last: Option<Plane>) -> Option<Plane> {
        let Support {
            min, max, noisy, ..
        } = self.support;
        // A constant has no slopes to show.
        (!noisy).then(|| {
            let freedom = if min == max { 0 } else { freedom };
            Plane::through(&self.rows, self.reference, freedom)
                .or(last.filter(|last| last.fits(&self.rows)))
        })?
    }

    /// Makes one row of those in a block that agree in the `inputs`. On shared streams they are the
    /// same days over again, and else they add up.
    pub fn merge(&mut self, inputs: &[usize]) {
        let (mut places, mut merged) = (HashMap::new(), Vec::<(SampleMean, f64)>::new());
        for row in self.rows.drain(..) {
            let key: Vec<i64> = inputs.iter().map(|&k| row.point[k]).collect();
            let place = *places
                .entry((key, row.block, row.scenario))
                .or_insert(merged.len());
            let Some((held, weight)) = merged.get_mut(place) else {
                merged.push((row, row.count));
                continue;
            };
            *weight += row.count;
            let mean = held.mean + row.count / *weight * (row.mean - held.mean);
            let longer = if row.count > held.count { row } else { *held };
            let count = if row.block.is_some() {
                longer.count
            } else {
                *weight
            };
            *held = SampleMean {
                mean,
                count,
                ..longer
            };
        }
        self.rows = merged.into_iter().map(|pair| pair.0).collect();
    }

    /// The link that the output's values allow, and its kind of noise.
    pub fn scale(&self) -> (Link, NoiseKind) {
        let Self {
            support, reference, ..
        } = *self;
        if self.smoothing.is_some() {
            return (Link::share(reference), NoiseKind::General);
        }
        let noise_kind = if support.noisy {
            NoiseKind::General
        } else {
            NoiseKind::None
        };
        let inside = |low: f64, high: f64| {
            low <= support.min && support.max <= high && low < reference && reference < high
        };
        if let Some((low, high)) = support.levels().filter(|&(low, high)| inside(low, high)) {
            return (
                Link::Logit {
                    reference,
                    low,
                    high,
                },
                NoiseKind::Binary,
            );
        }
        // An objective is mostly a sum of parts, which another scale would entangle.
        if self.role != Role::Objective {
            // A share, or a service level in percent. One that is always small may be neither.
            let high = if self.sign < 0.0 && reference > 50.0 {
                100.0
            } else {
                1.0
            };
            if inside(0.0, high) && support.max > 0.5 * high {
                return (
                    Link::Logit {
                        reference,
                        low: 0.0,
                        high,
                    },
                    noise_kind,
                );
            }
            if inside(0.0, f64::INFINITY) && self.sign > 0.0 {
                return (Link::Log { reference }, noise_kind);
            }
        }
        (
            Link::Plain {
                reference,
                unit: self.unit(),
            },
            noise_kind,
        )
    }

    /// An output that is either zero or at least some size is noisy at any smaller mean, though a
    /// search that has met only good days cannot see that.
    pub fn least_noise(&self, link: Link) -> f64 {
        let noise = (self.support.least_positive / self.reference - 1.0)
            .max(0.0)
            .sqrt();
        let is_sparse = matches!(link, Link::Log { .. }) && self.support.min == 0.0;
        if is_sparse && noise <= SPARSEST {
            noise
        } else {
            0.0
        }
    }

    /// A usual distance from the reference among the nearer half of the rows.
    fn unit(&self) -> f64 {
        let mut gaps: Vec<f64> = self
            .rows
            .iter()
            .map(|row| (row.mean - self.reference).abs())
            .collect();
        let widest = gaps.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        gaps.truncate(gaps.len().div_ceil(2).max(8));
        gaps.sort_by(f64::total_cmp);
        Some(gaps[3 * gaps.len() / 4])
            .filter(|&usual| usual > 1e-12 * widest)
            .unwrap_or(widest)
    }
}
