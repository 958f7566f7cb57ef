//! The tests of a leg that could not be replayed, as after an upgrade. Each is completed, and judged as
//! it was planned. The new leg then holds their passes.

use std::mem::take;

use crate::Outcomes;
use crate::confirm::TestRows;
use crate::engine::{Stage, Step};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;
use crate::study::Study;

/// For each level, the replications that those tests have. It is empty until they are ordered.
#[derive(Clone, Default)]
pub struct Resume(Vec<TestRows>);

impl Stage<Study> for Resume {
    fn plan(&mut self, study: &mut Study, _: Halt) -> Result<Step<Study>, Halted> {
        if self.0.is_empty() {
            let mut orders = Vec::new();
            for level in &mut study.levels {
                orders.extend(level.confirmation.lacking(&level.state, &level.carried));
                self.0.push(take(&mut level.carried));
            }
            return Ok(Step::Run(orders));
        }
        // A run that a time limit had shortened may have spent its error on a small part of its budget.
        let unspent = 1.0 - study.spent() as f64 / study.budget.whole as f64;
        let least = unspent * study.error_left;
        for (level, rows) in study.levels.iter_mut().zip(&self.0) {
            level.confirmation.allow(study.error_left);
            level.confirmation.restore(&level.state, rows);
            study.error_left = level.confirmation.error_left();
        }
        study.error_left = study.error_left.max(least);
        study.begin_cycle();
        Ok(Step::DONE)
    }

    fn observe(&mut self, study: &Study, requests: &[Order], outcomes: &Outcomes) {
        let rows = study.read(outcomes).unwrap_or_default();
        for (at, request) in requests.iter().enumerate() {
            if let Some(outputs) = rows[request.level][at] {
                let key = (request.design, request.seed());
                self.0[request.level].insert(key, outputs.map(<[f64]>::to_vec));
            }
        }
    }
}
