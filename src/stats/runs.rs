//! Wald and Wolfowitz's runs test, which shows values that depend on those before them.

use std::cmp::Ordering;

/// With fewer values on either side of the median, the normal approximation fails.
const FEWEST: f64 = 10.0;

/// By how many standard deviations `values` cross their median less often than independent ones.
pub fn persistence(values: &[f64]) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let mut sorted = values.to_vec();
    let median = *sorted
        .select_nth_unstable_by(values.len() / 2, f64::total_cmp)
        .1;
    // Ties with the median join the side that has fewer.
    let count = |side| {
        values
            .iter()
            .filter(|value| value.total_cmp(&median) == side)
            .count()
    };
    let has_ties = count(Ordering::Greater) < count(Ordering::Less);
    let is_above = |value: f64| value > median || has_ties && value == median;
    let above = values.iter().filter(|&&value| is_above(value)).count() as f64;
    let n = values.len() as f64;
    if above.min(n - above) < FEWEST {
        return 0.0;
    }
    let crosses = |pair: &&[f64]| is_above(pair[0]) != is_above(pair[1]);
    let crossings = values.windows(2).filter(crosses).count() as f64;
    let expected = 2.0 * above * (n - above) / n;
    (expected - crossings) / (expected * (expected - 1.0) / (n - 1.0)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_and_an_alternation_match_the_closed_form() {
        // Of 41 values 20 are above the median: 20.488 crossings are expected, give or take 3.159.
        let trend: Vec<f64> = (0..41).map(f64::from).collect();
        assert!((persistence(&trend) - 19.488 / 3.159).abs() < 0.01);
        let alternation: Vec<f64> = (0..41).map(|i| f64::from(i % 2)).collect();
        assert!((persistence(&alternation) + 19.512 / 3.159).abs() < 0.01);
        assert_eq!(persistence(&[0.0; 50]), 0.0);
    }
}
