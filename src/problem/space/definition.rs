//! A space as its user states it, in the simulator's values.

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::{Error, Result};

/// The most variables that a space may have.
pub const MAX_VARIABLES: usize = 500;
/// The most items that an order may have. A set of them must fit in 128 bits.
pub const MAX_ITEMS: usize = 128;
/// The most linear constraints that a space may have.
pub const MAX_CONSTRAINTS: usize = 2000;
/// No value is further from zero, on an open side either. Floats hold every integer up to it.
pub const MAX_MAGNITUDE: i64 = 1_000_000_000_000_000;

/// An integer decision variable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    /// What messages call it.
    pub name: String,
    /// Its least value; `None` leaves that side open.
    pub low: Option<i64>,
    /// Its greatest value; `None` leaves that side open.
    pub high: Option<i64>,
    /// The gap between its values, counted from `low`, or else from `high`, or else from zero.
    pub step: i64,
}

/// The constraint `low <= weights . x <= high`. Scale decimal coefficients to integers first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Linear {
    /// What messages call it.
    pub name: String,
    /// One weight for each variable.
    pub weights: Vec<i64>,
    /// The least allowed, if any.
    pub low: Option<i128>,
    /// The most allowed, if any.
    pub high: Option<i128>,
}

type Check = dyn Fn(&[i64]) -> bool + Send + Sync;

/// Any other rule that a design must meet. It is only asked about designs that meet the bounds
/// and the linear constraints, and must always give one design the same answer.
#[derive(Clone)]
pub struct Predicate {
    pub(crate) name: String,
    test: Arc<Check>,
}

impl Predicate {
    /// A rule that messages call `name`.
    pub fn new(name: &str, test: impl Fn(&[i64]) -> bool + Send + Sync + 'static) -> Self {
        Self {
            name: name.to_owned(),
            test: Arc::new(test),
        }
    }

    pub(crate) fn holds(&self, x: &[i64]) -> bool {
        (self.test)(x)
    }
}

impl fmt::Debug for Predicate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Predicate")
            .field(&self.name)
            .finish()
    }
}

/// All that a [`Space`](super::Space) is made from.
#[derive(Debug, Clone, Default)]
pub struct Definition {
    /// The variables, in the simulator's order.
    pub variables: Vec<Variable>,
    /// The linear constraints.
    pub linear: Vec<Linear>,
    /// The other deterministic constraints.
    pub predicates: Vec<Predicate>,
    /// The start. Open sides need one.
    pub x0: Option<Vec<i64>>,
    /// The numbers of the variables whose two ends are neighbours.
    pub cycles: Vec<usize>,
    /// The variables of each order: its items' places, which run from 0 and all differ. No linear
    /// constraint may use them.
    pub orders: Vec<Range<usize>>,
}

impl Variable {
    fn origin(&self) -> i64 {
        self.low.or(self.high).unwrap_or(0)
    }

    fn ends(&self) -> (i64, i64) {
        (
            self.low.unwrap_or(-MAX_MAGNITUDE),
            self.high.unwrap_or(MAX_MAGNITUDE),
        )
    }

    fn validate(&self, start: Option<i64>) -> Result<()> {
        let (Self { name, step, .. }, (low, high)) = (self, self.ends());
        let refuse = |reason: String| Err(Error::argument("bounds", reason));
        if [low, high, *step]
            .iter()
            .any(|n| n.unsigned_abs() > MAX_MAGNITUDE as u64)
        {
            return refuse(format!("{name} must stay between -1e15 and 1e15"));
        }
        if low > high {
            return refuse(format!(
                "{name} has low {low} above high {high}; write (low, high), as in ({high}, {low})"
            ));
        }
        if *step < 1 {
            return refuse(format!("{name} has step {step}; it must be 1 or more"));
        }
        let reason = match start {
            None if self.low.is_some() && self.high.is_some() => return Ok(()),
            None => format!("is needed, as {name} has an open side; give a start, or both bounds"),
            Some(x) if x < low => format!("{name} = {x} is below its lower bound, {low}"),
            Some(x) if x > high => format!("{name} = {x} is above its upper bound, {high}"),
            Some(x) => match (x - self.origin()).rem_euclid(*step) {
                0 => return Ok(()),
                past => format!(
                    "{name} = {x} is not one of its values, which are {step} apart, such as {}",
                    x - past
                ),
            },
        };
        Err(Error::argument("x0", reason))
    }
}

impl Definition {
    /// Variables called `x[0]`, `x[1]`, ... between inclusive bounds, and nothing else.
    pub fn boxed(bounds: &[(i64, i64)]) -> Self {
        let variable = |(index, &(low, high))| Variable {
            name: format!("x[{index}]"),
            low: Some(low),
            high: Some(high),
            step: 1,
        };
        Self {
            variables: bounds.iter().enumerate().map(variable).collect(),
            ..Self::default()
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let count = self.variables.len();
        if !(1..=MAX_VARIABLES).contains(&count) {
            let reason = format!("has {count} variables; give from 1 to {MAX_VARIABLES}");
            return Err(Error::argument("bounds", reason));
        }
        if self.linear.len() > MAX_CONSTRAINTS {
            let reason = format!(
                "at most {MAX_CONSTRAINTS} may be linear, not {}",
                self.linear.len()
            );
            return Err(Error::argument("constraints", reason));
        }
        if let Some(row) = self.linear.iter().find(|row| row.weights.len() != count) {
            let reason = format!(
                "{} needs one weight for each of the {count} variables",
                row.name
            );
            return Err(Error::argument("constraints", reason));
        }
        if let Some(x0) = self.x0.as_ref().filter(|x0| x0.len() != count) {
            let reason = format!("has {} values for {count} variables", x0.len());
            return Err(Error::argument("x0", reason));
        }
        let start = |index: usize| self.x0.as_ref().map(|x0| x0[index]);
        let mut variables = self.variables.iter().enumerate();
        variables.try_for_each(|(index, variable)| variable.validate(start(index)))?;
        self.validate_shapes()
    }

    fn validate_shapes(&self) -> Result<()> {
        let is_closed = |own: &Variable| own.low.is_some() && own.high.is_some();
        let mut cycles = self.cycles.iter().map(|&at| self.variables.get(at));
        if !cycles.all(|own| own.is_some_and(is_closed)) {
            return Err(Error::argument(
                "bounds",
                "a cycle needs a variable with both ends",
            ));
        }
        let mut taken: HashSet<usize> = self.cycles.iter().copied().collect();
        for order in &self.orders {
            let places = 0..order.len() as i64;
            let mut is_place = |at: usize| {
                let own = self.variables.get(at);
                own.is_some_and(|own| own.ends() == (0, places.end - 1) && own.step == 1)
                    && self.linear.iter().all(|row| row.weights[at] == 0)
                    && taken.insert(at)
            };
            if order.len() > MAX_ITEMS || !order.clone().all(&mut is_place) {
                let reason = format!(
                    "an order of n items, up to {MAX_ITEMS}, needs n variables of its own from 0 to \
                     n - 1, which no linear constraint uses"
                );
                return Err(Error::argument("bounds", reason));
            }
            let is_whole = |x0: &Vec<i64>| places.clone().all(|at| x0[order.clone()].contains(&at));
            if !self.x0.iter().all(is_whole) {
                return Err(Error::argument(
                    "x0",
                    "puts two items of an order in one place",
                ));
            }
        }
        Ok(())
    }
}

/// A variable that is not fixed.
#[derive(Debug, Clone)]
pub(super) struct FreeVariable {
    pub variable: usize,
    pub step: i64,
    /// Its least and greatest coordinates.
    pub ends: (i64, i64),
    /// Whether the user left each of those sides open.
    pub open: (bool, bool),
}

/// The map between points and designs.
#[derive(Debug, Clone)]
pub(super) struct Encoding {
    /// The design at the point zero.
    pub origin: Vec<i64>,
    pub free: Vec<FreeVariable>,
}

impl Encoding {
    pub fn new(variables: &[Variable]) -> Self {
        let axis = |(index, variable): (usize, &Variable)| {
            let ((low, high), origin, step) = (variable.ends(), variable.origin(), variable.step);
            FreeVariable {
                variable: index,
                step,
                ends: ((low - origin) / step, (high - origin) / step),
                open: (variable.low.is_none(), variable.high.is_none()),
            }
        };
        let encoding = variables.iter().enumerate().map(axis);
        Self {
            origin: variables.iter().map(Variable::origin).collect(),
            free: encoding.filter(|axis| axis.ends.0 < axis.ends.1).collect(),
        }
    }

    pub fn values(&self, point: &[i64]) -> Vec<i64> {
        let mut x = self.origin.clone();
        for (axis, coordinate) in self.free.iter().zip(point) {
            x[axis.variable] += axis.step * coordinate;
        }
        x
    }

    pub fn point(&self, x: &[i64]) -> Option<Vec<i64>> {
        let too_large = |value: &i64| value.unsigned_abs() > MAX_MAGNITUDE as u64;
        if x.len() != self.origin.len() || x.iter().any(too_large) {
            return None;
        }
        let coordinate =
            |axis: &FreeVariable| (x[axis.variable] - self.origin[axis.variable]) / axis.step;
        let point: Vec<i64> = self.free.iter().map(coordinate).collect();
        (self.values(&point) == x).then_some(point)
    }
}
