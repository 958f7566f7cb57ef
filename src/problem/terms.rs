//! What a caller knows and demands beyond the goal.

use crate::{Error, Outcomes, Result, Status};

/// A value may pass its range by this part of the range's end, as rounding can.
const ROUNDING: f64 = 1e-9;

/// The terms on which an answer is confirmed.
#[derive(Debug, Clone, PartialEq)]
pub struct Terms {
    /// Outputs, each with the least and the greatest value that it can take. An end may be infinite.
    pub ranges: Vec<(usize, f64, f64)>,
    /// A design whose replications fail more often is not confirmed.
    pub max_failure_rate: f64,
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            ranges: Vec::new(),
            max_failure_rate: 0.1,
        }
    }
}

impl Terms {
    pub(crate) fn validate(&self, outputs: usize) -> Result<()> {
        let is_valid = |&(output, low, high): &(usize, f64, f64)| output < outputs && low < high;
        if !self.ranges.iter().all(is_valid) {
            let reason = "each must name an output, and have its low end below its high end";
            return Err(Error::argument("ranges", reason));
        }
        if !(0.0..=1.0).contains(&self.max_failure_rate) {
            let reason = format!("must be from 0 to 1, not {}", self.max_failure_rate);
            return Err(Error::argument("max_failure_rate", reason));
        }
        Ok(())
    }

    pub(crate) fn range(&self, output: usize) -> (f64, f64) {
        let stated = self.ranges.iter().find(|range| range.0 == output);
        stated.map_or((f64::NEG_INFINITY, f64::INFINITY), |range| {
            (range.1, range.2)
        })
    }

    /// Refuses `outcomes` that are not a row of `outputs` for each request, within the ranges.
    pub(crate) fn check_all(
        &self,
        outcomes: &Outcomes,
        requests: usize,
        outputs: usize,
    ) -> Result<()> {
        let rows = outcomes.rows(requests, outputs)?;
        if self.ranges.is_empty() {
            return Ok(());
        }
        rows.filter(|row| row.0 == Status::Done)
            .try_for_each(|(_, row)| self.check(row))
    }

    /// Refuses a replication's `outputs` if one has left its range.
    pub(crate) fn check(&self, outputs: &[f64]) -> Result<()> {
        for &(output, low, high) in &self.ranges {
            let ends = [low, high].into_iter().filter(|end| end.is_finite());
            let slack = ROUNDING * ends.fold(0.0, |most, end| end.abs().max(most));
            let value = outputs[output];
            if value < low - slack || value > high + slack {
                let reason = format!("output {output} was {value}, outside {low} to {high}");
                return Err(Error::argument("ranges", reason));
            }
        }
        Ok(())
    }
}
