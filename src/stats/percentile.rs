//! A percentile over all customers, with an interval for which the replication is the unit.
//!
//! The customers of one replication are not independent, since one long queue delays many.

use super::bound::Sample;

/// The most values that a sketch keeps of one replication.
pub const SKETCH: usize = 48;

/// How many of `count` values lie below the stratum `place`. The strata are narrowest at both ends.
fn edge(place: usize, count: usize) -> usize {
    if count <= SKETCH {
        return place.min(count);
    }
    let angle = std::f64::consts::PI * place as f64 / SKETCH as f64;
    place + (0.5 * (1.0 - angle.cos()) * (count - SKETCH) as f64).round() as usize
}

/// A value from each stratum of `sorted`, which is not empty. They are all of it, if it is short.
///
/// Each lies the part `luck` of the way through its stratum. With `luck` uniform from 0 to 1, the
/// sketch counts the values above any level without bias, ties or not, and its error is one more
/// part of a replication's noise.
pub fn sketch(sorted: &[f64], luck: f64) -> impl Iterator<Item = f64> {
    (0..SKETCH).map(move |place| {
        let [low, high] = [place, place + 1].map(|place| edge(place, sorted.len()));
        sorted[(low + (luck * (high - low) as f64) as usize).min(sorted.len() - 1)]
    })
}

/// One replication: how many values it had, and their sketch or its only one.
#[derive(Debug, Clone, Copy)]
pub struct Sketch<'a> {
    pub count: usize,
    pub values: &'a [f64],
}

impl<'a> Sketch<'a> {
    /// From its count and then its values. A count of NaN is zero.
    pub fn of(row: &'a [f64]) -> Self {
        let (count, values) = (row[0] as usize, &row[1..]);
        Self { count, values }
    }

    /// How many of its values are above `level`, if each that is kept stands for its stratum.
    pub fn above(&self, level: f64) -> f64 {
        let kept = &self.values[..self.values.len().min(self.count)];
        (self.count - edge(kept.partition_point(|&value| value <= level), self.count)) as f64
    }
}

/// One percentile less another, each with its interval. The arms are added in squares (the MOVER
/// method), which is on the safe side where the streams are shared.
pub fn difference([own, own_low, own_high]: [f64; 3], [other, low, high]: [f64; 3]) -> [f64; 3] {
    let change = own - other;
    [
        change,
        change - (own - own_low).hypot(high - other),
        change + (own_high - own).hypot(other - low),
    ]
}

/// The least value that at most a share `1 - level` of all values exceed; NaN without any. With a
/// `tail`, also the least and the greatest that a test of that share would accept (Woodruff, 1952).
pub fn percentile(days: &[Sketch], level: f64, tail: Option<f64>) -> [f64; 3] {
    let days: &[Sketch] = &days
        .iter()
        .filter(|day| day.count > 0)
        .copied()
        .collect::<Vec<_>>();
    let kept = days
        .iter()
        .flat_map(|day| day.values.iter().take(day.count));
    let mut values: Vec<f64> = kept.copied().collect();
    values.sort_unstable_by(f64::total_cmp);
    let (allowed, total) = (
        1.0 - level + 1e-12,
        days.iter().map(|day| day.count as f64).sum::<f64>(),
    );
    let first = |holds: &dyn Fn(f64) -> bool| {
        let at = values.partition_point(|&value| !holds(value));
        values.get(at).copied()
    };
    let above = |value: f64| days.iter().map(|day| day.above(value)).sum::<f64>();
    let found = first(&|value| above(value) / total <= allowed);
    let (Some(estimate), Some(tail)) = (found, tail) else {
        return [found.unwrap_or(f64::NAN), f64::NEG_INFINITY, f64::INFINITY];
    };
    // A sketch counts in whole strata, so days may agree that differ by up to one.
    let stratum = |day: &Sketch| {
        let above = day.above(estimate) as usize;
        let place = (0..SKETCH).rfind(|&place| edge(place, day.count) + above <= day.count);
        place.map_or(0, |place| {
            edge(place + 1, day.count) - edge(place, day.count)
        })
    };
    let grain = days
        .iter()
        .map(stratum)
        .max()
        .unwrap_or(0)
        .saturating_sub(1) as f64;
    let is_binomial = days.iter().all(|day| day.count == 1);
    // Whether a test shows the share above `value` to be under the allowed one, or over it for -1.
    let shows = |value: f64, sign: f64| {
        let excess = |day: &Sketch| day.above(value) - allowed * day.count as f64;
        let sample = Sample::of(&days.iter().map(excess).collect::<Vec<_>>());
        // A day on which every value is on the far side. Without more to go by, it is of usual size.
        let whole = (sign.max(0.0) - allowed) * total / days.len() as f64;
        let cap = match is_binomial || above(value) == 0.0 {
            true => whole,
            false => sample.cap(sign, sign * f64::INFINITY) + sign * grain,
        };
        sample.p_value(sign, cap, 0.0) <= tail
    };
    let low = first(&|value| !shows(value, -1.0)).filter(|_| shows(f64::NEG_INFINITY, -1.0));
    let floor = if values[0] >= 0.0 {
        0.0
    } else {
        f64::NEG_INFINITY
    };
    let high = first(&|value| shows(value, 1.0)).unwrap_or(f64::INFINITY);
    [
        estimate,
        low.unwrap_or(floor).min(estimate),
        high.max(estimate),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_values_give_the_order_statistics_of_the_binomial_tables() {
        let values: Vec<f64> = (1..=100).map(f64::from).collect();
        let days: Vec<_> = values
            .chunks(1)
            .map(|values| Sketch { count: 1, values })
            .collect();
        assert_eq!(percentile(&days, 0.5, Some(0.025)), [50.0, 40.0, 61.0]);
        assert_eq!(percentile(&days[..50], 0.95, Some(0.025))[2], f64::INFINITY);
    }

    #[test]
    fn a_sketch_counts_without_bias_at_a_tie_and_between_ties() {
        let sorted: Vec<f64> = (0..1000).map(|i| f64::from(i.max(952) - 952)).collect();
        for (level, exact) in [(-1.0, 1000.0), (0.0, 47.0), (0.5, 47.0), (40.0, 7.0)] {
            let counts = (0..1000).map(|i| {
                let values: Vec<f64> = sketch(&sorted, f64::from(i) / 1000.0).collect();
                Sketch {
                    count: 1000,
                    values: &values,
                }
                .above(level)
            });
            assert!((counts.sum::<f64>() / 1000.0 - exact).abs() < 0.05);
        }
    }

    #[test]
    fn days_without_a_wait_leave_room_for_one_with_many() {
        let days = [Sketch {
            count: 500,
            values: &[0.0; SKETCH],
        }; 72];
        // 0.95^n falls below 2.5% at n = 72.
        assert_eq!(percentile(&days[1..], 0.95, Some(0.025))[2], f64::INFINITY);
        assert_eq!(percentile(&days, 0.95, Some(0.025)), [0.0; 3]);
    }

    #[test]
    fn sketches_of_unequal_days_give_the_pooled_percentile() {
        // Uniform on (0, 1) with 1,000 values, and on (0, 2) with 3,000.
        let day = |count: usize, top: f64| {
            let values: Vec<f64> = (0..count)
                .map(|i| top * (i as f64 + 0.5) / count as f64)
                .collect();
            (count, sketch(&values, 0.5).collect::<Vec<_>>())
        };
        let kept = [day(1000, 1.0), day(3000, 2.0), (0, vec![0.0; SKETCH])];
        let days: Vec<_> = kept
            .iter()
            .map(|(count, values)| Sketch {
                count: *count,
                values,
            })
            .collect();
        assert!((percentile(&days, 0.5, None)[0] - 0.8).abs() < 0.04);
    }

    #[test]
    fn a_difference_s_arms_add_in_squares() {
        assert_eq!(
            difference([10.0, 7.0, 15.0], [20.0, 8.0, 24.0]),
            [-10.0, -15.0, 3.0]
        );
    }
}
