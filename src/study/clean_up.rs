//! The clean-up: ruling out each design that might be clearly feasible and better than the answer by
//! more than a tolerance (after Boesel, Nelson and Kim, 2003, and Xu, Nelson and Hong, 2010).
//!
//! The claim is false only if such a rival is ruled out. So each rival may have the whole error, which
//! it divides among its looks and among the ways of being ruled out. Rivals come in waves, each on new
//! streams, so a later wave may be chosen by what the earlier ones have shown.

use std::ops::Range;

use super::pairing::side_by_side;
use crate::claim::scope::days_to_confirm;
use crate::claim::{Days, Differences};
use crate::compass::State;
use crate::protocol::solver::Row;
use crate::protocol::streams::Block;
use crate::stats::bound::Sample;
use crate::strategy::{Bar, Rival};
use crate::{Batch, Limit, Optimality};

/// The replications of each design at a wave's first look. Each further look doubles them.
const FIRST_LOOK: u64 = 20;
/// A wave takes in so many runners-up, among those that the model gives this chance. It always has
/// more of those far away, so after a few waves they must be `LIKELY`.
const RUNNERS_UP: usize = 10;
const WORTH_A_LOOK: f64 = 0.02;
const WIDE_WAVES: usize = 3;
/// A runner-up with this chance is better left to the search.
const LIKELY: f64 = 0.6;
/// A design is clearly feasible once it is inside a limit by the lesser of the first part of the
/// limit's size, and the second part of one replication's standard deviation.
const CLEARLY: (f64, f64) = (0.02, 0.1);
/// The clean-up is given up once a rival looks better and feasible with this doubt at most.
const PLAINLY: f64 = 0.05;

#[derive(Clone)]
struct Contender {
    x: Vec<i64>,
    days: Days,
    /// It, less the answer.
    differences: Differences,
}

pub enum Step {
    Run(Batch),
    /// No rival of this wave is left, so the model should be asked for more.
    NextWave,
    GiveUp,
}

/// What a rival of the design `answer` must do.
pub fn bar(state: &State, answer: usize, tolerance: f64) -> Bar {
    let own = &state.archive.designs[answer].all;
    let margin = |limit: &Limit| {
        // A floor on a share or a percentage is measured from the whole.
        let is_floor_on = |&whole: &f64| {
            let is_share = state.archive.supports[limit.output].is_share_of(whole);
            limit.sign() < 0.0 && is_share && limit.bound > 0.5 * whole
        };
        let size = ([1.0, 100.0].into_iter().find(is_floor_on).unwrap_or(0.0) - limit.bound).abs();
        let of_noise = CLEARLY.1 * own[limit.output].std().max(0.0);
        if size > 0.0 {
            of_noise.min(CLEARLY.0 * size)
        } else {
            of_noise
        }
    };
    Bar {
        tolerance,
        margins: state.goal.limits.iter().map(margin).collect(),
    }
}

#[derive(Clone)]
pub struct CleanUp {
    pub answer: usize,
    pub outcome: Optimality,
    pub bar: Bar,
    error: f64,
    /// The replications spent at which it must end.
    pub until: u64,
    /// Every design that has been a rival.
    met: Vec<Vec<i64>>,
    wave: Vec<Contender>,
    waves: usize,
    block: Block,
    /// The streams that the look in hand still lacks, and the looks of this wave so far.
    streams: Range<u64>,
    looks: u32,
    /// The first stream of the batch in hand, and whether some request was not run.
    pub first_stream: u64,
    is_broken: bool,
}

impl CleanUp {
    pub fn new(answer: usize, bar: Bar, error: f64, until: u64) -> Self {
        Self {
            answer,
            outcome: Optimality {
                margins: bar.margins.clone(),
                ..Optimality::default()
            },
            bar,
            error,
            until,
            met: Vec::new(),
            wave: Vec::new(),
            waves: 0,
            block: Block::default(),
            streams: 0..0,
            looks: 0,
            first_stream: 0,
            is_broken: false,
        }
    }

    /// Whether the search had better go on than have these `rivals` tested.
    pub fn is_premature(rivals: &[Rival]) -> bool {
        rivals.first().is_some_and(|rival| rival.chance > LIKELY)
    }

    /// Begins a wave on the streams of `block`. The answer is confirmed if there is no new rival.
    pub fn admit(&mut self, state: &State, mut rivals: Vec<Rival>, block: Block) {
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
            x: state.space.values(&rival.point),
            days: Days::new(state.goal.outputs),
            differences: Differences::new(state.goal.outputs, &state.terms),
        };
        self.wave = rivals.iter().map(contender).collect();
        self.met.extend(rivals.into_iter().map(|rival| rival.point));
        self.outcome.is_confirmed = self.wave.is_empty();
        (self.block, self.looks) = (block, 0);
        self.streams = block.first_stream()..block.first_stream();
    }

    /// What to do next, with `left` replications to do it in.
    pub fn step(&mut self, state: &State, left: u64) -> Step {
        if self.is_broken || self.wave.iter().any(|rival| self.is_better(state, rival)) {
            return Step::GiveUp;
        }
        if self.wave.is_empty() {
            return Step::NextWave;
        }
        let affordable = left / (1 + self.wave.len() as u64);
        if self.streams.is_empty() {
            let done = self.streams.end - self.block.first_stream();
            let more = done.max(FIRST_LOOK).min(affordable);
            if 4 * more < done.max(FIRST_LOOK) {
                return Step::GiveUp;
            }
            self.streams.end += more;
            self.looks += 1;
        } else if self.streams.end - self.streams.start > affordable {
            return Step::GiveUp;
        }
        let answer = state.values(self.answer);
        let designs = [answer]
            .into_iter()
            .chain(self.wave.iter().map(|rival| rival.x.clone()));
        self.first_stream = self.streams.start;
        let series = state.settings.streams.shared();
        Step::Run(side_by_side(designs.collect(), series, &mut self.streams))
    }

    /// Takes a batch's `rows`, which `state` has taken in already.
    pub fn observe(&mut self, state: &State, rows: &[Row]) {
        self.is_broken |= rows.contains(&None);
        for day in rows.chunks(1 + self.wave.len()) {
            for (rival, row) in self.wave.iter_mut().zip(&day[1..]) {
                let Some(outputs) = row else { continue };
                rival.days.push(&state.terms.ratios, *outputs);
                if let (Some(own), Some(Some(answer))) = (outputs, day[0]) {
                    rival.differences.push(&state.terms, own, answer);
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
    fn gain(&self, state: &State, rival: &Contender, tail: f64) -> (f64, f64) {
        let (goal, output) = (&state.goal, state.knowledge(state.randomness).outputs());
        let (low, high) = rival
            .differences
            .estimate(&output(goal.objective), tail)
            .interval;
        let (a, b) = (-goal.sign() * low, -goal.sign() * high);
        (a.min(b), a.max(b))
    }

    /// The same for how far `rival` is from being clearly inside each limit.
    fn excesses(&self, state: &State, rival: &Contender, tail: f64) -> Vec<(f64, f64)> {
        let output = state.knowledge(state.randomness).outputs();
        let excess = |(limit, margin): (&Limit, &f64)| {
            let (low, high) = rival.days.estimate(&output(limit.output), tail).interval;
            let (a, b) = (limit.excess(low) + margin, limit.excess(high) + margin);
            (a.min(b), a.max(b))
        };
        state
            .goal
            .limits
            .iter()
            .zip(&self.bar.margins)
            .map(excess)
            .collect()
    }

    fn is_ruled_out(&self, state: &State, rival: &Contender) -> bool {
        // The looks' parts, 1/2, 1/6, 1/12 and so on, add up to one.
        let ways = state.goal.limits.len() + 1 + usize::from(rival.days.failures > 0);
        let tail = self.error / f64::from(self.looks * (self.looks + 1)) / ways as f64;
        // An objective that has not varied while other outputs have is a formula.
        let knowledge = state.knowledge(state.randomness);
        let objective = knowledge.outputs()(state.goal.objective);
        let has_seen_enough = objective.is_exact
            || !objective.support.noisy && !knowledge.is_still()
            || rival.days.summary.count() >= days_to_confirm(state.error());
        let failures = Sample::events(rival.days.failures, rival.days.attempts());
        has_seen_enough && self.gain(state, rival, tail).1 <= self.bar.tolerance * (1.0 + 1e-9)
            || self
                .excesses(state, rival, tail)
                .iter()
                .any(|excess| excess.0 > 0.0)
            || failures.p_value(-1.0, 0.0, state.terms.max_failure_rate) < tail
    }

    fn is_better(&self, state: &State, rival: &Contender) -> bool {
        self.gain(state, rival, PLAINLY).0 > self.bar.tolerance
            && self
                .excesses(state, rival, PLAINLY)
                .iter()
                .all(|excess| excess.1 <= 0.0)
    }
}
