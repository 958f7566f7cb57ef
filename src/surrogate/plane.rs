//! An output that is exactly linear in the variables, as a cost often is.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::{Link, SampleMean};

/// Predictions are rounded to this part of the link's unit, so that equal values tie exactly.
const RESOLUTION: f64 = 1.0 / (1u64 << 30) as f64;
/// Designs beyond the number of coefficients that must lie on the plane too.
const SPARE_POINTS: usize = 3;

#[derive(Debug, Clone)]
pub struct Plane {
    pub link: Link,
    origin: Vec<i64>,
    intercept: f64,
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
        let offsets = Mat::from_fn(rows.len(), dimension, |i, k| {
            (rows[i].point[k] - first.point[k]) as f64
        });
        let rises = Col::from_fn(rows.len(), |i| (rows[i].mean - first.mean) / unit);
        let mut normal = offsets.transpose() * &offsets;
        // The ridge settles the directions that equalities leave open. Refinement removes its bias.
        (0..dimension).for_each(|k| normal[(k, k)] = (1.0 + 1e-10) * normal[(k, k)] + 1e-10);
        let (factor, mut slopes) = (normal.llt(Side::Lower).ok()?, Col::zeros(dimension));
        for _ in 0..3 {
            slopes += factor.solve(offsets.transpose() * (&rises - &offsets * &slopes));
        }
        let plane = Self {
            link,
            origin: first.point.to_vec(),
            intercept: link.latent(first.mean),
            slopes: slopes.iter().copied().collect(),
        };
        plane.fits(rows).then_some(plane)
    }

    pub fn fits(&self, rows: &[SampleMean]) -> bool {
        let miss = |row: &SampleMean| self.unrounded(row.point) - self.link.latent(row.mean);
        rows.iter().all(|row| miss(row).abs() < RESOLUTION)
    }

    pub(super) fn unrounded(&self, point: &[i64]) -> f64 {
        let offsets = point
            .iter()
            .zip(&self.origin)
            .map(|(x, origin)| (x - origin) as f64);
        self.intercept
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
