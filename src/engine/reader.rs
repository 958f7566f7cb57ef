//! Lets an engine be told stored numbers, and report on the quantities that were stated.

use std::sync::Arc;

use crate::claim::scope::USUAL_CONFIDENCE;
use crate::problem::quantities::{Quantities, Rows, has_succeeded};
use crate::{Milestone, Outcomes, Report, Result, Status};

#[derive(Clone)]
pub struct Reader {
    /// One for each level.
    levels: Vec<Arc<Quantities>>,
    rows: Rows,
    /// The chance that a percentile's interval misses on each side.
    tail: f64,
}

impl Reader {
    pub fn new(levels: Vec<Arc<Quantities>>, confidence: Option<f64>) -> Self {
        Self {
            levels,
            rows: Rows::new(),
            tail: (1.0 - confidence.unwrap_or(USUAL_CONFIDENCE)) / 2.0,
        }
    }

    /// How many numbers a replication stores.
    pub fn width(&self) -> usize {
        self.levels[0].keys.len()
    }

    /// Whether the table takes the stored numbers as they are.
    pub(super) fn is_idle(&self) -> bool {
        matches!(&self.levels[..], [only] if only.is_as_stored())
    }

    /// The columns of each level in turn, for `outcomes` at these `designs`.
    pub(super) fn derive(&self, designs: &[Vec<i64>], outcomes: &Outcomes) -> Result<Outcomes> {
        let (mut values, status) = (Vec::new(), outcomes.status.clone());
        for ((x, stored), &status) in designs
            .iter()
            .zip(outcomes.values.chunks(self.width()))
            .zip(&status)
        {
            for level in &self.levels {
                match status {
                    Status::Done => level.derive(x, stored, &mut values)?,
                    _ => values.resize(values.len() + level.goal.outputs, f64::NAN),
                }
            }
        }
        Ok(Outcomes { values, status })
    }

    /// Takes note of a replication, if a percentile will need it.
    pub fn keep(&mut self, x: &[i64], stored: &[f64]) {
        if self.levels.iter().any(|level| level.has_percentiles()) && has_succeeded(stored) {
            self.rows.entry(x.to_vec()).or_default().extend(stored);
        }
    }

    pub fn restate(&self, report: &mut Report) {
        self.levels[0].restate(report, &self.rows, self.tail);
        for (level, report) in self.levels[1..].iter().zip(&mut report.other_levels) {
            level.restate(report, &self.rows, self.tail);
        }
    }

    pub(super) fn restate_milestone(&self, level: usize, milestone: &mut Milestone) {
        self.levels[level].restate_milestone(milestone, &self.rows);
    }
}
