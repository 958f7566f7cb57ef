//! The scenarios in which a round's designs run: mostly those that could be the ones that bind.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::fitting::FEW_VARIABLES;
use super::optima::Optima;
use super::schedule::Round;
use crate::compass::State;
use crate::protocol::streams::SolverRng;

/// The part of a round that is spread evenly, where the objective is a noisy mean over all scenarios.
const EVEN_SHARE: f64 = 0.3;
/// The aim's replications, and those of designs that are raced, are divided in so many parts.
const PARTS: usize = 4;
/// Screening compares designs within one scenario. So with many variables, a round has only so many.
const SCREENED_IN: usize = 2;

/// Each scenario's share of the replications.
#[derive(Debug, Clone, Default)]
pub struct Shares {
    /// There are none until there is a model, and then all take turns.
    shares: Vec<f64>,
    turn: usize,
}

impl Shares {
    /// A scenario's weight in a response is its error at the aim, times the density of its mean at the
    /// level that counts: the worst of those held, or the margin inside a limit if that is higher.
    pub fn update(&mut self, optima: &Optima) {
        let (model, aim) = (optima.pool.model, optima.aim());
        let (scenarios, state) = (model.state.terms.scenarios, model.state);
        if scenarios.count() == 1 {
            return;
        }
        let mut weights = vec![f64::MIN_POSITIVE; scenarios.count()];
        for j in usize::from(!scenarios.is_worst)..=state.goal.limits.len() {
            let (response, worst, margin) =
                (&model.responses[j], &aim.predictions[j], optima.margins[j]);
            let level = if j == 0 {
                worst.mean
            } else {
                worst.mean.max(-margin)
            };
            let each = response.predict_each(&aim.point, scenarios.count());
            for (weight, own) in weights
                .iter_mut()
                .zip(&each)
                .filter(|_| worst.variance > 0.0)
            {
                let error = response.one_sided_error(own, worst);
                let z = (own.mean - level) / error.hypot(worst.error()).hypot(margin);
                *weight += error / worst.error() * (-0.5 * z * z).exp();
            }
        }
        let is_noisy_mean = state.data.has_noisy_objective() && !scenarios.is_worst;
        let (even, total) = (
            f64::from(is_noisy_mean) * EVEN_SHARE,
            weights.iter().sum::<f64>(),
        );
        let share = |weight: &f64| (1.0 - even) * weight / total + even / weights.len() as f64;
        self.shares = weights.iter().map(share).collect();
    }

    /// So many of `scenarios`, by systematic sampling.
    fn draw(&mut self, scenarios: usize, count: usize, rng: &mut SolverRng) -> Vec<usize> {
        if self.shares.is_empty() {
            self.turn += count;
            return (self.turn - count..self.turn)
                .map(|at| at % scenarios)
                .collect();
        }
        let (mut reached, mut drawn) = (rng.random::<f64>(), Vec::new());
        for (scenario, share) in self.shares.iter().enumerate() {
            reached += share * count as f64;
            drawn.resize((reached as usize).clamp(drawn.len(), count), scenario);
        }
        drawn.resize(count, scenarios - 1);
        drawn.shuffle(rng);
        drawn
    }

    /// Gives each design of a `round` its scenarios. Most have one, as each makes a row of the model.
    pub fn deal(&mut self, state: &State, round: &mut Round, rng: &mut SolverRng) {
        let scenarios = state.terms.scenarios.count();
        if scenarios == 1 || round.points.is_empty() {
            return;
        }
        if round.is_even {
            round.scenarios = vec![self.draw(scenarios, PARTS, rng); round.points.len()];
            return;
        }
        let count = round.points.len();
        let ways = match state.window.low.len() > FEW_VARIABLES {
            true => SCREENED_IN.min(count),
            false => count,
        };
        let each = self
            .draw(scenarios, ways, rng)
            .into_iter()
            .cycle()
            .take(count);
        round.scenarios = each.map(|scenario| vec![scenario]).collect();
        if round.extra > 0.0 {
            round.scenarios[0] = self.draw(scenarios, PARTS, rng);
        }
    }
}
