//! Wald and Wolfowitz's runs test, which shows values that depend on those before them.

use statrs::function::factorial::ln_binomial;

/// Smaller terms of the tail are left out.
const NEGLIGIBLE: f64 = 1e-18;

/// The chance that independent values make as few runs on either side of their median as `values`
/// do, or 1 if these make no fewer than expected. It is exact: a normal approximation takes two
/// rare events in a row for a trend.
pub fn p_value(values: &[f64]) -> f64 {
    if values.is_empty() {
        return 1.0;
    }
    let mut sorted = values.to_vec();
    let median = *sorted
        .select_nth_unstable_by(values.len() / 2, f64::total_cmp)
        .1;
    let count = |holds: &dyn Fn(f64) -> bool| values.iter().filter(|&&y| holds(y)).count() as u64;
    // Ties with the median join the side that has fewer.
    let has_ties = count(&|y| y > median) < count(&|y| y < median);
    let is_above = |y: f64| y > median || has_ties && y == median;
    let (n, a) = (values.len() as u64, count(&is_above));
    let crosses = |pair: &&[f64]| is_above(pair[0]) != is_above(pair[1]);
    let (b, crossings) = (n - a, values.windows(2).filter(crosses).count() as u64);
    if crossings * n >= 2 * a * b {
        return 1.0;
    }
    // P(i runs above and j below, in one order) = C(a - 1, i - 1) C(b - 1, j - 1) / C(n, a)
    let chance = |i: u64, j: u64| {
        (ln_binomial(a - 1, i - 1) + ln_binomial(b - 1, j - 1) - ln_binomial(n, a)).exp()
    };
    let of_runs = |r: u64| chance(r / 2, r.div_ceil(2)) + chance(r.div_ceil(2), r / 2);
    let tail = (2..=crossings + 1).rev().map(of_runs);
    tail.take_while(|&term| term > NEGLIGIBLE).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_count_of_all_orders() {
        let values =
            |bits: u32| -> Vec<f64> { (0..14).map(|k| f64::from(bits >> k & 1)).collect() };
        let crossings = |bits: u32| ((bits ^ bits >> 1) & 0x1fff).count_ones();
        for order in [0b1111111, 0b110000111100, 0b110, 0b11111100111111u32] {
            let all = (0..1 << 14).filter(|bits: &u32| bits.count_ones() == order.count_ones());
            let as_few = all
                .clone()
                .filter(|&own| crossings(own) <= crossings(order));
            let share = as_few.count() as f64 / all.count() as f64;
            assert!((p_value(&values(order)) / share - 1.0).abs() < 1e-9);
        }
        assert_eq!(p_value(&values(0b1010101010101)), 1.0);
        assert_eq!(p_value(&[0.0; 50]), 1.0);
    }

    #[test]
    fn two_of_twelve_rare_events_in_a_row_are_no_trend() {
        let is_event = |day: u32| day % 250 == 100 && day < 2700 || day == 101;
        let days: Vec<f64> = (0..3000).map(|day| f64::from(is_event(day))).collect();
        // About 12 × 11 / 3000, and a little for events at the ends.
        assert!((0.04..0.06).contains(&p_value(&days)));
    }
}
