//! How many different days a claim needs. A day is one random stream: designs that share a stream
//! have seen the same day.
//!
//! No test of a mean holds for every law (Bahadur and Savage, 1956), because a bad enough day may be
//! too rare to have come. So a run must see enough days for the less rare ones to have shown.

/// Nothing is confirmed while a kind of day this frequent could have gone unseen.
pub const COMMON: f64 = 1.0 / 20.0;
/// While one this frequent could have, a test keeps room for it.
pub const UNCOMMON: f64 = 1.0 / 50.0;
/// The same as [`COMMON`] for a random simulator in which nothing has varied, and whose output has had
/// one value everywhere. All of its randomness must be in events that have not come.
pub const RARE: f64 = 1.0 / 100.0;

/// With the fewest days that can confirm, an unseen bad day is taken to be this many standard deviations
/// out. That falls with the cube of the chance by which missing it exceeds the error allowed: at 95%,
/// to 2 deviations after 100 days, and to none after 149.
const UNSEEN_SIZE: f64 = 70.0;

/// The days after which an event of this `rate` has gone unseen with a chance of `error` at most.
pub fn to_see(rate: f64, error: f64) -> u64 {
    (error.ln() / (-rate).ln_1p()).ceil() as u64
}

/// The highest rate of an event that `days` miss with a chance of `error`.
pub fn unseen_rate(days: u64, error: f64) -> f64 {
    -(error.ln() / days as f64).exp_m1()
}

/// The standard deviations to allow for a bad day that `days` have not shown. With too few days
/// to confirm anything there are none, as they would make the answer dear for nothing.
pub fn unseen_reach(days: u64, error: f64) -> f64 {
    let fewest = to_see(COMMON, error);
    if days < fewest {
        return 0.0;
    }
    let excess = |days: u64| ((1.0 - UNCOMMON).powf(days as f64) - error).max(0.0);
    UNSEEN_SIZE * (excess(days) / excess(fewest)).max(0.0).powi(3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_are_those_of_the_zero_failure_tables() {
        let counts = [COMMON, UNCOMMON, RARE].map(|rate| to_see(rate, 0.05));
        assert_eq!(counts, [59, 149, 299]);
        assert_eq!(to_see(COMMON, 0.01), 90);
        assert!((unseen_rate(299, 0.05) - 0.009_97).abs() < 1e-5);
    }

    #[test]
    fn the_room_for_an_unseen_day_ends_once_it_would_have_shown() {
        assert!((unseen_reach(100, 0.05) - 2.4).abs() < 0.1);
        assert!(unseen_reach(148, 0.05) > 0.0 && unseen_reach(149, 0.05) == 0.0);
    }
}
