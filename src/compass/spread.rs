//! Space-filling points, for a search's first look around.

use std::collections::HashSet;

use rand::RngExt;

use crate::compass::area::{Area, UNVISITED};
use crate::problem::space::{Space, Window};
use crate::protocol::streams::SolverRng;

/// Each point is the most isolated of up to this many candidates (Mitchell, 1991).
const CANDIDATES: usize = 6;
/// Fewer candidates are compared once a round of them would take this many operations.
const COMPARISON_EFFORT: usize = 4_000_000;

impl Space {
    /// Up to `count` distinct feasible points that fill `window`. Any prefix fills it too.
    pub(crate) fn spread(
        &self,
        window: &Window,
        count: usize,
        rng: &mut SolverRng,
    ) -> Vec<Vec<i64>> {
        let round = count.saturating_pow(2).saturating_mul(self.dimension());
        let candidates = (COMPARISON_EFFORT / round.max(1)).clamp(1, CANDIDATES);
        let mut chosen = Chosen::new(window, candidates);
        if self.rows().is_empty() && !self.has_predicates() && !self.has_orders() {
            chosen.stratify(count, rng);
        }
        let mut area = Area::new();
        while chosen.points.len() < count {
            let wanted = (count - chosen.points.len()) * candidates.max(2);
            let pool = area.sample(self, window, self.start(), UNVISITED, wanted, rng);
            let before = chosen.points.len();
            for group in pool.chunks(candidates) {
                if chosen.points.len() < count {
                    chosen.take_best(group);
                }
            }
            if chosen.points.len() == before {
                break;
            }
        }
        chosen.points
    }
}

struct Chosen<'a> {
    window: &'a Window,
    sizes: Vec<f64>,
    candidates: usize,
    points: Vec<Vec<i64>>,
    seen: HashSet<Vec<i64>>,
}

impl<'a> Chosen<'a> {
    fn new(window: &'a Window, candidates: usize) -> Self {
        let sizes = window
            .low
            .iter()
            .zip(&window.high)
            .map(|(low, high)| (high - low + 1) as f64);
        Self {
            window,
            sizes: sizes.collect(),
            candidates,
            points: Vec::new(),
            seen: HashSet::new(),
        }
    }

    /// The squared distance to the nearest point so far. It wraps around, which keeps the
    /// points from crowding the faces.
    fn isolation(&self, candidate: &[i64]) -> f64 {
        let distance = |point: &Vec<i64>| -> f64 {
            let gaps = point.iter().zip(candidate).zip(&self.sizes);
            let shares = gaps.map(|((a, b), size)| (a - b).abs() as f64 / size);
            shares.map(|share| share.min(1.0 - share).powi(2)).sum()
        };
        self.points
            .iter()
            .map(distance)
            .fold(f64::INFINITY, f64::min)
    }

    /// Takes the most isolated of `group` that is new, and returns its index.
    fn take_best(&mut self, group: &[Vec<i64>]) -> Option<usize> {
        let new = (0..group.len()).filter(|&index| !self.seen.contains(&group[index]));
        let score = |index: usize| {
            if group.len() > 1 {
                self.isolation(&group[index])
            } else {
                0.0
            }
        };
        let (best, _) = new
            .map(|index| (index, score(index)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        self.seen.insert(group[best].clone());
        self.points.push(group[best].clone());
        Some(best)
    }

    /// A Latin hypercube that doubles: each round halves every stratum of every axis and fills
    /// the halves that are empty.
    fn stratify(&mut self, count: usize, rng: &mut SolverRng) {
        let axes = self.sizes.len();
        let mut taken: Vec<Vec<f64>> = vec![Vec::new(); axes];
        let mut empty: Vec<Vec<f64>> = (0..axes).map(|_| vec![rng.random()]).collect();
        for index in 0..count {
            if index.is_power_of_two() {
                let strata = 2.0 * index as f64;
                for (empty, taken) in empty.iter_mut().zip(&taken) {
                    let twin = |share: &f64| ((share * strata) as u64 ^ 1) as f64;
                    empty.extend(
                        taken
                            .iter()
                            .map(|s| (twin(s) + rng.random::<f64>()) / strata),
                    );
                }
            }
            let left = empty.first().map_or(1, Vec::len);
            let offered = left.min(self.candidates);
            for empty in &mut empty {
                (0..offered).for_each(|slot| empty.swap(slot, rng.random_range(slot..left)));
            }
            let place = |slot: usize| -> Vec<i64> {
                let at = |i: usize| self.window.low[i] + (empty[i][slot] * self.sizes[i]) as i64;
                (0..axes).map(|i| at(i).min(self.window.high[i])).collect()
            };
            let group: Vec<Vec<i64>> = (0..offered).map(place).collect();
            let slot = self.take_best(&group).unwrap_or(0);
            for (empty, taken) in empty.iter_mut().zip(&mut taken) {
                taken.push(empty.swap_remove(slot));
            }
        }
    }
}
