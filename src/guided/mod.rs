//! The guided method: one model of all the data proposes designs, inside the COMPASS frame.
//!
//! A round fits the [`model`] within its [`focus`], makes a [`survey`] of the best designs, and
//! chooses a [`batch`] of the size that the [`schedule`] allows. At the end the model offers
//! confirmation a [`ladder`], and is fitted again after every test.

mod batch;
mod descent;
mod focus;
mod ladder;
mod model;
mod outlook;
mod pool;
mod prices;
mod relaxation;
mod response;
mod schedule;
mod smoothing;
mod steps;
mod surroundings;
mod survey;
mod term;
#[cfg(test)]
mod tests;
mod tuning;
mod variance_reduction;

pub use tuning::Tuning;

use std::ops::Range;

use model::{Memory, Model};
use pool::Candidate;
use schedule::Schedule;
use survey::Survey;

use crate::compass::iteration::Proposal;
use crate::compass::{ESTIMATION_SHARE, Guided, State};
use crate::confirm::{Belief, sample_beliefs};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::streams::SolverRng;
use crate::strategy::{Bar, Outlook, Rival, Strategy};

#[derive(Debug, Clone)]
pub struct Guide {
    options: Guided,
    tuning: Tuning,
    memory: Memory,
    /// The share of the budget that confirmation is believed to need.
    needed_share: f64,
    /// The visited designs, from the best by the last fit.
    favourites: Vec<usize>,
    /// The rounds so far, and those before the iteration in hand.
    rounds: usize,
    opened_at: usize,
    /// Where the aim last moved to, and the replications spent then and at the last fit.
    anchor: Option<(Vec<i64>, Range<u64>)>,
    /// Whether the aim may be where the simulator fails.
    is_at_edge: bool,
}

impl Guide {
    pub fn new(options: Guided) -> Self {
        let mut tuning = Tuning::default();
        tuning.basins = options.basins.unwrap_or(tuning.basins);
        tuning.confirm_share = options.confirm_share.unwrap_or(tuning.confirm_share);
        Self {
            options,
            needed_share: tuning.confirm_share,
            tuning,
            memory: Memory::default(),
            favourites: Vec::new(),
            rounds: 0,
            opened_at: 0,
            anchor: None,
            is_at_edge: false,
        }
    }

    fn fit<'a>(&mut self, state: &'a State, halt: Halt<'a>) -> Result<Option<Model<'a>>, Halted> {
        Model::fit(state, self.tuning.clone(), &mut self.memory, halt)
    }

    fn centre_on(&mut self, state: &State, design: usize) {
        let objective = state.archive.designs[design].all[state.goal.objective].mean();
        self.memory.centre = Some((state.archive.points[design].clone(), objective));
    }

    /// Leaves confirmation what the search need not spend, having other searches' replications.
    fn allow_for_others(&mut self, state: &State) {
        let (worth, most) = self.tuning.earlier_worth;
        let budget = state.own_budget().max(1) as f64;
        let anyway = self.tuning.searched_anyway * state.space.freedom() as f64 / budget;
        let usual = match state.searches {
            1 if state.goal.limits.is_empty() => self.tuning.unlimited_share,
            1 => Tuning::default().confirm_share * (1.0 - anyway.min(0.5)),
            _ => self.tuning.frontier_confirm_share,
        };
        let spared = worth * state.earlier() as f64 / budget;
        let share = (usual * (1.0 + spared)).min(most);
        self.tuning.confirm_share = self.options.confirm_share.unwrap_or(share);
    }

    /// Surveys the model for a confirmation of `tests` replications, and keeps its conclusions.
    fn survey<'a>(
        &mut self,
        model: &'a Model<'a>,
        tests: f64,
        rng: &mut SolverRng,
    ) -> Result<Survey<'a>, Halted> {
        let survey = Survey::new(model, tests, rng)?;
        let (state, visited) = (model.state, survey.visited());
        // The objective is measured from a visited design, as an extrapolation may be far off.
        let proven = visited.first().map_or(survey.lead(), |pair| pair.1);
        self.memory.centre = Some((
            survey.lead().point.clone(),
            model.terms[0].mean(proven.predictions[0].mean),
        ));
        self.favourites = visited.into_iter().map(|pair| pair.0).collect();
        let most = if survey.lead().is_feasible() {
            self.tuning.confirm_share
        } else {
            self.tuning.infeasible_confirm_share
        };
        let ample = state.searches as f64 * survey.ample_test() / state.own_budget() as f64;
        // A test that is given up has also spent what it had under way.
        let at_stake = match state.goal.limits.is_empty() {
            true => 0.0,
            false => self.tuning.futile_tests * state.most_in_flight() as f64,
        };
        self.needed_share =
            (ample.max(ESTIMATION_SHARE) + at_stake / state.own_budget() as f64).min(most);
        Ok(survey)
    }

    /// Notes whether the `aim` has moved.
    fn follow(&mut self, model: &Model, aim: &Candidate) {
        self.is_at_edge = model
            .failing(aim)
            .is_some_and(|p| p.mean + 2.0 * p.error() > 0.0);
        let aim = &aim.point[..];
        let (spent, window) = (model.state.archive.spent, &model.state.window);
        let ((steps, of_range), radii) = (self.tuning.steady_steps, self.tuning.steady_radii);
        let is_near = |anchor: &[i64]| {
            let gap = |k: usize| anchor[k].abs_diff(aim[k]) as f64;
            let is_slight = |k: usize| gap(k) <= of_range * (window.high[k] - window.low[k]) as f64;
            (0..aim.len()).map(gap).fold(0.0, f64::hypot) <= steps && (0..aim.len()).all(is_slight)
                || model.axes.between(anchor, aim) <= radii
        };
        match &mut self.anchor {
            Some((anchor, held)) if is_near(anchor) => held.end = spent,
            _ => self.anchor = Some((aim.to_vec(), spent..spent)),
        }
    }

    /// A round's designs, and the replications of each.
    fn designs(
        &self,
        survey: &mut Survey,
        schedule: &Schedule,
        rng: &mut SolverRng,
    ) -> Result<(Vec<Vec<i64>>, f64), Halted> {
        let (count, each) = (schedule.designs, schedule.replications());
        if survey.aim().is_feasible() || survey.lead().is_feasible() {
            return Ok((batch::choose(survey, count, each, rng)?, each));
        }
        // On a plateau of overloaded designs the model points nowhere, so half the round does without it.
        let (replications, chosen) = (each * count as f64, count.div_ceil(2));
        let scouts = steps::scout(survey.pool.model, count.min(replications as usize / 2), rng);
        let each = (replications / (chosen + scouts.len()) as f64)
            .max(self.options.n0.unwrap_or(1) as f64);
        Ok((
            [batch::choose(survey, chosen, each, rng)?, scouts].concat(),
            each,
        ))
    }
}

impl Strategy for Guide {
    fn horizon(&self, state: &State) -> u64 {
        let kept = self.options.confirm_share.unwrap_or(self.needed_share);
        state.after_share(if state.settings.confidence.is_some() {
            1.0 - kept
        } else {
            1.0
        })
    }

    fn propose(
        &mut self,
        state: &State,
        k: usize,
        allowance: u64,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Proposal, Halted> {
        self.allow_for_others(state);
        let tuning = self.tuning.clone();
        let schedule = Schedule::new(state, &tuning, self.options.n0, allowance);
        // A few earlier designs are no look around the space.
        let is_narrow =
            state.is_audited && self.rounds == 0 && state.known().designs.len() < schedule.first;
        let model = if is_narrow {
            None
        } else {
            self.fit(state, halt)?
        };
        let (points, each, guidance) = match model {
            None => (
                steps::explore(state, &tuning, schedule.first, rng),
                schedule.replications(),
                None,
            ),
            Some(model) => {
                let tests =
                    (tuning.confirm_share * state.own_budget() as f64).min(state.left() as f64);
                let mut survey = self.survey(&model, tests / state.searches as f64, rng)?;
                self.follow(&model, survey.aim());
                let (points, each) = self.designs(&mut survey, &schedule, rng)?;
                (points, each, Some(model.describe(survey.aim())))
            }
        };
        let (thin, most) = tuning.joined_rounds;
        let extends =
            k > 1 && each < thin && self.rounds - self.opened_at < most && !points.is_empty();
        if !extends {
            self.opened_at = self.rounds;
        }
        self.rounds += 1;
        Ok(Proposal {
            block: Some(state.block(self.rounds - 1)),
            incumbent: self.lead(state),
            guidance,
            ..schedule.round(points, each, (!extends).then_some(k))
        })
    }

    fn steadiness(&self) -> Option<u64> {
        // The first model needs all of the first round, whose last replications show the noise.
        let (_, held) = self.anchor.as_ref()?;
        // Rounds that overlap would step over that edge together.
        (!self.is_at_edge).then_some(held.end - held.start)
    }

    fn lead(&self, state: &State) -> Option<usize> {
        let mut favourites = self.favourites.iter().copied().filter(|_| state.is_noisy());
        favourites
            .find(|&design| state.archive.designs[design].looks_feasible(&state.goal))
            .or_else(|| state.archive.best(&state.goal))
    }

    fn candidates(
        &mut self,
        state: &State,
        anchor: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Vec<Belief>, Halted> {
        let model = if state.is_noisy() {
            self.fit(state, halt)?
        } else {
            None
        };
        let Some(model) = model else {
            return Ok(sample_beliefs(state));
        };
        // A test that borrows is nearly as sharp as its lender, and a longer run's would be as sharp again.
        let lent = anchor.map_or(0, |design| state.archive.designs[design].committed());
        let tests = Some(state.left().max(lent)).filter(|&tests| tests > 0);
        let survey = self.survey(&model, tests.unwrap_or(state.own_budget()) as f64, rng)?;
        ladder::beliefs(survey, anchor, rng)
    }

    fn tolerable_failures(&self, state: &State) -> f64 {
        let aim = self.memory.failure_aim(state, &self.tuning);
        aim.max(state.terms.max_failure_rate)
    }

    fn conclude(
        &mut self,
        state: &State,
        tested: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Outlook, Halted> {
        if let Some(answer) = tested {
            self.centre_on(state, answer);
        }
        let Some(model) = self.fit(state, halt)? else {
            return Ok(Outlook::default());
        };
        if tested.is_none() {
            self.survey(&model, state.own_budget() as f64, rng)?;
        }
        match tested.or_else(|| self.lead(state)) {
            Some(answer) => outlook::around(&model, &state.archive.points[answer], rng),
            None => Ok(Outlook::default()),
        }
    }

    fn rivals(
        &mut self,
        state: &State,
        answer: usize,
        bar: &Bar,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Option<Vec<Rival>>, Halted> {
        if state.space.freedom() == 0 {
            return Ok(Some(Vec::new()));
        }
        self.centre_on(state, answer);
        let (model, answer) = (self.fit(state, halt)?, &state.archive.points[answer]);
        model
            .map(|model| surroundings::rivals(&model, answer, bar, rng))
            .transpose()
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
