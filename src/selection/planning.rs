//! What a selection orders next: a round, a rerun, or its winner's test.

use super::{Selection, confirm};
use crate::claim::Days;
use crate::protocol::orders::Order;

impl Selection {
    pub(super) fn plan(&mut self) {
        if !self.orders.is_empty() || self.tested.is_some() || self.order_round() {
            return;
        }
        let is_sar = self.epsilons.is_none();
        let is_over = self.ledger.running == 0 && (is_sar || self.procedure.has_concluded());
        let Some(streams) = self.untested.filter(|_| is_over) else {
            return;
        };
        let (error, room) = (
            1.0 - self.confidence,
            self.ledger.left().saturating_sub(self.owed()),
        );
        let has_limits = !self.ledger.goal.limits.is_empty();
        let winner = self
            .lead()
            .filter(|&at| has_limits && self.procedure.survives(at));
        if is_sar {
            // SAR goes on with what the test does not need.
            self.need = Some(winner.map_or(0, |at| confirm::need(&self.ledger, at, error, room)));
            if self.order_round() {
                return;
            }
        }
        if self.owed().min(self.ledger.left()) > 0
            && let Some(rerun) = self.reruns.order(|at| self.streams.series(at))
        {
            return self.orders.extend([rerun]);
        }
        self.untested = None;
        let planned = winner.and_then(|at| match &self.epsilons {
            Some(epsilons) => confirm::size(&self.ledger, at, error, epsilons),
            None => (self.need > Some(0)).then(|| self.ledger.left()),
        });
        let Some((winner, planned)) = winner.zip(planned) else {
            self.order_round();
            return;
        };
        // Each leg has more behind it than the last, and so a series of its own.
        let series = streams.fresh(0, self.inherited as u32);
        self.orders
            .extend([Order::fresh(winner, series, 0..planned)]);
        self.tested = Some(confirm::Test {
            winner,
            planned,
            days: Days::new(self.ledger.goal.outputs),
        });
    }

    fn owed(&self) -> u64 {
        self.reruns.owed(self.ledger.budget)
    }

    /// Says whether the procedure wanted another.
    fn order_round(&mut self) -> bool {
        let reserve = confirm::reserve(self.ledger.budget, 1.0 - self.confidence);
        self.ledger.kept = match self.untested {
            None => 0,
            Some(_) if self.ledger.goal.limits.is_empty() => self.owed(),
            Some(_) => self.owed() + self.need.unwrap_or(reserve),
        };
        let round = self.procedure.plan(&self.ledger).into_iter();
        self.orders
            .extend(round.map(|(candidate, count)| self.streams.order(candidate, count)));
        !self.orders.is_empty()
    }
}
