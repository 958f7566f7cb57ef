//! Rules in the user's own units, the same however they were typed. Checkpoints hold these texts.

use num_traits::{One, Signed, Zero};

use super::rules::{Lattice, Rule, common_divisor};
use super::space::Linear;
use super::variables::{Kind, Variables};
use crate::text::{Exact, float, is_word, quoted, shortest};

impl Lattice {
    pub fn texts(&self) -> Vec<String> {
        let own = &*self.variables;
        let mut texts: Vec<_> = self
            .linear
            .iter()
            .map(|row| text(&stated(row, own), own))
            .collect();
        texts.sort();
        texts.extend(self.checked.iter().map(|rule| text(rule, own)));
        texts
    }
}

/// A `row` of the lattice as a rule on the entries.
fn stated(row: &Linear, variables: &Variables) -> Rule {
    let (mut terms, mut offset) = (Vec::new(), Exact::zero());
    for (at, span) in variables.spans.iter().enumerate() {
        if let Some(used) = span
            .clone()
            .find(|&coordinate| row.weights[coordinate] != 0)
            && let Some((origin, slopes)) = variables.entries[at].linear()
        {
            let weight = Exact::from_integer(row.weights[used].into()) / &slopes[used - span.start];
            offset += &weight * origin;
            terms.push((at, weight));
        }
    }
    let end = |end: Option<i128>| Some(Exact::from_integer(end?.into()) + &offset);
    Rule {
        label: row.name.clone(),
        terms,
        low: end(row.low),
        high: end(row.high),
        is_strict: false,
    }
}

/// With whole weights, of which the first is positive.
fn text(rule: &Rule, variables: &Variables) -> String {
    let arrays = || variables.fields.iter().filter(|field| field.size.is_some());
    let is_own_lattice = arrays().next().is_none()
        && variables
            .entries
            .iter()
            .all(|own| matches!(own.kind, Kind::Whole(_)) && !own.is_log);
    let unit = match rule.terms.first() {
        None => Exact::one(),
        Some((_, first)) if is_own_lattice => first.signum(),
        Some((_, first)) => first.signum() * common_divisor(rule.terms.iter().map(|own| &own.1)),
    };
    let term = |(at, weight): &(usize, Exact)| {
        let (name, weight) = (&variables.entries[*at].name, weight / &unit);
        let is_entry = arrays().any(|field| field.entries().contains(at) && is_word(&field.name));
        let name = if is_entry { name.clone() } else { quoted(name) };
        let sign = if weight.is_positive() { '+' } else { '-' };
        match weight.abs().is_one() {
            true => format!(" {sign} {name}"),
            false => format!(" {sign} {}*{name}", weight.abs()),
        }
    };
    let total: String = rule.terms.iter().map(term).collect();
    let total = total.strip_prefix(" + ").unwrap_or("0");
    let number = |end: Exact| {
        if end.is_integer() {
            end.to_string()
        } else {
            shortest(float(&end))
        }
    };
    let mut ends = [&rule.low, &rule.high].map(|end| Some(number(end.as_ref()? / &unit)));
    if unit.is_negative() {
        ends.reverse();
    }
    let equals = if rule.is_strict { "" } else { "=" };
    match ends {
        [Some(low), Some(high)] if low == high => format!("{total} == {low}"),
        [Some(low), Some(high)] => format!("{low} <= {total} <= {high}"),
        [Some(low), None] => format!("{total} >{equals} {low}"),
        [None, high] => format!("{total} <{equals} {}", high.unwrap_or_default()),
    }
}
