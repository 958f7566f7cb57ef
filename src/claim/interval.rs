//! The two-sided interval of a mean.

use super::Output;
use crate::Estimate;
use crate::stats::Moments;
use crate::stats::bounds::{binomial_bound, next_record, skewed_bound};

/// The mean of `sample`, with an interval that misses on each side with a chance of about `tail`.
/// `reach(sign)` is how far the output is known to stray that way, beyond what `sample` shows.
pub fn interval(
    sample: &Moments,
    output: &Output,
    reach: impl Fn(f64) -> f64,
    tail: f64,
) -> Estimate {
    let (support, mean) = (&output.support, sample.mean());
    let bound = |sign: f64| {
        let end = output.end(sign);
        let levels = support.levels().filter(|_| !output.is_exact);
        let mut binomial = mean;
        if let Some(levels) = levels.filter(|&levels| end.is_infinite() || levels == output.range) {
            binomial = binomial_bound(sample, sign, levels, tail);
            // Other pairs of values may be all that a small sample has shown of many.
            if levels == (0.0, 1.0) || levels == output.range {
                return binomial;
            }
        }
        let mut reach = reach(sign).max(next_record(sample.reach(sign), sample.std()));
        if end.is_finite() && !output.is_exact {
            reach = sign * (end - mean);
        } else if reach == 0.0 && support.noisy {
            // What happened at another design could happen here.
            reach = sign * (support.extreme(sign) - mean);
        }
        let bound = match output.hides_event && end.is_infinite() {
            true => end,
            false => skewed_bound(sample, sign, reach, tail),
        };
        let end = if end.is_infinite() && sample.count() > 1 {
            natural_end(output, sign, mean)
        } else {
            end
        };
        sign * (sign * bound).min(sign * end).max(sign * binomial)
    };
    Estimate {
        mean,
        interval: match sample.count() {
            0 => (f64::NEG_INFINITY, f64::INFINITY),
            _ if output.is_dependent => output.range,
            _ => (bound(-1.0), bound(1.0)),
        },
        count: sample.replications(),
    }
}

/// Zero for an output that has kept to one side of it, and the whole for a share or a percentage
/// that is mostly high.
fn natural_end(output: &Output, sign: f64, mean: f64) -> f64 {
    let support = &output.support;
    if sign * support.extreme(sign) <= 0.0 && support.extreme(-sign) != 0.0 {
        0.0
    } else if sign > 0.0 && support.is_share_of(1.0) && mean > 0.5 {
        1.0
    } else if sign > 0.0
        && support.is_share_of(100.0)
        && support.max == 100.0
        && support.noisy
        && mean > 50.0
    {
        100.0
    } else {
        sign * f64::INFINITY
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::claim::Knowledge;
    use crate::stats::Support;
    use crate::{Randomness, Terms};

    /// The 95% interval at the first of some designs.
    fn first_of(designs: &[&[f64]], randomness: Randomness) -> (f64, f64) {
        let mut support = Support::UNSEEN;
        let mut samples = vec![Moments::default(); designs.len()];
        for (sample, values) in samples.iter_mut().zip(designs) {
            for &y in *values {
                sample.push(y);
                support.note(sample, y);
            }
        }
        let knowledge = Knowledge {
            supports: &[support],
            terms: &Terms::default(),
            randomness,
        };
        interval(&samples[0], &knowledge.outputs()(0), |_| 0.0, 0.025).interval
    }

    #[test]
    fn an_event_not_yet_seen_has_clopper_and_pearsons_room() {
        let (low, high) = first_of(&[&[0.0; 50]], Randomness::Drawn);
        assert!(low == 0.0 && (high - (1.0 - 0.025f64.powf(0.02))).abs() < 1e-9);
        assert_eq!(first_of(&[&[0.0; 50]], Randomness::Unused), (0.0, 0.0));
    }

    #[test]
    fn what_happened_at_another_design_could_happen_here() {
        let (low, high) = first_of(&[&[0.0; 50], &[0.0, 4.0, 10.0]], Randomness::Drawn);
        assert!(low == 0.0 && high > 10.0 * 3.0 / 50.0);
    }

    #[test]
    fn a_wait_is_never_negative_and_a_share_never_above_one() {
        assert_eq!(first_of(&[&[0.0, 0.1, 9.0]], Randomness::Drawn).0, 0.0);
        assert_eq!(first_of(&[&[1.0, 0.99, 0.6]], Randomness::Drawn).1, 1.0);
        assert!(first_of(&[&[-0.1, 0.1, 9.0]], Randomness::Drawn).0 < -0.1);
    }
}
