//! Decides which candidates are feasible.

use super::boundaries::{boundary, height};
use super::paths::Paths;
use crate::{Goal, Limit};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Undecided,
    Feasible,
    Infeasible,
}

#[derive(Clone)]
pub struct FeasibilityCheck {
    epsilons: Vec<f64>,
    /// For each candidate, the limits that it has yet to pass, with their triangles' heights.
    open: Vec<Vec<(usize, f64)>>,
    standings: Vec<Standing>,
}

impl FeasibilityCheck {
    pub fn new(goal: &Goal, paths: &Paths, entrants: &[usize], epsilons: &[f64], h2: f64) -> Self {
        let mut open = vec![Vec::new(); paths.candidates()];
        for (index, (limit, &epsilon)) in goal.limits.iter().zip(epsilons).enumerate() {
            let (variances, borrowed) = paths.variances(entrants, 1 + index);
            for (&candidate, variance) in entrants.iter().zip(variances) {
                let mut variance = if variance > 0.0 { variance } else { borrowed };
                let is_yes_or_no = |excess| [0.0, 1.0].map(|y| limit.excess(y)).contains(&excess);
                if paths.first_stage(candidate, 1 + index).all(is_yes_or_no) {
                    variance = variance.max(bernoulli_variance(limit, epsilon));
                }
                open[candidate].push((index, height(h2, variance, epsilon)));
            }
        }
        Self {
            epsilons: epsilons.to_vec(),
            standings: vec![Standing::Undecided; open.len()],
            open,
        }
    }

    pub fn standing(&self, candidate: usize) -> Standing {
        self.standings[candidate]
    }

    /// Decides what `stage` observations can, and drops the infeasible from `survivors`.
    pub fn check(&mut self, paths: &Paths, stage: usize, survivors: &mut Vec<usize>) {
        survivors.retain(|&candidate| {
            let (open, standing) = (&mut self.open[candidate], &mut self.standings[candidate]);
            open.retain(|&(limit, height)| {
                let Some(excess) = paths.sum(candidate, 1 + limit, stage) else {
                    return true;
                };
                let boundary = boundary(height, self.epsilons[limit], stage);
                let passed = excess <= -boundary;
                if !passed && excess >= boundary {
                    *standing = Standing::Infeasible;
                }
                !passed
            });
            if open.is_empty() {
                *standing = Standing::Feasible;
            }
            *standing != Standing::Infeasible
        });
    }
}

/// The largest variance of a 0/1 output whose mean is within `epsilon` of the limit. A first
/// stage that saw few of its rare events would put the variance far too low.
fn bernoulli_variance(limit: &Limit, epsilon: f64) -> f64 {
    let chance = 0.5f64.clamp(limit.bound - epsilon, limit.bound + epsilon);
    chance * (1.0 - chance)
}
