//! What unordered choices do to a limit's [parts](super::PriorMean).
//!
//! A choice has no part of its own. A faster machine lowers the part of the number of machines, so
//! each value of a choice moves every number's part, by an offset that all share and one of its own.
//!
//! Values worth choosing between give about as much for the money. So before any offset, a unit
//! that costs twice as much is expected to do the work of two.

use super::Axes;

/// The prior standard deviations of a common offset, and of a part's own.
const COMMON_SPREAD: f64 = 2.0;
const OWN_SPREAD: f64 = 1.5;
/// Past this many, a part has no offsets of its own, as each is a column of the fit.
const MOST_OWN: usize = 300;

/// The values of choices in which a point differs from the centre: each one's place among all
/// values, and 1 if the point takes it up or -1 if it leaves it.
pub type Switches = Vec<(usize, f64)>;

/// Changing the variable `value` of a choice multiplies the price of the variable `number`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PriceRatio {
    pub number: usize,
    pub value: usize,
    pub factor: f64,
    /// How many steps below the centre nothing is spent on the number.
    pub below: f64,
}

#[derive(Debug, Clone)]
pub struct Offsets {
    axes: Axes,
    /// The variable of each value of a choice.
    values: Vec<usize>,
    /// The variables whose parts have offsets of their own.
    owners: Vec<usize>,
    /// The number of the first offset among the weights.
    first: usize,
    prices: Vec<PriceRatio>,
}

impl Offsets {
    pub fn new(axes: &Axes, prices: Vec<PriceRatio>, first: usize) -> Self {
        let (values, mut owners): (Vec<_>, Vec<_>) =
            (0..axes.0.len()).partition(|&k| axes.0[k].is_choice);
        if values.len() * owners.len() > MOST_OWN {
            owners.clear();
        }
        Self {
            axes: axes.clone(),
            values,
            owners,
            first,
            prices,
        }
    }

    pub fn count(&self) -> usize {
        self.values.len() * (1 + self.owners.len())
    }

    /// Those of the point whose coordinates `place` gives.
    pub fn switches(&self, place: impl Fn(usize) -> f64) -> Switches {
        let changes = self.values.iter().map(|&k| self.axes.0[k].offset(place(k)));
        changes.enumerate().filter(|pair| pair.1 != 0.0).collect()
    }

    /// Where on variable `k`'s axis the centre's choices would cost what `u` costs after `switches`.
    pub fn at_equal_spending(&self, k: usize, u: f64, switches: &Switches) -> f64 {
        let axis = &self.axes.0[k];
        let applies = |ratio: &&PriceRatio| {
            ratio.number == k
                && switches
                    .iter()
                    .any(|&(at, _)| self.values[at] == ratio.value)
        };
        self.prices
            .iter()
            .filter(applies)
            .fold(u, |u, ratio| match axis.pole {
                Some(pole) => u + pole * ratio.factor.ln() / axis.radius,
                None => u * ratio.factor + (ratio.factor - 1.0) * ratio.below / axis.radius,
            })
    }

    /// The numbers of the weights that move variable `k`'s part, each with its factor.
    pub fn terms(&self, k: usize, switches: &Switches) -> impl Iterator<Item = (usize, f64)> {
        switches.iter().flat_map(move |&(value, change)| {
            let common = self.first + value * (1 + self.owners.len());
            let own = self.owners.binary_search(&k).ok().map(|at| common + 1 + at);
            let each = [(Some(common), COMMON_SPREAD), (own, OWN_SPREAD)].into_iter();
            each.filter_map(move |(at, spread)| Some((at?, change * spread)))
        })
    }
}

#[cfg(test)]
mod tests;
