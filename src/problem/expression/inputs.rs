//! What an expression may use of a design: a search's variables, or the items of listed candidates.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::{Array, Atom, Read, refuse};
use crate::problem::variables::Variables;
use crate::text::show;

/// One item of every candidate: its shape, and each candidate's numbers in turn.
pub type Item = (Vec<usize>, Vec<f64>);
type ReadItem = dyn Fn(&str) -> Option<Item> + Send + Sync;

/// The items of candidates that are mappings. A list may be long, so only those in use are read.
pub struct Items {
    names: Vec<String>,
    read: Box<ReadItem>,
    found: HashMap<String, Array<Atom>>,
    /// Each number of those, for every candidate.
    columns: Vec<Vec<f64>>,
}

pub enum Inputs {
    Variables(Arc<Variables>),
    Items(Items),
}

impl Inputs {
    pub fn items(
        names: Vec<String>,
        read: impl Fn(&str) -> Option<Item> + Send + Sync + 'static,
    ) -> Self {
        Self::Items(Items {
            names,
            read: Box::new(read),
            found: HashMap::new(),
            columns: Vec::new(),
        })
    }

    pub fn variables(&self) -> Option<&Variables> {
        match self {
            Self::Variables(variables) => Some(variables),
            Self::Items(_) => None,
        }
    }

    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::Variables(variables) => variables.names(),
            Self::Items(items) => items.names.iter().map(String::as_str).collect(),
        }
    }

    pub fn is_array(&self, name: &str) -> bool {
        let found = self.variables().and_then(|own| own.find(name));
        found.is_some_and(|field| field.size.is_some())
    }

    /// The input with this normalised name.
    pub fn find(&mut self, name: &str) -> Read<Option<Array<Atom>>> {
        if let Self::Items(items) = self {
            return items.find(name);
        }
        let Some(field) = self.variables().and_then(|own| own.find(name)) else {
            return Ok(None);
        };
        Ok(Some(Array {
            shape: Vec::from_iter(field.size),
            ..self.entries(field.entries())?
        }))
    }

    /// The variables' entries with these `numbers`.
    pub fn entries(&self, numbers: Range<usize>) -> Read<Array<Atom>> {
        let all = self.variables().map_or(&[][..], |own| &own.entries);
        match all[numbers.clone()]
            .iter()
            .find_map(|entry| Some((entry, entry.why_no_number()?)))
        {
            None => Ok(Array::list(numbers.map(Atom::Input).collect())),
            Some((entry, why)) => refuse!(
                "uses {}, {why}. Give a rule or a cost that depends on it \
                 as a function, such as lambda x: ...",
                show(&entry.name)
            ),
        }
    }

    /// The value of an [`Atom::Input`] at the design `x`.
    pub fn number(&self, x: &[i64], input: usize) -> f64 {
        match self {
            Self::Variables(variables) => variables.number(x, input),
            Self::Items(items) => items.columns[input][x[0] as usize],
        }
    }
}

impl Items {
    fn find(&mut self, name: &str) -> Read<Option<Array<Atom>>> {
        if !self.found.contains_key(name)
            && let Some((shape, numbers)) = (self.read)(name)
        {
            if numbers.is_empty() || !numbers.iter().all(|number| number.is_finite()) {
                refuse!(
                    "uses {}, which not every candidate has as a number",
                    show(name)
                );
            }
            let (first, size) = (self.columns.len(), shape.iter().product());
            let column = |at: usize| numbers[at..].iter().step_by(size).copied().collect();
            self.columns.extend((0..size).map(column));
            let entries = (first..first + size).map(Atom::Input).collect();
            self.found.insert(name.to_owned(), Array { shape, entries });
        }
        Ok(self.found.get(name).cloned())
    }
}
