//! The outputs that a replication's stored numbers make up.

use std::collections::{BTreeMap, HashMap};

use indexmap::IndexMap;

use super::{Array, Atom, Key, Read, Relation, refuse};
use crate::text::{normalised, regex, shortest, show};

/// The part of a `Samples` that counts its values in `relation` to a `threshold`.
pub fn tally(relation: Relation, threshold: f64) -> String {
    format!("{}{}", relation.symbol(), shortest(threshold + 0.0))
}

/// The outputs in a row of stored numbers.
pub struct Outputs {
    /// Every output that is reported, with each entry of an array.
    pub scalars: IndexMap<Key, Atom>,
    /// Each output as it was returned.
    whole: IndexMap<Key, Array<Atom>>,
    /// The place among those of each normalised name.
    spelt: IndexMap<String, usize>,
    places: HashMap<Key, usize>,
}

impl Outputs {
    pub fn new(keys: &[Key]) -> Self {
        let mut scalars = IndexMap::new();
        let mut entries: IndexMap<Key, BTreeMap<Vec<usize>, Atom>> = IndexMap::new();
        for (at, key) in keys.iter().enumerate() {
            let atom = key
                .samples()
                .map_or(Atom::Stored(at), |name| Atom::Samples(name.into()));
            let (name, place) = key
                .entry()
                .map_or((key.output(), Vec::new()), |own| (own.0.into(), own.1));
            entries.entry(name).or_default().insert(place, atom.clone());
            scalars.insert(key.output(), atom);
        }
        let array = |entries: BTreeMap<Vec<usize>, Atom>| Array {
            shape: entries
                .keys()
                .next_back()
                .into_iter()
                .flatten()
                .map(|last| last + 1)
                .collect(),
            entries: entries.into_values().collect(),
        };
        let mut spelt = IndexMap::new();
        for (at, key) in entries.keys().enumerate() {
            key.name()
                .map(|name| spelt.entry(normalised(name)).or_insert(at));
        }
        Self {
            scalars,
            spelt,
            whole: entries
                .into_iter()
                .map(|(name, own)| (name, array(own)))
                .collect(),
            places: keys.iter().cloned().zip(0..).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.whole.len()
    }

    pub fn names(&self) -> Vec<&str> {
        self.whole.keys().filter_map(Key::name).collect()
    }

    pub fn find(&self, key: &Key) -> Option<&Array<Atom>> {
        Some(&self.whole[self.place(key)?])
    }

    /// The name that it was returned under.
    pub fn name_of(&self, key: &Key) -> Option<&Key> {
        Some(self.whole.get_index(self.place(key)?)?.0)
    }

    fn place(&self, key: &Key) -> Option<usize> {
        let count = self.len() as i64;
        let name = match key {
            Key::Place(at) => {
                return (-count..count)
                    .contains(at)
                    .then(|| at.rem_euclid(count) as usize);
            }
            Key::Name(name) => name,
        };
        let is_only = |only: Key| count == 1 && self.whole.contains_key(&only);
        let by_position = || {
            let tight = name.replace(' ', "");
            let found = regex!(r"^(?:y\[(-?\d{1,9})\]|(\d{1,9}))$").captures(&tight)?;
            self.place(&Key::Place(
                found.get(1).or(found.get(2))?.as_str().parse().ok()?,
            ))
        };
        (self.whole.get_index_of(key))
            .or_else(|| self.spelt.get(&normalised(name)).copied())
            .or_else(|| {
                (name == "y" && (is_only(Key::Place(0)) || is_only("y[0]".into()))).then_some(0)
            })
            .or_else(by_position)
    }

    /// The entries of a Series, each of which is an output such as `seen[urgent]`.
    pub fn labelled(&self, name: &str) -> Option<Array<Atom>> {
        let is_label = |rest: &str| rest.starts_with('[') && rest.ends_with(']');
        let own = self
            .spelt
            .iter()
            .filter(|own| own.0.strip_prefix(name).is_some_and(is_label));
        let each = own
            .map(|(_, &at)| &self.whole[at])
            .filter(|own| own.is_single());
        let entries: Vec<Atom> = each.map(|own| own.first().clone()).collect();
        (!entries.is_empty() && self.find(&name.into()).is_none()).then(|| Array::list(entries))
    }

    /// The place of a number that sums up the `Samples` of that `name`.
    pub fn part(&self, name: &str, part: &str) -> Read<usize> {
        match self
            .places
            .get(&Key::Name(format!("samples:{name}:{part}")))
        {
            Some(&at) => Ok(at),
            None => refuse!(
                "a chance or a percentile of the Samples {} must name it alone, as in P({name} > \
                 5), and no variable may have that name. For each replication's mean, return that \
                 as another output",
                show(name)
            ),
        }
    }
}
