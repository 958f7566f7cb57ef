//! A replication's blocks of periods, and a policy's sums over them.

use super::draws::{Draws, MEAN_DEMAND};
use super::{Inventory, Parameters, Performance};

/// Visits a replication's draws and returns its total demand. Each hot loop is dispatched on its
/// own: inlined here, they would compete for registers.
#[inline(never)]
pub fn for_each_block(model: &Inventory, seed: u64, mut visit: impl FnMut(&Draws)) -> i64 {
    let mut draws = Draws::new(seed);
    while draws.advance(
        model.arch,
        &model.lead_times,
        model.parameters.periods as usize,
    ) {
        visit(&draws);
    }
    draws.total_demand
}

/// A block's sums of the stock on hand before demand, the stock on hand after it, the level
/// after it and the orders placed; then the demand since the last order.
pub type Sums<T> = [T; 5];

/// One policy's sums over the blocks so far.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    held: i128,
    backlogged: i128,
    served: i64,
    orders: i64,
    unordered: i64,
}

impl Totals {
    pub fn add(&mut self, [offered, held, levels, orders, unordered]: Sums<i64>) {
        self.held += i128::from(held);
        self.backlogged += i128::from(held - levels);
        self.served += offered - held;
        self.orders += orders;
        self.unordered = unordered;
    }

    pub fn performance(&self, demand: i64, parameters: &Parameters) -> Performance {
        let stock_cost = parameters.holding_cost * self.held as f64
            + parameters.backlog_cost * self.backlogged as f64
            + parameters.unit_cost * (demand - self.unordered) as f64;
        let cost = stock_cost / MEAN_DEMAND * parameters.mean_demand
            + parameters.order_cost * self.orders as f64;
        Performance {
            cost: cost / parameters.periods as f64,
            stockout_rate: (demand - self.served) as f64 / demand.max(1) as f64,
        }
    }
}
