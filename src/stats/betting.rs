//! A test of a bounded mean that assumes nothing else, and holds at every look.
//!
//! A gambler stakes part of her wealth on each value's being below zero. If the mean is not, her
//! wealth is a supermartingale, and by Ville's inequality it ever grows by the factor 1 / level
//! with a chance of at most `level` (Waudby-Smith and Ramdas, 2024).

use super::Moments;

/// The part of the wealth that the worst value may take.
const LARGEST_LOSS: f64 = 0.75;
/// The weight, in values, of the deviation that was expected.
const PRIOR_WEIGHT: f64 = 8.0;

/// The stake that makes `count` values of this `deviation`, none above `worst`, most telling.
pub fn stake(count: f64, level: f64, deviation: f64, worst: f64) -> f64 {
    ((-2.0 * level.ln() / count).sqrt() / deviation).min(LARGEST_LOSS / worst)
}

/// The fewest values that win a bet of this `level`, if every one is `room` below zero.
pub fn fewest_values(level: f64, room: f64, worst: f64) -> f64 {
    -level.ln() / (LARGEST_LOSS * room / worst).ln_1p()
}

/// A bet that the mean is below zero.
#[derive(Debug, Clone)]
pub struct Bet {
    planned: (f64, f64),
    worst: f64,
    expected_deviation: f64,
    seen: Moments,
    log_wealth: f64,
    highest: f64,
}

impl Bet {
    /// For values up to `worst`, which is positive. The rest affects only its power.
    pub fn new(worst: f64, count: u64, level: f64, expected_deviation: f64) -> Self {
        Self {
            planned: (count as f64, level),
            worst,
            expected_deviation,
            seen: Moments::default(),
            log_wealth: 0.0,
            highest: 0.0,
        }
    }

    /// The stake is set before `value` is looked at.
    pub fn push(&mut self, value: f64) {
        let squares = self.seen.squares() + PRIOR_WEIGHT * self.expected_deviation.powi(2);
        let deviation = (squares / (self.seen.count() as f64 + PRIOR_WEIGHT)).sqrt();
        let stake = stake(self.planned.0, self.planned.1, deviation, self.worst);
        self.log_wealth += (-stake * value.min(self.worst)).ln_1p();
        self.highest = self.highest.max(self.log_wealth);
        self.seen.push(value);
    }

    pub fn has_won(&self, level: f64) -> bool {
        self.highest >= -level.ln()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::protocol::streams::SolverRng;

    #[test]
    fn equal_values_win_once_their_gains_multiply_to_the_odds() {
        // Each gains 0.75 * 0.1, and 1.075^n passes 20 at n = 42.
        let mut bet = Bet::new(1.0, 100, 0.05, 0.0);
        for count in 1..=42 {
            bet.push(-0.1);
            assert_eq!(bet.has_won(0.05), count == 42);
        }
    }

    #[test]
    fn a_mean_of_zero_seldom_wins_at_any_look_however_rare_its_bad_values() {
        let (mut rng, trials) = (SolverRng::seed_from_u64(0), 4000);
        for chance in [0.5, 0.05, 0.005] {
            let wins = (0..trials).filter(|_| {
                let mut bet = Bet::new(1.0 - chance, 300, 0.05, 0.01);
                (0..1000).for_each(|_| bet.push(f64::from(rng.random_bool(chance)) - chance));
                bet.has_won(0.05)
            });
            let rate = wins.count() as f64 / f64::from(trials);
            let error = (0.05 * 0.95 / f64::from(trials)).sqrt();
            assert!(0.01 < rate && rate < 0.05 + 3.0 * error, "{chance}: {rate}");
        }
    }
}
