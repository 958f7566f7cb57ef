//! Numbers and arrays that the user has named, such as a wage for each hour.

use indexmap::IndexMap;

use super::{Array, Form, Inputs, Read};
use crate::text::{Exact, meant, normalised, number_length, regex, show};
use crate::{Error, Result};

/// By their normalised names.
#[derive(Debug, Clone, Default)]
pub struct Constants(IndexMap<String, Array<Exact>>);

impl Constants {
    /// Each is a name, a shape and the entries by row. No name may be that of one of the `inputs`.
    pub fn new(given: Vec<(String, Vec<usize>, Vec<f64>)>, inputs: &Inputs) -> Result<Self> {
        let taken: Vec<_> = inputs.names().into_iter().map(normalised).collect();
        let mut all = IndexMap::new();
        for (typed, shape, values) in given {
            let name = normalised(&typed);
            let entries: Option<Vec<_>> = values.into_iter().map(meant).collect();
            let fault = match entries.filter(|own| !own.is_empty()) {
                _ if number_length(&name) == name.len() => "needs a name that is not a number",
                _ if ["x", "y"].contains(&&name[..]) || name.contains(['[', '`']) => {
                    "needs another name: x, y, [ and ` have a meaning in an expression"
                }
                _ if taken.contains(&name) => "is the name of a variable too; rename one",
                _ if all.contains_key(&name) => "is given twice",
                None => "must hold at least one number, and only finite ones",
                Some(entries) => {
                    all.insert(name, Array { shape, entries });
                    continue;
                }
            };
            return Err(Error::argument(
                "constants",
                format!("{} {fault}", show(&typed)),
            ));
        }
        Ok(Self(all))
    }

    pub fn names(&self) -> Vec<&str> {
        self.0.keys().map(String::as_str).collect()
    }

    /// The name in `text` and its subscripts, if that is a constant's.
    pub fn split<'t>(&self, text: &'t str) -> Option<(&'t str, &'t str)> {
        let (name, subscripts) = text.split_at(text.find('[').unwrap_or(text.len()));
        let is_part = || regex!(r"^(?:\[[-0-9 ,:]*\])*$").is_match(subscripts);
        (self.0.contains_key(name.trim()) && is_part()).then(|| (name.trim(), subscripts))
    }

    pub(super) fn part(&self, name: &str, subscripts: &str) -> Read<Array<Form>> {
        let form = |number: &Exact| Ok(number.clone().into());
        match subscripts {
            "" => self.0[name].map(form),
            _ => self.0[name].part(name, subscripts)?.map(form),
        }
    }
}
