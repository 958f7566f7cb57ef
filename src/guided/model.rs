//! A surface for the objective, for each limit and for the chance of failing.

use std::cell::OnceCell;

use super::Tuning;
use super::focus::{self, Data};
use super::pool::Candidate;
use super::prices;
use super::response::{Response, Role, responses};
use super::term::Term;
use crate::compass::State;
use crate::compass::archive::Archive;
use crate::protocol::halt::{Halt, Halted};
use crate::surrogate::{
    Axes, Axis, Cursor, Evidence, Formula, Hyperparameters, Parts, Prediction, PriceRatio, Process,
    Surface, Variation,
};
use crate::{Fit, Guidance};

/// Predictions are made this many at a time, which keeps each step short.
const CHUNK: usize = 128;
/// The root mean square distance of two points of a range, as a part of it.
const TYPICAL_GAP: f64 = 0.41;

/// The logit scale has no place for a share of 0 or 1.
const FAILURE_AIMS: (f64, f64) = (0.002, 0.98);

/// What one fit hands on to the next.
#[derive(Debug, Clone, Default)]
pub struct Memory {
    /// Where to centre the model, and the value from which to measure the objective.
    pub centre: Option<(Vec<i64>, f64)>,
    /// Each term's hyperparameters, and the worst that it was fitted to be at any design.
    terms: Vec<Option<(Hyperparameters, f64)>>,
    /// How many designs and visits there had been at the last tuning.
    tuned_at: (usize, usize),
    /// The least part of each range that the radii may narrow to.
    least_radius: f64,
    /// Whether the best designs have failed too often, while others plainly fail less.
    pub can_fail_less: bool,
}

impl Memory {
    /// The share of failures that the search keeps under.
    pub fn failure_aim(&self, state: &State, tuning: &Tuning) -> f64 {
        let aim = if self.can_fail_less {
            tuning.failure_room * state.terms.max_failure_rate
        } else {
            state.usual_failures()
        };
        aim.clamp(FAILURE_AIMS.0, FAILURE_AIMS.1)
    }

    /// Whether enough is new for the hyperparameters to be tuned. If so, this counts as a tuning.
    fn take_tuning(&mut self, archive: &Archive, tuning: &Tuning) -> bool {
        let visits = archive.designs.iter().map(|design| design.visits.len());
        let (designs, visits) = (archive.designs.len(), visits.sum::<usize>());
        let is_due = designs as f64 >= tuning.retuning.0 * self.tuned_at.0 as f64
            || visits as f64 >= tuning.retuning.1 * self.tuned_at.1 as f64;
        if is_due {
            self.tuned_at = (designs, visits);
        }
        is_due
    }
}

pub struct Model<'a> {
    pub state: &'a State,
    pub tuning: Tuning,
    pub halt: Halt<'a>,
    pub axes: Axes,
    /// The visited designs that it was given.
    pub designs: Vec<usize>,
    /// The objective, each limit, and then the failures, if there are any nearby.
    pub terms: Vec<Term>,
    prices: OnceCell<Vec<PriceRatio>>,
}

impl<'a> Model<'a> {
    /// `None` where there is nothing to fit, or the outputs are too large to.
    pub fn fit(
        state: &'a State,
        tuning: Tuning,
        memory: &mut Memory,
        halt: Halt<'a>,
    ) -> Result<Option<Self>, Halted> {
        let (goal, archive) = (&state.goal, state.known());
        let by_samples = || {
            archive.best(goal).map(|best| {
                (
                    archive.points[best].clone(),
                    archive.designs[best].all[goal.objective].mean(),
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
        let axes = focus::axes(state, &tuning, &centre, memory.least_radius);
        let data = Data::new(state, &tuning, &axes);
        let is_due = memory.take_tuning(archive, &tuning);
        memory.terms.resize(goal.limits.len() + 2, None);
        let responses = responses(
            state,
            &tuning,
            &data,
            (best, memory.failure_aim(state, &tuning)),
        );
        let mut model = Self {
            state,
            tuning,
            halt,
            axes,
            designs: data.designs,
            terms: Vec::new(),
            prices: OnceCell::new(),
        };
        for (response, last) in responses.iter().zip(&mut memory.terms) {
            let Some(surface) = model.surface(response, last, is_due)? else {
                return Ok(None);
            };
            let smoothed = response.smoothing.as_ref().zip(surface.process());
            let calibration = smoothed
                .map(|(smoothing, process)| smoothing.calibrate(&process.latents, &model.tuning));
            model.terms.push(Term {
                surface,
                sign: calibration.map_or(response.sign, |own| own.sign),
                calibration,
                rows: response.rows.len(),
                is_tested: response.role == Role::Limit && state.settings.confidence.is_some(),
            });
        }
        let limits = model.terms[1..=goal.limits.len()]
            .iter()
            .map(|term| &term.surface);
        let noises = limits
            .filter(|surface| !surface.link().is_plain())
            .map(|surface| surface.noise(0.0));
        let blur = noises.fold(0.0, f64::max) / (archive.spent as f64).sqrt();
        memory.least_radius = (model.tuning.resolution * blur).min(TYPICAL_GAP);
        memory.can_fail_less |= model.can_fail_less();
        Ok(Some(model))
    }

    fn can_fail_less(&self) -> bool {
        let failures = self.terms.get(1 + self.state.goal.limits.len());
        let process = failures.and_then(|term| term.surface.process());
        let process = process.filter(|_| self.state.known().chance_failures() > 0.0);
        process.is_some_and(|process| {
            let aim = self.tuning.failure_room * self.state.terms.max_failure_rate;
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

    /// Fits the next term, starting from its `last` fit, which it replaces.
    fn surface(
        &self,
        response: &Response,
        last: &mut Option<(Hyperparameters, f64)>,
        is_due: bool,
    ) -> Result<Option<Surface>, Halted> {
        self.halt.check()?;
        if response.rows.is_empty() {
            return Ok(None);
        }
        if let Some(cost) = self
            .state
            .cost
            .as_ref()
            .filter(|_| response.role == Role::Objective)
        {
            return Ok(Some(Surface::Given(Formula::new(
                cost.clone(),
                &response.rows,
                response.reference,
            ))));
        }
        let (tuning, (link, variation)) = (&self.tuning, response.scale());
        let is_bernoulli = response.role == Role::Limit && variation == Variation::Binary;
        // A yes-or-no output that has not varied yet may be a rare event, and is no plane.
        if !is_bernoulli && let Some(plane) = response.plane(self.state.space.freedom()) {
            return Ok(Some(Surface::Known(plane)));
        }
        let priors = match response.role {
            Role::Objective => tuning.objective_priors(),
            _ if is_bernoulli => tuning.bernoulli_priors(),
            _ => tuning.priors,
        };
        let (start, worst, steps) = match last.take() {
            Some((start, worst)) => (start, worst, if is_due { tuning.tuning_steps.1 } else { 0 }),
            None => (
                Hyperparameters::expected(&priors, &self.axes),
                f64::INFINITY,
                tuning.tuning_steps.0,
            ),
        };
        let mut evidence = Evidence::new(&response.rows, &self.axes, link, variation, &priors);
        evidence.least_noise = response.least_noise(link, tuning);
        evidence.follows_fit = response.role == Role::Objective;
        if response.role == Role::Limit
            && !link.is_plain()
            && self.axes.0.iter().any(|axis| !axis.is_choice)
            && self.state.goal.limits.len() <= tuning.most_sums
        {
            evidence.parts = Some(Parts::against(
                &self.axes,
                &self.trade_offs(),
                self.prices
                    .get_or_init(|| prices::ratios(self.state, &self.axes)),
                response.sign,
                tuning.part_priors(worst),
            ));
        }
        let process = Process::fit(evidence, start, steps, self.halt)?;
        Ok(process.map(|process| {
            let worst = process
                .latents
                .iter()
                .map(|latent| response.sign * latent)
                .fold(0.0, f64::max);
            *last = Some((process.parameters.clone(), worst));
            Surface::Fitted(Box::new(process))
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

    /// How far inside each term's bound the search aims, if a test will have `replications`.
    pub fn margins(&self, replications: f64) -> Vec<f64> {
        let margin = |term: &Term| {
            term.capped_margin(
                self.tuning.margin * term.test_error(replications),
                &self.tuning,
            )
        };
        self.terms.iter().map(margin).collect()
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
                lengths: process.map_or_else(Vec::new, Process::lengths),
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
