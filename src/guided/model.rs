//! A surface for the objective, for each limit and for the chance of failing.

use std::collections::{HashMap, HashSet};

use super::candidate::Candidate;
use super::fitting::{Fitting, LastFit, are_separate};
use super::response::{Role, responses};
use super::response_model::ResponseModel;
use super::trust_region::{self, TrainingSet};
use crate::compass::State;
use crate::data::{Design, Observations};
use crate::problem::space::{Move, Room};
use crate::protocol::halt::{Halt, Halted};
use crate::surrogate::{Axes, Axis, Cursor, Prediction, TradeOff};
use crate::{Fit, Goal, Guidance};

/// Predictions are made this many at a time, which keeps each step short.
const CHUNK: usize = 128;
/// The root mean square distance of two points of a range, as a part of it.
const TYPICAL_GAP: f64 = 0.41;

/// The logit scale has no place for a share of 0 or 1.
const LEAST_FAILURE_TARGET: f64 = 0.002;
const MOST_FAILURE_TARGET: f64 = 0.98;
/// Where some designs fail far less, the search aims at this part of `max_failure_rate`. The rest is
/// room for the luck of the answer's own replications.
const FAILURE_ROOM: f64 = 0.7;
/// A surface is tuned again once the designs, or their block samples, have grown by these factors.
const DESIGN_GROWTH: f64 = 1.15;
const SAMPLE_GROWTH: f64 = 1.3;

/// Where to centre the model, and the value from which to measure the objective.
#[derive(Debug, Clone)]
pub struct Centre {
    pub point: Vec<i64>,
    pub objective: f64,
}

impl Centre {
    pub fn on(design: Design, goal: &Goal) -> Self {
        Self {
            point: design.point().to_vec(),
            objective: design.mean(goal.objective),
        }
    }
}

/// What one fit hands on to the next.
#[derive(Debug, Clone, Default)]
pub struct Memory {
    pub centre: Option<Centre>,
    /// The designs that it may see, unless it sees all.
    pub only: Option<HashSet<Vec<i64>>>,
    /// Those that it does not see, unless they come to have more than so many replications.
    pub hidden: HashMap<Vec<i64>, u64>,
    /// The most variables that a process was fitted on.
    inputs: Option<usize>,
    fits: Vec<LastFit>,
    parts: Vec<LastFit>,
    /// How many there had been at the last tuning.
    tuned_designs: usize,
    tuned_samples: usize,
    /// The least part of each range that the radii may narrow to.
    least_radius: f64,
    /// Whether the best designs have failed too often, while others plainly fail less.
    can_fail_less: bool,
}

impl Memory {
    pub fn centre_on(&mut self, state: &State, design: usize) {
        self.centre = Some(Centre::on(state.data.design(design), &state.goal));
    }

    pub fn inputs(&self, state: &State) -> usize {
        self.inputs.unwrap_or(usize::MAX).min(state.space.freedom())
    }

    /// The designs that it may see and that have been simulated.
    fn simulated(&self, data: &Observations) -> Vec<usize> {
        let is_seen = |design: &Design| {
            let point = design.point();
            design.attempts() > self.hidden.get(point).copied().unwrap_or(0)
                && self.only.as_ref().is_none_or(|only| only.contains(point))
        };
        data.designs()
            .filter(is_seen)
            .map(|own| own.number)
            .collect()
    }

    /// The share of failures that the search keeps under.
    pub fn failure_target(&self, state: &State) -> f64 {
        let aim = if self.can_fail_less {
            FAILURE_ROOM * state.terms.max_failure_rate
        } else {
            state.usual_failures()
        };
        aim.clamp(LEAST_FAILURE_TARGET, MOST_FAILURE_TARGET)
    }

    /// Whether enough is new for the hyperparameters to be tuned. If so, this counts as a tuning.
    fn take_tuning(&mut self, data: &Observations, simulated: &[usize]) -> bool {
        let samples = simulated
            .iter()
            .map(|&design| data.design(design).blocks().count());
        let (designs, samples) = (simulated.len(), samples.sum::<usize>());
        let is_due = designs as f64 >= DESIGN_GROWTH * self.tuned_designs as f64
            || samples as f64 >= SAMPLE_GROWTH * self.tuned_samples as f64;
        if is_due {
            (self.tuned_designs, self.tuned_samples) = (designs, samples);
        }
        is_due
    }
}

pub struct Model<'a> {
    pub state: &'a State,
    pub halt: Halt<'a>,
    pub axes: Axes,
    /// The visited designs that it was given.
    pub designs: Vec<usize>,
    /// The objective, each limit, and then the failures, if there are any nearby.
    pub responses: Vec<ResponseModel>,
    /// For each variable, the responses that depend on it.
    pub dependents: Vec<Vec<usize>>,
    /// The scenarios that the centre does not give up. A limit's response is the worst of those.
    pub held: Vec<usize>,
}

impl<'a> Model<'a> {
    /// `None` where there is nothing to fit, or the outputs are too large to.
    pub fn fit(
        state: &'a State,
        memory: &mut Memory,
        halt: Halt<'a>,
    ) -> Result<Option<Self>, Halted> {
        let (goal, data) = (&state.goal, state.data.known());
        let by_samples = || Some(Centre::on(data.design(data.best()?), goal));
        let centre = memory.centre.clone().or_else(by_samples);
        let Some(centre) = centre.filter(|_| state.space.freedom() > 0) else {
            return Ok(None);
        };
        let (simulated, rows) = (
            memory.simulated(data),
            trust_region::most_rows(state, memory.inputs(state)),
        );
        let axes = trust_region::axes(state, &simulated, &centre.point, rows, memory.least_radius);
        let training = TrainingSet::new(state, &simulated, &axes);
        let is_due = memory.take_tuning(data, &simulated);
        memory
            .fits
            .resize(goal.limits.len() + 2, LastFit::default());
        let responses = responses(
            state,
            &training,
            centre.objective,
            memory.failure_target(state),
        );
        let mut model = Self {
            state,
            halt,
            axes,
            designs: training.designs.iter().copied().take(rows).collect(),
            responses: Vec::new(),
            dependents: Vec::new(),
            held: (0..state.terms.scenarios.count()).collect(),
        };
        let mut fitting = Fitting {
            state,
            halt,
            axes: model.axes.clone(),
            training: &training,
            is_due,
            screen: None,
            trade_offs: Vec::new(),
        };
        let parts = &mut memory.parts;
        for (j, (mut observed, last)) in responses.into_iter().zip(&mut memory.fits).enumerate() {
            let alike = if observed.role == Role::Limit {
                goal.limits.len()
            } else {
                1
            };
            let Some(mut surface) = fitting.surface(j, alike, &mut observed, last)? else {
                return Ok(None);
            };
            if j == 0 {
                surface = fitting.with_parts(surface, parts)?;
            }
            let smoothed = observed.smoothing.as_ref().zip(surface.process());
            let calibration =
                smoothed.map(|(smoothing, process)| smoothing.calibrate(&process.latents));
            model.responses.push(ResponseModel {
                surface,
                sign: calibration.map_or(observed.sign, |own| own.sign),
                calibration,
                rows: observed.rows.len(),
                is_tested: observed.role == Role::Limit && state.settings.confidence.is_some(),
            });
            if j == 0 {
                if state.terms.scenarios.is_worst {
                    model.responses[0].take_worst(&model.held);
                }
                fitting.trade_offs = model.trade_offs();
            }
        }
        model.hold();
        let dependents = |k| {
            (0..model.responses.len())
                .filter(|&j| model.responses[j].surface.depends_on(k))
                .collect()
        };
        model.dependents = (0..centre.point.len()).map(dependents).collect();
        let processes = model
            .responses
            .iter()
            .filter_map(|response| response.surface.process());
        memory.inputs = processes.map(|process| process.axes.0.len()).max();
        // The model stays wide while events are too few to show a slope.
        let limits = model.responses[1..=goal.limits.len()]
            .iter()
            .map(|response| &response.surface);
        let noises = limits
            .filter(|surface| !surface.link().is_plain())
            .map(|surface| surface.noise(0.0));
        let blur = noises.fold(0.0, f64::max) / (data.spent as f64).sqrt();
        memory.least_radius = blur.min(TYPICAL_GAP);
        memory.can_fail_less |= model.can_fail_less();
        Ok(Some(model))
    }

    /// Gives up the scenarios that are worst at the centre, and has each limit hold in the others.
    fn hold(&mut self) {
        let (goal, centre) = (&self.state.goal, self.axes.centre());
        let (scenarios, limits) = (self.state.terms.scenarios, 1..=goal.limits.len());
        if scenarios.spare > 0 {
            let mut means = vec![Vec::new(); goal.outputs];
            for (limit, response) in goal.limits.iter().zip(&self.responses[limits.clone()]) {
                let each = response.predict_each(&centre, scenarios.count());
                means[limit.output] = each.iter().map(|own| response.mean(own.mean)).collect();
            }
            let mean = |s: usize, output: usize| means[output].get(s).copied().unwrap_or(f64::NAN);
            self.held = scenarios.held_of(goal, mean).collect();
        }
        for response in &mut self.responses[limits] {
            response.take_worst(&self.held);
        }
    }

    fn can_fail_less(&self) -> bool {
        let failures = self.responses.get(1 + self.state.goal.limits.len());
        let process = failures.and_then(|response| response.surface.process());
        let process = process.filter(|_| self.state.data.known().background_failure_rate() > 0.0);
        process.is_some_and(|process| {
            let aim = FAILURE_ROOM * self.state.terms.max_failure_rate;
            let least = process
                .latents
                .iter()
                .copied()
                .fold(f64::INFINITY, f64::min);
            let (least, centre) = (
                process.link.mean(least),
                process.link.mean(process.latents[0]),
            );
            centre > aim && least < (0.5 * aim).max(LEAST_FAILURE_TARGET)
        })
    }

    /// Whether each limit is fitted on its own few variables.
    pub fn is_sparse(&self) -> bool {
        are_separate(self.state.goal.limits.len(), &self.axes)
    }

    /// One for each variable.
    pub fn trade_offs(&self) -> Vec<TradeOff> {
        let (objective, window) = (&self.responses[0], &self.state.window);
        let (space, centre) = (&self.state.space, self.axes.centre());
        let mut cursor = Cursor::new(&objective.surface, &centre);
        let here = cursor.peek(&[]);
        let trade_off = |(k, axis): (usize, &Axis)| {
            let span = axis.span(window.low[k], window.high[k]);
            let unit = Move {
                terms: vec![(k, 1)],
            };
            // A given cost may have no value beyond a bound.
            let mut steps = [1, -1]
                .into_iter()
                .map(|side| (side, space.changes(&centre, &unit, side, Room::Swap)))
                .map(|(side, changes)| side as f64 * (cursor.peek(&changes) - here));
            let step = steps.find(|step| step.is_finite()).unwrap_or(0.0);
            TradeOff {
                span: span.max(1.0),
                slope: objective.sign * step * axis.radius,
            }
        };
        self.axes.0.iter().enumerate().map(trade_off).collect()
    }

    /// Each point's signed prediction for each response.
    pub fn predict(&self, points: &[&[i64]]) -> Result<Vec<Vec<Prediction>>, Halted> {
        let mut all = vec![Vec::with_capacity(self.responses.len()); points.len()];
        for (points, all) in points.chunks(CHUNK).zip(all.chunks_mut(CHUNK)) {
            for response in &self.responses {
                self.halt.check()?;
                for (own, prediction) in all.iter_mut().zip(response.predict(points)) {
                    own.push(prediction);
                }
            }
        }
        Ok(all)
    }

    /// The failures' prediction at `candidate`, if they are modelled.
    pub fn failing<'c>(&self, candidate: &'c Candidate) -> Option<&'c Prediction> {
        candidate.predictions.get(1 + self.state.goal.limits.len())
    }

    /// The model as the trace shows it.
    pub fn describe(&self, aim: &Candidate) -> Guidance {
        let fit = |(response, prediction): (&ResponseModel, &Prediction)| {
            let ((error, noise), process) =
                (response.deviations(prediction), response.surface.process());
            Fit {
                link: process.map_or("known", |process| process.link.name()),
                rows: response.rows,
                mean: response.mean(prediction.mean),
                error,
                noise,
                lengths: process.map_or_else(Vec::new, |own| {
                    (0..aim.point.len()).map(|k| own.length(k)).collect()
                }),
            }
        };
        Guidance {
            centre: self.state.space.values(&self.axes.centre()),
            radii: self.axes.0.iter().map(|axis| axis.radius).collect(),
            aim: self.state.space.values(&aim.point),
            fits: self
                .responses
                .iter()
                .zip(&aim.predictions)
                .map(fit)
                .collect(),
        }
    }
}
