//! The coordinates in which a process sees the lattice.

use crate::problem::space::Shape;

/// One variable's coordinate: zero at the centre, and one at a typical distance from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axis {
    /// Its place in a point.
    pub variable: usize,
    pub centre: i64,
    /// The typical distance, in lattice steps at the centre.
    pub radius: f64,
    /// On a logarithmic axis, how many steps below the centre its pole lies.
    pub pole: Option<f64>,
    /// Whether it is a 0 or 1 that stands for a value of an unordered choice.
    pub is_choice: bool,
    /// A cycle is cut open opposite the centre, so that designs on both sides of its ends inform each other.
    pub shape: Shape,
}

impl Axis {
    /// Whether there can be more or less of it, unlike a choice, an hour or a place.
    pub fn is_amount(&self) -> bool {
        !self.is_choice && self.shape == Shape::Line
    }

    #[inline]
    pub fn coordinate(&self, value: i64) -> f64 {
        let offset = self.shape.gap(self.centre, value) as f64;
        self.pole
            .map_or(offset, |pole| pole * (offset / pole).ln_1p())
            / self.radius
    }

    /// How far the coordinate runs over the range from `low` to `high`.
    pub fn span(&self, low: i64, high: i64) -> f64 {
        match self.shape {
            Shape::Cycle(period) => period as f64 / self.radius,
            _ => self.coordinate(high) - self.coordinate(low),
        }
    }

    /// The steps from the centre to `coordinate`.
    pub fn offset(&self, coordinate: f64) -> f64 {
        let straight = coordinate * self.radius;
        self.pole
            .map_or(straight, |pole| pole * (straight / pole).exp_m1())
    }
}

/// An axis for each of some variables, in their order.
#[derive(Debug, Clone, PartialEq)]
pub struct Axes(pub Vec<Axis>);

impl Axes {
    /// Those of the `variables`, if these are the axes of all.
    pub fn of(&self, variables: &[usize]) -> Self {
        Self(variables.iter().map(|&k| self.0[k]).collect())
    }

    /// The number of `variable`'s axis, if it has one.
    pub fn find(&self, variable: usize) -> Option<usize> {
        self.0
            .binary_search_by_key(&variable, |axis| axis.variable)
            .ok()
    }

    pub fn centre(&self) -> Vec<i64> {
        self.0.iter().map(|axis| axis.centre).collect()
    }

    pub fn coordinates(&self, point: &[i64]) -> impl Iterator<Item = f64> {
        self.0
            .iter()
            .map(|axis| axis.coordinate(point[axis.variable]))
    }

    /// The distance of `point` from the centre.
    pub fn distance(&self, point: &[i64]) -> f64 {
        self.norm(self.coordinates(point))
    }

    pub fn between(&self, a: &[i64], b: &[i64]) -> f64 {
        self.norm(
            self.coordinates(a)
                .zip(self.coordinates(b))
                .map(|(a, b)| a - b),
        )
    }

    /// A root mean square, so that a typical design is at 1 in any dimension.
    fn norm(&self, gaps: impl Iterator<Item = f64>) -> f64 {
        let squares: f64 = gaps.map(|gap| gap * gap).sum();
        (squares / self.0.len() as f64).sqrt()
    }
}
