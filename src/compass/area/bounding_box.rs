//! A box in the coordinates of some basis, which holds every point of a cell.

use rand::RngExt;

use crate::problem::space::reduce::{MAX_ENTRY, combine};
use crate::problem::space::{Move, Window};
use crate::protocol::streams::SolverRng;

#[derive(Debug, Clone)]
pub(super) struct BoundingBox {
    /// A basis of the lattice.
    pub basis: Vec<Move>,
    /// The multiples of each basis vector that a point of the cell can have.
    pub multiples: Window,
    /// The box around the bounding box's own points.
    pub offsets: Window,
}

impl BoundingBox {
    /// `None` if its points would be too large to add up.
    pub fn new(basis: Vec<Move>, multiples: Window, dimension: usize) -> Option<Self> {
        let (mut low, mut high) = (vec![0i64; dimension], vec![0i64; dimension]);
        for (j, step) in basis.iter().enumerate() {
            for &(i, size) in &step.terms {
                let (a, b) = (
                    size.checked_mul(multiples.low[j])?,
                    size.checked_mul(multiples.high[j])?,
                );
                (low[i], high[i]) = (
                    low[i].checked_add(a.min(b))?,
                    high[i].checked_add(a.max(b))?,
                );
            }
        }
        let fits = low
            .iter()
            .chain(&high)
            .all(|end| end.unsigned_abs() < 512 * MAX_ENTRY as u64);
        fits.then_some(Self {
            basis,
            multiples,
            offsets: Window { low, high },
        })
    }

    /// The bounding box whose multiples are coordinates of `offsets`, the narrowest that determine the
    /// rest. `None` where no coordinates do, as with 2a + 3b = 17.
    pub fn on_axes(moves: &[Move], offsets: &Window) -> Option<Self> {
        let Window { low, high } = offsets;
        if moves.len() == low.len() {
            return Self::new(moves.to_vec(), offsets.clone(), low.len());
        }
        let mut basis: Vec<Vec<i64>> = moves.iter().map(|step| step.dense(low.len())).collect();
        let mut multiples = Window {
            low: Vec::new(),
            high: Vec::new(),
        };
        for j in 0..basis.len() {
            let units = (0..low.len()).filter(|&i| basis[j][i].abs() == 1);
            let axis = units.min_by_key(|&i| high[i] - low[i])?;
            let sign = basis[j][axis];
            basis[j].iter_mut().for_each(|entry| *entry *= sign);
            for other in (0..basis.len()).filter(|&other| other != j) {
                if basis[other][axis] != 0 {
                    basis[other] = combine(&basis[other], (-basis[other][axis]).into(), &basis[j])?;
                }
            }
            multiples.low.push(low[axis]);
            multiples.high.push(high[axis]);
        }
        Self::new(
            basis.iter().map(|vector| Move::sparse(vector)).collect(),
            multiples,
            low.len(),
        )
    }

    /// The natural logarithm of how many points the bounding box has.
    pub fn log_volume(&self) -> f64 {
        let sides = self.multiples.low.iter().zip(&self.multiples.high);
        sides
            .map(|(low, high)| ((high - low + 1) as f64).ln())
            .sum()
    }

    /// Sets `offset` to the point that has `multiple(j)` of each basis vector j.
    pub fn place(&self, offset: &mut [i64], mut multiple: impl FnMut(usize) -> i64) {
        offset.fill(0);
        self.basis
            .iter()
            .enumerate()
            .for_each(|(j, step)| step.apply(offset, multiple(j)));
    }

    /// Sets `offset` to a uniform point of the bounding box.
    pub fn draw(&self, offset: &mut [i64], rng: &mut SolverRng) {
        self.place(offset, |j| {
            rng.random_range(self.multiples.low[j]..=self.multiples.high[j])
        });
    }
}
