//! All that has been observed of the candidates.

use std::collections::HashMap;

use crate::claim::Knowledge;
use crate::stats::{Moments, Summaries, Support};
use crate::{Goal, Randomness, Terms};

/// A candidate is given up after this many failures in a row, or a run might never end.
const PATIENCE: u64 = 20;

#[derive(Debug, Clone, Copy, Default)]
struct Failures {
    total: u64,
    in_a_row: u64,
}

/// Running moments only, so memory is linear in the candidates whatever the budget.
#[derive(Debug, Clone)]
pub struct Ledger {
    pub goal: Goal,
    pub terms: Terms,
    /// One for each output.
    pub supports: Vec<Support>,
    /// The budget to plan for, which a time limit may lower.
    pub budget: u64,
    /// The part of it that the procedure must leave.
    pub kept: u64,
    /// Replications spent, failed ones included.
    pub spent: u64,
    /// Replications that are under way, in all and of each candidate.
    pub running: u64,
    running_each: Vec<u32>,
    samples: Summaries,
    failures: Vec<Failures>,
    /// By candidate, the successes that ran a stream again. They are in no sample.
    reruns: HashMap<usize, u64>,
}

impl Ledger {
    pub fn new(goal: Goal, candidates: usize, budget: u64) -> Self {
        Self {
            samples: Summaries::new(goal.outputs, candidates),
            failures: vec![Failures::default(); candidates],
            reruns: HashMap::new(),
            supports: vec![Support::UNSEEN; goal.outputs],
            terms: Terms::default(),
            goal,
            budget,
            kept: 0,
            spent: 0,
            running: 0,
            running_each: vec![0; candidates],
        }
    }

    pub fn knowledge(&self, randomness: Randomness) -> Knowledge<'_> {
        Knowledge {
            supports: &self.supports,
            terms: &self.terms,
            randomness,
        }
    }

    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.failures.len()
    }

    pub fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent + self.running)
    }

    /// Notes that a replication has gone out.
    pub fn send(&mut self, candidate: usize) {
        self.running += 1;
        self.running_each[candidate] += 1;
    }

    /// Ends the wait for one, whether or not it was run.
    pub fn receive(&mut self, candidate: usize) {
        self.running -= 1;
        self.running_each[candidate] -= 1;
    }

    pub fn running_of(&self, candidate: usize) -> u64 {
        self.running_each[candidate].into()
    }

    /// Records a replication, with `outputs` unless it failed.
    pub fn record(&mut self, candidate: usize, outputs: Option<&[f64]>) {
        self.spent += 1;
        let failures = &mut self.failures[candidate];
        let Some(outputs) = outputs else {
            failures.total += 1;
            failures.in_a_row += 1;
            return;
        };
        failures.in_a_row = 0;
        self.samples
            .record(candidate, &self.terms.ratios, outputs, &mut self.supports);
    }

    pub fn record_rerun(&mut self, candidate: usize) {
        self.spent += 1;
        *self.reruns.entry(candidate).or_default() += 1;
    }

    pub fn reruns(&self, candidate: usize) -> u64 {
        self.reruns.get(&candidate).copied().unwrap_or(0)
    }

    /// Each output of `candidate`.
    pub fn sample(&self, candidate: usize) -> &[Moments] {
        self.samples.of(candidate)
    }

    pub fn means(&self, candidate: usize) -> Vec<f64> {
        self.sample(candidate).iter().map(Moments::mean).collect()
    }

    /// Replications that succeeded.
    pub fn count(&self, candidate: usize) -> u64 {
        self.samples.count(candidate)
    }

    pub fn failures(&self, candidate: usize) -> u64 {
        self.failures[candidate].total
    }

    /// Replications spent on `candidate`.
    pub fn attempts(&self, candidate: usize) -> u64 {
        self.count(candidate) + self.failures(candidate)
    }

    /// Whether `candidate` fails more often than the terms allow, by over two standard errors.
    pub fn fails_too_often(&self, candidate: usize) -> bool {
        let rate = self.terms.max_failure_rate;
        let expected = rate * self.attempts(candidate) as f64;
        self.failures(candidate) as f64 > expected + 2.0 * (expected * (1.0 - rate)).sqrt()
    }

    /// Whether `candidate` is past sampling, as it does nothing but fail.
    pub fn is_given_up(&self, candidate: usize) -> bool {
        self.failures[candidate].in_a_row >= PATIENCE
    }

    /// The table that the allocation rule reads, for some of the candidates.
    pub fn table(&self, candidates: &[usize]) -> Vec<&[Moments]> {
        candidates.iter().map(|&at| self.sample(at)).collect()
    }
}
