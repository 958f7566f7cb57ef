//! What a study does next, and with how much of its budget and its error.

use super::baseline::{self, Comparison};
use super::clean_up::{self, CleanUp};
use super::{Step, Study};
use crate::Solver;
use crate::compass::State;
use crate::confirm::Stake;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::streams::Block;
use crate::search::Search;

/// The part of the error that is left which tests may spend while others are yet to come.
const ERROR_SHARE: f64 = 0.6;
/// The part of its replications that the last level of a frontier has for its first turn.
const LAST_LEVEL: f64 = 0.8;
/// The first stage's replications, at the least and for each variable, and each later one's factor.
const FIRST_STAGE: (u64, u64) = (600, 150);
const GROWTH: u64 = 3;
/// A stage is the last if it would take more than the first part of what is left. It then takes the
/// second, and its clean-up has the rest.
const LAST_STAGE: (f64, f64) = (0.25, 0.7);
/// A further stage is not worth beginning with less than this part of what has been spent.
const LEAST_STAGE: f64 = 0.1;
/// So many blocks of streams are set aside for clean-ups.
const MOST_WAVES: usize = 1000;

fn next_wave(waves: &mut usize, state: &State) -> Block {
    *waves += 1;
    Block::of_wave(state.settings.leg, *waves - 1)
}

impl Study {
    /// Moves on until there is something to ask for, or the study has ended.
    pub(super) fn plan(&mut self, halt: Halt) -> Result<(), Halted> {
        while self.planned.is_none() {
            self.allot();
            let left = self.cap.saturating_sub(self.spent());
            match &mut self.step {
                Step::TryingBaseline => match self.questions.baseline.as_ref().filter(|_| left > 0)
                {
                    Some(x) => self.planned = Some(baseline::try_out(self.searches[0].state(), x)),
                    None => self.step = Step::Searching,
                },
                Step::Searching => {
                    let was_checking = self
                        .searches
                        .iter()
                        .any(|own| own.phase() == crate::Phase::Checking);
                    if let Some(level) = self.searches.iter_mut().position(Search::prepare_check) {
                        self.turn = level;
                        return Ok(());
                    } else if was_checking {
                        self.turn = 0;
                    }
                    self.searches[self.turn].prepare_round(halt)?;
                    if self.searches[self.turn].is_busy() {
                        return Ok(());
                    }
                    // Once one level must stop for its tests' sake, all do.
                    self.needs = self.searches.iter_mut().map(Search::end_search).collect();
                    self.begin_tests(0, false);
                }
                &mut Step::Confirming {
                    error,
                    is_second_turn,
                    ..
                } => {
                    let search = &mut self.searches[self.turn];
                    search.prepare_tests(halt)?;
                    if search.is_busy() {
                        return Ok(());
                    }
                    let spent = error - search.error_left();
                    let has_failed = spent > 0.0 && !search.has_own_answer();
                    let is_due = has_failed || self.turn + 1 == self.searches.len();
                    if is_due && !is_second_turn && self.searches.len() > 1 {
                        self.error_left -= spent;
                        self.begin_tests(self.turn, true);
                    } else {
                        self.after_tests(self.error_left - spent, halt)?;
                    }
                }
                Step::CleaningUp(_) => self.plan_clean_up(halt)?,
                Step::Comparing => {
                    let (comparison, state) = (self.comparison.as_mut(), self.searches[0].state());
                    self.planned = comparison.and_then(|own| own.next_batch(state));
                    if self.planned.is_none() {
                        self.keep_baseline(halt)?;
                        self.step = Step::Finished;
                    }
                }
                Step::Finished => break,
            }
        }
        Ok(())
    }

    /// Makes today's design the answer of each search that has found nothing better.
    fn keep_baseline(&mut self, halt: Halt) -> Result<(), Halted> {
        let level = (self.error_left + self.baseline_error) / self.searches.len() as f64;
        let Some(comparison) = &mut self.comparison else {
            return Ok(());
        };
        for (number, search) in self.searches.iter_mut().enumerate() {
            if let Some(days) = comparison.concede(number, search.state(), &search.report(), level)
            {
                search.keep_baseline(days, level);
                self.optimality = Default::default();
            }
            if comparison.has_conceded(number) {
                search.look_again(halt)?;
            }
        }
        Ok(())
    }

    /// Tells the searches how far they may go, with the whole budget and under a time limit.
    pub(super) fn allot(&mut self) {
        self.stage_size = self
            .end_of_stage(self.cap)
            .0
            .saturating_sub(self.stage_from);
        let (whole, capped) = (self.end_of_step(self.budget), self.end_of_step(self.cap));
        let (turn, is_all) = (self.turn, matches!(self.step, Step::Searching));
        let is_own = matches!(self.step, Step::Confirming { .. });
        for (level, search) in self.searches.iter_mut().enumerate() {
            if is_all || is_own && level == turn {
                search.allot(whole.max(capped));
                search.cap_budget(capped);
            }
        }
    }

    /// What `budget` leaves once the baseline has its part.
    fn before_baseline(&self, budget: u64) -> u64 {
        let designs = 1 + self.searches.len() as u64;
        let kept = self
            .questions
            .baseline
            .as_ref()
            .map(|_| designs * baseline::size(self.searches[0].state(), budget, designs));
        budget.saturating_sub(kept.unwrap_or(0))
    }

    /// The replications spent at which the stage's tests end, and whether it is the last.
    fn end_of_stage(&self, budget: u64) -> (u64, bool) {
        let end = self.before_baseline(budget);
        if self.questions.tolerance.is_none() {
            return (end, true);
        }
        let freedom = self.searches[0].state().space.freedom() as u64;
        let size = FIRST_STAGE
            .0
            .max(FIRST_STAGE.1 * freedom)
            .max(self.stage_from * (GROWTH - 1));
        let left = end.saturating_sub(self.stage_from) as f64;
        let is_last = size as f64 > LAST_STAGE.0 * left;
        // A time limit moves, and a stage must not shrink under its tests when it moves out.
        let most = (LAST_STAGE.1 * left) as u64;
        let size = if is_last {
            most
        } else {
            size.max(self.stage_size).min(most)
        };
        (self.stage_from + size, is_last)
    }

    fn end_of_step(&self, budget: u64) -> u64 {
        let end = self.end_of_stage(budget).0;
        match self.step {
            Step::Confirming {
                from,
                is_second_turn,
                ..
            } => {
                let share = match self.turn + 1 == self.searches.len() {
                    true if self.turn > 0 && !is_second_turn => LAST_LEVEL,
                    _ => self.needs[self.turn] / self.needs[self.turn..].iter().sum::<f64>(),
                };
                from + (share * end.saturating_sub(from) as f64) as u64
            }
            _ => end,
        }
    }

    /// A level whose test has failed gets a second turn, as the last level always does.
    fn begin_tests(&mut self, level: usize, is_second_turn: bool) {
        let is_last = level + 1 == self.searches.len()
            && (is_second_turn || level == 0)
            && self.end_of_stage(self.cap).1;
        let error = self.error_left * if is_last { 1.0 } else { ERROR_SHARE };
        let (before, rest) = self.searches.split_at_mut(level);
        if let Some(stricter) = before
            .last()
            .filter(|_| self.questions.is_nested && !is_second_turn)
        {
            rest[0].adopt(stricter);
        }
        let stake = match is_last && self.questions.tolerance.is_none() {
            true => Stake::Own,
            false if is_second_turn => Stake::Taken,
            false => Stake::Shared,
        };
        rest[0].allow_tests(error, stake);
        self.step = Step::Confirming {
            from: self.spent(),
            error,
            is_second_turn,
        };
        self.turn = level;
    }

    fn after_tests(&mut self, error_left: f64, halt: Halt) -> Result<(), Halted> {
        let clean_up = self.begin_clean_up(halt)?;
        self.error_left = error_left;
        match clean_up {
            Some(clean_up) => self.step = Step::CleaningUp(Box::new(clean_up)),
            None if self.turn + 1 < self.searches.len() => self.begin_tests(self.turn + 1, false),
            None => self.end_stage(),
        }
        Ok(())
    }

    /// `None` where there is no confirmed answer, or the search should go on first.
    fn begin_clean_up(&mut self, halt: Halt) -> Result<Option<CleanUp>, Halted> {
        let answer = self
            .questions
            .tolerance
            .and_then(|_| self.searches[0].confirmed());
        let Some((tolerance, answer)) = self.questions.tolerance.zip(answer) else {
            return Ok(None);
        };
        let is_last = self.end_of_stage(self.cap).1;
        let bar = clean_up::bar(self.searches[0].state(), answer, tolerance);
        let rivals = self.searches[0].rivals(answer, &bar, halt)?;
        let Some(rivals) = rivals.filter(|rivals| is_last || !CleanUp::is_premature(rivals)) else {
            return Ok(None);
        };
        // A clean-up may take as much as the next stage would, and half of the error that is left.
        let until = if is_last {
            u64::MAX
        } else {
            GROWTH * self.spent()
        };
        self.clean_up_error /= 2.0;
        let state = self.searches[0].state();
        let block = next_wave(&mut self.waves, state);
        let mut clean_up = CleanUp::new(answer, bar, self.clean_up_error, until);
        clean_up.admit(state, rivals, block);
        Ok(Some(clean_up))
    }

    fn plan_clean_up(&mut self, halt: Halt) -> Result<(), Halted> {
        let (end, spent) = (self.before_baseline(self.cap), self.spent());
        let (Step::CleaningUp(clean_up), search) = (&mut self.step, &mut self.searches[0]) else {
            return Ok(());
        };
        if !clean_up.outcome.is_confirmed && self.waves < MOST_WAVES {
            match clean_up.step(
                search.state(),
                end.min(clean_up.until).saturating_sub(spent),
            ) {
                clean_up::Step::Run(batch) => {
                    self.planned = Some(batch);
                    return Ok(());
                }
                clean_up::Step::NextWave => {
                    if let Some(rivals) = search.rivals(clean_up.answer, &clean_up.bar, halt)? {
                        let block = next_wave(&mut self.waves, search.state());
                        clean_up.admit(search.state(), rivals, block);
                        return Ok(());
                    }
                }
                clean_up::Step::GiveUp => {}
            }
        }
        search.look_again(halt)?;
        self.optimality = clean_up.outcome.clone();
        self.end_stage();
        Ok(())
    }

    /// Begins the next stage, or else the comparison with the baseline.
    fn end_stage(&mut self) {
        let spent = self.spent();
        let left = self.before_baseline(self.cap).saturating_sub(spent);
        let goes_on = self.questions.tolerance.is_some()
            && !self.optimality.is_confirmed
            && spent > self.stage_from
            && left as f64 >= LEAST_STAGE * spent as f64;
        if goes_on {
            self.searches[0].reopen();
            (self.stage_from, self.stage_size, self.step) = (spent, 0, Step::Searching);
            self.optimality = Default::default();
            return;
        }
        let answer = |search: &Search| search.incumbent().map(|lead| lead.x);
        let answers: Vec<_> = self
            .searches
            .iter()
            .map(|search| (search.state(), answer(search)))
            .collect();
        let allowance = self.cap.saturating_sub(spent);
        self.comparison = self
            .questions
            .baseline
            .as_ref()
            .map(|x| Comparison::new(x, &answers, spent, allowance));
        self.step = Step::Comparing;
    }
}
