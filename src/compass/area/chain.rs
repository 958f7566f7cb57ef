//! A Markov chain on a cell, for when exact sampling would cost too much.
//!
//! Each step picks a move and jumps to a uniform point of the cell on that line (Smith's
//! hit-and-run, 1984, on a lattice). The uniform law is stationary. Any step may stay put, so
//! every neighbour of the incumbent can be the end of a walk from it. It mixes slowly in a long thin
//! cell of many variables.

use std::cmp::Reverse;

use num_traits::AsPrimitive;
use rand::RngExt;

use super::cell::{Cell, Int};
use crate::problem::space::{Move, Space, Window};
use crate::protocol::streams::SolverRng;
use crate::simd::vectorised;

/// Cuts are checked this many at a time, without a branch.
const BLOCK: usize = 64;

pub(super) struct Chain<'a, T> {
    space: &'a Space,
    cell: &'a Cell<T>,
    best: &'a [i64],
    /// The cuts that the chain has never been far enough out to meet, the furthest first.
    distant: Vec<usize>,
    /// The cell's box, in points.
    window: Window,
    /// Moves that span the lattice.
    moves: Vec<Move>,
    /// For each coordinate, its weight in each of the other cuts.
    columns: Vec<Vec<T>>,
    /// How far the point is inside each cut.
    slacks: Vec<T>,
    /// How fast a move of several coordinates uses up each slack.
    rates: Vec<T>,
    pub point: Vec<i64>,
}

impl<'a, T: Int> Chain<'a, T> {
    /// A chain at `best`.
    pub fn new(space: &'a Space, cell: &'a Cell<T>, best: &'a [i64], moves: Vec<Move>) -> Self {
        let mut window = cell.offsets();
        for (i, centre) in best.iter().enumerate() {
            window.low[i] += centre;
            window.high[i] += centre;
        }
        let (mut distant, linear): (Vec<usize>, _) =
            (0..cell.bounds.len()).partition(|&cut| cell.sources[cut].is_some());
        distant.sort_unstable_by_key(|&cut| Reverse(cell.bounds[cut]));
        let mut chain = Self {
            space,
            cell,
            best,
            distant,
            window,
            moves,
            columns: vec![Vec::new(); best.len()],
            slacks: Vec::new(),
            rates: Vec::new(),
            point: best.to_vec(),
        };
        chain.heed(&linear);
        chain
    }

    /// Starts to keep the slacks of `cuts`.
    fn heed(&mut self, cuts: &[usize]) {
        let known = self.slacks.len();
        self.slacks
            .extend(cuts.iter().map(|&cut| self.cell.bounds[cut]));
        for (i, column) in self.columns.iter_mut().enumerate() {
            column.extend(cuts.iter().map(|&cut| self.cell.normal(cut)[i]));
            let offset = T::from_offset(self.point[i] - self.best[i]);
            for (slack, &weight) in self.slacks[known..].iter_mut().zip(&column[known..]) {
                *slack -= weight * offset;
            }
        }
    }

    /// Heeds the next distant cuts if a jump could cross one, and says whether it did. The cut
    /// of a design v holds everywhere within |v| / 2 of the incumbent.
    #[inline(always)]
    fn heed_more(&mut self, step: &Move, times: i64) -> bool {
        let Some(&nearest) = self.distant.last() else {
            return false;
        };
        step.apply(&mut self.point, times);
        let squares = self
            .point
            .iter()
            .zip(self.best)
            .map(|(x, centre)| ((x - centre) as f64).powi(2));
        let could_cross =
            2.001 * squares.sum::<f64>() > AsPrimitive::<f64>::as_(self.cell.bounds[nearest]);
        step.apply(&mut self.point, -times);
        if could_cross {
            let mut next = self
                .distant
                .split_off(self.distant.len().saturating_sub(BLOCK));
            next.reverse();
            self.heed(&next);
        }
        could_cross
    }

    /// Takes `sweeps` times as many steps as the space has freedom.
    pub fn walk(&mut self, sweeps: usize, rng: &mut SolverRng) {
        let neighbourhood = self.space.moves();
        let mut step = Move { terms: Vec::new() };
        vectorised(
            #[inline(always)]
            || {
                for index in 0..sweeps * self.moves.len() {
                    step.terms.clear();
                    // Two steps in three go through the moves in turn, which mixes faster
                    // than picking them at random. The rest slide along slanted faces.
                    step.terms
                        .extend(&self.moves[index % self.moves.len()].terms);
                    self.step(&step, rng);
                    if index % 2 == 0 {
                        step.terms.clone_from(
                            &neighbourhood[rng.random_range(0..neighbourhood.len())].terms,
                        );
                        if rng.random_range(0..4) > 0 {
                            let other = &self.moves[rng.random_range(0..self.moves.len())];
                            merge(&mut step, if rng.random() { 1 } else { -1 }, other);
                        }
                        self.step(&step, rng);
                    }
                }
            },
        );
    }

    /// Draws from the line within the box, and narrows it at each miss until a draw is inside.
    #[inline(always)]
    fn step(&mut self, step: &Move, rng: &mut SolverRng) {
        let (mut least, mut most) = self.window.span(&self.point, step);
        if least == most || step.terms.is_empty() {
            return;
        }
        self.rates.clear();
        let mut times = rng.random_range(least..=most);
        while times != 0 {
            let rates = rates(step, &self.columns, &mut self.rates);
            let limit = match longest_step(&self.slacks, rates, T::from_offset(times)) {
                Some(limit) => limit.as_(),
                None if self.heed_more(step, times) => continue,
                None if self.space.has_predicates()
                    && !self
                        .space
                        .satisfies_predicates(&step.from(&self.point, times)) =>
                {
                    // Shrinking towards the point keeps the law uniform (Neal, 2003).
                    times - times.signum()
                }
                None => return self.jump(step, times),
            };
            *(if times > 0 { &mut most } else { &mut least }) = limit;
            times = rng.random_range(least..=most);
        }
    }

    #[inline(always)]
    fn jump(&mut self, step: &Move, times: i64) {
        step.apply(&mut self.point, times);
        let (rates, times) = (
            rates(step, &self.columns, &mut self.rates),
            T::from_offset(times),
        );
        for (slack, &rate) in self.slacks.iter_mut().zip(rates) {
            *slack -= times * rate;
        }
    }
}

/// How fast `step` uses up each slack. `known` holds those that were worked out before.
#[inline(always)]
fn rates<'a, T: Int>(step: &Move, columns: &'a [Vec<T>], known: &'a mut Vec<T>) -> &'a [T] {
    if let [(i, 1)] = step.terms[..] {
        return &columns[i];
    }
    let done = known.len();
    known.resize(columns[0].len(), T::zero());
    for &(i, size) in &step.terms {
        let size = T::from_offset(size);
        for (rate, &weight) in known[done..].iter_mut().zip(&columns[i][done..]) {
            *rate += size * weight;
        }
    }
    known
}

/// `None` if a move can be made `times` times; otherwise the furthest that it can be, that way.
#[inline(always)]
fn longest_step<T: Int>(slacks: &[T], rates: &[T], times: T) -> Option<T> {
    let mut limit = times;
    let ((slack_blocks, slack_rest), (rate_blocks, rate_rest)) =
        (slacks.as_chunks::<BLOCK>(), rates.as_chunks::<BLOCK>());
    for (slacks, rates) in slack_blocks.iter().zip(rate_blocks) {
        shorten(&mut limit, slacks, rates);
    }
    shorten(&mut limit, slack_rest, rate_rest);
    (limit != times).then_some(limit)
}

#[inline(always)]
fn shorten<T: Int>(limit: &mut T, slacks: &[T], rates: &[T]) {
    let mut signs = T::zero();
    for (&slack, &rate) in slacks.iter().zip(rates) {
        signs = signs | (slack - *limit * rate);
    }
    if signs < T::zero() {
        for (&slack, &rate) in slacks.iter().zip(rates) {
            if *limit * rate > slack {
                *limit = slack / rate;
            }
        }
    }
}

/// Adds `sign` times `other` to `step`.
fn merge(step: &mut Move, sign: i64, other: &Move) {
    for &(i, size) in &other.terms {
        match step.terms.iter_mut().find(|term| term.0 == i) {
            Some(term) => term.1 += sign * size,
            None => step.terms.push((i, sign * size)),
        }
    }
    step.terms.retain(|term| term.1 != 0);
}
