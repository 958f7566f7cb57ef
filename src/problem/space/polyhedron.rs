//! Bounds and linear constraints on points, in exact integers.
//!
//! A weight times a value is under 1e34 and there are at most 500 of them, so i128 holds any sum.

use std::collections::BTreeMap;

use num_integer::Integer;

use super::definition::{Encoding, Linear};
use super::{Move, Row};

/// Further from zero than any weighted sum: what an absent side of a constraint is set to.
const FAR: i128 = i128::MAX / 4;
/// Bounds can creep towards each other by one a pass, so tightening stops after this many.
const TIGHTENING_PASSES: usize = 30;

/// `low <= terms . point <= high`, with coprime weights of which the first is positive.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ExactRow {
    /// Coordinates, in order, and their weights.
    pub terms: Vec<(usize, i128)>,
    pub low: i128,
    pub high: i128,
    dimension: usize,
}

impl ExactRow {
    fn new(linear: &Linear, encoding: &Encoding) -> Self {
        let weight = |variable: usize| i128::from(linear.weights[variable]);
        let at_origin = encoding.origin.iter().enumerate();
        let shift: i128 = at_origin.map(|(i, &x)| weight(i) * i128::from(x)).sum();
        let scaled = encoding
            .free
            .iter()
            .map(|axis| weight(axis.variable) * i128::from(axis.step));
        let mut terms: Vec<_> = scaled.enumerate().filter(|term| term.1 != 0).collect();
        let mut low = linear.low.unwrap_or(-FAR).clamp(-FAR, FAR) - shift;
        let mut high = linear.high.unwrap_or(FAR).clamp(-FAR, FAR) - shift;
        let divisor = terms.iter().fold(0, |all, term| term.1.gcd(&all)).max(1);
        let sign = terms.first().map_or(1, |term| term.1.signum());
        terms.iter_mut().for_each(|term| term.1 /= sign * divisor);
        if sign < 0 {
            (low, high) = (-high, -low);
        }
        Self {
            terms,
            low: Integer::div_ceil(&low, &divisor),
            high: high.div_euclid(divisor),
            dimension: encoding.free.len(),
        }
    }

    pub fn is_equality(&self) -> bool {
        self.low == self.high
    }

    pub fn at(&self, point: &[i64]) -> i128 {
        self.terms
            .iter()
            .map(|&(i, weight)| weight * i128::from(point[i]))
            .sum()
    }

    /// How much one `step` changes the weighted sum.
    pub fn along(&self, step: &Move) -> i128 {
        let change = |&(i, size): &(usize, i64)| {
            let found = self.terms.binary_search_by_key(&i, |term| term.0);
            found.map_or(0, |index| self.terms[index].1 * i128::from(size))
        };
        step.terms.iter().map(change).sum()
    }

    /// How far the weighted sum `value` is outside the allowed range.
    pub fn excess(&self, value: i128) -> i128 {
        (self.low - value).max(value - self.high).max(0)
    }

    /// The least and greatest weighted sums in a box.
    pub fn extremes(&self, low: &[i64], high: &[i64]) -> (i128, i128) {
        self.terms
            .iter()
            .fold((0, 0), |(least, most), &(i, weight)| {
                let (a, b) = (weight * i128::from(low[i]), weight * i128::from(high[i]));
                (least + a.min(b), most + a.max(b))
            })
    }

    pub fn rounded(&self) -> Row {
        let mut weights = vec![0.0; self.dimension];
        self.terms
            .iter()
            .for_each(|&(i, weight)| weights[i] = weight as f64);
        let side = |side: i128| {
            side as f64
                * if side.abs() == FAR {
                    f64::INFINITY
                } else {
                    1.0
                }
        };
        Row {
            weights,
            low: side(self.low),
            high: side(self.high),
        }
    }
}

/// A box of points cut by rows. A side of a row that the box implies is at infinity.
#[derive(Debug, Clone)]
pub(super) struct Polyhedron {
    pub low: Vec<i64>,
    pub high: Vec<i64>,
    pub rows: Vec<ExactRow>,
}

impl Polyhedron {
    /// Merges parallel constraints and tightens the box; `None` if that leaves no point.
    pub fn new(encoding: &Encoding, constraints: &[&Linear]) -> Option<Self> {
        let mut merged = BTreeMap::new();
        for row in constraints
            .iter()
            .map(|linear| ExactRow::new(linear, encoding))
        {
            let kept = merged
                .entry(row.terms.clone())
                .or_insert_with(|| row.clone());
            (kept.low, kept.high) = (kept.low.max(row.low), kept.high.min(row.high));
        }
        let (low, high) = encoding.free.iter().map(|axis| axis.ends).unzip();
        Self {
            low,
            high,
            rows: merged.into_values().collect(),
        }
        .simplified()
    }

    pub fn simplified(mut self) -> Option<Self> {
        for _ in 0..TIGHTENING_PASSES {
            if !self.tighten()? {
                break;
            }
        }
        self.rows.retain_mut(|row| {
            let (least, most) = row.extremes(&self.low, &self.high);
            if row.is_equality() {
                return (least, most) != (row.low, row.high);
            }
            row.low = if least >= row.low { -FAR } else { row.low };
            row.high = if most <= row.high { FAR } else { row.high };
            (row.low, row.high) != (-FAR, FAR)
        });
        Some(self)
    }

    /// One pass of bound propagation: whether a bound moved, or `None` if a row cannot be met.
    fn tighten(&mut self) -> Option<bool> {
        let mut moved = false;
        for row in &self.rows {
            let (least, most) = row.extremes(&self.low, &self.high);
            if row.low > row.high || least > row.high || most < row.low {
                return None;
            }
            for &(i, weight) in &row.terms {
                let width = i128::from(self.high[i] - self.low[i]);
                let room = |slack: i128| (slack / weight.abs()).min(width) as i64;
                let (rise, fall) = (room(row.high - least), room(most - row.low));
                let (up, down) = if weight > 0 {
                    (rise, fall)
                } else {
                    (fall, rise)
                };
                moved |= i128::from(up.min(down)) < width;
                (self.low[i], self.high[i]) = (self.high[i] - down, self.low[i] + up);
                if self.low[i] > self.high[i] {
                    return None;
                }
            }
        }
        Some(moved)
    }

    pub fn contains(&self, point: &[i64]) -> bool {
        let mut sides = point.iter().zip(self.low.iter().zip(&self.high));
        point.len() == self.low.len()
            && sides.all(|(x, (low, high))| low <= x && x <= high)
            && self.rows.iter().all(|row| row.excess(row.at(point)) == 0)
    }

    pub fn equalities(&self) -> impl Iterator<Item = &ExactRow> {
        self.rows.iter().filter(|row| row.is_equality())
    }
}
