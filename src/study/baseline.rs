//! Today's design beside each answer, on streams that chose neither.

use std::ops::Range;

use super::pairing::side_by_side;
use crate::claim::{Differences, Knowledge, Room, Trial};
use crate::compass::State;
use crate::confirm::pooling;
use crate::problem::space::MAX_MAGNITUDE;
use crate::protocol::solver::Row;
use crate::stats::{Summary, Support};
use crate::{Baseline, Batch, Estimate, Report};

/// Each design gets a twentieth of the budget, up to `MOST`. It gets the days that a verdict needs
/// where all the designs together then take no more than a fifth.
const SHARE: u64 = 20;
const MOST: u64 = 2000;
const VERDICT: u64 = 60;
const LARGEST_PART: u64 = 5;

/// The replications of each of so many `designs`.
pub fn size(budget: u64, designs: u64) -> u64 {
    let wanted = (budget / SHARE).clamp(VERDICT, MOST);
    wanted.min(budget / (LARGEST_PART * designs)).max(2)
}

/// One replication of `x`, so that a design that the simulator refuses costs no whole run.
pub fn try_out(state: &State, x: &[i64]) -> Batch {
    let series = state.settings.streams.baseline(state.settings.leg);
    side_by_side(vec![x.to_vec()], series, &mut (0..1))
}

/// One search's view of the comparison.
#[derive(Clone)]
struct Side {
    /// Its answer's place among the designs.
    answer: usize,
    trial: Trial,
    differences: Differences,
    /// The baseline's and the answer's samples, which keep the supports up to date.
    samples: [Summary; 2],
    supports: Vec<Support>,
}

#[derive(Clone)]
pub struct Comparison {
    /// The baseline, and then each answer that differs from it.
    designs: Vec<Vec<i64>>,
    streams: Range<u64>,
    sides: Vec<Option<Side>>,
}

impl Comparison {
    /// It takes at most `allowance` replications, and no more for each design than `size` gives `spent`.
    pub fn new(
        x: &[i64],
        answers: &[(&State, Option<Vec<i64>>)],
        spent: u64,
        allowance: u64,
    ) -> Self {
        let mut designs = vec![x.to_vec()];
        for answer in answers.iter().filter_map(|pair| pair.1.as_ref()) {
            if !designs.contains(answer) {
                designs.push(answer.clone());
            }
        }
        let count = designs.len() as u64;
        let each = size(spent + allowance.min(spent), count).min(allowance / count);
        let side = |(state, answer): &(&State, Option<Vec<i64>>)| {
            let outputs = state.goal.outputs;
            Some(Side {
                answer: designs
                    .iter()
                    .position(|design| Some(design) == answer.as_ref())?,
                trial: Trial::new(&state.goal, &state.terms, state.error(), each),
                differences: Differences::new(outputs, &state.terms),
                samples: [Summary::new(outputs), Summary::new(outputs)],
                supports: state.archive.supports.clone(),
            })
        };
        Self {
            sides: answers.iter().map(side).collect(),
            streams: 1..1 + if count > 1 { each } else { 0 },
            designs,
        }
    }

    pub fn next_batch(&mut self, state: &State) -> Option<Batch> {
        let series = state.settings.streams.baseline(state.settings.leg);
        (!self.streams.is_empty())
            .then(|| side_by_side(self.designs.clone(), series, &mut self.streams))
    }

    /// Takes a batch's `rows`, as search number `level` reads them.
    pub fn observe(&mut self, level: usize, state: &State, rows: &[Row]) {
        let Some(side) = &mut self.sides[level] else {
            return;
        };
        for day in rows.chunks(self.designs.len()) {
            let pair = [day[0], day[side.answer]].map(Option::flatten);
            match day[0] {
                Some(outputs) => side.trial.test.observe(&state.goal, outputs),
                None => side.trial.test.skip(),
            }
            for (sample, row) in side.samples.iter_mut().zip(pair) {
                row.inspect(|row| sample.record(&state.terms.ratios, row, &mut side.supports));
            }
            if let [Some(baseline), Some(answer)] = pair {
                side.differences.push(&state.terms, answer, baseline);
            }
        }
    }

    /// For search number `level`, whose own report is `answer`.
    pub fn report(&self, level: usize, state: &State, answer: &Report) -> Option<Baseline> {
        let side = self.sides[level].as_ref()?;
        if side.answer == 0 {
            let nothing = |own: &Estimate| Estimate {
                mean: 0.0,
                interval: (0.0, 0.0),
                count: own.count,
            };
            return Some(Baseline {
                differences: answer.outputs.iter().map(nothing).collect(),
                report: Report {
                    x: answer.x.clone(),
                    feasibility: answer.feasibility,
                    outputs: answer.outputs.clone(),
                    verdicts: answer.verdicts.clone(),
                    grounds: answer.grounds.clone(),
                    ..Report::default()
                },
            });
        }
        let knowledge = Knowledge {
            supports: &side.supports,
            ..state.knowledge(state.randomness)
        };
        // As for an answer, the days seen at the designs around it count too.
        let is_placed = self.designs[0]
            .iter()
            .all(|value| value.abs() <= MAX_MAGNITUDE);
        let point = state
            .space
            .coordinates(&self.designs[0])
            .filter(|_| is_placed);
        let nearby = point.map_or_else(Vec::new, |point| pooling::tail_estimates(state, &point));
        let own = state
            .space
            .point(&self.designs[side.answer])
            .and_then(|point| state.archive.find(&point));
        let difference = |output: usize| {
            let seen = own.map(|design| state.archive.designs[design].all[output]);
            let if_sparse = seen.map_or(0.0, |seen| seen.reach(1.0).max(seen.reach(-1.0)));
            side.differences.estimate(
                output,
                knowledge,
                Room {
                    always: 0.0,
                    if_sparse,
                },
                state.error() / 2.0,
            )
        };
        (side.trial.test.attempts() > 0).then(|| Baseline {
            report: Report {
                x: Some(self.designs[0].clone()),
                ..side.trial.report(&state.goal, knowledge, &nearby)
            },
            differences: (0..state.goal.outputs).map(difference).collect(),
        })
    }
}
