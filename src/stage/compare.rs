//! The baseline: one replication before the search, and the comparison with the answers after it.

use crate::engine::{Stage, Step};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::{Order, Orders};
use crate::study::{Comparison, Level, Study};
use crate::{Optimality, Purpose};

/// One replication of the baseline, so that a design that the simulator refuses costs no whole run.
#[derive(Clone, Default)]
pub struct TryOut {
    is_ordered: bool,
}

impl Stage<Study> for TryOut {
    fn plan(&mut self, study: &mut Study, _: Halt) -> Result<Step<Study>, Halted> {
        if self.is_ordered
            || study.questions.baseline.is_none()
            || study.spent() >= study.budget.cap
        {
            return Ok(Step::DONE);
        }
        self.is_ordered = true;
        let settings = study.levels[0].state.settings;
        let series = settings.streams.baseline(settings.leg);
        Ok(Step::Run(vec![Order::new(
            Purpose::Compare,
            0,
            series,
            0..1,
        )]))
    }

    fn lag(&self, study: &Study, _: &Orders) -> u64 {
        study.levels[0].state.lag_of_choice(None)
    }
}

/// Runs the baseline beside the answers, and makes it the answer of each level that has none better.
#[derive(Clone)]
pub struct Compare;

impl Stage<Study> for Compare {
    fn plan(&mut self, study: &mut Study, halt: Halt) -> Result<Step<Study>, Halted> {
        let (spent, Some(x)) = (study.spent(), &study.questions.baseline) else {
            return Ok(Step::DONE);
        };
        let comparison = study.comparison.get_or_insert_with(|| {
            let answer = |level: &Level| level.incumbent().map(|own| own.x);
            let answers: Vec<_> = study
                .levels
                .iter()
                .map(|own| (&own.state, answer(own)))
                .collect();
            Comparison::new(x, &answers, spent, study.budget.cap.saturating_sub(spent))
                .resumed(&study.levels)
        });
        if let Some(orders) = comparison.next_batch(&study.levels[0].state) {
            return Ok(Step::Run(orders));
        }
        let alpha = (study.alpha_left + study.baseline_alpha) / study.levels.len() as f64;
        for (number, level) in study.levels.iter_mut().enumerate() {
            if let Some(days) = comparison.concede(number, &level.state, &level.report(), alpha) {
                level.confirmation.keep_baseline(&level.state, days, alpha);
                study.optimality = Optimality::default();
            }
            if comparison.has_conceded(number) {
                level.attempt(|level| level.conclude(halt))?;
            }
        }
        Ok(Step::DONE)
    }
}
