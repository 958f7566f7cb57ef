//! Draws from the area of a space with orders or cycles, which no half-spaces describe.
//!
//! Distances go the shorter way round a cycle, and add up the squared changes in an order's places
//! (Spearman's). Each draw begins with uniform tries at the whole space, so any design of the area
//! can be drawn. Where those miss, it is an unvisited neighbour or the end of a walk.

use rand::RngExt;

use super::{Area, Query, UNVISITED};
use crate::protocol::streams::SolverRng;

/// The uniform tries for each draw, and for one that is to be thorough.
const TRIES: usize = 8;
const THOROUGH_TRIES: usize = 200;
/// A walk's steps between two draws, for each move of the basis.
const SWEEPS: usize = 3;
/// After those tries, one draw in this many is a neighbour, if one of a few is unvisited.
const NEIGHBOUR_ODDS: u32 = 3;

pub(super) fn draw(query: Query, rng: &mut SolverRng) -> Vec<Vec<i64>> {
    let Query {
        space,
        window,
        best,
        count,
        ..
    } = query;
    let (cell, flat) = (Cell::new(query), space.flattened());
    let tries = if query.thorough {
        THOROUGH_TRIES
    } else {
        TRIES
    };
    let (mut whole, mut walker, mut draws) = (Area::new(), best.to_vec(), Vec::new());
    for _ in 0..tries {
        for mut point in whole.sample(&flat, window, best, UNVISITED, count - draws.len(), rng) {
            space.shuffle(&mut point, rng);
            draws.extend(cell.holds(&point).then_some(point));
        }
    }
    while draws.len() < count {
        let seeks = !query.visited.is_empty() && rng.random_ratio(1, NEIGHBOUR_ODDS);
        let neighbour = (0..TRIES * usize::from(seeks))
            .filter_map(|_| space.any_neighbour(best, rng))
            .find(|point| window.contains(point) && !query.visited.contains(&&point[..]));
        draws.push(neighbour.unwrap_or_else(|| {
            (0..SWEEPS * space.freedom()).for_each(|_| cell.step(&mut walker, rng));
            walker.clone()
        }));
    }
    draws
}

struct Cell<'a> {
    query: Query<'a>,
    /// The visited designs with their squared distances from the incumbent, the nearest first.
    others: Vec<(i128, &'a [i64])>,
}

impl<'a> Cell<'a> {
    fn new(query: Query<'a>) -> Self {
        let placed = |&own: &&'a [i64]| (query.space.squared_distance(query.best, own), own);
        let mut others: Vec<_> = query.visited.iter().map(placed).collect();
        others.sort_unstable();
        Self { query, others }
    }

    fn holds(&self, point: &[i64]) -> bool {
        let Query { space, best, .. } = self.query;
        let own = space.squared_distance(best, point);
        // A design over twice as far from the incumbent cannot be the nearer one.
        let mut near = self.others.iter().take_while(|other| other.0 < 4 * own);
        near.all(|other| space.squared_distance(other.1, point) >= own) && space.contains(point)
    }

    /// Draws along one move, and narrows the range at each miss.
    fn step(&self, point: &mut Vec<i64>, rng: &mut SolverRng) {
        let Query { space, window, .. } = self.query;
        let step = &space.moves()[rng.random_range(0..space.moves().len())];
        let (mut least, mut most) = space.reach(window, point, step);
        loop {
            let times = rng.random_range(least..=most);
            if times == 0 {
                return;
            }
            let mut end = point.clone();
            space.advance(window, &mut end, step, times, rng);
            if self.holds(&end) {
                *point = end;
                return;
            }
            *(if times > 0 { &mut most } else { &mut least }) = times - times.signum();
        }
    }
}
