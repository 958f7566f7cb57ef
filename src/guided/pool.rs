//! The candidates of one round.

use std::collections::HashMap;
use std::ops::Range;

use rand::seq::IndexedRandom;

use super::candidate::{Candidate, Rank};
use super::model::Model;
use super::steps::perturb;
use crate::data::Design;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;

/// The lengths of the steps to a design nearby, in radii.
pub const NEAR_STEPS: Range<f64> = 0.15..1.8;
/// How many such designs are drawn around the best.
pub const NEAR_DRAWS: usize = 240;

pub struct Pool<'a> {
    pub model: &'a Model<'a>,
    pub candidates: Vec<Candidate>,
    numbers: HashMap<Vec<i64>, usize>,
}

impl<'a> Pool<'a> {
    /// The model's centre, and the visited designs that it was given.
    pub fn new(model: &'a Model<'a>) -> Result<Self, Halted> {
        let mut pool = Self {
            model,
            candidates: Vec::new(),
            numbers: HashMap::new(),
        };
        let visited = model
            .designs
            .iter()
            .map(|&design| model.state.data.known().point(design).to_vec());
        pool.add(visited.chain([model.axes.centre()]))?;
        Ok(pool)
    }

    /// Adds those of `points` that are new, and returns the numbers of all. A design that has only
    /// failed is left out.
    pub fn add(
        &mut self,
        points: impl IntoIterator<Item = Vec<i64>>,
    ) -> Result<Vec<usize>, Halted> {
        let (data, mut new, mut numbers) = (self.model.state.data.known(), Vec::new(), Vec::new());
        for point in points {
            self.model.halt.check()?;
            if data.find(&point).is_some_and(Design::always_fails) {
                continue;
            }
            numbers.push(*self.numbers.entry(point).or_insert_with_key(|point| {
                new.push(point.clone());
                self.candidates.len() + new.len() - 1
            }));
        }
        let predictions = self
            .model
            .predict(&new.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        self.candidates.extend(
            new.into_iter()
                .zip(predictions)
                .map(|(point, predictions)| Candidate { point, predictions }),
        );
        Ok(numbers)
    }

    /// Adds up to `count` designs, each a few random moves from one of the candidates `parents`.
    pub fn add_near(
        &mut self,
        parents: &[usize],
        count: usize,
        rng: &mut SolverRng,
    ) -> Result<(), Halted> {
        let (model, parents) = (self.model, self.points(parents));
        let sizes = [1, 2, 3, model.state.space.freedom()];
        self.add(
            parents
                .iter()
                .cycle()
                .take(count)
                .filter_map(|parent| perturb(model, parent, *sizes.choose(rng)?, &NEAR_STEPS, rng)),
        )?;
        Ok(())
    }

    pub fn points(&self, numbers: &[usize]) -> Vec<Vec<i64>> {
        numbers
            .iter()
            .map(|&number| self.candidates[number].point.clone())
            .collect()
    }

    /// The candidates' numbers, from the least `key` to the greatest.
    pub fn ordered(&self, key: impl Fn(&Candidate) -> Rank) -> Vec<usize> {
        let keys: Vec<_> = self.candidates.iter().map(key).collect();
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        order
    }
}
