//! The coordinates in which a process sees the lattice.

/// One variable's coordinate: zero at the centre, and one at a typical distance from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axis {
    pub centre: i64,
    /// The typical distance, in lattice steps at the centre.
    pub radius: f64,
    /// On a logarithmic axis, how many steps below the centre its pole lies.
    pub pole: Option<f64>,
    /// Whether it is a 0 or 1 that stands for a value of an unordered choice.
    pub is_choice: bool,
}

impl Axis {
    #[inline]
    pub fn coordinate(&self, value: i64) -> f64 {
        let offset = (value - self.centre) as f64;
        self.pole
            .map_or(offset, |pole| pole * (offset / pole).ln_1p())
            / self.radius
    }

    /// The steps from the centre to `coordinate`.
    pub fn offset(&self, coordinate: f64) -> f64 {
        let straight = coordinate * self.radius;
        self.pole
            .map_or(straight, |pole| pole * (straight / pole).exp_m1())
    }
}

/// An axis for each variable.
#[derive(Debug, Clone, PartialEq)]
pub struct Axes(pub Vec<Axis>);

impl Axes {
    pub fn centre(&self) -> Vec<i64> {
        self.0.iter().map(|axis| axis.centre).collect()
    }

    /// The variables that stand for choices' values, and the others, which are numbers.
    pub fn choices_and_numbers(&self) -> (Vec<usize>, Vec<usize>) {
        (0..self.0.len()).partition(|&k| self.0[k].is_choice)
    }

    pub fn coordinates(&self, point: &[i64]) -> impl Iterator<Item = f64> {
        self.0
            .iter()
            .zip(point)
            .map(|(axis, &x)| axis.coordinate(x))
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
