//! The names under which a replication's numbers are stored.
//!
//! An array's entry is stored as `array:NAME[i,j]`, and a number that sums up a `Samples` as
//! `samples:NAME:PART`.

use std::fmt;

use serde::Serialize;

use crate::text::show;

/// An output's position, or its name. In an objective or a limit, the name may be an expression.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(untagged)]
pub enum Key {
    /// From 0, or from the end if it is negative.
    Place(i64),
    /// As it was typed or returned.
    Name(String),
}

impl From<&str> for Key {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Place(at) => at.fmt(formatter),
            Self::Name(name) => name.fmt(formatter),
        }
    }
}

impl Key {
    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Place(_) => None,
            Self::Name(name) => Some(name),
        }
    }

    /// As a message has it.
    pub(crate) fn show(&self) -> String {
        self.name().map_or_else(|| self.to_string(), show)
    }

    pub(super) fn samples(&self) -> Option<&str> {
        Some(self.name()?.strip_prefix("samples:")?.rsplit_once(':')?.0)
    }

    pub(super) fn entry(&self) -> Option<(&str, Vec<usize>)> {
        let entry = self.name()?.strip_prefix("array:")?.strip_suffix(']')?;
        let (name, place) = entry.rsplit_once('[')?;
        Some((
            name,
            place
                .split(',')
                .map(|at| at.parse().ok())
                .collect::<Option<_>>()?,
        ))
    }

    /// The output, or the entry of one, that a stored number belongs to.
    pub(crate) fn output(&self) -> Self {
        let entry = self
            .entry()
            .and_then(|_| self.name()?.strip_prefix("array:"));
        self.samples()
            .or(entry)
            .map_or_else(|| self.clone(), Self::from)
    }
}
