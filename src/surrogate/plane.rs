//! An output that is exactly linear in the variables, as a cost often is.

use super::dense::Matrix;
use super::{Link, SampleMean};
use crate::simd::{add_scaled, dot};

/// Predictions are rounded to this part of the link's unit, so that equal values tie exactly.
const RESOLUTION: f64 = 1.0 / (1u64 << 30) as f64;
/// Designs beyond the number of coefficients that must lie on the plane too.
const SPARE_POINTS: usize = 3;

#[derive(Debug, Clone)]
pub struct Plane {
    pub link: Link,
    origin: Vec<i64>,
    level: f64,
    pub(super) slopes: Vec<f64>,
}

impl Plane {
    /// The plane through all of `rows`, if there is one and they are enough to show it.
    pub fn through(rows: &[SampleMean], reference: f64, freedom: usize) -> Option<Self> {
        let mut points: Vec<_> = rows.iter().map(|row| row.point).collect();
        points.sort_unstable();
        points.dedup();
        let first = rows
            .first()
            .filter(|_| points.len() > freedom + SPARE_POINTS)?;
        let gaps = rows.iter().map(|row| (row.mean - first.mean).abs());
        let unit = gaps
            .fold(f64::MIN_POSITIVE, f64::max)
            .max(1e-6 * (first.mean - reference).abs());
        let link = Link::Plain { reference, unit };
        let dimension = first.point.len();
        let (mut offsets, mut normal) = (
            Matrix::zeros(dimension, rows.len()),
            Matrix::zeros(dimension, dimension),
        );
        for (i, row) in rows.iter().enumerate() {
            (0..dimension).for_each(|k| offsets[(k, i)] = (row.point[k] - first.point[k]) as f64);
        }
        normal.add_gram(1.0, &offsets);
        // The ridge settles the directions that equalities leave open. Refinement removes its bias.
        (0..dimension).for_each(|k| normal[(k, k)] = (1.0 + 1e-10) * normal[(k, k)] + 1e-10);
        let (factor, mut slopes) = (normal.cholesky()?, vec![0.0; dimension]);
        let misses = |slopes: &[f64]| -> Vec<f64> {
            let miss = |(i, row): (usize, &SampleMean)| {
                (row.mean - first.mean) / unit - dot(offsets.column(i), slopes)
            };
            rows.iter().enumerate().map(miss).collect()
        };
        for _ in 0..3 {
            let correction = factor.solve(offsets.times(&misses(&slopes)));
            add_scaled(&mut slopes, 1.0, &correction);
        }
        let is_exact = misses(&slopes).iter().all(|miss| miss.abs() < RESOLUTION);
        is_exact.then(|| Self {
            link,
            origin: first.point.to_vec(),
            level: link.latent(first.mean),
            slopes,
        })
    }

    pub(super) fn unrounded(&self, point: &[i64]) -> f64 {
        let offsets = point
            .iter()
            .zip(&self.origin)
            .map(|(x, origin)| (x - origin) as f64);
        self.level
            + offsets
                .zip(&self.slopes)
                .map(|(offset, slope)| offset * slope)
                .sum::<f64>()
    }

    pub(super) fn round(latent: f64) -> f64 {
        (latent / RESOLUTION).round() * RESOLUTION
    }

    pub fn latent(&self, point: &[i64]) -> f64 {
        Self::round(self.unrounded(point))
    }
}
