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
        let held = look.or(self.held(state));
        let held = held.map(|held| held.cost(state, &candidates));
        let chosen = trial.choose(state, candidates, held, halt)?;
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
    let belief = look.belief(state, candidates);
    let belief = belief.map(|belief| belief.rescaled(&tails));
    let planner = Planner {
        candidates: belief.as_slice(),
        tails: &tails,
        head_start: None,
    };
    let chances = planner.chances(look.test.planned, look.test.level);
    meets_limits(state, &look.test.sample) && chances.iter().all(|&chance| chance >= 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::claim::Forecast;
    use crate::compass::Settings;
    use crate::problem::space::Space;
    use crate::{Goal, Limit, Side};

    const NEVER: Halt = Halt(&|| false);

    /// Design `i` costs `i`, and is believed to stand `0.1 (i - shift)` inside its limit.
    fn offer(shift: f64) -> (Vec<Belief>, f64) {
        let rung = |i: i32| Belief {
            point: vec![i.into()],
            cost: i.into(),
            limits: vec![Forecast {
                excess: -0.1 * (f64::from(i) - shift),
                error: 0.1,
                shared: 0.07,
                noise: 1.0,
                skewness: 0.0,
            }],
        };
        ((0..30).map(rung).collect(), 1.0)
    }

    /// A confirmation whose early look has had `count` days around `mean`, and that look's design.
    fn looking(count: u64, mean: f64) -> (Confirmation, State, Vec<i64>) {
        let goal = Goal {
            outputs: 2,
            objective: 0,
            maximize: false,
            limits: vec![Limit {
                output: 1,
                side: Side::AtMost,
                bound: 0.0,
            }],
        };
        let space = Space::boxed(&[(0, 29)]).unwrap();
        let mut state = State::new(space, goal, Settings::new(2000, 0));
        let day = |k: u64, mean: f64| [0.0, mean + (k % 7) as f64 / 2.0 - 1.5];
        let searched = state.visit(&[2], 0);
        (0..210).for_each(|k| state.record(searched, Some(k), Some(&day(k, -0.2))));
        let mut confirmation = Confirmation::new(Some(0.95));
        let order = confirmation.start_test(&mut state, offer(0.0), 0, NEVER);
        let order = order.unwrap().unwrap();
        assert!(confirmation.attempts[0].is_early && order.count() > count);
        for k in 0..count {
            state.record(order.design, None, Some(&day(k, mean)));
            confirmation.observe(&state, &order, Some(&day(k, mean)));
        }
        let point = state.archive.points[order.design].clone();
        (confirmation, state, point)
    }

    #[test]
    fn a_look_has_news_only_after_some_days() {
        assert!(!looking(NEWS - 1, -0.5).0.has_news());
        assert!(looking(NEWS, -0.5).0.has_news());
    }

    #[test]
    fn a_look_that_should_pass_is_followed_by_a_cheaper_design() {
        let (confirmation, state, looked_at) = looking(21, -0.5);
        let guess = confirmation.guess(&state, offer(0.0), NEVER).unwrap();
        assert!(guess.unwrap() < looked_at);
    }

    #[test]
    fn a_look_that_should_fail_goes_on_with_its_own_design() {
        // By its own days, and then by the model's, which now puts the design on its limit.
        let (confirmation, state, looked_at) = looking(21, 0.1);
        let guess = confirmation.guess(&state, offer(0.0), NEVER).unwrap();
        assert_eq!(guess, Some(looked_at));
        let (confirmation, state, looked_at) = looking(21, -0.5);
        let guess = confirmation.guess(&state, offer(looked_at[0] as f64), NEVER);
        assert_eq!(guess.unwrap(), Some(looked_at));
    }

    #[test]
    fn a_wrong_guess_leaves_its_streams_to_no_test() {
        let (confirmation, mut state, _) = looking(21, -0.5);
        let (guessed, other) = (state.visit(&[3], 0), state.visit(&[4], 0));
        let order_after_guess = |design| {
            let mut confirmation = confirmation.clone();
            let ahead = confirmation.start_ahead(&state, guessed, 10);
            let order = confirmation.order(&state, design, 50);
            (order.series == ahead.series, order.streams)
        };
        assert_eq!(order_after_guess(guessed), (true, 10..60));
        assert_eq!(order_after_guess(other), (false, 0..50));
    }
}
