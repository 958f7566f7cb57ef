//! What a claim leaves aside. A day is one random stream.
//!
//! No test of a mean holds for every law, because a bad enough day may be too rare to have come
//! (Bahadur and Savage, 1956). Let q be the value that one day in N exceeds. If the worst day of a test
//! is at least q, its pass is a pass for min(Y, q), whatever the cap. So the claim is about that, and
//! a part of the error pays for the chance that no day reached q.
//!
//! Each limit has its own worst days. Those of a ratio a / b are the days with the worst a - limit b.

/// The default, and that of the intervals where no claim is asked for.
pub const USUAL_CONFIDENCE: f64 = 0.95;
/// The part of the allowed error that the tests spend.
pub const SPENT_ERROR: f64 = 0.9;
/// A pass on fewer days leaves so many aside that it is no verdict.
pub const FEWEST_DAYS: u64 = 30;
/// A pass is provisional while a kind of day this frequent could have gone unseen.
const UNCOMMON: f64 = 1.0 / 50.0;

/// The part of a day that each counts for, in a claim about the worst `share` of days. Under a tenth,
/// the days that a test leaves aside would otherwise be most of those. A confirmed tail so has about 15 days.
pub fn worth_of_a_day(share: f64) -> f64 {
    (10.0 * share + 1e-9).min(1.0)
}

/// N for a test of so many `days`: the largest with (1 - 1/N)^days within the rest of the `error`.
/// That is about days / 5.3 for an `error` of 5%.
pub fn one_day_in(days: u64, error: f64) -> u64 {
    let unseen = (1.0 - SPENT_ERROR) * error;
    ((-1.0 / (unseen.ln() / days as f64).exp_m1()) as u64).max(1)
}

/// The days on which a pass is confirmed: the fewest with (1 - UNCOMMON)^days within the `error`, which are
/// 149 at 5%. A confidence under 95% does not lower them.
pub fn days_to_confirm(error: f64) -> u64 {
    (error.min(0.05).ln() / (-UNCOMMON).ln_1p()).ceil() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_are_those_of_the_zero_failure_tables() {
        assert_eq!([0.2, 0.05, 0.01].map(days_to_confirm), [149, 149, 228]);
        for days in [30, 149, 1000] {
            let misses = |n: u64| (1.0 - 1.0 / n as f64).powi(days as i32);
            let n = one_day_in(days, 0.05);
            assert!(misses(n) <= 0.005 && misses(n + 1) > 0.005);
        }
    }
}
