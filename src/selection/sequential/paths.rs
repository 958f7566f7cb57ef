//! Each candidate's running sums, and the variances of its first stage.

use std::collections::BTreeMap;

use crate::Goal;
use crate::data::Observations;
use crate::stats::{Moments, RatioSums};

/// The column of the objective, as one to minimise. Limit l's excess is in column 1 + l.
pub const OBJECTIVE: usize = 0;

#[derive(Debug, Clone)]
struct Path {
    count: usize,
    /// The stream whose outcome comes next.
    due: u64,
    /// Row r holds each column's sum over the first r observations.
    sums: Vec<f64>,
    /// The rows of the first stage themselves.
    first: Vec<f64>,
    /// Where there are ratios: the first stage's outputs until it is complete, and then its sums
    /// for each column. A ratio's column holds its values on the tangent that those give.
    held: Vec<Vec<f64>>,
    tangents: Vec<RatioSums>,
}

#[derive(Clone)]
pub struct Paths {
    paths: Vec<Path>,
    /// Outcomes that came before their turn, by candidate and stream.
    early: BTreeMap<(usize, u64), Option<Vec<f64>>>,
    width: usize,
    n0: usize,
    /// Taken off the objective, so that a large common offset does not round the gaps away.
    origin: Option<f64>,
}

impl Paths {
    pub fn new(goal: &Goal, candidates: usize, n0: usize) -> Self {
        let width = 1 + goal.limits.len();
        let empty = Path {
            count: 0,
            due: 0,
            sums: vec![0.0; width],
            first: Vec::new(),
            held: Vec::new(),
            tangents: Vec::new(),
        };
        Self {
            paths: vec![empty; candidates],
            early: BTreeMap::new(),
            width,
            n0,
            origin: None,
        }
    }

    pub fn candidates(&self) -> usize {
        self.paths.len()
    }

    /// The observations of `candidate`.
    pub fn len(&self, candidate: usize) -> usize {
        self.paths[candidate].count
    }

    /// Sums outcomes in the order of their streams, whatever order they come in, so that
    /// candidates on shared streams stay paired.
    /// A failure is replaced by the next stream, which breaks that pairing and the promise of the best.
    pub fn observe(
        &mut self,
        data: &Observations,
        candidate: usize,
        stream: u64,
        outputs: Option<&[f64]>,
    ) {
        if stream != self.paths[candidate].due {
            self.early
                .insert((candidate, stream), outputs.map(Vec::from));
            return;
        }
        self.push(data, candidate, outputs);
        while let Some(outputs) = self.early.remove(&(candidate, self.paths[candidate].due)) {
            self.push(data, candidate, outputs.as_deref());
        }
    }

    fn push(&mut self, data: &Observations, candidate: usize, outputs: Option<&[f64]>) {
        let path = &mut self.paths[candidate];
        path.due += 1;
        let Some(outputs) = outputs else { return };
        path.count += 1;
        if data.terms.ratios.is_empty() || path.count > self.n0 {
            return self.add(data, candidate, outputs);
        }
        path.held.push(outputs.to_vec());
        if path.count == self.n0 {
            let held = std::mem::take(&mut path.held);
            path.tangents = vec![RatioSums::default(); self.width];
            for (sums, output) in path.tangents.iter_mut().zip(data.goal.named_outputs()) {
                if let Some(ratio) = data.terms.ratio(output) {
                    held.iter().for_each(|row| sums.push(ratio, row));
                }
            }
            held.iter().for_each(|row| self.add(data, candidate, row));
        }
    }

    fn add(&mut self, data: &Observations, candidate: usize, row: &[f64]) {
        let (goal, terms) = (&data.goal, &data.terms);
        let Path {
            sums,
            first,
            tangents,
            ..
        } = &mut self.paths[candidate];
        let value = |column: usize, output: usize, bound: Option<f64>| match terms.ratio(output) {
            Some(ratio) => tangents[column].linearised(ratio, bound)(row),
            None => row[output],
        };
        let mut add = |value: f64| {
            sums.push(sums[sums.len() - self.width] + value);
            if first.len() < self.n0 * self.width {
                first.push(value);
            }
        };
        let objective = value(OBJECTIVE, goal.objective, None);
        // What stands in for a ratio without a denominator is huge, and no origin to measure from.
        if terms
            .ratio(goal.objective)
            .is_none_or(|ratio| objective != ratio.empty)
        {
            self.origin.get_or_insert(objective);
        }
        add(goal.sign() * (objective - self.origin.unwrap_or(0.0)));
        for (index, limit) in goal.limits.iter().enumerate() {
            add(limit.excess(value(1 + index, limit.output, Some(limit.bound))));
        }
    }

    /// The sum of a column over the first `count` observations, if there are so many.
    pub fn sum(&self, candidate: usize, column: usize, count: usize) -> Option<f64> {
        self.paths[candidate]
            .sums
            .get(count * self.width + column)
            .copied()
    }

    pub fn first_stage(&self, candidate: usize, column: usize) -> impl Iterator<Item = f64> {
        let values = self.paths[candidate].first.iter().copied();
        values.skip(column).step_by(self.width)
    }

    /// The first stage's variance of a column at each of `candidates`, and the mean of those
    /// above zero. Equal values may be chance, so their candidate borrows that mean.
    pub fn variances(&self, candidates: &[usize], column: usize) -> (Vec<f64>, f64) {
        let variance = |&at: &usize| self.first_stage(at, column).collect::<Moments>().variance();
        let variances: Vec<_> = candidates.iter().map(variance).collect();
        let varied: Moments = variances.iter().copied().filter(|&v| v > 0.0).collect();
        (variances, varied.mean().max(0.0))
    }
}
