//! Every design visited, and all that was observed at it.

use std::collections::HashMap;

use crate::compass::allocation;
use crate::protocol::streams::Block;
use crate::stats::{Moments, Overshoots, RatioSums, Summary, Support};
use crate::{Goal, Limit, Terms};

/// A run of bad luck that is less likely than this is the design's own fault.
pub const BY_CHANCE: f64 = 0.01;

/// A design's replications on one block of the search streams, or off those streams.
#[derive(Debug, Clone)]
pub struct Visit {
    pub block: Option<Block>,
    /// The objective, and then each limit's output.
    pub samples: Vec<Moments>,
    /// The same for those that are ratios. It ends at the last of them.
    sums: Vec<Option<RatioSums>>,
    /// The same for the chances that have an overshoot.
    overshoots: Vec<Overshoots>,
}

impl Visit {
    fn ratio_sums(&self, at: usize) -> Option<&RatioSums> {
        self.sums.get(at)?.as_ref()
    }

    pub fn overshoots(&self, at: usize) -> Option<&Overshoots> {
        self.overshoots.get(at)
    }

    /// What `samples[at]` weighs beside another visit's: its denominator, if it is a ratio.
    pub fn weight(&self, at: usize) -> f64 {
        self.ratio_sums(at)
            .map_or(self.samples[at].count() as f64, RatioSums::weight)
    }

    /// Its replications that say something of `samples[at]`.
    pub fn days(&self, at: usize) -> u64 {
        self.ratio_sums(at)
            .map_or(self.samples[at].count(), RatioSums::telling)
    }
}

/// The observations at one design.
#[derive(Debug, Clone, Default)]
pub struct Design {
    /// The number of its next stream in the first block.
    pub next_stream: u64,
    /// Its successful replications, by the streams that they ran on.
    pub visits: Vec<Visit>,
    /// Each output over all streams, those of confirmation too.
    pub all: Summary,
    /// Failed replications.
    pub failures: u64,
    /// Replications that are under way.
    pub running: u64,
    /// The iteration that first visited it.
    pub born: usize,
    /// Successes that ran one of its streams again. They are in none of its samples.
    pub reruns: u64,
}

impl Design {
    /// Replications that succeeded.
    pub fn count(&self) -> u64 {
        self.all.count()
    }

    /// Replications spent on it.
    pub fn attempts(&self) -> u64 {
        self.count() + self.failures
    }

    /// The same with those under way.
    pub fn committed(&self) -> u64 {
        self.attempts() + self.running
    }

    /// The part of its attempts that failed.
    pub fn failure_share(&self) -> f64 {
        self.failures as f64 / self.attempts() as f64
    }

    fn take_up(&mut self, stream: Option<u64>) {
        if let Some(stream) = stream.filter(|&own| Block::of_stream(own) == Block::default()) {
            self.next_stream = self.next_stream.max(stream + 1);
        }
    }

    /// Whether it has sample means, and they meet the limits.
    pub fn looks_feasible(&self, goal: &Goal) -> bool {
        let meets = |limit: &Limit| limit.excess(self.all[limit.output].mean()) <= 0.0;
        self.count() > 0 && goal.limits.iter().all(meets)
    }
}

/// The visited designs, S(k), numbered in order of first visit.
#[derive(Debug, Clone)]
pub struct Archive {
    /// Their lattice points.
    pub points: Vec<Vec<i64>>,
    /// Their observations.
    pub designs: Vec<Design>,
    /// One for each output.
    pub supports: Vec<Support>,
    /// Replications spent.
    pub spent: u64,
    /// The failures and the attempts after a design's first success, which would bias their share.
    at_working: (u64, u64),
    numbers: HashMap<Vec<i64>, usize>,
    /// The outputs that a visit keeps.
    named: Vec<usize>,
}

impl Archive {
    pub fn new(goal: &Goal) -> Self {
        Self {
            points: Vec::new(),
            designs: Vec::new(),
            supports: vec![Support::UNSEEN; goal.outputs],
            spent: 0,
            at_working: (0, 0),
            numbers: HashMap::new(),
            named: goal.named_outputs().collect(),
        }
    }

    pub fn find(&self, point: &[i64]) -> Option<usize> {
        self.numbers.get(point).copied()
    }

    /// The points that have replications under way, and how many.
    pub fn running(&self) -> impl Iterator<Item = (&[i64], u64)> {
        let counts = self.designs.iter().map(|design| design.running);
        let points = self.points.iter().map(Vec::as_slice);
        points.zip(counts).filter(|pair| pair.1 > 0)
    }

    /// The share of replications that fail at designs that are known to work.
    pub fn chance_failures(&self) -> f64 {
        let (failures, attempts) = self.at_working;
        failures as f64 / (attempts + 1) as f64
    }

    /// Whether designs have been run again after a success, and none has failed then.
    pub fn has_only_successes_again(&self) -> bool {
        matches!(self.at_working, (0, 1..))
    }

    /// Whether `point` has never succeeded, in more attempts than bad luck would explain.
    pub fn only_fails(&self, point: &[i64]) -> bool {
        let share = self.chance_failures();
        let design = self.find(point).map(|number| &self.designs[number]);
        design.is_some_and(|design| {
            design.count() == 0 && share.powf(design.failures as f64) < BY_CHANCE
        })
    }

    /// The number of `point`, which is added if it is new.
    pub fn visit(&mut self, point: &[i64], iteration: usize) -> usize {
        self.find(point).unwrap_or_else(|| {
            let design = Design {
                all: Summary::new(self.supports.len()),
                born: iteration,
                ..Design::default()
            };
            self.numbers.insert(point.to_vec(), self.points.len());
            self.points.push(point.to_vec());
            self.designs.push(design);
            self.points.len() - 1
        })
    }

    /// Notes that a replication has gone out: on a search `stream`, or off them.
    pub fn send(&mut self, design: usize, stream: Option<u64>) {
        self.designs[design].running += 1;
        self.designs[design].take_up(stream);
    }

    pub fn record(
        &mut self,
        terms: &Terms,
        design: usize,
        stream: Option<u64>,
        outputs: Option<&[f64]>,
    ) {
        let (design, block) = (&mut self.designs[design], stream.map(Block::of_stream));
        self.spent += 1;
        design.take_up(stream);
        if design.count() > 0 {
            self.at_working.0 += u64::from(outputs.is_none());
            self.at_working.1 += 1;
        }
        let Some(outputs) = outputs else {
            design.failures += 1;
            return;
        };
        let visits = &mut design.visits;
        let at = visits
            .iter()
            .rposition(|visit| visit.block == block)
            .unwrap_or_else(|| {
                let samples = vec![Moments::default(); self.named.len()];
                // Most designs have one, where a vector would make room for four.
                visits.reserve_exact(usize::from(visits.is_empty()));
                visits.push(Visit {
                    block,
                    samples,
                    sums: Vec::new(),
                    overshoots: Vec::new(),
                });
                visits.len() - 1
            });
        let Visit {
            samples,
            sums,
            overshoots,
            ..
        } = &mut visits[at];
        for (at, &output) in self.named.iter().enumerate() {
            match terms.ratio(output) {
                Some(ratio) => {
                    sums.resize(sums.len().max(at + 1), None);
                    let own = sums[at].get_or_insert_default();
                    own.push(ratio, outputs);
                    samples[at] = own.moments(ratio, None);
                }
                None => samples[at].push(outputs[output]),
            }
            if let Some(overshoot) = terms.overshoot(output) {
                overshoots.resize_with(overshoots.len().max(at + 1), Overshoots::default);
                overshoots[at].push(outputs[output] > 0.0, outputs[overshoot]);
            }
        }
        design
            .all
            .record(&terms.ratios, outputs, &mut self.supports);
    }

    /// The designs that have a mean, with their numbers.
    pub fn observed(&self) -> impl Iterator<Item = (usize, &Design)> {
        self.designs
            .iter()
            .enumerate()
            .filter(|(_, design)| design.count() > 0)
    }

    /// The table that the allocation rule reads.
    pub fn samples(&self) -> Vec<&[Moments]> {
        self.designs.iter().map(|design| &design.all[..]).collect()
    }

    /// The best design by equation 3.
    pub fn best(&self, goal: &Goal) -> Option<usize> {
        allocation::best(goal, &self.samples())
    }
}
