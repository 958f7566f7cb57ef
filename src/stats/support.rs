//! What kind of values an output has taken.

use super::Moments;

/// What kind of values an output has taken, over all designs.
#[derive(Debug, Clone, Copy)]
pub struct Support {
    /// The smallest value.
    pub min: f64,
    /// The largest value.
    pub max: f64,
    /// The smallest value above zero; infinite if there was none.
    pub least_positive: f64,
    /// Whether it has taken no value but those.
    pub two_valued: bool,
    /// Whether it has ever varied at one design.
    pub noisy: bool,
}

impl Support {
    /// A noisy output of 0 or 1.
    pub const BERNOULLI: Self = Self {
        min: 0.0,
        max: 1.0,
        least_positive: 1.0,
        two_valued: true,
        noisy: true,
    };

    /// An output before its first value.
    pub const UNSEEN: Self = Self {
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
        least_positive: f64::INFINITY,
        two_valued: true,
        noisy: false,
    };

    /// Takes note of a `value`, and of the design's `sample` that now holds it.
    #[inline]
    pub fn note(&mut self, sample: &Moments, value: f64) {
        self.noisy |= sample.squares() > 0.0;
        if !value.is_finite() {
            return;
        }
        self.two_valued &= self.min >= self.max || value == self.min || value == self.max;
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        if value > 0.0 {
            self.least_positive = self.least_positive.min(value);
        }
    }

    /// The largest value for a `sign` of 1, and the smallest for -1.
    pub fn extreme(&self, sign: f64) -> f64 {
        if sign > 0.0 { self.max } else { self.min }
    }

    /// Whether all its values lie from 0 to `whole`, as a share's or a percentage's do.
    pub fn is_share_of(&self, whole: f64) -> bool {
        self.min >= 0.0 && self.max <= whole
    }

    /// The two values of a yes-or-no output. One that has only been 0 or only 1 may be such an
    /// output too, whose other value is rare.
    pub fn levels(&self) -> Option<(f64, f64)> {
        let zero_one = [self.min, self.max]
            .iter()
            .all(|&value| value == 0.0 || value == 1.0);
        match (self.two_valued, zero_one, self.noisy) {
            (true, true, _) => Some((0.0, 1.0)),
            (true, false, true) => Some((self.min, self.max)),
            _ => None,
        }
    }
}
