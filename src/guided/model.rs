//! A surface for the objective, for each limit and for the chance of failing.

use std::collections::{HashMap, HashSet};

use super::focus::{self, Data};
use super::pool::Candidate;
use super::prices;
use super::response::{Response, Role, responses};
use super::term::Term;
use crate::compass::State;
use crate::data::{Design, Observations};
use crate::protocol::halt::{Halt, Halted};
use crate::surrogate::{
    Axes, Axis, Cursor, Evidence, Formula, Hyperparameters, Parts, Plane, Prediction, Process,
    Screen, Surface, Variation,
};
use crate::{Fit, Guidance};

/// Predictions are made this many at a time, which keeps each step short.
const CHUNK: usize = 128;
/// The root mean square distance of two points of a range, as a part of it.
const TYPICAL_GAP: f64 = 0.41;

/// The logit scale has no place for a share of 0 or 1.
const FAILURE_AIMS: (f64, f64) = (0.002, 0.98);
/// Where some designs fail far less, the search aims at this part of `max_failure_rate`. The rest is
/// room for the luck of the answer's own replications.
const FAILURE_ROOM: f64 = 0.7;
/// Steps of tuning at a surface's first fit, and at later ones, which start from the last.
const TUNING_STEPS: (usize, usize) = (15, 5);
/// It is tuned again once the designs, or the visits, have grown by these factors.
const RETUNING: (f64, f64) = (1.15, 1.3);
/// A yes-or-no limit is expected to depart far less from its sum of parts, as few events could not
/// tell that from luck.
const BINARY_SCALE: f64 = 0.06;
/// With more limits and variables than these, each limit is fitted on the variables that move it.
const SCREENED: (usize, usize) = (3, 6);
/// While those are unknown, all limits together may take this many, and each a dozen at the least.
const DOUBTFUL_INPUTS: (usize, usize) = (2000, 12);

/// What one fit hands on to the next.
#[derive(Debug, Clone, Default)]
pub struct Memory {
    /// Where to centre the model, and the value from which to measure the objective.
    pub centre: Option<(Vec<i64>, f64)>,
    /// The designs that it may see, unless it sees all.
    pub only: Option<HashSet<Vec<i64>>>,
    /// Those that it does not see, unless they come to have more than so many replications.
    pub hidden: HashMap<Vec<i64>, u64>,
    /// The most variables that a process was fitted on.
    inputs: Option<usize>,
    terms: Vec<LastFit>,
    /// How many designs and visits there had been at the last tuning.
    tuned_at: (usize, usize),
    /// The least part of each range that the radii may narrow to.
    least_radius: f64,
    /// Whether the best designs have failed too often, while others plainly fail less.
    can_fail_less: bool,
}

#[derive(Debug, Clone, Default)]
struct LastFit {
    /// The variables that screening has found, and those that it was fitted on.
    found: Vec<usize>,
    inputs: Vec<usize>,
    parameters: Option<Hyperparameters>,
    /// The furthest that it was past its bound at any design.
    breach: Option<f64>,
    plane: Option<Plane>,
}

impl Memory {
    pub fn centre_on(&mut self, state: &State, design: usize) {
        let objective = state.data.design(design).mean(state.goal.objective);
        self.centre = Some((state.data.point(design).to_vec(), objective));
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
    pub fn failure_aim(&self, state: &State) -> f64 {
        let aim = if self.can_fail_less {
            FAILURE_ROOM * state.terms.max_failure_rate
        } else {
            state.usual_failures()
        };
        aim.clamp(FAILURE_AIMS.0, FAILURE_AIMS.1)
    }

    /// Whether enough is new for the hyperparameters to be tuned. If so, this counts as a tuning.
    fn take_tuning(&mut self, data: &Observations, simulated: &[usize]) -> bool {
        let visits = simulated
            .iter()
            .map(|&design| data.design(design).blocks().count());
        let (designs, visits) = (simulated.len(), visits.sum::<usize>());
        let is_due = designs as f64 >= RETUNING.0 * self.tuned_at.0 as f64
            || visits as f64 >= RETUNING.1 * self.tuned_at.1 as f64;
        if is_due {
            self.tuned_at = (designs, visits);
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
    pub terms: Vec<Term>,
    /// For each variable, the terms that depend on it.
    pub dependents: Vec<Vec<usize>>,
}

impl<'a> Model<'a> {
    /// `None` where there is nothing to fit, or the outputs are too large to.
    pub fn fit(
        state: &'a State,
        memory: &mut Memory,
        halt: Halt<'a>,
    ) -> Result<Option<Self>, Halted> {
        let (goal, data) = (&state.goal, state.data.known());
        let by_samples = || {
            data.best().map(|best| {
                (
                    data.point(best).to_vec(),
                    data.design(best).mean(goal.objective),
                )
            })
        };
        let Some((centre, best)) = memory
            .centre
            .clone()
            .or_else(by_samples)
            .filter(|_| state.space.freedom() > 0)
        else {
            return Ok(None);
        };
        let (simulated, rows) = (
            memory.simulated(data),
            focus::most_rows(state, memory.inputs(state)),
        );
        let axes = focus::axes(state, &simulated, &centre, rows, memory.least_radius);
        let training = Data::new(state, &simulated, &axes);
        let is_due = memory.take_tuning(data, &simulated);
        memory
            .terms
            .resize(goal.limits.len() + 2, LastFit::default());
        let responses = responses(state, &training, (best, memory.failure_aim(state)));
        let mut model = Self {
            state,
            halt,
            axes,
            designs: training.designs.iter().copied().take(rows).collect(),
            terms: Vec::new(),
            dependents: Vec::new(),
        };
        let (limits, dimension) = (goal.limits.len(), centre.len());
        let (mut screen, mut trade_offs) = (None::<Screen>, Vec::new());
        for (j, (mut response, last)) in responses.into_iter().zip(&mut memory.terms).enumerate() {
            halt.check()?;
            if response.rows.is_empty() {
                return Ok(None);
            }
            let surface = match model.exact(&response, last) {
                Some(surface) => surface,
                None => {
                    let inputs = if !model.is_sparse() || response.role != Role::Limit {
                        (0..dimension).collect()
                    } else if is_due || last.inputs.is_empty() {
                        let most = (DOUBTFUL_INPUTS.0 / limits).max(DOUBTFUL_INPUTS.1);
                        let screen = screen.get_or_insert_with(|| training.screen());
                        screen.select(&training.means(j), &mut last.found, most)
                    } else {
                        last.inputs.clone()
                    };
                    if inputs != last.inputs {
                        (last.inputs, last.parameters) = (inputs, None);
                    }
                    if last.inputs.len() < dimension && response.smoothing.is_none() {
                        response.merge(&last.inputs);
                    }
                    response
                        .rows
                        .truncate(focus::most_rows(state, last.inputs.len()));
                    let Some(process) = model.process(&response, &trade_offs, last, is_due)? else {
                        return Ok(None);
                    };
                    Surface::Fitted(Box::new(process))
                }
            };
            let smoothed = response.smoothing.as_ref().zip(surface.process());
            let calibration =
                smoothed.map(|(smoothing, process)| smoothing.calibrate(&process.latents));
            model.terms.push(Term {
                surface,
                sign: calibration.map_or(response.sign, |own| own.sign),
                calibration,
                rows: response.rows.len(),
                is_tested: response.role == Role::Limit && state.settings.confidence.is_some(),
            });
            if j == 0 {
                trade_offs = model.trade_offs();
            }
        }
        let depends = |k: usize, term: &Term| {
            term.surface
                .process()
                .is_none_or(|own| own.axes.find(k).is_some())
        };
        let dependents = |k| {
            (0..model.terms.len())
                .filter(|&j| depends(k, &model.terms[j]))
                .collect()
        };
        model.dependents = (0..dimension).map(dependents).collect();
        let processes = model.terms.iter().filter_map(|term| term.surface.process());
        memory.inputs = processes.map(|process| process.axes.0.len()).max();
        // The model stays wide while events are too few to show a slope.
        let limits = model.terms[1..=goal.limits.len()]
            .iter()
            .map(|term| &term.surface);
        let noises = limits
            .filter(|surface| !surface.link().is_plain())
            .map(|surface| surface.noise(0.0));
        let blur = noises.fold(0.0, f64::max) / (data.spent as f64).sqrt();
        memory.least_radius = blur.min(TYPICAL_GAP);
        memory.can_fail_less |= model.can_fail_less();
        Ok(Some(model))
    }

    fn can_fail_less(&self) -> bool {
        let failures = self.terms.get(1 + self.state.goal.limits.len());
        let process = failures.and_then(|term| term.surface.process());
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
            centre > aim && least < (0.5 * aim).max(FAILURE_AIMS.0)
        })
    }

    /// Whether each limit is fitted on its own few variables.
    pub fn is_sparse(&self) -> bool {
        self.state.goal.limits.len() > SCREENED.0 && self.axes.0.len() > SCREENED.1
    }

    /// The surface of a term that needs no process.
    fn exact(&self, response: &Response, last: &mut LastFit) -> Option<Surface> {
        if let (Role::Objective, Some(cost)) = (response.role, &self.state.cost) {
            return Some(Surface::Given(Formula::new(
                cost.clone(),
                &response.rows,
                response.reference,
            )));
        }
        // A yes-or-no output that has not varied yet may be a rare event, and is no plane.
        if response.role == Role::Limit && response.scale().1 == Variation::Binary {
            return None;
        }
        last.plane = response.plane(self.state.space.freedom(), last.plane.take());
        last.plane.clone().map(Surface::Known)
    }

    /// Fits the next term, starting from its `last` fit, which it replaces.
    fn process(
        &self,
        response: &Response,
        trade_offs: &[(f64, f64)],
        last: &mut LastFit,
        is_due: bool,
    ) -> Result<Option<Process>, Halted> {
        let (axes, (link, variation)) = (self.axes.of(&last.inputs), response.scale());
        // Limits gain nothing by a shear.
        let is_objective = response.role == Role::Objective;
        let (mut start, steps) = match last.parameters.take() {
            Some(start) => (start, if is_due { TUNING_STEPS.1 } else { 0 }),
            None => (
                Hyperparameters::expected(&axes, is_objective),
                TUNING_STEPS.0,
            ),
        };
        if response.role == Role::Limit && variation == Variation::Binary {
            start.scale = BINARY_SCALE;
        }
        let mut evidence = Evidence::new(&response.rows, &axes, link, variation);
        evidence.least_noise = response.least_noise(link);
        evidence.follows_fit = is_objective;
        if response.role == Role::Limit
            && !link.is_plain()
            && self.state.goal.limits.len() <= SCREENED.0
        {
            let breach = last.breach.unwrap_or(f64::INFINITY);
            let prices = prices::ratios(self.state, &axes);
            evidence.parts = Parts::against(&axes, trade_offs, prices, response.sign, breach);
        }
        let process = Process::fit(evidence, start, steps, self.halt)?;
        Ok(process.inspect(|process| {
            let excesses = process.latents.iter().map(|latent| response.sign * latent);
            last.breach = Some(excesses.fold(0.0, f64::max));
            last.parameters = Some(process.parameters.clone());
        }))
    }

    /// For each variable, its range in radii and the objective's slope over a radius at the centre.
    pub fn trade_offs(&self) -> Vec<(f64, f64)> {
        let (objective, window) = (&self.terms[0], &self.state.window);
        let mut cursor = Cursor::new(&objective.surface, &self.axes.centre());
        let here = cursor.peek(&[]);
        let trade_off = |(k, axis): (usize, &Axis)| {
            let span = axis.coordinate(window.high[k]) - axis.coordinate(window.low[k]);
            // A given cost may have no value beyond a bound.
            let mut steps = [1, -1]
                .into_iter()
                .map(|side| side as f64 * (cursor.peek(&[(k, axis.centre + side)]) - here));
            let step = steps.find(|step| step.is_finite()).unwrap_or(0.0);
            (span.max(1.0), objective.sign * step * axis.radius)
        };
        self.axes.0.iter().enumerate().map(trade_off).collect()
    }

    /// Each point's signed prediction for each term.
    pub fn predict(&self, points: &[&[i64]]) -> Result<Vec<Vec<Prediction>>, Halted> {
        let mut all = vec![Vec::with_capacity(self.terms.len()); points.len()];
        for (points, all) in points.chunks(CHUNK).zip(all.chunks_mut(CHUNK)) {
            for term in &self.terms {
                self.halt.check()?;
                for (own, prediction) in all.iter_mut().zip(term.predict(points)) {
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
        let fit = |(term, prediction): (&Term, &Prediction)| {
            let ((error, noise), process) = (term.deviations(prediction), term.surface.process());
            Fit {
                link: process.map_or("known", |process| process.link.name()),
                rows: term.rows,
                mean: term.mean(prediction.mean),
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
            fits: self.terms.iter().zip(&aim.predictions).map(fit).collect(),
        }
    }
}
