//! What the search relies on, against brute force. Starts and messages are tested from Python.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::protocol::streams::SolverRng;

/// A box with linear constraints, each as weights, low and high.
pub(crate) fn constrained(bounds: &[(i64, i64)], rows: &[(&[i64], i128, i128)]) -> Result<Space> {
    let linear = |&(weights, low, high): &(&[i64], i128, i128)| Linear {
        name: format!("{weights:?}"),
        weights: weights.to_vec(),
        low: Some(low),
        high: Some(high),
    };
    Space::new(Definition {
        linear: rows.iter().map(linear).collect(),
        ..Definition::boxed(bounds)
    })
}

#[test]
fn a_span_ends_where_the_space_does() {
    let rows: [(&[i64], _, _); 2] = [(&[2, 3, 1, 1], 25, 25), (&[1, -2, 0, 3], -4, 14)];
    let space = constrained(&[(0, 9); 4], &rows).unwrap();
    let window = space.window();
    for point in window.points().filter(|point| space.contains(point)) {
        for step in space.moves() {
            let (least, most) = space.span(&window, &point, step);
            let inside: Vec<i64> = (-9..=9)
                .filter(|&t| space.contains(&step.from(&point, t)))
                .collect();
            assert_eq!(inside, (least..=most).collect::<Vec<_>>());
        }
    }
}

#[test]
fn the_basis_reaches_every_solution_of_the_equalities() {
    let mut rng = SolverRng::seed_from_u64(1);
    for _ in 0..30 {
        let weights: Vec<i64> = (0..3).map(|_| rng.random_range(1..12)).collect();
        let total = (5 * weights.iter().sum::<i64>()).into();
        let space = constrained(&[(0, 10); 3], &[(&weights, total, total)]).unwrap();
        let [first, second] = space.basis() else {
            panic!("the freedom is two")
        };
        let multiples = Window {
            low: vec![-25; 2],
            high: vec![25; 2],
        };
        let reach = |times: Vec<i64>| second.from(&first.from(space.start(), times[0]), times[1]);
        let reached: HashSet<_> = multiples.points().map(reach).collect();
        let window = space.window();
        assert!(
            window
                .points()
                .all(|point| space.contains(&point) == reached.contains(&point))
        );
    }
}

#[test]
fn a_window_reaches_a_far_optimum_in_few_steps() {
    let mut definition = Definition::boxed(&[(0, 0), (-5, 5)]);
    (definition.variables[0].high, definition.x0) = (None, Some(vec![3, 0]));
    let space = Space::new(definition).unwrap();
    let mut window = space.window();
    for _ in 0..12 {
        let edge = window.high.clone();
        space.grow(&mut window, &edge);
        assert!(window.high[0] > edge[0]);
    }
    assert!(window.high[0] > 1_000_000);
    assert_eq!(
        (space.values(&window.low), space.values(&window.high)[1]),
        (vec![0, -5], 5)
    );
}

#[test]
fn every_doubling_of_a_spread_is_a_latin_hypercube() {
    let space = Space::boxed(&[(0, 63); 7]).unwrap();
    let points = space.spread(&space.window(), 40, &mut SolverRng::seed_from_u64(1));
    for (count, axis) in [2, 4, 8, 16, 32]
        .into_iter()
        .flat_map(|n| (0..7).map(move |i| (n, i)))
    {
        let strata: HashSet<_> = points[..count]
            .iter()
            .map(|p| p[axis] as usize * count / 64)
            .collect();
        assert_eq!(strata.len(), count);
    }
}

#[test]
fn a_spread_is_distinct_and_feasible() {
    let mut rng = SolverRng::seed_from_u64(1);
    for (space, expected) in [
        (constrained(&[(0, 40); 30], &[(&[1; 30], 90, 90)]), 50),
        (constrained(&[(0, 9); 2], &[(&[2, 3], 17, 17)]), 3),
        (Space::boxed(&[(0, 1), (0, 2)]), 6),
        (Space::boxed(&[(7, 7)]), 1),
    ] {
        let space = space.unwrap();
        let points = space.spread(&space.window(), 50, &mut rng);
        assert!(points.iter().all(|point| space.contains(point)));
        assert_eq!(
            (points.len(), points.iter().collect::<HashSet<_>>().len()),
            (expected, expected)
        );
    }
}
