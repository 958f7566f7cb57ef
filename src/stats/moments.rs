//! Running moments of a sample.

/// A sample's count, mean, spread, skew and range, by Welford's updates. Equal values give
/// their own value as the mean and a variance of exactly zero.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Moments {
    count: u64,
    mean: f64,
    squares: f64,
    cubes: f64,
    min: f64,
    max: f64,
    /// Replications that gave no observation, as a ratio had nothing to divide in them.
    idle: u64,
}

impl Moments {
    pub(crate) fn of(
        count: u64,
        mean: f64,
        (squares, cubes): (f64, f64),
        (min, max): (f64, f64),
    ) -> Self {
        Self {
            count,
            mean,
            squares,
            cubes,
            min,
            max,
            idle: 0,
        }
    }

    pub(crate) fn constant(count: u64, value: f64) -> Self {
        Self::of(count, value, (0.0, 0.0), (value, value))
    }

    pub(crate) fn with_idle(self, idle: u64) -> Self {
        Self { idle, ..self }
    }

    /// The observations, and the replications that gave none.
    pub(crate) fn replications(&self) -> u64 {
        self.count + self.idle
    }

    /// Adds an observation.
    #[inline]
    pub fn push(&mut self, value: f64) {
        if self.count == 0 {
            (self.min, self.max) = (value, value);
        }
        self.count += 1;
        let n = self.count as f64;
        let step = (value - self.mean) / n;
        let added = step * step * n * (n - 1.0);
        self.mean += step;
        if self.count > 1 {
            self.cubes += added * step * (n - 2.0) - 3.0 * step * self.squares;
            self.squares += added;
        }
        self.min = self.min.min(value);
        self.max = self.max.max(value);
    }

    /// The number of observations.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The sample mean; NaN with no observation.
    pub fn mean(&self) -> f64 {
        if self.count == 0 { f64::NAN } else { self.mean }
    }

    /// The sum of squared deviations from the mean.
    pub fn squares(&self) -> f64 {
        self.squares
    }

    /// The sum of cubed deviations from the mean.
    pub fn cubes(&self) -> f64 {
        self.cubes
    }

    /// The unbiased sample variance; NaN with fewer than two observations.
    pub fn variance(&self) -> f64 {
        if self.count < 2 {
            f64::NAN
        } else {
            self.squares / (self.count - 1) as f64
        }
    }

    /// The sample standard deviation; NaN with fewer than two observations.
    pub fn std(&self) -> f64 {
        self.variance().sqrt()
    }

    /// How far the farthest observation lies from the mean, upwards for a `sign` of 1 and
    /// downwards for -1.
    pub fn reach(&self, sign: f64) -> f64 {
        if sign > 0.0 {
            self.max - self.mean
        } else {
            self.mean - self.min
        }
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.push(value));
        moments
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_two_pass_sums() {
        let values = [1e9 + 1.0, 1e9 + 2.0, 1e9 + 2.0, 1e9 + 11.0];
        let moments: Moments = values.into_iter().collect();
        assert!((moments.mean() - (1e9 + 4.0)).abs() < 1e-6);
        assert!((moments.squares() - 66.0).abs() < 1e-4);
        assert!((moments.cubes() - 300.0).abs() < 1e-3);
        assert!((moments.reach(1.0) - 7.0).abs() < 1e-6);
        assert!((moments.reach(-1.0) - 3.0).abs() < 1e-6);
    }

    #[test]
    fn equal_values_have_no_variance() {
        let moments: Moments = std::iter::repeat_n(0.1, 1000).collect();
        assert_eq!((moments.mean(), moments.variance()), (0.1, 0.0));
    }
}
