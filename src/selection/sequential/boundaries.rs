//! The continuation regions, and how the probability α of a wrong selection is split among them.
//!
//! A decision is taken once a sum of r observations is as far from zero as
//!
//! R(r) = max(0, h² S² / (2d) - d r / 2), with h² = (n₀ - 1) ((2β)^(-2 / (n₀ - 1)) - 1).
//!
//! S² is the first stage's variance, d the tolerance ε or δ, and β that decision's share of α.

/// The boundary R(r) = max(0, height - tolerance * r / 2) that a running sum must cross.
pub fn boundary(height: f64, tolerance: f64, stage: usize) -> f64 {
    (height - 0.5 * tolerance * stage as f64).max(0.0)
}

/// The height of that triangle, for observations with the given variance.
pub fn height(h2: f64, variance: f64, tolerance: f64) -> f64 {
    h2 * variance / (2.0 * tolerance)
}

#[derive(Debug, Clone, Copy)]
pub struct AlphaSplit {
    /// The probability of a wrong selection.
    pub alpha: f64,
    pub n0: usize,
    pub limits: usize,
    pub candidates: usize,
    /// Whether the candidates share streams, so that their errors are not independent.
    pub common: bool,
    /// Whether feasibility and comparison run at once, as in AK+.
    pub simultaneous: bool,
}

impl AlphaSplit {
    /// The constant h^2 for one candidate against one limit.
    pub fn feasibility_h2(&self) -> f64 {
        self.h2(match self.simultaneous {
            true => self.joint_share(),
            false => self.share(self.alpha / 2.0, self.candidates) / self.limits.max(1) as f64,
        })
    }

    /// The constant h^2 for one pair out of `contenders`.
    pub fn comparison_h2(&self, contenders: usize) -> f64 {
        let rivals = contenders.saturating_sub(1);
        self.h2(match (self.limits, self.simultaneous) {
            (0, _) => self.share(self.alpha, rivals),
            (_, true) => self.joint_share(),
            (_, false) => self.share(self.alpha / 2.0, rivals),
        })
    }

    fn h2(&self, beta: f64) -> f64 {
        let freedom = self.n0 as f64 - 1.0;
        freedom * ((2.0 * beta).powf(-2.0 / freedom) - 1.0)
    }

    /// The α for each of `decisions`, so that all are right with probability `1 - total`.
    fn share(&self, total: f64, decisions: usize) -> f64 {
        let decisions = decisions.max(1) as f64;
        match self.common {
            true => total / decisions,
            false => -((-total).ln_1p() / decisions).exp_m1(),
        }
    }

    /// AK+'s one α for every decision. The best must pass each limit, and each other
    /// candidate must fail one or lose; at worst, half of them are of each kind.
    fn joint_share(&self) -> f64 {
        let (limits, rivals) = (self.limits as f64, self.candidates as f64 - 1.0);
        let bonferroni = self.alpha / (limits + rivals).max(1.0);
        if self.common || rivals < 2.0 {
            return bonferroni;
        }
        let error = |beta: f64| limits * beta + 2.0 * (1.0 - (1.0 - beta).powf(rivals / 2.0));
        let (mut low, mut high) = (bonferroni, self.alpha);
        for _ in 0..40 {
            let middle = 0.5 * (low + high);
            *if error(middle) > self.alpha {
                &mut high
            } else {
                &mut low
            } = middle;
        }
        low
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE_1: AlphaSplit = AlphaSplit {
        alpha: 0.05,
        n0: 20,
        limits: 1,
        candidates: 25,
        common: false,
        simultaneous: true,
    };

    #[test]
    fn shares_of_the_error_add_up() {
        assert!((TABLE_1.joint_share() - 0.002_021_4).abs() < 1e-7);
        assert!(((1.0 - TABLE_1.share(0.025, 25)).powi(25) - 0.975).abs() < 1e-12);
        let common = AlphaSplit {
            common: true,
            limits: 3,
            ..TABLE_1
        };
        assert!((27.0 * common.joint_share() - 0.05).abs() < 1e-12);
    }

    #[test]
    fn a_long_first_stage_gives_the_constant_of_a_known_variance() {
        let known = AlphaSplit {
            n0: 10_000_000,
            ..TABLE_1
        };
        assert!((known.h2(0.01) + 2.0 * 0.02f64.ln()).abs() < 1e-4);
    }
}
