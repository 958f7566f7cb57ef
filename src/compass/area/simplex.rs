//! A dense simplex method for few variables and many rows.
//!
//! A bounding box needs two optima for each variable over the same rows. This walks from one to the next,
//! where a general solver would set up and solve each programme afresh.

use crate::problem::space::reduce::{add_scaled, dot};

/// A rate below this, relative to its vectors' lengths, is rounding error.
const NEGLIGIBLE: f64 = 1e-12;

/// A point of `rows . u <= bounds`, and the edges that leave it.
pub(super) struct Simplex<'a> {
    rows: &'a [f64],
    lengths: Vec<f64>,
    slacks: Vec<f64>,
    point: Vec<f64>,
    /// Edge j leaves the j-th row that the point rests on, and stays on the others.
    edges: Vec<Vec<f64>>,
    /// Whether edge j has such a row yet. Until it has, it runs both ways.
    rests: Vec<bool>,
}

impl<'a> Simplex<'a> {
    /// Starts at zero, so no bound may be negative.
    pub fn new(rows: &'a [f64], bounds: &[f64], width: usize) -> Self {
        // Lattice cells have many rows through one vertex. Easing each by its own hair stops cycling.
        let eased = |(index, bound): (usize, &f64)| {
            bound + (1e-5 + 1e-12 * bound) * (1.0 + (index as f64 * 0.618_033_988_7).fract())
        };
        let axis = |j: usize| (0..width).map(|k| f64::from(j == k)).collect();
        Self {
            rows,
            lengths: rows
                .chunks_exact(width)
                .map(|row| dot(row, row).sqrt())
                .collect(),
            slacks: bounds.iter().enumerate().map(eased).collect(),
            point: vec![0.0; width],
            edges: (0..width).map(axis).collect(),
            rests: vec![false; width],
        }
    }

    /// The point where `sign` times coordinate `axis` is greatest; `None` if it is not reached.
    pub fn maximise(&mut self, axis: usize, sign: f64) -> Option<&[f64]> {
        for _ in 0..20 * self.point.len() + 100 {
            let gain = |(j, edge): (usize, &Vec<f64>)| {
                let gain = sign * edge[axis] / dot(edge, edge).sqrt();
                (j, if self.rests[j] { gain } else { gain.abs() })
            };
            let gains = self.edges.iter().enumerate().map(gain);
            let (steepest, gain) = gains.max_by(|a, b| a.1.total_cmp(&b.1))?;
            if gain < NEGLIGIBLE {
                return Some(&self.point);
            }
            let way = (sign * self.edges[steepest][axis]).signum();
            self.pivot(steepest, way)?;
        }
        None
    }

    /// Follows edge `j`, forwards or backwards, to the first row that it meets.
    fn pivot(&mut self, j: usize, way: f64) -> Option<()> {
        let width = self.point.len();
        let edge: Vec<f64> = self.edges[j].iter().map(|entry| way * entry).collect();
        let rates: Vec<f64> = self
            .rows
            .chunks_exact(width)
            .map(|row| dot(row, &edge))
            .collect();
        let noise = NEGLIGIBLE * dot(&edge, &edge).sqrt();
        let (mut met, mut distance) = (None, f64::INFINITY);
        for (index, (&rate, &slack)) in rates.iter().zip(&self.slacks).enumerate() {
            if rate > noise * self.lengths[index] && slack < distance * rate {
                (met, distance) = (Some(index), slack.max(0.0) / rate);
            }
        }
        let (row, rate) = (&self.rows[met? * width..][..width], rates[met?]);
        add_scaled(&mut self.point, distance, &edge);
        add_scaled(&mut self.slacks, -distance, &rates);
        for other in &mut self.edges {
            let drift = dot(row, other) / rate;
            add_scaled(other, -drift, &edge);
        }
        self.edges[j] = edge.iter().map(|entry| -entry / rate).collect();
        self.rests[j] = true;
        Some(())
    }
}
