//! Where a search starts. Only sampling can find a design that meets a caller's predicates.

use rand::SeedableRng;

use super::area::{Area, UNVISITED};
use crate::problem::space::start::{broken_start, listed};
use crate::problem::space::{Definition, Space, Window};
use crate::protocol::streams::SolverRng;
use crate::{Error, Result};

/// The predicates are asked about every point of a box this small.
const EXHAUSTIBLE: f64 = 200_000.0;
const PREDICATE_BATCHES: usize = 80;
const PREDICATE_BATCH: usize = 250;

impl Space {
    /// Checks `definition`, finds a start if it has none, and refuses contradictions by name.
    pub fn new(definition: Definition) -> Result<Self> {
        let space = Self::without_predicates(&definition)?;
        let start = meet_predicates(&space, &definition)?;
        Ok(space.with_predicates(definition.predicates, start))
    }

    /// Every integer point between inclusive bounds.
    pub fn boxed(bounds: &[(i64, i64)]) -> Result<Self> {
        Self::new(Definition::boxed(bounds))
    }
}

/// A start for `space`, which has no predicates yet, that also meets those of `definition`.
fn meet_predicates(space: &Space, definition: &Definition) -> Result<Vec<i64>> {
    let predicates = &definition.predicates;
    let broken = |point: &[i64]| {
        let x = space.values(point);
        predicates.iter().position(|rule| !rule.holds(&x))
    };
    match broken(space.start()) {
        None => return Ok(space.start().to_vec()),
        Some(rule) if definition.x0.is_some() => {
            return Err(broken_start([&predicates[rule].name].into_iter()));
        }
        Some(_) => {}
    }
    let mut blamed = vec![false; predicates.len()];
    let mut passes = |point: &Vec<i64>| {
        space.contains(point) && broken(point).map(|rule| blamed[rule] = true).is_none()
    };
    let window = space.window();
    let sizes = window
        .low
        .iter()
        .zip(&window.high)
        .map(|(low, high)| (high - low + 1) as f64);
    let exhaustible = sizes.product::<f64>() <= EXHAUSTIBLE;
    let found = guesses(
        space,
        &window,
        if exhaustible { 1 } else { PREDICATE_BATCHES },
    )
    .find(&mut passes)
    .or_else(|| exhaustible.then(|| window.points().find(&mut passes))?);
    found.ok_or_else(|| {
        let rules = predicates.iter().zip(blamed).filter(|(_, blamed)| *blamed);
        let names = listed(rules.map(|(rule, _)| &rule.name));
        let reason = if exhaustible {
            format!("no design that the bounds and the other constraints allow meets {names}")
        } else {
            format!(
                "found no design that meets {names}; give one as x0, or write a linear rule as a string, such as 'a + b == 18'"
            )
        };
        Error::argument("constraints", reason)
    })
}

/// Random points, near ones first in each batch, then the same pulled towards the box's two
/// extreme corners: a cap on resources often leaves only a corner of the box.
fn guesses(space: &Space, window: &Window, batches: usize) -> impl Iterator<Item = Vec<i64>> {
    // The start is part of the problem, so it does not depend on the run's seed.
    let (mut area, mut rng) = (Area::new(), SolverRng::seed_from_u64(0));
    (0..batches).flat_map(move |_| {
        let mut batch = area.sample(
            space,
            window,
            space.start(),
            UNVISITED,
            PREDICATE_BATCH,
            &mut rng,
        );
        let gaps = |point: &Vec<i64>| -> i64 {
            point
                .iter()
                .zip(space.start())
                .map(|(a, b)| (a - b).abs())
                .sum()
        };
        batch.sort_by_cached_key(gaps);
        for index in 0..PREDICATE_BATCH {
            let corner = if index % 2 == 0 {
                &window.low
            } else {
                &window.high
            };
            let kept = 0.9f64.powi(1 + index as i32 / 2);
            let pull = |(&x, &end): (&i64, &i64)| end + ((x - end) as f64 * kept) as i64;
            let pulled = batch[index].iter().zip(corner).map(pull).collect();
            batch.push(space.with_orders_of(&batch[index], pulled));
        }
        batch
    })
}
