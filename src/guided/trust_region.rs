//! The model's trust region: its axes, and the sample means within it.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::smoothing::{Day, Days};
use crate::compass::State;
use crate::data::{BlockSample, Cell, Design};
use crate::problem::space::{Scale, Shape};
use crate::protocol::streams::Block;
use crate::stats::Overshoots;
use crate::surrogate::{Axes, Axis, SampleMean, Screen};

/// Bounds on responses × rows². The first, for time, removes up to two thirds of the rows. The second
/// is for memory.
const USUAL_ENTRIES: usize = 450_000;
const MOST_ENTRIES: usize = 40_000_000;
/// Designs more radii away than this are left out, as one set of lengths cannot serve them too.
pub const MOST_RADII: f64 = 10.0;
/// People give ranges far wider than they need. So one of `WIDE_RANGE` steps or more has a logarithmic
/// axis while the centre lies in its lowest part, `LOW_END`.
const WIDE_RANGE: f64 = 100.0;
const LOW_END: f64 = 0.2;
/// An item's radius stays this part of its order's length, as far orders share pairs with near ones.
const ORDER_RADIUS: f64 = 0.3;
/// One design makes at most this many rows in blocks.
const MOST_BLOCKS: usize = 4;
/// A design that always fails, or never, where none does both, tells no more after so many attempts.
const ENOUGH_ATTEMPTS: u64 = 8;

/// Axes centred on `centre`, whose radii are those of the nearest third of a fit's `rows`, among the
/// `designs`. So the model narrows as the search does, down to the part `least` of each range.
pub fn axes(state: &State, designs: &[usize], centre: &[i64], rows: usize, least: f64) -> Axes {
    let (low, high) = (&state.window.low, &state.window.high);
    let whole = |k: usize| {
        let (above, width) = ((centre[k] - low[k]) as f64, (high[k] - low[k]) as f64);
        let Scale {
            grain,
            zero,
            is_log,
            is_choice,
        } = state.space.scales()[k];
        let shape = state.space.shapes()[k];
        let is_too_wide = shape == Shape::Line && width >= WIDE_RANGE && above < LOW_END * width;
        // Without a zero, the pole lies a little below the range.
        let below = zero.unwrap_or(0.2 * above + (0.2 * grain).max(1.0));
        let steps = Axis {
            variable: k,
            centre: centre[k],
            radius: 1.0,
            is_choice,
            shape,
            pole: (is_log || is_too_wide).then_some(above + below),
        };
        let radius = steps.span(low[k], high[k]).max(1.0);
        Axis { radius, ..steps }
    };
    let mut axes = Axes((0..centre.len()).map(whole).collect());
    let mut nearest = by_distance(state, designs, &axes);
    nearest.truncate((nearest.len().min(rows) / 3).max((state.space.freedom() + 4).min(rows / 3)));
    for (k, axis) in axes.0.iter_mut().enumerate() {
        let squares = nearest
            .iter()
            .map(|&(_, design)| axis.coordinate(state.data.known().point(design)[k]).powi(2));
        let part = (squares.sum::<f64>() / nearest.len().max(1) as f64)
            .sqrt()
            .max(least)
            .max(if axis.shape.is_place() {
                ORDER_RADIUS
            } else {
                0.0
            });
        axis.radius = (part * axis.radius).max(1f64.min(0.5 * axis.radius));
    }
    axes
}

/// The `designs` with their distances, the nearest first.
fn by_distance(state: &State, designs: &[usize], axes: &Axes) -> Vec<(f64, usize)> {
    let distance = |&design: &usize| (axes.distance(state.data.known().point(design)), design);
    let mut designs: Vec<_> = designs.iter().map(distance).collect();
    designs.sort_by(|a, b| a.0.total_cmp(&b.0));
    designs
}

/// A row is a sample mean and their number is bounded, so a large budget adds little to a fit's time.
fn wanted_rows(inputs: usize) -> usize {
    220 + 6 * inputs
}

/// The most rows of a fit in so many variables.
pub fn most_rows(state: &State, inputs: usize) -> usize {
    let (wanted, outputs) = (wanted_rows(inputs), 1 + state.goal.limits.len());
    let affordable = (USUAL_ENTRIES / outputs).isqrt().max(wanted / 3);
    let scenarios = state.terms.scenarios.count() - 1;
    (wanted.min(affordable) + scenarios).min((MOST_ENTRIES / outputs).isqrt())
}

/// Keeps the `most` nearest `rows`, and the nearest of each scenario that those leave out.
pub fn thin(rows: &mut Vec<SampleMean>, most: usize) {
    let (mut seen, mut count) = (HashSet::new(), 0..);
    rows.retain(|row| seen.insert(row.scenario) | (count.next() < Some(most)));
}

/// One design's samples that make one row.
struct Group<'a> {
    point: &'a [i64],
    scenario: usize,
    block: Option<Block>,
    samples: Vec<BlockSample<'a>>,
}

/// The observations that the model is given, the nearest first.
pub struct TrainingSet<'a> {
    state: &'a State,
    pub designs: Vec<usize>,
    groups: Vec<Group<'a>>,
}

impl<'a> TrainingSet<'a> {
    /// Of the `simulated` designs.
    pub fn new(state: &'a State, simulated: &[usize], axes: &Axes) -> Self {
        let (lengths, scenarios) = (shared_lengths(state), state.terms.scenarios.count());
        let most = wanted_rows(state.space.freedom()) + scenarios - 1;
        let data = state.data.known();
        // The ith nearest design's jth largest cell comes in the order of i j. So the nearest designs
        // show many scenarios, and there are still enough designs to show the shape.
        let mut cells = Vec::new();
        for (i, (distance, number)) in (1..).zip(by_distance(state, simulated, axes)) {
            let mut own: Vec<Cell> = data.design(number).cells().collect();
            own.sort_by_key(|cell| Reverse(cell.count()));
            cells.extend(
                (1usize..)
                    .zip(own)
                    .map(|(j, cell)| (i * j, distance, number, cell)),
            );
        }
        cells.sort_by_key(|own| own.0);
        let (mut designs, mut groups) = (IndexSet::new(), Vec::new());
        let mut is_seen = vec![false; scenarios];
        for (_, distance, number, cell) in cells {
            let has_room = groups.len().max(designs.len()) < most;
            let is_first = cell.count() > 0 && !is_seen[cell.scenario];
            if (has_room || is_first) && distance <= MOST_RADII || groups.is_empty() && is_first {
                is_seen[cell.scenario] |= is_first;
                designs.insert(number);
                groups.extend(grouped(data.design(number), cell, &lengths));
            }
        }
        let designs = designs.into_iter().collect();
        Self {
            state,
            designs,
            groups,
        }
    }

    pub fn screen(&self) -> Screen {
        let row = |group: &Group<'a>| (group.point, (group.block, group.scenario));
        Screen::new(&self.groups.iter().map(row).collect::<Vec<_>>())
    }

    /// Response `j`'s mean in each of that screen's rows.
    pub fn means(&self, j: usize) -> Vec<f64> {
        let mean = |group: &Group| {
            let samples = group.samples.iter().filter(|sample| sample.weight(j) > 0.0);
            let total = samples
                .clone()
                .map(|sample| sample.weight(j) * sample.mean(j));
            total.sum::<f64>() / samples.map(|sample| sample.weight(j)).sum::<f64>()
        };
        self.groups.iter().map(mean).collect()
    }

    /// The rows of response `j`, which is 0 for the objective and 1 + l for limit l. A ratio's row
    /// counts for as many replications as would usually give its denominator. Unweighted, the rows
    /// would show the mean of single days' ratios.
    pub fn rows(&self, j: usize, empty: Option<f64>) -> Vec<SampleMean<'a>> {
        let weight = |sample: &BlockSample| sample.weight(j);
        let replications = |sample: &BlockSample| sample.count() as f64;
        let sum = |group: &Group, of: &dyn Fn(&BlockSample) -> f64| {
            group.samples.iter().map(of).sum::<f64>()
        };
        let total = |of: &dyn Fn(&BlockSample) -> f64| {
            self.groups.iter().map(|group| sum(group, of)).sum::<f64>()
        };
        let usual = total(&weight) / total(&replications);
        let row = |group: &Group<'a>| {
            let (own, count) = (sum(group, &weight), sum(group, &replications));
            let (point, block) = (group.point, group.block.map(|block| block.0));
            let scenario = group.scenario;
            let Some(first) = group.samples.iter().find(|sample| weight(sample) > 0.0) else {
                // A design that never has a denominator must not look good.
                let mean = empty?;
                let is_enough = count >= ENOUGH_ATTEMPTS as f64;
                return is_enough.then_some(SampleMean {
                    point,
                    scenario,
                    block,
                    count,
                    mean,
                    variance: f64::NAN,
                });
            };
            let first = first.mean(j);
            let gap = |sample: &BlockSample, from: f64| {
                if weight(sample) > 0.0 {
                    sample.mean(j) - from
                } else {
                    0.0
                }
            };
            let mean = first + sum(group, &|sample| weight(sample) / own * gap(sample, first));
            let squares = sum(group, &|sample| {
                let size = weight(sample) / replications(sample) / usual;
                size * (sample.squares(j) + replications(sample) * gap(sample, mean).powi(2))
            });
            let worth = own / usual;
            let variance = if worth.min(count) > 1.0 {
                squares / (count - 1.0)
            } else {
                f64::NAN
            };
            Some(SampleMean {
                point,
                scenario,
                block,
                count: worth,
                mean,
                variance,
            })
        };
        let mut rows: Vec<_> = self.groups.iter().filter_map(row).collect();
        if let Some(empty) = empty.filter(|_| j == 0) {
            // No model could fit the objective's stand-in, so the worst mean yet takes its place.
            let others = rows
                .iter()
                .map(|row| row.mean)
                .filter(|&mean| mean != empty);
            let worst = others.reduce(if empty > 0.0 { f64::max } else { f64::min });
            for row in rows.iter_mut().filter(|row| row.mean == empty) {
                row.mean = worst.unwrap_or(0.0);
            }
        }
        rows
    }

    /// The rows of a response `j` that is a chance, whose event is bad for a `sign` of 1 and else good.
    pub fn days(&self, j: usize, sign: f64) -> Vec<Days<'a>> {
        let day = |(is_past, overshoot, weight): (bool, f64, f64)| Day {
            is_bad: is_past == (sign > 0.0),
            overshoot: sign * overshoot,
            weight,
        };
        let row = |group: &Group<'a>| {
            let each = group
                .samples
                .iter()
                .filter_map(|sample| sample.overshoots(j));
            Days {
                point: group.point,
                scenario: group.scenario,
                block: group.block.map(|block| block.0),
                days: each.flat_map(Overshoots::weighted).map(day).collect(),
            }
        };
        self.groups.iter().map(row).collect()
    }

    /// The share of each design's replications that failed; nothing if none did.
    pub fn failures(&self) -> Vec<SampleMean<'a>> {
        let data = self.state.data.known();
        let row = |&number: &usize| {
            let design = data.design(number);
            SampleMean {
                point: design.point(),
                scenario: 0,
                block: None,
                count: match design.count() > 0 && data.background_failure_rate() > 0.0 {
                    true => design.attempts(),
                    false => design.attempts().min(ENOUGH_ATTEMPTS),
                } as f64,
                mean: design.failures() as f64 / design.attempts() as f64,
                variance: f64::NAN,
            }
        };
        let rows: Vec<_> = self.designs.iter().map(row).collect();
        if rows.iter().any(|row| row.mean > 0.0) {
            rows
        } else {
            Vec::new()
        }
    }
}

/// For each block, how many of its streams two designs or more have run on.
fn shared_lengths(state: &State) -> HashMap<Block, u64> {
    let mut longest: HashMap<Block, [u64; 2]> = HashMap::new();
    for sample in state.data.known().designs().flat_map(Design::blocks) {
        if let Some(block) = sample.block().filter(|_| state.settings.streams.common) {
            let ([most, next], count) = (longest.entry(block).or_default(), sample.count());
            (*most, *next) = (count.max(*most), count.min(*most).max(*next));
        }
    }
    longest
        .into_iter()
        .map(|(block, [_, next])| (block, next))
        .collect()
}

/// A cell's last full samples stand alone, as only so can their streams' luck be told apart. The
/// rest is pooled, and left out while it is a small part of the cell's replications.
fn grouped<'a>(
    design: Design<'a>,
    cell: Cell<'a>,
    lengths: &HashMap<Block, u64>,
) -> Vec<Group<'a>> {
    let (mut groups, mut rest) = (Vec::new(), Vec::new());
    for sample in cell.blocks() {
        let length = sample.block().and_then(|block| lengths.get(&block));
        if length.is_some_and(|&length| 3 * sample.count() >= length) && groups.len() < MOST_BLOCKS
        {
            groups.push(Group {
                point: design.point(),
                scenario: cell.scenario,
                block: sample.block(),
                samples: vec![sample],
            });
        } else {
            rest.push(sample);
        }
    }
    let pooled: u64 = rest.iter().map(|sample| sample.count()).sum();
    if 4 * pooled > cell.count() {
        let block = rest[0]
            .block()
            .filter(|block| rest.len() == 1 && lengths.contains_key(block));
        groups.push(Group {
            point: design.point(),
            scenario: cell.scenario,
            block,
            samples: rest,
        });
    }
    groups
}
