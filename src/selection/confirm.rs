//! The test of a sequential procedure's winner on fresh streams.
//!
//! AK and AK+ assume normal outputs, and promise only that the winner is within epsilon of each limit.

use super::Ledger;
use crate::claim::sighting::could_meet;
use crate::claim::{
    Case, Guess, Knowledge, SMALLEST_TEST, SPENT_ERROR, Sighting, Tail, Test, Trial,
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
pub fn case(
    ledger: &Ledger,
    (candidate, days): (usize, u64),
    error: f64,
    randomness: Randomness,
) -> Case<'_> {
    let sample = ledger.sample(candidate);
    let sighting = |limit: &Limit| {
        let (own, character) = (&sample[limit.output], &ledger.characters[limit.output]);
        let rivals = (0..ledger.len()).filter(|&rival| rival != candidate);
        let rivals = rivals.map(|rival| &ledger.sample(rival)[limit.output]);
        let heard = rivals.filter(|rival| rival.count() > 1 && could_meet(rival, limit));
        let mut sighting = Sighting::of(heard.chain([own]), limit.sign(), days);
        if sighting.reach == 0.0 && character.noisy {
            sighting.reach = (character.extreme(limit.sign()) - own.mean()).abs();
        }
        sighting
    };
    Case {
        goal: &ledger.goal,
        knowledge: Knowledge {
            characters: &ledger.characters,
            terms: &ledger.terms,
            randomness,
        },
        error,
        sample,
        own: sample,
        is_fresh: false,
        sightings: ledger.goal.limits.iter().map(sighting).collect(),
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
    let mut case = case(ledger, (winner, 0), error, Randomness::Unknown);
    let (goal, seen, level) = (&ledger.goal, ledger.count(winner), SPENT_ERROR * error);
    let guess = |(limit, epsilon): (&Limit, &f64)| {
        let sample = &case.sample[limit.output];
        let excess = limit.excess(sample.mean()) + 2.0 * sample.std() / (seen as f64).sqrt();
        Guess {
            excess: excess.min(-epsilon),
            noise: sample.std(),
            ..Guess::default()
        }
    };
    let guesses: Vec<Guess> = goal.limits.iter().zip(epsilons).map(guess).collect();
    // Whether a simulator that has not varied is random is unknown here, so it may be.
    let days = self::case(ledger, (winner, 0), error, Randomness::Drawn).ample_days();
    // Some of the test's replications will fail too.
    let waste = ledger.attempts(winner) as f64 / seen as f64;
    let counts = std::iter::successors(Some(days.max(SMALLEST_TEST)), |n| Some(n + n / 16));
    let mut counts = counts.take_while(|&count| count <= ALWAYS_AFFORDABLE.max(LONGEST * seen));
    counts.find_map(|count| {
        case.sightings
            .iter_mut()
            .for_each(|sighting| sighting.days = count);
        let (trial, tails) = (Trial::new(count, level), case.tails());
        let expected = tails.iter().copied().zip(guesses.iter().copied());
        let chance =
            |(tail, guess): (Tail, Guess)| normal_cdf(trial.score(&tail.rescale(guess), tail).0);
        let planned = (waste * count as f64).ceil() as u64;
        (expected.map(chance).product::<f64>() >= POWER)
            .then(|| Test::new(goal, &ledger.terms, level, (planned, count), &guesses))
    })
}
