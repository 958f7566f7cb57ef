//! Each way to sample, alone, against enumeration. The whole is tested from Python.

use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::bounding_box::BoundingBox;
use super::chain::Chain;
use super::polytope::Polytope;
use super::*;
use crate::problem::space::tests::constrained;

fn by_brute_force(space: &Space, best: &[i64], visited: &[Vec<i64>]) -> BTreeSet<Vec<i64>> {
    let gap = |a: &[i64], b: &[i64]| -> i64 { a.iter().zip(b).map(|(a, b)| (a - b).pow(2)).sum() };
    let nearest = |x: &Vec<i64>| visited.iter().all(|other| gap(x, best) <= gap(x, other));
    let mut area: BTreeSet<_> = space
        .window()
        .points()
        .filter(|x| space.contains(x) && nearest(x))
        .collect();
    area.extend(
        space
            .neighbours(best)
            .into_iter()
            .filter(|x| !visited.contains(x)),
    );
    area
}

fn assert_uniform(draws: Vec<Vec<i64>>, area: &BTreeSet<Vec<i64>>) {
    let (expected, mut counts) = (draws.len() as f64 / area.len() as f64, BTreeMap::new());
    draws
        .into_iter()
        .for_each(|draw| *counts.entry(draw).or_insert(0.0) += 1.0);
    assert!(counts.keys().eq(area));
    let statistic: f64 = counts
        .values()
        .map(|n: &f64| (n - expected).powi(2) / expected)
        .sum();
    let p = ChiSquared::new(area.len() as f64 - 1.0)
        .unwrap()
        .sf(statistic);
    assert!(p > 1e-4, "p = {p}");
}

fn cell(space: &Space, best: &[i64], visited: &[Vec<i64>]) -> Cell<i64> {
    let query = Query {
        space,
        window: &space.window(),
        best,
        visited: &visited.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        count: 1,
        thorough: false,
    };
    let outline = Area::new().catch_up(query);
    Cell::new(
        &outline.offsets,
        best,
        space.exact_rows(),
        visited,
        &outline.cutters,
    )
}

#[test]
fn the_chain_is_uniform_and_reaches_every_neighbour_from_the_incumbent() {
    let space = constrained(&[(0, 7); 3], &[(&[1, 2, 1], 0, 17)]).unwrap();
    let (best, visited) = ([2, 3, 3], [vec![5, 5, 1], vec![1, 2, 3], vec![2, 1, 7]]);
    let (cell, mut rng) = (cell(&space, &best, &visited), SolverRng::seed_from_u64(1));
    let mut walk = |_| {
        let mut chain = Chain::new(&space, &cell, &best, space.basis().to_vec());
        chain.walk(16, &mut rng);
        chain.point
    };
    let area = by_brute_force(&space, &best, &visited);
    assert_uniform((0..50 * area.len()).map(&mut walk).collect(), &area);
}

#[test]
fn a_fitted_bounding_box_and_its_listing_miss_no_point() {
    let mut rng = SolverRng::seed_from_u64(2);
    for _ in 0..300 {
        let (dimension, cutters) = (rng.random_range(1..=4), rng.random_range(0..12));
        let space = Space::boxed(&vec![(0, 8); dimension]).unwrap();
        let point = |_| (0..dimension).map(|_| rng.random_range(0..=8)).collect();
        let visited: Vec<Vec<i64>> = (0..=cutters).map(point).collect();
        let (best, mut listed) = (&visited[0], BTreeSet::new());
        let cell = cell(&space, best, &visited);
        let basis = Polytope::new(&cell, space.basis())
            .aligned(space.basis(), dimension)
            .unwrap();
        let polytope = Polytope::new(&cell, &basis);
        let bounding_box = BoundingBox::new(basis, polytope.extent().unwrap(), dimension).unwrap();
        let finished = polytope.list(&bounding_box.multiples, usize::MAX, &mut |multiples| {
            let mut offset = vec![0; dimension];
            bounding_box.place(&mut offset, |j| multiples[j]);
            listed.insert(offset.iter().zip(best).map(|(z, x)| z + x).collect());
            0
        });
        assert_eq!(
            (finished, listed),
            (Some(()), by_brute_force(&space, best, &visited))
        );
    }
}

#[test]
fn an_area_that_is_reused_stays_uniform_and_keeps_few_rivals() {
    let space = Space::boxed(&[(0, 200); 2]).unwrap();
    let (mut area, mut rng, window) = (Area::new(), SolverRng::seed_from_u64(3), space.window());
    let (mut best, mut visited) = (Vec::new(), Vec::new());
    for round in 0..2000 {
        if round % 700 == 0 {
            best = vec![100 + round / 700, 100];
        }
        let cutter = vec![rng.random_range(0..=200), rng.random_range(0..=200)];
        visited.extend(Some(cutter).filter(|x| (x[0] - 100i64).abs() + (x[1] - 100i64).abs() > 9));
        area.sample(&space, &window, &best, &visited, 1, &mut rng);
    }
    let draws = area.sample(&space, &window, &best, &visited, 5000, &mut rng);
    assert_uniform(draws, &by_brute_force(&space, &best, &visited));
    assert!(area.last.unwrap().cutters.len() < visited.len() / 20);
}
