//! The best design by the model's means: coordinate descent on an augmented Lagrangian.
//!
//! No single move along a limit is both feasible and cheaper, which is where the published method
//! stalls. A Lagrangian prices the limit instead, and so slides along it.

use rand::RngExt;
use rand::seq::index;

use super::model::Model;
use super::steps::stride;
use crate::problem::space::{Move, Row, Window};
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;
use crate::surrogate::Cursor;

/// The stages of the method of multipliers, its first penalty and that penalty's growth.
const STAGES: usize = 12;
const PENALTY: (f64, f64) = (2.0, 1.4);
const SWEEPS: usize = 3;
const MOST_KICKS: usize = 12;

/// The best design within `reach` radii of `start` whose means stand `margins` inside the limits,
/// or else the least bad.
pub fn descend(
    model: &Model,
    start: &[i64],
    margins: &[f64],
    reach: f64,
    rng: &mut SolverRng,
) -> Result<Vec<i64>, Halted> {
    let mut descent = Descent::new(model, start, margins, reach);
    descent.minimise(rng)?;
    for _ in 0..MOST_KICKS.min(3 * model.state.space.freedom()) {
        descent.kick(rng)?;
    }
    Ok(descent.best.1)
}

type Changes = Vec<(usize, i64)>;

struct Descent<'a> {
    model: &'a Model<'a>,
    margins: &'a [f64],
    region: Window,
    cursors: Vec<Cursor<'a>>,
    /// The linear inequalities, which are priced like limits, and their values at `point`.
    rows: Vec<(&'a Row, f64)>,
    point: Vec<i64>,
    /// The objective and then each excess over a bound, at `point` and at the last trial.
    values: Vec<f64>,
    trial: Vec<f64>,
    /// How much each of them changes over a radius.
    units: Vec<f64>,
    prices: Vec<f64>,
    penalty: f64,
    /// The best design tried: its violation and objective, and itself.
    best: ((f64, f64), Vec<i64>),
}

impl<'a> Descent<'a> {
    fn new(model: &'a Model<'a>, start: &[i64], margins: &'a [f64], reach: f64) -> Self {
        let (space, window) = (&model.state.space, &model.state.window);
        let side = |sign: f64| -> Vec<i64> {
            let end = |k: usize| {
                let radii = stride(
                    &model.axes,
                    start,
                    &Move {
                        terms: vec![(k, 1)],
                    },
                    sign * reach,
                );
                start[k]
                    .saturating_add((sign * radii.abs().ceil()) as i64)
                    .clamp(window.low[k], window.high[k])
            };
            (0..start.len()).map(end).collect()
        };
        let at_start = |row: &'a Row| {
            (
                row,
                row.weights
                    .iter()
                    .zip(start)
                    .map(|(weight, &x)| weight * x as f64)
                    .sum(),
            )
        };
        let rows: Vec<_> = space
            .rows()
            .iter()
            .filter(|row| row.low < row.high)
            .map(at_start)
            .collect();
        let count = model.terms.len() + 2 * rows.len();
        let mut descent = Self {
            model,
            margins,
            region: Window {
                low: side(-1.0),
                high: side(1.0),
            },
            cursors: model
                .terms
                .iter()
                .map(|term| Cursor::new(&term.surface, start))
                .collect(),
            rows,
            point: start.to_vec(),
            values: Vec::new(),
            trial: Vec::new(),
            units: vec![0.0; count],
            prices: vec![0.0; count],
            penalty: PENALTY.0,
            best: ((f64::INFINITY, f64::INFINITY), start.to_vec()),
        };
        descent.go(&[]);
        let mut squares = vec![0.0; count];
        for (step, sign) in space
            .basis()
            .iter()
            .flat_map(|step| [(step, 1), (step, -1)])
        {
            descent.peek(&descent.changes(step, sign * descent.stride(step, 0.5)));
            for ((square, trial), value) in
                squares.iter_mut().zip(&descent.trial).zip(&descent.values)
            {
                let change = trial - value;
                *square += if change.is_finite() {
                    2.0 * change.powi(2)
                } else {
                    0.0
                };
            }
        }
        descent.units = squares
            .into_iter()
            .map(|square| square.sqrt().max(1e-9))
            .collect();
        descent
    }

    /// The moves of one sweep, in a random order. Under an equality they are too many to try all.
    fn sweep(&self, rng: &mut SolverRng) -> index::IndexVec {
        let space = &self.model.state.space;
        index::sample(
            rng,
            space.moves().len(),
            space.moves().len().min(3 * space.freedom()),
        )
    }

    fn minimise(&mut self, rng: &mut SolverRng) -> Result<(), Halted> {
        let moves = self.model.state.space.moves();
        let mut strides: Vec<i64> = moves.iter().map(|step| self.stride(step, 0.5)).collect();
        for _ in 0..STAGES {
            for _ in 0..SWEEPS {
                let (before, mut is_settled) = (self.point.clone(), true);
                for at in self.sweep(rng) {
                    self.model.halt.check()?;
                    let moved = self.try_move(&moves[at], strides[at])
                        || self.try_move(&moves[at], -strides[at]);
                    is_settled &= !moved && strides[at] == 1;
                    strides[at] = if moved {
                        strides[at].saturating_mul(2)
                    } else {
                        (strides[at] / 3).max(1)
                    };
                }
                if is_settled {
                    break;
                }
                // The sweep's whole displacement points along a valley (Hooke and Jeeves, 1961).
                let shift: Vec<i64> = self
                    .point
                    .iter()
                    .zip(before)
                    .map(|(now, before)| now - before)
                    .collect();
                self.slide(&Move::sparse(&shift), 1);
            }
            self.raise_prices();
        }
        Ok(())
    }

    /// Makes one move from the best design, for better or worse, and lets the other moves answer.
    /// On a lattice, a better design may be several moves away, each of which is worse alone.
    fn kick(&mut self, rng: &mut SolverRng) -> Result<(), Halted> {
        let moves = self.model.state.space.moves();
        let best = self.best.1.iter().copied().enumerate();
        let back: Changes = best.filter(|&(k, value)| self.point[k] != value).collect();
        self.go(&back);
        let kick = rng.random_range(0..moves.len());
        self.go(&self.changes(&moves[kick], if rng.random() { 1 } else { -1 }));
        for at in self.sweep(rng).into_iter().filter(|&at| at != kick) {
            self.model.halt.check()?;
            self.slide(&moves[at], 1);
            self.slide(&moves[at], -1);
        }
        Ok(())
    }

    /// Follows `step` in the direction `sign` for as long as that helps.
    fn slide(&mut self, step: &Move, sign: i64) {
        let mut times = 1;
        while times > 0 {
            times = if self.try_move(step, sign * times) {
                2 * times
            } else {
                times / 4
            };
        }
    }

    /// The point after `changes`.
    fn after(&self, changes: &[(usize, i64)]) -> Vec<i64> {
        let mut point = self.point.clone();
        changes.iter().for_each(|&(k, value)| point[k] = value);
        point
    }

    fn stride(&self, step: &Move, radii: f64) -> i64 {
        (stride(&self.model.axes, &self.point, step, radii) as i64).max(1)
    }

    /// The new values after making `step` so many times, as far as the region allows.
    fn changes(&self, step: &Move, times: i64) -> Changes {
        let (least, most) = self.region.span(&self.point, step);
        let times = times.clamp(least.min(0), most.max(0));
        step.terms
            .iter()
            .filter(|_| times != 0)
            .map(|&(k, size)| (k, self.point[k] + size * times))
            .collect()
    }

    fn row_after(&self, (row, value): (&Row, f64), changes: &[(usize, i64)]) -> f64 {
        value
            + changes
                .iter()
                .map(|&(k, to)| row.weights[k] * (to - self.point[k]) as f64)
                .sum::<f64>()
    }

    /// Evaluates a trial, and keeps it if it is the best design so far.
    fn peek(&mut self, changes: &[(usize, i64)]) {
        self.trial.clear();
        for ((cursor, term), margin) in self
            .cursors
            .iter_mut()
            .zip(&self.model.terms)
            .zip(self.margins)
        {
            self.trial.push(term.signed(cursor.peek(changes)) + margin);
        }
        let rank = (
            self.trial[1..]
                .iter()
                .map(|excess| excess.max(0.0))
                .sum::<f64>(),
            self.trial[0],
        );
        for &row in &self.rows {
            let value = self.row_after(row, changes);
            self.trial.extend([value - row.0.high, row.0.low - value]);
        }
        if rank < self.best.0 {
            let point = self.after(changes);
            if self.model.state.space.contains(&point) {
                self.best = (rank, point);
            }
        }
    }

    fn follow(&mut self, changes: &[(usize, i64)]) {
        self.cursors
            .iter_mut()
            .for_each(|cursor| cursor.follow(changes));
        for at in 0..self.rows.len() {
            self.rows[at].1 = self.row_after(self.rows[at], changes);
        }
        changes.iter().for_each(|&(k, value)| self.point[k] = value);
        std::mem::swap(&mut self.values, &mut self.trial);
    }

    fn go(&mut self, changes: &[(usize, i64)]) {
        self.peek(changes);
        self.follow(changes);
    }

    fn lagrangian(&self, values: &[f64]) -> f64 {
        let pressure = |j: usize| {
            (self.prices[j] + self.penalty * values[j] / self.units[j])
                .max(0.0)
                .powi(2)
        };
        values[0] / self.units[0]
            + (1..values.len()).map(pressure).sum::<f64>() / (2.0 * self.penalty)
    }

    fn raise_prices(&mut self) {
        for ((price, value), unit) in self.prices.iter_mut().zip(&self.values).zip(&self.units) {
            *price = (*price + self.penalty * value / unit).max(0.0);
        }
        self.penalty *= PENALTY.1;
    }

    /// Makes the move if it lowers the Lagrangian.
    fn try_move(&mut self, step: &Move, times: i64) -> bool {
        let changes = self.changes(step, times);
        if changes.is_empty() {
            return false;
        }
        self.peek(&changes);
        let space = &self.model.state.space;
        let improves = self.lagrangian(&self.trial) < self.lagrangian(&self.values) - 1e-9
            && (!space.has_predicates() || space.contains(&self.after(&changes)));
        if improves {
            self.follow(&changes);
        }
        improves
    }
}
