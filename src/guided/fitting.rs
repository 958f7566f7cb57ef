//! How one response's surface is fitted: on which variables, and from which start.

use super::prices;
use super::response::{ResponseData, Role, part};
use super::trust_region::{self, TrainingSet};
use crate::compass::State;
use crate::protocol::halt::{Halt, Halted};
use crate::surrogate::{
    Axes, Composite, Formula, GaussianProcess, Hyperparameters, MarginalLikelihood, NoiseKind,
    Plane, PriorMean, Screen, Surface, TradeOff,
};

/// Steps of tuning at a surface's first fit, and at later ones, which start from the last.
const TUNING_STEPS: usize = 15;
const RETUNING_STEPS: usize = 5;
/// A yes-or-no limit is expected to depart far less from its sum of parts, as few events could not
/// tell that from luck.
const BINARY_SCALE: f64 = 0.06;
/// With more limits and variables than these, each limit is fitted on the variables that move it.
/// In a roster, an hour's limit depends on a few variables of hundreds.
const FEW_LIMITS: usize = 3;
/// Of fewer, a limit often depends on all, and screening would drop some that matter.
pub const FEW_VARIABLES: usize = 6;
/// While those are unknown, a limit may take max(ALL_INPUTS / limits, LEAST_INPUTS).
const ALL_INPUTS: usize = 2000;
const LEAST_INPUTS: usize = 12;

/// Whether each of so many `responses` is fitted on its own few variables.
pub fn are_separate(responses: usize, axes: &Axes) -> bool {
    responses > FEW_LIMITS && axes.0.len() > FEW_VARIABLES
}

#[derive(Debug, Clone, Default)]
pub struct LastFit {
    /// The variables that screening has found, and those that it was fitted on.
    found: Vec<usize>,
    inputs: Vec<usize>,
    parameters: Option<Hyperparameters>,
    /// The furthest that it was past its bound at any design.
    violation: Option<f64>,
    plane: Option<Plane>,
}

/// What the surfaces of one model have in common.
pub struct Fitting<'a> {
    pub state: &'a State,
    pub halt: Halt<'a>,
    pub axes: Axes,
    pub training: &'a TrainingSet<'a>,
    /// Whether they are to be screened and tuned again.
    pub is_due: bool,
    pub screen: Option<Screen>,
    /// The objective's, once that has been fitted.
    pub trade_offs: Vec<TradeOff>,
}

impl Fitting<'_> {
    /// The surface of response `j`, unless it cannot be fitted. It is one of so many `alike`.
    pub fn surface(
        &mut self,
        j: usize,
        alike: usize,
        observed: &mut ResponseData,
        last: &mut LastFit,
    ) -> Result<Option<Surface>, Halted> {
        self.halt.check()?;
        if observed.rows.is_empty() {
            return Ok(None);
        }
        if let Some(surface) = self.exact(observed, last) {
            return Ok(Some(surface));
        }
        let (training, dimension) = (self.training, self.axes.0.len());
        let inputs = if !are_separate(alike, &self.axes) {
            (0..dimension).collect()
        } else if self.is_due || last.inputs.is_empty() {
            let most = (ALL_INPUTS / alike).max(LEAST_INPUTS);
            let screen = self.screen.get_or_insert_with(|| training.screen());
            screen.select(&training.means(j), &mut last.found, most)
        } else {
            last.inputs.clone()
        };
        if inputs != last.inputs {
            (last.inputs, last.parameters) = (inputs, None);
        }
        if last.inputs.len() < dimension && observed.smoothing.is_none() {
            observed.merge(&last.inputs);
        }
        let most = trust_region::most_rows(self.state, last.inputs.len());
        trust_region::thin(&mut observed.rows, most);
        let process = self.process(observed, last)?;
        Ok(process.map(|own| Surface::Fitted(Box::new(own))))
    }

    /// The objective's `surface`, or a composite of its parts if it has corners.
    pub fn with_parts(
        &mut self,
        surface: Surface,
        fits: &mut Vec<LastFit>,
    ) -> Result<Surface, Halted> {
        let (state, first) = (self.state, 1 + self.state.goal.limits.len());
        let corners = state
            .terms
            .corners(&state.goal)
            .filter(|_| surface.link().is_plain());
        let (whole, outputs, corners) = match (surface, corners) {
            (Surface::Fitted(whole), Some((outputs, corners))) => (whole, outputs, corners),
            (surface, _) => return Ok(surface),
        };
        let (count, mut parts) = (outputs.len(), Vec::new());
        fits.resize(count, LastFit::default());
        for ((j, output), last) in (first..).zip(outputs).zip(fits) {
            let mut observed = part(state, self.training, j, output);
            match self.surface(j, count, &mut observed, last)? {
                Some(own) => parts.push(own),
                None => return Ok(Surface::Fitted(whole)),
            }
        }
        Ok(Surface::Composite(Box::new(Composite {
            whole: *whole,
            parts,
            corners,
        })))
    }

    /// The surface of a response that needs no process.
    fn exact(&self, observed: &ResponseData, last: &mut LastFit) -> Option<Surface> {
        if let (Role::Objective, Some(cost)) = (observed.role, &self.state.cost) {
            return Some(Surface::Given(Formula::new(
                cost.clone(),
                &observed.rows,
                observed.reference,
            )));
        }
        // A yes-or-no output that has not varied yet may be a rare event, and is no plane.
        if observed.role == Role::Limit && matches!(observed.scale(), (_, NoiseKind::Binary)) {
            return None;
        }
        last.plane = observed.plane(self.state.space.freedom(), last.plane.take());
        last.plane.clone().map(Surface::Known)
    }

    /// Fits the next response, starting from its `last` fit, which it replaces.
    fn process(
        &self,
        observed: &ResponseData,
        last: &mut LastFit,
    ) -> Result<Option<GaussianProcess>, Halted> {
        let (axes, (link, noise_kind)) = (self.axes.of(&last.inputs), observed.scale());
        // Limits gain nothing by a shear.
        let is_objective = observed.role == Role::Objective;
        let (mut start, steps) = match last.parameters.take() {
            Some(start) => (start, if self.is_due { RETUNING_STEPS } else { 0 }),
            None => (Hyperparameters::expected(&axes, is_objective), TUNING_STEPS),
        };
        if observed.role == Role::Limit && noise_kind == NoiseKind::Binary {
            start.scale = BINARY_SCALE;
        }
        let scenarios = match observed.role {
            Role::Failures => 1,
            _ => self.state.terms.scenarios.count(),
        };
        let likelihood = MarginalLikelihood::new(&observed.rows, &axes, link, noise_kind);
        let mut likelihood = likelihood.in_scenarios(scenarios);
        likelihood.least_noise = observed.least_noise(link);
        likelihood.follows_fit = is_objective || observed.role == Role::Part;
        if observed.role == Role::Limit
            && !link.is_plain()
            && self.state.goal.limits.len() <= FEW_LIMITS
        {
            let violation = last.violation.unwrap_or(f64::INFINITY);
            let prices = prices::ratios(self.state, &axes);
            likelihood.prior_mean =
                PriorMean::against(&axes, &self.trade_offs, prices, observed.sign, violation);
        }
        let process = GaussianProcess::fit(likelihood, start, steps, self.halt)?;
        Ok(process.inspect(|process| {
            let excesses = process.latents.iter().map(|latent| observed.sign * latent);
            last.violation = Some(excesses.fold(0.0, f64::max));
            last.parameters = Some(process.parameters.clone());
        }))
    }
}
