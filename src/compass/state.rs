//! What a search knows.

use std::sync::Arc;

use super::archive::Archive;
use super::{InFlight, Method, Settings};
use crate::claim::Knowledge;
use crate::problem::space::{Space, Window};
use crate::protocol::streams::Block;
use crate::{Goal, Limit, Randomness, Terms};

/// The share of the budget that gives the answer its intervals where no limit needs more.
pub const ESTIMATION_SHARE: f64 = 0.1;
/// The level of the intervals in a run that has no confidence of its own.
const DEFAULT_CONFIDENCE: f64 = 0.95;
/// Below this budget, filling batches would leave too few iterations.
const FILLING_BUDGET: u64 = 1000;
/// A design is avoided once it fails this part of the replications that others do not fail.
const FAILURE_SHARE: f64 = 0.2;

type PointFunction = dyn Fn(&[i64]) -> f64 + Send + Sync;

/// The problem and all that is known of it.
#[derive(Clone)]
pub struct State {
    pub space: Space,
    pub goal: Goal,
    pub settings: Settings,
    pub terms: Terms,
    /// The objective at a point, where that is known.
    pub cost: Option<Arc<PointFunction>>,
    /// The run's own replications. No claim rests on any other.
    pub archive: Archive,
    /// The same together with those of earlier runs, if there are any.
    informed: Option<Archive>,
    /// Its number among the levels of a frontier, and how many they are.
    pub level: usize,
    pub levels: usize,
    pub window: Window,
    /// Today's design, if it is in the space.
    pub baseline: Option<Vec<i64>>,
    /// The budget to plan for, which a time limit may lower.
    pub budget: u64,
    /// Replications spent by earlier legs.
    pub inherited: u64,
    pub randomness: Randomness,
    pub in_flight: InFlight,
    /// The replications of the round that was ordered last.
    pub last_round: u64,
    /// Replications that are under way, those outside the space too.
    running: u64,
}

impl State {
    pub fn new(space: Space, goal: Goal, settings: Settings) -> Self {
        Self {
            archive: Archive::new(&goal),
            informed: None,
            level: 0,
            levels: 1,
            window: space.window(),
            baseline: None,
            space,
            goal,
            settings,
            terms: Terms::default(),
            cost: None,
            budget: settings.budget,
            inherited: 0,
            randomness: Randomness::Unknown,
            in_flight: InFlight::AtMost(0),
            last_round: 0,
            running: 0,
        }
    }

    pub fn visit(&mut self, point: &[i64], iteration: usize) -> usize {
        self.space.grow(&mut self.window, point);
        self.archive.visit(point, iteration)
    }

    /// A design's values, as the simulator takes them.
    pub fn values(&self, design: usize) -> Vec<i64> {
        self.space.values(&self.archive.points[design])
    }

    /// The number of the design that has the values `x`, if it has been visited.
    pub fn find(&self, x: &[i64]) -> Option<usize> {
        self.archive.find(&self.space.point(x)?)
    }

    /// The start if the caller chose it, and today's design.
    pub fn finalists(&self) -> impl Iterator<Item = &Vec<i64>> {
        self.space.x0().into_iter().chain(&self.baseline)
    }

    /// The designs that race the answer if they could be as good: the start that the caller chose and,
    /// where no limit needs the replications, the best of the first round.
    pub fn starts(&self) -> impl Iterator<Item = &Vec<i64>> {
        let (goal, archive) = (&self.goal, &self.archive);
        let first = archive
            .observed()
            .filter(|pair| pair.1.born == 0 && goal.limits.is_empty());
        let costs =
            first.map(|(number, own)| (number, goal.sign() * own.all[goal.objective].mean()));
        let best = costs.min_by(|a, b| a.1.total_cmp(&b.1));
        self.space
            .x0()
            .into_iter()
            .chain(best.map(|pair| &archive.points[pair.0]))
    }

    pub fn is_finalist(&self, point: &[i64]) -> bool {
        self.finalists().any(|finalist| finalist == point)
    }

    /// Notes that a replication has gone out, at a `design` unless that is outside the space.
    pub fn send(&mut self, design: Option<usize>, stream: Option<u64>) {
        self.running += 1;
        if let Some(design) = design {
            self.archive.send(design, stream);
        }
    }

    /// Notes that it has come back, run or not.
    pub fn receive(&mut self, design: Option<usize>) {
        self.running -= 1;
        if let Some(design) = design {
            self.archive.designs[design].running -= 1;
        }
    }

    pub fn running(&self) -> u64 {
        self.running
    }

    /// The replications spent or under way.
    pub fn committed(&self) -> u64 {
        self.archive.spent + self.running
    }

    /// Records a replication: on a search `stream` or off them, with `outputs` unless it failed.
    pub fn record(&mut self, design: usize, stream: Option<u64>, outputs: Option<&[f64]>) {
        self.archive.record(&self.terms, design, stream, outputs);
        if let Some(informed) = &mut self.informed {
            let design = informed.visit(&self.archive.points[design], 0);
            informed.record(&self.terms, design, stream, outputs);
        }
    }

    /// Counts a success that is no new sample, as its design and stream have been run before.
    pub fn record_rerun(&mut self, design: usize) {
        self.pass_over();
        self.archive.designs[design].reruns += 1;
    }

    /// Takes in an earlier run's replication, which ran on the streams of `block` if those are known.
    pub fn inform(&mut self, point: &[i64], block: Option<Block>, outputs: &[f64]) {
        self.space.grow(&mut self.window, point);
        let informed = self.informed.get_or_insert_with(|| self.archive.clone());
        let design = informed.visit(point, 0);
        informed.record(
            &self.terms,
            design,
            block.map(Block::first_stream),
            Some(outputs),
        );
    }

    /// All that may guide the search. Its designs are not numbered as the archive's are.
    pub fn known(&self) -> &Archive {
        self.informed.as_ref().unwrap_or(&self.archive)
    }

    /// How many replications of earlier runs guide the search.
    pub fn earlier(&self) -> u64 {
        self.known().spent - self.archive.spent
    }

    /// Counts a replication that was spent outside the space.
    pub fn pass_over(&mut self) {
        self.archive.spent += 1;
        self.informed
            .iter_mut()
            .for_each(|informed| informed.spent += 1);
    }

    /// The streams of this search's round number `round`.
    pub fn block(&self, round: usize) -> Block {
        Block::of_round(self.settings.leg, round * self.levels + self.level)
    }

    pub fn knowledge(&self, randomness: Randomness) -> Knowledge<'_> {
        Knowledge {
            supports: &self.archive.supports,
            terms: &self.terms,
            randomness,
        }
    }

    /// The chance of a false claim that is allowed, which the intervals have too.
    pub fn error(&self) -> f64 {
        1.0 - self.settings.confidence.unwrap_or(DEFAULT_CONFIDENCE)
    }

    /// The share of failures at the designs that work, and a part of the rest. Failures that strike
    /// everywhere alike are no reason to move.
    pub fn usual_failures(&self) -> f64 {
        let usual = self.archive.chance_failures();
        (usual + (1.0 - usual) * FAILURE_SHARE).max(self.terms.max_failure_rate)
    }

    /// This leg's own budget.
    pub fn own_budget(&self) -> u64 {
        self.budget.saturating_sub(self.inherited)
    }

    /// The replications spent once `share` of this leg's budget is.
    pub fn after_share(&self, share: f64) -> u64 {
        self.inherited + (share * self.own_budget() as f64) as u64
    }

    pub fn left(&self) -> u64 {
        self.budget.saturating_sub(self.committed())
    }

    /// Whether no replication has succeeded yet.
    pub fn is_blind(&self) -> bool {
        self.archive.observed().next().is_none()
    }

    /// Whether an output that the goal names has ever varied at one design. A limited one that is
    /// 0 or 1 seldom does in a short search, so it counts unless the simulator is known to be exact.
    pub fn is_noisy(&self) -> bool {
        let supports = &self.known().supports;
        let knowledge = Knowledge {
            supports,
            ..self.knowledge(self.randomness)
        };
        let output = knowledge.outputs();
        let is_event = |limit: &Limit| {
            supports[limit.output].levels().is_some() && !output(limit.output).is_exact
        };
        self.goal
            .named_outputs()
            .any(|output| supports[output].noisy)
            || self.goal.limits.iter().any(is_event)
    }

    /// Whether a design needs one replication only: the simulator draws no random numbers, and the
    /// designs that were repeated bear that out. The published method repeats them all the same.
    pub fn runs_once(&self) -> bool {
        let knowledge = self.knowledge(self.randomness);
        let needs_no_test = |limit: &Limit| knowledge.outputs()(limit.output).needs_no_test();
        matches!(self.settings.method, Method::Guided(_))
            && self.randomness == Randomness::Unused
            && knowledge.is_still()
            && self.archive.has_only_successes_again()
            && self.goal.limits.iter().all(needs_no_test)
    }

    pub fn fills_batches(&self) -> bool {
        self.own_budget() >= FILLING_BUDGET && !self.runs_once() && self.waits_for_rounds()
    }
}
