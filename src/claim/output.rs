//! What a whole run has shown of each output, and what that leaves in doubt.

use super::{Randomness, Sighting, Tail, Terms, days};
use crate::stats::{Character, Moments};
use crate::{Doubt, Goal, Limit};

/// What is known of all the outputs.
#[derive(Debug, Clone, Copy)]
pub struct Knowledge<'a> {
    pub characters: &'a [Character],
    pub terms: &'a Terms,
    pub randomness: Randomness,
}

/// What is known of one output.
#[derive(Debug, Clone, Copy)]
pub struct Output {
    pub character: Character,
    /// As stated, and infinite where it was not.
    pub range: (f64, f64),
    /// Whether the simulator is taken to be free of noise.
    pub is_exact: bool,
    /// Whether no output at all has varied at one design.
    is_still: bool,
}

impl Knowledge<'_> {
    pub fn is_still(&self) -> bool {
        !self.characters.iter().any(|character| character.noisy)
    }

    pub fn outputs(&self) -> impl Fn(usize) -> Output {
        let is_still = self.is_still();
        move |output| {
            let character = self.characters[output];
            let is_exact = match self.randomness {
                Randomness::Unused | Randomness::SelfSeeded => true,
                // One value at every design is what a rare event looks like before it comes.
                Randomness::Unknown => character.min < character.max,
                Randomness::Drawn => false,
            };
            Output {
                character,
                range: self.terms.range(output),
                is_exact: is_exact && is_still,
                is_still,
            }
        }
    }

    /// Whether the outputs that a claim would be about are one day over and over.
    pub fn repeats_one_day(&self, goal: &Goal) -> bool {
        let mut judged = goal.named_outputs().skip(goal.limits.len().min(1));
        self.randomness == Randomness::SelfSeeded
            && !judged.any(|output| self.characters[output].noisy)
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

    /// The tail of a yes-or-no output whose values lie on both sides of `limit`.
    pub fn coin(&self, limit: &Limit) -> Option<Tail> {
        let levels = self.character.levels()?;
        let (a, b) = (limit.excess(levels.0), limit.excess(levels.1));
        let (from_good, from_bad) = (-a.min(b), a.max(b));
        let worst = limit.excess(self.end(limit.sign()));
        let is_whole = worst.is_infinite() || levels == self.range;
        (is_whole && from_good > 0.0 && from_bad > 0.0).then_some(Tail::Coin {
            levels,
            from_good,
            from_bad,
        })
    }

    /// The tail whose test assumes nothing of days unseen, if it has one.
    pub fn sure_tail(&self, limit: &Limit) -> Option<Tail> {
        let worst = limit.excess(self.end(limit.sign()));
        self.coin(limit)
            .or(worst.is_finite().then_some(Tail::Bounded { worst }))
    }

    pub fn tail(&self, limit: &Limit, sighting: &Sighting, error: f64) -> Tail {
        self.sure_tail(limit).unwrap_or(Tail::Skewed {
            seen: *sighting,
            unseen: days::unseen_reach(sighting.days, error),
            allowance: self.allowance(limit),
        })
    }

    /// How far the bound lies from zero or, for a floor on a share or a percentage, from the whole.
    fn allowance(&self, limit: &Limit) -> f64 {
        let is_floor = limit.sign() < 0.0 && self.character.min >= 0.0;
        let whole = [1.0, 100.0]
            .into_iter()
            .find(|&whole| is_floor && self.character.max <= whole && limit.bound > 0.5 * whole);
        (whole.unwrap_or(0.0) - limit.bound).abs()
    }

    /// The fewest days that can confirm `limit` at a design with this `mean`, and the days after
    /// which its test needs no room for unseen ones.
    pub fn days_wanted(&self, limit: &Limit, mean: f64, error: f64) -> (u64, u64) {
        if self.sure_tail(limit).is_some() || self.is_exact {
            return (0, 0);
        }
        let rates = match self.character.noisy {
            true => [days::COMMON, days::UNCOMMON],
            false if self.is_still && self.character.min == self.character.max => [days::RARE; 2],
            // Always at its best, it may be a penalty that has not come. Otherwise it is a formula.
            false if !self.is_still && mean == self.character.extreme(-limit.sign()) => {
                [days::UNCOMMON; 2]
            }
            false => [days::COMMON; 2],
        };
        rates.map(|rate| days::to_see(rate, error)).into()
    }

    /// Why no test could confirm `limit` at a design with this `sample`, after so many `days`.
    pub fn doubt(&self, limit: &Limit, sample: &Moments, days: u64, error: f64) -> Option<Doubt> {
        let Character { min, max, .. } = self.character;
        let is_formula = self.is_exact || !self.character.noisy && min < max;
        let cannot_break = limit.excess(self.end(limit.sign())) <= 0.0;
        let best = match self.character.levels() {
            Some((low, high)) => limit.excess(low).min(limit.excess(high)),
            None => limit.excess(self.character.extreme(-limit.sign())),
        };
        if best == 0.0 && !is_formula && !cannot_break {
            return Some(Doubt::NoRoom);
        }
        (days < self.days_wanted(limit, sample.mean(), error).0).then_some(Doubt::FewDays)
    }
}
