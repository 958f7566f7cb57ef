//! How many replications may be under way while a search plans.
//!
//! A design that is chosen without the latest outcomes is a worse choice, the more so while the
//! search is still on the move. So the usual number grows with the time that it has held still.

use super::InFlight;
use crate::protocol::solver::lag;

/// The usual number is at most min(BUDGET_SHARE budget, BUDGET_ROOTS √budget).
const BUDGET_SHARE: f64 = 0.16;
const BUDGET_ROOTS: f64 = 8.0;
/// For a choice it is ROUND_SHARE last round + STABLE_ROOTS √n, once the aim has held still for n
/// replications. A round mostly repeats its designs, and the root keeps a stuck search from going blind.
const ROUND_SHARE: f64 = 0.5;
const STABLE_ROOTS: f64 = 12.0;
/// For the choice of a test after a stage of n, it is at most min(STAGE_SHARE n, TEST_ROOTS √budget).
const STAGE_SHARE: f64 = 0.6;
const TEST_ROOTS: f64 = 5.0;
/// Between these replications for each variable, the number for a choice rises from
/// nothing to the whole. A smaller budget needs all that each round can teach the next.
const SCANT: f64 = 75.0;
const AMPLE: f64 = 150.0;
/// One variable counts as this many, since a search must also see enough days.
const FEWEST_VARIABLES: usize = 2;

impl super::State {
    pub fn most_in_flight(&self) -> u64 {
        let budget = self.own_budget() as f64;
        match self.in_flight {
            InFlight::AtMost(count) => count,
            InFlight::Usual => (BUDGET_SHARE * budget).min(BUDGET_ROOTS * budget.sqrt()) as u64,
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
            ROUND_SHARE * self.last_round as f64 + STABLE_ROOTS * (stable as f64).sqrt()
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
            InFlight::Usual => TEST_ROOTS * (self.own_budget() as f64).sqrt(),
        };
        let most = most.min(STAGE_SHARE * replications as f64);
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
        ((each - SCANT) / (AMPLE - SCANT)).clamp(0.0, 1.0)
    }
}
