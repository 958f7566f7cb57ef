//! Room for a ratio's unseen day, which may be both worse and busier than any that has been seen.

use crate::stats::Moments;
use crate::stats::bounds::next_record;
use crate::{Ratio, Terms};

/// How many standard deviations busier than usual that day is taken to be.
const BUSIER: f64 = 2.0;
/// Beyond so many days, an interval's room falls as their root.
const FEW_DAYS: f64 = 10.0;

/// The factor on the worst day that a test of `output` allows for, given the `samples` it pools.
pub fn stretch<'a>(
    terms: &Terms,
    output: usize,
    samples: impl Iterator<Item = &'a [Moments]>,
) -> f64 {
    1.0 + terms
        .ratio(output)
        .map_or(0.0, |ratio| BUSIER * unevenness(ratio, samples))
}

/// How far an interval allows one more day of `output` to stray, upwards for a `sign` of 1.
pub fn reach(terms: &Terms, output: usize, sample: &[Moments], sign: f64) -> f64 {
    let (own, room) = (
        &sample[output],
        stretch(terms, output, [sample].into_iter()) - 1.0,
    );
    let fading = (FEW_DAYS / own.count() as f64).sqrt().min(1.0);
    next_record(own.reach(sign), own.std()) * (1.0 + room * fading)
}

/// The coefficient of variation of a ratio's first denominator, over the days that have one.
fn unevenness<'a>(ratio: &Ratio, samples: impl Iterator<Item = &'a [Moments]>) -> f64 {
    let (mut total, mut days) = (0.0, 0.0);
    for sample in samples {
        let (below, telling) = (
            &sample[ratio.parts[0].1],
            sample[ratio.output].count() as f64,
        );
        if below.mean() > 0.0 {
            let count = below.count() as f64;
            let square = 1.0 + below.squares() / count / below.mean().powi(2);
            total += telling * (square * telling / count - 1.0);
            days += telling - 1.0;
        }
    }
    (total / days.max(1.0)).max(0.0).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Summary;

    #[test]
    fn unevenness_is_that_of_the_days_with_customers() {
        let ratios = [Ratio {
            output: 0,
            parts: vec![(1, 2)],
            empty: 1.0,
        }];
        let of = |customers: &[f64]| {
            let mut sample = Summary::new(3);
            customers
                .iter()
                .for_each(|&count| sample.push(&ratios, &[0.0, 0.0, count]));
            unevenness(&ratios[0], [&sample[..]].into_iter())
        };
        // 10, 20 and 30 have a mean of 20 and a standard deviation of 10.
        assert!((of(&[10.0, 0.0, 20.0, 30.0, 0.0]) - 0.5).abs() < 1e-12);
        assert!(of(&[7.0, 0.0, 7.0]) < 1e-7 && of(&[0.0; 3]) == 0.0);
    }
}
