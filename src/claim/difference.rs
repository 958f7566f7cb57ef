//! How one design's means differ from another's, by replications that are paired on their streams.

use super::{Days, Output};
use crate::stats::Support;
use crate::{Estimate, Ratio, Terms};

/// Each output at one design, less that at another.
#[derive(Debug, Clone)]
pub struct Differences {
    /// A difference of ratios is a sum of ratios, whose columns follow the outputs'.
    terms: Terms,
    days: Days,
}

impl Differences {
    pub fn new(outputs: usize, terms: &Terms) -> Self {
        let mut width = outputs;
        let mut next_part = || {
            width += 2;
            (width - 2, width - 1)
        };
        let both = |ratio: &Ratio| Ratio {
            output: ratio.output,
            parts: (0..2 * ratio.parts.len()).map(|_| next_part()).collect(),
            empty: f64::NAN,
        };
        let terms = Terms {
            ratios: terms.ratios.iter().map(both).collect(),
            ..Terms::default()
        };
        let days = Days::new(width);
        Self { terms, days }
    }

    pub fn push(&mut self, terms: &Terms, own: &[f64], other: &[f64]) {
        let mut row: Vec<f64> = own.iter().zip(other).map(|(a, b)| a - b).collect();
        for &(above, below) in terms.ratios.iter().flat_map(|ratio| &ratio.parts) {
            row.extend([own[above], own[below], -other[above], other[below]]);
        }
        self.days.push(&self.terms.ratios, Some(&row));
    }

    /// The difference in `output` and its standard error, once it has one.
    pub fn mean_and_error(&self, output: usize) -> Option<(f64, f64)> {
        let own = &self.days.summary[output];
        (own.count() > 1).then(|| (own.mean(), own.std() / (own.count() as f64).sqrt()))
    }

    /// The difference in `output`, with an interval that misses on each side with the chance `tail`.
    pub fn estimate(&self, output: &Output, tail: f64) -> Estimate {
        let width = output.cap(1.0) - output.cap(-1.0);
        let difference = Output {
            terms: &self.terms,
            support: Support {
                min: f64::NEG_INFINITY,
                max: f64::INFINITY,
                ..Support::UNSEEN
            },
            range: (-width, width),
            ..*output
        };
        self.days.estimate(&difference, tail)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Randomness;
    use crate::claim::Knowledge;
    use crate::stats::Summary;

    fn first_output(terms: &Terms, pairs: &[(Vec<f64>, Vec<f64>)]) -> Estimate {
        let outputs = pairs[0].0.len();
        let (mut differences, mut all) = (Differences::new(outputs, terms), Summary::new(outputs));
        let mut supports = vec![Support::UNSEEN; outputs];
        for (own, other) in pairs {
            differences.push(terms, own, other);
            all.record(&terms.ratios, own, &mut supports);
            all.record(&terms.ratios, other, &mut supports);
        }
        let knowledge = Knowledge {
            supports: &supports,
            terms,
            randomness: Randomness::Drawn,
        };
        differences.estimate(&knowledge.outputs()(0), 0.025)
    }

    #[test]
    fn shared_noise_cancels() {
        let day = |luck: f64| (vec![luck + 2.0], vec![luck]);
        let pairs: Vec<_> = (0..1000).map(|k| day(f64::from(k % 21 - 10))).collect();
        assert_eq!(first_output(&Terms::default(), &pairs).interval, (2.0, 2.0));
    }

    #[test]
    fn an_event_that_has_come_to_neither_could_come_to_either() {
        let (low, high) =
            first_output(&Terms::default(), &vec![(vec![0.0], vec![0.0]); 100]).interval;
        // Clopper and Pearson's bound for none in 100 is 0.0362.
        assert!(low == -high && (high - 0.0362).abs() < 1e-4, "{high}");
    }

    #[test]
    fn a_difference_of_ratios_is_that_of_the_pooled_ones() {
        let terms = Terms {
            ratios: vec![Ratio {
                output: 0,
                parts: vec![(1, 2)],
                empty: 0.0,
            }],
            ..Terms::default()
        };
        let day = |(own, other, calls)| (vec![0.0, own, calls], vec![0.0, other, calls]);
        let pairs: Vec<_> = [(9.0, 8.0, 10.0), (70.0, 40.0, 100.0), (0.0, 0.0, 0.0)]
            .map(day)
            .into();
        assert!((first_output(&terms, &pairs).mean - 31.0 / 110.0).abs() < 1e-12);
    }
}
