//! Sorting the comparisons in a text into limits on outputs and rules on the variables.

use std::collections::HashMap;
use std::hash::Hash;

use num_traits::{One, Signed, Zero};
use serde::Serialize;

use super::expression::{
    Array, Atom, Constants, Form, Inputs, Key, Kind, Read, Relation, Scope, Token, Unreadable,
    difference, parse, refuse,
};
use super::rules::Rule;
use super::space::MAX_CONSTRAINTS;
use crate::text::{Exact, float, regex, show};
use crate::{Error, Result};

const MOST_RELATIONS: usize = 100;
const EXAMPLES: &str = "such as 'wait <= 2' or 'a + 2*b <= 17'";

/// A bound on the mean of an output, or on an expression that is read once the outputs are known.
#[derive(Debug, Clone, Serialize)]
pub struct StatedLimit {
    pub output: Key,
    pub at_most: bool,
    pub bound: f64,
    pub text: String,
    /// The shape and the entries of an array of bounds, of which `bound` is the loosest.
    pub each: Option<(Vec<usize>, Vec<f64>)>,
}

impl StatedLimit {
    pub fn bounds(&self) -> Array<f64> {
        let array = |(shape, entries)| Array { shape, entries };
        self.each.clone().map_or(Array::single(self.bound), array)
    }
}

#[derive(Debug, Default)]
pub struct Constraints {
    pub limits: Vec<StatedLimit>,
    pub rules: Vec<Rule>,
    /// Variables that a constraint names alone, as it would an output; each with that constraint.
    pub bare_names: Vec<(String, String)>,
}

/// One side of a comparison.
struct Side<'a> {
    forms: Array<Form>,
    text: &'a str,
    tokens: &'a [Token<'a>],
}

impl Constraints {
    /// Takes in each comparison of a `typed` constraint.
    pub fn read(&mut self, typed: &str, inputs: &mut Inputs, constants: &Constants) -> Result<()> {
        let refusal = |reason| Error::argument("constraints", reason);
        let scope = &mut Scope {
            inputs,
            constants,
            outputs: None,
        };
        if let Err(Unreadable::Because(cause) | Unreadable::NoSuchOutput(cause)) =
            self.split(typed, scope)
        {
            return Err(refusal(format!("{} {cause}", show(typed))));
        }
        match self.limits.len() + self.rules.len() > MAX_CONSTRAINTS {
            true => Err(refusal(format!(
                "are too many; the limit is {MAX_CONSTRAINTS}"
            ))),
            false => Ok(()),
        }
    }

    /// Refuses limits that contradict each other.
    pub fn check(&self) -> Result<()> {
        refuse_contradictions(self.limits.iter().map(|own| (&own.output, own.bound, own)))
    }

    /// At each relation that is outside brackets.
    fn split(&mut self, typed: &str, scope: &mut Scope) -> Read<()> {
        let text = Scope::tidy(typed)?;
        let tokens = scope.scan(&text);
        let bracket = |token: &Token| i32::from(token.text == "(") - i32::from(token.text == ")");
        // The brackets in a name such as "a) cost" need not match.
        let is_balanced = tokens.iter().map(bracket).sum::<i32>() == 0;
        let (mut relations, mut depth) = (Vec::new(), 0);
        let parts = tokens.split(|token| {
            depth += bracket(token);
            match token.kind {
                Kind::Relation(relation) if depth <= 0 || !is_balanced => relations.push(relation),
                _ => return false,
            }
            true
        });
        let parts: Vec<&[Token]> = parts.collect();
        check_shape(&parts, &relations)?;
        if relations.len() > MOST_RELATIONS {
            refuse!("has over {MOST_RELATIONS} comparisons; give them as a list");
        }
        let sides = parts.into_iter().map(|part| Side::read(part, &text, scope));
        let sides = sides.collect::<Read<Vec<_>>>()?;
        for (pair, &relation) in sides.windows(2).zip(&relations) {
            let own = match relations.len() {
                1 => typed.split_whitespace().collect::<Vec<_>>().join(" "),
                _ => Token::span(&text, &[pair[0].tokens, pair[1].tokens].concat()).to_owned(),
            };
            self.file(&pair[0], relation, &pair[1], own)?;
        }
        Ok(())
    }

    /// Adds a limit, or else a rule for each entry that is compared.
    fn file(&mut self, left: &Side, relation: Relation, right: &Side, text: String) -> Read<()> {
        let gaps: Vec<_> = difference(&left.forms, &right.forms)?
            .entries
            .iter()
            .map(Form::split)
            .collect();
        let mut atoms = gaps.iter().flat_map(|(terms, _)| terms).peekable();
        if atoms.peek().is_none() {
            refuse!("compares two numbers; name an output or a variable, {EXAMPLES}");
        } else if !atoms.all(|(atom, _)| atom.is_known()) {
            self.limits
                .push(limit(left, relation, right, &gaps[0], text)?);
            return Ok(());
        }
        let tokens = left.tokens.iter().chain(right.tokens);
        let mentions = tokens.filter(|token| !matches!(token.kind, Kind::Number | Kind::Sign));
        if let [only] = mentions.collect::<Vec<_>>()[..]
            && matches!(only.kind, Kind::Variable | Kind::Quoted)
        {
            self.bare_names
                .push((only.unquoted().to_owned(), text.clone()));
        }
        for (terms, level) in gaps {
            let mut terms: Vec<_> = terms.into_iter().filter_map(Atom::input).collect();
            terms.sort();
            self.rules.push(Rule {
                label: show(&text),
                terms,
                low: (!relation.is_upper()).then(|| level.clone()),
                high: (!relation.is_lower()).then_some(level),
                is_strict: relation.is_strict(),
            });
        }
        Ok(())
    }
}

impl<'a> Side<'a> {
    fn read(tokens: &'a [Token], whole: &'a str, scope: &mut Scope) -> Read<Self> {
        let text = Token::span(whole, tokens);
        let is_wordy = tokens.iter().any(|token| token.kind == Kind::Words)
            && tokens.iter().all(|token| match token.kind {
                Kind::Words => {
                    !scope.is_variable(token.text.split('[').next().unwrap_or(""))
                        && !scope.is_constant(token)
                }
                kind => matches!(kind, Kind::Number | Kind::Sign),
            });
        // A name may hold punctuation that is not plainly arithmetic: wait-time, P(late). Once the
        // outputs are known, it is read as an expression unless one has this name.
        let arithmetic = regex!(r#"^[-(/_]|[*+^`'"]|.[,;]| -|- | /|/[ 0-9]|[-(/]$"#);
        let forms = match is_wordy && !arithmetic.is_match(text) {
            true => Array::single(Atom::Output(text.into()).into()),
            false => parse(tokens, whole, scope)?,
        };
        Ok(Self {
            forms,
            text,
            tokens,
        })
    }

    /// Its text within a difference. Backticks keep what may be a name, such as wait-time.
    fn operand(&self, is_taken_away: bool) -> String {
        let is_name = *self.forms.first() == Atom::Output(self.text.into()).into();
        let is_sum = self
            .tokens
            .iter()
            .any(|token| ["+", "-"].contains(&token.text));
        match self.text {
            text if is_name && (text.contains(['-', '/']) || text.contains(" (")) => {
                format!("`{text}`")
            }
            text if is_sum && is_taken_away => format!("({text})"),
            text => text.to_owned(),
        }
    }
}

fn check_shape(sides: &[&[Token]], relations: &[Relation]) -> Read<()> {
    let joins = |token: &Token| match token.kind {
        Kind::Words => regex!(r"(?i)(^| )(and|or|&+|\|+)( |$)").is_match(token.text),
        _ => [",", ";"].contains(&token.text),
    };
    if relations.is_empty() {
        refuse!("has no <=, >= or ==; write a comparison {EXAMPLES}");
    } else if sides.iter().any(|side| side.is_empty()) {
        refuse!("lacks one side of its comparison; write one {EXAMPLES}");
    } else if relations.contains(&Relation::Unequal) {
        refuse!("uses !=; give a rule like that as a function: lambda x: x[0] != x[1]");
    } else if sides[1..sides.len() - 1]
        .iter()
        .copied()
        .flatten()
        .any(joins)
    {
        refuse!("holds more than one constraint; give each as a string of its own, in a list");
    }
    Ok(())
}

/// `gap` is the first entry of `left - right`, as [`Form::split`] gives it.
fn limit(
    left: &Side,
    relation: Relation,
    right: &Side,
    (terms, level): &(Vec<(Atom, Exact)>, Exact),
    text: String,
) -> Read<StatedLimit> {
    if relation == Relation::Equal {
        let name = terms.iter().find_map(|(atom, _)| match atom {
            Atom::Output(key) => Some(key.show()),
            _ => None,
        });
        refuse!(
            "asks for {}, which is not a variable, to equal a number. No simulation can show that \
             of a mean; give a band, such as '1.9 <= wait <= 2.1'",
            name.unwrap_or_else(|| show(left.text))
        );
    }
    let (is_single, one) = (
        left.forms.is_single() && right.forms.is_single(),
        Exact::one(),
    );
    let numbers =
        [left, right].map(|side| side.forms.map(|own| Ok(own.constant().ok_or("")?)).ok());
    let (output, levels, weight) = match (&terms[..], numbers) {
        ([(Atom::Output(key), weight)], _) if is_single => {
            (key.clone(), Array::single(level / weight), weight)
        }
        ([(Atom::Percentile(.., text), weight)], _) if is_single => {
            (text[..].into(), Array::single(level / weight), weight)
        }
        ([(Atom::Percentile(.., text), weight)], [Some(numbers), _] | [_, Some(numbers)])
            if weight.abs().is_one() && [left, right].iter().any(|side| side.text == text) =>
        {
            (text[..].into(), numbers, weight)
        }
        _ if terms
            .iter()
            .any(|(atom, _)| matches!(atom, Atom::Percentile(..))) =>
        {
            refuse!("must compare a percentile with a plain number, as in 'p95(wait) <= 20'")
        }
        (_, [_, Some(number)]) => (left.text.into(), number, &one),
        (_, [Some(number), _]) => (right.text.into(), number, &-&one),
        _ => {
            let gap = format!("{} - {}", left.operand(false), right.operand(true));
            (Key::Name(gap), Array::single(Exact::zero()), &one)
        }
    };
    let at_most = relation.is_upper() == weight.is_positive();
    let bounds = levels.map(
        |level| match (float(level), relation.is_strict(), at_most) {
            (bound, ..) if !bound.is_finite() => refuse!("has a limit too large for a float"),
            (bound, true, true) => Ok(bound.next_down()),
            (bound, true, false) => Ok(bound.next_up()),
            (bound, false, _) => Ok(bound),
        },
    )?;
    let loosest = if at_most { f64::max } else { f64::min };
    Ok(StatedLimit {
        output,
        at_most,
        bound: bounds.entries.iter().copied().fold(f64::NAN, loosest),
        text,
        each: (!bounds.is_single()).then_some((bounds.shape, bounds.entries)),
    })
}

/// Each of `limits` comes with what it is a limit on, and its bound on that.
pub fn refuse_contradictions<'a, On: Hash + Eq>(
    limits: impl Iterator<Item = (On, f64, &'a StatedLimit)>,
) -> Result<()> {
    let mut tightest: HashMap<On, [Option<(f64, &str)>; 2]> = HashMap::new();
    for (on, bound, limit) in limits {
        let sides = tightest.entry(on).or_default();
        let is_tighter = |(held, _)| (bound < held) == limit.at_most;
        if sides[usize::from(limit.at_most)].is_none_or(is_tighter) {
            sides[usize::from(limit.at_most)] = Some((bound, &limit.text));
        }
        if let [Some((low, lower)), Some((high, upper))] = *sides
            && low > high
        {
            let (lower, upper) = (show(lower), show(upper));
            let reason = format!("{lower} and {upper} contradict each other; relax or remove one");
            return Err(Error::argument("constraints", reason));
        }
    }
    Ok(())
}
