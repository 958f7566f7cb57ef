//! Whether replications are independent of each other, by what a run's outputs show.
//!
//! State outlives a replication if outputs follow those before them. A simulator that gives other
//! outputs when run again may have random numbers of its own, which do no harm. It has state if the
//! reruns agree with each other, or if workers repeat each other.

use std::collections::{HashMap, VecDeque};

use crate::Randomness;
use crate::protocol::reruns::Telling;
use crate::stats::{differ, runs};

/// The chance that each sign of state shows by luck.
const FALSE_ALARM: f64 = 3e-5;
/// So many of the first replications are kept, and of the last: fewer if they have many outputs.
const KEPT_ROWS: usize = 4096;
const KEPT_NUMBERS: usize = 1 << 20;

#[derive(Debug, Clone, Default)]
struct Row {
    x: Vec<i64>,
    worker: u32,
    outputs: Vec<f64>,
}

/// It is shown the successful replications in the order of their requests.
#[derive(Debug, Clone, Default)]
pub struct Independence {
    /// Each run's outputs, by seed and design.
    first: HashMap<u64, HashMap<Vec<i64>, Vec<Vec<f64>>>>,
    distinct: usize,
    /// A design and a seed, for a driver that makes its own reruns.
    pub telling: Telling<(Vec<i64>, u64)>,
    /// Without the reruns.
    last: VecDeque<Row>,
}

impl Independence {
    /// `worker` tells processes apart, and is 0 if unknown.
    pub fn observe(&mut self, x: &[i64], seed: u64, worker: u32, outputs: &[f64]) {
        if let Some(runs) = self.first.get_mut(&seed).and_then(|own| own.get_mut(x)) {
            return runs.push(outputs.to_vec());
        }
        self.telling
            .offer(outputs.iter().copied(), || (x.to_vec(), seed));
        let mut row = Row::default();
        if self.distinct < KEPT_ROWS.min(KEPT_NUMBERS / (x.len() + outputs.len()).max(1)) {
            let designs = self.first.entry(seed).or_default();
            designs.insert(x.to_vec(), vec![outputs.to_vec()]);
            self.distinct += 1;
        } else {
            row = self.last.pop_front().unwrap_or_default();
        }
        x.clone_into(&mut row.x);
        outputs.clone_into(&mut row.outputs);
        row.worker = worker;
        self.last.push_back(row);
    }

    /// What the outputs add to what was `seen` of the simulator. Nothing but the seed is known to
    /// drive the `fixed` ones, so any difference in them is state.
    pub fn diagnose(&self, seen: Randomness, fixed: &[usize]) -> Randomness {
        let agree = |a: &[f64], b: &[f64]| !a.iter().zip(b).any(|(&a, &b)| differ(a, b));
        let all = self.first.values().flat_map(HashMap::values);
        let odd: Vec<_> = all
            .filter(|runs| runs.iter().any(|run| !agree(run, &runs[0])))
            .collect();
        if seen == Randomness::Leaking {
            return seen;
        }
        // Where the seed is not known to drive the simulator, a few values can agree by luck.
        let has_settled = seen == Randomness::Drawn
            && odd
                .iter()
                .any(|runs| runs.len() > 2 && agree(&runs[1], &runs[2]));
        let has_strayed = odd.iter().any(|runs| {
            runs.iter()
                .any(|run| fixed.iter().any(|&k| differ(run[k], runs[0][k])))
        });
        match has_strayed
            || has_settled
            || self.is_persistent()
            || !odd.is_empty() && self.has_twins()
        {
            true => Randomness::Leaking,
            false if odd.is_empty() || seen == Randomness::SelfSeeded => seen,
            false => Randomness::Unrepeatable,
        }
    }

    fn by_design(&self) -> HashMap<&[i64], Vec<&Row>> {
        let mut designs: HashMap<_, Vec<_>> = HashMap::new();
        for row in &self.last {
            designs.entry(&row.x[..]).or_default().push(row);
        }
        designs
    }

    fn outputs(&self) -> usize {
        self.last.front().map_or(0, |row| row.outputs.len())
    }

    /// Whether an output of the best-sampled design follows its earlier values.
    fn is_persistent(&self) -> bool {
        let best = self.by_design().into_iter();
        let Some((_, rows)) = best.max_by_key(|(x, rows)| (rows.len(), *x)) else {
            return false;
        };
        let alpha = FALSE_ALARM / self.outputs() as f64;
        (0..self.outputs()).any(|output| {
            let values = rows.iter().map(|row| row.outputs[output]);
            runs::p_value(&values.filter(|y| y.is_finite()).collect::<Vec<_>>()) < alpha
        })
    }

    /// Whether an output's values come again in other workers, but never in the same one, as when each
    /// has a copy of a counter that it seeds from. A value that comes again by luck does so in the
    /// same worker with the chance Σ n_w (n_w − 1) / (n (n − 1)), of n replications.
    fn has_twins(&self) -> bool {
        let mut designs: Vec<_> = self.by_design().into_values().collect();
        for rows in &mut designs {
            rows.retain(|row| row.worker != 0);
        }
        let log_chance = |rows: &Vec<&Row>, output: usize| {
            let (mut counts, mut seen) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
            for row in rows {
                *counts.entry(row.worker).or_insert(0.0) += 1.0;
                let workers = seen.entry(row.outputs[output].to_bits()).or_default();
                if workers.contains(&row.worker) {
                    return None;
                }
                workers.push(row.worker);
            }
            let pairs = |n: f64| n * (n - 1.0) / 2.0;
            let twins: f64 = seen.values().map(|own| pairs(own.len() as f64)).sum();
            let same: f64 = counts.into_values().map(pairs).sum();
            let apart = 1.0 - same / pairs(rows.len() as f64);
            Some(if twins > 0.0 { twins * apart.ln() } else { 0.0 })
        };
        let least = (FALSE_ALARM / (self.outputs() * designs.len()) as f64).ln();
        (0..self.outputs()).any(|output| {
            let mut each = designs.iter().filter_map(|rows| log_chance(rows, output));
            each.any(|log_chance| log_chance < least)
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::protocol::streams::{SolverRng, mix};
    use Randomness::{Drawn, Leaking, Unknown, Unrepeatable};

    fn uniform(seed: u64) -> f64 {
        mix(seed) as f64 / u64::MAX as f64
    }

    /// 200 replications on four workers in turn, and two reruns. `simulate` gets the call's number
    /// and the seed.
    fn judged(seen: Randomness, mut simulate: impl FnMut(u64, u64) -> f64) -> Randomness {
        let mut independence = Independence::default();
        for (call, seed) in (0..).zip((0..200).chain([0, 0])) {
            independence.observe(&[7], seed, 1 + call as u32 % 4, &[simulate(call, seed)]);
        }
        independence.diagnose(seen, &[])
    }

    #[test]
    fn a_sound_simulator_is_not_doubted() {
        assert_eq!(judged(Drawn, |_, seed| uniform(seed)), Drawn);
    }

    #[test]
    fn each_kind_of_state_is_found() {
        let growing = |call, seed| uniform(seed) + call as f64 / 100.0;
        let used_up = |call, seed| uniform(seed) + f64::from(call < 3);
        let counted_in_each_worker = |call, _| uniform(call / 4);
        assert_eq!(judged(Unknown, growing), Leaking);
        assert_eq!(judged(Drawn, used_up), Leaking);
        assert_eq!(judged(Drawn, |call, _| f64::from(call % 200 > 99)), Leaking);
        assert_eq!(judged(Unknown, counted_in_each_worker), Leaking);
    }

    #[test]
    fn random_numbers_of_its_own_are_no_leak_however_few_values_they_take() {
        let mut rng = SolverRng::seed_from_u64(1);
        assert_eq!(judged(Drawn, |_, _| rng.random()), Unrepeatable);
        for values in [2, 30, 1000, 10_000, u32::MAX] {
            let mut each =
                (0..200).map(|_| judged(Unknown, |_, _| rng.random_range(0..values).into()));
            assert!(each.all(|found| found != Leaking));
        }
    }
}
