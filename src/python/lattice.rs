//! Variables, constraints in words, and rules.

use std::sync::Arc;

use num_traits::{ToPrimitive, Zero};
use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::convert::{Callback, GivenConstant, Plain, Rows, Text, guarded, matrix, read_constants};
use super::space::PySpace;
use crate::problem::constraints::{Constraints, StatedLimit};
use crate::problem::expression::Inputs;
use crate::problem::rules::{Lattice, Rule};
use crate::problem::variables::{Choice, Entry, Field, Kind, Outsider, Real, Variables};
use crate::space::{Predicate, Variable};
use crate::text::{Exact, meant};

/// A name, the least and the greatest value, and the step.
type Coordinate = (String, Option<i64>, Option<i64>, i64);

/// One of the classes of `_problem/entries.py`.
#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant)]
enum GivenEntry {
    Whole {
        variable: Coordinate,
        log: bool,
        periodic: bool,
    },
    Real {
        name: String,
        low: Exact,
        high: Exact,
        affine: (Exact, Exact),
        log: bool,
        periodic: bool,
        is_stepped: bool,
    },
    Choice {
        name: String,
        labels: Vec<Text>,
        numbers: Option<Vec<f64>>,
        ordered: bool,
    },
    Order {
        name: String,
        count: usize,
    },
}

impl From<GivenEntry> for Entry {
    fn from(given: GivenEntry) -> Self {
        let (name, is_log, is_periodic, kind) = match given {
            GivenEntry::Whole {
                variable: (name, low, high, step),
                log,
                periodic,
            } => (
                name.clone(),
                log,
                periodic,
                Kind::Whole(Variable {
                    name,
                    low,
                    high,
                    step,
                }),
            ),
            GivenEntry::Real {
                name,
                low,
                high,
                affine: (origin, step),
                log,
                periodic,
                is_stepped,
            } => (
                name,
                log,
                periodic,
                Kind::Real(Real {
                    low,
                    high,
                    origin,
                    step,
                    is_stepped,
                    wraps: periodic,
                }),
            ),
            GivenEntry::Choice {
                name,
                labels,
                numbers,
                ordered: is_ordered,
            } => {
                let labels = labels.into_iter().map(|label| label.0).collect();
                (
                    name,
                    false,
                    false,
                    Kind::Choice(Choice {
                        labels,
                        numbers,
                        is_ordered,
                    }),
                )
            }
            GivenEntry::Order { name, count } => (name, false, false, Kind::Order(count)),
        };
        Self {
            name,
            kind,
            is_log,
            is_periodic,
        }
    }
}

/// Whole numbers are far quicker than fractions. A float stands for the number that it was meant as.
#[derive(IntoPyObject, Clone)]
enum Number {
    Whole(i64),
    Fraction(Exact),
}

impl<'py> FromPyObject<'_, 'py> for Number {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(match object.cast::<PyFloat>().map(|own| own.value()) {
            Ok(value) if value == f64::from(value as i32) => Self::Whole(value as i64),
            Ok(value) => Self::Fraction(meant(value).unwrap_or_default()),
            Err(_) => match object.extract() {
                Ok(whole) => Self::Whole(whole),
                Err(_) => Self::Fraction(object.extract()?),
            },
        })
    }
}

impl Number {
    fn of(exact: &Exact) -> Self {
        let whole = exact.numer().to_i64().filter(|_| exact.is_integer());
        whole.map_or_else(|| Self::Fraction(exact.clone()), Self::Whole)
    }

    fn exact(self) -> Exact {
        match self {
            Self::Whole(whole) => Exact::from_integer(whole.into()),
            Self::Fraction(exact) => exact,
        }
    }
}

/// A [`Rule`] as a pickle holds it: its label, a weight for each entry, its ends, and whether it is strict.
#[derive(FromPyObject, IntoPyObject)]
struct StoredRule(Text, Vec<Number>, Option<Number>, Option<Number>, bool);

impl From<StoredRule> for Rule {
    fn from(StoredRule(label, weights, low, high, is_strict): StoredRule) -> Self {
        let terms = weights.into_iter().map(Number::exact).enumerate();
        Self {
            label: label.0,
            terms: terms.filter(|term| !term.1.is_zero()).collect(),
            low: low.map(Number::exact),
            high: high.map(Number::exact),
            is_strict,
        }
    }
}

#[derive(FromPyObject)]
enum Constraint {
    Text(Text),
    Rule(StoredRule),
}

#[derive(IntoPyObject)]
struct Sorted {
    limits: Plain<Vec<StatedLimit>>,
    bare_names: Vec<(String, String)>,
    rules: Vec<StoredRule>,
    /// Each real entry's origin and step, which an equality may have made finer.
    steps: Vec<Option<(Exact, Exact)>>,
}

/// A real variable's ends, origin and step, as fractions.
#[pyfunction]
pub fn real_steps(
    name: &str,
    ends: (f64, f64),
    step: Option<f64>,
    log: bool,
) -> PyResult<(Exact, Exact, Exact, Exact)> {
    let real = guarded(|| Real::new(name, ends, step, log))??;
    Ok((real.low, real.high, real.origin, real.step))
}

/// Variables under their rules. A row is a design on it.
#[pyclass(name = "Lattice", module = "simcompass._core", frozen)]
pub struct PyLattice {
    pub lattice: Lattice,
    rules: Vec<Rule>,
}

#[pymethods]
impl PyLattice {
    #[new]
    fn new(
        entries: Vec<GivenEntry>,
        fields: Vec<(String, usize, Option<usize>)>,
        outsider: Option<(i64, Vec<f64>)>,
        rules: Vec<StoredRule>,
    ) -> PyResult<Self> {
        guarded(|| {
            let variables = Variables::new(
                entries.into_iter().map(Entry::from).collect(),
                fields
                    .into_iter()
                    .map(|(name, first, size)| Field { name, first, size })
                    .collect(),
                outsider.map(|(mark, numbers)| Outsider { mark, numbers }),
            );
            let rules: Vec<Rule> = rules.into_iter().map(Rule::from).collect();
            let lattice = Lattice::new(Arc::new(variables), &rules)?;
            Ok(Self { lattice, rules })
        })?
    }

    #[getter]
    fn coordinates(&self) -> Vec<Coordinate> {
        let each = self.lattice.variables.coordinates.iter();
        each.map(|own| (own.name.clone(), own.low, own.high, own.step))
            .collect()
    }

    /// Where each entry starts in a row, and where it ends.
    #[getter]
    fn spans(&self) -> Vec<(usize, usize)> {
        self.lattice
            .variables
            .spans
            .iter()
            .map(|own| (own.start, own.end))
            .collect()
    }

    /// The first entry of the variable with this normalised name, and its size if it is an array.
    fn find(&self, name: &str) -> Option<(usize, Option<usize>)> {
        self.lattice
            .variables
            .find(name)
            .map(|own| (own.first, own.size))
    }

    /// Each entry's value. A choice gives its index.
    fn values(&self, row: Vec<i64>) -> PyResult<Vec<f64>> {
        guarded(|| self.lattice.variables.values(&row))
    }

    fn table<'py>(&self, rows: PyReadonlyArray2<'py, i64>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        guarded(|| {
            matrix(
                rows.py(),
                Rows::of(&rows)
                    .iter()
                    .map(|row| self.lattice.variables.values(row)),
            )
        })?
    }

    /// Where a real `entry` is nearest to `value`. An error is words to follow the value.
    fn coordinate(&self, entry: usize, value: f64) -> PyResult<i64> {
        let found = guarded(|| match &self.lattice.variables.entries[entry].kind {
            Kind::Real(real) => real.coordinate(value),
            _ => Ok(value as i64),
        });
        found?.map_err(PyValueError::new_err)
    }

    /// Sorts texts and rules into limits and rules.
    fn sort(
        &self,
        constraints: Vec<Constraint>,
        constants: Vec<GivenConstant>,
    ) -> PyResult<Sorted> {
        let (variables, mut found) = (&self.lattice.variables, Constraints::default());
        let stored = |rule: &Rule| {
            let mut weights = vec![Number::Whole(0); variables.entries.len()];
            rule.terms
                .iter()
                .for_each(|(at, weight)| weights[*at] = Number::of(weight));
            let [low, high] = [&rule.low, &rule.high].map(|end| end.as_ref().map(Number::of));
            StoredRule(Text(rule.label.clone()), weights, low, high, rule.is_strict)
        };
        let steps = |entry: Entry| match entry.kind {
            Kind::Real(real) => Some((real.origin, real.step)),
            _ => None,
        };
        guarded(|| {
            let mut inputs = Inputs::Variables(variables.clone());
            let constants = read_constants(constants, &inputs)?;
            for constraint in constraints {
                match constraint {
                    Constraint::Text(text) => found.read(&text.0, &mut inputs, &constants)?,
                    Constraint::Rule(rule) => found.rules.push(rule.into()),
                }
            }
            found.check()?;
            Ok(Sorted {
                steps: variables
                    .refined(&found.rules)
                    .entries
                    .into_iter()
                    .map(steps)
                    .collect(),
                rules: found.rules.iter().map(stored).collect(),
                limits: Plain(found.limits),
                bare_names: found.bare_names,
            })
        })?
    }

    /// The rules, the same however they were typed.
    fn texts(&self) -> PyResult<Vec<String>> {
        guarded(|| self.lattice.texts())
    }

    /// How far apart the ends of each linear rule are, if a missing one is zero.
    fn widths(&self) -> Vec<i128> {
        let each = self.lattice.linear.iter();
        each.map(|row| row.high.unwrap_or(0) - row.low.unwrap_or(0))
            .collect()
    }

    /// The labels of the rules that `row` breaks.
    fn broken(&self, row: Vec<i64>) -> PyResult<Vec<String>> {
        let broken = self
            .rules
            .iter()
            .filter(|rule| !rule.holds(&self.lattice.variables, &row));
        guarded(|| broken.map(|rule| rule.label.clone()).collect())
    }

    /// `row` with what rounding took from each equality given back, where it can be.
    fn nudged(&self, mut row: Vec<i64>) -> PyResult<Vec<i64>> {
        guarded(|| self.lattice.nudge(&mut row))?;
        Ok(row)
    }

    /// Each of `predicates` has a label, and is called with a row.
    fn space(
        &self,
        py: Python<'_>,
        predicates: Vec<(String, Py<PyAny>)>,
        x0: Option<Vec<i64>>,
    ) -> PyResult<PySpace> {
        let predicate = |(label, test): (String, _)| {
            let (callback, test) = (Callback::new(test), |own: Bound<PyAny>| own.is_truthy());
            let own = callback.clone();
            (
                Predicate::new(&label, move |x| own.call(x, test).unwrap_or(false)),
                callback,
            )
        };
        let (predicates, callbacks): (_, Vec<_>) = predicates.into_iter().map(predicate).unzip();
        let space =
            py.detach(|| Callback::around(&callbacks, || self.lattice.space(predicates, x0)))??;
        Ok(PySpace { space, callbacks })
    }
}
