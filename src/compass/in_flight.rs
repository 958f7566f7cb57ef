//! How many replications may be under way while a search plans.
//!
//! A design that is chosen without the latest outcomes is a worse choice, the more so while the
//! search is still on the move. So the usual number grows with the time that it has held still.

use crate::protocol::solver::lag;

/// The usual number is at most this part of the budget, and this many times its root.
const MOST: (f64, f64) = (0.16, 8.0);
/// For a choice it is this part of the last round, which is mostly second looks at its designs, and
/// this many times the root of the replications over which the aim has held still. The root keeps a
/// long search that is only stuck from going blind.
const FOR_A_CHOICE: (f64, f64) = (0.5, 12.0);
/// A test is chosen while at most this part of the stage before it is under way, and usually at most
/// this many times the budget's root.
const BEFORE_A_TEST: (f64, f64) = (0.6, 5.0);
/// Between these replications for each variable, the number for a choice rises from
/// nothing to the whole. A smaller budget needs all that each round can teach the next.
const AMPLE: (f64, f64) = (75.0, 150.0);
/// One variable counts as this many, since a search must also see enough days.
const FEWEST_VARIABLES: usize = 2;

/// How many replications may be under way while a search plans the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InFlight {
    /// As many as cost the answer little, by the budget, the variables and how the search goes.
    Usual,
    /// So many. With none, it waits for each batch.
    AtMost(u64),
}

impl super::State {
    pub fn most_in_flight(&self) -> u64 {
        let budget = self.own_budget() as f64;
        match self.in_flight {
            InFlight::AtMost(count) => count,
            InFlight::Usual => (MOST.0 * budget).min(MOST.1 * budget.sqrt()) as u64,
        }
    }

    /// The number while a test goes on, and no design is chosen.
    pub fn lag_of_test(&self) -> u64 {
        lag(self.most_in_flight(), self.data.committed())
    }

    /// The number while it chooses designs, once its aim has held for `stable` replications.
    pub fn lag_of_choice(&self, stable: Option<u64>) -> u64 {
        let most = self.lag_of_test();
        let wanted = stable.map_or(0.0, |stable| {
            FOR_A_CHOICE.0 * self.last_round as f64 + FOR_A_CHOICE.1 * (stable as f64).sqrt()
        });
        match self.in_flight {
            InFlight::AtMost(_) => most,
            InFlight::Usual => (self.ampleness() * wanted.min(most as f64)) as u64,
        }
    }

    /// The same while it chooses a test, after a search or a test of so many `replications`.
    pub fn lag_before_test(&self, stable: Option<u64>, replications: u64) -> u64 {
        let most = match self.in_flight {
            InFlight::AtMost(_) => f64::INFINITY,
            InFlight::Usual => BEFORE_A_TEST.1 * (self.own_budget() as f64).sqrt(),
        };
        let most = most.min(BEFORE_A_TEST.0 * replications as f64);
        self.lag_of_choice(stable).min(most as u64)
    }

    /// Whether each round waits for the last.
    pub(super) fn waits_for_rounds(&self) -> bool {
        match self.in_flight {
            InFlight::AtMost(count) => count == 0,
            InFlight::Usual => self.ampleness() == 0.0,
        }
    }

    fn ampleness(&self) -> f64 {
        let variables = self.space.freedom().max(FEWEST_VARIABLES);
        let each = self.own_budget() as f64 / (variables * self.levels) as f64;
        ((each - AMPLE.0) / (AMPLE.1 - AMPLE.0)).clamp(0.0, 1.0)
    }
}
