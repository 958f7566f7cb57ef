//! The test of a sequential procedure's winner on fresh streams.
//!
//! AK and AK+ assume normal outputs, and promise only that the winner is within epsilon of each limit.

use super::Ledger;
use crate::claim::tail_estimate::could_meet;
use crate::claim::{
    Assessment, Forecast, Knowledge, SMALLEST_TEST, SPENT_ERROR, Tail, TailEstimate, Test,
    TestPlan, busy_days,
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
        leaks: false,
        chances: 1,
    }
}

/// The smallest test that a winner would pass if it is as far inside each limit as its sample shows,
/// or else `epsilons` inside. `None` if that is too long, or there is no limit.
pub fn plan(ledger: &Ledger, winner: usize, error: f64, epsilons: &[f64]) -> Option<Test> {
    if ledger.goal.limits.is_empty() {
        return None;
    }
    let mut assessment = assessment(ledger, (winner, 0), error, Randomness::Unknown);
    let (goal, seen, level) = (&ledger.goal, ledger.count(winner), SPENT_ERROR * error);
    let forecast = |(limit, epsilon): (&Limit, &f64)| {
        let sample = &assessment.sample[limit.output];
        let excess = limit.excess(sample.mean()) + 2.0 * sample.std() / (seen as f64).sqrt();
        Forecast {
            excess: excess.min(-epsilon),
            noise: sample.std(),
            ..Forecast::default()
        }
    };
    let forecasts: Vec<Forecast> = goal.limits.iter().zip(epsilons).map(forecast).collect();
    // Whether a simulator that has not varied is random is unknown here, so it may be.
    let days = self::assessment(ledger, (winner, 0), error, Randomness::Drawn).ample_days();
    // Some of the test's replications will fail too.
    let waste = ledger.attempts(winner) as f64 / seen as f64;
    let counts = std::iter::successors(Some(days.max(SMALLEST_TEST)), |n| Some(n + n / 16));
    let mut counts = counts.take_while(|&count| count <= ALWAYS_AFFORDABLE.max(LONGEST * seen));
    counts.find_map(|count| {
        assessment
            .tail_estimates
            .iter_mut()
            .for_each(|tail_estimate| tail_estimate.days = count);
        let (trial, tails) = (TestPlan::new(count, level), assessment.tails());
        let expected = tails.iter().copied().zip(forecasts.iter().copied());
        let chance = |(tail, forecast): (Tail, Forecast)| {
            normal_cdf(trial.score(&tail.rescale(forecast), tail).0)
        };
        let planned = (waste * count as f64).ceil() as u64;
        (expected.map(chance).product::<f64>() >= POWER)
            .then(|| Test::new(goal, &ledger.terms, level, (planned, count), &forecasts))
    })
}
