//! A search's requests that are under way: which it waits for, and what their outcomes change.

use super::Search;
use crate::Phase;
use crate::protocol::solver::Row;

impl Search {
    /// Whether it has orders, or needs outcomes before it can plan.
    pub(crate) fn is_busy(&self) -> bool {
        self.awaited() > 0 || !self.orders.is_empty()
    }

    /// The outcomes that it needs, of its own requests and of other searches'.
    pub(crate) fn awaited(&self) -> usize {
        self.state.running().saturating_sub(self.lag) as usize
    }

    /// How many requests may be under way while it chooses designs.
    pub(super) fn lag_of_choice(&self) -> u64 {
        self.state.lag_of_choice(self.strategy.steadiness())
    }

    /// Sets how many requests may stay under way, once more have gone out.
    pub(super) fn look_ahead(&mut self) {
        let head_start = self.confirmation.head_start();
        self.lag = match self.phase {
            Phase::Searching => self.lag_of_choice(),
            Phase::Confirming if head_start > 0 => head_start,
            Phase::Confirming if !self.orders.is_empty() => self.state.lag_of_test(),
            Phase::Confirming if self.state.left() > 0 => self.lag_of_choice(),
            _ => 0,
        };
    }

    /// Plans no further until all that is under way has come back, and says whether anything is.
    pub(super) fn waits_for_all(&mut self) -> bool {
        self.lag = 0;
        self.state.running() > 0
    }

    /// The search stream of the request at `position` among those under way, if it is on one.
    pub(super) fn asked_stream(&self, position: usize) -> Option<u64> {
        let order = self.orders.asked_at(position);
        (self.phase != Phase::Checking && !order.is_fresh).then_some(order.streams.start)
    }

    /// Takes the outcomes of its oldest requests.
    pub(crate) fn receive(&mut self, rows: &[Row]) {
        let mut is_of_test = false;
        for (position, &row) in rows.iter().enumerate() {
            let order = self.orders.asked_at(position);
            is_of_test |= self.confirmation.is_testing(&order);
            self.state.receive(Some(order.design));
            let Some(outputs) = row else {
                self.orders.cancel();
                self.confirmation.skip(&order);
                continue;
            };
            let stream = (
                self.asked_stream(position),
                order.series.seed(order.streams.start),
            );
            self.record(order.design, stream, outputs);
            if order.is_fresh {
                self.confirmation.observe(&self.state, &order, outputs);
            }
        }
        self.orders.close(rows.len());
        if (self.orders.asked() as u64) < self.confirmation.head_start() {
            // A test that took up a head start now would be chosen in view of its outcomes.
            self.confirmation.drop_head_start();
        }
        if self.phase == Phase::Confirming {
            let is_running = self
                .orders
                .running()
                .any(|order| self.confirmation.is_testing(order));
            // What has gone out is paid for, so a test ends only once all of it is back.
            if is_running && self.confirmation.seems_decided(&self.state) {
                self.lag = self.confirmation.head_start();
            }
            if self.state.left() == 0 && self.orders.asked() == 0 {
                self.orders.cancel();
            }
            if is_running || !is_of_test {
                return;
            }
        }
        let is_spent = self.orders.is_empty() || self.state.left() == 0;
        if self.confirmation.review(&self.state, is_spent) {
            self.orders.cancel();
            self.note_progress();
        }
    }
}
