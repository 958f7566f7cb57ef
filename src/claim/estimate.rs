//! An output's estimate and interval. That of a [`Risk`](crate::Risk) is the sum of its measures'.

use super::{Days, Output};
use crate::stats::percentile::{Sketch, percentile};
use crate::stats::risk::{Measure, Rows, tail_threshold, tail_value};
use crate::stats::{Moments, Support};
use crate::{Estimate, Terms};

impl Days {
    /// The mean of `output`, with a [`Self::bound`] on each side.
    pub fn estimate(&self, output: &Output, tail: f64) -> Estimate {
        let risk = self.summary.risk(&output.terms.risks, output.index);
        if let Some((risk, sample)) = risk.filter(|_| self.lender(output.index).is_none()) {
            return of_risk(sample.rows(risk), output, tail);
        }
        let mean = self.mean(output.terms.pooled(), output.index);
        if mean.is_nan() {
            return Estimate::unknown(self.summary[output.index].replications());
        }
        let [low, high] = [-1.0, 1.0].map(|sign| self.bound(output, sign, tail));
        Estimate {
            // Borrowing can take a mean past what the output can be.
            mean: if mean < low {
                low
            } else if mean > high {
                high
            } else {
                mean
            },
            interval: (low, high),
            count: self.summary[output.index].replications(),
        }
    }
}

/// The measures that vary share `tail`, the chance that the interval misses on each side.
pub fn of_risk(rows: Rows, output: &Output, tail: f64) -> Estimate {
    let (risk, count) = (rows.risk, rows.iter().len() as u64);
    let terms = Terms {
        ratios: risk.ratios.clone(),
        ..Terms::default()
    };
    let mut days = Days::new(risk.columns.len());
    rows.iter()
        .for_each(|row| days.push(terms.pooled(), Some(row)));
    let own = Measured {
        rows,
        days,
        output: Output {
            terms: &terms,
            support: Support {
                min: f64::NEG_INFINITY,
                max: f64::INFINITY,
                ..output.support
            },
            range: (f64::NEG_INFINITY, f64::INFINITY),
            ..*output
        },
    };
    let varies = |(measure, _): &&(Measure, f64)| match measure {
        Measure::Mean(at) => own.days.summary[*at].squares() > 0.0,
        _ => true,
    };
    let tail = tail / risk.measures.iter().filter(varies).count().max(1) as f64;
    let mut total = [0.0; 3];
    for (measure, weight) in risk.measures.iter().filter(|_| count > 0) {
        let [value, low, high] = own.figures(measure, tail).map(|figure| weight * figure);
        total = [
            total[0] + value,
            total[1] + low.min(high),
            total[2] + low.max(high),
        ];
    }
    match total[0].is_finite() && count > 0 {
        true => Estimate::of(total, count),
        false => Estimate::unknown(count),
    }
}

struct Measured<'a> {
    rows: Rows<'a>,
    days: Days,
    /// What is known of any column.
    output: Output<'a>,
}

impl Measured<'_> {
    /// A measure's estimate, and the ends of its interval.
    fn figures(&self, measure: &Measure, tail: f64) -> [f64; 3] {
        match *measure {
            Measure::Mean(at) => self.mean(at, tail, tail),
            // Only the largest entry's upper bound must hold, but every entry's lower bound.
            Measure::Max(ref entries) => {
                let each = entries
                    .iter()
                    .map(|&at| self.mean(at, tail / entries.len() as f64, tail));
                each.fold([f64::NAN; 3], |most, own| {
                    [0, 1, 2].map(|k| most[k].max(own[k]))
                })
            }
            Measure::Abs(at) => {
                let [value, low, high] = self.mean(at, tail, tail);
                [value.abs(), low.max(-high).max(0.0), high.max(-low)]
            }
            Measure::Std(at) => {
                let own = Moments::from_iter(self.rows.column(at));
                let scale = own.count() as f64 / (own.count() as f64 - 1.0).max(1.0);
                let squares = self
                    .rows
                    .column(at)
                    .map(|y| scale * (y - own.mean()).powi(2));
                self.of_values(squares, tail).map(|own| own.max(0.0).sqrt())
            }
            Measure::Tail(at, share) => {
                let (threshold, optimism) =
                    tail_threshold(&mut Vec::from_iter(self.rows.column(at)), share);
                let beyond = |t: f64| {
                    let values = self.rows.column(at).map(|y| tail_value(y, t, share));
                    self.of_values(values, tail)
                };
                let ones: Vec<_> = self.rows.column(at).map(|y| [1.0, y]).collect();
                let days: Vec<_> = ones.iter().map(|day| Sketch::of(day)).collect();
                let [_, least, most] = self.percentile(&days, 1.0 - share, tail);
                let [value, low, high] = beyond(threshold);
                // Any threshold gives an upper bound, but only the true one a lower, and that may be `least`.
                let lowest = if least.is_finite() {
                    beyond(least)[1].max(least)
                } else {
                    least
                };
                [value, low.min(lowest), (high + optimism).max(most)]
            }
            Measure::Percentile(ref columns, level) => {
                self.percentile(&self.rows.sketches(columns), level, tail)
            }
        }
    }

    fn percentile(&self, days: &[Sketch], level: f64, tail: f64) -> [f64; 3] {
        match percentile(days, level, Some(tail)) {
            [value, ..] if self.output.is_dependent => [value, f64::NEG_INFINITY, f64::INFINITY],
            [value, ..] if self.output.is_exact => [value; 3],
            figures => figures,
        }
    }

    /// NaN for a ratio with nothing to divide by.
    fn mean(&self, index: usize, below: f64, above: f64) -> [f64; 3] {
        let (output, summary) = (
            Output {
                index,
                ..self.output
            },
            &self.days.summary,
        );
        if output
            .terms
            .lacks_denominator(index, |at| summary[at].mean())
        {
            return [f64::NAN; 3];
        }
        let (low, high) = (
            self.days.bound(&output, -1.0, below),
            self.days.bound(&output, 1.0, above),
        );
        [summary[index].mean(), low, high]
    }

    fn of_values(&self, values: impl Iterator<Item = f64>, tail: f64) -> [f64; 3] {
        let (terms, mut days) = (&Terms::default(), Days::new(1));
        values.for_each(|value| days.push(terms.pooled(), Some(&[value])));
        days.estimate(
            &Output {
                index: 0,
                terms,
                ..self.output
            },
            tail,
        )
        .figures()
    }
}
