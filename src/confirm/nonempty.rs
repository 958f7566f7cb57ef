//! Which replications say something of a limit. A day without customers says nothing of their waits.

use crate::compass::State;
use crate::data::{BY_CHANCE, Design};

fn nonempty_days(design: Design, index: usize) -> u64 {
    design.blocks().map(|own| own.nonempty(1 + index)).sum()
}

/// The share of replications that say something of limit number `index`, at the designs where any do.
pub fn nonempty_share(state: &State, index: usize) -> f64 {
    if state.terms.ratio(state.goal.limits[index].output).is_none() {
        return 1.0;
    }
    let designs = state.data.designs();
    let (nonempty, all) = designs
        .map(|design| (nonempty_days(design, index), design.count()))
        .filter(|pair| pair.0 > 0)
        .fold((1, 1), |sums, own| (sums.0 + own.0, sums.1 + own.1));
    nonempty as f64 / all as f64
}

/// Whether a design has said nothing of some limit, on more days than bad luck would explain.
pub fn is_always_empty(state: &State) -> impl Fn(Design) -> bool {
    let limits = 0..state.goal.limits.len();
    let shares: Vec<f64> = limits.map(|index| nonempty_share(state, index)).collect();
    move |design| {
        shares.iter().enumerate().any(|(index, share)| {
            (1.0 - share).powf(design.count() as f64) < BY_CHANCE
                && nonempty_days(design, index) == 0
        })
    }
}
