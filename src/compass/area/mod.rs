//! Sampling from the most promising area M_k: the feasible points that are no nearer to any other
//! visited design than to the incumbent.
//!
//! Equalities can make some moves longer than others, and a visited design can then be nearer to
//! a neighbour of the incumbent than the incumbent is. Condition 1 needs every unvisited
//! neighbour, so those belong to the area too. Without equalities they are in it anyway.
//!
//! Distance is Euclidean, in steps. Convergence does not need uniform draws, but only that each unvisited
//! neighbour can be drawn.

mod bounding_box;
mod cell;
mod chain;
mod curved;
mod polytope;
mod sampler;
mod simplex;
#[cfg(test)]
mod tests;

use crate::problem::space::{Space, Window};
use crate::protocol::streams::SolverRng;
use crate::simd::vectorised;
use cell::{Cell, Int};
use sampler::Sampler;

/// No design has been visited, so the area is the whole space.
pub const UNVISITED: &[&[i64]] = &[];

/// Draws from M_k, and remembers which visited designs no longer shape it.
#[derive(Debug, Clone, Default)]
pub struct Area {
    /// The box around all visited designs, and how many those are.
    hull: Option<Window>,
    seen: usize,
    last: Option<Outline>,
    thorough: bool,
}

/// What is known of the area around one incumbent. More visits can only shrink it.
#[derive(Debug, Clone)]
struct Outline {
    best: Vec<i64>,
    window: Window,
    /// A box of offsets from `best` that holds the area.
    offsets: Window,
    /// The visited designs whose half-spaces cut that box.
    cutters: Vec<usize>,
}

/// What one call asks about.
#[derive(Clone, Copy)]
struct Query<'a> {
    space: &'a Space,
    window: &'a Window,
    best: &'a [i64],
    visited: &'a [&'a [i64]],
    count: usize,
    thorough: bool,
}

impl Area {
    /// An area that has seen no design. It serves one space.
    pub fn new() -> Self {
        Self::default()
    }

    /// One that spends far more than a search can afford before it falls back on the chain.
    pub fn thorough() -> Self {
        Self {
            thorough: true,
            ..Self::default()
        }
    }

    /// `count` draws, repeats kept, from the part of the area that is in `window`.
    ///
    /// `best` must be a point of `space`, and `visited` may only grow from call to call. The
    /// draws are independent and exactly uniform where the area can be listed, or hit by
    /// rejection, with an effort in proportion to `count`. Otherwise they come from a chain.
    pub fn sample(
        &mut self,
        space: &Space,
        window: &Window,
        best: &[i64],
        visited: &[impl AsRef<[i64]>],
        count: usize,
        rng: &mut SolverRng,
    ) -> Vec<Vec<i64>> {
        if space.freedom() == 0 || count == 0 {
            return vec![best.to_vec(); count];
        }
        let visited: Vec<_> = visited.iter().map(AsRef::as_ref).collect();
        let query = Query {
            space,
            window,
            best,
            visited: &visited,
            count,
            thorough: self.thorough,
        };
        if !space.is_flat() {
            return curved::draw(query, rng);
        }
        let mut outline = self.catch_up(query);
        let draws = match self.largest_sum(query, &outline.offsets) {
            ..2e9 => draw::<i32>(query, &mut outline, rng),
            ..9e18 => draw::<i64>(query, &mut outline, rng),
            _ => draw::<i128>(query, &mut outline, rng),
        };
        self.last = Some(outline);
        draws
    }

    /// Takes in the designs visited since the last call.
    fn catch_up(
        &mut self,
        Query {
            window,
            best,
            visited,
            ..
        }: Query,
    ) -> Outline {
        if visited.len() < self.seen {
            (self.hull, self.seen, self.last) = (None, 0, None);
        }
        let hull = self.hull.get_or_insert_with(|| Window {
            low: best.to_vec(),
            high: best.to_vec(),
        });
        for point in &visited[self.seen..] {
            for (i, &x) in point.iter().enumerate() {
                (hull.low[i], hull.high[i]) = (hull.low[i].min(x), hull.high[i].max(x));
            }
        }
        let known = self
            .last
            .take()
            .filter(|last| last.best == best && last.window == *window);
        let mut outline = known.unwrap_or_else(|| Outline {
            best: best.to_vec(),
            window: window.clone(),
            offsets: Window {
                low: window
                    .low
                    .iter()
                    .zip(best)
                    .map(|(low, x)| (low - x).min(0))
                    .collect(),
                high: window
                    .high
                    .iter()
                    .zip(best)
                    .map(|(high, x)| (high - x).max(0))
                    .collect(),
            },
            cutters: (0..self.seen).collect(),
        });
        outline.cutters.extend(self.seen..visited.len());
        self.seen = visited.len();
        outline
    }

    /// A bound on every sum that a cell in `offsets` will form.
    fn largest_sum(&self, Query { space, best, .. }: Query, offsets: &Window) -> f64 {
        let width = |i: usize| (offsets.high[i] - offsets.low[i] + 1) as f64;
        let from_cutters = self.hull.as_ref().map_or(0.0, |hull| {
            let farthest =
                |i: usize| (hull.high[i] - best[i]).max(best[i] - hull.low[i]).max(1) as f64;
            (0..best.len())
                .map(|i| farthest(i) * farthest(i).max(width(i)))
                .sum()
        });
        let from_rows = space.exact_rows().iter().map(|row| {
            row.terms
                .iter()
                .map(|&(i, weight)| weight.abs() as f64 * width(i))
                .sum()
        });
        2.0 * from_rows.fold(from_cutters, f64::max)
    }
}

fn draw<T: Int>(query: Query, outline: &mut Outline, rng: &mut SolverRng) -> Vec<Vec<i64>> {
    let Query {
        space,
        best,
        visited,
        ..
    } = query;
    let mut cell = vectorised(
        #[inline(always)]
        || {
            Cell::<T>::new(
                &outline.offsets,
                best,
                space.exact_rows(),
                visited,
                &outline.cutters,
            )
        },
    );
    let draws = Sampler::new(query, &mut cell).run(rng);
    outline.offsets = cell.offsets();
    outline.cutters = cell.sources.into_iter().flatten().collect();
    outline.cutters.sort_unstable();
    draws
}
