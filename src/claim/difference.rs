//! How one design's means differ from another's, by replications that are paired on their streams.

use super::{Knowledge, busy_days};
use crate::stats::Summary;
use crate::stats::bounds::{next_record, skewed_bound};
use crate::{Estimate, Ratio, Terms};

/// Two differences are the same if they are within this part of the values that gave them.
const ROUNDING: f64 = 1e-11;

/// How far a pair must be allowed to stray, by what is known from elsewhere.
#[derive(Debug, Clone, Copy, Default)]
pub struct Room {
    pub always: f64,
    /// Where most pairs have had the same difference.
    pub if_sparse: f64,
}

/// Each output at one design, less that at another.
#[derive(Debug, Clone)]
pub struct Differences {
    /// A difference of ratios is a sum of ratios, whose columns follow the outputs'.
    ratios: Vec<Ratio>,
    differences: Summary,
    sides: [Summary; 2],
    /// For each output, the last difference, and how many were zero or the same as the one before.
    last: Vec<f64>,
    ties: Vec<u64>,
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
        Self {
            ratios: terms.ratios.iter().map(both).collect(),
            differences: Summary::new(outputs),
            sides: [Summary::new(outputs), Summary::new(outputs)],
            last: vec![f64::NAN; outputs],
            ties: vec![0; outputs],
        }
    }

    pub fn push(&mut self, terms: &Terms, own: &[f64], other: &[f64]) {
        let mut row: Vec<f64> = own.iter().zip(other).map(|(a, b)| a - b).collect();
        for &(above, below) in terms.ratios.iter().flat_map(|ratio| &ratio.parts) {
            row.extend([own[above], own[below], -other[above], other[below]]);
        }
        self.differences.push(&self.ratios, &row);
        self.sides[0].push(&terms.ratios, own);
        self.sides[1].push(&terms.ratios, other);
        for (k, (last, ties)) in self.last.iter_mut().zip(&mut self.ties).enumerate() {
            let (value, difference) = (
                terms.value(own, k),
                terms.value(own, k) - terms.value(other, k),
            );
            let is_as = |before: f64| {
                (difference - before).abs() <= ROUNDING * (value.abs() + difference.abs())
            };
            *ties += u64::from(is_as(0.0) || is_as(*last));
            *last = difference;
        }
    }

    /// The difference in `output`, with an interval that misses on each side with a chance of about
    /// `tail`. It allows for one more pair, as far out as `room` says.
    pub fn estimate(&self, output: usize, knowledge: Knowledge, room: Room, tail: f64) -> Estimate {
        let (sample, known) = (&self.differences[output], knowledge.outputs()(output));
        let sides = self.sides.iter().map(|side| &side[..]);
        let stretch = busy_days::stretch(knowledge.terms, output, sides);
        // Designs that are the same distance apart on most days, as a holding cost leaves them, part
        // on days that a sample may hold too few of.
        let is_sparse = 2 * (self.ties[output] + 1) > sample.count() && !known.is_exact;
        let bound = |sign: f64| {
            let mut reach = stretch * next_record(sample.reach(sign), sample.std());
            if is_sparse {
                let [own, other] = self.sides.each_ref().map(|side| &side[output]);
                let seen = own.std().max(other.std());
                let (low, high) = match known.support.levels() {
                    Some(levels) => levels,
                    None if known.hides_event => return sign * f64::INFINITY,
                    None if seen > 0.0 => (0.0, own.reach(sign).max(other.reach(-sign))),
                    None if known.support.noisy => (known.support.min, known.support.max),
                    None => (0.0, 0.0),
                };
                reach = reach.max(high - low).max(room.if_sparse);
            }
            skewed_bound(sample, sign, reach.max(room.always), tail)
        };
        Estimate {
            mean: sample.mean(),
            interval: match sample.mean().is_finite() {
                true => (bound(-1.0), bound(1.0)),
                false => (f64::NEG_INFINITY, f64::INFINITY),
            },
            count: sample.replications(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Randomness;
    use crate::stats::Support;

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
        differences.estimate(0, knowledge, Room::default(), 0.025)
    }

    #[test]
    fn shared_noise_cancels_but_for_a_day_that_has_not_come() {
        let day = |luck: f64| (vec![luck + 2.0], vec![luck]);
        let pairs: Vec<_> = (0..1000).map(|k| day(f64::from(k % 21 - 10))).collect();
        let (low, high) = first_output(&Terms::default(), &pairs).interval;
        // A day 10 out that comes about 4 times in 1,000 would move the mean by 0.04.
        assert!((0.03..0.05).contains(&(high - 2.0)) && (0.03..0.05).contains(&(2.0 - low)));
    }

    #[test]
    fn an_event_that_has_come_to_neither_could_come_to_either() {
        let (low, high) =
            first_output(&Terms::default(), &vec![(vec![0.0], vec![0.0]); 100]).interval;
        // Clopper and Pearson's bound for none in 100 is 0.0362.
        assert!(low == -high && (0.0362..0.05).contains(&high), "{high}");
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
