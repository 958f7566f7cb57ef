//! Which moves make up a neighbourhood.
//!
//! A neighbour is one step away in one variable, unless equalities forbid that. With a fixed total, a
//! move takes one unit from any variable to any other. With `2a + 3b = 30`, it trades three of `a` for
//! two of `b`.

use std::collections::HashSet;

use num_integer::Integer;

use super::Move;
use super::polyhedron::Polyhedron;

/// Every exchange within a total of 100 variables fits in a neighbourhood of this size.
const MAX_MOVES: usize = 5000;

/// The basis; every exchange between two variables that keeps the equalities; and each sum or
/// difference of two basis moves that is no longer than they are.
pub(super) fn neighbourhood(basis: &[Move], polyhedron: &Polyhedron) -> Vec<Move> {
    if polyhedron.equalities().next().is_none() {
        return basis.to_vec();
    }
    let Polyhedron { low, high, .. } = polyhedron;
    let fits = |step: &Move| {
        step.terms
            .iter()
            .all(|&(i, size)| size.abs() <= high[i] - low[i])
    };
    let further = exchanges(polyhedron)
        .chain(short_sums(basis, low.len()))
        .filter(fits);
    let mut seen = HashSet::new();
    let moves = basis.iter().cloned().chain(further);
    moves
        .filter(|step| seen.insert(step.clone()))
        .take(MAX_MOVES)
        .collect()
}

/// All pairs below `count`, near ones first, so that any prefix involves every index alike.
fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..count).flat_map(move |gap| (gap..count).map(move |j| (j - gap, j)))
}

fn exchanges(polyhedron: &Polyhedron) -> impl Iterator<Item = Move> {
    let mut columns = vec![Vec::new(); polyhedron.low.len()];
    for (index, row) in polyhedron.equalities().enumerate() {
        row.terms
            .iter()
            .for_each(|&(i, weight)| columns[i].push((index, weight)));
    }
    pairs(columns.len()).filter_map(move |(i, j)| {
        let (a, b) = (columns[i].first()?.1, columns[j].first()?.1);
        let divisor = a.gcd(&b) * b.signum();
        let (up, down) = (
            i32::try_from(b / divisor).ok()?,
            i32::try_from(-a / divisor).ok()?,
        );
        let cancels = |(p, q): (&(usize, i128), &(usize, i128))| {
            let change = p.1.checked_mul(up.into());
            p.0 == q.0 && change.is_some() && change == (-q.1).checked_mul(down.into())
        };
        let parallel =
            columns[i].len() == columns[j].len() && columns[i].iter().zip(&columns[j]).all(cancels);
        parallel.then(|| Move {
            terms: vec![(i, up.into()), (j, down.into())],
        })
    })
}

fn short_sums(basis: &[Move], dimension: usize) -> impl Iterator<Item = Move> {
    let signed = pairs(basis.len()).flat_map(|(i, j)| [(i, j, -1), (i, j, 1)]);
    signed.filter_map(move |(i, j, sign)| {
        let sum = Move::along(&basis[j].from(&basis[i].dense(dimension), sign));
        let longer = basis[i].squared_length().max(basis[j].squared_length());
        (sum.squared_length() <= longer).then_some(sum)
    })
}
