//! A head start: the first replications of the likely next test, sent before that is chosen.
//!
//! The choice is made once all earlier outcomes are back, and before any of these is told. So if it
//! falls on this design, they are as fresh as the rest of its test. If not, they only inform the model.

use super::{Attempt, Belief, Confirmation, Planner, Stake, meets_limits, pooling};
use crate::compass::State;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;

/// Fewer replications of an early look say too little of how it will end.
const NEWS: u64 = 16;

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

    /// Whether a [`Self::guess`] would know more than the plan that named the [`Self::sequel`].
    pub fn has_news(&self) -> bool {
        self.open()
            .last()
            .is_none_or(|last| last.is_early && last.test.sample.count() >= NEWS)
    }

    /// The design that the next test would get, if the one in hand were to end as it is going.
    pub fn guess(
        &self,
        state: &State,
        (candidates, tolerable_failures): (Vec<Belief>, f64),
        halt: Halt,
    ) -> Result<Option<Vec<i64>>, Halted> {
        let look = self.open().last();
        if let Some(look) = look.filter(|look| !should_pass(look, state, &candidates)) {
            return Ok(Some(state.archive.points[look.design].clone()));
        }
        let mut trial = Self {
            tolerable_failures,
            ..self.clone()
        };
        let chosen = trial.choose(state, candidates, look.or(self.held(state)), halt)?;
        Ok(chosen.map_or_else(|| self.sequel(state), |plan| Some(plan.belief.point)))
    }

    /// The design that was planned to follow the test in hand.
    pub fn sequel(&self, state: &State) -> Option<Vec<i64>> {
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

/// Whether an early look is likelier to pass than not.
fn should_pass(look: &Attempt, state: &State, candidates: &[Belief]) -> bool {
    let point = &state.archive.points[look.design];
    let tails = pooling::tails(state, point, state.unspent());
    let belief = candidates.iter().find(|belief| &belief.point == point);
    let belief = belief.map(|belief| belief.rescaled(&tails));
    let planner = Planner {
        candidates: belief.as_slice(),
        tails: &tails,
        head_start: None,
    };
    let chances = planner.chances(look.test.planned, look.test.level);
    meets_limits(state, &look.test.sample) && chances.iter().all(|&chance| chance >= 0.5)
}
