//! What a known cost says of a choice: how much dearer it makes each unit of a number.

use crate::compass::State;
use crate::surrogate::{Axes, PriceRatio};

/// The slopes of a cost that is linear in a number agree within this part.
const LINEAR: f64 = 0.01;

/// For each choice that could be changed at the centre, the numbers whose price would change.
pub fn ratios(state: &State, axes: &Axes) -> Vec<PriceRatio> {
    let (centre, window) = (axes.centre(), &state.window);
    let others = state.space.switched(&centre);
    let Some(cost) = state.cost.as_ref().filter(|_| !others.is_empty()) else {
        return Vec::new();
    };
    let slope = |from: &[i64], k: usize, steps: i64| {
        let mut to = from.to_vec();
        to[k] += steps;
        (cost(&to) - cost(from)) / steps as f64
    };
    let mut ratios = Vec::new();
    for number in (0..centre.len()).filter(|&k| axes.0[k].is_amount()) {
        let (low, high) = (window.low[number], window.high[number]);
        let far = (axes.0[number].radius as i64 / 2).max(2);
        // A cost has no value where a rule is broken, so either side may have to serve.
        let sides = [1, -1].into_iter();
        let sides = sides.filter(|side| (low..=high).contains(&(centre[number] + side * far)));
        let mut prices = sides.map(|side| (side, slope(&centre, number, side)));
        let is_linear = |&(side, price): &(i64, f64)| {
            (slope(&centre, number, side * far) / price - 1.0).abs() < LINEAR
        };
        let Some((side, price)) = prices.find(is_linear) else {
            continue;
        };
        for other in &others {
            let factor = slope(other, number, side) / price;
            let changed = (0..centre.len()).filter(|&k| other[k] != centre[k]);
            if let Some(value) = changed.max_by_key(|&k| other[k])
                && factor > 0.0
                && factor.is_finite()
            {
                let below = (centre[number] - low) as f64 + state.space.scales()[number].grain;
                ratios.push(PriceRatio {
                    number,
                    value,
                    factor,
                    below,
                });
            }
        }
    }
    ratios
}
