//! How a test of m days borrows another design's n days, of which its own are the first.
//!
//! This is double sampling with a regression estimator (Cochran, 1977, chapter 12). With b the slope
//! of its own values y on the lender's x, and e the residuals, it tests b x + (n/m) e on the m days
//! and b x on the others. Their mean estimates its own, with the variance σ² (ρ²/n + (1 - ρ²)/m).
//!
//! Only its own m days count towards the days that a verdict needs, and towards what that leaves aside.

/// Those n values, in the units of `own`. A day without a value counts as one exactly at `limit`,
/// so that it speaks neither for the limit nor against it.
///
/// Nothing shows that a day better than all the shared ones would be good for the borrower too, so
/// it counts as the best of those. `sign` is the bad side, or 0 for an estimate.
pub fn regressed(own: &[f64], lent: &[f64], limit: f64, sign: f64) -> Vec<f64> {
    let excesses = |values: &[f64]| -> Vec<f64> {
        let excess = |value: &f64| {
            if value.is_finite() {
                value - limit
            } else {
                0.0
            }
        };
        values.iter().map(excess).collect()
    };
    let (y, mut x) = (excesses(own), excesses(lent));
    let (m, n) = (y.len() as f64, x.len() as f64);
    let shared = x[..y.len()].iter().map(|x| sign * x);
    let best = shared.fold(f64::INFINITY, f64::min);
    let better = x.iter_mut().filter(|x| sign * **x < best);
    better.for_each(|x| *x = sign * best);
    let (x_mean, y_mean) = (mean(&x[..y.len()]), mean(&y));
    x.iter_mut().for_each(|x| *x -= x_mean);
    let pairs = || x.iter().zip(&y).map(|(x, y)| (x, y - y_mean));
    let squares = pairs().map(|(x, _)| x * x).sum::<f64>() + f64::MIN_POSITIVE;
    let slope = (pairs().map(|(x, y)| x * y).sum::<f64>() / squares).max(0.0);
    // A day that has pulled the slope towards itself gets the residual that it has without that (HC3).
    let residual = |(x, y): (&f64, f64)| n / m * (y - slope * x) / (1.0 - x * x / squares);
    let residuals: Vec<f64> = pairs().map(residual).collect();
    let (shift, share) = (
        mean(&residuals),
        own.iter().filter(|y| y.is_finite()).count() as f64 / m,
    );
    let value = |(day, x): (usize, &f64)| {
        let residual = residuals.get(day).map_or(0.0, |own| own - shift);
        limit + (y_mean + slope * x + residual) / share
    };
    x.iter().enumerate().map(value).collect()
}

/// Exact where all the values are the same.
fn mean(values: &[f64]) -> f64 {
    values[0] + values.iter().map(|y| y - values[0]).sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;
    use crate::protocol::streams::SolverRng;
    use crate::stats::Moments;

    #[test]
    fn a_line_through_the_lender_s_days_is_carried_to_all_but_its_best() {
        let (own, lent) = ([12.0, 14.0, 18.0], [1.0, 2.0, 4.0, 7.0, 0.0]);
        for (sign, last) in [
            (0.0, [24.0, 10.0]),
            (1.0, [24.0, 12.0]),
            (-1.0, [18.0, 10.0]),
        ] {
            let mut pairs = own
                .iter()
                .chain(&last)
                .zip(regressed(&own, &lent, 100.0, sign));
            assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9), "{sign}");
        }
    }

    #[test]
    fn the_mean_has_the_variance_of_double_sampling_and_the_values_show_it() {
        let (mut rng, (n, m), trials) = (SolverRng::seed_from_u64(0), (300, 100), 2000);
        for rho in [0.0, 0.7, 0.98f64] {
            let (mut means, mut shown) = (Moments::default(), Moments::default());
            for _ in 0..trials {
                let mut normal = || rng.sample::<f64, _>(StandardNormal);
                let lent: Vec<f64> = (0..n).map(|_| normal()).collect();
                let own = |x: &f64| 5.0 + rho * x + (1.0 - rho * rho).sqrt() * normal();
                let own: Vec<f64> = lent[..m].iter().map(own).collect();
                let values = Moments::from_iter(regressed(&own, &lent, 0.0, 0.0));
                means.push(values.mean());
                shown.push(values.variance() / n as f64);
            }
            let variance = rho * rho / n as f64 + (1.0 - rho * rho) / m as f64;
            let error = (2.0 / trials as f64).sqrt();
            assert!((means.mean() - 5.0).abs() < 3.0 * (variance / trials as f64).sqrt());
            assert!((means.variance() / variance - 1.0).abs() < 3.0 * error);
            assert!((shown.mean() / variance - 1.0).abs() < error, "{rho}");
        }
    }
}
