//! What a worker must keep of `Samples` outputs, as far as can be told before it has run.

use indexmap::IndexSet;
use num_traits::One;

use super::Statement;
use super::lowering::chance_beyond;
use crate::problem::expression::{self, Atom, Inputs, Key, Scope, Sum, atoms};
use crate::text::float;

/// Each is of the `Samples` with a normalised name, or else of any.
#[derive(Debug, serde::Serialize)]
pub struct Needs {
    /// Counts of the values in a relation to a threshold.
    pub tallies: Vec<(Option<String>, &'static str, f64)>,
    pub sketches: Vec<Option<String>>,
}

pub fn needs(statement: &Statement, mut inputs: Inputs) -> Needs {
    let (mut tallies, mut sketches) = (IndexSet::new(), IndexSet::new());
    let objective = statement
        .objective
        .clone()
        .filter(|_| statement.function.is_none());
    let reported = statement.expressions.iter().map(|text| text[..].into());
    let limited = statement
        .limits
        .iter()
        .map(|own| (own.output.clone(), Some(own)));
    let mut scope = Scope {
        inputs: &mut inputs,
        outputs: None,
    };
    for (key, limit) in objective
        .into_iter()
        .chain(reported)
        .map(|key| (key, None))
        .chain(limited)
    {
        // It may be an output's name, which need not be readable.
        let forms = expression::read(&key, &mut scope)
            .into_iter()
            .flat_map(|forms| forms.entries);
        let sums: Vec<Sum> = forms.map(|form| form.0.into_iter().collect()).collect();
        for atom in sums.iter().flat_map(atoms) {
            let (of, tally) = match atom {
                Atom::Chance(of, relation, threshold) => (of, Some((*relation, float(threshold)))),
                Atom::Percentile(of, level, _) => {
                    sketches.extend(whose(of));
                    (
                        of,
                        limit.map(|own| (chance_beyond(level, own.at_most).0, own.bound)),
                    )
                }
                _ => continue,
            };
            let counted = whose(of).zip(tally);
            tallies.extend(
                counted.map(|(name, (relation, at))| (name, relation.symbol(), at.to_bits())),
            );
        }
    }
    Needs {
        tallies: tallies
            .into_iter()
            .map(|(name, symbol, at)| (name, symbol, f64::from_bits(at)))
            .collect(),
        sketches: sketches.into_iter().collect(),
    }
}

/// The name of the `Samples` that a sum may be, or `Some(None)` if it may be any.
fn whose(of: &Sum) -> Option<Option<String>> {
    match of.first().filter(|(_, weight)| weight.is_one()) {
        Some((Atom::Total(..), _)) => None,
        Some((Atom::Output(Key::Name(name)), _)) if name != "y" => Some(Some(name.clone())),
        _ => Some(None),
    }
}
