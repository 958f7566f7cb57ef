//! How one design's means differ from another's, by replications that are paired on their streams.
//!
//! An interval is the usual one of the differences, so it leaves aside the most extreme pairs.

use super::{Days, Output, estimate};
use crate::stats::percentile::difference;
use crate::stats::{RiskSample, Summary, Support};
use crate::{Estimate, Ratio, Risk, Terms};

/// Each output at one design, less that at another.
#[derive(Debug, Clone)]
pub struct Differences {
    /// A difference of ratios is a sum of ratios, whose columns follow the outputs'.
    terms: Terms,
    days: Days,
    /// Where there are risks, each design's own replications. A risk is not a mean of differences.
    sides: Option<[Summary; 2]>,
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
        let sides = (!terms.risks.is_empty()).then(|| [(); 2].map(|()| Summary::new(outputs)));
        let terms = Terms {
            ratios: terms.ratios.iter().map(both).collect(),
            ..Terms::default()
        };
        let days = Days::new(width);
        Self { terms, days, sides }
    }

    pub fn push(&mut self, terms: &Terms, own: &[f64], other: &[f64]) {
        let mut row: Vec<f64> = own.iter().zip(other).map(|(a, b)| a - b).collect();
        for &(above, below) in terms.ratios.iter().flat_map(|ratio| &ratio.parts) {
            row.extend([own[above], own[below], -other[above], other[below]]);
        }
        self.days.push(self.terms.pooled(), Some(&row));
        for (side, row) in self.sides.iter_mut().flatten().zip([own, other]) {
            side.push(terms.pooled(), row);
        }
    }

    /// Both designs' replications of `output`, if that is a risk.
    fn risk<'a>(
        &'a self,
        terms: &'a Terms,
        output: usize,
    ) -> Option<[(&'a Risk, &'a RiskSample); 2]> {
        let [own, other] = self
            .sides
            .as_ref()?
            .each_ref()
            .map(|side| side.risk(&terms.risks, output));
        Some([own?, other?])
    }

    /// The difference in `output` and its standard error, once it has one.
    pub fn mean_and_error(&self, terms: &Terms, output: usize) -> Option<(f64, f64)> {
        let own = self.risk(terms, output).map_or(
            self.days.summary[output],
            |[(risk, own), (_, other)]| {
                own.values(risk)
                    .zip(other.values(risk))
                    .map(|(a, b)| a - b)
                    .collect()
            },
        );
        (own.count() > 1).then(|| (own.mean(), own.std() / (own.count() as f64).sqrt()))
    }

    /// The difference in `output`, with an interval that misses on each side with the chance `tail`.
    pub fn estimate(&self, output: &Output, tail: f64) -> Estimate {
        if let Some(sides) = self.risk(output.terms, output.index) {
            let [own, other] =
                sides.map(|(risk, sample)| estimate::of_risk(sample.rows(risk), output, tail));
            return Estimate::of(
                difference(own.figures(), other.figures()),
                own.count.min(other.count),
            );
        }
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
            all.record(terms.pooled(), own, &mut supports);
            all.record(terms.pooled(), other, &mut supports);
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
