//! The decision space: a lattice cut by deterministic constraints.
//!
//! A *point* is in lattice coordinates over the variables that are not fixed: a variable's value
//! is its origin plus its step times the coordinate. Distances and moves are in these units.

mod definition;
mod lattice;
mod moves;
mod neighbourhood;
mod polyhedron;
pub(crate) mod reduce;
mod shapes;
mod solve;
pub(crate) mod start;
#[cfg(test)]
pub(crate) mod tests;
mod window;

pub use definition::{
    Definition, Linear, MAX_CONSTRAINTS, MAX_ITEMS, MAX_MAGNITUDE, MAX_VARIABLES, Predicate,
    Variable,
};
pub(crate) use moves::Move;
pub(crate) use polyhedron::ExactRow;
pub(crate) use shapes::{Room, Shape, changed};
pub(crate) use window::Window;

use std::ops::Range;

use crate::{Error, Result};
use definition::Encoding;
use polyhedron::Polyhedron;

/// A linear constraint on points, `low <= weights . point <= high`, rounded for relaxations.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Row {
    /// One weight for each coordinate.
    pub weights: Vec<f64>,
    /// The least allowed; may be minus infinity.
    pub low: f64,
    /// The most allowed; may be infinity.
    pub high: f64,
}

/// What a variable's steps stand for, which tells a search how to spread its designs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    /// The steps that make a noticeable change: 1, unless they are fine ones of a real variable.
    pub grain: f64,
    /// How many steps below the low end the quantity is zero, if it is always positive.
    pub zero: Option<f64>,
    /// Whether the caller wants it searched on a logarithmic scale, which needs that zero.
    pub is_log: bool,
    /// Whether it is a 0 or 1 that stands for a value of an unordered choice.
    pub is_choice: bool,
}

impl Default for Scale {
    fn default() -> Self {
        Self {
            grain: 1.0,
            zero: None,
            is_log: false,
            is_choice: false,
        }
    }
}

/// The designs that may be simulated. It always holds at least one, the start.
#[derive(Debug, Clone)]
pub struct Space {
    encoding: Encoding,
    polyhedron: Polyhedron,
    predicates: Vec<Predicate>,
    rows: Vec<Row>,
    basis: Vec<Move>,
    moves: Vec<Move>,
    /// The most that a move changes one coordinate.
    longest_step: i64,
    start: Vec<i64>,
    has_x0: bool,
    /// One for each coordinate.
    scales: Vec<Scale>,
    shapes: Vec<Shape>,
    /// The coordinates of each order.
    orders: Vec<Range<usize>>,
}

impl Space {
    pub(crate) fn without_predicates(definition: &Definition) -> Result<Self> {
        definition.validate()?;
        let encoding = Encoding::new(&definition.variables);
        let (polyhedron, basis, mut start) = start::settle(definition, &encoding)?;
        let (shapes, mut orders) = (Shape::all(definition, &encoding), Vec::new());
        for (k, &shape) in shapes.iter().enumerate() {
            if let Shape::Place { first, count } = shape {
                orders.extend((k == first).then_some(first..first + count));
                if definition.x0.is_none() {
                    start[k] = (k - first) as i64;
                }
            }
        }
        let moves = neighbourhood::neighbourhood(&basis, &polyhedron);
        let sizes = moves.iter().flat_map(|step| &step.terms);
        Ok(Self {
            rows: polyhedron.rows.iter().map(ExactRow::rounded).collect(),
            longest_step: sizes.map(|term| term.1.abs()).max().unwrap_or(1),

            predicates: Vec::new(),
            scales: vec![Scale::default(); start.len()],
            shapes,
            orders,
            encoding,
            polyhedron,
            basis,
            moves,
            start,
            has_x0: definition.x0.is_some(),
        })
    }

    /// `start` must meet them.
    pub(crate) fn with_predicates(self, predicates: Vec<Predicate>, start: Vec<i64>) -> Self {
        Self {
            predicates,
            start,
            ..self
        }
    }

    /// The same with a scale for each variable, fixed ones too. A logarithmic one needs both ends.
    pub fn with_scales(mut self, scales: &[Scale]) -> Result<Self> {
        let is_valid = |scale: &Scale| {
            scale.grain >= 1.0 && scale.zero.map_or(!scale.is_log, |zero| zero > 0.0)
        };
        if scales.len() != self.encoding.origin.len() || !scales.iter().all(is_valid) {
            let reason = "each variable needs one, with a grain of 1 or more and its zero below it";
            return Err(Error::argument("scales", reason));
        }
        self.scales = self
            .encoding
            .free
            .iter()
            .map(|free| scales[free.variable])
            .collect();
        Ok(self)
    }

    /// The points of the space that differ from `point` in one unordered choice.
    pub(crate) fn switched(&self, point: &[i64]) -> Vec<Vec<i64>> {
        let is_switch = |step: &&Move| step.terms.iter().any(|&(k, _)| self.scales[k].is_choice);
        let switches = self.moves.iter().filter(is_switch);
        let ends = switches.flat_map(|step| [-1, 1].map(|times| step.from(point, times)));
        ends.filter(|end| self.contains(end)).collect()
    }

    pub(crate) fn scales(&self) -> &[Scale] {
        &self.scales
    }

    /// The length of a point.
    pub fn dimension(&self) -> usize {
        self.start.len()
    }

    /// The dimension less the rank of the equalities.
    pub fn freedom(&self) -> usize {
        self.basis.len()
    }

    /// The point that was given, or else a feasible one near the middle.
    pub fn start(&self) -> &[i64] {
        &self.start
    }

    /// The start, if the caller chose it.
    pub(crate) fn x0(&self) -> Option<&Vec<i64>> {
        self.has_x0.then_some(&self.start)
    }

    /// The design at `point`, as the simulator takes it.
    pub fn values(&self, point: &[i64]) -> Vec<i64> {
        self.encoding.values(point)
    }

    /// The place in a design of the coordinate `k`.
    pub(crate) fn variable(&self, k: usize) -> usize {
        self.encoding.free[k].variable
    }

    /// The point of design `x`; `None` if it is not in the space.
    pub fn point(&self, x: &[i64]) -> Option<Vec<i64>> {
        self.encoding.point(x).filter(|point| self.contains(point))
    }

    /// The point of design `x`, within the bounds or not; `None` if it is off the steps.
    pub(crate) fn coordinates(&self, x: &[i64]) -> Option<Vec<i64>> {
        self.encoding.point(x)
    }

    /// Whether `point` meets the bounds, the linear constraints and the predicates, and its orders are whole.
    pub fn contains(&self, point: &[i64]) -> bool {
        self.satisfies_linear(point)
            && self.has_whole_orders(point)
            && self.satisfies_predicates(point)
    }

    /// Whether `point` meets the bounds and the linear constraints.
    pub(crate) fn satisfies_linear(&self, point: &[i64]) -> bool {
        self.polyhedron.contains(point)
    }

    pub(crate) fn satisfies_predicates(&self, point: &[i64]) -> bool {
        !self.has_predicates() || {
            let x = self.values(point);
            self.predicates.iter().all(|rule| rule.holds(&x))
        }
    }

    /// Whether there is any predicate.
    pub(crate) fn has_predicates(&self) -> bool {
        !self.predicates.is_empty()
    }

    /// The linear constraints that the bounds do not already imply.
    pub(crate) fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub(crate) fn exact_rows(&self) -> &[ExactRow] {
        &self.polyhedron.rows
    }

    /// Short moves whose integer combinations are all the moves that keep the equalities.
    pub(crate) fn basis(&self) -> &[Move] {
        &self.basis
    }

    /// The neighbourhood's moves, one sign of each: unit moves, or short exchanges where
    /// equalities forbid those.
    pub(crate) fn moves(&self) -> &[Move] {
        &self.moves
    }
}
