//! What a search orders next: a check, a round or a test.

use super::{Search, ordering};
use crate::Phase;
use crate::compass::State;
use crate::confirm;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;

/// Once these parts of a leg's budget are spent, a design and a stream are run again, which shows
/// a simulator that keeps state.
const REPEATS_AT: [f64; 2] = [0.1, 0.3];
/// A smaller budget cannot spare them.
pub(super) const REPEATING_BUDGET: u64 = 50;

impl Search {
    /// Orders the next check of the earlier replications, or hands them to the model.
    fn plan_check(&mut self) {
        let Some(audit) = self.audit.take() else {
            return;
        };
        let probes = audit.probes(&self.state);
        if probes.is_empty() || self.state.left() == 0 {
            self.inheritance = Some(audit.conclude(&mut self.state));
            self.phase = Phase::Searching;
            return;
        }
        let series = self.state.settings.streams.audit(self.state.settings.leg);
        for (point, seed) in probes.into_iter().take(self.state.left() as usize) {
            self.orders
                .extend([Order::of_seed(self.state.visit(&point, 0), series, seed)]);
        }
        self.audit = Some(audit);
    }

    /// The replications spent at which the search gives way to confirmation.
    pub(super) fn horizon(&self) -> u64 {
        let state = &self.state;
        match self.strategy.lead(state) {
            // Until something has a mean there is nothing to confirm.
            None => state.budget,
            Some(_) if state.settings.confidence.is_none() => self.strategy.horizon(state),
            Some(lead) => {
                let latest = state.budget - confirm::reserve(state, lead);
                self.strategy.horizon(state).min(latest)
            }
        }
    }

    /// Orders the next iteration, or ends the search.
    pub(super) fn plan_round(&mut self, halt: Halt) -> Result<(), Halted> {
        if self.phase == Phase::Searching {
            let horizon = self.horizon();
            let (state, rng) = (&mut self.state, &mut self.rng);
            let allowance = horizon
                .min(state.budget)
                .saturating_sub(state.archive.spent);
            if allowance > 0 {
                let proposal = self.strategy.propose(
                    state,
                    self.frame.trace.iterations.len(),
                    allowance,
                    rng,
                    halt,
                )?;
                if let Some(counts) = self.frame.iterate(state, &proposal, allowance, rng) {
                    let mut orders = ordering::search(state, &counts, proposal.block);
                    if is_repeat_due(state, self.inherited_repeats) {
                        ordering::repeat_one(state, &mut orders);
                    }
                    self.orders.extend(orders);
                    return Ok(());
                }
            }
            self.phase = Phase::Confirming;
        }
        Ok(())
    }

    /// Orders the next iteration or test, or finishes.
    pub(super) fn plan(&mut self, halt: Halt) -> Result<(), Halted> {
        self.plan_round(halt)?;
        if !self.orders.is_empty() {
            return Ok(());
        }
        let (state, rng) = (&mut self.state, &mut self.rng);
        if self.confirmation.wants_test(state) {
            let mut order = self.confirmation.continue_test(state);
            if order.is_none() {
                let candidates = self.strategy.candidates(state, rng, halt)?;
                let k = self.frame.trace.iterations.len();
                let offer = (candidates, self.strategy.tolerable_failures(state));
                order = self.confirmation.start_test(state, offer, k, halt)?;
            }
            if let Some((design, count, series)) = order {
                self.orders.extend([Order::fresh(design, series, count)]);
                return Ok(());
            }
        }
        self.conclude(halt)
    }

    pub(super) fn conclude(&mut self, halt: Halt) -> Result<(), Halted> {
        self.phase = Phase::Finished;
        self.confirmation.close();
        let settled = self.settled_answer();
        if settled.is_some() && !self.confirmation.has_answer(&self.state) {
            self.prospects = self.strategy.candidates(&self.state, &mut self.rng, halt)?;
        }
        self.outlook = self
            .strategy
            .conclude(&self.state, settled, &mut self.rng, halt)?;
        Ok(())
    }

    /// Does `work`, or leaves everything as it was if that is halted.
    pub(super) fn attempt<T>(
        &mut self,
        halt: Halt,
        work: impl FnOnce(&mut Self, Halt) -> Result<T, Halted>,
    ) -> Result<T, Halted> {
        let before = (self.strategy.boxed(), self.rng.clone(), self.phase);
        let done = work(self, halt);
        if done.is_err() {
            (self.strategy, self.rng, self.phase) = before;
        }
        done
    }

    /// Has `plan` order the next batch, unless one is under way.
    pub(super) fn prepare_by(
        &mut self,
        halt: Halt,
        plan: fn(&mut Self, Halt) -> Result<(), Halted>,
    ) -> Result<(), Halted> {
        if self.is_busy() || self.phase == Phase::Finished {
            return Ok(());
        }
        self.plan_check();
        if self.orders.is_empty() {
            self.attempt(halt, plan)?;
        }
        let designs = &mut self.frame.trace.designs;
        let new = &self.state.archive.points[designs.len()..];
        designs.extend(new.iter().map(|point| self.state.space.values(point)));
        Ok(())
    }
}

fn is_repeat_due(state: &State, inherited_repeats: u64) -> bool {
    let due = REPEATS_AT.get((state.archive.repeats - inherited_repeats) as usize);
    due.is_some_and(|&share| state.archive.spent >= state.after_share(share))
        && state.settings.confidence.is_some()
        && state.own_budget() >= REPEATING_BUDGET
}
