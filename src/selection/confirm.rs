//! The test of a selection's winner on fresh streams.
//!
//! SAR promises nothing. AK and AK+ assume normal outputs, and aim only at a winner that is less than
//! epsilon past each limit. For a normal output, its test takes up to about 14 (σ / epsilon)² days.

use crate::claim::scope::{FEWEST_DAYS, SPENT_ERROR, days_to_confirm};
use crate::claim::{Forecast, Significance, TestSizes};
use crate::compass::MAX_BUDGET;
use crate::confirm::{Test, attempts_for};
use crate::data::Observations;
use crate::protocol::orders::Order;
use crate::{Limit, Randomness};

/// The chance of passing that the test is sized for.
const POWER: f64 = 0.98;
/// It is left out if it would take more than this many times the winner's replications, and more
/// than `ALWAYS_AFFORDABLE`.
const LONGEST: u64 = 100;
const ALWAYS_AFFORDABLE: u64 = 10_000;

/// What SAR keeps of `budget` until it has a winner: the days that confirm, within a third and a half.
pub fn reserve(data: &Observations, budget: u64, alpha: f64) -> u64 {
    let sizes = TestSizes {
        scenarios: data.terms.scenarios,
        fewest: [days_to_confirm(alpha); 2],
        needs_all: data.has_noisy_objective(),
    };
    sizes.least(u64::MAX).clamp(budget / 3, budget / 2)
}

/// The part of `room` that the test of SAR's winner needs; none if it could not pass.
pub fn need(data: &Observations, winner: usize, alpha: f64, room: u64) -> u64 {
    let fewest = FEWEST_DAYS * data.terms.scenarios.count() as u64;
    if !data.goal.is_met(&data.design(winner).means()) || room < fewest {
        return 0;
    }
    let planned = Outlook::new(data, winner, alpha).size(&[]);
    planned.map_or(room, |planned| planned.min(room))
}

/// How the winner's test is likely to go.
pub struct Outlook {
    forecasts: Vec<Forecast>,
    sizes: TestSizes,
    alpha: Significance,
    /// The winner's replications, and the share of its attempts that had something to say.
    count: u64,
    share: f64,
}

impl Outlook {
    pub fn new(data: &Observations, winner: usize, alpha: f64) -> Self {
        // Whether a simulator that has not varied is random is unknown here, so it may be.
        let output = data.knowledge(Randomness::Drawn).outputs();
        let (limits, scenarios, winner) =
            (&data.goal.limits, data.terms.scenarios, data.design(winner));
        let sample = |scenario| {
            winner
                .cell(scenario)
                .map_or(winner.sample(), |own| own.sample())
        };
        let forecast = |(scenario, limit): (usize, &Limit)| {
            let (own, sign) = (&sample(scenario)[limit.output], limit.sign());
            let noise = own.std().max(0.0);
            Forecast {
                scenario,
                excess: limit.excess(own.mean()),
                error: noise / (own.count() as f64).sqrt(),
                noise,
                tilt: (sign * own.cubes() / own.squares()).max(0.0),
                cap: Some(limit.excess(output(limit.output).cap(sign)))
                    .filter(|cap| cap.is_finite()),
                ..Forecast::default()
            }
        };
        let held = scenarios.held_of(&data.goal, |s, output| sample(s)[output].mean());
        let each = held.flat_map(|s| limits.iter().map(move |own| (s, own)));
        let is_closed = |own: &Limit| output(own.output).is_closed(own.sign());
        let least = match limits.iter().all(is_closed) {
            true => FEWEST_DAYS,
            false => days_to_confirm(alpha),
        };
        // Some of its replications will fail too, or have nothing to divide.
        let nonempty = |own: &Limit| {
            winner
                .cells()
                .map(|cell| cell.sample()[own.output].count())
                .sum()
        };
        let nonempty: Option<u64> = limits.iter().map(nonempty).min();
        Self {
            forecasts: each.map(forecast).collect(),
            sizes: TestSizes {
                scenarios,
                fewest: [FEWEST_DAYS, least],
                needs_all: data.has_noisy_objective(),
            },
            alpha: Significance::new(SPENT_ERROR * alpha),
            count: winner.count(),
            share: nonempty.unwrap_or(0) as f64 / winner.attempts() as f64,
        }
    }

    /// The replications of the smallest test that would confirm it. `None` if that is too long.
    /// It is taken to be as far inside each limit as its sample shows, or else `epsilons` inside.
    pub fn size(&self, epsilons: &[f64]) -> Option<u64> {
        let shown = |(index, own): (usize, &Forecast)| Forecast {
            excess: (own.excess + 2.0 * own.error).min(-epsilons.get(index).unwrap_or(&0.0)),
            error: 0.0,
            ..*own
        };
        let forecasts: Vec<_> = self.forecasts.iter().enumerate().map(shown).collect();
        let would_pass =
            |&days: &u64| self.sizes.power(&forecasts, self.alpha, days as f64) >= POWER;
        let least = self.sizes.least(u64::MAX);
        let counts = std::iter::successors(Some(least), |days| Some(days + days / 16));
        let longest = (LONGEST * self.count).max(ALWAYS_AFFORDABLE).max(least);
        let days = counts
            .take_while(|&days| days <= longest)
            .find(would_pass)?;
        Some(attempts_for(days, self.share).max(self.attempted().least(u64::MAX)))
    }

    fn attempted(&self) -> TestSizes {
        let fewest = self
            .sizes
            .fewest
            .map(|days| attempts_for(days, self.share).min(MAX_BUDGET));
        TestSizes {
            fewest,
            ..self.sizes
        }
    }

    /// Gives the `test` so many `replications`.
    pub fn order(&self, test: &mut Test, replications: u64) -> Vec<Order> {
        let held = test.days.held.insert(self.sizes.held(&self.forecasts));
        let more = self
            .attempted()
            .divide(&self.forecasts, held, self.alpha, replications);
        test.extend(&more)
    }
}
