//! What a whole run has shown of each output, and what that leaves in doubt.

use super::{Tail, TailEstimate, days};
use crate::stats::{Moments, Support};
use crate::{Doubt, Goal, Limit, Randomness, Terms};

/// What is known of all the outputs.
#[derive(Debug, Clone, Copy)]
pub struct Knowledge<'a> {
    pub supports: &'a [Support],
    pub terms: &'a Terms,
    pub randomness: Randomness,
}

/// What is known of one output.
#[derive(Debug, Clone, Copy)]
pub struct Output {
    pub support: Support,
    /// As stated, and infinite where it was not.
    pub range: (f64, f64),
    /// Whether the simulator is taken to be free of noise.
    pub is_exact: bool,
    /// Whether no output at all has varied at one design.
    is_still: bool,
    /// Whether any output may hide an event that has not come: the simulator is random, and nothing
    /// shows where.
    pub hides_event: bool,
    /// Whether replications depend on each other, so that their spread says nothing of a mean's error.
    pub is_dependent: bool,
}

impl Knowledge<'_> {
    pub fn is_still(&self) -> bool {
        !self.supports.iter().any(|support| support.noisy)
    }

    pub fn outputs(&self) -> impl Fn(usize) -> Output {
        let is_still = self.is_still();
        let has_bernoulli = self.supports.iter().any(|c| c.levels().is_some());
        let is_drawn = matches!(
            self.randomness,
            Randomness::Drawn | Randomness::Unrepeatable
        );
        let hides_event = is_still && is_drawn && !has_bernoulli;
        move |output| {
            let support = self.supports[output];
            let is_exact = match self.randomness {
                Randomness::Unused | Randomness::SelfSeeded => true,
                // One value at every design, or 0 and 1, is what a rare event looks like before it comes.
                Randomness::Unknown => support.min < support.max && support.levels().is_none(),
                Randomness::Drawn | Randomness::Unrepeatable | Randomness::Leaking => false,
            };
            Output {
                support,
                range: self.terms.range(output),
                is_exact: is_exact && is_still,
                is_still,
                hides_event,
                is_dependent: self.randomness == Randomness::Leaking,
            }
        }
    }

    /// Whether the outputs that a claim would be about are one day over and over.
    pub fn repeats_one_day(&self, goal: &Goal) -> bool {
        let judged = || goal.judged_outputs().map(|output| self.supports[output]);
        // Beside an output that varies, one value at every design is more like an event yet to come.
        self.randomness == Randomness::SelfSeeded
            && !judged().any(|support| support.noisy)
            && (self.is_still() || judged().any(|support| support.min < support.max))
    }
}

impl Output {
    pub fn end(&self, sign: f64) -> f64 {
        if sign > 0.0 {
            self.range.1
        } else {
            self.range.0
        }
    }

    /// Whether it is known to depend on the design alone.
    fn is_formula(&self) -> bool {
        self.is_exact && self.support.min < self.support.max
    }

    /// The tail of a yes-or-no output whose values lie on both sides of `limit`.
    pub fn bernoulli(&self, limit: &Limit) -> Option<Tail> {
        let levels = self.support.levels().filter(|_| !self.is_formula())?;
        let (a, b) = (limit.excess(levels.0), limit.excess(levels.1));
        let (from_good, from_bad) = (-a.min(b), a.max(b));
        let worst = limit.excess(self.end(limit.sign()));
        let is_whole = worst.is_infinite() || levels == self.range;
        (is_whole && from_good > 0.0 && from_bad > 0.0).then_some(Tail::Bernoulli {
            levels,
            from_good,
            from_bad,
        })
    }

    pub fn tail(&self, limit: &Limit, tail_estimate: &TailEstimate, error: f64) -> Tail {
        let worst = limit.excess(self.end(limit.sign()));
        match self.bernoulli(limit) {
            Some(bernoulli) => bernoulli,
            None if worst.is_finite() && !self.is_formula() => Tail::Bounded { worst },
            None => Tail::Skewed {
                seen: *tail_estimate,
                unseen: days::unseen_reach(tail_estimate.days, error),
                allowance: self.allowance(limit),
            },
        }
    }

    /// How far the bound lies from zero or, for a floor on a share or a percentage, from the whole.
    pub fn allowance(&self, limit: &Limit) -> f64 {
        let is_floor_on = |&whole: &f64| {
            limit.sign() < 0.0 && self.support.is_share_of(whole) && limit.bound > 0.5 * whole
        };
        let whole = [1.0, 100.0].into_iter().find(is_floor_on);
        (whole.unwrap_or(0.0) - limit.bound).abs()
    }

    /// The fewest days that can confirm `limit` at a design with this `mean`, and the days after
    /// which more would add little. Two values alone do not show that no third can come, so a
    /// yes-or-no output needs days too unless its range is stated.
    pub fn days_wanted(&self, limit: &Limit, mean: f64, error: f64) -> (u64, u64) {
        if self.end(limit.sign()).is_finite() || self.is_exact {
            return (0, 0);
        }
        let Support {
            min, max, noisy, ..
        } = self.support;
        let is_at_best = mean == self.support.extreme(-limit.sign());
        let rates = if self.bernoulli(limit).is_some() && min < max {
            [days::COMMON; 2]
        } else if self.is_still && min == max {
            [days::RARE; 2]
        } else if self.is_still || !noisy && is_at_best {
            // It may be a penalty that has not come.
            [days::UNCOMMON; 2]
        } else {
            [days::COMMON, days::UNCOMMON]
        };
        rates.map(|rate| days::to_see(rate, error)).into()
    }

    /// Why no test could confirm `limit` at a design with this `sample`, after so many `days`.
    pub fn doubt(&self, limit: &Limit, sample: &Moments, days: u64, error: f64) -> Option<Doubt> {
        let Support { min, max, .. } = self.support;
        let is_formula = self.is_exact || !self.support.noisy && min < max;
        let cannot_break = limit.excess(self.end(limit.sign())) <= 0.0;
        let best = match self.support.levels() {
            Some((low, high)) => limit.excess(low).min(limit.excess(high)),
            None => limit.excess(self.support.extreme(-limit.sign())),
        };
        if best == 0.0 && !is_formula && !cannot_break {
            return Some(Doubt::NoRoom);
        }
        (days < self.days_wanted(limit, sample.mean(), error).0).then_some(Doubt::FewDays)
    }
}
