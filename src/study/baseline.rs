//! Today's design beside each answer, on streams that chose neither.
//!
//! Its verdict and each interval are claims of their own, apart from the answer's.

use std::ops::Range;

use super::Level;
use crate::claim::scope::{SPENT_ERROR, days_to_confirm};
use crate::claim::{Knowledge, Paired, ScenarioDays};
use crate::compass::State;
use crate::protocol::orders::Order;
use crate::protocol::solver::Row;
use crate::stats::{Summary, Support};
use crate::{Baseline, Estimate, Feasibility, Purpose, Report};

/// Each design gets clamp(budget / SHARE, LEAST, MOST), while all together take no more than
/// budget / LARGEST_PART. It gets the days that confirm a verdict where that allows them.
const SHARE: u64 = 20;
const LEAST: u64 = 60;
const MOST: u64 = 2000;
const LARGEST_PART: u64 = 5;

/// The replications of each of so many `designs` in each scenario.
pub fn size(state: &State, budget: u64, designs: u64) -> u64 {
    let budget = budget / state.terms.scenarios.count() as u64;
    let (most, confirming) = (
        budget / (LARGEST_PART * designs),
        days_to_confirm(state.alpha()),
    );
    let can_confirm = confirming <= most && !state.goal.limits.is_empty();
    let least = if can_confirm { confirming } else { LEAST };
    (budget / SHARE)
        .clamp(least, MOST.max(least))
        .min(most)
        .max(2)
}

/// One level's view of the comparison.
#[derive(Clone)]
struct Pairing {
    /// Its answer's place among the designs.
    answer: usize,
    /// Whether the baseline has taken that answer's place.
    has_conceded: bool,
    days: ScenarioDays,
    differences: Paired,
    /// The baseline's and the answer's samples in each scenario, which keep the supports up to date.
    samples: Vec<[Summary; 2]>,
    supports: Vec<Support>,
}

#[derive(Clone)]
pub struct Comparison {
    /// The baseline, and then each answer that differs from it.
    pub(super) designs: Vec<Vec<i64>>,
    pub(super) failures: u64,
    streams: Range<u64>,
    pairings: Vec<Option<Pairing>>,
}

impl Comparison {
    /// It takes at most `allowance` replications. A run that ends early counts its budget as twice `spent`.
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
        let scenarios = answers[0].0.terms.scenarios.count();
        let most = allowance / (count * scenarios as u64);
        let each = size(answers[0].0, spent + allowance.min(spent), count).min(most);
        let pairing = |(state, answer): &(&State, Option<Vec<i64>>)| {
            let outputs = state.goal.outputs;
            Some(Pairing {
                answer: designs
                    .iter()
                    .position(|design| Some(design) == answer.as_ref())?,
                has_conceded: false,
                days: ScenarioDays::new(&state.goal, &state.terms),
                differences: Paired::new(&state.goal, &state.terms),
                samples: vec![[Summary::new(outputs), Summary::new(outputs)]; scenarios],
                supports: state.data.supports.clone(),
            })
        };
        Self {
            failures: 0,
            pairings: answers.iter().map(pairing).collect(),
            streams: 1..1 + if count > 1 { each } else { 0 },
            designs,
        }
    }

    /// Starts from the streams on which an earlier leg compared these designs, if no search has since.
    pub fn resumed(mut self, levels: &[Level]) -> Self {
        for (number, level) in levels
            .iter()
            .enumerate()
            .filter(|own| own.1.iterations() == 0)
        {
            for day in level.compared.values() {
                let scenarios = level.state.terms.scenarios;
                let each = (0..scenarios.count()).flat_map(|s| {
                    self.designs
                        .iter()
                        .map(move |x| scenarios.row(x.clone(), s))
                });
                let rows: Vec<Row> = each.map(|x| day.get(&x).map(Option::as_deref)).collect();
                if rows.iter().all(Option::is_some) {
                    self.observe(number, &level.state, &rows);
                }
            }
        }
        // The levels have counted those that failed.
        Self {
            failures: 0,
            ..self
        }
    }

    pub fn next_batch(&mut self, state: &State) -> Option<Vec<Order>> {
        let series = state.settings.streams.baseline(state.settings.leg);
        let designs = Vec::from_iter(0..self.designs.len());
        let cells = (&designs[..], state.terms.scenarios.count());
        (!self.streams.is_empty())
            .then(|| Order::side_by_side(Purpose::Compare, cells, series, &mut self.streams))
    }

    /// Takes a batch's `rows`, as that `level` reads them.
    pub(super) fn observe(&mut self, level: usize, state: &State, rows: &[Row]) {
        if level == 0 {
            self.failures += rows.iter().filter(|&&row| row == Some(None)).count() as u64;
        }
        let Some(pairing) = &mut self.pairings[level] else {
            return;
        };
        let scenarios = (0..state.terms.scenarios.count()).cycle();
        for (day, scenario) in rows.chunks(self.designs.len()).zip(scenarios) {
            let pair = [day[0], day[pairing.answer]].map(Option::flatten);
            match day[0] {
                Some(outputs) => pairing.days.push(&state.terms, scenario, outputs),
                None => pairing.days.break_off(),
            }
            for (sample, row) in pairing.samples[scenario].iter_mut().zip(pair) {
                row.inspect(|row| sample.record(state.terms.pooled(), row, &mut pairing.supports));
            }
            if let [Some(baseline), Some(answer)] = pair {
                pairing
                    .differences
                    .push(&state.terms, scenario, answer, baseline);
            }
        }
    }

    /// The baseline's days, if it should take the place of that `level`'s `answer`: it passes
    /// a test at `alpha` and the answer is no better, or it meets the limits and the answer does not.
    pub fn concede(
        &mut self,
        level: usize,
        state: &State,
        answer: &Report,
        alpha: f64,
    ) -> Option<ScenarioDays> {
        let today = self
            .report(level, state, answer)
            .filter(|_| state.baseline.is_some())?;
        let pairing = self.pairings[level]
            .as_mut()
            .filter(|pairing| pairing.answer > 0 && !pairing.has_conceded)?;
        let own = pairing
            .days
            .trial(&state.goal, pairing.knowledge(state), alpha / SPENT_ERROR)
            .feasibility;
        let gain = state.goal.sign() * today.differences[state.goal.objective].mean;
        let is_as_good = gain > 0.0 || gain == 0.0 && own <= answer.feasibility;
        pairing.has_conceded = own.has_passed() && is_as_good
            || own < answer.feasibility && answer.feasibility == Feasibility::Violated;
        pairing.has_conceded.then(|| pairing.days.clone())
    }

    pub fn has_conceded(&self, level: usize) -> bool {
        self.pairings[level]
            .as_ref()
            .is_some_and(|pairing| pairing.has_conceded)
    }

    /// For that `level`, whose own report is `answer`.
    pub fn report(&self, level: usize, state: &State, answer: &Report) -> Option<Baseline> {
        let pairing = self.pairings[level].as_ref()?;
        if pairing.answer == 0 || pairing.has_conceded {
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
                    scenarios: answer.scenarios.clone(),
                    sources: answer.sources.clone(),
                    ..Report::default()
                },
            });
        }
        let (knowledge, alpha) = (pairing.knowledge(state), state.alpha());
        let output = knowledge.outputs();
        let mut report = pairing.days.trial(&state.goal, knowledge, alpha);
        report.x = Some(self.designs[0].clone());
        let estimate = (pairing.differences).estimates(&state.goal, &state.terms, alpha / 2.0);
        let differences = (0..state.goal.outputs).map(|k| estimate(&output(k)));
        (pairing.days.attempts() > 0).then(|| Baseline {
            report,
            differences: differences.collect(),
        })
    }
}

impl Pairing {
    fn knowledge<'a>(&'a self, state: &'a State) -> Knowledge<'a> {
        Knowledge {
            supports: &self.supports,
            ..state.data.knowledge(state.randomness)
        }
    }
}
