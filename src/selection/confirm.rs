//! The test of a selection's winner on fresh streams.
//!
//! SAR promises nothing. AK and AK+ assume normal outputs, and promise only that the winner is within
//! epsilon of each limit.

use crate::claim::scope::{FEWEST_DAYS, SPENT_ERROR, days_to_confirm};
use crate::claim::{Forecast, Significance};
use crate::confirm::attempts_for;
use crate::data::Observations;
use crate::stats::normal_cdf;
use crate::{Limit, Randomness};

/// The chance of passing that the test is sized for.
const POWER: f64 = 0.98;
/// It is left out if it would take more than this many times the winner's replications, and more
/// than `ALWAYS_AFFORDABLE`.
const LONGEST: u64 = 100;
const ALWAYS_AFFORDABLE: u64 = 10_000;

/// What SAR keeps of `budget` until it has a winner: the days that confirm, within a third and a half.
pub fn reserve(budget: u64, alpha: f64) -> u64 {
    days_to_confirm(alpha).clamp(budget / 3, budget / 2)
}

/// The part of `room` that the test of SAR's winner needs; none if it could not pass.
pub fn need(data: &Observations, winner: usize, alpha: f64, room: u64) -> u64 {
    if !data.goal.is_met(&data.design(winner).means()) || room < FEWEST_DAYS {
        return 0;
    }
    size(data, winner, alpha, &[]).map_or(room, |planned| planned.min(room))
}

/// The replications of the smallest test that would confirm the winner. `None` if that is too long.
/// It is taken to be as far inside each limit as its sample shows, or else `epsilons` inside.
pub fn size(data: &Observations, winner: usize, alpha: f64, epsilons: &[f64]) -> Option<u64> {
    // Whether a simulator that has not varied is random is unknown here, so it may be.
    let output = data.knowledge(Randomness::Drawn).outputs();
    let (limits, sample) = (&data.goal.limits, data.design(winner).sample());
    let forecast = |(index, limit): (usize, &Limit)| {
        let (own, sign) = (&sample[limit.output], limit.sign());
        let noise = own.std().max(0.0);
        let excess = limit.excess(own.mean()) + 2.0 * noise / (own.count() as f64).sqrt();
        Forecast {
            excess: excess.min(-epsilons.get(index).unwrap_or(&0.0)),
            noise,
            tilt: (sign * own.cubes() / own.squares()).max(0.0),
            cap: Some(limit.excess(output(limit.output).cap(sign))).filter(|cap| cap.is_finite()),
            ..Forecast::default()
        }
    };
    let forecasts: Vec<Forecast> = limits.iter().enumerate().map(forecast).collect();
    let least = match limits
        .iter()
        .all(|own| output(own.output).is_closed(own.sign()))
    {
        true => FEWEST_DAYS,
        false => days_to_confirm(alpha),
    };
    let (significance, longest) = (
        Significance::new(SPENT_ERROR * alpha),
        LONGEST * data.design(winner).count(),
    );
    let would_pass = |&days: &u64| {
        let scores = forecasts
            .iter()
            .map(|own| own.score(significance, days as f64));
        scores.map(normal_cdf).product::<f64>() >= POWER
    };
    let counts = std::iter::successors(Some(least), |days| Some(days + days / 16));
    let mut counts = counts.take_while(|&days| days <= longest.max(ALWAYS_AFFORDABLE));
    let days = counts.find(would_pass)?;
    // Some of its replications will fail too, or have nothing to divide.
    let nonempty = limits.iter().map(|own| sample[own.output].count()).min()?;
    let share = nonempty as f64 / data.design(winner).attempts() as f64;
    Some(attempts_for(days, share))
}
