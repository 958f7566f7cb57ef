//! The scale on which an output is modelled. It rises with the output, and is zero at a reference.

/// Beyond these, an output is as good as at its bound.
const LOWEST: f64 = -12.0;
const HIGHEST: f64 = 24.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Link {
    Plain {
        reference: f64,
        unit: f64,
    },
    /// For an output that cannot be negative. A wait falls by orders of magnitude over a few servers, and
    /// its logarithm is nearly linear.
    Log {
        reference: f64,
    },
    /// For one that lies between two bounds, such as a share.
    Logit {
        reference: f64,
        low: f64,
        high: f64,
    },
}

impl Link {
    /// The logit scale of a share.
    pub fn share(reference: f64) -> Self {
        Self::Logit {
            reference,
            low: 0.0,
            high: 1.0,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Plain { .. } => "plain",
            Self::Log { .. } => "log",
            Self::Logit { .. } => "logit",
        }
    }

    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Plain { .. })
    }

    /// Where `mean` lies on this scale.
    pub fn latent(&self, mean: f64) -> f64 {
        let ratio = match *self {
            Self::Plain { reference, unit } => return (mean - reference) / unit,
            Self::Log { reference } => mean / reference,
            Self::Logit {
                reference,
                low,
                high,
            } => {
                let mean = mean.clamp(low, high);
                (mean - low) / (reference - low) * ((high - reference) / (high - mean))
            }
        };
        ratio.max(0.0).ln().clamp(LOWEST, HIGHEST)
    }

    /// The mean at `latent`, and its derivative.
    pub fn mean_and_slope(&self, latent: f64) -> (f64, f64) {
        let ratio = || latent.clamp(LOWEST, HIGHEST).exp();
        match *self {
            Self::Plain { reference, unit } => (reference + unit * latent, unit),
            Self::Log { reference } => (reference * ratio(), reference * ratio()),
            Self::Logit {
                reference,
                low,
                high,
            } => {
                let odds = (reference - low) / (high - reference) * ratio();
                let above = (high - low) * odds / (1.0 + odds);
                (low + above, above / (1.0 + odds))
            }
        }
    }

    pub fn mean(&self, latent: f64) -> f64 {
        self.mean_and_slope(latent).0
    }

    pub fn slope(&self, latent: f64) -> f64 {
        self.mean_and_slope(latent).1
    }
}
