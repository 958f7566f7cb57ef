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

    /// Sets how many requests may stay under way, once more have gone out.
    pub(super) fn look_ahead(&mut self) {
        let steady = self.strategy.steadiness();
        self.lag = match (self.phase, self.confirmation.in_hand()) {
            (Phase::Searching, _) => self.state.lag_of_choice(steady),
            (Phase::Confirming, _) if !self.orders.is_empty() => self.state.lag_of_test(),
            (Phase::Confirming, Some(size)) if self.state.left() > 0 => {
                self.state.lag_before_test(steady, size)
            }
            _ => 0,
        };
    }

    /// Chooses no test until enough of the search has come back, and says whether it must wait for that.
    /// Until something has a mean, the search may yet have to go on.
    pub(super) fn waits_for_test(&mut self) -> bool {
        let searched = self.state.committed() - self.state.inherited;
        let lag = self
            .state
            .lag_before_test(self.strategy.steadiness(), searched);
        // Without a limit there is one choice, and no later test to mend it.
        let is_final =
            self.state.is_blind() || self.state.goal.limits.is_empty() || self.state.searches > 1;
        self.lag = if is_final { 0 } else { lag };
        self.awaited() > 0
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

    /// Takes the outcomes of its oldest requests, and says whether they end a test.
    pub(crate) fn receive(&mut self, rows: &[Row]) -> bool {
        let mut has_news = false;
        for (position, &row) in rows.iter().enumerate() {
            let order = self.orders.asked_at(position);
            self.state.receive(Some(order.design));
            let Some(outputs) = row else {
                self.orders.cancel();
                self.confirmation.cut_short();
                continue;
            };
            let stream = (
                self.asked_stream(position),
                order.series.seed(order.streams.start),
            );
            if !order.is_fresh {
                self.record(order.design, stream, outputs);
            } else {
                let stream = self.confirmation.stream(&self.state, &order);
                self.state.record(order.design, stream, outputs);
                has_news |= self.confirmation.observe(&self.state, &order, outputs);
            }
        }
        self.orders.close(rows.len());
        has_news
    }

    /// Drops the orders that those outcomes have made pointless.
    pub(crate) fn review(&mut self, mut has_news: bool) {
        if self.phase != Phase::Confirming {
            has_news = self.orders.is_empty() || self.state.left() == 0;
        } else if !self.orders.is_empty() && self.confirmation.give_up(&self.state) {
            self.orders.cancel();
            has_news = true;
        }
        if self.state.left() == 0 && (self.phase != Phase::Confirming || self.orders.asked() == 0) {
            self.orders.cancel();
            self.confirmation.cut_short();
        }
        if has_news {
            self.note_progress();
        }
    }
}
