//! The test of a selection's winner on fresh streams.
//!
//! SAR promises nothing. AK and AK+ assume normal outputs, and promise only that the winner is within
//! epsilon of each limit.

use super::Ledger;
use crate::claim::tail_estimate::could_meet;
use crate::claim::{
    Assessment, Forecast, Knowledge, SMALLEST_TEST, SPENT_ERROR, Tail, TailEstimate, Test,
    TestPlan, busy_days, days,
};
use crate::stats::normal_cdf;
use crate::{Limit, Randomness};

/// The chance of passing that the test is sized for.
const POWER: f64 = 0.98;
/// It is left out if it would take more than this many times the winner's replications, and more
/// than `ALWAYS_AFFORDABLE`.
const LONGEST: u64 = 100;
const ALWAYS_AFFORDABLE: u64 = 10_000;

/// The evidence on `candidate`: all of its own replications, of which `days` had no part in choosing
/// it, and the bad days of its rivals.
pub fn assessment(
    ledger: &Ledger,
    (candidate, days): (usize, u64),
    error: f64,
    randomness: Randomness,
) -> Assessment<'_> {
    let sample = ledger.sample(candidate);
    let tail_estimate = |limit: &Limit| {
        let (own, support) = (&sample[limit.output], &ledger.supports[limit.output]);
        let rivals = (0..ledger.len()).filter(|&rival| rival != candidate);
        let rivals = rivals.map(|rival| &ledger.sample(rival)[limit.output]);
        let heard = rivals.filter(|rival| rival.count() > 1 && could_meet(rival, limit));
        let mut tail_estimate = TailEstimate::of(heard.chain([own]), limit.sign(), days);
        if tail_estimate.reach == 0.0 && support.noisy {
            tail_estimate.reach = (support.extreme(limit.sign()) - own.mean()).abs();
        }
        tail_estimate.reach *=
            busy_days::stretch(&ledger.terms, limit.output, [sample].into_iter());
        tail_estimate
    };
    Assessment {
        goal: &ledger.goal,
        knowledge: Knowledge {
            supports: &ledger.supports,
            terms: &ledger.terms,
            randomness,
        },
        error,
        sample,
        own: sample,
        is_fresh: false,
        tail_estimates: ledger.goal.limits.iter().map(tail_estimate).collect(),
        failure_rate: ledger.failures(candidate) as f64 / ledger.attempts(candidate) as f64,
        chances: 1,
    }
}

/// What SAR keeps of `budget` until it has a winner: ample days, within a third and a half.
pub fn reserve(budget: u64, error: f64) -> u64 {
    days::to_see(days::UNCOMMON, error).clamp(budget / 3, budget / 2)
}

/// The part of `room` that the test of SAR's winner needs; none if it could not pass.
pub fn need(ledger: &Ledger, winner: usize, error: f64, room: u64) -> u64 {
    let fewest = assessment(ledger, (winner, 0), error, Randomness::Unknown)
        .days_wanted()
        .0;
    if !ledger.goal.is_met(&ledger.means(winner)) || room < fewest.max(SMALLEST_TEST) {
        return 0;
    }
    size(ledger, winner, error, &[]).map_or(room, |planned| planned.min(room))
}

/// The winner is taken to be as far inside each limit as its sample shows, or else `epsilons` inside.
fn forecasts(ledger: &Ledger, winner: usize, epsilons: &[f64]) -> Vec<Forecast> {
    let forecast = |(index, limit): (usize, &Limit)| {
        let sample = &ledger.sample(winner)[limit.output];
        let error = sample.std() / (ledger.count(winner) as f64).sqrt();
        let excess = limit.excess(sample.mean()) + 2.0 * error;
        Forecast {
            excess: excess.min(-epsilons.get(index).unwrap_or(&0.0)),
            noise: sample.std(),
            ..Forecast::default()
        }
    };
    ledger
        .goal
        .limits
        .iter()
        .enumerate()
        .map(forecast)
        .collect()
}

/// The replications for each success, as some of a test's will fail too.
fn waste(ledger: &Ledger, winner: usize) -> f64 {
    ledger.attempts(winner) as f64 / ledger.count(winner) as f64
}

/// The replications of the smallest test that the winner would pass. `None` if that is too long.
pub fn size(ledger: &Ledger, winner: usize, error: f64, epsilons: &[f64]) -> Option<u64> {
    let mut assessment = assessment(ledger, (winner, 0), error, Randomness::Unknown);
    let forecasts = forecasts(ledger, winner, epsilons);
    // Whether a simulator that has not varied is random is unknown here, so it may be.
    let days = self::assessment(ledger, (winner, 0), error, Randomness::Drawn)
        .days_wanted()
        .1;
    let counts = std::iter::successors(Some(days.max(SMALLEST_TEST)), |n| Some(n + n / 16));
    let longest = ALWAYS_AFFORDABLE.max(LONGEST * ledger.count(winner));
    let count = counts
        .take_while(|&count| count <= longest)
        .find(|&count| {
            assessment
                .tail_estimates
                .iter_mut()
                .for_each(|tail_estimate| tail_estimate.days = count);
            let (trial, tails) = (
                TestPlan::new(count, SPENT_ERROR * error),
                assessment.tails(),
            );
            let expected = tails.iter().copied().zip(forecasts.iter().copied());
            let chance = |(tail, forecast): (Tail, Forecast)| {
                normal_cdf(trial.score(&tail.rescale(forecast), tail).0)
            };
            expected.map(chance).product::<f64>() >= POWER
        })?;
    Some((waste(ledger, winner) * count as f64).ceil() as u64)
}

/// The winner's test, of `planned` replications.
pub fn test(ledger: &Ledger, winner: usize, error: f64, planned: u64) -> Test {
    let sizes = (planned, (planned as f64 / waste(ledger, winner)) as u64);
    let forecasts = forecasts(ledger, winner, &[]);
    Test::new(
        &ledger.goal,
        &ledger.terms,
        SPENT_ERROR * error,
        sizes,
        &forecasts,
    )
}
