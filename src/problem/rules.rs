//! Linear rules on the variables, carried over to the lattice without rounding.

use std::collections::HashSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::space::{Definition, Linear, Predicate, Space};
use super::variables::{Entry, Kind, Real, Variables};
use crate::text::{Exact, float, show};
use crate::{Error, Result};

const LARGEST_WEIGHT: i64 = 10i64.pow(18);
const BEYOND_ANY_SUM: i128 = 10i128.pow(37);

/// `low <= Σ weight * entry <= high`, as it was stated.
#[derive(Debug, Clone)]
pub struct Rule {
    /// What messages call it.
    pub label: String,
    /// Entries by their numbers, in order. No weight is zero.
    pub terms: Vec<(usize, Exact)>,
    pub low: Option<Exact>,
    pub high: Option<Exact>,
    pub is_strict: bool,
}

/// The largest number of which all `sizes` are whole multiples; zero if all are zero.
pub(super) fn common_divisor<'a>(sizes: impl Iterator<Item = &'a Exact>) -> Exact {
    let (above, below) = sizes.fold((BigInt::zero(), BigInt::one()), |(above, below), size| {
        (above.gcd(size.numer()), below.lcm(size.denom()))
    });
    Exact::new(above, below)
}

impl Rule {
    pub fn holds(&self, variables: &Variables, x: &[i64]) -> bool {
        let term = |(entry, weight): &(usize, Exact)| Some(weight * variables.exact(x, *entry)?);
        let Some(total) = self.terms.iter().map(term).sum::<Option<Exact>>() else {
            let term =
                |(entry, weight): &(usize, Exact)| float(weight) * variables.number(x, *entry);
            let total: f64 = self.terms.iter().map(term).sum();
            return total == f64::INFINITY && self.high.is_none()
                || total == f64::NEG_INFINITY && self.low.is_none();
        };
        let is_below = |a: &Exact, b: &Exact| a < b || a == b && !self.is_strict;
        self.low.iter().all(|low| is_below(low, &total))
            && self.high.iter().all(|high| is_below(&total, high))
    }

    /// The same with coprime whole weights on the coordinates, unless it is not linear in those. Only
    /// digits past the 18th are rounded.
    fn on_lattice(&self, variables: &Variables) -> Option<Linear> {
        let (offset, terms) = variables.linear(&self.terms)?;
        let sizes = || terms.iter().map(|(_, weight)| weight);
        let common = sizes().fold(BigInt::one(), |common, own| common.lcm(own.denom()));
        let largest = sizes().map(|own| (own * &common).to_integer().abs()).max();
        let divisor = (common_divisor(sizes()) * &common)
            .to_integer()
            .max(BigInt::one());
        let divisor = divisor.max(largest.unwrap_or_default().div_ceil(&LARGEST_WEIGHT.into()));
        let (scale, half) = (Exact::new(common, divisor), Exact::new(1.into(), 2.into()));
        let mut weights = vec![0; variables.coordinates.len()];
        for (coordinate, weight) in &terms {
            weights[*coordinate] = (weight * &scale + &half).floor().to_i64()?;
        }
        let inward = |end: &Option<Exact>, sign: i128| {
            let limit = (end.as_ref()? - &offset) * &scale * BigInt::from(sign);
            let allowed = if self.is_strict {
                limit.ceil() - Exact::one()
            } else {
                limit.floor()
            };
            let allowed = allowed
                .to_integer()
                .clamp((-BEYOND_ANY_SUM).into(), BEYOND_ANY_SUM.into());
            Some(sign * allowed.to_i128()?)
        };
        Some(Linear {
            name: self.label.clone(),
            weights,
            low: inward(&self.low, -1),
            high: inward(&self.high, 1),
        })
    }
}

impl Variables {
    /// A weighted sum of entries as a constant and a weighted sum of coordinates, if it is that.
    pub fn linear(&self, terms: &[(usize, Exact)]) -> Option<(Exact, Vec<(usize, Exact)>)> {
        let (mut constant, mut weights) = (Exact::zero(), Vec::new());
        for (entry, weight) in terms {
            let (origin, slopes) = self.entries[*entry].linear()?;
            constant += weight * origin;
            weights.extend(
                self.spans[*entry]
                    .clone()
                    .zip(slopes.iter().map(|own| weight * own)),
            );
        }
        Some((constant, weights))
    }

    /// The same with one real variable of each equality on steps so fine that it can always meet it.
    pub fn refined(&self, rules: &[Rule]) -> Self {
        let (mut entries, mut taken) = (self.entries.clone(), HashSet::new());
        for rule in rules
            .iter()
            .filter(|rule| rule.low.is_some() && rule.low == rule.high)
        {
            if rule
                .terms
                .iter()
                .any(|term| matches!(entries[term.0].kind, Kind::Choice(_)))
            {
                continue;
            }
            let mut sizes = Vec::from_iter(rule.low.clone());
            for (at, weight) in &rule.terms {
                let (origin, slopes) = entries[*at].linear().unwrap_or_default();
                sizes.extend(slopes.iter().chain([&origin]).map(|own| weight * own));
            }
            let (divisor, mut terms) = (common_divisor(sizes.iter()), rule.terms.clone());
            terms.sort_by_key(|(at, _)| taken.contains(at));
            let finer = |(at, weight): (usize, Exact)| match &entries[at].kind {
                Kind::Real(real) if !real.is_stepped && real.low < real.high => {
                    let (origin, step) = (Exact::zero(), &divisor / weight.abs());
                    Some((
                        at,
                        Real {
                            origin,
                            step,
                            ..real.clone()
                        },
                    ))
                }
                _ => None,
            };
            let found = terms
                .into_iter()
                .filter_map(finer)
                .find(|own| own.1.is_in_range());
            if let Some((at, real)) = found {
                entries[at].kind = Kind::Real(real);
                taken.insert(at);
            }
        }
        Self::new(entries, self.fields.clone(), self.outsider.clone())
    }
}

/// Variables under their rules.
#[derive(Debug, Clone)]
pub struct Lattice {
    pub variables: Arc<Variables>,
    /// The rules that are linear in the coordinates, and the others.
    pub linear: Vec<Linear>,
    pub checked: Vec<Rule>,
}

impl Lattice {
    pub fn new(variables: Arc<Variables>, rules: &[Rule]) -> Result<Self> {
        let (mut linear, mut checked) = (Vec::new(), Vec::new());
        for rule in rules {
            let mut entries = rule.terms.iter().map(|(at, _)| &variables.entries[*at]);
            if let Some((entry, why)) = entries.find_map(|own| Some((own, own.why_no_number()?))) {
                let (label, name) = (&rule.label, &entry.name);
                let reason = format!("{label} uses {name}, {why}");
                return Err(Error::argument("constraints", reason));
            }
            match rule.on_lattice(&variables) {
                Some(row) => linear.push(row),
                None => checked.push(rule.clone()),
            }
        }
        Ok(Self {
            variables,
            linear,
            checked,
        })
    }

    /// The designs that meet the rules and the `predicates`.
    pub fn space(&self, predicates: Vec<Predicate>, x0: Option<Vec<i64>>) -> Result<Space> {
        let Variables {
            entries,
            spans,
            coordinates,
            scales,
            ..
        } = &*self.variables;
        let each = || entries.iter().zip(spans);
        let is_order = |entry: &Entry| matches!(entry.kind, Kind::Order(_));
        let choices = each().filter(|(entry, span)| span.len() > 1 && !is_order(entry));
        let (cycles, orders) = (
            each().filter(|own| own.0.is_periodic),
            each().filter(|own| is_order(own.0)),
        );
        let one_of_each = choices.map(|(entry, span)| Linear {
            name: format!("the choice {}", show(&entry.name)),
            weights: (0..coordinates.len())
                .map(|at| span.contains(&at).into())
                .collect(),
            low: Some(1),
            high: Some(1),
        });
        let checks = self.checked.iter().map(|rule| {
            let (own, variables) = (rule.clone(), self.variables.clone());
            Predicate::new(&rule.label, move |x| own.holds(&variables, x))
        });
        let definition = Definition {
            variables: coordinates.clone(),
            linear: self.linear.iter().cloned().chain(one_of_each).collect(),
            predicates: checks.chain(predicates).collect(),
            x0,
            cycles: cycles.map(|own| own.1.start).collect(),
            orders: orders.map(|own| own.1.clone()).collect(),
        };
        Space::new(definition)?.with_scales(scales)
    }

    /// Gives back to each equality what rounding `x` to the lattice took from it, where it can.
    pub fn nudge(&self, x: &mut [i64]) {
        let Variables {
            entries,
            spans,
            coordinates,
            ..
        } = &*self.variables;
        for row in self
            .linear
            .iter()
            .filter(|row| row.low.is_some() && row.low == row.high)
        {
            let weight = |at: usize| i128::from(row.weights[at]);
            let is_free = |kind: &Kind| matches!(kind, Kind::Real(real) if !real.is_stepped);
            let free = entries
                .iter()
                .zip(spans)
                .filter(|(entry, _)| is_free(&entry.kind));
            let usable: Vec<usize> = free
                .map(|own| own.1.start)
                .filter(|&at| weight(at) != 0)
                .collect();
            let total = (0..x.len()).map(|at| weight(at) * i128::from(x[at]));
            let lack = total.fold(row.low.unwrap_or(0), i128::saturating_sub);
            if lack.saturating_abs() > usable.iter().map(|&at| weight(at).abs()).sum() {
                continue;
            }
            let mended = |&at: &usize| {
                let value = i64::try_from(i128::from(x[at]) + lack / weight(at)).ok();
                let is_within = (coordinates[at].low..=coordinates[at].high).contains(&value);
                Some((at, value.filter(|_| lack % weight(at) == 0 && is_within)?))
            };
            if let Some((at, value)) = usable.iter().find_map(mended) {
                x[at] = value;
            }
        }
    }
}
