//! A head start: the first replications of the likely next test, sent before that is chosen.
//!
//! The choice is made once all earlier outcomes are back, and before any of these is told. So if it
//! falls on this design, they are as fresh as the rest of its test. If not, they only inform the model.

use super::{Belief, Confirmation, Stake};
use crate::compass::State;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;

#[derive(Debug, Clone, Copy)]
pub struct HeadStart {
    pub design: usize,
    pub count: u64,
}

impl Confirmation {
    /// The replications of the head start that is under way.
    pub fn head_start(&self) -> u64 {
        self.head_start.map_or(0, |own| own.count)
    }

    /// Whether the next test would be the first of its turn.
    pub fn is_opening(&self) -> bool {
        self.open().is_empty()
    }

    /// The design that a first test would get, if nothing more were to come back.
    pub fn first_guess(
        &self,
        state: &State,
        (candidates, tolerable_failures): (Vec<Belief>, f64),
        halt: Halt,
    ) -> Result<Option<Vec<i64>>, Halted> {
        let mut trial = Self {
            tolerable_failures,
            ..self.clone()
        };
        let chosen = trial.choose(state, candidates, halt)?;
        Ok(chosen.map(|plan| plan.belief.point))
    }

    /// The design that was planned to follow the test in hand.
    pub fn next_guess(&self, state: &State) -> Option<Vec<i64>> {
        let last = self.open().last()?;
        let own = || state.archive.points[last.design].clone();
        let sequel = last.sequel.clone();
        sequel.or_else(|| (self.stake == Stake::Own).then(own))
    }

    /// Gives `design` a head start of `count` replications.
    pub fn start_ahead(&mut self, state: &State, design: usize, count: u64) -> Order {
        self.head_start = Some(HeadStart { design, count });
        Order::fresh(design, self.next_series(state), count)
    }

    /// Orders `count` replications of `design` for the next test, after any head start of its own.
    pub(super) fn order(&mut self, state: &State, design: usize, count: u64) -> Order {
        let own = self.head_start.filter(|own| own.design == design);
        let lead = own.map_or(0, |own| own.count);
        if lead == 0 {
            self.drop_head_start();
        }
        self.head_start = None;
        Order {
            streams: lead..lead + count,
            ..Order::fresh(design, self.next_series(state), 0)
        }
    }

    /// No test will have its streams.
    pub fn drop_head_start(&mut self) {
        self.wrong_guesses += usize::from(self.head_start.take().is_some());
    }
}
