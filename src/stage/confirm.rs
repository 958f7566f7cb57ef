//! The tests of each level in turn, and the replications and the α that each turn gets.

use crate::confirm::Funding;
use crate::engine::{Stage, Step};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Orders;
use crate::study::{Level, Progress, Study, Turn};

/// The part of the α that is left which tests may spend while others are yet to come.
pub const ALPHA_SHARE: f64 = 0.6;
/// The part of its replications that the last level of a frontier has for its first turn.
const LAST_LEVEL: f64 = 0.8;

#[derive(Clone, Default)]
pub struct Confirm {
    /// The replications that each level meant to keep for its tests. Empty until the first turn.
    /// The turns share in that proportion, so levels that are nearer to their limits get more.
    needs: Vec<f64>,
    level: usize,
    is_second_turn: bool,
    /// The α that this turn was given.
    alpha: f64,
}

impl Stage<Study> for Confirm {
    fn plan(&mut self, study: &mut Study, halt: Halt) -> Result<Step<Study>, Halted> {
        if self.needs.is_empty() {
            let need = |level: &Level| (level.state.budget - level.search_end()).max(1) as f64;
            self.needs = study.levels.iter().map(need).collect();
            self.begin_turn(study, 0, false);
        }
        loop {
            let level = &mut study.levels[self.level];
            if let Some(step) = level.attempt(|level| test_or_conclude(level, halt))? {
                return Ok(step);
            }
            let spent = self.alpha - level.confirmation.alpha_left();
            let has_failed = spent > 0.0 && !level.confirmation.has_own_answer(&level.state);
            let is_last = self.level + 1 == self.needs.len();
            study.alpha_left -= spent;
            if self.needs.len() > 1 && !self.is_second_turn && (has_failed || is_last) {
                self.begin_turn(study, self.level, true);
            } else if !is_last {
                self.begin_turn(study, self.level + 1, false);
            } else {
                study.give_turn(Turn::Nobody);
                return Ok(Step::DONE);
            }
        }
    }

    fn lag(&self, study: &Study, orders: &Orders) -> u64 {
        let Level {
            state,
            strategy,
            confirmation,
            ..
        } = &study.levels[self.level];
        match confirmation.in_hand() {
            _ if !orders.is_empty() => state.lag_of_test(),
            Some(size) if state.left() > 0 => state.lag_before_test(strategy.stable_for(), size),
            _ => 0,
        }
    }
}

impl Confirm {
    /// In a frontier, a level whose test has failed gets a second turn, as the last always does.
    fn begin_turn(&mut self, study: &mut Study, level: usize, is_second_turn: bool) {
        let is_last_level = level + 1 == self.needs.len();
        let is_last_turn = is_last_level && (is_second_turn || level == 0);
        let is_last = is_last_turn && study.is_last_cycle();
        let alpha = study.alpha_left * if is_last { 1.0 } else { ALPHA_SHARE };
        (self.level, self.is_second_turn, self.alpha) = (level, is_second_turn, alpha);

        let (before, [own, ..]) = study.levels.split_at_mut(level) else {
            return;
        };
        if let Some(stricter) = before
            .last()
            .filter(|_| study.questions.is_nested && !is_second_turn)
        {
            own.confirmation
                .adopt(&own.state, (&stricter.confirmation, &stricter.state));
        }
        own.progress = Progress::Confirming;
        own.confirmation.allow(alpha);
        own.confirmation.funding = match is_last && study.questions.tolerance.is_none() {
            true => Funding::Own,
            false if is_second_turn => Funding::Taken,
            false => Funding::Shared,
        };
        let share = match is_last_level && !is_last_turn {
            true => LAST_LEVEL,
            false => self.needs[level] / self.needs[level..].iter().sum::<f64>(),
        };
        let from = study.spent();
        study.give_turn(Turn::Level { level, from, share });
    }
}

/// Orders the level's next test or waits for its last. `None` once it has concluded.
fn test_or_conclude(level: &mut Level, halt: Halt) -> Result<Option<Step<Study>>, Halted> {
    if level.confirmation.wants_test(&level.state) {
        let (offer, iteration) = (
            level.offer(level.confirmation.anchor(), halt)?,
            level.iterations(),
        );
        let Level {
            state,
            strategy,
            confirmation,
            ..
        } = level;
        confirmation.tolerable_failures = strategy.tolerable_failures(state);
        if let Some(orders) = confirmation.start_test(state, offer, iteration) {
            return Ok(Some(Step::Run(orders)));
        }
    }
    if level.state.data.running > 0 {
        return Ok(Some(Step::Wait(0)));
    }
    level.conclude(halt).map(|()| None)
}
