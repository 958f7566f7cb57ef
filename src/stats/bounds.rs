//! One-sided confidence bounds on a mean that hold for skewed and 0/1 outputs too.

use statrs::function::beta::checked_beta_reg;

use super::{Moments, normal_critical, student_critical};

/// A sample's skewness is too low just when its mean is, so the correction overstates it.
const SKEW_INFLATION: f64 = 1.5;
/// In standard deviations, about the farthest that a sample from a light tail reaches.
const USUAL_RECORD: f64 = 3.0;
const LONGEST_STRETCH: f64 = 1.5;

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

/// The reach to allow for, where `reach` was seen among values of this standard `deviation`. A
/// record that stands far out comes from a heavy tail, whose next record is likely to be further.
pub(crate) fn next_record(reach: f64, deviation: f64) -> f64 {
    if deviation > 0.0 {
        reach * (reach / (USUAL_RECORD * deviation)).clamp(1.0, LONGEST_STRETCH)
    } else {
        reach
    }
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

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_distr::{Distribution, LogNormal, StandardNormal};

    use super::*;
    use crate::protocol::streams::SolverRng;

    fn coin_flips(events: usize, count: usize) -> Moments {
        (0..count).map(|i| f64::from(i < events)).collect()
    }

    #[test]
    fn binomial_bounds_match_closed_forms_and_tables() {
        let none = binomial_bound(&coin_flips(0, 300), 1.0, (0.0, 1.0), 0.05);
        assert!((none - (1.0 - 0.05f64.powf(1.0 / 300.0))).abs() < 1e-9);
        let three = coin_flips(3, 10);
        assert!((binomial_bound(&three, 1.0, (0.0, 1.0), 0.025) - 0.6525).abs() < 1e-4);
        assert!((binomial_bound(&three, -1.0, (0.0, 1.0), 0.025) - 0.0667).abs() < 1e-4);
    }

    #[test]
    fn a_large_binomial_sample_gives_the_normal_bound() {
        let bound = binomial_bound(&coin_flips(500_000, 1_000_000), 1.0, (0.0, 1.0), 0.05);
        assert!((bound - (0.5 + 1.644_854 * 0.0005)).abs() < 2e-6);
    }

    /// How often the 95% upper bound falls below `mean`, and that rate's standard error at 5%.
    fn miss_rate(law: impl Distribution<f64>, mean: f64, count: usize) -> (f64, f64) {
        let (mut rng, trials) = (SolverRng::seed_from_u64(0), 10_000);
        let mut draw = || {
            (0..count)
                .map(|_| law.sample(&mut rng))
                .collect::<Moments>()
        };
        let misses = (0..trials).filter(|_| {
            let reach = draw().reach(1.0);
            skewed_bound(&draw(), 1.0, reach, 0.05) < mean
        });
        (
            misses.count() as f64 / trials as f64,
            (0.05 * 0.95 / trials as f64).sqrt(),
        )
    }

    #[test]
    fn the_skewed_bound_holds_its_level_without_waste() {
        for count in [20, 100, 400] {
            let lognormal = LogNormal::new(0.0, 1.0).unwrap();
            let (rate, error) = miss_rate(lognormal, 0.5f64.exp(), count);
            assert!(rate < 0.05 + 3.0 * error, "lognormal, {count}: {rate}");
            let (rate, error) = miss_rate(StandardNormal, 0.0, count);
            assert!(
                0.01 < rate && rate < 0.05 + 3.0 * error,
                "normal, {count}: {rate}"
            );
        }
    }
}
