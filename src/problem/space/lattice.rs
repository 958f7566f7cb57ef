//! The integer solutions of the equalities: one point, and a basis of the moves between them.

use super::polyhedron::{ExactRow, Polyhedron};
use super::reduce::{approach, combine, floats, reduce};

/// A basis is shortened between two equalities once an entry is larger than this.
const LONG_ENTRY: i64 = 8;

/// Why there is no point to offer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NoPoint {
    /// There is none.
    Impossible,
    /// The search ran out of effort.
    NotFound,
    /// The equalities' solutions are too far apart to work with.
    TooLarge,
}

#[derive(Debug, Clone)]
pub(super) struct Lattice {
    pub point: Vec<i64>,
    pub basis: Vec<Vec<i64>>,
    /// The operations left for keeping the basis short.
    effort: u64,
}

fn is_long(vector: &[i64]) -> bool {
    vector.iter().any(|entry| entry.abs() > LONG_ENTRY)
}

impl Lattice {
    /// Solves the equalities from `near`, a point in the box, which is kept if it meets them.
    pub fn new(polyhedron: &Polyhedron, near: &[i64], effort: u64) -> Result<Self, NoPoint> {
        let Polyhedron { low, high, .. } = polyhedron;
        let unit = |axis: usize| (0..low.len()).map(|i| i64::from(i == axis)).collect();
        let basis = (0..low.len())
            .filter(|&i| low[i] < high[i])
            .map(unit)
            .collect();
        let (mut lattice, target) = (
            Self {
                point: near.to_vec(),
                basis,
                effort,
            },
            floats(near),
        );
        for row in polyhedron.equalities() {
            lattice.impose(row, &target)?;
        }
        if polyhedron.equalities().next().is_some() {
            reduce(&mut lattice.basis, &mut lattice.effort, floats);
            approach(&mut lattice.point, &target, &lattice.basis);
        }
        // A basis that is left long would give a neighbourhood of useless moves.
        let usable = lattice.effort > 0 || !lattice.basis.iter().any(|vector| is_long(vector));
        usable.then_some(lattice).ok_or(NoPoint::TooLarge)
    }

    /// Euclid's algorithm on the basis, until one vector alone changes the row. That vector
    /// takes the point to a solution, and leaves the basis.
    fn impose(&mut self, row: &ExactRow, target: &[f64]) -> Result<(), NoPoint> {
        let weigh = |vector: &Vec<i64>| {
            let add = |sum: i128, &(i, weight): &(usize, i128)| {
                sum.checked_add(weight.checked_mul(vector[i].into())?)
            };
            let sum = row.terms.iter().try_fold(0, add);
            sum.filter(|sum| sum.unsigned_abs() < 1 << 125)
                .ok_or(NoPoint::TooLarge)
        };
        let mut changes = self
            .basis
            .iter()
            .map(weigh)
            .collect::<Result<Vec<_>, _>>()?;
        let missing = row.low - weigh(&self.point)?;
        let last = loop {
            let live: Vec<usize> = (0..changes.len()).filter(|&j| changes[j] != 0).collect();
            let Some(&least) = live.iter().min_by_key(|&&j| changes[j].abs()) else {
                return if missing == 0 {
                    Ok(())
                } else {
                    Err(NoPoint::Impossible)
                };
            };
            if live.len() == 1 {
                break least;
            }
            for j in live.into_iter().filter(|&j| j != least) {
                let times = changes[j] / changes[least];
                changes[j] %= changes[least];
                let shorter = combine(&self.basis[j], -times, &self.basis[least]);
                self.basis[j] = shorter.ok_or(NoPoint::TooLarge)?;
            }
        };
        if missing % changes[last] != 0 {
            return Err(NoPoint::Impossible);
        }
        let step = self.basis.remove(last);
        self.advance(step, missing / changes[last], target)
            .ok_or(NoPoint::TooLarge)
    }

    /// Makes `step` `times` times, with whatever moves of the basis keep the point near `target`.
    fn advance(&mut self, mut step: Vec<i64>, mut times: i128, target: &[f64]) -> Option<()> {
        if self.effort == 0
            || !self
                .basis
                .iter()
                .chain([&step])
                .any(|vector| is_long(vector))
        {
            self.point = combine(&self.point, times, &step)?;
            return Some(());
        }
        reduce(&mut self.basis, &mut self.effort, floats);
        let zero = vec![0.0; target.len()];
        approach(&mut step, &zero, &self.basis);
        // Double the step while the plain product would be huge, though the answer is small.
        while times != 0 && combine(&step, times.saturating_mul(1024), &step).is_none() {
            self.point = combine(&self.point, times % 2, &step)?;
            (step, times) = (combine(&step, 1, &step)?, times / 2);
            approach(&mut step, &zero, &self.basis);
        }
        self.point = combine(&self.point, times, &step)?;
        approach(&mut self.point, target, &self.basis);
        Some(())
    }
}
