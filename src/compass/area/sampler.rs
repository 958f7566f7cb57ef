//! The ways to draw from one cell, tried from the exact and cheap to the approximate.

use rand::RngExt;

use super::Query;
use super::bounding_box::BoundingBox;
use super::cell::{Cell, Int};
use super::chain::Chain;
use super::polytope::Polytope;
use crate::problem::space::Move;
use crate::protocol::streams::SolverRng;

/// The arithmetic operations that rejection, and then listing, may spend on each draw.
const EFFORT: usize = 20_000;
/// How many times that may go on fitting a bounding box.
const FITTING_FACTOR: usize = 6;
/// How many times that a thorough area spends.
const THOROUGH_FACTOR: usize = 25;
/// With this much freedom or less, a bounding box is fitted whatever it costs, and sampled thoroughly.
const ALWAYS_FITTED: usize = 4;
/// Rejection gives up when it is this many draws behind what its effort should have bought.
const PATIENCE: usize = 8;
/// Work that is done once is charged to at most this many draws.
const MOST_SHARERS: usize = 200;
/// What drawing a number, and asking the predicates, count for.
const RANDOM_COST: usize = 10;
const PREDICATE_COST: usize = 100;
/// The chain's sweeps before its first draw, and between two draws.
const BURN_IN: usize = 16;
const SPACING: usize = 8;
/// A chain's draw is a neighbour from outside the cell at most once in this many.
const OUTLIER_ODDS: u32 = 20;

pub(super) struct Sampler<'a, T> {
    query: Query<'a>,
    cell: &'a mut Cell<T>,
    /// The moves that are long enough to lead out of the cell.
    long_moves: Vec<&'a Move>,
    draws: Vec<Vec<i64>>,
}

impl<'a, T: Int> Sampler<'a, T> {
    pub fn new(query: Query<'a>, cell: &'a mut Cell<T>) -> Self {
        // Nothing is nearer to a neighbour than the incumbent if no vector of the lattice is
        // shorter than the move, and all vectors of squared length 1 are among the moves.
        let moves = query.space.moves();
        let safe = if moves.iter().any(|step| step.squared_length() == 1.0) {
            1.0
        } else {
            2.0
        };
        let long = |step: &&Move| step.squared_length() > safe && !query.visited.is_empty();
        Self {
            query,
            cell,
            long_moves: moves.iter().filter(long).collect(),
            draws: Vec::new(),
        }
    }

    pub fn run(mut self, rng: &mut SolverRng) -> Vec<Vec<i64>> {
        let mut basis = self.query.space.basis().to_vec();
        let mut bounding_box = BoundingBox::on_axes(&basis, &self.cell.offsets());
        if let Some(bounding_box) = &bounding_box {
            self.reject(bounding_box, self.effort().min(self.fitting_cost()), rng);
        }
        // Floats see a very thin cell only roughly, and better from the basis that they found.
        for _ in 0..3 {
            let affordable = self.fitting_cost() <= FITTING_FACTOR * self.shared_effort();
            if self.missing() == 0 || !(affordable || basis.len() <= ALWAYS_FITTED) {
                break;
            }
            let Some(fitted) = self.fit(&basis) else {
                break;
            };
            let gain = bounding_box
                .as_ref()
                .map_or(f64::MAX, |old| old.log_volume() - fitted.log_volume());
            self.cell.confine(&fitted.offsets);
            basis.clone_from(&fitted.basis);
            let tightest = if gain > 0.0 {
                bounding_box.insert(fitted)
            } else {
                bounding_box.get_or_insert(fitted)
            };
            self.reject(tightest, self.effort(), rng);
            let longest = basis.iter().map(Move::squared_length).fold(0.0, f64::max);
            if gain < 10.0 || longest == 1.0 {
                break;
            }
        }
        if let Some(bounding_box) = bounding_box.filter(|_| self.missing() > 0) {
            self.list(&bounding_box, rng);
        }
        if self.missing() > 0 {
            self.walk(basis, rng);
        }
        self.draws
    }

    fn effort(&self) -> usize {
        let thorough = self.query.thorough || self.query.space.freedom() <= ALWAYS_FITTED;
        EFFORT * if thorough { THOROUGH_FACTOR } else { 1 }
    }

    fn shared_effort(&self) -> usize {
        self.effort() * self.missing().min(MOST_SHARERS)
    }

    fn fitting_cost(&self) -> usize {
        let Query { space, .. } = self.query;
        20 * (self.cell.bounds.len() + 3 * space.dimension() + 30) * space.freedom().pow(2)
    }

    /// A bounding box that follows the cell's shape.
    fn fit(&self, basis: &[Move]) -> Option<BoundingBox> {
        let dimension = self.query.best.len();
        let basis = Polytope::new(self.cell, basis).aligned(basis, dimension)?;
        let multiples = Polytope::new(self.cell, &basis).extent()?;
        BoundingBox::new(basis, multiples, dimension)
    }

    /// Draws from a list of the whole area, if it is short enough to make.
    fn list(&mut self, bounding_box: &BoundingBox, rng: &mut SolverRng) {
        let effort = self.shared_effort();
        if 10 * self.cell.bounds.len() * bounding_box.basis.len() > effort {
            return;
        }
        let (mut members, mut offset) = (Vec::new(), vec![0; self.query.best.len()]);
        let listed = Polytope::new(self.cell, &bounding_box.basis).list(
            &bounding_box.multiples,
            effort,
            &mut |multiples| {
                let mut spent = RANDOM_COST * offset.len();
                bounding_box.place(&mut offset, |j| multiples[j]);
                members.extend(self.member(&offset, &mut spent));
                spent
            },
        );
        // The list is only empty if a predicate has changed its mind about the incumbent.
        while listed.is_some() && !members.is_empty() && self.missing() > 0 {
            let index = rng.random_range(0..members.len() + 2 * self.long_moves.len());
            let found = match members.get(index) {
                None => self.outlier(index - members.len(), &mut 0),
                member => member.cloned(),
            };
            self.draws.extend(found);
        }
    }

    fn missing(&self) -> usize {
        self.query.count - self.draws.len()
    }

    /// The point at `offset`, if it is in the cell and meets the predicates.
    fn member(&mut self, offset: &[i64], spent: &mut usize) -> Option<Vec<i64>> {
        let Query { space, best, .. } = self.query;
        let mut looked = 1;
        let inside = self.cell.admits(offset, &mut looked);
        *spent +=
            looked * offset.len() + usize::from(inside && space.has_predicates()) * PREDICATE_COST;
        let point = inside.then(|| {
            best.iter()
                .zip(offset)
                .map(|(x, z)| x + z)
                .collect::<Vec<_>>()
        });
        point.filter(|point| space.satisfies_predicates(point))
    }

    /// Long neighbour number `index`, if it is feasible and unvisited, yet outside the cell.
    fn outlier(&mut self, index: usize, spent: &mut usize) -> Option<Vec<i64>> {
        let Query {
            space,
            window,
            best,
            visited,
            ..
        } = self.query;
        let (step, times) = (self.long_moves[index / 2], [-1, 1][index % 2]);
        let point = step.from(best, times);
        *spent += visited.len();
        let outside = window.contains(&point)
            && !self
                .cell
                .admits(&step.from(&vec![0; best.len()], times), spent)
            && !visited.contains(&&point[..]);
        (outside && space.contains(&point)).then_some(point)
    }

    /// Draws from `bounding_box` and the long neighbours alike, and keeps what is in the area, for as
    /// long as that costs no more than `effort` a draw.
    fn reject(&mut self, bounding_box: &BoundingBox, effort: usize, rng: &mut SolverRng) {
        let outliers = 2 * self.long_moves.len();
        let outlier_chance = outliers as f64 / (outliers as f64 + bounding_box.log_volume().exp());
        let mut offset = vec![0; self.query.best.len()];
        let (mut spent, mut allowed) = (0, effort * self.missing().min(PATIENCE));
        while self.missing() > 0 && spent < allowed {
            spent += RANDOM_COST * (bounding_box.basis.len() + 2);
            let found = if outliers > 0 && rng.random_bool(outlier_chance) {
                self.outlier(rng.random_range(0..outliers), &mut spent)
            } else {
                bounding_box.draw(&mut offset, rng);
                self.member(&offset, &mut spent)
            };
            allowed += effort * usize::from(found.is_some());
            self.draws.extend(found);
        }
    }

    fn walk(&mut self, moves: Vec<Move>, rng: &mut SolverRng) {
        let Query { space, best, .. } = self.query;
        let mut chain = Chain::new(space, self.cell, best, moves);
        chain.walk(BURN_IN * self.missing().min(MOST_SHARERS).isqrt(), rng);
        let next = |_| {
            chain.walk(SPACING, rng);
            chain.point.clone()
        };
        let states: Vec<Vec<i64>> = (0..self.missing()).map(next).collect();
        let outliers = 2 * self.long_moves.len();
        for state in states {
            let stray = outliers > 0 && rng.random_ratio(1, OUTLIER_ODDS);
            let outlier = stray.then(|| self.outlier(rng.random_range(0..outliers), &mut 0));
            self.draws.push(outlier.flatten().unwrap_or(state));
        }
    }
}
