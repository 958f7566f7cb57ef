//! Replications from outside the run, and the check that the simulator still gives such outputs.
//!
//! Where their seeds are known, a few are run again, and any difference that can be repeated shows
//! a change. Otherwise new replications at their best-sampled designs are compared with them by a
//! permutation test. Either way the requests depend on no output until one has succeeded.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use crate::compass::State;
use crate::engine::{Stage, Step};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::Order;
use crate::protocol::streams::{Block, Series};
use crate::stats::differ;
use crate::stats::shift::{Stratum, is_shifted};
use crate::study::{EarlierRows, Study, Turn};
use crate::{Inheritance, Outcomes, Purpose, Terms};

/// Each source gets a check of its own, up to this many, and with this much of the budget for each.
/// The last check takes all the sources that are left.
const MOST_SOURCES: u64 = 8;
const BUDGET_PER_SOURCE: u64 = 40;
/// The replications that are run again: half at the best-sampled designs, and half at others.
const RERUNS: u64 = 6;
/// New replications take a twelfth of the budget, within these ends, at three designs or more.
const LEAST_SAMPLE: u64 = 8;
const MOST_SAMPLE: u64 = 60;

/// Checks each level's sources in turn, and hands those that have not changed to its model.
#[derive(Clone, Default)]
pub struct Audit(Vec<Check>);

impl Stage<Study> for Audit {
    fn plan(&mut self, study: &mut Study, _: Halt) -> Result<Step<Study>, Halted> {
        for level in &mut study.levels {
            let sources = level.sources.take();
            self.0
                .extend(sources.map(|given| Check::new(&level.state, given)));
        }
        while let Some(check) = self.0.first() {
            if study.running() > 0 {
                return Ok(Step::Wait(0));
            }
            study.give_turn(Turn::All);
            let level = &mut study.levels[check.level];
            let mut probes = check.probes(&level.state);
            probes.truncate(level.state.left() as usize);
            if !probes.is_empty() {
                let order = |(point, seed): Probe| {
                    let (point, scenario) = level.state.terms.scenarios.split(&point);
                    let design = level.state.visit(point, 0);
                    Order::of_seed(Purpose::Check, design, check.series, seed)
                        .in_scenario(scenario)
                        .for_level(check.level)
                };
                return Ok(Step::Run(probes.into_iter().map(order).collect()));
            }
            level.inheritance = Some(self.0.remove(0).conclude(&mut level.state));
        }
        Ok(Step::DONE)
    }

    fn observe(&mut self, study: &Study, requests: &[Order], outcomes: &Outcomes) {
        let rows = study.read(outcomes).unwrap_or_default();
        for check in &mut self.0 {
            let each = requests.iter().zip(&rows[check.level]);
            for (request, &row) in each.filter(|pair| pair.0.purpose == Purpose::Check) {
                let x = study.levels[request.level].state.values(request.design);
                let state = &study.levels[check.level].state;
                if let Some((point, outputs)) = state.space.point(&x).zip(row) {
                    let point = state.terms.scenarios.row(point, request.scenario);
                    let runs = check.seen.entry((point, request.seed())).or_default();
                    runs.push(outputs.map(<[f64]>::to_vec));
                }
            }
        }
    }
}

/// A design's point, with the number of a scenario if any are stated, and a seed.
type Probe = (Vec<i64>, u64);

#[derive(Clone)]
struct Source {
    /// The numbers that the caller knows it by.
    numbers: Range<usize>,
    /// Its rows in the order of their designs, and each design's stretch of those, the longest first.
    rows: Vec<usize>,
    designs: Vec<Range<u32>>,
}

impl Source {
    fn rows_in(&self, stretch: &Range<u32>) -> &[usize] {
        &self.rows[stretch.start as usize..stretch.end as usize]
    }
}

enum Finding {
    Needs(Vec<Probe>),
    Same,
    /// In this output.
    Changed(usize),
}

#[derive(Clone)]
struct Check {
    level: usize,
    given: EarlierRows,
    sources: Vec<Source>,
    /// The replications that each source's check may take at one step.
    allowance: u64,
    series: Series,
    /// Each probe's outputs, as often as it was run; `None` where it failed.
    seen: HashMap<Probe, Vec<Option<Vec<f64>>>>,
}

impl Check {
    /// Replications outside the space are left out.
    fn new(state: &State, mut given: EarlierRows) -> Self {
        let (budget, count) = (state.own_budget(), given.starts.len() - 1);
        let most = (budget / BUDGET_PER_SOURCE).clamp(1, MOST_SOURCES) as usize;
        given.rounds[given.starts[most.min(count)]..].fill(None);
        let source = |first: usize| {
            let end = if first + 1 == most { count } else { first + 1 };
            let mut rows: Vec<usize> = (given.starts[first]..given.starts[end]).collect();
            rows.sort_by_key(|&row| given.x(row));
            let (mut designs, mut start) = (Vec::new(), 0);
            for own in rows.chunk_by(|&a, &b| given.x(a) == given.x(b)) {
                let end = start + own.len() as u32;
                let (x, _) = state.terms.scenarios.split(given.x(own[0]));
                if state.space.point(x).is_some() {
                    designs.push(start..end);
                }
                start = end;
            }
            designs.sort_by_key(|stretch| Reverse(stretch.len()));
            Source {
                numbers: first..end,
                rows,
                designs,
            }
        };
        let sources: Vec<Source> = (0..count.min(most)).map(source).collect();
        let all = (budget / 12)
            .clamp(LEAST_SAMPLE, MOST_SAMPLE)
            .min(budget / 5);
        Self {
            allowance: (all / sources.len().max(1) as u64).max(all.min(LEAST_SAMPLE / 2)),
            level: state.level,
            given,
            sources,
            series: state.settings.streams.audit(state.settings.leg),
            seen: HashMap::new(),
        }
    }

    /// The point and the rows of a `source`'s design number `at`.
    fn design<'a>(
        &self,
        state: &State,
        source: &'a Source,
        at: usize,
    ) -> Option<(Vec<i64>, &'a [usize])> {
        let rows = source.rows_in(source.designs.get(at)?);
        let scenarios = state.terms.scenarios;
        let (x, scenario) = scenarios.split(self.given.x(rows[0]));
        Some((scenarios.row(state.space.coordinates(x)?, scenario), rows))
    }

    /// What must be run next; nothing once every source is judged.
    fn probes(&self, state: &State) -> Vec<Probe> {
        let mut probes = Vec::new();
        for source in &self.sources {
            if let Finding::Needs(more) = self.examine(state, source) {
                probes.extend(more);
            }
        }
        probes.sort();
        probes.dedup();
        probes
    }

    /// Hands the sources that have not changed to the search's model, and says what became of all.
    fn conclude(self, state: &mut State) -> Inheritance {
        let examine = |source| self.examine(state, source);
        let findings: Vec<_> = self.sources.iter().map(examine).collect();
        let mut inheritance = Inheritance::default();
        for (place, source) in self.sources.iter().enumerate() {
            if let Finding::Changed(output) = findings[place] {
                let changed = source.numbers.clone().map(|number| (number, output));
                inheritance.changed.extend(changed);
            } else if state.data.has_success() {
                // Until then, nothing is known of what the outputs are.
                self.hand_over(state, place);
            }
        }
        inheritance.replications = state.data.earlier();
        inheritance
    }

    fn hand_over(&self, state: &mut State, place: usize) {
        let source = &self.sources[place];
        for at in 0..source.designs.len() {
            let Some((point, rows)) = self.design(state, source, at) else {
                continue;
            };
            for &row in rows {
                let outputs = state.terms.usable(&state.goal, self.given.outputs(row));
                if let Some(outputs) =
                    outputs.filter(|row| state.terms.check(&state.goal, row).is_ok())
                {
                    let block = self.given.rounds[row].map(|round| Block::of_earlier(place, round));
                    let cell = state.terms.scenarios.split(&point);
                    state.space.grow(&mut state.window, cell.0);
                    state.data.record_earlier(cell, block, outputs);
                }
            }
        }
    }

    fn examine(&self, state: &State, source: &Source) -> Finding {
        let is_event = |output: usize| {
            let mut rows = source.designs.iter().flat_map(|own| source.rows_in(own));
            state.terms.overshoot(output).is_none()
                && rows.all(|&row| [0.0, 1.0].contains(&self.given.outputs(row)[output]))
        };
        let finding = match self.rerun(state, source, RERUNS) {
            // A few zeros come again whether or not their chance has changed.
            Some(Finding::Same) if state.goal.named_outputs().any(is_event) => {
                self.rerun(state, source, self.allowance)
            }
            finding => finding,
        };
        finding.unwrap_or_else(|| self.resample(state, source))
    }

    /// `None` where seeds are unknown, or do not fix the outputs.
    fn rerun(&self, state: &State, source: &Source, count: u64) -> Option<Finding> {
        let (count, all) = (count.min(self.allowance) as usize, source.designs.len());
        let spread = (1..=count / 2).map(|part| part * all.saturating_sub(1) / (count / 2));
        let mut reruns = Vec::new();
        for (turn, at) in (0..count.div_ceil(2)).chain(spread).enumerate() {
            let (point, rows) = self.design(state, source, at % all.max(1))?;
            let row = rows[turn % rows.len()];
            reruns.push(((point, self.given.seed(row)?), self.given.outputs(row)));
        }
        let unseen = self.unseen(reruns.iter().map(|rerun| &rerun.0));
        if !unseen.is_empty() {
            return Some(Finding::Needs(unseen));
        }
        let differing = |(probe, then): &(Probe, &[f64])| {
            let runs = &self.seen[probe];
            Some((
                probe.clone(),
                runs,
                first_difference(state, runs[0].as_deref(), Some(then))?,
            ))
        };
        let Some((probe, runs, output)) = reruns.iter().find_map(differing) else {
            return Some(Finding::Same);
        };
        match &runs[..] {
            [first, second, ..] => {
                let is_repeated =
                    first_difference(state, first.as_deref(), second.as_deref()).is_none();
                is_repeated.then_some(Finding::Changed(output))
            }
            _ => Some(Finding::Needs(vec![probe])),
        }
    }

    fn resample(&self, state: &State, source: &Source) -> Finding {
        let (mut left, mut strata) = (self.allowance as usize, Vec::new());
        let most = left.div_ceil(source.designs.len().clamp(1, 3));
        while left > 0
            && let Some((point, rows)) = self.design(state, source, strata.len())
        {
            let count = most.min(4 * rows.len()).min(left);
            let seeds = (left - count..left).map(|stream| self.series.seed(stream as u64));
            let probes: Vec<Probe> = seeds.map(|seed| (point.clone(), seed)).collect();
            strata.push((probes, rows));
            left -= count;
        }
        let unseen = self.unseen(strata.iter().flat_map(|stratum| &stratum.0));
        if !unseen.is_empty() {
            return Finding::Needs(unseen);
        }
        let mut rng = state.settings.streams.solver_rng(state.settings.leg);
        let tests = state.goal.named_outputs().count();
        let has_moved = |&output: &usize| {
            let stratum = |(probes, rows): &(Vec<Probe>, &[usize])| {
                let now = probes
                    .iter()
                    .filter_map(|probe| self.seen[probe][0].as_deref());
                let then = rows.iter().map(|&row| self.given.outputs(row));
                Stratum::new(
                    &values(&state.terms, output, now),
                    &values(&state.terms, output, then),
                    // Lone rows of no known round count as independent. If they did share a stream,
                    // one unusual day can pass for a change.
                    rows.len() > 1 || self.given.rounds[rows[0]].is_some(),
                )
            };
            is_shifted(
                &strata.iter().filter_map(stratum).collect::<Vec<_>>(),
                tests,
                &mut rng,
            )
        };
        state
            .goal
            .named_outputs()
            .find(has_moved)
            .map_or(Finding::Same, Finding::Changed)
    }

    fn unseen<'a>(&self, probes: impl Iterator<Item = &'a Probe>) -> Vec<Probe> {
        probes
            .filter(|probe| !self.seen.contains_key(probe))
            .cloned()
            .collect()
    }
}

/// The first of the goal's outputs in which two runs of a replication differ. A failure differs in all.
fn first_difference(state: &State, a: Option<&[f64]>, b: Option<&[f64]>) -> Option<usize> {
    let (Some(a), Some(b)) = (a, b) else {
        return (a.is_some() != b.is_some()).then_some(state.goal.objective);
    };
    state.goal.named_outputs().find(|&output| {
        let mut columns = state
            .terms
            .columns(output)
            .chain(state.terms.overshoot(output));
        columns.any(|k| differ(a[k], b[k]))
    })
}

fn values<'a>(terms: &Terms, output: usize, rows: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let each = rows.map(|row| terms.value(row, output));
    each.filter(|value| value.is_finite()).collect()
}
