//! The guided method: one model of all the data proposes designs, inside the COMPASS iteration.
//!
//! A round fits the [`model`] within its [`trust_region`], finds its [`optima`], and chooses a
//! [`batch`] of the size that the [`schedule`] allows. At the end the model offers confirmation a
//! design at each [`backoff`] from the limits, and is fitted again after every test. Where the budget
//! allows, [`restarts`] look for a better region in between.
//!
//! Its constants were chosen on the tuning families of `benches/population`. Judge a new value there,
//! by its mean and standard error. Never tune on the families that are set aside.

mod backoff;
mod batch;
mod candidate;
mod challenger;
mod descent;
mod fitting;
mod model;
mod neighbours;
mod optima;
mod pool;
mod prices;
mod relaxation;
mod response;
mod response_model;
mod restarts;
mod scenarios;
mod schedule;
mod sensitivity;
mod slices;
mod smoothing;
mod steps;
#[cfg(test)]
mod tests;
mod trust_region;
mod variance_reduction;

use std::ops::Range;

use candidate::Candidate;
use model::{Memory, Model};
use optima::Optima;
use restarts::Restarts;
use scenarios::Shares;
use schedule::{JOINED_ROUNDS, ROUNDS, Round, Schedule};

use crate::compass::iteration::Proposal;
use crate::compass::{ESTIMATION_SHARE, Guided, State};
use crate::confirm::{Predictive, observed_candidates, reserve, test_sizes};
use crate::data::Design;
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::streams::{Block, SolverRng};
use crate::strategy::{IndifferenceZone, Rival, Sensitivity, Strategy};

/// The most of the budget that confirmation gets: in one search, with scenarios, in a frontier, and while
/// nothing looks feasible. A smaller test needs more room inside each limit, and a shorter search places
/// it less well.
const CONFIRM_SHARE: f64 = 0.62;
const SCENARIOS_CONFIRM_SHARE: f64 = 0.7;
const FRONTIER_CONFIRM_SHARE: f64 = 0.68;
const INFEASIBLE_CONFIRM_SHARE: f64 = 0.2;
/// A small budget searches for longer: `CONFIRM_SHARE` is of all but so many replications a variable.
const SEARCHED_ANYWAY: f64 = 10.0;
/// With n replications of earlier runs, the share grows by the factor 1 + EARLIER_WORTH n / budget.
const EARLIER_WORTH: f64 = 0.3;
const MOST_CONFIRM_SHARE: f64 = 0.8;
/// A test that is given up has also spent what it had under way, so this many times that is kept too.
const FUTILE_TESTS: f64 = 1.5;
/// The basins followed at once, unless the caller says.
const BASINS: u64 = 3;
/// A limit needs its mean, and shared streams show few days. So the aim gets a part of each round on
/// days of its own: with few limits, and with many separate ones.
const AIM_SHARE: f64 = 0.2;
const SPARSE_AIM_SHARE: f64 = 0.7;
/// Without noise a design costs one replication, and the rounds alone bound the time.
const MOST_EXACT_ROUNDS: usize = 10 * ROUNDS;
/// The aim holds still while it stays within these steps and this part of each range, or these radii.
const STILL_STEPS: f64 = 2.0;
const STILL_RANGE: f64 = 0.05;
const STILL_RADII: f64 = 0.1;
/// However rare its tail, a search has so many designs, and two more for each variable.
const FEWEST_DESIGNS: f64 = 15.0;
/// Otherwise each design has so many days in the tail, and so many in all. Fewer would flatter it.
const TAIL_DAYS: f64 = 1.2;
const RISK_DAYS: f64 = 10.0;

/// What a round is planned for.
pub struct Plan {
    block: Block,
    designs: usize,
    /// The replications that the search has left.
    allowance: u64,
    /// The replications that confirmation is expected to have.
    tests: f64,
}

#[derive(Debug, Clone)]
pub struct Guide {
    options: Guided,
    memory: Memory,
    /// The most of the budget that confirmation gets, and the share that it is believed to need.
    confirm_share: f64,
    needed_share: f64,
    /// The visited designs, from the best by the last fit.
    ranking: Vec<usize>,
    /// The rounds so far: all of them, and those that were no restart's.
    rounds: usize,
    own_rounds: usize,
    /// Where the aim last moved to, and the replications spent then and at the last fit.
    resting: Option<(Vec<i64>, Range<u64>)>,
    /// Whether the aim may be where the simulator fails.
    is_at_edge: bool,
    /// The designs of the first round, until it is known whether they need more replications.
    initial_design: Vec<Vec<i64>>,
    restarts: Restarts,
    shares: Shares,
}

impl Guide {
    /// The fewest replications of a design. A tail must show in them, if that leaves enough designs.
    fn n0(&self, state: &State) -> u64 {
        let shares = state
            .goal
            .named_outputs()
            .map(|own| state.terms.tail_share(own));
        let share = match state.data.has_success() {
            true => shares.fold(1.0, f64::min),
            false => state.terms.supposed_share,
        };
        let wanted = if share < 1.0 && !state.runs_once() {
            RISK_DAYS.max(TAIL_DAYS / share)
        } else {
            1.0
        };
        let search = (1.0 - self.confirm_share) * state.own_budget() as f64;
        let most = search / (FEWEST_DESIGNS + 2.0 * state.space.freedom() as f64);
        (self.options.n0).unwrap_or(wanted.min(most).round().max(1.0) as u64)
    }

    pub fn new(options: Guided) -> Self {
        let confirm_share = options.confirm_share.unwrap_or(CONFIRM_SHARE);
        Self {
            options,
            memory: Memory::default(),
            confirm_share,
            needed_share: confirm_share,
            ranking: Vec::new(),
            rounds: 0,
            own_rounds: 0,
            resting: None,
            is_at_edge: false,
            initial_design: Vec::new(),
            restarts: Restarts::default(),
            shares: Shares::default(),
        }
    }

    fn fit<'a>(&mut self, state: &'a State, halt: Halt<'a>) -> Result<Option<Model<'a>>, Halted> {
        Model::fit(state, &mut self.memory, halt)
    }

    fn basins(&self) -> usize {
        self.options.basins.unwrap_or(BASINS) as usize
    }

    /// Leaves confirmation what the search need not spend, having other searches' replications.
    fn allow_for_others(&mut self, state: &State) {
        let budget = state.own_budget().max(1) as f64;
        let anyway = SEARCHED_ANYWAY * self.memory.inputs(state) as f64 / budget;
        let usual = match (state.levels, state.terms.scenarios.count()) {
            (1, 1) => CONFIRM_SHARE * (1.0 - anyway.min(0.5)),
            (1, _) => SCENARIOS_CONFIRM_SHARE * (1.0 - anyway.min(0.5)),
            _ => FRONTIER_CONFIRM_SHARE,
        };
        let spared = EARLIER_WORTH * state.data.earlier() as f64 / budget;
        let mut share = (usual * (1.0 + spared)).min(MOST_CONFIRM_SHARE);
        // The share is of what the slack scenarios' verdicts leave. No request before the first
        // success may depend on the limits.
        if state.terms.scenarios.count() > 1 && state.data.has_success() {
            let levels = state.levels as f64;
            let slack = levels * test_sizes(state).slack(reserve(state, 0) as f64 / levels);
            share += (1.0 - share) * slack / budget;
        }
        self.confirm_share = self.options.confirm_share.unwrap_or(share);
    }

    /// Finds the model's optima for a confirmation of `tests` replications, and keeps its conclusions.
    fn optimise<'a>(
        &mut self,
        model: &'a Model<'a>,
        tests: f64,
        rng: &mut SolverRng,
    ) -> Result<Optima<'a>, Halted> {
        let (optima, state) = (Optima::new(model, tests, self.basins(), rng)?, model.state);
        self.memory.centre = Some(optima.centre());
        self.ranking = optima.visited().into_iter().map(|pair| pair.0).collect();
        let most = if optima.incumbent().is_feasible() {
            self.confirm_share
        } else {
            INFEASIBLE_CONFIRM_SHARE
        };
        let ample = state.levels as f64 * optima.ample_test() / state.own_budget() as f64;
        let wasted = match state.goal.limits.is_empty() {
            true => 0.0,
            false => FUTILE_TESTS * state.most_in_flight() as f64,
        };
        self.needed_share =
            (ample.max(ESTIMATION_SHARE) + wasted / state.own_budget() as f64).min(most);
        Ok(optima)
    }

    /// The next round in the incumbent's region.
    fn own_round(
        &mut self,
        state: &State,
        plan: &Plan,
        schedule: &Schedule,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Round, Halted> {
        let n0 = self.n0(state) as f64;
        let mut round = Round {
            points: Vec::new(),
            each: schedule.replications(self.own_rounds).max(n0),
            ..Round::default()
        };
        // One good day flatters a design. So those of the first round that seem feasible get the rest
        // of its replications, once noise has shown.
        let mut points = std::mem::take(&mut self.initial_design);
        let each = round.each * schedule.first as f64 / points.len() as f64 - n0;
        points.retain(|point| state.data.find(point).is_some_and(Design::looks_feasible));
        if !points.is_empty() && each >= n0 && state.is_noisy() {
            return Ok(Round {
                points,
                each,
                ..round
            });
        }
        self.own_rounds += 1;
        // A baseline, or a few earlier designs, are no look around the space.
        let is_narrow = self.rounds + state.level == 0 && state.data.known().len() < schedule.first;
        let model = if is_narrow {
            None
        } else {
            self.fit(state, halt)?
        };
        let Some(model) = model else {
            // There may be no noise to average, so spare replications go to up to twice the designs.
            let count = (schedule.first as f64 * (round.each / n0).min(2.0)) as usize;
            round.points = steps::explore(state, count, rng);
            self.initial_design.clone_from(&round.points);
            return Ok(Round { each: n0, ..round });
        };
        let mut optima = self.optimise(&model, plan.tests, rng)?;
        self.follow(&model, optima.aim());
        self.shares.update(&optima);
        let mut count = plan.designs;
        if !optima.aim().is_feasible() && !optima.incumbent().is_feasible() {
            // On a plateau of overloaded designs the model points nowhere, so half the round does without it.
            let replications = round.each * count as f64;
            round.points = steps::seek_feasible(&model, count.min(replications as usize / 2), rng);
            count = count.div_ceil(2);
            round.each = (replications / (count + round.points.len()) as f64).max(n0);
        }
        round
            .points
            .splice(..0, batch::choose(&mut optima, count, round.each, rng)?);
        round
            .points
            .iter()
            .for_each(|point| _ = self.memory.hidden.remove(point));
        round.guidance = Some(model.describe(optima.aim()));
        round.extra = AIM_SHARE * f64::from(!state.goal.limits.is_empty());
        if model.is_sparse() {
            (round.extra, round.each) = (SPARSE_AIM_SHARE, round.each.max(schedule.each));
        } else if self.basins() > 1 {
            self.restarts.observe(&optima);
        }
        Ok(round)
    }

    /// Notes whether the `aim` has moved.
    fn follow(&mut self, model: &Model, aim: &Candidate) {
        self.is_at_edge = model
            .failing(aim)
            .is_some_and(|p| p.mean + 2.0 * p.error() > 0.0);
        let aim = &aim.point[..];
        let (spent, window) = (model.state.data.spent, &model.state.window);
        let is_near = |from: &[i64]| {
            let gap = |k: usize| model.axes.0[k].shape.gap(from[k], aim[k]).abs() as f64;
            let is_slight =
                |k: usize| gap(k) <= STILL_RANGE * (window.high[k] - window.low[k]) as f64;
            (0..aim.len()).map(gap).fold(0.0, f64::hypot) <= STILL_STEPS
                && (0..aim.len()).all(is_slight)
                || model.axes.between(from, aim) <= STILL_RADII
        };
        match &mut self.resting {
            Some((from, held)) if is_near(from) => held.end = spent,
            _ => self.resting = Some((aim.to_vec(), spent..spent)),
        }
    }
}

impl Strategy for Guide {
    fn search_end(&self, state: &State) -> u64 {
        if state.runs_once() {
            let is_over = self.restarts.are_over() || self.own_rounds >= MOST_EXACT_ROUNDS;
            return if is_over { 0 } else { state.budget };
        }
        let kept = self.options.confirm_share.unwrap_or(self.needed_share);
        state.after_share(if state.has_fresh_days() {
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
        let (budget, n0) = (state.own_budget() as f64, self.n0(state));
        let search = (1.0 - self.confirm_share) * budget;
        let schedule = Schedule::new(state, search, n0, self.memory.inputs(state));
        let plan = Plan {
            block: state.block(self.rounds),
            designs: schedule.designs,
            allowance,
            tests: (self.confirm_share * budget).min(state.left() as f64) / state.levels as f64,
        };
        let (mut round, opens) =
            match self
                .restarts
                .round(state, &mut self.memory, &plan, rng, halt)?
            {
                Some(round) => (round, false),
                None => {
                    let round = self.own_round(state, &plan, &schedule, rng, halt)?;
                    let opens =
                        k == 0 || self.own_rounds % JOINED_ROUNDS == 2 || round.points.is_empty();
                    (round, opens)
                }
            };
        if state.runs_once() {
            round
                .points
                .retain(|point| state.data.find(point).is_none());
            if round.points.is_empty() {
                round.points = steps::explore(state, schedule.first, rng);
            }
        }
        self.rounds += 1;
        self.shares.deal(state, &mut round, rng);
        Ok(Proposal {
            block: Some(plan.block),
            incumbent: self.incumbent(state),
            ..round.proposal(state, n0, allowance, opens.then_some(k))
        })
    }

    fn stable_for(&self) -> Option<u64> {
        // The first model needs all of the first round, whose last replications show the noise.
        let (_, held) = self.resting.as_ref()?;
        // Rounds that overlap would step over that edge together.
        (!self.is_at_edge && !self.restarts.is_running()).then_some(held.end - held.start)
    }

    fn incumbent(&self, state: &State) -> Option<usize> {
        let mut ranking = self.ranking.iter().copied().filter(|_| state.is_noisy());
        ranking
            .find(|&design| state.data.design(design).looks_feasible())
            .or_else(|| state.data.best())
    }

    fn favourite(&self, state: &State) -> Option<usize> {
        let aim = self
            .resting
            .as_ref()
            .and_then(|(aim, _)| state.data.find(aim));
        let ranked = self.ranking.iter().map(|&design| state.data.design(design));
        let mut designs = aim.into_iter().chain(ranked).filter(|_| state.is_noisy());
        let found = designs.find(|design| design.count() > 0);
        found
            .map(|design| design.number)
            .or_else(|| self.incumbent(state))
    }

    fn candidates(
        &mut self,
        state: &State,
        anchor: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Vec<Predictive>, Halted> {
        let model = if state.is_noisy() {
            self.fit(state, halt)?
        } else {
            None
        };
        let Some(model) = model else {
            return Ok(observed_candidates(state));
        };
        // A test that borrows is nearly as sharp as its lender, and a longer run's would be as sharp again.
        let lent = anchor.map_or(0, |design| state.data.design(design).committed());
        let tests = Some(state.left().max(lent)).filter(|&tests| tests > 0);
        let optima = self.optimise(&model, tests.unwrap_or(state.own_budget()) as f64, rng)?;
        backoff::candidates(optima, anchor, rng)
    }

    fn tolerable_failures(&self, state: &State) -> f64 {
        let aim = self.memory.failure_target(state);
        aim.max(state.terms.max_failure_rate)
    }

    fn conclude(
        &mut self,
        state: &State,
        tested: Option<usize>,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Sensitivity, Halted> {
        if let Some(answer) = tested {
            self.memory.centre_on(state, answer);
        }
        let Some(model) = self.fit(state, halt)? else {
            return Ok(Sensitivity::default());
        };
        if tested.is_none() {
            self.optimise(&model, state.own_budget() as f64, rng)?;
        }
        match tested.or_else(|| self.incumbent(state)) {
            Some(answer) => Ok(Sensitivity {
                restarts: self.restarts.losses,
                ..sensitivity::around(&model, state.data.point(answer), rng)?
            }),
            None => Ok(Sensitivity::default()),
        }
    }

    fn rivals(
        &mut self,
        state: &State,
        answer: usize,
        zone: &IndifferenceZone,
        rng: &mut SolverRng,
        halt: Halt,
    ) -> Result<Option<Vec<Rival>>, Halted> {
        if state.space.freedom() == 0 {
            return Ok(Some(Vec::new()));
        }
        self.memory.centre_on(state, answer);
        let (model, answer) = (self.fit(state, halt)?, state.data.point(answer));
        model
            .map(|model| neighbours::rivals(&model, answer, zone, rng))
            .transpose()
    }
}
