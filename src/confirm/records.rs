//! Tests as a checkpoint keeps them, and the way back from there.

use std::collections::HashMap;

use super::{Confirmation, Look, Test};
use crate::compass::State;
use crate::protocol::orders::Order;
use crate::{Purpose, TestRecord};

/// Outputs by design and seed; `None` where the replication failed.
pub type TestRows = HashMap<(usize, u64), Option<Vec<f64>>>;

impl Confirmation {
    /// Each look that was or will be judged. One that waits has the α left if those before it fail.
    pub fn records(&self, state: &State) -> Vec<TestRecord> {
        let mut left = self.alpha_left();
        let waiting = self.looks.iter().map(|look| {
            let alpha = look.part * left;
            left -= alpha;
            let test = &self.tests[look.test];
            test.record(state.level, state.values(test.design), look.at, alpha)
        });
        self.records.iter().cloned().chain(waiting).collect()
    }

    /// Takes over the `tests` of the leg before, until they are restored. A pilot that no test
    /// has followed could claim nothing, so its replications only guide.
    pub fn carry(&mut self, tests: &[TestRecord]) {
        self.records = tests.to_vec();
        self.records.pop_if(|last| last.alpha == 0.0);
    }

    /// The replications that those tests have not had.
    pub fn lacking(&self, state: &State, rows: &TestRows) -> Vec<Order> {
        let mut orders = Vec::new();
        for (at, record) in self.records.iter().enumerate() {
            let goes_on =
                |later: &TestRecord| (&later.x, later.series) == (&record.x, record.series);
            if let Some(design) = state.find(&record.x)
                && !self.records[at + 1..].iter().any(goes_on)
            {
                let whole = Order::new(Purpose::Test, design, record.series, 0..record.size);
                orders.extend(
                    whole
                        .for_level(state.level)
                        .without(|seed| rows.contains_key(&(design, seed))),
                );
            }
        }
        orders
    }

    /// Makes those tests again from their `rows`, each at its own α or at the part `most` of the
    /// α left.
    pub fn restore(&mut self, state: &State, rows: &TestRows, most: f64) {
        for TestRecord {
            x,
            series,
            size,
            alpha,
            ..
        } in std::mem::take(&mut self.records)
        {
            let Some(design) = state.find(&x) else {
                continue;
            };
            let order = Order::new(Purpose::Test, design, series, 0..size);
            let test = self.number(&order).unwrap_or_else(|| {
                let lender = self.tests.iter().position(|test| test.series == series);
                self.tests.push(Test {
                    lender,
                    ..Test::new(&state.goal, design, series, 0)
                });
                self.tests.len() - 1
            });
            let part = (alpha / self.alpha_left()).min(most);
            self.looks.push_back(Look {
                test,
                at: size,
                part,
            });
            let streams = self.tests[test].days.attempts()..size;
            for outputs in streams.map_while(|stream| rows.get(&(design, series.seed(stream)))) {
                self.observe(state, &order, outputs.as_deref());
            }
            let test = &mut self.tests[test];
            test.ordered = test.days.attempts();
            test.cost = state.goal.sign() * test.days.summary[state.goal.objective].mean();
            self.cut_short();
        }
        self.close();
    }
}

impl Test {
    pub fn record(&self, level: usize, x: Vec<i64>, size: u64, alpha: f64) -> TestRecord {
        TestRecord {
            level,
            x,
            series: self.series,
            size,
            alpha,
        }
    }
}
