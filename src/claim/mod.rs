//! What "confirmed" rests on, in a search and in a selection alike.
//!
//! A [`Test`] is a sample on fresh streams. Each limit judges it by its output's [`Tail`], and
//! [`days`] says whether the run has seen enough to know that tail. A [`Case`] draws the
//! verdict from those, and [`interval()`] gives every interval that is reported.

mod case;
pub(crate) mod days;
mod interval;
mod output;
pub(crate) mod sighting;
mod tail;
mod terms;
mod test;

pub use terms::{Randomness, Terms};

pub(crate) use case::Case;
pub(crate) use interval::interval;
pub(crate) use output::{Knowledge, Output};
pub(crate) use sighting::Sighting;
pub(crate) use tail::{Guess, Tail, Trial, z_score};
pub(crate) use test::Test;

/// The part of the allowed error that the tests spend. The rest covers the approximation in
/// the bound for skewed outputs.
pub(crate) const SPENT_ERROR: f64 = 0.9;
/// Fewer replications say too little of an output's spread.
pub(crate) const SMALLEST_TEST: u64 = 20;
