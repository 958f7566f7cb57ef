//! Compares the candidates' objectives, pair by pair.

use super::boundaries::{boundary, height};
use super::feasibility::{FeasibilityCheck, Standing};
use super::paths::{OBJECTIVE, Paths};
use crate::stats::Moments;

/// The height given to a pair once one has beaten the other, so that it is not judged again.
const SETTLED: f64 = f64::INFINITY;

#[derive(Clone)]
pub struct Pairwise {
    delta: f64,
    /// Row i holds the heights of the triangles between i and each earlier candidate.
    heights: Vec<Vec<f64>>,
    /// Those whom each candidate has beaten. They go once it is known to be feasible.
    beaten: Vec<Vec<usize>>,
    eliminated: Vec<bool>,
}

impl Pairwise {
    pub fn new(paths: &Paths, entrants: &[usize], delta: f64, h2: f64) -> Self {
        let (variances, borrowed) = paths.variances(entrants, OBJECTIVE);
        let deviations = |&candidate: &usize| -> Vec<f64> {
            let values: Vec<_> = paths.first_stage(candidate, OBJECTIVE).collect();
            // A huge constant's mean must not round away from it.
            let mean = values.iter().copied().collect::<Moments>().mean();
            values.iter().map(|value| value - mean).collect()
        };
        let deviations: Vec<_> = entrants.iter().map(deviations).collect();
        let variance_of_gap = |a: usize, b: usize| {
            if variances[a] == 0.0 && variances[b] == 0.0 {
                return 2.0 * borrowed;
            }
            let gaps = deviations[a].iter().zip(&deviations[b]);
            gaps.map(|(a, b)| (a - b).powi(2)).sum::<f64>() / (deviations[a].len() - 1) as f64
        };
        let mut heights = vec![Vec::new(); paths.candidates()];
        for (a, &later) in entrants.iter().enumerate() {
            heights[later] = vec![SETTLED; later];
            for (b, &earlier) in entrants[..a].iter().enumerate() {
                // A variance that overflows must not pass for a settled pair.
                heights[later][earlier] = height(h2, variance_of_gap(a, b), delta).min(f64::MAX);
            }
        }
        Self {
            delta,
            beaten: vec![Vec::new(); heights.len()],
            eliminated: vec![false; heights.len()],
            heights,
        }
    }

    /// Whether `candidate` has a comparison open. If not, more observations are of no use to it.
    pub fn has_rival(&self, candidate: usize, survivors: &[usize]) -> bool {
        let is_open = |&other: &usize| {
            other != candidate
                && self.heights[other.max(candidate)][other.min(candidate)] != SETTLED
        };
        survivors.iter().any(is_open)
    }

    /// Judges the open pairs on `stage` observations, and drops from `survivors` all who have
    /// lost to a feasible candidate.
    pub fn compare(
        &mut self,
        paths: &Paths,
        stage: usize,
        feasibility: &FeasibilityCheck,
        survivors: &mut Vec<usize>,
    ) {
        // A candidate that waited while its rivals were undecided may lose to an old result.
        self.eliminate(feasibility, survivors);
        let mut sums = Vec::with_capacity(survivors.len());
        let sum = |&at: &usize| Some((at, paths.sum(at, OBJECTIVE, stage)?));
        sums.extend(survivors.iter().filter_map(sum));
        for (position, &(later, own)) in sums.iter().enumerate() {
            let heights = &mut self.heights[later];
            for &(earlier, other) in &sums[..position] {
                let boundary = boundary(heights[earlier], self.delta, stage);
                // An exact tie at the triangle's tip goes to the earlier candidate.
                if (own - other).abs() >= boundary {
                    heights[earlier] = SETTLED;
                    match own < other {
                        true => self.beaten[later].push(earlier),
                        false => self.beaten[earlier].push(later),
                    }
                }
            }
        }
        self.eliminate(feasibility, survivors);
    }

    /// Only a candidate that is still in may put others out, so one feasible candidate always
    /// remains, even where results from different stages run in a circle.
    fn eliminate(&mut self, feasibility: &FeasibilityCheck, survivors: &mut Vec<usize>) {
        for &winner in survivors.iter() {
            if !self.eliminated[winner] && feasibility.standing(winner) == Standing::Feasible {
                for loser in self.beaten[winner].drain(..) {
                    self.eliminated[loser] = true;
                }
            }
        }
        survivors.retain(|&candidate| !self.eliminated[candidate]);
    }
}
