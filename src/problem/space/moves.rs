//! Moves between points.

/// A sparse step between points.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Move {
    /// The coordinates that change, and by how much.
    pub terms: Vec<(usize, i64)>,
}

impl Move {
    pub(crate) fn sparse(vector: &[i64]) -> Self {
        let terms = vector.iter().copied().enumerate();
        Self {
            terms: terms.filter(|term| term.1 != 0).collect(),
        }
    }

    /// The move along `vector` or against it, whichever raises the first coordinate to change.
    pub(crate) fn along(vector: &[i64]) -> Self {
        let mut step = Self::sparse(vector);
        let sign = step.terms.first().map_or(1, |term| term.1.signum());
        step.terms.iter_mut().for_each(|term| term.1 *= sign);
        step
    }

    /// Makes the move `times` times; a negative number goes back.
    pub fn apply(&self, point: &mut [i64], times: i64) {
        for &(i, size) in &self.terms {
            point[i] = point[i].saturating_add(size.saturating_mul(times));
        }
    }

    /// Where making the move `times` times from `point` ends.
    pub fn from(&self, point: &[i64], times: i64) -> Vec<i64> {
        let mut end = point.to_vec();
        self.apply(&mut end, times);
        end
    }

    pub(crate) fn dense(&self, dimension: usize) -> Vec<i64> {
        self.from(&vec![0; dimension], 1)
    }

    pub(crate) fn squared_length(&self) -> f64 {
        self.terms
            .iter()
            .map(|&(_, size)| (size as f64).powi(2))
            .sum()
    }
}
