//! What a whole run has shown of each output, and what that leaves in doubt.

use crate::stats::Support;
use crate::{Goal, Limit, Randomness, Terms};

/// What is known of all the outputs.
#[derive(Debug, Clone, Copy)]
pub struct Knowledge<'a> {
    pub supports: &'a [Support],
    pub terms: &'a Terms,
    pub randomness: Randomness,
}

/// What is known of one output.
#[derive(Debug, Clone, Copy)]
pub struct Output<'a> {
    pub index: usize,
    pub terms: &'a Terms,
    pub support: Support,
    /// As stated, and infinite where it was not.
    pub range: (f64, f64),
    /// Whether the simulator is taken to be free of noise.
    pub is_exact: bool,
    /// Whether replications depend on each other, so that their spread says nothing of a mean's error.
    pub is_dependent: bool,
}

impl<'a> Knowledge<'a> {
    /// Whether no output at all has varied at one design.
    pub fn is_still(&self) -> bool {
        !self.supports.iter().any(|support| support.noisy)
    }

    pub fn outputs(self) -> impl Fn(usize) -> Output<'a> {
        let is_still = self.is_still();
        move |index| {
            let support = self.supports[index];
            let is_exact = match self.randomness {
                Randomness::Unused | Randomness::SelfSeeded => true,
                // One value at every design, or 0 and 1, is what a rare event looks like before it comes.
                Randomness::Unknown => support.min < support.max && support.levels().is_none(),
                Randomness::Drawn | Randomness::Unrepeatable | Randomness::Leaking => false,
            };
            let is_boolean =
                support.levels() == Some((0.0, 1.0)) && self.terms.booleans.contains(&index);
            Output {
                index,
                terms: self.terms,
                support,
                range: if is_boolean {
                    (0.0, 1.0)
                } else {
                    self.terms.range(index)
                },
                is_exact: is_exact && is_still,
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

impl Output<'_> {
    /// The stated end on the side `sign`.
    pub fn end(&self, sign: f64) -> f64 {
        if sign > 0.0 {
            self.range.1
        } else {
            self.range.0
        }
    }

    /// Whether its means are known without a test. One that has only been 0, or only 1, may be an
    /// event whose random numbers went unnoticed.
    pub fn needs_no_test(&self) -> bool {
        self.is_exact && (self.support.min < self.support.max || self.support.levels().is_none())
    }

    /// Whether a claim on that side leaves no day aside.
    pub fn is_closed(&self, sign: f64) -> bool {
        self.is_exact || self.end(sign).is_finite()
    }

    /// Where the bound puts the unseen day, if that does not follow from the sample. An output that has
    /// only been 0 or 1 may yet take the other value.
    pub fn cap(&self, sign: f64) -> f64 {
        match self.end(sign) {
            end if end.is_infinite() && self.support.levels() == Some((0.0, 1.0)) => sign.max(0.0),
            end => end,
        }
    }

    /// Where an interval around `mean` stops: at zero for an output that has kept to one side of it,
    /// and at the whole for a share or a percentage that is mostly high.
    pub fn natural_end(&self, sign: f64, mean: f64) -> f64 {
        let support = &self.support;
        let is_percentage = support.is_share_of(100.0) && support.max == 100.0 && support.noisy;
        if self.end(sign).is_finite() {
            self.end(sign)
        } else if sign * support.extreme(sign) <= 0.0 && support.extreme(-sign) != 0.0 {
            0.0
        } else if sign > 0.0 && support.is_share_of(1.0) && mean > 0.5 {
            1.0
        } else if sign > 0.0 && is_percentage && mean > 50.0 {
            100.0
        } else {
            sign * f64::INFINITY
        }
    }

    /// How far inside `limit` its best day could lie, by all that has been seen.
    pub fn room(&self, limit: &Limit) -> f64 {
        let support = &self.support;
        let (low, high) = support.levels().unwrap_or((support.min, support.max));
        -limit.excess(low).min(limit.excess(high))
    }

    /// Whether `limit` lies at the best value of a random output, so that no sample could show it.
    pub fn has_no_room(&self, limit: &Limit) -> bool {
        let Support { min, max, .. } = self.support;
        let is_formula = self.is_exact || !self.support.noisy && min < max;
        self.room(limit) == 0.0 && !is_formula && limit.excess(self.end(limit.sign())) > 0.0
    }
}
