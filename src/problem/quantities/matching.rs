//! Matching the objective, the limits and the ranges to the outputs that a simulator returns.

use std::collections::HashMap;

use num_traits::Signed;

use super::{Bound, Statement};
use crate::problem::constraints::{StatedLimit, refuse_contradictions};
use crate::problem::expression::{
    self, Array, Atom, Form, Inputs, Key, Outputs, Scope, Sum, Unreadable, atoms, without_worst,
};
use crate::problem::space::MAX_CONSTRAINTS;
use crate::text::{is_word, normalised, regex, rounded, show, suggestion};
use crate::{Error, Result, Scenarios};

/// What a message is about: an argument, and the text within it.
#[derive(Debug, Clone)]
pub struct Subject(&'static str, Option<String>);

impl Subject {
    pub fn refusal(&self, words: impl std::fmt::Display) -> Error {
        let within = self.1.as_ref().map(|text| format!("in {text}, "));
        Error::argument(self.0, format!("{}{words}", within.unwrap_or_default()))
    }
}

pub struct Quantity {
    pub name: Key,
    pub sum: Sum,
    pub subject: Subject,
}

pub struct Matched {
    pub outputs: Outputs,
    pub quantities: Vec<Quantity>,
    pub objective: usize,
    pub scenarios: Scenarios,
    pub bounds: Vec<Bound>,
    pub ranges: Vec<(usize, f64, f64)>,
}

pub fn matched(statement: &Statement, inputs: &mut Inputs, keys: &[Key]) -> Result<Matched> {
    let outputs = Outputs::new(keys);
    let mut matcher = Matcher {
        scope: Scope {
            inputs,
            constants: &statement.constants,
            outputs: Some(&outputs),
        },
        outputs: &outputs,
        quantities: Vec::new(),
        numbers: HashMap::new(),
        scenarios: statement.scenarios,
    };
    for (name, atom) in &outputs.scalars {
        matcher.push(
            name.clone(),
            atom.clone().alone(),
            &Subject("simulate", Some(name.show())),
        );
    }
    let mut objective = match &statement.objective {
        None => 0,
        Some(name) if statement.function.is_some() => {
            let name = name
                .name()
                .filter(|name| is_word(name))
                .unwrap_or("objective");
            matcher.append(name.to_owned(), Sum::new(), &Subject("objective", None))
        }
        Some(key) => matcher.objective(key)?,
    };
    let bounds = matcher.bounds(statement)?;
    let is_limited = bounds.iter().any(|own| own.quantity == objective);
    if is_limited && statement.scenarios.are_stated() && statement.objective.is_some() {
        // A limited quantity is reported in its tightest scenario, and the objective over all.
        let Quantity { name, sum, .. } = &matcher.quantities[objective];
        let (name, subject) = (format!("mean({name})"), Subject("objective", None));
        objective = matcher.append(name, sum.clone(), &subject);
    }
    refuse_contradictions(
        bounds
            .iter()
            .map(|own| (own.quantity, own.bound, &statement.limits[own.stated_at])),
    )?;
    for text in &statement.expressions {
        let forms = matcher.read(&text[..].into(), &Subject("expressions", None))?;
        matcher.add(text, &forms, &Subject("expressions", Some(show(text))));
    }
    let (ranges, quantities) = (matcher.ranges(statement)?, matcher.quantities);
    Ok(Matched {
        scenarios: matcher.scenarios,
        outputs,
        quantities,
        objective,
        bounds,
        ranges,
    })
}

struct Matcher<'a> {
    scope: Scope<'a>,
    outputs: &'a Outputs,
    quantities: Vec<Quantity>,
    /// By their sorted terms.
    numbers: HashMap<Sum, usize>,
    scenarios: Scenarios,
}

fn sorted(mut sum: Sum) -> Sum {
    sum.sort();
    sum
}

/// Refuses a limit on `sum` for which there is no test.
fn check_testable(sum: &Sum, at_most: bool) -> std::result::Result<(), &'static str> {
    sum.iter().try_for_each(|(atom, weight)| match atom {
        Atom::Percentile(..) if Atom::of(sum).is_none() => Err(
            "a percentile must stand alone, or be compared with a plain number as in 'p95(wait) <= 20'",
        ),
        Atom::Tail(..) if weight.is_positive() != at_most => Err(
            "a tail can only be kept from growing. cvar95 is the mean of the highest 5%, as in \
             'cvar95(loss) <= 100', and cvar5 that of the lowest, as in 'cvar5(profit) >= 100'",
        ),
        Atom::Std(_) => Err("std can only be in the objective; limit a percentile or a tail's mean"),
        Atom::Max(_) | Atom::Abs(_) => Err(
            "max, min and abs can only be in the objective. A limit on an array holds for each \
             entry, as in 'late <= 2', and a band is written '155 <= depth <= 165'",
        ),
        _ => Ok(()),
    })
}

impl Matcher<'_> {
    fn objective(&mut self, key: &Key) -> Result<usize> {
        let subject = Subject("objective", None);
        let forms = self.read(key, &subject)?;
        if forms.entries.len() > 1 {
            let name = self.outputs.name_of(key).unwrap_or(key);
            return Err(subject.refusal(format!(
                "{} is an array, and only one number can be optimised; write \
                 objective='sum({name})', or name another output. A DataFrame gives arrays unless \
                 it has one row",
                name.show()
            )));
        } else if forms.first().constant().is_some() {
            // A number was meant as a position or a name, of an output that does not exist.
            let place = key.to_string().trim().parse().map(Key::Place);
            self.read(&place.unwrap_or(Key::Name(format!("`{key}`"))), &subject)?;
        }
        if self.scenarios.is_worst {
            let sum = forms.first().sum();
            return Ok(self.append(normalised(&key.to_string()), sum, &subject));
        }
        Ok(self.add(
            &key.to_string(),
            &forms,
            &Subject("objective", Some(key.show())),
        )[0])
    }

    fn bounds(&mut self, statement: &Statement) -> Result<Vec<Bound>> {
        let about = |text: &str| Subject("constraints", Some(show(text)));
        let names = self.outputs.names();
        if let Some((name, text)) = statement
            .bare_names
            .iter()
            .find(|own| names.contains(&&own.0[..]))
        {
            let name = show(name);
            return Err(about(text).refusal(format!(
                "{name} is both a variable and an output; write x[{name}] for the variable, or \
                 y[{name}] for the output's mean"
            )));
        }
        let mut bounds = Vec::new();
        for (stated_at, limit) in statement.limits.iter().enumerate() {
            let (subject, &StatedLimit { at_most, bound, .. }) = (about(&limit.text), limit);
            let forms = self
                .read(&limit.output, &subject)
                .map_err(|error| self.unit(limit, &subject).unwrap_or(error))?;
            for form in &forms.entries {
                check_testable(&form.sum(), at_most).map_err(|words| subject.refusal(words))?;
            }
            let each = limit.bounds();
            if !each.is_single() && each.shape != forms.shape {
                let own = if forms.is_single() {
                    "is one number".into()
                } else {
                    format!("has {} entries", forms.size())
                };
                return Err(subject.refusal(format!(
                    "{} {own}, but its limit has {}",
                    limit.output.show(),
                    each.size()
                )));
            } else if bounds.len() + forms.entries.len() > MAX_CONSTRAINTS {
                let reason = format!(
                    "with each entry of an array, they are over the limit of {MAX_CONSTRAINTS}"
                );
                return Err(Error::argument("constraints", reason));
            } else if matches!(Atom::of(&forms.first().sum()), Some(Atom::Chance(..)))
                && bound > 1.0
            {
                let hint =
                    (bound <= 100.0).then(|| format!(" Did you mean {}%?", rounded(bound, 6)));
                return Err(subject.refusal(format!(
                    "a chance is never above 1.{}",
                    hint.unwrap_or_default()
                )));
            }
            let quantities = self.add(&limit.output.to_string(), &forms, &subject);
            let is_percent =
                regex!(r"^[^A-Za-z(]*%\s*[<>≤≥]|[<>=≤≥][^A-Za-z)]*%\s*$").is_match(&limit.text);
            for (quantity, &bound) in quantities.into_iter().zip(each.entries.iter().cycle()) {
                let (name, sign) = (
                    &self.quantities[quantity].name,
                    if at_most { "<=" } else { ">=" },
                );
                let text = match forms.is_single() {
                    true => limit.text.clone(),
                    false if is_percent => format!("{name} {sign} {}%", rounded(100.0 * bound, 12)),
                    false => format!("{name} {sign} {}", rounded(bound, 12)),
                };
                bounds.push(Bound {
                    quantity,
                    at_most,
                    bound,
                    text,
                    stated_at,
                    chance: None,
                });
            }
        }
        Ok(bounds)
    }

    /// Until the outputs were known, the "30 min" of "wait <= 30 min" could have been one.
    fn unit(&self, limit: &StatedLimit, subject: &Subject) -> Option<Error> {
        let text = normalised(&limit.text);
        let unit = regex!(r"[<>=] ?\d[\d.,]*(?:[eE]\d+)? ?([^ ]*)$")
            .captures(&text)?
            .get(1)?
            .as_str();
        let is_known = self.outputs.find(&unit.into()).is_some() || self.scope.is_variable(unit);
        let advice = "If it is a unit, leave it out and give the number in the output's own units";
        (is_word(unit) && !is_known)
            .then(|| subject.refusal(format!("{} is not an output. {advice}", show(unit))))
    }

    fn ranges(&mut self, statement: &Statement) -> Result<Vec<(usize, f64, f64)>> {
        let (subject, mut ranges) = (Subject("ranges", None), indexmap::IndexMap::new());
        for (key, low, high) in &statement.ranges {
            for form in self.read(key, &subject)?.entries {
                let refusal = |words| Err(subject.refusal(format!("{} {words}", key.show())));
                let Some(&at) = self.numbers.get(&sorted(form.sum())) else {
                    return refusal("is neither an output nor in the objective or a limit");
                };
                let is_pooled = |atom: &&Atom| {
                    atom.is_risk() || matches!(atom, Atom::Ratio(..) | Atom::Samples(_))
                };
                if ranges.insert(at, (at, *low, *high)).is_some() {
                    return refusal("is an output that already has a range");
                } else if atoms(&form.sum()).iter().any(is_pooled) {
                    return refusal(
                        "pools its replications, and one that was very busy could outweigh the \
                         rest, so a range would guarantee nothing. For 90% of all calls, limit \
                         'answered - 0.9*calls >= 0' and state the range of that",
                    );
                }
            }
        }
        Ok(ranges.into_values().collect())
    }

    fn read(&mut self, key: &Key, subject: &Subject) -> Result<Array<Form>> {
        let (scenarios, is_objective) = (&mut self.scenarios, subject.0 == "objective");
        let forms = expression::read(key, &mut self.scope).and_then(|mut forms| {
            for form in &mut forms.entries {
                if let Some(bare) = without_worst(form, is_objective, scenarios.are_stated())? {
                    (*form, scenarios.is_worst) = (bare, true);
                }
            }
            Ok(forms)
        });
        forms.map_err(|cause| {
            // A call or a subscript is no mistyped name.
            let hint = match key.name().filter(|text| !regex!(r"\w[(\[]").is_match(text)) {
                Some(text) => suggestion(
                    text,
                    &[self.outputs.names(), self.scope.constants.names()].concat(),
                ),
                None => String::new(),
            };
            subject.refusal(match cause {
                Unreadable::NoSuchOutput(words) if hint.is_empty() || words.contains('?') => words,
                Unreadable::NoSuchOutput(words) => format!("{words}.{hint}"),
                Unreadable::Because(words) if hint.is_empty() => format!("{} {words}", key.show()),
                Unreadable::Because(words) => {
                    format!("{} {words}. It is no output either.{hint}", key.show())
                }
            })
        })
    }

    /// The quantity of each entry of the expression `text`, which is added if it is new.
    fn add(&mut self, text: &str, forms: &Array<Form>, subject: &Subject) -> Vec<usize> {
        let number = |(at, form): (usize, &Form)| {
            let known = self.numbers.get(&sorted(form.sum())).copied();
            known.unwrap_or_else(|| {
                let name = match forms.is_single() {
                    true => normalised(text),
                    false => format!("({})[{}]", normalised(text), forms.place(at)),
                };
                self.append(name, form.sum(), subject)
            })
        };
        forms.entries.iter().enumerate().map(number).collect()
    }

    fn append(&mut self, mut name: String, sum: Sum, subject: &Subject) -> usize {
        while self
            .quantities
            .iter()
            .any(|own| own.name.name() == Some(&name))
        {
            name.push('_');
        }
        self.push(Key::Name(name), sum, subject)
    }

    fn push(&mut self, name: Key, sum: Sum, subject: &Subject) -> usize {
        let (number, subject) = (self.quantities.len(), subject.clone());
        // A function has no terms, and yet is not an expression that comes to zero.
        if subject.1.is_some() {
            self.numbers.insert(sorted(sum.clone()), number);
        }
        self.quantities.push(Quantity { name, sum, subject });
        number
    }
}
