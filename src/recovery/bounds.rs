//! Version 1's one-sided confidence bounds on a mean.

use statrs::function::beta::checked_beta_reg;

use crate::stats::{Moments, normal_critical, student_critical};

/// A sample's skewness is too low just when its mean is, so the correction overstates it.
const SKEW_INFLATION: f64 = 1.5;

/// A bound that the true mean passes with probability about `tail` or less: an upper one for a
/// `sign` of 1, a lower one for -1.
///
/// Student's bound fails on a skewed output, because a sample that misses the long tail has both
/// a low mean and a low variance. So the variance and the skewness are taken as if the sample
/// held one more value, `reach` from the mean (or as far as its own farthest), and the critical
/// value gets the first Cornish-Fisher term. On equal values this gives about `3 * reach / n`
/// at 95%, the rule of three.
pub fn skewed_bound(sample: &Moments, sign: f64, reach: f64, tail: f64) -> f64 {
    if sample.count() < 2 {
        return sign * f64::INFINITY;
    }
    let shape = (
        sample.squares(),
        sign * sample.cubes(),
        reach.max(sample.reach(sign)),
    );
    let criticals = (
        normal_critical(tail),
        student_critical(tail, sample.count() - 1),
    );
    sample.mean() + sign * skewed_margin(sample.count() as f64, shape, criticals)
}

/// How far [`skewed_bound`] lies from the mean of `n` values, given their sums of squared and
/// cubed deviations and their reach, and the normal and Student critical values.
pub fn skewed_margin(n: f64, (squares, cubes, reach): (f64, f64, f64), (z, t): (f64, f64)) -> f64 {
    let variance = (squares + reach * reach) / n;
    if variance == 0.0 {
        return 0.0;
    }
    let skewness = (cubes + reach.powi(3)) / (n * variance * variance.sqrt());
    let correction = SKEW_INFLATION * skewness.max(0.0) * (2.0 * z * z + 1.0) / (6.0 * n.sqrt());
    (t + correction) * (variance / n).sqrt()
}

/// The exact (Clopper-Pearson) bound for an output that takes only the two values in `levels`,
/// lower first. `sign` and `tail` are as in [`skewed_bound`].
pub fn binomial_bound(sample: &Moments, sign: f64, levels: (f64, f64), tail: f64) -> f64 {
    if sample.count() == 0 {
        return sign * f64::INFINITY;
    }
    let (near, far) = if sign > 0.0 {
        levels
    } else {
        (levels.1, levels.0)
    };
    let n = sample.count() as f64;
    let events = (n * (sample.mean() - near) / (far - near)).round();
    if events >= n {
        return far;
    }
    // Bisection always ends, which statrs's `inv_beta_reg` does not at ten million replications.
    let (mut low, mut high) = (events / n, 1.0);
    for _ in 0..50 {
        let p = 0.5 * (low + high);
        let so_few = checked_beta_reg(n - events, events + 1.0, 1.0 - p).unwrap_or(1.0);
        if so_few > tail { low = p } else { high = p }
    }
    near + high * (far - near)
}
