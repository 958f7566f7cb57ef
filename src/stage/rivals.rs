//! The clean-up: ruling out each design that might be clearly feasible and better than the answer by
//! more than a tolerance (after Boesel, Nelson and Kim, 2003, and Xu, Nelson and Hong, 2010).
//!
//! The claim is false only if such a rival is ruled out. So each rival may have the whole α, which
//! it divides among its looks and among the ways of being ruled out. Rivals come in waves, each on new
//! streams, so a later wave may be chosen by what the earlier ones have shown.
//!
//! The claim is apart from that of feasibility, and leaves aside a rival's best days as an interval does.
//! It is local: a better design that the model does not expect is never a rival.

use std::ops::Range;

use crate::claim::scope::days_to_confirm;
use crate::claim::{Days, Paired, ScenarioDays};
use crate::compass::State;
use crate::engine::{Stage, Step};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;
use crate::protocol::solver::Row;
use crate::protocol::streams::Block;
use crate::stats::bound::Sample;
use crate::strategy::{IndifferenceZone, Rival};
use crate::study::{Budget, Level, Study};
use crate::{Limit, Optimality, Outcomes, Purpose};

use super::{Confirm, Rounds};

/// The replications of each design at a wave's first look. Each further look doubles them.
const FIRST_LOOK: u64 = 20;
/// A wave takes in so many runners-up, among those that the model gives this chance. It always has
/// more of those far away, so after a few waves they must be `LIKELY`.
const RUNNERS_UP: usize = 10;
const WORTH_A_LOOK: f64 = 0.02;
const WIDE_WAVES: usize = 3;
/// A runner-up with this chance is better left to the search.
const LIKELY: f64 = 0.6;
/// A design is clearly feasible once it is min(SIZE_MARGIN × the limit's size, NOISE_MARGIN σ) inside it.
/// Without a margin, a design that lies on its limit could never be judged.
const SIZE_MARGIN: f64 = 0.02;
const NOISE_MARGIN: f64 = 0.1;
/// The clean-up is given up once a rival looks better and feasible with this doubt at most.
const PLAINLY: f64 = 0.05;
/// A further cycle is not worth beginning with less than this part of what has been spent.
const LEAST_CYCLE: f64 = 0.1;
/// So many blocks of streams are set aside for waves.
const MOST_WAVES: usize = 1000;

/// With a tolerance: a clean-up, and then another cycle unless that has confirmed the answer.
#[derive(Clone, Default)]
pub struct Rivals {
    clean_up: Option<CleanUp>,
    /// The clean-ups and the waves so far, over all cycles.
    clean_ups: i32,
    waves: usize,
}

impl Stage<Study> for Rivals {
    fn plan(&mut self, study: &mut Study, halt: Halt) -> Result<Step<Study>, Halted> {
        let Some(tolerance) = study.questions.tolerance else {
            return Ok(Step::DONE);
        };
        if self.clean_up.is_none() {
            self.begin(study, tolerance, halt)?;
        }
        let (spent, end) = (study.spent(), study.before_baseline(study.budget.cap));
        let level = &mut study.levels[0];
        if let Some(clean_up) = &mut self.clean_up {
            while !clean_up.outcome.is_confirmed && self.waves < MOST_WAVES {
                match clean_up.next(level, end.min(clean_up.until).saturating_sub(spent)) {
                    Next::Run(orders) => return Ok(Step::Run(orders)),
                    Next::Wave => match rivals(level, clean_up.answer, &clean_up.zone, halt)? {
                        Some(rivals) => clean_up.admit(&level.state, rivals, &mut self.waves),
                        None => break,
                    },
                    Next::GiveUp => break,
                }
            }
            level.attempt(|level| level.conclude(halt))?;
        }
        study.optimality = self
            .clean_up
            .take()
            .map(|own| own.outcome)
            .unwrap_or_default();
        let is_worthwhile = end.saturating_sub(spent) as f64 >= LEAST_CYCLE * spent as f64;
        if study.optimality.is_confirmed || spent <= study.budget.cycle_from || !is_worthwhile {
            return Ok(Step::DONE);
        }
        level.reopen();
        study.optimality = Optimality::default();
        study.begin_cycle();
        let (rounds, confirm) = (Box::<Rounds>::default(), Box::<Confirm>::default());
        Ok(Step::Then(vec![rounds, confirm, Box::new(self.clone())]))
    }

    fn observe(&mut self, study: &Study, _: &[Order], outcomes: &Outcomes) {
        if let (Some(clean_up), Ok(rows)) = (&mut self.clean_up, study.read(outcomes)) {
            clean_up.observe(&study.levels[0].state, &rows[0]);
        }
    }
}

impl Rivals {
    /// Begins a clean-up, unless there is no confirmed answer or the search should go on first.
    fn begin(&mut self, study: &mut Study, tolerance: f64, halt: Halt) -> Result<(), Halted> {
        let (is_last, spent, level) = (study.is_last_cycle(), study.spent(), &mut study.levels[0]);
        let Some(answer) = level.confirmed() else {
            return Ok(());
        };
        let zone = zone(&level.state, answer, tolerance);
        let is_ripe =
            |all: &Vec<Rival>| is_last || all.first().is_none_or(|own| own.chance <= LIKELY);
        if let Some(rivals) = rivals(level, answer, &zone, halt)?.filter(is_ripe) {
            // It may take as much as the next cycle would, and half of the α that is left.
            let until = if is_last {
                u64::MAX
            } else {
                Budget::GROWTH * spent
            };
            self.clean_ups += 1;
            let alpha = level.state.alpha() * 0.5f64.powi(self.clean_ups);
            let clean_up = self
                .clean_up
                .insert(CleanUp::new(answer, zone, alpha, until));
            clean_up.admit(&level.state, rivals, &mut self.waves);
        }
        Ok(())
    }
}

fn rivals(
    level: &mut Level,
    answer: usize,
    zone: &IndifferenceZone,
    halt: Halt,
) -> Result<Option<Vec<Rival>>, Halted> {
    level.attempt(|own| {
        own.strategy
            .rivals(&own.state, answer, zone, &mut own.rng, halt)
    })
}

#[derive(Clone)]
struct Contender {
    point: Vec<i64>,
    days: ScenarioDays,
    /// It, less the answer.
    differences: Paired,
}

enum Next {
    Run(Vec<Order>),
    /// No rival of this wave is left, so the model should be asked for more.
    Wave,
    GiveUp,
}

/// What a rival of the design `answer` must do.
fn zone(state: &State, answer: usize, tolerance: f64) -> IndifferenceZone {
    let own = state.data.design(answer).sample();
    let margin = |limit: &Limit| {
        // A floor on a share or a percentage is measured from the whole.
        let is_floor_on = |&whole: &f64| {
            let is_share = state.data.supports[limit.output].is_share_of(whole);
            limit.sign() < 0.0 && is_share && limit.bound > 0.5 * whole
        };
        let size = ([1.0, 100.0].into_iter().find(is_floor_on).unwrap_or(0.0) - limit.bound).abs();
        let of_noise = NOISE_MARGIN * own[limit.output].std().max(0.0);
        if size > 0.0 {
            of_noise.min(SIZE_MARGIN * size)
        } else {
            of_noise
        }
    };
    IndifferenceZone {
        tolerance,
        margins: state.goal.limits.iter().map(margin).collect(),
    }
}

#[derive(Clone)]
struct CleanUp {
    answer: usize,
    outcome: Optimality,
    zone: IndifferenceZone,
    alpha: f64,
    /// The replications spent at which it must end.
    until: u64,
    /// Every design that has been a rival.
    met: Vec<Vec<i64>>,
    wave: Vec<Contender>,
    waves: usize,
    block: Block,
    /// The streams that the look in hand still lacks, and the looks of this wave so far.
    streams: Range<u64>,
    looks: u32,
    /// Whether some request was not run.
    is_broken: bool,
}

impl CleanUp {
    fn new(answer: usize, zone: IndifferenceZone, alpha: f64, until: u64) -> Self {
        Self {
            answer,
            outcome: Optimality {
                margins: zone.margins.clone(),
                ..Optimality::default()
            },
            zone,
            alpha,
            until,
            met: Vec::new(),
            wave: Vec::new(),
            waves: 0,
            block: Block::default(),
            streams: 0..0,
            looks: 0,
            is_broken: false,
        }
    }

    /// Begins a wave on streams of its own, and adds it to all `waves`.
    /// The answer is confirmed if there is no new rival.
    fn admit(&mut self, state: &State, mut rivals: Vec<Rival>, waves: &mut usize) {
        let block = Block::of_wave(state.settings.leg, *waves);
        *waves += 1;
        rivals.retain(|rival| !self.met.contains(&rival.point));
        let mut room = RUNNERS_UP;
        let least = if self.waves < WIDE_WAVES {
            WORTH_A_LOOK
        } else {
            LIKELY
        };
        self.waves += 1;
        rivals.retain(|rival| {
            let is_runner_up = !rival.is_neighbour && rival.chance >= least && room > 0;
            room -= usize::from(is_runner_up);
            is_runner_up || rival.is_neighbour
        });
        let contender = |rival: &Rival| Contender {
            point: rival.point.clone(),
            days: ScenarioDays::new(&state.goal, &state.terms),
            differences: Paired::new(&state.goal, &state.terms),
        };
        self.wave = rivals.iter().map(contender).collect();
        self.met.extend(rivals.into_iter().map(|rival| rival.point));
        self.outcome.is_confirmed = self.wave.is_empty();
        (self.block, self.looks) = (block, 0);
        self.streams = block.first_stream()..block.first_stream();
    }

    /// What to do next, with `left` replications to do it in.
    fn next(&mut self, level: &mut Level, left: u64) -> Next {
        let state = &level.state;
        if self.is_broken || self.wave.iter().any(|rival| self.is_better(state, rival)) {
            return Next::GiveUp;
        }
        if self.wave.is_empty() {
            return Next::Wave;
        }
        let scenarios = state.terms.scenarios.count();
        let affordable = left / ((1 + self.wave.len()) * scenarios) as u64;
        if self.streams.is_empty() {
            let done = self.streams.end - self.block.first_stream();
            let more = done.max(FIRST_LOOK).min(affordable);
            if 4 * more < done.max(FIRST_LOOK) {
                return Next::GiveUp;
            }
            self.streams.end += more;
            self.looks += 1;
        } else if self.streams.end - self.streams.start > affordable {
            return Next::GiveUp;
        }
        let (series, iteration) = (state.settings.streams.shared(), level.iterations());
        let rivals = self
            .wave
            .iter()
            .map(|own| level.state.visit(&own.point, iteration));
        let designs: Vec<_> = [self.answer].into_iter().chain(rivals).collect();
        Next::Run(Order::side_by_side(
            Purpose::Rivals,
            (&designs, scenarios),
            series,
            &mut self.streams,
        ))
    }

    /// Takes a batch's `rows`, which `state` has taken in already.
    fn observe(&mut self, state: &State, rows: &[Row]) {
        self.is_broken |= rows.contains(&None);
        let scenarios = (0..state.terms.scenarios.count()).cycle();
        for (day, scenario) in rows.chunks(1 + self.wave.len()).zip(scenarios) {
            for (rival, row) in self.wave.iter_mut().zip(&day[1..]) {
                let Some(outputs) = row else { continue };
                rival.days.push(&state.terms, scenario, *outputs);
                if let (Some(own), Some(Some(answer))) = (outputs, day[0]) {
                    rival.differences.push(&state.terms, scenario, own, answer);
                }
            }
        }
        if self.streams.is_empty() && !self.is_broken {
            let mut wave = std::mem::take(&mut self.wave);
            let before = wave.len();
            wave.retain(|rival| !self.is_ruled_out(state, rival));
            self.outcome.ruled_out += (before - wave.len()) as u64;
            self.wave = wave;
        }
    }

    /// The least and the most that `rival` may gain, each wrong with the chance `tail`.
    fn gain(&self, state: &State, rival: &Contender, tail: f64) -> Range<f64> {
        let (goal, output) = (
            &state.goal,
            state.data.knowledge(state.randomness).outputs(),
        );
        let estimate = rival.differences.estimates(goal, &state.terms, tail);
        let (low, high) = estimate(&output(goal.objective)).interval;
        let (a, b) = (-goal.sign() * low, -goal.sign() * high);
        a.min(b)..a.max(b)
    }

    /// The same for how far its `days` in one scenario are from being clearly inside each limit.
    fn excesses(&self, state: &State, days: &Days, tail: f64) -> Vec<Range<f64>> {
        let output = state.data.knowledge(state.randomness).outputs();
        let excess = |(limit, margin): (&Limit, &f64)| {
            let (low, high) = days.estimate(&output(limit.output), tail).interval;
            let (a, b) = (limit.excess(low) + margin, limit.excess(high) + margin);
            a.min(b)..a.max(b)
        };
        state
            .goal
            .limits
            .iter()
            .zip(&self.zone.margins)
            .map(excess)
            .collect()
    }

    fn is_ruled_out(&self, state: &State, rival: &Contender) -> bool {
        // Look k has α / (k (k + 1)), which sums to α.
        let scenarios = state.terms.scenarios;
        let limits = state.goal.limits.len() * scenarios.count();
        let ways = limits + 1 + usize::from(rival.days.failures() > 0);
        let tail = self.alpha / f64::from(self.looks * (self.looks + 1)) / ways as f64;
        // An objective that has not varied while other outputs have is a formula.
        let knowledge = state.data.knowledge(state.randomness);
        let objective = knowledge.outputs()(state.goal.objective);
        let has_seen_enough = objective.is_exact
            || !objective.support.noisy && !knowledge.is_still()
            || rival.days.count() >= days_to_confirm(state.alpha()) * scenarios.count() as u64;
        let failures = Sample::events(rival.days.failures(), rival.days.attempts());
        let breaks = |days: &&Days| {
            let excesses = self.excesses(state, days, tail);
            excesses.iter().any(|excess| excess.start > 0.0)
        };
        has_seen_enough && self.gain(state, rival, tail).end <= self.zone.tolerance * (1.0 + 1e-9)
            || rival.days.each.iter().filter(breaks).count() > scenarios.spare
            || failures.p_value(-1.0, 0.0, state.terms.max_failure_rate) < tail
    }

    fn is_better(&self, state: &State, rival: &Contender) -> bool {
        let holds = |days: &&Days| {
            let excesses = self.excesses(state, days, PLAINLY);
            excesses.iter().all(|excess| excess.end <= 0.0)
        };
        self.gain(state, rival, PLAINLY).start > self.zone.tolerance
            && rival.days.each.iter().filter(holds).count() >= state.terms.scenarios.held()
    }
}
