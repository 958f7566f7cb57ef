//! The finite box in which a search works. On an open side it grows (Hong and Nelson, 2006).

use super::{Move, Space};

/// The least margin on an open side, in moves.
const LEAST_MARGIN: i64 = 10;

/// A finite box of points, its faces included.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Window {
    /// The lowest corner.
    pub low: Vec<i64>,
    /// The highest corner.
    pub high: Vec<i64>,
}

impl Window {
    /// Whether `point` is in the box.
    pub fn contains(&self, point: &[i64]) -> bool {
        let mut sides = point.iter().zip(self.low.iter().zip(&self.high));
        sides.all(|(x, (low, high))| low <= x && x <= high)
    }

    /// Every point of the box.
    pub fn points(&self) -> impl Iterator<Item = Vec<i64>> {
        std::iter::successors(Some(self.low.clone()), |point| {
            let carry = point
                .iter()
                .zip(&self.high)
                .position(|(x, high)| x < high)?;
            Some([&self.low[..carry], &[point[carry] + 1], &point[carry + 1..]].concat())
        })
    }

    /// The least and greatest multiples of `step` that keep `point` in the box.
    pub(crate) fn span(&self, point: &[i64], step: &Move) -> (i64, i64) {
        step.terms
            .iter()
            .fold((-i64::MAX, i64::MAX), |(least, most), &(i, size)| {
                let (down, up) = (self.low[i] - point[i], self.high[i] - point[i]);
                let (back, forth) = match size {
                    1 => (down, up),
                    -1 => (-up, -down),
                    0 => (least, most),
                    2.. => (down / size, up / size),
                    _ => (up / size, down / size),
                };
                (least.max(back), most.min(forth))
            })
    }
}

impl Space {
    /// The first window: the bounds, and on open sides a margin around the start.
    pub fn window(&self) -> Window {
        let (mut low, mut high) = (self.polyhedron.low.clone(), self.polyhedron.high.clone());
        for (i, axis) in self.encoding.free.iter().enumerate() {
            low[i] = if axis.open.0 { self.start[i] } else { low[i] };
            high[i] = if axis.open.1 { self.start[i] } else { high[i] };
        }
        let mut window = Window { low, high };
        self.grow(&mut window, &self.start);
        window
    }

    /// Keeps a margin beyond `point` on every open side.
    ///
    /// The margin is the start's size or twice the distance come from it, if that is more, so a
    /// far optimum takes a number of iterations that is logarithmic in its distance.
    pub fn grow(&self, window: &mut Window, point: &[i64]) {
        for (i, axis) in self.encoding.free.iter().enumerate() {
            let least = self.start[i].abs().max(LEAST_MARGIN * self.longest_step);
            let come = point[i] - self.start[i];
            let (below, above) = (
                point[i] - least.max(-2 * come),
                point[i] + least.max(2 * come),
            );
            if axis.open.0 {
                window.low[i] = window.low[i].min(below).max(self.polyhedron.low[i]);
            }
            if axis.open.1 {
                window.high[i] = window.high[i].max(above).min(self.polyhedron.high[i]);
            }
        }
    }

    /// The least and greatest multiples of `step` that keep `point` within `window` and the
    /// linear constraints. Zero is always between them.
    pub fn span(&self, window: &Window, point: &[i64], step: &Move) -> (i64, i64) {
        let (least, most) = window.span(point, step);
        let (mut least, mut most) = (i128::from(least.min(0)), i128::from(most.max(0)));
        for row in self.exact_rows() {
            let change = if least < most { row.along(step) } else { 0 };
            if change != 0 {
                let value = row.at(point);
                let (a, b) = ((row.low - value) / change, (row.high - value) / change);
                (least, most) = (least.max(a.min(b).min(0)), most.min(a.max(b).max(0)));
            }
        }
        (least as i64, most as i64)
    }
}
