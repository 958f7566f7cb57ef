//! What the names in an expression stand for, before and after the outputs are known.

use std::borrow::Cow;

use super::{
    Array, Atom, Constants, Form, Inputs, Key, Kind, Outputs, Read, Token, Unreadable, refuse,
    tokens,
};
use crate::text::{normalised, regex, show, show_all, suggestion};

const MOST_CHARACTERS: usize = 100_000;

/// Without `outputs`, any name that is not a variable is taken to be one of them.
pub struct Scope<'a> {
    pub inputs: &'a mut Inputs,
    pub constants: &'a Constants,
    pub outputs: Option<&'a Outputs>,
}

type Atoms<'a> = Cow<'a, Array<Atom>>;

pub(super) fn forms(atoms: &Array<Atom>) -> Read<Array<Form>> {
    atoms.map(|atom| Ok(atom.clone().into()))
}

impl<'a> Scope<'a> {
    pub fn knows_outputs(&self) -> bool {
        self.outputs.is_some()
    }

    /// The text that tokens point into.
    pub fn tidy(typed: &str) -> Read<String> {
        match typed.chars().count() > MOST_CHARACTERS {
            true => refuse!("is longer than the limit of 100,000 characters"),
            false => Ok(normalised(typed)),
        }
    }

    pub fn scan<'t>(&self, text: &'t str) -> Vec<Token<'t>> {
        let variables = self.inputs.variables();
        tokens::scan(text, variables.map_or(&[], |own| &own.spellings))
    }

    pub fn is_variable(&self, name: &str) -> bool {
        self.inputs
            .variables()
            .is_some_and(|own| own.find(name.trim()).is_some())
    }

    pub(super) fn operand(&mut self, token: Token) -> Read<Array<Form>> {
        match token.kind {
            Kind::Number => {
                let exponent = regex!("([eE])[-+]").captures(token.text);
                if let Some(found) = exponent.filter(|found| self.is_variable(&found[1])) {
                    refuse!(
                        "has {}, which could be a number or use the variable {}; write * for a \
                         product, and numbers in full",
                        token.text,
                        &found[1]
                    );
                }
                Ok(Array::single(token.number()?.into()))
            }
            Kind::Total => {
                let each = self.inputs.find("x")?.filter(|_| self.is_variable("x"));
                let each = each.map_or_else(|| self.inputs.entries(0..self.count()), Ok)?;
                let sum: Vec<_> = each.entries.into_iter().flat_map(Atom::alone).collect();
                Ok(Array::single(sum.into()))
            }
            Kind::Indexed => forms(&*self.indexed(token.text)?),
            _ => {
                let text = normalised(token.unquoted());
                let Some((name, subscripts)) = self.constants.split(&text) else {
                    return forms(&*self.name(&text)?);
                };
                if self.find_output(name).is_some() {
                    refuse!(
                        "uses {}, which is both a constant and an output; rename one",
                        show(name)
                    );
                }
                self.constants.part(name, subscripts)
            }
        }
    }

    pub fn is_constant(&self, token: &Token) -> bool {
        self.constants.split(token.unquoted()).is_some()
    }

    /// Backticks keep what may be a name, such as wait-time. This says that it is arithmetic after all.
    pub(super) fn is_arithmetic(&mut self, quoted: &str) -> Read<bool> {
        let is_unnamed = self.knows_outputs() && self.find_output(quoted).is_none();
        let is_unnamed = is_unnamed && self.constants.split(quoted).is_none();
        Ok(is_unnamed && quoted.contains(['-', '/']) && self.inputs.find(quoted)?.is_none())
    }

    /// The entries of a Series. They have no order, so they can only be summed.
    pub(super) fn labelled(&mut self, name: &str) -> Read<Option<Array<Form>>> {
        match self.outputs.and_then(|outputs| outputs.labelled(name)) {
            Some(entries) if self.inputs.find(name)?.is_none() => forms(&entries).map(Some),
            _ => Ok(None),
        }
    }

    /// The `sum`, `mean` or `count` of what is not an array.
    pub(super) fn total(&self, form: &Form, function: &str) -> Read<Form> {
        let samples = form.0.iter().find_map(|(atom, weight)| match atom {
            Atom::Samples(name) if function != "mean" => Some((name, weight)),
            _ => None,
        });
        match (self.outputs, samples) {
            (None, _) if !form.is_known() => Ok(Atom::Total(function.into(), form.sum()).into()),
            (_, Some((name, _))) if form.0.len() > 1 => refuse!(
                "has {function}() of more than the Samples {}. Take each alone, as in sum({name}) \
                 - 5*count({name})",
                show(name)
            ),
            (Some(outputs), Some((name, weight))) => {
                let part = Form::from(Atom::Stored(outputs.part(name, function)?));
                if function == "sum" {
                    part.times(weight)
                } else {
                    Ok(part)
                }
            }
            _ if function == "count" => {
                refuse!("has count() of one number. It counts the values of a sc.Samples output")
            }
            _ => Ok(form.clone()),
        }
    }

    fn count(&self) -> usize {
        self.inputs.variables().map_or(0, |own| own.entries.len())
    }

    pub(super) fn find_output(&self, name: &str) -> Option<&'a Array<Atom>> {
        self.outputs?.find(&name.into())
    }

    fn name(&mut self, name: &str) -> Read<Atoms<'a>> {
        let is_number = name.bytes().all(|own| own.is_ascii_digit());
        let output = self.find_output(name).filter(|_| !is_number);
        // A candidate's item gives way to an output.
        if let Some(output) = output.filter(|_| !self.is_variable(name)) {
            return Ok(Cow::Borrowed(output));
        } else if let Some(entries) = self.inputs.find(name)? {
            if output.is_some() && name != "y" {
                let name = show(name);
                refuse!(
                    "uses {name}, which is both a variable and an output; write x[{name}] for the \
                     variable, or y[{name}] for the output"
                );
            }
            return Ok(Cow::Owned(entries));
        }
        match regex!(r"^(.*?) ?((?:\[[-0-9 ,:]*\])+)$").captures(name) {
            Some(parts)
                if !parts[1].is_empty()
                    && (self.knows_outputs() || self.inputs.find(&parts[1])?.is_some()) =>
            {
                self.name(&parts[1])?
                    .part(&parts[1], &parts[2])
                    .map(Cow::Owned)
            }
            _ => self.output(&name.into()),
        }
    }

    /// `x[0]` or `y['wait']`, with any further subscripts.
    fn indexed(&mut self, text: &str) -> Read<Atoms<'a>> {
        let pattern = regex!(r#"^(([xy]) ?\[ ?(?:(-?\d+)|[`'"](.*)[`'"]) ?\])(.*)$"#);
        let Some(parts) = pattern.captures(text) else {
            return self.name(text);
        };
        let (head, letter, rest) = (&parts[1], &parts[2], &parts[5]);
        let place = parts.get(3).and_then(|own| own.as_str().parse().ok());
        let key = place.map_or_else(|| Key::Name(normalised(&parts[4])), Key::Place);
        let is_array = self.is_variable(letter) && self.inputs.is_array(letter);
        let count = self.count() as i64;
        let whole = match &key {
            Key::Place(_) if is_array => return self.name(text),
            _ if letter == "y" && !rest.is_empty() && !self.knows_outputs() => {
                return self.output(&text.into());
            }
            _ if letter == "y" => Some(self.output(&key)?),
            Key::Name(name) => self.inputs.find(name)?.map(Cow::Owned),
            Key::Place(at) if (-count..count).contains(at) => {
                let at = at.rem_euclid(count) as usize;
                Some(Cow::Owned(Array::single(
                    self.inputs.entries(at..at + 1)?.first().clone(),
                )))
            }
            Key::Place(_) => None,
        };
        match whole {
            Some(whole) if rest.is_empty() => Ok(whole),
            Some(whole) => whole.part(head, rest).map(Cow::Owned),
            None if count == 0 => {
                refuse!("names {text}, which is not a variable; there are none here")
            }
            None => refuse!(
                "names {text}, which is not a variable; the variables are x[0] to x[{}]",
                count - 1
            ),
        }
    }

    pub(super) fn output(&self, key: &Key) -> Read<Atoms<'a>> {
        let Some(outputs) = self.outputs else {
            return Ok(Cow::Owned(Array::single(Atom::Output(key.clone()))));
        };
        let found = outputs.find(key).map(Cow::Borrowed);
        found.ok_or_else(|| Unreadable::NoSuchOutput(self.missing(key, outputs)))
    }

    fn missing(&self, key: &Key, outputs: &Outputs) -> String {
        let (names, variables) = (outputs.names(), self.inputs.names());
        let returned = match outputs.len() {
            _ if !names.is_empty() => show_all(&names),
            1 => "one number, y[0]; return a mapping to name outputs".to_owned(),
            count => format!("y[0] to y[{}]; return a mapping to name them", count - 1),
        };
        let Key::Name(name) = key else {
            return format!("there is no output y[{key}]. The simulator returns {returned}");
        };
        let kind = match variables.is_empty() {
            true => "not an output",
            false => "neither an output nor a variable",
        };
        let percentile = regex!(r"(?i)^(?:(p\d\d)[ _](.+)|(.+)[._](p\d\d))$");
        let hint = if name.starts_with('[') {
            " An expression cannot hold a list, so write a term or a limit for each entry.".into()
        } else if percentile.is_match(name) {
            percentile
                .replace(name, " Did you mean '$1$4($2$3)'?")
                .into_owned()
        } else {
            suggestion(name, &[names, variables, self.constants.names()].concat())
        };
        format!(
            "{} is {kind}.{hint} The simulator returns {returned}",
            show(name)
        )
    }
}
