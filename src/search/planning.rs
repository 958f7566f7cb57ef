//! What a search orders next: a check, a round or a test.

use super::{Search, ordering};
use crate::Phase;
use crate::confirm::{self, Belief};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;

/// The parts of a leg's budget after which an early replication is run again.
const RERUNS_AT: [f64; 2] = [0.1, 0.3];

impl Search {
    /// Orders the next check of the earlier replications, or hands them to the model.
    pub(super) fn plan_check(&mut self) {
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
            Some(_) => {
                let reserve = confirm::reserve(state, self.strategy.learns_from(state));
                let latest = state.budget.saturating_sub(reserve);
                self.strategy.horizon(state).min(latest)
            }
        }
    }

    /// Orders the next iteration, or ends the search once enough of it has come back.
    pub(super) fn plan_round(&mut self, halt: Halt) -> Result<(), Halted> {
        if self.phase == Phase::Searching && !self.order_round(halt)? && !self.waits_for_test() {
            self.phase = Phase::Confirming;
        }
        Ok(())
    }

    /// Says whether the search had room for another, or for a rerun that it still owed.
    fn order_round(&mut self, halt: Halt) -> Result<bool, Halted> {
        let horizon = self.horizon();
        let (state, rng) = (&mut self.state, &mut self.rng);
        let owed = match state.place == 0 && state.settings.confidence.is_some() {
            true => self.reruns.owed(state.own_budget()),
            false => 0,
        };
        let allowance = horizon
            .min(state.budget)
            .saturating_sub(state.committed() + owed);
        let mut orders = None;
        if allowance > 0 {
            let proposal = self.strategy.propose(
                state,
                self.frame.trace.iterations.len(),
                allowance,
                rng,
                halt,
            )?;
            if let Some(counts) = self.frame.iterate(state, &proposal, allowance, rng) {
                state.last_round = counts.iter().map(|pair| pair.1).sum();
                orders = Some(ordering::search(state, &counts, proposal.block));
            }
        }
        let is_due =
            || state.committed() >= state.after_share(RERUNS_AT[self.reruns.ordered() as usize]);
        if owed > 0
            && state.left() > 0
            && (orders.is_none() || is_due())
            && let Some(rerun) = self
                .reruns
                .order(|design| state.settings.streams.search(&state.values(design)))
        {
            let n0 = state.settings.method.n0().unwrap_or(1);
            ordering::insert(
                orders.get_or_insert_default(),
                rerun,
                n0,
                &mut self.frame.trace,
            );
        }
        let has_orders = orders.is_some();
        self.orders.extend(orders.into_iter().flatten());
        Ok(has_orders)
    }

    /// Orders the next iteration or test, or finishes.
    pub(super) fn plan(&mut self, halt: Halt) -> Result<(), Halted> {
        self.plan_round(halt)?;
        if self.phase == Phase::Searching {
            return Ok(());
        }
        if self.confirmation.wants_test(&self.state) {
            let (offer, k) = (self.offer(halt)?, self.frame.trace.iterations.len());
            self.confirmation.tolerable_failures = self.strategy.tolerable_failures(&self.state);
            if let Some(order) = self.confirmation.start_test(&mut self.state, offer, k) {
                self.orders.extend([order]);
                return Ok(());
            }
        }
        if self.waits_for_all() {
            return Ok(());
        }
        self.conclude(halt)
    }

    /// The designs worth testing.
    fn offer(&mut self, halt: Halt) -> Result<Vec<Belief>, Halted> {
        let (state, anchor) = (&self.state, self.confirmation.anchor());
        let beliefs = self
            .strategy
            .candidates(state, anchor, &mut self.rng, halt)?;
        Ok(confirm::with_steady(
            state,
            confirm::with_tails(state, beliefs),
        ))
    }

    pub(super) fn conclude(&mut self, halt: Halt) -> Result<(), Halted> {
        self.phase = Phase::Finished;
        self.confirmation.close();
        let is_tested = self.state.settings.confidence.is_some() && !self.state.is_blind();
        if is_tested && !self.state.goal.limits.is_empty() {
            self.prospects = self.offer(halt)?;
        }
        let settled = self.settled_answer();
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
        let before = (self.strategy.clone(), self.rng.clone(), self.phase);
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
        if self.state.left() == 0 && !self.orders.is_empty() {
            self.waits_for_all();
        }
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
