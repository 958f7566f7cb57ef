//! The decision variables, and the whole numbers that stand for them on the lattice.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};

use super::space::{MAX_MAGNITUDE, Scale, Variable};
use crate::text::{Exact, float, meant, normalised, rounded, shortest};
use crate::{Error, Result};

/// A real variable's range has at least so many steps.
const PARTS: u32 = 10_000;
/// On a logarithmic scale, so has the distance from zero to its low end.
const PARTS_OF_LOW: u32 = 1000;
/// A change in a real variable is noticeable from this part of its range.
const GRAINS: f64 = 200.0;

/// One value of a design.
#[derive(Debug, Clone)]
pub struct Entry {
    pub name: String,
    pub kind: Kind,
    pub is_log: bool,
    /// Whether its two ends are neighbours.
    pub is_periodic: bool,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Whole(Variable),
    Real(Real),
    Choice(Choice),
    /// An order of so many items. Each has a coordinate, which is its place.
    Order(usize),
}

/// A value that is `origin + step * k`, for the lattice's whole number k.
#[derive(Debug, Clone)]
pub struct Real {
    pub low: Exact,
    pub high: Exact,
    pub origin: Exact,
    pub step: Exact,
    /// Whether the step is the user's own.
    pub is_stepped: bool,
    /// Whether `high` is the same place as `low`, and so no value of its own.
    pub wraps: bool,
}

/// An ordered choice is its index. An unordered one is a 0 or 1 for each value, of which one is 1.
/// All its values are then equally far apart, in the model and in the most promising area.
#[derive(Debug, Clone)]
pub struct Choice {
    pub labels: Vec<String>,
    /// The values, if all are numbers.
    pub numbers: Option<Vec<f64>>,
    pub is_ordered: bool,
}

impl Real {
    /// Without a `step`, it takes a power of ten.
    pub fn new(
        name: &str,
        (low, high): (f64, f64),
        step: Option<f64>,
        is_log: bool,
    ) -> Result<Self> {
        let refusal = |reason: String| Error::argument("bounds", format!("{name} {reason}"));
        let exact = |value| meant(value).ok_or_else(|| refusal("needs finite numbers".into()));
        let (low, high, is_stepped) = (exact(low)?, exact(high)?, step.is_some());
        let (origin, step) = if is_stepped || low == high {
            (low.clone(), exact(step.unwrap_or(1.0))?)
        } else {
            let part = |whole: &Exact, parts: u32| whole / Exact::from_integer(parts.into());
            let longest = part(&(&high - &low), PARTS);
            let longest = if is_log {
                longest.min(part(&low, PARTS_OF_LOW))
            } else {
                longest
            };
            let power = (float(&longest).log10() + 1e-9).floor().max(-330.0);
            (
                Exact::zero(),
                Exact::from_integer(10.into()).pow(power as i32),
            )
        };
        let real = Self {
            low,
            high,
            origin,
            step,
            is_stepped,
            wraps: false,
        };
        match real.is_in_range() {
            true => Ok(real),
            false => Err(refusal(format!(
                "would take over 1e15 steps of {}; narrow its range, or let the variable be its \
                 logarithm or its distance from a usual value",
                rounded(float(&real.step), 6)
            ))),
        }
    }

    fn steps(&self, value: &Exact) -> Exact {
        (value - &self.origin) / &self.step
    }

    /// The least and the greatest k.
    pub fn ends(&self) -> (i64, i64) {
        let whole = |steps: Exact| float(&steps) as i64;
        let (low, top) = (whole(self.steps(&self.low).ceil()), self.steps(&self.high));
        match self.wraps {
            // A step such as a twelfth of 2π divides the period only roughly.
            true => (low, (whole(top.round()) - 1).max(low)),
            false => (low, whole(top.floor())),
        }
    }

    pub fn is_in_range(&self) -> bool {
        let (low, high) = self.ends();
        low >= -MAX_MAGNITUDE && high <= MAX_MAGNITUDE
    }

    /// Dividing whole numbers rounds once, so three tenths are 0.3.
    pub fn value(&self, k: i64) -> f64 {
        let quickly = || {
            let parts = |own: &Exact| own.numer().to_i128().zip(own.denom().to_i128());
            let ((a, b), (c, d)) = (parts(&self.origin)?, parts(&self.step)?);
            let steps = c.checked_mul(b)?.checked_mul(k.into())?;
            let (above, below) = (a.checked_mul(d)?.checked_add(steps)?, b.checked_mul(d)?);
            (above.unsigned_abs().max(below as u128) < 1 << 53).then(|| above as f64 / below as f64)
        };
        quickly().unwrap_or_else(|| float(&self.exact(k)))
    }

    fn exact(&self, k: i64) -> Exact {
        &self.origin + &self.step * Exact::from_integer(k.into())
    }

    /// The k that is nearest to `value`. An error is words to follow the value.
    pub fn coordinate(&self, value: f64) -> std::result::Result<i64, String> {
        let (low, high) = (float(&self.low), float(&self.high));
        let Some(exact) = Exact::from_float(value).filter(|_| (low..=high).contains(&value)) else {
            return Err(format!("outside {} to {}", shortest(low), shortest(high)));
        };
        let steps = self.steps(&exact);
        let is_tie = *steps.denom() == 2.into() && steps.round().numer().is_odd();
        let nearest = if is_tie { steps.trunc() } else { steps.round() };
        if self.is_stepped && float(&(steps - &nearest)).abs() > 1e-6 {
            return Err(format!(
                "between its steps of {}",
                shortest(float(&self.step))
            ));
        }
        let (low, high) = self.ends();
        Ok(match float(&nearest) as i64 {
            k if k > high && self.wraps => low,
            k => k.max(low).min(high),
        })
    }
}

impl Choice {
    pub fn is_one_hot(&self) -> bool {
        !self.is_ordered && self.labels.len() > 2
    }
}

impl Entry {
    /// Words to follow its name, if arithmetic cannot use it.
    pub fn why_no_number(&self) -> Option<&'static str> {
        match self.kind {
            Kind::Choice(Choice { numbers: None, .. }) => Some("whose choices are not numbers"),
            Kind::Order(_) => Some("which is an order and not a number"),
            _ => None,
        }
    }

    /// Its coordinates on the lattice, and what their steps stand for.
    fn coordinates(&self) -> Vec<(Variable, Scale)> {
        let between = |name: String, (low, high): (i64, i64)| Variable {
            name,
            low: Some(low),
            high: Some(high),
            step: 1,
        };
        let (name, mut scale) = (
            self.name.clone(),
            Scale {
                is_log: self.is_log,
                ..Scale::default()
            },
        );
        let variables = match &self.kind {
            Kind::Whole(own) => {
                scale.zero = own
                    .low
                    .filter(|&low| low > 0)
                    .map(|low| low as f64 / own.step as f64);
                vec![own.clone()]
            }
            Kind::Real(real) => {
                let (low, high) = real.ends();
                scale.grain = ((high - low) as f64 / GRAINS).max(1.0);
                scale.zero = (real.low > Exact::zero()).then(|| float(&(&real.low / &real.step)));
                vec![between(name, (low, high))]
            }
            Kind::Choice(choice) => {
                scale.is_choice = !choice.is_ordered;
                let flag = |label| between(format!("{name} is {label}"), (0, 1));
                match choice.is_one_hot() {
                    true => choice.labels.iter().map(flag).collect(),
                    false => vec![between(name, (0, choice.labels.len() as i64 - 1))],
                }
            }
            &Kind::Order(count) => {
                let place = |item| between(format!("{name}: item {item}"), (0, count as i64 - 1));
                (0..count).map(place).collect()
            }
        };
        variables.into_iter().map(|own| (own, scale)).collect()
    }

    /// Its value as a constant and a weight for each of its coordinates, unless it is an order, or
    /// an ordered choice whose values are not evenly spaced.
    pub fn linear(&self) -> Option<(Exact, Vec<Exact>)> {
        let choice = match &self.kind {
            Kind::Whole(_) => return Some((Exact::zero(), vec![Exact::one()])),
            Kind::Real(real) => return Some((real.origin.clone(), vec![real.step.clone()])),
            Kind::Choice(choice) => choice,
            Kind::Order(_) => return None,
        };
        let values = choice.numbers.iter().flatten().map(|&value| meant(value));
        let values: Vec<Exact> = values.collect::<Option<_>>()?;
        if choice.is_one_hot() {
            return Some((Exact::zero(), values));
        }
        let step = values.get(1).or(values.first())? - &values[0];
        let is_even = values.windows(2).all(|pair| &pair[1] - &pair[0] == step);
        is_even.then(|| (values[0].clone(), vec![step]))
    }
}

/// One named variable: the entry numbered `first`, or an array of `size` from there.
#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    pub first: usize,
    pub size: Option<usize>,
}

impl Field {
    pub fn entries(&self) -> Range<usize> {
        self.first..self.first + self.size.unwrap_or(1)
    }
}

/// A design that the lattice cannot hold, as a baseline may be.
#[derive(Debug, Clone)]
pub struct Outsider {
    /// What fills the row that stands for it.
    pub mark: i64,
    pub numbers: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Variables {
    pub entries: Vec<Entry>,
    pub fields: Vec<Field>,
    pub outsider: Option<Outsider>,
    pub coordinates: Vec<Variable>,
    pub scales: Vec<Scale>,
    /// Each entry's coordinates.
    pub spans: Vec<Range<usize>>,
    /// The normalised names of entries and fields, the longest first.
    pub spellings: Vec<String>,
    by_name: HashMap<String, Field>,
}

impl Variables {
    pub fn new(entries: Vec<Entry>, fields: Vec<Field>, outsider: Option<Outsider>) -> Self {
        let (mut all, mut spans) = (Vec::new(), Vec::new());
        for entry in &entries {
            let first = all.len();
            all.extend(entry.coordinates());
            spans.push(first..all.len());
        }
        let own = entries.iter().enumerate().map(|(first, entry)| Field {
            name: entry.name.clone(),
            first,
            size: None,
        });
        let named = own.chain(fields.iter().cloned());
        let by_name: HashMap<_, _> = named.map(|own| (normalised(&own.name), own)).collect();
        let mut spellings: Vec<String> = by_name.keys().cloned().collect();
        spellings.sort_by_key(|name| Reverse(name.len()));
        let (coordinates, scales) = all.into_iter().unzip();
        Self {
            entries,
            fields,
            outsider,
            coordinates,
            scales,
            spans,
            spellings,
            by_name,
        }
    }

    pub fn whole(variables: &[Variable]) -> Self {
        let (mut entries, mut fields) = (Vec::new(), Vec::new());
        for (first, own) in variables.iter().enumerate() {
            let (name, kind) = (own.name.clone(), Kind::Whole(own.clone()));
            fields.push(Field {
                name: name.clone(),
                first,
                size: None,
            });
            entries.push(Entry {
                name,
                kind,
                is_log: false,
                is_periodic: false,
            });
        }
        Self::new(entries, fields, None)
    }

    pub fn names(&self) -> Vec<&str> {
        self.fields.iter().map(|field| &field.name[..]).collect()
    }

    /// The entry or the array with this normalised name.
    pub fn find(&self, name: &str) -> Option<&Field> {
        self.by_name.get(name)
    }

    /// One `entry` of the design `x`. A choice gives its index, and an order no number.
    fn value(&self, x: &[i64], entry: usize) -> f64 {
        match (&self.entries[entry].kind, &x[self.spans[entry].clone()]) {
            (Kind::Real(real), &[k]) => real.value(k),
            (Kind::Order(_), _) => f64::NAN,
            (_, &[k]) => k as f64,
            (_, flags) => flags.iter().position(|&flag| flag == 1).unwrap_or(0) as f64,
        }
    }

    pub fn values(&self, x: &[i64]) -> Vec<f64> {
        (0..self.entries.len())
            .map(|entry| self.value(x, entry))
            .collect()
    }

    /// [`Self::number`] without rounding, if it is finite.
    pub fn exact(&self, x: &[i64], entry: usize) -> Option<Exact> {
        let is_outside = self.outsider.as_ref().is_some_and(|own| own.mark == x[0]);
        match &self.entries[entry].kind {
            Kind::Real(real) if !is_outside => Some(real.exact(x[self.spans[entry].start])),
            _ => meant(self.number(x, entry)),
        }
    }

    /// One `entry` as arithmetic takes it, where a choice gives its value.
    pub fn number(&self, x: &[i64], entry: usize) -> f64 {
        match (&self.outsider, &self.entries[entry].kind) {
            (Some(outsider), _) if outsider.mark == x[0] => outsider.numbers[entry],
            (_, Kind::Choice(Choice { numbers, .. })) => {
                let found = numbers
                    .as_ref()
                    .and_then(|own| own.get(self.value(x, entry) as usize));
                found.copied().unwrap_or(f64::NAN)
            }
            _ => self.value(x, entry),
        }
    }
}
