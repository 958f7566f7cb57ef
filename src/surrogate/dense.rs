//! Cholesky's factorisation and its solves, for matrices of a few hundred rows.
//!
//! These take most of a fit's time. nalgebra's are neither blocked nor dispatched to wide vectors,
//! and faer doubles the time to build the crate. All of them reduce to one loop, `update`.

use std::ops::{Index, IndexMut, Range};

use pulp::Simd;

use crate::simd::{LANES, Wide, add_scaled, dot};

/// `update` works on tiles of two vectors by this many columns.
const PANEL: usize = 4;

/// Stored by columns, and padded with zeros to whole tiles.
#[derive(Debug, Clone)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    stride: usize,
    values: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.values[j * self.stride + i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.values[j * self.stride + i]
    }
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = rows.next_multiple_of(2 * LANES);
        Self {
            rows,
            columns,
            stride,
            values: vec![0.0; stride * columns.next_multiple_of(PANEL)],
        }
    }

    pub fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.stride..][..self.rows]
    }

    /// A column with its padding, whose values have no effect on the others.
    pub fn padded_column(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.stride..][..self.stride]
    }

    /// The product with a vector.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows];
        (0..self.columns).for_each(|j| add_scaled(&mut product, vector[j], self.column(j)));
        product
    }

    /// Each row's sum of squares.
    pub fn row_squares(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows];
        for j in 0..self.columns {
            sums.iter_mut()
                .zip(self.column(j))
                .for_each(|(sum, value)| *sum += value * value);
        }
        sums
    }

    /// The transpose's product with a vector.
    pub fn transpose_times(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.columns)
            .map(|j| dot(self.column(j), vector))
            .collect()
    }

    /// Adds `sign` times `a` times its transpose to the lower triangle.
    pub fn add_gram(&mut self, sign: f64, a: &Self) {
        self.add_product_of(sign, (a, a), true, false);
    }

    /// Adds `a` times the transpose of `b`.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        self.add_product_of(1.0, (a, b), false, false);
    }

    fn add_product_of(&mut self, sign: f64, (a, b): (&Self, &Self), lower: bool, is_upper: bool) {
        for j in (0..self.columns).step_by(PANEL) {
            let (panel, rows) = (
                b.panel(j, b.columns, sign),
                if lower { j } else { 0 }..self.rows,
            );
            let target = &mut self.values[j * self.stride..];
            update(target, &a.values, self.stride, rows, &panel, is_upper);
        }
    }

    /// `sign` times the first `count` entries of the rows from `j` on.
    fn panel(&self, j: usize, count: usize, sign: f64) -> Vec<[f64; PANEL]> {
        let mut panel = vec![[0.0; PANEL]; count];
        for (k, entries) in panel.iter_mut().enumerate() {
            let row = &self.values[k * self.stride + j..][..PANEL];
            *entries = [sign * row[0], sign * row[1], sign * row[2], sign * row[3]];
        }
        panel
    }

    /// Adds to `rows` of column `j` the earlier columns, each times its factor: in `panel` for those
    /// before its own panel, and else in `near`. A panel's first column does the former for all.
    fn eliminate(
        &mut self,
        j: usize,
        rows: Range<usize>,
        panel: &[[f64; PANEL]],
        near: [f64; PANEL],
        is_upper: bool,
    ) {
        let (done, rest) = self.values.split_at_mut(j * self.stride);
        if j == panel.len() {
            update(rest, done, self.stride, rows.clone(), panel, is_upper);
        }
        for (k, factor) in (panel.len()..j).zip(near) {
            add_scaled(
                &mut rest[rows.clone()],
                factor,
                &done[k * self.stride..][rows.clone()],
            );
        }
    }

    /// Minus the entries of row `j` in its own panel's columns.
    fn near(&self, j: usize) -> [f64; PANEL] {
        std::array::from_fn(|c| -self[(j, j - j % PANEL + c)])
    }

    /// The factor of the symmetric matrix that has this lower triangle, if it is positive definite.
    pub fn cholesky(mut self) -> Option<Cholesky> {
        let (rows, mut panels) = (self.rows, Vec::new());
        for j in 0..rows {
            if j % PANEL == 0 {
                panels.push(self.panel(j, j, -1.0));
            }
            self.eliminate(j, j..rows, &panels[j / PANEL], self.near(j), false);
            let scale = Some(self[(j, j)].sqrt().recip()).filter(|scale| scale.is_normal())?;
            let column = self.padded_column(j);
            column[..j].fill(0.0);
            column[j..rows].iter_mut().for_each(|value| *value *= scale);
            column[rows..].fill(0.0);
        }
        Some(Cholesky { root: self, panels })
    }
}

/// The lower triangular L for which L L' is a given matrix.
pub struct Cholesky {
    root: Matrix,
    /// Minus its rows, as `update` reads them.
    panels: Vec<Vec<[f64; PANEL]>>,
}

impl Cholesky {
    /// Half the logarithm of the matrix's determinant.
    pub fn log_root(&self) -> f64 {
        (0..self.root.rows).map(|j| self.root[(j, j)].ln()).sum()
    }

    /// The matrix's inverse times `vector`.
    pub fn solve(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for j in 0..vector.len() {
            vector[j] /= self.root[(j, j)];
            let factor = -vector[j];
            add_scaled(&mut vector[j + 1..], factor, &self.root.column(j)[j + 1..]);
        }
        for j in (0..vector.len()).rev() {
            vector[j] = (vector[j] - dot(&vector[j + 1..], &self.root.column(j)[j + 1..]))
                / self.root[(j, j)];
        }
        vector
    }

    /// Multiplies each row of `matrix` by the inverse of L.
    pub fn whiten(&self, matrix: &mut Matrix) {
        self.whiten_upper(matrix, false);
    }

    fn whiten_upper(&self, matrix: &mut Matrix, is_upper: bool) {
        for j in 0..matrix.columns {
            let rows = if is_upper {
                (j + PANEL).min(matrix.rows)
            } else {
                matrix.rows
            };
            matrix.eliminate(
                j,
                0..rows,
                &self.panels[j / PANEL],
                self.root.near(j),
                is_upper,
            );
            let scale = self.root[(j, j)].recip();
            matrix.padded_column(j)[..rows]
                .iter_mut()
                .for_each(|value| *value *= scale);
        }
    }

    /// The lower triangle of the matrix's inverse.
    pub fn inverse(&self) -> Matrix {
        let count = self.root.rows;
        let (mut upper, mut inverse) = (Matrix::zeros(count, count), Matrix::zeros(count, count));
        (0..count).for_each(|j| upper[(j, j)] = 1.0);
        self.whiten_upper(&mut upper, true);
        inverse.add_product_of(1.0, (&upper, &upper), true, true);
        inverse
    }
}

/// Adds `a` times `panel` to the first columns of `target`, over the tiles that cover `rows`. If
/// `a` is upper triangular, its zeros are skipped.
#[pulp::with_simd(update = pulp::Arch::new())]
#[inline(always)]
// Iterators that are not inlined here would push the sums out of their registers.
#[allow(clippy::needless_range_loop)]
fn update_with<'a, S: Simd>(
    simd: S,
    target: &'a mut [f64],
    a: &'a [f64],
    stride: usize,
    rows: Range<usize>,
    panel: &'a [[f64; PANEL]],
    is_upper: bool,
) {
    let lanes = S::F64_LANES;
    for at in (rows.start - rows.start % (2 * lanes)..rows.end).step_by(2 * lanes) {
        let mut sums = [[Wide::splat(simd, 0.0); 2]; PANEL];
        let first = if is_upper { at.min(panel.len()) } else { 0 };
        for k in first..panel.len() {
            let tile = &a[k * stride + at..][..2 * lanes];
            let (upper, lower) = (Wide::load(simd, tile, 0), Wide::load(simd, tile, lanes));
            for c in 0..PANEL {
                let factor = Wide::splat(simd, panel[k][c]);
                sums[c] = [
                    upper.mul_add(factor, sums[c][0]),
                    lower.mul_add(factor, sums[c][1]),
                ];
            }
        }
        for c in 0..PANEL {
            let [upper, lower] = sums[c];
            let tile = &mut target[c * stride + at..][..2 * lanes];
            (Wide::load(simd, tile, 0) + upper).store(tile, 0);
            (Wide::load(simd, tile, lanes) + lower).store(tile, lanes);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    fn copied(from: &DMatrix<f64>) -> Matrix {
        let mut matrix = Matrix::zeros(from.nrows(), from.ncols());
        (0..from.ncols()).for_each(|j| {
            matrix.padded_column(j)[..from.nrows()].copy_from_slice(from.column(j).as_slice())
        });
        matrix
    }

    #[test]
    fn every_size_of_tile_agrees_with_nalgebra() {
        let wavy = |rows, columns| {
            DMatrix::from_fn(rows, columns, |i, j| {
                ((1 + i * i + 3 * j + i * j) as f64).sin()
            })
        };
        for count in (1..20).chain([31, 32, 33, 70]) {
            let (a, others) = (wavy(count, 7), wavy(21, count));
            let expected = (&a * a.transpose() + DMatrix::identity(count, count))
                .cholesky()
                .unwrap();
            let mut matrix = copied(&DMatrix::identity(count, count));
            matrix.add_gram(1.0, &copied(&a));
            let factor = matrix.cholesky().unwrap();
            assert!((factor.log_root() - 0.5 * expected.ln_determinant()).abs() < 1e-9);
            let solved = DVector::from_vec(factor.solve(a.column(0).as_slice().to_vec()));
            assert!((solved - expected.solve(&a.column(0))).amax() < 1e-9);
            let (inverse, mut whitened) = (factor.inverse(), copied(&others));
            let lower = DMatrix::from_fn(count, count, |i, j| inverse[(i.max(j), i.min(j))]);
            assert!((lower - expected.inverse()).amax() < 1e-9);
            factor.whiten(&mut whitened);
            let whitened = DMatrix::from_fn(21, count, |i, j| whitened[(i, j)]);
            assert!((whitened * expected.l().transpose() - others).amax() < 1e-9);
        }
    }

    #[test]
    fn a_matrix_that_is_not_positive_definite_is_refused() {
        for corner in [0.5, f64::NAN, f64::INFINITY] {
            assert!(
                copied(&DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 1.0, corner]))
                    .cholesky()
                    .is_none()
            );
        }
    }
}
